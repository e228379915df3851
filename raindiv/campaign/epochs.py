"""Time as a count since an epoch: the named ones, and any "<unit> since <date>"."""

import re
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple

from raindiv.quantities.zones import parse_zone


class _Unit(NamedTuple):
    spellings: str
    size_ms: float


_UNITS = {
    "days": _Unit(r"d|days?", 86_400_000),
    "hours": _Unit(r"h|hrs?|hours?", 3_600_000),
    "minutes": _Unit(r"mins?|minutes?", 60_000),
    "seconds": _Unit(r"s|secs?|seconds?", 1000),
    "milliseconds": _Unit(r"ms|msecs?|millisec(ond)?s?", 1),
    "microseconds": _Unit(r"us|microsec(ond)?s?", 1e-3),
    "nanoseconds": _Unit(r"ns|nanosec(ond)?s?", 1e-6),
}
_SINCE = re.compile(
    r"(?P<unit>[a-z]+)\s+since\s+"
    r"(?:(?P<date>\d{1,4}[-/]\d\d?[-/]\d\d?|\d{8}|\d{4}(?:-\d\d?)?(?!-))(?!\d))"
    r"(?:[ T_]+(?P<clock>\d{6}|\d{4}|\d\d?(?::\d\d?){0,2})(?P<fraction>\.\d+)?(?!\d))?"
    r"\s*\(?(?P<zone>.*?)\)?",
    re.IGNORECASE,
)


class Since(NamedTuple):
    """The parts of a text such as "seconds since 2023-07-01 06:00 +02:00"."""

    unit: str
    origin: str  # as YYYY-MM-DD hh:mm:ss
    zone: str  # as written; empty if there is none

    @property
    def offset_min(self) -> int | None:
        """None unless the zone is UTC or a plain offset."""
        zone = "UTC" if re.fullmatch(r"0?0:00|UT", self.zone) else self.zone
        if not re.fullmatch(r"Z|UTC|GMT|(UTC|GMT)?\s*[+-][\d:]+", zone, re.IGNORECASE):
            return None
        return round((parse_zone(zone).utcoffset(None) or timedelta()).total_seconds() / 60)


def parse_since(text: str) -> Since | None:
    """None for a text that is not of that form, with its date year first.

    >>> parse_since("Min since 2023-7-1 6"), parse_since("days since 01-07-2023")
    (Since(unit='minutes', origin='2023-07-01 06:00:00', zone=''), None)
    """
    match = _SINCE.fullmatch(text.strip())
    if not match:
        return None
    units = [name for name, unit in _UNITS.items() if re.fullmatch(unit.spellings, match["unit"].lower())]
    zone_is_of_the_date = re.match(r"[-/.]?\d+[-/.]", match["zone"])  # what is left of one that is not year first
    if not units or zone_is_of_the_date:
        return None
    # A month or a day that is left out is the first, and a part of the clock is zero.
    date = re.findall(r"^\d{4}|\d\d" if match["date"].isdecimal() else r"\d+", match["date"])
    year, month, day = map(int, [*date, 1, 1][:3])
    clock = re.findall(r"\d\d?", match["clock"] or "")
    hour, minute, second = map(int, [*clock, 0, 0, 0][:3])
    origin = f"{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}{match['fraction'] or ''}"
    return Since(units[0], origin, match["zone"])


class Count(NamedTuple):
    """How a number stands for a time: so many units after an origin."""

    unit_ms: float
    origin_ms: float | None  # on the logger's clock, since 1970; None for the midnight of a date from elsewhere
    offset_min: int | None = None  # of that clock from UTC, where the kind of count fixes it
    is_gps: bool = False  # its clock has no leap seconds


GPS_WEEK = "gps week"  # two columns: the week, and its second
NAMED = {
    "unix": "seconds since 1970-01-01 UTC",
    "unix ms": "milliseconds since 1970-01-01 UTC",
    "unix us": "microseconds since 1970-01-01 UTC",
    "unix ns": "nanoseconds since 1970-01-01 UTC",
    "excel": "days since 1899-12-30",
    "mjd": "days since 1858-11-17",
    "labview": "seconds since 1904-01-01 UTC",
    "ntp": "seconds since 1900-01-01 UTC",
    "gps": "seconds since 1980-01-06 UTC",
    GPS_WEEK: "seconds since 1980-01-06 UTC",
}
_BEFORE_YEAR_ONE = {"matlab": 719_529, "ordinal": 719_163, "julian": 2_440_587.5}  # their count of days on 1970-01-01
_OF_THE_DAY = {f"{unit} of day": _UNITS[unit].size_ms for unit in ("milliseconds", "seconds", "minutes", "hours")}
COUNT_NAMES = (*NAMED, *_BEFORE_YEAR_ONE, *_OF_THE_DAY)


@cache
def count_of(time_format: str) -> Count | None:
    """None for a format that is no count. Raises ValueError for an epoch that is no real moment."""
    name = time_format.strip().lower()
    if name in _OF_THE_DAY:
        return Count(_OF_THE_DAY[name], None)
    if name in _BEFORE_YEAR_ONE:
        return Count(86_400_000, -86_400_000 * _BEFORE_YEAR_ONE[name])
    if (since := parse_since(NAMED.get(name, time_format))) is None:
        return None
    if since.zone and since.offset_min is None:
        raise ValueError(f"{since.zone!r} is no fixed offset; leave it out of {time_format!r}, and give `timezone`")
    origin = datetime.fromisoformat(since.origin) - datetime(1970, 1, 1)
    return Count(
        _UNITS[since.unit].size_ms, 1000 * origin.total_seconds(), since.offset_min, is_gps=name in ("gps", GPS_WEEK)
    )
