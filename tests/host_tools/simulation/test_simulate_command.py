import json
import shlex

import numpy as np
import pandas as pd
import pytest

from boresight import formats
from boresight.commands.cli import main
from boresight.core.gpstime import utc_datetime
from boresight.formats.attitude import read_attitudes
from boresight.simulation import TleOrbit

pytestmark = pytest.mark.filterwarnings("ignore:.*week")


def tle(mean_motion="15.20000000", drag=" 10000-3"):
    """Made-up elements for noon on 2025-03-01, at about 510 km."""
    lines = [
        f"1 99999U 25001A   25060.50000000  .00000000  00000-0 {drag} 0  999",
        f"2 99999  51.6000 100.0000 0001000  90.0000 270.0000 {mean_motion}    1",
    ]
    sums = [sum(int(c) if c.isdigit() else c == "-" for c in line) % 10 for line in lines]
    return "CUBESAT\n" + "".join(f"{line}{n}\n" for line, n in zip(lines, sums, strict=True))


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate_then_solve(words, capsys):
    """Runs the `solve` command that `simulate` suggests."""
    assert main(["simulate", *words.split()]) == 0
    suggestion = capsys.readouterr().out.splitlines()[-1].partition("boresight ")[2]
    assert main([*shlex.split(suggestion), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("extension", ["csv", "nmea", "ubx", "tsip", "gps", "csv.gz"])
def test_every_format_solves_to_its_truth(extension, capsys):
    words = f"-o sky.{extension} --attitude 200,60 --minutes 0.5 --noise 0 --antenna sap"
    summary = simulate_then_solve(words, capsys)
    assert summary["scored"] == 30
    assert summary["max_deg"] < 2
    assert (summary["az_deg"], summary["el_deg"]) == pytest.approx((200, 60), abs=3)


def test_two_antennas_give_three_axes_and_the_truth_has_them(capsys):
    words = "-o two.csv --orbit 500,30 --nadir --mount-a 90,60 --mount-b 270,60 --noise 0"
    summary = simulate_then_solve(f"{words} --minutes 0.1", capsys)
    truth = pd.read_csv("two.b.truth.csv").iloc[0]
    assert (truth.yaw_deg, truth.az_deg, truth.el_deg) == pytest.approx((60, 330, 60), abs=0.01)
    assert summary["quaternion"] == pytest.approx(truth[["qw", "qx", "qy", "qz"]].values, abs=0.01)


def test_the_start_and_the_rate_set_the_times():
    main(["simulate", "-o", "a.csv", "--start", "2024-05-03T14:00+02:00", "--rate-hz", "0.1"])
    time_ms = formats.read("a.csv").time_ms
    assert utc_datetime(time_ms[0]).isoformat() == "2024-05-03T12:00:00+00:00"
    assert np.array_equal(np.diff(time_ms), [10_000] * 59)
    assert np.array_equal(read_attitudes("a.truth.csv").time_ms, time_ms)


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_tle_is_flown_from_its_epoch(tmp_path, encoding, capsys):
    (tmp_path / "sat.tle").write_text(tle(), encoding, newline="\r\n")
    summary = simulate_then_solve("-o a.csv --tle sat.tle --nadir --minutes 0.2 --noise 0", capsys)
    assert summary["max_deg"] < 1
    assert utc_datetime(formats.read("a.csv").time_ms[0]).isoformat() == "2025-03-01T12:00:00+00:00"


def test_a_tle_starts_where_its_elements_say():
    orbit = TleOrbit(tle())
    x, y, z = orbit.path(orbit.epoch_ms / 1000, np.zeros(1)).position_km[0]
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(100, abs=0.2)  # at the ascending node
    assert abs(z) < 30  # the 18 leap seconds would move it by 100 km
    assert orbit.altitude_km == pytest.approx(507, abs=5)


@pytest.mark.parametrize(
    ("elements", "words", "cause"),
    [
        ("", "--minutes 0", "length"),
        ("", "--minutes nan", "length"),
        ("", "--rate-hz 0", "rate"),
        ("", "--seed -1", "seed"),
        ("", "--systems GX", "GLONASS"),
        ("", "--site 95,0", "latitude"),
        ("", "--orbit 20", "between 150 and 3000 km"),
        ("", "--nadir", "needs an orbit"),
        ("", "--orbit 500 --nadir --tumble 1", "leave out"),
        ("", "--orbit 500 --trees 0,90,30", "on the ground"),
        ("", "--attitude 0,-90", "never hears a satellite"),
        ("hello\n", "--tle sat.tle", "not a TLE"),
        (tle() * 2, "--tle sat.tle", "more than one"),
        (tle().replace("51.6", "51.7"), "--tle sat.tle", "checksum"),
        (tle().replace("  ", " "), "--tle sat.tle", "spacing"),
        (tle(" 1.00270000"), "--tle sat.tle", "between 150 and 3000 km"),
        (tle(drag=" 90000-2"), "--tle sat.tle --start 2026-01-01", "does not hold"),
    ],
)
def test_a_bad_scenario_names_its_cause_and_writes_nothing(
    tmp_path, elements, words, cause, capsys
):
    (tmp_path / "sat.tle").write_text(elements)
    assert main(["simulate", "-o", "a.csv", "--minutes", "1", *words.split()]) == 2
    assert cause in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["sat.tle"]
