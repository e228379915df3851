"""The probability that correlated standard normals all exceed their thresholds.

Outages live deep in the tail, where the usual routines keep only an absolute error. Up to three dimensions this
integrates Plackett's identity along a path from independence to the wanted matrix. With correlations of one sign
every term is positive, so the relative error stays small. More dimensions go to `tilted_tail`.
"""

from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from raindiv.quantities.arrays import Floats

MIN_EIGENVALUE = 1e-10
FAR = 37.0  # the normal tail underflows beyond this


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
    if smallest < -1e-8:
        raise ValueError("the correlation matrix is not positive semi-definite")
    if smallest < MIN_EIGENVALUE:
        matrix, smallest = mend_correlation(matrix)[0], MIN_EIGENVALUE
    u, matrix = np.clip(np.nan_to_num(given, nan=0.0), -FAR, FAR), matrix.reshape(-1, size, size)
    if size == 1:
        tail = ndtr(-u[:, 0])
    elif size <= 3:
        tail = _plackett(u, matrix, smallest)
    else:
        from raindiv.models.normal.tilting import tilted_tail

        # The sampled value may not pass what any three of its members allow exactly.
        triples = (list(triple) for triple in combinations(range(size), 3))
        bounds = [_plackett(u[:, triple], matrix[:, triple][:, :, triple], smallest) for triple in triples]
        tail = np.min([tilted_tail(u, np.broadcast_to(matrix, (len(u), size, size))), *bounds], axis=0)
    tail = np.clip(tail, 0, ndtr(-u.max(axis=1)))
    return np.where(np.isnan(given).any(axis=1), np.nan, np.where((u >= FAR).any(axis=1), 0.0, tail))


def mend_correlation(matrix: Floats) -> tuple[Floats, float]:
    """A valid correlation matrix near the given one (or near each of several), and the largest change that it took.

    Entries are cut to ±1 and eigenvalues raised to just above zero; then the diagonal is scaled back to one.
    """
    mended = np.clip(matrix, -1, 1)
    values, vectors = np.linalg.eigh(mended)
    if (wrong := values[..., 0] < MIN_EIGENVALUE).any():
        raised = (vectors * np.maximum(values, 2 * MIN_EIGENVALUE)[..., None, :]) @ vectors.swapaxes(-1, -2)
        scale = np.sqrt(np.diagonal(raised, axis1=-2, axis2=-1))
        mended = np.where(wrong[..., None, None], raised / (scale[..., None] * scale[..., None, :]), mended)
    return mended, float(np.abs(mended - matrix).max(initial=0))


@cache
def _path_nodes(panels: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes on [0, 1], in panels that shrink toward 1, where a near-singular integrand turns sharp."""
    edges = np.concatenate(([0.0, 0.3], 1 - 0.4 * 0.3 ** np.arange(panels), [1.0]))
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def _plackett(u: Floats, matrix: Floats, smallest_eigenvalue: float) -> Floats:
    """dP/dr_ij is the pair's density at (u_i, u_j), times the third's tail given the pair (Plackett 1954)."""
    t, weights = _path_nodes(2 + int(np.ceil(np.log(min(smallest_eigenvalue, 0.4) / 0.4) / np.log(0.3))))
    independent = ndtr(-u).prod(axis=1)
    total, gross = independent.copy(), independent.copy()
    for i, j in combinations(range(u.shape[1]), 2):
        r = t * matrix[:, i, j, None]
        # The sum and the difference of the pair are independent, and keep their precision as r nears 1.
        mean, gap = (u[:, i, None] + u[:, j, None]) / 2, (u[:, i, None] - u[:, j, None]) / 2
        term = np.exp(-(mean**2) / (1 + r) - gap**2 / (1 - r))
        if u.shape[1] == 3:
            k = 3 - i - j
            along, across = (t * (matrix[:, i, k, None] + sign * matrix[:, j, k, None]) for sign in (1, -1))
            spread = np.sqrt(np.maximum(1 - along**2 / (2 + 2 * r) - across**2 / (2 - 2 * r), 1e-30))
            term *= ndtr((mean * (along / (1 + r)) + gap * (across / (1 - r)) - u[:, k, None]) / spread)
        part = matrix[:, i, j] * ((term / np.sqrt((1 - r) * (1 + r))) @ weights) / (2 * np.pi)
        total += part
        gross += np.abs(part)
    for row in np.flatnonzero(total < 0.02 * gross):
        total[row] = _by_conditioning(u[row], matrix[row % len(matrix)])
    return np.asarray(total)


def _by_conditioning(u: Floats, matrix: Floats) -> float:
    """The slow way, for negative correlations under which Plackett's terms cancel: integrate out one variable."""
    from scipy.integrate import tanhsinh

    first = int(u.argmax())
    rest = [i for i in range(len(u)) if i != first]
    pull = matrix[first, rest]
    spread = np.sqrt(1 - pull**2)
    given = (matrix[np.ix_(rest, rest)] - np.outer(pull, pull)) / np.outer(spread, spread)

    def density(x: Floats) -> Floats:
        limits = (u[rest] - x.reshape(-1, 1) * pull) / spread
        tail = ndtr(-limits[:, 0]) if len(rest) == 1 else _pair_from_opposite(limits, float(given[0, 1]))
        return np.asarray(np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi) * tail.reshape(x.shape))

    # The integrand turns sharply where a conditional limit changes sign, or where the two limits meet.
    a, b = u[rest] / spread, pull / spread
    with np.errstate(divide="ignore", invalid="ignore"):
        turns = np.array([*(a / b), a.sum() / b.sum(), (a[0] - a[-1]) / (b[0] - b[-1])])
    top = max(u[first], 0) + 9
    edges = np.unique(np.clip([u[first], top, *turns[np.isfinite(turns)]], u[first], top))
    return float(np.nansum(tanhsinh(density, edges[:-1], edges[1:], rtol=1e-10, minlevel=4, maxlevel=7).integral))


def _pair_from_opposite(u: Floats, r: float) -> Floats:
    """A pair's tail as a sum of positive terms for either sign of r: from independence if r > 0, else from r = -1."""
    if r >= 0:
        return upper_tail(u, [[1, min(r, 1)], [min(r, 1), 1]])
    t, weights = _path_nodes(14)
    width = np.arccos(min(-r, 1 - 1e-16))
    angle = width / 2 * np.concatenate((1 - t, 1 + t))
    mean, gap = u.sum(axis=1, keepdims=True) / 2, (u[:, :1] - u[:, 1:]) / 2
    term = np.exp(-(mean**2) / (2 * np.sin(angle / 2) ** 2) - gap**2 / (1 + np.cos(angle)))
    opposite = np.maximum(ndtr(-u.max(axis=1)) - ndtr(u.min(axis=1)), 0)
    return np.asarray(opposite + term @ np.tile(weights, 2) * width / (4 * np.pi))
