"""The probability that four or more correlated standard normals all exceed, by minimax exponential tilting.

Botev (2017), The normal law under linear restrictions, doi:10.1111/rssb.12162.

With X = L Z for a Cholesky factor L and independent standard normals Z, the event X_k > u_k reads

    Z_k > lower_k - pull[k, :k] @ Z[:k],    where lower = u / diag(L), and pull is L / diag(L) below its diagonal.

So each Z_k can be drawn in turn above its limit, and every sample lies in the event. `sequential.py` draws them from
the standard normal. Deep in the tail that gives very uneven weights, since an early Z that only just passes leaves the
later ones little chance. Here Z_k comes from a normal of mean shift_k instead, and a sample's weight is the product of

    P(that shifted normal passes its limit) × exp(shift_k² / 2 - shift_k × Z_k).

The second factor is the ratio of the two densities, so the mean weight is the wanted probability for any shifts.
Botev's are those that make the largest possible weight least. The samples are fixed Sobol points.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import root
from scipy.special import erfcx, log_ndtr, ndtri_exp
from scipy.stats import qmc

from raindiv.models.normal.tail import order_by_value
from raindiv.quantities.arrays import Floats

_LOG2_POINTS = 13  # 8,192 samples, for an error under 0.2 % in up to eight dimensions
_SOLVED_GRADIENT = 1e-4  # a saddle point need not be exact, since it only evens the weights out


class _Limits(NamedTuple):
    """The event, as the module's docstring writes it, with the variables in the order of drawing."""

    lower: Floats  # (variables,)
    pull: Floats  # (variables, variables), zero on and above the diagonal
    usual_z: Floats  # (variables,): the mean of each Z above its limit, with those before it at theirs


def tilted_tail(thresholds: Floats, correlation: Floats) -> Floats:
    """P(X_i > u_i for all i), for each row of finite `thresholds` and its positive definite `correlation`."""
    return np.array([_mean_weight(_limits(u, matrix)) for u, matrix in zip(thresholds, correlation, strict=True)])


def _mean_weight(limits: _Limits) -> float:
    """The estimate. It is worked out in logarithms, since a factor may be too small for a float."""
    lower, pull, _ = limits
    shift = _best_shifts(limits)
    last = len(lower) - 1  # nothing depends on the last Z, so it is not drawn
    log_uniform = _log_points(last)
    samples = log_uniform.shape[1]
    z = np.zeros((len(lower), samples))
    log_weight = np.zeros(samples)
    for k in range(len(lower)):
        log_passing = log_ndtr(shift[k] + pull[k, :k] @ z[:k] - lower[k])
        log_weight += log_passing
        if k < last:
            z[k] = shift[k] - ndtri_exp(log_uniform[k] + log_passing)  # at a uniform share of the tail that passes
            log_weight += shift[k] * (shift[k] / 2 - z[k])
    return float(np.exp(log_weight).mean())


@cache
def _log_points(dimensions: int) -> Floats:
    """The logarithms of evenly spread points between 0 and 1: (dimensions, samples)."""
    points = qmc.Sobol(dimensions, rng=np.random.default_rng(0)).random_base2(_LOG2_POINTS)
    return np.ascontiguousarray(np.log(np.clip(points.T, 1e-12, 1 - 1e-12)))


def _mean_above(limit: Floats) -> Floats:
    """The mean of a standard normal, given that it exceeds `limit`: its density there over its tail."""
    return np.asarray(np.sqrt(2 / np.pi) / erfcx(np.maximum(limit, -30) / np.sqrt(2)))


def _limits(u: Floats, correlation: Floats) -> _Limits:
    """Build the Cholesky factor a column at a time, always taking next the variable that is least likely to pass.

    That order lowers the scatter: Gibson, Glasbey and Elston (1994), Monte Carlo evaluation of multivariate normal
    integrals and sensitivity to variate ordering.
    """
    waiting = order_by_value(u, correlation).tolist()
    order = []
    factor = np.zeros_like(correlation)  # a row for each variable as given, and a column for each step
    usual_z = np.zeros(len(u))
    for k in range(len(u)):
        # What is left of each waiting variable's spread, and the limit of its Z, given those that were taken.
        spread = np.sqrt(np.maximum(1 - (factor[waiting] ** 2).sum(axis=1), 1e-14))
        limits = (u[waiting] - factor[waiting] @ usual_z) / spread
        tightest = int(np.round(limits, 9).argmax())
        taken = waiting.pop(tightest)
        order.append(taken)
        factor[waiting, k] = (correlation[waiting, taken] - factor[waiting] @ factor[taken]) / spread[tightest]
        factor[taken, k] = spread[tightest]
        usual_z[k] = _mean_above(limits[tightest])
    factor = factor[order]
    diagonal = np.diag(factor)
    return _Limits(u[order] / diagonal, np.tril(factor / diagonal[:, None], -1), usual_z)


def _best_shifts(limits: _Limits) -> Floats:
    """The saddle point of Botev's psi(z, shift), the log weight of a sample z: highest over z, lowest over the shifts.

    The last variable is not drawn, so it has no z, and its shift is zero.
    """
    drawn = len(limits.lower) - 1
    pull = limits.pull[:, :drawn]

    def gradient_and_hessian(point: Floats) -> tuple[Floats, Floats]:
        """Of psi. The point is z followed by the shifts."""
        z = point[:drawn]
        shift = np.append(point[drawn:], 0.0)
        limit = limits.lower - pull @ z - shift
        mean = _mean_above(limit)  # minus the derivative of the log tail at the limit
        curvature = np.clip(mean * (limit - mean), -1, 0)  # the second derivative of that log tail

        by_z = pull.T @ mean - shift[:drawn]
        by_shift = shift[:drawn] - z + mean[:drawn]
        by_z_twice = pull.T @ (curvature[:, None] * pull)
        by_both = (curvature[:, None] * pull)[:drawn] - np.eye(drawn)
        by_shift_twice = np.diag(1 + curvature[:drawn])
        return np.concatenate((by_z, by_shift)), np.block([[by_z_twice, by_both.T], [by_both, by_shift_twice]])

    start = np.concatenate((limits.usual_z[:drawn], np.zeros(drawn)))
    for method in ("hybr", "lm"):  # Powell's hybrid method, and Levenberg-Marquardt where that fails
        solution = root(gradient_and_hessian, start, jac=True, method=method)
        if np.abs(solution.fun).max() < _SOLVED_GRADIENT:
            return np.append(solution.x[drawn:], 0.0)
    return np.zeros(drawn + 1)  # any shift leaves the estimate unbiased
