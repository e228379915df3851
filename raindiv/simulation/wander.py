"""Noise for what drifts in an instrument, or in the strength of a spell of rain."""

import numpy as np
from scipy.signal import lfilter

from raindiv.quantities.arrays import Floats


class Wander:
    """Gaussian noise of unit variance that forgets in `memory` steps, and is smooth over `smoothing` steps."""

    def __init__(self, rng: np.random.Generator, rows: int, memory: float, smoothing: float = 1e-9) -> None:
        a, b = np.exp(-1 / memory), np.exp(-1 / smoothing)
        self._rng, self._rows = rng, rows
        self._filter = [np.sqrt((1 - a * a) * (1 - b * b) * (1 - a * b) / (1 + a * b))], [1, -(a + b), a * b]
        self._state = np.zeros((rows, 2))
        self.take(int(5 * memory) + 1)

    def take(self, steps: int) -> Floats:
        noise = self._rng.standard_normal((self._rows, steps))
        values, self._state = lfilter(*self._filter, noise, zi=self._state)
        self.last = values[:, -1:]
        return np.asarray(values)
