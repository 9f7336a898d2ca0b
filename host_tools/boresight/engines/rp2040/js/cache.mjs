// The cache through which code and constants come from flash: 16 KB in two ways of 8-byte lines
// (RP2040 data sheet, section 2.6.3). Only its timing is modelled. Of a set's two lines, the one
// used longer ago gives way, which is our assumption.
const SETS = 1024;
// 28 clocks of the quad-SPI bus, at half the system clock: address, mode, dummy and data.
const MISS_CYCLES = 56;

export class FlashCache {
  constructor() {
    this.newer = new Int32Array(SETS);
    this.older = new Int32Array(SETS);
  }

  flush() {
    this.newer.fill(0);
    this.older.fill(0);
  }

  /** The cycles that a read from this address in flash waits. */
  wait(address) {
    const line = address >> 3;
    const set = line & (SETS - 1);
    const newer = this.newer[set];
    if (newer === line) return 0;
    const older = this.older[set];
    this.newer[set] = line;
    this.older[set] = newer;
    return older === line ? 0 : MISS_CYCLES;
  }
}
