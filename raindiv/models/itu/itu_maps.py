"""A site's values from the ITU-R maps, through itur. They are slow to load and large, so callers keep the result."""

import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from raindiv.percentages import STANDARD_PERCENTS


@dataclass(frozen=True)
class MapValues:
    rain_height_km: float  # P.839-4
    rain_probability_percent: float  # P.837-7
    rates_mm_h: list[float]  # P.837-7, at the standard levels


@lru_cache(maxsize=1024)
def look_up(latitude: float, longitude: float) -> MapValues:
    """One site at a time: itur's rain rates are silently wrong for several at once."""
    with np.errstate(), warnings.catch_warnings():  # importing itur changes numpy's error state
        warnings.simplefilter("ignore")
        from itur.models import itu837, itu839

        return MapValues(
            float(itu839.rain_height(latitude, longitude).value),
            float(itu837.rainfall_probability(latitude, longitude).value),
            [float(itu837.rainfall_rate(latitude, longitude, float(p)).value) for p in STANDARD_PERCENTS],
        )
