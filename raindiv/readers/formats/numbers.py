"""Numbers as loggers and spreadsheets write them."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from raindiv.arrays import Bools, Floats

MISSING_MARKS = (
    *(mark * count for mark in "-/*" for count in range(1, 11)),  # a logger fills the field's width with one of these
    *("", "?", "—", "–", "M", "#N/A", "#NV", "NA", "N/A", "NAN", "NaN", "-NAN", "INF", "-INF", "+INF", "NULL", "None"),
    *("missing", "<NA>", "n.a.", "\\N", "unavailable", "unknown", "no data", "nodata"),
)
_MARKS = sorted({mark.lower() for mark in MISSING_MARKS})
_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_ANY = re.compile(r"'?[+−-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_TRACE = r"^\s*(t|tr|tr\.|traces?|traza|spur(en)?|ip|<\s*0?[.,]\d+)\s*$"
_GROUPED = r"^[+-]?[1-9]\d{{0,2}}(\{0}\d{{3}})+(\{1}\d*)?$"


def is_number(cell: str) -> bool:
    return _ANY.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MARKS


def has_decimal_comma(cells: Sequence[str]) -> bool:
    """Whether a comma is the decimal mark in these cells, rather than one between thousands."""
    commas = [cell for cell in cells if "," in cell and is_number(cell)]
    if any(not re.match(_GROUPED.format(",", "."), cell) for cell in commas):
        return True
    # Cells such as 1,234 beside 987 or 98.7 are thousands; with nothing beside them, -45,123 is a level.
    return bool(commas) and not any(re.fullmatch(r"-?(\d{3}|[\d,]*\.\d+)", cell) for cell in cells)


def parse_numbers(cells: pa.Array, decimal_comma: bool) -> tuple[Floats, Bools]:
    """The values, NaN where missing; and which cells are neither a number nor a mark for a missing one."""
    try:
        return _floats(cells.cast(pa.float64())), np.zeros(len(cells), dtype=bool)
    except pa.ArrowInvalid:
        text = pc.replace_substring(pc.utf8_trim(cells.fill_null(""), " \t'\"\x1a"), "−", "-")
    missing = pc.is_in(pc.utf8_lower(text), pa.array(_MARKS))
    thousands, decimal = (".", ",") if decimal_comma else (",", ".")
    grouped = pc.match_substring_regex(text, _GROUPED.format(thousands, decimal))
    text = pc.replace_substring(pc.if_else(grouped, pc.replace_substring(text, thousands, ""), text), ",", ".")
    plain = pc.match_substring_regex(text, _PLAIN)
    values = pc.if_else(plain, text, "nan").cast(pa.float64())
    return _floats(values), np.asarray(pc.invert(pc.or_(plain, missing)))


def traces(cells: pa.Array) -> Bools:
    """The cells that say there was rain, but too little to measure: `T`, or `<0.1`."""
    return np.asarray(pc.match_substring_regex(cells, _TRACE, ignore_case=True))


def bounds(cells: pa.Array, sign: str, decimal_comma: bool) -> Floats:
    """The number in each cell such as `<3.0`, where `sign` is the `<`; NaN for the other cells."""
    number = pc.struct_field(pc.extract_regex(cells, rf"^\s*{sign}=?\s*(?P<number>.+)"), "number")
    return parse_numbers(number.fill_null(""), decimal_comma)[0]


def _floats(values: pa.Array) -> Floats:
    """Straight from the buffers, because pyarrow's own conversion loads pandas into every worker."""
    validity, data = values.buffers()
    floats = np.frombuffer(data, float, len(values), 8 * values.offset).copy()
    if values.null_count:
        known = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")
        floats[known[values.offset : values.offset + len(values)] == 0] = np.nan
    return floats
