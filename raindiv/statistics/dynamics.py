"""How long fades last and how fast they change, as ITU-R P.1623 defines both."""

from collections.abc import Sequence

import numpy as np

from raindiv.arrays import DAY_S, Floats, Ints, runs
from raindiv.beacon.grid import MISSING
from raindiv.statistics.exceedance import Series

THRESHOLDS_DB = (3, 5, 10, 15, 20)
DURATIONS_S = np.array([1, 10, 30, 60, 120, 300, 600, 1200, 3600])
SLOPES_DB_S = np.array([0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5])
# Slopes are taken between means over 20 s, which removes scintillation like a filter at 0.445 / 20 Hz.
SLOPE_INTERVAL_S = 20
SLOPE_CUTOFF_HZ = 0.445 / SLOPE_INTERVAL_S
_BRIDGED_GAP_S = 30
_CLASSES = len(DURATIONS_S) + 1


def count_fades(series: Series) -> Ints:
    """For each threshold: fades by class of duration, their seconds by class, and the two that touch midnight."""
    counts = np.zeros((len(THRESHOLDS_DB), 2 * _CLASSES + 2), dtype=np.int32)
    deepest = series.centi_db.max()
    for row, threshold_db in zip(counts, THRESHOLDS_DB, strict=True):
        if deepest <= 100 * threshold_db:
            break
        above = series.centi_db > 100 * threshold_db
        for start, stop in zip(*runs(series.centi_db == MISSING), strict=True):
            # A few lost seconds do not end a fade.
            if stop - start <= _BRIDGED_GAP_S and above[max(start - 1, 0)] and above[min(stop, DAY_S - 1)]:
                above[start:stop] = True
        starts, stops = runs(above)
        row[:-2] = _classified((stops - starts)[(starts > 0) & (stops < DAY_S)])
        row[-2:] = (stops[0] if above[0] else 0), (DAY_S - starts[-1] if above[-1] else 0)
    return counts


def _classified(durations_s: Ints) -> Ints:
    classes = np.searchsorted(DURATIONS_S, durations_s)
    by_number, by_time = np.bincount(classes, minlength=_CLASSES), np.bincount(classes, durations_s, _CLASSES)
    return np.concatenate((by_number, by_time)).astype(np.int64)


def fades_longer(days: Sequence[int], counts: Ints) -> tuple[Ints, Ints, int]:
    """From one threshold's daily counts: the fades longer than each duration, their seconds, and all faded seconds.

    Fades that cross midnight are joined.
    """
    joined, open_s, open_day = [], 0, None
    for n in np.flatnonzero(counts[:, -2:].any(axis=1)).tolist():
        first_s, last_s = counts[n, -2:].tolist()
        if open_day != days[n] - 1:
            joined.append(open_s)
            open_s = 0
        open_s += first_s
        if first_s < DAY_S:
            joined.append(open_s)
            open_s = last_s
        open_day = days[n]
    lengths = np.array([*joined, open_s], dtype=int)
    number, seconds = (counts[:, :-2].sum(axis=0) + _classified(lengths[lengths > 0])).reshape(2, -1)
    return np.cumsum(number[::-1])[::-1][1:], np.cumsum(seconds[::-1])[::-1][1:], int(seconds.sum())


def count_slopes(series: Series) -> Ints:
    """For each threshold: how often, within 10 % of it, the slope fell in each class of steepness."""
    counts = np.zeros((len(THRESHOLDS_DB), len(SLOPES_DB_S) + 1), dtype=np.int32)
    if series.centi_db.max() > 90 * THRESHOLDS_DB[0]:
        unknown = (series.centi_db == MISSING) | series.beyond
        mean_db: Floats = np.where(unknown, np.nan, series.centi_db / 100).reshape(-1, SLOPE_INTERVAL_S).mean(axis=1)
        slope, depth_db = np.abs(np.diff(mean_db)) / SLOPE_INTERVAL_S, (mean_db[1:] + mean_db[:-1]) / 2
        for row, threshold_db in zip(counts, THRESHOLDS_DB, strict=True):
            near = np.abs(depth_db - threshold_db) <= 0.1 * threshold_db
            row[:] = np.bincount(np.searchsorted(SLOPES_DB_S, slope[near]), minlength=len(row))
    return counts
