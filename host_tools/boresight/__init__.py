"""Attitude from GNSS signal strength. docs/library.md shows how to use this from a notebook."""

import importlib
from typing import TYPE_CHECKING

from boresight import _moved

if TYPE_CHECKING:
    from boresight.library import Options, calibrate, read, solve, survey

__all__ = ["Options", "calibrate", "read", "solve", "survey"]
__version__ = "0.2.0"

_moved.install()


def __getattr__(name: str) -> object:
    """The library is imported when it is first used, so that `--help` is instant."""
    if name in __all__:
        return getattr(importlib.import_module("boresight.library"), name)
    return _moved.moved_name(__name__, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
