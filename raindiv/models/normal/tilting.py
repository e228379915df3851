"""The normal upper tail in four or more dimensions, by minimax exponential tilting.

Botev (2017), doi:10.1111/rssb.12162, on a fixed set of Sobol points, so the same input gives the same output.
"""

from functools import cache

import numpy as np
from scipy.optimize import root
from scipy.special import erfcx, log_ndtr, ndtri_exp
from scipy.stats import qmc

from raindiv.quantities.arrays import Floats

_LOG2_POINTS = 13


def tilted_tail(thresholds: Floats, correlation: Floats) -> Floats:
    """P(X_i > u_i for all i), for each row of finite `thresholds` and its positive definite `correlation`."""
    return np.array([_one(u, matrix) for u, matrix in zip(thresholds, correlation, strict=True)])


def _one(u: Floats, correlation: Floats) -> float:
    lower, pull, start = _factor(u, correlation)
    shift = _tilt(lower, pull, start)
    log_points = _log_points(len(u) - 1)
    z = np.zeros((len(u), log_points.shape[1]))
    log_weight = np.zeros(log_points.shape[1])
    for k in range(len(u)):
        log_tail = log_ndtr(shift[k] + pull[k, :k] @ z[:k] - lower[k])
        log_weight += log_tail
        if k < len(u) - 1:
            z[k] = shift[k] - ndtri_exp(log_points[k] + log_tail)
            log_weight += shift[k] * (shift[k] / 2 - z[k])
    return float(np.exp(log_weight).mean())


@cache
def _log_points(dimensions: int) -> Floats:
    points = qmc.Sobol(dimensions, rng=np.random.default_rng(0)).random_base2(_LOG2_POINTS)
    return np.ascontiguousarray(np.log(np.clip(points.T, 1e-12, 1 - 1e-12)))


def _mean_above(limit: Floats) -> Floats:
    """The mean of a standard normal, given that it exceeds `limit`."""
    return np.asarray(np.sqrt(2 / np.pi) / erfcx(np.maximum(limit, -30) / np.sqrt(2)))


def _factor(u: Floats, correlation: Floats) -> tuple[Floats, Floats, Floats]:
    """A Cholesky factor that takes the tightest limit first, scaled to a unit diagonal.

    Returns the scaled limits, the factor below its diagonal, and each variable's mean given those before it.
    The order follows from the values alone, so the result does not depend on how the links were listed.
    """
    left = [int(i) for i in np.lexsort((np.round(correlation.sum(axis=1), 9), np.round(u, 9)))]
    factor, mean, order = np.zeros_like(correlation), np.zeros(len(u)), []
    for k in range(len(u)):
        spread = np.sqrt(np.maximum(1 - (factor[left] ** 2).sum(axis=1), 1e-14))
        limits = (u[left] - factor[left] @ mean) / spread
        best = int(np.round(limits, 9).argmax())
        order.append(left.pop(best))
        factor[left, k] = (correlation[left, order[k]] - factor[left] @ factor[order[k]]) / spread[best]
        factor[order[k], k] = spread[best]
        mean[k] = _mean_above(limits[best])
    factor = factor[order]
    scale = np.diag(factor)
    return u[order] / scale, np.tril(factor / scale[:, None], -1), mean


def _tilt(lower: Floats, pull: Floats, start: Floats) -> Floats:
    """The shift of each variable that makes the weights most even: the saddle point of Botev's psi."""
    n = len(lower) - 1
    lead = pull[:, :n]

    def gradient(point: Floats) -> tuple[Floats, Floats]:
        x, shift = point[:n], np.append(point[n:], 0.0)
        limit = lower - lead @ x - shift
        mean = _mean_above(limit)
        slope = np.clip(mean * (limit - mean), -1, 0)
        mixed = (slope[:, None] * lead)[:n] - np.eye(n)
        hessian = np.block([[lead.T @ (slope[:, None] * lead), mixed.T], [mixed, np.diag(1 + slope[:n])]])
        return np.concatenate((lead.T @ mean - shift[:n], shift[:n] - x + mean[:n])), hessian

    for method in ("hybr", "lm"):
        solution = root(gradient, np.concatenate((start[:n], np.zeros(n))), jac=True, method=method)
        if np.abs(solution.fun).max() < 1e-4:
            return np.append(solution.x[n:], 0.0)
    return np.zeros(n + 1)  # any shift leaves the estimate unbiased
