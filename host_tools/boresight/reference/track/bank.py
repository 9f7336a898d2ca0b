"""A bank of Kalman filters, each following one guess at the attitude."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boresight.core.geometry import Floats
from boresight.reference.track import turns
from boresight.reference.track.memory import Memory
from boresight.reference.track.sensors import Swing
from boresight.reference.track.sky import FREEDOM, Field, Signals, eliminate, Fit

D = np.radians
RENEWS_S, RENEWS_RAD = 60.0, D(400)
BIAS, RATE = D(1.0), D(0.3)
GYRO_WALK, BIAS_WALK = D(0.03), D(0.002)
FREE_WALK, RATE_WALK = D(0.03), D(0.001)
TILT, SPIN = 1.0, D(10)
MOST, FEW, BIRTHS, SCAN, FEW_SCAN = 16, 2, 3, 16, 4
CAP, LOCK, UNLOCK, WIDEN, BEHIND, GROWTH = 12.0, 6.0, 2.0, 8.0, 1.5, 2.0
SETTLE, YOUTH, STEP, MERGE = 2, 0.5, 0.25, 4.0
MAX_SIGMA = D(20)
CALM, STIR, UNREST_S, U0 = 6.0, 0.1, 20.0, D(0.02) ** 2
USE_MEMORY = True
CLOSE = D(3)
SOFT = 0.5
MINSCALE = 0.7
_EYE = np.eye(3)
_GOLDEN = (5**0.5 - 1) / 2
# columns of the table
TURN, DRIFT, SCORE, AGE, UNREST, COVARIANCE = slice(4), slice(4, 7), 7, 8, 9, slice(10, 46)


@dataclass(frozen=True)
class Epoch:
    span_s: float
    swing: Swing | None
    frame: Floats
    measured: Sequence[Signals | Field]
    overlap: float
    hint: Floats
    hint_sigma: float


class Bank:
    def __init__(self, mount: Floats) -> None:
        self.mount = mount
        self.table = np.zeros((0, 46))
        self.margin = 0.0
        self.locked = False
        self._epochs = 0
        self._gyro = False
        self._memory = Memory()
        self._step = np.zeros(3)
        self._scale = 1.0
        self._upright = _between(mount, np.array([0, 0, 1.0]))

    @property
    def bias(self) -> Floats:
        return self.table[0, DRIFT] if self._gyro and len(self.table) else np.zeros(3)

    def advance(self, epoch: Epoch) -> None:
        self._epochs += 1
        renewal = self._predict(epoch)
        if not epoch.measured:
            self._rank(0.0)
            return
        table = self.table
        size = FEW if self.margin > WIDEN and self.locked else MOST
        entry = -min(self.margin + BEHIND, CAP) if len(table) else 0.0
        room = len(table) < size or table[-1, SCORE] < entry
        tried = self._candidates(epoch, size == FEW) if room else np.zeros((0, 1, 4))
        frames = turns.matrix(np.concatenate([table[:, TURN], tried.reshape(-1, 4)]))
        fits = [each.fit(frames) for each in epoch.measured]
        sums, likelihood, count = 0, 0, 0
        for fit in fits:
            spread = fit.variance + fit.columns[..., 4] ** 2 / FREEDOM
            sums += eliminate(fit.columns, 1 / spread, fit.common_db, fit.common_variance)
            likelihood += (
                FREEDOM / 2 * np.log(fit.variance) - (FREEDOM + 1) / 2 * np.log(spread)
            ).sum(1)
            likelihood -= (
                (FREEDOM + 1) / 2 * np.log1p(fit.common_db**2 / (FREEDOM * fit.common_variance))
            )
            count += len(fit.keys)
        if room:
            best = likelihood[len(table) :].reshape(tried.shape[:2]).argmax(axis=1)
            best += np.arange(len(tried)) * tried.shape[1]
            born = self._newborn(tried.reshape(-1, 4)[best], entry, epoch)
            which = np.concatenate([np.arange(len(table)), len(table) + best])
            sums, likelihood = sums[which], likelihood[which]
            table = np.concatenate([table, born])
            renewal = np.concatenate([renewal, np.zeros(len(born))])

        covariance = table[:, COVARIANCE].reshape(-1, 6, 6)
        normal, right = sums[:, :3, :3], sums[:, :3, 4:]
        gained = (right * np.linalg.solve(normal + 4 * _EYE, right)).sum(axis=(1, 2))
        scale = np.maximum((6 + 4 / 3 * (sums[:, 4, 4] - gained)) / (3 + count), MINSCALE)
        surprise = gained / scale
        table[:, UNREST] = np.clip(
            table[:, UNREST] * (1 + STIR * np.clip(surprise / CALM - 1, -1, 10)), U0, 1
        )

        inner = _EYE + normal @ covariance[:, :3, :3]
        explained = (right * (covariance[:, :3, :3] @ np.linalg.solve(inner, right))).sum(
            axis=(1, 2)
        )
        likelihood += (explained - np.log(np.linalg.det(inner))) / 2
        worth = min(renewal[0], 1) / epoch.overlap / max(scale[0], 1)
        table[:, SCORE] += worth * (likelihood - likelihood[0]) * (table[:, AGE] >= SETTLE)

        share = np.minimum(renewal + YOUTH ** (table[:, AGE] + 1), 1) / (epoch.overlap * scale)
        sums = sums * share[:, None, None]
        if self.locked and USE_MEMORY:
            sums[0] = self._memory.equations(fits, min(renewal[0], 1) / epoch.overlap) / scale[0]
        normal, right = sums[:, :3, :3], sums[:, :3, 4:]
        trace = covariance[:, :3, :3].trace(axis1=1, axis2=2)
        normal = normal + np.maximum(1 / 2 - 1 / trace, 0)[:, None, None] * _EYE
        gain = covariance[:, :, :3] @ np.linalg.inv(_EYE + normal @ covariance[:, :3, :3])
        step = (gain @ right)[..., 0]
        covariance = covariance - gain @ normal @ covariance[:, :3]
        covariance[:, :3, :3] += (STEP * (step[:, :3] ** 2).sum(1) * YOUTH ** table[:, AGE])[
            :, None, None
        ] * _EYE
        table[:, COVARIANCE] = (covariance + covariance.swapaxes(1, 2)).reshape(-1, 36) / 2
        table[:, TURN] = turns.unit(turns.product(table[:, TURN], turns.turn(step[:, :3])))
        table[:, DRIFT] += step[:, 3:]
        table[:, AGE] += 1
        self._step = step[0, :3]
        self.table = table
        self._rank(worth)

    def _predict(self, epoch: Epoch) -> Floats:
        table, swing, span_s = self.table, epoch.swing, epoch.span_s
        covariance = table[:, COVARIANCE].reshape(-1, 6, 6)
        if self._gyro != (swing is not None):
            self._gyro = swing is not None
            table[:, DRIFT] = covariance[:, 3:] = covariance[:, :, 3:] = 0
            covariance[:, 3:, 3:] = (BIAS if swing else RATE) ** 2 * _EYE
        if not len(table):
            return np.zeros(0)
        change = np.zeros_like(covariance)
        change[:, 3:, 3:] = _EYE
        unrest = table[:, UNREST] - U0
        if swing:
            turn = turns.product(
                swing.turn, turns.turn((table[0, DRIFT] - table[:, DRIFT]) @ swing.leverage.T)
            )
            change[:, :3, :3] = turns.matrix(swing.turn).T
            change[:, :3, 3:] = -swing.leverage
            walk = swing.variance + (GYRO_WALK**2 + unrest) * span_s
            drift = np.full(len(table), BIAS_WALK**2 * span_s)
            path = swing.path
        else:
            angles = table[:, DRIFT] * -span_s
            turn = turns.turn(angles)
            change[:, :3, :3] = turns.matrix(turn).swapaxes(1, 2)
            change[:, :3, 3:] = (change[:, :3, :3] + _EYE) * (-span_s / 2)
            drift = (RATE_WALK**2 + unrest / UNREST_S**2) * span_s
            walk = (FREE_WALK**2 + unrest) * span_s + drift * span_s**2 / 3
            path = np.abs(angles).sum(axis=1)
        table[:, TURN] = turns.product(epoch.frame, turns.product(table[:, TURN], turn))
        before = covariance[0, :3].copy()
        table[:, COVARIANCE] = (change @ covariance @ change.swapaxes(1, 2)).reshape(-1, 36)
        table[:, 10:25:7] += np.minimum(walk, 1)[:, None]
        table[:, 31:46:7] += drift[:, None]
        path = path + 3 * np.sqrt(walk)
        if self.locked:
            shared = before @ change[0, :3].T
            back = shared @ np.linalg.inv(table[0, COVARIANCE].reshape(6, 6)[:3, :3])
            self._memory.carry(self._step, back, before[:, :3] - back @ shared.T, span_s, path[0])
        return np.asarray(span_s / RENEWS_S + path / RENEWS_RAD)

    def _candidates(self, epoch: Epoch, few: bool) -> Floats:
        n = self._epochs
        up, around = 2 * (n * 0.7548777 % 1) - 1, 2 * np.pi * (n * 0.5698403 % 1)
        flat = np.sqrt(1 - up * up)
        anywhere = np.array([flat * np.cos(around), flat * np.sin(around), up])
        hinted = epoch.hint if epoch.hint_sigma < 9 else -anywhere
        aims = [anywhere if n % 4 == 0 else hinted] if few else [hinted] * (BIRTHS - 1) + [anywhere]
        self._sigmas = [
            min(epoch.hint_sigma * TILT, 0.5) if aim is hinted and epoch.hint_sigma < 9 else 0.5
            for aim in aims
        ]
        scan = FEW_SCAN if few else SCAN
        base = turns.product(
            np.array([_between(np.array([0, 0, 1.0]), a) for a in aims]), self._upright
        )
        half = (
            np.pi
            * (
                np.arange(scan)
                + (np.arange(len(aims))[:, None] / max(len(aims) - 1, 1) + n * _GOLDEN) % 1
            )
            / scan
        )
        spin = np.concatenate(
            [np.cos(half)[..., None], np.sin(half)[..., None] * self.mount], axis=-1
        )
        return turns.product(base[:, None], spin)

    def _newborn(self, quaternion: Floats, score: float, epoch: Epoch) -> Floats:
        born = np.zeros((len(quaternion), 46))
        born[:, TURN], born[:, SCORE], born[:, UNREST] = quaternion, score, U0
        covariance = np.zeros((len(born), 6, 6))
        covariance[:, :3, :3] = np.square(self._sigmas)[:, None, None] * _EYE + SPIN**2 * np.outer(
            self.mount, self.mount
        )
        covariance[:, 3:, 3:] = (BIAS if self._gyro else RATE) ** 2 * _EYE
        born[:, COVARIANCE] = covariance.reshape(-1, 36)
        return born

    def _rank(self, worth: float) -> None:
        table = self.table
        if not len(table):
            return
        trace = table[:, 10:25:7].sum(axis=1)
        apart = 4 * (1 - (table[:, TURN] @ table[:, TURN].T) ** 2)
        close = (
            apart < MERGE * np.minimum(np.minimum(trace[:, None], trace), MAX_SIGMA**2) + CLOSE**2
        )
        score = table[:, SCORE].copy()
        if self.locked:
            score[0] += UNLOCK
        order = np.argsort(-score, kind="stable")
        if order[0]:
            self._memory.clear()
            if not close[0, order[0]]:
                self.locked, self.margin = False, 0.0
        close = close[order][:, order]
        order = order[~np.tril(close, -1).any(axis=1)]
        table = table[order]
        table[:, SCORE] -= table[0, SCORE]
        self.margin = min(self.margin + GROWTH * worth, CAP, -table[1:, SCORE].max(initial=-CAP))
        sure = trace[order[0]] < MAX_SIGMA**2
        if not sure:
            self.margin = min(self.margin, UNLOCK)
        was, self.locked = self.locked, sure and self.margin > (UNLOCK if self.locked else LOCK)
        if self.locked and not was:
            self._memory.clear()
        self.table = table[: FEW if self.margin > WIDEN and self.locked else MOST]

    def spread(self) -> Floats:
        table = self.table
        weight = np.exp(SOFT * table[:, SCORE])
        away = 2 * turns.product(table[0, TURN] * turns.INVERSE, table[:, TURN])[:, 1:]
        own = table[0, COVARIANCE].reshape(6, 6)[:3, :3]
        if self.locked:
            return own
        return own + (away.T * weight) @ away / weight.sum()


def _between(first: Floats, second: Floats) -> Floats:
    quaternion = np.array([1 + first @ second, *turns.cross(first, second)])
    return turns.unit(quaternion) if quaternion[0] > 1e-6 else np.array([0.0, 1, 0, 0])
