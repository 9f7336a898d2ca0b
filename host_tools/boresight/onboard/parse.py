"""Runs beside MCU0's firmware: feeds its parsers bytes, and prints each epoch that they deliver."""

import binascii
import io

from gnss.numbering import UNKNOWN_SATELLITES, UNKNOWN_SIGNALS
from gnss.parser import Parser


def _print(kind: int, payload: bytearray, size: int) -> None:
    print(binascii.b2a_base64(bytes(payload[:size])).decode(), end="")


_parser = Parser(0, _print)


def feed(encoded: bytes) -> None:
    line = io.BytesIO(binascii.a2b_base64(encoded))
    while size := line.readinto(_parser.space):
        _parser.filled(size)
        while _parser.parse(False):
            pass


def finish() -> None:
    while _parser.parse(True):
        pass
    _parser.epochs.close(False)


def losses() -> None:
    fields = _parser.epochs.fields
    print(_parser.checksum_failures, fields[UNKNOWN_SATELLITES], fields[UNKNOWN_SIGNALS])
