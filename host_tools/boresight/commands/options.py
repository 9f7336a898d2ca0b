"""The options that commands share. Declaring them imports nothing slow, so help stays instant."""

import argparse
import importlib
import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from boresight.core.errors import InputError, warn

if TYPE_CHECKING:
    from boresight.core.motion import Motion
    from boresight.core.observations import Observations
    from boresight.formats.truth import Truth
    from boresight.solving import Options

ENGINES = ("numpy", "micropython", "rp2040", "board")

_ENGINE_HELP = {
    "numpy": "float64 on this computer",
    "micropython": "the firmware on this computer",
    "rp2040": "the firmware on emulated chips",
    "board": "the firmware on a real Pico",
}


def add_input(parser: argparse.ArgumentParser, several: bool = False) -> None:
    """With `several`, `arguments.input` is the first of `arguments.inputs`."""
    described = "a record, plain or compressed, or a card or another folder of its parts"
    if several:
        described += "; several are joined by time"
        parser.add_argument("inputs", type=Path, nargs="+", metavar="INPUT", help=described)
    else:
        parser.add_argument("input", type=Path, metavar="INPUT", help=described)
    add_reading(parser)


def add_reading(parser: argparse.ArgumentParser) -> None:
    """What every command that reads a record takes. `read_blocks` applies them."""
    group = parser.add_argument_group("reading")
    add_orbits(group)
    group.add_argument(
        "--from",
        dest="start",
        type=_moment,
        metavar="TIME",
        help="skip what is earlier: UTC, as 2026-12-21T14:30, or time into the record, as 10m",
    )
    group.add_argument(
        "--to",
        dest="end",
        type=_moment,
        metavar="TIME",
        help="skip from then on; -5m is before the end",
    )
    add_corrections(group)


def add_corrections(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--position",
        type=partial(_parsed, "position", "parse_position"),
        metavar="LAT,LON[,HEIGHT_M]",
        help="where the receiver is, if the record does not say or says wrongly",
    )
    parser.add_argument(
        "--earliest-week",
        type=whole_number(0, 9999),
        metavar="N",
        help="take GPS weeks before this one as rolled over, and add 1024 until they are not",
    )


def add_orbits(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--orbits",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="broadcast or SP3 orbits for RINEX or a raw log; may be repeated",
    )


def add_second_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input_b",
        type=Path,
        nargs="?",
        metavar="INPUT_B",
        help="receiver B's record, unless INPUT is a card or log that holds both",
    )


def add_receiver(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--receiver",
        type=_receiver,
        default=0,
        metavar="A|B",
        help="which receiver to take from a card or a full log (default: A)",
    )


def add_altitude(parser: "argparse._ActionsContainer", default: int | None = None) -> None:
    parser.add_argument(
        "--altitude-km",
        type=whole_number(0, 3000),
        default=default,
        metavar="KM",
        help="height of an orbit, to the nearest kilometre (default: the record's, or the ground)",
    )


def add_epochs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--epochs", type=whole_number(1, 10**12), metavar="N", help="use only the first N epochs"
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_truth(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--truth",
        metavar="AZ,EL|FILE",
        help="the true boresight, or YAW,PITCH,ROLL, or an attitude CSV or SBF file",
    )


def add_engine(
    parser: argparse.ArgumentParser, choices: Sequence[str] = ENGINES, default: str | None = "numpy"
) -> None:
    described = "; ".join(f"{name}: {_ENGINE_HELP[name]}" for name in choices)
    described += f" (default: {default})" if default else ""
    parser.add_argument("--engine", choices=choices, default=default, help=described)
    if "board" in choices:
        parser.add_argument("--port", help="the Pico's mpremote address, for --engine board")


def add_solving(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("solving")
    group.add_argument(
        "--method", choices=("likelihood", "thesis", "vector-sum"), help="default: likelihood"
    )
    group.add_argument(
        "--antenna",
        metavar="FILE|PRESET",
        help="a file from `calibrate` or `survey`, or a preset such as sap, the thesis's antenna",
    )
    group.add_argument(
        "--corrections",
        metavar="all|none|LIST",
        help="for the thesis method: any of weights,pattern,path,power,atmosphere (default: all)",
    )
    add_altitude(group)
    add_bands(group)
    group.add_argument(
        "--average",
        type=whole_number(0, 3600),
        dest="average_s",
        metavar="SECONDS",
        help="smooth over this long; a turn is still followed (default: 0, single epochs)",
    )


def add_bands(
    parser: "argparse._ActionsContainer",
    default: str = "all that both the record and the antenna file have",
) -> None:
    parser.add_argument(
        "--bands",
        type=_names("L1", "L2", "L5", "L6"),
        metavar="all|LIST",
        help=f"any of L1,L2,L5,L6 (default: {default})",
    )


def add_tracking(parser: argparse.ArgumentParser, motion: bool = True) -> None:
    group = parser.add_argument_group("tracking")
    group.add_argument(
        "--track",
        action=argparse.BooleanOptionalAction,
        help="follow all three axes over time, with a gyro and a compass where there are any",
    )
    group.add_argument(
        "--sensors",
        type=_names("gyro", "compass", none=True),
        metavar="gyro,compass|gyro|none",
        help="which motion sensors the tracker uses (default: all that there are)",
    )
    if motion:
        add_motion(group)


def add_motion(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--motion", type=Path, metavar="FILE", help="a motion CSV, where the input holds no samples"
    )


def add_second_antenna(parser: argparse.ArgumentParser, mounts: bool = True) -> None:
    group = parser.add_argument_group("second receiver")
    group.add_argument(
        "--antenna-b", metavar="FILE|PRESET", help="receiver B's antenna (default: as A's)"
    )
    for name in ("a", "b") if mounts else ():
        group.add_argument(
            f"--mount-{name}",
            type=direction,
            metavar="AZ,EL",
            help=f"where antenna {name.upper()} points: clockwise from the body's nose, and up",
        )


def _receiver(text: str) -> int:
    if text.upper() not in ("A", "B"):
        raise argparse.ArgumentTypeError(f"'{text}' is not A or B")
    return "AB".index(text.upper())


def _names(*known: str, none: bool = False) -> Callable[[str], tuple[str, ...]]:
    """An argparse type: `all`, or some of `known` in any order and either case."""

    def names(text: str) -> tuple[str, ...]:
        words = set(re.findall(r"[^\s,;+]+", text.lower()))
        if words == {"all"}:
            return known
        chosen = tuple(name for name in known if name.lower() in words)
        if not words or (len(chosen) < len(words) and not (none and words == {"none"})):
            choices = f"all, {'none, ' * none}or any of {','.join(known)}"
            raise argparse.ArgumentTypeError(f"'{text}' is not {choices}")
        return chosen

    return names


def _parsed(module: str, parser: str, text: str) -> Any:
    """Through a parser in `formats`, which is imported only once an option needs it."""
    try:
        return getattr(importlib.import_module(f"boresight.formats.{module}"), parser)(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def direction(text: str) -> tuple[float, float]:
    """An argparse type: `AZ,EL` in degrees."""
    az_deg, el_deg = _parsed("truth", "parse_direction", text)
    return az_deg, el_deg


def _moment(text: str) -> str:
    _parsed("window", "parse_moment", text)
    return text


def whole_number(least: int, greatest: int) -> Callable[[str], int]:
    """An argparse type: a number in this range, rounded."""

    def number(text: str) -> int:
        value = float(text)
        if not least <= value <= greatest:
            raise argparse.ArgumentTypeError(f"'{text}' is not from {least} to {greatest:,}")
        return round(value)

    return number


def split_receivers(arguments: argparse.Namespace) -> bool:
    """Whether the options ask for receiver B. If so, a second input becomes `input_b`."""
    both = bool(arguments.antenna_b or arguments.mount_b)
    if both and len(arguments.inputs) > 2:
        raise InputError("give one INPUT for each receiver; put a receiver's files in a folder")
    arguments.input_b = arguments.inputs.pop() if both and len(arguments.inputs) == 2 else None
    return both


def warn_if_untracked(arguments: argparse.Namespace) -> None:
    for name in _given(arguments, "motion", "sensors"):
        warn(f"--{name} applies only to --track")


def blocks_from(arguments: argparse.Namespace, receiver: int = 0) -> Iterator["Observations"]:
    """A receiver's blocks up to --epochs."""
    from boresight import formats

    path = getattr(arguments, "inputs", None) or arguments.input
    if receiver and arguments.input_b:
        path, receiver = arguments.input_b, 0
    elif receiver and formats.identify(arguments.input) not in ("log", "card"):
        raise InputError(
            f"{arguments.input}: holds one receiver only; give receiver B's record as INPUT_B"
        )
    yield from read_blocks(arguments, path, receiver)


def reading(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `formats.read_blocks` that the user gave."""
    return _given(arguments, "orbits", "start", "end", "position", "earliest_week")


def read_blocks(
    arguments: argparse.Namespace, path: Path | Sequence[Path], receiver: int = 0
) -> Iterator["Observations"]:
    """One record's blocks, as the reading options, --bands and --epochs have them."""
    from boresight import formats

    first, *more = [path] if isinstance(path, Path) else path
    blocks = formats.read_blocks(path if more else first, receiver=receiver, **reading(arguments))
    if bands := getattr(arguments, "bands", None):
        blocks = (block.only(bands) for block in blocks)
    yield from with_progress(first, blocks, getattr(arguments, "epochs", None))


def motion_from(arguments: argparse.Namespace, path: Path | None = None) -> Iterator["Motion"]:
    """The samples of --motion, or else those that the input holds."""
    from boresight import formats

    source = arguments.motion or path or getattr(arguments, "inputs", None) or arguments.input
    return formats.read_motion_blocks(source, **_given(arguments, "earliest_week"))


def with_progress(
    path: Path, blocks: Iterable["Observations"], epochs: int | None = None
) -> Iterator["Observations"]:
    """The first `epochs` of `path`'s blocks, with a progress bar once they prove slow."""
    from boresight.core.observations import first_epochs
    from boresight.core.progress import counted

    return counted(first_epochs(blocks, epochs), path.name, epochs)


def given_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The solving options that the user gave, as typed."""
    names = ("method", "antenna", "corrections", "altitude_km", "average_s", "bands")
    return _given(arguments, *names, "antenna_b", "mount_a", "mount_b", "track", "sensors")


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    values = {name: getattr(arguments, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def options_from(arguments: argparse.Namespace) -> "Options":
    from boresight.solving import Options

    given = given_options(arguments)
    has_one = "mount_a" in given and given.get("track")  # the tracker needs no second antenna
    if ("mount_a" in given) != ("mount_b" in given) and not has_one:
        raise InputError("give both --mount-a and --mount-b, or neither")
    options = Options(**given)
    if given.get("corrections", "all").lower() != "all" and options.method != "thesis":
        warn("--corrections applies only to --method thesis")
    return options


def truth_from(arguments: argparse.Namespace) -> "Truth | None":
    from boresight.formats.truth import read_truth

    return None if arguments.truth is None else read_truth(arguments.truth)


def show(arguments: argparse.Namespace, summary: Mapping[str, Any], text: str) -> None:
    """To standard error when the result itself has gone to standard output."""
    taken = str(getattr(arguments, "output", "")) == "-"
    shown = json.dumps(summary, allow_nan=False) if arguments.json else text
    print(shown, file=sys.stderr if taken else sys.stdout)
