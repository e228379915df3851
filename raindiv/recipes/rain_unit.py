"""The unit of a gauge's column: those that its header allows, and what the steps of its values say of each.

`unit_clues` reads the header, `Amounts` finds the step of the values, and `unit_options` weighs the one against the
other. A tipping bucket's rain comes in multiples of its size, so the right unit turns that step into a known bucket.
The rules are raindiv's own.
"""

import math
from dataclasses import replace

import numpy as np

from raindiv.quantities.arrays import Floats, quantile
from raindiv.quantities.units import RainUnit
from raindiv.rain.checks import most_rain_mm
from raindiv.recipes.trial import Evidence, Fit, Keys, Option, Support
from raindiv.recipes.unit_clues import CM, INCH, NO_UNIT, TIPS, Clue

# The units that a file may be in without saying so. The last two are tenths of a mm and hundredths of an inch.
_UNNAMED_UNITS = (INCH, CM, TIPS, RainUnit(1.0, fraction=0.1), RainUnit(25.4, fraction=0.01))

_DECIMAL_PARTS = (1, 0.1, 0.01)  # of a unit

_COMMON_BUCKETS_MM = (0.1, 0.2, 0.25, 0.254, 0.5)
_BUCKET_TOLERANCE = 0.03  # of its size, for values that were rounded
_EXAMPLE_BUCKET_MM = 0.2  # with which tips are offered in a question
_FINEST_BUCKET_MM = 0.05  # finer steps are a weighing gauge's
_COARSEST_BUCKET_MM = 1.5  # no gauge has coarser steps
_LEAST_SIZES = 3  # distinct amounts: fewer do not show the step that they are multiples of
_SIZES_TRIED = 6  # the smallest amounts, in which the step's own rounding has not yet added up
_STEP_TOLERANCE = 0.15  # of a step: how far from a multiple of it an amount may lie
_LEAST_WHOLE = 5  # wet rows that are all whole numbers, before they are taken for counts


class Amounts:
    """The amounts in which rain comes, in the file's own unit: its values above zero, or a counter's rises."""

    wet: Floats
    are_whole: bool  # they are all whole numbers, or there are none
    are_varied: bool  # they have enough sizes to show a step
    step: float  # that they are multiples of; 0 if there is none

    def __init__(self, values: Floats) -> None:
        self.wet = np.round(values[(values > 0) & (values < 1e12)], 12)
        self.are_whole = not (self.wet % 1).any()
        sizes = np.unique(self.wet.astype(np.float32)).astype(float)
        apart = np.diff(sizes, prepend=0)
        is_distinct = apart > 0.01 * sizes[:1]  # sizes nearer than 1 % of the smallest differ only by rounding
        self.are_varied = bool(is_distinct.sum() >= _LEAST_SIZES)
        self.step = _common_step(sizes[is_distinct], apart[is_distinct])


def amounts_of(values: Floats, quantity: str) -> Amounts:
    """Those of a column: its values themselves, or a total's changes."""
    known = values[values >= 0]
    return Amounts(np.round(np.diff(known), 6) if quantity in ("counter", "rolling") else known)


def _common_step(sizes: Floats, apart: Floats) -> float:
    """The smallest of some sorted sizes, or a clearly smaller distance between two, if they are multiples of it."""
    if not len(sizes):
        return 0.0
    step = sizes[0] if apart.min() > 0.8 * sizes[0] else apart.min()
    multiples = sizes[:_SIZES_TRIED] / step
    return float(step) if np.abs(multiples - np.rint(multiples)).max() < _STEP_TOLERANCE else 0.0


def unit_options(
    clues: list[Clue], amounts: Amounts, quantity: str, step_s: int, is_davis: bool = False
) -> list[Option]:
    """The options for `unit`, in this order: each clue's, then millimetres, then those that files leave unnamed.

    `step_s` is the time between the rows, or 0. `is_davis` says that the file is from WeatherLink, which names no unit.
    """
    candidates = [*clues, NO_UNIT, *(Clue(unit, Support.OFFERED, "") for unit in _UNNAMED_UNITS)]
    per_s = _usual_per_s(clues, quantity)
    options = [option for clue in candidates for option in _options_of(clue, amounts, per_s, step_s, is_davis)]

    # The steps of a weighing gauge or of a rounded rate may be a bucket's in another unit, by chance. So where the
    # header names a unit that the values let stand, the unnamed ones lose their evidence and cast no doubt on it.
    if any(option.support > Support.USUAL and option.fit > Fit.ODD for option in options):
        return [
            option._replace(evidence=Evidence()) if option.support is Support.OFFERED else option for option in options
        ]
    return options


def named_options(clues: list[Clue], amounts: Amounts, quantity: str, step_s: int) -> list[Option]:
    """Only the option that each clue itself names."""
    per_s = _usual_per_s(clues, quantity)
    return [_options_of(clue, amounts, per_s, step_s, is_davis=False)[0] for clue in clues]


def _usual_per_s(clues: list[Clue], quantity: str) -> int | None:
    """The time that a rate is over where its unit names none. No other quantity's unit may have a time."""
    if quantity != "rate":
        return None
    return next((clue.unit.per_s for clue in clues if clue.unit.per_s), 3600)


def _options_of(clue: Clue, amounts: Amounts, usual_per_s: int | None, step_s: int, is_davis: bool) -> list[Option]:
    """The clue's own option; and after it a rate a minute, if its time is not understood."""
    is_rate = usual_per_s is not None
    unit = replace(clue.unit, per_s=(clue.unit.per_s or usual_per_s) if is_rate else None)
    keys: Keys = {"unit": str(unit)}
    if unit.size_mm is None and clue.support is Support.OFFERED:
        keys["bucket_mm"] = _EXAMPLE_BUCKET_MM
    evidence = _weigh(unit, clue.support, amounts, step_s)
    if clue.support is Support.USUAL and not is_rate:
        evidence = _against_unnamed_mm(amounts, is_davis) or evidence
    if clue.per_unknown and is_rate and evidence.fit is Fit.POSSIBLE:
        unknown = Evidence(Fit.ODD, "the time that it is over is not understood")
        a_minute = Option({"unit": str(replace(unit, per_s=60))}, Support.OFFERED)
        return [Option(keys, Support.HINTED, clue.ground, unknown), a_minute]
    if unit.fraction not in _DECIMAL_PARTS and 0 < len(amounts.wet) < _LEAST_WHOLE:
        # "0.2 mm" may only name the bucket, and so few amounts may be whole by chance. That is then a doubt.
        return [Option(keys, min(clue.support, Support.ALLOWED), clue.ground, evidence)]
    return [Option(keys, clue.support, clue.ground, evidence)]


def _weigh(unit: RainUnit, support: Support, amounts: Amounts, step_s: int) -> Evidence:
    """What a bucket's steps, and the most rain that can fall, say of a unit."""
    counts_parts = unit.size_mm is not None and unit.fraction != 1  # such as tenths of a mm
    counts_tips = unit.size_mm is None and not unit.per_s
    if counts_parts or counts_tips:
        if not amounts.are_whole:
            return Evidence(Fit.REFUTED, "its values are no whole counts")
        if _is_its_own_resolution(unit, amounts, step_s):
            return Evidence(Fit.REFUTED, f"its rates come in steps of {unit.fraction:g} of the unit already")
        return Evidence(Fit.BORNE_OUT, "its values are whole") if support is Support.HINTED else Evidence()
    if not len(amounts.wet) or not unit.size_mm or (unit.per_s and not step_s):
        return Evidence()  # there is no rain, or no way to turn it into the depth of a row

    row_mm_per_unit = unit.size_mm * (step_s / unit.per_s if unit.per_s else 1)
    step_mm = amounts.step * row_mm_per_unit
    typical_mm = quantile(amounts.wet, 0.5) * row_mm_per_unit
    in_steps = f"the rain comes in steps of {step_mm:.3g} mm"
    # The usual unit is spared, since `rain/checks.py` takes its impossible rows out later, with a warning.
    if typical_mm > most_rain_mm(step_s or 3600) / 2 and support is not Support.USUAL:
        return Evidence(Fit.REFUTED, f"a usual row then holds {typical_mm:.0f} mm")
    if _is_a_bucket(step_mm) and (amounts.are_varied or not unit.per_s):
        return Evidence(Fit.BORNE_OUT, f"{in_steps}, as from a tipping bucket")

    is_too_coarse = step_mm > _COARSEST_BUCKET_MM
    # A few amounts may all be several tips, unless they are also written with too few decimals for one.
    has_one_decimal = not (np.round(amounts.wet * 10, 6) % 1).any()
    step_is_sure = amounts.are_varied or has_one_decimal
    # Coarse steps outweigh a mere hint. A unit that is declared or usual may be written so, and is only odd below.
    if is_too_coarse and step_is_sure and support in (Support.HINTED, Support.OFFERED):
        return Evidence(Fit.REFUTED, in_steps)
    if amounts.are_varied and not unit.per_s and (is_too_coarse or amounts.are_whole):
        return Evidence(Fit.ODD, in_steps)
    return Evidence()


def _is_its_own_resolution(unit: RainUnit, amounts: Amounts, step_s: int) -> bool:
    """Whether a fraction is the bucket of plain rates: one of 0.5 mm gives 3, 6 or 9 mm/h in rows of 10 minutes."""
    step_in_a_row = amounts.step * step_s / unit.per_s if unit.per_s else 0
    return math.isclose(step_in_a_row, unit.fraction, rel_tol=_BUCKET_TOLERANCE)


def _is_a_bucket(step_mm: float) -> bool:
    return any(math.isclose(step_mm, bucket_mm, rel_tol=_BUCKET_TOLERANCE) for bucket_mm in _COMMON_BUCKETS_MM)


def _against_unnamed_mm(amounts: Amounts, is_davis: bool) -> Evidence | None:
    """Signs that a column with no unit is not in mm: whole numbers are counts, and fine steps are inches or cm."""
    if amounts.are_whole:
        return Evidence(Fit.REFUTED, "it holds whole numbers") if len(amounts.wet) >= _LEAST_WHOLE else None
    finest = amounts.step or amounts.wet.min()
    largest = amounts.wet.max()
    could_be_weighed = largest > 1 and not is_davis  # a row seldom holds over an inch
    if finest >= _FINEST_BUCKET_MM or could_be_weighed:
        return None
    is_a_bucket_in_inch_or_cm = amounts.step and (_is_a_bucket(25.4 * finest) or _is_a_bucket(10 * finest))
    fit = Fit.REFUTED if is_a_bucket_in_inch_or_cm or largest < _FINEST_BUCKET_MM else Fit.ODD
    return Evidence(fit, f"it rises in steps of {finest:g}, which is too fine for a bucket in mm")
