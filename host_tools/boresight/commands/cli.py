"""The `boresight` command. It imports only the chosen subcommand, so that help is instant."""

import argparse
import importlib
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from boresight import __version__
from boresight.core.errors import BoresightError, InputWarning

COMMANDS = {
    "live": "show and record the attitude of a USB receiver, as it comes",
    "replay": "play a recording through both boards' firmware",
    "diff": "compare the firmware's solutions with the numpy reference",
    "solve": "compute the attitude of each epoch",
    "convert": "write a record in another format",
    "calibrate": "learn an antenna file from records with known attitudes",
    "survey": "find a fixed antenna's boresight from its record alone",
    "compare": "set two antennas or receivers side by side",
    "simulate": "make a simulated record and its truth",
    "report": "write a one-page HTML analysis",
    "check": "list gaps, damage, resets and the battery's course in a log",
    "flash": "install the firmware on the two Picos",
    "selftest": "test the wiring of a newly built board",
    "pull": "copy logs off a board",
    "watch": "follow a running board",
    "antenna": "design a shorted annular patch antenna",
}

_NUMBER_LIST = re.compile(r"[-+]?[\d.]+°?([,;] *[-+]?[\d.]+°?)+|-\d[\d.dhmins]*[dhmns]")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0 when done, 1 when a check failed and 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a file's name may not fit the output's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are too small to share
    status = 0
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
        try:
            arguments = _parse(list(sys.argv[1:] if argv is None else argv))
            status = int(arguments.run(arguments))
            sys.stdout.flush()  # here, and not at exit, where a closed pipe cannot be caught
        except BoresightError as error:
            _say(str(error))
            return error.exit_status
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except OSError as error:
            _say(f"{error.filename}: {error.strerror}" if error.filename else str(error))
            return 2
        except KeyboardInterrupt:
            _say("interrupted")
            return 130
    return status


def _parse(words: list[str]) -> argparse.Namespace:
    if not words or words[0] not in COMMANDS:
        _overview().parse_args(words[:1])  # prints the help, the version or the mistake, and exits
    module = importlib.import_module(f"boresight.commands.{words[0]}")
    parser = argparse.ArgumentParser(
        prog=f"boresight {words[0]}",
        description=module.__doc__,
        epilog=f"example:\n  {module.EXAMPLE}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.register("type", Path, _path)
    parser.set_defaults(run=module.run)
    module.add_arguments(parser)
    words = _joined(words[1:], getattr(module, "LIST_OPTION", None))
    # Inputs may stand between options, but that way of parsing mistreats "--" before Python 3.13.
    arguments = (parser.parse_args if "--" in words else parser.parse_intermixed_args)(words)
    if hasattr(arguments, "inputs"):
        arguments.input = arguments.inputs[0]
    if getattr(arguments, "port", None) and getattr(arguments, "engine", "board") != "board":
        parser.error("--port needs --engine board")
    return arguments


def _overview() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="boresight",
        description="Find where a GNSS antenna points from the strength of its signals.",
        epilog="`boresight COMMAND --help` gives a command's options and an example.",
    )
    parser.add_argument("--version", action="version", version=f"boresight {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser


def _joined(words: list[str], list_option: str | None) -> list[str]:
    """`--truth -10,45` as `--truth=-10,45`, since argparse takes -10,45 or -5m for an option.

    `list_option` is repeated for each further value, so that an input may follow its values.
    """
    joined: list[str] = []
    for word in words:
        last = joined[-1] if joined and _NUMBER_LIST.fullmatch(word) else ""
        if last.startswith("--") and last != "--" and "=" not in last:
            joined[-1] += f"={word}"
        elif list_option and last.startswith(f"{list_option}="):
            joined.append(f"{list_option}={word}")
        else:
            joined.append(word)
    return joined


def _path(text: str) -> Path:
    if not text:  # as from an unset shell variable; Path would make it the current folder
        raise argparse.ArgumentTypeError("the name is empty")
    return Path(text)


def _say(message: str) -> None:
    print(f"boresight: {message}", file=sys.stderr)
