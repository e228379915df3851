"""From the many snapshots that the sky needs to the few that a model can afford.

The outage comes mostly from rare snapshots, in which satellites are low, far or absent. So the snapshots are sorted by
how weak they leave a group, and cut into strata that are narrowest at the weak end. The middle one stands for each.
Only each link's highest satellite has a say, so that a group keeps its snapshots whatever its antennas.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raindiv.models.moving.paths import Snapshots
from raindiv.quantities.arrays import Floats, Ints

_NOMINAL_ZENITH_DB = 3.0  # a fade that weighs a low elevation against a long range. It only orders the snapshots
_CROWDING = 1.6  # the strata's edges are even steps raised to this power: the weakest 1 % gets 6 % of them


class Thinned(NamedTuple):
    """The snapshots that are kept. Their weights and `blind_share` make up all of the time."""

    numbers: Ints  # of the snapshots in which rain decides
    weights: Floats
    blind_share: float  # of the time, in which too many links have no satellite


def thinned(links: Sequence[Snapshots], fatal_count: int, strata: int) -> Thinned:
    """For a group that is out when `fatal_count` of its links are. Each number of blind links has its own `strata`."""
    weights = max((link.weights for link in links), key=len)  # a fixed link has only one snapshot, and no say
    blind_links = np.sum([np.broadcast_to(link.is_blind, len(weights)) for link in links], axis=0)
    weakness_db = _weakness_db([link for link in links if len(link.weights) == len(weights)], fatal_count)
    numbers = [np.zeros(0, dtype=int)]
    shares = [np.zeros(0)]
    for count in np.unique(blind_links[blind_links < fatal_count]):
        members = np.flatnonzero(blind_links == count)
        weakest_first = members[np.argsort(-weakness_db[members], kind="stable")]
        edges = _edges(len(members), strata)
        numbers.append(weakest_first[(edges[:-1] + edges[1:]) // 2])
        shares.append(np.add.reduceat(weights[weakest_first], edges[:-1]))
    return Thinned(np.concatenate(numbers), np.concatenate(shares), float(weights[blind_links >= fatal_count].sum()))


def _weakness_db(links: Sequence[Snapshots], fatal_count: int) -> Floats:
    """The sum over those weakest links that would take the group out with the blind ones."""
    each_db = [
        link.range_loss_db[:, 0] + _NOMINAL_ZENITH_DB / np.sin(np.radians(np.maximum(link.elevation_deg[:, 0], 1)))
        for link in links
    ]
    return np.asarray(np.nansum(np.sort(each_db, axis=0)[-fatal_count:], axis=0))  # NaN sorts last


def _edges(members: int, strata: int) -> Ints:
    if members <= strata:
        return np.arange(members + 1)
    return np.unique(np.round(members * np.linspace(0, 1, strata + 1) ** _CROWDING).astype(int))
