"""A site's values from the ITU-R maps, which are slow to read, so callers keep the result."""

import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from raindiv.models.itu.grids import Grid
from raindiv.models.itu.p837 import MonthlyRain
from raindiv.quantities.percentages import STANDARD_PERCENTS

_MAPS_AT_ONCE = 2  # threads inflate them side by side, and each takes some 40 MB
_MONTHS = range(1, 13)
_RAINFALL_MM = [Grid(f"837/v7_mt_month{month:02}.npz", -90.125, -180.125, 0.25) for month in _MONTHS]  # P.837-7
_TEMPERATURE_K = [Grid(f"1510/v1_t_month{month:02}.npz", -90, -180, 0.75) for month in _MONTHS]  # P.1510-1
_R001_MM_H = Grid("837/v7_r001.npz", -90, -180, 0.125)  # P.837-7
_FREEZING_HEIGHT_KM = Grid("839/v4_esa0height.npz", 90, 0, 1.5)  # P.839-4
_RAIN_ABOVE_FREEZING_KM = 0.36  # P.839-4
_MEDIAN_WET_REFRACTIVITY = Grid("453/v13_nwet_annual_50.npz", -90, -180, 0.75)  # P.453-13


@dataclass(frozen=True)
class MapValues:
    """A site's rain, as the maps have it."""

    rain_height_km: float  # P.839-4
    rain_probability_percent: float  # P.837-7
    rates_mm_h: list[float]  # P.837-7, at the standard levels


@dataclass(frozen=True)
class Refractivity:
    """What sets a site's scintillation."""

    wet: float  # the median Nwet, P.453


@dataclass(frozen=True)
class AirValues:
    """At one site and frequency. The losses are those exceeded for 5 % of the time."""

    zenith_gas_db: float  # P.676-12, with the vapour of P.836-6 and the temperature of P.1510-1
    zenith_cloud_db: float  # itur's default P.840-7, whose maps and values P.840-8 kept
    wet_refractivity: float  # the median Nwet, P.453


@contextmanager
def _quietly() -> Iterator[None]:
    """itur warns freely, and importing it changes numpy's error state."""
    with np.errstate(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@lru_cache(maxsize=1024)
def look_up(latitude: float, longitude: float) -> MapValues:
    """The rain at a place, given in degrees north and east."""
    with ThreadPoolExecutor(_MAPS_AT_ONCE) as threads:
        r001_mm_h = threads.submit(_R001_MM_H.at, latitude, longitude)
        rainfall_mm = threads.map(lambda month: month.at(latitude, longitude), _RAINFALL_MM)
        temperature_k = threads.map(lambda month: month.at(latitude, longitude), _TEMPERATURE_K)
    rain = MonthlyRain.of(np.array(list(rainfall_mm)), np.array(list(temperature_k)))
    # R0.01 has a finer map of its own.
    rates_mm_h = [r001_mm_h.result() if p == 0.01 else rain.rate_mm_h(p) for p in STANDARD_PERCENTS]
    rain_height_km = _FREEZING_HEIGHT_KM.at(latitude, longitude) + _RAIN_ABOVE_FREEZING_KM
    return MapValues(rain_height_km, rain.probability_percent, rates_mm_h)


def look_up_refractivity(latitude: float, longitude: float) -> Refractivity:
    """Apart from `look_up_air`, whose other maps are far larger."""
    return Refractivity(_MEDIAN_WET_REFRACTIVITY.at(latitude, longitude))


@lru_cache(maxsize=1024)
def look_up_air(
    latitude: float, longitude: float, altitude_km: float, frequency_ghz: float, percent: float = 5
) -> AirValues:
    """Gas and cloud at the zenith, exceeded for `percent` of the time. itur works them out, and loads its maps."""
    with _quietly():
        from itur.models import itu676, itu835, itu836, itu840, itu1510

        place, height_km = (latitude, longitude), max(altitude_km, 0)
        density = itu836.surface_water_vapour_density(*place, percent, height_km)
        column = itu836.total_water_vapour_content(*place, percent, height_km)
        pressure, temperature = itu835.standard_pressure(height_km), itu1510.surface_mean_temperature(*place)
        return AirValues(
            float(
                itu676.gaseous_attenuation_slant_path(
                    frequency_ghz, 90, density, pressure, temperature, column, height_km
                ).value
            ),
            float(itu840.cloud_attenuation(*place, 90, frequency_ghz, percent).value),
            look_up_refractivity(*place).wet,
        )
