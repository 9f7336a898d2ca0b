"""Where the bytes come from. A source reconnects by itself, and reports in words as it goes."""

import os
import socket
import sys
import time
from collections.abc import Collection, Generator, Iterator
from dataclasses import dataclass
from itertools import count
from threading import Event
from urllib.parse import urlsplit

import serial

from boresight.core.errors import InputError, SetupError
from boresight.formats.receivers.push import Reader
from boresight.live import ports

QUIET_S = 0.05  # a pause this long lies between two of a receiver's bursts
BAUDS = (115200, 9600, 38400, 4800, 19200, 57600, 230400, 460800, 921600)

_LISTEN_S, _LONGEST_S, _ENOUGH_BYTES = 1.3, 2.6, 8192  # at one rate; receivers send each second
_RETRY_S = 0.5
_GPSD_PORT = 2947
_WATCH_RAW = b'?WATCH={"enable":true,"raw":2};\n'
_WATCH_JSON = b'?WATCH={"enable":true,"raw":0,"json":true};\n'
_RAW_TRIAL_S = 6  # some receivers send their sky only every fifth second


@dataclass(frozen=True)
class Notice:
    text: str


Pieces = Generator[bytes | Notice, None, None]  # b"" now and then, so that it can be stopped


def open_source(
    name: str | None, baud: int | None, doubt: Event, taken: Collection[str] = ()
) -> tuple[str, Pieces]:
    """Its name and its pieces. Setting `doubt` makes a serial port look for the baud rate again."""
    if name == "-":
        return "standard input", _standard_input()
    if name and name.lower().startswith("gpsd:"):
        return name, _gpsd(*_gpsd_address(name))
    if name and "://" in name:
        raise InputError(f"{name}: a source is a serial port, gpsd://HOST[:PORT] or -")
    if name and os.path.isfile(name):
        raise InputError(f"{name}: is a file. Use `boresight solve`, or `boresight live - < FILE`")
    name = name or ports.the_receiver(taken)
    return name, _serial(name, baud, doubt)


def _standard_input() -> Pieces:
    descriptor = sys.stdin.fileno()  # unbuffered, as a thread may still be reading it at exit
    while content := os.read(descriptor, 1 << 16):
        yield content


def _gpsd_address(name: str) -> tuple[str, int]:
    try:
        parts = urlsplit(name)
        if not parts.path.strip("/"):
            return parts.hostname or "localhost", parts.port or _GPSD_PORT
    except ValueError:
        pass
    raise InputError(f"{name}: expected gpsd://HOST or gpsd://HOST:PORT")


def _gpsd(host: str, port: int) -> Pieces:
    is_connected = False
    for attempt in count():
        try:
            with socket.create_connection((host, port), timeout=3) as link:
                link.settimeout(_RETRY_S)
                is_connected = True
                yield Notice(f"connected to gpsd at {host}:{port}")
                yield from _watch(link)
        except OSError as error:
            if not attempt and not is_connected:
                raise SetupError(
                    f"no gpsd answers at {host}:{port} ({error.strerror or error}). Start it, "
                    "or give the receiver's serial port instead"
                ) from None
        if is_connected:
            is_connected = False
            yield Notice("gpsd has gone; waiting for it to come back")
        time.sleep(_RETRY_S)
        yield b""


def _watch(link: socket.socket) -> Iterator[bytes]:
    """The receiver's own bytes, which say more than gpsd's reports, unless they give us no sky."""
    link.sendall(_WATCH_RAW)
    trial, began, pieces = Reader(), time.monotonic(), _until_closed(link)
    for piece in pieces:
        yield piece
        trial.feed(piece)
        if trial.seen.skies:
            break
        if time.monotonic() - began > _RAW_TRIAL_S:
            link.sendall(_WATCH_JSON)
            break
    yield from pieces


def _until_closed(link: socket.socket) -> Iterator[bytes]:
    while True:
        try:
            content = link.recv(1 << 16)
        except TimeoutError:
            yield b""
            continue
        if not content:
            return
        yield content


def _serial(name: str, baud: int | None, doubt: Event) -> Pieces:
    rates = [baud] if baud else list(BAUDS)
    port: serial.Serial | None = ports.open_port(name, rates[0], QUIET_S)
    device = ports.identity(name)
    while True:
        if port:
            try:
                with port:
                    yield from _listen(port, rates, doubt)
            except OSError:
                yield Notice(f"{name} was unplugged; waiting for it to come back")
        time.sleep(_RETRY_S)
        yield b""
        try:
            port = ports.open_port(ports.port_of(device) or name, rates[0], QUIET_S)
        except SetupError:
            port = None


def _listen(port: serial.Serial, rates: list[int], doubt: Event) -> Pieces:
    """`rates` is turned so that the one that works comes first."""
    while True:
        noise_bytes = 0
        for attempt in count(1):
            port.baudrate = rates[0]
            cut, whole = _sample(port)
            if len(rates) == 1 or _makes_sense(cut + whole):
                break
            noise_bytes += len(cut + whole)
            rates.append(rates.pop(0))
            yield Notice(_not_found(port.name, noise_bytes)) if attempt == len(rates) else b""
        doubt.clear()
        yield Notice(f"listening to {port.name} at {rates[0]} baud")
        yield whole
        while len(rates) == 1 or not doubt.is_set():
            yield port.read(port.in_waiting or 1)


def _sample(port: serial.Serial) -> tuple[bytes, bytes]:
    """The end of a burst under way, which could mislead the reader, or else a whole burst."""
    began = time.monotonic()
    heard = port.read(1)
    was_under_way = bool(heard)
    while len(heard) < _ENOUGH_BYTES and time.monotonic() - began < _LONGEST_S:
        piece = port.read(port.in_waiting or 1)
        heard += piece
        if not piece and heard and _makes_sense(heard):
            return (heard, b"") if was_under_way else (b"", heard)
        if not piece and time.monotonic() - began > _LISTEN_S:
            break
    return b"", heard


def _makes_sense(heard: bytes) -> bool:
    reader = Reader()
    reader.feed(heard)
    reader.close()
    return reader.seen.messages > 1 and reader.seen.noise_bytes < 0.9 * len(heard)


def _not_found(name: str | None, noise_bytes: int) -> str:
    if noise_bytes:
        return (
            f"{name} sends no NMEA, UBX or TSIP at any standard rate. Set the receiver to NMEA "
            "with its maker's program, give --baud, or let gpsd decode it; still trying"
        )
    return (
        f"{name} is silent at every rate. Check that it is the receiver's port, that the receiver "
        "has power, and that its TX goes to the adapter's RX; still trying"
    )
