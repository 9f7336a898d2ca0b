"""Runs a transient in ngspice, and returns its waveforms."""

import subprocess
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Waves = dict[str, NDArray[np.float64]]


def transient(
    lines: Iterable[str], step_s: float, end_s: float, probes: Mapping[str, str]
) -> Waves:
    """`probes` gives each wave a name and an ngspice vector. The time is under "s"."""
    control = [
        ".control",
        "set wr_singlescale",
        "set numdgt=12",
        "set num_threads=1",
        f"tran {step_s} {end_s} 0 {step_s}",
        f"wrdata waves {' '.join(probes.values())}",
        "quit",
        ".endc",
    ]
    with tempfile.TemporaryDirectory() as folder:
        deck, waves = Path(folder, "deck.cir"), Path(folder, "waves")
        deck.write_text("\n".join(["boresight", *lines, *control, ".end", ""]), "utf-8")
        done = subprocess.run(
            ["ngspice", "-b", "-n", deck.name], cwd=folder, capture_output=True, encoding="utf-8"
        )
        columns = np.loadtxt(waves, ndmin=2).T if waves.exists() else np.zeros((1, 1))
    # ngspice exits with 0 even when it gives up half way.
    if columns[0, -1] < 0.999 * end_s:
        raise RuntimeError(f"ngspice did not finish:\n{done.stdout}{done.stderr}")
    return dict(zip(["s", *probes], columns, strict=True))
