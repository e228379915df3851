"""The stored series as CF netCDF: one file for each link-day, and one for each gauge."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntFlag
from pathlib import Path
from typing import Any

import numpy as np

from raindiv.arrays import DAY_S, Ints
from raindiv.beacon.excess import Excess
from raindiv.beacon.flags import Flag
from raindiv.beacon.grid import MISSING, to_centi_db
from raindiv.rain.checks import GaugeFlag
from raindiv.rain.series import RainSeries
from raindiv.readers.dates import iso
from raindiv.statistics.distribution import Series
from raindiv.store.files import FORMAT_VERSION, check_format, damaged, replacing
from raindiv.store.netcdf_lock import NETCDF_LOCK
from raindiv.version import __version__

DECIBEL = "0.1 lg(re 1)"  # "dB" is no CF unit


def global_attributes(title: str, simulated: bool) -> dict[str, Any]:
    return {
        "Conventions": "CF-1.11",
        "title": f"{title} (simulated)" if simulated else title,
        "source": "simulated data, not a measurement" if simulated else "ground measurement",
        "history": f"made by raindiv {__version__}",
        "raindiv_format": np.int32(FORMAT_VERSION),
    }


@contextmanager
def new_netcdf(path: Path, attributes: dict[str, Any]) -> Iterator[Any]:
    import netCDF4

    try:
        with replacing(path) as temporary, NETCDF_LOCK, netCDF4.Dataset(temporary, "w") as file:
            file.setncatts(attributes)
            yield file
    except RuntimeError as error:  # how netCDF reports a full disk
        raise OSError(f"{path} could not be written ({error}); the disk may be full") from None


def _write(file: Any, variables: dict[str, tuple[str, np.ndarray, dict[str, Any]]]) -> None:
    """Define every variable before writing any: each switch between the two makes netCDF flush."""
    made = []
    for name, (dimension, values, attributes) in variables.items():
        if dimension not in file.dimensions:
            file.createDimension(dimension, len(values))
        fill = MISSING if "scale_factor" in attributes else np.nan if values.dtype.kind == "f" else False
        # Shuffling bytes shrinks a time axis twentyfold, but only slows a noisy series down.
        packing = {"zlib": len(values) > 2000, "complevel": 1, "shuffle": "scale_factor" not in attributes}
        variable = file.createVariable(name, values.dtype, dimension, fill_value=fill, **packing)
        variable.set_auto_maskandscale(False)
        variable.setncatts(attributes)
        made.append((variable, values))
    for variable, values in made:
        variable[:] = values


def _time(since: str, long_name: str) -> dict[str, str]:
    return {
        "standard_name": "time",
        "long_name": long_name,
        "units": f"seconds since {since}",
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


def write_link_day(path: Path, link: str, day: int, excess: Excess, simulated: bool) -> None:
    since = f"{iso(day)} 00:00:00"
    attenuation = _decibels("excess attenuation in dB; a lower bound where flagged beyond_range")
    attributes = global_attributes(f"Beacon {link}, {iso(day)}", simulated) | {"native_step_s": excess.step_s}
    with new_netcdf(path, attributes) as file:
        _write(
            file,
            {
                "time": ("time", np.arange(DAY_S, dtype=np.int32), _time(since, "time, UTC")),
                "minute": (
                    "minute",
                    np.arange(30, DAY_S, 60, dtype=np.int32),
                    _time(since, "middle of each minute, UTC"),
                ),
                "level_db": ("time", excess.level, _decibels("the receiver's reading in dB")),
                "clear_sky_db": ("minute", to_centi_db(excess.clear_sky_db), _decibels("clear-sky level in dB")),
                "attenuation_db": ("time", excess.attenuation, attenuation | {"ancillary_variables": "flags"}),
                "flags": ("time", excess.flags, _flags(Flag)),
            },
        )


@dataclass(frozen=True)
class LinkDay:
    level: Ints  # in 0.01 dB, as are the next two
    clear_sky: Ints
    attenuation: Ints
    flags: Ints

    @property
    def series(self) -> Series:
        return Series(self.attenuation, (self.flags & Flag.beyond_range.value) > 0)


def read_link_day(path: Path) -> LinkDay:
    return LinkDay(*_read(path, ("level_db", "clear_sky_db", "attenuation_db", "flags")))


def write_gauge(path: Path, site: str, series: RainSeries, flags: Ints, simulated: bool) -> None:
    ends_s = series.start_s + series.step_s * np.arange(1, len(series.depth_mm) + 1, dtype=np.int64)
    depth = {"standard_name": "lwe_thickness_of_precipitation_amount", "units": "mm", "cell_methods": "time: sum"}
    unplaced = {"long_name": "rain that fell by this interval's end, at an unknown rate", "units": "mm"}
    with new_netcdf(path, global_attributes(f"Rain gauge {site}", simulated) | {"step_s": series.step_s}) as file:
        _write(
            file,
            {
                "time": (
                    "time",
                    ends_s,
                    _time("1970-01-01 00:00:00", "end of the interval, UTC") | {"bounds": "time_bounds"},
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
    bounds, depth_mm, unplaced_mm = _read(path, ("time_bounds", "depth_mm", "unplaced_mm"))
    return RainSeries(int(bounds[0, 0]), int(bounds[0, 1] - bounds[0, 0]), depth_mm, unplaced_mm)


def _read(path: Path, names: tuple[str, ...]) -> list[Any]:
    import netCDF4

    try:
        with NETCDF_LOCK, netCDF4.Dataset(path) as file:
            check_format(int(file.raindiv_format), path)
            file.set_auto_maskandscale(False)
            return [file[name][:] for name in names]
    except PermissionError:
        raise
    except (OSError, RuntimeError, AttributeError, IndexError) as error:
        raise damaged(path, error) from None


def stored_format(path: Path) -> int | None:
    """The format version of a netCDF file; None if it is too damaged to say."""
    import netCDF4

    try:
        with NETCDF_LOCK, netCDF4.Dataset(path) as file:
            return int(file.raindiv_format)
    except (OSError, RuntimeError, AttributeError, ValueError):
        return None
