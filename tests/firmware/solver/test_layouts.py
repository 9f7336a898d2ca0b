"""The leaves repeat constants, since only a module's own are compiled in. They must agree."""

import ast
from collections import defaultdict

from boresight.core.resources import FIRMWARE
from support.solver import firmware

MODULES = [
    "core.messages",
    *(f"solver.{path.stem}" for path in (FIRMWARE / "solver").glob("[!_]*.py")),
]


def constants(name):
    tree = ast.parse(FIRMWARE.joinpath(*name.split(".")).with_suffix(".py").read_text())
    for node in tree.body:
        if isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("const("):
            yield node.targets[0].id, getattr(firmware.load(name), node.targets[0].id)


def test_a_constant_has_one_value_wherever_its_name_appears():
    values = defaultdict(dict)
    for module in MODULES:
        for name, value in constants(module):
            values[name.lstrip("_")][module] = value
    assert len(values["ROW"]) >= 4
    assert {name: own for name, own in values.items() if len(set(own.values())) > 1} == {}
