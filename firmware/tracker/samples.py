"""Motion samples that wait for their epoch, and the gyro's turn over them, in fixed point.

It mirrors `swings` of the host's sensors.py. Times are stamps: milliseconds modulo 2**29.
"""

import micropython
from micropython import const

from tracker.matrix import cells
from tracker.turns import matrix, turned

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr16, ptr32, uint

_HALF_RANGE = const(1 << 28)
_STAMP_MASK = const((1 << 29) - 1)
_ABSENT = const(0x8000)
_LASTS_MS = const(1500)
_FAR_MS = const(600_000)
_BLIND_RATE = const(917)  # half a radian a second, in the gyro's 1/32 deg/s
_CLIPPING_RATE = const(120 * 32)

# A ring's sample is eight halfwords: a stamp, the gyro's three and the compass's three.
# The words of a run over them. The first nine pass from one run to the next.
_CURSOR = const(0)  # in halfwords
_GYRO = const(1)  # the last sample's stamp and values
_COMPASS = const(5)
_BIAS = const(9)  # taken from the gyro
_START = const(12)
_END = const(13)
_TOTAL = const(14)  # the angles in Q20, and then the sum of their sizes
_PATH = const(17)
_ROUGH = const(18)  # Q24
_BLIND = const(19)  # in the gyro's unit times milliseconds
_FIELDS = const(20)  # sums over the compass's samples: three values, ms before the end, and one
_WORDS = const(25)

_ANGLE = const(316)  # cells: in Q24, and a Q15 matrix
_FRAME = const(319)
_SWEPT = const(3)  # the sum of that matrix times milliseconds


@micropython.viper
def stamp_of(message: ptr32) -> int:
    """The arithmetic is meant to wrap."""
    time_ms = uint((message[1] & 0xFFFF) * 604_800_000) + uint(message[0])
    return int(uint(time_ms) & uint(_STAMP_MASK))


@micropython.viper
def since(later: int, earlier: int) -> int:
    return (later - earlier + _HALF_RANGE & _STAMP_MASK) - _HALF_RANGE


@micropython.viper
def store(ring: ptr16, at: int, message: ptr16, sample: int, stamp: int) -> int:
    """Copy a sample, given as its first halfword, without its accelerometer."""
    ring[at] = stamp
    ring[at + 1] = stamp >> 16
    for axis in range(3):
        ring[at + 2 + axis] = message[sample + 1 + axis]
        ring[at + 5 + axis] = message[sample + 7 + axis]
    return 0


@micropython.viper
def integrate(run: ptr32, ring: ptr16, size: int, head: int, quaternion: int) -> int:
    """Pass the samples up to the run's end, and turn a quaternion by what came after its start.

    A rate under 2**16 meets at most 1500 ms twice over. A piece is far smaller than that allows,
    and a second and a half of them at full scale is 26 radians an axis.
    """
    pad = int(uint(-1) >> 31) & 32
    own = ptr32(cells)
    for at in range(_TOTAL, _WORDS):
        run[at] = 0
    for at in range(_SWEPT, _SWEPT + 9):
        own[at] = 0
    for at in range(_ANGLE, _ANGLE + 3):
        own[at] = 0
    held = gathered = gathered_ms = 0
    length = run[_END] - run[_START] & _STAMP_MASK
    while not held:
        at = run[_CURSOR]
        stamp = ring[at] | ring[at + 1] << 16
        ahead = (stamp - run[_END] + _HALF_RANGE & _STAMP_MASK) - _HALF_RANGE
        if at == head or (ahead > 0 and ahead < _FAR_MS):
            held = 1
            stamp = run[_END]
        else:
            run[_CURSOR] = (at + 8) % size
            if ahead > 0:
                continue
            if ring[at + 5] != _ABSENT:
                run[_COMPASS] = stamp
                for axis in range(5):
                    rate = -ahead if axis == 3 else 1
                    if axis < 3:
                        rate = run[_COMPASS + 1 + axis] = (ring[at + 5 + axis] ^ 0x8000) - 0x8000
                    if -ahead < length:
                        run[_FIELDS + axis] = run[_FIELDS + axis] + rate
            if ring[at + 2] == _ABSENT:
                continue
        whole = stamp - run[_GYRO] & _STAMP_MASK
        span = (stamp - run[_START] + _HALF_RANGE & _STAMP_MASK) - _HALF_RANGE
        if span > whole:
            span = whole
        bridged = span > 0 and whole <= _LASTS_MS
        missed = 0
        for axis in range(3):
            rate = run[_GYRO + 1 + axis] << pad >> pad
            change = 0 if held else (ring[at + 2 + axis] ^ 0x8000) - 0x8000 - rate
            run[_GYRO + 1 + axis] = rate + change
            if bridged:
                angle = 2 * (rate - run[_BIAS + axis]) * span + change * whole << pad >> pad
                angle = 4 * angle + ((angle >> 5) * 589 + ((angle & 31) * 589 >> 5) + 16 >> 5)
                own[_ANGLE + axis] = own[_ANGLE + axis] + angle
                angle >>= 4
                run[_TOTAL + axis] = run[_TOTAL + axis] + angle
                gathered += angle ^ angle >> 31
                missed += -change if change < 0 else change
                rate = -rate if rate < 0 else rate
                if rate > _CLIPPING_RATE and not change | held:
                    run[_BLIND] = run[_BLIND] + rate * span
        if not held:
            run[_GYRO] = stamp
        if bridged:
            missed = (missed * whole >> 6) * 293 >> 9  # Q14 radians
            run[_ROUGH] = run[_ROUGH] + (1 << 22 if missed >> 13 else missed * missed >> 4)
            gathered_ms += span
        elif span > 0:
            run[_BLIND] = run[_BLIND] + _BLIND_RATE * span
        if gathered >> 16 or held:  # small turns are added up, which is quicker and nearly the same
            turned(quaternion, quaternion, _ANGLE)
            matrix(_FRAME, quaternion)
            for at in range(9):
                own[_SWEPT + at] = own[_SWEPT + at] + own[_FRAME + at] * gathered_ms
            run[_PATH] = run[_PATH] + gathered
            own[_ANGLE] = own[_ANGLE + 1] = own[_ANGLE + 2] = gathered = gathered_ms = 0
    return 0
