"""An independent reference for N of M: clusters of sites under one weather system, by nested quadrature.

Each normal is a common factor, plus its cluster's, plus its own. Given the first two, the sites are independent.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr


def clustered_count(rng, size, probability):
    """A count, thresholds and a matrix whose tail is about `probability`; and that tail exactly."""
    cluster = rng.integers(rng.choice([1, 3, size // 2 + 1, 4 * size]), size=size)
    wide = np.sqrt(rng.uniform(0.05, 0.5)) * rng.uniform(0.7, 1, size)
    close = np.sqrt((1 - wide**2) * rng.choice([0.3, 0.7, 0.9, 0.98], 4 * size)[cluster] * rng.uniform(0.95, 1, size))
    matrix = np.outer(wide, wide) + np.outer(close, close) * (cluster[:, None] == cluster)
    np.fill_diagonal(matrix, 1)
    count = int(rng.integers(1, size + 1) if rng.random() < 0.5 else rng.integers(1, size // 4 + 2))
    uneven = rng.normal(0, 0.3, size)

    def tail(shift):
        return nested_count(count, uneven + shift, wide, close, cluster)

    shift = brentq(lambda shift: np.log(tail(shift) / probability + 1e-300), -2, 8, xtol=0.02)
    return count, uneven + shift, matrix, tail(shift)


def nested_count(count, u, wide, close, cluster):
    common, local = np.linspace(-7, 9, 129), np.linspace(-7, 9, 257)
    own = np.sqrt(1 - wide**2 - close**2)
    total = np.eye(1, len(u) + 1).repeat(len(common), axis=0)  # the chance of each count, given the common factor
    for members in (np.flatnonzero(cluster == each) for each in np.unique(cluster)):
        counts = np.eye(len(members) + 1, 1)[:, :, None] * np.ones((len(common), len(local)))
        for n in members:
            p = ndtr((wide[n] * common[:, None] + close[n] * local - u[n]) / own[n])
            counts = counts * (1 - p) + np.roll(counts, 1, axis=0) * p
        total = sum(
            np.roll(total, more, axis=1) * share[:, None] for more, share in enumerate(counts @ _weights(local))
        )
    return _weights(common) @ total[:, count:].sum(axis=1)


def _weights(nodes):
    return np.exp(-(nodes**2) / 2) * (nodes[1] - nodes[0]) / np.sqrt(2 * np.pi)
