"""Numbers as loggers and spreadsheets write them."""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from raindiv.quantities.arrays import Bools, Floats

MISSING_MARKS = (
    *(mark * count for mark in "-/*" for count in range(1, 11)),  # a logger fills the field's width with one of these
    *("", "?", "—", "–", "M", "#N/A", "#NV", "NA", "N/A", "NAN", "NaN", "-NAN", "INF", "-INF", "+INF", "NULL", "None"),
    *("missing", "<NA>", "n.a.", "\\N", "unavailable", "unknown", "no data", "nodata"),
)
_MARKS = sorted({mark.lower() for mark in MISSING_MARKS})
_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_ANY = re.compile(r"'?[+−-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_TRACE = r"^\s*(t|tr|tr\.|traces?|traza|spur(en)?|ip|<\s*0?[.,]\d+)\s*$"


def is_number(cell: str) -> bool:
    """Whether it looks like one, with a point or a comma for either purpose."""
    return _ANY.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """Whether it is empty, or one of the marks for no value."""
    return cell.lower() in _MARKS


def parse_numbers(cells: pa.Array, thousands: str = "") -> tuple[Floats, Bools]:
    """The values, NaN where missing; and which cells are neither a number nor a mark for a missing one.

    A lone comma or point is the decimal mark, unless it is `thousands`. Of two marks, the last is.
    """
    if thousands != "." or cells.type == pa.float64():  # the quick way, for cells that are all plain numbers
        with suppress(pa.ArrowInvalid):
            return _floats(cells.cast(pa.float64())), np.zeros(len(cells), dtype=bool)
    text = pc.replace_substring(pc.utf8_trim(cells.fill_null(""), " \t'\"\x1a"), "−", "-")
    missing = pc.is_in(pc.utf8_lower(text), pa.array(_MARKS))
    for mark in (",", "."):
        grouped = pc.match_substring_regex(text, _grouped_by(mark, is_thousands=mark == thousands))
        if pc.any(grouped).as_py():
            text = pc.if_else(grouped, pc.replace_substring(text, mark, ""), text)
    text = pc.replace_substring(text, ",", ".")
    plain = pc.match_substring_regex(text, _PLAIN)
    values = pc.if_else(plain, text, "nan").cast(pa.float64())
    return _floats(values), np.asarray(pc.invert(pc.or_(plain, missing)))


def _grouped_by(mark: str, is_thousands: bool) -> str:
    """The pattern of a number whose thousands a mark parts.

    Unless the mark is known to do that, "1,234" is none: a second group or the other mark must follow.
    """
    decimal_mark = "." if mark == "," else ","
    group = rf"\{mark}\d{{3}}"
    decimals = rf"\{decimal_mark}\d*"
    rest = rf"({group})*({decimals})?" if is_thousands else rf"(({group})+({decimals})?|{decimals})"
    return rf"^[+-]?[1-9]\d{{0,2}}{group}{rest}$"


def traces(cells: pa.Array) -> Bools:
    """The cells that say there was rain, but too little to measure: `T`, or `<0.1`."""
    return np.asarray(pc.match_substring_regex(cells, _TRACE, ignore_case=True))


def bounds(cells: pa.Array, sign: str) -> Floats:
    """The number in each cell such as `<3.0`, where `sign` is the `<`; NaN for the other cells."""
    number = pc.struct_field(pc.extract_regex(cells, rf"^\s*{sign}=?\s*(?P<number>.+)"), "number")
    return parse_numbers(number.fill_null(""))[0]


def _floats(values: pa.Array) -> Floats:
    """Straight from the buffers, because pyarrow's own conversion loads pandas into every worker."""
    validity, data = values.buffers()
    floats = np.frombuffer(data, float, len(values), 8 * values.offset).copy()
    if values.null_count:
        known = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")
        floats[known[values.offset : values.offset + len(values)] == 0] = np.nan
    return floats
