"""The normal upper tail for thousands of small problems at once, of which only a weighted sum matters.

The method is that of Genz (1992), doi:10.1080/10618600.1992.10477010. Write X = L Z, for a Cholesky factor L and
independent standard normals Z. Given Z_0 to Z_(n-1), the chance that X_n exceeds is a plain normal tail. Note that
chance, draw Z_n from within that tail, and go on to the next. The product of the chances is an unbiased estimate of
P(all exceed), and it is averaged over fixed Sobol points. A problem gets few points, since the errors of many problems
average out in their sum.

The highest threshold goes first. A variable with a lower one than all the others thus multiplies each product by at
most one, and never raises the answer: a further link cannot add outage by the chance of the sampling.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from raindiv.quantities.arrays import Floats, Ints

MOST_VARIABLES = 32  # of one problem: the dimensions of the Sobol points
_POINTS = 2**15  # shared among the problems, whose mean then has an error of about 0.3 %
_LEAST_POINTS = 8  # of one problem
_LEAST_VARIANCE = 1e-10  # that a variable keeps of its own, so that it can be divided by
_LEAST_RISE = 1e-10  # of a variable with the first, for the same reason
_REGRESSED_VARIANCE = 1e-4  # a variable with less of its own passes that on only in part: see `_factor`
_TINY = 1e-300  # keeps a probability from being exactly zero


class _Ordered(NamedTuple):
    """The problems, each with its highest threshold first."""

    order: Ints  # (problems, variables): the place that each variable had as it was given
    u: Floats  # (problems, variables)
    factor: Floats  # (problems, variables, variables): L


def tails(u: Floats, correlation: Floats, streams: Ints) -> Floats:
    """P(X_i > u_i for all i), for each problem.

    `u` is finite and (problems, variables), and `correlation` is (problems, variables, variables). `streams` gives each
    variable a dimension of the Sobol points, under `MOST_VARIABLES`. A variable that keeps its stream has the same
    draws in every call with as many problems, so that the errors of two calls largely cancel in their difference.
    Only a sum over the problems is precise: a single result may rest on `_LEAST_POINTS` points.
    """
    order, u, factor = _ordered(u, correlation)
    problems, variables = u.shape
    uniforms = _uniforms(problems)
    points = uniforms.shape[-1]
    z = np.zeros((problems, variables, points))
    product = np.ones((problems, points))
    for n in range(variables):
        mean = (factor[:, n, None, :n] @ z[:, :n])[:, 0]  # of X_n, given the draws so far: (problems, points)
        spread = factor[:, n, n, None]
        chance = ndtr((mean - u[:, n, None]) / spread)
        product *= chance
        if n < variables - 1:  # nothing depends on the last Z
            uniform = uniforms[streams[order[:, n]], np.arange(problems)]
            z[:, n] = -ndtri(np.maximum(chance * uniform, _TINY))
    return np.asarray(product.mean(axis=1))


def tails_and_shares(u: Floats, correlation: Floats) -> tuple[Floats, Floats]:
    """As `tails`, for variables that are all much alike; and how often each is the last to pass its threshold.

    They must all be positively correlated, so that all rise with Z_0. The other Z are drawn freely, and each variable
    then exceeds once Z_0 passes some limit. All exceed when Z_0 passes the highest limit, which is a plain normal tail.

    The shares are (problems, variables), and sum to one in each problem. A draw counts in them by the density of Z_0 at
    its limit, which is how often the group is just on the edge of an outage in that way. They weight a link's paths
    when `models/moving/groups.py` merges those into one normal.
    """
    order, u, factor = _ordered(u, correlation)
    problems, variables = u.shape
    other_z = _free_normals(problems)[:, : variables - 1]
    rise_with_first = np.maximum(factor[:, :, :1], _LEAST_RISE)
    limits = (u[:, :, None] - factor[:, :, 1:] @ other_z) / rise_with_first  # (problems, variables, points)
    highest = limits.max(axis=1)
    last = np.take_along_axis(order, limits.argmax(axis=1), axis=1)  # the variable that has it, by its given place
    density = np.exp(-np.minimum(highest**2, 1000) / 2)  # held above zero, so that the shares have a sum
    shares = np.stack([(density * (last == n)).sum(axis=1) for n in range(variables)], axis=1)
    return ndtr(-highest).mean(axis=1), shares / shares.sum(axis=1, keepdims=True)


def _ordered(u: Floats, correlation: Floats) -> _Ordered:
    order = np.argsort(-u, axis=1, kind="stable")
    problem = np.arange(len(u))[:, None]
    matrices = correlation[problem[..., None], order[..., None], order[:, None]]  # rows and columns in that order
    return _Ordered(order, u[problem, order], _factor(matrices))


def _factor(correlation: Floats) -> Floats:
    """Cholesky's factor of each matrix, also of one that is singular or slightly impossible.

    Mending the whole matrix would let a variable that does not matter move those that do. Here each row yields only
    to the rows above it: no entry takes more variance than its row has left, and what little a variable has of its
    own is passed on only in part, since the matrix's errors would be divided by it. Both rules are raindiv's own. Where
    neither acts, an entry is the usual covariance / sqrt(own variance).
    """
    factor = np.zeros_like(correlation)
    variance_left = np.ones(correlation.shape[:2])  # (problems, variables): what the columns so far do not explain
    for n in range(correlation.shape[1]):
        later = slice(n + 1, None)
        own_variance = np.maximum(variance_left[:, n, None], _LEAST_VARIANCE)
        explained = (factor[:, later, :n] @ factor[:, n, :n, None])[..., 0]
        covariance = correlation[:, later, n] - explained
        # This is covariance / sqrt(own), times own / `_REGRESSED_VARIANCE` where that is under one.
        entries = covariance * np.sqrt(own_variance) / np.maximum(own_variance, _REGRESSED_VARIANCE)
        most = np.sqrt(np.maximum(variance_left[:, later], 0))
        factor[:, n, n] = np.sqrt(own_variance[:, 0])
        factor[:, later, n] = np.clip(entries, -most, most)
        variance_left[:, later] -= factor[:, later, n] ** 2
    return factor


def _uniforms(problems: int) -> Floats:
    """(streams, problems, points). A problem takes a run of 2^k Sobol points, which is evenly spread in itself."""
    each = max(2 ** round(np.log2(_POINTS / problems)), _LEAST_POINTS)
    needed = problems * each
    points = _sobol(log2_points=int(np.ceil(np.log2(needed))))
    return points[:, :needed].reshape(MOST_VARIABLES, problems, each)


@cache
def _sobol(log2_points: int) -> Floats:
    from scipy.stats import qmc

    points = qmc.Sobol(MOST_VARIABLES, rng=np.random.default_rng(0)).random_base2(log2_points)
    return np.ascontiguousarray(np.clip(points.T, 1e-12, 1 - 1e-12))


@lru_cache(maxsize=4)
def _free_normals(problems: int) -> Floats:
    """`_uniforms` as standard normals: (problems, streams, points)."""
    return np.ascontiguousarray(ndtri(_uniforms(problems)).swapaxes(0, 1))
