"""The little that must be known of a receiver's line before anything has been heard on it.

A UART that is set much too fast takes each low bit for a break, and MicroPython drops breaks, so
the line seems silent. A silent line is therefore listened to at a fast and a slow rate in turn.
Between them, the two hear every standard rate, if only as noise.
"""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import UART

FIRST_BAUD = const(115200)  # also the rate that receivers are set to, which many remember
SLOW_BAUD = const(9600)
HOME_MS = const(5000)  # of silence at the likeliest rate, and then
AWAY_MS = const(2000)  # at the other
NOISE_BYTES = const(16)  # fewer, without a message among them, are a glitch

UNKNOWN = "unknown receiver"  # how the report of a set-up begins if no family answered

# Any byte ends a standby. UBX CFG-RST then restarts a u-blox that was stopped but never slept,
# and PAIR002 an Airoha.
WAKE_UP = b"\xff\xff\xff\xff\xff\xff\xff\xff\xb5\x62\x06\x04\x04\0\0\0\x09\0\x17\x76$PAIR002*38\r\n"


def tune(uart: "UART", baud: int) -> None:
    """Bytes on their way in or out are lost. Those in the ring stay."""
    uart.init(baudrate=baud)
    uart.irq(None, uart.IRQ_RXIDLE)  # interrupt for each 24 bytes, not for each 4
