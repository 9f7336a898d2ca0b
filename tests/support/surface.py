"""The package's public names and their parameters, a line each.

At a release, `python tests/support/surface.py > tests/promises/COMMIT/names.txt` records them.
"""

import ast
import dataclasses
import importlib
import inspect
from pathlib import Path

import boresight

ON_THE_BOARD = {"guest", "onboard", "bundled"}


def parameters(thing):
    """Names in order, with `=` after an optional one and `*` before those that are keyword-only."""
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    marks = {inspect.Parameter.VAR_POSITIONAL: "...", inspect.Parameter.VAR_KEYWORD: "*..."}
    return [
        marks.get(p.kind)
        or "*" * (p.kind == p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in found
        if not p.name.startswith("_")
    ]


def members(owner):
    """Those of a class, with what its instances are given in `__init__`."""
    names = set(dir(owner))
    for base in owner.__mro__:
        if base.__module__.startswith("boresight"):
            names |= set(inspect.get_annotations(base))
            if not dataclasses.is_dataclass(base):
                names |= {
                    node.attr
                    for node in ast.walk(ast.parse(inspect.getsource(base)))
                    if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
                    if isinstance(node.value, ast.Name) and node.value.id == "self"
                }
    return names


def _defined(path):
    for node in ast.parse(path.read_bytes()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for name in ast.walk(node):
                if isinstance(name, ast.Name) and isinstance(name.ctx, ast.Store):
                    yield name.id


def _line(name, thing):
    is_ours = getattr(thing, "__module__", "").startswith("boresight") and callable(thing)
    listed = parameters(thing) if is_ours else None
    return name if listed is None else f"{name}({' '.join(listed)})"


def lines():
    root = Path(boresight.__file__).parent
    for path in sorted(root.rglob("*.py")):
        parts = path.relative_to(root.parent).with_suffix("").parts
        parts = parts[:-1] if parts[-1] == "__init__" else parts
        if ON_THE_BOARD & set(parts) or any(part.startswith("_") for part in parts):
            continue
        module = importlib.import_module(".".join(parts))
        yield module.__name__
        for name in dict.fromkeys([*_defined(path), *getattr(module, "__all__", ())]):
            if name.startswith("_") or not hasattr(module, name):
                continue
            thing = getattr(module, name)
            yield "  " + _line(name, thing)
            if inspect.isclass(thing) and thing.__module__ == module.__name__:
                foreign = [b for b in thing.__mro__ if not b.__module__.startswith("boresight")]
                for member in sorted(members(thing).difference(*map(dir, foreign))):
                    if not member.startswith("_"):
                        yield "  " + _line(f"{name}.{member}", getattr(thing, member, None))


if __name__ == "__main__":
    print("\n".join(lines()))
