"""Emulated Picos on loopback sockets, which the computer lists as if they were on USB."""

import functools
from contextlib import contextmanager
from dataclasses import dataclass

from serial.tools.list_ports_common import ListPortInfo

from boresight.devices.rig import Rig
from boresight.devices.supply import Supply
from boresight.engines import packaging
from boresight.engines.board import manifest
from boresight.engines.board.pico import sha256s
from boresight.engines.board.session import RUNNING
from boresight.engines.rp2040 import pair, serving
from support.chips import require_chips

SERIALS = ("b0" * 8, "b1" * 8)
PORTS = []  # what the computer has plugged in


def usb_port(device, serial, vendor=0x2E8A, product=0x0005):
    port = ListPortInfo(device, skip_link_detection=True)
    port.serial_number, port.vid, port.pid = serial, vendor, product
    return port


@functools.cache
def firmware(board):
    """Compiled once, so that a test's files stay the same."""
    return packaging.board_files(board)


def installed(board, files):
    """With the manifest that `flash` leaves."""
    listing = manifest.Manifest(board, tuple(files), sha256s(files)["main.py"])
    return files | {manifest.NAME: listing.dumps()}


def only(*prefixes):
    """A `board_files` with part of the firmware and an idle main.py: emulation is slow."""

    def board_files(board, documents=None):
        kept = {name: data for name, data in firmware(board).items() if name.startswith(prefixes)}
        return (
            kept
            | dict(documents or {})
            | {"main.py": f"print('{board} runs\\n{RUNNING}')\n".encode()}
        )

    return board_files


@dataclass
class Picos:
    chips: pair.Chips
    rig: Rig

    @contextmanager
    def plugged(self, *boards):
        """Both run, and these show on USB. Yields each board's address."""
        with serving.served(self.chips) as addresses:
            PORTS.extend(usb_port(addresses[board], SERIALS[board]) for board in boards)
            try:
                yield addresses
            finally:
                PORTS.clear()

    def run(self, seconds):
        self.chips.run_until(self.chips.now_us + round(seconds * 1e6))

    def files(self, board):
        return self.chips.files(board)


@contextmanager
def picos(files0, files1=None, rig=None):
    """A board's files are {} for bare MicroPython, and None if it is not there."""
    require_chips()
    rig = rig or Rig(supply=Supply(usb=True), pull_ups=False)
    with pair.start(rig, [files0, files1]) as chips:
        chips.run_until(300_000)
        yield Picos(chips, rig)
