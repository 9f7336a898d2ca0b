"""Streams that are not read are named, with a tool that converts them."""

import random

import pytest

from boresight import formats
from boresight.core.errors import InputError
from boresight.formats.receivers import foreign
from support.streams import sent

NOISE = random.Random(1).randbytes(300_000)
RTCM = b"".join(b"\xd3\x00\x40\x43\x50" + NOISE[at : at + 65] for at in range(0, 650, 65))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (RTCM, "RTCM 3 .* `convbin -r rtcm3"),
        (RTCM[:70], "RTCM 3"),
        (sent("GPGGA,120000,,,,,1,8,,,M,,M,,") + RTCM, "RTCM 3 .* RINEX"),
        (bytes(0x40 | byte & 0x3F for byte in NOISE[:3000]), "RTCM 2 .* `convbin -r rtcm2"),
        ((b"\xaa\x44\x12\x1c" + NOISE[:60]) * 9, "NovAtel .* `convbin -r nov"),
        (b"#RANGEA,COM1,0,63.5,FINESTEERING;1*00\r\n" * 9, "NovAtel Convert"),
        (b"\xa0\xa2\x00\x01\x02\x00\x02\xb0\xb3" * 9, "SiRF .* `gpsdecode`"),
        (b"~~005\x01\x02\x03\x04\x05\n" * 9, "GREIS .* `convbin -r javad"),
    ],
    ids=range(8),
)
def test_the_message_names_the_format_and_the_tool(tmp_path, data, message):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=message):
        formats.read(tmp_path / "a")


@pytest.mark.parametrize("size", [100, 3000, 300_000])
def test_noise_and_text_are_no_format(size):
    assert foreign.advice(NOISE[:size]) is None
    assert foreign.advice((b"The quick brown fox, 12.5 m/s.\n" * size)[:size]) is None
