"""The lines above a table: column names, units and processing. Each dialect knows one logger's header."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from raindiv.campaign.schema import Dialect
from raindiv.quantities.units import parse_unit

Split = Callable[[str], list[str]]

_UNIT_CELL = re.compile(
    r"[\[(].*[\])]|ts|rn|utc|-*|s|mm.{0,7}|in(ch)?(es)?(/hr?)?|db\w{0,2}|%|°.|deg.?|hpa|m/s|[ymdhs:/. -]{5,}",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Header:
    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    processing: list[str] = field(default_factory=list)


def is_unit(cell: str) -> bool:
    return bool(_UNIT_CELL.fullmatch(cell) or parse_unit(cell))


def plain_header(lines: list[str], names_line: int, cells_of: Split) -> Header:
    """A line of names, counted from 1, perhaps with a line of units below."""
    below = map(cells_of, lines[names_line:])
    units = next((cells for cells in below if any(map(is_unit, filter(None, cells)))), [])
    return Header(cells_of(lines[names_line - 1]), units)


def without_comment_mark(line: str) -> str:
    return re.sub(r"^\s*[#%!]+\s*(?=\w)", "", line)


def fitted(line: str, split: Split, time_columns: tuple[int, ...], width: int) -> list[str]:
    """A header line's cells, split so that they line up with the rows' if that can be done."""
    line = without_comment_mark(line)
    cells = split(line)
    if not any(cell.strip("-=") for cell in cells):
        return []
    if len(cells) == width and (width == 1 or sum(map(bool, cells)) > 1 or not cells[0]):
        return cells
    by_blanks = (re.split(r"\s{2,}|\t", line.strip()), re.split(r"\s+(?![(\[])", line.strip()))
    for words in by_blanks if sum(map(bool, cells)) == 1 or split("a b") == ["a", "b"] else ():
        if len(words) == width:
            return words
        # One name may stand over a stamp that blanks have split: date, time and AM or PM.
        if 0 < (short := width - len(words)) < len(time_columns) and len(words) > (at := time_columns[-1] - short):
            return words[:at] + [words[at]] * short + words[at:]
    return cells if sum(map(bool, cells)) > 1 else []


def _toa5(lines: list[str], split: Split, _: int) -> Header | None:
    """Campbell Scientific: the logger, then names, units and processing."""
    rows = [split(line) for line in lines if line.strip(", ;\t")]
    return next((Header(*rows[n + 1 : n + 4]) for n, row in enumerate(rows[:-3]) if row[0] == "TOA5"), None)


def _weatherlink(lines: list[str], split: Split, _: int) -> Header | None:
    """Davis: each name is spread over two lines, in tab-separated cells or aligned by eye."""
    filled = [line for line in lines if line.strip("-, ;\t")]
    if len(filled) < 2 or split(filled[-1])[:2] != ["Date", "Time"] or not re.search(r"\bArc\.|\bISS\b", filled[-2]):
        return None
    upper, lower = split(filled[-2]), split(filled[-1])
    if len(upper) != len(lower):
        spans = [word.span() for word in re.finditer(r"\S+", filled[-1])]
        upper = [""] * len(spans)
        for word in re.finditer(r"\S+", filled[-2]):
            upper[min(range(len(spans)), key=lambda n: abs(sum(spans[n]) - sum(word.span())))] = word[0]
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
