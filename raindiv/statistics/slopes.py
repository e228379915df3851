"""How fast fades change, as ITU-R P.1623 defines it."""

import numpy as np

from raindiv.beacon.grid import MISSING
from raindiv.quantities.arrays import Floats, Ints
from raindiv.statistics.exceedance import Series
from raindiv.statistics.spells import THRESHOLDS_DB

SLOPES_DB_S = np.array([0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5])
# Slopes are taken between means over 20 s, which removes scintillation like a filter at 0.445 / 20 Hz.
INTERVAL_S = 20
CUTOFF_HZ = 0.445 / INTERVAL_S
_NEAR = 0.1  # of a threshold: the depths whose slopes count as being at it


def count_slopes(series: Series) -> Ints:
    """For each threshold: how often, within 10 % of it, the slope fell in each class of steepness."""
    counts = np.zeros((len(THRESHOLDS_DB), len(SLOPES_DB_S) + 1), dtype=np.int32)
    if series.centi_db.max() > 100 * (1 - _NEAR) * THRESHOLDS_DB[0]:
        unknown = (series.centi_db == MISSING) | series.beyond
        mean_db: Floats = np.where(unknown, np.nan, series.centi_db / 100).reshape(-1, INTERVAL_S).mean(axis=1)
        slope = np.abs(np.diff(mean_db)) / INTERVAL_S
        depth_db = (mean_db[1:] + mean_db[:-1]) / 2
        for row, threshold_db in zip(counts, THRESHOLDS_DB, strict=True):
            near = np.abs(depth_db - threshold_db) <= _NEAR * threshold_db
            row[:] = np.bincount(np.searchsorted(SLOPES_DB_S, slope[near]), minlength=len(row))
    return counts
