"""The table in the first lines of a text, as a recipe describes it: where its rows start, and what heads them."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from raindiv.campaign.schema import Reading
from raindiv.messages.errors import DataError
from raindiv.readers import limits
from raindiv.readers.formats.dialects import DIALECTS, Header, fitted, plain_header, without_comment_mark
from raindiv.readers.formats.numbers import is_missing, is_number
from raindiv.readers.formats.unpack import too_long
from raindiv.readers.readings import Column
from raindiv.readers.times.stamps import TimeCells

COMMENT_MARKS = ("#", "%", "!", "//")
SHEET_ERROR = re.compile(r"#(N/A|NV|DIV/0!|VALUE!|WERT!|REF!|NUM!|NULL!|NAME\?)")
_SAMPLE_LINES = 30
_ENOUGH_ROWS = 20  # in the later half of the first lines, to show that those reach past the header
_STAMP_DIGITS = 5  # that a damaged stamp still has: more than a zone or a height in a header would
_STRAY_LETTERS = 3  # in a damaged stamp: its T, its Z and the damage


class NoTableError(DataError):
    """A text, sheet or archive member with no rows of readings."""


class EmptyError(NoTableError):
    """Nothing but a header, as a logger leaves a file that it has only just begun."""


@dataclass(frozen=True)
class Body:
    """The first rows of a table, and all the lines above them."""

    delimiter: str
    time: TimeCells
    above: list[str]
    sample: list[list[str]]
    width: int  # of a usual row, empty cells at its end included

    @classmethod
    def at(cls, lines: list[str], start: int, delimiter: str, time: TimeCells) -> "Body":
        """The table whose first row is `lines[start]`."""
        rows = [split(line, delimiter) for line in lines[start : start + _SAMPLE_LINES] if not is_blank(line)]
        sample = [row for row in rows if len(row) > max(time.columns) and re.search(r"\d", row[time.columns[0]])]
        width = Counter(map(len, sample)).most_common(1)[0][0]
        if width > limits.MAX_COLUMNS:
            limit = f"{limits.MAX_COLUMNS:,}"
            raise DataError(f"has {width:,} columns, over the limit of {limit}; split the file", start + 1)
        return cls(delimiter, time, lines[:start], sample, width)

    def split(self, line: str) -> list[str]:
        """The cells of a row."""
        return split(line, self.delimiter)

    def header_cells(self, line: str) -> list[str]:
        """The cells of a line above the rows, lined up with theirs if that can be done."""
        return fitted(line, self.split, self.time.columns, self.width)


@dataclass(frozen=True)
class Layout(Body):
    """A table's first rows, with what its header says of each column."""

    head: list[str]  # the lines above the rows. Those that follow them in `above` are damaged rows
    is_named: bool
    columns: list[Column]

    @classmethod
    def of(cls, body: Body, recipe: Reading) -> "Layout":
        """The recipe has `dialect`, and for a plain one `header_line`."""
        header = _header(body, recipe)
        head = list(body.above)
        while len(head) > (recipe.header_line or 0) and _is_a_damaged_row(body, head[-1], bool(header.names)):
            head.pop()
        names = header.names or [""] * body.width
        columns = [
            Column(
                name or f"column {n + 1}",
                cell_at(header.units, n),
                _is_numeric(body.sample, n),
                cell_at(header.processing, n),
            )
            for n, name in enumerate(names)
        ]
        return cls(body.delimiter, body.time, body.above, body.sample, body.width, head, bool(header.names), columns)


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


def cell_at(cells: Sequence[str], n: int) -> str:
    """A cell by its place; empty past the row's end."""
    return cells[n] if n < len(cells) else ""


def is_blank(line: str) -> bool:
    """An empty row, a rule or a comment."""
    text = line.lstrip(' \t"')
    return not line.strip(' \t,;|"-=\0\x1a') or (text.startswith(COMMENT_MARKS) and not SHEET_ERROR.match(text))


def first_lines(block: bytes, header_line: int) -> list[str]:
    """A few for most files, and more where the header is long."""
    for size in (2048, 65_536, 2**20):
        lines = block[:size].decode(errors="replace").split("\n")
        if len(block) > size:
            lines.pop()  # which is cut short
        rows = sum(line.lstrip('" \t')[:1].isdigit() for line in lines[max(header_line, len(lines) // 2) :])
        if rows >= _ENOUGH_ROWS or len(lines) > header_line + limits.MAX_HEADER_LINES:
            break
    for number, line in enumerate(lines or [block[: 2**20].decode(errors="replace")], 1):
        if len(line) > limits.MAX_LINE_BYTES:
            raise too_long(number)
    return lines[: header_line + limits.MAX_HEADER_LINES]


def find_body(lines: list[str], recipe: Reading) -> Body | None:
    """The rows that begin with the first stamp. The recipe has `delimiter`, `time_columns` and `time_format`."""
    assert recipe.delimiter and recipe.time_format
    time = TimeCells(places_of(recipe.time_columns, lines, recipe.delimiter, recipe.header_line), recipe.time_format)
    if not time.columns:
        return None
    for start in range(recipe.header_line or 0, len(lines)):
        if not is_blank(lines[start]) and time.are_in(split(lines[start], recipe.delimiter)):
            return Body.at(lines, start, recipe.delimiter, time)
    return None


def places_of(
    wanted: Sequence[str | int], lines: list[str], delimiter: str, header_line: int | None
) -> tuple[int, ...]:
    """Where some columns are, going by the first line that has all their names."""
    keys = [str(name).casefold() for name in wanted]
    for names in map(partial(_folded_cells, delimiter), lines[(header_line or 1) - 1 :]):
        if all(key.isdecimal() or key in names for key in keys):
            return tuple(int(key) - 1 if key.isdecimal() else names.index(key) for key in keys)
    return ()


def _folded_cells(delimiter: str, line: str) -> list[str]:
    return split(without_comment_mark(line).casefold(), delimiter)


def _header(body: Body, recipe: Reading) -> Header:
    assert recipe.dialect
    if recipe.dialect in DIALECTS:
        header = DIALECTS[recipe.dialect](body.above, body.split, body.width)
        if header is None:
            raise DataError(
                f'its header is not that of dialect = "{recipe.dialect}"; change that key, or `exclude` it', 1
            )
    else:
        header = plain_header(body.above, recipe.header_line, body.header_cells) if recipe.header_line else Header()
    return header if len(header.names) > max(body.time.columns) else Header()


def _is_a_damaged_row(body: Body, line: str, is_named: bool) -> bool:
    """Whether a line just above the first sound row is empty, or a row too, and so no part of the header."""
    if not line.strip():
        return True
    cells = body.split(line)
    stamp = cell_at(cells, body.time.columns[0])
    has_digits = re.match(r"[+-]?\d.{3}", stamp)  # and more than a column's number would have
    lacks_it = is_named and (is_missing(stamp) or SHEET_ERROR.match(stamp)) and any(map(is_number, cells))
    if len(cells) > 1 and (has_digits or lacks_it):
        return True
    # The damage may have hit the stamp's first digit, or the delimiter.
    digits, letters = sum(map(str.isdigit, stamp)), sum(map(str.isalpha, stamp))
    is_much_like_a_stamp = digits >= _STAMP_DIGITS and letters <= _STRAY_LETTERS and not is_blank(line)
    return is_much_like_a_stamp and (is_named or len(cells) > 1)


def _is_numeric(rows: list[list[str]], column: int) -> bool:
    filled = [row[column] for row in rows if column < len(row) and not is_missing(row[column])]
    return 2 * sum(map(is_number, filled)) >= len(filled)
