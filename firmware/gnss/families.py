"""Telling a receiver's family from its answers, and the course of a set-up and of a standby.

These are generators that `Comm` steps between reads, so epochs keep coming while they wait, and
dropping one cancels it. Each family's commands are in a module of its own, which is loaded when
the family is met. Nothing is saved to a receiver's flash by its set-up. All of this allocates.
"""

import time

from micropython import const

from gnss.cadence import forget_period
from gnss.line import FIRST_BAUD, UNKNOWN
from gnss.port import Port

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Callable, Generator  # noqa: UP035

    from core.settings import Settings
    from core.task import Report

    Steps = Generator[None, None, None]
    Outcome = Generator[None, None, bool]
    Answer = Generator[None, None, bytes]

_BAUD_PER_HZ = const(11520)  # carries 40 satellites in GSV, with RMC and GGA
_CONFIRM_MS = const(2500)
_REPLY_MS = const(1500)  # a reply may wait behind a whole burst
_TRIES = const(3)  # of each question, and of the whole set-up
_PAUSE_MS = const(5000)  # before a set-up is tried again; then twice that

# One question for each family, and how the answers begin. A CASIC answers u-blox's MON-VER too,
# so it is asked first.
_QUESTIONS = b"$PCAS06,0*1B\r\n$PAIR051*3E\r\n$PMTK000*32\r\n\xb5\x62\x0a\x04\0\0\x0e\x34"
_ANSWERS = (b"$GPTXT,01,01,02,SW=", b"$PAIR001,", b"$PMTK001,", b"\xb5\x62\x0a\x04")
_MODULES = ("casic", "airoha", "mediatek", "ublox")


class Unanswered(Exception):
    """A command has had neither a yes nor a no, however often it was sent."""


def sentence(body: str) -> bytes:
    check = 0
    for byte in body.encode():
        check ^= byte
    return ("$%s*%02X\r\n" % (body, check)).encode()


def wait(ms: int, until: "Callable[[], object]" = bool) -> "Steps":
    deadline = time.ticks_add(time.ticks_ms(), ms)
    while not until() and time.ticks_diff(deadline, time.ticks_ms()) > 0:
        yield


def ask(port: Port, command: bytes, starts: "tuple[bytes, ...]", ms: int = _REPLY_MS) -> "Answer":
    """Send a command once, and return the next message that starts so, or nothing."""
    parser = port.parser
    parser.awaited, parser.answer = starts, b""
    port.write(command)
    yield from wait(ms, lambda: parser.answer)
    parser.awaited = ()
    return parser.answer


def insist(port: Port, command: bytes, starts: "tuple[bytes, ...]") -> "Answer":
    """Ask until there is an answer. Commands must bear repeating."""
    for attempt in range(_TRIES):
        answer = yield from ask(port, command, starts)
        if answer:
            if attempt:  # it may be the first one's, late: let the others' pass
                yield from wait(attempt * _REPLY_MS)
            return answer
    raise Unanswered


class Family:
    """A receiver that answers none of our questions. It is read as it is."""

    name = UNKNOWN

    def __init__(self, port: Port, settings: "Settings") -> None:
        self.port = port
        self.settings = settings

    def baud_command(self, baud: int) -> bytes:
        return b""

    def choose_messages(self, rate_hz: int) -> "Outcome":
        yield
        return False

    def set_period(self, period_ms: int) -> "Outcome":
        yield
        return False

    def set_dynamics(self, model: str) -> "Outcome":
        yield
        return False

    def stand_by(self) -> "Steps":
        """Trimble's form for its NMEA mode, where it cannot be told from others."""
        self.port.write(sentence("PTNLSRT,S,2,3"))
        yield

    def set_up(self) -> "Generator[None, None, str]":
        """Returns what was achieved. The baud rate goes first, as it must carry the rest."""
        port, settings = self.port, self.settings
        if not settings.baud and port.baud < FIRST_BAUD and self.baud_command(FIRST_BAUD):
            yield from self._raise_baud()
        rate_hz = max(1, min(settings.rate_hz, port.baud // _BAUD_PER_HZ))
        if not (yield from self.choose_messages(rate_hz)):
            return "messages left as they were"
        while rate_hz and not (yield from self.set_period(1000 // rate_hz)):
            rate_hz //= 2
        for _ in wait(1200):  # while the old rate gives way to the new
            forget_period(port.parser.epochs.cadence)
            yield
        outcome = "%d Hz" % rate_hz if rate_hz else "its own rate"
        model = settings.dynamic_model
        if model != "keep" and not (yield from self.set_dynamics(model)):
            outcome += ", no %s model" % model
        return outcome

    def _raise_baud(self) -> "Steps":
        """It needs no answer, which a full line might drop: any message at the new rate will do."""
        port = self.port
        old_baud = port.baud
        command = self.baud_command(FIRST_BAUD)
        yield from wait(1000, lambda: port.quiet_ms >= 150)  # spare the burst under way
        port.write(command)
        yield from wait(len(command) * 10_000 // old_baud + 20)
        for baud in (FIRST_BAUD, old_baud):
            port.set_baud(baud)
            yield from wait(_CONFIRM_MS, lambda: port.locked)
            if port.locked:
                yield from wait(200)  # for any answer to pass
                return
        raise Unanswered


def _identify(port: Port) -> "Generator[None, None, str]":
    """The name of the family's module, or nothing."""
    parser = port.parser
    if parser.tsip_v1:
        return "trimble_v1"
    module = ""
    for _ in range(_TRIES + 1):
        if parser.tsip and (yield from ask(port, b"\x10\x35\x10\x03", (b"\x10\x55",))):
            return "trimble"
        answer = yield from ask(port, _QUESTIONS, _ANSWERS)
        for start, name in zip(_ANSWERS, _MODULES):
            if answer.startswith(start):
                if name != "ublox" or module:  # once may be a CASIC whose own answer was lost
                    return name
                module = name
        if parser.epochs.txbuf_warnings:  # too busy to answer
            return "ublox"
    return module


def _family(port: Port, settings: "Settings") -> Family:
    if not port.family:
        return Family(port, settings)
    module = __import__("gnss." + port.family, None, None, ("Commands",))
    family: Family = module.Commands(port, settings)
    return family


def set_up(port: Port, settings: "Settings", tell: "Report") -> "Steps":
    """Find the family, note its module as `port.family`, and report what was achieved."""
    port.family = yield from _identify(port)
    for attempt in range(_TRIES):
        yield from wait(attempt * _PAUSE_MS)
        family = _family(port, settings)
        try:
            outcome = yield from family.set_up()
            break
        except Unanswered:
            if not port.locked:
                return  # the search will find it, and it is set up then
            outcome = "commands left unanswered"
    tell("receiver-set-up", "%s at %d baud, %s" % (family.name, port.baud, outcome))


def stand_by(port: Port, settings: "Settings") -> "Steps":
    yield from _family(port, settings).stand_by()
    yield from wait(100)  # for the command to leave, at 4800 baud
