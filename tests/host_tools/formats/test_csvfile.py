import gzip
import random
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight import formats
from boresight.core.errors import InputError, InputWarning
from boresight.formats import sorting, tables
from support.records import START_MS, plain, record

CLEAN = """\
week,tow,sv,az_deg,el_deg,cn0_dbhz
2300,345600,E24,5.13,-8.60,36.25
2300,345600,G05,125.16,11.40,34.50
2300,345600,S31,200.00,30.00,41.00
2300,345600.5,G05,125.17,11.41,35.00
2300,345630,R12,359.99,90.00,48.00
"""
HEADER, *ROWS = CLEAN.splitlines()
EXPECTED = [
    (START_MS, {"E24": (5.13, -8.6, 36.25), "G05": (125.16, 11.4, 34.5), "S31": (200, 30, 41)}),
    (START_MS + 500, {"G05": (125.17, 11.41, 35)}),
    (START_MS + 30_000, {"R12": (359.99, 90, 48)}),
]


def each_line(change):
    return "".join(f"{change(line)}\n" for line in CLEAN.splitlines())


SAVED_AS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")
    },
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "zeros stripped, no last newline": CLEAN.replace(".00", "").replace("0\n", "\n").rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace(".", ",").encode("utf-16"),
    "quoted decimal commas": each_line(lambda line: '"' + line.replace(",", '","') + '"').replace(
        ".", ","
    ),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "units in brackets": CLEAN.replace("az_deg", "Az (deg)").replace("cn0_dbhz", "C/N0 [dB-Hz]"),
    "other column order": each_line(lambda line: ",".join(reversed(line.split(",")))),
    "extra columns": each_line(lambda line: f'x,{line},"a, b\nc"').replace('"a, b\nc"', "note", 1),
    "trailing delimiters": each_line(lambda line: f"{line},,"),
    "title in a code page": f"Messung Süd, week 3\n\n{CLEAN}".encode("cp1252"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "units row": CLEAN.replace("\n", "\n,s,,deg,deg,dB-Hz\n", 1),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,\n"),
    "unsorted": "\n".join([HEADER, *reversed(ROWS), ""]),
    "joined with cat": CLEAN + CLEAN,
    "typographic minus": CLEAN.replace("-8", "\u22128"),
    "short names": CLEAN.replace("G05", "G 5").replace("S31", "S131"),
    "numbers as floats": CLEAN.replace("2300,", "2300.0,").replace("345630", "3.4563E+05"),
    "spaced thousands": CLEAN.replace("345", "345\u202f"),
}


@pytest.fixture(params=["cell by cell", "in C", "in C, in small chunks"])
def read(request, monkeypatch, tmp_path):
    """Every test of reading takes each of the ways that a file of some size would."""
    if "in C" in request.param:
        monkeypatch.setattr(tables, "_REGULAR_CHARS", 0)
    if "chunks" in request.param:
        monkeypatch.setattr(tables, "_CHUNK_CHARS", 60)

    def read(content):
        path = tmp_path / "record.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return formats.read(path)

    return read


@pytest.mark.parametrize("how", SAVED_AS)
def test_a_saved_file_reads_like_the_clean_one(read, how):
    epochs = plain(read(SAVED_AS[how]), decimals=12)
    assert epochs == EXPECTED
    assert list(epochs[0][1]) == ["E24", "G05", "S31"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("125.17", "about 125", "line 5: az_deg is 'about 125': expected a number"),
        ("125.17", "inf", "line 5: az_deg is '?inf"),
        ("125.17", "125,17", "line 5: expected 6 cells, not 7: decimal commas need semicolons"),
        ("345630", '"345,630"', "line 6: tow is '345,630'.*both points and commas"),
        ("345630", '"345,630.0"', "line 6: tow is '345,630.0'.*thousands"),
        ("345630", "", "line 6: tow is empty"),
        ("345630", "604801", "line 6: tow is 604801: expected 0 to 604800"),
        ("2300,345630", "2.300,345630", "line 6: week is 2.3: expected a GPS week"),
        ("2300,345630", "#REF!,345630", "line 6: week is '#REF!'"),
        ("11.41", "91", "line 5: el_deg is 91: expected -90 to 90"),
        ("R12", "12", "line 6: sv is '12': expected a letter"),
        ("R12", "", "line 6: sv is empty"),
        ("345600.5", "345600", "line 5: G05 has other values at the same time on line 3"),
        (",90.00,48.00\n", "", "line 6: .*truncated"),
        ("S31", '"S31', "line 4: a quotation mark is unpaired"),
        (",cn0_dbhz", ",snr", "line 1: no column named cn0_dbhz"),
        (",cn0_dbhz", ",cn0_dbhz,TOW", "line 1: two columns are named tow"),
        pytest.param("R12", "R" * 70_000, "line 6: longer than the limit", id="long line"),
    ],
)
def test_a_doubtful_file_gets_its_line_and_cause(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN.replace(old, new))


def test_a_file_cut_within_its_last_number_is_truncated(tmp_path):
    (tmp_path / "cut.csv").write_text(CLEAN[:-5])
    with pytest.raises(InputError, match="line 6: truncated"):
        formats.read(tmp_path / "cut.csv")


def test_rows_without_a_value_are_counted_and_keep_their_epoch(read):
    with pytest.warns(InputWarning, match="empty value: 1, from line 5"):
        epochs = plain(read(CLEAN.replace("35.00", "")))
    assert epochs == [EXPECTED[0], (START_MS + 500, {}), EXPECTED[2]]


def test_too_many_satellites_in_an_epoch(read):
    rows = [f"2300,1,{system}{number},1,2,40\n" for system in "GRE" for number in range(1, 100)]
    with pytest.raises(InputError, match="more than the limit of 255 satellites"):
        read(f"{HEADER}\n{''.join(rows)}")


def test_writing_gives_the_clean_file(tmp_path):
    formats.write(tmp_path / "out.csv", record(*EXPECTED))
    assert (tmp_path / "out.csv").read_text() == CLEAN


def test_an_epoch_at_a_time_already_written_is_left_out(tmp_path):
    again = record((START_MS, {"G05": (1, 2, 30)}), (START_MS - 1000, {"G05": (1, 2, 31)}))
    with pytest.warns(InputWarning, match="same time: 1"):
        formats.write(tmp_path / "out.csv", [record(*EXPECTED), again])
    assert plain(formats.read(tmp_path / "out.csv")) == [plain(again)[1], *EXPECTED]


def shrink(monkeypatch, chunk_chars):
    """Makes a small file take the path of one that is far larger than memory."""
    monkeypatch.setattr(tables, "_CHUNK_CHARS", chunk_chars)
    monkeypatch.setattr(sorting, "_MEMORY_BYTES", 1)
    monkeypatch.setattr(sorting, "_PAGE_ROWS", max(chunk_chars // 1000, 3))
    monkeypatch.setattr(sorting, "_BATCH_PAGES", max(chunk_chars // 1000, 2))


@given(st.lists(st.tuples(st.integers(0, 25), st.integers(1, 9)), min_size=1, max_size=120))
def test_any_order_of_rows_gives_whole_epochs_in_order(tmp_path_factory, pairs):
    path = tmp_path_factory.getbasetemp() / "shuffled.csv"
    path.write_text(HEADER + "".join(f"\n0,{tow},G{sv},{tow},{sv},40" for tow, sv in pairs))
    with pytest.MonkeyPatch.context() as monkeypatch:
        shrink(monkeypatch, 150)
        epochs = plain(formats.read(path))
    assert epochs == [
        (1000 * tow, {f"G0{sv}": (tow, sv, 40) for own_tow, sv in pairs if own_tow == tow})
        for tow in sorted({tow for tow, _ in pairs})
    ]


def test_memory_does_not_grow_with_an_unsorted_file(tmp_path, monkeypatch):
    shrink(monkeypatch, 50_000)
    monkeypatch.setattr(tables, "_REGULAR_CHARS", 0)

    def peak_bytes(epochs):
        rows = [
            f"2300,{tow},G{sv:02d},1.5,2.5,40.5\n" for tow in range(epochs) for sv in range(1, 31)
        ]
        random.Random(1).shuffle(rows)
        (tmp_path / "big.csv").write_text(f"{HEADER}\n{''.join(rows)}")
        tracemalloc.start()
        count = sum(len(block) for block in formats.csvfile.read_blocks(tmp_path / "big.csv"))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert count == epochs
        return peak

    peak_bytes(10)  # imports
    assert peak_bytes(3000) < 1.5 * peak_bytes(300)
