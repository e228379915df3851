"""The distribution of rain rate: measured, converted to 1 minute, and fitted."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from raindiv.messages.errors import NotApplicableError
from raindiv.quantities.arrays import Bools, Floats
from raindiv.quantities.percentages import MIN_SAMPLES, STANDARD_PERCENTS

TEN_MINUTE_CONVERSION = (0.829, 1.097)  # a and b of `one_minute_rates`
_SIGMA_IN_RAIN = 1.26  # of the rate's logarithm while it rains, in ITU-R P.837-7


def upper_quantile(percent: ArrayLike) -> Floats:
    """Qinv: the value that a standard normal exceeds for `percent` % of the time."""
    return np.asarray(-ndtri(np.asarray(percent, dtype=float) / 100))


class Lognormal(NamedTuple):
    """The 1-minute rain rate over all time, dry included: `Rm` and `Sr`."""

    median_mm_h: float
    sigma: float

    def rate_mm_h(self, percent: ArrayLike) -> Floats:
        """The rate that is exceeded for `percent` % of the time."""
        return np.asarray(self.median_mm_h * np.exp(self.sigma * upper_quantile(percent)))


def exceeded_rates(rate_mm_h: Floats, percents: Floats = STANDARD_PERCENTS) -> Floats:
    """The rate that `percents` % of valid samples reach; NaN where fewer than five samples do.

    NaN in the input is missing time, which counts as neither wet nor dry.
    """
    valid = rate_mm_h[~np.isnan(rate_mm_h)]
    wet = np.append(np.sort(valid[valid > 0])[::-1], 0.0)  # the highest first, and one zero for all the dry ones
    reach = np.ceil(np.round(len(valid) * percents / 100, 9)).astype(int)  # how many samples each level needs
    return np.where(reach >= MIN_SAMPLES, wet[np.clip(reach - 1, 0, len(wet) - 1)], np.nan)


def one_minute_rates(rate_mm_h: ArrayLike, conversion: tuple[float, float] = TEN_MINUTE_CONVERSION) -> Floats:
    """R1(p) = a R(p)^b, equation 16. It converts a distribution at equal probability, never a series.

    >>> round(float(one_minute_rates(24.0)), 1)
    27.1
    """
    return np.asarray(conversion[0] * np.asarray(rate_mm_h, dtype=float) ** conversion[1])


def fit_lognormal(percents: Floats, rate_mm_h: Floats, coarse: Bools | None = None) -> Lognormal:
    """Least squares of ln R on Qinv(p), over the levels from 0.001 to 1 % that have a rate above zero.

    `coarse` marks levels that a single bucket tip reaches. Their true rate is anywhere from nothing to two tips,
    so they are left out.
    """
    used = (percents <= 1) & (rate_mm_h > 0)
    if coarse is not None:
        used &= ~coarse
    if used.sum() < 3 or np.ptp(rate_mm_h[used]) == 0:
        raise NotApplicableError("too little rain for a fit, which needs three levels from 0.001 to 1 %")
    sigma, log_median = np.polyfit(upper_quantile(percents[used]), np.log(rate_mm_h[used]), 1)
    return Lognormal(float(np.exp(log_median)), float(sigma))


def implied_rain_probability(rain: Lognormal) -> float:
    """The probability of rain, in %, that fits a known distribution best, for sites that do not use the maps.

    P.837-7 takes the rate while it rains as lognormal with a sigma of 1.26. This finds the probability under which
    that law follows `rain` from 0.01 to 0.5 %.
    """
    percents = STANDARD_PERCENTS[(STANDARD_PERCENTS >= 0.01) & (STANDARD_PERCENTS <= 0.5)]
    candidates = np.geomspace(0.6, 30, 2000)
    # For the right probability the two laws differ only by their medians, so the misfit is the same at every level.
    misfit = np.log(rain.rate_mm_h(percents)) - _SIGMA_IN_RAIN * upper_quantile(100 * percents / candidates[:, None])
    return float(candidates[misfit.var(axis=1).argmin()])
