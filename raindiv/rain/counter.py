"""Rain that is logged as a running total."""

import numpy as np

from raindiv.arrays import DAY_S, Bools, Floats, commonest
from raindiv.rain.checks import most_rain_mm


def looks_like_counter(value: Floats, wall_s: Floats, named_so: bool) -> bool:
    """Whether values accumulate.

    Depths fall as often as they rise; a counter holds its value, and falls only at resets.
    """
    known = value >= 0
    value, wall_s = value[known], wall_s[known]
    change = np.diff(value)
    rises, falls = int(np.count_nonzero(change > 0)), change < 0
    held = int(np.count_nonzero((change == 0) & (value[1:] > 0)))
    if named_so or not rises:
        # A value that never moves is a counter in dry weather if it is too large for a stuck depth or a tip.
        return named_so or bool(held >= 3 and not falls.any() and value[0] > 2)
    if not falls.any():
        return bool(rises >= 4 or (held >= 6 and held > rises))
    if value.min() > 0 and np.median(np.abs(change)) < 0.02 * np.median(value) and np.median(value) > 5:
        return True
    unscheduled = np.count_nonzero(falls & ~_at_reset_time(wall_s, falls))
    return bool(unscheduled <= 0.25 * rises and (held >= max(6, rises) or rises >= 10 * falls.sum() + 10))


def increments_mm(total_mm: Floats, wall_s: Floats, time_s: Floats, doubts: list[str]) -> Floats:
    """The rain since the previous believed reading; NaN for the first reading and for corrupt ones."""
    depth_mm = np.full(len(total_mm), np.nan)
    if len(total_mm) < 2:
        return depth_mm
    good = np.flatnonzero(~_corrupt(total_mm, wall_s, time_s))
    if len(good) < len(total_mm):
        doubts.append(
            f"{len(total_mm) - len(good):,} counter readings are out of line with both neighbours and are left out"
        )
    total, change = total_mm[good], np.diff(total_mm[good])
    emptied = (change < 0) & (total[1:] <= total[:-1] / 2)
    scheduled = _at_reset_time(wall_s[good], emptied)
    # A counter that resets daily has done so even when the new day's rain hides the fall.
    daily = np.count_nonzero(scheduled & emptied) > np.count_nonzero(scheduled & (change == 0) & (total[1:] > 0))
    reset = (emptied & ((change < -1) | (total[1:] == 0))) | (scheduled & (change < 0) & (daily | emptied))
    # A large fall that is no reset is a gauge that was part emptied: counting goes on from the new value.
    rebased = (change < -5) & ~reset
    starts = np.flatnonzero(np.append(True, reset | rebased))
    for start, stop in zip(starts, [*starts[1:], len(total)], strict=True):
        # Through a small dip the highest reading so far stands, so the way back up is not rain.
        depth_mm[good[start + 1 : stop]] = np.diff(np.maximum.accumulate(total[start:stop]))
        if start:
            depth_mm[good[start]] = total[start] if reset[start - 1] else np.nan
    return np.round(depth_mm, 6)


def _corrupt(total_mm: Floats, wall_s: Floats, time_s: Floats) -> Bools:
    """Single readings that leave the line of their neighbours and come back to it."""
    before, here, after = total_mm[:-2], total_mm[1:-1], total_mm[2:]
    scheduled = _at_reset_time(wall_s, np.diff(total_mm) < 0)
    impossible = np.diff(total_mm) > most_rain_mm(np.diff(time_s))
    high = (here > after) & (here > before) & (impossible[:-1] | ((after >= before) & ~scheduled[1:]))
    low = (here < before) & (after >= before) & ~scheduled[:-1]
    # Beside a spike, the good reading looks like a dip, and the other way round: blame the one that is further out.
    out = np.where(high | low, np.minimum(np.abs(here - before), np.abs(here - after)), 0)
    padded = np.pad(out, 1)
    corrupt = (out > 0) & (out >= padded[:-2]) & (out >= padded[2:])
    return np.concatenate(([False], corrupt, impossible[-1:]))


def _at_reset_time(wall_s: Floats, falls: Bools) -> Bools:
    """Which intervals hold the counter's daily reset: at midnight, or at the hour when most of its falls end."""
    hour_s = 0
    if falls.sum() >= 3:
        hours = (wall_s[1:][falls] % DAY_S // 3600).astype(int)
        if np.mean(hours == commonest(hours)) > 0.5:
            hour_s = commonest(hours) * 3600
    # The first reading of the new day is stamped on the hour by some loggers, and one step later by others.
    day, day_before = np.floor((wall_s - hour_s) / DAY_S), np.floor((wall_s - hour_s - 1) / DAY_S)
    return np.asarray(day[1:] > day_before[:-1])
