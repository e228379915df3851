"""A netCDF file's recipe. CF declares most of it."""

from contextlib import suppress
from typing import Any

from raindiv.campaign.schema import Reading
from raindiv.messages.errors import DataError
from raindiv.quantities.zones import parse_zone
from raindiv.readers.formats.arrays import unused_scaling
from raindiv.readers.formats.netcdf import Along, read_series, time_axes
from raindiv.readers.readings import Account, Kind, Readings
from raindiv.readers.times.cf import since_of
from raindiv.recipes.columns import doubt_flags, propose_column, watching_flags
from raindiv.recipes.trial import Option, Proposal, Support
from raindiv.recipes.zone import hint_among, settle_own_offsets, settle_zone


def read_netcdf(
    proposal: Proposal[Reading], variables: dict[str, Any], kind: Kind | None, account: Account
) -> Readings:
    given, axes = proposal.given, time_axes(variables)
    names = [name for name in axes if name in given.time_columns] or list(axes)
    name = next((name for name in names if name in axes[name].dimensions), names[0])
    proposal.settle("declared", f"its units are {axes[name].units!r}", time_columns=[name])
    along = Along.of(variables, name)
    account.dialect, account.time_reading = "netCDF", str(along.axis.units)
    has_stations = any(variables[column.name].ndim == 2 for column in along.columns)
    if given.column and not given.select and has_stations and str(given.column) not in variables:
        proposal.restate("`column` names a series", column=None, select=str(given.column))
    if (at := propose_column(proposal, along.columns, (), kind, account)) is None:
        raise DataError("has no variable along its time axis that could be rain or level; name it with `column`")
    if not proposal.recipe.select and (stations := along.stations(at + 1)):
        options = [Option({"select": station}, Support.USUAL) for station in stations[0]]
        raise proposal.question(f"holds {len(options)} series", options)
    _propose_zone(proposal, along.axis)
    proposal.doubts += unused_scaling(vars(along.variable(at + 1)), given)
    shape = along.variable(at + 1).dimensions
    alike = [n for n, column in enumerate(along.columns) if variables[column.name].dimensions == shape]
    watching = watching_flags(proposal.recipe, along.columns, at, alike)
    readings = read_series(along, watching, kind, account)
    doubt_flags(proposal, watching, account)
    return readings


def _propose_zone(proposal: Proposal[Reading], axis: Any) -> None:
    since = since_of(str(axis.units))
    if since.offset_min is not None:
        return settle_own_offsets(proposal, "its units have one")
    stated = since.zone or str(getattr(axis, "timezone", getattr(axis, "time_zone", "")))
    if proposal.given.timezone or not stated:
        notes = (f"{key}: {value}" for holder in (axis, axis.group()) for key, value in vars(holder).items())
        return settle_zone(proposal, None, hint_among(note for note in notes if not note.startswith("history")))
    with suppress(ValueError):
        if not since.zone and parse_zone(stated):
            return settle_zone(proposal, (stated, "its time variable names it"))
    raise DataError(f"its time axis names the zone {stated!r}, which is no plain offset; add `timezone`")
