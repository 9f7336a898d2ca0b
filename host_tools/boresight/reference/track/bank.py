"""A bank of Kalman filters, each following one guess at the attitude."""

from dataclasses import dataclass

import numpy as np

from boresight.core.geometry import Floats
from boresight.reference.track import turns
from boresight.reference.track.memory import Memory
from boresight.reference.track.sensors import Swings
from boresight.reference.track.sky import FREEDOM, RESIDUAL, Signals, Sky, normal_equations
from boresight.reference.track.turns import EYE

D = np.radians
RENEWS_S, RENEWS_RAD = 60.0, D(400)
BIAS, RATE = D(1.0), D(0.3)
GYRO_WALK, BIAS_WALK = D(0.03), D(0.002)
FREE_WALK, RATE_WALK = D(0.03), D(0.001)
TILT, SPIN = 1.0, D(10)
MOST, FEW, BIRTHS, SCAN = 16, 2, 3, 16
CAP, LOCK, UNLOCK, WIDEN, BEHIND, GROWTH = 12.0, 6.0, 2.0, 8.0, 1.5, 2.0
SETTLE, YOUTH, STEP, MERGE = 2, 0.5, 0.25, 4.0
MAX_SIGMA = D(20)
CALM, STIR, UNREST_S, U0 = 6.0, 0.1, 20.0, D(0.02) ** 2
USE_MEMORY = True
CLOSE = D(3)
SOFT = 0.5
MINSCALE = 0.7
MARGINAL = 1
GUNREST = 1.0
SIMPLE = 0
_GOLDEN = (5**0.5 - 1) / 2
TURN, DRIFT, SCORE, AGE, UNREST, RENEWAL, COVARIANCE = slice(4), slice(4, 7), 7, 8, 9, 10, slice(11, 47)
_ANGLES, _DRIFTS = slice(11, 26, 7), slice(32, 47, 7)
_EYE6 = np.eye(6)


class Bank:
    def __init__(self, sky: Sky, mount: Floats) -> None:
        self._sky, self.mount = sky, mount
        self.table = np.zeros((0, 47))
        self.margin = 0.0
        self.locked = False
        self._epochs = 0
        self._gyro = False
        self._memory = Memory(sky.key_count)
        self._span_s = 0.0
        self._upright = turns.tilt_to(mount) * turns.INVERSE

    def measure(self, signals: Signals, hint: Floats, hint_sigma: float, overlap: float, blind: bool) -> None:
        self._epochs += 1
        table = self.table
        few = blind or (self.margin > WIDEN and self.locked)
        entry = -min(self.margin + BEHIND, CAP) if len(table) else 0.0
        room = len(table) < (FEW if few else MOST) or table[-1, SCORE] < entry
        quaternion = table[:, TURN]
        if room:
            tried = self._candidates(hint, hint_sigma, few)
            quaternion = np.concatenate([quaternion, tried.reshape(-1, 4)])
        fit = self._sky.fit(signals, turns.matrix(quaternion))
        spread = fit.variance + fit.columns[:, RESIDUAL] ** 2 / FREEDOM
        likelihood = (FREEDOM / 2 * np.log(fit.variance) - (FREEDOM + 1) / 2 * np.log(spread)).sum(1)
        likelihood -= (FREEDOM + 1) / 2 * np.log1p(fit.common_db**2 / (FREEDOM * fit.common_variance)).sum(1)
        which = slice(None)
        if room:
            best = likelihood[len(table) :].reshape(tried.shape[:2]).argmax(axis=1)
            best += np.arange(len(tried)) * tried.shape[1]
            born = self._newborn(tried.reshape(-1, 4)[best], entry)
            which = np.concatenate([np.arange(len(table)), len(table) + best])
            table = np.concatenate([table, born])
        likelihood = likelihood[which]
        sums, _ = normal_equations(fit.columns[which], 1 / spread[which], fit.common_db[which], fit.common_variance)

        covariance = table[:, COVARIANCE].reshape(-1, 6, 6)
        angles = covariance[:, :3, :3]
        normal, right = sums[:, :3, :3], sums[:, :3, 3:]
        gained = (right.swapaxes(1, 2) @ np.linalg.solve(normal + 4 * EYE, right))[:, 0, 0]
        scale = np.maximum((6 + 4 / 3 * (sums[:, 3, 3] - gained)) / (3 + len(signals.keys)), MINSCALE)
        surprise = np.minimum(gained / scale / CALM, 11)
        table[:, UNREST] = np.minimum(np.maximum(table[:, UNREST] * (1 - STIR + STIR * surprise), U0), 1)

        if MARGINAL:
            inner = EYE + normal @ angles
            explained = (right.swapaxes(1, 2) @ angles @ np.linalg.solve(inner, right))[:, 0, 0]
            likelihood += (explained - np.log(np.linalg.det(inner))) / 2
        renewal = min(table[0, RENEWAL], 1) / overlap
        worth = renewal / max(scale[0], 1)
        table[:, SCORE] += worth * (likelihood - likelihood[0]) * (table[:, AGE] >= SETTLE)

        youth = YOUTH ** table[:, AGE]
        share = np.minimum(table[:, RENEWAL] + YOUTH * youth, 1) / (overlap * scale)
        sums = sums * share[:, None, None]
        remembering = self.locked and USE_MEMORY
        if remembering:
            sums[0] = self._memory.equations(fit, self._span_s, renewal) / scale[0]
        normal, right = sums[:, :3, :3], sums[:, :3, 3:]
        normal = normal + np.maximum(1 / 2 - 1 / table[:, _ANGLES].sum(1), 0)[:, None, None] * EYE
        gain = covariance[:, :, :3] @ np.linalg.inv(EYE + normal @ angles)
        step = (gain @ right)[..., 0]
        covariance = covariance - gain @ normal @ covariance[:, :3]
        table[:, COVARIANCE] = (covariance + covariance.swapaxes(1, 2)).reshape(-1, 36) / 2
        table[:, _ANGLES] += (STEP * youth * (step[:, :3] ** 2).sum(1))[:, None]
        table[:, TURN] = turns.turned(table[:, TURN], step[:, :3])
        table[:, DRIFT] += step[:, 3:]
        table[:, AGE] += 1
        table[:, RENEWAL] = self._span_s = 0
        if remembering:
            self._memory.correct(step[0, :3])
        self.table = table
        self._rank(worth, blind)

    def predict(self, span_s: float, swings: Swings, at: int, frame: Floats) -> None:
        table = self.table
        covariance = table[:, COVARIANCE].reshape(-1, 6, 6)
        if self._gyro != swings.measured[at]:
            self._gyro = not self._gyro
            table[:, DRIFT] = covariance[:, 3:] = covariance[:, :, 3:] = 0
            table[:, _DRIFTS] = (BIAS if self._gyro else RATE) ** 2
        if not len(table):
            return
        self._span_s += span_s
        unrest = table[:, UNREST] - U0
        change = np.empty((len(table), 6, 6))
        change[:] = _EYE6
        if self._gyro:
            leverage = -swings.leverage[at]
            turn = turns.turned(swings.turn[at], table[:, DRIFT] @ leverage.T)
            walk = GUNREST * unrest * span_s + (swings.variance[at] + GYRO_WALK**2 * span_s)
            table[:, _DRIFTS] += BIAS_WALK**2 * span_s
            path = swings.path[at]
        else:
            leverage = -span_s * EYE
            angles = table[:, DRIFT] * -span_s
            turn = turns.turned(turns.NO_TURN, angles)
            table[:, _DRIFTS] += ((RATE_WALK**2 + unrest / UNREST_S**2) * span_s)[:, None]
            walk = (FREE_WALK**2 + unrest) * span_s
            path = np.abs(angles).sum(axis=1)
        change[:, :3, :3], change[:, :3, 3:] = turns.matrix(turn).swapaxes(1, 2), leverage
        table[:, TURN] = turns.product(frame, turns.product(table[:, TURN], turn))
        before = covariance[0, :3, :3].copy()
        moved = change @ covariance
        table[:, COVARIANCE] = (moved @ change.swapaxes(1, 2)).reshape(-1, 36)
        walk = np.minimum(walk, 1)
        table[:, _ANGLES] += walk[:, None]
        table[:, RENEWAL] += span_s / RENEWS_S + (path + 3 * np.sqrt(walk)) / RENEWS_RAD
        if self.locked and SIMPLE:
            self._memory.carry(change[0, :3, :3].T * (1 - 3 * walk[0] / table[0, _ANGLES].sum()), 0 * EYE)
        elif self.locked:
            shared = moved[0, :3, :3]
            back = shared.T @ np.linalg.inv(covariance[0, :3, :3])
            self._memory.carry(back, before - back @ shared)

    def _candidates(self, hint: Floats, hint_sigma: float, few: bool) -> Floats:
        n = self._epochs
        kinds = [n % 4] if few else [1, 3, n % 2 * 2][-BIRTHS:]
        scan = 3 if few else SCAN
        bases, starts, steps, self._sigmas = [], [], [], []
        for kind in kinds:
            if kind == 2 and len(self.table):
                bases.append(self.table[0, TURN]); starts.append(1 / (scan + 1) if few else 2/scan); steps.append(1 / (scan + 1) if few else (1-4/scan)/scan); self._sigmas.append(D(3))
                continue
            if kind % 2 and hint_sigma < 9:
                aim, sigma = hint, min(hint_sigma * TILT, 0.5)
            else:
                m = 4 * n + kind
                up, around = 2 * (m * 0.7548777 % 1) - 1, 2 * np.pi * (m * 0.5698403 % 1)
                flat = np.sqrt(1 - up * up)
                aim, sigma = np.array([flat * np.cos(around), flat * np.sin(around), up]), 0.5
            bases.append(turns.product(turns.tilt_to(aim), self._upright)); starts.append((n * _GOLDEN + kind / 4) % 1 / scan); steps.append(1 / scan); self._sigmas.append(sigma)
        half = np.pi * (np.array(starts)[:, None] + np.array(steps)[:, None] * np.arange(scan))
        spin = np.concatenate([np.cos(half)[..., None], np.sin(half)[..., None] * self.mount], axis=-1)
        return turns.product(np.array(bases)[:, None], spin)

    def _newborn(self, quaternion: Floats, score: float) -> Floats:
        born = np.zeros((len(quaternion), 47))
        born[:, TURN], born[:, SCORE], born[:, UNREST] = quaternion, score, U0
        born[:, COVARIANCE].reshape(-1, 6, 6)[:, :3, :3] = SPIN**2 * np.outer(self.mount, self.mount)
        born[:, _ANGLES] += np.square(self._sigmas)[:, None]
        born[:, _DRIFTS] = (BIAS if self._gyro else RATE) ** 2
        return born

    def _rank(self, worth: float, blind: bool) -> None:
        table = self.table
        variance = table[:, _ANGLES].sum(axis=1).tolist()
        cosines = (table[:, TURN] @ table[:, TURN].T).tolist()
        scores = table[:, SCORE].tolist()
        reach = [MERGE * min(own, MAX_SIGMA**2) + CLOSE**2 for own in variance]
        kept = [0]
        for at in sorted(range(1, len(table)), key=scores.__getitem__, reverse=True):
            if all(4 * (1 - cosines[at][other] ** 2) > min(reach[at], reach[other]) for other in kept):
                kept.append(at)
        if kept[1:] and scores[kept[1]] > 0:
            kept.sort(key=scores.__getitem__, reverse=True)
            table[:, SCORE] -= scores[kept[0]]
            self.margin, self.locked = 0.0, False
        elif kept[1:]:
            self.margin = min(self.margin + GROWTH * worth, CAP, -scores[kept[1]])
        else:
            self.margin = min(self.margin + GROWTH * worth, CAP)
        if blind or variance[kept[0]] > MAX_SIGMA**2:
            self.margin = min(self.margin, UNLOCK)
        was, self.locked = self.locked, self.margin > (UNLOCK if self.locked else LOCK)
        if self.locked and not was:
            self._memory.clear()
        self.table = table.take(kept[: FEW if blind or (self.margin > WIDEN and self.locked) else MOST], axis=0)

    def spread(self) -> Floats:
        table = self.table
        own = table[0, COVARIANCE].reshape(6, 6)[:3, :3]
        if self.locked:
            return own
        weight = np.exp(SOFT * table[:, SCORE])
        away = 2 * turns.product(table[0, TURN] * turns.INVERSE, table[:, TURN])[:, 1:]
        return own + (away.T * weight) @ away / weight.sum()
