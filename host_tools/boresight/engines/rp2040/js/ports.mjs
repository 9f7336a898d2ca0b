// SPI, I2C, ADC and USB serial, joined to the device models in Python. Each takes its real time.
import { ask, decode, encode, tell } from './host.mjs';
import { USBCDC } from './library.mjs';

const DMA_INCREMENT_READ = 1 << 4;
const I2C_TX_EMPTY = 1 << 4;
const I2C_READ = 1;

export function attachSpi(chip, spi) {
  const { mcu } = chip;
  let replies = [];
  let next = 0;
  let shifting = 0;

  // Asking costs far more than a byte, so ask about every byte that is already certain to follow.
  function committed() {
    const bytes = [shifting, ...spi.txFIFO.items];
    const dma = mcu.dma.channels.find((each) => each.active && each.treq === spi.dreq.tx);
    if (!dma) return bytes;
    const step = dma.ctrl & DMA_INCREMENT_READ ? 1 : 0;
    for (let at = 0; at < dma.transCount; at++) bytes.push(mcu.readUint8(dma.readAddr + at * step));
    return bytes;
  }

  const shifted = mcu.clock.createAlarm(() => {
    if (next === replies.length) {
      chip.gates.requireAwake(spi.name);
      replies = decode(ask('spi', chip.us, encode(committed())));
      next = 0;
    }
    spi.completeTransmit(replies[next++]);
  });
  // In mode 0 the PL022 rests for a clock and a half between bytes.
  spi.onTransmit = (byte) => {
    shifting = byte;
    shifted.schedule(9.5e9 / spi.clockFrequency);
  };
}

/** A write reaches its device when it ends, by a STOP or a repeated START. A read goes by bytes. */
export function attachI2c(chip, i2c) {
  let address = 0;
  let written = [];
  let finish = null;
  const clocked = chip.mcu.clock.createAlarm(() => finish());
  function after(bits, action) {
    const cycles = i2c.sclLowPeriod + i2c.sclHighPeriod + i2c.spikelen + 8;
    finish = action;
    clocked.schedule((bits * cycles * 1e9) / chip.mcu.clkSys);
  }
  const deliver = () => ask('i2c write', chip.us, address, encode(written.splice(0)));

  i2c.onConnect = (target, mode) => {
    chip.gates.requireAwake(i2c.name);
    if (written.length) deliver();
    address = target;
    after(10, () => {
      const present = mode === I2C_READ ? ask('i2c read', chip.us, address) : deliver();
      i2c.completeConnect(present);
      if (!present) i2c.setInterrupts(I2C_TX_EMPTY); // the abort flushed the FIFO
    });
  };
  i2c.onWriteByte = (byte) => {
    written.push(byte);
    after(9, () => i2c.completeWrite(!i2c.stop || deliver()));
  };
  i2c.onReadByte = () => after(9, () => i2c.completeRead(ask('i2c byte')));
}

/** `codes` is kept up to date by the caller. */
export function attachAdc(chip, codes) {
  const { adc } = chip.mcu;
  const convert = adc.onADCRead;
  adc.onADCRead = (channel) => {
    chip.gates.requireAwake('ADC');
    adc.channelValues[channel] = codes[channel] ?? 0;
    convert(channel);
  };
}

/** Returns the function that types bytes. They wait until the firmware has room for them. */
export function attachUsb(chip) {
  const { usbCtrl } = chip.mcu;
  const serial = new USBCDC(usbCtrl);
  let waiting = Buffer.alloc(0);
  function refill() {
    if (!serial.initialized) return;
    const room = serial.txFIFO.size - serial.txFIFO.itemCount;
    const bytes = waiting.subarray(0, room);
    waiting = waiting.subarray(room);
    for (const byte of bytes) serial.sendSerialByte(byte);
  }
  const readEndpoint = usbCtrl.onEndpointRead;
  usbCtrl.onEndpointRead = (endpoint, size) => {
    refill();
    readEndpoint(endpoint, size);
  };
  serial.onSerialData = (bytes) => tell('usb', chip.board, encode(bytes));
  return (bytes) => {
    if (bytes.length) waiting = Buffer.concat([waiting, bytes]);
    if (waiting.length) refill();
  };
}
