import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight.core import earth


def test_the_axes_of_the_ellipsoid_are_those_of_wgs_84():
    assert earth.position_km(0, 90, 0) == pytest.approx([0, 6378.137, 0], abs=1e-6)
    assert earth.position_km(90, 0, 0) == pytest.approx([0, 0, 6356.752314], abs=1e-6)


@given(st.floats(-89, 89), st.floats(-180, 180), st.floats(-1, 3000))
def test_local_axes_point_where_longitude_latitude_and_height_grow(latitude, longitude, height_km):
    here = earth.position_km(latitude, longitude, height_km)
    steps = [
        earth.position_km(latitude, longitude + 1e-4, height_km) - here,
        earth.position_km(latitude + 1e-4, longitude, height_km) - here,
        earth.position_km(latitude, longitude, height_km + 1) - here,
    ]
    expected = steps / np.linalg.norm(steps, axis=1, keepdims=True)
    assert earth.local_axes(here) == pytest.approx(expected, abs=1e-5)
    assert earth.height_km(here) == pytest.approx(height_km, abs=1e-6)
