"""Power fails after some sector write. The card is read with mtools, not the firmware's FAT."""

import random
import shutil
import subprocess

import pytest

from boresight import formats
from boresight.analysis.check import check_log
from boresight.devices.sdcard import SECTOR, SdCard
from support.field import START_S, blank_card, field, flash, receiver, tool

GEOMETRY = {"megabytes": 34, "cluster_sectors": 1}  # the most changes to the FAT and the folder


def read_with_mtools(image, folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    subprocess.run([tool("mcopy"), "-s", "-i", image, "::/GPSLOG", folder], check=True)
    return {path.name.lower(): path.read_bytes() for path in (folder / "GPSLOG").iterdir()}


def epochs_in(folder, names, suffix):
    paths = [path for path in (folder / "GPSLOG").iterdir() if path.name.lower() in names]
    logs = [path for path in paths if path.suffix.lower() == suffix and path.stat().st_size]
    if suffix == ".gps":
        return sum(len(formats.read(path)) for path in logs)
    return sum(check_log(path).epochs[0] for path in logs)


def survive_cuts(folder, cuts):
    # Thirteen entries and the two of a first run, so that the second has to extend the folder.
    card = blank_card(folder, files={f"GPSLOG/n{i}.txt": b"note" for i in range(11)}, **GEOMETRY)
    with field(folder, card=card) as run:
        run.run(10)
        run.finish()
    earlier = read_with_mtools(card.image, folder / "files")
    base = shutil.copy(card.image, folder / "base.img")

    writes = []
    card = SdCard(card.image)
    card.on_write = lambda *write: writes.append(write)
    with field(folder, card=card, receivers=[receiver(), None]) as run:
        run.run(max(60, cuts / 2))
    assert len(writes) >= cuts

    settings = flash()
    done = 0
    for cut in sorted(random.Random(1).sample(range(len(writes)), cuts)):
        with open(base, "r+b") as file:
            for _, sector, data in writes[done : cut + 1]:
                file.seek(sector * SECTOR)
                file.write(data)
        done = cut + 1
        image = shutil.copy(base, folder / "cut.img")
        after = read_with_mtools(image, folder / "files")
        assert earlier.items() <= after.items(), cut
        due = writes[cut][0] / 1e6 - START_S
        for suffix in (".bsl", ".gps"):
            assert epochs_in(folder / "files", after.keys() - earlier, suffix) >= due - 10, cut

        parts = {"card": SdCard(image), "oled": None, "receivers": [receiver(5), None]}
        with field(folder, documents=settings, **parts) as run:
            run.run(8)
        again = read_with_mtools(image, folder / "files")
        assert after.items() <= again.items(), cut
        for suffix in (".bsl", ".gps"):
            assert epochs_in(folder / "files", again.keys() - after, suffix) > 0, cut


def test_some_cuts(tmp_path):
    survive_cuts(tmp_path, 12)


@pytest.mark.soak
def test_a_thousand_cuts(tmp_path):
    survive_cuts(tmp_path, 1000)
