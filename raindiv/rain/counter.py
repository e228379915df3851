"""Rain that is logged as a running total.

`increments_mm` first leaves out the readings that are corrupt (`_out_of_line`), and then tells each fall of the rest
as a reset, an overflow or a weighing gauge's noise (`_rises_mm`). The rules are raindiv's own.
"""

from typing import NamedTuple

import numpy as np

from raindiv.campaign.reset_schedule import reset_times_s
from raindiv.quantities.arrays import Bools, Floats, quantile
from raindiv.rain.checks import most_rain_mm
from raindiv.rain.series import LATE_STEPS

_DIP_MM = 0.5  # warmth and wind move a weighing gauge by less, and the way back up from such a dip is not rain
_LEAST_EMPTIED_MM = 1.0  # a smaller fall that does not reach zero is no reset, unless one is due
_PART_EMPTIED_MM = 5.0  # after a larger fall that is no reset, counting goes on from the new value
_NOISY_SHARE = 0.05  # of the intervals: a counter that falls more often is a weighing gauge
_LONGEST_BAD_RUN = 12  # readings that may be out of line together
_LONGEST_DROP_OUT = 5000  # readings for which a counter may read low, if it then comes back in one impossible leap
_LIKE_THE_RAIN = 3  # times the rises around it: the most that one interval is believed to hold
_LEAP = 0.75  # of a fall: a corrupt reading makes up for so much of it in one step
_JITTER_S = 10  # a stamp so near a whole minute stands for it
_SUNK_SHARE = 0.25  # of the rain: a counter that sinks by 1 mm more than this may be a rolling sum
_BACK_WITHIN = 0.25  # of a drop-out's depth: the most that the counter may have gained when it comes back


class Due(NamedTuple):
    """The intervals between readings in which a scheduled reset may show.

    Where a reading is taken at the very moment of a reset, some loggers write the new total and others the old.
    """

    ending_on_it: Bools
    starting_on_it: Bools

    @classmethod
    def of(cls, schedule: str, wall_s: Floats) -> "Due":
        """For a `counter_reset`, and the readings' stamps on the logger's own clock."""
        minute_s = np.rint(wall_s / 60) * 60
        is_slow = len(wall_s) > 1 and quantile(np.diff(wall_s), 0.5) >= 60 - _JITTER_S
        wall_s = np.where(is_slow & (np.abs(wall_s - minute_s) <= _JITTER_S), minute_s, wall_s)
        due_s = reset_times_s(schedule, wall_s.min(), wall_s.max())
        return cls(
            ending_on_it=np.diff(due_s.searchsorted(wall_s, "right")) != 0,
            starting_on_it=np.diff(due_s.searchsorted(wall_s, "left")) != 0,
        )

    @property
    def either(self) -> Bools:
        """The intervals in which a reset may show, whichever total the logger writes."""
        return self.ending_on_it | self.starting_on_it

    def usual(self, fell: Bools) -> Bools:
        """The intervals in which this logger shows its resets."""
        shows_the_new = np.sum(self.ending_on_it & fell) > np.sum(self.starting_on_it & fell)
        return self.ending_on_it if shows_the_new else self.starting_on_it

    def without_a_fall(self, total: Floats) -> Bools:
        """The usual intervals in which a total above zero did not fall, nor did it a reading sooner or later."""
        fell = np.diff(total) < 0
        seen = np.pad(fell & self.either, 1)
        return np.asarray(self.usual(fell) & (total[:-1] > 0) & ~(seen[:-2] | seen[1:-1] | seen[2:]))


def increments_mm(
    total_mm: Floats, wall_s: Floats, time_s: Floats, schedule: str, top_mm: float, doubts: list[str]
) -> Floats:
    """The rain since the previous believed reading; NaN for the first reading and for corrupt ones.

    `schedule` is as for `counter_reset`. `top_mm` is the total at which the register overflows, or 0.
    """
    depth_mm = np.full(len(total_mm), np.nan)
    if len(total_mm) < 2:
        return depth_mm
    good = ~_out_of_line(total_mm, time_s, Due.of(schedule, wall_s).either)
    if np.count_nonzero(good) > 1:
        depth_mm[good] = _rises_mm(total_mm[good], wall_s[good], schedule, top_mm, doubts)
    if not good.all():
        doubts.append(_left_out(total_mm, time_s, good))
    return np.round(depth_mm, 6)


def _left_out(total_mm: Floats, time_s: Floats, good: Bools) -> str:
    """Names the rain that the readings out of line would add, unless that is more than can fall."""
    text = f"{np.sum(~good):,} counter readings leave the line of the rest and are left out"
    change = np.diff(total_mm)
    beside = ~(good[1:] & good[:-1])  # the intervals next to such a reading
    if_true_mm = np.where(change < 0, total_mm[1:], change)[beside]
    if (if_true_mm > most_rain_mm(np.diff(time_s)[beside])).any():
        return text
    more_mm = if_true_mm.sum() - change[beside].sum()
    return f"{text}. If they are true and the falls are resets, {more_mm:.1f} mm more fell; add `counter_reset` then"


def _rises_mm(total_mm: Floats, wall_s: Floats, schedule: str, top_mm: float, doubts: list[str]) -> Floats:
    """As `increments_mm`, for readings that are all believed."""
    change = np.diff(total_mm)
    before_mm, after_mm = total_mm[:-1], total_mm[1:]
    due = Due.of(schedule, wall_s)
    most_mm = _LIKE_THE_RAIN * change.max(initial=0)  # that one interval is believed to hold

    # What happened in each interval. After a reset, all that the counter shows is new rain.
    on_schedule = (due.either & (change < 0)) | _hidden_resets(total_mm, wall_s, due, doubts)
    emptied = (change < 0) & (after_mm <= before_mm / 2) & ((change < -_LEAST_EMPTIED_MM) | (after_mm == 0))
    reset = on_schedule | emptied
    to_the_top_mm = top_mm - before_mm
    wrapped = emptied & ~on_schedule & (to_the_top_mm > 0) & (to_the_top_mm <= most_mm)
    rebased = (change < -_PART_EMPTIED_MM) & ~reset

    depth_mm = np.full(len(total_mm), np.nan)
    depth_mm[1:][reset] = (after_mm + np.where(wrapped, to_the_top_mm, 0))[reset]
    # From each reset or new base to the next, the rain is the counter's rises, with its noise taken out.
    starts = np.flatnonzero(np.append(True, reset | rebased))
    sunk_mm = 0.0
    for start, stop in zip(starts, [*starts[1:], len(total_mm)], strict=True):
        moves = np.diff(_followed(total_mm[start:stop]))
        depth_mm[start + 1 : stop] = np.maximum(moves, 0)
        sunk_mm -= moves[moves < 0].sum()

    if sunk_mm > _SUNK_SHARE * np.nansum(depth_mm) + 1:
        doubts.append(
            f"the counter sinks by {sunk_mm:.0f} mm in all. That is right for a gauge that evaporates; a sum over "
            'the last hours is no counter and gives too little rain, so add quantity = "rolling" and `window_s` then'
        )
    steps_s = np.diff(wall_s)
    usual_step_s = quantile(steps_s, 0.5)
    in_a_gap = on_schedule & (steps_s > LATE_STEPS * usual_step_s) & (after_mm > 0)
    if in_a_gap.any() and np.mean(steps_s == usual_step_s) > 0.5:  # rows at uneven times have no gaps
        doubts.append(
            f"{in_a_gap.sum():,} of its resets came in gaps with rain in them. What fell between the last reading and "
            "the reset is in no reading, so the total may be low"
        )
    could_be_resets = (change < 0) & ~reset & (after_mm <= most_mm)
    if could_be_resets.any() and not _is_noisy(change, due.either):
        doubts.append(
            f"{could_be_resets.sum():,} falls of the counter are too small to be sure resets. If they are resets, "
            f"up to {before_mm[could_be_resets].sum():.1f} mm more fell; add `counter_reset` then"
        )
    return depth_mm


def _hidden_resets(total_mm: Floats, wall_s: Floats, due: Due, doubts: list[str]) -> Bools:
    """The scheduled resets that new rain hides. One that failed must not count a whole period twice."""
    change, steps_s = np.diff(total_mm), np.diff(wall_s)
    unseen = due.without_a_fall(total_mm)
    if not unseen.any():
        return unseen
    hidden = unseen & (change > 0) & (steps_s > LATE_STEPS * quantile(steps_s, 0.5))  # a gap may hold any rain
    # Elsewhere the new total must be believable as one interval's rain: like the rises near it, or any heavy one.
    heavy_mm = quantile(change[change > 0], 0.9) if (change > 0).any() else 0
    for at in np.flatnonzero(unseen).tolist():
        around_mm = change[max(at - 3, 0) : at + 4].max()
        hidden[at] |= total_mm[at + 1] <= max(_LIKE_THE_RAIN * around_mm, heavy_mm) + 1e-6
    if (failed := unseen & ~hidden).any():
        doubts.append(
            f"the counter goes on through {failed.sum():,} of its scheduled resets. If it did start again there, "
            f"{total_mm[:-1][failed].sum():.1f} mm more fell; check `counter_reset`"
        )
    return np.asarray(hidden)


def _is_noisy(change: Floats, scheduled: Bools) -> bool:
    falls = np.count_nonzero((change < 0) & ~scheduled)
    return bool(falls > max(_NOISY_SHARE * len(change), 1))


def _followed(total_mm: Floats) -> Floats:
    """The highest reading so far, let down only as far as the readings sink by more than a dip."""
    level = np.maximum.accumulate(total_mm)
    if (level - total_mm).max() <= _DIP_MM:
        return level
    followed, last = [], float(total_mm[0])
    for reading in total_mm.tolist():
        last = min(max(last, reading), reading + _DIP_MM)
        followed.append(last)
    return np.array(followed)


def _out_of_line(total_mm: Floats, time_s: Floats, scheduled: Bools) -> Bools:
    """Runs of readings that leave the line of their neighbours and come back to it. Each such run holds a fall."""
    change = np.diff(total_mm)
    impossible = change > most_rain_mm(np.diff(time_s))
    noise_mm = _DIP_MM if _is_noisy(change, scheduled) else 0
    bad = np.zeros(len(total_mm), dtype=bool)
    bad[-1] = impossible[-1]
    for fall in np.flatnonzero(change < -noise_mm).tolist():
        if bad[fall] or bad[fall + 1]:
            continue
        near = impossible[max(fall - _LONGEST_BAD_RUN, 0) : fall + _LONGEST_BAD_RUN + 1].any()
        if scheduled[fall] and not near:  # a reset that is due, with no impossible rise near it
            continue
        if run := _short_run(total_mm, fall, impossible, noise_mm) or _drop_out(total_mm, fall, impossible, noise_mm):
            bad[run] = True
    return bad


def _short_run(total_mm: Floats, fall: int, impossible: Bools, noise_mm: float) -> slice | None:
    """The shortest run around a fall without which the counter goes on, each reading of it far from the rest."""
    fall_mm = total_mm[fall] - total_mm[fall + 1]
    for length in range(1, _LONGEST_BAD_RUN + 1):
        for first in range(min(fall + 1, len(total_mm) - length - 1), max(fall - length, 0), -1):
            stop = first + length
            before_mm, after_mm, run_mm = total_mm[first - 1], total_mm[stop], total_mm[first:stop]
            if after_mm < before_mm - noise_mm:  # the counter would not go on
                continue
            # Rain before or after a reset would leave the line too, but it starts from zero, or climbs in steps.
            is_like_rain = before_mm == 0 or np.diff(total_mm[first - 1 : stop + 1]).max() < _LEAP * fall_mm
            if is_like_rain and not impossible[first - 1 : stop].any():
                continue
            # Several readings must lie further off than the counter moves across them. One need only lie off at all.
            off_mm = np.maximum(before_mm - run_mm, run_mm - after_mm).min()
            across_mm = max(after_mm - before_mm, noise_mm, 1e-9)
            if off_mm > across_mm * (1 if length > 1 else 0.01):
                return slice(first, stop)
    return None


def _drop_out(total_mm: Floats, fall: int, impossible: Bools, noise_mm: float) -> slice | None:
    """A long run of low readings after a fall, from which the counter leaps back to about where it was."""
    later_mm = total_mm[fall + 1 : fall + _LONGEST_DROP_OUT]
    back = int(np.argmax(later_mm >= total_mm[fall] - noise_mm))
    if back == 0:  # it never does
        return None
    is_leap = impossible[fall + back] or np.ptp(later_mm[:back]) <= noise_mm
    allowed_mm = _BACK_WITHIN * (total_mm[fall] - later_mm[back - 1])
    came_back = allowed_mm > _DIP_MM and later_mm[back] - total_mm[fall] < allowed_mm
    return slice(fall + 1, fall + 1 + back) if is_leap and came_back else None
