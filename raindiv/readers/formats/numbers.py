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
    return _ANY.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MARKS


def parse_numbers(cells: pa.Array, thousands: str = "") -> tuple[Floats, Bools]:
    """The values, NaN where missing; and which cells are neither a number nor a mark for a missing one.

    A lone comma or point is the decimal mark, unless it is `thousands`. Of two marks, the last is.
    """
    if thousands != "." or cells.type == pa.float64():
        with suppress(pa.ArrowInvalid):
            return _floats(cells.cast(pa.float64())), np.zeros(len(cells), dtype=bool)
    text = pc.replace_substring(pc.utf8_trim(cells.fill_null(""), " \t'\"\x1a"), "−", "-")
    missing = pc.is_in(pc.utf8_lower(text), pa.array(_MARKS))
    for mark, decimal in (",.", ".,"):
        then = (
            rf"(\{mark}\d{{3}})*(\{decimal}\d*)?"
            if mark == thousands
            else rf"((\{mark}\d{{3}})+(\{decimal}\d*)?|\{decimal}\d*)"
        )
        grouped = pc.match_substring_regex(text, rf"^[+-]?[1-9]\d{{0,2}}\{mark}\d{{3}}{then}$")
        if pc.any(grouped).as_py():
            text = pc.if_else(grouped, pc.replace_substring(text, mark, ""), text)
    text = pc.replace_substring(text, ",", ".")
    plain = pc.match_substring_regex(text, _PLAIN)
    values = pc.if_else(plain, text, "nan").cast(pa.float64())
    return _floats(values), np.asarray(pc.invert(pc.or_(plain, missing)))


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
