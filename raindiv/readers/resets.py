"""When a counter starts again, as its own record shows: on a schedule, or at the top of its register."""

from collections.abc import Iterator

import numpy as np

from raindiv.arrays import DAY_S, Bools, Floats, commonest, quantile
from raindiv.campaign.reset_schedule import NAMED, UNSCHEDULED
from raindiv.rain.counter import Due

_PERIODS_S = (DAY_S, 43_200, 21_600, 10_800, 3600, 1800, 900, 600)
_LEAST_ROWS = 4  # in a period: with fewer, most falls of any record are on the schedule
_NOISE = 0.02  # of the total: a smaller fall is a weighing gauge's noise
_ON_SCHEDULE = 0.6  # the least share of the falls that a schedule must explain
_REGISTERS = np.array([*2 ** np.arange(7, 25), *10 ** np.arange(2, 8)])  # the counts at which one overflows
_BY_CHANCE = 0.1  # how likely it may be that plain resets all came so near a register's top


def falls_of(total: Floats) -> Bools:
    return np.asarray(np.diff(total) < -_NOISE * total[:-1])


def find_schedule(total: Floats, wall_s: Floats) -> tuple[str, str]:
    """The `counter_reset` that explains most falls and is least often missed, and what it rests on."""
    fell, best, best_score = falls_of(total), (UNSCHEDULED, "its falls keep to no schedule"), 0
    for schedule in _candidates(wall_s, fell):
        due = Due.of(schedule, wall_s)
        seen = int(np.sum(due.usual(fell) & fell))
        missed = int(np.sum(due.without_a_fall(total) & (np.diff(total) == 0)))
        least = 1 if schedule == "daily" else 2  # one fall at any other time may be a visit
        if seen >= max(least, _ON_SCHEDULE * fell.sum(), 2 * missed) and seen - missed > best_score:
            best, best_score = (schedule, f"{seen} of its {fell.sum()} falls come then"), seen - missed
    return best


def _candidates(wall_s: Floats, fell: Bools) -> Iterator[str]:
    """For each period, from the longest, the schedule that most falls point to."""
    if not fell.any():
        return
    starts_s, ends_s = (np.rint(stamps[fell] / 60).astype(int) * 60 for stamps in (wall_s[:-1], wall_s[1:]))
    step_s = quantile(np.diff(wall_s), 0.5)
    for period_s in (period_s for period_s in _PERIODS_S if period_s >= _LEAST_ROWS * step_s):
        start_s, end_s = commonest(starts_s % period_s), commonest(ends_s % period_s)
        phases_s = (0, end_s // 3600 * 3600, end_s, start_s)  # the roundest first
        shares = [np.mean((phase_s - starts_s) % period_s <= ends_s - starts_s) for phase_s in phases_s]
        if max(shares) >= _ON_SCHEDULE:
            yield _written(period_s, phases_s[int(np.argmax(shares))])


def _written(period_s: int, phase_s: int) -> str:
    """
    >>> _written(DAY_S, 0), _written(DAY_S, 32_400), _written(21_600, 3900), _written(900, 0)
    ('daily', '09:00', '5 1,7,13,19 * * *', '0,15,30,45 * * * *')
    """
    hour, minute = divmod(phase_s // 60, 60)
    if period_s == DAY_S and phase_s:
        return f"{hour:02}:{minute:02}"
    minutes = ",".join(map(str, range(minute, 60, period_s // 60)))
    hours = "*" if period_s <= 3600 else ",".join(map(str, range(hour, 24, period_s // 3600)))
    line = f"{minutes} {hours} * * *"
    return next((name for name, named in NAMED.items() if named == line), line)


def find_top(total: Floats) -> tuple[float, bool]:
    """The value just below which all falls begin, or 0; and whether chance cannot explain that."""
    rises, before = np.diff(total), total[:-1][falls_of(total)]
    rises = rises[rises > 0]
    if not len(before) or not len(rises):
        return 0, False
    tops = np.concatenate((_REGISTERS, _REGISTERS * round(rises.min(), 6)))  # in the file's unit, or in tips
    top = float(tops[tops > total.max() + 1e-6].min(initial=np.inf))
    if (top - before > rises.max() + 1e-6).any():
        return 0, False
    return round(top, 6), bool((rises.max() / top) ** len(before) <= _BY_CHANCE)


def looks_like_counter(value: Floats, wall_s: Floats, named_so: bool) -> bool:
    """Whether values accumulate.

    Depths fall as often as they rise; a counter holds its value, and falls only at resets.
    """
    known = value >= 0
    value, wall_s = value[known], wall_s[known]
    if len(value) < 2:
        return named_so
    change = np.diff(value)
    rises, falls = int(np.count_nonzero(change > 0)), change < 0
    held = int(np.count_nonzero((change == 0) & (value[1:] > 0)))
    schedule = find_schedule(value, wall_s)[0] if rises > falls.sum() + 1 else "daily"
    unscheduled = falls & ~Due.of(schedule, wall_s).either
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
