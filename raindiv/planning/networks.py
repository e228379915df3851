"""The best networks of M links, of which N are needed.

The search keeps a list of leaders, whose margins are exact. The last leader's margin is the bar. Another network
belongs on the list only if it is out for less than the allowed time at the bar, and one exact outage tells that.

1. Swapping links in a sample of the weather finds good networks, and so a low bar.
2. Every other network is held against the bar: by the sample where that leaves no doubt, and else exactly.

A search is exhaustive if the second step was finished. The sample knows moving links too roughly to rule a network
out, so with those every network is worked out, if they are few enough.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, islice

import numpy as np

from raindiv.planning import screening
from raindiv.planning.candidates import Candidates, why_unrated
from raindiv.planning.scenario import Scenario
from raindiv.planning.screening import Network, Weather

MOST_CANDIDATES = 40
MOST_EXHAUSTIVE = 30_000  # networks that are all held against the bar, in about ten seconds: four links of thirty
MOST_EXHAUSTIVE_ASIDE = 6_000  # the same for a size that was not asked for, but stands in the table of spares
_MOVING_COST = 150  # fixed networks that are held against the bar in the time of one with moving links
_ONE_BY_ONE = 40  # so few networks are all worked out, with no sample
_SHORTLIST = 8  # of the sample's best beyond those asked for, since it misplaces near ties
_FIRST_BAR_DB = 5.0  # at which the weather is first sampled
_SETTLED = 0.1  # the share by which the bar may move before the weather is sampled again
_MOST_SAMPLES = 4  # times that it is
_TIE = 1e-4  # a network must need less than the bar by this share to displace a leader
_SAMPLE_SLACK = 0.9  # of the sample's least outage, since all the candidates' matrix is not quite each network's own


def _most_worked_out(size: int) -> int:
    """The exact outages that take about ten seconds. Up to three links, that is every network."""
    if size <= 3:
        return 10_000
    return 6_000 if size == 4 else 200


@dataclass(frozen=True)
class Found:
    """The outcome of a search for one size."""

    networks: list[tuple[str, ...]]  # the best first; any that the model cannot rate come last
    searched: int  # networks that there were
    unrated: int  # of those that may beat the last one here
    finished: bool  # every network was held against the bar

    @property
    def exhaustive(self) -> bool:
        """Whether no better network can have been missed."""
        return self.finished and not self.unrated


@dataclass
class _Leaders:
    """The `top` networks so far, the best first."""

    candidates: Candidates
    top: int
    networks: list[Network] = field(default_factory=list)
    unrated: list[Network] = field(default_factory=list)
    tried: set[Network] = field(default_factory=set)

    @property
    def bar_db(self) -> float:
        if len(self.networks) < self.top:
            return math.inf
        return self.candidates.margin_db(self.networks[-1]) * (1 - _TIE)

    def offer(self, network: Network) -> None:
        """Take a network in if it beats the bar. Only then is its margin sought, which is the slow part."""
        if network in self.tried or self.bar_db == 0:
            return
        self.tried.add(network)
        if self.bar_db < math.inf and self.candidates.out_percent(network, self.bar_db) > self.candidates.percent:
            return
        if math.isnan(self.candidates.margin_db(network)):
            self.unrated.append(network)
        else:
            self.networks = sorted([*self.networks, network], key=self.candidates.margin_db)[: self.top]


@dataclass(frozen=True)
class Search:
    """One plan's search, which keeps the margins that it has found from one size to the next."""

    candidates: Candidates  # those that the model can rate
    owned: Sequence[str]  # links that are in every network

    @classmethod
    def of(
        cls, scenario: Scenario, percent: float, model: str, total: bool, needed: int, owned: Sequence[str]
    ) -> "Search":
        """Warns of each link that it leaves out."""
        names = []
        for link in scenario.campaign.links:
            if reason := why_unrated(scenario, link, model, total):
                scenario.findings.tell("warning", "not_rated", link, f"no network with it is ranked; {reason}")
            else:
                names.append(link)
        return cls(Candidates(scenario, names, percent, model, total, needed), list(dict.fromkeys(owned)))

    def best(self, size: int, top: int, most_exhaustive: int = MOST_EXHAUSTIVE) -> Found:
        """The `top` networks of a size. Where the model can rate fewer, others fill the list."""
        names = self.candidates.names
        everyone = list(self.candidates.scenario.campaign.links)  # with those that the model cannot rate
        leaders = _Leaders(self.candidates, top)
        ratable = 0  # networks of candidates alone
        finished = True
        if self.candidates.are_moving:
            most_exhaustive //= _MOVING_COST
        if set(self.owned) <= set(names) and size <= len(names):
            included = tuple(sorted(map(names.index, self.owned)))
            ratable = math.comb(len(names) - len(included), size - len(included))
            if ratable > _ONE_BY_ONE:
                _lower_the_bar(leaders, size, included)
            if ratable <= most_exhaustive:
                finished = _hold_against_bar(leaders, list(_every(len(names), size, included)))
            else:
                finished = False
        best = [self.candidates.links(network) for network in (*leaders.networks, *leaders.unrated)]
        any_networks = _every(len(everyone), size, tuple(map(everyone.index, self.owned)))
        fillers = [tuple(everyone[n] for n in network) for network in islice(any_networks, top)]
        searched = math.comb(len(everyone) - len(self.owned), size - len(self.owned))
        unrated = searched - ratable + len(leaders.unrated)
        return Found(list(dict.fromkeys(best + fillers))[:top], searched, unrated, finished)


def _every(candidates: int, size: int, included: Network) -> Iterator[Network]:
    free = [n for n in range(candidates) if n not in included]
    return (tuple(sorted(included + more)) for more in combinations(free, size - len(included)))


def _lower_the_bar(leaders: _Leaders, size: int, included: Network) -> None:
    """A sample tells most at about the margin that the best need, so it is drawn again as that becomes known."""
    candidates = leaders.candidates
    sampled_db = _FIRST_BAR_DB
    fatal_count = size - candidates.needed + 1
    for _ in range(_MOST_SAMPLES):
        normals = candidates.normals(sampled_db, candidates.model) or candidates.normals(sampled_db, "rainfield")
        u, correlation = normals or (np.zeros(len(candidates.names)), np.eye(len(candidates.names)))
        good = screening.by_swapping(Weather.drawn(u, correlation, fatal_count), u, size, fatal_count, included)
        best_db = candidates.margin_db(good[0])
        has_moved = best_db > 0 and abs(best_db - sampled_db) > _SETTLED * sampled_db
        if not has_moved:
            break
        leaders.offer(good[0])
        sampled_db = best_db
    for network in good[: leaders.top + _SHORTLIST]:
        leaders.offer(network)


def _hold_against_bar(leaders: _Leaders, networks: list[Network]) -> bool:
    """Offer every network that may beat the bar, the likeliest first. Returns False if those were too many."""
    most = _most_worked_out(len(networks[0]))
    in_doubt = networks
    if len(in_doubt) > _ONE_BY_ONE:
        in_doubt = _not_ruled_out(leaders, in_doubt, screening.MOMENTS)
    if len(in_doubt) > most / 4:  # a larger sample then costs less than the exact outages that it saves
        in_doubt = _not_ruled_out(leaders, sorted(in_doubt), 4 * screening.MOMENTS)
    for network in in_doubt[: most + leaders.top]:
        leaders.offer(network)
    return len(in_doubt) <= most + leaders.top or leaders.bar_db == 0


def _not_ruled_out(leaders: _Leaders, networks: list[Network], moments: int) -> list[Network]:
    """Those that a sample leaves a chance, the likeliest first.

    The bar only ever falls, and at a lower margin every network is out more often still.
    """
    candidates = leaders.candidates
    if candidates.are_moving or not 0 < leaders.bar_db < math.inf:
        return networks
    normals = candidates.normals(leaders.bar_db, candidates.model)
    if normals is None:
        return networks
    fatal_count = len(networks[0]) - candidates.needed + 1
    likely, least = Weather.drawn(*normals, fatal_count, moments).outages(networks, fatal_count)
    has_a_chance = candidates.least_percent(_SAMPLE_SLACK * 100 * least) <= candidates.percent
    return [networks[n] for n in np.argsort(likely, kind="stable") if has_a_chance[n]]
