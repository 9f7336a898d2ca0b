"""Serial ports: finding the receiver's, and saying why one does not open."""

import errno
import os
import sys
from collections.abc import Collection

import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from boresight.core.errors import SetupError

_RASPBERRY_PI = 0x2E8A  # USB vendors
_U_BLOX = 0x1546


def open_port(name: str, baud: int, timeout_s: float) -> serial.Serial:
    try:
        return serial.Serial(name, baud, timeout=timeout_s, write_timeout=timeout_s, exclusive=True)
    except (OSError, ValueError) as error:
        raise SetupError(f"{name}: {_cause(error)}") from None


def _cause(error: Exception) -> str:
    # On Windows pyserial gives only text, and a port that is taken is a PermissionError.
    number, text = getattr(error, "errno", None), str(error)
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return (
            "the port is busy. Close the program that has it (u-center, a terminal, another "
            "`boresight live`); if that is gpsd, give gpsd://localhost as the source"
        )
    if number == errno.EACCES and sys.platform == "linux":
        return "no permission. Run `sudo usermod -aG dialout $USER`, then log in again"
    if number == errno.ENOENT or "FileNotFoundError" in text:
        return f"no such port. {_plugged_in(_usb_ports())}"
    return f"cannot be opened as a serial port: {text}"


def _usb_ports() -> list[ListPortInfo]:
    return [port for port in list_ports.comports() if port.vid is not None]


def _plugged_in(ports: list[ListPortInfo]) -> str:
    listed = ", ".join(f"{port.device} ({port.description})" for port in ports)
    return f"Plugged in: {listed}" if ports else "No USB serial port is plugged in"


def the_receiver(taken: Collection[str] = ()) -> str:
    """The one USB port that can be a receiver's. One that says so beats a plain adapter."""
    ports = [port for port in _usb_ports() if port.device not in taken]
    others = [port for port in ports if port.vid != _RASPBERRY_PI]
    named = [
        port
        for port in others
        if port.vid == _U_BLOX or any(word in port.description.upper() for word in ("GNSS", "GPS"))
    ]
    if len(named or others) == 1:
        return (named or others)[0].device
    if others:
        raise SetupError(f"name the receiver's port. {_plugged_in(others)}")
    if ports:
        raise SetupError("only a Pico is plugged in: `boresight watch` follows a logger")
    raise SetupError(
        "no USB receiver is plugged in. A CH340, CP210x or PL2303 adapter may need its maker's "
        "driver; any other port, such as /dev/serial0, must be named"
    )


def identity(name: str) -> tuple[object, ...] | None:
    """What tells a USB device when it comes back under another name."""
    real = os.path.realpath(name)
    found = (port for port in _usb_ports() if os.path.realpath(port.device) == real)
    return next(map(_identity, found), None)


def port_of(wanted: tuple[object, ...] | None) -> str | None:
    return next((port.device for port in _usb_ports() if _identity(port) == wanted), None)


def _identity(port: ListPortInfo) -> tuple[object, ...]:
    return port.vid, port.pid, port.serial_number or port.location, port.interface
