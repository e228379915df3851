"""One column of a table against UTC, by a recipe that leaves nothing open.

There are three steps: `table_rows` for each table of a file, then `in_utc` and `checked` for all of them together.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from raindiv.campaign.loading import nearest
from raindiv.campaign.schema import Reading
from raindiv.messages.errors import DataError
from raindiv.quantities.arrays import Bools, Floats, Ints
from raindiv.quantities.zones import DWD, IN_EACH_STAMP, OFFSETS_OF_A_ZONE, parse_zone
from raindiv.rain.series import check_step, regular_step_s
from raindiv.readers.columns import required_column
from raindiv.readers.formats.layout import EmptyError, Layout
from raindiv.readers.formats.rows import BLANK, RowReader, Rows
from raindiv.readers.formats.side_columns import SideColumns
from raindiv.readers.readings import Account, Kind, Readings
from raindiv.readers.times import timeline
from raindiv.readers.times.stamps import DAY_MS, NO_OFFSET

_SENTINELS = (-999, -9999, -99999, -999.9, -9999.9, -999.99, -6999, -7999, -32768, -32767)
_DWD_UTC_FROM_MS = 946_684_800_000  # 2000-01-01; before that the service wrote UTC+1
_MOST_OFFSETS = OFFSETS_OF_A_ZONE + 1  # in one file, which may have some stamps in UTC too
_MOST_SUGGESTED = 30  # names of series, among which a misspelt one is sought
_NEWEST_FIRST_SHARE = 0.9  # of the steps between rows: if more go back in time, the file is in reverse
_MIDNIGHT_JUMP_MS = DAY_MS * 0.9  # a clock that falls by more has passed midnight
_LEAST_STEP_ROWS, _MOST_STEP_ROWS = 10, 500_000  # a gauge's step is checked here in a file of such a length


def table_rows(
    layout: Layout, blocks: Iterable[bytes], name_date: str, recipe: Reading, kind: Kind | None, account: Account
) -> list[Rows]:
    """With no `column`, each row is a tip. `name_date` is the date in the file's name."""
    value, owner = (
        None if wanted is None else required_column(layout.columns, wanted, but=layout.time.columns)
        for wanted in (recipe.column, recipe.select_column)
    )
    side = SideColumns.of(layout, recipe, account)
    rows = list(RowReader(layout, value, owner, side, recipe.thousands or "", kind, account).read(blocks))
    return rows if layout.time.has_date else _dated_by_name(rows, name_date, len(layout.head) + 1)


def owners_of(blocks: list[Rows]) -> list[str]:
    """The names in the `select_column`, as they first come."""
    owned = (rows.owners.filter(rows.keep).unique().to_pylist() for rows in blocks if rows.owners is not None)
    return list(dict.fromkeys(name for names in owned for name in names))


def in_utc(blocks: list[Rows], recipe: Reading, account: Account) -> Readings:
    """The rows of the series that `select` names. `blocks` is emptied as it is used: a year of seconds is large."""
    if recipe.select is not None:
        names = owners_of(blocks)
        if recipe.select not in names:
            known = [*names[:_MOST_SUGGESTED], *account.columns]
            raise DataError(f"has no column or series called {recipe.select!r}; {nearest(recipe.select, known)}")
    wall_ms, value, lines, offset_min = _joined(blocks, recipe, account)
    back = np.flatnonzero(wall_ms[1:] < wall_ms[:-1]) + 1
    if len(back) <= _NEWEST_FIRST_SHARE * (len(wall_ms) - 1):
        wall_ms[timeline.midnights_with_old_date(wall_ms, back)] += DAY_MS
    elif offset_min is None:  # the newest row comes first
        wall_ms, value, lines = wall_ms[::-1], value[::-1], lines[::-1]
    if not len(wall_ms):
        return Readings(wall_ms, wall_ms, value, account)
    if offset_min is None:
        return placed(Readings(wall_ms, wall_ms, value, account), lines, recipe.timezone)
    account.timezone = "the offset in each stamp"
    has_offset = offset_min != NO_OFFSET
    account.refuse_rows(lines[~has_offset], "the stamp lacks the offset that the others have")
    offsets_vary = (offset_min != offset_min[0]).any()  # they seldom do, and listing them is slow
    if offsets_vary and len(np.unique(offset_min[has_offset])) > _MOST_OFFSETS:
        account.doubt(
            f"its stamps have over {_MOST_OFFSETS} different offsets from UTC; if these are values with a decimal "
            'comma, add delimiter = " "'
        )
    time_ms = wall_ms - offset_min * np.int64(60_000)
    return _kept(Readings(time_ms, wall_ms, value, account), lines, has_offset)


class _Columns(NamedTuple):
    wall_ms: Ints
    value: Floats
    lines: Ints
    offset_min: Ints | None = None  # None if no stamp states one


def _joined(blocks: list[Rows], recipe: Reading, account: Account) -> _Columns:
    """The wanted rows of all blocks, in the file's order."""
    with_offsets = any(rows.stamps.offset_min is not None for rows in blocks)
    parts = []
    while blocks:
        rows = blocks.pop(0)
        if recipe.select is not None and rows.owners is not None:
            rows = replace(rows, keep=rows.keep & np.asarray(pc.equal(rows.owners, recipe.select)))
        wall, keep = timeline.wall_times(rows, recipe.date_order, account)
        offsets = rows.stamps.offset_min
        arrays: list[np.ndarray] = [wall, rows.value, rows.lines]
        if with_offsets:
            arrays.append(np.full(len(wall), NO_OFFSET, np.int16) if offsets is None else offsets)
        parts.append(arrays if keep.all() else [array[keep] for array in arrays])
    return _Columns(*(pieces[0] if len(pieces) == 1 else np.concatenate(pieces) for pieces in zip(*parts, strict=True)))


def placed(local: Readings, lines: Ints, timezone: str | None) -> Readings:
    """Readings on a logger's clock, moved to UTC."""
    assert timezone
    if timezone == IN_EACH_STAMP:
        raise DataError(
            "its stamps have no offset, though `timezone` says that they do; give their zone", int(lines[0])
        )
    local.account.timezone = "UTC" if timezone == DWD else timezone
    time_ms, exists = timeline.to_utc(local.wall_ms, lines, parse_zone(local.account.timezone), local.account)
    if timezone == DWD:
        time_ms = np.where(time_ms < _DWD_UTC_FROM_MS, time_ms - 3_600_000, time_ms)
    return _kept(replace(local, time_ms=time_ms), lines, exists)


def checked(readings: Readings, recipe: Reading, kind: Kind | None) -> Readings:
    """With missing values as NaN and the clock set right. A file with many rows that cannot be read is refused."""
    account, value = readings.account, readings.value
    if kind != "beacon":
        readings = replace(readings, blank=value == BLANK)
        value[readings.blank] = np.nan
    if _LEAST_STEP_ROWS <= len(value) <= _MOST_STEP_ROWS and kind != "beacon":
        check_step(regular_step_s(np.sort(readings.time_ms) / 1000))
    # One bad row is borne for every five good ones, and a single one if there are three.
    most_bad_rows = max(1, len(value) // 5) if len(value) >= 3 else 0
    if account.first_bad and account.bad_rows > most_bad_rows:
        line, cause = account.first_bad
        raise DataError(f"{cause}; with {account.bad_rows:,} such rows the file is refused: mend or `exclude` it", line)
    if not len(value):
        raise EmptyError("has no rows of readings")
    if recipe.missing_values or not np.fmin.reduce(value) > max(_SENTINELS):
        single = np.clip(value, -1e38, 1e38).astype(np.float32)  # as a netCDF file may hold -999.9
        value[np.isin(single, np.array([*_SENTINELS, *recipe.missing_values], np.float32))] = np.nan
    if np.isnan(value[0]) and np.isnan(value).all():
        account.doubt(f"every value in the column {account.column!r} is missing")
    if offset_ms := round(1000 * recipe.clock_offset_s):
        return replace(readings, time_ms=readings.time_ms - offset_ms)
    return readings


def _kept(readings: Readings, lines: Ints, exists: Bools) -> Readings:
    """Without the rows whose time does not exist, or strays far from the rest."""
    keep = exists.copy()
    stray = np.zeros(0, dtype=bool)
    if keep.any():
        stray = timeline.strays(readings.time_ms if keep.all() else readings.time_ms[keep])
    if stray.any():
        at = np.flatnonzero(keep)[stray]
        stamp = readings.time_ms[at[0]].astype("datetime64[ms]").astype("datetime64[s]")
        readings.account.refuse_rows(lines[at], f"{stamp} is more than a year from the file's other stamps")
        keep[at] = False
    if keep.all():
        return readings
    return Readings(readings.time_ms[keep], readings.wall_ms[keep], readings.value[keep], readings.account)


def _dated_by_name(blocks: list[Rows], name_date: str, line: int) -> list[Rows]:
    """Give times of day the date in the file's name, and the next day once the clock has passed midnight."""
    if not name_date:
        raise DataError("the rows have a time but no date; put the date in the file's name, as in 2023-07-01.csv", line)
    dated = []
    days = last_ms = 0  # the midnights passed, and the clock, at the end of the block before
    for rows in blocks:
        clock_ms = rows.stamps.clock_ms.astype(np.int64)
        kept = clock_ms[rows.keep]
        # Midnight takes the clock from late in the day to early; a row that is merely out of place does not stay there.
        passed = days + np.cumsum(np.diff(kept, prepend=last_ms) < -_MIDNIGHT_JUMP_MS)
        before_ms = last_ms if days or last_ms else kept[:1]  # the file's first row jumps from nothing
        returns = np.cumsum(np.diff(kept, prepend=before_ms) > _MIDNIGHT_JUMP_MS)
        passed -= returns.clip(max=passed)
        clock_ms[rows.keep] += passed * DAY_MS
        if len(kept):
            days, last_ms = int(passed[-1]), int(kept[-1])
        stamps = replace(
            rows.stamps, dates=[name_date], date_index=np.zeros(len(clock_ms), np.int32), clock_ms=clock_ms
        )
        dated.append(replace(rows, stamps=stamps))
    return dated
