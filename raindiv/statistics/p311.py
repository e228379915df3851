"""The test variable of ITU-R P.311, which compares a prediction with a measurement at equal probability."""

from typing import NamedTuple

import numpy as np

from raindiv.quantities.arrays import Floats


class Score(NamedTuple):
    """The test variable's statistics, over so many time percentages."""

    levels: int
    mean: float
    std: float
    rms: float


def score(predicted_db: Floats, measured_db: Floats) -> Score | None:
    """V = ln(Ap/Am), times (Am/10)^0.2 below 10 dB, over the levels that have both. A positive mean overpredicts.

    >>> round(score(np.array([11.0, 22.0]), np.array([10.0, 20.0])).rms, 3)
    0.095
    """
    both = (predicted_db > 0) & (measured_db > 0)
    if not both.any():
        return None
    weight = np.minimum(measured_db[both] / 10, 1) ** 0.2
    v = np.log(predicted_db[both] / measured_db[both]) * weight
    return Score(len(v), float(v.mean()), float(v.std()), float(np.sqrt(np.mean(v**2))))
