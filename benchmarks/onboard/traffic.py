"""Runs on both chips: a sending task and a receiving task, joined as the firmware joins them."""

import asyncio
import json

from machine import Pin

from core.clock import Clock
from core.messages import EPOCH, MAX_PAYLOAD
from core.queue import Queue
from pipc.bus import Bus
from pipc.frame import fill_with_noise
from pipc.link import Link


class Node:
    """The LED changes as each message is handed over, and as each one is taken."""

    def __init__(self, name: str, mhz: int, kwords_s: int) -> None:
        with open("board.json") as file:
            pins = json.load(file)
        self._led = Pin(pins[name]["led"], Pin.OUT, value=0)
        self._payload = bytearray(MAX_PAYLOAD)
        fill_with_noise(self._payload, MAX_PAYLOAD, 1)
        wake = asyncio.ThreadSafeFlag()
        outbox, self._inbox = Queue(16384, wake), Queue(16384, asyncio.Event())
        clock = Clock(mhz)
        bus = Bus(pins["bus"], name == "mcu0", kwords_s, wake, clock)
        clock.start()
        self.link = Link(bus, outbox, self._inbox.put, lambda name, detail: None)
        asyncio.create_task(self.link.run())
        asyncio.create_task(self._consume())

    def exchange(self, size: int, count: int, gap_ms: int, duration_ms: int) -> None:
        """Send `count` messages, all at once if `gap_ms` is 0, and keep listening."""
        asyncio.create_task(self._produce(size, count, gap_ms))
        asyncio.run(_wait(duration_ms))
        print(self.link.errors)

    async def _produce(self, size: int, count: int, gap_ms: int) -> None:
        await asyncio.sleep_ms(10)  # for the peer to start too
        for _ in range(count):
            self._led.toggle()
            self.link.send(EPOCH, self._payload, size)
            if gap_ms:
                await asyncio.sleep_ms(gap_ms)

    async def _consume(self) -> None:
        inbox, taken = self._inbox, bytearray(MAX_PAYLOAD)
        while True:
            await inbox.wake.wait()
            inbox.wake.clear()
            while inbox.take(taken) >= 0:
                self._led.toggle()


async def _wait(milliseconds: int) -> None:
    await asyncio.sleep_ms(milliseconds)
