"""The firmware's tracker, run by itself on an engine and fed from the host."""

from collections.abc import Iterable

import numpy as np

from boresight.core.attitudes import Attitudes
from boresight.core.geometry import unit_vector
from boresight.core.observations import WEEK_MS
from boresight.core.orientations import matrix_of
from boresight.core.tracks import Tracks
from boresight.formats.messages import TRACK


def unpack_tracks(payloads: Iterable[bytes], mount: tuple[float, float] | None = None) -> Tracks:
    """`mount` is antenna A's azimuth and elevation in the body frame, if it is not straight up."""
    table = np.frombuffer(b"".join(payloads), TRACK)
    known = np.where(table["quaternion_q14"].any(axis=1), 1.0, np.nan)
    quaternion = table["quaternion_q14"] * known[:, None]
    quaternion /= np.linalg.norm(quaternion, axis=1, keepdims=True)
    a = Attitudes(
        table["week"].astype(np.int64) * WEEK_MS + table["tow_ms"],
        matrix_of(quaternion) @ unit_vector(*np.round(mount or (0, 90), 2)),
        table["sigma_cdeg"] * known / 100,
        table["satellites"].astype(np.int64),
    )
    sigma_deg, rate_dps = table["sigmas_cdeg"] / 100, table["rates"] / 32
    state, aids = (table[name].astype(np.int64) for name in ("outcome", "sensors"))
    return Tracks(a, quaternion, sigma_deg * known[:, None], rate_dps * known[:, None], state, aids)
