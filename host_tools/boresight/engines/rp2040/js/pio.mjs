// Steps the library's state machines on the chip's clock, with their dividers, their delays and
// the two-cycle input synchronisers. Machines that are all stalled cost nothing until woken.
const SYNCHRONISER_CYCLES = 2;
// The processor may be ahead of the wires, so a machine can be woken before the first cycle.
const LONG_AGO = -1e6;
const SHIFTCTRL = 0x08;
const FIFO_JOIN = 3 << 30;

/** The pins as the state machines see them, in place of the library's unsynchronised ones. */
class Inputs {
  constructor(dma) {
    this.dma = dma;
    this.gpioValues = 0;
    this.gpio = Array.from({ length: 30 }, (_, index) => new Input(this, index));
  }
}

class Input {
  constructor(inputs, index) {
    this.inputs = inputs;
    this.index = index;
  }

  get inputValue() {
    return ((this.inputs.gpioValues >> this.index) & 1) === 1;
  }
}

export class PioClock {
  constructor(chip) {
    const { mcu } = chip;
    this.chip = chip;
    this.inputs = new Inputs(mcu.dma);
    this.running = [];
    this.dueNs = Infinity;
    this.dueCycle = Infinity;
    this.sampledNs = 0.0;
    this.stepping = false;
    this.news = 0; // counts the changes that a stalled machine may be waiting for
    for (const pio of mcu.pio) this.adopt(pio);
  }

  adopt(pio) {
    pio.run = () => {};
    const write = pio.writeUint32.bind(pio);
    pio.writeUint32 = (offset, value) => {
      write(offset, value);
      if (this.stepping) return; // DMA, which the FIFO's own hook has dealt with
      this.running = this.chip.mcu.pio.flatMap((each) => each.machines).filter((sm) => sm.enabled);
      this.wake(this.chip.ns);
      this.chip.drive(this.chip.ns);
    };
    for (const machine of pio.machines) {
      machine.rp2040 = this.inputs;
      machine.nextCycle = machine.news = 0;
      // The library ends a stall the moment its cause goes. Here that waits for the clock.
      machine.retry = machine.checkWait;
      machine.checkWait = () => (this.stepping ? this.news++ : this.wake(this.chip.ns));
      const configure = machine.writeUint32.bind(machine);
      machine.writeUint32 = (offset, value) => {
        if (offset === SHIFTCTRL && (value ^ machine.shiftCtrl) & FIFO_JOIN) flush(machine);
        configure(offset, value);
      };
    }
  }

  wake(ns) {
    if (!this.running.length) return;
    this.news++;
    const cycle = Math.ceil(this.chip.cycleAt(ns));
    if (cycle < this.dueCycle) this.schedule(cycle);
    this.chip.wires.stirred = true;
  }

  /** The clock's rate has changed, and its cycles are numbered anew. */
  rebase(pastCycles) {
    for (const pio of this.chip.mcu.pio) {
      for (const sm of pio.machines) {
        sm.nextCycle = sm.nextCycle > pastCycles ? sm.nextCycle - pastCycles : LONG_AGO;
      }
    }
    this.schedule(Infinity);
    this.wake(this.chip.ns);
  }

  schedule(cycle) {
    this.dueCycle = cycle;
    this.dueNs = this.chip.nsAt(cycle);
  }

  step() {
    const { chip, inputs, running, dueCycle: cycle, dueNs: ns } = this;
    const { late, lateNs } = chip.wires;
    // Just after the clock has slowed, two cycles back would lie before the last sample.
    const sampledNs = Math.max(this.sampledNs, ns - SYNCHRONISER_CYCLES * chip.cycleNs);
    this.sampledNs = sampledNs;
    let levels = chip.levels.at(sampledNs);
    if (late) levels = (levels & ~late) | (chip.levels.at(sampledNs - lateNs) & late);
    if (levels !== inputs.gpioValues) this.news++;
    inputs.gpioValues = levels;
    this.stepping = true;
    chip.catchUp(ns);
    for (const machine of running) {
      const divider = (machine.clockDivInt || 65536) + machine.clockDivFrac / 256;
      if (machine.nextCycle <= cycle - 1) {
        machine.nextCycle += Math.ceil((cycle - machine.nextCycle) / divider) * divider;
      }
      if (machine.nextCycle > cycle) continue;
      machine.news = this.news;
      machine.nextCycle += divider * tick(machine);
    }
    chip.mcu.clock.tick(0); // lets the DMA answer
    this.stepping = false;

    let due = chip.levels.changesAfter(sampledNs - lateNs) ? cycle + 1 : Infinity;
    for (const machine of running) {
      if (!machine.waiting || machine.news !== this.news) due = Math.min(due, machine.nextCycle);
    }
    this.schedule(Math.ceil(due));
    chip.drive(ns + chip.cycleNs);
  }
}

/** One tick of a machine's divided clock. Returns the ticks until its next. */
function tick(machine) {
  const before = machine.cycles;
  if (machine.waiting) {
    machine.retry();
    return 1 + machine.cycles - before;
  }
  machine.step();
  if (machine.waiting) machine.retry(); // a wait that is already met takes no extra cycle
  return machine.cycles - before;
}

function flush(machine) {
  machine.txFIFO.reset();
  machine.rxFIFO.reset();
  machine.updateDMATx();
  machine.updateDMARx();
}
