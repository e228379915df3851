"""An outage that is slow to work out, and the search for its margin in few steps."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from raindiv.models.paths import Outage
from raindiv.quantities.arrays import Floats
from raindiv.rain.lognormal import upper_quantile

_FIRST_GUESS_DB = 5.0
_NEAR_ENOUGH = 5e-4  # in the normal quantile: 0.2 % of the outage, which is under the particles' own error
_LEAST_SLOPE = 0.3  # of that quantile against ln(margin); rain's is steeper, so a step by it brackets the answer
_LONGEST_STEP = 2.0  # in ln(margin)
_LEAST_STEP = 4e-4  # at first. It grows, since the loss of range can leave an outage flat over many dB


def case_by_case(percent_at: Callable[[tuple[float, ...]], float]) -> Callable[[Floats], Floats]:
    """An `Outage.at` from a slow function of one case's margins. Each answer is kept."""
    kept = cache(percent_at)
    return lambda margins_db: np.array([kept(tuple(row)) for row in margins_db.tolist()])


@dataclass(frozen=True)
class Costly(Outage):
    """An outage that is slow at each margin, so that a margin is sought from those that were tried before."""

    near_enough: float = _NEAR_ENOUGH
    _quantiles: dict[float, float] = field(default_factory=dict)  # of rain's outage, by ln(margin)

    def percent(self, margin_db: ArrayLike) -> Floats:
        """NaN outside `span_db`. Each answer is remembered, as a start for later searches."""
        margins_db = np.asarray(margin_db, dtype=float).ravel()
        inside = (margins_db >= self.span_db[0]) & (margins_db <= self.span_db[1])
        percents = np.full(len(margins_db), np.nan)
        percents[inside] = super().percent(margins_db[inside])
        self._quantiles.update(zip(np.log(margins_db[inside]).tolist(), self._quantile(percents[inside]), strict=True))
        return percents

    def attenuation_db(self, percent: ArrayLike) -> Floats:
        """Each is sought from the nearest margins that were tried, so the order of asking can move it by a hair."""
        percents = np.ravel(percent)
        margins_db = np.full(len(percents), np.nan)
        for n, quantile in enumerate(self._quantile(percents)):
            if percents[n] > self.blind_percent:  # no margin helps while no satellite is in view
                margins_db[n] = self._margin_db(quantile)
        return margins_db

    def _margin_db(self, wanted: float) -> float:
        """The quantile is nearly straight in ln(margin), so a few steps bracket the margin and a few more find it."""
        from scipy.optimize import brentq

        def surplus(log_db: float) -> float:
            """Above zero where the margin is more than enough."""
            if log_db not in self._quantiles:
                margin_db = np.clip(math.exp(log_db), *self.span_db)
                percents = self.at(np.full((1, self.links), margin_db))
                self._quantiles[log_db] = self._quantile(percents)[0]
            difference = self._quantiles[log_db] - wanted
            return 0.0 if abs(difference) < self.near_enough else difference

        lowest, highest = np.log(self.span_db).tolist()
        if lowest >= highest:
            return math.nan
        if not self._quantiles:
            surplus(min(max(math.log(_FIRST_GUESS_DB), lowest), highest))
        least_step = _LEAST_STEP
        while True:
            too_little = [log_db for log_db in self._quantiles if surplus(log_db) < 0]
            enough = [log_db for log_db in self._quantiles if surplus(log_db) >= 0]
            if too_little and enough:
                return math.exp(brentq(surplus, max(too_little), min(enough), xtol=1e-4))
            nearest = min(enough) if enough else max(too_little)
            if surplus(nearest) == 0:
                return math.exp(nearest)
            length = min(max(abs(surplus(nearest)) / _LEAST_SLOPE, least_step), _LONGEST_STEP)
            step = -math.copysign(length, surplus(nearest))
            least_step *= 4
            farther = float(np.clip(nearest + step, lowest, highest))
            if farther == nearest:
                return self.beyond_span_db(is_enough=bool(enough))
            surplus(farther)

    def _quantile(self, percents: Floats) -> list[float]:
        """The normal threshold that is passed as often as rain's part of each outage. It is kept finite."""
        return list(upper_quantile(np.clip(percents - self.blind_percent, 1e-198, 100 - 1e-4)).tolist())
