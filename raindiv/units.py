"""Units of rain as people spell them: an amount (a length, a mass or volume on an area, or tips), perhaps over a time.

General libraries of units take neither the CF form `kg m-2 s-1` together with `mmph`, `l/qm` and `Zoll`, nor a unit
inside a column's name, so the small grammar is here.
"""

import re
import unicodedata
from dataclasses import dataclass
from typing import TypeVar

Value = TypeVar("Value")

_SQUARE_METRE = r" ?(?:(?:/|per) ?(?:m2|qm|sq ?m|square met(?:er|re))|m-2)"
# Each amount's size in mm of water; None for tips, whose size is the gauge's.
_AMOUNTS_MM: dict[str, float | None] = {
    r"mm|mil+imet[a-z]*": 1.0,
    rf"(?:kg|kilograms?|l|lit(?:er|re)s?){_SQUARE_METRE}": 1.0,
    rf"(?:g|grams?){_SQUARE_METRE}": 0.001,
    r"cm|[cz]entimet[a-z]*": 10.0,
    r'inch(?:es)?|ins?|zoll|pouces?|pulgadas?|"': 25.4,
    r"m|met(?:er|re)s?": 1000.0,
    r"tips?|counts?|pulses?|clicks?": None,
}
_TIMES_S = {
    r"s|sec|se[ck]ond[a-z]*": 1,
    r"mi?n|mins|minut[a-z]*": 60,
    r"h|hrs?|hours?|std|stunden?|heures?|horas?|or[ae]": 3600,
    r"d|days?|tage?|j|jours?|dias?|giorno": 86_400,
}
_FRACTIONS = {r"0[.,]1|1/10|tenths?(?: of(?: an?)?)?": 0.1, r"0[.,]01|1/100|hundredths?(?: of(?: an?)?)?": 0.01}
_EACH_ROW = "interval|step|timestep|time step|sample|record|period|scan"
_TIME = "|".join(_TIMES_S)
_UNIT = (
    rf"(?:(?P<fraction>{'|'.join(_FRACTIONS)}) ?)?(?P<amount>{'|'.join(_AMOUNTS_MM)})(?: of water(?: equivalent)?)?"
    rf"(?: ?(?:/|per|pro|par|por|p|an?)? ?(?P<count>\d+)? ?(?P<time>{_TIME})(?:-1)?| ?(?:/|per) ?(?:{_EACH_ROW}))?"
)
_IN_NAME = re.compile(rf"(?<![a-z\d.,/]){_UNIT}(?![a-z\d])(?P<over> ?(?:/|per\b))?")
_SPAN = re.compile(rf"(?:(?<![\d.a-z])(\d+) ?|(?:/|\b(?:per|last|past|letzte)) ?)({_TIME})(?![a-z])|(hourly)")


@dataclass(frozen=True)
class RainUnit:
    size_mm: float | None  # None for tips
    per_s: int | None = None  # None for an amount
    fraction: float = 1.0  # as in "0.1 mm", which may be the unit or only the resolution


def parse_unit(text: str) -> RainUnit | None:
    """A text that is a unit and nothing else.

    >>> parse_unit("kg m⁻² s⁻¹"), parse_unit("Inches per Hour").size_mm, parse_unit("mm/fortnight")
    (RainUnit(size_mm=1.0, per_s=1, fraction=1.0), 25.4, None)
    """
    match = re.fullmatch(_UNIT, _plain(text).strip("()[] "))
    return _unit_of(match) if match else None


def unit_in_name(name: str) -> RainUnit | None:
    """The unit among the words of a column's name. Raises ValueError for one over a time that is not known.

    >>> unit_in_name("rain_mm_h").per_s, unit_in_name("rain_mm_1h").per_s, unit_in_name("Rain in Athens")
    (3600, None, None)
    """
    words = re.sub(r"(?<=rain)(?=(in|mm|tips)$)", " ", _plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
    found = []
    for match in _IN_NAME.finditer(words):
        is_last = not words[match.end() :].strip(" )]")
        is_also_a_word = match["amount"] in ("in", "ins", "m", '"')
        if is_also_a_word and not match["time"] and (not is_last or match["amount"] in ("m", '"')):
            continue
        if match["over"]:
            raise ValueError(name)
        unit = _unit_of(match)
        # With no word for "per", `mm_1h` and `mm_day` are sums over that time, and `in 10 min` is no unit at all.
        is_sum = (match["count"] or unit.per_s == 86_400) and not re.search(r"/|per|pro|par|por|-1", match[0])
        if not (is_sum and is_also_a_word):
            found.append(RainUnit(unit.size_mm, None, unit.fraction) if is_sum else unit)
    return next(iter([unit for unit in found if unit.size_mm] + found), None)


def span_in_name_s(name: str) -> int:
    """The time that each value covers, if the name says so; else 0.

    >>> [span_in_name_s(name) for name in ("rain_10min", "Regen/Stunde(mm)", "rain last hour", "gauge 2")]
    [600, 3600, 3600, 0]
    """
    match = _SPAN.search(_plain(name))
    return 0 if match is None else 3600 if match[3] else int(match[1] or 1) * _look_up(_TIMES_S, match[2])


def _plain(text: str) -> str:
    """Lower case, with no accents, powers as plain digits, and one blank for any mark between words."""
    text = unicodedata.normalize("NFKD", text).casefold().replace("−", "-").replace("⁄", "/")
    text = re.sub(r"[\u0300-\u036f^{}]|\*\*", "", text)
    return re.sub(r"(?:[\s_*·⋅]|(?<!\d)\.|\.(?!\d))+", " ", text).strip()


def _unit_of(match: re.Match[str]) -> RainUnit:
    per_s = int(match["count"] or 1) * _look_up(_TIMES_S, match["time"]) if match["time"] else None
    fraction = _look_up(_FRACTIONS, match["fraction"]) if match["fraction"] else 1.0
    return RainUnit(_look_up(_AMOUNTS_MM, match["amount"]), per_s, fraction)


def _look_up(table: dict[str, Value], text: str) -> Value:
    return next(value for pattern, value in table.items() if re.fullmatch(pattern, text))
