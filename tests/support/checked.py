"""Run firmware source on CPython with the checks that no MicroPython build makes.

Inside a viper function, a result outside 32 signed bits raises OverflowError, as does a shift
count outside 0-31, and a pointer that leaves its buffer raises IndexError. `uint(a * b)` marks
an operation that is meant to wrap, and `int(uint(...))` brings it back.

A ptr32 load is signed here, as on the Pico. The PC's 64-bit viper loads it without its sign.
"""

import ast
import builtins
import operator
import time
import types

from boresight.core.resources import FIRMWARE

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
}
_BY_NAME = {kind.__name__: function for kind, function in _OPERATORS.items()}


class _Uint(int):
    def __new__(cls, value):
        if hasattr(value, "bytes"):  # a pointer keeps its bounds through address arithmetic
            return value
        return super().__new__(cls, value & 0xFFFFFFFF)


def _int(value):
    if isinstance(value, _Uint):
        return int(value) - (value >> 31 << 32)
    return _word(int(value))


def _word(value):
    if not -(1 << 31) <= value < 1 << 31:
        raise OverflowError(f"{value} does not fit 32 bits")
    return value


def _operate(name, left, right, wraps=False):
    if name.endswith("Shift") and not 0 <= right < 32:
        raise OverflowError(f"shift by {right}")
    result = _BY_NAME[name](left, right)
    if wraps or isinstance(left, _Uint):
        return _Uint(result)
    return _word(result) if type(result) is int else result


def _pointer(code):
    mask = {"B": 0xFF, "H": 0xFFFF, "i": 0xFFFFFFFF}[code]

    class Pointer:
        def __init__(self, buffer):
            self.bytes = memoryview(getattr(buffer, "bytes", buffer)).cast("B")
            size = mask.bit_length() // 8
            self.items = self.bytes[: len(self.bytes) // size * size].cast(code)

        def __add__(self, offset):
            if not 0 <= offset <= len(self.bytes):
                raise IndexError(offset)
            return Pointer(self.bytes[offset:])

        def __getitem__(self, index):
            if index < 0:
                raise IndexError(index)
            return self.items[index]

        def __setitem__(self, index, value):
            if index < 0:
                raise IndexError(index)
            self.items[index] = _int(_Uint(value)) if code == "i" else value & mask

    return Pointer


_POINTERS = {"ptr8": _pointer("B"), "ptr16": _pointer("H"), "ptr32": _pointer("i")}


def _call(name, *arguments):
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


class _CheckArithmetic(ast.NodeTransformer):
    def visit_BinOp(self, node, wraps=False):
        operands = self.visit(node.left), self.visit(node.right)
        name = ast.Constant(type(node.op).__name__)
        return _call("_operate", name, *operands, ast.Constant(wraps))

    def visit_UnaryOp(self, node):
        if isinstance(node.op, ast.USub):
            return self.visit(ast.BinOp(ast.Constant(0), ast.Sub(), node.operand))
        return self.generic_visit(node)

    def visit_AugAssign(self, node):
        current = ast.parse(ast.unparse(node.target), mode="eval").body
        value = self.visit(ast.BinOp(current, node.op, node.value))
        return ast.copy_location(ast.Assign([self.visit(node.target)], value), node)

    def visit_Call(self, node):
        name = getattr(node.func, "id", None)
        if name == "uint" and isinstance(node.args[0], ast.BinOp):
            return self.visit_BinOp(node.args[0], wraps=True)
        self.generic_visit(node)
        return _call("_int", *node.args) if name == "int" else node


class _CheckViper(ast.NodeTransformer):
    def visit_FunctionDef(self, node):
        if "micropython.viper" not in map(ast.unparse, node.decorator_list):
            return self.generic_visit(node)
        casts = [
            ast.parse(f"{argument.arg} = {ast.unparse(argument.annotation)}({argument.arg})").body[
                0
            ]
            for argument in node.args.args
            if argument.annotation and ast.unparse(argument.annotation) != "object"
        ]
        node.body = [_CheckArithmetic().visit(statement) for statement in casts + node.body]
        return node


def _ticks_diff(later, earlier):
    return (later - earlier + (1 << 29)) % (1 << 30) - (1 << 29)


class Firmware:
    """`Firmware().load("core.queue")`. Keyword arguments stand in for built-in modules."""

    def __init__(self, **stand_ins):
        same = dict.fromkeys(("const", "viper", "native"), lambda given: given)
        clock = types.SimpleNamespace(
            ticks_ms=lambda: time.monotonic_ns() // 10**6 % (1 << 30),
            ticks_add=lambda ticks, delta: (ticks + delta) % (1 << 30),
            ticks_diff=_ticks_diff,
        )
        self._modules = {"micropython": types.SimpleNamespace(**same), "time": clock, **stand_ins}
        self._builtins = vars(builtins) | _POINTERS
        self._builtins.update(__import__=self._import, uint=_Uint, _int=_int, _operate=_operate)

    def load(self, name):
        if name not in self._modules:
            path = _path(name)
            tree = ast.fix_missing_locations(_CheckViper().visit(ast.parse(path.read_text())))
            module = self._modules[name] = types.ModuleType(name)
            module.__builtins__ = self._builtins
            exec(compile(tree, path, "exec"), vars(module))
        return self._modules[name]

    def _import(self, name, scope=None, local=None, members=(), level=0):
        if name not in self._modules and not _path(name).exists():
            return builtins.__import__(name, scope, local, members, level)
        module = self.load(name)
        for member in members or ():
            if not hasattr(module, member):
                setattr(module, member, self.load(f"{name}.{member}"))
        return module


def _path(name):
    path = FIRMWARE.joinpath(*name.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
