import struct

import pytest

from boresight.core.errors import InputError, SetupError
from boresight.engines.rp2040 import flash, requirements

RP2040, RP2350 = 0xE48BFF56, 0xE48BFF59


def uf2(family=RP2040, address=0x10000100, blocks=1):
    head = struct.pack("<8I", 0x0A324655, 0x9E5D5157, 0x2000, address, 4, 0, blocks, family)
    return head + b"code".ljust(476, b"\0") + struct.pack("<I", 0x0AB16F30)


def test_a_uf2_lands_at_its_address(tmp_path):
    (tmp_path / "a.uf2").write_bytes(uf2())
    assert flash.read_uf2(tmp_path / "a.uf2")[0xFF:0x105] == b"\xffcode\xff"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a whole UF2"),
        (b"<html>".ljust(512), "not a whole UF2"),
        (uf2()[:300], "not a whole UF2"),
        (uf2(blocks=2), "not a whole UF2"),
        (uf2(family=RP2350), "RPI_PICO"),
        (uf2(address=0x100C0000), "RPI_PICO"),
    ],
    ids=["empty", "web-page", "cut-in-a-block", "cut-between-blocks", "pico-2", "pico-w"],
)
def test_other_files_are_refused_by_name(tmp_path, content, cause):
    (tmp_path / "a.uf2").write_bytes(content)
    with pytest.raises(InputError, match=f"a.uf2.*{cause}"):
        flash.read_uf2(tmp_path / "a.uf2")


def test_files_come_back_from_an_image():
    files = {"main.py": b"", "lib/core/queue.mpy": bytes(range(256)) * 40}
    assert flash.files_in(flash.image(bytes(640 * 1024), files)) == files


@pytest.fixture
def bare(tmp_path, monkeypatch):
    """A machine with nothing installed. Returns a function that installs a stand-in program."""
    monkeypatch.setattr(requirements, "CACHE", tmp_path / "cache")
    monkeypatch.setattr(requirements, "UF2_URL", (tmp_path / "site" / "pico.uf2").as_uri())
    monkeypatch.setenv("PATH", f"{tmp_path}")
    monkeypatch.delenv("BORESIGHT_UF2", raising=False)

    def program(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\nPATH=/usr/bin:/bin\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return program


def test_each_missing_thing_is_named_with_the_way_to_get_it(bare, tmp_path, monkeypatch):
    def complaint(step):
        with pytest.raises(SetupError) as raised:
            step()
        assert "\n" not in str(raised.value)
        return str(raised.value)

    assert "install Node.js 18" in complaint(requirements.find)
    bare("node", "echo v16.20.0")
    assert "v16.20.0 is too old" in complaint(requirements.install)
    bare("node", "echo v20.1.0")
    assert "python -m boresight.engines.rp2040" in complaint(requirements.find)
    assert "npm is needed" in complaint(requirements.install)
    bare("npm", "echo 'npm error offline' >&2; exit 1")
    assert "npm error offline" in complaint(requirements.install)
    bare("npm", 'at="$3/node_modules/rp2040js/dist/esm"; mkdir -p "$at"; touch "$at/index.js"')
    assert "could not fetch the Pico's image" in complaint(requirements.install)
    assert "BORESIGHT_UF2" in complaint(requirements.find)

    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "pico.uf2").write_bytes(b"<html>")
    assert "not a whole UF2" in complaint(requirements.install)
    (tmp_path / "site" / "pico.uf2").write_bytes(uf2())
    assert requirements.install().uf2.read_bytes() == uf2()

    monkeypatch.setenv("BORESIGHT_UF2", str(tmp_path / "absent.uf2"))
    assert "names no file" in complaint(requirements.find)
    monkeypatch.setenv("BORESIGHT_UF2", str(tmp_path / "site" / "pico.uf2"))
    assert requirements.find().uf2 == tmp_path / "site" / "pico.uf2"
