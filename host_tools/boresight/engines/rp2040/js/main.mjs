// Two rp2040js chips stepped together, at the command of bridge.py.
import { Chip } from './chip.mjs';
import { patchRom } from './flash.mjs';
import { decode, encode, receive, send } from './host.mjs';
import { Fault } from './library.mjs';
import { Wires } from './wires.mjs';

// How far one processor may run ahead of the other. They meet only through the state machines
// and the wires, which keep exact time, and a processor stops as soon as it stirs either.
const LEAD_NS = 2000;

let wires;
let chips;
let nowNs = 0;

function runUntil(endNs) {
  const [a, b] = chips;
  for (;;) {
    const [aNs, bNs] = [a.dueNs, b.dueNs];
    const aPioNs = a.pio ? a.pio.dueNs : Infinity;
    const bPioNs = b.pio ? b.pio.dueNs : Infinity;
    const pioNs = Math.min(aPioNs, bPioNs);
    const dueNs = Math.min(aNs, bNs, pioNs);
    if (dueNs >= endNs) break;
    const chip = (dueNs === pioNs ? aPioNs <= bPioNs : aNs <= bNs) ? a : b;
    try {
      if (dueNs === pioNs) chip.pio.step();
      else chip.run(Math.min(endNs, pioNs, Math.max(aNs, bNs) + LEAD_NS));
    } catch (error) {
      if (error instanceof Fault) error.message = `MCU${chip.board}: ${error.message}`;
      throw error;
    }
    if (a.pendingReset) a.boot(Math.max(dueNs, a.ns), a.pendingReset.watchdog);
    if (b.pendingReset) b.boot(Math.max(dueNs, b.ns), b.pendingReset.watchdog);
  }
  nowNs = endNs;
}

const commands = {
  build({ rom, bus, boards, recording }) {
    wires = new Wires(bus, recording);
    const patched = patchRom(decode(rom));
    chips = wires.chips = boards.map(
      (board, index) => new Chip(index, { ...board, image: decode(board.image) }, patched, wires),
    );
  },
  boot: ({ board }) => chips[board].boot(nowNs),
  halt: ({ board }) => chips[board].halt(nowNs),
  flash: ({ board }) => encode((chips[board].mcu ?? chips[board]).flash),
  usage({ board }) {
    const { usage, busyNs, uart } = chips[board];
    usage.advance(nowNs, busyNs);
    return [usage.byMhz, usage.slowUsbNs, uart?.fullest ?? 0];
  },
  rewire: ({ nets }) => wires.rewire(nets),
  delay: ({ pins, ns }) => void Object.assign(wires, { late: pins, lateNs: ns }),
  trap: ({ trap }) => void (wires.trap = trap),
  run({ untilUs, boards }) {
    chips.forEach((chip, index) => chip.supply(boards[index], nowNs, untilUs * 1000 - nowNs));
    wires.update(nowNs);
    runUntil(untilUs * 1000);
    return chips.map(({ mcu, uart, cycles, busyNs }) => [mcu ? uart.baud : 0, cycles, busyNs]);
  },
};

for (let message; (message = receive()); ) {
  try {
    send({ result: commands[message.command](message) ?? null });
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    send({ fault: error.message });
  }
}
