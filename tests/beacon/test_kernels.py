"""The quick kernels of a day, beside the plain way."""

import numpy as np
from scipy.ndimage import minimum_filter1d

from raindiv.beacon.fingerprints import _running_minimum
from raindiv.beacon.grid import MISSING
from raindiv.statistics.exceedance import Series, histogram


def test_the_running_minimum_is_scipys():
    rng = np.random.default_rng(0)
    for length, size in rng.integers(0, 40, (200, 2)) + np.array([0, 1]):
        values = rng.integers(0, 2**31, length, dtype=np.uint32)
        assert np.array_equal(_running_minimum(values, size), minimum_filter1d(values, size))


def test_a_histogram_counts_each_second_once():
    rng = np.random.default_rng(0)
    for values in ([MISSING], [-5, -1], [MISSING, -32_767, -1, 0, 1, 7, 32_767]):
        centi_db = rng.choice(values, 500).astype(np.int16)
        beyond = (rng.random(500) < 0.2) & (centi_db != MISSING)
        exact, past_range = histogram(Series(centi_db, beyond))
        for counts, chosen in ((exact, (centi_db != MISSING) & ~beyond), (past_range, beyond)):
            assert np.repeat(np.arange(len(counts)), counts).tolist() == sorted(np.maximum(centi_db[chosen], 0))
