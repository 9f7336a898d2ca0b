// The PL011's timing, which the library leaves out: bytes take ten bit times, and interrupts come
// at the FIFO levels and after 32 bit times of silence. RP2040 data sheet, section 4.2.6.
import { encode, tell } from './host.mjs';
import { FIFO } from './library.mjs';
import { addRegisters } from './processor.mjs';

const DATA = 0x00;
const FLAGS = 0x18;
const LEVELS = 0x34;
const [BUSY, RX_EMPTY, TX_FULL, RX_FULL, TX_EMPTY] = [3, 4, 5, 6, 7].map((bit) => 1 << bit);
const [RX, TX, TIMEOUT] = [4, 5, 6].map((bit) => 1 << bit);
const RESETS = 0x4000c;
const RESET_BITS = { UART0: 1 << 22, UART1: 1 << 23 };
const LEVEL_BYTES = [4, 8, 16, 24, 28];

export class Uart {
  constructor(chip, uart) {
    const { clock } = chip.mcu;
    this.chip = chip;
    this.uart = uart;
    this.arriving = [];
    this.arrived = 0;
    this.flowing = false;
    this.fullest = 0; // the most bytes that have needed room in the receive FIFO
    this.txFIFO = new FIFO(32);
    this.shifting = null;
    this.rxAlarm = clock.createAlarm(() => this.arrive());
    this.txAlarm = clock.createAlarm(() => this.shift());
    this.timeoutAlarm = clock.createAlarm(() => this.flag(TIMEOUT, !uart.rxFIFO.empty));
    this.registers = addRegisters(uart, { [LEVELS]: 0x12 });

    const { readUint32: read, writeUint32: write } = uart;
    uart.readUint32 = (offset) => {
      if (offset === DATA) return this.take();
      return offset === FLAGS ? this.flags() : read(offset);
    };
    uart.writeUint32 = (offset, value) => {
      if (offset !== DATA) return write(offset, value);
      this.txFIFO.push(value & 0xff);
      if (this.txFIFO.itemCount > this.level(0)) this.flag(TX, false);
      if (this.shifting === null) this.shift();
    };
    uart.checkInterrupts = () =>
      chip.mcu.setInterrupt(uart.irq, !!(uart.interruptStatus & uart.interruptMask));

    const resets = chip.mcu.peripherals[RESETS];
    const setResets = resets.writeUint32.bind(resets);
    resets.writeUint32 = (offset, value) => {
      if (offset === 0 && value & RESET_BITS[uart.name]) this.reset();
      setResets(offset, value);
    };
  }

  /** MicroPython's `init` resets the UART, and so loses what both FIFOs hold. */
  reset() {
    this.uart.rxFIFO.reset();
    this.txFIFO.reset();
    this.txAlarm.cancel();
    this.shifting = null;
    this.flag(RX | TX | TIMEOUT, false);
  }

  get baud() {
    return this.uart.enabled && this.uart.baudDivider ? this.uart.baudRate : 0;
  }

  get bitNs() {
    return 1e9 / (this.baud || 9600);
  }

  /** What the receiver sent in the last slice of time is played over the next, back to back. */
  feed(bytes, sliceNs) {
    const continuing = this.flowing;
    this.flowing = bytes.length > 0;
    if (!bytes.length || !this.baud) return;
    const resting = this.arrived === this.arriving.length;
    this.arriving = [...this.arriving.slice(this.arrived), ...bytes];
    this.arrived = 0;
    const byteNs = 10 * this.bitNs;
    const gapNs = continuing ? 0 : Math.max(0, sliceNs - bytes.length * byteNs);
    if (resting) this.rxAlarm.schedule(gapNs + byteNs);
  }

  arrive() {
    const { rxFIFO } = this.uart;
    this.fullest = Math.max(this.fullest, rxFIFO.itemCount + 1);
    rxFIFO.push(this.arriving[this.arrived++]); // a full FIFO drops it, as an overrun does
    if (this.arrived < this.arriving.length) this.rxAlarm.schedule(10 * this.bitNs);
    this.timeoutAlarm.schedule(32 * this.bitNs);
    if (rxFIFO.itemCount === this.level(3)) this.flag(RX, true);
  }

  take() {
    const { rxFIFO } = this.uart;
    const byte = rxFIFO.pull();
    if (rxFIFO.itemCount < this.level(3)) this.flag(rxFIFO.empty ? RX | TIMEOUT : RX, false);
    if (!rxFIFO.empty) this.timeoutAlarm.schedule(32 * this.bitNs);
    return byte;
  }

  shift() {
    const { chip, txFIFO } = this;
    this.shifting = txFIFO.empty ? null : txFIFO.pull();
    if (this.shifting === null) return;
    tell('uart', chip.board, chip.us, this.baud, encode([this.shifting]));
    this.txAlarm.schedule(10 * this.bitNs);
    if (txFIFO.itemCount === this.level(0)) this.flag(TX, true);
  }

  level(shift) {
    return LEVEL_BYTES[(this.registers[LEVELS] >> shift) & 7];
  }

  flag(bits, raised) {
    const { uart } = this;
    uart.interruptStatus = raised ? uart.interruptStatus | bits : uart.interruptStatus & ~bits;
    uart.checkInterrupts();
  }

  flags() {
    const { txFIFO } = this;
    const { rxFIFO } = this.uart;
    return (
      (this.shifting === null ? 0 : BUSY) |
      (rxFIFO.empty ? RX_EMPTY : 0) |
      (rxFIFO.full ? RX_FULL : 0) |
      (txFIFO.empty ? TX_EMPTY : 0) |
      (txFIFO.full ? TX_FULL : 0)
    );
  }
}
