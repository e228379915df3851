"""Whether a gauge's unit changes within its record, though its header stays the same.

A console that someone sets to inches writes no word of it, and the record as a whole still passes for millimetres.
So each month is asked alone which unit makes a bucket's steps of its values. The rule is raindiv's own.
"""

import math
from collections.abc import Iterator

import numpy as np

from raindiv.readers.gauge import GaugeRows
from raindiv.recipes.rain_unit import Amounts, amounts_of, unit_options
from raindiv.recipes.trial import Fit

_ONE_STEP = 0.15  # relative: how near the step a month's smallest amount must be, to be a single tip


def unit_change(rows: GaugeRows, quantity: str, unit: str) -> str | None:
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
