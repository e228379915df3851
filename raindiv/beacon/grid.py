"""Beacon samples on the 1-second UTC grid, a day at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from raindiv.quantities.arrays import DAY_S, Floats, Ints, quantile

MISSING = -32_768  # the lowest 16-bit integer
_DAY_MS = DAY_S * 1000
_STEPS_SAMPLED = 2000  # about so many tell a file's step
_STAMPS_SAMPLED = 500  # about so many tell whether a day's stamps jitter
_WHOLE_WITHIN = 0.05  # of a step: one so near to a whole number of seconds is that number
_AVERAGED_STEP_S = 0.75  # up to this step a sample counts in the second that it falls in
_HELD_UNDER_STEPS = 1.6  # a wait that is shorter is jitter, and a longer one has lost a sample


@dataclass(frozen=True)
class BeaconDay:
    """One receiver's values for each second of a UTC day."""

    centi_db: Ints  # 86,400 values of 16 bits in 0.01 dB, or MISSING
    step_s: float  # of the receiver's own samples
    conflicts: int = 0  # seconds on which two files disagreed


def to_centi_db(value_db: Floats) -> Ints:
    """As 16-bit integers in 0.01 dB. NaN becomes `MISSING`, and what does not fit is clipped."""
    scaled = value_db * 100
    np.clip(np.rint(scaled, out=scaled), MISSING + 1, 32_767, out=scaled)
    return np.asarray(np.fmax(scaled, MISSING, out=scaled), dtype=np.int16)


def to_db(centi_db: Ints) -> Floats:
    """As 32-bit floats, with NaN for `MISSING`."""
    value_db = centi_db * np.float32(0.01)
    value_db[centi_db == MISSING] = np.nan
    return np.asarray(value_db)


def native_step_s(steps_ms: Ints) -> float:
    """The receiver's step: the mean of the usual ones, so that neither jitter nor gaps move it."""
    if not len(steps_ms):
        return 1.0
    every = max(1, len(steps_ms) // _STEPS_SAMPLED) | 1  # odd, so that steps which alternate are both met
    steps = steps_ms[::every].astype(float)
    middle = quantile(steps, 0.5)
    most_are_equal = np.mean(steps == middle) > 0.5
    usual_ms = middle if most_are_equal else steps[steps <= 2 * middle].mean()
    step_s = usual_ms / 1000
    if abs(step_s - round(step_s)) < _WHOLE_WITHIN * step_s:
        return float(round(step_s))
    return round(float(step_s), 3)


def to_days(time_ms: Ints, value_db: Floats, step_s: float) -> Iterator[tuple[int, BeaconDay]]:
    """Each day (counted from 1970) that has a value, from samples in time order.

    Faster samples are averaged over their second. Slower ones are held for their step, so each keeps its share of
    the time. A jittered stamp goes to the nearest second, and a hole that jitter leaves is filled from before.
    """
    shift_ms = 500 if step_s > _AVERAGED_STEP_S else 0  # half a second rounds a stamp to the nearest
    hold_s = max(1, round(step_s))
    reach_ms = 2000 * hold_s  # a sample within two steps of a day may be held into it
    first_day = int(time_ms[0] + shift_ms) // _DAY_MS
    last_day = int(time_ms[-1] + reach_ms) // _DAY_MS
    for day in range(first_day, last_day + 1):
        start_ms = day * _DAY_MS
        first, stop = np.searchsorted(time_ms, (start_ms - reach_ms, start_ms + _DAY_MS + reach_ms))
        if first < stop:
            since_midnight_ms = (time_ms[first:stop] - start_ms).astype(np.int32)
            grid = _one_day(since_midnight_ms, value_db[first:stop], shift_ms, hold_s)
            if (grid != MISSING).any():
                yield day, BeaconDay(grid, step_s)


def _one_day(time_ms: Ints, value_db: Floats, shift_ms: int, hold_s: int) -> Ints:
    second = (time_ms + shift_ms) // 1000
    apart = np.diff(second)
    if not apart.all():  # some samples share a second, and are averaged
        firsts = np.flatnonzero(np.append(1, apart))
        known = ~np.isnan(value_db)
        with np.errstate(invalid="ignore"):
            value_db = np.add.reduceat(np.where(known, value_db, 0), firsts) / np.add.reduceat(known, firsts, dtype=int)
        second, time_ms = second[firsts], time_ms[firsts]
        apart = np.diff(second)
    centi_db = to_centi_db(value_db)
    jittered = shift_ms > 0 and _is_jittered(time_ms)
    if hold_s > 1 or jittered:
        # A sample is held until the next if that is close, and otherwise for one step.
        close = apart <= 2 if jittered and hold_s == 1 else apart < _HELD_UNDER_STEPS * hold_s
        lengths = np.append(np.where(close, apart, hold_s), hold_s)
        centi_db = np.repeat(centi_db, lengths)
        held_before = np.cumsum(lengths) - lengths
        second = np.repeat(second - held_before, lengths) + np.arange(len(centi_db))
    first, stop = np.searchsorted(second, (0, DAY_S))
    grid = np.full(DAY_S, MISSING, dtype=np.int16)
    grid[second[first:stop].astype(np.intp)] = centi_db[first:stop]
    return grid


def _is_jittered(time_ms: Ints) -> bool:
    """Whether the stamps are not whole seconds apart, by a sample of them."""
    sample_ms = time_ms[:: 1 + len(time_ms) // _STAMPS_SAMPLED]
    return bool((np.diff(sample_ms) % 1000).any())


def merge(parts: Sequence[BeaconDay]) -> BeaconDay:
    """One day from several files, in any order. Equal values count once; seconds that differ become missing."""
    if len(parts) == 1:
        return parts[0]
    high = np.max([part.centi_db for part in parts], axis=0)
    low = np.min([np.where(part.centi_db == MISSING, high, part.centi_db) for part in parts], axis=0)
    conflict = high.astype(np.int32) - low > 1  # 0.01 dB may be rounding
    high[conflict] = MISSING
    return BeaconDay(high, max(part.step_s for part in parts), int(conflict.sum()))
