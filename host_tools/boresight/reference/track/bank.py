"""The guesses in contest. The first leads, and is locked once all others lie far behind it."""

import numpy as np

from boresight.core.geometry import Floats
from boresight.reference.track import guesses, search, turns
from boresight.reference.track.guesses import (
    AGE,
    ANGLE_VARIANCES,
    DRIFT,
    DRIFT_VARIANCES,
    LAG_S,
    QUATERNION,
    RENEWAL,
    SCORE,
)
from boresight.reference.track.memory import Memory
from boresight.reference.track.sensors import Swings
from boresight.reference.track.sky import RESIDUAL, TURN, Fit, Signals, Sky

MAX_LOCKED_SIGMA = np.radians(20)  # of the whole turn

_SEARCHING, _WATCHING = 8, 2  # how many guesses are kept
# The margin is the log of the leader's odds against its best rival. It ends a lock, begins one,
# lets the search rest, and is held to the last, so that a rival can always come back.
_UNLOCK, _LOCK, _REST, _MOST_MARGIN = 2.0, 6.0, 8.0, 12.0
_HANDICAP = 1.5  # a new guess starts so far behind the best rival
# The most that the margin grows in an independent epoch, so that the search has time to find
# rivals. A compass leaves fewer to find.
_GROWTH, _COMPASS_GROWTH = 6.0, 12.0
_MOST_GROWTH = 3.5  # in one contest: too little to renew a lost lock before rivals are born
_WORTH = 1 / 3  # a score counts an epoch's news for less than a filter does, as it never forgets
_UNSCORED_AGE, _REMEMBERED_AGE = 2, 4
_SAME_SIGMAS, _SAME_ANGLE = 2.0, np.radians(3)  # guesses closer than both together are one
_LEAST_SCALE = 0.7  # of an epoch's noise variance over the antenna file's
_MOST_DISCOUNT = 2.0  # of the scores for that scale, which may be the leader's own fault
_ANY_TURN = 4.0  # per square radian: what is known of a turn before any signal
# While the search rests, a contest is held once in each such part of GPS time. Two trackers that
# locked at different epochs thus fall into step.
_WATCH_MS = 4096


class Bank:
    def __init__(self, sky: Sky, mount: Floats) -> None:
        self._sky, self._mount, self._memory = sky, mount, Memory(sky.key_count)
        self.table = np.zeros((0, guesses.COLUMNS))
        self.locked = self._gyro = False
        self._margin, self._scale = 0.0, 1.0
        self._span_s = 0.0  # since the last measurement
        self._renewal = 0.0  # since the last contest
        self._watch = -1  # in which that was held
        self._rate = np.zeros(3)
        self._contests = 0

    def predict(self, span_s: float, swings: Swings, step: int, frame: Floats) -> None:
        table = self.table
        self._span_s += span_s
        self._rate = swings.mean_rate[step]
        if self._gyro != swings.measured[step]:
            self._gyro = not self._gyro
            guesses.forget_drift(table, self._gyro)
        if len(table):
            angles = guesses.covariance(table)[0, TURN, TURN]
            before = angles.copy()
            self._memory.carry(before, guesses.predict(table, span_s, swings, step, frame), angles)
            if self.locked and angles.trace() > MAX_LOCKED_SIGMA**2:
                self.locked, self._margin = False, _UNLOCK

    def measure(
        self, time_ms: int, signals: Signals, hint: search.Hint, overlap: float, blind: bool
    ) -> None:
        """So many signals, `overlap`, count as one. `blind` says that nothing can tell the yaw.

        Those who stand worse than a new guess would give way to one.
        """
        room, count, watch = self._room(blind), len(self.table), time_ms // _WATCH_MS
        if count:
            self._renewal += self.table[0, RENEWAL]
        if room == _WATCHING and count and watch == self._watch and self._remembers:
            self._follow(signals, overlap)
        else:
            entry = -min(self._margin + _HANDICAP, _MOST_MARGIN) if count else 0.0
            wanted = min(room - int((self.table[:, SCORE] >= entry).sum()), search.RINGS)
            if count:
                self.table = self.table[: room - max(wanted, 0)]
                growth = _COMPASS_GROWTH if signals.levels < len(signals.keys) else _GROWTH
                self._rank(min(growth * self._contest(signals, overlap), _MOST_GROWTH), blind)
            if (wanted := min(wanted, self._room(blind) - len(self.table))) > 0:
                self._add(signals, hint, wanted, room == _WATCHING, entry)
            self._contests += 1
            self._watch, self._renewal = watch, 0.0
        self._span_s = 0.0

    def covariance(self, alone: bool) -> Floats:
        """Of the leader's error in the body frame, which rivals widen unless locked or `alone`."""
        table = self.table
        own = guesses.covariance(table)[0, TURN, TURN]
        if self.locked or alone:
            return own
        weight = np.exp(table[:, SCORE] / 2)
        away = 2 * turns.product(table[0, QUATERNION] * turns.INVERSE, table[:, QUATERNION])[:, 1:]
        return np.asarray(own + (away.T * weight) @ away / weight.sum())

    @property
    def _remembers(self) -> bool:
        return bool(self.table[0, AGE] >= _REMEMBERED_AGE)

    def _room(self, blind: bool) -> int:
        return _WATCHING if blind or (self.locked and self._margin > _REST) else _SEARCHING

    def _fit(self, signals: Signals, table: Floats) -> Fit:
        rate = self._rate - table[:, DRIFT]
        return self._sky.fit(signals, table[:, QUATERNION], rate, table[:, LAG_S])

    def _remembered(self, fit: Fit, overlap: float) -> Floats:
        """The leader's normal equations. What the memory leaves of an error renews sooner."""
        renewal = self.table[0, RENEWAL]
        share = min(renewal * (1 + 2 * renewal), 1) / overlap
        return self._memory.equations(fit, self._span_s, share) / self._scale

    def _follow(self, signals: Signals, overlap: float) -> None:
        """Correct the leader alone."""
        leader = self.table[:1]
        sums = self._remembered(self._fit(signals, leader), overlap)
        self._memory.correct(guesses.update(leader, sums[None])[0])

    def _contest(self, signals: Signals, overlap: float) -> float:
        """Score and correct every guess. Returns how much of an independent epoch that was."""
        table = self.table
        fit = self._fit(signals, table)
        spread = fit.spread
        sums, _ = fit.equations(1 / spread)
        mended = _mended(sums, _ANY_TURN)
        misfit = sums[:, RESIDUAL, RESIDUAL] - mended
        scale = np.maximum((6 + 4 / 3 * misfit) / (3 + len(signals.keys)), _LEAST_SCALE)
        guesses.stir(table, mended / scale)
        self._scale = float(scale[0])

        worth = min(_WORTH * self._renewal, 1) / (
            overlap * min(max(self._scale, 1), _MOST_DISCOUNT)
        )
        score = fit.log_likelihood(spread) + guesses.allowance(table, sums)
        table[:, SCORE] += worth * (score - score[0]) * (table[:, AGE] >= _UNSCORED_AGE)

        youth = 0.5 ** table[:, AGE]
        sums *= (np.minimum(table[:, RENEWAL] + youth / 2, 1) / (overlap * scale))[:, None, None]
        if self._remembers:
            sums[0] = self._remembered(fit, overlap)
        step = guesses.update(table, sums)
        # A young guess's long steps rest on a poor linearisation, so it stays unsure by as much.
        table[:, ANGLE_VARIANCES] += (youth / 4 * (step * step).sum(axis=1))[:, None]
        self._memory.correct(step[0])
        return worth

    def _add(
        self, signals: Signals, hint: search.Hint, count: int, watching: bool, score: float
    ) -> None:
        """New guesses: the best attitude of each of so many rings."""
        table = self.table
        leader = table[0, QUATERNION] if len(table) else None
        size = search.ring_size(watching, len(signals.keys))
        rings = search.rings(self._contests, count, size, self._mount, hint, leader)
        tried = np.concatenate([ring.quaternions for ring in rings])
        fit = self._sky.fit(signals, tried, np.zeros((1, 3)), np.zeros((1, 1)))
        spread = fit.spread
        known = np.repeat([ring.sigma**-2 for ring in rings], size)[:, None, None]
        merit = fit.log_likelihood(spread) + _mended(fit.equations(1 / spread)[0], known) / 2
        rows = [table]
        for ring, best in zip(rings, merit.reshape(-1, size).argmax(axis=1), strict=True):
            row = guesses.born(ring.quaternions[best], ring.sigma, self._mount, self._gyro)
            row[SCORE] = score
            if ring.from_leader:
                row[DRIFT], row[DRIFT_VARIANCES] = table[0, DRIFT], 4 * table[0, DRIFT_VARIANCES]
            rows.append(row[None])
        table = np.concatenate(rows)
        self.table = table[np.argsort(-table[:, SCORE], kind="stable")]

    def _rank(self, growth: float, blind: bool) -> None:
        """Sort the guesses, drop those that have met a better one, and judge the lock."""
        table = self.table
        variances, scores = table[:, ANGLE_VARIANCES].sum(axis=1).tolist(), table[:, SCORE].tolist()
        apart = (4 - 4 * (table[:, QUATERNION] @ table[:, QUATERNION].T) ** 2).tolist()
        reach = [
            _SAME_SIGMAS**2 * min(own, MAX_LOCKED_SIGMA**2) + _SAME_ANGLE**2 for own in variances
        ]
        kept = [0]
        for at in sorted(range(1, len(table)), key=scores.__getitem__, reverse=True):
            if all(apart[at][other] > min(reach[at], reach[other]) for other in kept):
                kept.append(at)
        rival = scores[kept[1]] if len(kept) > 1 else -_MOST_MARGIN
        self._margin = max(min(self._margin + growth, _MOST_MARGIN, -rival), 0)
        if rival > 0:
            kept.sort(key=scores.__getitem__, reverse=True)
            table[:, SCORE] -= rival
            self._memory.clear()
        if blind or variances[kept[0]] > MAX_LOCKED_SIGMA**2:
            self._margin = min(self._margin, _UNLOCK)
        self.locked = self._margin > (_UNLOCK if self.locked else _LOCK)
        self.table = table.take(kept[: self._room(blind)], axis=0)


def _mended(sums: Floats, known: Floats | float) -> Floats:
    """The misfit that the best turn would remove, given so much knowledge of it on each axis."""
    turn = np.linalg.solve(sums[:, TURN, TURN] + known * turns.EYE, sums[:, TURN, RESIDUAL:])
    return np.asarray((sums[:, RESIDUAL:, TURN] @ turn)[:, 0, 0])
