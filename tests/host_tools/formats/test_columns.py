"""Bands and positions in the observations CSV, the motion CSV, and full attitudes as a truth."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight import formats
from boresight.core.errors import InputError, InputWarning
from boresight.core.geometry import unit_vector
from boresight.core.motion import Motion
from boresight.core.observations import WEEK_MS, Observations
from boresight.core.orientations import euler_deg_of, quaternion_of, rotation_deg
from boresight.formats import cells, motion
from boresight.formats.truth import read_truth
from support.records import START_MS, record

NAN = np.nan


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("columns") / "table.csv"

    def saved(*lines):
        path.write_text("".join(f"{line}\n" for line in lines), "utf-8")
        return path

    return saved


def same(first, second):
    return np.array_equal(first, second, equal_nan=True)


THOUSANDTHS = st.integers(-(10**6), 10**6).map(lambda count: count / 1000)


@given(st.lists(st.floats(-1e8, 1e8) | THOUSANDTHS | st.just(NAN), min_size=1), st.integers(1, 6))
def test_numbers_are_written_as_python_writes_them(values, decimals):
    expected = "".join(f",{value:z.{decimals}f}\n" for value in values).replace("nan", "")
    assert cells.lines([cells.numbers(np.array(values), decimals)]).decode() == expected


LEVELS = st.lists(st.sampled_from([NAN, 20.25, 47.5]), min_size=4, max_size=4)
PLACES = st.sampled_from([[NAN] * 3, [45.123456, -73.5, NAN], [-0.5, 179.25, 470_000.5]])


@given(st.lists(st.tuples(LEVELS.filter(lambda own: not np.isnan(own).all()), PLACES), min_size=1))
def test_bands_and_positions_may_appear_in_any_block(saved, epochs):
    blocks = [
        replace(
            record((START_MS + second * 1000, {"G05": (1, 2, 3)})), position=np.array([place])
        ).with_levels(np.array([levels]))
        for second, (levels, place) in enumerate(epochs)
    ]
    formats.write(path := saved(), blocks)
    whole, back = Observations.join(blocks), formats.read(path)
    assert same(back.levels_dbhz, whole.levels_dbhz)
    assert same(back.positions, whole.positions)
    header = path.read_text("utf-8").splitlines()[0]
    assert ("cn0_l5_dbhz" in header) == (whole.bands != ("L1",))
    assert ("lat_deg" in header) == (not np.isnan(whole.positions).all())


def test_a_file_without_l1_and_a_position_on_one_row(saved):
    path = saved(
        "week;tow;sv;az_deg;el_deg;C/N0 L5 (dB-Hz);Lat (deg);Lon (deg)",
        "2300;1;E01;10;20;40,5;;",
        "2300;1;G01;10;20;41;45,5;350",
    )
    back = formats.read(path)
    assert back.bands == ("L5",)
    assert back.band("L5").cn0_dbhz.tolist() == [40.5, 41]
    assert same(back.position, [[45.5, -10, NAN]])


@pytest.mark.parametrize(
    ("names", "values", "cause"),
    [
        ("lat_deg,lon_deg", "91,0", "line 2: lat_deg is 91"),
        ("lat_deg,lon_deg", "45,", "line 2: lon_deg is empty"),
        ("lat_deg", "45", "no column named lon_deg"),
        ("cn0_l2_dbhz", "400", "line 2: cn0_l2_dbhz is 400"),
    ],
)
def test_a_wrong_further_column(saved, names, values, cause):
    with pytest.raises(InputError, match=cause):
        formats.read(
            saved(f"week,tow,sv,az_deg,el_deg,cn0_dbhz,{names}", f"2300,1,G01,1,2,40,{values}")
        )


def samples(path, **options):
    return Motion.join(formats.read_motion_blocks(path, **options))


VECTORS = st.just([NAN] * 3) | st.lists(THOUSANDTHS, min_size=3, max_size=3)


@pytest.mark.filterwarnings("ignore:.*as if in")
@given(st.dictionaries(st.integers(0, 10**6), st.tuples(VECTORS, VECTORS), min_size=1))
def test_motion_comes_back_in_order_of_time(saved, by_time):
    time_ms, values = START_MS + np.array(list(by_time)), np.array(list(by_time.values()))
    written = Motion(time_ms, np.ones((len(time_ms), 3)), values[:, 0], values[:, 1])
    motion.write(path := saved(), [written])
    expected, back = written.samples(np.argsort(time_ms)), samples(path)
    assert same(back.time_ms, expected.time_ms)
    assert same(motion.table(back), motion.table(expected))


def test_rows_of_one_time_make_one_sample(saved):
    path = saved(
        "week,tow,gx_dps,gy_dps,gz_dps,mx_ut,my_ut,mz_ut",
        *["2300,1,1,2,3,,,", "2300,2,,,,,,", "2300,1,,,,20,0,-40", "2300,1.0004,3,2,1,,,"],
    )
    assert same(motion.table(samples(path)), [[2, 2, 2, NAN, NAN, NAN, 20, 0, -40]])


@pytest.mark.parametrize(
    ("names", "values", "cause"),
    [
        ("gx_dps,gy_dps", "1,2", "no column named gz_dps"),
        ("gx_dps,gy_dps,gz_dps", "1,,2", "line 2: gy_dps is empty"),
        ("mx_ut,my_ut,mz_ut", "20000,0,0", "line 2: mx_ut is 20000"),
        ("gx_dps,gy_dps,gz_dps", ",,", "every row's sensor values are empty"),
    ],
)
def test_a_wrong_motion_file(saved, names, values, cause):
    with pytest.raises(InputError, match=cause):
        samples(saved(f"week,tow,{names}", f"2300,1,{values}"))


@pytest.mark.parametrize(
    ("names", "unit"), [("ax_mps2,ay_mps2,az_mps2", "g;"), ("mx_ut,my_ut,mz_ut", "gauss")]
)
def test_another_unit_is_noticed(saved, names, unit):
    with pytest.warns(InputWarning, match=f"as if in {unit}"):
        samples(saved(f"week,tow,{names}", "2300,1,0,0,0.99"))


def test_a_record_without_samples_gives_none(saved):
    assert not len(samples(saved("week,tow,sv,az_deg,el_deg,cn0_dbhz", "2300,1,G01,1,2,40")))


@pytest.mark.parametrize(("text", "up"), [("90,0,30", (180, 60)), ("90;-22,5;0", (90, 67.5))])
def test_a_fixed_body_points_its_up_axis(text, up):
    truth = read_truth(text)
    assert truth.boresight == pytest.approx(unit_vector(*up))
    assert euler_deg_of(truth.quaternion_at([0]))[0, 0] == pytest.approx(90)
    assert np.isnan(read_truth("90,30").quaternion_at([0])).all()


@given(st.floats(0, 360), st.floats(-90, 90), st.floats(-180, 180), st.sampled_from([1, -1]))
def test_a_turn_is_interpolated_the_short_way(saved, yaw, pitch, roll, sign):
    ends = [quaternion_of(yaw - 10, pitch, roll), sign * quaternion_of(yaw + 10, pitch, roll)]
    rows = [f"2300,{tow},{','.join(map(str, own))}" for tow, own in enumerate(ends)]
    truth = read_truth(saved("week,tow,qw,qx,qy,qz", *rows[::-1]))
    middle, beyond = truth.quaternion_at(2300 * WEEK_MS + np.array([500, 9000]))
    assert rotation_deg(middle, quaternion_of(yaw, pitch, roll)) < 1e-6
    assert np.isnan(beyond).all()


def test_the_boresights_own_columns_hold_beside_the_bodys(saved):
    truth = read_truth(
        saved("week,tow,az_deg,el_deg,yaw_deg,pitch_deg,roll_deg", "2300,0,90,60,10,0,0")
    )
    assert truth.at([2300 * WEEK_MS])[0] == pytest.approx(unit_vector(90, 60))
    assert euler_deg_of(truth.quaternion_at([2300 * WEEK_MS]))[0] == pytest.approx([10, 0, 0])


@pytest.mark.parametrize(
    ("names", "values", "cause"),
    [
        ("qw,qx,qy,qz", "1,1,0,0", "length is not 1"),
        ("yaw_deg,pitch_deg,roll_deg", "0,120,0", "line 2: pitch_deg is 120"),
        ("yaw_deg,pitch_deg", "0,0", "no column named roll_deg"),
    ],
)
def test_a_wrong_attitude(saved, names, values, cause):
    with pytest.raises(InputError, match=cause):
        read_truth(saved(f"week,tow,{names}", f"2300,1,{values}"))
