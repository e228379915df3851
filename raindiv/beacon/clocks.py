"""Whether two instruments keep the same time, judged by when they see the same rain."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from raindiv.beacon.outline import BLOCK_S
from raindiv.quantities.arrays import Bools, Floats, Ints, widen

_SLOWEST_WIND_KM_S, _USUAL_WIND_KM_S = 0.005, 0.015

# Two links at one site, on one day.
_LONGEST_LAG_S = 4 * 3600
_LEAST_FADE_CENTI_DB = 300  # that each must reach
_SAME_DAY = 0.8  # correlation
_FFT_BLOCKS = 2**14  # over a day and the longest lag, so that the correlation does not wrap round

# Any two instruments, over the whole record.
_LONGEST_OFFSET_S = 14 * 3600  # of any time zone
_EVENT_S = 8 * 3600
_MOST_EVENTS = 24
_LEAST_EVENT = 0.3  # of the largest, in the square roots that are compared
_SAME_EVENT = 0.75  # correlation
_AGREE_S = 300  # lags that are so close, and a step more, are one offset


def lag_s(first_centi_db: Ints, second_centi_db: Ints) -> int | None:
    """How much later one day's fades come on the second link; None unless both saw clearly the same ones.

    It is the peak of their cross-correlation, in blocks.
    """
    if min(first_centi_db.max(), second_centi_db.max()) < _LEAST_FADE_CENTI_DB:
        return None
    first, second = _centred_blocks(first_centi_db), _centred_blocks(second_centi_db)
    reach = _LONGEST_LAG_S // BLOCK_S
    cross_spectrum = np.fft.rfft(second, _FFT_BLOCKS) * np.fft.rfft(first, _FFT_BLOCKS).conj()
    by_lag: Floats = np.fft.irfft(cross_spectrum, _FFT_BLOCKS)
    likeness = np.roll(by_lag, reach)[: 2 * reach + 1]  # from -reach to +reach
    if likeness.max() <= _SAME_DAY * np.sqrt((first @ first) * (second @ second)):
        return None
    return (int(likeness.argmax()) - reach) * BLOCK_S


def _centred_blocks(centi_db: Ints) -> Floats:
    """Each block's mean fade, less the day's. A missing second counts as no fade."""
    blocks: Floats = np.maximum(centi_db, 0).reshape(-1, BLOCK_S).mean(axis=1)
    return np.asarray(blocks - blocks.mean())


def plausible_lag_s(tracks_apart_km: float, step_s: float) -> float:
    """The longest usual lag with true clocks: rain needs time to blow from one path to the other."""
    return 1.5 * BLOCK_S + step_s + tracks_apart_km / _SLOWEST_WIND_KM_S


def event_lags_s(first: Floats, second: Floats, step_s: int) -> list[tuple[int, float]]:
    """For the largest events of one series: their place in it, and how much later the other has the same shape.

    Both are rain or fades at one step, with NaN for missing. Events that the other does not clearly share are left out.
    """
    half = _EVENT_S // (2 * step_s)
    reach = _LONGEST_OFFSET_S // step_s
    first, second = (np.pad(np.sqrt(np.fmax(series, 0)), half + reach) for series in (first, second))
    left = first.copy()  # what no event has taken yet
    lags = []
    for _ in range(_MOST_EVENTS):
        peak = int(left.argmax())
        if left[peak] <= 0 or left[peak] < _LEAST_EVENT * first.max():
            break
        left[peak - 2 * half : peak + 2 * half] = 0
        event = first[peak - half : peak + half]
        shifted = sliding_window_view(second[peak - half - reach : peak + half + reach], len(event))
        event = event - event.mean()
        shifted = shifted - shifted.mean(axis=1, keepdims=True)
        # An event of the other's that is far smaller is no match, however like it is.
        sizes = np.linalg.norm(shifted, axis=1)
        sizes = np.maximum(sizes, 0.5 * sizes.max() + 1e-9)
        likeness = shifted @ event / (sizes * np.linalg.norm(event) + 1e-9)
        if likeness.max() >= _SAME_EVENT:
            lags.append((peak - half - reach, float(step_s * (int(likeness.argmax()) - reach))))
    return sorted(lags)


def steady_offset(lags_s: Floats, apart_km: float, step_s: float) -> Bools:
    """Which events show one offset that the wind does not explain: most of them, or three running.

    Rain takes its time from place to place, but seldom the same time twice, and seldom a whole number of hours.
    """
    agree_s = _AGREE_S + step_s
    best = np.zeros(len(lags_s), dtype=bool)
    for lag_s in np.unique(lags_s):
        alike = np.abs(lags_s - lag_s) <= agree_s
        usual_s = abs(np.median(lags_s[alike]))
        three_running = (~widen(~np.pad(alike, 1), 1)).any()  # some event is alike, and so are both its neighbours
        on_the_hour = abs(usual_s - 3600 * round(usual_s / 3600)) <= step_s / 2 and three_running
        enough = (alike.sum() >= 2 and alike.mean() > 0.5) or three_running
        wind_km_s = _USUAL_WIND_KM_S if on_the_hour else _SLOWEST_WIND_KM_S
        if enough and usual_s > agree_s + step_s + apart_km / wind_km_s and alike.sum() > best.sum():
            best = alike
    return best
