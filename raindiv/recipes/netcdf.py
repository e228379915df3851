"""A netCDF file's recipe. CF declares most of it."""

from typing import Any

from raindiv.campaign.schema import Reading
from raindiv.messages.errors import DataError
from raindiv.readers.formats.arrays import unused_scaling
from raindiv.readers.formats.netcdf import Along, read_series, time_axes
from raindiv.readers.readings import Account, Kind, Readings
from raindiv.readers.times.cf import since_of
from raindiv.recipes.columns import doubt_flags, propose_column, watching_flags
from raindiv.recipes.trial import Option, Proposal, Support
from raindiv.recipes.zone import Declared, hint_among, is_zone, settle_own_offsets, settle_zone


def read_netcdf(
    proposal: Proposal[Reading], variables: dict[str, Any], kind: Kind | None, account: Account
) -> Readings:
    """Propose the time axis, the variable, the station and the zone, and read that series."""
    given = proposal.given
    axes = time_axes(variables)
    names = [name for name in axes if name in given.time_columns] or list(axes)
    coordinates = [name for name in names if name in axes[name].dimensions]  # named after their own dimension
    axis_name = (coordinates or names)[0]
    proposal.settle("declared", f"its units are {axes[axis_name].units!r}", time_columns=[axis_name])
    along = Along.of(variables, axis_name)
    account.dialect = "netCDF"
    account.time_reading = str(along.axis.units)

    has_stations = any(variables[column.name].ndim == 2 for column in along.columns)
    if given.column and not given.select and has_stations and str(given.column) not in variables:
        proposal.restate("`column` names a series", column=None, select=str(given.column))
    value_column = propose_column(proposal, along.columns, (), kind, account)
    if value_column is None:
        raise DataError("has no variable along its time axis that could be rain or level; name it with `column`")
    column_key = value_column + 1  # a recipe counts columns from 1
    if not proposal.recipe.select and (stations := along.stations(column_key)):
        options = [Option({"select": station}, Support.USUAL) for station in stations[0]]
        raise proposal.question(f"holds {len(options)} series", options)
    _propose_zone(proposal, along.axis)

    variable = along.variable(column_key)
    proposal.doubts += unused_scaling(vars(variable), given)
    alike = [n for n, column in enumerate(along.columns) if variables[column.name].dimensions == variable.dimensions]
    recipe = watching_flags(proposal.recipe, along.columns, value_column, alike)
    readings = read_series(along, recipe, kind, account)
    doubt_flags(proposal, recipe, account)
    return readings


def _propose_zone(proposal: Proposal[Reading], axis: Any) -> None:
    """From the offset in the axis's units, or from its `timezone` attribute. Other attributes may only hint at one."""
    since = since_of(str(axis.units))
    if since.offset_min is not None:
        settle_own_offsets(proposal, "its units have one")
        return
    stated = since.zone or str(getattr(axis, "timezone", getattr(axis, "time_zone", "")))
    if proposal.given.timezone or not stated:
        attributes = [*vars(axis).items(), *vars(axis.group()).items()]
        # A file's history has the times at which it was written, in any zone.
        notes = (f"{key}: {value}" for key, value in attributes if not key.startswith("history"))
        settle_zone(proposal, None, hint_among(notes))
    elif not since.zone and is_zone(stated):
        settle_zone(proposal, Declared(stated, "its time variable names it"))
    else:
        raise DataError(f"its time axis names the zone {stated!r}, which is no plain offset; add `timezone`")
