import gzip
import os
import shutil
from pathlib import Path

import pytest

from boresight.core.errors import InputError, InputWarning
from boresight.formats import files


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
)
def test_text_in_any_encoding(tmp_path, encoding):
    (tmp_path / "a").write_bytes("name = Süd\r\nx\ry\n".encode(encoding))
    assert files.read_text(tmp_path / "a") == "name = Süd\nx\ny\n"


def test_a_document_past_its_limit(tmp_path):
    (tmp_path / "a").write_bytes(gzip.compress(b"x" * 101))
    with pytest.raises(InputError, match="limit of 100 bytes"):
        files.read_text(tmp_path / "a", limit_bytes=100)


def test_the_limit_on_decompressed_size(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_DECOMPRESSED_BYTES", 100)
    (tmp_path / "a").write_bytes(gzip.compress(b"x" * 101))
    with pytest.raises(InputError, match="GB decompressed"):
        files.read_text(tmp_path / "a")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_pipe_is_refused_without_waiting_on_it(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="pipe or a device"):
        files.read_text(tmp_path / "pipe")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), files.output(tmp_path / "a") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_write_keeps_links_and_permissions(tmp_path):
    (tmp_path / "a").touch(0o640)
    (tmp_path / "link").symlink_to("a")
    with files.output(tmp_path / "link") as file:
        file.write(b"new")
    assert (tmp_path / "a").read_text() == "new"
    assert (tmp_path / "a").stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("name", ["good.rnx", "orbits.rnx", "rolled-over.nmea", "one-file.zip"])
def test_a_result_never_replaces_a_recording(tmp_path, name):
    shutil.copyfile(Path(__file__).with_name("cases") / name, tmp_path / "a.csv")
    with pytest.raises(InputError, match="must not be replaced"):
        files.guard_result(tmp_path / "a.csv", ".csv")
    with pytest.raises(InputError, match="must not be replaced"):
        files.guard_record(tmp_path / "a.csv", [])


@pytest.mark.filterwarnings("error")
def test_a_result_may_replace_a_result_but_not_an_input(tmp_path):
    for name, text in {"a.csv": "week,tow,az_deg,el_deg\n1,2,3,4\n", "a.json": "{}"}.items():
        (tmp_path / name).write_text(text, "utf-8")
        files.guard_result(tmp_path / name, Path(name).suffix, [None, "sap", tmp_path])
        with pytest.raises(InputError, match="is an input too"):
            files.guard_result(tmp_path / name, ".csv", [str(tmp_path / name)])


def test_an_extension_that_promises_another_format(tmp_path):
    with pytest.warns(InputWarning, match="will hold CSV"):
        files.guard_result(tmp_path / "day2.NMEA.gz", ".csv")
