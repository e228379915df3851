"""When a counter starts again, as its own record shows: on a schedule, or at the top of its register."""

from collections.abc import Iterator

import numpy as np

from raindiv.campaign.reset_schedule import NAMED, UNSCHEDULED
from raindiv.campaign.schema import Gauge
from raindiv.quantities.arrays import DAY_S, Bools, Floats, commonest, quantile
from raindiv.rain.counter import Due
from raindiv.readers.gauge import GaugeRows
from raindiv.recipes.trial import Proposal

_PERIODS_S = (DAY_S, 43_200, 21_600, 10_800, 3600, 1800, 900, 600)
_LEAST_ROWS = 4  # in a period: with fewer, most falls of any record are on the schedule
_LEAST_FOR_ANY_PERIOD = 6  # falls: fewer may share a period by chance
_FALLS_TRIED = 200
_NOISE = 0.02  # of the total: a smaller fall is a weighing gauge's noise
_ON_SCHEDULE = 0.6  # the least share of the falls that a schedule must explain
_REGISTERS = np.array([*2 ** np.arange(7, 25), *10 ** np.arange(2, 8)])  # the counts at which one overflows
_BY_CHANCE = 0.05  # how likely it may be that plain resets all came so near a register's top


def falls_of(total: Floats) -> Bools:
    return np.asarray(np.diff(total) < -_NOISE * total[:-1])


def find_schedule(total: Floats, wall_s: Floats) -> tuple[str, str]:
    """The `counter_reset` that explains most falls and is least often missed, and what it rests on."""
    fell, best, best_score = falls_of(total), (UNSCHEDULED, "its falls keep to no schedule"), 0
    if fell.sum() >= _LEAST_FOR_ANY_PERIOD and not np.ptp(
        total[:-1][fell]
    ):  # rain never gives the same total each time
        return best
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
    starts_s, ends_s = (
        np.rint(stamps[fell][:_FALLS_TRIED] / 60).astype(int) * 60 for stamps in (wall_s[:-1], wall_s[1:])
    )
    step_s = quantile(np.diff(wall_s), 0.5)
    for period_s in (period_s for period_s in _PERIODS_S if period_s >= _LEAST_ROWS * step_s):
        start_s, end_s = commonest(starts_s % period_s), commonest(ends_s % period_s)
        phases_s = (0, end_s // 3600 * 3600, end_s, start_s)  # the roundest first
        shares = [np.mean((phase_s - starts_s) % period_s <= ends_s - starts_s) for phase_s in phases_s]
        if max(shares) >= _ON_SCHEDULE:
            yield _written(period_s, phases_s[int(np.argmax(shares))])
    period_s = int(np.gcd.reduce(np.diff(starts_s))) if len(starts_s) >= _LEAST_FOR_ANY_PERIOD else 0
    if period_s >= _LEAST_ROWS * step_s > 0:  # any other, if every fall keeps to it
        yield f"every {period_s // 60} min from {str(np.datetime64(int(starts_s[0]), 's'))[:16].replace('T', ' ')}"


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


def propose_resets(proposal: Proposal[Gauge], rows: GaugeRows) -> None:
    known = rows.value >= 0
    total = rows.value[known]
    if not proposal.is_given("counter_reset"):
        schedule, ground = find_schedule(total, rows.wall_s[known])
        proposal.settle("assumed" if schedule == UNSCHEDULED else "inferred", ground, counter_reset=schedule)
    if proposal.is_given("counter_wraps_at"):
        return
    rises, before = np.diff(total)[np.diff(total) > 0], total[:-1][falls_of(total)]
    top = _top(total, before, rises) if proposal.recipe.counter_reset == UNSCHEDULED else 0
    is_from_zero = bool(top) and total[1:][falls_of(total)].max() <= rises.max() + 1e-6  # or it was only emptied
    top = top if is_from_zero else 0
    is_of_bits = top in _REGISTERS and top % 5 and not (total % 1).any()  # as the file has it, and not only in tips
    if top and (is_of_bits or (rises.max() / top) ** len(before) <= _BY_CHANCE):
        proposal.settle("inferred", f"its {len(before)} falls all begin just below that", counter_wraps_at=top)
        proposal.notes.append(
            f"the counter is taken to wrap at {top:g}, which adds {np.sum(top - before):.3g} in its own unit; "
            "if it is emptied there, add counter_wraps_at = 0"
        )
        return
    proposal.settle("assumed", "no wrap shows", counter_wraps_at=0)
    if top:
        proposal.notes.append(
            f"the counter's falls are taken as resets. If it wraps, {np.sum(top - before):.3g} more in its own unit "
            f"fell; add counter_wraps_at = {top:g} then"
        )


def _top(total: Floats, before: Floats, rises: Floats) -> float:
    """The top of a register, if all the values from `before` a fall lie just below one; else 0."""
    if not len(before) or not len(rises):
        return 0
    tops = np.concatenate((_REGISTERS, _REGISTERS * round(rises.min(), 6)))  # in the file's unit, or in tips
    top = float(tops[tops > total.max() + 1e-6].min(initial=np.inf))
    return round(top, 6) if (top - before <= rises.max() + 1e-6).all() else 0
