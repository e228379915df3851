"""File names as patterns: which parts of them count on from file to file, and a glob that takes in the later ones."""

import glob
import re
from collections.abc import Sequence
from typing import NamedTuple

_MONTHS = "january february march april may june july august september october november december"
_MONTH = "|".join(f"{month[:3]}(?:{month[3:]})?" for month in _MONTHS.split())
_DAY_AND_MONTH = r"(?:\d\d?[-_.]){2}"
_AFTER_THE_YEAR = r"(?:\d\d){0,5}(?:[-_./T](?:\d\d){1,3}(?!\d)){0,5}"
_DATE = rf"(?:{_DAY_AND_MONTH})?(?:19|20)\d\d{_AFTER_THE_YEAR}(?!\d)|\d\d?(?=[-_.]?(?:{_MONTH})[-_.]?\d)"
_PARTS = re.compile(rf"(?P<date>{_DATE}|(?<![a-z])(?:{_MONTH})(?![a-z]))|(?P<number>\d+)|\D", re.IGNORECASE)
_ANY_NUMBER = "[0-9]*"


class Name(NamedTuple):
    """A path under the raw folder."""

    shape: tuple[str, ...]  # its parts as globs, with any date or number open
    numbers: dict[int, str]  # by their place in the shape; a date is none


def taken_apart(path: str) -> Name:
    """
    >>> name = taken_apart("2023/rx2_6_5_2022.txt")
    >>> "".join(name.shape), list(name.numbers.values())
    ('[0-9]*/rx[0-9]*_[0-9]*_[0-9]*_[0-9]*.txt', ['2'])
    """
    shape, numbers = [], {}
    for at, part in enumerate(_PARTS.finditer(path)):
        if part["number"]:
            numbers[at] = part[0]
        is_a_month = part["date"] and part[0].isalpha()
        shape.append("*" if is_a_month else re.sub(r"\d+", _ANY_NUMBER, glob.escape(part[0])))
    return Name(tuple(shape), numbers)


def glob_for(paths: Sequence[str]) -> str:
    """For paths of one shape. A number that they all share stays.

    >>> glob_for(["g7/dump1_2023.dat", "g7/dump2_2023.dat"])
    'g7/dump[0-9]*_[0-9]*.dat'
    """
    first, *others = map(taken_apart, paths)
    shared = {at: text for at, text in first.numbers.items() if all(name.numbers.get(at) == text for name in others)}
    return "".join(shared.get(at, part) for at, part in enumerate(first.shape))


def title_of(pattern: str) -> str:
    """The words of a glob, as a name for an instrument.

    >>> title_of("north/rain_[0-9]*.csv.gz")
    'north_rain'
    """
    words = re.findall(r"[^\W_]+", re.sub(r"(\.[A-Za-z]\w{0,6}){1,2}$", "", pattern.replace(_ANY_NUMBER, " ")))
    return "_".join(dict.fromkeys(words))
