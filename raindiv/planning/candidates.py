"""The links that a search chooses from, and what one model makes of any network of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from raindiv.messages.errors import NotApplicableError
from raindiv.models import bad_years
from raindiv.models.moving.paths import as_moving
from raindiv.models.normal.tail import FAR, mend_correlation
from raindiv.models.paths import Outage, distances_km
from raindiv.models.rainfield import LAW, mean_of_pairs
from raindiv.models.total import LOWEST_ELEVATION_DEG
from raindiv.planning.scenario import Group, Scenario
from raindiv.planning.screening import Network
from raindiv.quantities.arrays import Floats
from raindiv.rain.lognormal import upper_quantile


def why_unrated(scenario: Scenario, link: str, model: str, total: bool) -> str:
    """Why no network with this link can be ranked; empty if one can."""
    try:
        scenario.models.outage(model, [scenario.paths[link]])
    except NotApplicableError as reason:
        return f"{model} does not apply: {reason}"
    if total and not scenario.has_total(link):
        return f"it has no total, since it is under {LOWEST_ELEVATION_DEG:g}° of elevation"
    return ""


@dataclass(frozen=True)
class Candidates:
    """Margins are those that networks are ranked by: the total if `total`, and else the rain's. NaN is no answer."""

    scenario: Scenario
    names: Sequence[str]
    percent: float
    model: str
    total: bool
    needed: int
    _margins_db: dict[Network, float] = field(default_factory=dict)

    @property
    def are_moving(self) -> bool:
        """Whether any of them is."""
        return self.scenario.any_moving(self.names)

    def links(self, network: Network) -> tuple[str, ...]:
        return tuple(self.names[n] for n in network)

    def margin_db(self, network: Network) -> float:
        """The exact margin for `percent`. It is slow to find, and so is kept."""
        if network not in self._margins_db:
            outage = self._outage(network)
            margin_db = float(outage.attenuation_db(self.percent)[0]) if outage else math.nan
            if self.total:
                margin_db = self.scenario.total_db(self._group(network), outage, self.percent, margin_db)
            self._margins_db[network] = margin_db
        return self._margins_db[network]

    def out_percent(self, network: Network, margin_db: float) -> float:
        """The exact outage at one margin, which costs a fraction of what `margin_db` does."""
        if self.total and self.scenario.any_moving(self.links(network)):
            return float(self.scenario.outage_in_air(self._group(network), self.percent).percent(margin_db)[0])
        outage = self._outage(network)
        return float(outage.at(self._for_rain_db(network, margin_db)[None])[0]) if outage else math.nan

    def least_percent(self, mean_percent: Floats) -> Floats:
        """The least that `out_percent` can be for a network whose average year has this outage."""
        risk_percent = self.scenario.models.risk_percent
        if risk_percent is None:
            return mean_percent
        steadiest = min((self.scenario.paths[name] for name in self.names), key=bad_years.climatic_ratio)
        return bad_years.percent_in_year(mean_percent, [steadiest], risk_percent)

    def normals(self, margin_db: float, source: str) -> tuple[Floats, Floats] | None:
        """The thresholds and the correlation of all the candidates; None if that model cannot join them all."""
        if self.are_moving:
            return self._rough_normals(margin_db)
        models = self.scenario.models
        everyone = tuple(range(len(self.names)))
        paths = models.as_seen(source, [as_moving(self.scenario.paths[name]).station for name in self.names])
        left_db = self._for_rain_db(everyone, margin_db)
        # All start as stations above the rain, which are never out, or always if the air takes all their margin.
        u = np.where(left_db < 0, -FAR, FAR)
        correlation = np.eye(len(paths))
        wet = [n for n in everyone if paths[n].rain_depth_km > 0]
        if wet:
            try:
                normals = models.all_out(source, [paths[n] for n in wet]).normals
            except NotApplicableError:
                return None
            if normals is None:
                return None
            thresholds, matrix = normals(np.maximum(left_db[None, wet], 0))
            u[wet] = thresholds[0].clip(-FAR, FAR)
            correlation[np.ix_(wet, wet)] = mend_correlation(matrix)[0].reshape(len(wet), -1)
        return u, correlation

    def _rough_normals(self, margin_db: float) -> tuple[Floats, Floats]:
        """Each link's mean outage, joined as its station is to the others. It finds good networks, but bounds none."""
        alone = replace(self, needed=1)
        percents = [alone.out_percent((n,), margin_db) for n in range(len(self.names))]
        u = upper_quantile(percents).clip(-FAR, FAR)
        apart_km = distances_km([self.scenario.paths[name] for name in self.names])
        correlation, _ = mend_correlation(LAW.correlation(LAW.point(apart_km), apart_km, mean_of_pairs(u)))
        return u, correlation

    def _group(self, network: Network) -> Group:
        return Group(self.links(network), self.needed, self.model)

    def _outage(self, network: Network) -> Outage | None:
        paths = [self.scenario.paths[link] for link in self.links(network)]
        try:
            return self.scenario.models.outage(self.model, paths, self.needed)
        except NotApplicableError:
            return None

    def _for_rain_db(self, network: Network, margin_db: float) -> Floats:
        airs = [self.scenario.air(link) if self.total else None for link in self.links(network)]
        return np.array([air.left_for_rain_db(margin_db, self.percent) if air else margin_db for air in airs])
