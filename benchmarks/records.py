"""The real records that accuracy is judged on. They lie beside the checkout, in ../shared."""

import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np

from boresight import formats
from boresight.core.geometry import Floats, Ints, unit_vector
from boresight.core.observations import BANDS, Observations
from boresight.formats.truth import Truth, read_truth

SHARED = Path(os.environ.get("BORESIGHT_SHARED", Path(__file__).resolve().parents[2] / "shared"))
ZENITH = (0.0, 90.0)

_HALF_DAY_MS = 43_200_000


@dataclass(frozen=True)
class Record:
    label: str
    file: str  # under SHARED/data
    attitude: tuple[float, float] = ZENITH
    altitude_km: int = 0
    orbits: str | None = None
    half: int | None = None  # 0 for the first twelve hours, 1 for the last
    repointed: bool = False

    def first_half(self) -> Self:
        return replace(self, label=f"{self.label}, first half", half=0)

    def second_half(self) -> Self:
        return replace(self, label=f"{self.label}, second half", half=1)

    def all_bands(self) -> Self:
        return replace(self, file=self.file.replace("records/", "bands/"))

    def tilted(self, az_deg: float, el_deg: float) -> Self:
        """A semi-synthetic copy, made from these hours alone."""
        label = f"{self.label}, re-pointed to {az_deg:g},{el_deg:g}"
        return replace(self, label=label, attitude=(az_deg, el_deg), repointed=True)

    @property
    def site(self) -> str:
        """Its four-letter station code."""
        return Path(self.file).name[:4]

    @property
    def truth(self) -> Floats:
        return unit_vector(*self.attitude)

    def moving_truth(self) -> Truth:
        """Of a record in moving/."""
        return read_truth(str(SHARED / "data" / self.file.replace(".csv", ".truth.csv")))

    def read(self) -> Observations:
        whole = _read(self.file, self.orbits)
        if self.half is not None:
            whole = whole.epochs((whole.time_ms - whole.time_ms[0]) // _HALF_DAY_MS == self.half)
        return _repoint(whole, self.attitude) if self.repointed else whole


NYA1_03 = Record("nya1 day 03", "records/nya1_2024-05-03.csv.gz")
NYA1_07 = Record("nya1 day 07", "records/nya1_2024-05-07.csv.gz")
ESBC = Record("esbc", "records/esbc_2020-06-25.csv.gz")
GRACE = Record("GRACE-B", "records/graceb_2010-07-27.csv.gz", altitude_km=470)
AJAC_27 = Record("ajac day 27", "records/ajac_2024-07-27.csv.gz")
AJAC_28 = Record("ajac day 28", "records/ajac_2024-07-28.csv.gz")
LAEGREF_01 = Record("laegref day 01", "records/laegref_2023-08-01.csv.gz")
LAEGREF_09 = Record("laegref day 09", "records/laegref_2023-08-09.csv.gz")
CANOPY = Record("laegcanopy", "records/laegcanopy_2023-08-02.csv.gz")
SPH1 = Record("sph1", "records/sph1_2019-01-10.nmea.gz")
EIJS = Record("eijs", "rinex/eijs0010.21d.gz", orbits="rinex/CBW100NLD_R_20210010000_01D_MN.rnx.gz")
# Nobody surveyed these two. The direction is where their own data point.
RV3SA = Record("rv3sa", "records/rv3sa_2020-09-12.csv.gz", (137.0, 2.0))
RV3SC = Record("rv3sc", "records/rv3sc_2020-09-12.csv.gz", (137.0, 2.0))
JUMPS = tuple(Record(f"FlySight {name}", f"moving/flysight_{name}.csv.gz") for name in "abc")


def present() -> bool:
    found = (SHARED / "data" / ESBC.file).exists()
    if not found:
        print(f"Skipped: the real records are not in {SHARED}")
    return found


@cache
def _read(file: str, orbits: str | None) -> Observations:
    data = SHARED / "data"
    return formats.read(data / file, orbits=[data / orbits] if orbits else [])


def _repoint(level: Observations, attitude: tuple[float, float]) -> Observations:
    """Band by band, since the tool knows one."""
    levels_dbhz = np.full_like(level.levels_dbhz, np.nan)
    for name in level.bands:
        tilted = _repoint_band(level.band(name), attitude)
        _, rows, own = np.intersect1d(_keys(level), _keys(tilted), return_indices=True)
        levels_dbhz[rows, BANDS.index(name)] = tilted.cn0_dbhz[own]
    return level.with_levels(levels_dbhz)


def _repoint_band(level: Observations, attitude: tuple[float, float]) -> Observations:
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "level.csv"), Path(folder, "tilted.csv")
        formats.write(source, [replace(level, position=None)])
        tool = SHARED / "tools" / "repoint.py"
        subprocess.run(
            [sys.executable, tool, source, "{},{}".format(*attitude), target], check=True
        )
        return formats.read(target)


def _keys(block: Observations) -> Ints:
    return block.time_ms[block.epoch_of_row] << 11 | block.sv
