"""Progress of long work, on standard error."""

import sys
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TYPE_CHECKING, NoReturn, TypeVar

if TYPE_CHECKING:
    from tqdm import tqdm

Block = TypeVar("Block", bound=Sized)

_QUICK_S = 1


def progress(label: str, total: int | None = None, unit: str = "epochs") -> "tqdm[NoReturn]":
    """A bar that appears once the work has proved slow, and updates seldom when redirected."""
    from tqdm import tqdm

    watched = sys.stderr.isatty()
    return tqdm(
        desc=label,
        total=total,
        unit=f" {unit}",
        leave=False,
        delay=1 if watched else 20,
        mininterval=0.2 if watched else 10,
        maxinterval=60,
    )


def counted(blocks: Iterable[Block], label: str, total: int | None = None) -> Iterator[Block]:
    """The blocks, with a bar of their epochs. Quick work is spared the import of tqdm."""
    rest, done, began = iter(blocks), 0, time.monotonic()
    for block in rest:
        yield block
        done += len(block)
        if time.monotonic() - began > _QUICK_S:
            with progress(label, total) as bar:
                bar.update(done)
                for later in rest:
                    yield later
                    bar.update(len(later))
