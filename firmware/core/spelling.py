"""The settings file: `name = value` lines, with `#` comments. The host checks it with this code."""

from core.settings import BANDS, BAUD_RATES, CORRECTIONS, DYNAMIC_MODELS, SENSORS, VERSION, Settings
from core.text import decimal, decode

# name: (least, greatest)
_NUMBERS = {
    "version": (1, VERSION),
    "altitude_km": (0, 3000),
    "average_s": (0, 3600),
    "rate_hz": (1, 10),
    "earliest_week": (0, 9999),
    "screen_off_s": (0, 86400),
    "contrast": (0, 255),
    "oled_column_offset": (0, 4),
    "bus_kwords_s": (100, 15625),
    "low_battery_mv": (3000, 3600),
    "interval_on_min": (0, 1440),
    "interval_period_min": (0, 1440),
}
_YES_NO: "dict[str, object]" = {"yes": True, "on": True, "true": True, "1": True}
_YES_NO.update({"no": False, "off": False, "false": False, "0": False})
_CHOICES: "dict[str, dict[str, object]]" = {
    "method": {name: name for name in ("likelihood", "thesis", "vector-sum")},
    "baud": dict([("auto", 0)] + [(str(rate), rate) for rate in BAUD_RATES]),
    "cpu_mhz": dict([("auto", 0)] + [(str(mhz), mhz) for mhz in (48, 64, 96, 125)]),
    "configure_receiver": _YES_NO,
    "dynamic_model": {name: name for name in DYNAMIC_MODELS},
    "raw_log": _YES_NO,
    "log_position": _YES_NO,
    "track": _YES_NO,
    "output": {name: name for name in ("none", "nmea", "mavlink")},
    "output_baud": {str(rate): rate for rate in BAUD_RATES},
}
_LISTS = {"corrections": CORRECTIONS, "bands": BANDS, "sensors": SENSORS}


def read(settings: Settings, content: bytes) -> "list[str]":
    complaints = []
    for number, line in enumerate(decode(content).split("\n")):
        line = line.split("#")[0].strip()
        if not line:
            continue
        name, equals, value = line.partition("=")
        name = name.strip().lower()
        try:
            if not equals:
                raise ValueError("expected name = value")
            _set(settings, name, value.strip().strip("\"'").lower())
        except ValueError as error:
            complaints.append(f"line {number + 1}: {line[:60]}: {error}")
    return complaints


def write(settings: Settings) -> str:
    names = sorted(list(_NUMBERS) + list(_CHOICES) + list(_LISTS) + ["mount_a", "mount_b"])
    return "".join(f"{name} = {_spelling(settings, name)}\n" for name in names)


def _spelling(settings: Settings, name: str) -> str:
    value = getattr(settings, name)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if name in ("baud", "cpu_mhz") and not value:
        return "auto"
    if name == "altitude_km" and settings.altitude_from_position:
        return "auto"
    if isinstance(value, tuple) and value:
        return ",".join(value if name in _LISTS else map(_degrees, value))
    return "none" if value in (None, ()) else str(value)


def _set(settings: Settings, name: str, text: str) -> None:
    if name == "altitude_km":
        settings.altitude_km = 0 if text == "auto" else _number(name, text)
        settings.altitude_from_position = text == "auto"
    elif name == "sensors" and _value(name, text) == ("compass",):
        raise ValueError("the compass is used only with the gyro")
    else:
        setattr(settings, name, _value(name, text))


def _degrees(cdeg: int) -> str:
    return "%s%d.%02d" % ("-" if cdeg < 0 else "", abs(cdeg) // 100, abs(cdeg) % 100)


def _value(name: str, text: str) -> object:
    if name in _NUMBERS:
        return _number(name, text)
    if name in _CHOICES:
        if text not in _CHOICES[name]:
            raise ValueError("expected one of " + ", ".join(sorted(_CHOICES[name])))
        return _CHOICES[name][text]
    if name in _LISTS:
        return _some_of(_LISTS[name], text, name != "bands")
    if name in ("mount_a", "mount_b"):
        return _direction(text)
    raise ValueError("no such setting")


def _number(name: str, text: str) -> int:
    least, greatest = _NUMBERS[name]
    if not text.isdigit() or not least <= int(text) <= greatest:
        raise ValueError(f"expected a whole number from {least} to {greatest}")
    return int(text)


def _some_of(known: "tuple[str, ...]", text: str, or_none: bool) -> "tuple[str, ...]":
    if text == "all":
        return known
    if text == "none" and or_none:
        return ()
    words = set(text.replace(",", " ").replace(";", " ").split())
    names = tuple(name for name in known if name.lower() in words)
    if not names or len(names) < len(words):
        start = "expected all, none or some of " if or_none else "expected all or some of "
        raise ValueError(start + ", ".join(known))
    return names


def _direction(text: str) -> "tuple[int, int] | None":
    if text == "none":
        return None
    parts = text.replace(",", ".").split(";") if ";" in text else text.split(",")
    if len(parts) != 2:
        raise ValueError("expected AZ,EL in degrees, or AZ;EL with decimal commas")
    az_cdeg, el_cdeg = (decimal(part.strip(), 2) for part in parts)
    if abs(el_cdeg) > 9000:
        raise ValueError("the elevation must be from -90 to 90")
    return az_cdeg % 36000, el_cdeg
