"""Learning an antenna file from records: `calibrate` if the attitudes are known, else `survey`."""

from boresight.calibration.calibrating import Calibration
from boresight.calibration.surveying import Survey, survey
from boresight.calibration.turning.calibrating import calibrate

__all__ = ["Calibration", "Survey", "calibrate", "survey"]
