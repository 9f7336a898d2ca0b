"""Our FAT code against dosfstools and mtools."""

import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boresight.core.errors import FirmwareError
from boresight.devices.sdcard import SdCard
from boresight.testbed import cardimage
from support.field import fsck, tool

FILES = {
    "settings.txt": b"rate_hz = 2\n",
    "antenna_b.json": bytes(range(256)) * 40,
    "thirteen.char": b"a long name that fills its entry",
    "Mixed.Txt": b"",
    "GPSLOG/deep/er/a name of more than twenty-six letters.bsl": b"x" * 4096,
    **{f"GPSLOG/{number:08}.GPS": bytes([number]) for number in range(140)},
}


def files_in(folder):
    paths = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@pytest.mark.parametrize("geometry", [{}, {"megabytes": 34, "cluster_sectors": 1}])
def test_other_tools_read_what_is_made(tmp_path, geometry):
    image, out = tmp_path / "card.img", tmp_path / "out"
    cardimage.create(image, FILES, **geometry)
    fsck(image)
    out.mkdir()
    subprocess.run([tool("mcopy"), "-s", "-i", image, "::*", out], check=True)
    assert files_in(out) == FILES


@pytest.mark.parametrize("fat", ["16", "32"])
def test_what_other_tools_make_is_read(tmp_path, fat):
    image, given = tmp_path / "card.img", tmp_path / "given"
    for name, content in {**FILES, "a deleted file": b"gone"}.items():
        (given / name).parent.mkdir(parents=True, exist_ok=True)
        (given / name).write_bytes(content)
    subprocess.run([tool("mkfs.vfat"), "-CF", fat, "-n", "LABEL", image, "40000"], check=True)
    subprocess.run([tool("mcopy"), "-s", "-i", image, *given.iterdir(), "::"], check=True)
    subprocess.run([tool("mdel"), "-i", image, "::a deleted file"], check=True)
    cardimage.extract(image, tmp_path / "out")
    assert files_in(tmp_path / "out") == FILES


NAMES = st.text("abZ09_ .-", min_size=1, max_size=30).filter(lambda name: name == name.strip(". "))


@settings(max_examples=25)
@given(st.lists(st.tuples(NAMES, st.binary(max_size=9)), unique_by=lambda file: file[0].lower()))
def test_any_names_come_back(tmp_path_factory, files):
    folder = tmp_path_factory.mktemp("card")
    cardimage.create(folder / "card.img", dict(files))
    cardimage.extract(folder / "card.img", folder / "out")
    assert files_in(folder / "out") == dict(files)


def test_without_sparse_files_the_image_is_short_and_the_card_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(cardimage, "_holes_are_free", lambda folder: False)
    cardimage.create(tmp_path / "card.img", FILES)
    assert (tmp_path / "card.img").stat().st_size < 2 << 20
    assert SdCard(tmp_path / "card.img").sectors == 512 * 2048
    cardimage.extract(tmp_path / "card.img", tmp_path / "out")
    assert files_in(tmp_path / "out") == FILES


def test_an_image_without_a_volume_is_named(tmp_path):
    (tmp_path / "card.img").write_bytes(b"not a card")
    with pytest.raises(FirmwareError, match=r"card\.img.*no FAT volume"):
        cardimage.extract(tmp_path / "card.img", tmp_path / "out")
