"""What holds for any bytes. A write out of bounds or past 32 bits raises in these runs."""

from base64 import b64decode, b64encode
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boresight.core.errors import InputWarning
from boresight.core.resources import ONBOARD
from boresight.engines import firmware_reader
from boresight.formats.receivers import nmea, tsip, ubx
from support.gnss import Epoch, Listener, firmware, on_all_bands, parse, record, skies, tsip_v1

BLOCK = on_all_bands(record(3, each=5))
BELOW_HORIZON = replace(BLOCK, el_deg=BLOCK.el_deg - 9, position=-BLOCK.position)
BURSTS = {protocol: list(protocol.encode(BLOCK)) for protocol in (nmea, ubx, tsip)}

whole = st.sampled_from([burst for bursts in BURSTS.values() for burst in bursts])
false_starts = st.sampled_from(
    [b"$", b"$GPGSV,1,1,01,05", b"$GP*", b"*", b"\x10", b"\x10\x10", b"\x10\x5c", b"\x10\x8f\x10"]
) | st.integers(0, 2000).map(lambda size: b"\xb5b\x01\x35" + size.to_bytes(2, "little"))
garbage = st.lists(st.binary(max_size=30) | false_starts, max_size=6).map(b"".join)

# Well framed, so that they reach the decoders.
fields = st.lists(
    st.integers(-99, 999).map(str)
    | st.text("0123456789.-+AV ", max_size=12)
    | st.sampled_from("ABNSEW"),
    max_size=24,
)
sentences = st.builds(
    lambda name, values: nmea.frame(",".join([name, *values])),
    st.sampled_from(["GPGSV", "PQGSV", "GBGSV", "GNRMC", "GPGGA", "GNGNS", "GPZDA", "G"]),
    fields,
)
nav_messages = st.builds(
    lambda name, tow_ms, count, body: ubx.frame(
        name,
        tow_ms.to_bytes(4, "little")
        + bytes([count] * 2)
        + body[: 2 + (16 if name == 0x43 else 12) * count],
    ),
    st.sampled_from([0x02, 0x03, 0x06, 0x07, 0x20, 0x21, 0x30, 0x35, 0x43, 0x61]),
    st.integers(0, 604_800_000) | st.integers(0, 2**32 - 1),
    st.integers(0, 9),
    st.binary(min_size=146, max_size=146),
)
packets = st.builds(
    lambda kind, body: tsip.frame(kind[0], (kind[1] + body)[: kind[2]]),
    st.sampled_from(
        [
            (0x5C, b"\x05\x00\x01", 24),
            (0x5C, b"", 24),
            (0x47, b"\x04", 21),
            (0x41, b"", 10),
            (0x8F, b"\xab\x00", 17),
            (0x55, b"", 4),
            (0x5D, b"\x45\x00\x01", 26),
            (0x4A, b"", 20),
            (0x84, b"\x3f", 36),
            (0x8F, b"\x23", 29),
        ]
    ),
    st.binary(min_size=36, max_size=36),
) | st.builds(
    lambda name, body: tsip_v1(name, f"{len(body)}s", body),
    st.sampled_from([0xA100, 0xA111, 0xA200]),
    st.binary(min_size=20, max_size=40),
)
cut = st.builds(lambda data, at: data[: at % len(data)], whole, st.integers(0))
streams = st.lists(whole | cut | garbage | sentences | nav_messages | packets, max_size=14)


@settings(max_examples=200)
@given(streams.map(b"".join), st.lists(st.integers(0, 3000), max_size=30))
def test_any_bytes_in_any_chunks_give_the_same_epochs(data, cuts):
    listener = Listener()
    for start, end in pairwise([0, *sorted(at % (len(data) + 1) for at in cuts), len(data)]):
        listener.feed(data[start:end])
    assert listener.gap().epochs == parse(data)


@settings(max_examples=100)
@given(data=streams.map(b"".join))
def test_real_micropython_gives_the_same_epochs(mcu0, data):
    """Its viper is 64 bits wide, and loads 32 without their sign."""
    mcu0.run((ONBOARD / "parse.py").read_text())
    printed = mcu0.run(f"feed({b64encode(data)!r})\nfinish()")
    assert [Epoch.unpack(b64decode(line)) for line in printed.split()] == parse(data)


@pytest.mark.parametrize("protocol", BURSTS)
def test_real_micropython_reads_negative_values(tmp_path, protocol):
    (tmp_path / "capture").write_bytes(b"".join(protocol.encode(BELOW_HORIZON)))
    (block,) = firmware_reader.read_blocks(tmp_path / "capture", "micropython")
    assert skies(block) == skies(BELOW_HORIZON)
    assert block.position == pytest.approx(BELOW_HORIZON.position, abs=2e-6)


def test_what_the_firmware_leaves_out_of_a_file_is_reported(tmp_path):
    unknown = nmea.frame("GPGSV,1,1,02,110,45,090,40,111,45,090,40")
    (tmp_path / "capture").write_bytes(BURSTS[nmea][0] + unknown)
    with pytest.warns(InputWarning, match="tracked signals of unknown satellites: 2"):
        list(firmware_reader.read_blocks(tmp_path / "capture", "micropython"))


@pytest.mark.parametrize("protocol", BURSTS)
def test_one_byte_at_a_time(protocol):
    listener = Listener()
    for byte in b"".join(BURSTS[protocol]):
        listener.feed(bytes([byte]))
    assert {epoch.time_ms: epoch.sky for epoch in listener.gap().epochs} == skies(BLOCK)


@pytest.mark.parametrize("protocol", BURSTS)
@given(st.lists(garbage, min_size=3, max_size=3))
def test_after_garbage_the_next_whole_message_is_read(protocol, noise):
    parts = [part for pair in zip(noise, BURSTS[protocol], strict=True) for part in pair]
    assert {epoch.time_ms: epoch.sky for epoch in parse(*parts)} == skies(BLOCK)


@pytest.mark.parametrize(
    "pattern", [b"$", b"$A", b"\x10", b"\x10A", b"\xb5", b"\xb5b\x01\x35\x08\x06" + b"\xff" * 300]
)
def test_endless_false_starts_neither_fill_the_window_nor_hold_back_what_follows(pattern):
    good = b"".join(BURSTS[nmea])
    listener = Listener().feed(pattern * (5000 // len(pattern)) + good + b"\0" * 2576)
    assert len(listener.epochs) == 2


@pytest.mark.parametrize("protocol", BURSTS)
def test_parsing_does_not_allocate(mcu0, protocol):
    data = b"noise".join(protocol.encode(on_all_bands(record(4, systems="GREC", each=10))))
    printed = mcu0.run(f"""
import io, micropython
from gnss.parser import Parser
def locked(parser, line):
    parser.filled(line.readinto(parser.space))  # the first message loads its decoder
    while parser.parse(False):
        pass
    micropython.heap_lock()
    while size := line.readinto(parser.space):
        parser.filled(size)
        while parser.parse(False):
            pass
    parser.epochs.gap(True)
    micropython.heap_unlock()
    return parser.epochs.delivered
print(locked(Parser(0, lambda kind, payload, size: None), io.BytesIO({data!r})))
""")
    assert printed == "4\n"


def test_constants_that_are_repeated_to_be_inlined_match_their_sources():
    def value(name):
        module, _, member = name.rpartition(".")
        return getattr(firmware.load(module if "." in module else f"gnss.{module}"), member)

    for copy, source in {
        "sky._MAX_SATELLITES": "core.messages.MAX_SATELLITES",
        "sky._UNKNOWN_AZ": "core.messages.UNKNOWN_AZ",
        "sky._UNKNOWN_COORDINATE": "core.messages.UNKNOWN_COORDINATE",
        "sky._FLAG_POSITION": "core.messages.FLAG_POSITION",
        "sky._FRESH": "fixes._FRESH",
        "fixes.UNKNOWN": "core.messages.UNKNOWN_COORDINATE",
        "ubx._ABSENT": "sky.ABSENT",
        "nmea._SAME_INSTANT_MS": "epochs._SAME_INSTANT_MS",
        **{
            f"numbering.{name}": f"sky.{name}"
            for name in ("_SEEN", "_PLACES", "_SATELLITE", "_COUNT_BYTE")
        },
        **{
            f"fixes.{name}": f"sentences.{name}"
            for name in ("_RESTS", "_NEGATIVE", "_EMPTY", "_RMC", "_GGA", "_ZDA")
        },
        **{
            f"sentences._{name}": f"frames.{name}"
            for name in ("UNFINISHED", "NOISE", "BAD_CHECKSUM")
        },
        "sentences._NMEA": "epochs._NMEA",
        "sentences._UNOPENED": "epochs._UNOPENED",
        "sentences._OPEN": "epochs.OPEN",
        "cadence._WEEK_MS": "clock.WEEK_MS",
        "sentences._EMPTY": "sky.ABSENT",
        "sentences._NEGATIVE": "sky.NEGATIVE",
        "ubx._NEGATIVE": "sky.NEGATIVE",
        "fixes._TIME": "sentences.FIRST_FIELD",
        "tsip._ROW": "sentences.FIRST_ROW",
        "parser._CHUNK_AT": "frames.MAX_UBX_BYTES",
    }.items():
        assert value(copy) == value(source), copy
