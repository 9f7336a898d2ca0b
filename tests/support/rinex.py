"""Small RINEX and SP3 files of a made-up station on the equator, at longitude 0."""

import math

import numpy as np

NOON_MS = (2111 * 604_800 + 4 * 86_400 + 43_200) * 1000  # 2020-06-25 12:00, GPS time
POSITION = f"{6378137:14.4f}{0:14.4f}{0:14.4f}"
RADIUS_KM, TILT, SPIN = 26_560.0, 0.96, 7.2921151467e-5
RATE = math.sqrt(398_600.5 / RADIUS_KM**3)


def phase(number):
    return 0.03 * number - 0.4


def position_km(number, since_noon_s):
    """A circular orbit whose node is over the station at noon."""
    along, node = phase(number) + RATE * since_noon_s, -SPIN * since_noon_s
    level = complex(math.cos(along), math.sin(along) * math.cos(TILT)) * np.exp(1j * node)
    return RADIUS_KM * np.array([level.real, level.imag, math.sin(along) * math.sin(TILT)])


def sight(number, since_noon_s):
    up, east, north = position_km(number, since_noon_s) - [6378.137, 0, 0]
    return np.array([east, north, up]) / math.hypot(east, north, up)


def labelled(content, label):
    return f"{content:60}{label}\n"


def opening(version, kind, system=""):
    return labelled(f"{version:9.2f}{'':11}{kind:20}{system}", "RINEX VERSION / TYPE")


def types_lines(version, types, systems="GREC"):
    if version < 3:
        return "".join(
            labelled(
                f"{'' if at else len(types):>6}" + "".join(f"{t:>6}" for t in types[at : at + 9]),
                "# / TYPES OF OBSERV",
            )
            for at in range(0, len(types), 9)
        )
    return "".join(
        labelled(
            (" " * 6 if at else f"{system}  {len(types):3}") + " " + " ".join(types[at : at + 13]),
            "SYS / # / OBS TYPES",
        )
        for system in systems
        for at in range(0, len(types), 13)
    )


def header(version, types, extra="", position=POSITION, system="M"):
    return (
        opening(version, "OBSERVATION DATA", system)
        + labelled(position, "APPROX POSITION XYZ")
        + types_lines(version, types)
        + extra
        + labelled("", "END OF HEADER")
    )


def epoch(version, second, records, flag=0):
    """`records` maps each satellite to its values, with None for a blank."""
    minute, second = divmod(second, 60)
    cells = {
        name: [" " * 16 if value is None else f"{value:14.3f} 7" for value in values]
        for name, values in records.items()
    }
    tail = f"{second:11.7f}  {flag}{len(records):3}"
    if version >= 3:
        lines = [f"> 2020 06 25 12 {minute:02}{tail}"]
        lines += [name + "".join(values) for name, values in cells.items()]
    else:
        names = list(records)
        lines = [
            (" " * 32 if at else f" 20  6 25 12 {minute:2}{tail}") + "".join(names[at : at + 12])
            for at in range(0, len(names) or 1, 12)
        ]
        for values in cells.values():
            lines += ["".join(values[at : at + 5]) for at in range(0, len(values), 5)]
    return "".join(f"{line.rstrip()}\n" for line in lines)


def event(version, flag, content):
    count = content.count("\n")
    return (">" + " " * 30 if version >= 3 else " " * 28) + f"{flag}{count:3}\n{content}"


def navigation(version, names, day=25, hour=11):
    """By default for 11:00, so that every reader has an hour to propagate."""
    glonass_only = version < 3 and names[0][0] == "R"
    text = opening(version, "G" if glonass_only else "N") + labelled("", "END OF HEADER")
    for name in names:
        number = int(name[1:])
        at_s = 3600 * (hour - 12) + {"R": 18, "C": 14}.get(name[0], 0)
        if name[0] == "R":
            velocity = position_km(number, at_s + 0.5) - position_km(number, at_s - 0.5)
            rows = [[*pair, 0, 0] for pair in zip(position_km(number, at_s), velocity, strict=True)]
        else:
            toe_s = (day - 21) * 86_400 + 3600 * hour
            rows = [
                [1, 0, 0, phase(number) + RATE * at_s],
                [0, 0, 0, math.sqrt(RADIUS_KM * 1000)],
                [toe_s, 0, SPIN * (toe_s - at_s), 0],
                [TILT, 0, 0, 0],
                *[[0] * 4] * 3,
            ]
        if version >= 4:
            text += f"> ION {name} LNAV\n    2020 06 25 11 00 00{1:19.12E}\n"
            text += f"> EPH {name} {dict(G='LNAV', R='FDMA', E='INAV', C='D1')[name[0]]}\n"
        old = version < 3
        text += (
            f"{number:2} 20  6 {day} {hour:2}  0  0.0"
            if old
            else f"{name} 2020 06 {day} {hour:02} 00 00"
        )
        text += f"{0:19.12E}" * 3 + "\n"
        for row in rows:
            numbers = "".join(f"{value:19.12E}" for value in row)
            text += f"   {numbers.replace('E', 'D')}\n" if old else f"    {numbers}\n"
    return text


def sp3(names, system="GPS", ahead_s=0, unknown=()):
    text = f"#dP2020  6 25 10  0  0.00000000\n%c M  cc {system} ccc\n%c cc cc ccc ccc\n"
    for quarter in range(40, 57):
        text += f"*  2020  6 25 {quarter // 4:2} {quarter % 4 * 15:2}  0.00000000\n"
        for name in names:
            km = position_km(int(name[1:]), (quarter - 48) * 900 - ahead_s) * (
                quarter not in unknown
            )
            text += f"P{name}" + "".join(f"{value:14.6f}" for value in km) + "\n"
    return text + "EOF\n"
