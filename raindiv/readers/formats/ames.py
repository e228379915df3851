"""NASA Ames files of format 1001, and the ICARTT files that are built on it, as named arrays."""

import re

import numpy as np

from raindiv.messages.errors import DataError
from raindiv.readers.formats.arrays import Arrays
from raindiv.readers.formats.unpack import Member

# The header's lines, counted from 0. After these come each variable's scale, its mark for no value, and its name.
_DATE_LINE = 6
_TIME_NAME_LINE = 8
_COUNT_LINE = 9  # of the variables other than time
_TIME_UNIT = r"(second|minute|hour|day)s?|\b(sec)s?\b|\((s|h)\)"
_FROM_THE_DATE = r"since|from|after|past|elapsed|\butc?\b|_utc|of (the )?day"
_OTHER_EPOCH = r"\d{4}(?<!0000)|year|julian|launch|start of"
_LIMIT_FLAGS = r"[LU]LOD_FLAG:\s*(-\d+)"  # ICARTT's marks for a value past the limits of detection


def ames_arrays(member: Member) -> Arrays:
    """The values are scaled, and each variable's mark for a missing one is NaN."""
    text = member.stream.read().decode(errors="replace")
    lines = text.splitlines()
    header_lines, kind = map(int, _cells(lines[0])[:2])
    if kind != 1001:
        raise DataError(f"is a NASA Ames file of format {kind}; only 1001, with time alone, is read", 1)
    date = "{}-{:0>2}-{:0>2}".format(*_cells(lines[_DATE_LINE]))
    count = int(_cells(lines[_COUNT_LINE])[0])
    numbers: list[float] = []
    at = _COUNT_LINE + 1
    while len(numbers) < 2 * count:  # the scales and then the marks, on as many lines as they take
        numbers += map(float, _cells(lines[at]))
        at += 1
    scales, marks = numbers[:count], numbers[count:]
    names = [lines[_TIME_NAME_LINE], *lines[at : at + count]]
    cells = _cells(" ".join(lines[header_lines:]))
    if len(cells) % (count + 1) or not text.rstrip(" ").endswith(("\n", "\r")):
        raise DataError(f"its values do not make whole rows of {count + 1}; copy it again, or `exclude` it", len(lines))
    time, *variables = np.array(cells, float).reshape(-1, count + 1).T
    flags = list(map(float, re.findall(_LIMIT_FLAGS, "\n".join(lines[:header_lines]))))
    scaled = [
        np.where(np.isin(values, [missing, *flags]), np.nan, np.round(values * scale, 10))
        for values, scale, missing in zip(variables, scales, marks, strict=True)
    ]
    return {
        _label(name, date, n == 0): values for n, (name, values) in enumerate(zip(names, (time, *scaled), strict=True))
    }


def _cells(line: str) -> list[str]:
    return re.sub(r"\{.*", "", line).replace(",", " ").split()


def _label(name: str, date: str, is_first: bool) -> str:
    """A time counts from midnight UTC of the file's date, unless it names another epoch."""
    unit = re.search(_TIME_UNIT, name, re.IGNORECASE)
    is_time = unit and (is_first or "time" in name.lower()) and re.search(_FROM_THE_DATE, name, re.IGNORECASE)
    if unit and is_time and not re.search(_OTHER_EPOCH, name, re.IGNORECASE):
        unit_word = next(filter(None, unit.groups())).lower()
        return f"{_time_name(name)} [{unit_word} since {date} UTC]"
    word, *others = (part.strip() for part in name.split(","))
    return f"{word} [{others[0]}]" if others else word


def _time_name(name: str) -> str:
    """A name by which the two ends of an interval are told apart."""
    if re.search("end|stop", name, re.IGNORECASE):
        return "end time"
    return "start time" if re.search("start|reference", name, re.IGNORECASE) else "time"
