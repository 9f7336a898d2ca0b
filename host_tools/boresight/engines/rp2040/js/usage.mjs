// How long a chip has spent at each system clock, and whether that was ever too slow for USB.
const LEAST_USB_MHZ = 48 * 1.1; // erratum RP2040-E16

export class Usage {
  constructor() {
    this.byMhz = {}; // [ns in all, ns awake]
    this.slowUsbNs = 0;
    this.cableIn = false;
    this.mhz = this.ns = this.busyNs = 0;
  }

  /** Close the account up to `ns`, and go on at `mhz`, which is 0 in reset. */
  advance(ns, busyNs, mhz = this.mhz) {
    const spentNs = Math.max(0, ns - this.ns);
    if (this.mhz) {
      const spent = (this.byMhz[this.mhz] ??= [0, 0]);
      spent[0] += spentNs;
      spent[1] += busyNs - this.busyNs;
      if (this.cableIn && this.mhz < LEAST_USB_MHZ) this.slowUsbNs += spentNs;
    }
    this.ns += spentNs;
    this.busyNs = busyNs;
    this.mhz = mhz;
  }
}
