"""Finding Picos among the serial ports, and opening one by its mpremote address."""

import re
from argparse import Namespace
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from mpremote.commands import CommandError, do_connect
from mpremote.main import State
from serial.tools import list_ports

from boresight.core.errors import SetupError

_PICO_WITH_MICROPYTHON = (0x2E8A, 0x0005)  # USB vendor and product
_SHORTCUTS = {"a": "/dev/ttyACM", "u": "/dev/ttyUSB", "c": "COM"}


def attached() -> list[str]:
    """The serial numbers of the Picos that run MicroPython. No port is opened."""
    serials = {
        port.serial_number
        for port in list_ports.comports()
        if (port.vid, port.pid) == _PICO_WITH_MICROPYTHON and port.serial_number
    }
    if not serials:
        raise SetupError(
            "no Pico with MicroPython is plugged in: check that the cable carries data, and that "
            "the Pico has the UF2 from https://micropython.org/download/RPI_PICO"
        )
    return sorted(serials)


def given(addresses: Iterable[str | None]) -> list[str]:
    """Those that name a port. mpremote's `auto` could pick the receiver, so it means our search."""
    return list(dict.fromkeys(name for name in addresses if name and name != "auto"))


def connect(address: str) -> Any:
    """mpremote's transport for the address. Nothing is sent yet."""
    if address == "list":
        raise SetupError(f"the Picos here are {', '.join(f'id:{name}' for name in attached())}")
    if shortcut := re.fullmatch(r"([auc])(\d+)", address):
        address = _SHORTCUTS[shortcut[1]] + shortcut[2]
    state = State()
    try:
        do_connect(state, Namespace(device=[address]))
    except CommandError as error:
        if not str(error).startswith("failed to access"):
            raise SetupError(str(error)) from None
        raise SetupError(
            f"{address}: cannot be opened: it is absent, another program has it, or you lack the "
            "permission (on Linux, join the dialout group)"
        ) from None
    except ValueError as error:
        raise SetupError(f"{address}: is not a port: {error}") from None
    return state.transport


def hang_up(transport: Any) -> None:
    # mpremote first lowers the modem lines, which fails on a port that has been unplugged.
    with suppress(OSError):
        transport.close()
    with suppress(OSError):
        transport.serial.close()
