"""Calendar dates as people write them."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

from raindiv.campaign.schema import DateOrder
from raindiv.quantities.periods import day_number

ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first", "year-first")
Days = dict[DateOrder, int]  # days since 1970 under each order that gives a real date

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_NUMBERS = re.compile(r"(\d{1,4})([-/._])\s?(\d{1,2})\2\s?(\d{1,4})\.?")
_WORDED = re.compile(
    r"(\d{1,4})?(?:st|nd|rd|th)?[-/._ ]*([a-z]{3})[a-z]*[-/._ ]*(\d{1,4})(?:st|nd|rd|th)?(?:[-/, ]+(\d{2,4}))?"
)
_IN_NAME = (
    re.compile(r"(?<!\d)((?:19|20)\d\d)[-_./\\](\d\d?)[-_./\\](\d\d?)(?!\d)"),
    re.compile(r"(?<!\d)((?:19|20)\d\d)(\d\d)(\d\d)(?:\d\d){0,3}(?!\d)"),
    re.compile(r"(?<!\d)(\d\d?)[-_. ]?([A-Za-z]{3})[a-z]*[-_. ]?((?:19|20)\d\d)(?!\d)"),
    re.compile(r"(?<!\d)(\d\d?)[-_.](\d\d?)[-_.]((?:19|20)\d\d)(?!\d)"),
    re.compile(r"(?<!\d)(\d\d)(\d\d)((?:19|20)\d\d)(?!\d)"),
    re.compile(r"(?<!\d)(\d\d)[-_.](\d\d)[-_.](\d\d)(?!\d)"),
)


@lru_cache(maxsize=4096)
def parse_date(text: str) -> Days:
    """The day under each order. A date that can be read only one way has the same day under all three.

    >>> from raindiv.quantities.periods import iso
    >>> {order: iso(day) for order, day in parse_date("01/07/2023").items()}
    {'day-first': '2023-07-01', 'month-first': '2023-01-07'}
    """
    text = _WEEKDAY.sub("", text.strip(" ,'").lower())
    if match := _NUMBERS.fullmatch(text):
        a, b, c = match[1], match[3], match[4]
        if len(a) == 4:
            return _certain(a, b, c)
        fields = dict(zip(ORDERS, ((c, b, a), (c, a, b), (a, b, c)), strict=True))
        return {order: day for order, ymd in fields.items() if (day := _day(*ymd)) is not None}
    if re.fullmatch(r"(19|20)\d{6}", text):
        return _certain(text[:4], text[4:6], text[6:])
    if (match := _WORDED.fullmatch(text)) and match[2] in _MONTHS and bool(match[1]) != bool(match[4]):
        month = str(_MONTHS.index(match[2]) + 1)
        day_text, year = (match[1], match[3]) if match[1] else (match[3], match[4])
        return _certain(day_text, month, year) if len(day_text) == 4 else _certain(year, month, day_text)
    return {}


def is_certain(days: Days) -> bool:
    return len(days) == len(ORDERS) and len(set(days.values())) == 1


def date_in_name(name: str) -> str:
    """The date in a file's name, or in folders such as 2023/07/01, as text for `parse_date`; else empty."""
    parts = name.replace("\\", "/").split("/")
    return _date_in(parts[-1]) or _date_in("".join(parts[-2:-1])) or _date_in("/".join(parts[-4:]), _IN_NAME[:1])


def _date_in(text: str, patterns: Sequence[re.Pattern[str]] = _IN_NAME) -> str:
    for pattern in patterns:
        for match in pattern.finditer(text):
            if parse_date(found := "-".join(match.groups())):
                return found
    return ""


def _certain(year: str, month: str, day: str) -> Days:
    number = _day(year, month, day)
    return {} if number is None else dict.fromkeys(ORDERS, number)


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return day_number(date(century + int(year), int(month), int(day)))
    except ValueError:
        return None
