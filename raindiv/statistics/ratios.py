"""The ratio of two links' attenuation on one path, second by second."""

import numpy as np

from raindiv.beacon.grid import MISSING
from raindiv.quantities.arrays import Floats, Ints
from raindiv.statistics.parts import Stretch

DEPTHS_DB = np.arange(1, 41)  # of the twin: each class reaches 0.5 dB to either side
RATIOS = 0.25 * 1.01 ** np.arange(560)  # 1 % apart, up to 65
_UNKNOWN = len(RATIOS)  # the class of a second that is beyond range, or in doubt
_CLASSES = len(RATIOS) + 1
_MOST_UNKNOWN = 0.05  # of a depth's seconds. Those are its highest ratios, so more of them would leave it too low


def count_ratios(twin: Stretch, own: Stretch) -> Ints:
    """Seconds by the twin's depth and by the ratio, flattened, with no zeros at the end."""
    depth = (twin.centi_db.astype(np.int32) + 50) // 100  # to the nearest dB
    in_fade = np.flatnonzero((depth >= DEPTHS_DB[0]) & (depth <= DEPTHS_DB[-1]) & (own.both_readings.most != MISSING))
    twin, own = twin.at(in_fade), own.at(in_fade)
    ratio = np.clip(own.centi_db / twin.centi_db, RATIOS[0], RATIOS[-1])
    classes = np.rint(np.log(ratio / RATIOS[0]) / np.log(RATIOS[1] / RATIOS[0])).astype(int)
    for least, most in (twin.both_readings, own.both_readings):
        classes[most > least] = _UNKNOWN
    classes[own.centi_db == MISSING] = _UNKNOWN
    return np.bincount((depth[in_fade] - DEPTHS_DB[0]) * _CLASSES + classes)


def ratio_quantiles(counts: Ints, shares: Floats) -> tuple[Floats, Ints]:
    """For each of `DEPTHS_DB`: the ratios under which some shares of its seconds lie, or NaN; and those seconds."""
    by_depth = np.pad(counts, (0, len(DEPTHS_DB) * _CLASSES - len(counts))).reshape(-1, _CLASSES)
    seconds = by_depth.sum(axis=1)
    ratio_of_class = np.append(RATIOS, np.nan)
    found = np.full((len(DEPTHS_DB), len(shares)), np.nan)
    for n in np.flatnonzero((seconds > 0) & (by_depth[:, _UNKNOWN] <= _MOST_UNKNOWN * seconds)):
        found[n] = ratio_of_class[np.searchsorted(by_depth[n].cumsum(), shares * seconds[n])]
    return found, seconds
