"""Chooses the configuration from the flash and the card, and sees that MCU1 uses it."""

import asyncio

from micropython import const

from core.configuration import ANTENNA_FILES, Configuration, read_file, read_settings
from core.messages import DOCUMENT
from core.settings import Settings
from core.task import Task

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

    from core.configuration import Opener
    from core.queue import Queue
    from core.task import Report


class Setup(Task):
    """`apply` is given the settings, and `adopted` each configuration as MCU1 starts to use it."""

    name = "setup"

    def __init__(
        self,
        flash: "Opener",
        outbox: "Queue",
        apply: "Callable[[Settings], None]",
        adopted: "Callable[[Configuration], None]",
        report: "Report",
    ) -> None:
        self._flash = flash
        self._outbox = outbox
        self._apply = apply
        self._adopted = adopted
        self._report = report
        self._wanted: "Configuration | None" = None
        self._in_use = -1
        self._peer_waits = False  # it has said that it has no configuration
        self._send = False
        self._wake = asyncio.Event()

    def load(self, card: "Opener | None") -> None:
        """Files on the card win over those in flash. Without a card, keep what there is."""
        if not card and self._wanted:
            return
        settings = read_settings(self._flash, Settings(), self._report)
        if card:
            cpu_mhz = settings.cpu_mhz
            read_settings(card, settings, self._report)
            if (settings.cpu_mhz or 48) != (cpu_mhz or 48):  # which is the same as auto
                self._report("setting-refused", "cpu_mhz is read from flash, not from the card")
            settings.cpu_mhz = cpu_mhz
        if settings.raw_log and not settings.log_position:
            settings.raw_log = False
            self._report("setting-refused", "raw_log would hold positions, and log_position is no")
        self._apply(settings)
        self._want(Configuration.of(settings, self._antennas(card)))

    def peer_uses(self, checksum: int) -> None:
        wanted, self._peer_waits = self._wanted, checksum < 0
        if wanted and checksum != wanted.checksum:
            self._send = True
            self._wake.set()
        elif wanted and checksum != self._in_use:
            self._adopted(wanted)
        self._in_use = checksum if wanted else -1

    def peer_refused(self, checksum: int) -> None:
        """Fall back to the antennas in flash, and from those to none."""
        if self._wanted and checksum == self._wanted.checksum:
            antennas = self._antennas(None)
            if antennas == self._wanted.antennas or not any(self._wanted.antennas):
                antennas = [[], []]
            self._want(Configuration.of(self._wanted.settings(), antennas))

    async def run(self) -> None:
        while True:
            self.beats += 1
            await self._wake.wait()
            self._wake.clear()
            if self._send and self._wanted:
                offered = self._wanted
                await self._offer(offered)
                self._send = offered is not self._wanted

    def nudge(self) -> None:
        self._wake.set()

    async def _offer(self, configuration: Configuration) -> None:
        """One piece at a time, so that other messages always find room in the queue."""
        for piece in configuration.pieces():
            while not self._outbox.fits(2 * len(piece)):
                self.beats += 1
                await asyncio.sleep_ms(10)
            self._outbox.put(DOCUMENT, piece, len(piece))

    def _want(self, configuration: Configuration) -> None:
        """MCU1 tells them apart by checksum alone, so the log stays true only if we do too."""
        if not self._wanted or configuration.checksum != self._wanted.checksum:
            self._wanted = configuration
            self._in_use = -1
            if self._peer_waits:
                self.peer_uses(-1)

    def _antennas(self, card: "Opener | None") -> "list[list[bytes]]":
        return [
            (card and read_file(card, name, self._report))
            or read_file(self._flash, name, self._report)
            for name in ANTENNA_FILES
        ]
