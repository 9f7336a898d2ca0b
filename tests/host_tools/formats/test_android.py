import contextlib
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight import formats
from boresight.core.errors import InputError, InputWarning
from boresight.core.motion import Motion
from boresight.core.observations import WEEK_MS, sv_name
from support.records import plain

CASES = Path(__file__).with_name("cases")
NOON = 1_709_640_000_000  # 2024-03-05 12:00 UTC
NOON_MS = 2304 * WEEK_MS + 216_018_000
LOG = (CASES / "gnsslogger-status.txt").read_text("utf-8")
COMMENT = LOG.splitlines()[0]


def status(unix_ms, index=0, system=1, svid=12, mhz=1575.42, level=35.5, direction="100.0,40.0"):
    hz = mhz and mhz * 1e6
    return f"Status,{unix_ms},9,{index},{system},{svid},{hz},{level},{direction},1,1,1,31.0"


def fix(unix_ms, provider="GPS", running_ms=0):
    return f"Fix,{provider},45.5,-73.5,30.0,0.0,4.0,,{unix_ms},0.1,,{running_ms}000000"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("android") / "gnss_log.txt"

    def saved(*lines, encoding="utf-8"):
        path.write_bytes("".join(f"{line}\n" for line in lines).encode(encoding))
        return path

    return saved


SIGNALS = {
    (1, 12, ""): ("G12", "L1"),
    (1, 13, 1227.6): ("G13", "L2"),
    (2, 131, 1575.42): ("S31", "L1"),
    (3, 9, 1602.5625): ("R09", "L1"),
    (4, 194, 1176.45): ("J02", "L5"),
    (5, 19, 1561.098): ("C19", "L1"),
    (5, 20, 1268.52): ("C20", "L6"),
    (6, 7, 1207.14): ("E07", "L2"),
    (7, 3, 1176.45): ("I03", "L5"),
}


@given(st.lists(st.lists(st.sampled_from(list(SIGNALS)), min_size=1, unique=True), min_size=1))
def test_every_signal_keeps_its_epoch_satellite_and_band(saved, skies):
    lines = [
        status(NOON + 1000 * second, index, *signal, level=20 + index)
        for second, sky in enumerate(skies)
        for index, signal in enumerate(sky)
    ]
    record = formats.read(saved(*lines))
    found = [
        (time_ms, name, band, values[2])
        for band in record.bands
        for time_ms, sky in plain(record.band(band))
        for name, values in sky.items()
    ]
    assert sorted(found) == sorted(
        (NOON_MS + 1000 * second, *SIGNALS[signal], 20 + index)
        for second, sky in enumerate(skies)
        for index, signal in enumerate(sky)
    )


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (LOG.replace("\n", "\r\n"), "utf-16"),
        (LOG.replace("\n", "\r"), "utf-8-sig"),
        (LOG.replace(",", ";").replace(".", ","), "cp1252"),
        (LOG.replace("\n", ",,,\n\n"), "utf-8"),
        ("\n".join('"' + line.replace(",", '","') + '"' for line in LOG.splitlines()), "utf-8"),
        (
            LOG.replace("Cn0DbHz,Az", "X,Cn0DbHz,Az")
            .replace("420000,", "420000,0,")
            .replace("450000,", "450000,0,"),
            "utf-8",
        ),
    ],
)
def test_as_people_save_it(saved, text, encoding):
    record = formats.read(saved(text, encoding=encoding))
    assert plain(record) == plain(formats.read(CASES / "gnsslogger-status.txt"))
    assert record.band("L5").cn0_dbhz.tolist() == [29, 29]


def test_a_status_without_a_time_takes_that_of_the_lines_before(saved):
    path = saved(
        *[status(""), status("", 1, svid=2)],
        *[fix(NOON), fix(NOON + 700, "NLP"), status("")],
        *[f"Raw,{NOON + 2000},1", status(NOON + 1000)],
        *[f"Raw,{NOON + 3000},1", status(NOON + 1000)],
    )
    with pytest.warns(InputWarning, match="taken to be a second apart: 1"):
        record = formats.read(path)
    assert list(record.time_ms - NOON_MS) == [-1000, 0, 1000, 3000]
    assert list(record.counts) == [2, 1, 1, 1]
    assert record.position.tolist() == [[45.5, -73.5, 30]] * 4


def test_what_is_left_out_is_counted(saved):
    path = saved(
        status(NOON),
        status(NOON, 1, system=3, svid=97),
        status(NOON, 2, system=7, svid=1, mhz=2492.028),
        status(NOON, 3, svid=2, direction="0.0,0.0"),
        status(NOON, 4, svid=3, level=0),
        status(NOON, 5, svid=4, level="3x"),
        status(NOON, 6, svid=5).replace("Status", "St@tus"),
    )
    with pytest.warns(InputWarning) as said:
        assert list(map(sv_name, formats.read(path).sv)) == ["G12"]
    assert [str(each.message).partition(": ")[2] for each in said] == [
        "damaged lines skipped: 2, from line 6: cn0dbhz is '3x': expected a number",
        "measurements left out: 1 of GLONASS with an unknown number, 1 of signals at 2492 MHz",
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (status("1.70964E+12"), "line 2: unixtimemillis is '1.70964E.12': expected all its digits"),
        (fix(NOON), "no Status, NMEA or Raw lines"),
        (status(NOON) + "x" * 70_000, "line 2: longer than the limit"),
    ],
    ids=["rounded", "no sky", "long"],
)
def test_a_refusal_names_its_cause(saved, line, cause):
    with pytest.raises(InputError, match=cause):
        formats.read(saved(COMMENT, line))


def test_without_status_lines_its_nmea_serves(saved):
    sentences = (CASES / "beidou-plus-100.nmea").read_text("utf-8").split()
    path = saved(COMMENT, *(f"NMEA,{sentence},{NOON}" for sentence in sentences))
    assert plain(formats.read(path)) == plain(formats.read(CASES / "beidou-plus-100.nmea"))


def test_raw_lines_serve_with_orbits(saved):
    now_ns = (NOON_MS - 18_000) * 10**6
    path = saved(
        "# Raw,utcTimeMillis,TimeNanos,FullBiasNanos,Svid,State,ReceivedSvTimeNanos,Cn0DbHz,"
        "CarrierFrequencyHz,ConstellationType",
        fix(NOON).replace("45.5,-73.5", "45,10"),
        f"Raw,{NOON},5000,{5000 - now_ns},1,16399,{216_000 * 10**9 - 68_957_745},41.0,,1",
    )
    record = formats.read(path, orbits=[CASES / "orbits.rnx"])
    assert plain(record) == [(NOON_MS - 18_000, {"G01": (95.72, 64.41, 41)})]


def test_motion_loses_its_biases_and_takes_the_receivers_clock(saved):
    stamp = f"{NOON - 400},9000000000"  # the phone's clock is 0.4 s slow
    path = saved(
        f"UncalGyro,{stamp},0.2,0,0,0.1,0,0",
        f"Gyro,{stamp},9,9,9",
        f"Accel,{stamp},0,0,9.8",
        f"UncalMag,{NOON - 390},9010000000,100,20,-40,80,0,0",
        *(fix(NOON + 1000 * second, running_ms=9000 + 1000 * second) for second in range(5)),
    )
    samples = Motion.join(formats.read_motion_blocks(path))
    assert list(samples.time_ms - NOON_MS) == [0, 10]
    assert samples.gyro_dps[0] == pytest.approx([5.72958, 0, 0])
    assert samples.accel_mps2[0].tolist() == [0, 0, 9.8]
    assert samples.compass_ut[1].tolist() == [20, 20, -40]
    assert np.isnan(samples.compass_ut[0]).all()


@given(st.data())
def test_damage_never_gives_another_kind_of_error(saved, data):
    text = "\n".join([fix(NOON), f"UncalGyro,{NOON},1,0.2,0,0,0.1,0,0", LOG])
    at = data.draw(st.integers(0, len(text)))
    junk = data.draw(st.text("0123456789,.-e#\n", max_size=25))
    path = saved(text[:at] + junk + text[at + data.draw(st.integers(0, 30)) :])
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(InputError):
        assert np.isfinite(formats.read(path).sight).all()
        assert (Motion.join(formats.read_motion_blocks(path)).time_ms > 0).all()
