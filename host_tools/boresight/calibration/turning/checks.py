"""Whether records bear out the attitudes given for them, and whether those turn enough."""

import numpy as np

from boresight import antenna
from boresight.antenna.pattern import Pattern
from boresight.calibration.sample import Sample
from boresight.calibration.turning.sample import TurningSample
from boresight.core.errors import InputError
from boresight.core.geometry import Floats, angle_deg, azimuth_elevation, unit_vector
from boresight.core.orientations import rotation_deg
from boresight.reference import likelihood

# With a preset for its file, even a very lopsided antenna solves to within the first of these.
_SUSPECT_DEG, _WRONG_DEG = 30.0, 60.0
_CHECKED_EPOCHS = 200
_LEAST_TURN_DEG, _LEAST_SHARE = 15.0, 0.05
_WIDEST_GAP_DEG = 150.0


def refuse_wrong_attitudes(sample: Sample) -> None:
    """Solve each record with a preset, which no wrong attitude has had a part in."""
    preset = antenna.load()
    for record in np.unique(sample.record):
        own = sample.epochs(sample.record == record)
        fixed = bool((own.boresight == own.boresight[0]).all())
        if not (fixed or own.in_orbit):  # facing the ground, any antenna solves to nonsense
            own = own.epochs(own.boresight[:, 2] >= min(0, np.median(own.boresight[:, 2])))
        own = own.sparser(_CHECKED_EPOCHS)
        found = likelihood.solve(own.block, preset, own.altitude_km).boresight
        if fixed:
            _check_fixed(f"record {record + 1}", own.boresight[0], np.nansum(found, axis=0))
        elif (off_deg := np.nanmedian(angle_deg(found, own.boresight))) > _WRONG_DEG:
            raise InputError(
                f"record {record + 1} solves {off_deg:.0f}° from its attitudes. Check their times "
                "and their axes (x right, y forward, z up), and give --mount if the antenna does "
                "not point along z"
            )


def _check_fixed(label: str, stated: Floats, found: Floats) -> None:
    az_deg, el_deg = azimuth_elevation(stated)
    off_deg = angle_deg(found, stated)
    facts = (
        "{} solves to about {:.0f},{:.0f}".format(label, *azimuth_elevation(found))
        + f", which is {off_deg:.0f}° from its attitude {az_deg:.4g},{el_deg:.4g}"
    )
    signed_deg = (az_deg + 180) % 360 - 180
    swapped_deg = angle_deg(found, unit_vector(el_deg, signed_deg))
    if abs(signed_deg) < 90.001 and off_deg > _SUSPECT_DEG and swapped_deg < off_deg / 2:
        raise InputError(
            f"{facts}. AZ and EL are probably swapped: the azimuth comes first, so try "
            f"{el_deg:.4g},{signed_deg:.4g}"
        )
    if off_deg > _WRONG_DEG and stated[2] > -0.5:
        raise InputError(
            f"{facts}. AZ runs clockwise from north and EL up from the horizon, so level is 0,90; "
            "several attitudes go in the order of the inputs"
        )


def has_turned(sample: TurningSample) -> bool:
    """Whether the body's directions can be told from its surroundings'. In orbit it has none."""
    oriented = sample.epochs(sample.oriented)
    if len(oriented.block) and oriented.in_orbit:
        return True
    for site in np.unique(oriented.site):
        own = oriented.epochs(oriented.site == site)
        usual = np.linalg.eigh(own.quaternion.T * own.duration_s @ own.quaternion)[1][:, -1]
        away = rotation_deg(own.quaternion, usual) > _LEAST_TURN_DEG
        if np.average(away, weights=own.duration_s) > _LEAST_SHARE:
            return True
    return False


def turning_warnings(sample: TurningSample, pattern: Pattern) -> list[str]:
    warnings = []
    w, _, _, z = sample.quaternion.T
    headings_deg = np.sort(np.degrees(2 * np.arctan2(z, w)) % 360)
    gap_deg = np.diff(headings_deg, append=headings_deg[0] + 360).max()
    if gap_deg > _WIDEST_GAP_DEG and not sample.in_orbit:
        warnings.append(
            f"thin coverage: the headings leave a gap of {gap_deg:.0f}°, so part of the pattern "
            "could not be told from the site and was left out; add headings all round"
        )
    if sides := [side for side in pattern.unseen if side != "bottom"]:
        warnings.append(
            f"thin coverage: the gain on the body's {' and '.join(sides)} is a guess; turn each "
            "side toward the sky, if it will face the sky in use"
        )
    return warnings
