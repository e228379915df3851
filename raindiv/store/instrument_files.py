"""The stored series as CF netCDF: one file for each link-day, and one for each gauge."""

import errno
import hashlib
import io
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntFlag
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from raindiv.beacon.excess import Doubt, Excess
from raindiv.beacon.flags import Flag
from raindiv.beacon.grid import MISSING, to_centi_db
from raindiv.guards.netcdf_lock import NETCDF_LOCK
from raindiv.quantities.arrays import DAY_S, Ints
from raindiv.quantities.periods import iso
from raindiv.rain.checks import GaugeFlag
from raindiv.rain.series import RainSeries
from raindiv.statistics.exceedance import Series
from raindiv.store.files import FORMAT_VERSION, byte_planes, check_format, damaged, replacing, write_bytes
from raindiv.version import __version__

DECIBEL = "0.1 lg(re 1)"  # "dB" is no CF unit
_LINK_DAY_SERIES = ("level_db", "clear_sky_db", "attenuation_db", "flags")
_SOME_DAYS_SERIES = {  # only in the files of the days that have them
    "least_db": "the least that the attenuation may have been, where it is in doubt",
    "most_db": "the most that the attenuation may have been, where it is in doubt",
    "unedited_db": "the attenuation if an edit that rests on inference were wrong",
}


def global_attributes(title: str, simulated: bool) -> dict[str, Any]:
    """Those of every netCDF file, with the format version and the label of simulated data."""
    return {
        "Conventions": "CF-1.11",
        "title": f"{title} (simulated)" if simulated else title,
        "source": "simulated data, not a measurement" if simulated else "ground measurement",
        "history": f"made by raindiv {__version__}",
        "raindiv_format": np.int32(FORMAT_VERSION),
    }


@contextmanager
def new_netcdf(path: Path, attributes: dict[str, Any]) -> Iterator[Any]:
    """A file to fill in, which appears only if the block ends well."""
    import netCDF4

    try:
        with replacing(path) as temporary, NETCDF_LOCK:
            in_memory = not str(temporary).isascii()  # on Windows the library cannot open such a path
            file = netCDF4.Dataset("memory", "w", memory=1) if in_memory else netCDF4.Dataset(temporary, "w")
            try:
                file.setncatts(attributes)
                yield file
            finally:
                image = file.close()
            if in_memory:
                temporary.write_bytes(image)
    except RuntimeError as error:  # how netCDF reports a full disk
        raise OSError(errno.ENOSPC, f"could not be written ({error}); the disk may be full", str(path)) from None


def open_netcdf(path: Path) -> Any:
    """For reading. The caller holds `NETCDF_LOCK`."""
    import netCDF4

    return netCDF4.Dataset(path) if str(path).isascii() else netCDF4.Dataset("memory", memory=path.read_bytes())


def _define(file: Any, name: str, dimension: str, dtype: Any, attributes: dict[str, Any], **options: Any) -> Any:
    fill: float = False  # none, for times and flags
    if "scale_factor" in attributes:
        fill = MISSING
    elif np.dtype(dtype).kind == "f":
        fill = np.nan
    variable = file.createVariable(name, dtype, dimension, fill_value=fill, complevel=1, shuffle=True, **options)
    variable.set_auto_maskandscale(False)
    variable.setncatts(attributes)
    return variable


def _write(file: Any, variables: dict[str, tuple[str, np.ndarray, dict[str, Any]]]) -> None:
    """Define every variable before writing any: each switch between the two makes netCDF flush."""
    made = []
    for name, (dimension, values, attributes) in variables.items():
        if dimension not in file.dimensions:
            file.createDimension(dimension, len(values))
        made.append((_define(file, name, dimension, values.dtype, attributes, zlib=len(values) > 2000), values))
    for variable, values in made:
        variable[:] = values


def time_attributes(long_name: str) -> dict[str, str]:
    """What CF asks of a time coordinate, but for its `units`."""
    return {
        "standard_name": "time",
        "long_name": long_name,
        "calendar": "standard",
        "units_metadata": "leap_seconds: none",
        "axis": "T",
    }


def _decibels(long_name: str) -> dict[str, Any]:
    return {"long_name": long_name, "units": DECIBEL, "scale_factor": 0.01}


def _flags(kinds: type[IntFlag]) -> dict[str, Any]:
    return {
        "standard_name": "status_flag",
        "long_name": "what was found in, or done to, each sample",
        "flag_masks": np.array(list(kinds), dtype=np.uint8),
        "flag_meanings": " ".join(kinds.__members__),
    }


@cache
def _blank_link_day(simulated: bool, further: tuple[str, ...]) -> bytes:
    """All that every link-day's file has in common. Each series is one chunk, shuffled and deflated."""
    attenuation = _decibels("excess attenuation in dB; a lower bound where flagged beyond_range")
    shared = {name: value for name, value in global_attributes("", simulated).items() if name != "title"}
    with tempfile.TemporaryDirectory(prefix="raindiv-") as folder:
        path = Path(folder, "blank.nc")
        with new_netcdf(path, shared) as file:
            axes = {
                "time": ("time", np.arange(DAY_S, dtype=np.int32), time_attributes("time, UTC")),
                "minute": (
                    "minute",
                    np.arange(30, DAY_S, 60, dtype=np.int32),
                    time_attributes("middle of each minute, UTC"),
                ),
            }
            _write(file, axes)
            for name, axis, dtype, attributes in (
                ("level_db", "time", "<i2", _decibels("the receiver's reading in dB")),
                ("clear_sky_db", "minute", "<i2", _decibels("clear-sky level in dB")),
                ("attenuation_db", "time", "<i2", attenuation | {"ancillary_variables": "flags"}),
                ("flags", "time", "u1", _flags(Flag)),
                *((name, "time", "<i2", _decibels(_SOME_DAYS_SERIES[name])) for name in further),
            ):
                _define(file, name, axis, dtype, attributes, zlib=True, chunksizes=[len(file.dimensions[axis])])
        return path.read_bytes()


def write_link_day(path: Path, link: str, day: int, excess: Excess, simulated: bool) -> str:
    """Fill in a blank file, and return its SHA-256.

    netCDF4 would take twice as long, as it cannot be handed deflated chunks.
    """
    import h5py
    from isal import isal_zlib

    series = {
        "level_db": excess.level,
        "clear_sky_db": to_centi_db(excess.clear_sky_db),
        "attenuation_db": excess.attenuation,
        "flags": excess.flags,
    }
    further: dict[str, Ints] = {}
    if excess.doubt:
        further |= {"least_db": excess.doubt.least, "most_db": excess.doubt.most}
    if excess.unedited is not None:
        further["unedited_db"] = excess.unedited
    image = io.BytesIO(_blank_link_day(simulated, tuple(further)))
    with NETCDF_LOCK, h5py.File(image, "r+") as file:
        title = global_attributes(f"Beacon {link}, {iso(day)}", simulated)["title"]
        _add_attribute(file, ".", "title", np.array(title.encode()))
        _add_attribute(file, ".", "native_step_s", np.array([float(excess.step_s)]))
        for axis in ("time", "minute"):
            _add_attribute(file, axis, "units", np.array(f"seconds since {iso(day)} 00:00:00".encode()))
        for name, values in (series | further).items():
            variable = h5py.h5d.open(file.id, name.encode())
            shuffled = byte_planes(values.astype(variable.dtype, copy=False))  # as HDF5's shuffle filter would
            variable.write_direct_chunk((0,), isal_zlib.compress(shuffled, 1))
    content = image.getvalue()
    write_bytes(path, content)
    return hashlib.sha256(content).hexdigest()


def _add_attribute(file: Any, owner: str, name: str, value: np.ndarray) -> None:
    """To a variable of an h5py file, or with "." to the file. By h5py's `attrs` it takes about twice as long."""
    from h5py import h5a, h5s, h5t

    kind, space = h5t.py_create(value.dtype), h5s.create_simple(value.shape)
    h5a.create(file.id, name.encode(), kind, space, obj_name=owner.encode()).write(value)


@dataclass(frozen=True)
class LinkDay:
    """A stored day: a value for each second, and the clear-sky level for each minute."""

    level: Ints  # in 0.01 dB, as are the next two
    clear_sky: Ints
    attenuation: Ints
    flags: Ints
    doubt: Doubt | None
    unedited: Ints | None = None

    @property
    def series(self) -> Series:
        """The attenuation, as the statistics take it."""
        return Series(self.attenuation, (self.flags & Flag.beyond_range.value) > 0, self.doubt, self.unedited)


def read_link_day(path: Path) -> LinkDay:
    """A damaged file is removed, and raises `DamagedFileError`."""
    found = _read(path, _LINK_DAY_SERIES, tuple(_SOME_DAYS_SERIES))
    return LinkDay(
        level=found["level_db"],
        clear_sky=found["clear_sky_db"],
        attenuation=found["attenuation_db"],
        flags=found["flags"],
        doubt=Doubt(found["least_db"], found["most_db"]) if "least_db" in found else None,
        unedited=found.get("unedited_db"),
    )


def stitched(days: Sequence[LinkDay | None]) -> LinkDay:
    """Days that follow one another, as one series for drawing. None is a day with no file."""
    unknown = np.full(DAY_S, MISSING, np.int16)
    absent = LinkDay(unknown, unknown[:1440], unknown, np.full(DAY_S, Flag.missing.value, np.uint8), None)
    filled = [day or absent for day in days]
    return LinkDay(
        level=np.concatenate([day.level for day in filled]),
        clear_sky=np.concatenate([day.clear_sky for day in filled]),
        attenuation=np.concatenate([day.attenuation for day in filled]),
        flags=np.concatenate([day.flags for day in filled]),
        doubt=None,
    )


def write_gauge(path: Path, site: str, series: RainSeries, flags: Ints, simulated: bool) -> None:
    """A gauge's whole series, with a `GaugeFlag` for each interval."""
    ends_s = series.start_s + series.step_s * np.arange(1, len(series.depth_mm) + 1, dtype=np.int64)
    depth = {"standard_name": "lwe_thickness_of_precipitation_amount", "units": "mm", "cell_methods": "time: sum"}
    since = {"units": "seconds since 1970-01-01 00:00:00"}
    unplaced = {"long_name": "rain that fell by this interval's end, at an unknown rate", "units": "mm"}
    with new_netcdf(path, global_attributes(f"Rain gauge {site}", simulated) | {"step_s": series.step_s}) as file:
        _write(
            file,
            {
                "time": (
                    "time",
                    ends_s,
                    time_attributes("end of the interval, UTC") | since | {"bounds": "time_bounds"},
                ),
                "depth_mm": ("time", series.depth_mm, depth | {"long_name": "rain", "ancillary_variables": "flags"}),
                "unplaced_mm": ("time", series.unplaced_mm, unplaced),
                "flags": ("time", flags, _flags(GaugeFlag)),
            },
        )
        file.createDimension("ends", 2)
        bounds = file.createVariable("time_bounds", np.int64, ("time", "ends"), zlib=True, complevel=1)
        bounds[:] = np.column_stack((ends_s - series.step_s, ends_s))


def read_gauge(path: Path) -> RainSeries:
    """What `write_gauge` wrote, without its flags."""
    found = _read(path, ("time_bounds", "depth_mm", "unplaced_mm"))
    start_s, first_end_s = found["time_bounds"][0].tolist()
    return RainSeries(start_s, first_end_s - start_s, found["depth_mm"], found["unplaced_mm"])


def _read(path: Path, names: tuple[str, ...], if_there: tuple[str, ...] = ()) -> dict[str, Any]:
    try:
        with NETCDF_LOCK, open_netcdf(path) as file:
            check_format(int(file.raindiv_format), path)
            file.set_auto_maskandscale(False)
            present = [name for name in if_there if name in file.variables]
            return {name: file[name][:] for name in (*names, *present)}
    except PermissionError:
        raise
    except (OSError, RuntimeError, AttributeError, IndexError) as error:
        raise damaged(path, error) from None


def stored_format(path: Path) -> int | None:
    """The format version of a netCDF file; None if it is too damaged to say."""
    try:
        with NETCDF_LOCK, open_netcdf(path) as file:
            return int(file.raindiv_format)
    except (OSError, RuntimeError, AttributeError, ValueError):
        return None
