"""The rules of chapter 7 that a careless driver could break without noticing."""

import pytest

from boresight.devices.sdcard import SdCard, crc7

LATER_US = 1_000_000
HIGH_CAPACITY = 1 << 30


@pytest.fixture
def card(tmp_path):
    (tmp_path / "card.img").write_bytes(b"s" * (1 << 20))
    return SdCard(tmp_path / "card.img")


def command(card, index, argument=0, now_us=0):
    frame = bytes([0x40 | index]) + argument.to_bytes(4)
    return card.exchange(now_us, frame + bytes([crc7(frame) << 1 | 1]) + b"\xff" * 6)[7]


def reset(card, clocks=80):
    card.select(False)
    card.exchange(0, b"\xff" * (clocks // 8))
    card.select(True)
    return command(card, 0)


def becomes_ready(card):
    for now_us in (0, LATER_US):
        command(card, 55, now_us=now_us)
        answer = command(card, 41, HIGH_CAPACITY, now_us)
    return answer == 0


def test_it_needs_74_clocks_before_its_reset(card):
    assert reset(card, clocks=72) == 0xFF
    assert reset(card, clocks=8) == 0x01


@pytest.mark.parametrize("checked", [False, True])
def test_a_high_capacity_card_starts_only_after_the_voltage_check(card, checked):
    reset(card)
    if checked:
        command(card, 8, 0x1AA)
    assert becomes_ready(card) == checked


def test_a_sector_takes_time_to_come(card):
    reset(card)
    command(card, 8, 0x1AA)
    assert becomes_ready(card)
    assert command(card, 17, 5, LATER_US) == 0
    assert set(card.exchange(LATER_US + card.access_us - 1, b"\xff" * 50)) == {0xFF}
    sent = card.exchange(LATER_US + card.access_us, b"\xff" * 50)
    assert sent.lstrip(b"\xff").startswith(b"\xfesss")
