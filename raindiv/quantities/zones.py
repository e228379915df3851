"""Time zones as people name them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

# Two values of the key `timezone` that are no zone.
IN_EACH_STAMP = "in each stamp"  # or in its row's `zone_column`
DWD = "DWD"  # UTC, but UTC+1 before 2000

OFFSETS_OF_A_ZONE = 2  # the most that one has: winter's and summer's

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*(?P<sign>[+-])\s*(?P<hours>\d{1,2})(?::?(?P<minutes>\d\d))?", re.IGNORECASE)
_MOST_HOURS = 14  # no zone is further from UTC


def parse_zone(name: str) -> tzinfo:
    """An IANA name, or a fixed offset east of Greenwich. Raises ValueError for anything else.

    >>> parse_zone("UTC-5").utcoffset(None).total_seconds()
    -18000.0
    """
    name = name.strip()
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if (match := _OFFSET.fullmatch(name)) and int(match["hours"]) <= _MOST_HOURS:
        offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        return timezone(-offset if match["sign"] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f'{name!r} is no time zone; write a name such as "Europe/Athens", or an offset such as "+02:00"'
        ) from None
