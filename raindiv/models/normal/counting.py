"""The probability that at least some number of correlated standard normals exceed their thresholds.

It is a particle filter on fixed low-discrepancy points, so the same input gives the same output. The normals' common
factor is drawn first, and then each normal in turn, with like ones side by side. A particle stands for what has been
drawn so far, and for how many exceeded. At each normal it branches into "exceeds", "nearly" and "far below", with exact
weights. Each count of exceeders keeps a population of its own, so a rare count is never lost, and the cost grows with
the normals and the counts and not with their subsets.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from raindiv.arrays import Floats, Ints

_PARTICLES = (512, 65_536)  # in each population: at first, and at most
_RUNS = 5  # on shifted points, whose scatter gives the error
_ERROR = 0.003  # the relative standard error that is aimed for
_NEGLIGIBLE = 1e-8  # a third of a second a year: no more work is spent on its error
_NEARLY = (1.0, 2.2)  # standard deviations under the threshold, at which the lower branches part
_COMMON_FACTOR = (-6.0, 9.0)  # the span that it is drawn from
_MOST_EXPLAINED = 0.99
_GOLDEN = (np.sqrt(5) - 1) / 2
_TINY = 1e-300


class _Particles(NamedTuple):
    mean: Floats  # of each normal that is still to be drawn, by particle
    short: Ints  # how many more must exceed
    weight: Floats


def at_least(count: int, thresholds: Floats, correlation: Floats) -> float:
    """P(at least `count` of X_i > u_i), for a positive definite `correlation`.

    >>> round(at_least(2, np.zeros(3), np.eye(3)), 3)
    0.5
    """
    order = _like_beside_like(thresholds, correlation)
    u, matrix = thresholds[order], correlation[np.ix_(order, order)]
    common = _common_factor(matrix)
    factor = np.linalg.cholesky(matrix - np.outer(common, common) + 1e-12 * np.eye(len(u)))
    particles = _PARTICLES[0]
    while True:
        runs = [_run(count, u, common, factor, particles, np.random.default_rng(seed)) for seed in range(_RUNS)]
        error = float(np.std(runs, ddof=1) / np.sqrt(_RUNS)) / (float(np.mean(runs)) + _TINY)
        if error <= _ERROR or particles >= _PARTICLES[1] or np.mean(runs) < _NEGLIGIBLE:
            return float(np.mean(runs))
        particles = min(particles * int(np.clip((error / _ERROR) ** 2, 2, 8)), _PARTICLES[1])


def _like_beside_like(u: Floats, correlation: Floats) -> Ints:
    """An order that follows from the values alone, so that the result does not depend on how the links were listed."""
    from scipy.cluster.hierarchy import leaves_list, linkage

    by_value = np.lexsort((np.round(correlation.sum(axis=1), 9), np.round(u, 9)))
    unlike = 1 - correlation[np.ix_(by_value, by_value)][np.triu_indices(len(u), 1)]
    return np.asarray(by_value[leaves_list(linkage(np.maximum(unlike, 0), "average"))])


def _common_factor(matrix: Floats) -> Floats:
    """Loadings that leave the rest as nearly independent as one factor can, by principal axes."""
    loadings, reduced = np.zeros(len(matrix)), matrix.copy()
    for _ in range(10):
        np.fill_diagonal(reduced, loadings**2)
        values, vectors = np.linalg.eigh(reduced)
        loadings = np.abs(vectors[:, -1]) * np.sqrt(max(values[-1], 0))
    explained = loadings @ np.linalg.solve(matrix, loadings)  # what is left must still be a covariance
    return np.asarray(loadings * np.sqrt(_MOST_EXPLAINED / max(float(explained), _MOST_EXPLAINED)))


def _run(count: int, u: Floats, common: Floats, factor: Floats, size: int, rng: np.random.Generator) -> float:
    low, high = _COMMON_FACTOR
    t = low + (high - low) * (np.arange(4 * size) + rng.random()) / (4 * size)
    weight = np.exp(-(t**2) / 2) * (high - low) / (np.sqrt(2 * np.pi) * len(t))
    particles, reached = _Particles(np.outer(t, common).astype(np.float32), np.full(len(t), count), weight), 0.0
    for n in range(len(u)):
        particles = _thinned(particles, u[n:], factor[n:, n:], size, rng)
        particles = _branched(particles, u[n], factor[n:, n], rng)
        reached += particles.weight[particles.short == 0].sum()
        alive = (particles.short > 0) & (particles.short < len(u) - n) & (particles.weight > _TINY)
        if not alive.any():
            break
        particles = _Particles._make(part[alive] for part in particles)
    return float(reached)


def _branched(particles: _Particles, threshold: float, pull: Floats, rng: np.random.Generator) -> _Particles:
    """Draw the next normal once in each branch. `pull` is its own spread, and then its effect on the later ones."""
    limit = (threshold - particles.mean[:, 0]) / pull[0]
    above = np.stack((np.zeros(len(limit)), *(ndtr(below - limit) for below in (0, *_NEARLY)), np.ones(len(limit))))
    share = np.diff(above, axis=0)
    points = (_GOLDEN * np.arange(len(limit)) + rng.random((len(share), 1))) % 1
    drawn = -ndtri(np.clip(above[:-1] + share * points, _TINY, 1 - 1e-16)).astype(np.float32)
    mean = particles.mean[:, 1:] + drawn[:, :, None] * pull[1:].astype(np.float32)
    short = particles.short - (np.arange(len(share)) == 0)[:, None]
    return _Particles(mean.reshape(share.size, -1), short.ravel(), (particles.weight * share).ravel())


def _thinned(particles: _Particles, u: Floats, factor: Floats, size: int, rng: np.random.Generator) -> _Particles:
    """Bring each population back to `size`, in favour of the particles that are likely to reach the count.

    That likelihood is only a guess, which the weights make up for. It is a binomial's tail, in which normals that
    still move together count as one.
    """
    spread = np.linalg.norm(factor, axis=1)
    together = np.mean(np.sum(((factor @ factor.T) / np.outer(spread, spread)) ** 2, axis=1))
    chance = np.clip(
        _rough_tail((u.astype(np.float32) - particles.mean) / spread.astype(np.float32)).mean(axis=1), 1e-30, 1 - 1e-6
    )
    kept, weights = [], []
    for short in np.unique(particles.short).tolist():
        at = np.flatnonzero(particles.short == short)
        at = at[np.argsort(chance[at])]
        p = np.minimum(chance[at].astype(float), min(short / len(u), 1 - 1e-9))
        log_likely = (short * np.log(p) + (len(u) - short) * np.log1p(-p)) / min(together, short)
        # Half of the choice goes by a flatter guess, in case this one is too sure.
        shares = [particles.weight[at] * np.exp(power * (log_likely - log_likely.max())) + _TINY for power in (1, 0.6)]
        choice = sum(share / share.sum() for share in shares) / 2
        picked = np.minimum(np.searchsorted(np.cumsum(choice), (np.arange(size) + rng.random()) / size), len(at) - 1)
        kept.append(at[picked])
        weights.append(particles.weight[at[picked]] / (size * choice[picked]))
    at = np.concatenate(kept)
    return _Particles(particles.mean[at], particles.short[at], np.concatenate(weights))


def _rough_tail(limit: Floats) -> Floats:
    """The normal tail to within a factor of two, at a tenth of the cost."""
    return np.asarray(1 / (1 + np.exp(np.clip(limit * (1.45 + 0.24 * np.abs(limit)), -30, 70))))
