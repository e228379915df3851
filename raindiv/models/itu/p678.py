"""How the time in fade varies from year to year, ITU-R P.678-3.

The formulas are as two public implementations have them, and were not checked against the Recommendation's text.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from raindiv.quantities.arrays import Floats
from raindiv.quantities.percentages import MINUTES_A_YEAR

RAREST_PERCENT, COMMONEST_PERCENT = 0.01, 2.0
_LOG_SHARES = np.linspace(np.log(1e-12), 0, 300)  # of the time, at which the sum below is tabulated


@cache
def _log_minutes_alike() -> Floats:
    """ln C, where C = 1 + 2 × the sum of the fades' autocorrelation over every lag of a year, by minutes.

    It is smooth in the lag, so past the first hundred minutes the sum is taken as an integral.
    """
    first = np.arange(1, 101)
    later = np.geomspace(100.5, MINUTES_A_YEAR, 1000)
    power = 0.286 - 0.0396 * _LOG_SHARES[:, None]
    summed = np.exp(-0.0265 * (60 * first) ** power).sum(axis=1)
    integrated = np.trapezoid(np.exp(-0.0265 * (60 * later) ** power), later, axis=1)
    return np.asarray(np.log(1 + 2 * (summed + integrated)))


def spread_percent(percent: ArrayLike, climatic_ratio: float) -> Floats:
    """The standard deviation of one year's time in fade, in % of the year, where the average year has `percent`.

    >>> round(float(spread_percent(0.096, 0.152)) / 0.096, 2)
    0.31
    """
    share = np.clip(np.asarray(percent, dtype=float) / 100, 0, 1)
    minutes_alike = np.exp(np.interp(np.log(np.maximum(share, 1e-300)), _LOG_SHARES, _log_minutes_alike()))
    by_chance = share * (1 - share) * minutes_alike / MINUTES_A_YEAR
    return np.asarray(100 * np.sqrt((climatic_ratio * share) ** 2 + by_chance))
