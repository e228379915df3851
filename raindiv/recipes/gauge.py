"""A gauge's recipe, proposed from all its files together, and the series that it gives."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from raindiv.campaign.schema import Gauge
from raindiv.messages.errors import DataError
from raindiv.quantities.units import parse_unit
from raindiv.rain.series import RainSeries
from raindiv.readers.gauge import GaugeRows, joined, on_a_grid, record_of
from raindiv.readers.readings import Account, Readings
from raindiv.recipes import resets
from raindiv.recipes.dry_time import propose_dry_time
from raindiv.recipes.rain_quantity import quantity_options
from raindiv.recipes.rain_unit import BUCKET_NOTE, Amounts, Clue, clues_in, unit_options, with_tips
from raindiv.recipes.trial import Fit, Keys, Option, Proposal, Support
from raindiv.recipes.words import DECIBEL, EXTREME

_NOT_RAIN = re.compile(r"[(\[] ?(°.?|deg.?|%|hpa|volts?|w ?/?m-?2|m/s2) ?[)\]]", re.IGNORECASE)
_LEAST_WET_ROWS = 20  # one file's shape says nothing against a recipe with fewer


def read_rain(
    files: Sequence[Readings], gauge: Gauge, some_refused: bool = False, explain: bool = True
) -> tuple[RainSeries, Proposal[Gauge]]:
    """Join one gauge's files into a regular series. Raises DataError where their meaning is in doubt.

    `some_refused` says that the gauge has other files, which could not be read. With `explain`, a question says what
    each answer would give.
    """
    gauge, doubts = gauge.model_copy(update={"must_fit": []}), list[str]()
    proposal = Proposal(gauge, (lambda keys: rain_outcome(files, gauge, keys)) if explain else None)
    rows, account = joined(files, gauge, doubts), _spokesman(files, proposal)
    _propose_meaning(proposal, account, rows.without_sentinels())
    if proposal.recipe.quantity == "counter":
        resets.propose_resets(proposal, rows)
    if account.has_bounds:
        proposal.recipe = proposal.recipe.model_copy(update={"stamp": "end"})
    if account.stamp or account.has_bounds:
        proposal.settle("declared", f"its stamps are those of {account.time_reading}", stamp=account.stamp or "end")
    else:
        proposal.settle("assumed", "most loggers stamp an interval at its end", stamp="end")
    record = record_of(rows, proposal.recipe, doubts)
    propose_dry_time(proposal, record, rows)
    series = on_a_grid(record, rows, proposal.recipe, some_refused, doubts)
    return replace(series, doubts=(*proposal.doubts, *doubts), notes=tuple(proposal.notes)), proposal


def rain_outcome(files: Sequence[Readings], gauge: Gauge, keys: Keys) -> str:
    """What some more keys would give, for a question."""
    with suppress(DataError):
        series, _ = read_rain(files, gauge.model_copy(update=keys), explain=False)
        return f"{series.total_mm:.1f} mm, as {series.form}"
    return "in need of more keys"


def check_fit(readings: Readings, gauge: Gauge) -> None:
    """Refuse one file if its header or its values speak against a key that `must_fit` names."""
    if not {"quantity", "unit", "bucket_mm"} & set(gauge.must_fit):
        return
    rows, unit = joined([readings], gauge, []).without_sentinels(), gauge.unit and str(parse_unit(gauge.unit))
    gauge = gauge.model_copy(update={"unit": unit})
    account, proposal = readings.account, Proposal(gauge)
    clues, amounts = clues_in(account), _amounts(rows, gauge.quantity)
    # A file may hold little rain, or only drizzle. Then its header alone is heard.
    least = _LEAST_WET_ROWS // 2 if gauge.quantity == "counter" else _LEAST_WET_ROWS
    shape_shows = np.count_nonzero(rows.value > 0) >= least and Amounts(rows.value).are_varied
    if gauge.quantity:
        proposal.decide(
            quantity_options(account, clues, rows if shape_shows else rows.as_if_dry(), gauge.counter_reset)
        )
    if gauge.quantity and gauge.unit:
        steps_show = amounts.are_varied or not amounts.are_whole
        proposal.decide(_unit_options(account, clues, rows if steps_show else rows.as_if_dry(), gauge.quantity))
        _propose_bucket(proposal, account)


def _spokesman(files: Sequence[Readings], proposal: Proposal[Gauge]) -> Account:
    """The file whose header speaks for all: one that declares a unit, if any does."""
    headers = {(file.account.column, file.account.unit): file.account for file in reversed(files)}
    declared = {
        clue.unit: account
        for account in headers.values()
        for clue in clues_in(account)[:1]
        if clue.support is Support.DECLARED
    }
    if len(declared) > 1:
        fault = f"its files declare different units ({', '.join(map(str, declared))}); `exclude` the odd ones"
        if not (proposal.is_given("unit") and (proposal.is_given("quantity") or len({u.per_s for u in declared}) == 1)):
            raise DataError(f"{fault}, or set `unit` and `quantity` if those are wrong")
        proposal.doubts.append(f"{fault}, unless `unit` is right for all")
    return next(iter(declared.values()), files[0].account)


def _propose_meaning(proposal: Proposal[Gauge], account: Account, rows: GaugeRows) -> None:
    clues, given, label = clues_in(account), proposal.given, account.label
    if given_unit := parse_unit(given.unit or ""):
        per_s = given_unit.per_s or next((c.unit.per_s for c in clues if c.support is Support.DECLARED), None)
        clues = [Clue(replace(given_unit, per_s=per_s), Support.DECLARED, f"its unit is {given.unit}")]
    elif (DECIBEL(label) or _NOT_RAIN.search(label)) and not any(c.unit.size_mm in (1, 25.4) for c in clues):
        raise DataError(f"the unit of the column {label!r} is not one of rain; check `column`, or add `unit`")
    elif given.bucket_mm:
        clues = with_tips(clues, "`bucket_mm` is given")
    if given.counter_reset or given.counter_wraps_at:
        proposal.settle("declared", "its resets are given", quantity="counter")
    elif not given.quantity:
        proposal.decide(quantity_options(account, clues, rows))
    options = _unit_options(account, clues, rows, proposal.recipe.quantity or "")
    if given.unit:  # which may lack the time that the header gives
        proposal.recipe = proposal.recipe.model_copy(update=options[0].keys)
    else:
        proposal.decide(options)
        if not any(clue.unit.size_mm == 1 for clue in clues) and (unit := proposal.recipe.unit) in ("mm", "mm/h"):
            proposal.notes.append(f"no unit is declared, so {unit} is assumed; `unit` confirms it")
    _propose_bucket(proposal, account)
    taken = (option for option in options if option.keys["unit"] == proposal.recipe.unit)
    _check_processing(proposal, account, in_steps=next(taken).evidence.fit is Fit.BORNE_OUT)


def _amounts(rows: GaugeRows, quantity: str | None) -> Amounts:
    known = rows.value[rows.value >= 0]
    return Amounts(np.round(np.diff(known), 6) if quantity in ("counter", "rolling") else known)


def _unit_options(account: Account, clues: list[Clue], rows: GaugeRows, quantity: str) -> list[Option]:
    is_davis = account.dialect.startswith("WeatherLink")
    return unit_options(clues, _amounts(rows, quantity), quantity, rows.own_step_s, is_davis)


def _propose_bucket(proposal: Proposal[Gauge], account: Account) -> None:
    if not (proposal.recipe.unit or "").startswith("tips"):
        return
    if noted := BUCKET_NOTE.search(f"{account.column} {account.unit}") or BUCKET_NOTE.search(account.header):
        bucket_mm = float((noted[1] or noted[2]).replace(",", "."))
        proposal.settle("declared", f"its header says {noted[0]!r}", bucket_mm=bucket_mm)
    elif not proposal.recipe.bucket_mm:
        sizes = [Option({"bucket_mm": size_mm}, Support.OFFERED) for size_mm in (0.2, 0.1, 0.254, 0.5)]
        raise proposal.question("it counts tips and does not say how large they are", sizes)


def _check_processing(proposal: Proposal[Gauge], account: Account, in_steps: bool) -> None:
    """A logger's maximum, mean or sum over each interval must be the one that the quantity needs.

    A mean of depths, or a sum of rates, would not come in a bucket's steps. A maximum would.
    """
    quantity, done = proposal.recipe.quantity, account.processing.lower()
    if quantity not in ("depth", "rate"):
        return
    is_sure = not proposal.is_given("quantity")
    if EXTREME(done) or re.match(r"std|standard|varian|median|mode|range|mid", done):
        fault = f"holds each interval's {done}, and that is no mean or sum"
    elif done in (("avg", "mean") if quantity == "depth" else ("tot", "sum")):
        fault, is_sure = (
            f"holds each interval's {done} of a {quantity}, not the rain that fell",
            is_sure and not in_steps,
        )
    elif not done and EXTREME(account.column) and is_sure:
        fault, is_sure = "is named like each interval's maximum or minimum, and that is no mean or sum", False
    else:
        return
    fault = f"the column {account.column!r} {fault}; choose the `column` of depths"
    if is_sure:
        raise DataError(f'{fault}, or add quantity = "{quantity}" to use it all the same')
    proposal.doubt(fault)
    if "quantity" in proposal.parts:
        proposal.parts["quantity"]["basis"] = "doubted"
