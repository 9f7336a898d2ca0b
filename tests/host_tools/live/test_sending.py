"""What `live --send` passes on, decoded by independent readers."""

import math
import os
import socket

import numpy as np
import pytest
from pymavlink.dialects.v20.common import MAVLink
from pynmeagps import NMEAReader

from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError
from boresight.core.orientations import matrix_of, quaternion_of
from boresight.core.tracks import State, Tracks
from boresight.live.sending import Address, Sender, open_line, parse_address


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("mavlink://127.0.0.1:14550", ("mavlink", "127.0.0.1", 14550, 115200)),
        ("udp://localhost:14550", ("mavlink", "localhost", 14550, 115200)),
        ("nmea+udp://[::1]:10110", ("nmea", "::1", 10110, 115200)),
        ("NMEA://COM7?baud=4800", ("nmea", "COM7", None, 4800)),
        ("mavlink+serial:///dev/ttyUSB1", ("mavlink", "/dev/ttyUSB1", None, 115200)),
    ],
)
def test_addresses(text, address):
    assert parse_address(text) == Address(*address)


@pytest.mark.parametrize(
    "text",
    ["COM7", "tcp://localhost:1", "udp://localhost", "nmea://localhost:0", "nmea://COM7?speed=1"],
)
def test_a_wrong_address_gets_the_right_forms(text):
    with pytest.raises(InputError, match="mavlink://HOST:PORT"):
        parse_address(text)


def sent(protocol, angles_deg, state=State.LOCKED):
    quaternion, one = quaternion_of(*angles_deg)[None], np.ones(1, np.int64)
    a = Attitudes(one * 2450 * 604_800_000, matrix_of(quaternion)[:, :, 2], one * 1.5, one * 20)
    tracks = Tracks(a, quaternion, np.ones((1, 3)), np.zeros((1, 3)), one * state, one * 0)
    written = []
    Sender(parse_address(f"{protocol}://COM1"), written.append, pytest.fail, None).send(tracks)
    return b"".join(written)


@pytest.mark.parametrize("angles_deg", [(40, 0, 0), (0, 25, 0), (0, 0, -35)])
def test_yaw_pitch_and_roll_arrive_one_at_a_time(angles_deg):
    messages = {
        own.get_type(): own for own in MAVLink(None).parse_buffer(sent("mavlink", angles_deg))
    }
    found = [math.degrees(getattr(messages["ATTITUDE"], name)) for name in ("yaw", "pitch", "roll")]
    assert found == pytest.approx(angles_deg, abs=0.02)
    line = next(own for own in sent("nmea", angles_deg).splitlines(True) if b"PASHR" in own)
    decoded = NMEAReader.parse(line)
    assert [decoded.trueHdg, decoded.pitch, decoded.roll] == pytest.approx(angles_deg, abs=0.02)


def test_no_attitude_is_sent_while_searching():
    messages = MAVLink(None).parse_buffer(sent("mavlink", (40, 0, 0), State.SEARCHING))
    assert [own.get_type() for own in messages] == ["DEBUG_VECT"]
    assert math.isnan(messages[0].x)


def test_the_command_sends_its_rows_to_udp_and_to_a_serial_port(live, bursts):
    ours, theirs = pytest.importorskip("pty").openpty()
    with socket.socket(type=socket.SOCK_DGRAM) as station:
        station.bind(("127.0.0.1", 0))
        station.settimeout(30)
        udp = f"mavlink://127.0.0.1:{station.getsockname()[1]}"
        run = live("-", "--send", udp, "--send", f"nmea://{os.ttyname(theirs)}")
        run.process.stdin.write(b"".join(bursts[:5]))
        run.process.stdin.close()
        assert run.finish() == 0
        decoder, kinds, vectors = MAVLink(None), set(), []
        while len(vectors) < 5:
            for message in decoder.parse_buffer(station.recv(2048)):
                kinds.add(message.get_type())
                if message.get_type() == "DEBUG_VECT" and not math.isnan(message.x):
                    vectors.append([message.x, message.y, message.z])
    rows = [[row["az_deg"], row["el_deg"], row["sigma_deg"]] for row in run.rows]
    assert "HEARTBEAT" in kinds
    assert np.allclose(np.array(vectors)[:, 1:], np.array(rows)[:, 1:], atol=0.02)
    lines = [line.split(b",") for line in os.read(ours, 4096).split() if b",A," in line]
    assert np.allclose([list(map(float, line[7:10])) for line in lines], vectors, atol=0.011)


def test_nobody_listening_is_no_fault_and_a_later_listener_misses_nothing():
    with socket.socket(type=socket.SOCK_DGRAM) as station:
        station.bind(("127.0.0.1", 0))
        place = station.getsockname()
    with open_line(parse_address(f"udp://127.0.0.1:{place[1]}")) as write:
        write(b"unheard")
        with socket.socket(type=socket.SOCK_DGRAM) as station:
            station.bind(place)
            station.settimeout(30)
            write(b"heard")
            assert station.recv(99) == b"heard"
