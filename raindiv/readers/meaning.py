"""What a gauge's numbers mean (depth, rate or counter, and in what unit), from its header and its values."""

import re
from dataclasses import dataclass, replace

import numpy as np

from raindiv.arrays import DAY_S, Floats
from raindiv.campaign.schema import Gauge
from raindiv.errors import DataError
from raindiv.readers import resets
from raindiv.readers.columns import DECIBEL, EXTREME, RATE
from raindiv.readers.readings import Account
from raindiv.units import RainUnit, parse_unit, span_in_name_s, unit_in_name

_TIPS = RainUnit(None)
_NO_UNIT = re.compile(r"[-1 ]*|none|n/?a|unitless|units?", re.IGNORECASE)
# What stands in brackets and is no unit: a number, a place or a sensor, a span of time, or how it was logged.
_LABEL = re.compile(
    r"[\d. ]*|[A-Z][a-z]{3,}[^/]*|[A-Z]\d*"
    r"|(?i:.*\b(gauge|sensor|station|raw|total|sum|max|avg|mean)\b.*|\d+ ?(min|h)\w*)"
)
_COUNTER_WORD = re.compile(r"cumul|counter|daily|today|running|since (?!last|prev)", re.IGNORECASE)
_BUCKET_NOTE = re.compile(r"\btip\s*[=:]\s*(\d+[.,]\d+)\s*mm|(\d+[.,]\d+)\s*mm\s*(?:/|per )\s*tip", re.IGNORECASE)
_FINEST_BUCKET_MM = 0.05  # steps below this are hundredths of an inch, or a weighing gauge
_ASK_UNIT = 'check `column`, or add the unit, as in unit = "mm", "inch", "mm/h" or "tips"'


@dataclass(frozen=True)
class Meaning:
    unit: RainUnit | None  # None if nothing declares one
    is_rate: bool


def declared_meaning(account: Account, gauge: Gauge) -> Meaning:
    """What the campaign file and the header say, before any value is looked at."""
    try:
        in_file = _unit_in_header(account)
    except DataError:
        if gauge.unit is None:
            raise
        in_file = parse_unit(account.unit)  # only for the time that a rate is over
    unit = in_file
    if gauge.unit and (given := parse_unit(gauge.unit)):
        size_mm = given.size_mm and given.size_mm * given.fraction
        unit = RainUnit(size_mm, given.per_s or (in_file.per_s if in_file else None))
    is_rate = bool(unit and unit.per_s) or bool(RATE.search(account.column))
    return Meaning(unit, gauge.quantity == "rate" if gauge.quantity else is_rate)


def _unit_in_header(account: Account) -> RainUnit | None:
    name = re.sub(r"\s*\(LGR S/N.*", "", account.column)
    if DECIBEL.search(f"{name} {account.unit}"):
        raise DataError(f"the column {account.column!r} is in dB, so it is not rain; check `column`")
    if _BUCKET_NOTE.search(f"{name} {account.unit}"):
        return _TIPS
    brackets = [text.strip() for text in re.findall(r"[(\[]([^)\]]*)[)\]]", name)]
    try:
        in_name = next(filter(None, map(parse_unit, brackets)), None) or unit_in_name(name)
    except ValueError:
        raise DataError(f"the unit in the name {account.column!r} is not understood; {_ASK_UNIT}") from None
    declared = parse_unit(account.unit)
    unknown = [] if in_name and in_name.size_mm else [text for text in brackets if not _LABEL.fullmatch(text)]
    unknown = [text for text in (account.unit, *unknown) if not parse_unit(text) and not _NO_UNIT.fullmatch(text)]
    if unknown:
        raise DataError(f"the unit {unknown[0]!r} of the column {account.column!r} is not one of rain; {_ASK_UNIT}")
    if in_name and declared and in_name.size_mm not in (declared.size_mm, None):
        raise DataError(
            f"the column {account.column!r} declares the unit {account.unit!r}, and the two disagree; "
            'add the right one, as in unit = "mm" or unit = "inch"'
        )
    if in_name and declared:
        return replace(declared, per_s=declared.per_s or in_name.per_s)
    counts_tips = not account.column or (account.dialect.startswith("HOBO") and not RATE.search(name))
    return declared or in_name or (_TIPS if counts_tips else None)


def quantity_of(meaning: Meaning, account: Account, gauge: Gauge, value: Floats, wall_s: Floats, step_s: int) -> str:
    """Depth, rate or counter. `step_s` is 0 for rows at uneven times."""
    if gauge.quantity:
        return gauge.quantity
    per_s = meaning.unit.per_s if meaning.unit else None
    if meaning.is_rate:
        if per_s == DAY_S and resets.looks_like_counter(value, wall_s, False):
            raise DataError('its unit is a day\'s rain, and it only rises; add quantity = "counter" or "rate"')
        # Millimetres per 10 minutes, every 10 minutes, are the depths themselves.
        return "depth" if per_s not in (None, 1, 60, 3600, DAY_S) and step_s in (0, per_s) else "rate"
    span_s = span_in_name_s(account.column)
    if resets.looks_like_counter(value, wall_s, bool(_COUNTER_WORD.search(account.column)) or span_s == DAY_S) and (
        span_s >= DAY_S or span_s <= step_s or not step_s
    ):
        return "counter"
    if 0 < step_s < span_s:
        raise DataError(
            f"the column {account.column!r} covers {span_s} s but comes every {step_s} s, so its rows overlap; "
            'choose another `column`, or add quantity = "depth" if each row is its own interval'
        )
    return "depth"


def check_processing(account: Account, quantity: str, gauge: Gauge, doubts: list[str]) -> None:
    """A logger's maximum, mean or sum over each interval must be the one that the quantity needs."""
    done = (account.processing or "".join(EXTREME.findall(account.column)[:1])).lower()
    if quantity == "counter" or not done:
        return
    if EXTREME.search(done) or done == "std":
        fault = f"holds each interval's {done}, and a maximum or minimum is no mean"
    elif done in (("avg", "mean") if quantity == "depth" else ("tot", "sum")):
        fault = f"holds each interval's {done} of a {quantity}, which is not the rain that fell"
    else:
        return
    fault = f"the column {account.column!r} {fault}"
    if gauge.quantity is None:
        raise DataError(
            f'{fault}; choose the `column` of depths, or add quantity = "{quantity}" to use it all the same'
        )
    doubts.append(fault)


def scale_of(
    meaning: Meaning, quantity: str, account: Account, gauge: Gauge, value: Floats, doubts: list[str]
) -> float:
    """What a value of 1 is in mm, or for a rate in mm/h."""
    unit, is_whole = meaning.unit, not np.nan_to_num(value % 1).any()
    if unit is None:
        if gauge.bucket_mm and is_whole:
            return gauge.bucket_mm
        _check_undeclared(value, quantity, account, doubts)
        return 1.0
    per_hour = 3600 / unit.per_s if unit.per_s and quantity == "rate" else 1
    if unit.fraction != 1 and not is_whole:
        raise DataError(f"{unit.fraction:g} may be its unit or only its resolution; {_ASK_UNIT}")
    if unit.size_mm:
        return unit.size_mm * unit.fraction * per_hour
    if quantity != "rate" and not is_whole:
        raise DataError('it is taken to count tips, but holds fractions; add unit = "mm" or unit = "inch"')
    noted = _BUCKET_NOTE.search(account.header)
    bucket_mm = gauge.bucket_mm or (float((noted[1] or noted[2]).replace(",", ".")) if noted else None)
    if bucket_mm is None:
        raise DataError("it counts tips and does not say how large they are; add a line such as bucket_mm = 0.2")
    return bucket_mm * per_hour


def _check_undeclared(value: Floats, quantity: str, account: Account, doubts: list[str]) -> None:
    """With no unit anywhere, millimetres are assumed unless the steps in the values speak against them."""
    steps = np.diff(value) if quantity == "counter" else value
    steps = np.round(steps[steps > 0], 6)
    if len(steps) and quantity != "rate":
        if steps.min() < _FINEST_BUCKET_MM and (steps.max() <= 1 or account.dialect.startswith("WeatherLink")):
            raise DataError(f'it rises in steps of {steps.min():g} and names no unit; add unit = "inch" or unit = "mm"')
        if len(steps) >= 5 and not (steps % 1).any():
            raise DataError('it holds whole numbers and names no unit; add bucket_mm = 0.2 for tips, or unit = "mm"')
    doubts.append(f"no unit is declared, so {'mm/h' if quantity == 'rate' else 'mm'} is assumed; `unit` confirms it")
