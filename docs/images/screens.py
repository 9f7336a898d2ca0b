"""Make screens.png: both boards' firmware, on the micropython engine, under a simulated sky."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from PIL import Image

from boresight import simulation
from boresight.devices.motion import MotionModule, recorded
from boresight.devices.oled import DARK, HEIGHT, WIDTH, Oled
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.devices.sdcard import SdCard
from boresight.formats.receivers import nmea
from boresight.solving import Options, documents
from boresight.testbed import cardimage, open_testbed

MOUNTS = ((90, 60), (270, 60))
START_S = 4
SCALE, GAP, COLUMNS = 3, 12, 3
# Each picture is a screen and the presses that follow.
ONE_RECEIVER = (("attitude",), ("sky",), ("snr",), ("menu",), ("bus",), ("battery",))
TWO_RECEIVERS = (("attitude",), ("attitude", "down"), ("snr",))
TRACKED = (("attitude",), ("snr", "select"), ("sky", "up"))


def _bursts(scenario: simulation.Scenario, receiver: int) -> Iterator[tuple[int, bytes]]:
    for block in simulation.simulate(scenario, receiver):
        times_ms = block.observations.time_ms.tolist()
        yield from zip(times_ms, nmea.encode(block.observations), strict=True)


def _sensors(scenario: simulation.Scenario) -> MotionModule | None:
    if not scenario.sensors:
        return None
    samples = simulation.simulate_motion(scenario)
    return MotionModule(
        recorded(samples, lambda now_s: scenario.first_ms + 1000 * (now_s - START_S))
    )


def _photograph(
    scenario: simulation.Scenario, options: Options, visits: tuple[tuple[str, ...], ...]
) -> Iterator[Image.Image]:
    receivers = [
        Receiver(_bursts(scenario, n), delay_s=START_S) for n in range(len(scenario.receivers))
    ]
    flash = documents(options)
    flash["settings.txt"] += b"configure_receiver = no\n"
    with tempfile.TemporaryDirectory() as scratch:
        card, oled = Path(scratch, "card.img"), Oled()
        cardimage.create(card)
        rig = Rig([*receivers, None][:2], SdCard(card), oled, motion=_sensors(scenario))
        with open_testbed("micropython", rig, flash) as testbed:
            testbed.run(30)
            for screen, *presses in visits:
                testbed.show(screen)
                for button in presses:
                    testbed.press(button)
                yield oled.image(SCALE)


def main() -> None:
    single = simulation.Scenario(minutes=2, pointing=simulation.Fixed(200, 55))
    pair = simulation.Scenario(
        minutes=2,
        pointing=simulation.Fixed(200, 78),
        receivers=tuple(simulation.Receiver(mount=mount) for mount in MOUNTS),
    )
    tracked = simulation.Scenario(
        minutes=2,
        pointing=simulation.Fixed.from_euler(125, 12, -24),
        bands=("L1", "L5"),
        sensors=simulation.Sensors(),
    )
    pictures = [
        *_photograph(single, Options(), ONE_RECEIVER),
        *_photograph(pair, Options(mount_a=MOUNTS[0], mount_b=MOUNTS[1]), TWO_RECEIVERS),
        *_photograph(tracked, Options(track=True), TRACKED),
    ]
    width, height = WIDTH * SCALE + 3 * GAP, HEIGHT * SCALE + 3 * GAP
    sheet = Image.new("RGBA", (COLUMNS * width - GAP, len(pictures) // COLUMNS * height - GAP))
    for index, picture in enumerate(pictures):
        x, y = index % COLUMNS * width, index // COLUMNS * height
        sheet.paste(DARK, (x, y, x + width - GAP, y + height - GAP))
        sheet.paste(picture, (x + GAP, y + GAP))
    sheet.save(Path(__file__).with_suffix(".png"), optimize=True)


if __name__ == "__main__":
    main()
