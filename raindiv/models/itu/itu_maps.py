"""A site's values from the ITU-R maps, through itur. They are slow to load and large, so callers keep the result."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from raindiv.quantities.percentages import STANDARD_PERCENTS


@dataclass(frozen=True)
class MapValues:
    rain_height_km: float  # P.839-4
    rain_probability_percent: float  # P.837-7
    rates_mm_h: list[float]  # P.837-7, at the standard levels


@dataclass(frozen=True)
class Refractivity:
    wet: float  # Nwet, P.453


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
    """One site at a time: itur's rain rates are silently wrong for several at once."""
    with _quietly():
        from itur.models import itu837, itu839

        return MapValues(
            float(itu839.rain_height(latitude, longitude).value),
            float(itu837.rainfall_probability(latitude, longitude).value),
            [float(itu837.rainfall_rate(latitude, longitude, float(p)).value) for p in STANDARD_PERCENTS],
        )


@lru_cache(maxsize=1024)
def look_up_refractivity(latitude: float, longitude: float, percent: float) -> Refractivity:
    """Apart from `look_up_air`, whose other maps are far larger."""
    with _quietly():
        from itur.models import itu453

        return Refractivity(float(itu453.map_wet_term_radio_refractivity(latitude, longitude, percent).value))


@lru_cache(maxsize=1024)
def look_up_air(
    latitude: float, longitude: float, altitude_km: float, frequency_ghz: float, percent: float = 5
) -> AirValues:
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
            look_up_refractivity(*place, 50).wet,
        )
