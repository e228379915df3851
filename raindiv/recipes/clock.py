"""Which cells of a row are its stamp, in what form, and whether that is an interval's start.

A row may have several stamps. A written one, such as "2023-07-01 00:10", is preferred to a count, whose epoch must
be found by a trial (`epoch`).
"""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa

from raindiv.campaign.epochs import count_of
from raindiv.campaign.schema import Reading
from raindiv.campaign.time_format import CLOCK, PARTS, WRITTEN
from raindiv.messages.errors import DataError
from raindiv.quantities.arrays import Floats
from raindiv.quantities.periods import iso
from raindiv.readers.columns import key_for
from raindiv.readers.formats.layout import Layout, cell_at
from raindiv.readers.formats.numbers import parse_numbers
from raindiv.readers.readings import Account, Kind
from raindiv.readers.times.dates import parse_date
from raindiv.readers.times.stamps import DAY_MS, TimeCells, cell_kind, parse_stamps
from raindiv.recipes.epoch import epoch_options
from raindiv.recipes.layout import GIVE_TIME, LARGE_COUNT, SMALL_COUNT, no_stamps, written_stamp
from raindiv.recipes.trial import Proposal, choice_text
from raindiv.recipes.words import OTHER_SENSOR, TIME, Words
from raindiv.recipes.zone import zone_in

_START = Words(
    whole=r"(?<!since\s)start(time|date|ed|ing)? begin\w* (time|date)start debut inizio inicio anfang "
    r"(from|von)(?=\W*(utc|gmt|$))"
)
_END = Words(whole="ende? stop to until bis fine? end(time|date|ing) (time|date)end")
_MINUTE = Words(r"^(mi|mm|mn|nn|m\b|λεπ|column)")  # a column with no name may be the minute too
_SECOND = Words("^(s|ss|sec|seconds?)$")
_DATE_PART = Words("^(year|yyyy|yy|month|day|doy|jahr|monat|tag|date)$")
_INTERVAL = Words("interval period")
_DRIFT_MS = 5000  # two clocks that are read a moment apart
_LEAST_UNNAMED = 30_000  # a smaller count with no name is a row's number
_LARGE = 1e8  # a count from which on the unit is a second or less
_UNIX_FROM_S, _UNIX_TO_S = 1e9, 3e9  # from 2001 to 2065
_PARTS_TO_THE_MINUTE = 5  # year, month, day, hour and minute


def propose_clock(
    proposal: Proposal[Reading],
    layout: Layout,
    rows: list[list[str]],
    name_date: str,
    kind: Kind | None,
    account: Account,
) -> tuple[TimeCells, set[int]]:
    """Settle `time_columns` and `time_format`. Returns the stamp to read, and the columns of all the row's stamps.

    `rows` are spread over the table, and `name_date` is the date in the file's name.
    """
    given = proposal.given
    written = _written(layout)
    counts = _counts(layout, rows, but={n for time in written for n in time.columns})
    unix = [
        TimeCells((n,), "unix")
        for n, first in counts.items()
        if _UNIX_FROM_S < first < _UNIX_TO_S and TIME(_name(layout, (n,)))
    ]
    whole_stamps = [time for time in written if time.has_date and _tells_the_hour(time, rows)]
    if given.time_columns:
        time = layout.time
    elif whole_stamps and not given.time_format:
        time = _one_of([*whole_stamps, *unix], layout, proposal, kind, account)
    else:
        time = _count_or_part(layout, written, counts, given)
    proposal.settle("inferred", "they hold the stamps", time_columns=_keys_for(layout, time))

    label = _name(layout, time.columns)
    if time.time_format in (LARGE_COUNT, SMALL_COUNT):
        values = _numbers(rows, time.columns[-1])
        if not len(values):
            raise no_stamps(layout.above, given)
        if not given.time_format:
            has_date = len(time.columns) > 1
            proposal.decide(epoch_options(label, layout.head, values, name_date, has_date, account))
    else:
        first = " ".join(rows[0][n] for n in time.columns)
        proposal.settle("declared", f"the first is {first}", time_format=time.time_format)
    time = replace(time, time_format=proposal.recipe.time_format or "")

    _check_whole(time, layout, given)
    if not time.has_date:
        _check_date_in_name(layout, name_date, proposal)
    if (_START(label) or any(map(_says_start, layout.head))) and not _END(label) and not account.has_bounds:
        account.stamp = "start"
    account.time_reading = f"{label}: {time.time_format}"
    others = [other for other in (*written, *unix) if other.time_format != CLOCK]
    return time, {n for each in (time, *others) for n in each.columns}


def _count_or_part(layout: Layout, written: list[TimeCells], counts: dict[int, float], given: Reading) -> TimeCells:
    """The stamp, where no cells spell out both the date and the time, or where `time_format` is given.

    It is a count by itself, or a written date with a count of the day, or else whatever is written.
    """
    large = [n for n, first in counts.items() if first > _LARGE]
    if given.time_format and not count_of(given.time_format):
        return written[0]
    if large or (counts and (given.time_format or not written)):
        column = (large or list(counts))[0]
        return TimeCells((column,), LARGE_COUNT)
    if not written:
        raise no_stamps([*layout.above, *map(layout.delimiter.join, layout.sample)], given)
    if counts and written[0].time_format == WRITTEN:
        return TimeCells((*written[0].columns, next(iter(counts))), SMALL_COUNT)
    return written[0]


def _check_whole(time: TimeCells, layout: Layout, given: Reading) -> None:
    """A stamp that lacks its hour, or has another column for its minute, is refused."""
    texts = [_text(time, row) for row in layout.sample]
    first_line = len(layout.head) + 1
    mostly_repeat = len(set(texts)) < len(texts) / 2
    some = texts[::9]  # enough to tell their kind
    if time.time_format == WRITTEN and mostly_repeat and {cell_kind(text) for text in some} == {"date"}:
        raise DataError(f"its stamps, such as {texts[0]!r}, have no time of day; {GIVE_TIME}", first_line)
    last_name = _name(layout, time.columns[-1:])
    if _ends_with_the_minute(time) and not given.time_columns and not _MINUTE(last_name):
        raise DataError(f"its time is in parts, but {last_name!r} is not the minute; {GIVE_TIME}", first_line)


def _name(layout: Layout, columns: tuple[int, ...]) -> str:
    return " + ".join(dict.fromkeys(layout.columns[n].label for n in columns if n < len(layout.columns)))


def _text(time: TimeCells, row: list[str]) -> str:
    return " ".join(row[n] for n in time.columns if n < len(row))


def _keys_for(layout: Layout, time: TimeCells) -> list[str | int]:
    return [key_for(layout.columns, n) for n in time.columns]


def _ends_with_the_minute(time: TimeCells) -> bool:
    return time.time_format == PARTS and len(time.columns) == _PARTS_TO_THE_MINUTE


def _written(layout: Layout) -> list[TimeCells]:
    """Each date or time of day that the first rows all have. Those that were found are blanked to find the next."""
    found = [] if layout.time.time_format in (LARGE_COUNT, SMALL_COUNT) else [layout.time]
    while True:
        taken = {n for time in found for n in time.columns}
        blanked = (["" if n in taken else cell for n, cell in enumerate(row)] for row in layout.sample[:3])
        stamp, *in_other_rows = map(written_stamp, blanked)
        if stamp is None or any(other != stamp for other in in_other_rows):
            return [_with_its_seconds(time, layout) for time in found]
        found.append(stamp)


def _with_its_seconds(time: TimeCells, layout: Layout) -> TimeCells:
    after = time.columns[-1] + 1
    if _ends_with_the_minute(time) and _SECOND(_name(layout, (after,))):
        return replace(time, columns=(*time.columns, after))
    return time


def _tells_the_hour(time: TimeCells, rows: list[list[str]]) -> bool:
    """Not a date alone, nor the one moment at which the table was asked for."""
    texts = {_text(time, row) for row in rows}
    return (len(texts) > 1 or len(rows) == 1) and any(cell_kind(text) != "date" for text in texts)


def _counts(layout: Layout, rows: list[list[str]], but: set[int]) -> dict[int, float]:
    """The columns of numbers that could be time, each with its first value. Those that are named so come first."""
    named, unnamed = {}, {}
    for n, column in enumerate(layout.columns[: layout.width]):
        could_be = TIME(column.name) or n in layout.time.columns
        if not could_be or not column.numeric or n in but or OTHER_SENSOR(column.name):
            continue
        values = _numbers(rows, n)
        if not _run_one_way(values):
            continue
        if TIME(column.name):
            named[n] = float(values[0])
        elif values[0] > _LEAST_UNNAMED:
            unnamed[n] = float(values[0])
    return named | unnamed


def _run_one_way(values: Floats) -> bool:
    """Whether over three in four of their moves are in one direction. A single value may be a time too."""
    moves = np.diff(values)
    up, down = np.sum(moves > 0), np.sum(moves < 0)
    return len(values) == 1 or bool(max(up, down) > 3 * min(up, down))


def _numbers(rows: list[list[str]], column: int) -> Floats:
    values = parse_numbers(pa.array([cell_at(row, column) for row in rows]))[0]
    return values[np.abs(values) < 1e20]


def _one_of(
    clocks: list[TimeCells], layout: Layout, proposal: Proposal[Reading], kind: Kind | None, account: Account
) -> TimeCells:
    """Which of a row's whole stamps to read: the end of an interval before its start, and UTC before local time.

    Else it is the first, with a doubt if another disagrees with it.
    """
    first, *others = clocks
    first_name = _name(layout, first.columns)
    for other in others:
        other_name = _name(layout, other.columns)
        are_named_as_bounds = _START(first_name) and not _END(first_name) and _END(other_name)
        if are_named_as_bounds or _is_the_next_rows(layout, first, other):
            account.has_bounds = kind != "beacon"  # a beacon's sample is of a moment, and takes the first
            return other if account.has_bounds else first
        first_is_the_end = _END(first_name) and _START(other_name)
        first_is_right = proposal.is_given("timezone") or zone_in(first_name) == "UTC" or first_is_the_end
        if first_is_right or not _differ_steadily(layout, first, other):
            continue
        if zone_in(other_name) == "UTC":
            return other
        options = [{"time_columns": _keys_for(layout, time)} for time in (first, other)]
        outcomes = [f"from {_text(time, layout.sample[0])}" for time in (first, other)]
        warning = choice_text("it has two clocks that disagree, and the first is used", options, outcomes)
        proposal.doubt(warning, time_columns=_keys_for(layout, first))
        break
    return first


def _says_start(line: str) -> bool:
    """As "times mark the start of each interval" does. A line with a year, or with three cells, is no such note."""
    has_the_words = _START(line) and TIME(line) and _INTERVAL(line) and not _END(line)
    return has_the_words and not re.search(r"\d{4}|[,;\t].*[,;\t]", line)


def _is_the_next_rows(layout: Layout, first: TimeCells, second: TimeCells) -> bool:
    """Whether each row's second stamp is the next row's first. Then it is the interval's end, in any language.

    In rows a whole hour apart it may be another zone's clock, so the minutes must vary.
    """
    rows = [row for row in layout.sample[:4] if len(row) == layout.width]
    firsts = [[row[n] for n in first.columns] for row in rows]
    seconds = [[row[n] for n in second.columns] for row in rows]
    minutes = {re.sub(r".*?\d:(\d\d).*", r"\1", " ".join(cells)) for cells in firsts}
    return len(minutes) > 1 and len(rows) > 2 and firsts[1:] == seconds[:-1]


def _differ_steadily(layout: Layout, first: TimeCells, second: TimeCells) -> bool:
    """Whether they are two clocks that disagree. The time of the strongest gust is none: its distance varies."""
    rows = [row for row in layout.sample if len(row) == layout.width]
    ours, theirs = (
        parse_stamps([pa.array([row[n] for row in rows]) for n in time.columns], time) for time in (first, second)
    )
    apart_ms = (ours.clock_ms - theirs.clock_ms) % DAY_MS
    # The days that the first row's two dates can mean, in any order of day and month.
    our_days = set(parse_date(ours.dates[0]).values())
    their_days = set(parse_date(theirs.dates[theirs.date_index[0]]).values())
    if ours.offset_min is not None or np.ptp(apart_ms) > _DRIFT_MS:
        return False
    return bool(_DRIFT_MS < apart_ms[0] < DAY_MS - _DRIFT_MS or our_days.isdisjoint(their_days))


def _check_date_in_name(layout: Layout, name_date: str, proposal: Proposal[Reading]) -> None:
    """A file may be named for the day of its download. Its date must agree with any that the file holds."""
    days = set(parse_date(name_date).values())
    dates = [date.fromisoformat(iso(day)) for day in days]
    parts = {n for day in dates for n in (day.year, day.year % 100, day.month, day.day, day.timetuple().tm_yday)}
    for column, cell in zip(layout.columns, layout.sample[0], strict=False):
        if _DATE_PART(column.name) and cell.isdecimal() and int(cell) not in parts and len(cell) < 5:
            raise DataError(f"its column {column.name!r} holds part of the date; {GIVE_TIME}", len(layout.head) + 1)
    like_dates = re.findall(r"\d[\d./-]{6,8}\d", "\n".join(layout.head))
    days_in_header = {day for text in like_dates for day in parse_date(text).values()}
    if days and days_in_header and days.isdisjoint(days_in_header):
        proposal.doubts.append(
            f"its date is taken from its name, {name_date}, but its header has another; check the name"
        )
