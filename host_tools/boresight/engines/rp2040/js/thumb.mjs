// The Cortex-M0+'s instructions (ARMv6-M Architecture Reference Manual, chapter A5), in one loop
// that keeps its state in local variables. It is several times as fast as the library's decoder,
// and a test holds the two to the same results and cycles.
import { MEMORY_MAP } from './processor.mjs';
import { executeSystem } from './system.mjs';

const { RAM, RAM_BYTES, FLASH, FLASH_BYTES, FLASH_OFFSET, ROM_BYTES, ROM_OFFSET } = MEMORY_MAP;
const SP = 13;
const LR = 14;
const PC = 15;
// Loads and stores, numbered as their encodings with two registers number them.
const [STR, STRH, STRB, LDRSB, LDR, LDRH, LDRB, LDRSH] = [0, 1, 2, 3, 4, 5, 6, 7];
const MISALIGNED = new Uint8Array([3, 1, 0, 0, 3, 1, 0, 1]);

/**
 * Run for `budget` cycles, or a few more, and return how many. Whatever may touch a peripheral or
 * raise an interrupt ends the run, and a peripheral is only touched by a run's first instruction,
 * so that the caller can keep the clock exact.
 */
export function execute(mcu, budget) {
  const { core, cache, bytes, halves, words, signedRegisters: r } = mcu;
  let pc = r[PC] & ~1;
  let nz = core.Z ? 0 : core.N ? -1 : 1; // the last result that set N and Z
  let c = core.C ? 1 : 0;
  let v = core.V ? -1 : 0; // V is its sign
  let cycles = 0;
  let line = -1; // the eight bytes of code being fetched from
  let origin = 0; // an address in them, less its offset in `bytes`
  let prefix = 0; // the first half of a 32-bit instruction
  let system = 0; // an instruction for system.mjs

  run: while (cycles < budget || prefix !== 0) {
    if (pc >>> 3 !== line) {
      line = pc >>> 3;
      if ((pc - FLASH) >>> 0 < FLASH_BYTES) {
        origin = FLASH - FLASH_OFFSET;
        cycles += cache.wait(pc);
      } else if ((pc - RAM) >>> 0 < RAM_BYTES) origin = RAM;
      else if (pc >>> 0 < ROM_BYTES) origin = -ROM_OFFSET;
      else if (cycles) break;
      else mcu.crash('no memory to fetch from');
    }
    const op = halves[(pc - origin) >> 1];
    pc = (pc + 2) | 0;
    if (prefix !== 0) {
      if (prefix >> 11 !== 0b11110 || (op & 0xd000) !== 0xd000) {
        system = (prefix << 16) | op;
        break;
      }
      // BL
      const sign = (prefix << 21) >> 31;
      const high = ((~(op ^ sign) & 0x2000) << 10) | ((~(op ^ sign) & 0x800) << 11);
      r[LR] = pc | 1;
      pc = (pc + ((sign << 24) | high | ((prefix & 0x3ff) << 12) | ((op & 0x7ff) << 1))) | 0;
      prefix = 0;
      cycles += 3;
      continue;
    }
    cycles++;
    let d = op & 7; // the register that is written, loaded or stored
    let a = r[(op >> 3) & 7];
    let b = (op >> 6) & 31;
    let access = -1; // a load or store at `a`; without one, `a + b + c` goes to `d`, if any

    switch (op >> 11) {
      case 0: // LSLS
        if (b) c = (a >>> (32 - b)) & 1;
        r[d] = nz = a << b;
        continue;
      case 1: // LSRS
        c = (a >>> (b - 1)) & 1;
        r[d] = nz = b ? (a >>> b) | 0 : 0;
        continue;
      case 2: // ASRS
        c = (a >> (b - 1)) & 1;
        r[d] = nz = a >> (b || 31);
        continue;
      case 3: // ADDS, SUBS
        c = (op >> 9) & 1;
        b = (op & 0x400 ? b & 7 : r[b & 7]) ^ -c;
        break;
      case 4: // MOVS
        r[(op >> 8) & 7] = nz = op & 0xff;
        continue;
      case 5: // CMP
        (a = r[(op >> 8) & 7]), (b = ~(op & 0xff)), (c = 1), (d = -1);
        break;
      case 6: // ADDS
      case 7: // SUBS
        (d = (op >> 8) & 7), (a = r[d]), (c = (op >> 11) & 1), (b = (op & 0xff) ^ -c);
        break;
      case 8:
        if (op & 0x400) {
          const m = (op >> 3) & 15;
          d |= (op >> 4) & 8;
          b = m === PC ? (pc + 2) | 0 : r[m];
          a = d === PC ? (pc + 2) | 0 : r[d];
          const kind = (op >> 8) & 3; // ADD, CMP, MOV, BX or BLX
          if (kind === 1) {
            (b = ~b), (c = 1), (d = -1);
            break;
          }
          if (kind === 0) b = (a + b) | 0;
          if (kind === 3 && op & 0x80) r[LR] = pc | 1;
          if (kind === 3 || d === PC) (pc = b & ~1), cycles++;
          else r[d] = d === SP ? b & ~3 : b;
          continue;
        }
        (b = a), (a = r[d]);
        switch ((op >> 6) & 15) {
          case 0: // ANDS
            r[d] = nz = a & b;
            continue;
          case 1: // EORS
            r[d] = nz = a ^ b;
            continue;
          case 2: // LSLS
            if ((b &= 0xff)) c = b > 32 ? 0 : (a >>> (32 - b)) & 1;
            r[d] = nz = b > 31 ? 0 : a << b;
            continue;
          case 3: // LSRS
            if ((b &= 0xff)) c = b > 32 ? 0 : (a >>> (b - 1)) & 1;
            r[d] = nz = b > 31 ? 0 : (a >>> b) | 0;
            continue;
          case 4: // ASRS
            if ((b &= 0xff)) c = (a >> (b > 32 ? 31 : b - 1)) & 1;
            r[d] = nz = a >> (b > 31 ? 31 : b);
            continue;
          case 5: // ADCS
            break;
          case 6: // SBCS
            b = ~b;
            break;
          case 7: // RORS
            r[d] = nz = (a >>> b) | (a << -b);
            if (b & 0xff) c = nz >>> 31;
            continue;
          case 8: // TST
            nz = a & b;
            continue;
          case 9: // RSBS
            (a = 0), (b = ~b), (c = 1);
            break;
          case 10: // CMP
            (b = ~b), (c = 1), (d = -1);
            break;
          case 11: // CMN
            (c = 0), (d = -1);
            break;
          case 12: // ORRS
            r[d] = nz = a | b;
            continue;
          case 13: // MULS
            r[d] = nz = Math.imul(a, b);
            continue;
          case 14: // BICS
            r[d] = nz = a & ~b;
            continue;
          default: // MVNS
            r[d] = nz = ~b;
            continue;
        }
        break;
      case 9:
        (access = LDR), (d = (op >> 8) & 7), (a = (((pc + 2) & ~3) + ((op & 0xff) << 2)) | 0);
        break;
      case 10:
      case 11:
        (access = (op >> 9) & 7), (a = (a + r[b & 7]) | 0);
        break;
      case 12:
      case 13:
        (access = op & 0x800 ? LDR : STR), (a = (a + (b << 2)) | 0);
        break;
      case 14:
      case 15:
        (access = op & 0x800 ? LDRB : STRB), (a = (a + b) | 0);
        break;
      case 16:
      case 17:
        (access = op & 0x800 ? LDRH : STRH), (a = (a + (b << 1)) | 0);
        break;
      case 18:
      case 19:
        (access = op & 0x800 ? LDR : STR), (d = (op >> 8) & 7);
        a = (r[SP] + ((op & 0xff) << 2)) | 0;
        break;
      case 20: // ADR
      case 21: // ADD to SP
        r[(op >> 8) & 7] = (op & 0x800 ? r[SP] : (pc + 2) & ~3) + ((op & 0xff) << 2);
        continue;
      case 22:
      case 23:
        switch ((op >> 8) & 15) {
          case 0: // ADD SP, SUB SP
            r[SP] += op & 0x80 ? -((op & 0x7f) << 2) : (op & 0x7f) << 2;
            continue;
          case 2: // SXTH, SXTB, UXTH, UXTB
            b = op & 0x40 ? 24 : 16;
            r[d] = op & 0x80 ? (a << b) >>> b : (a << b) >> b;
            continue;
          case 4: // PUSH
          case 5:
            a = r[SP];
            if (op & 0x100) mcu.storeWord((a = (a - 4) | 0), r[LR]);
            for (b = op & 0xff; b; b ^= 1 << d, cycles++) {
              mcu.storeWord((a = (a - 4) | 0), r[(d = 31 - Math.clz32(b))]);
            }
            r[SP] = a;
            continue;
          case 12: // POP
          case 13:
            a = r[SP];
            for (b = op & 0xff; b; b &= b - 1, a = (a + 4) | 0, cycles++) {
              r[31 - Math.clz32(b & -b)] = mcu.loadWord(a);
            }
            if (op & 0x100) (pc = mcu.loadWord(a) & ~1), (a = (a + 4) | 0), (cycles += 2);
            r[SP] = a;
            continue;
          case 10: // REV, REV16, REVSH
            if ((b & 3) === 2) break;
            a = ((a & 0xff00ff) << 8) | ((a >> 8) & 0xff00ff);
            r[d] = op & 0x80 ? (a << 16) >> 16 : op & 0x40 ? a : (a << 16) | (a >>> 16);
            continue;
        }
        system = op;
        break run;
      case 24: // STM
      case 25: // LDM
        (d = (op >> 8) & 7), (a = r[d]);
        for (b = op & 0xff; b; b &= b - 1, a = (a + 4) | 0, cycles++) {
          if ((a - FLASH) >>> 0 < FLASH_BYTES) cycles += cache.wait(a);
          else if ((a - RAM) >>> 0 >= RAM_BYTES) budget = 0;
          if (op & 0x800) r[31 - Math.clz32(b & -b)] = mcu.loadWord(a);
          else mcu.storeWord(a, r[31 - Math.clz32(b & -b)]);
        }
        if (!(op & 0x800 && (op >> d) & 1)) r[d] = a;
        continue;
      case 26: // B with a condition, whose lowest bit inverts it
      case 27:
        switch ((op >> 9) & 7) {
          case 0:
            b = nz === 0 ? 1 : 0;
            break;
          case 1:
            b = c;
            break;
          case 2:
            b = nz >>> 31;
            break;
          case 3:
            b = v >>> 31;
            break;
          case 4:
            b = nz === 0 ? 0 : c;
            break;
          case 5:
            b = ~(nz ^ v) >>> 31;
            break;
          case 6:
            b = nz === 0 ? 0 : ~(nz ^ v) >>> 31;
            break;
          default:
            system = op;
            break run;
        }
        if (b !== ((op >> 8) & 1)) (pc = (pc + 2 + ((op << 24) >> 23)) | 0), cycles++;
        continue;
      case 28: // B
        (pc = (pc + 2 + ((op << 21) >> 20)) | 0), cycles++;
        continue;
      default:
        (prefix = op), cycles--;
        continue;
    }

    if (access < 0) {
      nz = (a + b + c) | 0;
      c = ((a & b) | ((a | b) & ~nz)) >>> 31;
      v = (a ^ nz) & (b ^ nz);
      if (d >= 0) r[d] = nz;
      continue;
    }

    let at = (a - RAM) | 0;
    if (at >>> 0 >= RAM_BYTES || a & MISALIGNED[access]) {
      const plainLoad = access >= LDRSB && !(a & MISALIGNED[access]);
      if (plainLoad && (a - FLASH) >>> 0 < FLASH_BYTES) {
        at = (a - FLASH + FLASH_OFFSET) | 0;
        cycles += cache.wait(a);
      } else if (plainLoad && a >>> 0 < ROM_BYTES) at = (a + ROM_OFFSET) | 0;
      else {
        if (cycles > 1) (pc = (pc - 2) | 0), cycles--;
        else cycles += accessPeripheral(mcu, access, a >>> 0, d);
        break;
      }
    }
    cycles++;
    if (access === LDR) r[d] = words[at >> 2];
    else if (access === STR) words[at >> 2] = r[d];
    else if (access === LDRB) r[d] = bytes[at];
    else if (access === LDRH) r[d] = halves[at >> 1];
    else if (access === STRB) bytes[at] = r[d];
    else if (access === STRH) halves[at >> 1] = r[d];
    else r[d] = access === LDRSB ? (bytes[at] << 24) >> 24 : (halves[at >> 1] << 16) >> 16;
  }

  r[PC] = pc;
  core.N = nz < 0;
  core.Z = nz === 0;
  core.C = c !== 0;
  core.V = v < 0;
  if (system) return cycles + executeSystem(core, system >>> 0);
  if (pc >>> 28 === 15) core.BXWritePC((pc | 1) >>> 0); // a return from an exception
  return cycles;
}

/** Returns the cycles that the access adds. */
function accessPeripheral(mcu, access, address, d) {
  const { core } = mcu;
  const { registers } = core;
  if (access === LDR) registers[d] = mcu.readUint32(address);
  else if (access === STR) mcu.writeUint32(address, registers[d]);
  else if (access === STRH) mcu.writeUint16(address, registers[d]);
  else if (access === STRB) mcu.writeUint8(address, registers[d]);
  else if (access === LDRH) registers[d] = mcu.readUint16(address);
  else if (access === LDRSH) registers[d] = (mcu.readUint16(address) << 16) >> 16;
  else if (access === LDRB) registers[d] = mcu.readUint8(address);
  else registers[d] = (mcu.readUint8(address) << 24) >> 24;
  return core.cyclesIO(address, access <= STRB);
}
