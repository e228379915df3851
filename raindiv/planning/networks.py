"""The best networks of M links of which N are needed, and what each spare buys."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from raindiv.arrays import Floats
from raindiv.errors import CampaignError, NotApplicableError
from raindiv.models.normal.tail import FAR, mend_correlation
from raindiv.models.paths import Outage
from raindiv.planning import screening
from raindiv.planning.scenario import Scenario
from raindiv.planning.screening import Network

MOST_CANDIDATES = 40
_ONE_BY_ONE = 40  # so few networks are all worked out, with no screening
_SHORTLIST = 8  # beyond those asked for, since the screening may misplace near ties
_SETTLED = 0.1  # the screening is made again if the best margin is further than this share from where it was made


@dataclass(frozen=True)
class Search:
    """Networks are compared at one margin, that of the best so far: whichever is less often out there needs less."""

    scenario: Scenario
    percent: float
    model: str
    total: bool
    needed: int
    included: Network

    @property
    def names(self) -> list[str]:
        return list(self.scenario.campaign.links)

    def is_exhaustive(self, size: int) -> bool:
        return self.count(size) <= screening.MOST_EXHAUSTIVE

    def count(self, size: int) -> int:
        return screening.count_networks(len(self.names), size, len(self.included))

    def best(self, size: int, top: int) -> list[tuple[str, ...]]:
        free = [n for n in range(len(self.names)) if n not in self.included]
        alone_db = {n: self._outage((n,), 1).attenuation_db(1)[0] for n in free}
        networks = [
            tuple(sorted((*self.included, *sorted(free, key=alone_db.__getitem__)[: size - len(self.included)])))
        ]
        margin_db = self._ranked_db(networks[0])
        for _ in range(3):
            if self.count(size) <= _ONE_BY_ONE:
                networks = [
                    tuple(sorted(self.included + more)) for more in combinations(free, size - len(self.included))
                ]
                networks.sort(key=lambda each: self._out_percent(each, margin_db))
            else:
                networks = screening.shortlist(
                    *self._normals(margin_db), size, self.needed, self.included, top + _SHORTLIST
                )
            margin_db, before_db = self._ranked_db(networks[0]), margin_db
            if not abs(margin_db - before_db) > _SETTLED * before_db:
                break
        networks.sort(key=lambda each: self._out_percent(each, margin_db))
        return [tuple(self.names[n] for n in network) for network in networks[:top]]

    def margins_db(self, links: tuple[str, ...]) -> tuple[float, float]:
        """For rain alone, and in total."""
        outage = self._outage(tuple(map(self.names.index, links)), self.needed)
        rain_db = float(outage.attenuation_db(self.percent)[0])
        return rain_db, self.scenario.total_db(links, outage, self.percent, rain_db)

    def _ranked_db(self, network: Network) -> float:
        if self.total:
            margin_db = self.margins_db(tuple(self.names[n] for n in network))[1]
        else:
            margin_db = float(self._outage(network, self.needed).attenuation_db(self.percent)[0])
        if np.isnan(margin_db):
            raise CampaignError(f"{self.model} gives no margin for these networks at this level; rank by rainfield")
        return max(margin_db, 1e-3)

    def _outage(self, network: Network, needed: int) -> Outage:
        try:
            return self.scenario.models.outage(
                self.model, [self.scenario.paths[self.names[n]] for n in network], needed
            )
        except NotApplicableError as reason:
            raise CampaignError(f"{self.model} cannot rank these networks: {reason}; choose another model") from None

    def _for_rain_db(self, network: Network, margin_db: float) -> Floats:
        airs = [self.scenario.air(self.names[n]) if self.total else None for n in network]
        return np.array([[air.left_for_rain_db(margin_db, self.percent) if air else margin_db for air in airs]])

    def _out_percent(self, network: Network, margin_db: float) -> float:
        return float(
            np.nan_to_num(self._outage(network, self.needed).at(self._for_rain_db(network, margin_db))[0], nan=100)
        )

    def _normals(self, margin_db: float) -> tuple[Floats, Floats]:
        """Of all the candidates. One above the rain is never out."""
        paths = self.scenario.models.as_seen(self.model, list(self.scenario.paths.values()))
        wet = tuple(n for n, path in enumerate(paths) if path.rain_depth_km > 0)
        u, correlation = np.full(len(paths), FAR), np.eye(len(paths))
        source = "rainfield" if self.model in ("p618", "p1853") else self.model  # the ITU's take no mixed candidates
        if wet and (normals := self.scenario.models.all_out(source, [paths[n] for n in wet]).normals):
            thresholds, matrix = normals(self._for_rain_db(wet, margin_db))
            u[list(wet)], correlation[np.ix_(wet, wet)] = (
                thresholds[0],
                mend_correlation(matrix)[0].reshape(len(wet), -1),
            )
        return u, correlation
