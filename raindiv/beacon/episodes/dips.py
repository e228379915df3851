"""Fades with a shape that rain seldom has: brief ones at a fixed time of day, square ones, and long smooth ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from raindiv.arrays import DAY_S, Bools, Floats, quantile, runs
from raindiv.beacon.episodes.evidence import Track

FADED_DB = 1.0  # clear of scintillation, and of errors in the clear-sky level
_LEAST_BUMP_DB = 0.5
_OVER_NOISE, _NOISE_MINUTES = 5, 5  # a bump stands this many times over the usual change in so many minutes
_PEAK_WITHIN_S = 300  # of the expected time: a slow sample, a loose clock and the orbit's own wander
_SHOULDERS_S = (600, 900)  # from the peak. The sun has left even a small dish's beam by then
_LEAST_SQUARE_DB, _LEAST_SQUARE_S = 4.0, 300
_AT_BOTTOM = 0.75  # of the bottom's depth
_MOST_IN_WALLS = 0.3  # of a square dip's time. A shower spends over half on its way down and up
_LEAST_SMOOTH_S = 3600


@dataclass(frozen=True)
class Dip:
    start_s: int
    stop_s: int
    depth_db: float
    at_transit: bool = False  # it peaks when the sun is behind the satellite
    in_fade: bool = False  # it sits on a wider fade
    other_days: int = 0  # with such a dip at the same time
    wall_s: float = np.inf  # a square dip's way down or up, whichever is longer


def brief_dips(depth: Track, start_s: int, stop_s: int, transits_s: Sequence[int]) -> Iterator[Dip]:
    """Those at the sun's transits, and others that recur. `depth` is by the minute."""
    peaks_s = dict.fromkeys(transits_s, True)
    span = depth.between(start_s, stop_s)
    moves_db = np.abs(span[_NOISE_MINUTES:] - span[:-_NOISE_MINUTES])
    least_db = max(_LEAST_BUMP_DB, _OVER_NOISE * quantile(np.append(moves_db[~np.isnan(moves_db)], 0), 0.5))
    for first, stop in zip(*runs(span > least_db), strict=True):
        at_s = start_s + 60 * round(np.average(np.arange(first, stop), weights=span[first:stop]))
        if 60 * (stop - first) <= 2 * _SHOULDERS_S[0] and all(abs(at_s - other) > _SHOULDERS_S[1] for other in peaks_s):
            peaks_s[at_s] = False
    for at_s, at_transit in peaks_s.items():
        height_db, base_db = _bump(depth, at_s)
        if not height_db >= least_db:
            continue
        others = [_bump(depth, at_s + shift * DAY_S) for shift in (-3, -2, -1, 1, 2, 3)]
        days = sum(height >= max(FADED_DB, least_db) and base < FADED_DB for height, base in others)
        if at_transit or days:
            yield Dip(at_s - _SHOULDERS_S[0], at_s + _SHOULDERS_S[0], height_db, at_transit, base_db >= FADED_DB, days)


def _bump(depth: Track, at_s: int) -> tuple[float, float]:
    """How far the depth near a moment stands above the deeper of its shoulders, and that shoulder's depth."""
    peak_db = float(np.fmax.reduce(depth.between(at_s - _PEAK_WITHIN_S, at_s + _PEAK_WITHIN_S), initial=-np.inf))
    if peak_db < _LEAST_BUMP_DB:
        return 0.0, 0.0
    near, far = _SHOULDERS_S
    base_db = float(np.fmax(depth.typical(at_s - far, at_s - near), depth.typical(at_s + near, at_s + far)))
    return peak_db - base_db, base_db


def square_dips(depth: Track, start_s: int, stop_s: int) -> Iterator[Dip]:
    """Deep ones that touch a span, with steep walls and a level bottom. `depth` is by the minute."""
    if not (depth.between(start_s, stop_s) >= _LEAST_SQUARE_DB).any():
        return
    known = np.flatnonzero(~np.isnan(depth.values))
    values, times_s = depth.values[known], depth.start_s + 60 * known
    for first, stop in zip(*runs(values >= FADED_DB), strict=True):
        dip_db, begin_s, end_s = values[first:stop], int(times_s[first]), int(times_s[stop - 1]) + 60
        if 60 * len(dip_db) < _LEAST_SQUARE_S or end_s <= start_s or begin_s >= stop_s:
            continue
        bottom_db = quantile(dip_db, 0.75)
        down = np.flatnonzero(dip_db >= _AT_BOTTOM * bottom_db)
        walls = (int(down[0]), len(dip_db) - 1 - int(down[-1]))
        # A bottom of noise is ragged from minute to minute, but its parts have one depth.
        parts_db = [quantile(part, 0.5) for part in np.array_split(dip_db[down[0] : down[-1] + 1], 6) if len(part)]
        level = np.ptp(parts_db) <= 1 + (1 - _AT_BOTTOM) * bottom_db
        if bottom_db >= _LEAST_SQUARE_DB and sum(walls) <= _MOST_IN_WALLS * len(dip_db) and level:
            yield Dip(begin_s - 60, end_s + 60, bottom_db, wall_s=60 * max(walls))


def smooth_dips(depth: Track, quiet: Bools, wet: Bools) -> Iterator[Dip]:
    """Long ones outside the gauge's rain, mostly too smooth for rain. All three are in 10-minute bins."""
    values: Floats = depth.values
    for first, stop in zip(*runs((values >= FADED_DB) & ~wet), strict=True):
        if (stop - first) * depth.step_s >= _LEAST_SMOOTH_S and quiet[first:stop].mean() >= 0.5:
            begin_s, end_s = (depth.start_s + depth.step_s * int(at) for at in (first, stop))
            yield Dip(begin_s, end_s, quantile(values[first:stop], 0.5))
