"""The board's output as independent readers decode it: pynmeagps and pymavlink."""

import struct
from dataclasses import dataclass

import numpy as np
from pymavlink.dialects.v20 import common
from pynmeagps import NMEAReader

from boresight.core.observations import WEEK_MS
from boresight.core.orientations import quaternion_of
from support.checked import Firmware

messages = Firmware().load("core.messages")


def sentences(data):
    """Each one's checksum is checked."""
    return [NMEAReader.parse(line, validate=1) for line in bytes(data).splitlines(keepends=True)]


def own_fields(sentence):
    """Of $PBORE, which pynmeagps passes on as text."""
    names = "version week tow age_s status outcome az_deg el_deg sigma_deg satellites"
    return dict(zip(names.split(), sentence.payload, strict=True))


def frames(data):
    """Raises on a bad CRC, and on any stray byte."""
    return common.MAVLink(None).parse_buffer(bytes(data)) or []


def named(decoded, name):
    return [each for each in decoded if (getattr(each, "identity", "") or each.get_type()) == name]


def track(angles_deg=(0, 0, 0), outcome=0, tow_ms=100_250, rates_dps=(0, 0, 0), carried=False):
    """Its sigmas are 3, 2 and 1 degrees in yaw, pitch and roll, and 2.5 in the boresight."""
    quaternion = np.rint(quaternion_of(*angles_deg) * 16384).astype(int)
    rates = [32 * rate for rate in rates_dps]
    fields = tow_ms, 2450, outcome, 21, *quaternion, 300, 200, 100, 250, *rates, 1, carried
    return messages.TRACK, struct.pack(messages.TRACK_FORMAT, *fields)


@dataclass
class Heard:
    """An attitude, and the time on the rig's clock at which its sentence had arrived whole."""

    fields: dict
    arrived_s: float

    @property
    def time_ms(self):
        return int(self.fields["week"]) * WEEK_MS + round(1000 * float(self.fields["tow"]))

    @property
    def epoch_ms(self):
        return round(self.time_ms - 1000 * float(self.fields["age_s"]), -2)


def own_sentences(listener):
    ends = np.cumsum([len(line) for line in listener.heard.splitlines(keepends=True)]) - 1
    return [
        Heard(own_fields(sentence), listener.ends_us[end] / 1e6)
        for sentence, end in zip(sentences(listener.heard), ends, strict=True)
        if sentence.identity == "PBORE" and sentence.payload[1]
    ]


def delays_ms(heard, rig):
    """From each burst's last byte to the end of the first attitude that holds its epoch.

    Those of the first three seconds are left out, as MCU1 is then still building its tables.
    """
    first = {each.epoch_ms: each.arrived_s for each in reversed(heard)}
    ends_s = rig.receivers[0].ends_s
    return np.array(
        [
            1000 * (first[time_ms] - ends_s[time_ms])
            for time_ms in sorted(first)
            if time_ms >= min(ends_s) + 3000
        ]
    )
