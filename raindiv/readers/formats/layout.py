"""Find the table in the first lines of a text: its delimiter, its stamps, where its rows start and what heads them."""

import csv
from collections import Counter
from dataclasses import dataclass

from raindiv.errors import DataError
from raindiv.readers import limits
from raindiv.readers.formats.dialects import Header, read_header
from raindiv.readers.formats.numbers import is_missing, is_number
from raindiv.readers.formats.unpack import too_long
from raindiv.readers.readings import Column
from raindiv.readers.times.stamps import TIME_WORD, TimeCells, find_time

DELIMITERS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "spaces"}
COMMENT_MARKS = ("#", "%", "!", "//")
_HEAD_LINES = 1000


class NoTableError(DataError):
    """A text, sheet or archive member with no rows of readings."""


class EmptyError(NoTableError):
    """Nothing but a header, as a logger leaves a file that it has only just begun."""


@dataclass(frozen=True)
class Layout:
    delimiter: str
    time: TimeCells
    width: int  # of a usual row, empty cells at its end included
    head: list[str]  # the lines above the rows
    header: Header
    columns: list[Column]
    sample: list[list[str]]  # the first rows


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line. The delimiter " " stands for any run of blanks."""
    if delimiter == " ":
        line = " ".join(line.split())
    if '"' in line:
        try:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
        except csv.Error:
            pass
    return [cell.strip() for cell in line.split(delimiter)]


def is_blank(line: str) -> bool:
    """An empty row, a rule or a comment."""
    return not line.strip(' \t,;|"-=\0\x1a') or line.lstrip(' \t"').startswith(COMMENT_MARKS)


def find_layout(block: bytes) -> Layout:
    """Work out the layout from the first block of a text."""
    lines = _head(block)
    delimiter, time = _delimiter_and_time(lines)
    start = next(n for n, line in enumerate(lines) if _is_row(line, delimiter, time))
    sample = [split(line, delimiter) for line in lines[start : start + 30] if not is_blank(line)]
    sample = [row for row in sample if len(row) > max(time.columns) and any(map(str.isdigit, row[time.columns[0]]))]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    if width > limits.MAX_COLUMNS:
        raise DataError(f"has {width:,} columns, over the limit of {limits.MAX_COLUMNS:,}; split the file", start + 1)
    header = read_header(lines[:start], lambda line: split(line, delimiter), time, width)
    names = header.names or [f"column {n + 1}" for n in range(width)]
    columns = [
        Column(
            name or f"column {n + 1}", header.units.get(n, ""), _is_numeric([row[n] for row in sample if n < len(row)])
        )
        for n, name in enumerate(names)
    ]
    if time.form == "serial" and not TIME_WORD.search(names[0]):
        raise _no_stamps(lines)
    after = time.columns[-1] + 1
    if time.form == "parts" and "".join(names[after : after + 1]).lower() in ("s", "ss", "sec", "second", "seconds"):
        time = TimeCells("parts", (*time.columns, after))
    # Lines between the header and the first good row are damaged rows, and are reported as such.
    return Layout(delimiter, time, width, lines[: min(header.lines, start)], header, columns, sample)


def _head(block: bytes) -> list[str]:
    """The first lines: a few for most files, more where the header is long."""
    for size in (2048, 65_536, 2**20):
        lines = block[:size].decode(errors="replace").split("\n")
        if len(block) > size:
            lines.pop()
        if (
            sum(line.lstrip('" \t')[:1].isdigit() for line in lines[len(lines) // 2 :]) >= 20
            or len(lines) > _HEAD_LINES
        ):
            break
    for number, line in enumerate(lines or [block[: 2**20].decode(errors="replace")], 1):
        if len(line) > limits.MAX_LINE_BYTES:
            raise too_long(number)
    return lines[:_HEAD_LINES]


def _delimiter_and_time(lines: list[str]) -> tuple[str, TimeCells]:
    filled = [line for line in lines if not is_blank(line)]
    for probes in (filled[len(filled) // 2 :][:: max(1, len(filled) // 10)], filled[:200]):
        best: tuple[float, str, TimeCells] | None = None
        for delimiter in DELIMITERS:
            if delimiter != " " and not any(delimiter in line for line in probes):
                continue
            rows = [(row, time) for line in probes if (time := find_time(row := split(line, delimiter)))]
            if not rows:
                continue
            time = Counter(time for _, time in rows).most_common(1)[0][0]
            # The delimiter that finds the most stamps wins, then the one that finds values beside them.
            score = sum(
                1 + 0.5 * any(is_number(cell) for n, cell in enumerate(row) if n not in time.columns)
                for row, found in rows
                if found == time
            ) * (0.5 if time.form in ("clock", "serial") else 1)
            if best is None or score > best[0]:
                best = (score, delimiter, time)
        if best:
            return best[1], best[2]
    raise _no_stamps(lines)


def _no_stamps(lines: list[str]) -> NoTableError:
    filled = [(number, line) for number, line in enumerate(lines, 1) if not is_blank(line)]
    if not filled or (len(filled) <= 4 and all(TIME_WORD.search(line) for _, line in filled[:2]) and len(filled) != 2):
        return EmptyError("has no rows of readings", filled[-1][0] if filled else None)
    number, line = next((entry for entry in filled if entry[1][:1].isdigit()), filled[0])
    return NoTableError(
        f"no time stamp in {line[:60]!r} or the lines around it; "
        "each row needs one such as 2023-07-01 00:10:00, or leave the file out with `exclude`",
        number,
    )


def _is_row(line: str, delimiter: str, time: TimeCells) -> bool:
    return not is_blank(line) and find_time(split(line, delimiter)) == time


def _is_numeric(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, filled)) >= len(filled)
