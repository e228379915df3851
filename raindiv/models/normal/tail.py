"""The probability that correlated standard normals all exceed their thresholds.

Outages live deep in the tail, where the usual routines keep only an absolute error. Up to three dimensions this uses
the identity of Plackett (1954), doi:10.1093/biomet/41.3-4.351, for how the tail P changes with one correlation:

    dP/dr_ij = the density of the pair (X_i, X_j) at (u_i, u_j) × P(any third exceeds, given the pair there).

With no correlation, P is the product of the single tails. The correlations are scaled by t, and the identity is
integrated from t = 0 to t = 1. With positive correlations every term is positive, so the relative error stays small.
Negative ones can make the terms cancel, and then `_by_conditioning` takes over. More dimensions go to `tilting.py`.
"""

from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from raindiv.quantities.arrays import Floats, Ints

MIN_EIGENVALUE = 1e-10  # a correlation matrix with a smaller one is mended, since the methods divide by it
FAR = 37.0  # standard deviations: the normal tail underflows beyond this, so it stands for "never", and -FAR "always"
_ROUNDING = 1e-8  # an eigenvalue further under zero than this is the caller's mistake
_MOST_EXACT = 3  # dimensions, in which Plackett's identity is a single integral
_CANCELLED = 0.02  # a sum under this share of its terms' sizes has lost too much of its precision

# The panels of the integral over t end ever nearer to 1: the first so far short of it, and each next by this factor.
_FIRST_GAP = 0.4
_GAP_FACTOR = 0.3
_EARLY_EDGE = 0.3  # one more, which halves the long stretch before those
_NODES_A_PANEL = 10  # with which `benchmarks/prediction.py` finds a relative error under 1e-10
_SPARE_PANELS = 2  # beyond those that the correlation matrix calls for
_FINEST_PANELS = 14  # where it calls for none in particular: the last is then under 1e-7 wide


def upper_tail(thresholds: ArrayLike, correlation: ArrayLike) -> Floats:
    """P(X_i > u_i for all i), for each row of `thresholds`. Deterministic; a row with a NaN gives NaN.

    `correlation` is one matrix, or one for each row. It must be positive semi-definite: see `mend_correlation`.

    >>> upper_tail([[0.0, 0.0]], [[1, 0.5], [0.5, 1]]).round(12).tolist()
    [0.333333333333]
    """
    matrix = np.atleast_2d(np.asarray(correlation, dtype=float))
    size = matrix.shape[-1]
    given = np.asarray(thresholds, dtype=float).reshape(-1, size)
    smallest = float(np.linalg.eigvalsh(matrix).min(initial=1))
    if smallest < -_ROUNDING:
        raise ValueError("the correlation matrix is not positive semi-definite")
    if smallest < MIN_EIGENVALUE:
        matrix, _ = mend_correlation(matrix)
        smallest = MIN_EIGENVALUE
    u = np.clip(np.nan_to_num(given, nan=0.0), -FAR, FAR)
    matrix = matrix.reshape(-1, size, size)
    if size == 1:
        tail = ndtr(-u[:, 0])
    elif size <= _MOST_EXACT:
        tail = _plackett(u, matrix, smallest)
    else:
        tail = _sampled(u, matrix, smallest)
    tail = np.clip(tail, 0, ndtr(-u.max(axis=1)))  # all together are no likelier than the rarest alone
    tail = np.where((u >= FAR).any(axis=1), 0.0, tail)
    return np.where(np.isnan(given).any(axis=1), np.nan, tail)


def order_by_value(u: Floats, correlation: Floats) -> Ints:
    """The variables by threshold, and then by summed correlation.

    A sampler that starts from this order gives the same result however the links were listed.
    """
    return np.lexsort((np.round(correlation.sum(axis=1), 9), np.round(u, 9)))


def mend_correlation(matrix: Floats) -> tuple[Floats, float]:
    """A valid correlation matrix near the given one (or near each of several), and the largest change that it took.

    Entries are cut to ±1 and eigenvalues raised to just above zero; then the diagonal is scaled back to one.
    """
    mended = np.clip(matrix, -1, 1)
    values, vectors = np.linalg.eigh(mended)
    wrong = values[..., 0] < MIN_EIGENVALUE
    if wrong.any():
        raised = (vectors * np.maximum(values, 2 * MIN_EIGENVALUE)[..., None, :]) @ vectors.swapaxes(-1, -2)
        scale = np.sqrt(np.diagonal(raised, axis1=-2, axis2=-1))
        mended = np.where(wrong[..., None, None], raised / (scale[..., None] * scale[..., None, :]), mended)
    return mended, float(np.abs(mended - matrix).max(initial=0))


def _sampled(u: Floats, matrix: Floats, smallest_eigenvalue: float) -> Floats:
    """The tail by tilted sampling, which may not pass what any three of its members allow exactly."""
    from raindiv.models.normal.tilting import tilted_tail

    rows, size = u.shape
    triples = (list(triple) for triple in combinations(range(size), _MOST_EXACT))
    bounds = [_plackett(u[:, triple], matrix[:, triple][:, :, triple], smallest_eigenvalue) for triple in triples]
    sampled = tilted_tail(u, np.broadcast_to(matrix, (rows, size, size)))
    return np.asarray(np.min([sampled, *bounds], axis=0))


@cache
def _path_nodes(panels: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [0, 1], in panels that shrink toward 1, where the integrand may be sharp."""
    edges = np.concatenate(([0.0, _EARLY_EDGE], 1 - _FIRST_GAP * _GAP_FACTOR ** np.arange(panels), [1.0]))
    nodes, weights = np.polynomial.legendre.leggauss(_NODES_A_PANEL)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def _plackett(u: Floats, matrix: Floats, smallest_eigenvalue: float) -> Floats:
    """The module's integral. `u` is (rows, 2 or 3), and there is one matrix, or one for each row."""
    # Near t = 1 the integrand changes within about the smallest eigenvalue, so the panels shrink to under that.
    shrinkings = np.log(min(smallest_eigenvalue, _FIRST_GAP) / _FIRST_GAP) / np.log(_GAP_FACTOR)
    t, weights = _path_nodes(_SPARE_PANELS + int(np.ceil(shrinkings)))
    total = ndtr(-u).prod(axis=1)  # at t = 0
    gross = total.copy()  # the same sum, without the terms' signs
    for i, j in combinations(range(u.shape[1]), 2):
        r = t * matrix[:, i, j, None]  # (rows, nodes), as is `term`
        # The sum and the difference of the pair are independent, and keep their precision as r nears 1.
        mean = (u[:, i, None] + u[:, j, None]) / 2
        gap = (u[:, i, None] - u[:, j, None]) / 2
        term = np.exp(-(mean**2) / (1 + r) - gap**2 / (1 - r))  # the pair's density, times 2 pi sqrt(1 - r²)
        if u.shape[1] == 3:
            k = 3 - i - j  # the third of 0, 1 and 2
            with_sum = t * (matrix[:, i, k, None] + matrix[:, j, k, None])  # its covariance with X_i + X_j
            with_difference = t * (matrix[:, i, k, None] - matrix[:, j, k, None])
            third_mean = mean * (with_sum / (1 + r)) + gap * (with_difference / (1 - r))
            third_variance = 1 - with_sum**2 / (2 + 2 * r) - with_difference**2 / (2 - 2 * r)
            term *= ndtr((third_mean - u[:, k, None]) / np.sqrt(np.maximum(third_variance, 1e-30)))
        integral = (term / np.sqrt((1 - r) * (1 + r))) @ weights
        part = matrix[:, i, j] * integral / (2 * np.pi)  # since dr = r_ij dt
        total += part
        gross += np.abs(part)
    for row in np.flatnonzero(total < _CANCELLED * gross):
        total[row] = _by_conditioning(u[row], matrix[row if len(matrix) > 1 else 0])
    return np.asarray(total)


def _by_conditioning(u: Floats, matrix: Floats) -> float:
    """The slow way, for negative correlations under which Plackett's terms cancel.

    The variable with the highest threshold takes each value x above it. The integral is over its density at x, times
    the tail of the other one or two, given x.
    """
    from scipy.integrate import tanhsinh

    first = int(u.argmax())
    rest = [i for i in range(len(u)) if i != first]
    # Given x, the others have the means pull × x, these spreads, and this correlation.
    pull = matrix[first, rest]
    spread = np.sqrt(1 - pull**2)
    correlation = (matrix[np.ix_(rest, rest)] - np.outer(pull, pull)) / np.outer(spread, spread)

    def integrand(x: Floats) -> Floats:
        limits = (u[rest] - x.reshape(-1, 1) * pull) / spread
        tail = ndtr(-limits[:, 0]) if len(rest) == 1 else _pair_tail(limits, float(correlation[0, 1]))
        return np.asarray(np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi) * tail.reshape(x.shape))

    # Each limit is a - b x. The integrand turns sharply where one is zero, or where the two are opposite or equal.
    a, b = u[rest] / spread, pull / spread
    with np.errstate(divide="ignore", invalid="ignore"):
        turns = np.array([*(a / b), a.sum() / b.sum(), (a[0] - a[-1]) / (b[0] - b[-1])])
    top = max(u[first], 0) + 9  # the density has fallen by a factor of 1e17 there
    edges = np.unique(np.clip([u[first], top, *turns[np.isfinite(turns)]], u[first], top))
    pieces = tanhsinh(integrand, edges[:-1], edges[1:], rtol=1e-10, minlevel=4, maxlevel=7)
    return float(np.nansum(pieces.integral))


def _pair_tail(u: Floats, r: float) -> Floats:
    """A pair's tail as a sum of positive terms for either sign of r. `u` is (rows, 2).

    For a negative r, Plackett's identity is integrated upward from a correlation of -1, where X_2 = -X_1. The variable
    is the angle with correlation = -cos(angle), which takes the root out of the density.
    """
    if r >= 0:
        return upper_tail(u, [[1, min(r, 1)], [min(r, 1), 1]])
    at_minus_one = np.maximum(ndtr(-u.max(axis=1)) - ndtr(u.min(axis=1)), 0)  # P(u_1 < X < -u_2)
    t, weights = _path_nodes(_FINEST_PANELS)
    last_angle = np.arccos(min(-r, 1 - 1e-16))
    angle = last_angle / 2 * np.concatenate((1 - t, 1 + t))  # from the middle outward, so that both ends are fine
    mean = u.sum(axis=1, keepdims=True) / 2
    gap = (u[:, :1] - u[:, 1:]) / 2
    term = np.exp(-(mean**2) / (2 * np.sin(angle / 2) ** 2) - gap**2 / (1 + np.cos(angle)))
    # The density's own factor is 1 / (2 pi), and each half of the path is `last_angle` / 2 long.
    return np.asarray(at_minus_one + term @ np.tile(weights, 2) * last_angle / (4 * np.pi))
