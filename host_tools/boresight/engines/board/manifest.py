"""The file on a board that names its role and the files that `flash` put there."""

import json
from dataclasses import dataclass

from boresight.core.errors import SetupError, warn
from boresight.engines.packaging import BOARDS

NAME = "boresight.json"
MAX_BYTES = 16384
_FORMAT = "boresight-install"
_VERSION = 1


@dataclass(frozen=True)
class Manifest:
    board: str
    files: tuple[str, ...]
    main_sha256: str  # tells our main.py from one that the user has put in its place

    def dumps(self) -> bytes:
        return json.dumps({"format": _FORMAT, "version": _VERSION, **vars(self)}).encode()


def loads(content: bytes, origin: str) -> Manifest | None:
    """None, with a warning, if it is damaged."""
    try:
        fields = json.loads(content)
        if fields["format"] == _FORMAT and fields["version"] > _VERSION:
            raise SetupError(f"{origin}: was flashed by a newer boresight; upgrade this one")
        board, files, main_sha256 = fields["board"], fields["files"], fields["main_sha256"]
        if board in BOARDS and isinstance(files, list) and all(type(n) is str for n in files):
            return Manifest(board, tuple(files), str(main_sha256))
    except (ValueError, KeyError, TypeError):
        pass
    warn(f"{origin}: its {NAME} is damaged, and is ignored")
    return None
