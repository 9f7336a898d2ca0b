"""Progress of long work, on standard error."""

import sys
from typing import NoReturn

from tqdm import tqdm


def progress(label: str, total: int | None = None, unit: str = "epochs") -> "tqdm[NoReturn]":
    """A bar that appears once the work has proved slow, and updates seldom when redirected."""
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
