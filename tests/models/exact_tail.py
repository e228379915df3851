"""Slow, independent values of the normal upper tail, and random cases to try them on."""

import warnings
from itertools import pairwise

import numpy as np
from scipy.integrate import IntegrationWarning, quad
from scipy.special import ndtr


def integral(function, edges):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IntegrationWarning)
        return sum(quad(function, a, b, epsabs=0, epsrel=1e-10, limit=200)[0] for a, b in pairwise(edges))


def around(turns, widths, low, high):
    """Edges that close in on each place where an integrand turns."""
    points = [turn + k * width for turn, width in zip(turns, widths, strict=True) for k in (-6, 0, 6)]
    return np.unique(np.clip([low, high, *points], low, high))


def nested_tail(u, matrix):
    """Adaptive quadrature over one variable after another."""
    if len(u) == 1:
        return ndtr(-u[0])
    pull = matrix[0, 1:]
    spread = np.sqrt(1 - pull**2)
    given = (matrix[1:, 1:] - np.outer(pull, pull)) / np.outer(spread, spread)
    edges = around(u[1:] / pull, spread / np.abs(pull), max(u[0], -12), max(u[0], 0) + 12)
    if len(u) == 2:
        a, b = float(u[1] / spread[0]), float(pull[0] / spread[0])
        return integral(lambda x: np.exp(-x * x / 2) * ndtr(b * x - a), edges) / np.sqrt(2 * np.pi)
    inner = lambda x: np.exp(-x * x / 2) * nested_tail((u[1:] - pull * x) / spread, given)  # noqa: E731
    return integral(inner, edges) / np.sqrt(2 * np.pi)


def clustered_case(rng, size):
    """Links in clusters (sites), with a factor common to all and one for each cluster.

    Its tail is a double integral for any size. Returns the thresholds, the matrix and that tail.
    """
    cluster = rng.integers(0, rng.integers(1, size + 1), size)
    own = np.sqrt(10 ** rng.uniform(-4, -0.1, size))
    angle = rng.uniform(0.02, 1.5, size)[cluster]
    common, local = np.sqrt(1 - own**2) * np.cos(angle), np.sqrt(1 - own**2) * np.sin(angle)
    matrix = np.outer(common, common) + np.outer(local, local) * (cluster[:, None] == cluster) + np.diag(own**2)
    u = rng.uniform(0, 5.5) + rng.normal(0, rng.choice([0.01, 0.3]), size)
    z = np.linspace(-9, 11, 2001)
    w = np.linspace(-9, 11, 40_001)
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    for members in (cluster == c for c in np.unique(cluster)):
        # A cluster's links all follow one normal, w = cos z + sin y: integrate over w given z.
        passing = ndtr((np.sqrt(1 - own[members, None] ** 2) * w - u[members, None]) / own[members, None]).prod(axis=0)
        cos, sin = np.cos(angle[members][0]), np.sin(angle[members][0])
        coarse, passing = w[:-1].reshape(-1, 10).mean(axis=1), passing[:-1].reshape(-1, 10).mean(axis=1)
        density = density * (np.exp(-(((coarse - cos * z[:, None]) / sin) ** 2) / 2) @ passing) * 0.005
        density /= sin * np.sqrt(2 * np.pi)
    return u, matrix, density.sum() * 0.01


def random_case(rng, size, signed=False):
    """Thresholds and a matrix with correlations up to 0.9999, often nearly singular."""
    while True:
        vectors = rng.normal(size=(size, size)) * 10 ** rng.uniform(-2.3, 0.5, (size, 1))
        vectors[:, 0] += rng.choice([-1, 1], size) if signed else 1
        vectors = vectors if signed else np.abs(vectors)
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        matrix = vectors @ vectors.T
        np.fill_diagonal(matrix, 1)
        if np.abs(matrix[np.triu_indices(size, 1)]).max() <= 0.9999:
            centre = rng.uniform(-2, 2.5) if signed else rng.uniform(-1, 7)
            return centre + rng.normal(0, rng.choice([0.003, 0.1, 1]), size), matrix
