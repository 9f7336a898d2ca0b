import gzip
import random

import pytest

from boresight import formats
from boresight.commands.cli import main
from support.records import START_MS, plain, record

SKY = {"G05": (125.16, 11.4, 34.5), "G31": (5.13, -8.6, 46.2)}
EPOCHS = [(START_MS + 1000 * step, SKY) for step in range(3)]
HEADER = b"week,tow,sv,az_deg,el_deg,cn0_dbhz\n"
ROW = b"2300,1,G05,1.00,2.00,40.00\n"


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    formats.write("in.csv", record(*EPOCHS))
    return tmp_path / "in.csv"


@pytest.mark.parametrize(
    ("name", "kind", "error"),
    [
        ("out.csv.gz", "csv", 0),
        ("new/out.NMEA", "stream", 0),
        ("out.tsip", "stream", 0),
        ("out.ubx", "stream", 0.5),
        ("23005760.gps", "gps", 0.04),
        ("out.bsl", "log", 0),
    ],
)
def test_each_format_and_back(source, name, kind, error):
    assert main(["convert", "in.csv", "-o", name]) == 0
    assert formats.identify(name) == kind
    assert plain(formats.read(name)) == [
        (time_ms, {sv: pytest.approx(values, abs=error) for sv, values in sky.items()})
        for time_ms, sky in EPOCHS
    ]


def test_whole_values_and_the_first_epochs(source):
    assert main(["convert", "in.csv", "-o", "out.nmea", "--whole", "--epochs", "1"]) == 0
    assert plain(formats.read("out.nmea")) == [
        (START_MS, {"G05": (125, 11, 34), "G31": (5, -9, 46)})
    ]


def test_several_inputs_cut_by_time_to_standard_output(source, capsys):
    formats.write("later.nmea", record((START_MS + 9000, SKY)))
    assert main(["convert", "later.nmea", "in.csv", "--from", "2s", "-o", "-"]) == 0
    written, said = capsys.readouterr()
    assert [line[:11] for line in written.split()[1::2]] == ["2300,345602", "2300,345609"]
    assert "read 2 epochs" in said


def test_motion_samples_are_written_for_the_same_time(source, capsys):
    rows = "".join(f"2300,{345_600 + step / 2},1,2,3\n" for step in range(6))
    source.with_name("gyro.csv").write_text("week,tow,gx_dps,gy_dps,gz_dps\n" + rows, "utf-8")
    words = ["-o", "out.csv", "--motion-output", "m.csv", "--from", "1s"]
    assert main(["convert", "in.csv", "gyro.csv", *words]) == 0
    [samples] = formats.read_motion_blocks("m.csv")
    assert list(samples.time_ms - START_MS) == [1000, 1500, 2000, 2500]
    assert main(["convert", "in.csv", *words]) == 2
    assert "holds no motion samples" in capsys.readouterr().err


def test_the_firmwares_parsers_give_the_same_file(source):
    assert main(["convert", "in.csv", "-o", "out.csv", "--engine", "micropython"]) == 0
    assert source.with_name("out.csv").read_bytes() == source.read_bytes()


def test_what_a_format_cannot_hold_is_said(source, capsys):
    formats.write("mixed.csv", record((START_MS, {**SKY, "E01": (1, 2, 40)})))
    assert main(["convert", "mixed.csv", "-o", "23005760.gps"]) == 0
    assert "warning: a .gps file has no place for 1 of 3 observations" in capsys.readouterr().err
    assert main(["convert", "mixed.csv", "-o", "out.ubx"]) == 0
    assert "rounded" in capsys.readouterr().err
    crowded = {f"{system}{number:02d}": (1, 2, 40) for system in "GRE" for number in range(1, 23)}
    formats.write("crowded.csv", record((START_MS, crowded)))
    assert main(["convert", "crowded.csv", "-o", "out.bsl"]) == 0
    assert "64 strongest; left out: 2" in capsys.readouterr().err
    formats.write("galileo.csv", record((START_MS, {"E01": (1, 2, 40)})))
    assert main(["convert", "galileo.csv", "-o", "out.tsip"]) == 2
    assert not source.with_name("out.tsip").exists()


BAD = {
    "no such file": None,
    "the file is empty": b"",
    "empty but for blanks": b"\xef\xbb\xbf\r\n",
    "unknown format": random.Random(1).randbytes(200_000),
    "no rows of data": HEADER,
    "line 3: expected 6 cells, not 3: the line is truncated": HEADER + ROW + b"2300,2,G",
    "truncated: the gzip data ends early": gzip.compress(HEADER + ROW * 9)[:-12],
    "damaged gzip data": gzip.compress(HEADER + ROW)[:-8] + bytes(8),
    "every sentence is truncated": b"$GPGSV,3,1,12,18,81",
    "a zip archive, but truncated": b"PK\x03\x04",
    "is an attitude CSV": b"week,tow,az_deg,el_deg\n1,2,3,4\n",
    "is an orbit file": b"#cP2020  6 25  0  0  0.00000000\n",
    "line 1: longer than the limit": b"x" * 2_000_000,
    "32 MB of blanks": HEADER + b"\n" * 34_000_000,
    "times its size": gzip.compress(HEADER) + gzip.compress(ROW * 200_000) * 400,
}


@pytest.mark.parametrize("cause", BAD)
def test_bad_input_gets_one_line_and_spares_the_output(source, capsys, cause):
    if BAD[cause] is not None:
        source.with_name("bad").write_bytes(BAD[cause])
    before = source.read_bytes()
    assert main(["convert", "bad", "-o", "in.csv"]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith("boresight: bad: ")
    assert cause in line
    assert source.read_bytes() == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("in.csv -o ./in.csv", "is an input too"),
        ("card -o card/GPSLOG/23005760.gps", "is an input too"),
        ("in.csv -o out.xlsx", "the extension chooses the format"),
        ("in.csv -o in.csv/out.csv", "cannot be written"),
        ("in.csv -o out.csv --receiver b", "only the full log holds receiver B"),
        ("in.csv -o out.csv --amu", "only a .gps file"),
        ("empty -o out.csv", "no .bsl or .gps logs"),
    ],
)
def test_bad_usage(source, capsys, words, cause):
    formats.write("card/GPSLOG/23005760.gps", record(*EPOCHS))
    source.with_name("empty").mkdir()
    assert main(["convert", *words.split()]) == 2
    assert cause in capsys.readouterr().err
