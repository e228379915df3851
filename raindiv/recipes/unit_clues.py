"""The units of rain that a gauge's header speaks of, and how plainly. `rain_unit` weighs them against the values."""

import re
from dataclasses import replace
from typing import NamedTuple

from raindiv.quantities.arrays import DAY_S
from raindiv.quantities.units import UNIT, RainUnit, parse_unit, plain, unit_of
from raindiv.readers.readings import Account
from raindiv.recipes.trial import Support
from raindiv.recipes.words import RAIN, RATE, TIME, Words

# "tip = 0.2 mm", or "0.2 mm per tip".
BUCKET_NOTE = re.compile(
    r"\btip\s*[=:]\s*(?P<tip_is>\d+[.,]\d+)\s*mm|(?P<per_tip>\d+[.,]\d+)\s*mm\s*(?:/|per )\s*tip", re.IGNORECASE
)
MM = RainUnit(1.0)
INCH = RainUnit(25.4)
CM = RainUnit(10.0)
TIPS = RainUnit(None)

# A unit among other words. With a `measure` it is a height, as in "50 cm". `over` is a "per" with no known time.
_AMONG_WORDS = re.compile(rf"(?<![a-z\d.,/])(?P<measure>[1-9]\d* ?(?=c?m\b))?{UNIT}(?![a-z\d])(?P<over> ?(?:/|per\b))?")
_PER = re.compile(r"/|per|pro|par|por|-1")
# "x10", "*100" or "10 x"; but not "x 10 min", nor "mm/10", which may be in ten minutes.
# A capital X counts only just after "mm", since a gauge may be called X10.
_POWER_OF_TEN = r"100?|0[.,]0?1"
_FACTOR = re.compile(
    rf"(?:(?<![A-Za-z])x|(?i:(?<=mm)[ _]?x)|[*×])[ _]?(?P<after>{_POWER_OF_TEN})(?![ _-]?(?!mm|in)[^\W_])"
    rf"|(?<![\w.,])(?P<before>{_POWER_OF_TEN}) ?[x*×]"
)
_BRACKETED = re.compile(r"[(\[]([^)\]]*)")
_BRACKETED_RATIO = re.compile(r"[(\[][^)\]]*[a-z]/")
_HOBO_SERIAL = re.compile(r"\s*\(LGR S/N.*")  # which such a logger adds to each column's name
_MEASUREMENT = re.compile(r"(?<![\d.,/])[1-9]\d*[.,]?\d* ?[a-z][a-z/]*")  # such as "12 mm": no unit of the column
_CLAUSE_END = re.compile(r"[;|]|(?<!\d),|,(?!\d)")  # but not a decimal comma
_UNITS = Words(r"\bunit(?!ed) einheit enhet unidad eenheid μοναδ")
_VALUES = Words(whole="values werte valeurs valores")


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
    clues = [*in_cell, *in_name]
    if fraction := _fraction_beside(f"{name} [{cell}]"):
        counted = [clue._replace(unit=replace(clue.unit, fraction=fraction)) for clue in clues if clue.unit.size_mm]
        return [each for clue in counted for each in _either_way(clue)] or clues
    return clues


def _fraction_beside(label: str) -> float | None:
    """The part of its unit that a column may count, going by a factor in its label.

    >>> [_fraction_beside(label) for label in ("rain_mm_x10", "rain (100 * in)", "mm x 0.1", "mm x 10 min")]
    [0.1, 0.01, 0.1, None]
    """
    match = _FACTOR.search(label)
    if match is None:
        return None
    factor = float((match["after"] or match["before"]).replace(",", "."))
    return min(factor, 1 / factor)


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
