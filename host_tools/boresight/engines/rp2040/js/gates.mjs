// The clock gates. Nothing is really stopped: a block that is used without its clock is a fault,
// and so is one on too slow a system clock. RP2040 data sheet, 2.11, 2.15.7, 4.2.3.1 and 4.4.3.4.
import { Fault } from './library.mjs';
import { addRegisters } from './processor.mjs';

const WAKE_EN = [0xa0, 0xa4];
const SLEEP_EN = [0xa8, 0xac];
const SCR = 0xd10;
const SLEEPDEEP = 4;
const CRYSTAL_HZ = 12e6;

// name: [which register of the pair, its bits]
const CLOCKS = {
  ADC: [0, 3 << 1],
  DMA: [0, (1 << 5) | (1 << 4) | (0xf << 28)], // with the bus fabric and the RAM
  I2C0: [0, 1 << 6],
  I2C1: [0, 1 << 7],
  PIO0: [0, 1 << 12],
  PIO1: [0, 1 << 13],
  SPI0: [0, 3 << 24],
  SPI1: [0, 3 << 26],
  TIMER: [1, 1 << 5],
  UART0: [1, 3 << 6],
  UART1: [1, 3 << 8],
};

// The least system clock, as a share of the peripheral clock.
const LEAST_RATIO = { UART0: 3 / 5, UART1: 3 / 5, SPI0: 1, SPI1: 1 };

export class Gates {
  constructor(mcu) {
    this.mcu = mcu;
    const all = { 0xa0: 0xffffffff, 0xa4: 0x7fff, 0xa8: 0xffffffff, 0xac: 0x7fff };
    this.enables = addRegisters(mcu.clocks, all);
    this.system = addRegisters(mcu.ppb, { [SCR]: 0 });
  }

  requireAwake(name) {
    this.require(name, WAKE_EN, 'WAKE_EN');
    const { clkSys, clkPeri } = this.mcu;
    if (clkSys < LEAST_RATIO[name] * clkPeri) {
      throw new Fault(`${name} is in use on a system clock of ${clkSys / 1e6} MHz, too slow for it`);
    }
  }

  /** The processor has gone to sleep. Lightsleep, which runs on the crystal, stops all it likes. */
  checkSleep() {
    const { mcu } = this;
    if (mcu.clkSys === CRYSTAL_HZ) return;
    const running = ['TIMER'];
    for (const uart of mcu.uart) if (uart.enabled) running.push(uart.name);
    for (const pio of mcu.pio) if (pio.machines.some((sm) => sm.enabled)) running.push(pio.name);
    if (mcu.dma.channels.some((channel) => channel.active)) running.push('DMA');
    for (const name of running) {
      this.requireAwake(name);
      if (this.system[SCR] & SLEEPDEEP) this.require(name, SLEEP_EN, 'SLEEP_EN');
    }
  }

  require(name, offsets, register) {
    const [half, bits] = CLOCKS[name];
    if (~this.enables[offsets[half]] & bits) {
      throw new Fault(`${name} is in use while ${register} stops its clock`);
    }
  }
}
