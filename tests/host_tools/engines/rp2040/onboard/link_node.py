"""A board's main.py: the real bus and link, sending numbered messages and printing what it sees."""

import asyncio
import json
import time

import machine

from core.messages import RAW
from core.queue import Queue
from pipc.bus import Bus
from pipc.link import Link

with open("plan.json") as file:
    plan = json.load(file)
with open("board.json") as file:
    pins = json.load(file)["bus"]
FILLER = bytes((7 * at + at // 5) & 0xFF for at in range(plan["size"] - 1))


def say(*words):
    print(json.dumps(words))


def deliver(kind, payload, size):
    say("got", payload[0] if kind == RAW and bytes(payload[1:size]) == FILLER else "corrupt")


async def talk(link):
    await asyncio.sleep_ms(plan["start_ms"] - time.ticks_ms())
    link.stress = plan["stress"]
    for number in range(plan["count"]):
        link.send(RAW, bytes([number]) + FILLER, plan["size"])
        await asyncio.sleep_ms(plan["period_ms"])


async def main():
    clocks = []  # the last release's bus takes none
    if plan["mhz"]:
        machine.freq(plan["mhz"] * 1_000_000)
    else:
        from core.clock import Clock

        clocks.append(Clock(0))
        clocks[0].start()
    if plan["baud"]:
        uart = machine.UART(0, plan["baud"], tx=machine.Pin(16), rx=machine.Pin(17), rxbuf=30000)
        uart.irq(None, uart.IRQ_RXIDLE)  # as the firmware has it: an interrupt for each 24 bytes
    wake = asyncio.ThreadSafeFlag()
    outbox = Queue(8192, wake)
    bus = Bus(pins, plan["arbiter"], plan["kwords_s"], wake, *clocks)
    link = Link(bus, outbox, deliver, lambda name, detail: say("event", name))
    asyncio.create_task(link.run())
    asyncio.create_task(talk(link))
    for tick in range(1, 10_000):
        await asyncio.sleep_ms(100)
        state = {name: getattr(link, name) for name in ("sent", "received", "errors", "lost")}
        say("state", dict(state, alive=link.peer_alive, d0=bus.idle_level(0), drops=outbox.drops))
        if tick % 10 == 0:
            link.nudge()
        if tick == plan["stall_tick"]:
            time.sleep_ms(4000)


asyncio.run(main())
