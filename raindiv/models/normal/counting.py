"""The probability that at least some number of correlated standard normals exceed their thresholds.

It is a particle filter on fixed low-discrepancy points, so the same input gives the same output. The normals' common
factor is drawn first, and then each normal in turn, with like ones side by side. A particle stands for what has been
drawn so far, and for how many exceeded. At each normal it branches into "exceeds", "nearly" and "far below", with exact
weights. Each count of exceeders keeps a population of its own, so a rare count is never lost, and the cost grows with
the normals and the counts and not with their subsets.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from raindiv.models.normal.tail import FAR
from raindiv.quantities.arrays import Floats, Ints

_PARTICLES = (512, 65_536)  # in each population: at first, and at most
_RUNS = 5  # on shifted points, whose scatter gives the error
_ERROR = 0.003  # the relative standard error that is aimed for
_NEGLIGIBLE = 1e-8  # a third of a second a year: no more work is spent on its error
_NEARLY = (1.0, 2.2)  # standard deviations under the threshold, at which the lower branches part
_COMMON_FACTOR = (-6.0, 9.0)  # the span that it is drawn from
_LEAST_STEPS = 12  # across that span, for each of many rows of thresholds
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
    return at_least_on_average(count, thresholds[None], np.ones(1), correlation, _ERROR)


def at_least_on_average(count: int, thresholds: Floats, weights: Floats, correlation: Floats, error: float) -> float:
    """The weighted sum of `at_least` over rows of thresholds, to a relative standard `error`."""
    usual_u = np.median(thresholds, axis=0)
    order = _like_beside_like(usual_u, correlation)
    u, matrix = usual_u[order], correlation[np.ix_(order, order)]
    cases = _cases(count, u, thresholds[:, order], weights)
    common = _common_factor(matrix)
    factor = np.linalg.cholesky(matrix - np.outer(common, common) + 1e-12 * np.eye(len(u)))
    particles = _PARTICLES[0]
    while True:
        runs = [_run(cases, u, common, factor, particles, np.random.default_rng(seed)) for seed in range(_RUNS)]
        scatter = float(np.std(runs, ddof=1) / np.sqrt(_RUNS)) / (float(np.mean(runs)) + _TINY)
        if scatter <= error or particles >= _PARTICLES[1] or np.mean(runs) < _NEGLIGIBLE:
            return float(np.mean(runs))
        particles = min(particles * int(np.clip((scatter / error) ** 2, 2, 8)), _PARTICLES[1])


def inclusion_exclusion(count: int, size: int) -> tuple[list[list[int]], Ints]:
    """Subsets and factors: P(at least `count` of `size`) is the sum of factor × P(all of the subset).

    Feller, An Introduction to Probability Theory, volume 1, IV.5. The whole set comes last.

    >>> subsets, factors = inclusion_exclusion(2, 3)
    >>> subsets, factors.tolist()
    ([[0, 1], [0, 2], [1, 2], [0, 1, 2]], [1, 1, 1, -2])
    """
    subsets = [list(some) for members in range(count, size + 1) for some in combinations(range(size), members)]
    return subsets, np.array([(-1) ** (len(some) - count) * math.comb(len(some) - 1, count - 1) for some in subsets])


def _cases(count: int, u: Floats, thresholds: Floats, weights: Floats) -> _Particles:
    """A particle for each row. Its own thresholds are a shift of its means, and those that surely pass are counted."""
    is_sure = thresholds <= -FAR
    return _Particles(u - np.where(is_sure, FAR, thresholds), count - is_sure.sum(axis=1), weights)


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


def _run(cases: _Particles, u: Floats, common: Floats, factor: Floats, size: int, rng: np.random.Generator) -> float:
    reached, is_open = cases.weight[cases.short <= 0].sum(), cases.short > 0
    if not is_open.any():
        return float(reached)
    particles = _with_common_factor(_Particles._make(part[is_open] for part in cases), common, size, rng)
    for n in range(len(u)):
        particles = _thinned(particles, u[n:], factor[n:, n:], size, rng)
        particles = _branched(particles, u[n], factor[n:, n], rng)
        reached += particles.weight[particles.short == 0].sum()
        alive = (particles.short > 0) & (particles.short < len(u) - n) & (particles.weight > _TINY)
        if not alive.any():
            break
        particles = _Particles._make(part[alive] for part in particles)
    return float(reached)


def _with_common_factor(cases: _Particles, common: Floats, size: int, rng: np.random.Generator) -> _Particles:
    """Each case at even steps of the common factor."""
    (low, high), steps = _COMMON_FACTOR, max(4 * size // len(cases.weight), _LEAST_STEPS)
    t = low + (high - low) * (np.arange(steps) + rng.random((len(cases.weight), 1))) / steps
    weight = cases.weight[:, None] * np.exp(-(t**2) / 2) * (high - low) / (np.sqrt(2 * np.pi) * steps)
    mean = (cases.mean[:, None] + t[..., None] * common).astype(np.float32)
    return _Particles(mean.reshape(t.size, -1), np.repeat(cases.short, steps), weight.ravel())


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
