"""Fade duration and fade slope, ITU-R P.1623-1."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from raindiv.messages.errors import NotApplicableError
from raindiv.quantities.arrays import Floats


def fades_longer(
    duration_s: ArrayLike, threshold_db: float, elevation_deg: float, frequency_ghz: float, faded_s: float
) -> tuple[Floats, Floats]:
    """The number of fades longer than each duration (1 s or more), and their share of `faded_s`.

    `faded_s` is the total time above the threshold. Section 2.2; valid for 10 to 50 GHz and 5 to 60 degrees.
    """
    if not (10 <= frequency_ghz <= 50 and 5 <= elevation_deg <= 60):
        raise NotApplicableError("its fade duration holds for 10 to 50 GHz and 5 to 60° of elevation")
    duration = np.asarray(duration_s, dtype=float)
    # The names are the Recommendation's. Fades up to `boundary` (Dt) follow a power law of exponent gamma, and longer
    # ones a lognormal: about d0 by their time, and about d2 by their number. k is the short ones' share of the time.
    d0 = 80 * elevation_deg**-0.4 * frequency_ghz**1.4 * threshold_db**-0.39
    sigma = 1.85 * frequency_ghz**-0.05 * threshold_db**-0.027
    gamma = 0.055 * frequency_ghz**0.65 * threshold_db**-0.003
    boundary = d0 * np.exp((0.885 * gamma - 0.814) * sigma**2 + (2.23 * gamma - 1.05 * gamma**2 - 1.61) * sigma - 0.39)
    d2 = d0 * np.exp(-(sigma**2))

    def tail(d: ArrayLike, median: float) -> Floats:
        return np.asarray(ndtr(np.log(median / np.asarray(d)) / sigma))

    k = 1 / (1 + np.sqrt(d0 * d2) * (1 - gamma) * tail(boundary, d0) / (boundary * gamma * tail(boundary, d2)))
    short = duration <= boundary
    probability = np.where(short, duration**-gamma, boundary**-gamma * tail(duration, d2) / tail(boundary, d2))
    share = np.where(
        short, 1 - k * (duration / boundary) ** (1 - gamma), (1 - k) * tail(duration, d0) / tail(boundary, d0)
    )
    return probability * faded_s * k * (1 - gamma) / (gamma * boundary ** (1 - gamma)), share


def slope_sigma_db_s(attenuation_db: float, cutoff_hz: float, interval_s: float) -> float:
    """The standard deviation of the fade slope, section 3.2, with the climate parameter s = 0.01."""
    b = 2.3
    return float(0.01 * attenuation_db * 2 * np.pi / np.sqrt((cutoff_hz**-b + (2 * interval_s) ** b) ** (1 / b)))


def steeper_share(slope_db_s: ArrayLike, sigma_db_s: float) -> Floats:
    """The share of time that the slope, up or down, is steeper than `slope_db_s`."""
    x = np.abs(slope_db_s) / sigma_db_s
    return np.asarray(1 - 2 / np.pi * (x / (1 + x**2) + np.arctan(x)))
