"""The tracker's tables, from the settings and the antenna files.

It needs none of the tracker's code, so that this module and the files can leave the heap first.
"""

import gc
from array import array
from binascii import a2b_base64
from math import cos, radians, sin, sqrt

from micropython import const

from core.configuration import ANTENNA_FILES
from core.settings import BANDS, Settings
from solver.document import Document
from tracker import igrf

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

    from solver.likelihood import Likelihood
    from solver.task import SolverTask

    # The arguments of sky.py's `Channel` and of compass.py's `Compass`.
    Channel = tuple[int, array | None, object, float]
    Compass = tuple[array, int, array, array]
    # Each receiver's solver, the channels, antenna A's axis, and the compass.
    Tables = tuple[list[Likelihood | None], list[Channel], tuple[float, ...], Compass | None]

_UNITS = 1.024  # dB, of a level
_LEAST_COMMON_DB = const(2)
_ANY_COMMON_DB = const(20)


def build(
    settings: Settings,
    antenna_a: "list[bytes]",
    antenna_b: "list[bytes]",
    solver: "SolverTask",
    feed: "Callable[[], object]",
) -> "Tables":
    """Antenna B takes part if it has a mount, or patterns in a file of its own."""
    fits, channels, compass = list(solver.fits), [], None
    if not fits[0]:
        raise ValueError("the tracker needs an antenna file")
    for receiver, mount in enumerate((settings.mount_a, settings.mount_b)):
        file, fit = Document((receiver and antenna_b) or antenna_a), fits[receiver]
        lopsided = file.names("patterns") if antenna_b or not receiver else []
        if not fit or (receiver and not (mount or lopsided)):
            fits[receiver] = None
            continue
        axis = _unit_vector(*(mount or (0, 9000)))
        try:
            for band, curves in enumerate(fit.patterns):
                feed()
                gc.collect()
                if curves and BANDS[band].lower() in lopsided:
                    channels.append(_lopsided(file, receiver, band))
                elif curves:
                    channels.append(_round(file, receiver, band, curves, axis))
            if not receiver:
                axis_a = axis
                compass = _compass(file) if "compass" in settings.sensors else None
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise ValueError(f"{ANTENNA_FILES[receiver]}: a pattern or the compass: {error}")
    return fits, channels + [(0, None, None, 1)], axis_a, compass


def _unit_vector(az_cdeg: int, el_cdeg: int) -> "tuple[float, float, float]":
    az, el = radians(az_cdeg / 100), radians(el_cdeg / 100)
    return cos(el) * sin(az), cos(el) * cos(az), sin(el)


def _round(
    file: Document, receiver: int, band: int, curves: array, axis: "tuple[float, ...]"
) -> "Channel":
    peak_dbhz = file.load("other_bands", BANDS[band], "peak_dbhz") or file.load("peak_dbhz") or 0
    model = [band, round(4000 * peak_dbhz)] + [round(32768 * part) for part in axis] + [0, 0]
    return receiver, array("i", model), curves, (_ANY_COMMON_DB / _UNITS) ** 2


def _lopsided(file: Document, receiver: int, band: int) -> "Channel":
    """The words of a model are as signals.py says."""

    def load(*path: str) -> "Any":
        return file.load("patterns", BANDS[band], *path)

    model, faces, end = [band, 40 * _whole(load("level_cdb"), 0, 10_000), 0, 0, 0], [], 0
    for grid in ("noise", "gain"):
        model += [
            40 * _whole(load(grid, "zero_cdb"), -8000, 2000),
            _whole(load(grid, "step_cdb"), 1, 32),
        ]
        for face in ("front", "back"):
            size = _whole(len(load(grid, face)), 3, 66)
            model += [size, end]
            faces.append((grid, face, size, end))
            end += size * size
            gc.collect()
    nodes = bytearray(end)
    for grid, face, size, start in faces:
        for number, text in enumerate(load(grid, face)):
            row = a2b_base64(text)
            _whole(len(row), size, size)
            nodes[start + number * size : start + (number + 1) * size] = row
    if model[5] + 40 * model[6] * min(nodes[: model[14]]) < 400:
        raise ValueError("the noise must be at least 0.1 dB")
    common_db = _whole(load("common_cdb"), 10, 2000) / 100
    return receiver, array("i", model), nodes, (common_db**2 + _LEAST_COMMON_DB**2) / _UNITS**2


def _compass(file: Document) -> "Compass":
    offset_cut = file.load("compass", "offset_cut") or (0, 0, 0)
    matrix_e4 = file.load("compass", "matrix_e4") or (10_000, 0, 0, 0) * 2 + (10_000,)
    _whole(len(offset_cut), 3, 3)
    _whole(len(matrix_e4), 9, 9)
    calibration = array("f", [part / 2 for part in offset_cut] + [part / 500 for part in matrix_e4])
    noise_nt = 10 * _whole(file.load("compass", "noise_cut") or 200, 1, 5000)
    terms = array("H", bytearray(2 * 2 * 3 * 104))
    for at, nanotesla in enumerate(igrf.terms()):
        terms[at] = nanotesla + 0x8000
    pairs = ((n, m) for m in range(14) for n in range(m + 1, 14))
    roots = array("H", [round(2048 * sqrt(n * n - m * m)) for n, m in pairs])
    return calibration, noise_nt, terms, roots


def _whole(value: object, least: int, greatest: int) -> int:
    if not isinstance(value, int) or not least <= value <= greatest:
        raise ValueError(f"expected a whole number from {least} to {greatest}, not {value}")
    return value
