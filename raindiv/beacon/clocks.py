"""Whether two links at one site keep the same time, judged by when they see the same rain."""

import numpy as np

from raindiv.arrays import Floats, Ints
from raindiv.beacon.outline import BLOCK_S

_LONGEST_LAG_S = 4 * 3600
_SLOWEST_WIND_KM_S = 0.005


def lag_s(first_centi_db: Ints, second_centi_db: Ints) -> int | None:
    """How much later one day's fades come on the second link; None unless both saw clearly the same ones."""
    if min(first_centi_db.max(), second_centi_db.max()) < 300:
        return None
    first, second = (np.maximum(day, 0).reshape(-1, BLOCK_S).mean(axis=1) for day in (first_centi_db, second_centi_db))
    first, second = first - first.mean(), second - second.mean()
    size, reach = 2**14, _LONGEST_LAG_S // BLOCK_S
    product: Floats = np.fft.irfft(np.fft.rfft(second, size) * np.fft.rfft(first, size).conj(), size)
    likeness = np.roll(product, reach)[: 2 * reach + 1]
    if likeness.max() <= 0.8 * np.sqrt((first @ first) * (second @ second)):
        return None
    return (int(likeness.argmax()) - reach) * BLOCK_S


def plausible_lag_s(tracks_apart_km: float, step_s: float) -> float:
    """The longest usual lag with true clocks: rain needs time to blow from one path to the other."""
    return 1.5 * BLOCK_S + step_s + tracks_apart_km / _SLOWEST_WIND_KM_S
