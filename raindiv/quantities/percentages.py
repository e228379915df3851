"""The standard time percentages of ITU-R propagation statistics."""

import numpy as np

STANDARD_PERCENTS = np.array(
    [5, 3, 2, 1, 0.5, 0.3, 0.2, 0.1, 0.05, 0.03, 0.02, 0.01, 0.005, 0.003, 0.002, 0.001], dtype=float
)

# A level is reported only if this many samples reach it.
MIN_SAMPLES = 5

MINUTES_A_YEAR = 365.25 * 24 * 60
