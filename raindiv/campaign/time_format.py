"""The `time_format` key: the name of a written form, a count since an epoch, or strftime's codes.

Two codes are added to those, %K for the minute of the day and %L for its second.
"""

import re
from functools import cache

from raindiv.campaign.epochs import COUNT_NAMES, count_of

WRITTEN = "date and time"  # in any usual spelling, in one cell or several
CLOCK = "time of day"  # with the date in the file's name
DIGITS = "digits"  # 20230701001000
PARTS = "parts"  # year, month, day, hour, minute and perhaps second, each in a cell
FORMS = (WRITTEN, CLOCK, DIGITS, PARTS)

_CODES = {
    "Y": r"\d{4}", "y": r"\d\d", "m": r"\d\d?", "b": "[A-Za-z]{3,9}", "d": r"\d\d?", "j": r"\d{1,3}",
    "H": r"\d\d?", "M": r"\d\d?", "S": r"\d\d?", "f": r"\d{1,9}", "a": "[A-Za-z]{2,9}",
    "K": r"\d{1,4}", "L": r"\d{1,5}",
}  # fmt: skip
# Loggers write these as one number, and leave its leading zeros off.
_RUN_TOGETHER = {"%H%M%S": r"(?P<clock>\d{1,6})", "%H%M": r"(?P<clock>\d{1,4})"}


def check_format(time_format: str) -> str:
    """The format, unchanged. Raises ValueError with the mend if it cannot be used."""
    if time_format in FORMS or count_of(time_format):
        return time_format
    if "%" not in time_format:
        raise ValueError(
            f'{time_format!r} is unknown; write codes such as "%Y %j %H%M", a count such as "seconds since '
            f'2000-01-01", or one of: {", ".join((*FORMS, *COUNT_NAMES))}'
        )
    time_pattern(time_format)
    return time_format


@cache
def time_pattern(time_format: str) -> str:
    """A regular expression with a named group for each field. Raises ValueError for a format that cannot be used."""
    codes = re.findall("%(.?)", time_format)
    if set(codes) - _CODES.keys() or len(set(codes)) < len(codes):
        raise ValueError(f"{time_format!r} may use each of %{', %'.join(_CODES)} once, and no other code")
    has_year = "Y" in codes or "y" in codes
    of_the_day = set(codes) & {"m", "b", "d", "j"}
    has_whole_date = has_year and of_the_day in ({"m", "d"}, {"b", "d"}, {"j"})
    has_no_date = not has_year and not of_the_day
    has_clock = "H" in codes or "K" in codes or "L" in codes
    if not ((has_whole_date or has_no_date) and has_clock):
        raise ValueError(f'{time_format!r} needs a whole date or none, and a time of day, as in "%Y %j %H%M"')

    def part(text: str) -> str:
        if text.startswith("%"):
            return _RUN_TOGETHER.get(text) or f"(?P<{text[1]}>{_CODES[text[1]]})"
        return r"\s+" if text.isspace() else re.escape(text)

    return r"^\s*" + "".join(map(part, re.findall(r"%H%M%S|%H%M|%.|\s+|.", time_format.strip()))) + r"\s*$"


def fields_of(time_format: str) -> list[str]:
    """The names of the groups in its `time_pattern`."""
    return list(re.compile(time_pattern(time_format)).groupindex)
