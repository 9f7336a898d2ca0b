import sys

import pytest

from boresight.core.errors import InputError
from boresight.hardware.documents import Documents, read_settings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_settings_file_is_read_as_editors_save_it(tmp_path, encoding, ending):
    path = tmp_path / "settings.txt"
    path.write_bytes(f"Rate_Hz\xa0= 5{ending}raw_log = yes".encode(encoding))
    assert read_settings(path) == b"Rate_Hz = 5\nraw_log = yes"
    assert "core.settings" not in sys.modules


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# 90°\nrate_hz = 11\nx\n", "line 2: rate_hz = 11: expected a whole number from 1 to 10"),
        ("colour = \x1b[31m", "colour = \\x1b[31m: no such setting"),
        ("version = 2", "from 1 to 1"),
        ("mount_a = 0,90\nmount_b = 90,85", "too nearly parallel"),
        ("#" * 25000, "limit of 24,576 bytes"),
        ("", "is empty"),
    ],
)
def test_a_bad_file_is_refused_before_a_board_is_looked_for(command, tmp_path, text, message):
    path = tmp_path / "settings.txt"
    path.write_text(text, "utf-8")
    said = command("flash", "--settings", path, status=2)
    assert message in said and str(path) in said and said.count("\n") == 1


def test_single_settings_replace_their_lines_and_are_checked():
    kept = {"settings.txt": b"Method = thesis\r\n# method = note\r\ncontrast = 1"}
    files = Documents(changes={"method": "vector-sum"}).over(kept)
    assert files["settings.txt"] == b"# method = note\ncontrast = 1\nmethod = vector-sum\n"
    with pytest.raises(InputError, match="expected one of"):
        Documents(changes={"method": "best"}).over(kept)


@pytest.mark.parametrize("name", ["settings.txt", "antenna.json", "antenna_b.json"])
def test_a_bad_file_on_the_board_is_kept_with_a_warning(name):
    with pytest.warns(UserWarning, match=f"the board's {name}"):
        assert Documents().over({name: b"{"})[name] == b"{"
