"""Whole columns of time stamps, each as a date text and a time of day.

Dates stay text here, each distinct one once, because their order is settled only when the whole file has been seen.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from raindiv.campaign.epochs import Count, count_of
from raindiv.campaign.time_format import CLOCK, DIGITS, FORMS, PARTS, WRITTEN
from raindiv.quantities.arrays import DAY_S, Bools, Ints
from raindiv.quantities.periods import iso
from raindiv.quantities.zones import parse_zone
from raindiv.readers.formats.numbers import is_number, parse_numbers
from raindiv.readers.times.counts import WEEK_S, counted_ms
from raindiv.readers.times.dates import parse_date
from raindiv.readers.times.patterns import fits, parse_by_format

DAY_MS = DAY_S * 1000
NO_OFFSET = -32_768
_HALF_DAY_MS = DAY_MS // 2
_UNREADABLE, _ALL_DAY, _AM, _PM = -1, 0, 1, 2  # what a suffix says of its clock
_LATEST_MS = 1e13  # since 1970, which is in the year 2286

_CLOCK = r"(?P<h>\d{1,2}):(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,:](?P<f>\d{1,3})\d*)?)?"
_STAMP = rf"^\s*(?P<date>.*?)(?:(?:^|[ T_-]+){_CLOCK}(?P<suffix>.*?))?\s*$"
_STAMP_RE = re.compile(_STAMP, re.ASCII)
# Its groups are the date, the hour, the minute, the second, a fraction and a zone.
_COMPACT = r"^\s*((?:19|20)\d{6})[ T_-]?(\d\d)(\d\d)?(\d\d)?(\.\d+)?(Z|[+-]\d{4})?\s*$"
_COMPACT_RE = re.compile(_COMPACT, re.ASCII)
_DIGITS_TO_THE_HOUR = r"^(\s*\d{8}[ T_-]?\d\d)\s*$"
_DIGITS_TO_THE_MINUTE = r"^(\s*\d{8}[ T_-]?\d{4})(Z?\s*)$"
_HALF_DAY = re.compile(r"\s*(?:(?P<latin>[ap])\.?\s?(?:m\.?)?|(?P<greek>[πμ])\.?μ\.?)(?![a-z])", re.IGNORECASE)
# CST, IST and BST are left out: each names several zones.
_ABBREVIATIONS_MIN = {"WET": 0, "WEST": 60, "CET": 60, "CEST": 120, "EET": 120, "EEST": 180} | {
    "EST": -300, "EDT": -240, "CDT": -300, "MST": -420, "MDT": -360, "PST": -480, "PDT": -420, "MEZ": 60, "MESZ": 120,
}  # fmt: skip
_PARTS = re.compile(r"(19|20)\d\d \d\d? \d\d? \d\d?[ :]\d\d?([ :]\d\d?(\.\d+)?)?", re.ASCII)
_CELL_KINDS = {WRITTEN: ("stamp", "date"), CLOCK: ("clock",), DIGITS: ("compact",)}


@dataclass(frozen=True)
class TimeCells:
    """Which cells of a row make its stamp, counted from 0, and the form that they have when joined."""

    columns: tuple[int, ...]
    time_format: str

    @property
    def has_date(self) -> bool:
        """Whether the stamp says which day it is. If not, the file's name must."""
        if count := count_of(self.time_format):
            return count.origin_ms is not None or len(self.columns) > 1
        return "%y" in self.time_format.lower() or self.time_format in (WRITTEN, DIGITS, PARTS)

    def are_in(self, row: Sequence[str]) -> bool:
        """Whether a row has a stamp there, of that form."""
        if max(self.columns) >= len(row):
            return False
        text = " ".join(row[n] for n in self.columns)
        if count := count_of(self.time_format):
            last = row[self.columns[-1]]
            return is_number(last) and (count.origin_ms is None or "since" in self.time_format or len(last) > 3)
        if self.time_format in _CELL_KINDS:
            return cell_kind(text) in _CELL_KINDS[self.time_format]
        if self.time_format == PARTS:
            return bool(_PARTS.fullmatch(text))
        return fits(text, self.time_format)


@dataclass(frozen=True)
class Stamps:
    """A column of stamps. A row's date is `dates[date_index]`, and `clock_ms` counts from that date's midnight."""

    dates: list[str]
    date_index: Ints
    clock_ms: Ints
    offset_min: Ints | None  # NO_OFFSET where a row states none
    bad: Bools  # the row's stamp cannot be read
    leap: Bools  # its second is 60


class _Coded(NamedTuple):
    """A column of text that repeats itself."""

    texts: list[str]
    rows: Ints  # each row's place in `texts`


class _Suffix(NamedTuple):
    half_day: int
    offset_min: int


@lru_cache(maxsize=256)  # the first rows are looked at several times
def cell_kind(cell: str) -> str:
    """A stamp, a date, a clock or compact digits; empty for any other text."""
    if not 4 <= len(cell) <= 60:
        return ""
    if (match := _COMPACT_RE.match(cell)) and parse_date(match[1]) and int(match[2]) <= 24:
        return "compact"
    match = _STAMP_RE.match(cell)
    if match is None or (match["h"] and _suffix(match["suffix"]) is None):
        return ""
    if match["h"] and not match["date"]:
        return "clock"
    if not parse_date(match["date"]):
        return ""
    return "stamp" if match["h"] else "date"


def _suffix(text: str) -> _Suffix | None:
    """What follows a clock; None if it is neither AM or PM nor a zone."""
    half_day = _ALL_DAY
    if match := _HALF_DAY.match(text.replace("\u202f", " ")):
        letter = (match["latin"] or match["greek"]).lower()
        half_day = _AM if letter in "aπ" else _PM
        text = text[match.end() :]
    text = text.strip()
    if not text or text in _ABBREVIATIONS_MIN:
        return _Suffix(half_day, _ABBREVIATIONS_MIN.get(text, NO_OFFSET))
    if not re.fullmatch(r"Z|UTC|GMT|(UTC|GMT)?[+-]\d\d?(:?\d\d)?", text, re.ASCII):
        return None
    try:
        offset = parse_zone(text).utcoffset(None)
    except ValueError:
        return None
    return _Suffix(half_day, round(offset.total_seconds() / 60) if offset else 0)


def offset_of(zone: str) -> int:
    """The minutes by which a zone is ahead of UTC; NO_OFFSET for one that is unknown or has summer time."""
    found = _suffix(zone)
    return found.offset_min if found else NO_OFFSET


def parse_stamps(columns: Sequence[pa.Array], time: TimeCells) -> Stamps:
    """Parse the string columns that `time` names."""
    form = time.time_format
    if count := count_of(form):
        return _from_counts(columns, count)
    if form not in FORMS:
        dates, index, clock_ms, bad = parse_by_format(pc.binary_join_element_wise(*columns, " "), time.time_format)
        return Stamps(dates, index, clock_ms, None, bad, np.zeros_like(bad))
    if form == PARTS:
        year, month, day, *clock = (pc.utf8_lpad(pc.utf8_trim_whitespace(part), 2, "0") for part in columns)
        columns = [pc.binary_join_element_wise(year, month, day, "-"), pc.binary_join_element_wise(*clock, ":")]
    if form in (WRITTEN, PARTS) and len(columns) == 2 and (stamps := _fixed_width(columns[1], columns[0])):
        return stamps
    text = columns[0] if len(columns) == 1 else pc.binary_join_element_wise(*columns, " ")
    if form == DIGITS:
        if stamps := _plain_digits(text):
            return stamps
        text = pc.replace_substring_regex(text, _DIGITS_TO_THE_HOUR, r"\10000")  # group 1, and four zeros
        text = pc.replace_substring_regex(text, _DIGITS_TO_THE_MINUTE, r"\100\2")  # group 1, two zeros, group 2
        text = pc.replace_substring_regex(text, _COMPACT, r"\1 \2:\3:\4\5\6")
    return _fixed_width(text) or _by_pattern(text)


def _from_counts(columns: Sequence[pa.Array], count: Count) -> Stamps:
    """The count is in the last column. Before it may stand its GPS week, or the date that it is a part of."""
    *before, counts = columns
    numbers = parse_numbers(counts)[0]
    if before and count.is_gps:
        numbers += WEEK_S * parse_numbers(before[0])[0]
    time_ms = counted_ms(numbers, count)
    latest_ms = 2 * DAY_MS if count.origin_ms is None else _LATEST_MS
    bad = ~((time_ms >= 0) & (time_ms < latest_ms))
    clock_ms = np.where(bad, 0, time_ms).astype(np.int64)
    index: Ints
    if count.origin_ms is not None:
        day, clock_ms = np.divmod(clock_ms, DAY_MS)
        days, index = np.unique(day, return_inverse=True)
        dates = [iso(day) for day in days.tolist()]
    elif before:
        dates, index = _coded(pc.binary_join_element_wise(*map(pc.utf8_trim_whitespace, before), "-"))
    else:
        dates, index = [""], np.zeros(len(bad), np.int64)
    offset_min = None if count.offset_min is None else np.full(len(bad), count.offset_min, np.int16)
    return Stamps(dates, index, clock_ms, offset_min, bad, np.zeros_like(bad))


def _by_pattern(text: pa.Array) -> Stamps:
    """The slow path, for any written stamp."""
    found = pc.extract_regex(text, _STAMP)
    field = {name: pc.struct_field(found, name).fill_null("") for name in ("date", "h", "m", "s", "f", "suffix")}
    hour, minute, second = (pc.utf8_lpad(field[name], 2, "0").cast(pa.int32()).to_numpy() for name in "hms")
    milli = pc.utf8_rpad(field["f"], 3, "0").cast(pa.int32()).to_numpy()
    clock_ms = (hour * 3600 + minute * 60 + second) * 1000 + milli
    stamps = _assembled(_coded(field["date"]), _coded(field["suffix"]), clock_ms)
    stamps.bad[:] |= (minute > 59) | (second > 60)
    stamps.leap[:] = second == 60
    # Spreadsheets leave the time off at midnight. A date alone anywhere else is a stamp that was cut short.
    bare = pc.equal(field["h"], "").to_numpy(zero_copy_only=False)
    same_day = np.diff(stamps.date_index) == 0
    stamps.bad[1:-1] |= bare[1:-1] & same_day[:-1] & same_day[1:] & ~bare[:-2] & ~bare[2:]
    stamps.bad[:] |= bare & pc.equal(field["date"], "").to_numpy(zero_copy_only=False)
    return stamps


def _grid(text: pa.Array) -> Ints | None:
    """The bytes of a column, a row for each cell, if all are equally long."""
    _, offsets, data = text.buffers()  # Arrow's layout of strings
    ends = np.frombuffer(offsets, np.int32, len(text) + 1, text.offset * 4)
    width = int(ends[1] - ends[0])
    if not width or text.null_count or (np.diff(ends) != width).any():
        return None
    return np.frombuffer(data, np.uint8, len(text) * width, int(ends[0])).reshape(len(text), width)


def _fixed_width(text: pa.Array, date: pa.Array | None = None) -> Stamps | None:
    """The fast path: stamps of one width with HH:MM:SS in one place, read eight bytes at a time.

    `date` is the column of dates, where `text` has only the time of day.
    """
    match = re.search(rb"(?:^|(?<=[ T]))\d\d:\d\d:\d\d(?:[.,](\d+))?", text[0].as_py().encode())
    if match is None:
        return None
    grid = _grid(text)
    if grid is None:
        return None
    date_grid = grid if date is None else _grid(date)
    if date_grid is None or (date is not None and match.start()):
        return None
    rows, width = grid.shape
    # XOR with "00:00:00" turns each digit into its value, and each colon into 0.
    digits = _words(grid, match.start(), 8) ^ np.uint64(int.from_bytes(b"00:00:00", "little"))
    # Adding this sets the top bit of any byte that is above its place in 99:59:59, with 0 for a colon.
    if np.bitwise_or.reduce((digits + np.uint64(0x767A7F767A7F7676)) | digits) & np.uint64(0x8080808080808080):
        return None
    digits *= np.uint64(10 * 256 + 1)  # bytes 1, 4 and 7 now hold the hour, the minute and the second
    pairs = digits.view(np.uint8).reshape(rows, 8)
    clock_ms = pairs[:, 1] * np.int32(3_600_000)
    clock_ms += pairs[:, 4] * np.int32(60_000)
    clock_ms += pairs[:, 7] * np.int32(1000)
    if match[1]:
        fraction = grid[:, match.start(1) : match.end(1)] - np.uint8(ord("0"))
        if (fraction > 9).any():
            return None
        clock_ms += fraction[:, :3] @ np.array([100, 10, 1], dtype=np.int32)[: len(match[1])]
    date_width = match.start() if date is None else date_grid.shape[1]
    dates = _texts(date_grid, 0, date_width)
    suffixes = _texts(grid, match.end(), width)
    if dates is None or suffixes is None:
        return None
    return _assembled(_Coded([each.rstrip(" T") for each in dates.texts], dates.rows), suffixes, clock_ms)


def _plain_digits(text: pa.Array) -> Stamps | None:
    """The fast path for stamps that are all YYYYMMDDhhmm or all YYYYMMDDhhmmss, and nothing else."""
    grid = _grid(text)
    if grid is None or grid.shape[1] not in (12, 14):
        return None
    digits = grid - np.uint8(ord("0"))
    if (digits > 9).any():
        return None
    clock = 10 * digits[:, 8::2].astype(np.int32) + digits[:, 9::2]  # the hour, the minute and perhaps the second
    if (clock[:, 1:] > 59).any():
        return None
    dates = _texts(grid, 0, 8)
    if dates is None:
        return None
    clock_ms = clock @ np.array([3_600_000, 60_000, 1000], np.int32)[: clock.shape[1]]
    return _assembled(dates, _Coded([""], dates.rows), clock_ms)


def _coded(text: pa.Array) -> _Coded:
    encoded = text.dictionary_encode()
    return _Coded(encoded.dictionary.to_pylist(), encoded.indices.to_numpy())


def _words(grid: Ints, start: int, size: int) -> Ints:
    """`size` bytes of each row as one little-endian integer, without a copy."""
    return np.ndarray((len(grid),), f"<u{size}", buffer=grid, offset=start, strides=(grid.shape[1],))


def _texts(grid: Ints, start: int, stop: int) -> _Coded | None:
    """The text in some byte columns, once for each run of equal rows; None if the runs are too many to pay."""
    changed = np.zeros(len(grid), dtype=bool)
    changed[0] = True
    size = max(s for s in (8, 4, 2, 1, 0) if s <= stop - start)
    for at in range(start, stop, size or 1):
        words = _words(grid, min(at, stop - size), size)
        changed[1:] |= words[1:] != words[:-1]
    firsts = np.flatnonzero(changed)
    if len(firsts) > 10 + len(grid) // 20:
        return None
    index = np.repeat(np.arange(len(firsts), dtype=np.int32), np.diff(firsts, append=len(grid)))
    return _Coded([grid[row, start:stop].tobytes().decode(errors="replace") for row in firsts], index)


def _assembled(dates: _Coded, suffixes: _Coded, clock_ms: Ints) -> Stamps:
    """Stamps on the 24-hour clock, with the offsets that their suffixes state."""
    bad = clock_ms > DAY_MS
    offset_min = None
    if any(suffixes.texts):
        meanings = [_suffix(text) or _Suffix(_UNREADABLE, NO_OFFSET) for text in suffixes.texts]
        half_days = np.array([meaning.half_day for meaning in meanings], dtype=np.int32)
        offsets_min = np.array([meaning.offset_min for meaning in meanings], dtype=np.int16)
        if (half_days != _ALL_DAY).any():
            half_day = half_days[suffixes.rows]
            has_12_hours = half_day >= _AM
            bad |= (half_day == _UNREADABLE) | (has_12_hours & (clock_ms >= 13 * 3_600_000))
            clock_ms = np.where(has_12_hours, clock_ms % _HALF_DAY_MS + (half_day - _AM) * _HALF_DAY_MS, clock_ms)
        if (offsets_min != NO_OFFSET).any():
            offset_min = offsets_min[suffixes.rows]
    return Stamps(dates.texts, dates.rows, clock_ms, offset_min, bad, leap=np.zeros(len(bad), dtype=bool))
