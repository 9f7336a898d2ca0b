"""Where the firmware and the board descriptions are, in a wheel or in a checkout."""

import json
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]

FIRMWARE = _ROOT / "firmware"
BOARD_FILE = _ROOT / "boards" / "two-pico" / "board.json"
ONBOARD = _PACKAGE / "onboard"  # MicroPython scripts that host commands run beside the firmware


def pin_map() -> dict[str, Any]:
    return dict(json.loads(BOARD_FILE.read_bytes()))
