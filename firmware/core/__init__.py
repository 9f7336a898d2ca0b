"""What every task shares: messages, queues, settings and supervision."""

VERSION = "0.2.0"
RELEASE = 0 << 12 | 2 << 6 | 0  # the same, as the boards tell each other
