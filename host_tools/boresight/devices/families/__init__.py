"""Receivers that obey commands as each maker's do.

Each takes the sky and the position from the record's bursts, and says them in its own way.
"""

from boresight.devices.families.airoha import Airoha
from boresight.devices.families.casic import Casic
from boresight.devices.families.mediatek import MediaTek
from boresight.devices.families.trimble import Trimble, TrimbleV1
from boresight.devices.families.ublox import Ublox

__all__ = ["Airoha", "Casic", "MediaTek", "Trimble", "TrimbleV1", "Ublox"]
