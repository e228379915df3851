"""A gauge's recipe, proposed from all its files together, and the series that it gives.

`files.read_file` has made each file a column of numbers. `read_rain` finds what they mean. One file may hold too
little rain to tell, so all are judged as one record. A logger may have been changed, so each kind of header and each
month must then give the same alone.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from raindiv.campaign.schema import Gauge
from raindiv.messages.errors import DataError
from raindiv.rain.series import RainSeries
from raindiv.readers.gauge import joined, on_a_grid, record_of
from raindiv.readers.readings import Account, Readings
from raindiv.recipes import resets
from raindiv.recipes.changes import doubt_a_change, grouped_by_header
from raindiv.recipes.dry_time import propose_dry_time
from raindiv.recipes.rain_meaning import propose_meaning
from raindiv.recipes.trial import Keys, Proposal, Support
from raindiv.recipes.unit_clues import clues_in


def read_rain(
    files: Sequence[Readings], gauge: Gauge, some_refused: bool = False, explain: bool = True
) -> tuple[RainSeries, Proposal[Gauge]]:
    """Join one gauge's files into a regular series, and give the proposal that it was read by.

    `gauge` has the user's keys. `some_refused` says that the gauge has other files, which could not be read. With
    `explain`, a question says what each answer would give. Raises DataError if the numbers' meaning cannot be told.
    """
    gauge = gauge.model_copy(update={"must_fit": []})  # that is for single files, in `check_fit`
    outcome = partial(rain_outcome, files, gauge) if explain else None
    proposal = Proposal(gauge, outcome)
    reader_doubts: list[str] = []
    rows = joined(files, gauge, reader_doubts)
    by_header = grouped_by_header(files)
    account = _leading_account([alike[0].account for alike in by_header], proposal)

    # What the numbers mean.
    believed = rows.without_sentinels()
    propose_meaning(proposal, account, believed)
    if proposal.recipe.quantity == "counter":
        resets.propose_resets(proposal, rows)  # from all rows, since a counter may well pass through 9999
    _propose_stamp(proposal, account)
    doubt_a_change(proposal, by_header, believed)

    # The rows in millimetres, and then the time between them.
    record = record_of(rows, proposal.recipe, reader_doubts)
    propose_dry_time(proposal, record, rows)
    series = on_a_grid(record, rows, proposal.recipe, some_refused, reader_doubts)
    return replace(series, doubts=(*proposal.doubts, *reader_doubts), notes=tuple(proposal.notes)), proposal


def rain_outcome(files: Sequence[Readings], gauge: Gauge, keys: Keys) -> str:
    """What some more keys would give, for a question."""
    with suppress(DataError):
        series, _ = read_rain(files, gauge.model_copy(update=keys), explain=False)
        return f"{series.total_mm:.1f} mm, as {series.form}"
    return "in need of more keys"


def _leading_account(accounts: Sequence[Account], proposal: Proposal[Gauge]) -> Account:
    """Of the kinds of header, the one that speaks for all: one that declares a unit if any does, else the first.

    Files that declare different units are refused, unless the user's keys say how to read them all.
    """
    by_declared_unit = {}
    for account in reversed(accounts):
        clues = clues_in(account)
        if clues and clues[0].support is Support.DECLARED:
            by_declared_unit[clues[0].unit] = account
    if len(by_declared_unit) > 1:
        fault = f"its files declare different units ({', '.join(map(str, by_declared_unit))}); `exclude` the odd ones"
        agree_on_the_time = len({unit.per_s for unit in by_declared_unit}) == 1  # all amounts, or all rates alike
        is_overruled = proposal.is_given("unit") and (proposal.is_given("quantity") or agree_on_the_time)
        if not is_overruled:
            raise DataError(f"{fault}, or set `unit` and `quantity` if those are wrong")
        proposal.doubts.append(f"{fault}, unless `unit` is right for all")
    return next(iter(by_declared_unit.values()), accounts[0])


def _propose_stamp(proposal: Proposal[Gauge], account: Account) -> None:
    """Whether a stamp marks the start or the end of its interval."""
    if account.has_bounds:  # the later bound was read, whatever the user gave
        proposal.recipe = proposal.recipe.model_copy(update={"stamp": "end"})
    if account.stamp or account.has_bounds:
        proposal.settle("declared", f"its stamps are those of {account.time_reading}", stamp=account.stamp or "end")
    else:
        proposal.settle("assumed", "most loggers stamp an interval at its end", stamp="end")
