"""MCU1's UART as a flight computer hears it, against what the card logged."""

import numpy as np
import pytest

from boresight.analysis.logged import logged_attitudes, logged_tracks
from boresight.core.attitudes import Attitudes
from boresight.core.geometry import angle_deg, unit_vector
from boresight.core.orientations import quaternion_of, rotation_deg
from boresight.core.tracks import Tracks
from boresight.devices.listener import Listener
from boresight.simulation import Fixed
from support.chips import require_chips
from support.field import START_S, blank_card, field, files_of, receiver, tracked_field
from support.output import delays_ms, frames, named, own_fields, own_sentences, sentences

ON_CHIPS = pytest.param("rp2040", marks=pytest.mark.soak)


def need(engine):
    if engine == "rp2040":
        require_chips()


@pytest.mark.parametrize("engine", ["micropython", ON_CHIPS])
def test_a_card_turns_the_uart_into_nmea_of_the_logged_boresight(tmp_path, engine):
    need(engine)
    card = blank_card(tmp_path, files={"settings.txt": b"output = nmea"})
    listener = Listener()
    with field(
        tmp_path, engine, card=card, receivers=[receiver(12), None], listener=listener
    ) as run:
        run.run(START_S + 16)
        health = run.finish()
    logged, heard = Attitudes.join(logged_attitudes(files_of(card))), own_sentences(listener)
    assert [each.time_ms for each in heard] == logged.time_ms.tolist()
    az_deg, el_deg = ([float(each.fields[name]) for each in heard] for name in ("az_deg", "el_deg"))
    assert angle_deg(unit_vector(np.array(az_deg), np.array(el_deg)), logged.boresight).max() < 0.02
    assert own_fields(sentences(listener.heard)[-1])["outcome"] == "10"
    assert (len(heard), listener.garbled, health.lost) == (12, 0, False)
    delays = delays_ms(heard, run.rig)
    print(f">> delay: median {np.median(delays):.0f} ms, longest {delays.max():.0f} ms")
    assert 0 < delays.min() <= delays.max() < 200


def test_a_line_that_is_too_slow_skips_whole_attitudes(tmp_path):
    listener = Listener(4800)
    receivers = [receiver(4, rate_hz=10, systems="G"), None]
    settings = "output = nmea\noutput_baud = 4800\nrate_hz = 10"
    with field(tmp_path, settings=settings, receivers=receivers, listener=listener) as run:
        run.run(START_S + 5)
        counters = run.finish().counters[1]
    heard = own_sentences(listener)
    assert len(heard) == counters["output.sent"] == 40 - counters["output.skipped"] < 38
    assert delays_ms(heard, run.rig).max() < 350


@pytest.mark.parametrize("engine", ["micropython", ON_CHIPS])
@pytest.mark.parametrize("protocol", ["nmea", "mavlink"])
@pytest.mark.parametrize("angles", [(250, 0, 0), (0, 25, 0), (0, 0, 35)])
def test_yaw_pitch_and_roll_arrive_ten_times_a_second(tmp_path, engine, protocol, angles):
    need(engine)
    listener, pointing = Listener(), Fixed.from_euler(*angles)
    settings = f"output = {protocol}\nscreen_off_s = 1"
    with tracked_field(tmp_path, engine, 50, pointing, settings, listener, systems="G") as run:
        run.run(START_S + 50)
        assert not run.finish().lost
    card = files_of(run.rig.card)
    if protocol == "nmea":
        decoded = named(sentences(listener.heard), "PASHR")
        found = np.array([(each.trueHdg, each.pitch, each.roll) for each in decoded])
        delays = delays_ms(own_sentences(listener), run.rig)
        print(f">> delay: median {np.median(delays):.0f} ms, longest {delays.max():.0f} ms")
        assert 0 < delays.min() <= delays.max() < 200
    else:
        decoded = named(frames(listener.heard), "ATTITUDE")
        found = np.degrees([(each.yaw, each.pitch, each.roll) for each in decoded])
    logged = Tracks.join(logged_tracks(card, carried=True))
    logged = logged.epochs(logged.locked)
    assert len(logged) > 40
    found = found[-len(logged) :]  # the first may be an epoch's own, from before the gyro's samples
    assert rotation_deg(quaternion_of(*found.T), logged.quaternion).max() < 0.03
    assert np.abs((found[-1] - angles + 180) % 360 - 180).max() < 8
    assert 10 <= 1000 * len(logged) / np.ptp(logged.time_ms) < 11.5
    assert np.diff(logged.time_ms).max() < 250
