"""Both boards on emulated chips, with the rig's devices around them."""

import codecs
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from boresight.devices.rig import Rig
from boresight.devices.supply import adc_code
from boresight.engines import Files
from boresight.engines.rp2040 import bootrom, flash, requirements
from boresight.engines.rp2040.bridge import Bridge
from boresight.engines.rp2040.waveform import recorder

Probe = Callable[[float, int], None]  # is given the time in ns and the levels of MCU0's GPIOs

SLICE_US = 10_000  # the chips hear from the receivers, the switches and USB this often
_CRYSTALS: tuple[dict[str, float], ...] = ({"ppm": 0, "phaseNs": 0.0}, {"ppm": 37, "phaseNs": 3.3})
_ADC_GPIOS = range(26, 30)
_BAUD_RATES = (4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)


class UsbSerial:
    """A board's serial port. `boots` changes when a reset drops the connection."""

    def __init__(self) -> None:
        self.typed = bytearray()  # waiting to go to the board
        self.printed = bytearray()  # for the reader to empty
        self.boots = 0


@dataclass(frozen=True)
class Usage:
    """What one chip's clocks have done since power-on."""

    total_us: dict[float, float]  # by the system clock, in MHz
    busy_us: dict[float, float]
    slow_usb_us: float  # with a cable in, on a clock that breaks erratum RP2040-E16
    fullest_uart: int  # bytes for the 32 places of the receive FIFO, since the last reset


class Chips:
    """The engine's `Pair`. A board whose files are None is held in reset."""

    def __init__(self, rig: Rig, files: Sequence[Files | None], probe: Probe | None) -> None:
        self.now_us = 0
        self.console = ["", ""]
        self.serial = [UsbSerial(), UsbSerial()]
        self.cycles = [0, 0]  # executed, so without sleep
        self.busy_us = [0.0, 0.0]
        self._rig, self._probe = rig, probe
        self._bauds = [0, 0]
        self._i2c_reading: Iterator[int] = iter(())
        self._decoders = [codecs.getincrementaldecoder("utf-8")("replace") for _ in files]
        needed = requirements.find()
        firmware = flash.read_uf2(needed.uf2)
        boards = [
            {"image": flash.image(firmware, own or {}).hex(), **_ports(rig, index), **crystal}
            for index, (own, crystal) in enumerate(zip(files, _CRYSTALS, strict=True))
        ]
        rom = bootrom.read().hex()
        self._bridge = Bridge(needed, self._handle)
        self._bridge.command(
            "build", rom=rom, bus=rig.pins["bus"], boards=boards, recording=probe is not None
        )
        for board, own in enumerate(files):
            if own is not None:
                self.reset(board)

    def close(self) -> None:
        self._bridge.close()

    def run_until(self, time_us: int) -> None:
        while self.now_us < time_us and self._rig.powered:
            until_us = min(time_us, self.now_us + SLICE_US)
            boards = [self._inputs(board) for board in (0, 1)]
            states = self._bridge.command("run", untilUs=until_us, boards=boards)
            self.now_us = until_us
            for board, (baud, cycles, busy_ns) in enumerate(states):
                self._bauds[board] = _nominal(baud)
                self.cycles[board], self.busy_us[board] = cycles, busy_ns / 1000

    def reset(self, board: int) -> None:
        self._bridge.command("boot", board=board)

    def halt(self, board: int) -> None:
        self._bridge.command("halt", board=board)

    def files(self, board: int) -> dict[str, bytes]:
        """What the board's flash holds now."""
        return flash.files_in(bytes.fromhex(self._bridge.command("flash", board=board)))

    def usage(self, board: int) -> Usage:
        by_mhz, slow_usb_ns, fullest_uart = self._bridge.command("usage", board=board)
        total_us, busy_us = (
            {float(mhz): spent_ns[column] / 1000 for mhz, spent_ns in by_mhz.items()}
            for column in (0, 1)
        )
        return Usage(total_us, busy_us, slow_usb_ns / 1000, fullest_uart)

    def miswire(
        self,
        opened: Sequence[int] = (),
        shorted: Sequence[tuple[int, int]] = (),
        swapped: Sequence[tuple[int, int]] = (),
        tied: Sequence[tuple[int, bool]] = (),
    ) -> None:
        """Break bus wires, named by GPIO. A tied one is held high or low whoever drives it.

        Each call starts from sound wiring. While any is broken, two drivers do not fail the run.
        """
        nets = [net for gpio in opened for net in ([1 << gpio, 0], [0, 1 << gpio])]
        nets += [[1 << one | 1 << other] * 2 for one, other in shorted]
        nets += [[1 << a, 1 << b] for pair in swapped for a, b in (pair, pair[::-1])]
        nets += [[1 << gpio, 1 << gpio, high] for gpio, high in tied]
        self._bridge.command("rewire", nets=nets)

    def delay(self, gpios: Sequence[int], delay_ns: float) -> None:
        """Make these bus wires, and no others, slower by so much."""
        self._bridge.command("delay", pins=sum(1 << gpio for gpio in gpios), ns=delay_ns)

    def disturb(self, sender: int, word: int, flip: int = 0, reset: int | None = None) -> None:
        """Once, when `sender` next strobes that word of a transfer, flip bits or reset a board."""
        trap = {"sender": sender, "word": word, "flip": flip, "reset": reset}
        self._bridge.command("trap", trap=trap)

    def _inputs(self, board: int) -> dict[str, Any]:
        rig, typed = self._rig, self.serial[board].typed
        inputs = {
            # Read even while the UART is off, when the bytes fall on the floor.
            "uart": rig.uart_read(board, self.now_us, self._bauds[board] or 9600).hex(),
            "usb": typed.hex(),
            "heldHigh": sum(1 << gpio for gpio in rig.pulled_high(board)),
            "adcCodes": [adc_code(rig.adc_volts(board, self.now_us, gpio)) for gpio in _ADC_GPIOS],
        }
        typed.clear()
        return inputs

    def _handle(self, *message: Any) -> Any:
        rig = self._rig
        match message:
            case "bus", time_ns, levels if self._probe:
                self._probe(time_ns, levels)
            case "spi", now_us, data:
                sent = bytes.fromhex(data)
                return (rig.spi_exchange(now_us, sent) if rig.powered else bytes(len(sent))).hex()
            case "i2c write", now_us, address, data:
                return rig.i2c_write(now_us, address, bytes.fromhex(data))
            case "i2c read", now_us, address:
                reading = rig.i2c_read(now_us, address)
                self._i2c_reading = reading or iter(())
                return reading is not None
            case ("i2c byte",):
                return next(self._i2c_reading, 0xFF)
            case "pin", board, now_us, gpio, high:
                rig.pin_write(board, now_us, gpio, high)
            case "uart", board, now_us, baud, data:
                rig.uart_write(board, now_us, _nominal(baud), bytes.fromhex(data))
            case "usb", board, data:
                self.serial[board].printed += bytes.fromhex(data)
                self.console[board] += self._decoders[board].decode(bytes.fromhex(data))
            case "reset", board:
                self.serial[board].boots += 1
        return None


def _ports(rig: Rig, board: int) -> dict[str, int | None]:
    pins = rig.pins[f"mcu{board}"]
    ports = {name: pins[name]["id"] if name in pins else None for name in ("uart", "spi", "i2c")}
    return ports | {"vbus": pins["vbus"]}


def _nominal(baud: int) -> int:
    """A divider seldom gives the rate asked for, and a UART bears 2% of error."""
    return next((rate for rate in _BAUD_RATES if abs(baud - rate) <= 0.02 * rate), baud)


@contextmanager
def start(
    rig: Rig, files: Sequence[Files | None], vcd: Path | None = None, probe: Probe | None = None
) -> Iterator[Chips]:
    """Each change on the bus is saved to `vcd`, or else given to `probe`."""
    with ExitStack() as stack:
        if vcd:
            probe = stack.enter_context(recorder(vcd, rig.pins["bus"]))
        yield stack.enter_context(closing(Chips(rig, files, probe)))
