"""The 10-minute bins on which steps and the clear-sky level are worked out, and the daily pattern's basis."""

from functools import cache

import numpy as np

from raindiv.beacon.outline import BLOCK_S
from raindiv.quantities.arrays import DAY_S, Bools, Floats, quantile, widen

BIN_S = 600
BINS_A_DAY = DAY_S // BIN_S
BLOCKS_A_BIN = BIN_S // BLOCK_S
# How large each harmonic of the day is expected to be, in dB: once for its sine, and once for its cosine.
HARMONIC_PRIOR_DB = np.repeat([1.0, 0.4, 0.12, 0.06, 0.04, 0.03], 2)
# A bin is rough if its level swings by more than both of these: in dB, and in times the window's lower quartile.
_ROUGH_DB = 0.25
_ROUGH_OVER_CALM = 4


def binned(block_db: Floats) -> tuple[Floats, Bools]:
    """Each bin's mean level (NaN if empty), and whether it is quiet: rain is rough, and drift is smooth."""
    minute_db = mean_of_rows(block_db.reshape(-1, 60 // BLOCK_S)).reshape(-1, BIN_S // 60)
    level_db = mean_of_rows(minute_db).astype(float)
    by_minute = np.ascontiguousarray(minute_db.T)
    swing_db = np.fmax.reduce(by_minute) - np.fmin.reduce(by_minute)
    swing_db[1:] = np.fmax(swing_db[1:], np.abs(np.diff(level_db)))
    known = ~np.isnan(level_db)
    if not known.any():
        return level_db, known
    rough = swing_db > max(_ROUGH_DB, _ROUGH_OVER_CALM * quantile(swing_db[known], 0.25))
    return level_db, known & ~widen(rough, 1)


def mean_of_rows(rows: Floats) -> Floats:
    """The mean of each row's known values; NaN if it has none. Only rows with a NaN take the slow way."""
    mean = rows @ np.full(rows.shape[1], 1 / rows.shape[1], dtype=rows.dtype)
    holed = np.flatnonzero(np.isnan(mean))
    known = ~np.isnan(rows[holed])
    with np.errstate(invalid="ignore"):
        mean[holed] = np.where(known, rows[holed], 0).sum(axis=1) / known.sum(axis=1)
    return mean


@cache
def harmonics(bins: int) -> Floats:
    """The sine and cosine of each harmonic of the day, at each bin's middle."""
    middles = np.arange(bins)[:, None] + 0.5
    cycles_a_day = np.arange(1, len(HARMONIC_PRIOR_DB) // 2 + 1)
    angle = 2 * np.pi * middles / BINS_A_DAY * cycles_a_day
    return np.stack((np.sin(angle), np.cos(angle)), axis=2).reshape(bins, -1)
