"""Smooth Gaussian noise of one time scale, drawn piece by piece."""

import numpy as np
from numpy.typing import ArrayLike

from raindiv.quantities.arrays import Floats

_WIDTH = 0.8  # the bells' standard deviation, in knots: with so wide a one, no knot shows in the sum
_TAPS = 6  # knots that reach a sample


def memory(knot_spacing: ArrayLike) -> Floats:
    """T in the noise's autocorrelation exp(-(lag / T)²), in the unit of the spacing."""
    return 2 * _WIDTH * np.asarray(knot_spacing, dtype=float)


class SmoothNoise:
    """A sum of bells with random heights, which stand on evenly spaced knots. Its cost falls with their spacing.

    The rows have the covariance `mixing @ mixing.T`. The series does not depend on the pieces that it is taken in.
    """

    def __init__(self, rng: np.random.Generator, mixing: Floats, samples_a_knot: int) -> None:
        self._rng = rng
        self._mixing = mixing.astype(np.float32)
        self._samples_a_knot = samples_a_knot
        # (taps, samples): how many knots lie between each sample of one spacing and each of the knots that reach it.
        from_knot = _TAPS / 2 - 1 + (np.arange(samples_a_knot) + 0.5) / samples_a_knot - np.arange(_TAPS)[:, None]
        bells = np.exp(-((from_knot / _WIDTH) ** 2) / 2)
        self._bells = (bells / np.linalg.norm(bells, axis=0)).astype(np.float32)  # so every sample has variance one
        self._held = self._heights(_TAPS - 1)  # the last knots, which reach into the next piece

    def _heights(self, knots: int) -> Floats:
        return np.asarray(np.dot(self._mixing, self._rng.standard_normal((knots, self._mixing.shape[1]), np.float32).T))

    def take(self, samples: int) -> Floats:
        """By row and sample. Their number is that of some whole knots."""
        if not samples:
            return np.zeros((len(self._mixing), 0), dtype=np.float32)
        knots = samples // self._samples_a_knot
        heights = np.hstack((self._held, self._heights(knots)))
        self._held = heights[:, 1 - _TAPS :]
        reaching = np.stack([heights[:, tap : tap + knots] for tap in range(_TAPS)]).reshape(_TAPS, -1)
        return np.asarray(reaching.T @ self._bells).reshape(len(heights), samples)


def square_root(covariance: Floats) -> Floats:
    """The symmetric one, also of a singular matrix. Eigenvalues under zero count as zero."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)
