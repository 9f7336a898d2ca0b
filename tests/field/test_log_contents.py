"""Bands and positions on their way from the receiver to the card."""

from dataclasses import replace

import numpy as np
import pytest

from boresight import formats
from boresight.analysis.diffing import diff_log
from boresight.commands.cli import main
from boresight.devices.receiver import Receiver
from boresight.formats.receivers import nmea
from support.chips import require_chips
from support.field import START_S, blank_card, events, field, files_of, flash, two_bands

PLACE = (-33.856789, 151.215123)


def played(sky, **options):
    bursts = zip(sky.time_ms.tolist(), nmea.encode(sky), strict=True)
    return [Receiver(bursts, **{"delay_s": START_S} | options), None]


def placed(height_m):
    sky, _ = two_bands(12)
    return replace(sky, position=np.tile([*PLACE, height_m], (len(sky), 1)))


def test_the_full_log_keeps_bands_and_position_and_the_gps_file_only_l1(tmp_path):
    sky, antenna = placed(58), two_bands(12)[1]
    with field(tmp_path, documents=flash(antenna=antenna), receivers=played(sky)) as run:
        run.run(START_S + 12)
        health = run.finish()
    card = files_of(run.rig.card)
    logged = formats.read(card)
    assert (health.solutions, health.lost, logged.bands) == (12, False, ("L1", "L5"))
    for band in logged.bands:
        ours, theirs = (
            each.band(band).cn0_dbhz[np.lexsort((each.band(band).sv, each.band(band).epoch_of_row))]
            for each in (logged, sky)
        )
        assert ours == pytest.approx(theirs, abs=0.51)
    assert logged.positions == pytest.approx(sky.positions, abs=2e-6)
    thesis = formats.read(next((card / "GPSLOG").glob("*.gps")))
    l1 = logged.band("L1")
    assert sorted(thesis.cn0_dbhz) == pytest.approx(sorted(l1.cn0_dbhz[l1.sv < 256]), abs=0.051)
    assert diff_log(card).passed


@pytest.mark.parametrize(("height_m", "kept_m"), [(58, np.nan), (478_900, 470_000)])
def test_a_late_card_that_wants_no_positions_gets_none_of_those_that_waited(
    tmp_path, height_m, kept_m
):
    card = blank_card(tmp_path, files={"settings.txt": b"log_position = no"})
    receivers = played(placed(height_m))
    with field(tmp_path, settings="raw_log = yes", receivers=receivers, card=None) as run:
        run.run(START_S + 4)
        run.rig.card = card
        run.run(8)
        health = run.finish()
    files = files_of(card)
    positions = formats.read(files).positions
    np.testing.assert_array_equal(positions, [[np.nan, np.nan, kept_m]] * 12)
    assert not list(files.rglob("*.raw"))
    assert "raw_log" in events(health, "setting-refused")[0]
    assert not health.damage
    assert diff_log(files).passed


def test_check_says_what_was_left_out(tmp_path, capsys):
    sky, _ = two_bands(12)
    odd = b"GPGSV,1,1,01,700,40,100,45,1"
    extra = b"$%s*%02X\r\n" % (odd, np.bitwise_xor.reduce(list(odd)))
    bursts = zip(sky.time_ms.tolist(), (burst + extra for burst in nmea.encode(sky)), strict=True)
    with field(tmp_path, receivers=[Receiver(bursts, delay_s=START_S), None]) as run:
        run.run(START_S + 12)
        run.finish()
    assert main(["check", str(files_of(run.rig.card))]) == 0
    assert "left out   receiver A: 12 reports of satellites whose" in capsys.readouterr().out
    assert main(["check", str(files_of(run.rig.card)), "--from", "5s"]) == 0
    assert "epochs     7\n" in capsys.readouterr().out


@pytest.mark.soak
def test_a_minute_of_40_satellites_on_two_bands_on_the_chips(tmp_path):
    require_chips()
    sky, antenna = two_bands(60)
    assert sky.counts.min() >= 40
    with field(tmp_path, "rp2040", documents=flash(antenna=antenna), receivers=played(sky)) as run:
        run.run(START_S + 60)
        health = run.finish()
    card = files_of(run.rig.card)
    assert (health.epochs[0], health.solutions, health.lost) == (60, 60, False)
    assert np.isfinite(formats.read(card).levels_dbhz).sum() == np.isfinite(sky.levels_dbhz).sum()
    assert not events(health, "bands-dropped")
    assert diff_log(card).passed
    print(">> heap", health.heap_free)


@pytest.mark.soak
def test_a_fast_receiver_that_talks_from_power_on_loses_no_solution(tmp_path):
    require_chips()
    sky, antenna = two_bands(12, rate_hz=10)
    documents = flash("baud = 460800\nrate_hz = 10\nscreen_off_s = 5", antenna=antenna)
    receivers = played(sky, delay_s=0, baud=460800)
    with field(tmp_path, "rp2040", documents=documents, receivers=receivers) as run:
        run.run(13)
        health = run.finish()
    assert health.counters[1]["solver.solved"] == health.epochs[0] > 90
    assert not health.lost
