"""Whether one recipe holds for all of a gauge's record, since its logger may have been replaced or set anew.

Files with another header are tried alone. But a console that someone sets to inches writes no word of it, so each month
is also asked which unit makes a bucket's steps of its values. The rules are raindiv's own.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from raindiv.campaign.schema import Gauge
from raindiv.messages.errors import DataError
from raindiv.quantities.periods import iso
from raindiv.readers.gauge import GaugeRows, joined
from raindiv.readers.readings import Readings
from raindiv.readers.times.stamps import DAY_MS
from raindiv.recipes.rain_meaning import KEYS_OF_MEANING, propose_meaning
from raindiv.recipes.rain_unit import Amounts, amounts_of, unit_options
from raindiv.recipes.trial import Fit, Keys, Proposal, as_keys
from raindiv.recipes.unit_clues import units_named

_ONE_STEP = 0.15  # relative: how near the step a month's smallest amount must be, to be a single tip


def grouped_by_header(files: Sequence[Readings]) -> list[list[Readings]]:
    """The files in groups, by their column and by what their headers say of its unit."""
    groups: dict[object, list[Readings]] = {}
    kinds = {}  # by a header's words, since most files have the same
    for file in files:
        account = file.account
        words = (account.column, account.unit, account.header, *account.notes)
        if words not in kinds:
            kinds[words] = (account.column, account.unit, units_named(account))
        groups.setdefault(kinds[words], []).append(file)
    return list(groups.values())


def doubt_a_change(proposal: Proposal[Gauge], by_header: list[list[Readings]], rows: GaugeRows) -> None:
    """Warn if a part of the record, taken alone, would be read in another way than the whole."""
    recipe = proposal.recipe
    proposed = {key: getattr(recipe, key) for key in KEYS_OF_MEANING if key in proposal.parts}
    for alike in by_header if proposed and len(by_header) > 1 else ():
        if difference := _difference_alone(alike, proposal.given, proposed):
            day = iso(int(min(file.time_ms[0] for file in alike)) // DAY_MS)
            proposal.doubts.append(
                f"its files with the column {alike[0].account.label!r}, from {day}, are read like the others, but "
                f"alone they {difference}; `exclude` or convert them, "
                f"or add {as_keys(proposed)} if that is right for all"
            )
            return
    if "unit" in proposed and (warning := _unit_change(rows, recipe.quantity or "", recipe.unit or "")):
        proposal.doubts.append(warning)


def _difference_alone(alike: Sequence[Readings], given: Gauge, proposed: Keys) -> str | None:
    """How some files with one header would be read by themselves, if not by the `proposed` keys. Dry ones fit any."""
    rows = joined(alike, given, doubts=[]).without_sentinels()
    if not (rows.value > 0).any():
        return None
    alone = Proposal(given)
    try:
        propose_meaning(alone, alike[0].account, rows)
    except DataError as error:
        return f"would be refused ({error.cause.partition(';')[0]})"
    own = {key: value for key in proposed if (value := getattr(alone.recipe, key)) is not None}
    return f"would have {as_keys(own)}" if own != proposed else None


def _unit_change(rows: GaugeRows, quantity: str, unit: str) -> str | None:
    """A warning, if some month bears `unit` out while another refutes it or bears out only a different one."""
    for_it, against_it = [], []
    for month, amounts in _months_with_tips(rows, quantity):
        fits = {option.keys["unit"]: option.fit for option in unit_options([], amounts, quantity, rows.own_step_s)}
        if fits.get(unit) is Fit.BORNE_OUT:
            for_it.append((month, amounts.step))
        elif fits.get(unit) is Fit.REFUTED or Fit.BORNE_OUT in fits.values():
            against_it.append((month, amounts.step))
    if not (for_it and against_it):
        return None
    (month, step), (odd_month, odd_step) = for_it[0], against_it[0]
    return (
        f"its rain comes in steps of {step:g} in {month}, but of {odd_step:g} in {odd_month}, so its unit may have "
        f'changed; `exclude` or convert the odd files, or add unit = "{unit}" if that is right for all'
    )


def _months_with_tips(rows: GaugeRows, quantity: str) -> Iterator[tuple[str, Amounts]]:
    """Those whose amounts show a step, and have it alone too. Tips that were corrected for their rate do not."""
    first, last = rows.time_s[[0, -1]].astype("datetime64[s]").astype("datetime64[M]")
    months = np.arange(first, last + 1)
    later_starts = np.searchsorted(rows.time_s, months[1:].astype("datetime64[s]").astype(float))
    for month, values in zip(months, np.split(rows.value, later_starts), strict=True):
        amounts = amounts_of(values, quantity)
        if amounts.are_varied and math.isclose(amounts.wet.min(), amounts.step, rel_tol=_ONE_STEP):
            yield str(month), amounts
