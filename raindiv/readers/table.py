"""Read one column of any raw file against UTC."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from gzip import BadGzipFile
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from raindiv.arrays import Ints
from raindiv.campaign.loading import nearest
from raindiv.campaign.schema import Reading
from raindiv.errors import DataError
from raindiv.rain.series import check_step, regular_step_s
from raindiv.readers.columns import (
    ChoiceError,
    choose_column,
    named_column,
    owner_column,
    required_column,
)
from raindiv.readers.formats import sheets
from raindiv.readers.formats.layout import DELIMITERS, EmptyError, Layout, NoTableError, find_layout
from raindiv.readers.formats.netcdf import read_netcdf
from raindiv.readers.formats.rows import BLANK, RowReader, Rows
from raindiv.readers.formats.side_columns import SideColumns
from raindiv.readers.formats.unpack import Member, members, text_blocks
from raindiv.readers.readings import Account, Kind, Readings
from raindiv.readers.times import timeline
from raindiv.readers.times.clocks import settle_clock
from raindiv.readers.times.dates import date_in_name
from raindiv.readers.times.stamps import DAY_MS, NO_OFFSET
from raindiv.zones import parse_zone

_SENTINELS = (-999, -9999, -99999, -999.9, -9999.9, -999.99, -6999, -7999, -32768, -32767)
# What damaged archives, workbooks and Parquet files raise. A SyntaxError is broken XML.
_DAMAGE = (EOFError, BadGzipFile, zlib.error, zipfile.BadZipFile, NotImplementedError, pa.ArrowException, SyntaxError)
_DAMAGE_INSIDE = (KeyError, IndexError, ValueError, TypeError, OSError, AttributeError, OverflowError)
_DWD_UTC_FROM_MS = 946_684_800_000  # 2000-01-01; before that the service wrote UTC+1
_TIME_FORMS = {
    "text": "date and time",
    "clock": "time of day, with the date from the file's name",
    "compact": "compact digits",
    "parts": "year, month, day, hour and minute",
    "epoch": "time since 1970",
    "serial": "spreadsheet day count",
}


def read_table(path: Path, settings: Reading, kind: Kind | None = None, size: int | None = None) -> Readings:
    """Read a file, or raise a DataError that names the line, the cause and the mend.

    Single rows that cannot be read are left out and noted in the account; a file with many is refused.
    """
    try:
        readings = _read(path, settings, kind, size)
    except (*_DAMAGE, UnicodeError) as error:
        raise DataError(f"is damaged or cut short ({error}); copy it again from its source") from None
    return _checked(readings, settings, kind)


def _checked(readings: Readings, settings: Reading, kind: Kind | None) -> Readings:
    account, value = readings.account, readings.value
    if kind != "beacon":
        readings = replace(readings, blank=value == BLANK)
        value[readings.blank] = np.nan
    if 10 <= len(value) <= 500_000 and kind != "beacon":
        check_step(regular_step_s(np.sort(readings.time_ms) / 1000))
    if account.first_bad and account.bad_rows > max(1, len(value) // 5) - (len(value) < 3):
        line, cause = account.first_bad
        raise DataError(f"{cause}; with {account.bad_rows:,} such rows the file is refused: mend or `exclude` it", line)
    if not len(value):
        raise EmptyError("has no rows of readings")
    if settings.missing_values or not np.fmin.reduce(value) > -999:
        single = np.clip(value, -1e38, 1e38).astype(np.float32)  # as a netCDF file may hold -999.9
        value[np.isin(single, np.array([*_SENTINELS, *settings.missing_values], np.float32))] = np.nan
    if np.isnan(value[0]) and np.isnan(value).all():
        account.doubt(f"every value in the column {account.column!r} is missing")
    if offset_ms := round(1000 * settings.clock_offset_s):
        return replace(readings, time_ms=readings.time_ms - offset_ms)
    return readings


def _read(path: Path, settings: Reading, kind: Kind | None, size: int | None) -> Readings:
    account, blocks, name_date = Account(), list[Rows](), ""
    layouts: list[Layout] = []
    skipped: list[tuple[str, NoTableError]] = []
    for member in members(path, size):
        if member.format == "netcdf":
            if member.name != str(path):
                raise DataError("holds netCDF inside an archive of files; unpack it yourself")
            return _without_strays(read_netcdf(member, settings, kind), None)
        name_date = date_in_name(member.name)
        try:
            for name, text in _texts(member, settings, account):
                first = next(text, b"")
                try:
                    layout = settle_clock(find_layout(first, settings), settings, kind, account)
                except NoTableError as error:
                    skipped.append((name, error))
                    continue
                layouts.append(layout)
                blocks += _table_rows(layout, first, text, name_date, settings, kind, account)
        except _DAMAGE_INSIDE as error:
            if member.format == "text":
                raise
            raise DataError(f"is a damaged {member.format} file ({error!r}); copy it again from its source") from None
    if not layouts:
        raise skipped[0][1] if skipped else EmptyError("is an empty archive")
    for name, problem in skipped:
        if not isinstance(problem, EmptyError):
            account.doubt(f"{name!r} holds no table of readings and is left out")
    if not blocks:
        return Readings(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), account)
    order = timeline.choose_order(blocks, settings.date_order, name_date, layouts[0].time.form == "clock")
    account.date_order = order
    account.time_reading += f", {order}" if order else ""
    header = layouts[0].header
    readings = _in_utc(blocks, header.zone if account.timezone == "UTC" else account.timezone, settings, account)
    if header.dialect == "DWD" and not settings.timezone:
        readings = replace(readings, time_ms=readings.time_ms - 3_600_000 * (readings.wall_ms < _DWD_UTC_FROM_MS))
    if header.zone_hint and account.timezone == "UTC" and not (settings.timezone or header.zone):
        account.doubt(f"its header says {header.zone_hint!r}, but it is read as UTC; add `timezone`")
    return readings


def _texts(member: Member, settings: Reading, account: Account) -> Iterator[tuple[str, Iterator[bytes]]]:
    if member.format == "text":
        account.encoding, blocks = text_blocks(member, settings.encoding)
        yield Path(member.name).name, blocks
    else:
        account.encoding = member.format
        yield from sheets.xlsx_sheets(member) if member.format == "xlsx" else [("", sheets.parquet_blocks(member))]


def _table_rows(
    layout: Layout,
    first: bytes,
    rest: Iterator[bytes],
    name_date: str,
    settings: Reading,
    kind: Kind | None,
    account: Account,
) -> list[Rows]:
    wanted, select = settings.column, settings.select
    unknown = isinstance(wanted, str) and named_column(layout.columns, wanted) is None
    if settings.select_column is None:
        owner = owner_column(layout, select or (str(wanted) if unknown else None), first)
    else:
        owner = required_column(layout.columns, settings.select_column)
    if unknown and owner is not None and select is None:  # in a long table `column` may name the gauge
        wanted, select = None, str(wanted)
    if select is not None and owner is None:
        raise DataError(
            "has no column of station or channel names for `select` to look in; give `select_column`, or use `column`"
        )
    _check_decimal_comma(layout, wanted, account)
    value = choose_column(layout.columns, (*layout.time.columns, *layout.other_time), kind, wanted)
    side = SideColumns.of(layout, value, settings)
    _describe(layout, value, account)
    reader = RowReader(layout, value, None if owner == value else owner, side, kind, account)
    blocks = list(reader.read(chain([first], rest)))
    side.tell_of_flags(layout, account)
    if zone := side.named_zone(layout, account):
        account.timezone = zone
    if layout.time.form == "clock":
        blocks = _dated_by_name(blocks, name_date, len(layout.head) + 1)
    return _of_one_owner(blocks, select, layout) if blocks and blocks[0].owners is not None else blocks


def _check_decimal_comma(layout: Layout, wanted: str | int | None, account: Account) -> None:
    """With no header to count the columns by, `0,02` in a comma's file shows only by its leading zero."""
    if layout.delimiter != "," or layout.header.names:
        return
    for n in set(range(layout.width - 1)) - set(layout.time.columns):
        pairs = [",".join(row[n : n + 2]) for row in layout.sample]
        is_split = all(re.fullmatch(r"-?\d+,\d{2,3}", pair) for pair in pairs) and any(",0" in pair for pair in pairs)
        if is_split and n + 1 not in layout.time.columns:
            cause = f"{pairs[-1]!r} looks like one number with a decimal comma; save the file with semicolons"
            if wanted is None:
                raise DataError(cause, len(layout.head) + 1)
            if str(wanted) in (str(n + 1), str(n + 2)):
                account.doubt(cause)


def _describe(layout: Layout, value: int | None, account: Account) -> None:
    name, unit = ("", "") if value is None else (layout.columns[value].name, layout.columns[value].unit)
    if account.columns and (account.column, account.unit) != (name, unit):
        raise DataError(f"its parts hold different columns ({account.column!r}, {name!r}); save each as its own file")
    account.dialect = f"{layout.header.dialect}, by {DELIMITERS[layout.delimiter]}"
    account.columns, account.column, account.unit = [column.name for column in layout.columns], name, unit
    account.processing = "" if value is None else layout.columns[value].processing
    account.header = "\n".join(layout.head)[:4000]
    where = " + ".join(dict.fromkeys(layout.columns[n].name for n in layout.time.columns))
    account.time_reading = f"{where}: {layout.time.time_format or _TIME_FORMS[layout.time.form]}"


def _dated_by_name(blocks: list[Rows], name_date: str, line: int) -> list[Rows]:
    """Give times of day the date in the file's name, and the next day once the clock has passed midnight."""
    if not name_date:
        raise DataError("the rows have a time but no date; put the date in the file's name, as in 2023-07-01.csv", line)
    dated, days, last_ms = [], 0, 0
    for rows in blocks:
        clock_ms = rows.stamps.clock_ms.astype(np.int64)
        kept = clock_ms[rows.keep]
        # Midnight takes the clock from late in the day to early; a row that is merely out of place does not stay there.
        passed = days + np.cumsum(np.diff(kept, prepend=last_ms) < -DAY_MS * 0.9)
        passed -= np.cumsum(np.diff(kept, prepend=last_ms if days or last_ms else kept[:1]) > DAY_MS * 0.9).clip(
            max=passed
        )
        clock_ms[rows.keep] += passed * DAY_MS
        if len(kept):
            days, last_ms = int(passed[-1]), int(kept[-1])
        stamps = replace(
            rows.stamps, dates=[name_date], date_index=np.zeros(len(clock_ms), np.int32), clock_ms=clock_ms
        )
        dated.append(replace(rows, stamps=stamps))
    return dated


def _of_one_owner(blocks: list[Rows], select: str | None, layout: Layout) -> list[Rows]:
    owned = [(rows, rows.owners) for rows in blocks if rows.owners is not None]
    names = list(
        dict.fromkeys(name for rows, owners in owned for name in owners.filter(rows.keep).unique().to_pylist())
    )
    if select is None:
        # One name is no choice, and a name for nearly every row is a row number.
        if len(names) <= 1 or len(names) > 0.6 * sum(int(rows.keep.sum()) for rows in blocks):
            return blocks
        raise ChoiceError(f"holds {len(names)} series", "select", names)
    if select not in names:
        known = [*names[:30], *(column.name for column in layout.columns)]
        raise DataError(f"has no column or series called {select!r}; {nearest(select, known)}")
    return [replace(rows, keep=rows.keep & np.asarray(pc.equal(owners, select))) for rows, owners in owned]


def _in_utc(blocks: list[Rows], declared: str | None, settings: Reading, account: Account) -> Readings:
    with_offsets = any(rows.stamps.offset_min is not None for rows in blocks)
    parts = []
    while blocks:  # let each block go as it is used: a year of seconds is large
        rows = blocks.pop(0)
        wall, keep = timeline.wall_times(rows, account.date_order, account)
        offsets = rows.stamps.offset_min
        arrays = [wall, rows.value, rows.lines]
        if with_offsets:
            arrays.append(np.full(len(wall), NO_OFFSET, np.int16) if offsets is None else offsets)
        parts.append(arrays if keep.all() else [array[keep] for array in arrays])
    columns = [arrays[0] if len(arrays) == 1 else np.concatenate(arrays) for arrays in zip(*parts, strict=True)]
    back = np.flatnonzero(columns[0][1:] < columns[0][:-1]) + 1
    if len(back) <= 0.9 * (len(columns[0]) - 1):
        columns[0][timeline.midnights_with_old_date(columns[0], back)] += DAY_MS
    elif not with_offsets:  # the newest row comes first
        columns = [column[::-1] for column in columns]
    wall_ms, value, lines = columns[:3]
    account.timezone = settings.timezone or declared or "UTC"
    zone = parse_zone(account.timezone)
    if settings.timezone and declared and zone != parse_zone(declared):
        account.doubt(f"the file declares {declared}, but is read in {settings.timezone} as `timezone` says")
    if not len(wall_ms):
        return Readings(wall_ms, wall_ms, value, account)
    if not with_offsets:
        time_ms, exists = timeline.to_utc(wall_ms, lines, zone, account)
    else:
        time_ms, exists = wall_ms - columns[3] * np.int64(60_000), columns[3] != NO_OFFSET
        account.refuse_rows(lines[~exists], "the stamp lacks the offset that the others have")
        account.timezone = "the offset in each stamp"
    if not exists.all():
        time_ms, wall_ms, value, lines = time_ms[exists], wall_ms[exists], value[exists], lines[exists]
    return _without_strays(Readings(time_ms, wall_ms, value, account), lines)


def _without_strays(readings: Readings, lines: Ints | None) -> Readings:
    if not len(readings.value) or not (stray := timeline.strays(readings.time_ms)).any():
        return readings
    numbers = np.flatnonzero(stray) + 1 if lines is None else lines[stray]
    stamp = readings.time_ms[stray][0].astype("datetime64[ms]").astype("datetime64[s]")
    readings.account.refuse_rows(numbers, f"{stamp} is more than a year from the file's other stamps")
    return Readings(readings.time_ms[~stray], readings.wall_ms[~stray], readings.value[~stray], readings.account)
