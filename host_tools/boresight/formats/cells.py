"""Numbers as the text of a table, a whole column at a time.

A column is a matrix of ASCII codes with a row for each cell, padded with zeros.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from boresight.core.geometry import Floats

Cells = NDArray[np.uint8]


def texts(strings: Sequence[str]) -> Cells:
    table = np.array(strings, "S")
    return table.view(np.uint8).reshape(len(table), table.itemsize)


def numbers(values: Floats, decimals: int) -> Cells:
    """A comma and then each value as `%f` gives it, or the comma alone for NaN."""
    absent = ~np.isfinite(values)
    exact = np.abs(np.where(absent, 0, values)) * 10**decimals
    units = np.rint(exact)
    ties = np.flatnonzero(np.abs(exact - units) > 0.4999)  # where the product's rounding decides
    distinct, which = np.unique(np.abs(values[ties]), return_inverse=True)
    rounded = np.array([round(value, decimals) for value in distinct.tolist()])
    units[ties] = np.rint(rounded * 10**decimals)[which]

    greatest = int(units.max(initial=0))
    digits = max(len(str(greatest)), decimals + 1)
    cells = np.zeros((digits + 3, len(values)), np.uint8)
    cells[1] = ord("-") * ((values < 0) & (units > 0))
    cells[-1 - decimals] = ord(".")
    rest = units.astype(np.min_scalar_type(greatest))
    for place in range(digits):
        higher = rest // 10
        digit = rest - higher * 10 + ord("0")
        cells[-1 - place - (place >= decimals)] = digit * (rest > 0) if place > decimals else digit
        rest = higher
    cells *= ~absent
    cells[0] = ord(",")
    return cells.T


def lines(columns: Sequence[Cells], ending: bytes = b"\n") -> bytes:
    last = np.broadcast_to(np.frombuffer(ending, np.uint8), (len(columns[0]), len(ending)))
    return np.hstack([*columns, last]).tobytes().translate(None, b"\0")
