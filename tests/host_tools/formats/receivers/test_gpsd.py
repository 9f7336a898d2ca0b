import gzip
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight import formats
from boresight.core.errors import InputError, InputWarning
from boresight.formats.bursts import bursts
from boresight.formats.receivers import framing, stream
from support import gpsd
from support.data import shared
from support.streams import NOON_MS, assert_possible, levels, sent, unbanded


def time(seconds):
    return f"2024-02-08T12:{seconds // 60:02d}:{seconds % 60:02d}.000Z"


def entry(svid=5, ss=46, gnssid=0, **more):
    return {"PRN": svid, "gnssid": gnssid, "svid": svid, "az": 83, "el": 40, "ss": ss, **more}


def sky(*entries, **more):
    return {"class": "SKY", **more, "satellites": list(entries or [entry()])}


def tpv(seconds, **more):
    return {
        "class": "TPV",
        "mode": 3,
        "time": time(seconds),
        "lat": 45,
        "lon": seconds % 90,
        **more,
    }


def lines(*reports, **style):
    return "".join(json.dumps(report, **style) + "\n" for report in reports).encode()


def seconds(*reports):
    return ((stream.decode(lines(*reports)).time_ms - NOON_MS) // 1000).tolist()


def test_a_sky_without_a_time_goes_with_the_fix_on_the_side_that_the_stream_opened_with():
    assert seconds(tpv(0), sky(), tpv(1), sky(), tpv(600), sky()) == [0, 1, 600]
    assert seconds(sky(), tpv(0), sky(), tpv(1), sky(), tpv(600)) == [0, 1, 600]
    assert seconds(sky(), tpv(0), tpv(1), sky(), tpv(1), tpv(2), sky(), tpv(3)) == [0, 1, 2]


def test_a_sky_that_gpsd_repeats_as_it_grows_is_one_epoch():
    growing = [sky(entry()), {"class": "SKY", "hdop": 1}, sky(entry(), entry(7))]
    assert [list(seen) for seen in levels(lines(*growing, *growing))] == [["G05", "G07"]] * 2


def test_a_timed_sky_goes_before_the_same_one_from_nmea():
    reports = [
        report
        for step in range(3)
        for report in (sky(entry(ss=30)), sky(time=time(step)), tpv(step))
    ]
    assert levels(lines(*reports)) == [{"G05": {"L1": 46}}] * 3


@pytest.mark.parametrize(
    ("release", "timed", "gnssid", "sigid", "band"),
    [
        ("3.27", True, 2, 4, "L5"),
        ("3.27", False, 2, 4, "L1"),
        ("3.27", False, 3, 4, "L6"),
        ("3.25", False, 3, 4, "L5"),
        ("3.25", False, 2, 3, "L1"),
        ("3.25", False, 0, 7, "L5"),
        ("3.25", True, 0, 3, "L2"),
    ],
)
def test_signals(release, timed, gnssid, sigid, band):
    report = sky(entry(gnssid=gnssid, sigid=sigid), **({"time": time(0)} if timed else {}))
    [seen] = levels(lines({"class": "VERSION", "release": release}, report))
    assert list(seen.values()) == [{band: 46}]


def test_an_old_gpsdecode_is_known_without_its_version():
    old = {"PRN": 421, "el": 40, "az": 83, "ss": 46, "gnssid": 3, "svid": 21, "sigid": 4}
    assert levels(lines(sky(old))) == [{"C21": {"L5": 46}}]


def test_positions():
    fixes = [tpv(0, altHAE=7), tpv(1, alt=7, geoidSep=40), tpv(2), tpv(3, mode=1)]
    data = lines(*(each for fix in fixes for each in (sky(time=fix["time"]), fix)))
    np.testing.assert_array_equal(
        stream.decode(data).position, [[45, 0, 7], [45, 1, 47], [45, 2, np.nan], [np.nan] * 3]
    )


def test_other_devices_and_unknown_satellites_are_counted(tmp_path):
    first = sky(entry(), entry(gnssid=4), {"PRN": 70, "az": 1, "el": 2, "ss": 30}, device="a")
    (tmp_path / "a").write_bytes(lines(tpv(0, device="a"), first, sky(entry(9), device="b")))
    with pytest.warns(InputWarning, match=r"further devices \(1\), gpsd gnssid 4 satellite 5"):
        [(_, seen)] = unbanded(formats.read(tmp_path / "a"))
    assert list(seen) == ["G05", "R06"]


def test_the_sentences_that_gpspipe_prints_beside_its_reports_go_first():
    def second(step):
        sentences = sent(f"GNRMC,12000{step},A,,,,,,,080224,,,A", "GPGSV,1,1,01,05,40,083,46.5")
        return sentences + lines(sky(), tpv(step))

    assert levels(b"".join(map(second, range(3)))) == [{"G05": {"L1": 46.5}}] * 3


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "saved",
    [
        lambda *reports: lines(*reports, indent=2, sort_keys=True),
        lambda *reports: json.dumps(reports).encode(),
        lambda *reports: b"".join(b"2024-02-08 12:00:00: " + lines(each) for each in reports),
        lambda *reports: lines(*reports)[30:90] + b"\n" + lines(*reports) + lines(*reports)[:40],
    ],
    ids=["jq", "array", "stamped", "cut"],
)
def test_as_people_save_it(tmp_path, saved, encoding):
    reports = [sky(time=time(step)) for step in range(2)]
    (tmp_path / "a").write_bytes(saved(*reports).decode().encode(encoding))
    assert formats.read(tmp_path / "a").time_ms.tolist() == [NOON_MS, NOON_MS + 1000]


def test_a_rolled_over_date_gets_the_leap_seconds_of_the_true_one(tmp_path):
    (tmp_path / "a").write_bytes(lines(sky(time="2004-06-24T12:00:00.000Z")))
    assert formats.read(tmp_path / "a", earliest_week=2200).time_ms.tolist() == [NOON_MS]


def test_a_report_over_the_limit_is_noise():
    assert len(levels(lines(sky(pad="x" * framing.MAX_REPORT_BYTES), sky()))) == 1


def test_reports_without_a_sky_say_what_they_are(tmp_path):
    (tmp_path / "a").write_bytes(lines(tpv(0), tpv(1)))
    with pytest.raises(InputError, match=r"it holds gpsd TPV \(2\)"):
        formats.read(tmp_path / "a")


def test_the_board_gets_it_as_nmea(tmp_path):
    (tmp_path / "a").write_bytes(lines(sky(time=time(0))))
    [(_, burst)] = bursts(tmp_path / "a")
    assert b"$GPGSV,1,1,01,05,40,083,46*" in burst


_VALUES = st.sampled_from(
    [None, True, -1, 0, 2, 5, 45.5, 1e300, 10**400, "x", [], time(0), time(9)]
)
_KEYS = "PRN gnssid svid sigid az el ss time mode lat lon alt device release"
_OBJECTS = st.dictionaries(st.sampled_from(_KEYS.split()), _VALUES, max_size=4)
_REPORTS = st.builds(
    lambda base, changes, entries: {**base, "satellites": entries, **changes},
    st.sampled_from([sky(), tpv(3), {"class": "VERSION"}]),
    _OBJECTS,
    st.lists(_OBJECTS.map(lambda changes: entry() | changes) | _VALUES, max_size=3),
)


@given(st.lists(_REPORTS, max_size=6))
def test_nonsense_gives_only_possible_values(reports):
    assert_possible(stream.decode(lines(*reports)))


@pytest.mark.parametrize("name", ["ublox-zed-f9r", "unicore-um621", "mt3339", "ublox-neo-m8n"])
def test_gpsds_reports_of_a_capture_give_the_skies_of_the_capture(name):
    reports = gzip.decompress(shared(f"data/captures/{name}.gpsd.jsonl.gz").read_bytes())
    theirs, ours = (
        unbanded(stream.decode(data)) for data in (reports, gpsd.capture(name).read_bytes())
    )
    assert [seen for _, seen in theirs] == [seen for _, seen in ours]
    assert all(abs(one[0] - other[0]) <= 1000 for one, other in zip(theirs, ours, strict=True))
