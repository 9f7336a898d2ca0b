import contextlib
import gzip
import warnings

import hatanaka
import ncompress
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight import formats
from boresight.core.errors import InputError, InputWarning
from boresight.core.geometry import angle_deg
from boresight.core.observations import first_epochs, sv_name
from support import rinex
from support.rinex import epoch, event, header, labelled, navigation, sp3

pytestmark = pytest.mark.filterwarnings("ignore::boresight.core.errors.InputWarning")

NAMES = ["G05", "R12", "E24", "C19"]
MANY = [f"G{number:02}" for number in range(1, 27)]
NAV = navigation(3.04, sorted({*NAMES, *MANY}))


def observations(version=3.04, epochs=3, **options):
    types = ["C1C", "S1C", "S2I"] if version >= 3 else ["C1", "S1", "S2"]
    records = {name: [2e7, 40 + index, 40 + index] for index, name in enumerate(NAMES)}
    body = "".join(epoch(version, 30 * index, records) for index in range(epochs))
    return header(version, types, **options) + body


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rinex")

    def read(content, *orbits, alone=False):
        paths = []
        for index, data in enumerate([content, *(orbits or [NAV] * (not alone))]):
            paths.append(folder / f"file{index}")
            paths[-1].write_bytes(data if isinstance(data, bytes) else data.encode())
        return formats.read(paths[0], orbits=paths[1:])

    return read


def assert_true_directions(record, within_deg=0.001):
    since_s = (record.time_ms[record.epoch_of_row] - rinex.NOON_MS) / 1000
    true = [rinex.sight(sv & 0xFF, time) for sv, time in zip(record.sv, since_s, strict=True)]
    assert angle_deg(record.sight, np.array(true)).max() < within_deg


@pytest.mark.parametrize("version", [2.11, 3.04, 4.01])
@pytest.mark.parametrize(
    "orbits",
    [[NAV], [navigation(4.01, NAMES)], [sp3(NAMES)], [sp3(NAMES[:2]), navigation(3.04, NAMES[2:])]],
    ids=["nav3", "nav4", "sp3", "mixed"],
)
def test_every_version_with_every_kind_of_orbit(read, version, orbits):
    record = read(observations(version), *orbits)
    assert list(record.time_ms - rinex.NOON_MS) == [0, 30_000, 60_000]
    assert [sv_name(sv) for sv in record.sv] == NAMES * 3
    assert list(record.cn0_dbhz) == [40, 41, 42, 43] * 3
    assert_true_directions(record, 0.002)  # the made-up GLONASS orbit lacks the Earth's bulge


def test_rinex_2_orbits_come_as_a_file_for_each_system(read):
    with pytest.warns(InputWarning, match=r"50.0% .* orbit: E24 C19"):
        record = read(observations(), navigation(2.11, ["G05"]), navigation(2.11, ["R12"]))
    assert list(record.counts) == [2, 2, 2]
    assert_true_directions(record, 0.002)


@pytest.mark.parametrize(("system", "ahead_s"), [("UTC", -18), ("TAI", 19), ("BDT", -14)])
def test_sp3_time_systems_and_unknown_positions(read, system, ahead_s):
    assert_true_directions(read(observations(), sp3(NAMES, system, ahead_s, unknown=[47, 48])))


@pytest.mark.parametrize(("system", "behind_s"), [("GLO", 18), ("BDT", 14), ("GAL", 0)])
def test_observation_time_systems(read, system, behind_s):
    first = labelled(f"{'':48}{system}", "TIME OF FIRST OBS")
    assert read(observations(extra=first)).time_ms[0] == rinex.NOON_MS + 1000 * behind_s


@pytest.mark.parametrize("version", [2.11, 3.04])
@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: ncompress.compress(data),
        hatanaka.rnx2crx,
        lambda data: gzip.compress(hatanaka.rnx2crx(data)),
        lambda data: ncompress.compress(hatanaka.rnx2crx(data)),
        lambda data: hatanaka.rnx2crx(data).replace(b"\n", b"\r\n"),
        lambda data: data.decode().replace("\n", "\r\n").encode("utf-16"),
        lambda data: b"\xef\xbb\xbf" + data + b"\n\n\x1a",
        lambda data: data.rstrip(),
    ],
)
def test_packing_changes_nothing(read, version, pack):
    plain = observations(version)
    record = read(pack(plain.encode()), ncompress.compress(NAV.encode()))
    assert np.array_equal(record.cn0_dbhz, read(plain).cn0_dbhz)


@given(
    st.sampled_from([2.11, 3.04]),
    st.integers(0, 20),
    st.integers(0, 20),
    st.lists(st.none() | st.integers(30_000, 55_000), max_size=25),
)
def test_continuation_lines_and_blank_fields(read, version, before, after, milli_db):
    other, strength = ("L2", "S1") if version < 3 else ("L2W", "S1C")
    levels = [45.0, *(level and level / 1000 for level in milli_db)]
    records = {
        name: [-1234.5] * before + [level] + [None] * after
        for name, level in zip(MANY, levels, strict=False)
    }
    types = [other] * before + [strength] + [other] * after
    record = read(header(version, types) + epoch(version, 0, records) + epoch(version, 1, records))
    expected = [(name, values[before]) for name, values in records.items() if values[before]]
    assert list(zip(map(sv_name, record.sv), record.cn0_dbhz, strict=True)) == expected * 2


@pytest.mark.parametrize(("version", "types"), [(2.11, ["S1", "C1"]), (3.04, ["S1C", "C1C"])])
def test_events_are_obeyed_and_are_not_epochs(read, version, types):
    moved = labelled(f"{6378137 * 0.8:14.4f}{6378137 * 0.6:14.4f}{0:14.4f}", "APPROX POSITION XYZ")
    record = read(
        header(version, types)
        + epoch(version, 0, {"G05": [40, 2e7]})
        + event(version, 4, labelled("> 2020", "COMMENT") + rinex.types_lines(version, types[::-1]))
        + epoch(version, 1, {"G05": [2e7, 41]}, flag=1)
        + epoch(version, 2, {"G05": [1, 1]}, flag=6)
        + event(version, 5, "")
        + epoch(version, 3, {})
        + event(version, 3, moved)
        + epoch(version, 4, {"G05": [2e7, 42]})
    )
    assert list(record.time_ms - rinex.NOON_MS) == [0, 1000, 3000, 4000]
    assert list(record.cn0_dbhz) == [40, 41, 42]
    assert record.el_deg[2] < record.el_deg[1] - 30


def test_the_open_signal_is_preferred_and_scaled(read):
    scale = labelled("G   10   1 S1C", "SYS / SCALE FACTOR")
    records = {
        "G05": [30, 455, 0],
        "G06": [30, None, None],
        "C19": [None, None, 44],
        "J02": [1] * 3,
    }
    record = read(header(3.04, ["S1W", "S1C", "S2I"], scale) + epoch(3.04, 0, records))
    assert list(record.cn0_dbhz) == [45.5, 44]


def test_old_files_leave_out_the_letter_of_gps(read):
    record = read(header(2.1, ["S1"], system=" ") + epoch(2.1, 0, {"  5": [40], " 12": [41]}))
    assert [sv_name(sv) for sv in record.sv] == ["G05", "G12"]


def test_files_joined_end_to_end_lose_only_their_overlap(read):
    with pytest.warns(InputWarning, match="out of order: 2"):
        assert len(read(observations(2.11, epochs=2) + observations(3.04, epochs=5))) == 5


def test_stopping_early_does_not_wait_for_the_hatanaka_program(tmp_path):
    minutes = [epoch(3.04, second, dict.fromkeys(NAMES, (40,))) for second in range(3600)]
    (tmp_path / "obs").write_text(hatanaka.rnx2crx(header(3.04, ["S1C"]) + "".join(minutes)))
    (tmp_path / "nav").write_text(NAV)
    blocks = formats.read_blocks(tmp_path / "obs", orbits=[tmp_path / "nav"])
    assert [len(block) for block in first_epochs(blocks, 5)] == [5]


def test_blank_lines_after_hatanaka_data_are_named(read):
    with pytest.warns(InputWarning, match="blank lines after its end"):
        assert len(read(hatanaka.rnx2crx(observations()) + "\n\n")) == 3


def test_without_orbits_it_says_which_day_to_get(read):
    with pytest.raises(InputError, match=r"--orbits FILE.*2020-06-25"):
        read(observations(), alone=True)


GOOD = observations()
FAR_SIDE = f"{-6378137:14.4f}{0:14.4f}{0:14.4f}"
REFUSALS = {
    "of 2020-06-25, but the orbits are of 2020-06-23": (GOOD, navigation(3.04, NAMES, day=23)),
    "for other satellites": (GOOD, navigation(3.04, ["G30"])),
    "holds observations": (GOOD, GOOD),
    "neither RINEX navigation data nor SP3": (GOOD, "week,tow\n"),
    "no usable orbit": (GOOD, NAV[: NAV.index("C19")]),
    "truncated: .* in an orbit record": (GOOD, "".join(NAV.splitlines(True)[:5])),
    "truncated: .* without EOF": (GOOD, sp3(NAMES)[:90]),
    "too few epochs; 3 are needed": (GOOD, "".join(sp3(NAMES).splitlines(True)[:13]) + "EOF"),
    "gives no position": (observations(position=f"{0:14.4f}" * 3), NAV),
    "not on the ground": (observations(position="55.5 8.4 60"), NAV),
    "below the horizon": (observations(position=FAR_SIDE), NAV),
    "is in orbit": (observations(extra=labelled("SPACEBORNE", "MARKER TYPE")), NAV),
    "no signal strengths .* of an open signal": (header(3.04, ["C1C", "S2W"]), NAV),
    "all blank": (header(3.04, ["S1C"]) + epoch(3.04, 0, {"G05": [None]}), NAV),
    "not in dB-Hz": (header(2.11, ["S1"]) + epoch(2.11, 0, {"G05": [210]}), NAV),
    "no epochs": (header(3.04, ["S1C"]), NAV),
    "versions 2 to 4": (observations(5.0), NAV),
    "truncated: .* in the header": (GOOD[:162], NAV),
    "truncated: .* in an epoch": (GOOD[: GOOD.index("C19")], NAV),
    "truncated: the gzip": (gzip.compress(GOOD.encode())[:-200], NAV),
    "line 9: '4x.000' is not a number": (GOOD.replace("40.000", "4x.000"), NAV),
    "line 8: .* not a date": (GOOD.replace("06 25", "06 35"), NAV),
    "limit of 16,384 characters": (GOOD + "x" * 20_000, NAV),
    "the limit for its size": (ncompress.compress(b" " * (30 << 20)), NAV),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_refusal_names_its_cause(read, cause):
    with pytest.raises(InputError, match=cause):
        read(*REFUSALS[cause])


UNFINISHED = {
    "in an epoch": GOOD[: GOOD.rindex("C19")],
    "within line 22": GOOD[:-8],
    "within line 18": GOOD[: GOOD.rindex(">") + 20] + "\0" * 40_000,
    "within a line": hatanaka.rnx2crx(GOOD)[:-3],
    "truncated Hatanaka": "".join(hatanaka.rnx2crx(GOOD).splitlines(True)[:-1]),
    "the gzip data ends early": gzip.compress(GOOD.encode(), 0)[:-60],
    "line 12: the epoch before": GOOD.replace(GOOD.splitlines(True)[8], "", 1),
}


@pytest.mark.parametrize("cause", UNFINISHED)
def test_an_unfinished_epoch_costs_only_itself(read, cause):
    with pytest.warns(InputWarning, match=cause):
        assert list(read(UNFINISHED[cause]).counts) == [4, 4]


@given(st.sampled_from([2.11, 3.04]), st.data())
def test_a_file_cut_anywhere_gives_no_wrong_value(read, version, data):
    whole = observations(version)
    record = read(whole[: data.draw(st.integers(len(observations(version, 1)), len(whole)))])
    assert record.cn0_dbhz[:4].tolist() == [40, 41, 42, 43]
    assert set(record.counts[:-1]) <= {4}
    assert record.band("L1").cn0_dbhz.tolist() == ([40, 41, 42, 43] * 3)[: len(record.sv)]


def test_an_old_file_that_breaks_off_and_starts_again(read):
    lines = observations(2.11).splitlines(True)
    with pytest.warns(InputWarning, match="such epochs left out: 1"):
        record = read("".join(lines[:-7] + lines[-5:]))
    assert list(record.time_ms - rinex.NOON_MS) == [0, 60_000]


@pytest.mark.parametrize("version", [2.11, 3.04])
@pytest.mark.parametrize("spelling", ["  0 4", "  04", " 0  4", "   0  4", "  0 4 ", "  0004"])
def test_a_flag_or_count_out_of_its_column(read, version, spelling):
    text = observations(version).replace("0000  0  4", "0000" + spelling)
    assert text != observations(version)
    assert list(read(text).cn0_dbhz) == [40, 41, 42, 43] * 3


def test_a_cut_navigation_file_keeps_its_whole_records(read):
    with pytest.warns(InputWarning, match="the whole records before that are kept"):
        record = read(observations(), navigation(3.04, [*NAMES, "G30"])[:-400])
    assert list(record.counts) == [4, 4, 4]


NAN = np.nan
BANDS = {
    (3.04, "G05", "S1C S2W S2L S5Q"): [31, 33, 34, NAN],
    (3.04, "G05", "S1C S2W"): [31, NAN, NAN, NAN],
    (3.04, "G05", "S5X"): [NAN, NAN, 31, NAN],
    (3.04, "R12", "S1P S1C S2P S3Q"): [32, 33, NAN, NAN],
    (3.04, "E24", "S1X S5X S6C S7Q S8Q"): [31, 34, 32, 33],
    (4.01, "C19", "S1P S5P S6I S7D"): [31, 34, 32, 33],
    (3.02, "C19", "S1I S7I"): [31, 32, NAN, NAN],
    (2.11, "G05", "S1 S2 S5 P2"): [31, NAN, 33, NAN],
    (2.11, "G05", "S1 S2 C2"): [31, 32, NAN, NAN],
    (2.11, "G05", "S1 S2 C2 P2"): [31, NAN, NAN, NAN],
    (2.11, "R12", "S1 S2 P2"): [31, 32, NAN, NAN],
    (2.11, "E24", "S1 S5 S7 S8"): [31, 33, 32, NAN],
}


@pytest.mark.parametrize(("version", "name", "types"), BANDS)
def test_each_signal_goes_to_its_band(read, version, name, types):
    values = range(31, 31 + len(types.split()))
    record = read(header(version, types.split()) + epoch(version, 0, {name: values}))
    assert np.array_equal(record.levels_dbhz, [BANDS[version, name, types]], equal_nan=True)


def test_what_is_left_out_is_counted(read):
    body = epoch(3.04, 0, {"G05": [40, 20], "G06": [40, None], "J02": [40, 40], "S23": [40, 40]})
    with pytest.warns(InputWarning, match="left out: 1 of GPS S2W, 1 of QZSS, 1 of SBAS$"):
        read(header(3.04, ["S1C", "S2W"]) + body)


def test_a_spacecrafts_voltage_ratios_become_dbhz(read):
    record = read(header(2.2, ["S1", "SA"]) + epoch(2.2, 0, {"G05": [30, 100 * 2**0.5]}))
    assert record.cn0_dbhz == pytest.approx([40], abs=1e-3)


@given(st.sampled_from([2.11, 3.04]), st.sampled_from([0, 1, 2]), st.data())
def test_damage_never_gives_another_kind_of_error(read, version, victim, data):
    files = [observations(version), navigation(4.01, NAMES[:2]), sp3(NAMES[2:])]
    at = data.draw(st.integers(0, len(files[victim])))
    junk = data.draw(st.text("0123456789 .-+>*DEGPe\n²", max_size=6))
    files[victim] = files[victim][:at] + junk + files[victim][at + data.draw(st.integers(0, 90)) :]
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(InputError):
        assert np.isfinite(read(*files).sight).all()
