"""Show the attitude of a receiver on this computer as it comes. Ctrl-C ends it.

The numbers are those that `solve` gives for the recording.
"""

import argparse
import json
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from boresight.commands import options

if TYPE_CHECKING:
    from boresight.live.following import Update

EXAMPLE = """boresight live --record post.nmea
  boresight live COM5 --antenna antenna.json --send mavlink://127.0.0.1:14550"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        nargs="?",
        metavar="SOURCE",
        help="a serial port, gpsd://HOST[:PORT], or - for standard input (default: the one "
        "receiver that is plugged in)",
    )
    parser.add_argument(
        "--baud",
        type=options.whole_number(300, 4_000_000),
        metavar="RATE",
        help="of a serial port (default: search)",
    )
    parser.add_argument("--record", type=Path, metavar="FILE", help="keep the bytes in a new file")
    parser.add_argument(
        "--send",
        action="append",
        default=[],
        metavar="URL",
        help="pass the attitude on: mavlink://HOST:PORT or nmea://HOST:PORT over UDP, or to a "
        "serial port as nmea://COM7?baud=4800 or mavlink:///dev/ttyUSB1; may be repeated",
    )
    parser.add_argument(
        "--seconds", type=options.whole_number(1, 10**9), metavar="N", help="stop after this long"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object an epoch")
    options.add_corrections(parser)
    options.add_solving(parser)
    options.add_tracking(parser)


def run(arguments: argparse.Namespace) -> int:
    from boresight.live.following import follow

    chosen = options.options_from(arguments)
    if not chosen.track:
        options.warn_if_untracked(arguments)
    with _stopped_by_signals() as stop:
        updates = follow(
            arguments.source,
            chosen,
            say=lambda text: print(f"boresight: {text}", file=sys.stderr, flush=True),
            baud=arguments.baud,
            seconds=arguments.seconds,
            stop=stop,
            record=arguments.record,
            send=arguments.send,
            motion=options.motion_from(arguments) if arguments.motion else (),
            position=arguments.position,
            earliest_week=arguments.earliest_week,
        )
        if arguments.json or not sys.stdout.isatty():
            _print(updates, arguments.json)
        else:
            recording = f", recording to {arguments.record}" if arguments.record else ""
            _draw(updates, f"antenna '{chosen.antenna.name}'{recording}; Ctrl-C ends it")
    if arguments.record and arguments.record.is_file():
        size = arguments.record.stat().st_size
        print(f"boresight: recorded {size:,} bytes in {arguments.record}", file=sys.stderr)
    return 0


def _print(updates: Iterable["Update"], as_json: bool) -> None:
    from boresight.live.screen import line

    for update in updates:
        print(*map(json.dumps if as_json else line, update.rows), sep="\n", flush=True)


def _draw(updates: Iterable["Update"], title: str) -> None:
    from rich.live import Live

    from boresight.live.screen import picture

    with Live(auto_refresh=False, redirect_stderr=sys.stderr.isatty()) as live:
        for rows, sky in updates:
            drawn = picture(title, rows[-1], sky.epochs(slice(-1, None)), live.console.width)
            live.update(drawn, refresh=True)


@contextmanager
def _stopped_by_signals() -> Iterator[threading.Event]:
    """Ctrl-C and `kill` finish what has been read. A second one stops at once."""
    stop = threading.Event()

    def handle(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    is_main = threading.current_thread() is threading.main_thread()
    before = {n: signal.signal(n, handle) for n in (signal.SIGINT, signal.SIGTERM) if is_main}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
