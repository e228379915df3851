"""File names as patterns: which parts of them count on from file to file, and a glob that takes in the later ones."""

import glob
import re
from collections.abc import Sequence
from typing import NamedTuple

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_MONTH, _WEEKDAY = ("|".join(f"{name[:3]}(?:{name[3:]})?" for name in names.split()) for names in (_MONTHS, _WEEKDAYS))
_DAY_AND_MONTH = r"(?:\d\d?[-_.]){2}"
_AFTER_THE_YEAR = r"(?:\d\d){0,5}(?:[-_./T](?:\d\d){1,3}(?!\d)){0,5}"
_IN_NUMBERS = rf"(?:{_DAY_AND_MONTH})?(?:19|20)\d\d{_AFTER_THE_YEAR}|(?<![a-z])(?:w|q|week|doy)\d{{1,3}}"
_IN_WORDS = rf"(?:\d\d?[-_.]?|(?<![a-z]))(?:{_MONTH}|{_WEEKDAY})(?![a-z])(?:[-_.]?\d\d(?!\d))?"
# A path falls into dates in words, dates in numbers, other numbers, and single characters.
_PARTS = re.compile(rf"(?P<words>{_IN_WORDS})|(?:{_IN_NUMBERS})(?!\d)|(?P<number>\d+)|\D", re.IGNORECASE)
_LATER_ENDING = re.compile(r"(\.\d+)?\.(backup|bak|old|gz)$|(?<=[a-z]{3})\.\d+$")  # of a file that was put aside
_ANY_NUMBER = "[0-9]*"


class Name(NamedTuple):
    """A path under the raw folder."""

    shape: tuple[str, ...]  # its parts as globs, with any date or number open
    numbers: dict[int, str]  # by their place in the shape; a date is none


def taken_apart(path: str) -> Name:
    """A path's shape, which files of one instrument share, and the numbers in it that are no date.

    >>> name = taken_apart("2023/rx2_6_5_2022.txt")
    >>> "".join(name.shape), list(name.numbers.values())
    ('[0-9]*/rx[0-9]*_[0-9]*_[0-9]*_[0-9]*.txt', ['2'])
    """
    shape, numbers = [], {}
    for at, part in enumerate(_PARTS.finditer(_LATER_ENDING.sub("", path))):
        if part["number"]:
            numbers[at] = part[0]
        shape.append("*" if part["words"] else re.sub(r"\d+", _ANY_NUMBER, glob.escape(part[0])))
    return Name(tuple(shape), numbers)


def glob_for(paths: Sequence[str]) -> str:
    """For paths of one shape. A number that they all share stays.

    >>> glob_for(["g7/dump1_2023.dat", "g7/dump2_2023.dat"])
    'g7/dump[0-9]*_[0-9]*.dat'
    >>> glob_for(["r_01Dec23.csv", "r_02Dec23.csv.gz"]), glob_for(["Mon_W05.txt"])
    ('r_*.csv*', '*_W[0-9]*.txt')
    """
    first, *others = map(taken_apart, paths)
    shared = {at: text for at, text in first.numbers.items() if all(name.numbers.get(at) == text for name in others)}
    pattern = "".join(shared.get(at, part) for at, part in enumerate(first.shape))
    if any(map(_LATER_ENDING.search, paths)):
        pattern += "*"
    return re.sub(r"\*+", "*", pattern)


def title_of(pattern: str) -> str:
    """The words of a glob, as a name for an instrument.

    >>> title_of("north/rain_[0-9]*.csv.gz")
    'north_rain'
    """
    fixed = pattern.replace(_ANY_NUMBER, " ").rstrip("*")
    without_endings = re.sub(r"(\.[A-Za-z]\w{0,6}){1,2}$", "", fixed)
    words = re.findall(r"[^\W_]+", without_endings)
    return "_".join(dict.fromkeys(words))
