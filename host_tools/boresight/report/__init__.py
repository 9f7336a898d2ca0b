"""One self-contained HTML page about a record. docs/report.md explains how to read it."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from boresight import formats
from boresight.analysis.check import Health, check_log
from boresight.analysis.results import Stretch, is_log, results, stretches
from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputWarning
from boresight.core.observations import Observations, first_epochs
from boresight.core.progress import progress
from boresight.core.tracks import Tracks
from boresight.formats.files import PathLike, guard_result, output
from boresight.formats.truth import read_truth
from boresight.report.analysis import Analysis, analyse
from boresight.report.answer import Answer
from boresight.report.firmware import compare_firmware
from boresight.report.page import Sources, render

__all__ = ["write_report"]


def write_report(
    path: PathLike | Sequence[PathLike],
    target: PathLike,
    *,
    truth: PathLike | None = None,
    orbits: Sequence[PathLike] = (),
    receiver: int = 0,
    epochs: int | None = None,
    motion: PathLike | None = None,
    position: Sequence[float] | None = None,
    earliest_week: int | None = None,
    start: str | None = None,
    end: str | None = None,
    **settings: Any,
) -> Answer:
    """Analyse a record or a card. Returns the page's opening words.

    `settings` are fields of `solving.Options`. Those not given are the board's, where the input is
    its log, and else the defaults. `motion` is a motion CSV, and the options after it are those of
    `formats.read_blocks`.
    """
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else list(map(Path, path))
    guard_result(target, ".html", [*paths, *orbits, truth, motion])
    log = paths[0] if len(paths) == 1 and is_log(paths[0]) else None
    with _quiet():
        parts = [_of_receiver(part, receiver, settings) for part in stretches(paths, settings)]
    options, true = parts[-1].options, None if truth is None else read_truth(truth)
    record = partial(
        formats.read_blocks, paths, orbits=orbits, position=position, earliest_week=earliest_week
    )

    def read(which: int, label: str) -> Iterator[Observations]:
        blocks = first_epochs(record(receiver=receiver or which, start=start, end=end), epochs)
        return _with_progress((block.only(options.bands) for block in blocks), label)

    chosen: Attitudes | Tracks | None = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        if options.track or len(parts) > 1:
            samples = partial(
                formats.read_motion_blocks, motion or paths, earliest_week=earliest_week
            )
            both = options.track and all(part.has_b for part in parts)
            found: list[Any] = list(results(parts, partial(read, label="solving"), samples, both))
            chosen = Tracks.join(found) if options.track else Attitudes.join(found)
        analysis = analyse(read(0, "solving by every method"), options, true, chosen)
    told = {str(each.message): each for each in caught}  # once, though two passes may give it
    for each in told.values():
        warnings.warn(each.message, stacklevel=2)
    skipped = [text for text, each in told.items() if each.category is InputWarning]
    skipped = [] if log else skipped  # a log's damage is listed in full

    with _quiet():
        health = check_log(log) if log else _gaps_of(analysis)
        firmware = compare_firmware(analysis, None if start or end else log, epochs)
    name = ", ".join(Path(os.path.abspath(each)).name for each in paths)
    sources = Sources(
        name, None if truth is None else str(truth), receiver, parts[-1].logged, skipped
    )
    page, words = render(analysis, firmware, health, sources)
    with output(target) as file:
        file.write(page.encode("utf-8", "replace"))  # a file's name need not be valid Unicode
    return words


def _of_receiver(part: Stretch, receiver: int, settings: dict[str, Any]) -> Stretch:
    """Receiver B is reported on as if it were alone."""
    if not receiver:
        return part
    options = part.options
    antenna = options.antenna if "antenna" in settings else options.antenna_b
    alone = replace(
        options,
        antenna=antenna or replace(options.antenna, patterns={}),
        mount_a=options.mount_b,
        antenna_b=None,
        mount_b=None,
    )
    return replace(part, options=alone, has_b=False)


def _gaps_of(analysis: Analysis) -> Health:
    """From the times at hand. `check_log` would read the whole record again."""
    health = Health()
    health.add_epochs(0, analysis.attitudes.time_ms.tolist())
    return health


def _quiet() -> AbstractContextManager[object]:
    """For further passes over the input, whose warnings the user has had once."""
    return warnings.catch_warnings(action="ignore", category=InputWarning)


def _with_progress(blocks: Iterable[Observations], label: str) -> Iterator[Observations]:
    with progress(label) as bar:
        for block in blocks:
            yield block
            bar.update(len(block))
