"""One self-contained HTML page about a record. docs/report.md explains how to read it."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any

from boresight import formats
from boresight.analysis.check import Health, check_log
from boresight.analysis.diffing import logged_options
from boresight.core.errors import InputWarning
from boresight.core.observations import Observations, first_epochs
from boresight.core.progress import progress
from boresight.formats.files import PathLike, output, refuse_overwrite
from boresight.formats.fulllog import log_files
from boresight.formats.truth import read_truth
from boresight.report.analysis import Analysis, analyse
from boresight.report.answer import Answer
from boresight.report.firmware import compare_firmware
from boresight.report.page import Sources, render
from boresight.solving import Options

__all__ = ["write_report"]


def write_report(
    path: PathLike,
    target: PathLike,
    *,
    truth: PathLike | None = None,
    orbits: Sequence[PathLike] = (),
    receiver: int = 0,
    epochs: int | None = None,
    **settings: Any,
) -> Answer:
    """Analyse a record or a card. Returns the page's opening words.

    `settings` are fields of `solving.Options`. Those not given are the board's, where the input is
    its log, and else the defaults.
    """
    refuse_overwrite(target, [path, *orbits, *([truth] if truth else [])])
    is_log = formats.identify(path) in ("card", "log") and bool(log_files(Path(path)))
    with _quiet():
        logged = logged_options(Path(path)) if is_log else None
    options = logged or Options()
    if receiver and options.antenna_b:
        options = replace(options, antenna=options.antenna_b)
    options = replace(options, antenna_b=None, mount_a=None, mount_b=None, **settings)
    true = None if truth is None else read_truth(truth)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        blocks = formats.read_blocks(path, orbits=orbits, receiver=receiver)
        analysis = analyse(_with_progress(first_epochs(blocks, epochs)), options, true)
    for each in caught:
        warnings.warn(each.message, stacklevel=2)
    skipped = [str(each.message) for each in caught if each.category is InputWarning]
    skipped = [] if is_log else skipped  # a log's damage is listed in full

    with _quiet():
        health = check_log(path) if is_log else _gaps_of(analysis)
        firmware = compare_firmware(analysis, Path(path) if is_log else None, epochs)
    name = Path(os.path.abspath(path)).name
    sources = Sources(name, None if truth is None else str(truth), receiver, bool(logged), skipped)
    page, words = render(analysis, firmware, health, sources)
    with output(target) as file:
        file.write(page.encode("utf-8", "replace"))  # a file's name need not be valid Unicode
    return words


def _gaps_of(analysis: Analysis) -> Health:
    """From the times at hand. `check_log` would read the whole record again."""
    health = Health()
    health.add_epochs(0, analysis.attitudes.time_ms.tolist())
    return health


def _quiet() -> AbstractContextManager[object]:
    """For further passes over the input, whose warnings the user has had once."""
    return warnings.catch_warnings(action="ignore", category=InputWarning)


def _with_progress(blocks: Iterable[Observations]) -> Iterator[Observations]:
    with progress("solving by every method") as bar:
        for block in blocks:
            yield block
            bar.update(len(block))
