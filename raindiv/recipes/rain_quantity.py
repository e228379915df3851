"""Whether a gauge's column is a depth, a rate, a counter or a rolling sum."""

from itertools import islice

import numpy as np

from raindiv.arrays import DAY_S, Floats, quantile, runs
from raindiv.rain import rolling
from raindiv.rain.counter import Due
from raindiv.readers.gauge import GaugeRows
from raindiv.readers.readings import Account
from raindiv.recipes import resets
from raindiv.recipes.rain_unit import Amounts, Clue, unit_options
from raindiv.recipes.trial import Evidence, Fit, Option, Support
from raindiv.recipes.words import COUNTER, RATE
from raindiv.units import span_in_name_s

_USUAL_WINDOWS_S = (DAY_S, 43_200, 21_600, 10_800, 3600, 600)  # the longest first: its sum is one of sums too
_LEAST_CLIMBS, _LEAST_HELD = 4, 6  # rows in which a total rises, or stays above zero; depths seldom do for so long
_FEW_FALLS = 8  # some of so few may share a schedule by chance, so all must
_RESETS_A_RISE = 0.25  # depths fall about as often as they rise
_ECHO_SIZES = 3  # distinct falls that each repeat an earlier rise; a block or a triangle of rain has one by chance
_ECHO_ERROR = 0.1  # of the falls: what rounding may leave unexplained
_SPELLS_TRIED = 200
_ONE_TIP = 0.3  # the most that one is in mm, with the usual buckets


def quantity_options(account: Account, clues: list[Clue], rows: GaugeRows, schedule: str | None = None) -> list[Option]:
    """The names say which readings are supported. The values may show an echo, a climb or a bucket's steps."""
    known, step_s, name = rows.value >= 0, rows.own_step_s, account.column
    value, amounts = rows.value[known], Amounts(rows.value)
    span_s = account.span_s or span_in_name_s(name)
    is_of_a_day = span_s >= DAY_S or any((clue.unit.per_s or 0) >= DAY_S for clue in clues)
    rate, rate_ground = _support_for_a_rate(name, clues, amounts, step_s)
    # A rate's name may give the time that it is a mean over, and that does its sum no harm.
    overlap_s = span_s if 0 < step_s < span_s and (account.span_s or rate is Support.OFFERED) else 0
    window_s, echo = _echo(rows, overlap_s, is_declared=bool(account.span_s))
    counter = Support.HINTED if COUNTER(name) or is_of_a_day else Support.ALLOWED
    if rate > Support.USUAL:  # millimetres a day may be the total of the day so far
        rate, counter = (Support.HINTED, Support.ALLOWED) if is_of_a_day else (rate, Support.OFFERED)
    if counter is Support.HINTED:  # then a schedule need not explain every fall to be believed
        schedule = schedule or resets.find_schedule(value, rows.wall_s[known])[0]
    climb = _climb(value, rows.wall_s[known], schedule)
    depth_steps, rate_steps = _steps(clues, amounts, step_s, rate)
    if counter is Support.HINTED and climb.fit is not Fit.REFUTED:  # whose rises come in the same steps
        depth_steps = rate_steps = Evidence()
    elif rate_steps.fit is Fit.BORNE_OUT and any(clue.over_what for clue in clues):
        rate = max(rate, Support.USUAL)

    # Each sign that is borne out refutes the depth, and one that is only likely puts it in doubt.
    signs = (echo, climb, _held(value, step_s))
    against = [Evidence(Fit.REFUTED, sign.text) for sign in signs if sign.fit is Fit.BORNE_OUT]
    against += [Evidence(Fit.ODD, sign.text) for sign in signs if sign.fit is Fit.POSSIBLE and sign.text]
    as_depth = against[0] if against else depth_steps
    as_counter = as_depth if echo.fit is Fit.BORNE_OUT else climb
    if (
        climb.fit is Fit.BORNE_OUT
        and counter is not Support.HINTED
        and np.ptp(amounts.wet) == 0
        and value.max() <= _ONE_TIP
    ):
        as_counter = Evidence(Fit.ODD, f"it only ever holds {value.max():g}, as in steady drizzle")
    # A rate may be steady for long, so only a total that moves speaks against it.
    as_rate = as_depth if as_depth.fit is Fit.REFUTED and amounts.are_varied else rate_steps
    if as_rate.fit is Fit.REFUTED and not is_of_a_day:
        as_rate = Evidence(Fit.ODD, as_rate.text)

    said = f"the column is named {name!r}" if counter is Support.HINTED else ""
    options = [
        Option({"quantity": "depth"}, Support.USUAL, "nothing names it a rate or a total", as_depth),
        Option({"quantity": "rate"}, rate, rate_ground, as_rate),
        Option({"quantity": "counter"}, counter, said, as_counter),
    ]
    if window_s:
        options.append(Option({"quantity": "rolling", "window_s": window_s}, Support.OFFERED, "", echo))
    return options


def _support_for_a_rate(name: str, clues: list[Clue], amounts: Amounts, step_s: int) -> tuple[Support, str]:
    timed = [clue for clue in clues if clue.unit.per_s]
    # Millimetres per 10 minutes, every 10 minutes, are the depths themselves.
    if any(clue.unit.per_s not in (1, 60, 3600, DAY_S) and step_s in (0, clue.unit.per_s) for clue in timed):
        return Support.OFFERED, ""
    for option in unit_options(timed, amounts, "rate", step_s, False)[: len(timed)]:
        if option.support is Support.DECLARED or option.evidence.fit > Fit.REFUTED:
            return option.support, option.ground
    return (Support.HINTED, f"the column is named {name!r}") if RATE(name) else (Support.OFFERED, "")


def _steps(clues: list[Clue], amounts: Amounts, step_s: int, rate: Support) -> tuple[Evidence, Evidence]:
    """Whether the values come in a bucket's steps as depths, and as rates: in the header's unit, or else in mm."""

    def as_a(quantity: str) -> Evidence:
        options = unit_options(clues, amounts, quantity, step_s, False)[: max(len(clues), 1)]
        found = [option.evidence for option in options if option.evidence.fit is Fit.BORNE_OUT]
        return found[0] if found and amounts.are_varied else Evidence()

    as_depth, as_rate = as_a("depth"), as_a("rate")
    if Fit.BORNE_OUT not in (as_depth.fit, as_rate.fit) and any(clue.over_what for clue in clues):
        return (Evidence(Fit.ODD, "what its unit is over is not understood"),) * 2
    if as_depth.fit is Fit.BORNE_OUT and rate <= Support.USUAL:
        return as_depth, Evidence()
    is_rounded = np.isclose(amounts.step, (0.01, 0.1, 1)).any()  # as a rate may be, with no bucket to blame
    return Evidence() if is_rounded and rate > Support.USUAL else as_depth, as_rate


def _climb(value: Floats, wall_s: Floats, schedule: str | None) -> Evidence:
    """A counter holds its value or climbs, and falls only at resets. Where that is only likely, the text says why."""
    change, is_wet = np.diff(value), value[:-1] > 0
    rises, held, fell = np.sum(change > 0), np.sum((change == 0) & is_wet), change < 0
    if not rises:
        is_large = held >= 3 and not fell.any() and value[0] > 2  # for a stuck depth, or a tip
        return Evidence(Fit.BORNE_OUT, f"it stays at {value[0]:g}") if is_large else Evidence()
    middle = quantile(value, 0.5)
    if value.min() > 0 and middle > 5 and quantile(np.abs(change), 0.5) < 0.02 * middle:
        return Evidence(Fit.BORNE_OUT, "it moves little about a large total")
    climbs = np.sum((change > 0) & is_wet)
    found = resets.find_schedule(value, wall_s)[0] if climbs and not schedule else "daily"
    unscheduled = fell & ~Due.of(schedule or found, wall_s).either
    if unscheduled.any() and not schedule and fell.sum() < _FEW_FALLS:
        unscheduled = fell & ~Due.of("daily", wall_s).either
    text = f"it rises {rises} times and holds {held} times, with {unscheduled.sum()} falls off any schedule"
    if not fell.any():
        is_sure = rises >= _LEAST_CLIMBS or held >= max(_LEAST_HELD, rises + 1)
    else:
        is_steady = held >= max(_LEAST_HELD, rises) or rises >= 10 * fell.sum() + 10
        keeps_to_it = held and climbs >= max(2 * _LEAST_CLIMBS, 10 * unscheduled.sum())
        is_sure = keeps_to_it or (is_steady and unscheduled.sum() <= _RESETS_A_RISE * rises)
    if is_sure:
        return Evidence(Fit.BORNE_OUT, text)
    emptied = np.sum(unscheduled & (value[1:] <= value[:-1] / 2))
    if emptied:
        fit = Fit.REFUTED if emptied > 1 + _RESETS_A_RISE / 2 * rises else Fit.ODD if not held else Fit.POSSIBLE
        return Evidence(fit, text if fit < Fit.POSSIBLE else "")
    return Evidence(text=text if climbs >= _LEAST_CLIMBS and not unscheduled.any() else "")


def _held(value: Floats, step_s: int) -> Evidence:
    """One depth may stand for an hour in drizzle, but most of a record's rain is not of that kind."""
    starts, stops = runs((np.diff(value) == 0) & (value[1:] > 0))
    long = stops - starts >= max(12, 3600 / step_s if step_s else np.inf)
    held, rows = value[starts[long]], (stops - starts)[long]
    if 2 * rows.sum() <= np.sum(value > 0) or (value.min() == 0 and held.max() <= _ONE_TIP):
        return Evidence()
    return Evidence(text=f"it holds {held[0]:g} for {rows[0]} rows, as a total does")


def _echo(rows: GaugeRows, overlap_s: int, is_declared: bool) -> tuple[int, Evidence]:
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
        below_zero = (rolling.unrolled(spell, window_s // step_s).clip(max=0).sum() for spell in sinking)
        return window_s % step_s == 0 and -sum(below_zero) <= _ECHO_ERROR * sum(drops)

    if overlap_s and echoes(overlap_s) and (sinking or overlap_s < DAY_S):  # a day's sum may be a daily counter
        return overlap_s, Evidence(Fit.BORNE_OUT, overlaps)
    for window_s in _USUAL_WINDOWS_S if max(len(falls), len(sinking)) >= _ECHO_SIZES else ():
        if window_s >= 4 * step_s and echoes(window_s):
            text = f"each fall repeats a rise of {window_s} s before, so its rows overlap"
            return window_s, Evidence(Fit.BORNE_OUT if len(falls) >= _ECHO_SIZES else Fit.POSSIBLE, text)
    return overlap_s, Evidence(text=f"its name speaks of {overlap_s} s" if overlap_s else "")
