"""An attitude as it is typed."""

import argparse

from boresight.commands import options


def angles(text: str) -> tuple[float, ...]:
    """An argparse type: `AZ,EL` or `YAW,PITCH,ROLL` in degrees."""
    from boresight.formats.tables import typed_numbers

    angles_deg = typed_numbers(text)
    if len(angles_deg) == 2 and abs(angles_deg[0]) <= 90 < abs(angles_deg[1]) <= 360:
        el_deg, az_deg = angles_deg
        raise argparse.ArgumentTypeError(
            f"'{text}': the elevation runs from -90 to 90, so AZ and EL are probably swapped; "
            f"try {az_deg:g},{el_deg:g}"
        )
    if len(angles_deg) != 3:
        return options.direction(text)
    if any(abs(angle) > most for angle, most in zip(angles_deg, (360, 90, 360), strict=True)):
        raise argparse.ArgumentTypeError(f"'{text}': yaw and roll run to 360, and the pitch to 90")
    return tuple(angles_deg)
