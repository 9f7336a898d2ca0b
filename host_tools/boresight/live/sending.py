"""Passing attitudes on as MAVLink or NMEA, through the board's own encoders."""

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import serial

from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError, SetupError
from boresight.core.observations import WEEK_MS
from boresight.core.tracks import Tracks
from boresight.formats.messages import SOLUTION, TRACK, Kind
from boresight.hardware.firmware_source import module
from boresight.live import ports

_ENCODERS = {"mavlink": "Mavlink", "nmea": "Nmea"}
_FORMS = "mavlink://HOST:PORT or nmea://HOST:PORT for UDP, or nmea://COM7?baud=4800 for a port"
_WRITE_S = 0.2
_TOO_FEW, _WEAK_GEOMETRY = 1, 2
_Q14 = 1 << 14

Write = Callable[[bytes], object]


@dataclass(frozen=True)
class Address:
    protocol: str
    place: str  # a host, or a serial port
    udp_port: int | None
    baud: int


def parse_address(text: str) -> Address:
    """The scheme may also name the carrier, as in nmea+udp. Without a protocol it is MAVLink."""
    try:
        parts = urlsplit(text)
        words, query = set(parts.scheme.split("+")), dict(parse_qsl(parts.query))
        (protocol,) = words - {"udp", "serial"} or {"mavlink"}
        baud, udp_port = int(query.pop("baud", 115200)), parts.port
        place = parts.hostname if udp_port else parts.netloc + parts.path
        carrier = "serial" if udp_port else "udp"
        is_sound = protocol in _ENCODERS and carrier not in words and not query and baud > 0
        if is_sound and place and ":" not in parts.netloc * (not udp_port):
            return Address(protocol, place, udp_port, baud)
    except ValueError:
        pass
    raise InputError(f"{text}: expected {_FORMS}")


class Sender:
    """A line that fails is spoken of once and tried again, as it must not end a recording."""

    def __init__(
        self,
        address: Address,
        write: Write,
        say: Callable[[str], None],
        mount: tuple[float, float] | None,
    ) -> None:
        encoder = getattr(module(f"output.{address.protocol}"), _ENCODERS[address.protocol])
        self._encoder = encoder(mount and tuple(round(100 * angle) for angle in mount))
        self._address, self._write, self._say = address, write, say
        self._next_tick = time.monotonic()
        self._has_failed = False

    def send(self, result: Attitudes | Tracks) -> None:
        kind = Kind.TRACK if isinstance(result, Tracks) else Kind.SOLUTION
        for payload in _payloads(result):
            self._put(self._encoder.encode(kind, payload))

    def tick(self) -> None:
        if time.monotonic() >= self._next_tick:
            self._next_tick = max(self._next_tick, time.monotonic() - 0.5) + 1
            self._put(self._encoder.tick())

    def _put(self, content: bytes) -> None:
        try:
            if content:
                self._write(content)
                self._has_failed = False
        except (OSError, SetupError) as error:
            if not self._has_failed:
                self._say(f"cannot send to {self._address.place}: {error}; still trying")
            self._has_failed = True


def _payloads(result: Attitudes | Tracks) -> Iterator[bytes]:
    """The messages that the board's solver or tracker would have delivered."""

    def whole(values: np.ndarray, scale: float, most: int = 0x7FFF) -> np.ndarray:
        return np.asarray(np.rint(np.nan_to_num(values) * scale).clip(-most, most))

    own = result.a if isinstance(result, Tracks) else result
    table = np.zeros(len(own), TRACK if isinstance(result, Tracks) else SOLUTION)
    table["week"], table["tow_ms"] = np.divmod(own.time_ms, WEEK_MS)
    table["satellites"] = own.satellites.clip(max=255)
    if isinstance(result, Tracks):
        table["outcome"], table["sensors"] = result.state, result.aids
        table["quaternion_q14"], table["rates"] = (
            whole(result.quaternion, _Q14),
            whole(result.rate_dps, 32),
        )
        table["sigmas_cdeg"], table["sigma_cdeg"] = (
            whole(result.sigma_deg, 100),
            whole(own.sigma_deg, 100),
        )
    else:
        table["outcome"] = ~own.solved * np.where(own.satellites < 4, _TOO_FEW, _WEAK_GEOMETRY)
        table["smoothed"]["vector_q14"] = whole(own.boresight, _Q14)
        table["smoothed"]["sigma_cdeg"] = whole(own.sigma_deg, 100)
    return (row.tobytes() for row in table)


@contextmanager
def open_line(address: Address) -> Iterator[Write]:
    with _udp(address) if address.udp_port else _serial(address) as write:
        yield write


@contextmanager
def _udp(address: Address) -> Iterator[Write]:
    """Connected to its one peer, so that it takes datagrams from nobody else, and reads none."""
    try:
        *kind, _, peer = socket.getaddrinfo(
            address.place, address.udp_port, type=socket.SOCK_DGRAM
        )[0]
    except (OSError, UnicodeError):
        raise InputError(f"{address.place}: no such host") from None

    def write(content: bytes) -> None:
        for _ in range(2):  # that nobody took the last datagram is reported in this one's place
            with suppress(ConnectionError):
                link.send(content)
                return

    with socket.socket(*kind) as link:
        link.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        link.connect(peer)
        yield write


@contextmanager
def _serial(address: Address) -> Iterator[Write]:
    port = ports.open_port(address.place, address.baud, _WRITE_S)

    def write(content: bytes) -> None:
        try:
            if not port.is_open:
                port.open()
            port.write(content)
        except serial.SerialTimeoutException:
            raise SetupError("the line is too slow, so attitudes are skipped") from None
        except OSError:
            port.close()
            raise

    with port:
        yield write
