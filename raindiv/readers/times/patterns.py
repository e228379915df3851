"""Stamps in a format that the user gives, for those that no rule recognises."""

import re
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from raindiv.campaign.time_format import fields_of, time_pattern
from raindiv.quantities.arrays import Bools, Ints
from raindiv.readers.times.dates import full_year, parse_date

_CLOCK_MS = {"H": 3_600_000, "M": 60_000, "S": 1000, "K": 60_000, "L": 1000}


def fits(text: str, time_format: str) -> bool:
    """Whether a stamp is written in that format. Its date need not be a real one."""
    return re.match(time_pattern(time_format), text) is not None


def parse_by_format(text: pa.Array, time_format: str) -> tuple[list[str], Ints, Ints, Bools]:
    """The distinct dates (one empty text if the format has none), each row's among them, its time, and bad rows."""
    found = pc.extract_regex(text, time_pattern(time_format))
    field = {name: pc.struct_field(found, name).fill_null("") for name in fields_of(time_format)}
    bad = np.asarray(found.is_null())
    if digits := field.pop("clock", None):  # hours and minutes run together, and loggers leave their leading zeros off
        padded = pc.utf8_lpad(digits, 6 if "%H%M%S" in time_format else 4, "0")
        for name, start in (("H", 0), ("M", 2), ("S", 4)):
            field.setdefault(name, pc.utf8_slice_codeunits(padded, start, start + 2))
    number = {name: pc.utf8_lpad(field[name], 1, "0").cast(pa.int64()).to_numpy() for name in field.keys() & _CLOCK_MS}
    clock_ms = sum((number[name] * _CLOCK_MS[name] for name in number), np.zeros(len(text), np.int64))
    if "f" in field:  # the first three decimals of the second
        clock_ms += pc.utf8_slice_codeunits(pc.utf8_rpad(field["f"], 3, "0"), 0, 3).cast(pa.int64()).to_numpy()
    bad = bad | (clock_ms > 86_400_000) | (number.get("M", 0) > 59) | (number.get("S", 0) > 59)
    names = [name for name in "Yymbdj" if name in field]
    if not names:
        return [""], np.zeros(len(text), np.int32), clock_ms, bad
    dates = pc.binary_join_element_wise(*(field[name] for name in names), " ").dictionary_encode()
    texts = [_iso("".join(names), date) for date in dates.dictionary.to_pylist()]
    return texts, dates.indices.to_numpy(), clock_ms, bad


@lru_cache(maxsize=4096)
def _iso(names: str, text: str) -> str:
    """A date that can be read in one way only, or "?" for none. `names` are the codes of the parts in `text`."""
    part = dict(zip(names, text.split(" "), strict=True))
    if not all(part.values()):
        return "?"
    year = part.get("Y") or str(full_year(part["y"]))
    if "j" not in part:
        date = f"{year}-{part.get('m') or part['b']}-{part['d']}"
    else:
        date = str(np.datetime64(year) + np.timedelta64(int(part["j"]) - 1, "D"))
    return date if date.startswith(year) and parse_date(date) else "?"
