"""Beacon samples on the 1-second UTC grid, a day at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from raindiv.quantities.arrays import DAY_S, Floats, Ints, quantile

MISSING = -32_768


@dataclass(frozen=True)
class BeaconDay:
    centi_db: Ints  # 86,400 values of 16 bits in 0.01 dB, or MISSING
    step_s: float  # of the receiver's own samples
    conflicts: int = 0  # seconds on which two files disagreed


def to_centi_db(value_db: Floats) -> Ints:
    scaled = value_db * 100
    np.clip(np.rint(scaled, out=scaled), MISSING + 1, 32_767, out=scaled)
    return np.asarray(np.fmax(scaled, MISSING, out=scaled), dtype=np.int16)


def to_db(centi_db: Ints) -> Floats:
    value_db = centi_db * np.float32(0.01)
    value_db[centi_db == MISSING] = np.nan
    return np.asarray(value_db)


def native_step_s(steps_ms: Ints) -> float:
    """The receiver's step: the mean of the usual ones, so that neither jitter nor gaps move it."""
    if not len(steps_ms):
        return 1.0
    steps = steps_ms[:: max(1, len(steps_ms) // 2000) | 1].astype(float)
    middle = quantile(steps, 0.5)
    usual = middle if np.mean(steps == middle) > 0.5 else steps[steps <= 2 * middle].mean()
    step_s = usual / 1000
    return float(round(step_s)) if abs(step_s - round(step_s)) < 0.05 * step_s else round(float(step_s), 3)


def to_days(time_ms: Ints, value_db: Floats, step_s: float) -> Iterator[tuple[int, BeaconDay]]:
    """Each day (counted from 1970) that has a value, from samples in time order.

    Faster samples are averaged over their second. Slower ones are held for their step, so each keeps its share of
    the time. A jittered stamp goes to the nearest second, and a hole that jitter leaves is filled from before.
    """
    shift_ms = 500 if step_s > 0.75 else 0
    hold = max(1, round(step_s))
    reach_ms = 2000 * hold
    for day in range(int(time_ms[0] + shift_ms) // (DAY_S * 1000), int(time_ms[-1] + reach_ms) // (DAY_S * 1000) + 1):
        start_ms = day * DAY_S * 1000
        first, stop = np.searchsorted(time_ms, (start_ms - reach_ms, start_ms + DAY_S * 1000 + reach_ms))
        if first < stop:
            grid = _one_day((time_ms[first:stop] - start_ms).astype(np.int32), value_db[first:stop], shift_ms, step_s)
            if (grid != MISSING).any():
                yield day, BeaconDay(grid, step_s)


def _one_day(time_ms: Ints, value_db: Floats, shift_ms: int, step_s: float) -> Ints:
    second = (time_ms + shift_ms) // 1000
    apart = np.diff(second)
    hold = max(1, round(step_s))
    if not apart.all():
        firsts = np.flatnonzero(np.append(1, apart))
        known = ~np.isnan(value_db)
        with np.errstate(invalid="ignore"):
            value_db = np.add.reduceat(np.where(known, value_db, 0), firsts) / np.add.reduceat(known, firsts, dtype=int)
        second, time_ms = second[firsts], time_ms[firsts]
        apart = np.diff(second)
    centi_db = to_centi_db(value_db)
    jittered = shift_ms > 0 and bool((np.diff(time_ms[:: 1 + len(time_ms) // 500]) % 1000).any())
    if hold > 1 or jittered:
        close = apart <= 2 if jittered and hold == 1 else apart < 1.6 * hold
        lengths = np.append(np.where(close, apart, hold), hold)
        centi_db = np.repeat(centi_db, lengths)
        second = np.repeat(second - (np.cumsum(lengths) - lengths), lengths) + np.arange(len(centi_db))
    first, stop = np.searchsorted(second, (0, DAY_S))
    grid = np.full(DAY_S, MISSING, dtype=np.int16)
    grid[second[first:stop].astype(np.intp)] = centi_db[first:stop]
    return grid


def merge(parts: Sequence[BeaconDay]) -> BeaconDay:
    """One day from several files, in any order. Equal values count once; seconds that differ become missing."""
    if len(parts) == 1:
        return parts[0]
    high = np.max([part.centi_db for part in parts], axis=0)
    low = np.min([np.where(part.centi_db == MISSING, high, part.centi_db) for part in parts], axis=0)
    conflict = high.astype(np.int32) - low > 1
    high[conflict] = MISSING
    return BeaconDay(high, max(part.step_s for part in parts), int(conflict.sum()))
