"""When a counter starts again, as its own record shows: on a schedule, or at the top of its register.

The rules are raindiv's own.
"""

from collections.abc import Iterator

import numpy as np

from raindiv.campaign.reset_schedule import NAMED, UNSCHEDULED
from raindiv.campaign.schema import Gauge
from raindiv.quantities.arrays import DAY_S, Bools, Floats, commonest, quantile
from raindiv.rain.counter import Due
from raindiv.readers.gauge import GaugeRows
from raindiv.recipes.trial import Proposal

_PERIODS_S = (DAY_S, 43_200, 21_600, 10_800, 3600, 1800, 900, 600)  # the usual ones, from the longest
_LEAST_ROWS = 4  # in a period: with fewer, most falls of any record are on the schedule
_LEAST_FOR_ANY_PERIOD = 6  # falls: fewer may share a period by chance
_FALLS_TRIED = 200  # the first ones, which are enough to point to a schedule
_NOISE = 0.02  # of the total: a smaller fall is a weighing gauge's noise
_ON_SCHEDULE = 0.6  # the least share of the falls that a schedule must explain
_POWERS_OF_TWO = 2 ** np.arange(7, 25)
_REGISTERS = np.array([*_POWERS_OF_TWO, *10 ** np.arange(2, 8)])  # the counts at which one overflows
_BY_CHANCE = 0.05  # how likely it may be that plain resets all came so near a register's top
_ROUNDING = 1e-6  # in the file's unit


def _falls(total: Floats) -> Bools:
    return np.asarray(np.diff(total) < -_NOISE * total[:-1])


def find_schedule(total: Floats, wall_s: Floats) -> tuple[str, str]:
    """The `counter_reset` that explains most falls and is least often missed, and what it rests on."""
    fell = _falls(total)
    best = UNSCHEDULED, "its falls keep to no schedule"
    # Rain never gives the same total in each period, so such falls come at a level and not at a time.
    if fell.sum() >= _LEAST_FOR_ANY_PERIOD and np.ptp(total[:-1][fell]) == 0:
        return best
    best_score = 0
    for schedule in _candidates(wall_s, fell):
        due = Due.of(schedule, wall_s)
        seen = int(np.sum(due.usual(fell) & fell))
        missed = int(np.sum(due.without_a_fall(total) & (np.diff(total) == 0)))
        least_seen = 1 if schedule == "daily" else 2  # one fall at any other time may be a visit
        if seen >= max(least_seen, _ON_SCHEDULE * fell.sum(), 2 * missed) and seen - missed > best_score:
            best = schedule, f"{seen} of its {fell.sum()} falls come then"
            best_score = seen - missed
    return best


def _candidates(wall_s: Floats, fell: Bools) -> Iterator[str]:
    """For each period, from the longest, the schedule that most falls point to."""
    if not fell.any():
        return
    # Each fall came between two readings, whose stamps are taken to the minute.
    starts_s = np.rint(wall_s[:-1][fell][:_FALLS_TRIED] / 60).astype(int) * 60
    ends_s = np.rint(wall_s[1:][fell][:_FALLS_TRIED] / 60).astype(int) * 60
    shortest_period_s = _LEAST_ROWS * quantile(np.diff(wall_s), 0.5)
    for period_s in (period_s for period_s in _PERIODS_S if period_s >= shortest_period_s):
        start_s, end_s = commonest(starts_s % period_s), commonest(ends_s % period_s)
        phases_s = (0, end_s // 3600 * 3600, end_s, start_s)  # the roundest first
        # The share of the falls that have a reset between their two readings.
        shares = [np.mean((phase_s - starts_s) % period_s <= ends_s - starts_s) for phase_s in phases_s]
        if max(shares) >= _ON_SCHEDULE:
            yield _written(period_s, phases_s[int(np.argmax(shares))])
    if len(starts_s) >= _LEAST_FOR_ANY_PERIOD:  # any other period, if every fall keeps to it
        period_s = int(np.gcd.reduce(np.diff(starts_s)))
        if period_s >= shortest_period_s > 0:
            first = np.datetime64(int(starts_s[0]), "s").astype("datetime64[m]")
            yield f"every {period_s // 60} min from {str(first).replace('T', ' ')}"


def _written(period_s: int, phase_s: int) -> str:
    """A schedule in its plainest spelling: a name, a time of day or a cron line.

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


def propose_resets(proposal: Proposal[Gauge], rows: GaugeRows) -> None:
    """Settle a counter's `counter_reset` and `counter_wraps_at`."""
    known = rows.value >= 0
    total = rows.value[known]
    if not proposal.is_given("counter_reset"):
        schedule, ground = find_schedule(total, rows.wall_s[known])
        proposal.settle("assumed" if schedule == UNSCHEDULED else "inferred", ground, counter_reset=schedule)
    if not proposal.is_given("counter_wraps_at"):
        _propose_wrap(proposal, total)


def _propose_wrap(proposal: Proposal[Gauge], total: Floats) -> None:
    """Falls that keep to no schedule may be overflows. They are taken so if chance would hardly put them there."""
    change, fell = np.diff(total), _falls(total)
    rises = change[change > 0]
    before_falls = total[:-1][fell]
    top = _register_top(total, fell, rises) if proposal.recipe.counter_reset == UNSCHEDULED else 0
    if not top:
        proposal.settle("assumed", "no wrap shows", counter_wraps_at=0)
        return

    is_power_of_two = top in _POWERS_OF_TWO  # as the file has it, and not only in tips
    counts_in_bits = is_power_of_two and not (total % 1).any()
    chance = (rises.max() / top) ** len(before_falls)  # that each fall should begin within one rise of the top
    up_to_the_top = np.sum(top - before_falls)
    if counts_in_bits or chance <= _BY_CHANCE:
        proposal.settle("inferred", f"its {len(before_falls)} falls all begin just below that", counter_wraps_at=top)
        proposal.notes.append(
            f"the counter is taken to wrap at {top:g}, which adds {up_to_the_top:.3g} in its own unit; "
            "if it is emptied there, add counter_wraps_at = 0"
        )
    else:
        proposal.settle("assumed", "no wrap shows", counter_wraps_at=0)
        proposal.notes.append(
            f"the counter's falls are taken as resets. If it wraps, {up_to_the_top:.3g} more in its own unit "
            f"fell; add counter_wraps_at = {top:g} then"
        )


def _register_top(total: Floats, fell: Bools, rises: Floats) -> float:
    """The top of a register, if every fall begins within one rise of it and ends within one rise of zero; else 0."""
    if not fell.any() or not len(rises):
        return 0
    tops = np.concatenate((_REGISTERS, _REGISTERS * round(rises.min(), 6)))  # in the file's unit, or in tips
    top = float(tops[tops > total.max() + _ROUNDING].min(initial=np.inf))
    largest_rise = rises.max() + _ROUNDING
    begin_at_the_top = (top - total[:-1][fell] <= largest_rise).all()
    end_at_zero = total[1:][fell].max() <= largest_rise
    return round(top, 6) if begin_at_the_top and end_at_zero else 0
