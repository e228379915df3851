"""The share of time that rain takes too many links of a group out, over thinned snapshots.

A few links are worked out with all their paths. In a larger network each link first becomes a single normal.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from raindiv.models.moving.paths import MovingPath
from raindiv.models.moving.tracks import blocks_of, near_matrices, normalised
from raindiv.models.normal import sequential
from raindiv.models.normal.counting import at_least_on_average, inclusion_exclusion
from raindiv.models.normal.tail import FAR, mend_correlation
from raindiv.models.paths import distances_km
from raindiv.models.rainfield import Correlation, Joining, mean_of_pairs
from raindiv.quantities.arrays import Floats, Ints
from raindiv.rain.lognormal import upper_quantile

MOST_SUMMED = 4  # links, whose eight antennas each make `sequential.MOST_VARIABLES`
_FOR_CORRELATION = 32  # snapshots of a large network, over which the correlation between its links is averaged
_COUNTING_ERROR = 0.006  # relative, and about that of the snapshots themselves

Share = Callable[[Sequence[Floats]], float]  # from each link's thresholds


def summed(paths: Sequence[MovingPath], fatal_count: int, joining: Joining) -> Share:
    """By inclusion and exclusion over the sets of links whose paths are all out."""
    link = _link_of_each_path(paths)
    antenna = np.concatenate([np.arange(path.snapshots.antennas) for path in paths])
    streams = antenna * len(paths) + link  # so that a path keeps its draws when a link gets a further antenna
    correlation = _correlation(paths, joining)
    subsets, factors = inclusion_exclusion(fatal_count, len(paths))

    def share(thresholds: Sequence[Floats]) -> float:
        u = np.hstack(thresholds)
        matrices = correlation(mean_of_pairs(u))

        def all_out(own: Ints) -> Floats:
            return sequential.tails(u[:, own], matrices[:, own[:, None], own], streams[own])

        by_snapshot = np.array([all_out(np.flatnonzero(np.isin(link, some))) for some in subsets])
        terms = by_snapshot @ paths[0].snapshots.weights
        return float(max(factors @ terms, terms.max()))  # any one subset that is all out is an outage

    return share


def counted(paths: Sequence[MovingPath], fatal_count: int, joining: Joining) -> Share:
    """Each link becomes the one normal that is out as often in each snapshot, and those are counted.

    That normal is the sum of those of the link's paths, each weighted by how often its path is the last to go
    out. With one antenna this is exact. With more it makes near links a little too alike, which is the safe side.
    """
    weights = paths[0].snapshots.weights
    blocks = blocks_of(paths)
    within = [_correlation([path], joining) for path in paths]
    # A few snapshots, at even steps of the summed weight.
    few = np.searchsorted(np.cumsum(weights), weights.sum() * (np.arange(_FOR_CORRELATION) + 0.5) / _FOR_CORRELATION)
    in_few = [replace(path, snapshots=path.snapshots.taken(few, weights[few])) for path in paths]
    between = _correlation(in_few, joining)

    def share(thresholds: Sequence[Floats]) -> float:
        link_u = np.empty((len(weights), len(paths)))
        bundles = np.zeros(
            (len(few), len(paths), blocks[-1].stop)
        )  # (snapshots, links, paths): the weights of that sum
        for n, u in enumerate(thresholds):
            tail, shares = sequential.tails_and_shares(u, within[n](mean_of_pairs(u)))
            link_u[:, n] = upper_quantile(100 * tail).clip(-FAR, FAR)
            bundles[:, n, blocks[n]] = shares[few]
        of_paths = between(mean_of_pairs(np.hstack([u[few] for u in thresholds])))
        matrix = normalised(bundles @ of_paths @ bundles.swapaxes(1, 2)).mean(axis=0)
        return at_least_on_average(fatal_count, link_u, weights, mend_correlation(matrix)[0], _COUNTING_ERROR)

    return share


def _link_of_each_path(paths: Sequence[MovingPath]) -> Ints:
    return np.repeat(np.arange(len(paths)), [path.snapshots.antennas for path in paths])


def _correlation(paths: Sequence[MovingPath], joining: Joining) -> Correlation:
    link = _link_of_each_path(paths)
    return joining(partial(near_matrices, paths), distances_km(paths)[np.ix_(link, link)])
