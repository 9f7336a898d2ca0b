"""gpsd's JSON, as `gpspipe -w` and `gpsdecode` print it: epochs from SKY and TPV reports."""

import json
import re
from math import nan
from typing import Any

import numpy as np

from boresight.core.gpstime import day_number, gps_from_utc
from boresight.core.observations import SYSTEM_NAMES, SYSTEMS
from boresight.formats.receivers import numbering, signals
from boresight.formats.receivers.dates import rolled_forward
from boresight.formats.receivers.epochs import (
    NOWHERE,
    SAME_TIME_MS,
    Cadence,
    Fixes,
    Position,
    Seen,
    Signal,
)
from boresight.formats.receivers.skies import Sky, table_of

Report = dict[str, Any]

_TIME = re.compile(r"(\d{4})-(\d\d)-(\d\d)T([01]\d|2[0-3]):([0-5]\d):([0-6]\d(?:\.\d*)?)Z")
_RELEASE = re.compile(r"(\d{1,3})\.(\d{1,3})")
_TIMED_HOLD_MS = 10_000  # untimed skies are passed over for this long after a timed one

# gpsd numbers signals as u-blox does, but not those that reach it in NMEA, which have no time.
# There it calls Galileo's E1 4, and before release 3.27 it translated without regard to the system.
_FROM_NMEA = signals.UBX | {(SYSTEMS.index("E"), 4): 0, (SYSTEMS.index("S"), 7): 2}
_REGARDS_SYSTEM = (3, 27)
_FROM_NMEA_BEFORE = {
    (system, ident): signals.NMEA[system, nmea_id]
    for system in range(len(SYSTEMS))
    for ident, nmea_id in {0: 0, 2: 3, 3: 6, 4: 5, 5: 2, 7: 8}.items()
    if (system, nmea_id) in signals.NMEA
}


class Reader:
    """Gathers one device's reports into epochs. gpsd repeats a sky as it grows: the last stands."""

    def __init__(self, seen: Seen, earliest_week: int | None = None) -> None:
        self.skies = 0
        self._seen, self._earliest_week = seen, earliest_week
        self._fixes = Fixes(seen)
        self._cadence = Cadence()
        self._device: object = None
        self._is_old: bool | None = None  # as its VERSION says
        self._clock_ms: int | None = None  # of the last TPV
        self._timed_ms: int | None = None  # of the last SKY that had its own time
        self._is_sky_first: bool | None = None
        self._burst_offset: int | None = None  # of the first new time since the last sky

        self._open: Report | None = None
        self._time_ms = -1000
        self._offset = 0
        self._position = NOWHERE
        self._is_ended = False  # a new time has followed the open sky

    def take(self, offset: int, text: bytes) -> Sky | None:
        """Returns the epoch that this report closes, if any."""
        try:
            report = json.loads(text)
        except (ValueError, RecursionError):
            self._seen.malformed += 1
            return None
        kind, satellites = report.get("class"), report.get("satellites")
        if kind == "VERSION" and (release := _RELEASE.match(str(report.get("release")))):
            self._is_old = tuple(map(int, release.groups())) < _REGARDS_SYSTEM
        elif kind == "TPV" and self._device in (None, report.get("device")):
            self._take_fix(offset, report)
        elif kind == "SKY" and isinstance(satellites, list):
            report["satellites"] = [entry for entry in satellites if isinstance(entry, dict)]
            self._device = self._device or report.get("device")
            if self._device == report.get("device"):
                return self._take_sky(offset, report)
            for entry in report["satellites"]:
                self._seen.leave_out("gpsd's further devices", _number(entry.get("ss")))
        return None

    def peek(self) -> Sky | None:
        """The open epoch as it stands, if it has its time."""
        is_timed = self._time_ms == self._timed_ms or self._is_ended or not self._is_sky_first
        return self._sky(Seen()) if is_timed else None

    def close(self) -> Sky | None:
        sky, self._open = self._sky(self._seen), None
        if sky:
            self._cadence.note(sky.time_ms)
        return sky

    def _take_fix(self, offset: int, report: Report) -> None:
        time_ms = self._time_of(report)
        self._fixes.note(time_ms or self._clock_ms or 0, _position(report))
        if time_ms is None:
            return
        if self._is_sky_first is None:
            self._is_sky_first = False
        if self._clock_ms is None or abs(time_ms - self._clock_ms) >= SAME_TIME_MS:
            if self._open and not self._is_ended and self._time_ms != self._timed_ms:
                self._time_ms = time_ms if self._is_sky_first else self._time_ms
            self._is_ended, self._clock_ms = True, time_ms
            if self._burst_offset is None and not self._is_sky_first:
                self._burst_offset = offset
        elif self._open and not self._is_ended and self._time_ms != self._timed_ms:
            self._is_sky_first, self._time_ms = False, time_ms  # one time on both sides of it
        if abs(time_ms - self._time_ms) < SAME_TIME_MS:
            self._position = self._fixes.at(self._time_ms)

    def _take_sky(self, offset: int, report: Report) -> Sky | None:
        own_ms = self._time_of(report)
        if self._is_sky_first is None:
            self._is_sky_first = True
        if own_ms is not None:
            is_new = self._open is None or own_ms != self._time_ms
            if self._open and self._time_ms != self._timed_ms and not self._is_ended:
                self._open, is_new = (
                    None,
                    True,
                )  # it was this sky, as NMEA gave it
        elif self._timed_ms and abs((self._clock_ms or 0) - self._timed_ms) <= _TIMED_HOLD_MS:
            return None
        else:
            is_new = not self._open or self._is_ended or _restarts(self._open, report)
        closed = None
        if is_new:
            closed = self.close()
            self._time_ms = own_ms or self._likely_time_ms()
            self._offset = offset if self._burst_offset is None else self._burst_offset
        self._open, self._is_ended, self._burst_offset = report, False, None
        self._timed_ms, self._position = own_ms, self._fixes.at(self._time_ms)
        self.skies += 1
        return closed

    def _likely_time_ms(self) -> int:
        step_ms = self._cadence.likely_step_ms
        if self._clock_ms is None or not self._is_ended:
            return self._time_ms + step_ms
        return self._clock_ms + (step_ms if self._is_sky_first else 0)

    def _sky(self, seen: Seen) -> Sky | None:
        if self._open is None:
            return None
        entries = self._open["satellites"]
        bands = self._untimed_bands(entries) if self._timed_ms is None else signals.UBX
        found = [signal for entry in entries if (signal := _signal(entry, bands, seen))]
        return Sky(self._time_ms, self._offset, table_of(found), self._position, len(entries))

    def _untimed_bands(self, entries: list[Report]) -> signals.Bands:
        """`gpsdecode` prints no VERSION, but release 3.22 shows in the order of its keys."""
        keys = [key for entry in entries[:1] for key in entry if key in ("ss", "gnssid")]
        is_old = keys == ["ss", "gnssid"] if self._is_old is None else self._is_old
        return _FROM_NMEA_BEFORE if is_old else _FROM_NMEA

    def _time_of(self, report: Report) -> int | None:
        if not (match := _TIME.fullmatch(str(report.get("time")))):
            return None
        year, month, day, hours, minutes = map(int, match.groups()[:5])
        try:
            number = int(
                rolled_forward(np.array(day_number(year, month, day)), self._earliest_week)
            )
        except ValueError:
            return None
        time_of_day_ms = (hours * 60 + minutes) * 60_000 + round(1000 * float(match[6]))
        return gps_from_utc(number, time_of_day_ms) if number >= 0 and year < 2150 else None


def _restarts(before: Report, report: Report) -> bool:
    """Whether a sky is another one, and not the one before with more satellites."""
    return len(report["satellites"]) <= len(before["satellites"])


def _number(value: object) -> float:
    return float(value) if isinstance(value, int | float) and abs(value) < 1e12 else nan


def _whole(value: object) -> int:
    return value if isinstance(value, int) and 0 <= value < 1000 else -1


def _signal(entry: Report, bands: signals.Bands, seen: Seen) -> Signal | None:
    cn0_dbhz, ident = _number(entry.get("ss")), _whole(entry.get("sigid", 0))
    if "gnssid" in entry:
        system, number = _whole(entry["gnssid"]), _whole(entry.get("svid"))
        sv = numbering.UBX_SAT.get(system | number << 8) if system < 256 else None
        name = f"gpsd gnssid {system} satellite {number}"
    else:
        number = _whole(entry.get("PRN"))
        sv, name = numbering.NMEA_TALKERS[b"GN"].get(number), f"gpsd PRN {number}"
    if sv is None:
        seen.leave_out(name, cn0_dbhz)
    elif (sv >> 8, ident) not in bands:
        seen.leave_out(f"gpsd {SYSTEM_NAMES[sv >> 8]} signal {ident}", cn0_dbhz)
    else:
        az_deg, el_deg = _number(entry.get("az")), _number(entry.get("el"))
        return sv, bands[sv >> 8, ident], az_deg, el_deg, cn0_dbhz
    return None


def _position(report: Report) -> Position | None:
    if not _number(report.get("mode", 2 if "lat" in report else 0)) >= 2:
        return None
    altitude_m = _number(report.get("altMSL", report.get("alt")))
    height_m = report.get("altHAE", altitude_m + _number(report.get("geoidSep", 0)))
    return _number(report.get("lat")), _number(report.get("lon")), _number(height_m)
