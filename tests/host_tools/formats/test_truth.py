import numpy as np
import pytest
from pysbf2 import SBFMessage

from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError, InputWarning
from boresight.core.geometry import unit_vector
from boresight.formats.attitude import read_attitudes, write_attitudes
from boresight.formats.receivers import nmea
from boresight.formats.truth import read_truth
from support.data import shared
from support.records import START_MS

NONE = [np.nan] * 3
TEXT = """\
week,tow,az_deg,el_deg,sigma_deg,satellites
2300,345600,350.0000,0.0000,1.250,12
2300,345610,10.0000,0.0000,2.000,9
2300,345620,,,,2
2300,345630,90.0000,-45.0000,2.000,9
2300,345700.5,180.0000,67.5000,2.000,9
"""


def assert_truth(path, expected):
    """`expected` maps seconds after the start to a vector."""
    found = read_truth(path).at(START_MS + np.array([round(1000 * s) for s in expected]))
    np.testing.assert_allclose(found, list(expected.values()), atol=1e-6)


def att_euler(second, heading, pitch, roll=-2e10, mode=2):
    fields = {"Heading": heading, "Pitch": pitch, "Roll": roll, "Mode": mode, "NrSV": 9}
    return SBFMessage("AttEuler", TOW=345_600_000 + 1000 * second, WNc=2300, **fields).serialize()


def test_the_attitude_csv_and_back(tmp_path):
    saved = "Run 4\r\n" + TEXT.upper().replace(",", ";").replace(".", ",")
    (tmp_path / "in.csv").write_bytes(saved.encode("utf-16"))
    attitudes = read_attitudes(tmp_path / "in.csv")
    assert attitudes.solved.tolist() == [True, True, False, True, True]
    write_attitudes(
        tmp_path / "out.csv", [attitudes.epochs(slice(2)), attitudes.epochs(slice(2, 9))]
    )
    written = (tmp_path / "out.csv").read_text("utf-8").splitlines()
    assert [line.rpartition(",")[0] for line in written] == TEXT.splitlines()
    assert written[1].endswith(",2024-02-07T23:59:42.000Z")


def test_an_azimuth_never_rounds_to_360(tmp_path):
    block = Attitudes(np.array([0]), unit_vector([359.99999], [-1e-9]), np.ones(1), np.array([4]))
    write_attitudes(tmp_path / "out.csv", [block])
    assert (tmp_path / "out.csv").read_text().endswith("\n0,0,0.0000,0.0000,1.000,4,\n")


def test_a_record_is_interpolated_but_not_across_gaps_or_beyond_its_ends(tmp_path):
    header, *rows = (line.rsplit(",", 2)[0] for line in TEXT.splitlines())
    (tmp_path / "truth.csv").write_text("\n".join([header, *reversed(rows)]))
    north, east, last = unit_vector(0, 0), unit_vector(10, 0), unit_vector(180, 67.5)
    assert_truth(
        tmp_path / "truth.csv",
        {
            -1: NONE,
            5: north,
            10: east,
            10.4: east,
            15: NONE,
            20: NONE,
            60: NONE,
            100.9: last,
            102: NONE,
        },
    )


def test_a_record_without_its_week_is_matched_by_time_of_week(tmp_path):
    (tmp_path / "truth.csv").write_text(TEXT)
    truth = read_truth(tmp_path / "truth.csv")
    with pytest.warns(InputWarning, match="matched by time of week alone"):
        found = truth.at(np.array([345_610_000, START_MS + 604_810_000]))
    np.testing.assert_allclose(found, [unit_vector(10, 0), NONE], atol=1e-9)


@pytest.mark.parametrize("text", ["180,67.5", " -180 , 67.5", "180;67,5", "180°,67.5°"])
def test_a_fixed_direction(text):
    assert_truth(text, dict.fromkeys((0, 1e6), unit_vector(180, 67.5)))


@pytest.mark.parametrize(
    ("text", "message"),
    [("180", "AZ,EL"), ("180,67,5,0", "AZ,EL"), ("45,180", "-90 to 90"), ("x.csv", "no such file")],
)
def test_a_wrong_direction(text, message):
    with pytest.raises(InputError, match=message):
        read_truth(text)


def test_sbf_gives_the_platforms_up_axis(tmp_path):
    damaged = att_euler(4, 10.0, -10.0).replace(b"\x09", b"\x08")
    blocks = [
        att_euler(0, 200.0, -45.0),
        nmea.frame("GPVTG,,T"),
        att_euler(1, 200.0, 20.0),
        att_euler(2, 0.0, 0.0, roll=30.0, mode=4),
        att_euler(3, -2e10, -2e10, mode=0),
        damaged,
    ]
    (tmp_path / "a").write_bytes(b"".join(blocks))
    assert_truth(
        tmp_path / "a",
        {0: unit_vector(200, 45), 1: unit_vector(20, 70), 2: unit_vector(90, 60), 3: NONE, 4: NONE},
    )


def test_a_real_sbf_file_without_a_heading():
    with pytest.raises(InputError, match="holds a valid attitude"):
        read_truth(shared("data/captures/septentrio-x5-attitude.sbf"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (nmea.frame("GPVTG,,T"), "no SBF AttEuler block.*NMEA VTG"),
        (b"week,tow,sv,az_deg,el_deg,cn0_dbhz\n", "is an observations CSV"),
        (b"week,tow,az_deg\n1,2,3\n", "no column named el_deg"),
        (b"week,tow,az_deg,el_deg\n1,2,3,\n", "line 2: el_deg is empty: give both"),
    ],
)
def test_a_file_that_is_no_truth(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_truth(tmp_path / "a")
