"""The normal upper tail for thousands of small problems at once, of which only a weighted sum matters.

Each variable is drawn in turn, above its threshold and given those before it; the tail is the mean product of the
chances of that (Genz 1992, doi:10.1080/10618600.1992.10477010). The highest threshold goes first. A variable with a
lower one than all the others thus multiplies each product by at most one, and never raises the answer.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from raindiv.quantities.arrays import Floats, Ints

MOST_VARIABLES = 32
_POINTS = 2**15  # shared among the problems, whose mean then has an error of about 0.3 %
_LEAST_POINTS = 8  # of one problem
_LEAST_VARIANCE = 1e-10  # that a variable keeps of its own
_REGRESSED_VARIANCE = 1e-4  # see `_factor`
_TINY = 1e-300


class _Ordered(NamedTuple):
    order: Ints  # of each problem's variables, the highest threshold first
    u: Floats
    factor: Floats


def tails(u: Floats, correlation: Floats, streams: Ints) -> Floats:
    """P(X_i > u_i for all i), for each row of finite `u` and its own matrix. Deterministic.

    `streams` gives each variable a number under `MOST_VARIABLES`. It has the same draws in every call with that number.
    """
    order, u, factor = _ordered(u, correlation)
    problems, variables = u.shape
    points = _uniforms(problems)
    z, chance = np.zeros((problems, variables, points.shape[-1])), np.ones((problems, points.shape[-1]))
    for n in range(variables):
        mean = (factor[:, n, None, :n] @ z[:, :n])[:, 0]
        above = ndtr((mean - u[:, n, None]) / factor[:, n, n, None])
        chance *= above
        if n < variables - 1:
            z[:, n] = -ndtri(np.maximum(above * points[streams[order[:, n]], np.arange(problems)], _TINY))
    return np.asarray(chance.mean(axis=1))


def tails_and_shares(u: Floats, correlation: Floats) -> tuple[Floats, Floats]:
    """For variables that are all much alike: their tail, and how often each is the last to pass its threshold.

    All but the first normal behind them are drawn freely. That one then has a single threshold to pass.
    """
    order, u, factor = _ordered(u, correlation)
    problems, variables = u.shape
    z = _free_normals(problems)[:, : variables - 1]
    limits = (u[:, :, None] - factor[:, :, 1:] @ z) / np.maximum(factor[:, :, :1], _LEAST_VARIANCE)
    limit, last = limits.max(axis=1), np.take_along_axis(order, limits.argmax(axis=1), axis=1)
    density = np.exp(-np.minimum(limit**2, 1000) / 2)
    shares = np.stack([(density * (last == n)).sum(axis=1) for n in range(variables)], axis=1)
    return ndtr(-limit).mean(axis=1), shares / shares.sum(axis=1, keepdims=True)


def _ordered(u: Floats, correlation: Floats) -> _Ordered:
    order, rows = np.argsort(-u, axis=1, kind="stable"), np.arange(len(u))[:, None]
    return _Ordered(order, u[rows, order], _factor(correlation[rows[..., None], order[..., None], order[:, None]]))


def _factor(correlation: Floats) -> Floats:
    """Cholesky's factor of each matrix, also of one that is singular or slightly impossible.

    Mending the whole matrix would let a variable that does not matter move those that do. Here each row yields only
    to the rows above it: no entry takes more variance than its row has left, and what little a variable has of its
    own is passed on only in part, since the matrix's errors would be divided by it.
    """
    factor, left = np.zeros_like(correlation), np.ones(correlation.shape[:2])
    for n in range(correlation.shape[1]):
        own, below = np.maximum(left[:, n, None], _LEAST_VARIANCE), slice(n + 1, None)
        shared = correlation[:, below, n] - (factor[:, below, :n] @ factor[:, n, :n, None])[..., 0]
        most = np.sqrt(np.maximum(left[:, below], 0))
        factor[:, n, n] = np.sqrt(own[:, 0])
        factor[:, below, n] = np.clip(shared * np.sqrt(own) / np.maximum(own, _REGRESSED_VARIANCE), -most, most)
        left[:, below] -= factor[:, below, n] ** 2
    return factor


def _uniforms(problems: int) -> Floats:
    """By stream, problem and point. Each problem takes a run of Sobol points, which is evenly spread in itself."""
    each = max(2 ** round(np.log2(_POINTS / problems)), _LEAST_POINTS)
    return _sobol(int(np.ceil(np.log2(problems * each))))[:, : problems * each].reshape(MOST_VARIABLES, problems, each)


@cache
def _sobol(log2_points: int) -> Floats:
    from scipy.stats import qmc

    points = qmc.Sobol(MOST_VARIABLES, rng=np.random.default_rng(0)).random_base2(log2_points)
    return np.ascontiguousarray(np.clip(points.T, 1e-12, 1 - 1e-12))


@lru_cache(maxsize=4)
def _free_normals(problems: int) -> Floats:
    """By problem, stream and point."""
    return np.ascontiguousarray(ndtri(_uniforms(problems)).swapaxes(0, 1))
