from datetime import datetime

import numpy as np
import ppigrf
import pytest

from boresight.core import magnetic
from boresight.core.gpstime import DAY_MS, day_number

PLACES = np.array([[64.9, -147.9, 150], [-33.9, 18.4, 0], [10, 170, 500_000.0]])


def at(year, places=PLACES):
    return magnetic.field_ut(places, day_number(year, 7, 1) * DAY_MS)


@pytest.mark.parametrize("year", [2009, 2010, 2027])
def test_it_is_the_librarys_field_at_that_date(year):
    lat, lon, height_m = PLACES.T
    wanted_nt = np.vstack(ppigrf.igrf(lon, lat, height_m / 1000, datetime(year, 7, 1))).T
    assert at(year) == pytest.approx(wanted_nt / 1000, abs=0.002)


def test_the_last_trend_runs_on_silently_past_the_models_end(capsys):
    assert at(2036) - at(2028) == pytest.approx(4 * (at(2028) - at(2026)), abs=0.002)
    assert capsys.readouterr().out == ""


def test_rows_keep_their_own_dates_and_unknown_places_stay_unknown():
    places = np.vstack([PLACES[0], np.full(3, np.nan), PLACES[0], [90, 0, 0]])
    times_ms = np.array([day_number(year, 7, 1) * DAY_MS for year in (2009, 2009, 2027, 2027)])
    field_ut = magnetic.field_ut(places, times_ms)
    assert field_ut[[0, 2]] == pytest.approx(np.array([at(2009)[0], at(2027)[0]]))
    assert np.isnan(field_ut[1]).all() and -60 < field_ut[3, 2] < -55


def test_the_coefficients_give_the_field_at_the_pole():
    g, _ = magnetic.coefficients(2027.5)
    degree, ratio = np.arange(len(g)), 6371.2 / 6356.752
    up_ut = np.sum((degree + 1) * ratio ** (degree + 2) * g[:, 0]) / 1000
    assert up_ut == pytest.approx(at(2027, np.array([90.0, 0, 0]))[2], abs=0.01)
