"""Whether a gauge's column is a depth, a rate, a counter or a rolling sum."""

from typing import NamedTuple

import numpy as np

from raindiv.quantities.arrays import DAY_S
from raindiv.quantities.units import span_in_name_s
from raindiv.readers.gauge import GaugeRows
from raindiv.readers.readings import Account
from raindiv.recipes import rain_signs, resets
from raindiv.recipes.rain_unit import Amounts, Clue, unit_options
from raindiv.recipes.trial import Evidence, Fit, Option, Support
from raindiv.recipes.words import COUNTER, RATE


class _Header(NamedTuple):
    """What it says for each quantity. A depth is the usual one."""

    rate: Support
    rate_ground: str
    counter: Support
    is_of_a_day: bool  # so that it may be a rate, or the total of the day so far
    overlap_s: int  # the time that each row covers, if that is longer than the step


def quantity_options(account: Account, clues: list[Clue], rows: GaugeRows, schedule: str | None = None) -> list[Option]:
    """`schedule` is that of a counter's resets, if it is known."""
    known, amounts = rows.value >= 0, Amounts(rows.value)
    value, wall_s = rows.value[known], rows.wall_s[known]
    header = _header(account, clues, amounts, rows.own_step_s)
    is_named_counter = header.counter is Support.HINTED
    if is_named_counter and not schedule:  # then one need not explain every fall to be believed
        schedule = resets.find_schedule(value, wall_s)[0]
    window_s, echo = rain_signs.echo(rows, header.overlap_s, is_declared=bool(account.span_s))
    climb = rain_signs.climb(value, wall_s, schedule)

    # A bucket's steps tell a depth from a rate, but neither from a counter.
    as_depth, as_rate = _steps(clues, amounts, rows.own_step_s, header.rate)
    if is_named_counter and climb.fit is not Fit.REFUTED:
        as_depth = as_rate = Evidence()
    is_over_an_hour = as_rate.fit is Fit.BORNE_OUT and any(clue.over_what for clue in clues)

    if against := _against_own_rain(echo, climb, rain_signs.held(value, rows.own_step_s)):
        as_depth = against
        if against.fit is Fit.REFUTED and amounts.are_varied:  # a steady rate looks like a total too
            as_rate = against if header.is_of_a_day else against._replace(fit=Fit.ODD)

    as_counter = as_depth if echo.fit is Fit.BORNE_OUT else climb
    if climb.fit is Fit.BORNE_OUT and not is_named_counter and rain_signs.is_drizzle(value):
        as_counter = Evidence(Fit.ODD, f"it only ever holds {value.max():g}, as in steady drizzle")

    rate = max(header.rate, Support.USUAL) if is_over_an_hour else header.rate
    said = f"the column is named {account.column!r}" if is_named_counter else ""
    options = [
        Option({"quantity": "depth"}, Support.USUAL, "nothing names it a rate or a total", as_depth),
        Option({"quantity": "rate"}, rate, header.rate_ground, as_rate),
        Option({"quantity": "counter"}, header.counter, said, as_counter),
    ]
    if window_s:
        options.append(Option({"quantity": "rolling", "window_s": window_s}, Support.OFFERED, "", echo))
    return options


def _against_own_rain(*signs: Evidence) -> Evidence | None:
    """A sign that is sure refutes that each row holds its own rain, and one that is likely puts it in doubt."""
    sure = [Evidence(Fit.REFUTED, sign.text) for sign in signs if sign.fit is Fit.BORNE_OUT]
    likely = [Evidence(Fit.ODD, sign.text) for sign in signs if sign.fit is Fit.POSSIBLE and sign.text]
    return next(iter(sure + likely), None)


def _header(account: Account, clues: list[Clue], amounts: Amounts, step_s: int) -> _Header:
    span_s = account.span_s or span_in_name_s(account.column)
    is_of_a_day = span_s >= DAY_S or any((clue.unit.per_s or 0) >= DAY_S for clue in clues)
    rate, ground = _support_for_a_rate(account.column, clues, amounts, step_s)
    if rate is Support.OFFERED:
        counter = Support.HINTED if COUNTER(account.column) or is_of_a_day else Support.ALLOWED
    else:
        rate, counter = (Support.HINTED, Support.ALLOWED) if is_of_a_day else (rate, Support.OFFERED)
        span_s = account.span_s  # a rate's name may give the time that it is a mean over, which does its sum no harm
    return _Header(rate, ground, counter, is_of_a_day, span_s if 0 < step_s < span_s else 0)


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
        return (Evidence(Fit.ODD, "its unit is not wholly understood"),) * 2
    if as_depth.fit is Fit.BORNE_OUT and rate <= Support.USUAL:
        return as_depth, Evidence()
    is_rounded = np.isclose(amounts.step, (0.01, 0.1, 1)).any()  # as a rate may be, with no bucket to blame
    return Evidence() if is_rounded and rate > Support.USUAL else as_depth, as_rate
