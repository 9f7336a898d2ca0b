import gzip
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight import formats
from boresight.core.errors import InputError, InputWarning
from boresight.core.observations import WEEK_MS
from support.records import plain

SAMPLE = Path(__file__).with_name("cases") / "test0650.24.snr66"
TEXT = SAMPLE.read_text("utf-8")
MIDNIGHT_MS = 2304 * WEEK_MS + 172_800_000
NAN = np.nan


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("snr")

    def read(content, name=SAMPLE.name):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return formats.read(folder / name)

    return read


NAMES = {5: "G05", 112: "R12", 224: "E24", 319: "C19"}


@given(
    st.dictionaries(
        st.tuples(st.integers(0, 86_399), st.sampled_from(list(NAMES))),
        st.integers(20, 55),
        min_size=1,
    ),
    st.integers(0, 4),
)
def test_lines_in_any_order_and_of_any_width(read, levels, further):
    lines = [
        f"{sv} 20.5 100.25 {s}.0 0.005 0 {db}{' 0' * further}\n" for (s, sv), db in levels.items()
    ]
    expected = {}
    for (second, sv), level in levels.items():
        expected.setdefault(MIDNIGHT_MS + 1000 * second, {})[NAMES[sv]] = (100.25, 20.5, level)
    assert plain(read("".join(lines))) == sorted(expected.items())


@pytest.mark.filterwarnings("ignore:.*left out")
def test_each_level_goes_to_its_band(read):
    record = read("".join(f"{sv} 20 100 0 0 36 41 42 45 47 48\n" for sv in NAMES))
    expected = [[41, 42, 45, NAN], [41, 42, NAN, NAN], [41, 47, 45, 36], [42, 47, 45, 36]]
    assert np.array_equal(record.levels_dbhz, expected, equal_nan=True)


def test_semi_codeless_l2_and_unknown_satellites_are_counted(read):
    with pytest.warns(InputWarning, match="1 of GPS S2 that is semi-codeless, 1 of unknown sat"):
        assert read("5 20 100 0 0 0 41 25\n401 20 100 0 0 0 41 0\n").bands == ("L1",)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(TEXT.encode()),
        "% satellite elevation\n\n" + TEXT.rstrip(),
        "\n".join(";".join(line.split()).replace(".", ",") for line in TEXT.splitlines()),
        "\n".join(",".join(line.split()) for line in TEXT.splitlines()),
    ],
)
def test_as_people_save_it(read, content):
    assert plain(read(content)) == plain(formats.read(SAMPLE))


def test_a_renamed_or_cut_file_is_read_with_a_warning(read):
    with pytest.warns(InputWarning, match="the date is unknown"):
        assert list(read(TEXT, "levels.txt").time_ms) == [43_200_000, 43_230_000]
    with pytest.warns(InputWarning, match="line 4, the last, is unfinished"):
        assert list(read(TEXT[:-33]).counts) == [2, 1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("5 20 100\n", "line 5: expected 7 to 11 numbers"),
        ("5 120 10 0 0 0 41\n", "line 5: elevation is 120"),
    ],
)
def test_a_refusal_names_its_line(read, line, cause):
    with pytest.raises(InputError, match=cause):
        read(TEXT + line)
