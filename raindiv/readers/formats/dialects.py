"""The lines above a table: column names, units and processing. Each dialect knows one logger's header."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

from raindiv.campaign.schema import Dialect
from raindiv.quantities.units import parse_unit

Split = Callable[[str], list[str]]

_UNIT_CELL = re.compile(
    r"[\[(].*[\])]|ts|rn|utc|-*|s|mm.{0,7}|in(ch)?(es)?(/hr?)?|db\w{0,2}|%|°.|deg.?|hpa|m/s|[ymdhs:/. -]{5,}",
    re.IGNORECASE,
)
_FRACTION = re.compile(r"[(\[]?[x×*]?(0[.,]\d+|1/10+|1e-\d|10\^?-\d)")
_FACTOR = re.compile(r"[x×*]10+[)\]]?")


@dataclass(frozen=True)
class Header:
    """The cells above each column. A list may be shorter than the names, or empty."""

    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    processing: list[str] = field(default_factory=list)


def is_unit(cell: str) -> bool:
    """Whether a cell belongs in a row of units: of rain, of another sensor, or of a stamp's form."""
    return bool(_UNIT_CELL.fullmatch(cell) or parse_unit(cell))


def plain_header(lines: list[str], names_line: int, cells_of: Split) -> Header:
    """A line of names, counted from 1, perhaps with a line of units below."""
    below = map(cells_of, lines[names_line:])
    units = next((cells for cells in below if any(map(is_unit, filter(None, cells)))), [])
    return Header(cells_of(lines[names_line - 1]), _with_their_factors(units))


def _with_their_factors(units: list[str]) -> list[str]:
    """Blanks may have parted a unit such as "0.1 mm" or "mm x10" into two cells, of which one is over its column."""
    whole = list(units)
    for n, (left, right) in enumerate(pairwise(units)):
        if _FRACTION.fullmatch(left):
            whole[n + 1] = f"{left} {right}"
        if _FACTOR.fullmatch(right):
            whole[n] = f"{left} {right}"
    return whole


def without_comment_mark(line: str) -> str:
    """A line of names may be written as a comment."""
    return re.sub(r"^\s*[#%!]+\s*(?=\w)", "", line)


def fitted(line: str, split: Split, time_columns: tuple[int, ...], width: int) -> list[str]:
    """A header line's cells, split so that they line up with the rows' if that can be done."""
    line = without_comment_mark(line)
    cells = split(line)
    if not any(cell.strip("-=") for cell in cells):
        return []
    filled = sum(map(bool, cells))
    if len(cells) == width and (width == 1 or filled > 1 or not cells[0]):
        return cells
    # The names may be parted by blanks although the rows are not, or have single blanks within them.
    splits_at_blanks = split("a b") == ["a", "b"]
    if filled == 1 or splits_at_blanks:
        by_wide_gaps = re.split(r"\s{2,}|\t", line.strip())
        by_any_blank = re.split(r"\s+(?![(\[])", line.strip())  # but a unit in brackets stays with its name
        for words in (by_wide_gaps, by_any_blank):
            lacking = width - len(words)
            if lacking == 0:
                return words
            # One name may stand over a stamp that blanks have split: date, time and AM or PM.
            at = time_columns[-1] - lacking
            if 0 < lacking < len(time_columns) and at < len(words):
                return words[:at] + [words[at]] * lacking + words[at:]
    return cells if filled > 1 else []


def _toa5(lines: list[str], split: Split, _: int) -> Header | None:
    """Campbell Scientific: the logger, then names, units and processing."""
    rows = [split(line) for line in lines if line.strip(", ;\t")]
    for logger, names, units, processing in zip(rows, rows[1:], rows[2:], rows[3:], strict=False):
        if logger[0] == "TOA5":
            return Header(names, units, processing)
    return None


def _weatherlink(lines: list[str], split: Split, _: int) -> Header | None:
    """Davis: each name is spread over two lines, in tab-separated cells or aligned by eye."""
    filled = [line for line in lines if line.strip("-, ;\t")]
    if len(filled) < 2:
        return None
    upper_line, lower_line = filled[-2:]
    lower = split(lower_line)
    if lower[:2] != ["Date", "Time"] or not re.search(r"\bArc\.|\bISS\b", upper_line):
        return None
    upper = split(upper_line)
    if len(upper) != len(lower):  # then each upper word belongs to the lower one whose middle is nearest
        middles = [sum(word.span()) / 2 for word in re.finditer(r"\S+", lower_line)]
        upper = [""] * len(middles)
        for word in re.finditer(r"\S+", upper_line):
            distances = [abs(middle - sum(word.span()) / 2) for middle in middles]
            upper[distances.index(min(distances))] = word[0]
    return Header([f"{top} {bottom}".strip() for top, bottom in zip(upper, lower, strict=False)])


def _htimeseries(lines: list[str], _: Split, __: int) -> Header | None:
    """openmeteo's format: `Key=value` lines, then rows of stamp, value and flags."""
    pairs = [line.split("=", 1) for line in lines if line.strip()]
    if not pairs or any(len(pair) != 2 for pair in pairs):
        return None
    keys = {key.strip().lower(): value.strip() for key, value in pairs}
    if not keys.keys() & {"version", "count", "time_step", "precision"}:
        return None
    return Header(["time", keys.get("variable") or "value", "flags"], ["", keys.get("unit", "")])


def _listed(lines: list[str], _: Split, width: int) -> Header | None:
    """Comments that describe one column each, as in `# Col. 5 : Total precipitation (mm)`."""
    found = [match for line in lines if (match := re.match(r"\W*col(?:umn|\.)?\s*(\d+)\s*[:=]\s*(.+)", line, re.I))]
    if [int(match[1]) for match in found] != list(range(1, width + 1)):
        return None
    return Header([match[2].strip(' \t,;"') for match in found])


# Each takes the lines above the rows, what splits a line, and a row's width. It gives None for another's header.
DIALECTS: dict[Dialect, Callable[[list[str], Split, int], Header | None]] = {
    "TOA5": _toa5,
    "WeatherLink": _weatherlink,
    "htimeseries": _htimeseries,
    "listed columns": _listed,
}
