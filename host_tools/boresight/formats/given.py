"""What a user gives beside a record, for what the record lacks or has wrong."""

from dataclasses import dataclass
from pathlib import Path

from boresight.formats.position import Place


@dataclass(frozen=True)
class Given:
    orbits: tuple[Path, ...] = ()
    position: Place | None = None
    earliest_week: int | None = None
