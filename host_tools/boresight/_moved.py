"""Keeps the import paths of earlier releases working, from one table of old and new names."""

import importlib
import importlib.util
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any

# Below `boresight.`: a module, or `module:name` for a name that left its module.
MOVED = {
    "attitudes": "core.attitudes",
    "cardimage": "testbed.cardimage",
    "check": "analysis.check",
    "cli": "commands.cli",
    "comparing": "analysis.comparing",
    "diffing": "analysis.diffing",
    "earth": "core.earth",
    "errors": "core.errors",
    "firmware_reader": "engines.firmware_reader",
    "firmware_solver": "engines.firmware_solver",
    "formats.dates": "formats.receivers.dates",
    "formats.epochs": "formats.receivers.epochs",
    "formats.framing": "formats.receivers.framing",
    "formats.nmea": "formats.receivers.nmea",
    "formats.numbering": "formats.receivers.numbering",
    "formats.sbf": "formats.receivers.sbf",
    "formats.stale": "formats.receivers.stale",
    "formats.stream": "formats.receivers.stream",
    "formats.tsip": "formats.receivers.tsip",
    "formats.ubx": "formats.receivers.ubx",
    "geometry": "core.geometry",
    "gpstime": "core.gpstime",
    "hardware.interpreter": "engines.board.interpreter",
    "hardware.manifest": "engines.board.manifest",
    "hardware.pico": "engines.board.pico",
    "hardware.ports": "engines.board.ports",
    "hardware.roles": "engines.board.roles",
    "hardware.session": "engines.board.session",
    "logged": "analysis.logged",
    "messages": "formats.messages",
    "observations": "core.observations",
    "orientations": "core.orientations",
    "packaging": "engines.packaging",
    "pairing": "core.pairing",
    "panel": "testbed.panel",
    "patch": "antenna.patch",
    "patch_drawing": "antenna.patch_drawing",
    "progress": "core.progress",
    "reference.link_budget": "antenna.link_budget",
    "replay": "testbed.replay",
    "resources": "core.resources",
    "statistics": "analysis.statistics",
    "wiring": "hardware.wiring",
    "core.orientations:write_orientations": "formats.attitude:write_orientations",
    "formats.receivers.stream:bursts": "formats.bursts:bursts",
}

_PREFIX = "boresight."


def moved_name(module: str, name: str) -> Any:
    """What `module.name` was before it moved, for a module's `__getattr__`."""
    own = f"{module}.".removeprefix(_PREFIX)
    if own + name in MOVED:
        return importlib.import_module(_PREFIX + own + name)
    home, _, new_name = MOVED.get(f"{own[:-1]}:{name}", "").partition(":")
    if not home:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_PREFIX + home), new_name)


class _Alias(SourceFileLoader):
    """Gives the module itself under its old name, so that both names share one state."""

    def __init__(self, target: ModuleSpec) -> None:
        super().__init__(target.name, str(target.origin))

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self.name)

    def get_code(self, fullname: str) -> CodeType | None:  # for `python -m`
        return super().get_code(self.name)


class _WithMovedNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = lambda name: moved_name(module.__name__, name)
        super().exec_module(module)


class _Finder:
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not fullname.startswith(_PREFIX):
            return None
        own = fullname.removeprefix(_PREFIX)
        if own in MOVED and (new := importlib.util.find_spec(_PREFIX + MOVED[own])):
            return ModuleSpec(fullname, _Alias(new), origin=new.origin)
        if any(old.startswith((f"{own}:", f"{own}.")) for old in MOVED):
            spec = PathFinder.find_spec(fullname, path)
            if spec and isinstance(spec.loader, SourceFileLoader):
                spec.loader = _WithMovedNames(fullname, spec.loader.path)
            return spec
        return None


def install() -> None:
    sys.meta_path.insert(0, _Finder())
