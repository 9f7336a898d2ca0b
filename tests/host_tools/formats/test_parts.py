"""Records in several files, folders and archives, and the part of one between two times."""

import bz2
import gzip
import io
import lzma
import shutil
import zipfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight import formats
from boresight.core.errors import InputError, InputWarning
from boresight.core.observations import WEEK_MS
from boresight.formats import files
from boresight.formats.joining import joined
from boresight.formats.window import epochs_between
from support.records import START_MS, plain, record

CASES = Path(__file__).with_name("cases")
HEADER = b"week,tow,sv,az_deg,el_deg,cn0_dbhz\n"
TABLE = HEADER + b"2300,1,G05,1,2,40\n"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return packed.getvalue()


def seconds(*steps, sky=None):
    return record(*((START_MS + 1000 * step, sky or {"G05": (1, 2, 40)}) for step in steps))


def steps_of(blocks):
    return [(time_ms - START_MS) // 1000 for block in blocks for time_ms in block.time_ms.tolist()]


PACKINGS = {
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zip": lambda data: zipped({"in/a": data, "__MACOSX/in/._a": b"x"}),
    "zip of gzip": lambda data: zipped({"a.gz": gzip.compress(data)}),
    "gzip twice": lambda data: gzip.compress(gzip.compress(data)),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_each_packing_is_read_within_the_limits(tmp_path, packing, monkeypatch):
    path = tmp_path / "a"
    path.write_bytes(PACKINGS[packing](TABLE))
    assert formats.read(path).cn0_dbhz.tolist() == [40]
    path.write_bytes(PACKINGS[packing](TABLE + b"\n" * 3_000_000))
    monkeypatch.setattr(files, "EXPANSION_GRACE_BYTES", 0)
    with pytest.raises(InputError, match="over 200 times its size"):
        formats.read(path)
    monkeypatch.setattr(files, "MAX_DECOMPRESSED_BYTES", 20)
    with pytest.raises(InputError, match="GB decompressed"):
        formats.read(path)


@given(st.sampled_from(list(PACKINGS)), st.data())
def test_damaged_packing_is_refused_or_harmless(tmp_path_factory, packing, data):
    packed = bytearray(PACKINGS[packing](TABLE))
    packed[data.draw(st.integers(0, len(packed) - 1))] ^= data.draw(st.integers(1, 255))
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(packed[: data.draw(st.sampled_from([None, -9]))])
    try:
        levels = formats.read(path).cn0_dbhz.tolist()
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert levels == [40]


def test_a_workbook_is_not_taken_for_an_archive(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(zipped({"[Content_Types].xml": "", "xl/workbook.xml": ""}))
    with pytest.raises(InputError, match="save it as CSV"):
        formats.read(tmp_path / "a.xlsx")


SKIES = st.dictionaries(st.sampled_from(["G01", "E02", "C03"]), st.just((1.0, 2.0, 40.0)))


@given(st.lists(st.dictionaries(st.integers(0, 8), SKIES), min_size=1))
def test_parts_join_in_any_order_and_with_any_overlap(parts):
    expected = {}
    for part in parts:
        for time_ms, sky in part.items():
            expected.setdefault(time_ms, {}).update(sky)
    blocks = list(joined("a", [record(*part.items()) for part in parts]))
    assert [epoch for block in blocks for epoch in plain(block)] == sorted(expected.items())
    assert sum(len(block.sv) for block in blocks) == sum(map(len, expected.values()))


def test_several_inputs_of_any_formats(tmp_path):
    formats.write(tmp_path / "b.nmea", seconds(2, 3, 4))
    formats.write(tmp_path / "a.csv.gz", seconds(0, 1, 2, 9))
    for paths in [tmp_path / "b.nmea", tmp_path / "a.csv.gz"], tmp_path, tmp_path / "?.*":
        assert steps_of(formats.read_blocks(paths)) == [0, 1, 2, 3, 4, 9]


def test_two_receivers_taken_for_one_are_noticed(tmp_path):
    formats.write(tmp_path / "a.csv", seconds(0, 1))
    formats.write(tmp_path / "b.csv", seconds(1, sky={"G05": (1, 2, 33)}))
    with pytest.warns(InputWarning, match="1 measurements come twice"):
        assert formats.read(tmp_path).cn0_dbhz.tolist() == [40, 40]


@pytest.mark.parametrize("as_zip", [False, True])
def test_a_folder_may_hold_its_orbits_and_other_files(tmp_path, as_zip):
    folder = shutil.copytree(CASES / "hourly", tmp_path / "day")
    shutil.copy(CASES / "orbits.rnx", folder)
    (folder / "antenna.json").write_text("{}", "utf-8")
    (folder / "c.rnx").write_bytes((folder / "a.rnx").read_bytes()[:200])
    source = shutil.make_archive(folder, "zip", tmp_path, "day") if as_zip else folder
    with pytest.warns(InputWarning, match=r"skipped .*c\.rnx: truncated") as said:
        assert len(formats.read(source)) == 2
    assert sum(each.category is InputWarning for each in said) == 1
    assert len(formats.read(CASES / "good.rnx", orbits=[source])) == 2


def test_a_named_input_is_never_skipped_and_nor_is_a_whole_folder(tmp_path):
    (tmp_path / "a.csv").write_bytes(TABLE)
    (tmp_path / "b.csv").write_bytes(HEADER)
    with pytest.raises(InputError, match=r"b\.csv: there is a header but no rows"):
        formats.read([tmp_path / "a.csv", tmp_path / "b.csv"])
    with pytest.raises(InputError, match="add --orbits"):
        formats.read(CASES / "hourly")


@pytest.mark.parametrize(
    ("start", "end", "steps"),
    [
        ("10m", None, [600, 1200, 7200]),
        (None, "0,5h", [0, 18, 600, 1200]),
        ("18s", "1h60min", [18, 600, 1200]),
        ("-100m", None, [1200, 7200]),
        ("1s", "-100m", [18, 600]),
        ("2024-02-08T00:00:00Z", "2024-02-08 00:15", [18, 600]),  # GPS time is 18 s ahead
        ("2024-02-08T01:00+01:00", None, [18, 600, 1200, 7200]),
        ("23:30", "0:15 UTC", [0, 18, 600]),
        ("00:15", None, [1200, 7200]),
    ],
)
def test_the_part_between_two_times(start, end, steps):
    every = [0, 18, 600, 1200, 7200]
    for blocks in [seconds(*every)], [seconds(step) for step in every]:
        assert steps_of(epochs_between("a", blocks, start, end)) == steps


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ("10", "with its unit"),
        ("8/2/2024", "such as 2024"),
        ("3h", "runs from 2024-02-07T23:59:42"),
    ],
)
def test_a_wrong_time(start, cause):
    with pytest.raises(InputError, match=cause):
        list(epochs_between("a", [seconds(0, 1)], start, None))


def test_a_rolled_over_date_in_a_table(tmp_path):
    (tmp_path / "a").write_bytes(HEADER + b"0,1,E05,1,2,40\n252,1,E05,1,2,40\n")
    with pytest.warns(InputWarning, match="1984-11-04, may have rolled over"):
        formats.read(tmp_path / "a")
    assert list(formats.read(tmp_path / "a", earliest_week=2048).time_ms // WEEK_MS) == [0, 2300]


def test_a_given_position_replaces_the_records(tmp_path):
    (tmp_path / "a").write_bytes(TABLE)
    assert formats.read(tmp_path / "a", position="45,5;350;30").position.tolist() == [
        [45.5, -10, 30]
    ]
    with pytest.raises(InputError, match="latitude runs from"):
        formats.read(tmp_path / "a", position="120,45")
