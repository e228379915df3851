"""The probability that at least some number of correlated standard normals exceed their thresholds.

The problem
    Each of M links has a standard normal X_i, and is out when X_i > u_i. A group that needs N of them is out when
    `count` = M - N + 1 or more are. That chance may be 1e-6, which plain sampling would hardly ever hit, and a sum over
    subsets (`inclusion_exclusion`) has up to 2^M terms. So `at_least` estimates it with a particle filter.

The normals, one at a time
    They are written as X = loadings × T + cholesky @ Z, in which T and all of Z are independent standard normals.
    T is a common factor: the weather that all links share. `cholesky` is lower triangular, so once T and Z_0 to
    Z_(n-1) are drawn, X_n is normal with a known mean and the standard deviation cholesky[n, n].

The estimator
    A particle is one such partial draw, with a weight: the probability that it stands for. One `_run` goes:

    1. `_with_common_factor` lays particles at even steps of T, each weighted by the probability of its step.
    2. For each normal in turn:
       a. `_resampled_apart` resamples the particles, in favour of those that look likely to reach the count. Those that
          lack the same number of exceedances are a population, and each population is resampled apart, so that a
          rare one is never crowded out by a common one.
       b. `_branched` gives each particle four children: one in which the normal exceeds, and three in which it falls
          short by more and more. A child has its parent's weight times the exact probability of its branch.
       c. A child that has reached the count adds its weight to the answer and leaves. One that can no longer reach it
          is dropped.

    There are at most `count` populations, so the work grows as M² × `count` × particles, and not with the subsets.

Why it is unbiased
    Let h be a particle's true chance of going on to reach the count. Consider the answer so far, plus the sum of
    weight × h over the particles that are left. Step 1 makes its expectation the wanted probability, and no later step
    changes that expectation:

    a. A particle that is chosen with probability q gets size × q copies on average, each of weight / (size × q). That
       holds for any q above zero, so a poor guess of what is likely costs precision, and brings no bias.
    b. The branches cover the whole line, and a child is drawn from the normal's own law within its branch.
    c. Those that leave have h = 1, and those that are dropped have h = 0.

    No particle is left at the end, so the answer alone has that expectation. This neglects the ends of T beyond
    `_COMMON_FACTOR_SPAN`, rounding, and that the number of particles is chosen by the runs' own scatter. The seeds are
    fixed, so the same input always gives the same output.

Sources
    - Drawing each normal in turn within limits, weighted by their probability: Genz (1992), Numerical computation of
      multivariate normal probabilities, doi:10.1080/10618600.1992.10477010.
    - Resampling between such draws, for the case that all must exceed: Ridgway (2016), Computation of Gaussian orthant
      probabilities in high dimension, arXiv:1411.1314.
    - Systematic resampling: Douc, Cappé and Moulines (2005), Comparison of resampling schemes for particle filtering,
      arXiv:cs/0507025.
    - Mixing a sharp guess with a flatter one: Hesterberg (1995), Weighted average importance sampling and defensive
      mixture distributions, doi:10.1080/00401706.1995.10484303.

    The populations by count, the four branches, the guess and all constants are raindiv's own, and no paper vouches
    for them. tests/models/test_spares.py holds the result against exact quadrature.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from raindiv.models.normal.tail import FAR, order_by_value
from raindiv.quantities.arrays import Bools, Floats, Ints

# How much work is spent.
_RUNS = 5  # with different seeds: their mean is the answer, and their scatter gives its error
_ERROR = 0.003  # the relative standard error that `at_least` aims for
_FIRST_SIZE = 512  # particles in each population
_MOST_SIZE = 65_536
_NEGLIGIBLE = 1e-8  # a third of a second a year: no more work is spent on the error of such a probability

# What is neglected: T is under this for 1e-9 of the time, when links are least often out, and over it for 1e-19.
_COMMON_FACTOR_SPAN = (-6.0, 9.0)

# How the particles are placed. These set the scatter of the answer, and not its expectation.
_LEAST_STEPS = 12  # across that span, for each of many cases
_MOST_EXPLAINED = 0.99  # the share of any combination's variance that T may take; at 1 the rest would be singular
_NEAR_MISSES = (1.0, 2.2)  # standard deviations under the threshold, at which the three lower branches part
_BRANCHES = len(_NEAR_MISSES) + 2
_FLATTER_POWER = 0.6  # of the guess, by which half of the resampling goes in case the guess itself is too sure
_GOLDEN = (np.sqrt(5) - 1) / 2  # its multiples, modulo 1, cover 0 to 1 evenly however many are taken

_TINY = 1e-300  # keeps a probability from being exactly zero


class _Normals(NamedTuple):
    """X = loadings × T + cholesky @ Z, in the order in which they are drawn."""

    u: Floats  # (normals,): the thresholds
    loadings: Floats  # (normals,)
    cholesky: Floats  # (normals, normals)


class _Particles(NamedTuple):
    """Partial draws. All that matters of a particle's past is in its `mean` and its `lacking`."""

    mean: Floats  # (particles, normals still to be drawn): their means, given what the particle has drawn
    lacking: Ints  # (particles,): how many more must exceed
    weight: Floats  # (particles,): the probability that it stands for

    def where(self, chosen: Bools) -> "_Particles":
        return _Particles(self.mean[chosen], self.lacking[chosen], self.weight[chosen])


def at_least(count: int, thresholds: Floats, correlation: Floats) -> float:
    """P(at least `count` of X_i > u_i), for M `thresholds` within ±`FAR` and a positive definite M × M `correlation`.

    It is an estimate that aims at the relative error `_ERROR`, within the limits that `at_least_on_average` gives.

    >>> round(at_least(2, np.zeros(3), np.eye(3)), 3)
    0.5
    """
    return at_least_on_average(count, thresholds[None], np.ones(1), correlation, _ERROR)


def at_least_on_average(count: int, thresholds: Floats, weights: Floats, correlation: Floats, error: float) -> float:
    """The weighted sum of `at_least` over cases that share one `correlation`, such as the snapshots of a moving sky.

    `thresholds` is (cases, M) and `weights` is (cases,). All cases go through one filter, so they cost little more than
    one. It is repeated with more particles until the relative standard error is under `error`. It stops short of that,
    and says nothing, at `_MOST_SIZE` particles or if the answer is under `_NEGLIGIBLE`. M is at least 2.
    """
    usual_u = np.median(thresholds, axis=0)
    order = _like_beside_like(usual_u, correlation)
    normals = _factored(usual_u[order], correlation[np.ix_(order, order)])
    cases = _one_particle_a_case(count, normals.u, thresholds[:, order], weights)
    size = _FIRST_SIZE
    while True:
        runs = [_run(cases, normals, size, np.random.default_rng(seed)) for seed in range(_RUNS)]
        estimate = float(np.mean(runs))
        standard_error = float(np.std(runs, ddof=1) / np.sqrt(_RUNS))
        relative_error = standard_error / (estimate + _TINY)
        if relative_error <= error or size >= _MOST_SIZE or estimate < _NEGLIGIBLE:
            return estimate
        # The error falls as the root of the size. So few runs tell it only roughly, so the growth is held in.
        growth = int(np.clip((relative_error / error) ** 2, 2, 8))
        size = min(size * growth, _MOST_SIZE)


# --- Setting up


def _like_beside_like(u: Floats, correlation: Floats) -> Ints:
    """The order of drawing: strongly correlated normals side by side, as the leaves of a tree of clusters.

    A cluster of near sites is then settled within a few steps, and the particles need not carry its state for long.
    """
    from scipy.cluster.hierarchy import leaves_list, linkage

    by_value = order_by_value(u, correlation)
    each_pair = np.triu_indices(len(u), 1)
    distances = 1 - correlation[np.ix_(by_value, by_value)][each_pair]
    tree = linkage(np.maximum(distances, 0), "average")
    return np.asarray(by_value[leaves_list(tree)])


def _factored(u: Floats, correlation: Floats) -> _Normals:
    """Split the correlation into the common factor's part and the rest. Any split gives the same law of X."""
    loadings = _common_loadings(correlation)
    rest = correlation - np.outer(loadings, loadings)
    against_rounding = 1e-12 * np.eye(len(u))
    return _Normals(u, loadings, np.linalg.cholesky(rest + against_rounding))


def _common_loadings(correlation: Floats) -> Floats:
    """Loadings that leave the rest as nearly independent as one factor can.

    This is factor analysis by iterated principal axes: put on the diagonal the variance that the factor explains so
    far, take the leading eigenvector, and repeat.
    """
    loadings = np.zeros(len(correlation))
    reduced = correlation.copy()
    for _ in range(10):
        np.fill_diagonal(reduced, loadings**2)
        values, vectors = np.linalg.eigh(reduced)  # in rising order
        # An eigenvector's sign is arbitrary, and a high T is to mean rain on every link.
        loadings = np.abs(vectors[:, -1]) * np.sqrt(max(values[-1], 0))
    # The rest is positive definite only while this is under 1, so the loadings are scaled down if need be.
    explained = float(loadings @ np.linalg.solve(correlation, loadings))
    return np.asarray(loadings * np.sqrt(_MOST_EXPLAINED / max(explained, _MOST_EXPLAINED)))


def _one_particle_a_case(count: int, u: Floats, thresholds: Floats, weights: Floats) -> _Particles:
    """The particles before any draw. They all face the thresholds `u`, so a case's own become a shift of its means.

    X > threshold is the same event as X + (u - threshold) > u. A normal that is sure to exceed is counted at once, and
    is then put out of reach so that it is not counted again.
    """
    is_sure = thresholds <= -FAR
    mean = u - np.where(is_sure, FAR, thresholds)
    return _Particles(mean, count - is_sure.sum(axis=1), weights)


# --- One run of the filter


def _run(cases: _Particles, normals: _Normals, size: int, rng: np.random.Generator) -> float:
    """One unbiased estimate, with `size` particles in each population."""
    reached = cases.weight[cases.lacking <= 0].sum()
    is_open = cases.lacking > 0
    if not is_open.any():
        return float(reached)
    u, loadings, cholesky = normals
    particles = _with_common_factor(cases.where(is_open), loadings, size, rng)
    for n in range(len(u)):
        particles = _resampled_apart(particles, u[n:], cholesky[n:, n:], size, rng)
        particles = _branched(particles, u[n], spread=cholesky[n, n], pull=cholesky[n + 1 :, n], rng=rng)
        reached += particles.weight[particles.lacking == 0].sum()
        undrawn = len(u) - n - 1
        is_open = (particles.lacking > 0) & (particles.lacking <= undrawn) & (particles.weight > _TINY)
        if not is_open.any():
            break
        particles = particles.where(is_open)
    return float(reached)


def _with_common_factor(cases: _Particles, loadings: Floats, size: int, rng: np.random.Generator) -> _Particles:
    """Each case at even steps of T, from a random start. High T is rare but makes the outages, so it gets as many."""
    low, high = _COMMON_FACTOR_SPAN
    case_count = len(cases.weight)
    steps = max(_BRANCHES * size // case_count, _LEAST_STEPS)  # as many particles as a population has after branching
    t = low + (high - low) * (np.arange(steps) + rng.random((case_count, 1))) / steps  # (cases, steps)
    # The case's weight, times the normal density at t, times the width of a step.
    weight = cases.weight[:, None] * np.exp(-(t**2) / 2) * (high - low) / (np.sqrt(2 * np.pi) * steps)
    # (cases, steps, normals). The means are the largest array, and single precision is enough for them.
    mean = (cases.mean[:, None] + t[..., None] * loadings).astype(np.float32)
    return _Particles(mean.reshape(t.size, -1), np.repeat(cases.lacking, steps), weight.ravel())


def _branched(
    particles: _Particles, threshold: float, spread: float, pull: Floats, rng: np.random.Generator
) -> _Particles:
    """Draw the next normal's Z once in each branch, and drop that normal from the means.

    `spread` is that normal's standard deviation, and `pull` is how far one unit of Z moves the mean of each later one.
    The first branch exceeds. A near miss has branches of its own since it makes the next exceedances far likelier.
    """
    parents = len(particles.weight)
    limit = (threshold - particles.mean[:, 0]) / spread  # the normal exceeds if Z is over this
    # The branches' edges, as the probability that Z is higher still: (branches + 1, particles), rising from 0 to 1.
    near_misses = [ndtr(-(limit - short_by)) for short_by in _NEAR_MISSES]
    edges = np.stack((np.zeros(parents), ndtr(-limit), *near_misses, np.ones(parents)))
    probability = np.diff(edges, axis=0)  # (branches, particles), as are the next two

    # Each point is uniform by itself, but neighbouring particles, which are alike, get points that lie far apart.
    uniform = (_GOLDEN * np.arange(parents) + rng.random((_BRANCHES, 1))) % 1
    z = -ndtri(np.clip(edges[:-1] + probability * uniform, _TINY, 1 - 1e-16)).astype(np.float32)

    mean = particles.mean[:, 1:] + z[:, :, None] * pull.astype(np.float32)  # (branches, particles, later normals)
    lacking = np.tile(particles.lacking, (_BRANCHES, 1))
    lacking[0] -= 1
    weight = particles.weight * probability
    return _Particles(mean.reshape(weight.size, -1), lacking.ravel(), weight.ravel())


def _resampled_apart(
    particles: _Particles, u: Floats, cholesky: Floats, size: int, rng: np.random.Generator
) -> _Particles:
    """Bring each population to `size` particles. `u` and `cholesky` are those of the normals still to be drawn."""
    spread = np.linalg.norm(cholesky, axis=1)  # the standard deviation of each, given what has been drawn
    correlation = (cholesky @ cholesky.T) / np.outer(spread, spread)
    # How many of them move as one: 1 if they are independent, and all of them if they are the same. A squared
    # correlation is the share of one's variance that another explains.
    together = float(np.mean(np.sum(correlation**2, axis=1)))
    limits = (u.astype(np.float32) - particles.mean) / spread.astype(np.float32)  # (particles, normals)
    chance = np.clip(_rough_tail(limits).mean(axis=1), 1e-30, 1 - 1e-6)  # that an average one of them exceeds

    kept, weights = [], []
    for lacking in np.unique(particles.lacking).tolist():
        members = np.flatnonzero(particles.lacking == lacking)
        members = members[np.argsort(chance[members])]  # so that evenly spaced picks cover the chances evenly too
        log_guess = _log_guess(chance[members], lacking, len(u), together)
        picked, weight = _resampled(particles.weight[members], log_guess, size, rng)
        kept.append(members[picked])
        weights.append(weight)
    rows = np.concatenate(kept)
    return _Particles(particles.mean[rows], particles.lacking[rows], np.concatenate(weights))


def _log_guess(chance: Floats, lacking: int, undrawn: int, together: float) -> Floats:
    """The logarithm of a guess at each particle's h, but for a constant that its whole population shares.

    If the normals were independent, and each exceeded with the chance p, the binomial tail would go about as
    p^lacking × (1 - p)^(undrawn - lacking). That peaks at p = lacking / undrawn, and a higher p is no worse, so p is
    held there. Normals that move together count as one, which divides both exponents. At least one such bundle must
    exceed, so the divisor is at most `lacking`.
    """
    peak = min(lacking / undrawn, 1 - 1e-9)
    p = np.minimum(chance.astype(float), peak)
    return np.asarray((lacking * np.log(p) + (undrawn - lacking) * np.log1p(-p)) / min(together, lacking))


def _resampled(weight: Floats, log_guess: Floats, size: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Pick `size` of one population's particles, some more than once. Returns their places and their new weights."""
    log_guess = log_guess - log_guess.max()
    sharp = weight * np.exp(log_guess) + _TINY
    flatter = weight * np.exp(_FLATTER_POWER * log_guess) + _TINY
    q = (sharp / sharp.sum() + flatter / flatter.sum()) / 2
    # Systematic resampling: a comb of evenly spaced teeth, at one random offset, is laid over the running sum of q.
    comb = (np.arange(size) + rng.random()) / size
    picked = np.minimum(np.searchsorted(np.cumsum(q), comb), len(q) - 1)
    return picked, weight[picked] / (size * q[picked])


def _rough_tail(limit: Floats) -> Floats:
    """A logistic curve that is fitted to the normal tail, at a tenth of its cost, and for guesses only.

    It is within a factor of two up to a limit of about 4, and ever further off beyond.
    """
    log_odds_against = np.clip(limit * (1.45 + 0.24 * np.abs(limit)), -30, 70)  # single precision overflows at 88
    return np.asarray(1 / (1 + np.exp(log_odds_against)))


# --- The exact way, for a few links


def inclusion_exclusion(count: int, events: int) -> tuple[list[list[int]], Ints]:
    """Subsets and factors: P(at least `count` of some `events`) is the sum of factor × P(all of the subset).

    Every subset of k ≥ `count` events has the factor (-1)^(k - count) × C(k - 1, count - 1): Feller, An Introduction to
    Probability Theory, volume 1, IV.5. The whole set comes last.

    >>> subsets, factors = inclusion_exclusion(2, 3)
    >>> subsets, factors.tolist()
    ([[0, 1], [0, 2], [1, 2], [0, 1, 2]], [1, 1, 1, -2])
    """
    subsets = [list(some) for k in range(count, events + 1) for some in combinations(range(events), k)]
    factors = [(-1) ** (len(some) - count) * math.comb(len(some) - 1, count - 1) for some in subsets]
    return subsets, np.array(factors)
