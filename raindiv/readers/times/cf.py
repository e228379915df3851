"""The time axis of a netCDF file, decoded by xarray.

xarray is given the units in one plain form and without their zone. On its own it passes over a zone's name, and over
an offset on a date before 1678; it takes `UTC+2` as west of Greenwich, and `03:00:00 0:00` as midnight.
"""

import warnings

import numpy as np

from raindiv.campaign.epochs import Since, parse_since
from raindiv.messages.errors import DataError
from raindiv.quantities.arrays import Floats


def since_of(units: str) -> Since:
    """The parts of a time axis's units. Raises DataError if they are not understood."""
    if since := parse_since(units):
        return since
    raise DataError(f'its time units, {units!r}, cannot be decoded; they must be like "seconds since 2023-07-01 06:00"')


def decoded_ms(counts: Floats, since: Since, calendar: str) -> Floats:
    """The times on the clock of the units' zone, since 1970.

    xarray places one count and a later one. The rest follow from those, which is far quicker for an early epoch.
    """
    import xarray as xr

    known = counts[np.isfinite(counts)]
    anchor = int(np.median(known)) if len(known) else 0
    units = f"{since.unit} since {since.origin}"
    try:
        axis = xr.Variable("n", np.array([anchor, anchor + 1000]), {"units": units, "calendar": calendar.lower()})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the library that it falls back on
            moments = xr.decode_cf(xr.Dataset({"time": axis}))["time"].to_numpy()
    except (ValueError, OverflowError, TypeError):
        moments = np.array([None])
    if moments.dtype.kind != "M":
        raise DataError(f"its time axis ({units}, on the calendar {calendar}) is not in real-world time")
    here_ns, later_ns = moments.astype("datetime64[ns]").astype(np.int64).tolist()
    # The two are 1000 counts apart, and a ms has 1e6 ns.
    return np.asarray(np.rint(here_ns / 1e6 + (counts - anchor) * (later_ns - here_ns) / 1e9))
