import json
import os
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

from boresight import antenna, formats
from boresight.commands.cli import main
from boresight.core.errors import SetupError
from boresight.engines.firmware_solver import FirmwareSolver
from boresight.simulation import Fixed, Scenario, lopsided, save, simulate

PLOTS = [
    "Attitude over time",
    "Error over time",
    "Error histogram",
    "Boresight scatter",
    "Sky plot of residuals",
    "C/N0 against off-boresight angle",
    "Measured against true angle, by satellite",
    "Firmware minus numpy",
    "Battery, gaps and resets",
]
MARKUP = "<img src=x onerror=alert(1)> & {{7*7}} $\\frac$ `é`"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.elements, self.rows, self._text, self._row = [], [], [], None
        self.feed(html)
        self.text = " ".join("".join(self._text).split())
        self.plots = [attributes.get("alt") for tag, attributes in self.elements if tag == "img"]

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        if tag == "tr":
            self._row = []

    def handle_endtag(self, tag):
        if tag == "tr":
            self.rows.append(self._row)
            self._row = None

    def handle_data(self, data):
        self._text.append(data)
        if self._row is not None and data.strip():
            self._row.append(data)


def report(source, *words):
    target = source.with_name("report.html")
    assert main(["report", str(source), "-o", str(target), *words]) == 0
    return Page(target.read_text("utf-8"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A report whose record, truth and antenna all have names that look like markup."""
    folder = tmp_path_factory.mktemp("report")
    name = "a & b {{7}}" if os.name == "nt" else MARKUP
    save(Scenario(minutes=60, rate_hz=0.05, pointing=Fixed(200, 45)), folder / f"{name}.csv")
    (folder / "antenna.json").write_bytes(replace(antenna.load(), name=f"</span>{MARKUP}").dumps())
    words = ["--truth", f"{folder / name}.truth.csv", "--antenna", str(folder / "antenna.json")]
    report(folder / f"{name}.csv", *words)
    (folder / f"{name}.csv").rename(folder / "sky.csv")
    return folder


@pytest.fixture
def short():
    return next(simulate(Scenario(minutes=1))).observations


def test_the_page_needs_nothing_else_and_has_every_plot(folder):
    page = Page((folder / "report.html").read_text("utf-8"))
    assert page.plots == PLOTS
    links = [a[key] for _, a in page.elements for key in ("src", "href") if key in a]
    assert all(link.startswith(("data:image/png", "#")) for link in links)
    assert page.text.index("The antenna points south") < page.text.index(PLOTS[0])
    assert "agree on all 180 epochs" in page.text


def test_the_table_gives_the_figures_that_solve_gives(folder, capsys):
    rows = {row[0]: row[1:] for row in Page((folder / "report.html").read_text("utf-8")).rows}
    assert list(rows)[:3] == ["Band", "L1", "Method"] and len(rows) == 3 + 7
    for name, words in {
        "thesis: none": "--method thesis --corrections none",
        "thesis: + pattern, path": "--method thesis --corrections weights,pattern,path",
        "vector-sum": "--method vector-sum",
        "likelihood": "",
    }.items():
        main(["solve", str(folder / "sky.csv"), "--truth", "200,45", "--json", *words.split()])
        summary = json.loads(capsys.readouterr().out)
        keys = ("mean_deg", "rms_deg", "p90_deg", "max_deg", "sigma_deg", "satellites")
        shown = [float(cell) for cell in rows[name][:6]]
        assert shown == pytest.approx([summary[key] for key in keys], abs=0.051)


def test_a_real_browser_shows_the_plots_and_takes_names_as_text(folder, tmp_path):
    names = ("chromium", "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    if not browser:
        pytest.skip("no Chromium or Chrome on PATH")
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update", "--hide-scrollbars"),
        f"--user-data-dir={tmp_path / 'profile'}",
        f"--screenshot={tmp_path / 'page.png'}",
        *("--window-size=1060,5000", "--dump-dom"),
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]
    command = [browser, *flags, (folder / "report.html").as_uri()]
    page = Page(subprocess.run(command, capture_output=True, timeout=120).stdout.decode())
    assert page.plots == PLOTS
    assert f"“</span>{MARKUP}”" in page.text
    assert os.name == "nt" or f"Attitude report on {MARKUP}.csv" in page.text

    # Only the plots are blue, so a picture that failed to load would leave a long stretch without.
    red, _, blue = np.asarray(Image.open(tmp_path / "page.png").convert("RGB"), int).T
    blue_rows = np.flatnonzero((blue - red > 60).any(axis=0))
    assert blue_rows[-1] - blue_rows[0] > 3000
    assert np.diff(blue_rows).max() < 800


def test_a_card_shows_its_battery_its_damage_and_the_boards_own_solutions(tmp_path):
    save(Scenario(minutes=2), tmp_path / "sky.nmea")
    replay = ["replay", str(tmp_path / "sky.nmea"), "-o", str(tmp_path), "--method", "thesis"]
    assert main(replay) == 0
    log = next((tmp_path / "card").rglob("*.bsl"))
    content = log.read_bytes()
    log.write_bytes(content[: len(content) // 2] + content[len(content) * 6 // 10 : -3000])
    page = report(tmp_path / "card")
    assert page.plots == PLOTS
    assert "with the thesis method" in page.text
    assert "The solutions that the board logged" in page.text
    assert "holds no battery voltage" not in page.text
    assert {"reset", "damage", "gap"} <= {cell for row in page.rows for cell in row}


def test_a_wrong_firmware_and_a_gap_are_told_at_the_top(tmp_path, short, monkeypatch):
    solve = FirmwareSolver.solve

    def mirrored(self, block):
        solved = solve(self, block)
        return replace(solved, boresight=solved.boresight * [1, 1, -1])

    monkeypatch.setattr(FirmwareSolver, "solve", mirrored)
    formats.write(tmp_path / "a.csv", short.epochs(np.r_[:20, 40:60]))
    page = report(tmp_path / "a.csv")
    top = page.text[: page.text.index(PLOTS[0])]
    assert "The firmware disagrees" in top
    assert "gaps, damage or resets" in top
    assert "disagree on 40 of 40" in page.text
    assert page.rows[-1][1:] == ["gap", "21 s; epochs missing from receiver A: 20"]


def test_one_undated_epoch_and_no_interpreter_still_make_a_page(tmp_path, short, monkeypatch):
    def absent(*_):
        raise SetupError("no micropython on PATH")

    monkeypatch.setattr("boresight.analysis.diffing.open_solver", absent)
    formats.write(tmp_path / "a.csv", replace(short.epochs(slice(1)), time_ms=np.array([0])))
    page = report(tmp_path / "a.csv")
    assert "of an unknown week" in page.text
    assert "could not be run: no micropython on PATH" in page.text


def test_a_record_that_cannot_be_solved_says_why(tmp_path, short):
    formats.write(tmp_path / "a.csv", short.rows(np.isin(short.sv, short.sv[:2])))
    page = report(tmp_path / "a.csv", "--truth", "0,90")
    assert "No epoch could be solved" in page.text
    assert "2.0 satellites on average" in page.text


def test_the_input_is_never_overwritten(folder, capsys):
    assert main(["report", str(folder / "sky.csv"), "-o", str(folder / "sky.csv")]) == 2
    assert "input" in capsys.readouterr().err
    assert formats.identify(folder / "sky.csv") == "csv"


def test_the_mean_direction_is_the_one_that_solve_gives(tmp_path, capsys):
    """Few satellites make some epochs doubtful, so a weighted mean would differ."""
    (block,) = simulate(
        Scenario(minutes=600, rate_hz=1 / 300, pointing=Fixed(200, 20), systems="G")
    )
    formats.write(tmp_path / "a.csv", block.observations)
    page = report(tmp_path / "a.csv", "--json", "--from", "1h")
    reported = json.loads(capsys.readouterr().out)
    main(["solve", str(tmp_path / "a.csv"), "--json", "--from", "1h"])
    solved = json.loads(capsys.readouterr().out)
    assert (reported["az_deg"], reported["el_deg"]) == (solved["az_deg"], solved["el_deg"])
    assert f"{solved['az_deg']:.1f}° azimuth {solved['el_deg']:.1f}° elevation" in page.text


def test_tracking_shows_three_axes_the_pattern_each_band_and_only_a_rough_place(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    bent = lopsided(antenna.load("patch"), 2, bands=["L5"])
    (tmp_path / "two.json").write_bytes(bent.dumps())
    made = "--by-hand --minutes 2 --site 47.376543,-8.543217 --bands L1,L5,L6"
    main(["simulate", "-o", "a.csv", "--antenna", "two.json", *made.split()])
    words = ["--antenna", "two.json", "--truth", "a.truth.csv", "--motion", "a.motion.csv"]
    page = report(tmp_path / "a.csv", "--track", *words)
    capsys.readouterr()
    main(["solve", "a.csv", "--track", "--json", *words])
    solved = json.loads(capsys.readouterr().out)

    assert page.plots[:2] == ["Yaw, pitch and roll over time", "Error and sigma of each axis"]
    assert {"Pattern on L1", "Pattern on L5", "Sky plot of residuals, on L5"} <= set(page.plots)
    assert "It is lopsided: 2.0 dB" in page.text and "a gyro and a compass" in page.text
    assert f"{solved['states']['locked']} locked" in page.text
    rows = {row[0]: row[1:] for row in page.rows}
    assert float(rows["whole turn"][2]) == pytest.approx(solved["body"]["rms_deg"], abs=0.006)
    assert float(rows["tracker"][1]) == pytest.approx(solved["rms_deg"], abs=0.006)
    assert float(rows["L1"][2]) < 2 < float(rows["L5"][3]) and "left out" in rows["L6"][2]
    assert "Do not rely" not in page.text  # the cold start's guesses do not count
    assert "near 47.4° N, 8.5° W" in page.text
    assert not any(finer in page.text for finer in ("47.37", "47.38", "8.543"))
