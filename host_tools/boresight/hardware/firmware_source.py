"""The firmware's plain-Python modules, run on this computer so that its rules exist only once."""

import __future__

import builtins
import functools
from types import ModuleType, SimpleNamespace
from typing import Any

from boresight.core.resources import FIRMWARE


@functools.cache
def module(name: str) -> Any:
    """One of `core` or `output`, such as "core.settings". It stays out of `sys.modules`."""
    path = FIRMWARE.joinpath(*name.split(".")).with_suffix(".py")
    loaded = ModuleType(name)
    vars(loaded)["__builtins__"] = vars(builtins) | {"__import__": _import}
    unread_annotations = __future__.annotations.compiler_flag  # they name viper's pointers
    exec(compile(path.read_bytes(), path, "exec", unread_annotations), vars(loaded))
    return loaded


def _import(name: str, *arguments: Any) -> Any:
    if name == "micropython":  # here that name is Blinka's, which looks for hardware
        return SimpleNamespace(const=lambda value: value, viper=lambda function: function)
    ours = name.startswith(("core.", "output."))
    return module(name) if ours else builtins.__import__(name, *arguments)
