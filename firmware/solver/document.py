"""Members of a JSON file that is held in pieces. Only what is asked for is joined and parsed."""

import json
from array import array

import micropython
from micropython import const

from core.text import decode

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from viper import ptr8, ptr32

    Span = tuple[int, int]

_DEPTH = const(0)  # the words of a scan's state
_QUOTED = const(1)  # 1 in a string, and 2 after a backslash there


class Document:
    """Raises ValueError for bad JSON. A path is the names that lead to a member, in any case."""

    def __init__(self, content: "bytes | list[bytes]") -> None:
        """A whole file as it was saved, or the pieces of ASCII that `read_pieces` made of it."""
        self._pieces = content if isinstance(content, list) else [decode(content).encode()]
        self.size = sum(map(len, self._pieces))
        self._objects: dict[Span, dict[str, Span]] = {}
        self._cursor = 0, 0  # the piece that was last read from, and where it starts

    def load(self, *path: str) -> "Any":
        """The member's value, or None if there is none."""
        span = self._find(path)
        return self._parse(span) if span else None

    def names(self, *path: str) -> "list[str]":
        """Those of an object's members, in the file's order and in lower case."""
        span = self._find(path)
        members = self._members(span) if span else {}
        return sorted(members, key=lambda name: members[name])

    def _find(self, path: "tuple[str, ...]") -> "Span | None":
        span = (0, self.size)
        for name in path:
            found = self._members(span).get(name.lower())
            if not found:
                return None
            span = found
        return span

    def _members(self, span: "Span") -> "dict[str, Span]":
        if span not in self._objects:
            marks = self._marks(*span)
            if self._text(span[0], marks[0] + 1).strip() != b"{":
                raise ValueError("expected an object")
            members = self._objects[span] = {}
            for at in range(0, len(marks) - 2, 2):
                name = self._text(marks[at] + 1, marks[at + 1]).decode().strip()
                members[name[1:-1].strip().lower()] = marks[at + 1] + 1, marks[at + 2]
        return self._objects[span]

    def _marks(self, start: int, end: int) -> "list[int]":
        """Where an object opens, has its own colons and commas, and closes."""
        state, marks = array("i", (0, 0)), []
        for piece, offset in self._reaching(start, end):
            at, stop = max(start - offset, 0), min(end - offset, len(piece))
            while (at := _next_mark(piece, at, stop, state)) < stop:
                marks.append(offset + at)
                if not state[_DEPTH]:
                    return marks
                at += 1
        raise ValueError("not valid JSON" if marks else "expected an object")

    def _text(self, start: int, end: int) -> bytes:
        pieces = self._reaching(start, end)
        return b"".join([piece[max(start - offset, 0) : end - offset] for piece, offset in pieces])

    def _reaching(self, start: int, end: int) -> "list[tuple[bytes, int]]":
        """The pieces that reach into a span, each with where it starts."""
        index, offset = self._cursor
        while offset > start:
            index -= 1
            offset -= len(self._pieces[index])
        found = []
        while offset < end:
            piece = self._pieces[index]
            if offset + len(piece) > start:
                self._cursor = index, offset
                found.append((piece, offset))
            index += 1
            offset += len(piece)
        return found

    def _parse(self, span: "Span") -> "Any":
        text = self._text(*span)
        # Some programs write 12 as 12.0, and a Pico's floats are too short for the larger numbers.
        for end in (b",", b"]", b" ", b"\n") if b"." in text else ():
            text = text.replace(b".0" + end, end)
        try:
            return json.loads(text)
        except (ValueError, RuntimeError):  # the second is nesting that is too deep
            raise ValueError("not valid JSON")


@micropython.viper
def _next_mark(text: ptr8, at: int, stop: int, state: ptr32) -> int:
    """The place of the next outermost bracket, or colon or comma just inside it; else `stop`."""
    while at < stop:
        letter = text[at]
        if state[_QUOTED]:
            if state[_QUOTED] == 2:
                state[_QUOTED] = 1
            elif letter == 0x5C:  # backslash
                state[_QUOTED] = 2
            elif letter == 0x22:  # quote
                state[_QUOTED] = 0
        elif letter >> 6:
            letter |= 0x20  # makes square brackets curly
            if letter == 0x7B:
                state[_DEPTH] = state[_DEPTH] + 1
                if state[_DEPTH] == 1:
                    break
            elif letter == 0x7D and state[_DEPTH]:
                state[_DEPTH] = state[_DEPTH] - 1
                if not state[_DEPTH]:
                    break
        elif letter == 0x22:
            state[_QUOTED] = 1
        elif state[_DEPTH] == 1 and (letter == 0x3A or letter == 0x2C):
            break
        at += 1
    return at
