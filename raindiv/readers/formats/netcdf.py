"""A series from a netCDF file: any variable along a CF time axis, with or without a dimension of stations."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from raindiv.campaign.loading import nearest
from raindiv.campaign.schema import Reading
from raindiv.guards.netcdf_lock import NETCDF_LOCK
from raindiv.messages.errors import DataError
from raindiv.quantities.arrays import Floats
from raindiv.readers import limits
from raindiv.readers.columns import required_column
from raindiv.readers.formats.unpack import Member
from raindiv.readers.readings import Account, Column, Kind, Readings
from raindiv.readers.table import placed
from raindiv.readers.times import timeline
from raindiv.readers.times.cf import decoded_ms, since_of

_PLAIN_METHODS = ("sum", "mean", "point")  # CF's cell methods that leave a value in the unit that the file states
_MOST_FLAGS = 20  # distinct ones to note
_MOST_MS = 1e14  # some 3,000 years: a time beyond it is a fill value, and no wrong clock


@contextmanager
def opened(member: Member) -> Iterator[dict[str, Any]]:
    """The file's variables by name."""
    import netCDF4

    with NETCDF_LOCK:
        try:
            with netCDF4.Dataset("memory", memory=member.stream.read()) as file:
                yield file.variables
        except (OSError, RuntimeError) as error:
            raise DataError(f"is a damaged netCDF file ({error}); copy it again from its source") from None


def time_axes(variables: dict[str, Any]) -> dict[str, Any]:
    """The variables of one dimension whose units are like "seconds since 2023-07-01"."""
    return {name: v for name, v in variables.items() if v.ndim == 1 and " since " in str(getattr(v, "units", ""))}


@dataclass(frozen=True)
class Along:
    """The variables of numbers along one time axis, as the columns of a table."""

    variables: dict[str, Any]
    axis: Any
    columns: list[Column]

    @classmethod
    def of(cls, variables: dict[str, Any], name: str) -> "Along":
        """For the time axis of that name."""
        axes = time_axes(variables)
        if name not in axes:
            raise DataError(f"has no time variable called {name!r}; {nearest(name, axes)}")
        axis = axes[name]
        (along,) = axis.dimensions
        if axis.size > limits.MAX_ROWS:
            raise DataError(f"has over {limits.MAX_ROWS:,} times; split it into smaller files")
        columns = [
            Column(v.name, str(getattr(v, "units", "")), True, _processing(v, along))
            for v in variables.values()
            if along in v.dimensions and v.ndim <= 2 and np.dtype(v.dtype).kind in "fiu"
            if v.name not in axes and v.name != getattr(axis, "bounds", "")
        ]
        return cls(variables, axis, columns)

    def variable(self, wanted: str | int) -> Any:
        """By its name, or by its number from 1 among the columns."""
        return self.variables[self.columns[required_column(self.columns, wanted)].name]

    def stations(self, wanted: str | int) -> list[list[str]]:
        """Each list of names for a variable's stations or channels, and last their numbers. Empty if it has one."""
        import netCDF4

        variable = self.variable(wanted)
        sizes = {d: size for d, size in zip(variable.dimensions, variable.shape, strict=True) if size > 1}
        sizes.pop(self.axis.dimensions[0], None)
        for dimension, size in sizes.items():
            if size > limits.MAX_COLUMNS:
                raise DataError(f"has {size:,} series, over the limit of {limits.MAX_COLUMNS:,}; split the file")
            along = [v for v in self.variables.values() if v.dimensions[:1] == (dimension,)]
            coordinates = [v for v in along if v.dimensions == (v.name,)]
            texts = [v for v in along if np.dtype(v.dtype).kind in "SUO"]
            names = [
                list(map(str, netCDF4.chartostring(v[:]) if v[:].ndim == 2 else v[:])) for v in coordinates + texts
            ]
            return [*names, [str(n + 1) for n in range(size)]]
        return []

    def values(self, wanted: str | int, select: str | None) -> Floats:
        """A variable along time, at the station that `select` names if it has several. NaN is missing."""
        variable = self.variable(wanted)
        names = self.stations(wanted)
        at = next((known.index(select) for known in names if select in known), None) if names else 0
        if at is None:
            raise DataError(f"has no series called {select!r}; {nearest(select or '', names[0])}")
        index = tuple(slice(None) if d == self.axis.dimensions[0] else at for d in variable.dimensions)
        values = _floats(variable[index])
        return np.where(np.isinf(values), np.nan, values)


def read_series(along: Along, recipe: Reading, kind: Kind | None, account: Account) -> Readings:
    """The recipe has `column` and `timezone`, and `select` where there are stations. A gauge's bounds are heeded."""
    assert recipe.column is not None
    axis = along.axis
    values = along.values(recipe.column, recipe.select)
    if recipe.flag_column is not None:
        flags = along.values(recipe.flag_column, recipe.select)
        both_known = ~np.isnan(flags) & ~np.isnan(values)
        account.flags = [f"{flag:g}" for flag in np.unique(flags[both_known])[:_MOST_FLAGS]]
        if recipe.bad_flags:
            values[np.isin(np.char.mod("%g", flags), list(map(str, recipe.bad_flags)))] = np.nan
    since = since_of(str(axis.units))
    calendar = str(getattr(axis, "calendar", "standard"))
    bounds = along.variables.get(getattr(axis, "bounds", ""))
    if kind != "beacon" and bounds is not None and bounds.shape == (axis.size, 2):
        begins_ms, wall_ms = decoded_ms(np.sort(_floats(bounds[:]).T, axis=0), since, calendar)
        is_even = axis.size and np.ptp(wall_ms - begins_ms) < 1000  # the intervals are as long, to a second
        account.stamp = "end"
        account.has_bounds = True
        account.span_s = round((wall_ms[0] - begins_ms[0]) / 1000) if is_even else 0
    else:
        wall_ms = decoded_ms(_floats(axis[:]), since, calendar)
    known = np.abs(wall_ms) < _MOST_MS
    numbers = np.arange(1, axis.size + 1)  # which stand in for line numbers
    unset = known & ~timeline.is_in_range(wall_ms)
    account.refuse_rows(numbers[unset], f"its time {timeline.OUT_OF_RANGE}")
    known &= ~unset
    stamps = wall_ms[known].astype(np.int64)
    local = Readings(stamps, stamps, values[known], account)
    zone = recipe.timezone
    if since.offset_min is not None:
        zone = since.zone if since.offset_min else "UTC"
    return placed(local, numbers[known], zone) if len(stamps) else local


def _floats(masked: Any) -> Floats:
    return np.asarray(np.ma.filled(masked.astype(float), np.nan))


def _processing(variable: Any, time: str) -> str:
    """CF's cell method along time, unless it is a plain one."""
    written = str(getattr(variable, "cell_methods", ""))
    methods = re.findall(rf"\b(?:{re.escape(time)}|time):\s*(?:\w+:\s*)*(\w+)", written)
    return next((method for method in methods if method not in _PLAIN_METHODS), "")
