"""95 % bands for measured quantiles, by resampling days."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from raindiv.quantities.arrays import Floats, Ints
from raindiv.statistics.doubt import GRID_DB, crossing_db
from raindiv.statistics.exceedance import Histogram

RESAMPLES = 1000
MIN_DAYS = 10
TAIL_POWER = 2.0  # measured tails fall as attenuation to the power of -2 to -3; this is the cautious end


def daily_seconds_above(days: Sequence[Histogram]) -> tuple[Ints, Ints]:
    """Each day's seconds above each of `GRID_DB` (time beyond range is above all), and its valid seconds."""
    at = np.rint(GRID_DB * 100).astype(int)
    valid = np.array([day.seconds for day in days])
    return valid[:, None] - np.array([day.exact.cumsum().take(at, mode="clip") for day in days]), valid


@lru_cache(maxsize=2)
def day_weights(days: int, seed: int) -> Floats:
    """How often each day is drawn in each resample. Whole numbers, so sums are exact in any order."""
    draws = np.random.default_rng(seed).integers(days, size=(RESAMPLES, days), dtype=np.int32)
    return np.array([np.bincount(row, minlength=days) for row in draws], dtype=float)


def quantile_bands(
    above_s: Ints, valid_s: Ints, percents: Floats, limit_db: float, seed: int, least_s: Ints | None = None
) -> tuple[Floats, Floats]:
    """Each level's lower and upper end, from each day's seconds above `GRID_DB`.

    Where time is in doubt, `above_s` is its most reading and `least_s` its least. An end beyond the receivers' limit
    is NaN.

    Resampling can repeat the storms that a record caught but cannot imagine those it missed, so by itself it
    draws the upper end too low. That end therefore adds one more day as bad as the worst, as the gamma interval
    of Fay and Feuer (1997) does for weighted counts. And at depths that fewer than ten days reached, it lets the
    curve fall no faster than rain's tail does.
    """
    if len(valid_s) < MIN_DAYS:
        return np.full(len(percents), np.nan), np.full(len(percents), np.nan)
    grid_db = GRID_DB[: np.searchsorted(GRID_DB, limit_db) + 1]
    above_s = above_s[:, : len(grid_db)].astype(float)

    # Each resample's seconds above each depth, and its valid seconds.
    weights = day_weights(len(valid_s), seed)
    drawn_s = weights @ above_s
    least_drawn_s = drawn_s
    if least_s is not None:
        doubt_s = above_s - least_s[:, : len(grid_db)]
        in_doubt = doubt_s.any(axis=1)  # few days are
        least_drawn_s = drawn_s - weights[:, in_doubt] @ doubt_s[in_doubt]
    total_s = np.maximum(weights @ valid_s.astype(float), 1)[:, None]
    one_more_day_s = np.random.default_rng([seed, 1]).exponential(size=(RESAMPLES, 1)) * above_s.max(axis=0)
    low = np.quantile(100 * least_drawn_s / total_s, 0.025, axis=0)
    high = np.quantile(100 * (drawn_s + one_more_day_s) / total_s, 0.975, axis=0)

    # The tail, from the last depth that enough days reached.
    days_reaching = np.count_nonzero(above_s, axis=0)
    thin = max(int(np.count_nonzero(days_reaching >= MIN_DAYS)) - 1, 1)
    steepest = grid_db[thin:] ** TAIL_POWER
    high[thin:] = np.maximum.accumulate(high[thin:] * steepest) / steepest

    low_db, high_db = (crossing_db(grid_db, curve, percents) for curve in (low, high))
    return np.where(low_db <= limit_db, low_db, np.nan), np.where(high_db <= limit_db, high_db, np.nan)
