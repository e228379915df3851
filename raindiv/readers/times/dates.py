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
_NUMBERS = re.compile(r"(?P<first>\d{1,4})(?P<mark>[-/._])\s?(?P<middle>\d{1,2})(?P=mark)\s?(?P<last>\d{1,4})\.?")
# "1 Jul 2023" and "2023-Jul-01" have a number before the month, and "July 1st, 2023" has two after it.
_WORDED = re.compile(
    r"(?P<before>\d{1,4})?(?:st|nd|rd|th)?[-/._ ]*(?P<month>[a-z]{3})[a-z]*[-/._ ]*"
    r"(?P<after>\d{1,4})(?:st|nd|rd|th)?(?:[-/, ]+(?P<last>\d{2,4}))?"
)
_YEAR_FIRST = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_./\\](\d\d?)[-_./\\](\d\d?)(?!\d)")
# The surest first: 2023-07-01, 20230701, 1Jul2023, 01-07-2023, 01072023 and 01-07-23.
_IN_NAME = (
    _YEAR_FIRST,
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
        first, middle, last = match.group("first", "middle", "last")
        if len(first) == 4:
            return _certain(first, middle, last)
        days: dict[DateOrder, int | None] = {
            "day-first": _day(day=first, month=middle, year=last),
            "month-first": _day(month=first, day=middle, year=last),
            "year-first": _day(year=first, month=middle, day=last),
        }
        return {order: day for order, day in days.items() if day is not None}
    if re.fullmatch(r"(19|20)\d{6}", text):
        return _certain(text[:4], text[4:6], text[6:])
    if (match := _WORDED.fullmatch(text)) and match["month"] in _MONTHS:
        month = str(_MONTHS.index(match["month"]) + 1)
        numbers = [number for number in match.group("before", "after", "last") if number]
        if len(numbers) == 2:
            first, last = numbers
            return _certain(first, month, last) if len(first) == 4 else _certain(last, month, first)
    return {}


def is_certain(days: Days) -> bool:
    """Whether a date from `parse_date` is the same day in every order."""
    return len(days) == len(ORDERS) and len(set(days.values())) == 1


def date_in_name(name: str) -> str:
    """The date in a file's name, or in folders such as 2023/07/01, as text for `parse_date`; else empty."""
    *folders, file = name.replace("\\", "/").split("/")
    own_folder = folders[-1] if folders else ""
    with_three_folders = "/".join([*folders[-3:], file])
    return _date_in(file) or _date_in(own_folder) or _date_in(with_three_folders, [_YEAR_FIRST])


def full_year(year: str) -> int:
    """Two digits stand for 1969 to 2068, as in POSIX's strptime."""
    if len(year) != 2:
        return int(year)
    return int(year) + (2000 if int(year) < 69 else 1900)


def _date_in(text: str, patterns: Sequence[re.Pattern[str]] = _IN_NAME) -> str:
    for pattern in patterns:
        for match in pattern.finditer(text):
            found = "-".join(match.groups())
            if parse_date(found):
                return found
    return ""


def _certain(year: str, month: str, day: str) -> Days:
    number = _day(year, month, day)
    return {} if number is None else dict.fromkeys(ORDERS, number)


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        return day_number(date(full_year(year), int(month), int(day)))
    except ValueError:
        return None
