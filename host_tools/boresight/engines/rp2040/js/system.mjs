// The instructions that act on the processor's own state: masks, sleep, barriers and traps.
// A 32-bit instruction comes with its first half on top.

/** Returns the cycles that thumb.mjs has yet to count. */
export function executeSystem(core, op) {
  if (op > 0xffff) {
    if ((op & 0xfffff000) >>> 0 === 0xf3ef8000) {
      core.registers[(op >> 8) & 15] = core.readSpecialRegister(op & 0xff); // MRS
    } else if ((op & 0xfff0ff00) >>> 0 === 0xf3808800) {
      core.writeSpecialRegister(op & 0xff, core.registers[(op >> 16) & 15]); // MSR
    } else if (op < 0xf3bf8f40 || op > 0xf3bf8f6f) {
      core.rp2040.crash('undefined instruction'); // not DSB, DMB or ISB
    }
    return 3;
  }
  switch (op) {
    case 0xb662: // CPSIE
    case 0xb672: // CPSID
      core.PM = op === 0xb672;
      core.interruptsUpdated = true;
      return 0;
    case 0xbf00: // NOP
    case 0xbf10: // YIELD
      return 0;
    case 0xbf20: // WFE
      core.waiting = !core.eventRegistered;
      core.eventRegistered = false;
      return 1;
    case 0xbf30: // WFI
      core.waiting = true;
      return 1;
    case 0xbf40: // SEV
      core.eventRegistered = true;
      return 0;
  }
  if (op >> 8 === 0xbe) core.rp2040.onBreak(op & 0xff); // BKPT
  else if (op >> 8 === 0xdf) core.pendingSVCall = core.interruptsUpdated = true; // SVC
  else core.rp2040.crash('undefined instruction');
  return 0;
}
