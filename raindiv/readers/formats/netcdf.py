"""A series from a netCDF file: any variable along a CF time axis, with or without a dimension of stations."""

from typing import Any

import numpy as np

from raindiv.campaign.loading import nearest
from raindiv.campaign.schema import Reading
from raindiv.errors import DataError
from raindiv.netcdf_lock import NETCDF_LOCK
from raindiv.readers import limits
from raindiv.readers.columns import choose_column
from raindiv.readers.formats.unpack import Member
from raindiv.readers.readings import Account, Column, Kind, Readings


def read_netcdf(member: Member, settings: Reading, kind: Kind | None) -> Readings:
    import netCDF4

    with NETCDF_LOCK:
        try:
            with netCDF4.Dataset("memory", memory=member.stream.read()) as file:
                return _series(file.variables, settings, kind)
        except (OSError, RuntimeError) as error:
            raise DataError(f"is a damaged netCDF file ({error}); copy it again from its source") from None


def _series(variables: dict[str, Any], settings: Reading, kind: Kind | None) -> Readings:
    import netCDF4

    axes = [v for v in variables.values() if v.ndim == 1 and " since " in str(getattr(v, "units", ""))]
    if not axes:
        raise DataError('has no time variable; one needs units such as "seconds since 2023-07-01"')
    axis = next((v for v in axes if v.name in v.dimensions), axes[0])
    if axis.size > limits.MAX_ROWS:
        raise DataError(f"has over {limits.MAX_ROWS:,} times; split it into smaller files")
    along = axis.dimensions[0]
    skipped = {v.name for v in axes} | {getattr(axis, "bounds", "")}
    series = [v for v in variables.values() if along in v.dimensions and v.ndim <= 2 and v.name not in skipped]
    series = [v for v in series if np.dtype(v.dtype).kind in "fiu"]
    columns = [Column(v.name, str(getattr(v, "units", ""))) for v in series]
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

    try:
        calendar = getattr(axis, "calendar", "standard")
        ends = netCDF4.num2date(
            [0, 1], axis.units, calendar, only_use_cftime_datetimes=False, only_use_python_datetimes=True
        )
    except ValueError as error:
        raise DataError(f"its time axis ({axis.units}) is not in real-world time: {error}") from None
    origin_ms, unit_ms = np.array(ends, dtype="datetime64[ns]").astype(np.int64).tolist()
    count = np.ma.filled(axis[:].astype(float), np.nan)
    time_ms = np.rint(origin_ms // 10**6 + count * ((unit_ms - origin_ms) / 1e6 or 1e-6))
    known = np.abs(time_ms) < 1e14
    account = Account("netCDF", "", [column.name for column in columns], columns[at].name, columns[at].unit)
    account.time_reading = str(axis.units)
    if (bounds := variables.get(getattr(axis, "bounds", ""))) is not None and bounds.shape[1:] == (2,) and axis.size:
        account.stamp = "start" if bounds[0, 0] == axis[0] else "end"
    stamps = time_ms[known].astype(np.int64)
    return Readings(stamps, stamps, np.where(np.isinf(values), np.nan, values)[known], account)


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
        raise DataError(
            f'holds {size} series ({", ".join(names[0][:30])}); add a line such as column = "{names[0][0]}"'
        )
    for known in names:
        if select in known:
            return known.index(select)
    raise DataError(f"has no series called {select!r}; {nearest(select, names[0])}")
