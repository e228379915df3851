"""A series from a netCDF file: any variable along a CF time axis, with or without a dimension of stations."""

import re
from typing import Any

import numpy as np

from raindiv.campaign.loading import nearest
from raindiv.campaign.schema import Reading
from raindiv.errors import DataError
from raindiv.netcdf_lock import NETCDF_LOCK
from raindiv.readers import limits
from raindiv.readers.columns import ChoiceError, choose_column, required_column
from raindiv.readers.formats.side_columns import doubt_flags, flag_beside
from raindiv.readers.formats.unpack import Member
from raindiv.readers.readings import Account, Column, Kind, Readings
from raindiv.readers.times.cf import decoded_ms, since_of
from raindiv.readers.times.timeline import to_utc
from raindiv.zones import parse_zone

_SUMS = ("sum", "mean", "point")  # of the unit that the file states


def read_netcdf(member: Member, settings: Reading, kind: Kind | None) -> Readings:
    import netCDF4

    with NETCDF_LOCK:
        try:
            with netCDF4.Dataset("memory", memory=member.stream.read()) as file:
                return _series(file.variables, settings, kind)
        except (OSError, RuntimeError) as error:
            raise DataError(f"is a damaged netCDF file ({error}); copy it again from its source") from None


def _series(variables: dict[str, Any], settings: Reading, kind: Kind | None) -> Readings:
    axes = [v for v in variables.values() if v.ndim == 1 and " since " in str(getattr(v, "units", ""))]
    if not axes:
        raise DataError('has no time variable; one needs units such as "seconds since 2023-07-01"')
    axes = [v for v in axes if v.name in settings.time_columns] or axes
    axis = next((v for v in axes if v.name in v.dimensions), axes[0])
    if axis.size > limits.MAX_ROWS:
        raise DataError(f"has over {limits.MAX_ROWS:,} times; split it into smaller files")
    along = axis.dimensions[0]
    skipped = {v.name for v in axes} | {getattr(axis, "bounds", "")}
    series = [v for v in variables.values() if along in v.dimensions and v.ndim <= 2 and v.name not in skipped]
    series = [v for v in series if np.dtype(v.dtype).kind in "fiu"]
    columns = [Column(v.name, str(getattr(v, "units", "")), True, _processing(v, along)) for v in series]
    wanted, select = settings.column, settings.select
    is_variable = wanted is None or any(str(wanted) == column.name for column in columns)
    if not is_variable and select is None and any(v.ndim == 2 for v in series):  # then it names a station
        wanted, select = None, str(wanted)
    at = choose_column(columns, (), kind, wanted)
    if at is None:
        raise DataError("has no variable of numbers along its time axis")
    index = tuple(
        slice(None) if d == along else _station(variables, series[at], d, select) for d in series[at].dimensions
    )
    values = np.ma.filled(series[at][index].astype(float), np.nan)
    values[np.isinf(values)] = np.nan
    account = Account("netCDF", "", [column.name for column in columns], columns[at].name, columns[at].unit)
    account.processing, account.time_reading = columns[at].processing, str(axis.units)

    alike = {n: column for n, column in enumerate(columns) if n != at and series[n].dimensions == series[at].dimensions}
    if settings.flag_column is not None:
        flags = series[required_column(columns, settings.flag_column)]
        marks = np.ma.filled(flags[index if flags.ndim == len(index) else slice(None)].astype(float), np.nan)
        values[np.isin(np.char.mod("%g", marks), list(map(str, settings.bad_flags or ())))] = np.nan
    elif (flag := flag_beside(columns[at], alike)) is not None:
        seen = np.unique(np.ma.compressed(series[flag][index][~np.isnan(values)]))
        doubt_flags(columns[flag].name, {f"{mark:g}" for mark in seen[:20]}, account)

    counts, bounds = axis[:], variables.get(getattr(axis, "bounds", ""))
    if kind != "beacon" and bounds is not None and bounds.shape == (axis.size, 2):
        counts, account.stamp, account.has_bounds = bounds[:].max(axis=1), "end", True
    since, calendar = since_of(str(axis.units)), str(getattr(axis, "calendar", "standard"))
    wall_ms = decoded_ms(np.ma.filled(counts.astype(float), np.nan), since, calendar)
    if bounds is not None and account.has_bounds and len(counts):
        widths_ms = wall_ms - decoded_ms(np.ma.filled(bounds[:].min(axis=1).astype(float), np.nan), since, calendar)
        account.span_s = round(widths_ms[0] / 1000) if np.ptp(widths_ms) < 1000 else 0
    known = np.abs(wall_ms) < 1e14
    stamps, values = wall_ms[known].astype(np.int64), values[known]
    if since.zone and since.offset_min is None and not settings.timezone:
        raise DataError(f"its time units name the zone {since.zone!r}, which is no plain offset; add `timezone`")
    account.timezone = settings.timezone or str(getattr(axis, "timezone", getattr(axis, "time_zone", "UTC")))
    if since.offset_min is not None:
        account.timezone = since.zone if since.offset_min else "UTC"
    try:
        zone = parse_zone(account.timezone)
    except ValueError as error:
        raise DataError(f"its time axis: {error}, as `timezone`") from None
    if not len(stamps):
        return Readings(stamps, stamps, values, account)
    time_ms, exists = to_utc(stamps, np.flatnonzero(known) + 1, zone, account)
    return Readings(time_ms[exists], stamps[exists], values[exists], account)


def _processing(variable: Any, time: str) -> str:
    """CF's cell method along time, unless it is a plain one."""
    methods = re.findall(
        rf"\b(?:{re.escape(time)}|time):\s*(?:\w+:\s*)*(\w+)", str(getattr(variable, "cell_methods", ""))
    )
    return next((method for method in methods if method not in _SUMS), "")


def _station(variables: dict[str, Any], variable: Any, dimension: str, select: str | None) -> int:
    """The place along a dimension of stations or channels that `select` names, or numbers from 1."""
    import netCDF4

    size = variable.shape[variable.dimensions.index(dimension)]
    if size == 1:
        return 0
    if size > limits.MAX_COLUMNS:
        raise DataError(f"has {size:,} series, over the limit of {limits.MAX_COLUMNS:,}; split the file")
    labels = [v for v in variables.values() if v.dimensions[:1] == (dimension,) and np.dtype(v.dtype).kind in "SUO"]
    labels = [v for v in variables.values() if v.dimensions == (dimension,) == (v.name,)] + labels
    names = [[str(name) for name in (netCDF4.chartostring(v[:]) if v[:].ndim == 2 else v[:])] for v in labels]
    names.append([str(n + 1) for n in range(size)])
    if select is None:
        raise ChoiceError(f"holds {size} series", "select", names[0])
    for known in names:
        if select in known:
            return known.index(select)
    raise DataError(f"has no series called {select!r}; {nearest(select, names[0])}")
