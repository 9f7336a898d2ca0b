"""The solver task: epochs of both receivers in, solutions and orientations out."""

import asyncio
import gc
import sys
from array import array

import micropython
from micropython import const

import solver
from core import messages
from core.buffers import copy
from core.queue import Queue
from core.settings import BANDS, Settings
from core.task import Task
from solver import sky
from solver.fixed import words

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

    from viper import ptr8, ptr16, ptr32, uint

    from core.task import Deliver, Report
    from solver.likelihood import Likelihood
    from solver.orientation import Body
    from solver.pairing import Pairing
    from solver.smoothing import Smoother
    from solver.tables import File, Method

# Places in the messages, in bytes.
_TIME_BYTES = const(6)
_EPOCH_HEADER_BYTES = const(12)
_SATELLITE_BYTES = const(8)
_POSITION_BYTES = const(12)
_RECEIVER = const(6)
_SATELLITES = const(7)  # of an epoch's satellites, or of those that a solution used
_FLAGS = const(8)
_OUTCOME = const(8)
_METHOD = const(9)
_SINGLE = const(10)
_SMOOTHED = const(18)
_BODY_OUTCOME = const(6)
_QUATERNION = const(8)
_BODY_SIGMAS = const(16)

_SPARE_BYTES = const(25 << 10)
_NO_ANTENNA = const(4)
_CDEG_PER_RADIAN = const(5730)


class NoMemory(ValueError):
    """The files may be sound, and fit on a fresh heap."""


class SolverTask(Task):
    """Only `configure` allocates. It imports just the code that the settings need, to save heap."""

    name = "solver"

    def __init__(self, inbox: Queue, deliver: "Deliver", report: "Report") -> None:
        self._inbox, self._deliver, self._report = inbox, deliver, report
        self._epoch = bytearray(messages.MAX_PAYLOAD)
        self._solution = bytearray(messages.SOLUTION_BYTES)
        self._orientation = bytearray(messages.ORIENTATION_BYTES)
        self._estimate = words(4)  # a unit vector and its sigma; all zero without a solution
        self._solved = self._refused = self._malformed = 0
        self._methods: list[Method | None] = [None, None]
        self._method, self.dropped = 0, [0, 0]
        self.fits: list[Likelihood | None] = [None, None]  # for the tracker, if it is on
        self._smoothers: list[Smoother] = []
        self._body: tuple[Body, Pairing] | None = None

    def configure(
        self,
        settings: Settings,
        antenna_a: "File",
        antenna_b: "File",
        feed: "Callable[[], object]" = bool,
        spare_bytes: int = _SPARE_BYTES,
    ) -> None:
        """Raises ValueError, and changes nothing, if an antenna file cannot be used.

        Bands that would leave under `spare_bytes` of heap are left out. It takes up to a second or
        two, and calls `feed` for the watchdog as it goes.
        """
        try:
            self._build(settings, (antenna_a, antenna_b), spare_bytes, feed)
        except MemoryError:
            raise NoMemory("not enough memory for these antenna files")
        finally:
            _forget_set_up()
        if self._body and self._body[0].parallel:
            self._report("mounts-parallel", "the third axis needs 20 to 160 degrees")
        for receiver in range(2 if antenna_b else 1):
            names = [name for band, name in enumerate(BANDS) if self.dropped[receiver] >> band & 1]
            if names:
                detail = f"no memory for {','.join(names)} of antenna {'AB'[receiver]}"
                self._report("bands-dropped", detail)

    def _build(
        self,
        settings: Settings,
        files: "tuple[File, File]",
        spare_bytes: int,
        feed: "Callable[[], object]",
    ) -> None:
        from solver import tables

        built, smoothers, body = tables.Tables(settings, files, spare_bytes, feed), [], None
        feed()
        if settings.average_s:
            from solver import smoothing

            smoothers = [smoothing.Smoother(settings.average_s) for _ in files]
        if settings.mount_a and settings.mount_b:
            from solver import orientation, pairing

            mounts = tables.unit_vector(*settings.mount_a), tables.unit_vector(*settings.mount_b)
            body = orientation.Body(*mounts), pairing.Pairing()
        self.fits = built.fits
        self._methods, self._smoothers, self._body = built.methods, smoothers, body
        self._method, self.dropped = messages.METHODS.index(settings.method), built.dropped

    async def run(self) -> None:
        inbox = self._inbox
        while True:
            self.beats += 1
            if inbox.empty():
                inbox.wake.clear()
                await inbox.wake.wait()
            else:
                await asyncio.sleep_ms(0)
            self.step()

    def nudge(self) -> None:
        self._inbox.wake.set()

    def counters(self) -> "dict[str, int]":
        return {"solved": self._solved, "unsolved": self._refused, "malformed": self._malformed}

    def step(self) -> None:
        """Solve the next epoch, if there is one."""
        epoch = self._epoch
        size = self._inbox.take(epoch)
        if size < 0 or self._inbox.kind != messages.EPOCH:
            return
        if epoch[_RECEIVER] > 1 or size != size_of(epoch):
            self._malformed += 1
            return
        self._solve(epoch, self._estimate, self._solution)
        if self._body:
            self._orient(self._body[0], self._body[1])

    def _solve(self, epoch: bytearray, estimate: array, solution: bytearray) -> None:
        method = self._methods[epoch[_RECEIVER]]
        outcome = method.solve(epoch, estimate) if method else _NO_ANTENNA
        _pack_solution(solution, epoch, estimate, outcome)
        solution[_METHOD] = self._method | self.dropped[epoch[_RECEIVER]] << 4
        if outcome:
            self._refused += 1
        else:
            self._solved += 1
            if self._smoothers:
                self._smoothers[epoch[_RECEIVER]].smooth(_stamp(epoch), estimate)
                _pack_smoothed(solution, estimate)
        self._deliver(messages.SOLUTION, solution, messages.SOLUTION_BYTES)

    def _orient(self, body: "Body", pairing: "Pairing") -> None:
        own, other = self._estimate, pairing.partner
        receiver = self._epoch[_RECEIVER]
        outcome = messages.ONE_ANTENNA
        if pairing.match(receiver, _stamp(self._epoch), own):
            if own[3] and other[3]:
                outcome = body.solve(other, own) if receiver else body.solve(own, other)
        elif not pairing.deserted(receiver, _stamp(self._epoch)):
            return
        message = self._orientation
        copy(message, 0, self._epoch, 0, _TIME_BYTES)
        message[_BODY_OUTCOME] = outcome
        _pack_body(message, body.quaternion, body.sigmas, not outcome)
        self._deliver(messages.ORIENTATION, message, messages.ORIENTATION_BYTES)


def _forget_set_up() -> None:
    for name in ("tables", "antenna", "document", "link_budget", "precise"):
        sys.modules.pop("solver." + name, None)
        if hasattr(solver, name):
            delattr(solver, name)
    gc.collect()


@micropython.viper
def size_of(epoch: ptr8) -> int:
    """The bytes that an epoch's header announces."""
    flags = epoch[_FLAGS]
    columns = (flags >> 4 & 1) + (flags >> 5 & 1) + (flags >> 6 & 1)
    rows = epoch[_SATELLITES] * (_SATELLITE_BYTES + 2 * columns)
    return _EPOCH_HEADER_BYTES + rows + (flags >> 3 & 1) * _POSITION_BYTES


@micropython.viper
def _stamp(epoch: ptr32) -> int:
    """The epoch's time in milliseconds, modulo 2**29, so the arithmetic is meant to wrap."""
    return int(uint(uint((epoch[1] & 0xFFFF) * 604_800_000) + uint(epoch[0])) & uint(0x1FFFFFFF))


@micropython.viper
def _pack_solution(message: ptr16, epoch: ptr16, estimate: ptr32, outcome: int) -> int:
    """All but the method. Without a solution, the estimate is cleared."""
    used = ptr32(sky.rows)[int(sky.USED)] if outcome != _NO_ANTENNA else 0
    for at in range(_TIME_BYTES // 2):
        message[at] = epoch[at]
    message[_RECEIVER // 2] = (epoch[_RECEIVER // 2] & 0xFF) | (used << 8)
    message[_OUTCOME // 2] = (message[_OUTCOME // 2] & 0xFF00) | outcome
    for at in range(4 if outcome else 0):
        estimate[at] = 0
    _pack_smoothed(message, estimate)
    for at in range(4):
        message[_SINGLE // 2 + at] = message[_SMOOTHED // 2 + at]
    return 0


@micropython.viper
def _pack_smoothed(message: ptr16, estimate: ptr32) -> int:
    """Sigma, under 2**17 in Q16, becomes cdeg. Bits 14 to 29 of a Q28 word are its Q14."""
    message[_SMOOTHED // 2] = (((estimate[3] + 0x800) >> 12) * _CDEG_PER_RADIAN + 0x8000) >> 16
    for axis in range(3):
        message[_SMOOTHED // 2 + 1 + axis] = (estimate[axis] + 0x2000) >> 14
    return 0


@micropython.viper
def _pack_body(message: ptr16, quaternion: ptr32, sigmas: ptr32, solved: int) -> int:
    """As in `_pack_smoothed`, or zeros."""
    for part in range(4):
        message[_QUATERNION // 2 + part] = ((quaternion[part] + 0x2000) >> 14) * solved
    for part in range(3):
        sigma_cdeg = (((sigmas[part] + 0x800) >> 12) * _CDEG_PER_RADIAN + 0x8000) >> 16
        message[_BODY_SIGMAS // 2 + part] = sigma_cdeg * solved
    return 0
