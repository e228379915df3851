"""Which cells of a row are its stamp, in what form, and whether that is an interval's start."""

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
from raindiv.readers.formats.layout import Layout
from raindiv.readers.formats.numbers import parse_numbers
from raindiv.readers.readings import Account, Kind
from raindiv.readers.times.dates import parse_date
from raindiv.readers.times.stamps import DAY_MS, TimeCells, cell_kind, parse_stamps
from raindiv.recipes.epoch import epoch_options
from raindiv.recipes.layout import GIVE_TIME, LARGE_COUNT, SMALL_COUNT, no_stamps, written_stamp
from raindiv.recipes.trial import Proposal, QuestionError
from raindiv.recipes.words import OTHER_SENSOR, TIME, Words
from raindiv.recipes.zone import zone_in

_START = Words(
    whole=r"(?<!since\s)start(time|date|ed|ing)? begin\w* (time|date)start debut inizio inicio anfang "
    r"(from|von)(?=\W*(utc|gmt|$))"
)
_END = Words(whole="ende? stop to until bis fine? end(time|date|ing) (time|date)end")
_MINUTE, _SECOND = Words(r"^(mi|mm|mn|nn|m\b|λεπ|column)"), Words("^(s|ss|sec|seconds?)$")
_DATE_PART = Words("^(year|yyyy|yy|month|day|doy|jahr|monat|tag|date)$")
_INTERVAL = Words("interval period")
_DRIFT_MS = 5000  # two clocks that are read a moment apart
_LEAST_UNNAMED = 30_000  # a smaller count with no name is a row's number
_LARGE = 1e8  # a count from which on the unit is a second or less


def propose_clock(
    proposal: Proposal[Reading],
    layout: Layout,
    rows: list[list[str]],
    name_date: str,
    kind: Kind | None,
    account: Account,
) -> tuple[TimeCells, set[int]]:
    """The stamp to read, and the cells of all the row's stamps. `rows` are spread over the table."""
    written, given = _written(layout), proposal.given
    counts = _counts(layout, rows, but={n for time in written for n in time.columns})
    unix = [TimeCells((n,), "unix") for n, first in counts.items() if 1e9 < first < 3e9 and TIME(_name(layout, (n,)))]
    clocks = [time for time in written if time.has_date and _tells_the_hour(time, rows)]
    if given.time_columns:
        time = layout.time
    elif clocks and not given.time_format:
        time = _one_of([*clocks, *unix], layout, proposal, kind, account)
    else:
        time = _count_or_part(layout, written, counts, given)
    proposal.settle("inferred", "they hold the stamps", time_columns=[key_for(layout.columns, n) for n in time.columns])

    label = _name(layout, time.columns)
    if time.time_format not in (LARGE_COUNT, SMALL_COUNT):
        first = " ".join(rows[0][n] for n in time.columns)
        proposal.settle("declared", f"the first is {first}", time_format=time.time_format)
    elif not len(values := _numbers(rows, time.columns[-1])):
        raise no_stamps(layout.above, given)
    elif not given.time_format:
        proposal.decide(epoch_options(label, layout.head, values, name_date, len(time.columns) > 1, account))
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
    """Where no cells spell out both the date and the time: a count, perhaps of a written date, or what is written."""
    large = [n for n, first in counts.items() if first > _LARGE]
    if given.time_format and not count_of(given.time_format):
        return written[0]
    if large or (counts and (given.time_format or not written)):
        return TimeCells(((large or list(counts))[0],), LARGE_COUNT)
    if not written:
        raise no_stamps([*layout.above, *map(layout.delimiter.join, layout.sample)], given)
    if counts and written[0].time_format == WRITTEN:
        return TimeCells((*written[0].columns, next(iter(counts))), SMALL_COUNT)
    return written[0]


def _check_whole(time: TimeCells, layout: Layout, given: Reading) -> None:
    """A stamp that lacks its hour, or has another column for its minute, is refused."""
    texts = [" ".join(row[n] for n in time.columns if n < len(row)) for row in layout.sample]
    last, line = _name(layout, time.columns[-1:]), len(layout.head) + 1
    if time.time_format == WRITTEN and len(set(texts)) < len(texts) / 2 and {*map(cell_kind, texts[::9])} == {"date"}:
        raise DataError(f"its stamps, such as {texts[0]!r}, have no time of day; {GIVE_TIME}", line)
    if time.time_format == PARTS and len(time.columns) == 5 and not given.time_columns and not _MINUTE(last):
        raise DataError(f"its time is in parts, but {last!r} is not the minute; {GIVE_TIME}", line)


def _name(layout: Layout, columns: tuple[int, ...]) -> str:
    return " + ".join(dict.fromkeys(layout.columns[n].label for n in columns if n < len(layout.columns)))


def _written(layout: Layout) -> list[TimeCells]:
    """Each date or time of day that the first rows all have."""
    found = [] if layout.time.time_format in (LARGE_COUNT, SMALL_COUNT) else [layout.time]
    while True:
        taken = {n for time in found for n in time.columns}
        stamps = {
            written_stamp(["" if n in taken else cell for n, cell in enumerate(row)]) for row in layout.sample[:3]
        }
        if len(stamps) > 1 or (stamp := stamps.pop()) is None:
            return [_with_its_seconds(time, layout) for time in found]
        found.append(stamp)


def _with_its_seconds(time: TimeCells, layout: Layout) -> TimeCells:
    after = time.columns[-1] + 1
    has_more = time.time_format == PARTS and len(time.columns) == 5 and _SECOND(_name(layout, (after,)))
    return replace(time, columns=(*time.columns, after)) if has_more else time


def _tells_the_hour(time: TimeCells, rows: list[list[str]]) -> bool:
    """Not a date alone, nor the one moment at which the table was asked for."""
    texts = {" ".join(row[n] for n in time.columns if n < len(row)) for row in rows}
    return (len(texts) > 1 or len(rows) == 1) and any(cell_kind(text) != "date" for text in texts)


def _counts(layout: Layout, rows: list[list[str]], but: set[int]) -> dict[int, float]:
    """The columns of numbers that run one way and could be time, each with its first. Those named so come first."""
    found = {}
    for n, column in sorted(enumerate(layout.columns[: layout.width]), key=lambda each: not TIME(each[1].name)):
        could_be = TIME(column.name) or n in layout.time.columns
        if could_be and column.numeric and n not in but and not OTHER_SENSOR(column.name):
            values = _numbers(rows, n)
            moves = np.sign(np.diff(values))
            runs_one_way = len(values) == 1 or 0 < np.abs(moves).sum() / 2 < abs(moves.sum())
            if runs_one_way and (TIME(column.name) or values[0] > _LEAST_UNNAMED):
                found[n] = float(values[0])
    return found


def _numbers(rows: list[list[str]], column: int) -> Floats:
    values = parse_numbers(pa.array([row[column] if column < len(row) else "" for row in rows]))[0]
    return values[np.abs(values) < 1e20]


def _one_of(
    clocks: list[TimeCells], layout: Layout, proposal: Proposal[Reading], kind: Kind | None, account: Account
) -> TimeCells:
    """The end of an interval before its start, and UTC before local time. Two that no name explains give a doubt."""
    first, *others = clocks
    name = _name(layout, first.columns)
    for other in others:
        its_name = _name(layout, other.columns)
        if (_START(name) and not _END(name) and _END(its_name)) or _is_the_next_rows(layout, first, other):
            account.has_bounds = kind != "beacon"
            return other if account.has_bounds else first
        is_settled = proposal.is_given("timezone") or zone_in(name) == "UTC" or (_END(name) and _START(its_name))
        if is_settled or not _differ_steadily(layout, first, other):
            continue
        if zone_in(its_name) == "UTC":
            return other
        keys = [[key_for(layout.columns, n) for n in time.columns] for time in (first, other)]
        starts = [f"from {' '.join(layout.sample[0][n] for n in time.columns)}" for time in (first, other)]
        problem = "it has two clocks that disagree, and the first is used"
        proposal.doubt(
            QuestionError(problem, [{"time_columns": key} for key in keys], starts).cause, time_columns=keys[0]
        )
        break
    return first


def _says_start(line: str) -> bool:
    """As "times mark the start of each interval" does, and "start of period: 2023-07-01" does not."""
    return (
        _START(line)
        and TIME(line)
        and _INTERVAL(line)
        and not _END(line)
        and not re.search(r"\d{4}|[,;\t].*[,;\t]", line)
    )


def _is_the_next_rows(layout: Layout, first: TimeCells, second: TimeCells) -> bool:
    """Then it is the interval's end, in any language. In rows a whole hour apart it may be another zone's clock."""
    texts = [
        [[row[n] for n in time.columns] for row in layout.sample[:4] if len(row) == layout.width]
        for time in (first, second)
    ]
    minutes = {re.sub(r".*?\d:(\d\d).*", r"\1", " ".join(cells)) for cells in texts[0]}
    return len(minutes) > 1 and len(texts[0]) > 2 and texts[0][1:] == texts[1][:-1]


def _differ_steadily(layout: Layout, first: TimeCells, second: TimeCells) -> bool:
    """The time of an interval's strongest gust is no clock: its distance from the stamp varies."""
    rows = [row for row in layout.sample if len(row) == layout.width]
    a, b = (parse_stamps([pa.array([row[n] for row in rows]) for n in time.columns], time) for time in (first, second))
    apart_ms = (a.clock_ms - b.clock_ms) % DAY_MS
    same_day = set(parse_date(a.dates[0]).values()) & set(parse_date(b.dates[b.date_index[0]]).values())
    if a.offset_min is not None or np.ptp(apart_ms) > _DRIFT_MS:
        return False
    return bool(_DRIFT_MS < apart_ms[0] < DAY_MS - _DRIFT_MS or not same_day)


def _check_date_in_name(layout: Layout, name_date: str, proposal: Proposal[Reading]) -> None:
    """A file may be named for the day of its download. Its date must agree with any that the file holds."""
    days = set(parse_date(name_date).values())
    dates = [date.fromisoformat(iso(day)) for day in days]
    numbers = {n for day in dates for n in (day.year, day.year % 100, day.month, day.day, day.timetuple().tm_yday)}
    for column, cell in zip(layout.columns, layout.sample[0], strict=False):
        if _DATE_PART(column.name) and cell.isdecimal() and int(cell) not in numbers and len(cell) < 5:
            raise DataError(f"its column {column.name!r} holds part of the date; {GIVE_TIME}", len(layout.head) + 1)
    in_header = [
        found for text in re.findall(r"\d[\d./-]{6,8}\d", "\n".join(layout.head)) if (found := parse_date(text))
    ]
    if days and in_header and not any(days & set(found.values()) for found in in_header):
        proposal.doubts.append(
            f"its date is taken from its name, {name_date}, but its header has another; check the name"
        )
