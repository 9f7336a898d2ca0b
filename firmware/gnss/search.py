"""Finding a receiver's baud rate: how long to listen at each, and which to try next."""

from micropython import const

from gnss.line import AWAY_MS, FIRST_BAUD, HOME_MS, SLOW_BAUD

_RATES = (FIRST_BAUD, SLOW_BAUD, 38400, 57600, 230400, 460800, 19200, 4800)
_WORKED_MS = const(25_000)  # of silence at a rate that has worked, between looks at the other
_FIRST_SWEEP_MS = const(1500)  # at each silent rate: a burst at 1 Hz
_LATER_SWEEP_MS = const(5500)  # a Trimble that is not polled may report only every 5 s


class Search:
    """Silence alternates between `home` and one other rate. Noise starts a sweep through all."""

    def __init__(self) -> None:
        self._home = FIRST_BAUD  # the last rate that worked
        self._has_worked = False
        self._home_ms = HOME_MS
        self._untried: "list[int]" = []
        self._sweeps = 0
        self.sweeping = False

    def found(self, baud: int) -> None:
        self._home = baud
        self._has_worked = True
        self._home_ms = (
            HOME_MS  # a receiver that was reset speaks at once, so the first look is soon
        )
        self._sweeps = 0
        self.sweeping = False

    def patience_ms(self, baud: int) -> int:
        """How long silence at this rate lasts before the next is due."""
        if baud == self._home:
            return HOME_MS if self.sweeping else self._home_ms
        if self.sweeping:
            return _LATER_SWEEP_MS if self._sweeps > 1 else _FIRST_SWEEP_MS
        return AWAY_MS

    def after(self, baud: int, noisy: bool) -> int:
        """The rate to try when this one has given no message."""
        if noisy and not self.sweeping:
            self._sweeps += 1
            rates = [self._home] + [rate for rate in _RATES if rate != self._home]
            self._untried = [rate for rate in rates if rate != baud]
            self.sweeping = True
        self.sweeping = self.sweeping and bool(self._untried)
        if self.sweeping:
            return self._untried.pop(0)
        if baud != self._home:
            self._home_ms = _WORKED_MS if self._has_worked else HOME_MS
            return self._home
        return SLOW_BAUD if baud > 2 * SLOW_BAUD else FIRST_BAUD
