"""The unit of a gauge's column: those that its header allows, and what the steps of its values say of each.

`clues_in` reads the header, `Amounts` finds the step of the values, and `unit_options` weighs the one against the
other. A tipping bucket's rain comes in multiples of its size, so the right unit turns that step into a known bucket.
The rules are raindiv's own.
"""

import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from raindiv.quantities.arrays import DAY_S, Floats, quantile
from raindiv.quantities.units import UNIT, RainUnit, parse_unit, plain, unit_of
from raindiv.rain.checks import most_rain_mm
from raindiv.readers.readings import Account
from raindiv.recipes.trial import Evidence, Fit, Keys, Option, Support
from raindiv.recipes.words import RAIN, RATE, TIME, Words

# "tip = 0.2 mm", or "0.2 mm per tip".
BUCKET_NOTE = re.compile(
    r"\btip\s*[=:]\s*(?P<tip_is>\d+[.,]\d+)\s*mm|(?P<per_tip>\d+[.,]\d+)\s*mm\s*(?:/|per )\s*tip", re.IGNORECASE
)
MM = RainUnit(1.0)
INCH = RainUnit(25.4)
CM = RainUnit(10.0)
TIPS = RainUnit(None)
# The units that a file may be in without saying so. The last two are tenths of a mm and hundredths of an inch.
_UNNAMED_UNITS = (INCH, CM, TIPS, RainUnit(1.0, fraction=0.1), RainUnit(25.4, fraction=0.01))

# A unit among other words. With a `measure` it is a height, as in "50 cm". `over` is a "per" with no known time.
_AMONG_WORDS = re.compile(rf"(?<![a-z\d.,/])(?P<measure>[1-9]\d* ?(?=c?m\b))?{UNIT}(?![a-z\d])(?P<over> ?(?:/|per\b))?")
_PER = re.compile(r"/|per|pro|par|por|-1")
_BRACKETED = re.compile(r"[(\[]([^)\]]*)")
_BRACKETED_RATIO = re.compile(r"[(\[][^)\]]*[a-z]/")
_HOBO_SERIAL = re.compile(r"\s*\(LGR S/N.*")  # which such a logger adds to each column's name
_MEASUREMENT = re.compile(r"(?<![\d.,/])[1-9]\d*[.,]?\d* ?[a-z][a-z/]*")  # such as "12 mm": no unit of the column
_CLAUSE_END = re.compile(r"[;|]|(?<!\d),|,(?!\d)")  # but not a decimal comma
_UNITS = Words(r"\bunit(?!ed) einheit enhet unidad eenheid μοναδ")
_VALUES = Words(whole="values werte valeurs valores")

_COMMON_BUCKETS_MM = (0.1, 0.2, 0.25, 0.254, 0.5)
_BUCKET_TOLERANCE = 0.03  # of its size, for values that were rounded
_EXAMPLE_BUCKET_MM = 0.2  # with which tips are offered in a question
_FINEST_BUCKET_MM = 0.05  # finer steps are a weighing gauge's
_COARSEST_BUCKET_MM = 1.5  # no gauge has coarser steps
_LEAST_SIZES = 3  # distinct amounts: fewer do not show the step that they are multiples of
_SIZES_TRIED = 6  # the smallest amounts, in which the step's own rounding has not yet added up
_STEP_TOLERANCE = 0.15  # of a step: how far from a multiple of it an amount may lie
_LEAST_WHOLE = 5  # wet rows that are all whole numbers, before they are taken for counts


class Clue(NamedTuple):
    """A unit that the header speaks of, and how plainly."""

    unit: RainUnit
    support: Support
    ground: str
    per_unknown: bool = False  # it is "per" something that is not understood


NO_UNIT = Clue(MM, Support.USUAL, "no unit is declared")


def clues_in(account: Account) -> list[Clue]:
    """The units that a column's header names: in its row of units and its name, or else in a comment."""
    clues = _in_the_label(account) or _commented(account).stated
    if not clues and _BRACKETED_RATIO.search(f"{_name_of(account)} [{account.unit}]"):  # no label, but an unknown unit
        clues = [Clue(MM, Support.USUAL, f"the column is named {account.column!r}", per_unknown=True)]
    is_list_of_tips = not account.column
    if is_list_of_tips or account.source == "HOBO" or BUCKET_NOTE.search(account.column + account.unit):
        return with_tips(clues, "the file counts tips")
    return clues


def mentions_in(account: Account) -> list[Clue]:
    """The units that comments speak of in passing, and that may well be those of something else."""
    return [] if _in_the_label(account) else _commented(account).mentioned


def _name_of(account: Account) -> str:
    return BUCKET_NOTE.sub("", _HOBO_SERIAL.sub("", account.column))


def _in_the_label(account: Account) -> list[Clue]:
    cell = BUCKET_NOTE.sub("", account.unit)
    in_cell = _clues(cell, f"its unit is given as {account.unit!r}")

    # A unit in brackets is the name's only one. A label in brackets that is no unit is passed over.
    name = _name_of(account)
    said = f"the column is named {account.column!r}"
    bracketed = [clue for text in _BRACKETED.findall(name) for clue in _clues(text, said)]
    declared = [clue for clue in bracketed if clue.support is Support.DECLARED]
    in_name = declared[:1] or _clues(name, said)

    # Both count: the cell may add the time to the name's amount, or the name to the cell's.
    return [*in_cell, *in_name]


def units_named(account: Account) -> tuple[object, ...]:
    """Equal for two headers that speak of the same units and the same bucket."""
    return *(clue.unit for clue in (*clues_in(account), *mentions_in(account))), *BUCKET_NOTE.findall(account.header)


def with_tips(clues: list[Clue], ground: str) -> list[Clue]:
    """The clues and a hint at tips, unless a unit such as "0.01 in" says already what is counted."""
    if any(clue.unit.fraction != 1 for clue in clues):
        return clues
    return [*clues, Clue(TIPS, Support.HINTED, ground)]


class _Commented(NamedTuple):
    stated: list[Clue]
    mentioned: list[Clue]


def _commented(account: Account) -> _Commented:
    """From a line of the header that begins with the column's name, has a word for units, or speaks of its only rain.

    Only a line such as "rain: mm" declares a unit. A clause that ends in one, as "rainfall in mm" does, hints at it.
    Any other only mentions it. Of an amount and a rate that are both hinted at, the column's name picks one.
    """
    entry_pattern = rf"\W*{re.escape(account.column)}\s*[:=(\[]\s*(?P<text>.+)"
    is_only_column = sum(not TIME(name) for name in account.columns) == 1
    declared, hinted, mentioned = [], [], []
    for line in [*account.header.split("\n"), *account.notes]:
        ground = f"it says {line.strip()[:60]!r}"
        entry = re.match(entry_pattern, line, re.IGNORECASE)
        if entry and parse_unit(entry["text"]):
            declared += _clues(entry["text"], ground)
            continue
        # The line of names has the first column's name in it, and is no comment.
        is_of_the_rain = is_only_column and (RAIN(line) or _VALUES(line)) and account.columns[0] not in line
        if not (entry or _UNITS(line) or is_of_the_rain):
            continue
        for clause in _CLAUSE_END.split(_MEASUREMENT.sub(" ", line)):
            clues = [clue._replace(support=Support.HINTED) for clue in _clues(re.sub("[:=]", " : ", clause), ground)]
            if _states_a_unit(clause, account.column):
                hinted += clues
            else:
                mentioned += clues
    as_named = [clue for clue in hinted if bool(clue.unit.per_s) == RATE(account.column)] or hinted
    return _Commented(declared + as_named, mentioned + [clue for clue in hinted if clue not in as_named])


def _states_a_unit(clause: str, column: str) -> bool:
    """Whether it is a unit alone, or ends in one and is about the rain."""
    clause = clause.strip(" #%.\"'")
    starts = [word.start() for word in re.finditer(r"(?<![\w/.,])\w", clause)]
    before = next((clause[:start] for start in starts if parse_unit(clause[start:].strip(" )]"))), None)
    if before is None:
        return False
    return not before or column in before or any(words(before) for words in (RAIN, RATE, _UNITS, _VALUES))


def _clues(text: str, ground: str) -> list[Clue]:
    """The unit that a text is, or else the units among its words."""
    if unit := parse_unit(text):
        return _either_way(Clue(unit, Support.DECLARED, ground))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)  # "RainMm" is two words
    text = re.sub(r"[ _]in (?=[^\W\d])(?!/|per )", " ", text)  # "rain in Athens" has no inches
    words = re.sub(r"(?<=rain)(?=(in|mm|tips)$)", " ", plain(text))  # but "rainin" has
    clues = []
    for match in _AMONG_WORDS.finditer(words):
        if clue := _clue_among_words(match, text, ground):
            clues += _either_way(clue)
    return clues


def _clue_among_words(match: re.Match[str], text: str, ground: str) -> Clue | None:
    """A unit that could be a word or an initial is only a hint, and a length such as a mast's height is none.

    `match` is one of `_AMONG_WORDS`, and `text` is what it was found in, with its capitals.
    """
    words, amount, unit = match.string, match["amount"], unit_of(match)
    has_per = bool(_PER.search(words[match.end("amount") : match.end()]))
    if match["measure"] or (amount in ("m", '"') and not has_per):
        return None

    # With no word for "per", `mm_1h` and `mm_day` are sums over that time, but `intensity_mm_5min` is still a rate.
    is_sum = not has_per and (match["count"] or (unit.per_s or 0) >= DAY_S)
    if is_sum and not (match["count"] and RATE(text)):
        unit = replace(unit, per_s=None)

    is_last = not words[match.end() :].strip(" )]")
    could_be_initials = (unit.per_s == 1 and not has_per) or (amount == "cm" and "CM" in text)  # `mm_S`, for south
    could_be_a_word = amount in ("in", "ins", "cm") and not (is_last or has_per) and not unit.per_s
    could_be_a_phrase = is_sum and amount == "in"  # "in 10 min"
    support = Support.HINTED if could_be_initials or could_be_a_word or could_be_a_phrase else Support.DECLARED
    return Clue(unit, support, ground, per_unknown=bool(match["over"]))


def _either_way(clue: Clue) -> list[Clue]:
    """Counts are only ever a hint, and "0.1 mm" may be what is counted or only the resolution."""
    if clue.unit.size_mm and clue.unit.fraction == 1:
        return [clue]
    units = dict.fromkeys((clue.unit, replace(clue.unit, fraction=1.0)))
    return [clue._replace(unit=unit, support=Support.HINTED) for unit in units]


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
    return [Option(keys, clue.support, clue.ground, evidence)]


def _weigh(unit: RainUnit, support: Support, amounts: Amounts, step_s: int) -> Evidence:
    """What a bucket's steps, and the most rain that can fall, say of a unit."""
    counts_parts = unit.size_mm is not None and unit.fraction != 1  # such as tenths of a mm
    counts_tips = unit.size_mm is None and not unit.per_s
    if counts_parts or counts_tips:
        if not amounts.are_whole:
            return Evidence(Fit.REFUTED, "its values are no whole counts")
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
