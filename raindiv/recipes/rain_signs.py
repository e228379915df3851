"""Signs in a gauge's values that they are totals, and not each row's own rain.

Each sign is evidence for a total. It is borne out where it is sure, or else at most likely
(`Evidence.is_likely`). The signs and their thresholds are raindiv's own.
"""

from itertools import accumulate, islice

import numpy as np

from raindiv.quantities.arrays import DAY_S, Bools, Floats, quantile, runs
from raindiv.rain import rolling
from raindiv.rain.counter import Due
from raindiv.readers.gauge import GaugeRows
from raindiv.recipes import resets
from raindiv.recipes.trial import Evidence, Fit

_USUAL_WINDOWS_S = (DAY_S, 43_200, 21_600, 10_800, 3600, 600)  # the longest first: its sum is one of sums too
_LEAST_WINDOW_ROWS = 4  # in a window that nothing names
_LEAST_RISES = 4  # rows in which a total rises with no fall; depths seldom do for so long
_LEAST_CLIMBS = 4  # for a total that falls only on schedule to be likely
_SURE_CLIMBS = 8  # and for it to be sure
_CLIMBS_A_STRAY_FALL = 10  # the least, where a few falls are off the schedule
_RISES_A_FALL = 10  # a total that never holds its value needs so many for each fall, and so many more
_LEAST_HELD = 6  # rows in which it stays as it is, above zero
_LEAST_STILL_ROWS = 3  # the same, of a total that never moves
_MOST_STUCK_DEPTH = 2  # in the file's unit: a smaller value that never moves may be a stuck depth, or a tip
_LARGE_TOTAL = 5  # in the file's unit: depths do not stay so high and move so little
_SMALL_MOVE = 0.02  # of a large total, from one row to the next
_LONG_HOLD_ROWS = 12  # for which drizzle seldom gives the very same depth
_FEW_FALLS = 8  # some of so few may share a schedule by chance, so all must
_RESETS_A_RISE = 0.25  # the most falls off the schedule; depths fall about as often as they rise
_EMPTYINGS_A_RISE = 0.125  # more than these, and one to spare, refute a counter
_ECHO_SIZES = 3  # distinct falls that each repeat an earlier rise; a block or a triangle of rain has one by chance
_ECHO_ERROR = 0.1  # of the falls: what rounding may leave unexplained
_SPELLS_TRIED = 40  # the first wet spells, which are enough to tell
_ONE_TIP = 0.3  # the most that one is in mm, with the usual buckets


def climb(value: Floats, wall_s: Floats, schedule: str | None) -> Evidence:
    """The sign of a counter: it holds its value or climbs, and falls only at resets. This sign can refute one too.

    `wall_s` are the stamps on the logger's own clock, and `schedule` is that of the resets, if it is known.

        0 1 3 3 3 4 6 6      rises four times and never falls      borne out
        0 2 5 1 0 3 1 0      halves again and again                refuted
        0 1 3 0 0 0 0 0      was emptied once, and never held      odd
        0 1 1 3 3 3 3 3      too little to tell                    no evidence
    """
    change = np.diff(value)
    was_wet = value[:-1] > 0
    fell = change < 0
    rises = np.sum(change > 0)
    climbs = np.sum((change > 0) & was_wet)  # rises that do not start from zero
    holds = np.sum((change == 0) & was_wet)
    if not rises:
        stands_still = holds >= _LEAST_STILL_ROWS and not fell.any() and value[0] > _MOST_STUCK_DEPTH
        return Evidence(Fit.BORNE_OUT, f"it stays at {value[0]:g}") if stands_still else Evidence()
    if value.min() > 0 and _moves_little_about_a_large_total(value):
        return Evidence(Fit.BORNE_OUT, "it moves little about a large total")

    unscheduled = _unscheduled_falls(value, wall_s, schedule, has_climbs=bool(climbs))
    text = f"it rises {rises} times and holds {holds} times, with {unscheduled.sum()} falls off any schedule"
    if not fell.any():
        is_sure = rises >= _LEAST_RISES or holds >= max(_LEAST_HELD, rises + 1)
    else:
        # Either nearly all its falls are on the schedule, or it falls far more seldom than depths do.
        keeps_to_schedule = holds and climbs >= max(_SURE_CLIMBS, _CLIMBS_A_STRAY_FALL * unscheduled.sum())
        is_steady = holds >= max(_LEAST_HELD, rises) or rises >= _RISES_A_FALL * (fell.sum() + 1)
        is_sure = keeps_to_schedule or (is_steady and unscheduled.sum() <= _RESETS_A_RISE * rises)
    if is_sure:
        return Evidence(Fit.BORNE_OUT, text)

    # Depths often fall by half or more. A counter does so off its schedule only when it is emptied.
    emptied = np.sum(unscheduled & (value[1:] <= value[:-1] / 2))
    if emptied > 1 + _EMPTYINGS_A_RISE * rises:
        return Evidence(Fit.REFUTED, text)
    if emptied and not holds:
        return Evidence(Fit.ODD, text)
    is_likely = climbs >= _LEAST_CLIMBS and not unscheduled.any()
    return Evidence(Fit.POSSIBLE, text) if is_likely else Evidence()


def _moves_little_about_a_large_total(value: Floats) -> bool:
    median = quantile(value, 0.5)
    return median > _LARGE_TOTAL and quantile(np.abs(np.diff(value)), 0.5) < _SMALL_MOVE * median


def _unscheduled_falls(value: Floats, wall_s: Floats, schedule: str | None, has_climbs: bool) -> Bools:
    """The intervals in which the value falls with no reset due: by the known schedule, or else by the likeliest.

    With too little to find one by, resets are taken to be due at midnight.
    """
    fell = np.diff(value) < 0

    def falls_off(schedule: str) -> Bools:
        return fell & ~Due.of(schedule, wall_s).either

    if schedule:
        return falls_off(schedule)
    if not has_climbs:
        return falls_off("daily")
    likeliest, _ = resets.find_schedule(value, wall_s)
    unscheduled = falls_off(likeliest)
    could_be_chance = unscheduled.any() and fell.sum() < _FEW_FALLS
    return falls_off("daily") if could_be_chance else unscheduled


def is_drizzle(value: Floats) -> bool:
    """Every wet row holds the same, and no more than a tip."""
    return len(np.unique(value[value > 0])) == 1 and bool(value.max() <= _ONE_TIP)


def held(value: Floats, step_s: int) -> Evidence:
    """A likely sign of any total: most of the wet rows lie in runs of one value that last an hour or more.

    One depth may stand for an hour in drizzle, but most of a record's rain is not of that kind.
    """
    starts, stops = runs((np.diff(value) == 0) & (value[1:] > 0))
    rows_an_hour = 3600 / step_s if step_s else np.inf
    is_long = stops - starts >= max(_LONG_HOLD_ROWS, rows_an_hour)
    held_values = value[starts[is_long]]
    held_rows = (stops - starts)[is_long]
    if 2 * held_rows.sum() <= np.sum(value > 0):
        return Evidence()
    if value.min() == 0 and held_values.max() <= _ONE_TIP:  # one tip in each row
        return Evidence()
    return Evidence(Fit.POSSIBLE, f"it holds {held_values[0]:g} for {held_rows[0]} rows, as a total does")


def echo(rows: GaugeRows, overlap_s: int, is_declared: bool) -> tuple[int, Evidence]:
    """The sign of a rolling sum: each rise comes back as a fall, one window later. Gives that window too, or 0.

    `overlap_s` is the window that the name hints at, or with `is_declared` the one that the file's bounds give.
    """
    step_s = rows.own_step_s
    overlaps = Evidence(Fit.BORNE_OUT, f"it covers {overlap_s} s but comes every {step_s} s, so its rows overlap")
    if overlap_s and is_declared:
        return overlap_s, overlaps

    # Only a wet spell that sinks by over a quarter of its peak can show an echo.
    spells = [rows.value[at] for at in islice(rolling.wet_spells(rows.value, rows.time_s, step_s), _SPELLS_TRIED)]
    drops = [float((np.maximum.accumulate(spell) - spell).max()) for spell in spells]
    sinking = [spell for spell, drop in zip(spells, drops, strict=True) if drop > spell.max() / 4]
    fall_sizes = {round(fall, 6) for spell in sinking for fall in np.diff(spell).tolist() if fall < 0}

    def echoes(window_s: int) -> bool:
        """Taken apart by a wrong window, the sums give rain below zero."""
        if window_s % step_s:
            return False
        below_zero = (-rolling.unrolled(spell, window_s // step_s).clip(max=0).sum() for spell in sinking)
        return all(so_far <= _ECHO_ERROR * sum(drops) for so_far in accumulate(below_zero))

    if overlap_s and echoes(overlap_s) and (sinking or overlap_s < DAY_S):  # a day's sum may be a daily counter
        return overlap_s, overlaps
    if max(len(fall_sizes), len(sinking)) >= _ECHO_SIZES:
        for window_s in _USUAL_WINDOWS_S:
            if window_s >= _LEAST_WINDOW_ROWS * step_s and echoes(window_s):
                fit = Fit.BORNE_OUT if len(fall_sizes) >= _ECHO_SIZES else Fit.POSSIBLE
                return window_s, Evidence(fit, f"each fall repeats a rise of {window_s} s before, so its rows overlap")
    if overlap_s:
        return overlap_s, Evidence(Fit.POSSIBLE, f"its name speaks of {overlap_s} s")
    return 0, Evidence()
