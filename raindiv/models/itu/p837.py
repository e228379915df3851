"""Rain rates from a place's monthly rainfall and temperature, by ITU-R P.837-7, Annex 1."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from raindiv.quantities.arrays import Floats

_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_YEAR_DAYS = 365.25
_MOST_RAINY_PERCENT = 70  # of a month; more rainfall than that explains falls harder instead
_SIGMA = 1.26  # of the logarithm of the rate, while it rains
_MEAN_OVER_MEDIAN = 0.7938  # as a logarithm: half the square of that sigma
_RATES_MM_H, _TOLERANCE_MM_H = (1e-10, 1000), 1e-5  # where a rate is looked for, and how finely


@dataclass(frozen=True)
class MonthlyRain:
    """For each month from January: the mean rate while it rains, and the share of the time that it does."""

    mean_mm_h: Floats
    rainy_percent: Floats

    @classmethod
    def of(cls, rainfall_mm: Floats, temperature_k: Floats) -> "MonthlyRain":
        """From each month's mean total rainfall and mean surface temperature (equations 1 and 2)."""
        above_freezing_c = np.maximum(temperature_k - 273.15, 0)
        mean_mm_h = 0.5874 * np.exp(0.0883 * above_freezing_c)
        rainy_percent = 100 * rainfall_mm / (24 * _MONTH_DAYS * mean_mm_h)
        if_capped_mm_h = 100 / _MOST_RAINY_PERCENT * rainfall_mm / (24 * _MONTH_DAYS)
        is_capped = rainy_percent > _MOST_RAINY_PERCENT
        return cls(np.where(is_capped, if_capped_mm_h, mean_mm_h), np.minimum(rainy_percent, _MOST_RAINY_PERCENT))

    @property
    def probability_percent(self) -> float:
        """The share of the year with rain (equation 3)."""
        return _over_the_year(self.rainy_percent)

    def percent_above(self, rate_mm_h: float) -> float:
        """The share of the year with a higher 1-minute rate. Each month's rates are lognormal while it rains."""
        deviate = (np.log(rate_mm_h) + _MEAN_OVER_MEDIAN - np.log(self.mean_mm_h)) / _SIGMA
        return _over_the_year(self.rainy_percent * ndtr(-deviate))

    def rate_mm_h(self, percent: float) -> float:
        """The 1-minute rate that is exceeded for a share of the year; 0 if it rains for less than that."""
        from scipy.optimize import bisect

        if percent > self.probability_percent:
            return 0.0
        return float(bisect(lambda rate: self.percent_above(rate) - percent, *_RATES_MM_H, xtol=_TOLERANCE_MM_H))


def _over_the_year(monthly_percent: Floats) -> float:
    return float(np.sum(_MONTH_DAYS * monthly_percent) / _YEAR_DAYS)
