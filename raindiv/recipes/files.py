"""Read one file: propose each key that the user left out, and hand the recipe to the readers.

`read_file` is the entry point, and the other public functions wrap it. A file has members (itself, or those of an
archive), and a member has tables (itself, or a workbook's sheets). `_read_table` has the steps for each table, and
`_join_tables` those that need the rows of all. The `Account` that goes through them records how the file was
understood, and comes back in the `Readings`.
"""

import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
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
from raindiv.recipes.unit_clues import units_named

# What damaged archives, workbooks and Parquet files raise. A SyntaxError is broken XML.
_DAMAGE = (EOFError, BadGzipFile, zlib.error, zipfile.BadZipFile, NotImplementedError, pa.ArrowException, SyntaxError)
# What the libraries for binary formats raise on a file that opens, but is damaged further in.
_DAMAGE_INSIDE = (KeyError, IndexError, ValueError, TypeError, OSError, AttributeError, OverflowError)
# How much is searched for notes on units and zones, in a sheet with no table or at a table's end.
_NOTES_BYTES = 2000
_NOTES_LINES = 12
_HEADER_CHARACTERS = 4000  # that the account keeps
_MOST_TRIED_BYTES = 8 * 2**20  # a larger file is not read again for each option of a question


def read_file(
    path: Path, given: Reading, kind: Kind | None = None, size: int | None = None, explain: bool = True
) -> Readings:
    """One column of a file against UTC, with the numbers as they are written. Its account has the proposed keys.

    `given` has the user's keys. `kind` says whether to look for rain or a beacon's level; None takes either. `size`
    is how many bytes to read of a file that may still be growing. With `explain`, a question says what each answer
    would give, which takes one more reading for each.

    Single rows that cannot be read are left out and noted in the account; a file with many is refused. Raises a
    DataError that names the line, the cause and the mend.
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
    """Read a file that may hold rain or a beacon, and say which it is."""
    readings = read(path, given, None)
    kind = columns.kind_of(readings)
    account = readings.account
    # Two things depend on the kind: a gauge's cell such as `<0.1`, and which of an interval's bounds a beacon takes.
    must_read_again = account.below is not None if kind == "gauge" else account.has_bounds
    if must_read_again:
        same_series = {key: part for key, part in account.recipe.items() if key in ("column", "select")}
        keys = {key: part["value"] for key, part in same_series.items()}
        readings = read(path, given.model_copy(update=keys), kind)
        readings.account.recipe |= same_series
    return kind, readings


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
    if not len(known):
        return "empty"
    if "time_format" in keys:
        return f"from {np.datetime64(int(readings.time_ms.min()) // 1000, 's')}"
    if (kind or columns.kind_of(readings)) == "beacon":
        return f"values from {known.min():g} to {known.max():g}"
    return rain_outcome([readings], given if isinstance(given, Gauge) else Gauge(files=["*"]), {})


def _read(path: Path, proposal: Proposal[Reading], kind: Kind | None, size: int | None) -> Readings:
    account = Account()
    try:
        readings = _read_members(members_of(path, size, proposal, account), proposal, kind, account)
    except (*_DAMAGE, UnicodeError) as error:
        raise DataError(f"is damaged or cut short ({error}); copy it again from its source") from None
    account.recipe = proposal.parts
    account.doubts = list(dict.fromkeys([*proposal.doubts, *account.doubts]))
    return table.checked(readings, proposal.recipe, kind)


@dataclass
class _Tables:
    """What the tables of one file have given so far."""

    layouts: list[Layout] = field(default_factory=list)  # one for each table that was read
    blocks: list[Rows] = field(default_factory=list)  # the rows of them all
    skipped: list[tuple[str, NoTableError]] = field(default_factory=list)  # sheets or members with no rows, by name
    units: set[object] = field(default_factory=set)  # what their headers say of the rain's unit, each way once
    name_date: str = ""  # the date in the latest member's name, as it is written there


def _read_members(
    members: Iterator[Member], proposal: Proposal[Reading], kind: Kind | None, account: Account
) -> Readings:
    given = proposal.given  # as the user wrote it, before a table restates any of it
    tables = _Tables()
    for member in members:
        if member.format == "netcdf" or (member.format == "hdf5" and arrays.has_cf_time(member)):
            return _as_netcdf(member, proposal, kind, account)
        try:
            _add_tables(tables, member, proposal, given, kind, account)
        except _DAMAGE_INSIDE as error:
            if member.format == "text":
                raise
            raise DataError(f"is a damaged {member.format} file ({error!r}); copy it again from its source") from None
    return _join_tables(tables, proposal, account)


def _add_tables(
    tables: _Tables, member: Member, proposal: Proposal[Reading], given: Reading, kind: Kind | None, account: Account
) -> None:
    """Read a member's tables. Each has a layout of its own, but only the file's first adds its keys to the proposal.

    A later table starts afresh from what is `given`, and adds only its doubts.
    """
    tables.name_date = date_in_name(member.name)
    unit_is_open = kind != "beacon" and not (isinstance(given, Gauge) and given.unit)
    for name, text in tables_of(member, Proposal(given) if tables.layouts else proposal, account):
        is_first = not tables.layouts
        draft = proposal.draft() if is_first else Proposal(given)
        first_block = next(text, b"")
        try:
            layout, blocks = _read_table(first_block, text, tables.name_date, draft, kind, account)
        except NoTableError as error:
            account.notes += first_block[:_NOTES_BYTES].decode(errors="replace").split("\n")
            tables.skipped.append((name, error))
            continue
        if is_first:
            proposal.adopt(draft)
        else:
            zone.check_alike(tables.layouts[0], layout, given)
            proposal.doubts += draft.doubts
        if unit_is_open:
            tables.units.add(units_named(account))
        if len(tables.units) > 1:
            account.doubt("its parts differ in the unit that they name, but are read alike; save each by itself")
        tables.layouts.append(layout)
        tables.blocks += blocks


def _read_table(
    first_block: bytes,
    later_blocks: Iterator[bytes],
    name_date: str,
    proposal: Proposal[Reading],
    kind: Kind | None,
    account: Account,
) -> tuple[Layout, list[Rows]]:
    """Propose a table's keys from its first block of text, and then read all its rows by them."""
    # Where the rows are, and which of their cells are the stamp.
    layout = propose_layout(proposal, first_lines(first_block, proposal.given.header_line or 0))
    sample = spread_rows(layout, first_block)
    time, stamp_columns = propose_clock(proposal, layout, sample, name_date, kind, account)
    layout = replace(layout, time=time)
    zone.propose_zone_column(proposal, layout)

    # Which column says whose reading a row is, and which holds the values.
    series.propose_owner(proposal, layout, first_block, stamp_columns)
    numbers.check_decimal_comma(proposal, layout)
    account.dialect = "delimited" if proposal.recipe.dialect == "plain" else str(proposal.recipe.dialect)
    account.header = "\n".join(layout.head)[:_HEADER_CHARACTERS]
    value_column = columns.propose_column(proposal, layout.columns, stamp_columns, kind, account)
    columns.doubt_steady(proposal, layout.columns, value_column, sample)
    columns.doubt_row_numbers(proposal, layout.columns, value_column, sample)
    account.dialect += f", by {DELIMITERS[layout.delimiter]}"  # only now, since the column may have named a service

    # Words outside the header, in which later steps look for a unit or a zone.
    account.notes += _closing_comments(first_block)
    account.notes += series.said_of_the_value(layout, first_block, proposal.recipe.select)
    series.doubt_mixed_units(proposal, layout, sample)

    # How the numbers are written.
    numbers.propose_missing(proposal, layout)
    numbers.propose_numbers(proposal, sample, value_column)

    # The rows. A column of flags that the user did not name is only watched, to warn if its flags vary.
    other_columns = set(range(min(layout.width, len(layout.columns)))) - stamp_columns
    recipe = columns.watching_flags(proposal.recipe, layout.columns, value_column, other_columns)
    blocks = table.table_rows(layout, chain([first_block], later_blocks), name_date, recipe, kind, account)
    columns.doubt_flags(proposal, recipe, account)
    return layout, blocks


def _closing_comments(block: bytes) -> list[str]:
    """The comments and empty lines among a block's last lines."""
    _cut_short, *lines = block[-_NOTES_BYTES:].decode(errors="replace").split("\n")
    return [line for line in lines[-_NOTES_LINES:] if is_blank(line)]


def _join_tables(tables: _Tables, proposal: Proposal[Reading], account: Account) -> Readings:
    """Propose the keys that take all the rows to tell, and put the rows in UTC. The first layout speaks for all."""
    if not tables.layouts:
        errors = [error for _, error in tables.skipped]
        raise errors[0] if errors else EmptyError("is an empty archive")
    for name, error in tables.skipped:
        if not isinstance(error, EmptyError):
            account.doubt(f"{name!r} holds no table of readings and is left out")
    layout, blocks = tables.layouts[0], tables.blocks
    if not blocks:
        return Readings(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), account)

    series.propose_select(proposal, blocks)
    account.date_order = propose_order(proposal, blocks, tables.name_date, in_name=not layout.time.has_date)
    if account.date_order:
        account.time_reading += f", {account.date_order}"
    has_offsets = any(rows.stamps.offset_min is not None for rows in blocks)
    zone.propose_zone(proposal, layout, has_offsets, account)
    return table.in_utc(blocks, proposal.recipe, account)


def _as_netcdf(member: Member, proposal: Proposal[Reading], kind: Kind | None, account: Account) -> Readings:
    if member.in_archive:
        raise DataError("holds netCDF inside an archive of files; unpack it yourself")
    with netcdf.opened(member) as variables:
        if not netcdf.time_axes(variables):
            raise DataError('has no time variable; one needs units such as "seconds since 2023-07-01"')
        return read_netcdf(proposal, variables, kind, account)
