"""The lines above a table: column names, units and time zone. Each named dialect knows one logger's header."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from raindiv.errors import DataError
from raindiv.readers.formats.numbers import is_number
from raindiv.readers.times.stamps import TIME_WORD, TimeCells
from raindiv.units import parse_unit
from raindiv.zones import parse_zone

Split = Callable[[str], list[str]]

_UNIT_CELL = re.compile(
    r"[\[(].*[\])]|ts|rn|utc|-*|s|mm.{0,7}|in(ch)?(es)?(/hr?)?|db\w{0,2}|%|°.|deg.?|hpa|m/s|[ymdhs:/. -]{5,}",
    re.IGNORECASE,
)
_ZONE = re.compile(
    r"[A-Z][a-z]+/[A-Z][A-Za-z_/-]+|(?i:(?:UTC|GMT)\s*[+-]\s*\d\d?(?::?\d\d)?|(?<![a-z])(?:UTC|GMT)(?![a-z]))"
)
_ZONE_LINE = re.compile(
    r"time\W?zone|\btz\b|\b(times?|stamps?|timestamps?)\b.{0,12}\b(in|are|is)\b|zeitzone", re.IGNORECASE
)
_LOCAL = re.compile(
    r"(?i:local|lokal|ortszeit)|(?<![A-Za-z])(?!DT\b|[A-Z]*(?:DAT|RT)\b)(?:[A-Z]{1,4}T|ME?S?Z)(?![A-Za-z])"
)
# National services whose column codes imply the unit and the zone.
SERVICE_COLUMNS = {"RWS_10": ("DWD", "mm"), "RS_01": ("DWD", "mm"), "rre150z0": ("MeteoSwiss", "mm")}


@dataclass(frozen=True)
class Header:
    dialect: str = "delimited"
    names: list[str] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)
    lines: int = 0  # how many lines it takes
    zone: str | None = None
    zone_hint: str = ""  # words that speak of a zone without naming one for certain
    processing: dict[int, str] = field(default_factory=dict)


def read_header(lines: list[str], split: Split, time: TimeCells, width: int, names_line: int | None) -> Header:
    """Read the lines above the first row, whose stamp is in `time` and which has `width` cells.

    `names_line` is the line of names, from 1, if the user gave it; 0 for none.
    """
    header = _toa5(lines, split) or _weatherlink(lines, split) or _htimeseries(lines) or _listed(lines, width)
    if names_line is not None and not (header and names_line and header.names == split(lines[names_line - 1])):
        header = _on_line(lines, names_line, lambda line: _fitted(line, split, time, width))
    header = header or _plain(lines, split, time, width)
    if len(header.names) <= max(time.columns):
        header = replace(header, names=[], units={})
    for n, name in enumerate(header.names):
        if name in SERVICE_COLUMNS:
            dialect, unit = SERVICE_COLUMNS[name]
            header = replace(header, dialect=dialect, units=header.units | {n: unit}, zone="UTC")
        elif "LGR S/N" in name:
            header = replace(header, dialect="HOBO")
    beside_time = [f"{header.names[n]} {header.units.get(n, '')}" for n in time.columns if header.names]
    hints = [match[0] for text in beside_time if (match := _LOCAL.search(text))]
    hints += [line.strip() for line in lines if re.search(r"time\W?zone|utc.?offset|\btz\b|local time", line, re.I)]
    notes = [line for line in lines if split(line) != header.names]  # a name speaks only for its own column
    return replace(
        header,
        zone_hint="".join(hints[:1])[:60],
        zone=_declared_zone([*beside_time, *filter(_ZONE_LINE.search, notes)]) or header.zone,
    )


def _declared_zone(texts: list[str]) -> str | None:
    for text in texts:
        offset_only = re.findall(r"zone\W+?([+-]\d\d:?\d\d)", text, re.IGNORECASE)
        for name in (*_ZONE.findall(text), *offset_only):
            try:
                parse_zone(name)
            except ValueError:
                continue
            return str(name)
    return None


def zone_beside(name: str) -> str | None:
    """The zone that a time column's name declares."""
    return _declared_zone([name])


def _on_line(lines: list[str], names_line: int, cells_of: Split) -> Header:
    if not names_line:
        return Header(lines=len(lines))
    below = [cells for line in lines[names_line:] if (cells := cells_of(line))]
    units = next((cells for cells in below if _has_units(cells)), [])
    return Header("delimited", cells_of(lines[names_line - 1]), dict(enumerate(units)), len(lines))


def _is_unit(cell: str) -> bool:
    return bool(_UNIT_CELL.fullmatch(cell) or parse_unit(cell))


def _has_units(cells: list[str]) -> bool:
    return any(map(_is_unit, filter(None, cells)))


def _toa5(lines: list[str], split: Split) -> Header | None:
    """Campbell Scientific: the logger, then names, units and processing."""
    rows = [(n, split(line)) for n, line in enumerate(lines) if line.strip(", ;\t")]
    for (_, logger), (_, names), (_, units), (last, done) in zip(rows, rows[1:], rows[2:], rows[3:], strict=False):
        if logger[0] == "TOA5":
            return Header("TOA5", names, dict(enumerate(units)), last + 1, processing=dict(enumerate(done)))
    return None


def _weatherlink(lines: list[str], split: Split) -> Header | None:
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
    names = [f"{top} {bottom}".strip() for top, bottom in zip(upper, lower, strict=False)]
    return Header("WeatherLink", names, {}, len(lines))


def _htimeseries(lines: list[str]) -> Header | None:
    """openmeteo's format: `Key=value` lines, then rows of stamp, value and flags."""
    pairs = [line.split("=", 1) for line in lines if line.strip()]
    if not pairs or any(len(pair) != 2 for pair in pairs):
        return None
    keys = {key.strip().lower(): value.strip() for key, value in pairs}
    if not keys.keys() & {"version", "count", "time_step", "precision"}:
        return None
    names = ["time", keys.get("variable") or "value", "flags"]
    return Header("htimeseries", names, {1: keys.get("unit", "")}, len(lines))


def _listed(lines: list[str], width: int) -> Header | None:
    """Comments that describe one column each, as in `# Col. 5 : Total precipitation (mm)`."""
    found = [match for line in lines if (match := re.match(r"\W*col(?:umn|\.)?\s*(\d+)\s*[:=]\s*(.+)", line, re.I))]
    if [int(match[1]) for match in found] != list(range(1, width + 1)):
        return None
    return Header("listed columns", [match[2].strip(' \t,;"') for match in found], {}, len(lines))


def _plain(lines: list[str], split: Split, time: TimeCells, width: int) -> Header:
    """A line of names, perhaps with titles above it and units below."""
    rows = {n: cells for n, line in enumerate(lines) if (cells := _fitted(line, split, time, width))}
    at = time.columns[0]
    worded = {n: row for n, row in rows.items() if len(row) > at and not re.match(r"[+-]?\d", row[at])}
    units = [
        n
        for n, row in worded.items()
        if all(map(_is_unit, filter(None, row))) or (n - 1 in worded and row[at] and _is_unit(row[at]))
    ]
    named = [n for n in worded if n not in units] or units
    timed = [n for n in named if TIME_WORD.search(worded[n][at]) and len(worded[n]) >= min(width, 2)]
    untimed = [
        n for n in named if len(worded[n]) >= width and not any(worded[n][width:]) and not lines[n].startswith("#")
    ]
    untimed = [n for n in untimed if sum(map(is_number, worded[n])) < max(1, width - len(time.columns))]
    if not timed and not untimed:
        return Header(lines=min([n for n in rows if n not in worded], default=len(lines)))
    line = (timed or untimed)[-1]
    below = [n for n in worded if n > line and not any(map(is_number, worded[n]))]
    unit_cells = next((worded[n] for n in below if _has_units(worded[n])), [])
    if any(map(is_number, worded[line])) and not TIME_WORD.search(worded[line][at]):
        raise DataError("cannot tell a header from a damaged row; give `header_line`", line + 1)
    return Header("delimited", worded[line], dict(enumerate(unit_cells)), max([line, *below]) + 1)


def _fitted(line: str, split: Split, time: TimeCells, width: int) -> list[str]:
    """A header line's cells, split so that they line up with the rows' if that can be done."""
    line = re.sub(r"^\s*[#%!]+\s*(?=\w)", "", line)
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
        if 0 < (short := width - len(words)) < len(time.columns) and len(words) > (at := time.columns[-1] - short):
            return words[:at] + [words[at]] * short + words[at:]
    return cells if sum(map(bool, cells)) > 1 else []
