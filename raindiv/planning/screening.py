"""Shortlist the networks that are least often out, among more than can be worked out one by one.

One weighted sample of the weather over all the candidates serves every network. A network's outage is then the weight
of the moments in which too many of its links are out. That is good to a few percent, which picks a shortlist.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import logsumexp

from raindiv.arrays import Bools, Floats

MOST_EXHAUSTIVE = 6000  # networks; among more, links are swapped for as long as that helps
_MOMENTS = 150_000
_STARTS = 12

Network = tuple[int, ...]  # places among the candidates, in order


@dataclass(frozen=True)
class Weather:
    out: Bools  # by moment and candidate
    weight: Floats

    @classmethod
    def drawn(cls, u: Floats, correlation: Floats, count: int) -> "Weather":
        """Moments with `count` or more links out. They are drawn with bad weather all over, and worse at one site."""
        rng, size = np.random.default_rng(0), len(u)
        values, vectors = np.linalg.eigh(correlation)
        everywhere = np.full(size, 1 / np.sqrt(correlation.sum()))
        usual = float(np.clip(np.median(u), -3, 6))
        pulls = np.array([
            usual * (wide * everywhere + local * np.eye(size)[n])
            for wide, local in ((0, 1), (0.45, 0.6), (0.8, 0.3), (1.1, 0)) for n in range(size)
        ])  # fmt: skip
        shifts = pulls @ correlation
        x = rng.standard_normal((_MOMENTS, size)) @ (vectors * np.sqrt(np.maximum(values, 0))).T
        x += shifts[np.arange(_MOMENTS) % len(shifts)]
        x = x[np.count_nonzero(x > u, axis=1) >= count]
        offsets = (pulls * shifts).sum(axis=1) / 2
        log_odds = np.concatenate([logsumexp(part @ pulls.T - offsets, axis=1) for part in np.array_split(x, 16)])
        return cls(x > u, len(pulls) / _MOMENTS * np.exp(-log_odds))

    def outages(self, networks: list[Network], count: int) -> Floats:
        bits = np.uint64(1) << np.arange(self.out.shape[1], dtype=np.uint64)
        patterns, which = np.unique(self.out @ bits, return_inverse=True)
        weight = np.bincount(which, self.weight, len(patterns))
        return np.array([weight @ (np.bitwise_count(patterns & bits[list(each)].sum()) >= count) for each in networks])

    def after_swaps(self, network: Network, count: int) -> tuple[float, Floats]:
        """A network's outage; and that with each of its links (rows) swapped for each candidate (columns)."""
        now = self.out[:, network].sum(axis=1)
        just_out, nearly = now == count, now == count - 1
        leaving = self.out[just_out][:, network].T * self.weight[just_out]
        staying = ~self.out[nearly][:, network].T * self.weight[nearly]
        outage = float(self.weight[now >= count].sum())
        return outage, outage - leaving @ ~self.out[just_out] + staying @ self.out[nearly]


def count_networks(candidates: int, size: int, included: int) -> int:
    return math.comb(candidates - included, size - included)


def shortlist(u: Floats, correlation: Floats, size: int, needed: int, included: Network, most: int) -> list[Network]:
    """The best first. `u` and `correlation` are the candidates' normals at about the margin that the best needs."""
    count, free = size - needed + 1, [n for n in range(len(u)) if n not in included]
    weather = Weather.drawn(u, correlation, count)
    if count_networks(len(u), size, len(included)) <= MOST_EXHAUSTIVE:
        networks = [tuple(sorted(included + more)) for more in combinations(free, size - len(included))]
        found = dict(zip(networks, weather.outages(networks, count), strict=True))
    else:
        rng, found = np.random.default_rng(0), {}
        for start in range(_STARTS):  # from the driest sites, and then from ever more random ones
            order = np.argsort(-u[free] + 0.1 * start * rng.standard_normal(len(free)))
            found |= _descend(
                weather, (*included, *np.array(free)[order[: size - len(included)]].tolist()), included, count
            )
    return sorted(found, key=found.__getitem__)[:most]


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
