"""A program written against a release keeps working. Each folder here describes one release."""

import importlib
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from boresight._moved import MOVED
from boresight.commands.cli import main
from support.surface import members, parameters

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.txt"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def takes(new, old):
    """Whether every call that suited the old parameters suits the new ones."""
    positional = [name for name in old if not name.startswith("*")]
    in_place = all(now in (then, f"{then}=") for then, now in zip(positional, new, strict=False))
    by_name = {name.lstrip("*") for name in new}
    named = positional if "*..." in new else old
    kept = all({name.lstrip("*"), name.lstrip("*") + "="} & by_name for name in named)
    known = {name.strip("*=") for name in old}
    optional = all(name.endswith(("=", "...")) or name.lstrip("*") in known for name in new)
    return in_place and kept and optional


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        ("a b= *c=", True),
        ("a= b= c= *d=", True),
        ("a b= *...", True),
        ("a b *c=", False),
        ("a x= b= *c=", False),
        ("a b=", False),
        ("a b= *c= *d", False),
        ("a *b= *c=", False),
    ],
)
def test_the_rule_for_parameters(new, fits):
    assert takes(new.split(), ["a", "b=", "*c="]) == fits


@each_release
def test_every_name_is_there_and_takes_the_same_arguments(release):
    broken = []
    for line in (release / "names.txt").read_text("utf-8").splitlines():
        if not line.startswith(" "):
            module = importlib.import_module(line)
            continue
        name, member, listed = re.fullmatch(r" +(\w+)(?:\.(\w+))?(?:\((.*)\))?", line).groups()
        if not hasattr(module, name) or (member and member not in members(getattr(module, name))):
            broken.append(f"{module.__name__}:{line} is gone")
        elif listed is not None:
            thing = getattr(module, name)
            new = parameters(getattr(thing, member) if member else thing)
            if new is None or not takes(new, listed.split()):
                broken.append(f"{module.__name__}:{line} takes {new}")
    assert not broken, "\n".join(broken)


def test_an_old_path_gives_the_very_module():
    for old, new in MOVED.items():
        if ":" not in old:
            found = importlib.import_module(f"boresight.{old}")
            assert found is importlib.import_module(f"boresight.{new}")
            assert found.__name__ == found.__spec__.name == f"boresight.{new}"
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("boresight.formats.absent")


@pytest.mark.parametrize(
    "words",
    [
        ["-c", "import boresight.cli; boresight.cli.main(['--version'])"],
        ["-c", "from boresight import formats; print(formats.nmea.__name__)"],
        ["-c", "from boresight.orientations import write_orientations as w; print(w)"],
        ["-m", "boresight.wiring"],
    ],
)
def test_old_paths_work_in_a_fresh_interpreter(words):
    assert subprocess.run([sys.executable, *words], capture_output=True, check=True).stdout


@each_release
def test_every_flag_is_still_offered(release, capsys):
    for line in (release / "flags.txt").read_text("utf-8").splitlines():
        command, *flags = line.split()
        with pytest.raises(SystemExit, match="0"):
            main([command, "--help"])
        assert set(flags) <= set(re.findall(r"--[\w-]+", capsys.readouterr().out)), command


def keys_of(summary, prefix=""):
    for key, value in summary.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from keys_of(value, f"{prefix}{key}.")


@each_release
def test_commands_give_the_same_keys_and_columns(release, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(release, "old")
    for command, keys in json.loads((release / "keys.json").read_bytes()).items():
        assert main([*command.split(), "--json"]) == 0, command
        assert set(keys.split()) <= set(keys_of(json.loads(capsys.readouterr().out))), command
    for new, old in (("a.csv", "old/attitude.csv"), ("body.csv", "old/orientation.csv")):
        now, then = (Path(name).read_text("utf-8").split()[0].split(",") for name in (new, old))
        assert now[: len(then)] == then


@each_release
def test_its_library_examples_run(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {}
    exec((release / "library.txt").read_text("utf-8"), scope)
    assert abs(scope["found"].el_deg - 60) < 3
    assert abs(scope["el_deg"].mean() - 60) < 3
    assert (tmp_path / "report.html").stat().st_size > 10_000
