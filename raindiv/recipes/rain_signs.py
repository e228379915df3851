"""Signs in a gauge's values that they are totals, and not each row's own rain.

Each gives evidence that is borne out where it is sure, and that has a text where it is only likely.
"""

from itertools import accumulate, islice

import numpy as np

from raindiv.quantities.arrays import DAY_S, Floats, quantile, runs
from raindiv.rain import rolling
from raindiv.rain.counter import Due
from raindiv.readers.gauge import GaugeRows
from raindiv.recipes import resets
from raindiv.recipes.trial import Evidence, Fit

_USUAL_WINDOWS_S = (DAY_S, 43_200, 21_600, 10_800, 3600, 600)  # the longest first: its sum is one of sums too
_LEAST_CLIMBS, _LEAST_HELD = 4, 6  # rows in which a total rises, or stays above zero; depths seldom do for so long
_FEW_FALLS = 8  # some of so few may share a schedule by chance, so all must
_RESETS_A_RISE = 0.25  # depths fall about as often as they rise
_ECHO_SIZES = 3  # distinct falls that each repeat an earlier rise; a block or a triangle of rain has one by chance
_ECHO_ERROR = 0.1  # of the falls: what rounding may leave unexplained
_SPELLS_TRIED = 40
_ONE_TIP = 0.3  # the most that one is in mm, with the usual buckets


def climb(value: Floats, wall_s: Floats, schedule: str | None) -> Evidence:
    """A counter holds its value or climbs, and falls only at resets. Where that is only likely, the text says why."""
    change, is_wet = np.diff(value), value[:-1] > 0
    rises, holds, fell = np.sum(change > 0), np.sum((change == 0) & is_wet), change < 0
    if not rises:
        is_large = holds >= 3 and not fell.any() and value[0] > 2  # for a stuck depth, or a tip
        return Evidence(Fit.BORNE_OUT, f"it stays at {value[0]:g}") if is_large else Evidence()
    middle = quantile(value, 0.5)
    if value.min() > 0 and middle > 5 and quantile(np.abs(change), 0.5) < 0.02 * middle:
        return Evidence(Fit.BORNE_OUT, "it moves little about a large total")
    climbs = np.sum((change > 0) & is_wet)
    found = resets.find_schedule(value, wall_s)[0] if climbs and not schedule else "daily"
    unscheduled = fell & ~Due.of(schedule or found, wall_s).either
    if unscheduled.any() and not schedule and fell.sum() < _FEW_FALLS:
        unscheduled = fell & ~Due.of("daily", wall_s).either
    text = f"it rises {rises} times and holds {holds} times, with {unscheduled.sum()} falls off any schedule"
    if not fell.any():
        is_sure = rises >= _LEAST_CLIMBS or holds >= max(_LEAST_HELD, rises + 1)
    else:
        is_steady = holds >= max(_LEAST_HELD, rises) or rises >= 10 * fell.sum() + 10
        keeps_to_it = holds and climbs >= max(2 * _LEAST_CLIMBS, 10 * unscheduled.sum())
        is_sure = keeps_to_it or (is_steady and unscheduled.sum() <= _RESETS_A_RISE * rises)
    if is_sure:
        return Evidence(Fit.BORNE_OUT, text)
    emptied = np.sum(unscheduled & (value[1:] <= value[:-1] / 2))
    if emptied:
        fit = Fit.REFUTED if emptied > 1 + _RESETS_A_RISE / 2 * rises else Fit.ODD if not holds else Fit.POSSIBLE
        return Evidence(fit, text if fit < Fit.POSSIBLE else "")
    return Evidence(text=text if climbs >= _LEAST_CLIMBS and not unscheduled.any() else "")


def is_drizzle(value: Floats) -> bool:
    """Every wet row holds the same, and no more than a tip."""
    return len(np.unique(value[value > 0])) == 1 and bool(value.max() <= _ONE_TIP)


def held(value: Floats, step_s: int) -> Evidence:
    """One depth may stand for an hour in drizzle, but most of a record's rain is not of that kind."""
    starts, stops = runs((np.diff(value) == 0) & (value[1:] > 0))
    long = stops - starts >= max(12, 3600 / step_s if step_s else np.inf)
    depths, rows = value[starts[long]], (stops - starts)[long]
    if 2 * rows.sum() <= np.sum(value > 0) or (value.min() == 0 and depths.max() <= _ONE_TIP):
        return Evidence()
    return Evidence(text=f"it holds {depths[0]:g} for {rows[0]} rows, as a total does")


def echo(rows: GaugeRows, overlap_s: int, is_declared: bool) -> tuple[int, Evidence]:
    """In a rolling sum each rise comes back as a fall, one window later. Gives that window, or 0.

    `overlap_s` is the window that the name hints at, or that the file's bounds declare.
    """
    step_s = rows.own_step_s
    overlaps = f"it covers {overlap_s} s but comes every {step_s} s, so its rows overlap"
    if overlap_s and is_declared:
        return overlap_s, Evidence(Fit.BORNE_OUT, overlaps)
    spells = [rows.value[at] for at in islice(rolling.wet_spells(rows.value, rows.time_s, step_s), _SPELLS_TRIED)]
    drops = [float((np.maximum.accumulate(spell) - spell).max()) for spell in spells]
    sinking = [spell for spell, drop in zip(spells, drops, strict=True) if drop > spell.max() / 4]
    falls = {round(fall, 6) for spell in sinking for fall in np.diff(spell).tolist() if fall < 0}

    def echoes(window_s: int) -> bool:
        below_zero = (-rolling.unrolled(spell, window_s // step_s).clip(max=0).sum() for spell in sinking)
        return window_s % step_s == 0 and all(so_far <= _ECHO_ERROR * sum(drops) for so_far in accumulate(below_zero))

    if overlap_s and echoes(overlap_s) and (sinking or overlap_s < DAY_S):  # a day's sum may be a daily counter
        return overlap_s, Evidence(Fit.BORNE_OUT, overlaps)
    for window_s in _USUAL_WINDOWS_S if max(len(falls), len(sinking)) >= _ECHO_SIZES else ():
        if window_s >= 4 * step_s and echoes(window_s):
            text = f"each fall repeats a rise of {window_s} s before, so its rows overlap"
            return window_s, Evidence(Fit.BORNE_OUT if len(falls) >= _ECHO_SIZES else Fit.POSSIBLE, text)
    return overlap_s, Evidence(text=f"its name speaks of {overlap_s} s" if overlap_s else "")
