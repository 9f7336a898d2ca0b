"""Fast unpacking by the message definitions of pyubx2 and pysbf2.

Their own parsers set an attribute for every field and flag, which takes milliseconds an epoch.
"""

import struct
from typing import Any

_FORMATS = {"U": "BH I   Q", "X": "BH I   Q", "I": "bh i   q", "R": "   f   d", "F": "   f   d"}


class Layout:
    """The fixed fields of a definition, unscaled and with bit fields whole, and its inner group."""

    def __init__(self, definition: dict[str, Any]) -> None:
        self._names: list[str] = []
        formats = "<"
        for name, kind in definition.items():
            if name.endswith("_grp"):
                self.group = Layout(kind[1])
            elif name != "_Padding":
                code = kind if isinstance(kind, str) else kind[0]
                size = int(code[1:])
                formats += _FORMATS[code[0]][size - 1].strip() or f"{size}s"
                self._names.append(name.removesuffix("_bit"))
        self._struct = struct.Struct(formats)
        self.size = self._struct.size

    def read(self, data: bytes, at: int) -> dict[str, Any]:
        """Raises `struct.error` if the data end too soon."""
        return dict(zip(self._names, self._struct.unpack_from(data, at), strict=True))
