"""What a user gives beside a record, for what the record lacks or has wrong."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from boresight.formats.position import Place

if TYPE_CHECKING:
    from boresight.formats.rinex.orbits import Orbits


@dataclass(frozen=True)
class Given:
    orbits: tuple[Path, ...] = ()
    position: Place | None = None
    earliest_week: int | None = None

    @cached_property
    def sky(self) -> "Orbits":
        """The orbit files, read once for all the parts of a record."""
        from boresight.formats.rinex.orbits import Orbits

        return Orbits(self.orbits)
