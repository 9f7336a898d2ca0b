// rp2040js's chip, with its memories in one buffer for thumb.mjs, and with the flash cache, faults
// and sleep rules that it lacks.
import { FlashCache } from './cache.mjs';
import { Fault, RP2040, hex } from './library.mjs';

const RAM = 0x20000000;
const RAM_BYTES = 264 * 1024;
const ROM_BYTES = 16 * 1024;
export const FLASH = 0x10000000;
export const FLASH_BYTES = 2 * 1024 * 1024;
// In the buffer, RAM comes first.
const ROM_OFFSET = RAM_BYTES;
const FLASH_OFFSET = ROM_OFFSET + ROM_BYTES;
export const MEMORY_MAP = { RAM, RAM_BYTES, ROM_BYTES, ROM_OFFSET, FLASH, FLASH_BYTES, FLASH_OFFSET };
const PAD_AT_RESET = 0x56; // input enabled and pulled down

export class Processor extends RP2040 {
  constructor(levels) {
    super();
    this.levels = levels;
    const { core } = this;
    const buffer = new ArrayBuffer(FLASH_OFFSET + FLASH_BYTES);
    this.bytes = new Uint8Array(buffer);
    this.halves = new Uint16Array(buffer);
    this.words = new Int32Array(buffer);
    this.sram = new Uint8Array(buffer, 0, RAM_BYTES);
    this.sramView = new DataView(buffer, 0, RAM_BYTES);
    this.bootrom = new Uint32Array(buffer, ROM_OFFSET, ROM_BYTES / 4);
    this.flash = new Uint8Array(buffer, FLASH_OFFSET);
    this.flash16 = new Uint16Array(buffer, FLASH_OFFSET);
    this.flashView = new DataView(buffer, FLASH_OFFSET);
    this.signedRegisters = new Int32Array(core.registers.buffer);
    this.cache = new FlashCache();

    for (const pin of this.gpio) pin.padValue = PAD_AT_RESET;
    const ignore = () => {};
    this.logger = {
      debug: ignore,
      info: ignore,
      warn: (source, message) => {
        if (source === 'RP2040' || source === 'CortexM0Core') this.crash(message);
      },
      error: (_, message) => this.crash(message),
    };
    // With interrupts masked, one that comes ends the sleep but is not taken.
    this.setInterrupt = (irq, raised) => {
      if (raised && core.PM && (core.enabledInterrupts >> irq) & 1) core.waiting = false;
      core.setInterrupt(irq, raised);
    };
  }

  get gpioValues() {
    return this.levels.now;
  }

  crash(cause) {
    throw new Fault(`hard fault near ${hex(this.core.PC)}: ${cause}`);
  }

  requireAligned(address, size) {
    if (address & (size - 1)) this.crash(`unaligned access to ${hex(address)}`);
  }

  /** For instructions that move several registers: signed, and quick in RAM. */
  loadWord(address) {
    const at = (address - RAM) | 0;
    if (at >>> 0 < RAM_BYTES && !(at & 3)) return this.words[at >> 2];
    return this.readUint32(address >>> 0) | 0;
  }

  storeWord(address, value) {
    const at = (address - RAM) | 0;
    if (at >>> 0 < RAM_BYTES && !(at & 3)) this.words[at >> 2] = value;
    else this.writeUint32(address >>> 0, value >>> 0);
  }

  readUint32(address) {
    this.requireAligned(address, 4);
    return super.readUint32(address);
  }

  readUint16(address) {
    this.requireAligned(address, 2);
    return super.readUint16(address);
  }

  writeUint32(address, value) {
    this.requireAligned(address, 4);
    super.writeUint32(address, value);
  }

  writeUint16(address, value) {
    this.requireAligned(address, 2);
    super.writeUint16(address, value);
  }
}

/** Give a peripheral plain registers that the library leaves out: { offset: value at reset }. */
export function addRegisters(peripheral, registers) {
  const read = peripheral.readUint32.bind(peripheral);
  const write = peripheral.writeUint32.bind(peripheral);
  peripheral.readUint32 = (offset) => registers[offset] ?? read(offset);
  peripheral.writeUint32 = (offset, value) => {
    if (offset in registers) registers[offset] = value >>> 0;
    else write(offset, value);
  };
  return registers;
}
