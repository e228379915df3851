"""What a gauge's numbers mean: the trials of their quantity, their unit and their bucket, in turn."""

import re
from dataclasses import replace

import numpy as np

from raindiv.campaign.schema import Gauge
from raindiv.messages.errors import DataError
from raindiv.quantities.units import parse_unit
from raindiv.readers.gauge import GaugeRows, joined
from raindiv.readers.readings import Account, Readings
from raindiv.recipes.rain_quantity import quantity_options
from raindiv.recipes.rain_unit import Amounts, amounts_of, named_options, unit_options
from raindiv.recipes.trial import Fit, Option, Proposal, Support, as_keys
from raindiv.recipes.unit_clues import BUCKET_NOTE, INCH, MM, Clue, clues_in, mentions_in, with_tips
from raindiv.recipes.words import DECIBEL, EXTREME

# The bracketed unit of another sensor: degrees, percent, hPa, volts, W/m2 or m/s2.
_NOT_RAIN = re.compile(r"[(\[] ?(°.?|deg.?|%|hpa|volts?|w ?/?m-?2|m/s2) ?[)\]]", re.IGNORECASE)
# What a logger may compute over each interval, besides an extreme, that is neither a mean nor a sum.
_OTHER_STATISTIC = re.compile(r"std|standard|varian|median|mode|range|mid")
# A logger's mean of depths, or its sum of rates, is not the rain that fell.
_WRONG_PROCESSING = {"depth": ("avg", "mean"), "rate": ("tot", "sum")}
_OFFERED_BUCKETS_MM = (0.2, 0.1, 0.254, 0.5)  # in a question, the likeliest first
KEYS_OF_MEANING = ("quantity", "unit", "bucket_mm")
_LEAST_WET_ROWS = 20  # one file's shape says nothing against a recipe with fewer, or with half as many of a counter


def propose_meaning(proposal: Proposal[Gauge], account: Account, rows: GaugeRows) -> None:
    """The quantity, the unit and the bucket."""
    mentions = [] if proposal.given.unit else mentions_in(account)
    clues = _unit_clues(proposal.given, account) or [clue for clue in mentions if _is_borne_out(clue, rows)]
    _propose_quantity(proposal, account, clues, rows)
    unit_fit = _propose_unit(proposal, account, clues, rows)
    _propose_bucket(proposal, account)
    _check_processing(proposal, account, in_bucket_steps=unit_fit is Fit.BORNE_OUT)
    if unit_fit is not Fit.BORNE_OUT and (rows.value > 0).any():
        _doubt_mentions(proposal, mentions)


def _is_borne_out(clue: Clue, rows: GaugeRows) -> bool:
    """Whether the values, in a unit that was only mentioned, come in a bucket's steps."""
    (option,) = named_options([clue], Amounts(rows.value), "rate" if clue.unit.per_s else "depth", rows.own_step_s)
    return option.fit is Fit.BORNE_OUT


def _doubt_mentions(proposal: Proposal[Gauge], mentions: list[Clue]) -> None:
    """Warn of another unit that a comment speaks of, where the values cannot tell between the two."""
    recipe = proposal.recipe
    if other := next((clue for clue in mentions if str(clue.unit) != recipe.unit), None):
        keys = as_keys({"quantity": recipe.quantity, "unit": recipe.unit})
        proposal.doubts.append(f"{other.ground}, but it is not read in {other.unit}; add {keys} if that is right")


def check_fit(readings: Readings, gauge: Gauge) -> None:
    """Refuse one file if its header or its values speak against a key that `must_fit` names.

    The trials here settle nothing: for a key that is given, `Proposal.decide` only checks the file against it.
    A file may hold little rain, or only drizzle. Then it is tried as if it were dry, so its header alone is heard.
    """
    if not set(KEYS_OF_MEANING) & set(gauge.must_fit):
        return
    rows = joined([readings], gauge, doubts=[]).without_sentinels()
    if gauge.unit:  # in the spelling that the options have
        gauge = gauge.model_copy(update={"unit": str(parse_unit(gauge.unit))})
    if not gauge.quantity:
        return
    account = readings.account
    clues = clues_in(account)
    proposal = Proposal(gauge)

    least_wet_rows = _LEAST_WET_ROWS // 2 if gauge.quantity == "counter" else _LEAST_WET_ROWS
    shape_shows = np.count_nonzero(rows.value > 0) >= least_wet_rows and Amounts(rows.value).are_varied
    heard = rows if shape_shows else rows.as_if_dry()
    proposal.decide(quantity_options(account, clues, heard, gauge.counter_reset))

    if gauge.unit:
        amounts = amounts_of(rows.value, gauge.quantity)
        steps_show = amounts.are_varied or not amounts.are_whole
        heard = rows if steps_show else rows.as_if_dry()
        proposal.decide(_unit_options(account, clues, heard, gauge.quantity))
        _propose_bucket(proposal, account)


def _unit_clues(given: Gauge, account: Account) -> list[Clue]:
    """The units that the header names, or the user's in their place. A column of another sensor is refused."""
    clues = clues_in(account)
    if given_unit := parse_unit(given.unit or ""):
        # The user's unit may lack the time that the header gives: "inch" for a column in mm/h is inch/h.
        declared_per_s = next((clue.unit.per_s for clue in clues if clue.support is Support.DECLARED), None)
        unit = replace(given_unit, per_s=given_unit.per_s or declared_per_s)
        return [Clue(unit, Support.DECLARED, f"its unit is {given.unit}")]
    names_mm_or_inch = any(clue.unit.size_mm in (MM.size_mm, INCH.size_mm) for clue in clues)
    if (DECIBEL(account.label) or _NOT_RAIN.search(account.label)) and not names_mm_or_inch:
        raise DataError(f"the unit of the column {account.label!r} is not one of rain; check `column`, or add `unit`")
    if given.bucket_mm:
        return with_tips(clues, "`bucket_mm` is given")
    return clues


def _propose_quantity(proposal: Proposal[Gauge], account: Account, clues: list[Clue], rows: GaugeRows) -> None:
    given = proposal.given
    if given.counter_reset or given.counter_wraps_at:
        proposal.settle("declared", "its resets are given", quantity="counter")
    elif not given.quantity:
        proposal.decide(quantity_options(account, clues, rows))


def _propose_unit(proposal: Proposal[Gauge], account: Account, clues: list[Clue], rows: GaugeRows) -> Fit:
    """Settle the unit, once the quantity is known. Returns how well the values fit it."""
    options = _unit_options(account, clues, rows, proposal.recipe.quantity or "")
    if proposal.given.unit:
        # The first option is the user's unit, in its usual spelling and with a time if it is a rate's.
        proposal.recipe = proposal.recipe.model_copy(update=options[0].keys)
    else:
        proposal.decide(options)
        names_mm = any(clue.unit.size_mm == MM.size_mm for clue in clues)
        if proposal.recipe.unit in ("mm", "mm/h") and not names_mm:
            proposal.notes.append(f"no unit is declared, so {proposal.recipe.unit} is assumed; `unit` confirms it")
    return next(option.fit for option in options if option.keys["unit"] == proposal.recipe.unit)


def _unit_options(account: Account, clues: list[Clue], rows: GaugeRows, quantity: str) -> list[Option]:
    amounts = amounts_of(rows.value, quantity)
    return unit_options(clues, amounts, quantity, rows.own_step_s, is_davis=account.source == "WeatherLink")


def _propose_bucket(proposal: Proposal[Gauge], account: Account) -> None:
    """The size of a tip, for a column that counts them. No value can show it, so it is declared, given or asked."""
    unit = parse_unit(proposal.recipe.unit or "")
    if unit is None or not unit.is_plain_tips:
        return
    if noted := BUCKET_NOTE.search(f"{account.column} {account.unit}") or BUCKET_NOTE.search(account.header):
        bucket_mm = float((noted["tip_is"] or noted["per_tip"]).replace(",", "."))
        proposal.settle("declared", f"its header says {noted[0]!r}", bucket_mm=bucket_mm)
    elif not proposal.recipe.bucket_mm:
        sizes = [Option({"bucket_mm": size_mm}, Support.OFFERED) for size_mm in _OFFERED_BUCKETS_MM]
        raise proposal.question("it counts tips and does not say how large they are", sizes)


def _check_processing(proposal: Proposal[Gauge], account: Account, in_bucket_steps: bool) -> None:
    """What a logger did over each interval must suit the quantity: a sum for a depth, and a mean for a rate.

    The column is refused where the fault is sure, and doubted where it is not or where the user gave `quantity`.
    """
    quantity = proposal.recipe.quantity
    if quantity not in ("depth", "rate"):
        return
    processing = account.processing.lower()
    is_given = proposal.is_given("quantity")
    if EXTREME(processing) or _OTHER_STATISTIC.match(processing):
        fault = f"holds each interval's {processing}, and that is no mean or sum"
        is_sure = True
    elif processing in _WRONG_PROCESSING[quantity]:
        fault = f"holds each interval's {processing} of a {quantity}, not the rain that fell"
        is_sure = not in_bucket_steps  # such a mean or sum would not come in them, so the label may be wrong
    elif not processing and EXTREME(account.column) and not is_given:
        fault = "is named like each interval's maximum or minimum, and that is no mean or sum"
        is_sure = False  # "Max" or "Peak" may be part of a place's name
    else:
        return
    fault = f"the column {account.column!r} {fault}; choose the `column` of depths"
    if is_sure and not is_given:
        raise DataError(f'{fault}, or add quantity = "{quantity}" to use it all the same')
    proposal.doubts.append(fault)
    if "quantity" in proposal.parts:
        proposal.parts["quantity"]["basis"] = "doubted"
