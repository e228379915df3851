"""Whether the time between a gauge's rows is dry or missing. The rules are raindiv's own."""

import numpy as np

from raindiv.campaign.schema import Gauge
from raindiv.quantities.arrays import commonest
from raindiv.rain.series import Record, rounded_steps
from raindiv.readers.gauge import GaugeRows
from raindiv.recipes.trial import Proposal

_MOST_DRY_ROWS = {"depth": 0.02, "counter": 0.3}  # of a wet-only list; a counter's has rows for visits and resets too
_UNEVEN_STEPS = 3  # a wet-only list has a silence of over this many usual steps
_LEAST_DRY_ROWS = 6  # to show a step of their own
_LEAST_ROWS = 20  # to judge how much of a record is rain
_SPARSE_COVER = 0.5  # of the time: a record that covers no more may have left its dry rows out
_TOO_WET = 0.4  # of the rows: it rains for far less of the time in any climate


def propose_dry_time(proposal: Proposal[Gauge], record: Record, rows: GaugeRows) -> None:
    """Settle `wet_only`, and with it `dry_step_s` for a logger that writes a row now and then in dry weather."""
    given = proposal.given
    if given.wet_only is not None:
        return
    if dry_step_s := given.dry_step_s or _dry_step_s(record, rows):
        ground = f"its dry rows come every {dry_step_s} s, and its wet ones faster"
        proposal.settle("inferred", ground, wet_only=True, dry_step_s=dry_step_s)
    elif _lists_only_rain(record):
        proposal.settle("inferred", "hardly a row is dry, and they come at uneven times", wet_only=True)
        proposal.notes.append(
            "it lists only rain, so all time between its rows counts as dry, failures of the gauge included"
        )
    elif given.blank_is_dry is None and (doubt := _mostly_rain(record, rows.step_s)):
        proposal.doubt(doubt, wet_only=False, blank_is_dry=False)
    else:
        proposal.settle("inferred", "it has rows in dry weather too", wet_only=False)


def _lists_only_rain(record: Record) -> bool:
    known = record.value[~np.isnan(record.value)]
    steps = rounded_steps(record.time_s)
    if record.quantity == "rate" or not len(known) or not len(steps):
        return False
    inner = known[1:-1] if len(known) > 2 else known  # the first and the last may only mark the record's ends
    is_seldom_dry = np.mean(inner == 0) <= _MOST_DRY_ROWS[record.quantity]
    return bool(is_seldom_dry and steps.max() > _UNEVEN_STEPS * max(commonest(steps), 1))


def _dry_step_s(record: Record, rows: GaugeRows) -> int | None:
    """The step of the other rows, for a logger that adds rows in rain: faster ones, or one for each tip."""
    steps = rounded_steps(record.time_s)
    value = record.value[1:]  # at the end of each step
    wet = value > 0
    other = (value == 0) | rows.blank[1:]
    if record.quantity == "rate" or not wet.any() or other.sum() < _LEAST_DRY_ROWS:
        return None
    step_s = commonest(steps[other])
    is_regular = step_s > 0 and np.mean(steps[other] == step_s) > 0.5
    wet_come_faster = np.mean(steps[wet] >= 0.9 * step_s) < 0.1  # nine in ten of them clearly do
    return step_s if is_regular and wet_come_faster else None


def _mostly_rain(record: Record, step_s: int) -> str:
    """A doubt, if a record covers little of its time and most of that is rain."""
    known = record.value[~np.isnan(record.value)]
    if len(known) < _LEAST_ROWS or not step_s:
        return ""
    covered = len(known) * step_s / (np.ptp(record.time_s) + step_s)
    wet = np.mean(known > 0)
    if covered > _SPARSE_COVER or wet < _TOO_WET:
        return ""
    return (
        f"its values cover {100 * covered:.0f} % of the time and {100 * wet:.0f} % of them are rain; "
        "the rest counts as missing. If it was dry add wet_only = true, or blank_is_dry = true for blank cells; "
        "else wet_only = false"
    )
