"""How long the display makes another task wait, and its CPU and heap, on the emulated RP2040."""

from chip import sky

from boresight.devices.buttons import SCREENS
from boresight.devices.oled import Oled
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.engines import open_pair
from boresight.engines.packaging import BOARDS, board_files
from boresight.engines.rp2040.interpreter import ChipInterpreter, start
from boresight.formats.receivers import nmea
from boresight.solving import Options, documents
from boresight.testbed import Testbed

CLOCKS_MHZ = (125,)
SECONDS = 5

# The second task is woken at the worst moment: just as each of the display's steps begins.
LOAD = """
import asyncio, gc, json, machine, struct, time
import core.buffers, core.task
from core.messages import *
from core.settings import Settings
from machine import ADC, I2C, Pin
machine.freq({mhz}_000_000)
pins = json.load(open("board.json"))["mcu1"]
wires = pins["i2c"]
i2c = I2C(wires["id"], sda=Pin(wires["sda"]), scl=Pin(wires["scl"]), freq=400_000, timeout=4000)
class Link:
    peer_alive, stress = True, False
    sent = received = bytes_moved = errors = lost = 123456789
settings, woken = Settings(), asyncio.Event()
gc.collect()
before = gc.mem_alloc()
from screens.task import Display
display = Display(i2c, ADC(Pin(pins["buttons"]["adc"])), pins["buttons"], Link(), settings, print)
gc.collect()
print(gc.mem_alloc() - before)
settings.mount_a = settings.mount_b = (0, 0)
display.configure(settings)

def messages(satellites, receivers):
    made = [(STATUS, struct.pack(STATUS_FORMAT, 4180, 100, 0, 0, 3))]
    for b in range(receivers):
        epoch = struct.pack(EPOCH_HEADER, 0, 0, b, satellites, 1, 1, 0)
        for n in range(satellites, 0, -1):
            epoch += struct.pack(SATELLITE, 3 - n % 4, 2 * n + b, n * 13751 % 36000, n * 140, 5300)
        vector = (-9000 + 3000 * b, -9000, 10300)
        solution = struct.pack(SOLUTION_FORMAT, 0, 0, b, 40, 0, 0, 0, 0, 0, 0, 140, *vector)
        made += [(EPOCH, epoch), (SOLUTION, solution)]
    if receivers == 2:
        axes = struct.pack(ORIENTATION_FORMAT, 0, 0, 0, 13100, 1600, -3300, -9100, 210, 120, 90)
        made.append((ORIENTATION, axes))
    return made

async def feed(made):
    while True:
        for kind, payload in made:
            display.show(kind, payload, len(payload))
        display.nudge()
        await asyncio.sleep_ms(1000)

async def watch():
    global longest_us
    while True:
        await woken.wait()
        longest_us = max(longest_us, time.ticks_diff(time.ticks_us(), woken_us))
        woken.clear()

async def draw(buttons):
    global woken_us
    await asyncio.sleep_ms(50)  # USB goes quiet
    for button in buttons:
        display._press(button)
    while True:
        woken_us = time.ticks_us()
        woken.set()
        await asyncio.sleep_ms(display.step())
        if display._steps is None:
            break

def run(main, *others):
    gc.collect()
    asyncio.new_event_loop()
    for other in others:
        asyncio.create_task(other)
    asyncio.run(main)

def longest(made, buttons):
    global longest_us, woken
    longest_us, woken = 0, asyncio.Event()
    run(draw(buttons), feed(made), watch())
    print(longest_us)
"""

# Goes into main.py. The whole firmware's heap is packed differently, which changes the steps.
TIMED_STEPS = b"""
import time
from screens.task import Display
def step(self, untimed=Display.step, longest=[0]):
    started_us = time.ticks_us()
    wait_ms = untimed(self)
    spent_us = time.ticks_diff(time.ticks_us(), started_us)
    if spent_us > longest[0]:
        longest[0] = spent_us
        print(spent_us)
    return wait_ms
Display.step = step
main()"""


def _opening(screen: str) -> list[str]:
    return ["menu", "menu", *["down"] * SCREENS.index(screen), "select"]


# The first also initialises the panel and sends a whole frame.
VISITS = {
    "start-up": [],
    "menu": ["menu"],
    **{name: _opening(name) for name in SCREENS},
    "sky, one satellite": [*_opening("sky"), "up"],
    "attitude, second page": [*_opening("attitude"), "down"],
}


def _longest_ms(chip: ChipInterpreter, satellites: int, receivers: int) -> dict[str, float]:
    chip.run(f"made = messages({satellites}, {receivers})")
    chip.run("display._blank()\ndisplay._wake()")
    waits = {name: int(chip.run(f"longest(made, {way})")) / 1000 for name, way in VISITS.items()}
    notice = "display.notice('Antenna file: ' + 'a long complaint ' * 8)\nlongest(made, [])"
    waits["notice"] = int(chip.run(notice)) / 1000
    chip.run("display._press('menu')")
    return waits


def _steady(chip: ChipInterpreter, tasks: str) -> tuple[float, float]:
    """The share of the CPU and the bytes allocated a second while `tasks` run."""
    chip.begin(f"""
async def count():
    await asyncio.sleep_ms(1000)
    before = gc.mem_alloc()
    await asyncio.sleep_ms({1000 * SECONDS + 1000})
    print(gc.mem_alloc() - before)
run(count(), {tasks})""")
    chips = chip.chips
    chips.run_until(chips.now_us + 1_500_000)
    before_us = chips.busy_us[1]
    chips.run_until(chips.now_us + SECONDS * 1_000_000)
    busy = (chips.busy_us[1] - before_us) / (SECONDS * 1e6)
    return busy, int(chip.finish()) / (SECONDS + 1)


def _longest_step_ms(mhz: int) -> float:
    """In the whole firmware with two receivers, from boot through a visit to every screen."""
    block = sky(40, 60)
    bursts = list(zip(block.time_ms.tolist(), nmea.encode(block), strict=True))
    flash = documents(Options(mount_a=(90, 60), mount_b=(270, 60)))
    flash["settings.txt"] += f"cpu_mhz = {mhz}\nconfigure_receiver = no\n".encode()
    files = [board_files(board, flash) for board in BOARDS]
    files[1]["main.py"] = files[1]["main.py"].replace(b"\nmain()", TIMED_STEPS)
    rig = Rig([Receiver(bursts, delay_s=4) for _ in BOARDS], oled=Oled())
    with open_pair("rp2040", rig, files) as pair:
        testbed = Testbed(rig, pair)
        testbed.run(14)
        for name in SCREENS:
            testbed.show(name)
            testbed.run(3)
        return int(pair.console[1].split()[-1]) / 1000


def measure(mhz: int) -> dict[str, str]:
    with start("mcu1", Rig(oled=Oled())) as chip:
        heap = int(chip.run(LOAD.format(mhz=mhz)))
        rows = {"Longest wait, 40 satellites": _worst(_longest_ms(chip, 40, 1))}
        loads = {}
        feeder = _steady(chip, "feed([])")[0]
        for name in ("attitude", "sky", "dark"):
            if name == "dark":
                chip.run("display._blank()")
            else:
                chip.run(f"for button in {_opening(name)}: display._press(button)")
            busy, allocated = _steady(chip, "display.run(), feed(made)")
            loads[f"CPU and allocation, {name}"] = f"{busy - feeder:.2%}, {allocated:.0f} B/s"
        rows["Longest wait, two receivers of 64"] = _worst(_longest_ms(chip, 64, 2))
    rows["Longest step in the whole firmware"] = f"{_longest_step_ms(mhz):.1f} ms"
    return rows | loads | {"Heap: code, driver and buffers": f"{heap / 1024:.1f} KB"}


def _worst(waits_ms: dict[str, float]) -> str:
    name = max(waits_ms, key=waits_ms.__getitem__)
    return f"{waits_ms[name]:.1f} ms ({name})"


def main() -> None:
    columns = [measure(mhz) for mhz in CLOCKS_MHZ]
    print("| Display, emulated | " + " | ".join(f"{mhz} MHz" for mhz in CLOCKS_MHZ) + " |")
    print("|---" * (1 + len(columns)) + "|")
    for name in columns[0]:
        print(f"| {name} | " + " | ".join(column[name] for column in columns) + " |")


if __name__ == "__main__":
    main()
