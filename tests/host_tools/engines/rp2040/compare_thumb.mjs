// Every 16-bit instruction and many 32-bit ones, from random states, on thumb.mjs and on the
// library's own decoder. Prints how many were compared, and the first differences.
import { Fault } from '../../../../host_tools/boresight/engines/rp2040/js/library.mjs';
import { Processor } from '../../../../host_tools/boresight/engines/rp2040/js/processor.mjs';
import { execute } from '../../../../host_tools/boresight/engines/rp2040/js/thumb.mjs';

const RAM = 0x20000000;
const CODE = 0x800;
const WINDOW_WORDS = 0x500; // all that an address from `nearby` can reach
const EDGES = [0, 1, 31, 32, 33, 255, 256, 0x7fffffff, 0x80000000, 0xffffffff];

Error.stackTraceLimit = 0; // thousands of these instructions fault
let seed = 1;
function random() {
  seed ^= seed << 13;
  seed ^= seed >>> 17;
  return (seed ^= seed << 5) >>> 0;
}
const anyValue = () => (random() % 3 ? random() : EDGES[random() % EDGES.length]);
const nearby = () => RAM + 0x900 + (random() & 0x3fc);

const sides = [
  [new Processor(null), (mcu) => execute(mcu, 1)],
  [new Processor(null), (mcu) => mcu.core.executeInstruction()],
];
const memory = Int32Array.from({ length: WINDOW_WORDS }, () => random() >>> 4);
const differences = [];
let compared = 0;

function compare(op, second) {
  const touchesMemory = (op >= 0x5000 && op < 0xa000) || op >> 12 === 12;
  const registers = Array.from({ length: 16 }, touchesMemory ? nearby : anyValue);
  if (op >> 12 === 5) registers[(op >> 6) & 7] &= 0xfc; // the offset
  if (op >> 8 === 0x44 || op >> 9 === 0x23) registers.forEach((_, n) => (registers[n] >>>= 2));
  [registers[13], registers[15]] = [nearby(), RAM + CODE + (random() & 2)];
  const flags = [0, 4, 8][random() % 3] | (random() & 3); // N and Z are never both set
  const [ours, theirs] = sides.map(([mcu, step]) => {
    const { core } = mcu;
    mcu.words.set(memory);
    mcu.halves.set([op, second], (registers[15] - RAM) / 2);
    core.registers.set(registers);
    core.APSR = flags << 28;
    core.PM = core.waiting = core.eventRegistered = core.pendingSVCall = false;
    mcu.onBreak = () => mcu.crash('breakpoint');
    try {
      const cycles = step(mcu);
      let sum = 0;
      for (let at = 0; at < WINDOW_WORDS; at++) sum = (Math.imul(sum, 31) + mcu.words[at]) | 0;
      return `${core.registers} ${core.APSR} ${core.PM} ${core.waiting} ${cycles} ${sum}`;
    } catch (error) {
      if (error instanceof Fault) return 'fault';
      throw error;
    }
  });
  if (ours !== 'fault') compared++;
  if (ours !== theirs) differences.push({ op: op.toString(16), second, ours, theirs });
}

function comparable(op) {
  const [m, d] = [(op >> 3) & 15, (op & 7) | ((op >> 4) & 8)];
  // The manual leaves these open: CMP, BX and BLX of the PC, and the last two with low bits set.
  if (op >> 8 === 0x45) return m !== 15 && d !== 15;
  // The library departs from the manual in BLX LR, and in an STM that stores its own base.
  if (op >> 8 === 0x47) return m !== 15 && !(op & 7) && op !== 0x47f0;
  return op >> 11 !== 0x18 || !((op >> ((op >> 8) & 7)) & 1);
}

for (let op = 0; op < 0xe800; op++) {
  const times = op >> 10 === 0x10 ? 20 : 1; // arithmetic on registers has the most corners
  if (comparable(op)) for (let n = 0; n < times; n++) compare(op, 0);
}
for (let op = 0xf000; op < 0xf800; op++) compare(op, 0xd000 | (random() & 0x2fff)); // BL
for (const second of [0x8f4f, 0x8f5f, 0x8f6f, 0x8f7f]) compare(0xf3bf, second); // barriers
for (let n = 0; n < 8; n++) {
  compare(0xf3ef, 0x8010 | (n << 8)); // MRS and MSR, of PRIMASK
  compare(0xf380 | n, 0x8810);
}
console.log(JSON.stringify({ compared, differences: differences.slice(0, 5) }));
