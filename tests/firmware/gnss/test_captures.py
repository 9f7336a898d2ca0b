"""The firmware's parsers on every real capture, against gpsd and against the host's readers."""

import numpy as np
import pytest

from boresight import formats
from boresight.core.errors import InputError
from boresight.core.observations import BANDS, Observations
from boresight.engines import firmware_reader
from boresight.formats.receivers.dates import backdate
from host_tools.formats.receivers.test_captures import ONLY_GPSD, ONLY_OURS, UNREAD
from support import gpsd
from support.data import shared
from support.gnss import skies

pytestmark = pytest.mark.filterwarnings("ignore::boresight.core.errors.InputWarning")

# The departures from gpsd, imported above with their reasons, are the same for both readers.
# These are the captures in which the two readers put other times on the same epochs.
OTHER_TIMES = {
    "ericsson-gru04": "the only date comes with a new time, after the board has delivered",
    "gp-320fw-2019-04-07-coldboot": "the same, and then the dates of a cold start jump about",
    "trimble-lassen_iq-3dfix": "one epoch has no time, and the guesses differ by 100 ms",
}
SECOND_SIGNALS = {("st-teseo-liv4f", "L5"): 2}  # gpsd lists every signal, and a band holds one
# Their positions are in X, Y and Z alone, which only the host reads.
ECEF_ONLY = ("ublox-8-time", "ublox-aek-4t", "ublox-neo-m8t", "ublox-neo-m8t-s")


def read(path):
    return Observations.join(backdate(firmware_reader.read_blocks(path, "micropython")))


def assert_same_skies(ours, hosts):
    assert ours.counts.tolist() == hosts.counts.tolist()
    mine, theirs = (np.lexsort((block.sv, block.epoch_of_row)) for block in (ours, hosts))
    for name in ("sv", "az_deg", "el_deg", "levels_dbhz"):
        assert getattr(ours, name)[mine] == pytest.approx(
            getattr(hosts, name)[theirs], abs=0.006, nan_ok=True
        )


def assert_same_positions(ours, hosts):
    """The two may take the fixes on either side of a sky."""
    for column, tolerance in enumerate((1e-4, 1e-4, 10)):
        apart = np.abs(ours.positions - hosts.positions)[:, column]
        assert not (apart > tolerance).any()
    placed, by_host = (np.isfinite(block.positions[:, 0]).sum() for block in (ours, hosts))
    assert abs(placed - by_host) <= 1, (placed, by_host)


@pytest.mark.parametrize("name", [name for name in gpsd.capture_names() if name not in UNREAD])
def test_the_same_observations_as_gpsd_and_the_same_epochs_as_the_host(name):
    block, hosts = read(gpsd.capture(name)), formats.read(gpsd.capture(name))
    ours, theirs = gpsd.distinct(block), gpsd.sky(name)
    assert len(gpsd.unmatched(theirs, ours)) == ONLY_GPSD.get(name, [0])[0]
    assert len(gpsd.unmatched(ours, theirs)) == ONLY_OURS.get(name, [0])[0]
    for band in BANDS[1:]:
        missing = gpsd.unmatched(gpsd.sky(name, band), gpsd.distinct(block, band))
        assert len(missing) == SECOND_SIGNALS.get((name, band), 0), band
    assert_same_skies(block, hosts)
    if name not in ECEF_ONLY:
        assert_same_positions(block, hosts)
    assert np.array_equal(block.time_ms, hosts.time_ms) == (name not in OTHER_TIMES)


@pytest.mark.parametrize("name", UNREAD)
def test_a_capture_in_other_messages_says_what_it_holds(name):
    with pytest.raises(InputError, match=UNREAD[name]):
        read(gpsd.capture(name))


def test_a_mix_of_nav_sat_and_svinfo():
    path = shared("data/captures/ublox-mixed.ubx")
    assert skies(read(path)) == skies(formats.read(path))


@pytest.mark.soak
def test_a_day_of_nmea():
    path = shared("data/records/sph1_2019-01-10.nmea.gz")
    block, hosts = read(path), formats.read(path)
    assert np.array_equal(block.time_ms, hosts.time_ms)
    assert_same_skies(block, hosts)
