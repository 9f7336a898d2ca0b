"""The host's readers against gpsd on every real capture."""

import re

import numpy as np
import pytest

from boresight import formats
from boresight.core.errors import InputError
from boresight.core.observations import BANDS
from boresight.formats.bursts import bursts
from support import gpsd
from support.data import shared

pytestmark = pytest.mark.filterwarnings("ignore::boresight.core.errors.InputWarning")

# The sky comes only in messages that are not read, and the error must say what is there.
UNREAD = {"skytraq-bin": "SkyTraq binary"}

_UNACQUIRED = "gpsd keeps the last level of a satellite that is marked as not acquired"
_CUT_LIST = "gpsd's reports leave out the satellites at the end of each round of 0x5C"
_UNFINISHED = "gpsd reports nothing of a GSV set that lacks a part"

# How many distinct observations only gpsd has, and why.
ONLY_GPSD = {
    "quectel-l76k-dual": (6, "gpsd takes them from CASIC binary; GSV gives them no strength"),
    "st-teseo-liv4f": (6, "its last sky has B1C after B1I, and a band holds the first signal"),
    "trimble-lassen_iq": (17, _UNACQUIRED),
    "trimble-lassen_iq-3dfix": (22, _UNACQUIRED),
    "trimble-lasseniq-bin2d": (3, _UNACQUIRED),
    "trimble-ressmt360-dr": (11, _UNACQUIRED),
    "trimble-smtx-dr": (16, _UNACQUIRED),
    "ublox8-uniqid-monhw": (4, "gpsd reports both GSV and NAV-SAT, and we take NAV-SAT alone"),
}
# How many only we have, and why.
ONLY_OURS = {
    "gp-320fw-2019-04-07-coldboot": (5, _UNFINISHED),
    "jl-micro-jlt": (2, "gpsd has no report of the second GPS set"),
    "st-teseo-liv3f": (4, "the capture ends within an epoch, which gpsd never reports"),
    "telit-pls83-w": (2, "gpsd has no report of the first GPS set"),
    "trimble-lassen_iq": (22, _CUT_LIST),
    "trimble-lassen_iq-3dfix": (34, _CUT_LIST),
    "trimble-lasseniq-bin2d": (6, _CUT_LIST),
    "trimble-res720": (1, "gpsd has no report of the first round"),
    "ublox-f9p-hpnmea": (1, "the overloaded receiver cut this epoch short, and gpsd drops it"),
}
OTHER_TIME = {
    "ericsson-gru04": "gpsd gives only the ZDA's time, 55 s from the GGA's before the sky"
}


@pytest.mark.parametrize("name", [name for name in gpsd.capture_names() if name not in UNREAD])
def test_the_same_observations_as_gpsd(name):
    block = formats.read(gpsd.capture(name))
    ours, theirs = gpsd.distinct(block), gpsd.sky(name)
    missing, extra = gpsd.unmatched(theirs, ours), gpsd.unmatched(ours, theirs)
    assert len(missing) == ONLY_GPSD.get(name, [0])[0], missing
    assert len(extra) == ONLY_OURS.get(name, [0])[0], extra
    assert len(ours) > len(extra)

    content = gpsd.capture(name).read_bytes()
    if b"GSV" in content:
        for _, az, el, cn0 in extra:
            assert re.search(rb"GSV.*,0*%d,0*%d,%d[,*]" % (el, az, cn0), content)
    assert b"".join(burst for _, burst in bursts(gpsd.capture(name))) == content

    # gpsd gives no time before a fix, so not every epoch has a counterpart.
    if (times_ms := list(gpsd.times_ms(name))) and name not in OTHER_TIME:
        apart_ms = np.abs(block.time_ms[:, None] - times_ms).min(axis=1)
        assert apart_ms.min() <= 1000


# For each capture with more bands: how many distinct observations of those we have, how many only
# gpsd has, and how many only we have.
OTHER_BANDS = {
    "quectelLC79D-1": (15, 0, 0),
    "skytraq-PX1172RH_DS": (10, 0, 0),
    "st-teseo-liv4f": (39, 2, 0),  # its last sky has L5 twice, and a band holds the first signal
    "trimble-res720": (58, 0, 1),  # as on L1
    "ublox-f9p-hpnmea": (21, 0, 10),  # the receiver cut these sets short, and gpsd drops them
    "ublox-zed-f9p-nmea": (25, 0, 0),
    "ublox-zed-f9r": (48, 0, 0),
    "unicore-um621": (43, 0, 0),
}


@pytest.mark.parametrize("name", OTHER_BANDS)
def test_the_same_levels_as_gpsd_on_the_other_bands(name):
    block = formats.read(gpsd.capture(name))
    pairs = [(gpsd.distinct(block, band), gpsd.sky(name, band)) for band in BANDS[1:]]
    counts = [(len(a), len(gpsd.unmatched(b, a)), len(gpsd.unmatched(a, b))) for a, b in pairs]
    assert tuple(np.sum(counts, axis=0)) == OTHER_BANDS[name]


@pytest.mark.parametrize(
    "name",
    ["mt3339", "quectel", "trimble-res720", "trimble-smtx", "ublox-8-time", "ublox-neo-m8n"],
)
def test_the_same_positions_as_gpsd(name):
    block, theirs = formats.read(gpsd.capture(name)), gpsd.positions(name)
    shared_times = block.epochs(np.isin(block.time_ms, list(theirs)))
    errors = shared_times.position - [theirs[time_ms] for time_ms in shared_times.time_ms.tolist()]
    assert len(errors) > 2
    assert (np.abs(errors) < [1e-6, 1e-6, 0.06]).all()


@pytest.mark.parametrize("name", UNREAD)
def test_a_capture_in_other_messages_says_what_it_holds(name):
    with pytest.raises(InputError, match=UNREAD[name]):
        formats.read(gpsd.capture(name))


@pytest.mark.parametrize(
    ("name", "held"),
    [("copernicus2.tsip", "TSIP 0x"), ("septentrio-x5-attitude.sbf", "SBF AttEuler")],
)
def test_a_capture_without_strengths_says_what_it_holds(name, held):
    with pytest.raises(InputError, match=f"it holds {held}"):
        formats.read(shared(f"data/captures/{name}"))


def test_a_mix_of_nav_sat_and_svinfo_gives_each_second_once():
    block = formats.read(shared("data/captures/ublox-mixed.ubx"))
    assert np.diff(block.time_ms).tolist() == [1000] * 38


@pytest.mark.soak
def test_a_day_of_nmea_loses_no_epoch():
    block = formats.read(shared("data/records/sph1_2019-01-10.nmea.gz"))
    assert np.diff(block.time_ms).tolist() == [1000] * 86_399
