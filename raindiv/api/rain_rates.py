"""The pipeline's rain statistics, on a caller's own numbers."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from raindiv.api.arguments import numbers
from raindiv.messages.errors import CampaignError, NotApplicableError
from raindiv.rain import lognormal
from raindiv.rain.lognormal import Lognormal


def to_one_minute(rate_mm_h: ArrayLike) -> Any:
    """Convert 10-minute rain rates to the 1-minute ones that are exceeded as often: R1 = 0.829 R10^1.097.

    This is equation 16 of Moraitis et al. (2026), doi:10.1017/S1759078726102852. It converts the levels of a
    distribution, and makes no 1-minute series.

    Parameters
    ----------
    rate_mm_h
        10-minute rates in mm/h.

    Returns
    -------
    float, pandas.Series or numpy.ndarray
        1-minute rates in mm/h. A number gives a number, a Series a Series, and anything else an array.

    Examples
    --------
    >>> round(to_one_minute(24), 1)
    27.1
    """
    rates = lognormal.one_minute_rates(numbers("rate_mm_h", rate_mm_h, least=0))
    if isinstance(rate_mm_h, pd.Series):
        return pd.Series(rates, rate_mm_h.index, name=rate_mm_h.name)
    return rates if rates.ndim else float(rates)


def fit_lognormal(percent: ArrayLike, rate_mm_h: ArrayLike) -> Lognormal:
    """Fit a lognormal distribution to rain rates.

    It is the least-squares line of ln R on the normal quantile (ITU-R P.1057, Annex 2), over the levels of 1 % and
    rarer whose rate is above zero. It takes three such levels.

    Parameters
    ----------
    percent
        Shares of all time, wet and dry, in %.
    rate_mm_h
        The 1-minute rate in mm/h that is exceeded for each.

    Returns
    -------
    tuple
        The named tuple `(median_mm_h, sigma)`: the median in mm/h, and the standard deviation of ln R.

    Examples
    --------
    >>> [round(value, 2) for value in fit_lognormal([1, 0.1, 0.01], [2.097, 9.665, 33.99])]
    [0.02, 2.0]
    """
    percents, rates = numbers("percent", percent), numbers("rate_mm_h", rate_mm_h, least=0)
    if percents.ndim != 1 or percents.shape != rates.shape or np.isinf(rates).any():
        raise CampaignError("`percent` and `rate_mm_h` must be two lists of finite numbers, of the same length")
    if not ((percents > 0) & (percents <= 100)).all():
        raise CampaignError("`percent` must lie above 0 and up to 100; it is in %, as in 0.01")
    try:
        fit = lognormal.fit_lognormal(percents, rates)
    except NotApplicableError as reason:
        raise CampaignError(str(reason)) from None
    if fit.sigma <= 0:
        raise CampaignError("the rates must rise as `percent` falls: each is the rate exceeded for that % of the time")
    return fit
