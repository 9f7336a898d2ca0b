"""Each cause is planted in a simulation, and the answer must name it and not the others."""

from dataclasses import replace

import numpy as np
import pytest

from boresight import antenna
from boresight.core.errors import InputError
from boresight.formats.truth import RecordedTruth, read_truth
from boresight.report.analysis import analyse
from boresight.report.answer import answer
from boresight.report.residuals import residuals_of
from boresight.simulation import (
    CircularOrbit,
    Fixed,
    Receiver,
    Scenario,
    Site,
    Trees,
    Tumbling,
    lopsided,
    simulate,
)
from boresight.solving import Options

SAP = antenna.load("sap")
ROUTINE = {"Multipath and receiver noise", "Few satellites", "Satellite powers"}


def blocks(made_with=SAP, **scenario):
    scenario = {"minutes": 1440, "rate_hz": 1 / 240, "systems": "G"} | scenario
    return list(simulate(Scenario(receivers=(Receiver(made_with),), **scenario)))


def answered(made, truth=None, **options):
    analysis = analyse([b.observations for b in made], Options(antenna=SAP, **options), truth)
    return answer(analysis, residuals_of(analysis) if analysis.summary["solved"] else None)


def causes(words):
    return [limit.cause for limit in words.limits if limit.cause not in ROUTINE]


def with_gain(times):
    return replace(SAP, gain_cdb=tuple(round(gain * times) for gain in SAP.gain_cdb))


def test_a_clean_record_gets_its_direction_and_no_false_alarm():
    words = answered(blocks(pointing=Fixed(225, 50), noise=0.3))
    start, elevation = words.where.removesuffix("° above the horizon.").split(", ")
    assert start == "The antenna points south-west"
    assert float(elevation) == pytest.approx(50, abs=1)
    assert causes(words) == []
    assert "survey" in words.sureness[-1]


def test_trees_are_found_where_they_stand():
    words = answered(blocks(place=Site(trees=(Trees(70, 110, 30),))), read_truth("0,90"))
    assert causes(words) == ["Obstructions"]
    evidence = next(each.evidence for each in words.limits if each.cause == "Obstructions")
    assert "from the east, up to 30°" in evidence


def test_a_wrong_antenna_file_comes_first():
    assert answered(blocks(with_gain(0.6))).limits[0].cause == "The antenna file does not fit"


def test_a_minute_of_gps_is_too_little_to_blame_anything():
    assert causes(answered(blocks(with_gain(0.6), minutes=1, rate_hz=1))) == ["Signal levels"]


def test_a_flat_antenna_is_named():
    assert "A flat antenna" in causes(answered(blocks(with_gain(0.2), place=Site(30, 0))))


def test_heavy_scatter_is_not_to_be_relied_on():
    words = answered(blocks(noise=6))
    assert (words.grade, words.limits[0].cause) == ("poor", "Scattered signals")
    assert words.sureness[0] == "Do not rely on this result."


def test_an_orbit_solved_as_ground_is_noticed():
    made = blocks(place=CircularOrbit(), minutes=30, rate_hz=0.1)
    assert answered(made).limits[0].cause == "Solved as if on the ground"
    assert causes(answered(made, altitude_km=500)) == []


def test_a_tumble_is_measured_without_a_truth():
    made = blocks(place=CircularOrbit(), pointing=Tumbling(6), minutes=5, rate_hz=1, systems="GREC")
    words = answered(made, altitude_km=500)
    assert float(words.where.split("about ")[1].split("°")[0]) == pytest.approx(6, rel=0.1)
    assert "The turn" in causes(words)


def test_a_wrong_truth_shows_as_error():
    words = answered(blocks(), read_truth("0,60"))
    assert words.grade == "poor"
    assert "too hopeful" in words.sureness[-1]


def test_a_truth_of_another_time_is_refused():
    truth = blocks(minutes=1, rate_hz=1, start_ms=1_000_000_000_000)[0].truth
    with pytest.raises(InputError, match="does not cover"):
        answered(blocks(minutes=20), RecordedTruth(truth))


def test_the_sample_stays_even_and_bounded_across_blocks():
    record = blocks(minutes=120, rate_hz=1)
    analysis = analyse([each.observations for each in record], Options(), None)
    assert np.array_equal(analysis.sample.time_ms, analysis.attitudes.time_ms[::4])


def test_a_lopsided_antenna_solved_as_round_is_named():
    bent = lopsided(SAP, 2)
    record = [each.observations for each in blocks(bent, minutes=240)]
    analysis = analyse(record, Options(antenna=bent), None)
    first = answer(analysis, residuals_of(analysis)).limits[0]
    assert first.cause == "A lopsided antenna" and "--track" in first.advice
