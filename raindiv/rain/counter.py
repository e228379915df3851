"""Rain that is logged as a running total."""

import numpy as np

from raindiv.arrays import DAY_S, Bools, Floats, commonest
from raindiv.rain.checks import most_rain_mm

_DIP_MM = 0.5  # warmth and wind move a weighing gauge by less, and the way back up from such a dip is not rain
_LONGEST_BAD_RUN = 12  # readings that may be out of line together
_LONGEST_DROP_OUT = 5000  # readings for which a counter may read low, if it then comes back in one impossible leap
_MODULI = np.array([*2 ** np.arange(7, 25), *10 ** np.arange(2, 8)])  # the counts at which a register overflows


def looks_like_counter(value: Floats, wall_s: Floats, named_so: bool) -> bool:
    """Whether values accumulate.

    Depths fall as often as they rise; a counter holds its value, and falls only at resets.
    """
    known = value >= 0
    value, wall_s = value[known], wall_s[known]
    change = np.diff(value)
    rises, falls = int(np.count_nonzero(change > 0)), change < 0
    held = int(np.count_nonzero((change == 0) & (value[1:] > 0)))
    unscheduled = falls & ~_at_reset_time(wall_s, falls).any(axis=0)
    if named_so and np.count_nonzero(unscheduled & (value[1:] <= value[:-1] / 2)) <= 1 + 0.15 * rises:
        return True
    if not rises:
        # A value that never moves is a counter in dry weather if it is too large for a stuck depth or a tip.
        return bool(held >= 3 and not falls.any() and value[0] > 2)
    if not falls.any():
        return bool(rises >= 4 or (held >= 6 and held > rises))
    if value.min() > 0 and np.median(np.abs(change)) < 0.02 * np.median(value) and np.median(value) > 5:
        return True
    return bool(unscheduled.sum() <= 0.25 * rises and (held >= max(6, rises) or rises >= 10 * falls.sum() + 10))


def increments_mm(total_mm: Floats, wall_s: Floats, time_s: Floats, unit_mm: float, doubts: list[str]) -> Floats:
    """The rain since the previous believed reading; NaN for the first reading and for corrupt ones.

    `unit_mm` is what a count of 1 in the file stands for.
    """
    depth_mm = np.full(len(total_mm), np.nan)
    if len(total_mm) < 2:
        return depth_mm
    good = np.flatnonzero(~_out_of_line(total_mm, wall_s, time_s))
    if len(good) < len(total_mm):
        doubts.append(f"{len(total_mm) - len(good):,} counter readings leave the line of the rest and are left out")
    total, change = total_mm[good], np.diff(total_mm[good])
    emptied = (change < 0) & (total[1:] <= total[:-1] / 2)
    daily = _daily_resets(total, wall_s[good], emptied)
    reset = daily | (emptied & ((change < -1) | (total[1:] == 0)))
    before_wrap_mm = _before_wraps_mm(total, reset & ~daily, unit_mm, doubts)
    # A large fall that is no reset is a gauge that was part emptied: counting goes on from the new value.
    rebased = (change < -5) & ~reset
    starts, sunk_mm = np.flatnonzero(np.append(True, reset | rebased)), 0.0
    for start, stop in zip(starts, [*starts[1:], len(total)], strict=True):
        moves = np.diff(_followed(total[start:stop]))
        depth_mm[good[start + 1 : stop]] = np.maximum(moves, 0)
        sunk_mm -= moves[moves < 0].sum()
        if start:
            depth_mm[good[start]] = total[start] + before_wrap_mm[start - 1] if reset[start - 1] else np.nan
    if sunk_mm > 0.25 * np.nansum(depth_mm) + 1:
        doubts.append(
            f"the counter sinks by {sunk_mm:.0f} mm in all. That is right for a gauge that evaporates; a sum over "
            "the last hours is no counter and gives too little rain, so choose another `column` then"
        )
    return np.round(depth_mm, 6)


def _followed(total_mm: Floats) -> Floats:
    """The highest reading so far, let down only as far as the readings sink by more than a dip."""
    level = np.maximum.accumulate(total_mm)
    if (level - total_mm).max() <= _DIP_MM:
        return level
    last = float(total_mm[0])
    return np.array([last := min(max(last, reading), reading + _DIP_MM) for reading in total_mm.tolist()])


def _out_of_line(total_mm: Floats, wall_s: Floats, time_s: Floats) -> Bools:
    """Runs of readings that leave the line of their neighbours and come back to it. Each such run holds a fall."""
    change = np.diff(total_mm)
    impossible = change > most_rain_mm(np.diff(time_s))
    is_noisy = np.mean(change < 0) > 0.05
    scheduled = np.logical_or(*_at_reset_time(wall_s, change < 0))
    bad = np.zeros(len(total_mm), dtype=bool)
    bad[-1] = impossible[-1]
    for fall in np.flatnonzero(change < (-_DIP_MM if is_noisy else 0)).tolist():
        if bad[fall] or bad[fall + 1]:
            continue
        near = impossible[max(fall - _LONGEST_BAD_RUN, 0) : fall + _LONGEST_BAD_RUN + 1].any()
        if (near or not scheduled[fall]) and (run := _bad_run(total_mm, fall, impossible, _DIP_MM * is_noisy)):
            bad[run] = True
    return bad


def _bad_run(total_mm: Floats, fall: int, impossible: Bools, noise_mm: float) -> slice | None:
    """The shortest run around a fall without which the counter goes on, each reading of it far from the rest."""
    for length in range(1, _LONGEST_BAD_RUN + 1):
        for first in range(min(fall + 1, len(total_mm) - length - 1), max(fall - length, 0), -1):
            low, high, run = total_mm[first - 1], total_mm[first + length], total_mm[first : first + length]
            # Rain from zero, and then a reset, would look the same.
            if high < low - noise_mm or (low == 0 and not impossible[first - 1]):
                continue
            if np.maximum(low - run, run - high).min() > max(high - low, noise_mm, 1e-9) * (1 if length > 1 else 0.01):
                return slice(first, first + length)
    later = total_mm[fall + 1 : fall + _LONGEST_DROP_OUT]
    back = int(np.argmax(later >= total_mm[fall] - noise_mm))
    is_leap = back > 0 and (impossible[fall + back] or np.ptp(later[:back]) <= noise_mm)
    came_back = later[back] - total_mm[fall] < 0.25 * (total_mm[fall] - later[back - 1]) > _DIP_MM
    return slice(fall + 1, fall + 1 + back) if is_leap and came_back else None


def _daily_resets(total_mm: Floats, wall_s: Floats, emptied: Bools) -> Bools:
    """The intervals in which the counter was reset on schedule, even where the new day's rain hides the fall."""
    change = np.diff(total_mm)
    on_the_hour, just_after = both = _at_reset_time(wall_s, emptied)
    usual = just_after if np.sum(just_after & emptied) >= np.sum(on_the_hour & emptied) else on_the_hour
    if np.sum(both.any(axis=0) & emptied) <= np.sum(usual & (change == 0) & (total_mm[1:] > 0)):
        return np.asarray(both.any(axis=0) & emptied)
    seen = both.any(axis=0) & (change < 0)
    for at in np.flatnonzero(usual & (change >= 0) & (total_mm[:-1] > 0)).tolist():
        # The new day's first reading must be like the rain around it, lest a reset that failed count a day twice.
        is_like_the_rain = total_mm[at + 1] <= 3 * change[max(at - 3, 0) : at + 4].max()
        seen[at] = is_like_the_rain and not (change[max(at - 1, 0) : at + 2] < 0).any()
    return np.asarray(seen)


def _before_wraps_mm(total_mm: Floats, falls: Bools, unit_mm: float, doubts: list[str]) -> Floats:
    """The rain from the last reading to the top of a register, if every fall comes just below one such top."""
    rises = np.diff(total_mm)
    rises = rises[rises > 0]
    if falls.any() and len(rises):
        tops_mm = np.concatenate((_MODULI * unit_mm, _MODULI * rises.min()))
        top_mm = tops_mm[tops_mm > total_mm.max() + 1e-6].min(initial=np.inf)
        if (top_mm - total_mm[:-1][falls] <= rises.max() + 1e-6).all():
            doubts.append(f"the counter is taken to wrap at {top_mm / unit_mm:g}")
            return np.where(falls, top_mm - total_mm[:-1], 0)
    return np.zeros(len(falls))


def _at_reset_time(wall_s: Floats, falls: Bools) -> Bools:
    """Which intervals hold the counter's daily reset: at midnight, or at the hour when most of its falls end.

    There are two rows, since some loggers stamp the new day's first reading on the hour, and others a step later.
    """
    hour_s = 0
    if falls.sum() >= 3:
        hours = (wall_s[1:][falls] % DAY_S // 3600).astype(int)
        if np.mean(hours == commonest(hours)) > 0.5:
            hour_s = commonest(hours) * 3600
    return np.asarray(np.diff(np.floor((wall_s - hour_s - np.array([[0], [1]])) / DAY_S)) > 0)
