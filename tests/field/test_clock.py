"""The system clock under the whole firmware, on the emulated chips."""

import pytest

from boresight.devices.supply import Supply
from support.chips import require_chips
from support.field import field, receiver


def slow_share(run, seconds):
    """For each board, the share of so many seconds that it spends under 64 MHz."""

    def slow_us(board):
        return sum(us for mhz, us in run.pair.usage(board).total_us.items() if mhz < 64)

    before_us = [slow_us(board) for board in (0, 1)]
    run.run(seconds)
    return [(slow_us(board) - before_us[board]) / (seconds * 1e6) for board in (0, 1)]


@pytest.mark.parametrize("mhz", ["48", pytest.param("auto", marks=pytest.mark.soak)])
def test_it_rests_slowly_on_the_cell_and_never_while_a_cable_is_in(tmp_path, mhz):
    require_chips()
    parts = {"supply": Supply(), "receivers": [receiver(systems="G"), None]}
    with field(tmp_path, "rp2040", f"cpu_mhz = {mhz}\nscreen_off_s = 1", **parts) as run:
        run.run(6)
        assert min(slow_share(run, 1)) > 0.5
        run.rig.supply.usb = True
        assert max(slow_share(run, 2)) < 0.01
        assert max(run.pair.usage(board).slow_usb_us for board in (0, 1)) < 2000
        run.rig.supply.usb = False
        assert min(slow_share(run, 1)) > 0.5
        health = run.finish()
    assert health.epochs[0] == health.solutions == run.sent
    assert not health.lost
