import gzip
import struct

import pytest

from boresight import formats
from boresight.core.errors import InputError, InputWarning
from boresight.core.observations import WEEK_MS
from support.records import START_MS, plain, record


def packed(tow_s, sky=None):
    """One record from `{prn: (snr_tenths, el_mrad, az_mrad)}`."""
    sky = sky or {5: (450, 500, 1000)}
    fields = [value for prn in range(1, 33) for value in sky.get(prn, (0, 0, 0))]
    return struct.pack("<HI96HH", 0x5555, tow_s, *fields, 0xAAAA)


@pytest.fixture
def read(tmp_path):
    def read(content, name="15340123.gps"):
        (tmp_path / name).write_bytes(content)
        return plain(formats.read(tmp_path / name))

    return read


def seconds(epochs):
    return [time_ms // 1000 - 1534 * 604_800 for time_ms, _ in epochs]


def test_dbhz_with_a_weak_satellite_the_zenith_and_a_negative_elevation(read):
    sky = {
        1: (451, 1571, 0),
        7: (0, 5, 5),
        9: (400, 0, 0),
        10: (400, 2000, 5),
        32: (120, 65036, 6283),
    }
    assert read(packed(7400, sky)) == [
        (1534 * WEEK_MS + 7_400_000, {"G01": (0, 90, 45.1), "G32": (359.99, -28.65, 12)})
    ]


def test_amu_with_one_wild_level(read):
    content = b"".join(packed(7400 + step, {5: (100, 500, step)}) for step in range(80))
    epochs = read(content + packed(7480, {5: (450, 500, 1)}))
    assert (epochs[0][1], epochs[-1][1]) == ({"G05": (0, 28.65, 47)}, {})


@pytest.mark.parametrize(("tenths", "counts"), [(100, [2, 2, 1]), (450, [2, 2, 2])])
def test_only_amu_records_go_stale(read, tenths, counts):
    skies = [(step, {1: (tenths, 5, 5), 2: (tenths, 5, step)}) for step in (0, 89, 90)]
    assert [
        len(sky) for _, sky in read(b"".join(packed(7400 + s, sky) for s, sky in skies))
    ] == counts


def test_damaged_records_are_skipped_and_counted(read):
    parts = [packed(7400 + step) for step in range(9)]
    parts[0] = parts[0][77:]
    parts[2] = parts[2][:-1] + b"\0"
    parts[4] = packed(7404 + (1 << 19))
    parts[6] = parts[6][:120]
    parts[8] = parts[8][:10]
    with pytest.warns(InputWarning, match="damaged records skipped: 5 of 9"):
        assert seconds(read(b"".join(parts))) == [7401, 7403, 7405, 7407]


def test_records_that_straddle_the_readers_chunks(read):
    with pytest.warns(InputWarning, match="skipped: 1 of 5001"):
        assert seconds(read(b"x" + b"".join(map(packed, range(5000))))) == list(range(5000))


@pytest.mark.parametrize(
    "name", ["15349999.gps", "153410079.GPS", "Copy of 153410000 (2).bin", "15349999_1.gps.gz"]
)
def test_the_week_is_in_the_name_and_runs_on_past_its_end(read, name):
    content = packed(604_799) + packed(0) + packed(1)
    content = gzip.compress(content) if name.endswith(".gz") else content
    assert seconds(read(content, name)) == [604_799, 604_800, 604_801]


def test_a_file_made_just_before_a_weeks_end(read):
    assert seconds(read(packed(3), "153410079.gps")) == [604_803]


def test_a_renamed_file_has_week_0_unless_gzip_kept_its_name(read, tmp_path):
    with pytest.warns(InputWarning, match="week is unknown"):
        assert read(packed(7400), "rooftop.gps")[0][0] == 7_400_000
    with gzip.open(tmp_path / "15340123.gps.gz", "wb") as file:
        file.write(packed(7400))
    assert seconds(read((tmp_path / "15340123.gps.gz").read_bytes(), "rooftop.gz")) == [7400]


def test_less_than_a_record_is_truncated(read):
    with pytest.raises(InputError, match="truncated"):
        read(packed(7400)[:150])


def test_writing(tmp_path):
    formats.write(tmp_path / "23005760.gps", record((START_MS, {"G32": (57.3, -28.65, 45.06)})))
    assert (tmp_path / "23005760.gps").read_bytes() == packed(345_600, {32: (451, 65036, 1000)})


def test_writing_in_amu_stays_under_30(tmp_path):
    sky = {"G01": (57.3, 28.65, 47), "G02": (57.3, 28.65, 60)}
    formats.write(tmp_path / "23005760.gps", record((START_MS, sky)), amu=True)
    expected = packed(345_600, {1: (100, 500, 1000), 2: (299, 500, 1000)})
    assert (tmp_path / "23005760.gps").read_bytes() == expected


def test_writing_warns_of_all_that_is_lost(tmp_path):
    sky = {"G01": (10, 20, 25), "E01": (10, 20, 40)}
    with pytest.warns(InputWarning) as caught:
        formats.write(tmp_path / "out.gps", record((START_MS, sky), (START_MS + 500, sky)))
    said = " ".join(str(warning.message) for warning in caught)
    for part in ("23005760.gps", "2 of 4 observations (Galileo)", "left out: 1", "as AMU"):
        assert part in said


def test_a_card_gives_its_full_log_and_else_its_gps_files_in_order(tmp_path):
    folder = tmp_path / "gpslog"
    folder.mkdir()
    for name, tow_s in ("153410000.GPS", 600_000), ("15349999.gps", 599_940), ("15350000.gps", 0):
        (folder / name).write_bytes(packed(tow_s))
    (folder / "._15349999.gps").write_bytes(b"macOS")
    (folder / "15350001.gps").touch()
    for path in tmp_path, folder:
        with pytest.warns(InputWarning, match="15350001.gps: the file is empty"):
            assert seconds(plain(formats.read(path))) == [599_940, 600_000, 604_800]
    with pytest.raises(InputError, match="no epochs of receiver B"):
        formats.read(tmp_path, receiver=1)

    logged = [(START_MS, {"E01": (10, 20, 40)})]
    formats.write(folder / "0000001.bsl", record(*logged))
    assert plain(formats.read(tmp_path)) == logged
