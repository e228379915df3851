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
_STARTS = 12  # of the swapping
_STANDARD_ERRORS = 4.0  # by which a sampled outage may be too high
# The kinds of bad weather that are drawn: how far each is shifted all over, and how far at one site, in thresholds.
_WIDE_AND_LOCAL = ((0, 1), (0.45, 0.6), (0.8, 0.3), (1.1, 0))
_CHUNKS = 64  # in which the weights are worked out, to bound the memory

Network = tuple[int, ...]  # places among the candidates, in order


@dataclass(frozen=True)
class Weather:
    """Sampled moments in which enough candidates are out for some network to be."""

    out: Bools  # (moments, candidates)
    weight: Floats  # (moments,): the share of the time that each stands for

    @classmethod
    def drawn(cls, u: Floats, correlation: Floats, count: int, moments: int = MOMENTS) -> "Weather":
        """Moments with `count` or more links out. They are drawn with bad weather all over, and worse at one site.

        This is importance sampling from an even mixture of shifted normals. One that is shifted by correlation @ pull
        has exp(pull @ x - pull @ correlation @ pull / 2) times the true density at x. A moment's weight is the true
        density over the mixture's, divided by the number of moments, which undoes the shifts on average.
        """
        rng = np.random.default_rng(0)
        pulls = _pulls(u, correlation)  # (kinds of weather, candidates), as are the shifts
        shifts = pulls @ correlation
        values, vectors = np.linalg.eigh(correlation)
        x = rng.standard_normal((moments, len(u))) @ (vectors * np.sqrt(np.maximum(values, 0))).T
        x += shifts[np.arange(moments) % len(shifts)]
        x = x[np.count_nonzero(x > u, axis=1) >= count]
        offsets = (pulls * shifts).sum(axis=1) / 2
        log_odds = np.concatenate([logsumexp(part @ pulls.T - offsets, axis=1) for part in np.array_split(x, _CHUNKS)])
        return cls(x > u, len(pulls) / moments * np.exp(-log_odds))

    def outages(self, networks: list[Network], count: int) -> tuple[Floats, Floats]:
        """The share of time that `count` links of each network are out, and the least that it can believably be.

        Neighbours in the list that differ only in their last link are done together.
        """
        by_candidate = np.ascontiguousarray(self.out.T).view(np.uint8)
        weights = np.stack((self.weight, self.weight**2))  # these sum to an outage, and to about its variance
        sums = []
        for stem, family in groupby(networks, key=lambda network: network[:-1]):
            out_in_stem = by_candidate[list(stem)].sum(axis=0, dtype=np.uint8)
            decided = np.flatnonzero(out_in_stem >= count)  # the moments that are an outage whatever the last link does
            undecided = np.flatnonzero(out_in_stem == count - 1)  # and those in which it decides
            last_is_out = self.out[undecided][:, [network[-1] for network in family]]
            sums.append(weights[:, decided].sum(axis=1, keepdims=True) + weights[:, undecided] @ last_is_out)
        outages, variances = np.concatenate(sums, axis=1)
        return outages, np.maximum(outages - _STANDARD_ERRORS * np.sqrt(variances), 0)

    def after_swaps(self, network: Network, count: int) -> tuple[float, Floats]:
        """A network's outage; and that with each of its links (rows) swapped for each candidate (columns)."""
        now = self.out[:, network].sum(axis=1)
        # A swap ends an outage that is only just one, if a link that is out gives way to one that is up. It begins one
        # where a single link was lacking, if a link that is up gives way to one that is out.
        just_out = now == count
        nearly = now == count - 1
        link_is_out = self.out[just_out][:, network].T * self.weight[just_out]  # (links, those moments), weighted
        link_is_up = ~self.out[nearly][:, network].T * self.weight[nearly]
        ended = link_is_out @ ~self.out[just_out]
        begun = link_is_up @ self.out[nearly]
        outage = float(self.weight[now >= count].sum())
        return outage, outage - ended + begun


def _pulls(u: Floats, correlation: Floats) -> Floats:
    """A row for each of `_WIDE_AND_LOCAL` at each site. Their length is about the candidates' usual threshold."""
    size = len(u)
    everywhere = np.full(size, 1 / np.sqrt(correlation.sum()))
    undecided = u[np.abs(u) < FAR]
    usual = float(np.clip(np.median(undecided), -3, 6)) if len(undecided) else 0.0
    return np.array(
        [usual * (wide * everywhere + local * one_site) for wide, local in _WIDE_AND_LOCAL for one_site in np.eye(size)]
    )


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
    network = tuple(sorted(start))
    visited = set()
    while network not in visited:
        visited.add(network)
        found[network], swapped = weather.after_swaps(network, count)
        for (place, new), outage in np.ndenumerate(swapped):
            if network[place] not in included and new not in network:
                found.setdefault(tuple(sorted({*network, new} - {network[place]})), float(outage))
        network = min(found, key=found.__getitem__)
    return found
