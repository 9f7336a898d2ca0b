import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.checked import Firmware

firmware = Firmware()
Settings = firmware.load("core.settings").Settings
configuration = firmware.load("core.configuration")
text = firmware.load("core.text")

CLEAN = "method = thesis\ncorrections = weights, path\nmount_a = 90.5, -60\nraw_log = yes\n"


def read(content):
    settings = Settings()
    return settings.read(content), settings


def test_values_arrive_in_their_units():
    complaints, settings = read(CLEAN.encode())
    assert complaints == []
    assert vars(settings) == {
        "method": "thesis",
        "corrections": ("weights", "path"),
        "mount_a": (9050, -6000),
        "raw_log": True,
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_as_editors_save_it_on_the_real_interpreter(mcu0, encoding, newline):
    typed = "# tilt 30°\n\n" + CLEAN.upper().replace(" = ", "\xa0=\t").replace("90.5,", "90,5;")
    content = typed.replace("\n", newline).encode(encoding)
    printed = mcu0.run(f"""
from core.settings import Settings
settings = Settings()
print(settings.read({content!r}), settings.text(), end="")
""")
    assert printed == "[] " + read(CLEAN.encode())[1].text()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("colour = red", "no such setting"),
        ("rate_hz = 11", "from 1 to 10"),
        ("version = 2", "from 1 to 1"),
        ("method thesis", "name = value"),
        ("mount_a = 1,5,2,5", "AZ;EL"),
        ("mount_a = 0,91", "elevation"),
        ("corrections = weight", "some of weights"),
        ("read = 1", "no such setting"),
        ("bands = L1, L3", "all or some of L1"),
        ("bands = none", "all or some of L1"),
        ("sensors = compass", "only with the gyro"),
        ("altitude_km = high", "from 0 to 3000"),
    ],
)
def test_a_bad_line_is_named_and_costs_only_itself(line, cause):
    (complaint,), settings = read(f"contrast = 7\n{line}\nbaud = 9600".encode())
    assert complaint.startswith("line 2") and cause in complaint
    assert vars(settings) == {"contrast": 7, "baud": 9600}


@given(st.binary(max_size=60), st.integers(-36000, 36000), st.integers(-9000, 9000))
def test_no_bytes_raise_and_the_text_reads_back(junk, az_cdeg, el_cdeg):
    assert isinstance(read(junk)[0], list)
    _, settings = read(f"mount_b = {az_cdeg / 100},{el_cdeg / 100}\ncorrections=none".encode())
    assert settings.mount_b == (az_cdeg % 36000, el_cdeg)
    complaints, again = read(settings.text().encode())
    assert (complaints, again.text()) == ([], settings.text())


def test_lists_take_any_order_and_a_card_can_put_the_altitude_back_to_auto():
    _, settings = read(b"bands = l5; L1\nsensors = none\naltitude_km = 0")
    assert (settings.bands, settings.sensors) == (("L1", "L5"), ())
    assert "altitude_km = 0\n" in settings.text()
    assert settings.read(b"altitude_km = Auto") == []
    assert "altitude_km = auto\n" in settings.text()


def pieces_of(content, characters=500):
    return list(text.read_pieces(io.BytesIO(content), characters))


@given(
    st.text("ab \n\xa0\xb0"),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    st.integers(3, 9),
)
def test_a_file_reads_the_same_in_pieces(body, line_end, encoding, characters):
    content = ("x" + body).replace("\n", line_end).encode(encoding)
    pieces = pieces_of(content, characters)
    assert b"".join(pieces).decode() == text.decode(content)
    assert max(map(len, pieces)) <= characters + 1


@given(st.integers(0, 3000), st.integers(0, 6))
def test_a_configuration_that_lost_a_piece_arrives_at_the_next_try(size, lost):
    whole = configuration.Configuration.of(Settings(), [pieces_of(b"a" * size), []])
    pieces, assembler = list(whole.pieces()), configuration.Assembler()
    first_try = [piece for index, piece in enumerate(pieces) if index != lost % len(pieces)]
    results = [assembler.add(bytearray(piece), len(piece)) for piece in first_try + pieces]
    assert not any(results[:-1])
    assert b"".join(results[-1].antennas[0]) == b"a" * size
    assert results[-1].antennas[1] == []
