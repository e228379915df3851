"""Whole columns of time stamps, each as a date text and a time of day.

Dates stay text here, each distinct one once, because their order is settled only when the whole file has been seen.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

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

_CLOCK = r"(?P<h>\d{1,2}):(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,:](?P<f>\d{1,3})\d*)?)?"
_STAMP = rf"^\s*(?P<date>.*?)(?:(?:^|[ T_-]+){_CLOCK}(?P<suffix>.*?))?\s*$"
_STAMP_RE = re.compile(_STAMP, re.ASCII)
_COMPACT = r"^\s*((?:19|20)\d{6})[ T_-]?(\d\d)(\d\d)?(\d\d)?(\.\d+)?(Z|[+-]\d{4})?\s*$"
_COMPACT_RE = re.compile(_COMPACT, re.ASCII)
_HALF_DAY = re.compile(r"\s*(?:([ap])\.?\s?(?:m\.?)?|([πμ])\.?μ\.?)(?![a-z])", re.IGNORECASE)
# CST, IST and BST are left out: each names several zones.
_ABBREVIATIONS_MIN = {"WET": 0, "WEST": 60, "CET": 60, "CEST": 120, "EET": 120, "EEST": 180} | {
    "EST": -300, "EDT": -240, "CDT": -300, "MST": -420, "MDT": -360, "PST": -480, "PDT": -420, "MEZ": 60, "MESZ": 120,
}  # fmt: skip
_PARTS = re.compile(r"(19|20)\d\d \d\d? \d\d? \d\d?[ :]\d\d?([ :]\d\d?(\.\d+)?)?", re.ASCII)
_CELL_KINDS = {WRITTEN: ("stamp", "date"), CLOCK: ("clock",), DIGITS: ("compact",)}


@dataclass(frozen=True)
class TimeCells:
    columns: tuple[int, ...]
    time_format: str

    @property
    def has_date(self) -> bool:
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
        return bool(_PARTS.fullmatch(text)) if self.time_format == PARTS else fits(text, self.time_format)


@dataclass(frozen=True)
class Stamps:
    dates: list[str]
    date_index: Ints
    clock_ms: Ints
    offset_min: Ints | None  # NO_OFFSET where a row states none
    bad: Bools
    leap: Bools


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


def _suffix(text: str) -> tuple[int, int] | None:
    """What follows a clock: 0, 1 or 2 for a 24-hour clock, AM or PM; and the offset in minutes."""
    half = 0
    if match := _HALF_DAY.match(text.replace("\u202f", " ")):
        half, text = 1 if (match[1] or match[2]).lower() in "aπ" else 2, text[match.end() :]
    text = text.strip()
    if not text or text in _ABBREVIATIONS_MIN:
        return half, _ABBREVIATIONS_MIN.get(text, NO_OFFSET)
    if not re.fullmatch(r"Z|UTC|GMT|(UTC|GMT)?[+-]\d\d?(:?\d\d)?", text, re.ASCII):
        return None
    try:
        offset = parse_zone(text).utcoffset(None)
    except ValueError:
        return None
    return half, round(offset.total_seconds() / 60) if offset else 0


def offset_of(zone: str) -> int:
    """The minutes by which a zone is ahead of UTC; NO_OFFSET for one that is unknown or has summer time."""
    found = _suffix(zone)
    return found[1] if found else NO_OFFSET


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
    if form == DIGITS and (stamps := _plain_digits(text)):
        return stamps
    if form == DIGITS:
        for absent, zeros in ((r"^(\s*\d{8}[ T_-]?\d\d)\s*$", "0000"), (r"^(\s*\d{8}[ T_-]?\d{4})(Z?\s*)$", "00")):
            text = pc.replace_substring_regex(text, absent, rf"\1{zeros}" + (r"\2" if zeros == "00" else ""))
        text = pc.replace_substring_regex(text, _COMPACT, r"\1 \2:\3:\4\5\6")
    return _fixed_width(text) or _by_pattern(text)


def _from_counts(columns: Sequence[pa.Array], count: Count) -> Stamps:
    """The count is in the last column. Before it may stand its GPS week, or the date that it is a part of."""
    *before, counts = columns
    numbers = parse_numbers(counts)[0]
    if before and count.is_gps:
        numbers += WEEK_S * parse_numbers(before[0])[0]
    time_ms = counted_ms(numbers, count)
    bad = ~((time_ms >= 0) & (time_ms < (2 * DAY_MS if count.origin_ms is None else 1e13)))
    clock_ms = np.where(bad, 0, time_ms).astype(np.int64)
    if count.origin_ms is not None:
        day, clock_ms = np.divmod(clock_ms, DAY_MS)
        days, index = np.unique(day, return_inverse=True)
        dates = [iso(day) for day in days.tolist()]
    elif before:
        coded = pc.binary_join_element_wise(*map(pc.utf8_trim_whitespace, before), "-").dictionary_encode()
        dates, index = coded.dictionary.to_pylist(), coded.indices.to_numpy()
    else:
        dates, index = [""], np.zeros(len(bad), np.int64)
    offset_min = None if count.offset_min is None else np.full(len(bad), count.offset_min, np.int16)
    return Stamps(dates, index, clock_ms, offset_min, bad, np.zeros_like(bad))


def _by_pattern(text: pa.Array) -> Stamps:
    found = pc.extract_regex(text, _STAMP)
    field = {name: pc.struct_field(found, name).fill_null("") for name in ("date", "h", "m", "s", "f", "suffix")}
    hour, minute, second = (pc.utf8_lpad(field[name], 2, "0").cast(pa.int32()).to_numpy() for name in "hms")
    milli = pc.utf8_rpad(field["f"], 3, "0").cast(pa.int32()).to_numpy()
    dates, suffixes = field["date"].dictionary_encode(), field["suffix"].dictionary_encode()
    stamps = _assembled(
        (dates.dictionary.to_pylist(), dates.indices.to_numpy()),
        (suffixes.dictionary.to_pylist(), suffixes.indices.to_numpy()),
        (hour * 3600 + minute * 60 + second) * 1000 + milli,
    )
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
    ends = np.frombuffer(text.buffers()[1], np.int32, len(text) + 1, text.offset * 4)
    width = int(ends[1] - ends[0])
    if not width or text.null_count or (np.diff(ends) != width).any():
        return None
    return np.frombuffer(text.buffers()[2], np.uint8, len(text) * width, int(ends[0])).reshape(len(text), width)


def _fixed_width(text: pa.Array, date: pa.Array | None = None) -> Stamps | None:
    """The fast path: stamps of one width with HH:MM:SS in one place, read eight bytes at a time.

    `date` is the column of dates, where `text` has only the time of day.
    """
    match = re.search(rb"(?:^|(?<=[ T]))\d\d:\d\d:\d\d(?:[.,](\d+))?", text[0].as_py().encode())
    if match is None or (grid := _grid(text)) is None:
        return None
    date_grid = grid if date is None else _grid(date)
    if date_grid is None or (date is not None and match.start()):
        return None
    rows, width = grid.shape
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
    dates = _texts(date_grid, 0, match.start() or (0 if date is None else date_grid.shape[1]))
    suffixes = _texts(grid, match.end(), width)
    if dates is None or suffixes is None:
        return None
    return _assembled(([date.rstrip(" T") for date in dates[0]], dates[1]), suffixes, clock_ms)


def _plain_digits(text: pa.Array) -> Stamps | None:
    """The fast path for stamps that are all 12 or 14 digits, and nothing else."""
    grid = _grid(text)
    if grid is None or grid.shape[1] not in (12, 14) or ((digits := grid - np.uint8(ord("0"))) > 9).any():
        return None
    parts = 10 * digits[:, 8::2].astype(np.int32) + digits[:, 9::2]
    if (parts[:, 1:] > 59).any() or (dates := _texts(grid, 0, 8)) is None:
        return None
    clock_ms = parts @ np.array([3_600_000, 60_000, 1000], np.int32)[: parts.shape[1]]
    return _assembled(dates, ([""], dates[1]), clock_ms)


def _words(grid: Ints, start: int, size: int) -> Ints:
    return np.ndarray((len(grid),), f"<u{size}", grid, start, (grid.shape[1],))


def _texts(grid: Ints, start: int, stop: int) -> tuple[list[str], Ints] | None:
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
    return [grid[row, start:stop].tobytes().decode(errors="replace") for row in firsts], index


def _assembled(dates: tuple[list[str], Ints], suffixes: tuple[list[str], Ints], clock_ms: Ints) -> Stamps:
    bad, offset = clock_ms > DAY_MS, None
    if any(suffixes[0]):
        table = np.array([_suffix(text) or (-1, NO_OFFSET) for text in suffixes[0]], dtype=np.int32)
        if table[:, 0].any():
            half = table[:, 0][suffixes[1]]
            bad |= (half < 0) | ((half > 0) & (clock_ms >= 13 * 3_600_000))
            clock_ms = np.where(half > 0, clock_ms % (DAY_MS // 2) + (half - 1) * (DAY_MS // 2), clock_ms)
        if (table[:, 1] != NO_OFFSET).any():
            offset = table[:, 1].astype(np.int16)[suffixes[1]]
    return Stamps(*dates, clock_ms, offset, bad, np.zeros(len(bad), dtype=bool))
