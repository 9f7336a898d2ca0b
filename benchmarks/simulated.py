"""The simulator's noise beside real records', error against tumble rate, and the thesis's runs."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from records import SHARED

from boresight import antenna, formats
from boresight.analysis.statistics import Statistics, Summary
from boresight.antenna.model import Transmitter
from boresight.core.observations import Observations
from boresight.simulation import (
    CircularOrbit,
    Fixed,
    Nadir,
    Receiver,
    Scenario,
    Site,
    Trees,
    Tumbling,
    simulate,
)
from boresight.solving import Options, solve

SEEDS = 8
LAGS_S = (30, 120, 600, 2400)
RATES_DEG_S = (0, 0.5, 1, 2, 3, 5, 7, 10)

# The thesis says only that pines hid much of the rooftop's sky, so these are a guess.
ROOFTOP = Site(trees=(Trees(0, 180, 30),))
# Tables 12 and 17 of Peters (2014): hours, satellites, and mean, 90th-percentile and largest error.
RUNS = {
    "Creamers Field, level": (Site(), Fixed(), 9.5, 10.32, (2.49, 4.35, 9.15)),
    "Hez Ray Field, level": (Site(), Fixed(), 20.0, 10.30, (2.76, 5.03, 10.74)),
    "Rooftop with trees, 19°": (ROOFTOP, Fixed(311, 71), 6.3, 8.15, (5.32, 9.98, 31.69)),
    "Hez Ray Field, 22.5°": (Site(), Fixed(180, 67.5), 18.9, 9.70, (4.34, 7.27, 13.73)),
    "Ester Dome, 45°": (Site(), Fixed(196, 45), 3.6, 8.63, (4.81, 7.73, 19.75)),
}


def table(*heads: str, rows: Iterable[Iterable[str]]) -> None:
    for cells in [heads, ["---"] * len(heads), *rows]:
        print("|", " | ".join(cells), "|")
    print()


def noise_figures(record: Observations) -> list[str]:
    """Of what is left after a curve in elevation, each satellite's mean and each epoch's."""
    record = record.rows(record.el_deg >= 10)
    satellite, epoch = np.unique(record.sv, return_inverse=True)[1], record.epoch_of_row
    curve = np.vander(record.sight[:, 2], 7)[:, :-1]
    design = np.hstack([curve, np.eye(satellite.max() + 1)[satellite]])
    left_db = record.cn0_dbhz - design @ np.linalg.solve(
        design.T @ design, record.cn0_dbhz @ design
    )
    left_db -= np.bincount(epoch, left_db)[epoch] / record.counts[epoch]

    step_ms = np.diff(record.time_ms).min()
    slot = (record.time_ms[epoch] - record.time_ms[0]) // step_ms
    grid = np.full((slot.max() + 1, satellite.max() + 1), np.nan)
    grid[slot, satellite] = left_db
    sizes = [left_db[rows].std() for rows in (record.el_deg < 20, record.el_deg > 35)]
    cells = [f"{size_db:.1f} dB" for size_db in sizes]
    for lag in np.array(LAGS_S) * 1000 // step_ms:
        both = np.isfinite(grid[lag:] * grid[:-lag])
        early, late = grid[:-lag][both], grid[lag:][both]
        cells.append(f"{np.corrcoef(early, late)[0, 1]:.2f}" if len(late) > 1000 else "–")
    return cells


def noise_rows() -> Iterator[list[str]]:
    day = Scenario(minutes=1440, rate_hz=1 / 30, place=Site(50, 8))
    orbit = replace(day, place=CircularOrbit(470, 89), pointing=Nadir(), systems="G")
    for real, preset, scenario, where in [
        (["nya1_2024-05-03", "esbc_2020-06-25", "ajac_2024-07-27"], "choke-ring", day, ""),
        (["laegref_2023-08-01"], "patch", day, ""),
        (["graceb_2010-07-27"], "choke-ring", orbit, ", in orbit"),
    ]:
        for path in (SHARED / f"data/records/{name}.csv.gz" for name in real):
            if path.exists():
                yield [f"real: {path.name.split('_')[0]}", *noise_figures(formats.read(path))]
        blocks = simulate(replace(scenario, receivers=(Receiver(antenna.load(preset)),)))
        record = Observations.join(block.observations for block in blocks)
        yield [f"**simulated: `{preset}`{where}**", *noise_figures(record)]


def errors(scenario: Scenario, method: str = "likelihood") -> Summary:
    """Over several seeds, each at another time of day."""
    own = scenario.receivers[0].antenna
    options = Options(method, own, altitude_km=round(scenario.place.altitude_km))
    statistics = Statistics()
    for seed in range(SEEDS):
        start_ms = scenario.first_ms + seed * 86_400_000 // SEEDS
        for block in simulate(replace(scenario, seed=seed, start_ms=start_ms)):
            statistics.add(next(solve([block.observations], options)), block.truth.boresight)
    return statistics.summary()


def tumble_rows() -> Iterator[list[str]]:
    sap = antenna.load("sap")
    measured = dict.fromkeys("GREC", Transmitter(doubt_ddb=5))  # as after `calibrate`
    receiver = Receiver(replace(sap, satellites=measured))
    flight = Scenario(minutes=190, rate_hz=1 / 7, place=CircularOrbit(500), receivers=(receiver,))
    pointings = {"nadir-pointing": Nadir()} | {f"{r:g}°/s": Tumbling(r) for r in RATES_DEG_S}
    for label, pointing in pointings.items():
        scenario = replace(flight, pointing=pointing)
        four, gps = errors(scenario), errors(replace(scenario, systems="G"))
        quick = errors(replace(scenario, receivers=(replace(receiver, averaging_s=0.1),)))
        unsure = errors(replace(scenario, receivers=(Receiver(sap),), uncalibrated=True))
        yield [
            label,
            *(f"{four[key]:.1f}°" for key in ("rms_deg", "p90_deg", "sigma_deg")),
            f"{four['solved_share']:.1%}",
            f"{quick['rms_deg']:.1f}°",
            f"{unsure['rms_deg']:.1f}°",
            f"{gps['p90_deg']:.1f}°",
            f"{gps['solved_share']:.1%}",
        ]


def thesis_rows() -> Iterator[list[str]]:
    like_its = Scenario(rate_hz=1 / 30, systems="G", receivers=(Receiver(antenna.load("sap")),))
    for label, (site, pointing, hours, satellites, published_deg) in RUNS.items():
        scenario = replace(like_its, minutes=60 * hours, place=site, pointing=pointing)
        ours = errors(scenario, "thesis")
        yield [
            label,
            f"{hours:g}",
            " / ".join(f"{value:.2f}" for value in published_deg),
            " / ".join(f"{ours[key]:.2f}" for key in ("mean_deg", "p90_deg", "max_deg")),
            f"{satellites:.1f} / {ours['satellites']:.1f}",
            f"{errors(scenario)['mean_deg']:.2f}",
        ]


def main() -> None:
    lags = [f"{lag_s} s" if lag_s < 60 else f"{lag_s // 60} min" for lag_s in LAGS_S]
    table("Record", "At 10-20°", "Above 35°", *lags, rows=noise_rows())
    table(
        *("Attitude (simulated)", "RMS", "90%", "Sigma", "Solved", "RMS, 0.1 s receiver"),
        *("RMS, uncalibrated", "90%, GPS only", "Solved, GPS only"),
        rows=tumble_rows(),
    )
    table(
        *("Run", "Hours", "Table 17, real", "Simulated, `thesis`", "Satellites, real / simulated"),
        "Simulated mean, `likelihood`",
        rows=thesis_rows(),
    )


if __name__ == "__main__":
    main()
