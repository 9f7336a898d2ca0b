"""Attitude from GNSS signal strength. docs/library.md shows how to use this from a notebook."""

from boresight import _moved

__version__ = "0.2.0"

_moved.install()


def __getattr__(name: str) -> object:
    return _moved.moved_name(__name__, name)
