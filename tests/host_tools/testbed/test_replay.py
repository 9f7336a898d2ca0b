import gzip
import json
import random
import subprocess

import numpy as np
import pytest
from PIL import Image

from boresight import formats
from boresight.analysis.logged import logged_attitudes
from boresight.commands.cli import main
from boresight.core.geometry import angle_deg, unit_vector
from boresight.formats.attitude import read_attitudes
from boresight.simulation import Fixed, Receiver
from boresight.solving import Options
from boresight.testbed.replay import replay
from support.data import shared
from support.field import bursts, fsck, tool


def write_sky(path, seconds, **scenario):
    path.write_bytes(b"".join(burst for _, burst in bursts(seconds, **scenario)))
    return path


def test_bytes_go_in_and_a_card_screens_and_a_verified_attitude_come_out(tmp_path, capsys):
    sky, out = write_sky(tmp_path / "sky.nmea", 40, pointing=Fixed(200, 60)), tmp_path / "out"
    assert main(["replay", str(sky), "-o", str(out), "--epochs", "30", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["logged"] == 30
    attitudes = read_attitudes(out / "attitude.csv")
    assert attitudes.time_ms.tolist() == formats.read(sky).time_ms[:30].tolist()
    assert (angle_deg(attitudes.boresight, unit_vector(200, 60)) < 3 * attitudes.sigma_deg).all()
    assert main(["diff", str(out / "card")]) == main(["check", str(out / "card")]) == 0
    pictures = {path.stem: Image.open(path).tobytes() for path in (out / "screens").iterdir()}
    assert pictures.keys() == {"menu", "sky", "snr", "attitude", "bus", "battery"}
    assert len(set(pictures.values())) == 6


@pytest.mark.soak
def test_an_hour_of_real_data_loses_nothing_and_other_tools_read_the_card(tmp_path):
    """Collected by Fagundes and Geremia-Nievinski (UFRGS)."""
    record = shared("data/records/sph1_2019-01-10.nmea.gz")
    result = replay(record, tmp_path, epochs=3600)
    assert (result.sent[0], result.health.epochs[0], result.problems) == (3600, 3600, [])
    assert result.health.files == 2
    fsck(tmp_path / "card.img")
    for file in (tmp_path / "card/GPSLOG").iterdir():
        words = [tool("mtype"), "-i", tmp_path / "card.img", f"::/GPSLOG/{file.name}"]
        assert subprocess.run(words, capture_output=True, check=True).stdout == file.read_bytes()
    with gzip.open(record) as file:
        (tmp_path / "start.nmea").write_bytes(file.read(2_000_000).rpartition(b"$")[0])
    expected = formats.read(tmp_path / "start.nmea").epochs(slice(3600))
    logged = formats.read(tmp_path / "card")
    for name in ("time_ms", "starts", "sv", "az_deg", "el_deg", "levels_dbhz"):
        assert np.allclose(getattr(logged, name), getattr(expected, name), 0, equal_nan=True), name
    assert np.allclose(logged.positions, expected.positions, 0, [2e-6, 2e-6, 1], equal_nan=True)


def test_two_receivers_are_logged_with_their_raw_bytes_and_three_axes(tmp_path):
    mounts = (90, 60), (270, 60)
    receivers = tuple(Receiver(mount=mount) for mount in mounts)
    a, b = (write_sky(tmp_path / f"{i}.nmea", 30, receiver=i, receivers=receivers) for i in (0, 1))
    options = Options(mount_a=mounts[0], mount_b=mounts[1])
    result = replay(a, tmp_path / "out", options, path_b=b, settings=b"raw_log = yes")
    assert (result.health.epochs, result.problems) == ([30, 30], [])
    card = tmp_path / "out/card"
    assert (card / "GPSLOG/0000001a.raw").read_bytes() == a.read_bytes()
    assert (card / "GPSLOG/0000001b.raw").read_bytes() == b.read_bytes()
    for receiver, mount in enumerate(mounts):
        (attitudes,) = logged_attitudes(card, receiver)
        assert angle_deg(attitudes.boresight, unit_vector(*mount)).max() < 10
    assert main(["diff", str(card)]) == 0
    assert len((tmp_path / "out/orientation.csv").read_text().splitlines()) == 31


@pytest.mark.filterwarnings("ignore::boresight.core.errors.InputWarning")
def test_noise_between_sentences_costs_nothing(tmp_path):
    clean, noise = write_sky(tmp_path / "clean.nmea", 20), random.Random(0)
    lines = clean.read_bytes().splitlines(keepends=True)
    noisy = b"".join(line + noise.randbytes(noise.randrange(30)) for line in lines)
    (tmp_path / "noisy.nmea").write_bytes(noisy)
    assert replay(tmp_path / "noisy.nmea", tmp_path / "out").problems == []
    assert np.allclose(formats.read(tmp_path / "out/card").cn0_dbhz, formats.read(clean).cn0_dbhz)


def test_a_line_too_slow_for_the_record_only_delays_it(tmp_path):
    result = replay(write_sky(tmp_path / "sky.nmea", 10), tmp_path / "out", baud=4800)
    assert (result.health.epochs[0], result.problems) == (10, [])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (gzip.compress(b"$GPGGA,1\r\n" * 999, mtime=0)[:40], "truncated"),
        (b"Dear diary,\n" * 20, "unknown format"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(tmp_path, capsys, content, cause):
    if content is not None:
        (tmp_path / "input").write_bytes(content)
    assert main(["replay", str(tmp_path / "input"), "-o", str(tmp_path / "out")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "out").exists()


def test_only_an_earlier_replays_results_are_replaced(tmp_path, capsys):
    sky, out = write_sky(tmp_path / "sky.nmea", 3), tmp_path / "out"
    for _ in range(2):
        assert main(["replay", str(sky), "-o", str(out)]) == 0
    assert main(["replay", str(out / "card"), "-o", str(out)]) == 2
    (out / "card.img").unlink()
    assert main(["replay", str(sky), "-o", str(out)]) == 2
    assert len(list((out / "card/GPSLOG").iterdir())) == 2
    assert "is not from a replay" in capsys.readouterr().err
