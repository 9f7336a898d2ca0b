"""ST's LSM6DSOX gyro and accelerometer.

Registers, rates and scales are those of ST's driver (lsm6dsox_reg.h and lsm6dsox_reg.c). Reading
on past a FIFO word's end gives the next word, as Linux's st_lsm6dsx driver relies on. Filters,
interrupts, compression and sensors at two different rates are not modelled.
"""

from collections import deque

from boresight.core.geometry import Floats
from boresight.devices.motion.body import Body
from boresight.devices.motion.registers import Registers, digits

_FIFO_CTRL3, _FIFO_CTRL4, _WHO_AM_I = 0x09, 0x0A, 0x0F
_CTRL1_XL, _CTRL2_G, _CTRL3_C, _STATUS = 0x10, 0x11, 0x12, 0x1E
_OUT_G, _OUT_A = 0x22, 0x28
_FIFO_STATUS1, _FIFO_STATUS2, _FREQ_FINE = 0x3A, 0x3B, 0x63
_FIFO_TAG, _FIFO_END = 0x78, 0x7E
_WRITABLE = {*range(0x07, _WHO_AM_I), *range(_CTRL1_XL, 0x1A)}

_SW_RESET, _IF_INC = 0x01, 0x04
_BYPASS, _STOP_WHEN_FULL = 0, 1
_FULL, _OVERRUN, _OVERRUN_LATCHED = 0x20, 0x40, 0x08
_GYRO_TAG, _ACCEL_TAG = 1, 2
_FIFO_WORDS = 512
_MG = (0.061, 0.488, 0.122, 0.244)  # to a digit, by FS_XL
_MDPS = (8.75, 17.5, 35.0, 70.0)  # by FS_G, unless FS_125 is set
_G_MPS2 = 9.80665


class Lsm6dsox(Registers):
    """`trim` is its oscillator's error in steps of 0.15%, which it reports."""

    defaults = {_WHO_AM_I: 0x6C, _CTRL3_C: _IF_INC}  # noqa: RUF012

    def __init__(self, body: Body, address: int = 0x6A, trim: int = 14) -> None:
        self.trim = trim
        self.overwritten = 0  # FIFO words that nobody read in time
        super().__init__(body, address)

    def reset(self) -> None:
        super().reset()
        self._fifo: deque[bytes] = deque()
        self._flags = 0

    @property
    def rate_hz(self) -> float:
        code = max(self.registers[_CTRL1_XL] >> 4, self.registers[_CTRL2_G] >> 4)
        return 6667 / 2.0 ** (10 - code) * (1 + 0.0015 * self.trim) if code else 0

    def _sample(self, exposure: Floats) -> None:
        registers = self.registers
        gyro, accel, batch = registers[_CTRL2_G], registers[_CTRL1_XL], registers[_FIFO_CTRL3]
        mdps = 4.375 if gyro & 2 else _MDPS[gyro >> 2 & 3]
        mg = _MG[accel >> 2 & 3]
        for tag, control, batch_code, out, ready, values in (
            (_GYRO_TAG, gyro, batch >> 4, _OUT_G, 2, exposure[0] * 1000 / mdps),
            (_ACCEL_TAG, accel, batch & 15, _OUT_A, 1, exposure[1] * 1000 / _G_MPS2 / mg),
        ):
            if code := control >> 4:
                registers[out : out + 6] = digits(values)
                registers[_STATUS] |= ready
                if batch_code and self.samples % 2 ** max(0, code - batch_code) == 0:
                    self._batch(tag << 3 | self.samples % 4 << 1, bytes(registers[out : out + 6]))

    def _batch(self, tag: int, data: bytes) -> None:
        mode, full = self.registers[_FIFO_CTRL4] & 7, len(self._fifo) == _FIFO_WORDS
        if mode == _BYPASS or (full and mode == _STOP_WHEN_FULL):
            return
        if full:
            self._fifo.popleft()
            self.overwritten += 1
            self._flags = _OVERRUN | _OVERRUN_LATCHED
        self._fifo.append(bytes([tag | tag.bit_count() & 1]) + data)

    def _after(self, pointer: int) -> int:
        if not self.registers[_CTRL3_C] & _IF_INC:
            return pointer
        return _FIFO_TAG if pointer == _FIFO_END else pointer + 1

    def _store(self, at: int, value: int) -> None:
        if at == _CTRL3_C and value & _SW_RESET:
            self.reset()
        elif at in _WRITABLE:
            self.registers[at] = value
            if at == _FIFO_CTRL4 and value & 7 == _BYPASS:
                self._fifo.clear()
                self._flags = 0

    def _load(self, at: int) -> int:
        words = len(self._fifo)
        if at == _FREQ_FINE:
            return self.trim & 0xFF
        if at == _FIFO_STATUS1:
            return words & 0xFF
        if at == _FIFO_STATUS2:
            flags, self._flags = self._flags, self._flags & ~_OVERRUN_LATCHED
            return words >> 8 | flags | _FULL * (words == _FIFO_WORDS)
        if at == _FIFO_TAG and words:
            self.registers[_FIFO_TAG : _FIFO_END + 1] = self._fifo.popleft()
            self._flags &= ~_OVERRUN
        if _OUT_G <= at < _OUT_A + 6:
            self.registers[_STATUS] &= ~2 if at < _OUT_A else ~1
        return self.registers[at]
