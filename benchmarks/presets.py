"""How the presets do on antennas that nobody calibrated. `--write` first learns them afresh.

A preset is the mean of several calibrations, less all that belongs to a site or a date.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import records
from records import Record

from boresight import antenna as antennas
from boresight.analysis.statistics import summarise
from boresight.antenna import Antenna, Transmitter
from boresight.calibration import calibrate
from boresight.calibration.gain import SCATTER_DB
from boresight.calibration.sample import thinned
from boresight.core.geometry import Floats
from boresight.reference import likelihood

# name: (the records that it is learned from, their credit)
LEARNED = {
    "choke-ring": (
        (records.NYA1_03, records.ESBC),
        "nya1 (Norwegian Mapping Authority) and esbc (SDFE, Denmark)",
    ),
    "patch": (
        (records.LAEGREF_01, records.SPH1, records.RV3SC),
        "laegref (V. Humphrey), sph1 (Fagundes and Geremia-Nievinski) and rv3sc (D. Purnell)",
    ),
}
# For the part of a wrong gain curve that residuals do not show. That part is largest when a steep
# curve meets a flat antenna.
SIGMA_PERCENT = {"choke-ring": 130, "patch": 115}
TRIED = (
    records.NYA1_07,
    records.NYA1_07.tilted(200, 45),
    records.ESBC,
    records.EIJS,
    records.EIJS.tilted(120, 50),
    records.AJAC_28,
    records.GRACE,
    records.LAEGREF_09,
    records.LAEGREF_09.tilted(200, 45),
    records.SPH1,
    records.RV3SA,
    records.CANOPY,
)


def blend(name: str, sources: Sequence[Record], credit: str) -> Antenna:
    found = [calibrate([([record.read()], record.attitude)]).antenna for record in sources]

    def combined(field: str, how: Callable[..., Floats] = np.mean) -> tuple[int, ...]:
        tables = [getattr(one, field) for one in found]
        return tuple(round(value) for value in how(tables, axis=0).tolist())

    flat = (0,) * len(found[0].sky_cdb)
    return replace(
        found[0],
        name=name,
        date=max(one.date for one in found),
        source=credit,
        peak_dbhz=round(float(np.mean([one.peak_dbhz for one in found])), 2),
        sky_cdb=flat,
        shapes_percent=(flat, flat),
        satellites={key: Transmitter(doubt_ddb=round(10 * db)) for key, db in SCATTER_DB.items()},
        sigma_percent=SIGMA_PERCENT[name],
        cubic_peak_amu=round(float(np.mean([one.cubic_peak_amu for one in found])), 2),
        gain_cdb=combined("gain_cdb"),
        # The clearest site's: at a worse one, each epoch's own residuals raise sigma.
        noise_cdb=combined("noise_cdb", np.min),
        sky_noise_cdb=combined("sky_noise_cdb", np.min),
        cubic_e4_deg=combined("cubic_e4_deg"),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="replace the presets that ship")
    write = parser.parse_args().write
    if not records.present():
        return
    for name, recipe in LEARNED.items() if write else ():
        path = Path(antennas.__file__).with_name("presets") / f"{name}.json"
        path.write_bytes(blend(name, *recipe).dumps())
    print(f"| Record | {' | '.join(f'`{name}`' for name in antennas.PRESETS)} |")
    print("|---" * (1 + len(antennas.PRESETS)) + "|")
    for record in TRIED:
        block, cells = thinned([record.read()], record.label), []
        for name in antennas.PRESETS:
            solved = likelihood.solve(block, antennas.load(name), record.altitude_km)
            found = summarise(solved, record.truth)
            sources = LEARNED[name][0] if name in LEARNED else ()
            own = any(source.site == record.site for source in sources)
            cells.append(f"{found['rms_deg']:.1f}° ({found['sigma_deg']:.1f}°){' †' * own}")
        print(f"| {record.label} | {' | '.join(cells)} |", flush=True)
    print("\nRMS error, and the reported sigma in brackets. † The preset was learned at this site.")


if __name__ == "__main__":
    main()
