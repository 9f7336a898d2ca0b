"""A u-blox of generation 6 to 10.

Commands are decoded by pyubx2, so the firmware's layouts and keys are checked against an
independent table.
"""

import re
import struct
from dataclasses import replace
from typing import Any

import numpy as np
import pyubx2

from boresight.core.observations import WEEK_MS, Observations
from boresight.devices.families.configurable import Configurable, sentences
from boresight.formats.receivers import nmea, ubx

MON_VER_POLL = b"\xb5b\x0a\x04\0\0\x0e\x34"

# The generations that have each message, where not all do.
_GENERATIONS = {
    "SVINFO": range(6, 9),
    "PVT": range(7, 11),
    "SAT": range(8, 11),
    "EOE": range(8, 11),
    "SIG": range(9, 11),
}
# Each dynamic model gives no fix above this height.
_CEILINGS_M = {0: 12_000, 2: 9000, 3: 9000, 4: 6000, 5: 500, 6: 50_000, 7: 50_000, 8: 50_000}


class Ublox(Configurable):
    """Up to generation 8 it has L1 alone and takes CFG-MSG and its kin; 10 takes only CFG-VALSET.

    One with `flash` can save its state there. Standby costs the older ones their settings. While
    its line is overloaded, it drops whatever finds no room, answers too.
    """

    def __init__(self, generation: int = 10, flash: bool = False, fixed_baud: bool = False) -> None:
        self.generation, self.flash = generation, flash
        self.saved = False
        super().__init__(fixed_baud)

    def power_cycle(self) -> None:
        super().power_cycle()
        self.messages = {"RMC", "GGA", "GSV", "GSA", "GLL", "VTG"}
        self.running = True
        self.saves_power = False
        self.dynamic_model = 0
        self._spare_bytes: int | None = None  # in its buffer, while the line is overloaded

    def _wakes(self) -> bool:
        self.standing_by, self.running = False, True
        if self.generation < 9:
            self.power_cycle()
        return True

    def _say(self, sky: Observations, room: int) -> bytes:
        if not self.running:
            return b""
        if self.generation < 9:
            sky = sky.band("L1")
        if sky.positions[0, 2] > _CEILINGS_M[self.dynamic_model]:
            sky = replace(sky, position=None)
        binary = _navigation(sky)
        messages = [message for name, message in binary.items() if name in self.messages]
        messages += sentences(sky, self.messages)
        if "EOE" in self.messages:
            messages.append(ubx.frame(0x61, struct.pack("<I", sky.time_ms[0] % WEEK_MS)))
        self._spare_bytes = None
        if sum(map(len, messages)) > room:
            messages.insert(0, nmea.frame("GNTXT,01,01,00,txbuf alloc"))
            while messages and sum(map(len, messages)) > room:
                messages.pop()
            self._spare_bytes = room - sum(map(len, messages))
        return b"".join(messages)

    def _commands(self, data: bytes) -> list[bytes]:
        return _split(data)

    def _answer(self, raw: bytes) -> bytes:
        answer = self._obey(raw)
        return answer if self._spare_bytes is None or len(answer) <= self._spare_bytes else b""

    def _obey(self, raw: bytes) -> bytes:
        if raw == MON_VER_POLL:
            return version_message()
        try:
            command = pyubx2.UBXReader.parse(raw, msgmode=pyubx2.SET, parsebitfield=False)
        except (pyubx2.UBXParseError, pyubx2.UBXMessageError):
            return b""
        if command.identity == "CFG-RST":
            self.running = {8: False, 9: True}[command.resetMode]
        elif command.identity == "RXM-PMREQ":
            duration_ms, flags, wake_sources = struct.unpack_from("<III", raw, 10)
            self.standing_by = not duration_ms and bool(flags & 2 and wake_sources & 8)
        elif command.identity == "UPD-SOS" and self.flash:
            self.saved = command.cmd == 0 and not self.running
            if command.cmd == 0:
                return _message("UPD-SOS", bytes([2, 0, 0, 0, self.saved, 0, 0, 0]))
            return _message("ACK-ACK", raw[2:4])
        else:
            return _message("ACK-ACK" if self._configure(command) else "ACK-NAK", raw[2:4])
        return b""

    def _configure(self, command: Any) -> bool:
        if command.identity == "CFG-VALSET" and self.generation >= 9:
            key, _ = pyubx2.cfgkey2name(int.from_bytes(command.payload[4:8], "little"))
            return self._set(key, getattr(command, key))
        match command.identity if self.generation < 10 else None:
            case "CFG-MSG":
                name = pyubx2.UBX_MSGIDS[command.payload[:2]].removeprefix("NAV-")
                return self._set(f"CFG_MSGOUT_UBX_NAV_{name}_UART1", command.payload[2])
            case "CFG-PRT" if command.portID == 1:
                return self._set("CFG_UART1_BAUDRATE", command.baudRate)
            case "CFG-RATE":
                return self._set("CFG_RATE_MEAS", command.measRate)
            case "CFG-RXM":
                return self._set("CFG_PM_OPERATEMODE", command.lpMode)
            case "CFG-NAV5" if len(command.payload) == 36:
                applies = command.payload[0] & 1
                return not applies or self._set("CFG_NAVSPG_DYNMODEL", command.dynModel)
        return False

    def _set(self, key: str, value: int) -> bool:
        output = re.fullmatch(r"CFG_MSGOUT_(?:UBX_NAV|NMEA_ID)_(\w+)_UART1", key)
        if output and self.generation in _GENERATIONS.get(output[1], [self.generation]):
            (self.messages.add if value else self.messages.discard)(output[1])
        elif key == "CFG_UART1_BAUDRATE":
            self._set_baud(value)
        elif key == "CFG_RATE_MEAS" and value >= (200 if self.generation < 8 else 100):
            self.period_ms = value
        elif key == "CFG_PM_OPERATEMODE":
            self.saves_power = value != 0
        elif key == "CFG_NAVSPG_DYNMODEL" and value in _CEILINGS_M:
            self.dynamic_model = value
        else:
            return False
        return True


def version_message() -> bytes:
    """MON-VER, with the usual handful of extensions."""
    return _message("MON-VER", b"modelled".ljust(40 + 5 * 30, b"\0"))


def _navigation(sky: Observations) -> dict[str, bytes]:
    """NAV-SAT has each satellite's strongest signal, as it does not say which one it gives."""
    tow_ms = int(sky.time_ms[0]) % WEEK_MS
    written = {message[3]: message for message in _split(next(ubx.encode(sky)))}
    strongest = replace(sky, cn0_dbhz=np.fmax.reduce(sky.levels_dbhz, axis=1), other_dbhz=None)
    sat = next(message for message in _split(next(ubx.encode(strongest))) if message[3] == 0x35)
    entries = list(struct.iter_unpack("<BBBbh6x", sat[14:-2]))
    gps = [struct.pack("<xB2xBbh4x", *entry[1:]) for entry in entries if entry[0] == 0]
    l1_signals = [
        struct.pack("<BB4xBB8x", system, number, cn0, 7) for system, number, cn0, _, _ in entries
    ]
    pvt = written.get(0x07, ubx.frame(0x07, struct.pack("<I88x", tow_ms)))
    accuracy_mm = 2000 if 0x07 in written else 0xFFFFFFFF
    return {
        "POSLLH": ubx.frame(0x02, pvt[6:10] + pvt[30:46] + struct.pack("<I", accuracy_mm) * 2),
        "STATUS": ubx.frame(0x03, struct.pack("<IBB10x", tow_ms, 3, 0x0D)),
        "PVT": pvt,
        "TIMEGPS": written[0x20],
        "SVINFO": ubx.frame(0x30, struct.pack("<IB3x", tow_ms, len(gps)) + b"".join(gps)),
        "SAT": sat,
        "SIG": written.get(0x43)
        or ubx.frame(0x43, struct.pack("<IxB2x", tow_ms, len(entries)) + b"".join(l1_signals)),
    }


def _split(data: bytes) -> list[bytes]:
    messages = []
    start = data.find(b"\xb5b")
    while start >= 0:
        end = start + 8 + int.from_bytes(data[start + 4 : start + 6], "little")
        if end <= len(data):
            messages.append(data[start:end])
        start = data.find(b"\xb5b", end if end <= len(data) else start + 2)
    return messages


def _message(name: str, payload: bytes) -> bytes:
    return bytes(pyubx2.UBXMessage(name[:3], name, pyubx2.GET, payload=payload).serialize())
