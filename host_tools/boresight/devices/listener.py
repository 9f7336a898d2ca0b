"""Whatever listens to MCU1's UART in receiver B's place, such as a flight computer."""

from dataclasses import dataclass, field

_BYTE_BAUD_US = 10_000_000  # a byte with its start and stop bits lasts this, over the baud rate
_TOLERANCE = 0.03


@dataclass
class Listener:
    """Bytes at another rate are not understood, and only counted."""

    baud: int = 115200
    heard: bytearray = field(default_factory=bytearray)
    ends_us: list[int] = field(default_factory=list)  # when each byte's stop bit ended
    garbled: int = 0

    def write(self, now_us: int, baud: int, data: bytes) -> None:
        if abs(baud - self.baud) > _TOLERANCE * self.baud:
            self.garbled += len(data)
            return
        self.heard += data
        self.ends_us += [now_us + (at + 1) * _BYTE_BAUD_US // baud for at in range(len(data))]
