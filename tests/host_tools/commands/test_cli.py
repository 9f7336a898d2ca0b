import json
import os
import shutil
import subprocess
import sys

import pytest

from boresight.commands.cli import COMMANDS, main


@pytest.fixture(autouse=True)
def sky(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "-o", "sky.csv", "--minutes", "0.1", "--attitude", "350,60"]) == 0
    capsys.readouterr()


@pytest.fixture
def answer(capsys):
    def run(line):
        assert main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def process(*words, **options):
    words = [sys.executable, "-m", "boresight", *words]
    return subprocess.run(words, stderr=subprocess.PIPE, check=False, **options)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_commands_help_has_an_example(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert f"example:\n  boresight {name}" in capsys.readouterr().out


def test_a_value_may_start_with_a_minus_sign(answer):
    assert answer("solve sky.csv --truth -10,60") == answer("solve sky.csv --truth 350,60")
    south = "simulate -o south.csv --minutes 0.1 --site"
    assert answer(f"{south} -33.9,-18.4") == answer(f"{south}=-33.9,-18.4")


def test_inputs_may_stand_between_options(answer):
    assert answer("compare sky.csv --epochs 3 sky.csv") == answer(
        "compare sky.csv sky.csv --epochs 3"
    )


@pytest.mark.parametrize(
    "line",
    [
        "a b --attitude 0,90 -160,45",
        "a --attitude 0,90 b --attitude 200,45",
        "--attitude 0,90 200,45 a b",
        "a b --attitude=0,90 --attitude 200,45",
    ],
)
def test_calibrate_pairs_inputs_and_attitudes_in_any_layout(line, monkeypatch):
    seen = []
    monkeypatch.setattr("boresight.commands.calibrate.run", lambda given: seen.append(given) or 0)
    main(["calibrate", *line.split(), "-o", "antenna.json"])
    assert [path.name for path in seen[0].inputs] == ["a", "b"]
    assert seen[0].attitude == [(0, 90), (200, 45)]


def test_a_name_with_a_leading_dash_follows_two_dashes():
    shutil.copy("sky.csv", "./-sky.csv")
    assert main(["solve", "--", "-sky.csv"]) == 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["solve", ""], "the name is empty"),
        (["replay", "sky.csv", "-o", ""], "the name is empty"),
        (["diff", "sky.csv", "--port", "a0"], "--port needs --engine board"),
        (["survey", "sky.csv", "--receiver", "c"], "'c' is not A or B"),
        (["--json", "solve"], "required: COMMAND"),
    ],
)
def test_bad_usage_names_its_cause(words, cause, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(words)
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("name", ["survey", "report", "convert"])
@pytest.mark.parametrize("letter", "bB")
def test_the_receiver_is_chosen_in_either_case(name, letter, capsys):
    assert main([name, "sky.csv", "-o", "out.csv", "--receiver", letter]) == 2
    assert "receiver B" in capsys.readouterr().err


def test_convert_and_report_print_json(answer):
    assert answer("convert sky.csv -o sky.nmea --epochs 4")["epochs"] == 4
    assert "north" in answer("report sky.csv")["where"]


def test_solve_says_why_nothing_was_solved(tmp_path, capsys):
    (tmp_path / "one.csv").write_text("week,tow,sv,az_deg,el_deg,cn0_dbhz\n2300,1,G05,10,40,45\n")
    assert main(["solve", "one.csv"]) == 0
    assert "needs four usable satellites" in capsys.readouterr().out


def test_a_file_in_place_of_the_outputs_folder_is_named_as_the_cause(capsys):
    assert main(["solve", "sky.csv", "-o", "sky.csv/out.csv"]) == 2
    assert "its folder's name is a file's" in capsys.readouterr().err


def test_a_closed_pipe_is_no_error(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    reading, writing = os.pipe()
    os.close(reading)
    done = process("solve", "sky.csv", stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_name_that_the_console_cannot_show_is_escaped(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    done = process("convert", "sky.csv", "-o", "空.csv", stdout=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"\\u7a7a.csv" in done.stdout


@pytest.mark.parametrize(
    "name", ["card/GPSLOG/23000001.gps", "card/antenna.json", "screens/my.png"]
)
def test_replay_spares_files_put_among_its_results(name, tmp_path, capsys):
    words = ["replay", "sky.csv", "-o", "out"]
    assert main(words) == 0
    (tmp_path / "out" / name).write_text("mine")
    assert main(words) == 2
    assert f"{name}: is not from a replay" in capsys.readouterr().err
    (tmp_path / "out" / name).unlink()
    assert main(words) == 0


@pytest.mark.skipif(sys.platform != "linux", reason="other systems' names are always Unicode")
def test_replay_takes_a_folder_whose_name_is_not_utf8(answer):
    folder = os.fsdecode(b"\xe9t\xe9")
    assert answer(f"replay sky.csv -o {folder}")["logged"] == 6


def test_a_replays_folder_points_to_its_card(tmp_path, capsys):
    (tmp_path / "out/card").mkdir(parents=True)
    assert main(["diff", "out"]) == 2
    assert "try out/card" in capsys.readouterr().err
