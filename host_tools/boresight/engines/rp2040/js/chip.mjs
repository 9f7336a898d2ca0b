// One Pico: its processor, its pins and its own crystal. Times in ns are the pair's common time.
import { attachFlash } from './flash.mjs';
import { Gates } from './gates.mjs';
import { decode, tell } from './host.mjs';
import { PioClock } from './pio.mjs';
import { attachAdc, attachI2c, attachSpi, attachUsb } from './ports.mjs';
import { FLASH, Processor } from './processor.mjs';
import { execute } from './thumb.mjs';
import { Uart } from './uart.mjs';
import { Usage } from './usage.mjs';
import { Levels } from './wires.mjs';

const WATCHDOG = 0x40058;
const [SIO, PIO0, PIO1] = [5, 6, 7]; // pin functions
const ALL_PINS = 0x3fffffff;

export class Chip {
  constructor(board, { image, uart, spi, i2c, vbus, ppm, phaseNs }, rom, wires) {
    Object.assign(this, { board, rom, wires, vbus, phaseNs, ports: { uart, spi, i2c } });
    this.flash = image;
    this.rate = 1 + ppm / 1e6;
    this.levels = new Levels();
    this.usage = new Usage();
    this.adcCodes = [];
    this.mcu = this.pio = this.uart = this.gates = this.type = null;
    this.bootNs = this.firstCycleNs = this.busyNs = this.cycles = 0.0;
    this.cycleNs = 8;
    this.driven = this.high = this.heldHigh = this.pulledUp = 0;
    this.pulledDown = ALL_PINS;
    this.functions = [0, 0, 0];
    this.pendingReset = null;
  }

  get ns() {
    return this.bootNs + this.mcu.clock.nanos / this.rate;
  }

  get us() {
    return Math.floor(this.ns / 1000);
  }

  /** When the processor next has something to do. */
  get dueNs() {
    if (!this.mcu) return Infinity;
    const { clock, core } = this.mcu;
    if (!core.waiting) return this.ns;
    return clock.nextAlarm ? this.bootNs + clock.nextAlarm.nanos / this.rate : Infinity;
  }

  cycleAt(ns) {
    return (ns - this.firstCycleNs) / this.cycleNs;
  }

  nsAt(cycle) {
    return this.firstCycleNs + cycle * this.cycleNs;
  }

  halt(ns) {
    if (this.mcu) this.flash = this.mcu.flash.slice();
    this.usage.advance(ns, this.busyNs, 0);
    this.mcu = this.pio = this.pendingReset = null;
    this.driven = this.high = this.pulledUp = 0;
    this.pulledDown = ALL_PINS;
    this.wires.update(ns);
    tell('reset', this.board);
  }

  /** `watchdog` is the one whose registers outlive this reset, if it caused it. */
  boot(ns, watchdog = null) {
    this.halt(ns);
    const mcu = (this.mcu = new Processor(this.levels));
    mcu.loadBootrom(this.rom);
    mcu.flash.set(this.flash);
    mcu.core.PC = FLASH; // straight to the second stage, as the ROM would go after checking it
    this.bootNs = ns + this.phaseNs;
    this.functions = [0, 0, 0];
    this.gates = new Gates(mcu);
    this.pio = new PioClock(this);
    this.uart = new Uart(this, mcu.uart[this.ports.uart]);
    this.type = attachUsb(this);
    attachFlash(mcu, 0xb0 + this.board);
    attachAdc(this, this.adcCodes);
    if (this.ports.spi !== null) attachSpi(this, mcu.spi[this.ports.spi]);
    if (this.ports.i2c !== null) attachI2c(this, mcu.i2c[this.ports.i2c]);

    const own = mcu.peripherals[WATCHDOG];
    own.onWatchdogTrigger = () => {
      own.alarm.enable = false; // or it would fire for ever at this same instant
      this.requestReset(true);
    };
    if (watchdog) [own.scratchData, own.reason] = [watchdog.scratchData, watchdog.reason];
    for (const pin of mcu.gpio) {
      pin.rawInputValue = ((this.levels.now >> pin.index) & 1) === 1;
      pin.checkForUpdates = () => this.configure(pin);
    }
    mcu.addClockListener(() => this.changeClock());
    this.changeClock();
  }

  requestReset(byWatchdog) {
    this.pendingReset = { watchdog: byWatchdog ? this.mcu.peripherals[WATCHDOG] : null };
    this.wires.stirred = true;
  }

  changeClock() {
    const pastCycles = Math.ceil(this.cycleAt(this.ns));
    this.usage.advance(this.ns, this.busyNs, this.mcu.clkSys / 1e6);
    this.firstCycleNs = this.ns;
    this.cycleNs = 1e9 / this.mcu.clkSys / this.rate;
    this.pio.rebase(pastCycles);
    this.wires.stirred = true;
  }

  /** What the rig does to this chip over the next slice of time. */
  supply({ uart, usb, heldHigh, adcCodes }, ns, sliceNs) {
    this.usage.advance(ns, this.busyNs);
    this.usage.cableIn = ((heldHigh >> this.vbus) & 1) === 1;
    this.heldHigh = heldHigh;
    this.adcCodes.splice(0, adcCodes.length, ...adcCodes);
    if (!this.mcu) return;
    this.catchUp(ns);
    this.uart.feed(decode(uart), sliceNs);
    this.type(decode(usb));
  }

  /** Bring a sleeping processor's clock up to `ns`, before anything interrupts it. */
  catchUp(ns) {
    const { clock, core } = this.mcu;
    if (core.waiting) clock.tick(Math.max(0, (ns - this.bootNs) * this.rate - clock.nanos));
  }

  /** Take at least one step, and go on until `untilNs`, sleep, or a stir on the wires. */
  run(untilNs) {
    const { wires, mcu } = this;
    const { clock, core, clkSys } = mcu;
    if (core.waiting) return clock.tick(clock.nanosToNextAlarm);
    const cycleNs = 1e9 / clkSys;
    const until = (untilNs - this.bootNs) * this.rate;
    wires.stirred = false;
    do {
      if (core.interruptsUpdated) core.checkForInterrupts();
      const startNs = clock.nanos;
      const stop = clock.nextAlarm ? Math.min(until, clock.nextAlarm.nanos) : until;
      const taken = execute(mcu, Math.max(1, Math.ceil((stop - startNs) / cycleNs)) | 0);
      this.cycles += taken;
      clock.tick(taken * cycleNs);
      this.busyNs += (clock.nanos - startNs) / this.rate;
    } while (clock.nanos < until && !core.waiting && !wires.stirred);
    if (core.pendingInterrupts & core.enabledInterrupts) core.waiting = false;
    if (core.waiting) this.gates.checkSleep();
  }

  /** The processor has changed a pin's function, pad or output. */
  configure(pin) {
    const set = (mask, on) => (on ? mask | (1 << pin.index) : mask & ~(1 << pin.index));
    this.functions = [SIO, PIO0, PIO1].map((owner, index) =>
      set(this.functions[index], pin.functionSelect === owner),
    );
    this.pulledUp = set(this.pulledUp, pin.pullupEnabled);
    this.pulledDown = set(this.pulledDown, pin.pulldownEnabled);
    const [driven, high] = [this.driven, this.high];
    this.drive(this.ns);
    this.wires.update(this.ns);
    const outputs = this.driven & ~this.wires.joined;
    const changed = ((driven ^ this.driven) | (high ^ this.high)) & outputs;
    for (let gpio = 0; changed >> gpio; gpio++) {
      const bit = 1 << gpio;
      if (changed & bit) tell('pin', this.board, this.us, gpio, (this.high & bit) !== 0);
    }
  }

  drive(ns) {
    const { sio, pio } = this.mcu;
    const { functions } = this;
    const driven =
      (sio.gpioOutputEnable & functions[0]) |
      (pio[0].pinDirections & functions[1]) |
      (pio[1].pinDirections & functions[2]);
    const values =
      (sio.gpioValue & functions[0]) |
      (pio[0].pinValues & functions[1]) |
      (pio[1].pinValues & functions[2]);
    if (driven === this.driven && (values & driven) === this.high) return;
    this.driven = driven;
    this.high = values & driven;
    this.wires.update(ns);
  }

  sense(ns, levels, changed) {
    this.levels.add(ns, levels);
    if (!this.mcu) return;
    this.pio.wake(ns);
    // Only pins off the bus have edge interrupts: this is too slow for every word.
    for (let left = changed & ~this.wires.joined; left; left &= left - 1) {
      const gpio = 31 - Math.clz32(left & -left);
      this.mcu.gpio[gpio].setInputValue(((levels >> gpio) & 1) === 1);
    }
  }
}
