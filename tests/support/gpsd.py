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


def capture_names():
    """For `parametrize`. With no captures at hand it is one name, whose test is skipped."""
    answers = (SHARED / "data/captures").glob("*.gpsd.jsonl.gz")
    return sorted(path.name.removesuffix(".gpsd.jsonl.gz") for path in answers) or ["absent"]


def capture(name):
    return shared(f"data/captures/{name}.log")


def reports(name, kind):
    with gzip.open(shared(f"data/captures/{name}.gpsd.jsonl.gz"), "rt") as file:
        return [report for report in map(json.loads, file) if report["class"] == kind]


def sky(name):
    """Every distinct `(sv, az_deg, el_deg, cn0_dbhz)` with a direction and a strength on L1."""
    return {
        (_name(entry), entry["az"] % 360, entry["el"], entry["ss"])
        for report in reports(name, "SKY")
        for entry in report.get("satellites", [])
        if _is_observation(entry)
    }


def times_ms(name):
    """The GPS time of each report that has one."""
    times = set()
    for report in reports(name, "TPV") + reports(name, "SKY"):
        if "time" in report:
            utc = datetime.fromisoformat(report["time"])
            seconds = utc.hour * 3600 + utc.minute * 60 + utc.second
            day = day_number(utc.year, utc.month, utc.day)
            times.add(gps_from_utc(day, seconds * 1000 + utc.microsecond // 1000))
    return times


def distinct(block):
    """An `Observations` in the form of `sky`."""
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
    return has_direction and entry.get("ss", 0) > 0 and _is_l1(entry)


def _is_l1(entry):
    """gpsd lists each signal, and calls L1 signal 0. NMEA's Galileo E1 it calls 4."""
    return entry.get("sigid", 0) in ((0, 1, 4) if entry.get("gnssid") == 2 else (0,))
