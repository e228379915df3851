"""Noise for what drifts in an instrument, or in the strength of a spell of rain."""

import numpy as np
from scipy.signal import lfilter

from raindiv.quantities.arrays import Floats


class Wander:
    """Gaussian noise of unit variance that forgets in `memory` steps, and is smooth over `smoothing` steps."""

    def __init__(self, rng: np.random.Generator, rows: int, memory: float, smoothing: float = 1e-9) -> None:
        # Two first-order filters in a row, with poles a and b. The gain brings the variance back to 1.
        a, b = np.exp(-1 / memory), np.exp(-1 / smoothing)
        self._gain = np.sqrt((1 - a * a) * (1 - b * b) * (1 - a * b) / (1 + a * b))
        self._feedback = [1, -(a + b), a * b]
        self._rng = rng
        self._rows = rows
        self._state = np.zeros((rows, 2))
        self.take(int(5 * memory) + 1)  # until it has forgotten that it began at zero

    def take(self, steps: int) -> Floats:
        """The next values, by row and step. `last` keeps the final column."""
        noise = self._rng.standard_normal((self._rows, steps))
        values, self._state = lfilter([self._gain], self._feedback, noise, zi=self._state)
        self.last = values[:, -1:]
        return np.asarray(values)
