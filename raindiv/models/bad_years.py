"""The outage of a bad year, in place of the average year's: one that only a chosen share of years is worse than."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from raindiv.models.itu import p678
from raindiv.models.moving.paths import AnyPath
from raindiv.models.paths import Outage
from raindiv.quantities.arrays import Floats
from raindiv.rain.lognormal import upper_quantile

# No package has P.678's map of the climatic ratio. It is 0.15 to 0.24 at seven places in Europe, and 0.70 in Ecuador.
_RATIO_OUTSIDE_TROPICS = 0.25
_RATIO_IN_TROPICS = 0.7
# The joint rain of gauges 10 to 20 km apart varies 1.2 to 1.4 times as much as P.678 says of one.
GROUP_SPREAD = 1.4


def climatic_ratio(path: AnyPath) -> float:
    """The site's own, or else the cautious end of the few that are known."""
    if path.climate.climatic_ratio is not None:
        return path.climate.climatic_ratio
    return _RATIO_IN_TROPICS if path.is_in_tropics else _RATIO_OUTSIDE_TROPICS


def percent_in_year(mean_percent: ArrayLike, paths: Sequence[AnyPath], risk_percent: float) -> Floats:
    """The outage of a link or a group that `risk_percent` % of years exceed. A group takes its most variable site."""
    spread = p678.spread_percent(mean_percent, max(map(climatic_ratio, paths)))
    widened = spread * (GROUP_SPREAD if len(paths) > 1 else 1)
    return np.asarray(np.clip(mean_percent + upper_quantile(risk_percent) * widened, 0, 100))


def mean_percent(year_percent: ArrayLike, paths: Sequence[AnyPath], risk_percent: float) -> Floats:
    """The inverse of `percent_in_year`. NaN where no mean up to a tenth of the time gives it, as in very dry years."""
    means = np.geomspace(1e-10, 10, 2000)
    in_year = np.maximum.accumulate(percent_in_year(means, paths, risk_percent))
    return np.asarray(np.interp(np.asarray(year_percent, dtype=float), in_year, means, right=np.nan))


def in_a_bad_year(
    outage: Outage, paths: Sequence[AnyPath], risk_percent: float, enough_alone: Sequence[Outage] = ()
) -> Outage:
    """`enough_alone` are the links' own bad years, if any one link keeps the group up.

    The group is never out more than such a link is, whatever its wider spread would say.
    """

    def at(margins_db: Floats) -> Floats:
        rain_percent = np.maximum(outage.at(margins_db) - outage.blind_percent, 0)  # the sky is the same every year
        percent = np.minimum(outage.blind_percent + percent_in_year(rain_percent, paths, risk_percent), 100)
        for n, alone in enumerate(enough_alone):
            own_percent = alone.at(margins_db[:, [n]])
            percent = np.where(own_percent < percent, own_percent, percent)
        return np.asarray(percent)

    return replace(outage, at=at)
