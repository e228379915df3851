"""From the average year to its worst month, ITU-R P.841, with the global parameters."""

import numpy as np
from numpy.typing import ArrayLike

from raindiv.quantities.arrays import Floats

_Q1, _BETA = 2.85, 0.13


def worst_month_percent(annual_percent: ArrayLike) -> Floats:
    """pw = Q(p) p. Q is Q1 p^-beta, at most 12, constant from 3 to 30 %, and falls to 1 at 100 %.

    >>> round(float(worst_month_percent(0.01)), 4)
    0.0519
    """
    p = np.asarray(annual_percent, dtype=float)
    ratio = np.minimum(_Q1 * np.clip(p, 1e-9, 3) ** -_BETA, 12)
    return np.asarray(p * ratio * np.maximum(p / 30, 1) ** (np.log(ratio) / np.log(0.3)))


def annual_percent(worst_percent: ArrayLike) -> Floats:
    """The inverse, for a worst month of up to 30 %."""
    pw = np.asarray(worst_percent, dtype=float)
    return np.asarray(np.clip((pw / _Q1) ** (1 / (1 - _BETA)), pw / 12, pw / (_Q1 * 3**-_BETA)))
