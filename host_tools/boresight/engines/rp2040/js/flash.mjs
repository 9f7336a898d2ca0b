// Flash writes and the flash chip's serial number. The boot ROM's calls are replaced, as the
// library has no QSPI device for them to talk to. RP2040 data sheet, section 2.8.3.
const ROM_TABLE_POINTER = 0x14;
const BKPT = 0xbe00;
const RETURN = 0x4770;
const ERASE = 1;
const PROGRAM = 2;
const FLUSH_CACHE = 3;
const PATCHES = {
  RE: [BKPT | ERASE, RETURN],
  RP: [BKPT | PROGRAM, RETURN],
  IF: [RETURN],
  EX: [RETURN],
  FC: [BKPT | FLUSH_CACHE, RETURN],
  CX: [RETURN],
};
// Typical times of the Pico's W25Q16JV: 45 ms a 4 KB sector and 0.4 ms a 256-byte page.
const ERASE_NS_PER_BYTE = 45e6 / 4096;
const PROGRAM_NS_PER_BYTE = 0.4e6 / 256;

const SSI = 0x18000;
const SSI_DATA = 0x60;
const READ_UNIQUE_ID = 0x4b;
const UNIQUE_ID_REPLY_BYTES = 13;

export function patchRom(bytes) {
  const rom = new Uint16Array(new Uint8Array(bytes).buffer);
  for (let entry = rom[ROM_TABLE_POINTER / 2] / 2; rom[entry]; entry += 2) {
    const patch = PATCHES[String.fromCharCode(rom[entry] & 0xff, rom[entry] >> 8)];
    if (patch) rom.set(patch, rom[entry + 1] >> 1);
  }
  return new Uint32Array(rom.buffer);
}

export function attachFlash(mcu, serialByte) {
  mcu.onBreak = (code) => {
    const [offset, second, third] = mcu.core.registers;
    if (code === ERASE) {
      mcu.flash.fill(0xff, offset, offset + second);
      mcu.clock.tick(second * ERASE_NS_PER_BYTE);
    } else if (code === PROGRAM) {
      for (let at = 0; at < third; at++) mcu.flash[offset + at] &= mcu.readUint8(second + at);
      mcu.clock.tick(third * PROGRAM_NS_PER_BYTE);
    } else if (code === FLUSH_CACHE) {
      mcu.cache.flush();
    } else {
      mcu.crash('breakpoint');
    }
  };

  const ssi = mcu.peripherals[SSI];
  const read = ssi.readUint32.bind(ssi);
  const write = ssi.writeUint32.bind(ssi);
  let replyBytes = 0;
  ssi.writeUint32 = (offset, value) => {
    if (offset === SSI_DATA && value === READ_UNIQUE_ID) replyBytes = UNIQUE_ID_REPLY_BYTES;
    write(offset, value);
  };
  ssi.readUint32 = (offset) => {
    if (offset !== SSI_DATA || !replyBytes) return read(offset);
    replyBytes--;
    return serialByte;
  };
}
