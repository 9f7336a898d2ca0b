"""How well an epoch's signals fit one attitude: the sums of all its bands, antennas and compass."""

from array import array
from math import log

from micropython import const

from solver.fixed import words
from tracker.matrix import cells, copy, eliminate, fix, multiply, unfix
from tracker.memory import carry, learn, recall
from tracker.signals import gather, linearise, linearise_field
from tracker.turns import matrix

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from solver.likelihood import Likelihood

_FIRST_SIGNAL = const(8)  # see solver/levels.py

_WIDEN = const(0x4551_003)  # takes a turn and the residual to the lag, the turn and the residual
_HALF_DONE = const(0x4551_017)  # at cell 23
_FRAME = const(150)
_SUMS = const(159)
_COMMON = const(184)
_PRODUCTS = const(185)
_FACTORS = const(189)
_SEEN = const(192)
_RAW = const(194)  # the 5 x 5 sums
_REMEMBERED = const(219)  # and the same given the signals' lasting errors, before their share
_MODEL_FIELD = const(244)  # Q15, as is the next
_MEASURED_FIELD = const(247)
_FIELD_VARIANCE = const(250)

_FREEDOM = const(5)
_LASTS_S = const(300.0)
_LEAST_PASSING = const(0.05)
_FIRST_PASSING = const(0.6)
_MOST_PASSING = const(0.7)
_PASSING_PACE = const(0.1)
_PASSING_MARGIN_Q8 = const(0.00585938)
_LOG_2 = const(0.693147)


class Channel:
    """One band of one antenna, or the compass, which has no `model`."""

    def __init__(
        self, receiver: int, model: "array | None", nodes: object, common_variance: float
    ) -> None:
        self.receiver, self.model, self.nodes = receiver, model, nodes
        self.common_variance = common_variance
        self.memory = words(1 + 6 * (64 if model else 6))


class Sky:
    def __init__(self, fits: "list[Likelihood | None]", channels: "list[Channel]") -> None:
        self._fits, self._channels = fits, channels
        self._epochs: list[bytearray | None] = [None, None]
        self._has_field = False
        self.loaded = -1  # whose epoch the solver's shared rows hold. Any wait spoils them
        self.satellites = self.levels = self.signals = 0  # the last counts the compass's axes too
        self.span_s = 0.0  # since the last measurement
        self.forget()

    def begin(self, epochs: "list[bytearray | None]", field: bool) -> bool:
        """Count what an epoch holds. Returns whether antenna B has a part in it."""
        self._epochs, self._has_field = epochs, field
        self.satellites = self.levels = 0
        for receiver in (1, 0):
            fit, epoch, of_b = self._fits[receiver], epochs[receiver], self.satellites
            if fit and epoch:
                self.loaded = receiver
                self.satellites += fit.levels.load(epoch)
                self.levels += (fit.levels.signals[3] - _FIRST_SIGNAL) // 3
        self.signals = self.levels + 3 * field
        return of_b > 0

    def hint(self, out: array) -> bool:
        """Antenna A's solution from this epoch alone, if it has one."""
        fit, epoch = self._fits[0], self._epochs[0]
        self.loaded = -1
        return bool(fit and epoch and not fit.solve(epoch, out))

    def forget(self) -> None:
        self._passing = _FIRST_PASSING
        for channel in self._channels:
            channel.memory[0] = 0

    def carry(self, at: int) -> None:
        for channel in self._channels:
            carry(channel.memory, at)

    def fit(self, now: int, earlier: int, rate: int, raw: bool = True, share: float = 0) -> float:
        """Fill the `raw` sums, and return their log likelihood. With a `share`, fill the others.

        The compass is fitted to the quaternion `now`, and the levels to `earlier`.
        """
        copy(0xA551_000 + _RAW, 0)
        copy(_WIDEN, 0)
        copy(0x4160_004, 1)
        multiply(0x3150_003, rate, 1, -1)
        if share:
            cells[_FACTORS] = _LASTS_S / (_LASTS_S + self.span_s)
            cells[_FACTORS + 1], cells[_FACTORS + 2] = self._passing, share
            copy(0x1201_000 + _SEEN, 0)
            fix(_FACTORS, _FACTORS, 3, 15)
        matrix(_FRAME, earlier)
        likelihood = 0.0
        for channel in self._channels:
            model, receiver = channel.model, channel.receiver
            fit, epoch = self._fits[receiver], self._epochs[receiver]
            signals, at, count = channel.memory, 0, 0  # the compass has none, and any will do
            if not model:
                if self._has_field:
                    matrix(_FRAME, now)
                    count = linearise_field(_MODEL_FIELD, _MEASURED_FIELD, _FIELD_VARIANCE)
            elif fit and epoch:
                if self.loaded != receiver:
                    self.loaded = receiver
                    fit.levels.load(epoch)
                signals = fit.levels.signals
                at = signals[model[0] - 1] if model[0] else _FIRST_SIGNAL
                count = linearise(signals, model, channel.nodes)
            if not count:
                channel.memory[0] *= not share
                continue
            power = gather(count, at, raw)
            unfix(_COMMON, _COMMON, 1, 12)
            common = cells[_COMMON]
            prior = 1 / (channel.common_variance + common * common / _FREEDOM)
            if raw:
                likelihood += _log_likelihood(count * power, prior)
                _join(_RAW, power, common, at and prior)
            if share:
                recall(channel.memory, count, signals, at)
                power = gather(count, 0, 1)
                _join(_REMEMBERED, power, common, at and prior)
                fix(_SUMS + 1, _SUMS + 1, 4, 16)  # the compass's are zeros
                learn(channel.memory, power)
        if share:
            self._adapt()
        return likelihood

    def _adapt(self) -> None:
        """Follow how much of the noise is new from one epoch to the next."""
        unfix(_SEEN, _SEEN, 2, 0)
        if cells[_SEEN + 1]:
            seen = _PASSING_MARGIN_Q8 * cells[_SEEN] / cells[_SEEN + 1]
            seen = min(max(seen, _LEAST_PASSING), _MOST_PASSING)
            self._passing += _PASSING_PACE * (seen - self._passing)


def _log_likelihood(powers: int, prior: float) -> float:
    """From the products of the weights, less what is the same for every attitude."""
    unfix(_PRODUCTS, _PRODUCTS, 4, 0)
    halvings = 2.5 * cells[_PRODUCTS + 1] - 3 * cells[_PRODUCTS + 3] - powers / 2
    return 3 * log(cells[_PRODUCTS + 2] * prior) - 2.5 * log(cells[_PRODUCTS]) + _LOG_2 * halvings


def _join(total: int, power: int, common: float, prior: float) -> None:
    """Eliminate the common gain, whose column was 16, and add what is left to a total.

    The compass has no `prior`, as it has no common gain, and no lag either.
    """
    if prior:
        unfix(_SUMS, _SUMS, 25, power - 10)
        cells[_SUMS] += 256 * prior
        prior *= common
        cells[_SUMS + 20] -= 16 * prior
        cells[_SUMS + 24] += prior * common
        copy(0x5551_000 + _SUMS, 0x5515_000 + _SUMS)
        eliminate(0x5551_000 + _SUMS, 1)
        multiply(_HALF_DONE, 0x4451_006 + _SUMS, _WIDEN, 0)
        multiply(0x5551_000 + total, 0x5415_003, _HALF_DONE, 1)
    else:
        unfix(_SUMS + 6, _SUMS + 6, 19, power - 10)
        copy(0x4451_006 + _SUMS, 0x4415_006 + _SUMS)
        multiply(0x4451_006 + total, 0x4451_006 + _SUMS, 0x4451_004, 1)  # by _WIDEN's identity
