"""What every task shares: messages, queues, settings and supervision."""

VERSION = "0.2.0"
