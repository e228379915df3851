"""Time diversity: how often a link is out both now and some minutes later.

Rain is taken to drift past unchanged, so waiting is worth as much as a second gauge at the distance that it has moved.
`benchmarks/waiting.py` fits the speed, and scores it.
"""

import numpy as np
from numpy.typing import ArrayLike

from raindiv.models import rainfield
from raindiv.models.itu import p618
from raindiv.models.paths import Outage, SlantPath
from raindiv.quantities.arrays import Floats

# Fitted to real links. Gauges and radar would have 12 m/s, which promises more.
SPEED_M_S = 5.0


def correlation(delay_s: ArrayLike, threshold: ArrayLike, speed_m_s: float = SPEED_M_S) -> Floats:
    """Of one link's normals at two moments."""
    moved_km = speed_m_s * np.asarray(delay_s) / 1000
    return rainfield.LAW.correlation(rainfield.LAW.point(moved_km), moved_km, threshold)


def outage(path: SlantPath, delay_s: float) -> Outage:
    """For a station under the rain. Its two links are the one path, now and later."""
    apart_s = delay_s * (1 - np.eye(2))
    return rainfield.joined([path] * 2, [p618.curve(path).thresholds] * 2, lambda u: correlation(apart_s, u))
