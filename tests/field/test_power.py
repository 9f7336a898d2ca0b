from boresight.analysis.check import check_log
from boresight.devices.supply import Supply
from support.field import events, field, files_of, fsck, receiver


def test_the_switch_shuts_down_in_order(tmp_path):
    writes = []
    with field(tmp_path) as run:
        run.rig.card.on_write = lambda now_us, *_: writes.append(now_us)
        run.run(12)
        health = run.finish()
    released_us = run.rig.supply.released_us
    assert writes[-1] + 100_000 < released_us
    assert run.rig.oled.off_us <= run.rig.oled.pump_off_us <= released_us - 100_000
    assert events(health, "shutdown") == ["switch"]
    assert (health.epochs[0], health.solutions, health.lost) == (run.sent, run.sent, False)
    fsck(run.rig.card.image)


def test_a_brush_against_the_switch_does_nothing_and_a_short_press_is_remembered(tmp_path):
    with field(tmp_path) as run:
        for held_s, stays_on in ((0.25, True), (1, False)):
            run.run(6)
            run.rig.supply.switched_off = True
            run.run(held_s)
            run.rig.supply.switched_off = False
            run.run(6)
            assert run.rig.powered == stays_on


def test_a_flat_cell_shuts_down_but_a_dip_does_not(tmp_path):
    def volts(seconds):
        return 3.0 if 20 < seconds < 24 else 3.6 if seconds < 60 else 3.35

    with field(tmp_path, supply=Supply(volts)) as run:
        run.run(120)
    assert 70 < run.rig.supply.released_us / 1e6 < 95
    health = check_log(files_of(run.rig.card))
    assert events(health, "shutdown") == ["low-battery"]
    assert not health.lost
    assert abs(health.battery[0].volts - 3.6) < 0.01
    assert health.battery[-1].volts < 3.42


def test_on_usb_a_flat_cell_does_not_matter_and_the_switch_restarts(tmp_path):
    with field(tmp_path, supply=Supply(lambda seconds: 3.0, usb=True)) as run:
        run.run(40)
        assert run.switch_off()
        run.run(10)
        assert not run.rig.oled.on
        run.rig.supply.switched_off = False
        run.run(15)
        assert run.rig.oled.on
    health = check_log(files_of(run.rig.card))
    assert events(health, "boot") == ["power-on"] * 2 + ["switch"] * 2
    assert {sample.source for sample in health.battery} == {"USB"}


def test_a_pico_w_is_not_taken_for_a_flat_cell(tmp_path):
    with field(tmp_path, supply=Supply(pico_w=True)) as run:
        run.run(40)
        health = run.finish()
    assert events(health, "shutdown") == ["switch"]
    assert "Pico W" in events(health, "power")[0]


def test_a_dead_mcu1_does_not_keep_the_log_open(tmp_path):
    with field(tmp_path) as run:
        run.run(12.5)
        run.pair.halt(1)
        run.rig.receivers[0].connected = False
        sent = run.rig.receivers[0].sent
        run.rig.supply.switched_off = True
        run.run(8)
        health = check_log(files_of(run.rig.card))
        assert (events(health, "shutdown"), health.epochs[0]) == (["switch"], sent)
        run.pair.reset(1)
        run.run(10)
        assert not run.rig.powered


def test_with_mcu0_dead_the_switch_still_cuts_the_power(tmp_path):
    with field(tmp_path) as run:
        run.run(6)
        run.pair.halt(0)
        assert run.switch_off()


def test_interval_mode_logs_one_minute_in_three(tmp_path):
    settings = "interval_on_min = 1\ninterval_period_min = 3\nscreen_off_s = 5"
    with field(tmp_path, settings=settings, receivers=[receiver(systems="G"), None]) as run:
        run.run(500)
        assert run.switch_off()
    health = check_log(files_of(run.rig.card))
    assert events(health, "shutdown") == ["interval 120 s"] * 3
    assert events(health, "boot") == ["power-on"] * 2 + ["interval"] * 4
    assert 170 <= health.epochs[0] == health.solutions <= 190
    assert not health.lost


def test_mcu0_joins_a_shutdown_that_mcu1_began_without_it(tmp_path):
    with field(tmp_path) as run:
        run.run(6)
        run.pair.halt(0)
        run.run(9)
        run.rig.supply.switched_off = True
        run.run(3.5)
        run.rig.supply.switched_off = False
        run.pair.reset(0)
        run.run(20)
        assert not run.rig.powered
    assert events(check_log(files_of(run.rig.card)), "shutdown") == ["switch"]
