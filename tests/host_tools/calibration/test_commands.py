import json

import pytest

from boresight import antenna, formats
from boresight.commands.cli import main
from support.skies import sky


@pytest.fixture(autouse=True)
def records(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    formats.write("level.csv", [sky(hours=4, epochs=50)[0]])
    formats.write("tilted.csv", [sky((120, 50), hours=4, epochs=50)[0]])


@pytest.mark.parametrize("attitudes", ["0,90 120,50", "0,90 --attitude 120,50"])
def test_calibrate_writes_a_file_and_says_what_to_expect(attitudes, capsys):
    assert main(f"calibrate level.csv tilted.csv --attitude {attitudes} -o roof.json".split()) == 0
    written, printed = antenna.load("roof.json"), capsys.readouterr()
    assert (written.name, written.source) == ("roof", "level.csv, tilted.csv")
    assert "measured apart" in printed.out and "° RMS" in printed.out
    assert "check the attitude" not in printed.err


def test_survey_prints_one_object_and_warns_beside_it(capsys):
    assert main(["survey", "tilted.csv", "--json", "-o", "a.json", "--name", "mast"]) == 0
    printed = capsys.readouterr()
    found = json.loads(printed.out)
    assert (found["az_deg"], found["el_deg"]) == pytest.approx(
        (120, 50), abs=2 * found["sigma_deg"]
    )
    assert found["sigma_deg"] < 5 and "warning: thin coverage" in printed.err
    assert antenna.load("a.json").name == "mast"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("calibrate level.csv tilted.csv --attitude 0,90 -o old.json", "one --attitude for each"),
        ("calibrate level.csv --attitude 0,90 -o level.csv", "is an input too"),
        ("calibrate absent.csv --attitude 0,90 -o old.json", "no such file"),
        ("survey level.csv -o ./level.csv", "is an input too"),
        ("survey short.csv -o old.json", "at least 10 are needed"),
    ],
)
def test_bad_use_gets_one_line_and_loses_nothing(line, cause, tmp_path, capsys):
    formats.write("short.csv", [formats.read("level.csv").epochs(slice(3))])
    (tmp_path / "old.json").write_text("good")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(line.split()) == 2
    message = capsys.readouterr().err
    assert cause in message and message.count("\n") == 1
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
