"""Whether the time between a gauge's rows is dry or missing."""

import numpy as np

from raindiv.campaign.schema import Gauge
from raindiv.quantities.arrays import commonest
from raindiv.rain.series import Record, rounded_steps
from raindiv.readers.gauge import GaugeRows
from raindiv.recipes.trial import Proposal

_MOST_DRY_ROWS = {"depth": 0.02, "counter": 0.3}  # of a wet-only list; a counter's has rows for visits and resets too


def propose_dry_time(proposal: Proposal[Gauge], record: Record, rows: GaugeRows) -> None:
    given = proposal.given
    if given.wet_only is None and (dry_step_s := given.dry_step_s or _dry_step_s(record, rows)):
        ground = f"its dry rows come every {dry_step_s} s, and its wet ones faster"
        proposal.settle("inferred", ground, wet_only=True, dry_step_s=dry_step_s)
    elif given.wet_only is None and _lists_only_rain(record):
        proposal.settle("inferred", "hardly a row is dry, and they come at uneven times", wet_only=True)
        proposal.notes.append(
            "it lists only rain, so all time between its rows counts as dry, failures of the gauge included"
        )
    elif given.wet_only is None and given.blank_is_dry is None and (doubt := _mostly_rain(record, rows.step_s)):
        proposal.doubt(doubt, wet_only=False, blank_is_dry=False)
    else:
        proposal.settle("inferred", "it has rows in dry weather too", wet_only=False)


def _lists_only_rain(record: Record) -> bool:
    known, steps = record.value[~np.isnan(record.value)], rounded_steps(record.time_s)
    if record.quantity == "rate" or not len(known) or not len(steps):
        return False
    inner = known[1:-1] if len(known) > 2 else known
    return bool(np.mean(inner == 0) <= _MOST_DRY_ROWS[record.quantity] and steps.max() > 3 * max(commonest(steps), 1))


def _dry_step_s(record: Record, rows: GaugeRows) -> int | None:
    """The step of the other rows, for a logger that adds rows in rain: faster ones, or one for each tip."""
    steps, value = rounded_steps(record.time_s), record.value[1:]
    wet, other = value > 0, (value == 0) | rows.blank[1:]
    if record.quantity == "rate" or not wet.any() or other.sum() < 6:
        return None
    step_s = commonest(steps[other])
    is_regular = step_s > 0 and np.mean(steps[other] == step_s) > 0.5
    return step_s if is_regular and np.mean(steps[wet] >= 0.9 * step_s) < 0.1 else None


def _mostly_rain(record: Record, step_s: int) -> str:
    """A doubt, if a record covers little of its time and most of that is rain."""
    known = record.value[~np.isnan(record.value)]
    if len(known) < 20 or not step_s:
        return ""
    covered, wet = len(known) * step_s / (np.ptp(record.time_s) + step_s), np.mean(known > 0)
    if covered > 0.5 or wet < 0.4:
        return ""
    return (
        f"its values cover {100 * covered:.0f} % of the time and {100 * wet:.0f} % of them are rain; "
        "the rest counts as missing. If it was dry add wet_only = true, or blank_is_dry = true for blank cells; "
        "else wet_only = false"
    )
