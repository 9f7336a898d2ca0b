"""Small inputs of the kinds that people bring, with the right rows in `cases/expected.tsv`."""

import csv
from pathlib import Path

import pytest

from boresight.commands.cli import main

CASES = Path(__file__).with_name("cases")
ROWS = list(
    csv.reader((CASES / "expected.tsv").read_text("utf-8").splitlines()[1:], delimiter="\t")
)
SAYS = {"moving.rnx": "moves", "cut-last-epoch.rnx": "truncated", "good.rnx": "only 5 epochs"}


def values(lines):
    cells = (line.split(",")[:6] for line in lines)
    return sorted((*map(float, row[:2]), row[2], *map(float, row[3:])) for row in cells)


@pytest.mark.parametrize(
    ("name", "words", "rows"), [(r[0], r[1], r[3]) for r in ROWS], ids=[r[0] for r in ROWS]
)
def test_each_case(name, words, rows, monkeypatch, capsys):
    monkeypatch.chdir(CASES)
    assert main(["convert", name, *(words.split() if words != "-" else []), "-o", "-"]) == 0
    written, said = capsys.readouterr()
    header, *lines = written.splitlines()
    if rows != "-":
        assert values(lines) == values(rows.split())
    if name == "l5-only.nmea":
        assert {row["cn0_dbhz"] for row in csv.DictReader([header, *lines])} == {""}
        assert all(row["cn0_l5_dbhz"] for row in csv.DictReader([header, *lines]))
    assert SAYS[name] in said if name in SAYS else "warning" not in said


@pytest.mark.parametrize(
    ("words", "says"),
    [
        ("rolled-over.nmea", "if it was recorded on 2024-03-05, add --earliest-week 2304"),
        ("zero-position.rnx --orbits orbits.rnx", "add --position LAT,LON"),
        ("good.rnx", "add --orbits FILE, with broadcast or SP3 orbits of 2024-03-05"),
    ],
)
def test_without_its_option_a_case_says_which_it_needs(words, says, monkeypatch, capsys):
    monkeypatch.chdir(CASES)
    main(["convert", *words.split(), "-o", "-"])
    assert says in capsys.readouterr().err
