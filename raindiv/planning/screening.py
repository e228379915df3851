"""Sift networks by how often they are out, among more than can be worked out one by one.

One weighted sample of the weather over all the candidates serves every network. A network's outage is then the weight
of the moments in which too many of its links are out. That can be tens of percent off, so it only says which networks
are worth working out.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.special import logsumexp

from raindiv.models.normal.tail import FAR
from raindiv.quantities.arrays import Bools, Floats

MOMENTS = 150_000
_STARTS = 12
_STANDARD_ERRORS = 4.0  # by which a sampled outage may be too high

Network = tuple[int, ...]  # places among the candidates, in order


@dataclass(frozen=True)
class Weather:
    out: Bools  # by moment and candidate
    weight: Floats

    @classmethod
    def drawn(cls, u: Floats, correlation: Floats, count: int, moments: int = MOMENTS) -> "Weather":
        """Moments with `count` or more links out. They are drawn with bad weather all over, and worse at one site."""
        rng, size = np.random.default_rng(0), len(u)
        values, vectors = np.linalg.eigh(correlation)
        everywhere = np.full(size, 1 / np.sqrt(correlation.sum()))
        undecided = u[np.abs(u) < FAR]
        usual = float(np.clip(np.median(undecided), -3, 6)) if len(undecided) else 0.0
        pulls = np.array([
            usual * (wide * everywhere + local * np.eye(size)[n])
            for wide, local in ((0, 1), (0.45, 0.6), (0.8, 0.3), (1.1, 0)) for n in range(size)
        ])  # fmt: skip
        shifts = pulls @ correlation
        x = rng.standard_normal((moments, size)) @ (vectors * np.sqrt(np.maximum(values, 0))).T
        x += shifts[np.arange(moments) % len(shifts)]
        x = x[np.count_nonzero(x > u, axis=1) >= count]
        offsets = (pulls * shifts).sum(axis=1) / 2
        log_odds = np.concatenate([logsumexp(part @ pulls.T - offsets, axis=1) for part in np.array_split(x, 64)])
        return cls(x > u, len(pulls) / moments * np.exp(-log_odds))

    def outages(self, networks: list[Network], count: int) -> tuple[Floats, Floats]:
        """The share of time that `count` links of each network are out, and the least that it can believably be.

        Neighbours in the list that differ only in their last link are done together.
        """
        by_candidate = np.ascontiguousarray(self.out.T).view(np.uint8)
        weights = np.stack((self.weight, self.weight**2))
        sums = []
        for stem, family in groupby(networks, key=lambda network: network[:-1]):
            out_in_stem = by_candidate[list(stem)].sum(axis=0, dtype=np.uint8)
            decided, undecided = np.flatnonzero(out_in_stem >= count), np.flatnonzero(out_in_stem == count - 1)
            last_is_out = self.out[undecided][:, [network[-1] for network in family]]
            sums.append(weights[:, decided].sum(axis=1, keepdims=True) + weights[:, undecided] @ last_is_out)
        outages, variances = np.concatenate(sums, axis=1)
        return outages, np.maximum(outages - _STANDARD_ERRORS * np.sqrt(variances), 0)

    def after_swaps(self, network: Network, count: int) -> tuple[float, Floats]:
        """A network's outage; and that with each of its links (rows) swapped for each candidate (columns)."""
        now = self.out[:, network].sum(axis=1)
        just_out, nearly = now == count, now == count - 1
        leaving = self.out[just_out][:, network].T * self.weight[just_out]
        staying = ~self.out[nearly][:, network].T * self.weight[nearly]
        outage = float(self.weight[now >= count].sum())
        return outage, outage - leaving @ ~self.out[just_out] + staying @ self.out[nearly]


def by_swapping(weather: Weather, u: Floats, size: int, count: int, included: Network) -> list[Network]:
    """Good networks, the best first. Links are swapped, from the driest sites and from ever more random ones."""
    free = [n for n in range(len(u)) if n not in included]
    rng = np.random.default_rng(0)
    found: dict[Network, float] = {}
    for start in range(_STARTS):
        order = np.argsort(-u[free] + 0.1 * start * rng.standard_normal(len(free)))
        chosen = np.array(free)[order[: size - len(included)]].tolist()
        found |= _descend(weather, (*included, *chosen), included, count)
    return sorted(found, key=found.__getitem__)


def _descend(weather: Weather, start: Network, included: Network, count: int) -> dict[Network, float]:
    """Every network that is met on the way down from one, by the best swap each time."""
    found: dict[Network, float] = {}
    network, visited = tuple(sorted(start)), set()
    while network not in visited:
        visited.add(network)
        found[network], swapped = weather.after_swaps(network, count)
        for (place, new), outage in np.ndenumerate(swapped):
            if network[place] not in included and new not in network:
                found.setdefault(tuple(sorted({*network, new} - {network[place]})), float(outage))
        network = min(found, key=found.__getitem__)
    return found
