"""The attitude screen's page of yaw, pitch and roll. It is loaded only if a setting gives them."""

import math

from micropython import const

from core.messages import LOST, SEARCHING, SOLVED
from screens.attitude import Attitude, ddeg, sigma_ddeg
from screens.canvas import LINE, TOP
from screens.font import LARGE
from screens.latest import Slot
from screens.polar import BESIDE, CENTRE_X, CENTRE_Y, x_of, y_of
from screens.screen import RIGHT

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from screens.screen import Steps

_OUTCOME_AT = const(6)
_QUATERNION_AT = const(8)
_SIGMA_AT = const(16)
_ONE_Q28 = const(1 << 28)
_NAMES = ("yaw", "pitch", "roll")
_HEADINGS = {SEARCHING: "Searching", LOST: "Lost"}


def _quaternion(orientation: Slot) -> "tuple[int, int, int, int]":
    w, x = orientation.i16(_QUATERNION_AT), orientation.i16(_QUATERNION_AT + 2)
    return w, x, orientation.i16(_QUATERNION_AT + 4), orientation.i16(_QUATERNION_AT + 6)


def _plot_up(screen: Attitude, track: Slot) -> None:
    """The body's up axis. Its parts are Q14."""
    w, x, y, z = _quaternion(track)
    east, north = (x * z + w * y) >> 13, (y * z - w * x) >> 13
    up = (_ONE_Q28 - 2 * (x * x + y * y)) >> 14
    az_cdeg = ddeg(east, north) % 3600 * 10
    el_cdeg = ddeg(up, math.sqrt(east * east + north * north)) * 10
    screen.marker(x_of(az_cdeg, el_cdeg), y_of(az_cdeg, el_cdeg), 0)


def _axis_ddeg(orientation: Slot, axis: int) -> int:
    """Yaw clockwise from north, pitch nose up, or roll right side down. Products are Q28."""
    w, x, y, z = _quaternion(orientation)
    if axis == 2:
        return ddeg(2 * (w * y - x * z), _ONE_Q28 - 2 * (x * x + y * y))
    east, north = 2.0 * (x * y - w * z), _ONE_Q28 - 2.0 * (x * x + z * z)  # of the nose
    if axis == 1:
        return ddeg(2 * (y * z + w * x), math.sqrt(east * east + north * north))
    return ddeg(east, north) % 3600


def draw_axes(screen: Attitude) -> "Steps":
    canvas, orientation = screen.canvas, screen.latest.axes()
    outcome = orientation.data[_OUTCOME_AT]
    if outcome == SOLVED:
        for axis in range(3):
            y = TOP + axis * 2 * LINE
            angle_ddeg = _axis_ddeg(orientation, axis)
            yield
            canvas.figure(RIGHT, y + 2, angle_ddeg, 1, "^", LARGE)
            yield
            canvas.text(BESIDE - 1, y, _NAMES[axis])
            x = canvas.text(BESIDE - 1, y + LINE, "~") + 1
            spread_ddeg = sigma_ddeg(orientation, _SIGMA_AT + 2 * axis)
            if spread_ddeg < 100:
                canvas.number(x, y + LINE, spread_ddeg, 1)
            else:
                canvas.number(x, y + LINE, (spread_ddeg + 9) // 10)
            yield
            if axis == 0:
                nose_x, nose_y = x_of(angle_ddeg * 10, 1000), y_of(angle_ddeg * 10, 1000)
                canvas.shapes.line(CENTRE_X, CENTRE_Y, nose_x, nose_y, 1)
    else:
        yield from screen.reason(_HEADINGS.get(outcome, "No third axis"), outcome)
        canvas.text(BESIDE, 56, "DOWN: 2 axes")
    if outcome == SOLVED and orientation is screen.latest.track:
        yield
        _plot_up(screen, orientation)
    else:
        for receiver in range(2):
            yield
            if screen.live(receiver):
                screen.plot(receiver)
    yield
    screen.mark_age(orientation)
