"""Trimble receivers go on reporting a lost satellite's last values (thesis, section 7.3)."""

from boresight.formats.receivers.epochs import Row

STALE_MS = 90_000
AMU_LIMIT = 30  # their linear unit stays under this, and a good signal in dB-Hz does not


class StaleRule:
    """Drops a satellite once its strength and direction have all stood still for 90 s."""

    def __init__(self) -> None:
        self._last_change: dict[int, tuple[Row, int]] = {}

    def fresh(self, time_ms: int, rows: list[Row]) -> list[Row]:
        kept = []
        for row in rows:
            last, since_ms = self._last_change.get(row[0], (None, 0))
            if row != last or time_ms < since_ms:
                self._last_change[row[0]] = row, time_ms
            elif time_ms - since_ms >= STALE_MS:
                continue
            kept.append(row)
        return kept
