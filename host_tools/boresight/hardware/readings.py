"""A running board's messages as plain values, and as lines for a terminal."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import compress
from typing import Any

import numpy as np

from boresight.core.geometry import azimuth_elevation
from boresight.core.gpstime import utc_datetime
from boresight.core.observations import BANDS, WEEK_MS
from boresight.core.orientations import EULER_NAMES, euler_deg_of
from boresight.engines.firmware_solver import unpack_orientations
from boresight.formats import messages
from boresight.formats.messages import Kind
from boresight.hardware.firmware_source import module

Reading = dict[str, Any]

_OUTCOMES = (
    *("solved", "too few satellites", "weak geometry", "poor fit", "no antenna file"),
    *("parallel antennas", "one antenna", "searching", "lost", "no yaw"),
)
_BATTERY_STEP_PERCENT = 5


def reading(kind: int, payload: bytes) -> Reading | None:
    """None for a message that this version does not know. `kind` names the others."""
    stamp = bytes(messages.STAMP.size if kind in (Kind.EVENT, Kind.STATUS) else 0)
    decode = _DECODERS.get(kind)
    if not decode or not messages.well_formed(kind, stamp + payload):
        return None
    values: Reading = {"kind": Kind(kind).name.lower()}
    if not stamp:
        week, tow_ms = divmod(messages.time_ms_of(payload), WEEK_MS)
        values |= {"week": week, "tow": tow_ms / 1000}
    return values | decode(payload)


def _epoch(payload: bytes) -> Reading:
    levels = messages.levels_dbhz([payload])
    heard = ~np.isnan(levels)
    return {
        "receiver": "AB"[payload[6]],
        "tracked": int(heard.any(axis=1).sum()),
        "best_dbhz": float(levels[heard].max()) if heard.any() else None,
        "bands": list(compress(BANDS, map(np.any, heard.T))),
    }


def _solution(payload: bytes) -> Reading:
    attitude = messages.unpack_solutions([payload], smoothed=True)
    az_deg, el_deg = azimuth_elevation(attitude.boresight)
    return {
        "receiver": "AB"[payload[6]],
        "outcome": _name(_OUTCOMES, payload[8]),
        "az_deg": _rounded(az_deg[0]),
        "el_deg": _rounded(el_deg[0]),
        "sigma_deg": _rounded(attitude.sigma_deg[0]),
        "satellites": int(attitude.satellites[0]),
    }


def _orientation(payload: bytes) -> Reading:
    quaternion, sigmas = unpack_orientations([payload[: messages.ORIENTATION_BYTES]])
    values: Reading = {"outcome": _name(_OUTCOMES, payload[6])}
    for name, angle, sigma in zip(EULER_NAMES, euler_deg_of(quaternion)[0], sigmas[0], strict=True):
        values |= {f"{name}_deg": _rounded(angle), f"{name}_sigma_deg": _rounded(sigma)}
    parts = zip("wxyz", quaternion[0], strict=True)
    return values | {f"q{name}": _rounded(part, 5) for name, part in parts}


def _track(payload: bytes) -> Reading:
    track = np.frombuffer(payload, messages.TRACK)[0]
    more = {"satellites": int(track["satellites"]), "carried": bool(track["carried"])}
    return _orientation(payload) | more


def _status(payload: bytes) -> Reading:
    millivolts, percent, source, card, receiver = messages.STATUS.unpack(payload)
    return {
        "supply": messages.SOURCES[source],
        "volts": millivolts / 1000 or None,
        "percent": percent if percent <= 100 else None,
        "card": _name(module("core.messages").CARD_STATES, card),
        "receiver_a": _name(module("core.messages").RECEIVER_STATES, receiver),
    }


def _event(payload: bytes) -> Reading:
    name, _, detail = payload[1:].decode(errors="replace").partition(" ")
    return {"board": f"mcu{payload[0]}", "name": name, "detail": detail}


_DECODERS: dict[int, Callable[[bytes], Reading]] = {
    Kind.EPOCH: _epoch,
    Kind.SOLUTION: _solution,
    Kind.ORIENTATION: _orientation,
    Kind.TRACK: _track,
    Kind.STATUS: _status,
    Kind.EVENT: _event,
}


def _name(names: tuple[str, ...], index: int) -> str:
    return names[index] if index < len(names) else f"state {index}"


def _rounded(value: float, places: int = 2) -> float | None:
    return None if math.isnan(value) else round(float(value), places)


def lines(readings: Iterable[Reading]) -> Iterator[str]:
    """A line for each solution and event, and for the status when it changes.

    An epoch gets one only if the last had no answer, which shows that MCU1 is away.
    """
    clock, status = "--:--:--.-", None
    sky: dict[str, str] = {}
    awaited: set[str] = set()
    for item in readings:
        kind, receiver = item["kind"], item.get("receiver", "")
        if item.get("carried"):
            continue
        if "tow" in item:
            moment = utc_datetime(item["week"] * WEEK_MS + round(item["tow"] * 1000))
            clock = f"{moment:%H:%M:%S.%f}"[:-5]
        if kind == "epoch":
            best = f", best {item['best_dbhz']:.0f} dB-Hz" if item["tracked"] else ""
            sky[receiver] = f"{item['tracked']} tracked{best}"
            if receiver in awaited:
                yield f"{clock}  {receiver}  no answer from MCU1; {sky[receiver]}"
            awaited.add(receiver)
        elif kind == "solution":
            awaited.discard(receiver)
            yield f"{clock}  {receiver}  {_direction(item)}, {sky.get(receiver, '')}".rstrip(", ")
        elif kind == "orientation":
            yield f"{clock}  AB {_axes(item)}"
        elif kind == "track":
            yield f"{clock}  T  {_axes(item)}"
        elif kind == "event":
            text = f"{item['board'].upper()} {item['name']} {item['detail']}".rstrip()
            yield f"{clock}  {text.encode('unicode_escape').decode()}"
        elif status != _coarse(item):
            status = _coarse(item)
            charge = f" {item['volts']:.2f} V, {item['percent']}%" if item["volts"] else ""
            states = f"card: {item['card']}; receiver A: {item['receiver_a']}"
            yield f"{clock}  supply: {item['supply']}{charge}; {states}"


def _direction(item: Reading) -> str:
    if item["az_deg"] is None:
        return f"no solution: {item['outcome']}; {item['satellites']} usable"
    return "az {az_deg:5.1f}  el {el_deg:5.1f}  sigma {sigma_deg:4.1f}  {satellites} used".format(
        **item
    )


def _axes(item: Reading) -> str:
    if item["yaw_deg"] is None:
        return f"no orientation: {item['outcome']}"
    return "  ".join(
        f"{name} {item[f'{name}_deg']:.1f} +-{item[f'{name}_sigma_deg']:.1f}"
        for name in EULER_NAMES
    )


def _coarse(status: Reading) -> Any:
    charge = (status["percent"] or 0) // _BATTERY_STEP_PERCENT
    return status["supply"], charge, status["card"], status["receiver_a"]
