"""Find the table in the first lines of a text: its delimiter, its stamps, where its rows start and what heads them."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from raindiv.campaign.epochs import count_of
from raindiv.campaign.schema import Reading
from raindiv.campaign.time_format import has_date
from raindiv.errors import DataError
from raindiv.readers import limits
from raindiv.readers.formats.dialects import Header, read_header
from raindiv.readers.formats.numbers import is_missing, is_number
from raindiv.readers.formats.unpack import too_long
from raindiv.readers.readings import Column
from raindiv.readers.times.patterns import fits
from raindiv.readers.times.stamps import TIME_WORD, Form, TimeCells, find_time

DELIMITERS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "spaces"}
COMMENT_MARKS = ("#", "%", "!", "//")
SHEET_ERROR = re.compile(r"#(N/A|NV|DIV/0!|VALUE!|WERT!|REF!|NUM!|NULL!|NAME\?)")
_MINUTE_NAME = re.compile(r"(mi|mm|mn|nn|m\b|λεπ|column)", re.IGNORECASE)
_GIVE_TIME = 'give `time_columns` and `time_format`, as in [2, 3, 4] and "%Y %j %H%M"'

Finder = Callable[[list[str]], TimeCells | None]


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
    other_time: tuple[int, ...] = ()  # the cells of a second stamp, which is not used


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
    text = line.lstrip(' \t"')
    return not line.strip(' \t,;|"-=\0\x1a') or (text.startswith(COMMENT_MARKS) and not SHEET_ERROR.match(text))


def find_layout(block: bytes, settings: Reading) -> Layout:
    """Work out the layout from the first block of a text."""
    above = settings.header_line or 0
    lines = _head(block, above)
    finders = {mark: _finder(lines, mark, settings) for mark in DELIMITERS if settings.delimiter in (None, mark)}
    delimiter, time = _delimiter_and_time([""] * above + lines[above:], finders, settings)
    rows = (n for n in range(above, len(lines)) if not is_blank(lines[n]))
    start = next(n for n in rows if finders[delimiter](split(lines[n], delimiter)) == time)
    sample = [split(line, delimiter) for line in lines[start : start + 30] if not is_blank(line)]
    sample = [row for row in sample if len(row) > max(time.columns) and any(map(str.isdigit, row[time.columns[0]]))]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    if width > limits.MAX_COLUMNS:
        raise DataError(f"has {width:,} columns, over the limit of {limits.MAX_COLUMNS:,}; split the file", start + 1)
    header = read_header(lines[:start], lambda line: split(line, delimiter), time, width, settings.header_line)
    names = header.names or [f"column {n + 1}" for n in range(width)]
    columns = [
        Column(
            name or f"column {n + 1}",
            header.units.get(n, ""),
            _is_numeric([row[n] for row in sample if n < len(row)]),
            header.processing.get(n, ""),
        )
        for n, name in enumerate(names)
    ]
    if settings.time_columns:
        return Layout(delimiter, time, width, lines[: min(header.lines, start)], header, columns, sample)
    if time.form == "serial" and not TIME_WORD.search(names[0]):
        raise _no_stamps(lines, settings)
    if time.form == "parts" and not _MINUTE_NAME.match(names[time.columns[-1]]):
        raise DataError(
            f"its time is in parts, but {names[time.columns[-1]]!r} is not the minute; {_GIVE_TIME}", start + 1
        )
    after = time.columns[-1] + 1
    if time.form == "parts" and "".join(names[after : after + 1]).lower() in ("s", "ss", "sec", "second", "seconds"):
        time = TimeCells("parts", (*time.columns, after))
    # Lines between the header and the first good row are damaged rows, and are reported as such.
    return Layout(delimiter, time, width, lines[: min(header.lines, start)], header, columns, sample)


def _finder(lines: list[str], delimiter: str, settings: Reading) -> Finder:
    """What finds the stamp in a row: anywhere, or in the `time_columns`."""
    if not settings.time_columns:
        return find_time
    places = _places(lines, delimiter, settings)

    def find(cells: list[str]) -> TimeCells | None:
        if not places or max(places) >= len(cells):
            return None
        own = [cells[n] for n in places]
        if settings.time_format and (count := count_of(settings.time_format)):
            form: Form = "clock" if count.origin_ms is None and len(own) == 1 else "text"
            return TimeCells(form, places, settings.time_format) if is_number(own[-1]) else None
        if settings.time_format:
            time = TimeCells("text" if has_date(settings.time_format) else "clock", places, settings.time_format)
            return time if fits(" ".join(own), settings.time_format) else None
        found = find_time(own)
        return (
            TimeCells(found.form, tuple(places[n] for n in found.columns))
            if found and len(found.columns) == len(own)
            else None
        )

    return find


def _places(lines: list[str], delimiter: str, settings: Reading) -> tuple[int, ...]:
    """Where the `time_columns` are, going by the first line that has all their names."""
    wanted = [str(name).casefold() for name in settings.time_columns]
    for line in lines[(settings.header_line or 1) - 1 :]:
        names = [name.casefold() for name in split(re.sub(r"^\s*[#%!]+\s*(?=\w)", "", line), delimiter)]
        if all(name.isdecimal() or name in names for name in wanted):
            return tuple(int(name) - 1 if name.isdecimal() else names.index(name) for name in wanted)
    return ()


def _head(block: bytes, above: int) -> list[str]:
    """The first lines: a few for most files, more where the header is long."""
    for size in (2048, 65_536, 2**20):
        lines = block[:size].decode(errors="replace").split("\n")
        if len(block) > size:
            lines.pop()
        if (
            sum(line.lstrip('" \t')[:1].isdigit() for line in lines[max(above, len(lines) // 2) :]) >= 20
            or len(lines) > above + limits.MAX_HEADER_LINES
        ):
            break
    for number, line in enumerate(lines or [block[: 2**20].decode(errors="replace")], 1):
        if len(line) > limits.MAX_LINE_BYTES:
            raise too_long(number)
    return lines[: above + limits.MAX_HEADER_LINES]


def _delimiter_and_time(lines: list[str], finders: dict[str, Finder], settings: Reading) -> tuple[str, TimeCells]:
    filled = [line for line in lines if not is_blank(line)]
    for probes in (filled[len(filled) // 2 :][:: max(1, len(filled) // 10)], filled[:200]):
        best: tuple[float, str, TimeCells] | None = None
        for delimiter, find in finders.items():
            if delimiter != " " and len(finders) > 1 and not any(delimiter in line for line in probes):
                continue
            rows = [(row, time) for line in probes if (time := find(row := split(line, delimiter)))]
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
    raise _no_stamps(lines, settings)


def _no_stamps(lines: list[str], settings: Reading) -> NoTableError:
    filled = [(number, line) for number, line in enumerate(lines, 1) if not is_blank(line)]
    if not filled or (len(filled) <= 4 and all(TIME_WORD.search(line) for _, line in filled[:2]) and len(filled) != 2):
        return EmptyError("has no rows of readings", filled[-1][0] if filled else None)
    number, line = next((entry for entry in filled if entry[1][:1].isdigit()), filled[0])
    mend = f"each row needs one such as 2023-07-01 00:10:00. Else {_GIVE_TIME}, or leave the file out with `exclude`"
    if settings.time_columns:
        mend = f"check time_columns = {settings.time_columns} and `time_format`"
    elif len(lines) >= limits.MAX_HEADER_LINES and not line[:1].isdigit():
        mend = f"if its header is over the limit of {limits.MAX_HEADER_LINES:,} lines give `header_line`; {mend}"
    return NoTableError(f"no time stamp in {line[:60]!r} or the lines around it; {mend}", number)


def _is_numeric(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, filled)) >= len(filled)
