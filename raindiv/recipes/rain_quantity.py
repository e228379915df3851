"""Whether a gauge's column is a depth, a rate, a counter or a rolling sum.

The header gives each its support. The values give two kinds of evidence: a bucket's steps tell a depth from a rate
(`rain_unit`), and the shape of the record tells a total from both (`rain_signs`). The rules are raindiv's own.

    the header has                           depth   rate                counter   rolling
    nothing                                  USUAL   OFFERED             ALLOWED   OFFERED
    a total's word, or a span of a day       USUAL   OFFERED             HINTED    OFFERED
    a rate's word                            USUAL   HINTED              OFFERED   OFFERED
    a unit with a time in it                 USUAL   that clue's support OFFERED   OFFERED
    a rate's word or unit, and a day's span  USUAL   HINTED              ALLOWED   OFFERED

    the values show    depth       rate                                  counter     rolling
    a bucket's steps   BORNE_OUT for the one that has them               -           -
    a sure climb       REFUTED     ODD; REFUTED if the header has a day  BORNE_OUT   -
    a sure echo        REFUTED     the same                              REFUTED     BORNE_OUT
    a likely total     ODD         -                                     -           -

A *climb* is a value that rises, holds and hardly ever falls. An *echo* is each rise coming back as a fall.
The exceptions are these:

- A column that is named as a total, and may be one, takes no evidence from its steps.
- A rate is USUAL if its unit is "per" an unknown word, and its steps are a bucket's as a rate an hour.
- A climb or an echo speaks against a rate only if the values have several sizes, since a steady rate holds too.
- A sure climb is only ODD for an unnamed counter if it could be drizzle, with one tip in every wet row.

So a column with no telling name is a depth, until its values refute that and leave only a counter. Values alone never
make it a rate or a rolling sum: they can only lead to a warning or a question.
"""

from typing import NamedTuple

import numpy as np

from raindiv.quantities.arrays import DAY_S
from raindiv.quantities.units import span_in_name_s
from raindiv.readers.gauge import GaugeRows
from raindiv.readers.readings import Account
from raindiv.recipes import rain_signs, resets
from raindiv.recipes.rain_unit import Amounts, named_options
from raindiv.recipes.trial import Evidence, Fit, Option, Support
from raindiv.recipes.unit_clues import NO_UNIT, Clue
from raindiv.recipes.words import COUNTER, RATE

_RATE_TIMES_S = (1, 60, 3600, DAY_S)  # a unit over one of these is a rate's, whatever the rows' step
_ROUNDING_STEPS = (0.01, 0.1, 1)  # that values have for being written with two decimals, one or none


class _Header(NamedTuple):
    """What the header says for each quantity. A depth is always the usual one."""

    for_rate: Support
    rate_ground: str
    for_counter: Support
    is_of_a_day: bool  # so that it may be a rate, or the total of the day so far
    overlap_s: int  # the time that each row covers, if that is longer than the step; else 0


def quantity_options(account: Account, clues: list[Clue], rows: GaugeRows, schedule: str | None = None) -> list[Option]:
    """The options for `quantity`. `schedule` is that of a counter's resets, if it is known."""
    known = rows.value >= 0
    value, wall_s = rows.value[known], rows.wall_s[known]
    amounts = Amounts(rows.value)
    header = _header(account, clues, amounts, rows.own_step_s)
    is_named_counter = header.for_counter is Support.HINTED

    # The signs of a total: of a rolling sum, of a counter, and of either.
    if is_named_counter and not schedule:  # then a schedule need not explain every fall to be believed
        schedule, _ = resets.find_schedule(value, wall_s)
    window_s, echo = rain_signs.echo(rows, header.overlap_s, is_declared=bool(account.span_s))
    climb = rain_signs.climb(value, wall_s, schedule)
    held = rain_signs.held(value, rows.own_step_s)

    # A bucket's steps tell a depth from a rate, but neither from a counter.
    as_depth, as_rate = _by_bucket_steps(clues, amounts, rows.own_step_s, header.for_rate)
    if is_named_counter and climb.fit is not Fit.REFUTED:
        as_depth = as_rate = Evidence()
    for_rate = header.for_rate
    if as_rate.fit is Fit.BORNE_OUT and any(clue.per_unknown for clue in clues):
        for_rate = max(for_rate, Support.USUAL)  # the steps show that the unknown word means an hour

    # A sign of a total counts against both, and outweighs the steps.
    if against := _against_own_rain(echo, climb, held):
        as_depth = against
        if against.fit is Fit.REFUTED and amounts.are_varied:  # a steady rate looks like a total too
            as_rate = against if header.is_of_a_day else against._replace(fit=Fit.ODD)

    if climb.fit is Fit.BORNE_OUT and not is_named_counter and rain_signs.is_drizzle(value):
        as_counter = Evidence(Fit.ODD, f"it only ever holds {value.max():g}, as in steady drizzle")
    elif echo.fit is Fit.BORNE_OUT:
        as_counter = Evidence(Fit.REFUTED, echo.text)  # a rolling sum is no counter either
    else:
        as_counter = climb

    hint = "its rows each cover a day" if account.span_s >= DAY_S else f"the column is named {account.column!r}"
    counter_ground = hint if is_named_counter else ""
    is_named_otherwise = is_named_counter or header.for_rate > Support.USUAL
    depth_ground = "its values speak against its name" if is_named_otherwise else "nothing names it a rate or a total"
    options = [
        Option({"quantity": "depth"}, Support.USUAL, depth_ground, as_depth),
        Option({"quantity": "rate"}, for_rate, header.rate_ground, as_rate),
        Option({"quantity": "counter"}, header.for_counter, counter_ground, as_counter),
    ]
    if window_s:
        options.append(Option({"quantity": "rolling", "window_s": window_s}, Support.OFFERED, "", echo))
    return options


def _against_own_rain(*signs: Evidence) -> Evidence | None:
    """A sign that is sure refutes that each row holds its own rain, and one that is likely puts it in doubt."""
    sure = [Evidence(Fit.REFUTED, sign.text) for sign in signs if sign.fit is Fit.BORNE_OUT]
    likely = [Evidence(Fit.ODD, sign.text) for sign in signs if sign.is_likely]
    return next(iter(sure + likely), None)


def _header(account: Account, clues: list[Clue], amounts: Amounts, step_s: int) -> _Header:
    span_s = account.span_s or span_in_name_s(account.column)
    is_of_a_day = span_s >= DAY_S or any((clue.unit.per_s or 0) >= DAY_S for clue in clues)
    for_rate, ground = _support_for_a_rate(account.column, clues, amounts, step_s)
    if for_rate is Support.OFFERED:
        for_counter = Support.HINTED if COUNTER(account.column) or is_of_a_day else Support.ALLOWED
    else:
        span_s = account.span_s  # a rate's name may give the time that it is a mean over, which does its sum no harm
        if is_of_a_day:  # "mm/day" is written over daily counters too, so it declares nothing
            for_rate = Support.HINTED
            for_counter = Support.ALLOWED
        else:
            for_counter = Support.OFFERED
    overlap_s = span_s if 0 < step_s < span_s else 0
    return _Header(for_rate, ground, for_counter, is_of_a_day, overlap_s)


def _support_for_a_rate(name: str, clues: list[Clue], amounts: Amounts, step_s: int) -> tuple[Support, str]:
    """With its ground: a unit that has a time in it, or else a word in the name."""
    timed = [clue for clue in clues if clue.unit.per_s]
    # Millimetres per 10 minutes, every 10 minutes, are the depths themselves.
    if any(clue.unit.per_s not in _RATE_TIMES_S and step_s in (0, clue.unit.per_s) for clue in timed):
        return Support.OFFERED, ""
    for option in named_options(timed, amounts, "rate", step_s):
        if option.support is Support.DECLARED or option.fit > Fit.REFUTED:
            return option.support, option.ground
    if RATE(name):
        return Support.HINTED, f"the column is named {name!r}"
    return Support.OFFERED, ""


def _by_bucket_steps(clues: list[Clue], amounts: Amounts, step_s: int, for_rate: Support) -> tuple[Evidence, Evidence]:
    """The evidence for a depth and for a rate: whether the values, read as that, come in a bucket's steps."""

    def steps_as(quantity: str) -> Evidence:
        in_its_unit = named_options(clues or [NO_UNIT], amounts, quantity, step_s)
        found = [option.evidence for option in in_its_unit if option.fit is Fit.BORNE_OUT]
        return found[0] if found and amounts.are_varied else Evidence()

    as_depth, as_rate = steps_as("depth"), steps_as("rate")
    if Fit.BORNE_OUT not in (as_depth.fit, as_rate.fit) and any(clue.per_unknown for clue in clues):
        unknown = Evidence(Fit.ODD, "its unit is not wholly understood")
        return unknown, unknown
    is_named_rate = for_rate > Support.USUAL
    if not is_named_rate and as_depth.fit is Fit.BORNE_OUT:
        as_rate = Evidence()
    if is_named_rate and np.isclose(amounts.step, _ROUNDING_STEPS).any():
        as_depth = Evidence()  # a rate that is rounded to 0.1 only looks like the depths of such a bucket
    return as_depth, as_rate
