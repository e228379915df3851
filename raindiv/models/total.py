"""Rain together with gas, cloud and scintillation: ITU-R P.618-14, sections 2.4.1 and 2.5."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from raindiv.models.paths import Outage
from raindiv.quantities.arrays import Floats

LOWEST_ELEVATION_DEG = 5.0  # at which the formulas for gas, cloud and scintillation hold
_TURBULENCE_M = 1000.0  # the height of the turbulent layer
_WITHIN_DB = 0.002  # of a group's total: far under what any model knows


def scintillation_sigma_db(
    wet_refractivity: float, frequency_ghz: float, elevation_deg: float, diameter_m: float, efficiency: float
) -> float:
    """Steps 3 to 7 of 2.4.1, for 4 to 55 GHz. A diameter of 0 averages nothing out, which is the safe side."""
    sin = math.sin(math.radians(elevation_deg))
    path_m = 2 * _TURBULENCE_M / (math.sqrt(sin**2 + 2.35e-4) + sin)
    x = 1.22 * efficiency * diameter_m**2 * frequency_ghz / path_m
    squared = 3.86 * (x**2 + 1) ** (11 / 12) * math.sin(11 / 6 * math.atan2(1, x)) - 7.08 * x ** (5 / 6)
    averaging = math.sqrt(max(squared, 0)) if x < 7 else 0.0
    return float((3.6e-3 + 1e-4 * wet_refractivity) * frequency_ghz ** (7 / 12) * averaging / sin**1.2)


@dataclass(frozen=True)
class Air:
    """What one link loses besides rain. Gas and cloud are held at their 5 % values, since rain's include the rest."""

    gas_db: float | Floats  # arrays are for many paths at once
    cloud_db: float | Floats
    sigma_db: float | Floats

    def scintillation_db(self, percent: ArrayLike) -> Floats:
        """Steps 8 and 9."""
        return np.asarray(self.sigma_db * np.polyval([-0.061, 0.072, -1.71, 3.0], np.log10(percent)))

    def total_db(self, rain_db: ArrayLike, percent: ArrayLike) -> Floats:
        """Section 2.5: gas + sqrt((rain + cloud)² + scintillation²)."""
        return np.asarray(self.gas_db + np.hypot(np.add(rain_db, self.cloud_db), self.scintillation_db(percent)))

    def left_for_rain_db(self, total_db: float | Floats, percent: float) -> Floats:
        """The inverse of `total_db`. Where the air alone takes more it is minus infinity: the link is always out."""
        scintillation_db = self.scintillation_db(percent)
        room = (total_db - self.gas_db) ** 2 - scintillation_db**2
        left_db = np.maximum(np.sqrt(np.maximum(room, 0)) - self.cloud_db, 0)
        return np.where(total_db < self.gas_db + np.hypot(self.cloud_db, scintillation_db), -np.inf, left_db)


def total_margin_db(outage: Outage, airs: Sequence[Air], percent: float, rain_db: float) -> float:
    """The margin, the same on each link, for an outage of `percent`; `rain_db` is that for rain alone.

    The ITU has no rule for a group. Cloud is far wider than rain, so no link escapes its gas, cloud or scintillation
    here, and only what they leave of the margin gains from diversity. That errs to the safe side.

    It is NaN where the model cannot rate some link at what its air leaves.
    """
    from scipy.optimize import brentq

    @cache
    def too_often(total_db: float) -> float:
        """Above zero where the margin is too little."""
        left_db = np.array([[air.left_for_rain_db(total_db, percent) for air in airs]])
        return math.log(max(outage.at(left_db)[0], 1e-300) / percent)

    # At the lowest of these no link has more than `rain_db` left, and at the highest none has less.
    each_db = [float(air.total_db(rain_db, percent)) for air in airs]
    low, high = min(each_db), max(each_db)
    if high - low <= _WITHIN_DB or too_often(high) >= 0:
        return high
    while math.isnan(too_often(low)) and high - low > _WITHIN_DB:  # outside the model's range: close in from above
        middle = (low + high) / 2
        if too_often(middle) < 0:
            high = middle
        else:
            low = middle
    if too_often(low) <= 0:
        return low
    try:
        found_db = float(brentq(too_often, low, high, xtol=_WITHIN_DB))
    except ValueError:  # it met a NaN
        return math.nan
    # The outage falls in a step where the margin first covers a link's air. The answer is never just under one.
    steps_db = [float(air.total_db(0, percent)) for air in airs]
    return max([found_db, *(step_db for step_db in steps_db if step_db <= found_db + 2 * _WITHIN_DB)])
