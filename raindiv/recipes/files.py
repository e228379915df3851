"""Read one file: propose each key that the user left out, and hand the recipe to the readers."""

import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from gzip import BadGzipFile
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from raindiv.campaign.schema import Beacon, Gauge, Reading
from raindiv.messages.errors import DataError
from raindiv.readers import table
from raindiv.readers.formats import arrays, netcdf
from raindiv.readers.formats.layout import EmptyError, Layout, NoTableError, first_lines, is_blank
from raindiv.readers.formats.rows import Rows
from raindiv.readers.formats.unpack import Member
from raindiv.readers.readings import Account, Kind, Readings
from raindiv.readers.times.dates import date_in_name
from raindiv.recipes import columns, numbers, series, zone
from raindiv.recipes.clock import propose_clock
from raindiv.recipes.containers import members_of, tables_of
from raindiv.recipes.date_order import AmbiguousDatesError, part_from_folder, propose_order
from raindiv.recipes.gauge import rain_outcome
from raindiv.recipes.layout import DELIMITERS, propose_layout, spread_rows
from raindiv.recipes.netcdf import read_netcdf
from raindiv.recipes.trial import Keys, Proposal, QuestionError

# What damaged archives, workbooks and Parquet files raise. A SyntaxError is broken XML.
_DAMAGE = (EOFError, BadGzipFile, zlib.error, zipfile.BadZipFile, NotImplementedError, pa.ArrowException, SyntaxError)
_DAMAGE_INSIDE = (KeyError, IndexError, ValueError, TypeError, OSError, AttributeError, OverflowError)
_NOTES_BYTES, _NOTES_LINES = 2000, 12  # of a sheet with no table, or at a table's end
_MOST_TRIED_BYTES = 8 * 2**20  # a larger file is not read again for each option of a question


def read_file(
    path: Path, given: Reading, kind: Kind | None = None, size: int | None = None, explain: bool = True
) -> Readings:
    """Raises a DataError that names the line, the cause and the mend. The account has the keys that were proposed.

    Single rows that cannot be read are left out and noted in the account; a file with many is refused. With
    `explain`, a question says what each answer would give.
    """
    try:
        return _read(path, Proposal(given), kind, size)
    except QuestionError as question:
        if question.outcomes or not explain or path.stat().st_size > _MOST_TRIED_BYTES:
            raise
        raise question.with_outcomes(partial(_outcome, path, given, kind)) from None


def read_alone(path: Path, given: Reading, kind: Kind | None) -> Readings:
    """As `read_file`, for a file with no folder around it to settle the order of its dates."""
    try:
        return read_file(path, given, kind)
    except AmbiguousDatesError as error:
        if error.assumed is None:
            raise
        readings = read_file(path, given.model_copy(update={"date_order": error.assumed}), kind)
        readings.account.doubt(error.assumption)
        readings.account.recipe |= part_from_folder(error.assumed, [error.assumption])
        return readings


def read_either(
    path: Path, given: Reading, read: Callable[[Path, Reading, Kind | None], Readings] = read_alone
) -> tuple[Kind, Readings]:
    """For a file that may hold rain or a beacon."""
    readings = read(path, given, None)
    kind, account = columns.kind_of(readings), readings.account
    means_more = account.below is not None if kind == "gauge" else account.has_bounds
    if means_more:  # a cell or a stamp that the two kinds take differently
        readings = read(path, given.model_copy(update=_series_keys(account)), kind)
        readings.account.recipe |= {key: account.recipe[key] for key in _series_keys(account)}
    return kind, readings


def _series_keys(account: Account) -> Keys:
    return {key: part["value"] for key, part in account.recipe.items() if key in ("column", "select")}


def read_level(path: Path, beacon: Beacon, size: int | None = None, alone: bool = False) -> Readings:
    """A beacon's column; or for I and Q, their magnitude. `alone` is as for `read_alone`."""
    read = partial(read_alone, path, kind="beacon") if alone else partial(read_file, path, kind="beacon", size=size)
    readings = read(beacon)
    if beacon.quadrature_column is None:
        return readings
    other = read(beacon.model_copy(update={"column": beacon.quadrature_column}))
    if not np.array_equal(other.time_ms, readings.time_ms):
        raise DataError("its I and Q columns can be read on different rows; mend the rows, or `exclude` the file")
    return replace(readings, value=np.hypot(readings.value, other.value))


def _outcome(path: Path, given: Reading, kind: Kind | None, keys: Keys) -> str:
    """What some more keys would give, so that the user need not take the first."""
    try:
        readings = _read(path, Proposal(given.model_copy(update=keys)), kind, None)
    except DataError:
        return ""
    known = readings.value[~np.isnan(readings.value)]
    if "time_format" in keys or not len(known):
        return f"from {np.datetime64(int(readings.time_ms.min()) // 1000, 's')}" if len(known) else "empty"
    if (kind or columns.kind_of(readings)) == "beacon":
        return f"values from {known.min():g} to {known.max():g}"
    return rain_outcome([readings], given if isinstance(given, Gauge) else Gauge(files=["*"]), {})


def _read(path: Path, proposal: Proposal[Reading], kind: Kind | None, size: int | None) -> Readings:
    account = Account()
    try:
        readings = _read_members(members_of(path, size, proposal, account), proposal, kind, account)
    except (*_DAMAGE, UnicodeError) as error:
        raise DataError(f"is damaged or cut short ({error}); copy it again from its source") from None
    account.recipe, account.doubts = proposal.parts, list(dict.fromkeys([*proposal.doubts, *account.doubts]))
    return table.checked(readings, proposal.recipe, kind)


def _read_members(files: Iterator[Member], whole: Proposal[Reading], kind: Kind | None, account: Account) -> Readings:
    """Each table of an archive or a workbook has a layout of its own. The first speaks for all in the rest."""
    blocks, layouts, skipped, name_date, given = list[Rows](), list[Layout](), [], "", whole.given
    for member in files:
        if member.format == "netcdf" or (member.format == "hdf5" and arrays.has_cf_time(member)):
            return _as_netcdf(member, whole, kind, account)
        name_date = date_in_name(member.name)
        try:
            for name, text in tables_of(member, Proposal(given) if layouts else whole, account):
                own = Proposal(given) if layouts else whole.so_far()
                first = next(text, b"")
                try:
                    layout, rows = _read_table(first, text, name_date, own, kind, account)
                except NoTableError as error:
                    account.notes += first[:_NOTES_BYTES].decode(errors="replace").split("\n")
                    skipped.append((name, error))
                    continue
                if layouts:
                    zone.check_alike(layouts[0], layout, given)
                whole.take(own, only_doubts=bool(layouts))
                layouts.append(layout)
                blocks += rows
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
    series.propose_select(whole, blocks)
    account.date_order = propose_order(whole, blocks, name_date, in_name=not layouts[0].time.has_date)
    account.time_reading += f", {account.date_order}" if account.date_order else ""
    zone.propose_zone(whole, layouts[0], any(rows.stamps.offset_min is not None for rows in blocks), account)
    return table.in_utc(blocks, whole.recipe, account)


def _as_netcdf(member: Member, proposal: Proposal[Reading], kind: Kind | None, account: Account) -> Readings:
    if member.in_archive:
        raise DataError("holds netCDF inside an archive of files; unpack it yourself")
    with netcdf.opened(member) as variables:
        if not netcdf.time_axes(variables):
            raise DataError('has no time variable; one needs units such as "seconds since 2023-07-01"')
        return read_netcdf(proposal, variables, kind, account)


def _read_table(
    first: bytes,
    text: Iterator[bytes],
    name_date: str,
    proposal: Proposal[Reading],
    kind: Kind | None,
    account: Account,
) -> tuple[Layout, list[Rows]]:
    layout = propose_layout(proposal, first_lines(first, proposal.given.header_line or 0))
    rows = spread_rows(layout, first)
    time, taken = propose_clock(proposal, layout, rows, name_date, kind, account)
    layout = replace(layout, time=time)
    zone.propose_zone_column(proposal, layout)
    series.propose_owner(proposal, layout, first, taken)
    numbers.check_decimal_comma(proposal, layout)
    dialect = proposal.recipe.dialect
    account.dialect, account.header = "delimited" if dialect == "plain" else str(dialect), "\n".join(layout.head)[:4000]
    value = columns.propose_column(proposal, layout.columns, taken, kind, account)
    columns.doubt_steady(proposal, layout.columns, value, rows)
    account.dialect += f", by {DELIMITERS[layout.delimiter]}"
    account.notes += filter(is_blank, first[-_NOTES_BYTES:].decode(errors="replace").split("\n")[1:][-_NOTES_LINES:])
    account.notes += series.said_of_the_value(layout, first, proposal.recipe.select)
    numbers.propose_missing(proposal, layout)
    numbers.propose_numbers(proposal, rows, value)

    watching = columns.watching_flags(
        proposal.recipe, layout.columns, value, set(range(min(layout.width, len(layout.columns)))) - taken
    )
    blocks = table.table_rows(layout, chain([first], text), name_date, watching, kind, account)
    columns.doubt_flags(proposal, watching, account)
    return layout, blocks
