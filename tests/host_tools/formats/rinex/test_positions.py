"""Placing a receiver by its pseudoranges, and outvoting stray orbit records."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight import formats
from boresight.core import earth
from boresight.core.errors import InputError, InputWarning
from boresight.core.geometry import unit_vector
from boresight.core.observations import WEEK_MS
from boresight.formats.fixes import LIGHT_KM_S, fixes_km
from boresight.formats.rinex.orbits import Orbits
from support import rinex
from support.rinex import epoch, event, header, labelled, navigation

# Satellites that stand still over these places, each with a clock of its own.
OVER = [(0, 0), (40, 5), (-40, 10), (5, 45), (-5, -45), (30, -30), (-25, 35)]
SKY_KM = earth.fixed_km(np.array([(*place, 20_200_000) for place in OVER], float))
CLOCKS_US = [100.0, -700.0, 350.0, 0.0, 900.0, -20.0, 480.0]
HOME_KM = np.array([6378.137, 0, 0])
ZEROS = f"{0:14.4f}" * 3
TYPES = ["C1C", "S1C"]


def sp3(clocks_us=CLOCKS_US):
    text = "#dP2020  6 25 10  0  0.00000000\n"
    for quarter in range(44, 54):
        text += f"*  2020  6 25 {quarter // 4:2} {quarter % 4 * 15:2}  0.00000000\n"
        for number, values in enumerate(np.column_stack([SKY_KM, clocks_us]), 1):
            text += f"PG{number:02}" + "".join(f"{value:14.6f}" for value in values) + "\n"
    return text + "EOF\n"


def seen(second, receiver_km, count=7):
    range_km = np.linalg.norm(SKY_KM - receiver_km, axis=1) - LIGHT_KM_S * np.array(CLOCKS_US) / 1e6
    return epoch(
        3.04, second, {f"G{i + 1:02}": [1000 * range_km[i] + 5e4, 40] for i in range(count)}
    )


@pytest.fixture
def read(tmp_path):
    def read(text, orbits=None, **options):
        (tmp_path / "obs").write_text(text, "utf-8")
        (tmp_path / "orbits").write_text(orbits or sp3(), "utf-8")
        return formats.read(tmp_path / "obs", orbits=[tmp_path / "orbits"], **options)

    return read


def assert_at(record, true_km, within_km=0.01):
    assert np.abs(earth.fixed_km(record.position) - true_km).max() < within_km


@given(
    st.tuples(st.floats(-90, 90), st.floats(-180, 180), st.floats(0, 2e6)),
    st.floats(-3000, 3000),
    st.integers(0, 7),
    st.sampled_from([0, 30, -300, 20_000]),
)
def test_a_fix_anywhere_survives_one_wrong_range(place, clock_km, victim, error_km):
    receiver_km = earth.fixed_km(np.array(place))
    sight = unit_vector(np.arange(8) * 135, np.linspace(5, 85, 8)) @ earth.local_axes(receiver_km)
    distance_km = np.linspace(25_000, 20_000, 8)
    range_km = distance_km + clock_km + error_km * (np.arange(8) == victim)
    [found_km], [count] = fixes_km(
        (receiver_km + sight * distance_km[:, None])[None], range_km[None]
    )
    assert np.linalg.norm(found_km - receiver_km) < 0.1
    assert count == 8 - bool(error_km)


def test_satellites_in_one_direction_give_no_fix():
    satellite_km = SKY_KM[:1] + np.arange(15).reshape(1, 5, 3) ** 2 / 10
    assert np.isnan(fixes_km(satellite_km, np.linalg.norm(satellite_km - HOME_KM, axis=2))[0]).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [4, 7])
def test_a_file_without_a_position(read, count):
    assert_at(read(header(3.04, TYPES, position=ZEROS) + seen(0, HOME_KM, count)), HOME_KM)


@pytest.mark.filterwarnings("error")
def test_the_header_serves_where_it_agrees_and_the_option_always(read):
    text = header(3.04, TYPES) + seen(0, np.add(HOME_KM, [0, 1, 0]))
    assert_at(read(text), HOME_KM)
    assert read(text, position=(1, 2)).position[0] == pytest.approx([1, 2, 0], abs=1e-6)


def test_a_stale_header_is_overruled_or_doubted(read):
    away_km = earth.position_km(5, 5, 0)
    with pytest.warns(InputWarning, match="up to 78. km from the header's position"):
        assert_at(read(header(3.04, TYPES) + seen(0, away_km) + seen(30, away_km, 3)), away_km)
    with pytest.warns(InputWarning, match="the pseudoranges do not fit it"):
        assert_at(read(header(3.04, TYPES) + seen(0, away_km, 3)), HOME_KM)


@pytest.mark.filterwarnings("error")
def test_a_moving_receiver_is_followed_across_a_short_gap(read):
    path_km = HOME_KM + np.outer(np.arange(4), [0, 6, 0])
    body = "".join(seen(30 * i, at_km, 3 if i == 2 else 7) for i, at_km in enumerate(path_km))
    assert_at(read(header(3.04, TYPES) + event(3.04, 2, "") + body), path_km)


def test_a_spacecraft_is_not_guessed_at(read):
    start = header(3.04, TYPES, labelled("SPACEBORNE", "MARKER TYPE"))
    at_km = [np.add(HOME_KM, [500, 7.6 * second, 0]) for second in (0, 10, 200)]
    with pytest.warns(InputWarning, match="1 of 3 epochs are left out"):
        record = read(start + seen(0, at_km[0]) + seen(10, at_km[1]) + seen(200, at_km[2], 3))
    assert list(record.counts) == [7, 7, 0]


def test_orbits_without_clocks_are_named(read):
    with pytest.raises(InputError, match=r"lack the satellites' clocks.*add --position"):
        read(header(3.04, TYPES, position=ZEROS) + seen(0, HOME_KM), sp3([999_999.999999] * 7))


def test_a_rolled_over_rinex(read):
    text = header(3.04, TYPES) + seen(0, HOME_KM).replace("2020 06 25", "2000 11 09")
    with pytest.raises(InputError, match="rolled over, so add --earliest-week 2110"):
        read(text)
    assert read(text, earliest_week=2110).time_ms // WEEK_MS == [2111]


def carried(name, hour, orbit_of=None):
    """A navigation file with one record, which may hold another satellite's orbit."""
    text = navigation(3.04, [orbit_of or name], hour=hour)
    return text.replace(f"{orbit_of or name} 2020", f"{name} 2020")


@pytest.mark.parametrize("system", "GRE")
@pytest.mark.parametrize(
    ("sound", "stray"),
    [((10, 11, 13), (12,)), ((11, 12, 13), (12,)), ((9, 10, 14), (11, 12)), ((11,), (12, 13))],
)
def test_stray_records_are_not_used(tmp_path, system, sound, stray):
    own, other = f"{system}05", f"{system}20"
    texts = [carried(own, hour) for hour in sound] + [carried(own, hour, other) for hour in stray]
    paths = []
    for index, text in enumerate(texts + [carried(other, hour) for hour in range(10, 15)]):
        paths.append(tmp_path / str(index))
        paths[-1].write_text(text, "utf-8")
    sv = np.array(["GRE".index(system) << 8 | 5])
    found_km = Orbits(paths).position_km(sv, np.array([rinex.NOON_MS / 1000]))
    assert np.linalg.norm(found_km - rinex.position_km(5, 0)) < 5
