import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from boresight.commands.cli import COMMANDS, main

ROOT = Path(__file__).resolve().parents[1]


def test_the_wheel_runs_the_main_job_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        assert "boresight/engines/rp2040/js/main.mjs" in wheel.namelist()

    def python(*words):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        words = [sys.executable, *words]
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert str(tmp_path) in python(
        "-c", "from boresight.core.resources import FIRMWARE as f; print(f)"
    )
    python("-m", "boresight", "simulate", "-o", "sky.nmea", "--minutes", "0.5")
    python("-m", "boresight", "replay", "sky.nmea", "-o", "out")
    assert json.loads(python("-m", "boresight", "diff", "out/card", "--json"))["epochs"] == 30
    python("-m", "boresight", "report", "out/card", "-o", "report.html")
    assert "<html" in (tmp_path / "report.html").read_text()


def test_help_imports_nothing_slow():
    source = """
import contextlib, sys
from boresight.commands.cli import COMMANDS, main
for words in [[], *([name] for name in COMMANDS)]:
    with contextlib.suppress(SystemExit):
        main([*words, "--help"])
sys.exit(", ".join({"numpy", "pandas", "matplotlib", "scipy"} & sys.modules.keys()) or 0)
"""
    done = subprocess.run([sys.executable, "-c", source], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", COMMANDS)
def test_each_commands_help_has_an_example(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert f"example:\n  boresight {name}" in capsys.readouterr().out
