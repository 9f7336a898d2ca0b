"""gpsd's decoding of the real captures, as an independent answer for both sets of parsers."""

import gzip
import json
from collections import defaultdict
from datetime import datetime

from boresight.core.gpstime import day_number, gps_from_utc
from boresight.core.observations import sv_name
from support.data import SHARED, shared

TOLERANCE = 0.0551  # gpsd prints tenths and the firmware keeps hundredths

_SYSTEMS = {0: "G", 1: "S", 2: "E", 3: "C", 5: "J", 6: "R", 7: "I"}
_BANDS = {
    "L2": {"G3", "G4", "R2", "E5", "E6", "C2", "C3", "J4", "J5"},
    "L5": {"G6", "G7", "S7", "E3", "E4", "C7", "C8", "J8", "J9", "I0", "I8"},
    "L6": {"E8", "E9", "E10", "C4", "C10"},
}


def capture_names():
    """For `parametrize`. With no captures at hand it is one name, whose test is skipped."""
    answers = (SHARED / "data/captures").glob("*.gpsd.jsonl.gz")
    return sorted(path.name.removesuffix(".gpsd.jsonl.gz") for path in answers) or ["absent"]


def capture(name):
    return shared(f"data/captures/{name}.log")


def reports(name, kind):
    with gzip.open(shared(f"data/captures/{name}.gpsd.jsonl.gz"), "rt") as file:
        return [report for report in map(json.loads, file) if report["class"] == kind]


def sky(name, band="L1"):
    """Every distinct `(sv, az_deg, el_deg, cn0_dbhz)` with a direction and a strength on a band."""
    return {
        (_name(entry), entry["az"] % 360, entry["el"], entry["ss"])
        for report in _whole_skies(name)
        for entry in report.get("satellites", [])
        if _is_observation(entry) and _band(entry, name, "time" in report) == band
    }


def positions(name):
    """`(lat_deg, lon_deg, height_m)` by GPS time, from each report that has all three."""
    fixes = [report for report in reports(name, "TPV") if {"time", "lat", "altHAE"} <= set(report)]
    return {_time_ms(fix): (fix["lat"], fix["lon"], fix["altHAE"]) for fix in fixes}


def times_ms(name):
    """The GPS time of each report that has one."""
    timed = [report for report in reports(name, "TPV") + reports(name, "SKY") if "time" in report]
    return set(map(_time_ms, timed))


def distinct(block, band="L1"):
    """An `Observations` in the form of `sky`."""
    block = block.band(band)
    columns = (block.az_deg.tolist(), block.el_deg.tolist(), block.cn0_dbhz.tolist())
    return set(zip(map(sv_name, block.sv.tolist()), *columns, strict=True))


def unmatched(rows, others):
    """Those of `rows` that are not among `others`, within gpsd's rounding."""
    by_name = defaultdict(list)
    for name, *values in others:
        by_name[name].append(values)

    def matches(row, values):
        az_error = (row[1] - values[0] + 180) % 360 - 180
        return max(abs(az_error), abs(row[2] - values[1]), abs(row[3] - values[2])) <= TOLERANCE

    return sorted(
        row for row in rows - others if not any(matches(row, values) for values in by_name[row[0]])
    )


def _name(entry):
    if "gnssid" not in entry:
        return f"?{entry['PRN']}"
    system = _SYSTEMS.get(entry["gnssid"], "?")
    return f"{system}{entry['svid'] - (100 if system == 'S' else 0):02d}"


def _is_observation(entry):
    has_direction = "az" in entry and "el" in entry and (entry["az"] or entry["el"])
    return has_direction and entry.get("ss", 0) > 0


def _whole_skies(name):
    """gpsd reports NAV-SAT, whose level is of no stated signal, before the NAV-SIG of its time."""
    skies = [report for report in reports(name, "SKY") if report.get("satellites")]
    signalled = {
        report["time"]
        for report in skies
        if "time" in report and any("sigid" in entry for entry in report["satellites"])
    }
    return [
        report
        for report in skies
        if report.get("time") not in signalled
        or any("sigid" in entry for entry in report["satellites"])
    ]


def _band(entry, name, is_binary):
    """gpsd numbers signals much as u-blox does. Only its binary drivers give a sky a time."""
    system, signal = _SYSTEMS.get(entry.get("gnssid")), entry.get("sigid", 0)
    if (system, signal, is_binary) == ("E", 4, False):
        return "L1"
    if (system, signal) == ("C", 3) and name.startswith("trimble"):
        return "L5"  # its TSIP driver's number for B2a
    return next((band for band, listed in _BANDS.items() if f"{system}{signal}" in listed), "L1")


def _time_ms(report):
    utc = datetime.fromisoformat(report["time"])
    seconds = utc.hour * 3600 + utc.minute * 60 + utc.second
    day = day_number(utc.year, utc.month, utc.day)
    return gps_from_utc(day, seconds * 1000 + utc.microsecond // 1000)
