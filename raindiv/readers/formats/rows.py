"""Read the rows of a text table, block by block: all at once where a block is clean, line by line where it is not."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from raindiv.messages.errors import DataError
from raindiv.quantities.arrays import Bools, Floats, Ints
from raindiv.readers import limits
from raindiv.readers.formats import numbers
from raindiv.readers.formats.even_rows import even_cells
from raindiv.readers.formats.layout import Layout, is_blank, split
from raindiv.readers.formats.numbers import MISSING_MARKS, is_missing, is_number, parse_numbers
from raindiv.readers.formats.side_columns import SideColumns
from raindiv.readers.formats.unpack import too_long
from raindiv.readers.readings import Account, Kind
from raindiv.readers.times.stamps import Stamps, parse_stamps

BLANK = -np.inf  # an empty cell's value, until the rows are in their final order
_ROWS_ABOVE, _BYTES_ABOVE = 20, 4096  # a last line with no end is held against so much of what stands above it


@dataclass(frozen=True)
class Rows:
    """One block's rows: their line numbers, which of them to keep, and in a long table whose each is."""

    stamps: Stamps
    value: Floats
    lines: Ints
    keep: Bools
    owners: pa.Array | None


@dataclass(frozen=True)
class RowReader:
    """`value` and `owner` are the numbers of the columns that hold the reading, and the station's name."""

    layout: Layout
    value: int | None
    owner: int | None
    side: SideColumns
    thousands: str
    kind: Kind | None
    account: Account

    @property
    def tells_blanks(self) -> bool:
        """From other missing values. To a gauge an empty cell may be no rain."""
        return self.kind != "beacon"

    def read(self, blocks: Iterable[bytes]) -> Iterator[Rows]:
        """The rows of each block. Rows that cannot be read are noted in the account."""
        self._check_width()
        line = 1
        for block in blocks:
            start = 0
            while line <= len(self.layout.head):
                start, line = block.index(b"\n", start) + 1, line + 1
            end = self._end_of_whole_rows(block, start, line)
            cells = self._at_once(block, start, end) if end > start else None
            if cells is None:
                cells, lines = self._by_line(block[start:end], line)
                line += block.count(b"\n", start)
            else:
                lines = np.arange(line, line + len(cells[self.layout.time.columns[0]]), dtype=np.int32)
                line += len(lines)
            if len(lines):
                yield self._parsed(cells, lines)

    @property
    def _wanted(self) -> list[int]:
        return [*self.layout.time.columns, *(n for n in (self.value, self.owner) if n is not None), *self.side.columns]

    @property
    def _named(self) -> int:
        """How many cells a row may fill with numbers."""
        named = [n for n, column in enumerate(self.layout.columns) if column.name != f"column {n + 1}"]
        return max(named, default=0) + 1 if self.layout.is_named else self.layout.width

    def _sampled(self) -> list[str]:
        return [row[self.value] for row in self.layout.sample if self.value is not None and len(row) > self.value]

    def _overfull(self, cells: list[str], named: int) -> bool:
        """Whether the row runs on into numbers, as with a decimal comma. A note beside the table may hold anything."""
        return is_number(next(filter(None, map(str.strip, cells[named:])), ""))

    def _check_width(self) -> None:
        named = self._named
        if 2 * sum(self._overfull(row, named) for row in self.layout.sample) > len(self.layout.sample):
            raise DataError(
                f"the rows hold more numbers than the header has names ({named}); if the comma is both the "
                "delimiter and the decimal mark, save the file with semicolons, else complete the header",
                len(self.layout.head) + 1,
            )

    def _end_of_whole_rows(self, block: bytes, start: int, line: int) -> int:
        """Leave out a last line that has no line end, unless its value is plainly whole."""
        end = max(block.rfind(b"\n") + 1, start)
        last = block[end:].decode(errors="replace")
        if is_blank(last):
            return end
        cells = split(last, self.layout.delimiter)
        at = max(set(self._wanted) - set(self.side.columns))  # the last cell that is needed
        *before, _ = block[max(start, end - _BYTES_ABOVE) : end].decode(errors="replace").split("\n")
        rows = [split(text, self.layout.delimiter) for text in before[-_ROWS_ABOVE:]] + self.layout.sample[:-1]
        earlier = [row[at] for row in rows if len(row) > at and not is_missing(row[at])]
        quoted = last.endswith('"') and last.count('"') % 2 == 0
        is_the_rows_last = len(cells) == at + 1 >= self.layout.width
        if len(cells) > at + 1 or (is_the_rows_last and (quoted or _is_whole(cells[at], earlier))):
            return len(block)
        number = line + block.count(b"\n", start)
        self.account.doubt(f"line {number}: the last line has no line end and may be cut short, so it is left out")
        return end

    def _at_once(self, block: bytes, start: int, end: int) -> dict[int, pa.Array] | None:
        """As a grid if its rows are even, or else by pyarrow; None if the block is not clean."""
        layout = self.layout
        text = memoryview(block)[start:end]
        if layout.delimiter == " " and (b"  " in block or b"\t" in block or block[start] == ord(" ")):
            text = memoryview(re.sub(rb"(?m)^ | $", b"", re.sub(rb"[ \t]+", b" ", text)))
        if layout.width > self._named and any(map(is_number, (c for row in layout.sample for c in row[self._named :]))):
            return None
        has_comma = self.thousands == "." or (not self.thousands and "," in "".join(self._sampled()))
        decimal_mark = "," if has_comma else "."
        quoted = block.find(b'"', start) >= 0
        if not quoted and (
            cells := even_cells(text, layout.delimiter, layout.width, self._wanted, self.value, decimal_mark)
        ):
            return cells
        for value_type in (pa.float64(), pa.string()):
            types = {str(n): value_type if n == self.value else pa.string() for n in self._wanted}
            try:
                table = csv.read_csv(
                    pa.BufferReader(pa.py_buffer(text)),
                    csv.ReadOptions(
                        column_names=[str(n) for n in range(layout.width)], use_threads=False, block_size=len(text) + 1
                    ),
                    csv.ParseOptions(delimiter=layout.delimiter, quote_char=quoted and '"', ignore_empty_lines=False),
                    csv.ConvertOptions(
                        column_types=types,
                        include_columns=list(types),
                        null_values=[""] if self.tells_blanks else list(MISSING_MARKS),
                        decimal_point=decimal_mark,
                        check_utf8=False,
                    ),
                )
            except (pa.ArrowInvalid, pa.ArrowKeyError):
                continue
            # A stray quote makes one cell of many lines.
            if quoted and table.num_rows != block.count(b"\n", start, end - 1) + 1:
                return None
            return {n: _one_array(table[str(n)]) for n in self._wanted}
        return None

    def _by_line(self, block: bytes, first_line: int) -> tuple[dict[int, pa.Array], Ints]:
        layout, named, wanted = self.layout, self._named, self._wanted
        rows, lines, ragged = [], [], []
        open_quote = False
        for number, line in enumerate(block.decode(errors="replace").split("\n"), first_line):
            if len(line) > limits.MAX_LINE_BYTES:
                raise too_long(number)
            if not line[:1].isdigit() and is_blank(line):
                continue
            line = line.lstrip("\0")
            is_plain = layout.delimiter != " " and '"' not in line  # then only the cells that are used are trimmed
            cells = line.split(layout.delimiter) if is_plain else split(line, layout.delimiter)
            # A quoted note may have a line break in it.
            continues = open_quote and not layout.time.are_in(list(map(str.strip, cells)))
            open_quote = (line.count('"') % 2 == 1) != continues
            if continues:
                continue
            # Between blanks an empty cell leaves no trace, so the cells of a short row cannot be told apart.
            shifted = layout.delimiter == " " and max(layout.time.columns) + 1 < len(cells) < layout.width
            if (shifted or self._overfull(cells, named)) and not self._is_heading(cells[0].strip()):
                ragged.append(number)
                continue
            cells += [""] * (max(wanted) + 1 - len(cells))
            rows.append([cells[n].strip() for n in wanted])
            lines.append(number)
        self.account.refuse_rows(np.array(ragged), f"the row does not have the {named} cells that the others have")
        columns = {n: pa.array([row[at] for row in rows], pa.string()) for at, n in enumerate(wanted)}
        return columns, np.array(lines, dtype=np.int32)

    def _parsed(self, cells: dict[int, pa.Array], lines: Ints) -> Rows:
        time = [cells[n] for n in self.layout.time.columns]
        stamps = self.side.zoned(cells, parse_stamps(time, self.layout.time))
        value, junk = self._values(cells, len(lines))
        # A date with no digit is a word; the dates that remain are checked once their order is known.
        dated = self.layout.time.has_date
        wordy = [
            bool(re.match(r"\s*[#%!]", date)) or not re.search(r"\d\W\S+\W\d|\d{8}", date) for date in stamps.dates
        ]
        wrong = np.array(wordy if dated else [bool(date) for date in stamps.dates])
        unstamped = stamps.bad | wrong[stamps.date_index] if wrong.any() else stamps.bad
        if unstamped.any():
            rows = np.flatnonzero(unstamped)
            texts = [" ".join(parts) for parts in zip(*(part.take(rows).to_pylist() for part in time), strict=True)]
            harmless = {text for text in set(texts) if is_blank(text) or self._is_heading(text)}
            bad = [
                (row, text)
                for row, text in zip(rows, texts, strict=True)
                if text not in harmless or (not text.strip() and np.isfinite(value[row]))
            ]
            self._check_headings(cells, dict(zip(rows.tolist(), texts, strict=True)), lines)
            if bad:
                self.account.refuse_rows(lines[[row for row, _ in bad]], f"{bad[0][1][:40]!r} is no time stamp")
        if (odd := np.flatnonzero(junk & ~unstamped)).size:
            self.account.refuse_rows(lines[odd], f"{cells[self.value or 0][odd[0]].as_py()[:40]!r} is no number")
        if stamps.leap.any():
            self.account.doubt(f"line {lines[stamps.leap.argmax()]}: a leap second is left out")
        if self.side.flag is not None:
            value[self.side.flagged(cells[self.side.flag], np.isfinite(value) & ~unstamped)] = np.nan
        owners = None if self.owner is None else pc.utf8_trim_whitespace(cells[self.owner])
        return Rows(stamps, value, lines, ~(unstamped | stamps.leap), owners)

    def _values(self, cells: dict[int, pa.Array], count: int) -> tuple[Floats, Bools]:
        if self.value is None:
            return np.ones(count), np.zeros(count, dtype=bool)
        column = cells[self.value]
        value, junk = parse_numbers(column, self.thousands)
        if junk.any():
            value[junk] = self._not_quite_numbers(column.filter(junk))
            junk = junk & np.isnan(value)
        value[np.isinf(value)] = np.nan
        if self.tells_blanks and np.isnan(value).any():
            empty = column.is_null() if column.type == pa.float64() else pc.equal(pc.utf8_trim_whitespace(column), "")
            value[np.asarray(empty)] = BLANK
        return value, junk

    def _not_quite_numbers(self, cells: pa.Array) -> Floats:
        """A trace is no rain, and a reading past the receiver's range stands at the end of it. The rest are NaN."""
        below, above = (numbers.bounds(cells, sign) for sign in "<>")
        if self.kind == "gauge":
            return np.where(numbers.traces(cells), 0, np.nan)
        self.account.note_bounds(below[~np.isnan(below)], above[~np.isnan(above)])
        value = np.fmin(below, above)
        return value if self.kind else np.where(numbers.traces(cells), 0, value)

    def _check_headings(self, cells: dict[int, pa.Array], unstamped: dict[int, str], lines: Ints) -> None:
        """Where dumps were joined, the column's name and unit come again. If they differ, so do the rows below."""
        if self.value is None or cells[self.value].type == pa.float64():
            return
        column, time = self.layout.columns[self.value], self.layout.time.columns
        heads = [row for line in self.layout.head if len(row := self.layout.split(line)) > max(self.value, *time)]
        expected = {
            " ".join(row[n] for n in time): row[self.value]
            for row in heads
            if row[self.value] in (column.name, column.unit)
        }
        for at, text in unstamped.items():
            found = cells[self.value][at].as_py().strip()
            if (
                text.strip()
                and (before := expected.get(text.strip()))
                and found
                and found.casefold() != before.casefold()
            ):
                raise DataError(
                    f"the heading changes from {before!r} to {found!r}; save each part as its own file", int(lines[at])
                )

    def _is_heading(self, text: str) -> bool:
        """Whether a row's first cells repeat the header, as where dumps were joined, or begin a line of totals."""
        if re.match(r"\W*(total|sum|end\b|eof|gesamt|σύνολο)", text, re.IGNORECASE):
            return True
        heads = [split(line, self.layout.delimiter) + [""] * self.layout.width for line in self.layout.head]
        return any(text in (row[0], " ".join(row[n] for n in self.layout.time.columns)) for row in heads if text)


def _one_array(column: pa.ChunkedArray) -> pa.Array:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _is_whole(cell: str, earlier: list[str]) -> bool:
    """Whether a cell has all its digits, going by the cells above it."""

    def decimals(text: str) -> int:
        return len(match[1]) if (match := re.search(r"[.,](\d+)$", text)) else 0

    if not earlier:
        return False
    most = max(map(decimals, earlier))
    if most and is_number(cell):
        return decimals(cell) >= most
    if set(earlier) == {"0"} and cell.isdecimal():  # dry rows do not show how rain is written
        return cell == "0"
    return len(cell) >= max(map(len, earlier))
