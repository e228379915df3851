"""Fades with a shape that rain seldom has: brief ones at a fixed time of day, square ones, and long unnatural ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from raindiv.beacon.bins import BIN_S, mean_of_rows
from raindiv.beacon.episodes.evidence import Track
from raindiv.quantities.arrays import DAY_S, Bools, Floats, quantile, runs, runs_with

FADED_DB = 1.0  # clear of scintillation, and of errors in the clear-sky level
_LEAST_BUMP_DB = 0.5
_OVER_NOISE, _NOISE_MINUTES = 5, 5  # a bump stands this many times over the usual change in so many minutes
_PEAK_WITHIN_S = 300  # of the expected time: a slow sample, a loose clock and the orbit's own wander
_SAME_TIME_S = 60  # from day to day. The sun and a timer keep to it, and afternoon showers do not
_SHOULDERS_S = (600, 900)  # from the peak. The sun has left even a small dish's beam by then
_ALONE_WITHIN_S, _OVER_SWING = 7200, 2  # a bump stands alone if it is so many times the level's swing around it
_LEAST_SQUARE_DB, _LEAST_SQUARE_S = 4.0, 300
_AT_BOTTOM = 0.75  # of the bottom's depth
_MOST_IN_WALLS = 0.3  # of a square dip's time. A shower spends over half on its way down and up
_LEAST_DEEP_DB = 3.0
_LEAST_LONG_S = 3600
# Of a long fade's depth. Steady rain bends by 10 % and more from bin to bin, and moves by under 10 % in a minute.
_GLASSY_BEND, _GUSTY_MOVE = 0.02, 0.2
_OVER_CLEAR_SKY = 3  # times the same figure in clear sky, which is the receiver's own noise

Texture = Literal["rainy", "glassy", "as calm as clear sky", "gusty"]


@dataclass(frozen=True)
class Dip:
    start_s: int
    stop_s: int
    depth_db: float
    at_transit: bool = False  # it peaks when the sun is behind the satellite
    in_fade: bool = False  # it sits on a wider fade
    alone: bool = False  # the hours around it have nothing like it
    other_days: int = 0  # with such a dip at the same time
    wall_s: float = np.inf  # a square dip's way down or up, whichever is longer
    texture: Texture = "rainy"  # of a long one
    part_of_s: tuple[int, int] | None = None  # the whole fade that a long calm one is the dry part of


class _Bump(NamedTuple):
    height_db: float = 0.0  # above the deeper of its shoulders
    base_db: float = 0.0  # that shoulder's depth
    middle_s: float = np.nan
    alone: bool = False


def brief_dips(depth: Track, start_s: int, stop_s: int, transits_s: Sequence[int], step_s: float) -> Iterator[Dip]:
    """Those at the sun's transits, and others that recur. `depth` is by the minute, and `step_s` the receiver's."""
    peaks_s = dict.fromkeys(transits_s, True)
    span = depth.between(start_s, stop_s)
    moves_db = np.abs(span[_NOISE_MINUTES:] - span[:-_NOISE_MINUTES])
    least_db = max(_LEAST_BUMP_DB, _OVER_NOISE * quantile(np.append(moves_db[~np.isnan(moves_db)], 0), 0.5))
    for first, stop in zip(*runs(span > least_db), strict=True):
        at_s = start_s + 60 * round(np.average(np.arange(first, stop), weights=span[first:stop]))
        if 60 * (stop - first) <= 2 * _SHOULDERS_S[0] and all(abs(at_s - other) > _SHOULDERS_S[1] for other in peaks_s):
            peaks_s[at_s] = False
    for at_s, at_transit in peaks_s.items():
        bump = _bump(depth, at_s)
        if not bump.height_db >= least_db:
            continue
        days = 0
        for shift_s in DAY_S * np.array([-3, -2, -1, 1, 2, 3]):
            other = _bump(depth, at_s + int(shift_s))
            on_time = abs(other.middle_s - shift_s - bump.middle_s) <= _SAME_TIME_S + step_s
            is_plain = other.alone and other.height_db >= max(FADED_DB, least_db) and other.base_db < FADED_DB
            days += bool(on_time and is_plain)
        if at_transit or days:
            span_s = at_s - _SHOULDERS_S[0], at_s + _SHOULDERS_S[0]
            yield Dip(*span_s, bump.height_db, at_transit, bump.base_db >= FADED_DB, bump.alone, days)


def _bump(depth: Track, at_s: int) -> _Bump:
    top_db = depth.between(at_s - _PEAK_WITHIN_S, at_s + _PEAK_WITHIN_S)
    if (peak_db := float(np.fmax.reduce(top_db, initial=-np.inf))) < _LEAST_BUMP_DB:
        return _Bump()
    near, far = _SHOULDERS_S
    base_db = float(np.fmax(depth.typical(at_s - far, at_s - near), depth.typical(at_s + near, at_s + far)))
    if not peak_db > base_db:
        return _Bump()
    times_s = np.arange(at_s - near, at_s + near, depth.step_s) // depth.step_s * depth.step_s
    upper_half_db = np.fmax(depth.at(times_s) - (peak_db + base_db) / 2, 0)
    sides = (at_s - _ALONE_WITHIN_S, at_s - near), (at_s + near, at_s + _ALONE_WITHIN_S)
    swing_db = np.fmin.reduce([depth.typical(*side, 0.95) - depth.typical(*side, 0.05) for side in sides])
    height_db, middle_s = peak_db - base_db, float(np.average(times_s, weights=upper_half_db + 1e-9))
    return _Bump(height_db, base_db, middle_s, bool(height_db >= _OVER_SWING * swing_db))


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


def deep_dips(depth: Track, start_s: int, stop_s: int) -> Iterator[Dip]:
    """Every fade that is deep enough for another link to share, whatever its shape. `depth` is by the minute."""
    if not (depth.between(start_s, stop_s) >= _LEAST_DEEP_DB).any():
        return
    for first, stop in zip(*runs(depth.values >= FADED_DB), strict=True):
        begin_s, end_s = (depth.start_s + depth.step_s * int(at) for at in (first, stop))
        if begin_s < stop_s and end_s > start_s and (peak_db := depth.values[first:stop].max()) >= _LEAST_DEEP_DB:
            yield Dip(begin_s, end_s, float(peak_db))


def long_dips(depth: Track, wet: Bools, resolution_db: float) -> Iterator[Dip]:
    """Long ones outside the gauge's rain, with their texture. `depth` is by the minute, and `wet` in bins."""
    minutes_db = depth.values.reshape(-1, BIN_S // 60)
    bins_db = mean_of_rows(minutes_db)
    faded = runs_with(bins_db >= FADED_DB / 2, bins_db >= FADED_DB)
    fade_starts, fade_stops = runs(faded)
    for first, stop in zip(*runs(faded & ~wet), strict=True):
        if (stop - first) * BIN_S < _LEAST_LONG_S:
            continue
        depth_db, clear = quantile(bins_db[first:stop], 0.5), np.abs(bins_db) < FADED_DB / 2
        bend_db, move_db = _unrest_db(bins_db[first:stop], minutes_db[first:stop])
        clear_bend_db, clear_move_db = _unrest_db(bins_db[clear], minutes_db[clear])
        texture: Texture = "rainy"
        if move_db > max(_GUSTY_MOVE * depth_db, _OVER_CLEAR_SKY * clear_move_db, resolution_db):
            texture = "gusty"
        elif bend_db <= _GLASSY_BEND * depth_db:
            texture = "glassy"
        elif bend_db <= _OVER_CLEAR_SKY * clear_bend_db:
            texture = "as calm as clear sky"
        whole = np.searchsorted(fade_starts, first, "right") - 1
        times_s = (depth.start_s + BIN_S * np.array([first, stop, fade_starts[whole], fade_stops[whole]])).tolist()
        part_of_s = None if texture == "gusty" else (times_s[2], times_s[3])
        yield Dip(times_s[0], times_s[1], depth_db, texture=texture, part_of_s=part_of_s)


def _unrest_db(bins_db: Floats, minutes_db: Floats) -> tuple[float, float]:
    """The usual bend from bin to bin, and the usual move from minute to minute."""
    bends_db, moves_db = np.abs(np.diff(bins_db, 2)), np.abs(np.diff(minutes_db))
    bend_db, move_db = (quantile(np.append(each[~np.isnan(each)], 0), 0.5) for each in (bends_db, moves_db))
    return bend_db, move_db
