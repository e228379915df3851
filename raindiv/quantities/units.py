"""Units of rain as people spell them: an amount (a length, a mass or volume on an area, or tips), perhaps over a time.

General libraries of units take neither the CF form `kg m-2 s-1` together with `mmph`, `l/qm` and `Zoll`, nor a unit
inside a column's name, so the small grammar is here.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

Value = TypeVar("Value")

_SQUARE_METRE = r" ?(?:(?:/|per) ?(?:m2|qm|sq ?m|square met(?:er|re))|m-2)"
# Each amount's size in mm of water; None for tips, whose size is the gauge's.
_AMOUNTS_MM: dict[str, float | None] = {
    r"mm|мм|mil+imet[a-z]*": 1.0,
    rf"(?:kg|kilograms?|l|lit(?:er|re)s?){_SQUARE_METRE}": 1.0,
    rf"(?:g|grams?){_SQUARE_METRE}": 0.001,
    r"cm|[cz]entimet[a-z]*": 10.0,
    r'inch(?:es)?|ins?|zoll|pouces?|pulgadas?|"': 25.4,
    r"m|met(?:er|re)s?": 1000.0,
    r"tips?|counts?|pulses?|clicks?": None,
}
_TIMES_S = {
    r"s|sec|se[ck]ond[a-z]*": 1,
    r"mi?n|mins|minut[a-z]*|λεπτο|мин": 60,
    r"h|hrs?|hours?|std|stunden?|heures?|horas?|or[ae]|uur|godz[a-z]*|saat|tim|timme|hod|ωρα|ч|час": 3600,
    r"d|days?|tage?|j|jours?|dias?|giorno": 86_400,
    r"weeks?": 7 * 86_400,
    r"months?": 30 * 86_400,
}
_FRACTIONS = {
    r"1/10|10-1|1e-0?1|tenths?(?: of(?: an?)?)?": 0.1,
    r"1/100|10-2|1e-0?2|hundredths?(?: of(?: an?)?)?": 0.01,
}
_EACH_ROW = "interval|step|timestep|time step|sample|record|period|scan"
_TIME = "|".join(_TIMES_S)
# A fraction, an amount and a time, as in "0.1 mm per 10 min". Only the amount is needed.
UNIT = (
    rf"(?:(?P<fraction>0[.,]0*[1-9]\d*|{'|'.join(_FRACTIONS)}) ?)?"
    rf"(?P<amount>{'|'.join(_AMOUNTS_MM)})(?: of water(?: equivalent)?)?"
    rf"(?: ?(?:/|per|pro|par|por|p|an?)? ?(?P<count>[1-9]\d*)? ?(?P<time>{_TIME})(?:-1)?| ?(?:/|per) ?(?:{_EACH_ROW}))?"
)
# "10 min", "per hour", "last hour" or "hourly". After a number, a lone S or J is more likely to name the gauge.
_SPAN = re.compile(
    r"(?:(?<![\d.a-z])(?P<count>\d+) ?(?![sj]\b)|(?:/|\b(?:per|last|past|letzte)) ?)"
    rf"(?P<time>{_TIME})(?![a-z])|(?P<hourly>hourly)"
)
_AMOUNT_NAMES = {1.0: "mm", 0.001: "g/m2", 10.0: "cm", 25.4: "inch", 1000.0: "m", None: "tips"}
_TIME_NAMES = {86_400: "day", 3600: "h", 60: "min", 1: "s"}


@dataclass(frozen=True)
class RainUnit:
    """An amount of rain, or an amount in some time."""

    size_mm: float | None  # None for tips
    per_s: int | None = None  # None for an amount
    fraction: float = 1.0  # as in "0.1 mm"

    @property
    def is_plain_tips(self) -> bool:
        """Whether it is tips or tips in some time, with no fraction before it."""
        return self.size_mm is None and self.fraction == 1

    def __str__(self) -> str:
        """One spelling for each unit.

        >>> [str(parse_unit(text)) for text in ("kg m-2 s-1", "Zoll", "tenths of a mm per 10 minutes")]
        ['mm/s', 'inch', '0.1 mm/10 min']
        """
        text = _AMOUNT_NAMES[self.size_mm] if self.fraction == 1 else f"{self.fraction:g} {_AMOUNT_NAMES[self.size_mm]}"
        if not self.per_s:
            return text
        size_s, name = next((size_s, name) for size_s, name in _TIME_NAMES.items() if self.per_s % size_s == 0)
        return f"{text}/{name}" if self.per_s == size_s else f"{text}/{self.per_s // size_s} {name}"


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> RainUnit | None:
    """A text that is a unit and nothing else.

    >>> parse_unit("kg m⁻² s⁻¹"), parse_unit("Inches per Hour").size_mm, parse_unit("mm/fortnight")
    (RainUnit(size_mm=1.0, per_s=1, fraction=1.0), 25.4, None)
    """
    match = re.fullmatch(UNIT, plain(text).strip("()[] "))
    return unit_of(match) if match else None


def span_in_name_s(name: str) -> int:
    """The time that each value covers, if the name says so; else 0.

    >>> [span_in_name_s(name) for name in ("rain_10min", "Regen/Stunde(mm)", "rain last hour", "gauge 2 S")]
    [600, 3600, 3600, 0]
    """
    match = _SPAN.search(plain(name))
    if match is None:
        return 0
    if match["hourly"]:
        return 3600
    return int(match["count"] or 1) * _look_up(_TIMES_S, match["time"])


@lru_cache(maxsize=1024)
def plain(text: str) -> str:
    """Lower case, with no accents, powers as plain digits, and one blank for any mark between words."""
    text = unicodedata.normalize("NFKD", text).casefold().replace("−", "-").replace("⁄", "/")
    text = re.sub(r"[\u0300-\u036f^{}]|\*\*", "", text)
    return re.sub(r"(?:[\s_*·⋅]|(?<!\d)\.|\.(?!\d))+", " ", text).strip()


def unit_of(match: re.Match[str]) -> RainUnit:
    """The unit that a pattern with `UNIT` in it has matched."""
    per_s = int(match["count"] or 1) * _look_up(_TIMES_S, match["time"]) if match["time"] else None
    written = (match["fraction"] or "1").replace(",", ".")
    fraction = float(written) if re.fullmatch(r"[\d.]+", written) else _look_up(_FRACTIONS, written)
    return RainUnit(_look_up(_AMOUNTS_MM, match["amount"]), per_s, fraction)


def _look_up(table: dict[str, Value], text: str) -> Value:
    return next(value for pattern, value in table.items() if re.fullmatch(pattern, text))
