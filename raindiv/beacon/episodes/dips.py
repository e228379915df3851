"""Fades with a shape that rain seldom has: brief ones at a fixed time of day, square ones, and long unnatural ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from raindiv.beacon.bins import BIN_S, mean_of_rows
from raindiv.beacon.episodes.evidence import Track
from raindiv.quantities.arrays import DAY_S, Bools, Floats, quantile, runs, runs_with

FADED_DB = 1.0  # clear of scintillation, and of errors in the clear-sky level

# Brief dips.
_LEAST_BUMP_DB = 0.5
_OVER_NOISE, _NOISE_MINUTES = 5, 5  # a bump stands this many times over the usual change in so many minutes
_PEAK_WITHIN_S = 300  # of the expected time: a slow sample, a loose clock and the orbit's own wander
_SAME_TIME_S = 60  # from day to day. The sun and a timer keep to it, and afternoon showers do not
_OTHER_DAYS = (-3, -2, -1, 1, 2, 3)  # the rest of the week
_SHOULDER_FROM_S, _SHOULDER_TO_S = 600, 900  # from the peak. The sun has left even a small dish's beam by then
_ALONE_WITHIN_S, _OVER_SWING = 7200, 2  # a bump stands alone if it is so many times the level's swing around it

# Square dips.
_LEAST_SQUARE_DB, _LEAST_SQUARE_S = 4.0, 300
_AT_BOTTOM = 0.75  # of the bottom's depth
_MOST_IN_WALLS = 0.3  # of a square dip's time. A shower spends over half on its way down and up
_BOTTOM_PARTS, _BOTTOM_SLACK_DB = 6, 1  # a level bottom's parts differ by no more than that depth leaves, and this

# Deep dips, and long ones.
_LEAST_DEEP_DB = 3.0
_LEAST_LONG_S = 3600
# Of a long fade's depth. Steady rain bends by 10 % and more from bin to bin, and moves by under 10 % in a minute.
_GLASSY_BEND, _GUSTY_MOVE = 0.02, 0.2
_OVER_CLEAR_SKY = 3  # times the same figure in clear sky, which is the receiver's own noise

Texture = Literal["rainy", "glassy", "as calm as clear sky", "gusty"]


@dataclass(frozen=True)
class Dip:
    """A fade that one of the detectors here found. Each fills in only the fields of its own kind."""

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
    span = depth.between(start_s, stop_s)
    moves_db = np.abs(span[_NOISE_MINUTES:] - span[:-_NOISE_MINUTES])
    least_db = max(_LEAST_BUMP_DB, _OVER_NOISE * _usual(moves_db))
    is_transit = dict.fromkeys(transits_s, True)  # by the time of each peak that is worth a look
    for first, stop in zip(*runs(span > least_db), strict=True):
        at_s = start_s + 60 * round(np.average(np.arange(first, stop), weights=span[first:stop]))
        is_brief = 60 * (stop - first) <= 2 * _SHOULDER_FROM_S
        if is_brief and all(abs(at_s - other_s) > _SHOULDER_TO_S for other_s in is_transit):
            is_transit[at_s] = False
    for at_s, at_transit in is_transit.items():
        bump = _bump(depth, at_s)
        if not bump.height_db >= least_db:
            continue
        other_days = 0
        for days_away in _OTHER_DAYS:
            shift_s = DAY_S * days_away
            other = _bump(depth, at_s + shift_s)
            on_time = abs(other.middle_s - shift_s - bump.middle_s) <= _SAME_TIME_S + step_s
            is_plain = other.alone and other.height_db >= max(FADED_DB, least_db) and other.base_db < FADED_DB
            if on_time and is_plain:
                other_days += 1
        if at_transit or other_days:
            yield Dip(
                start_s=at_s - _SHOULDER_FROM_S,
                stop_s=at_s + _SHOULDER_FROM_S,
                depth_db=bump.height_db,
                at_transit=at_transit,
                in_fade=bump.base_db >= FADED_DB,
                alone=bump.alone,
                other_days=other_days,
            )


def _bump(depth: Track, at_s: int) -> _Bump:
    """How the fade near a moment stands out from its shoulders; of no height if it does not."""
    top_db = depth.between(at_s - _PEAK_WITHIN_S, at_s + _PEAK_WITHIN_S)
    peak_db = float(np.fmax.reduce(top_db, initial=-np.inf))
    if peak_db < _LEAST_BUMP_DB:
        return _Bump()
    near, far = _SHOULDER_FROM_S, _SHOULDER_TO_S
    base_db = float(np.fmax(depth.typical(at_s - far, at_s - near), depth.typical(at_s + near, at_s + far)))
    if not peak_db > base_db:
        return _Bump()
    times_s = np.arange(at_s - near, at_s + near, depth.step_s) // depth.step_s * depth.step_s
    upper_half_db = np.fmax(depth.at(times_s) - (peak_db + base_db) / 2, 0)
    middle_s = float(np.average(times_s, weights=upper_half_db + 1e-9))
    sides = (at_s - _ALONE_WITHIN_S, at_s - near), (at_s + near, at_s + _ALONE_WITHIN_S)
    calmer_swing_db = np.fmin.reduce([depth.typical(*side, 0.95) - depth.typical(*side, 0.05) for side in sides])
    height_db = peak_db - base_db
    return _Bump(height_db, base_db, middle_s, alone=bool(height_db >= _OVER_SWING * calmer_swing_db))


def square_dips(depth: Track, start_s: int, stop_s: int) -> Iterator[Dip]:
    """Deep ones that touch a span, with steep walls and a level bottom. `depth` is by the minute."""
    if not (depth.between(start_s, stop_s) >= _LEAST_SQUARE_DB).any():
        return
    known = np.flatnonzero(~np.isnan(depth.values))
    values, times_s = depth.values[known], depth.start_s + 60 * known
    for first, stop in zip(*runs(values >= FADED_DB), strict=True):
        dip_db = values[first:stop]
        begin_s, end_s = int(times_s[first]), int(times_s[stop - 1]) + 60
        if 60 * len(dip_db) < _LEAST_SQUARE_S or end_s <= start_s or begin_s >= stop_s:
            continue
        bottom_db = quantile(dip_db, 0.75)
        down = np.flatnonzero(dip_db >= _AT_BOTTOM * bottom_db)
        wall_minutes = (int(down[0]), len(dip_db) - 1 - int(down[-1]))
        # A bottom of noise is ragged from minute to minute, but its parts have one depth.
        parts = np.array_split(dip_db[down[0] : down[-1] + 1], _BOTTOM_PARTS)
        parts_db = [quantile(part, 0.5) for part in parts if len(part)]
        is_level = np.ptp(parts_db) <= _BOTTOM_SLACK_DB + (1 - _AT_BOTTOM) * bottom_db
        if bottom_db >= _LEAST_SQUARE_DB and sum(wall_minutes) <= _MOST_IN_WALLS * len(dip_db) and is_level:
            yield Dip(begin_s - 60, end_s + 60, bottom_db, wall_s=60 * max(wall_minutes))


def deep_dips(depth: Track, start_s: int, stop_s: int) -> Iterator[Dip]:
    """Every fade that is deep enough for another link to share, whatever its shape. `depth` is by the minute."""
    if not (depth.between(start_s, stop_s) >= _LEAST_DEEP_DB).any():
        return
    for first, stop in zip(*runs(depth.values >= FADED_DB), strict=True):
        begin_s, end_s = (depth.start_s + depth.step_s * int(at) for at in (first, stop))
        if end_s <= start_s or begin_s >= stop_s:
            continue
        peak_db = depth.values[first:stop].max()
        if peak_db >= _LEAST_DEEP_DB:
            yield Dip(begin_s, end_s, float(peak_db))


def long_dips(depth: Track, wet: Bools, resolution_db: float) -> Iterator[Dip]:
    """Long ones outside the gauge's rain, with their texture. `depth` is by the minute, and `wet` in bins."""

    def time_s(at: int) -> int:
        return depth.start_s + BIN_S * int(at)

    minutes_db = depth.values.reshape(-1, BIN_S // 60)
    bins_db = mean_of_rows(minutes_db)
    faded = runs_with(bins_db >= FADED_DB / 2, bins_db >= FADED_DB)
    fade_starts, fade_stops = runs(faded)
    for first, stop in zip(*runs(faded & ~wet), strict=True):
        if (stop - first) * BIN_S < _LEAST_LONG_S:
            continue
        depth_db = quantile(bins_db[first:stop], 0.5)
        clear = np.abs(bins_db) < FADED_DB / 2
        bend_db, move_db = _unrest_db(bins_db[first:stop], minutes_db[first:stop])
        clear_bend_db, clear_move_db = _unrest_db(bins_db[clear], minutes_db[clear])
        texture: Texture = "rainy"
        if move_db > max(_GUSTY_MOVE * depth_db, _OVER_CLEAR_SKY * clear_move_db, resolution_db):
            texture = "gusty"
        elif bend_db <= _GLASSY_BEND * depth_db:
            texture = "glassy"
        elif bend_db <= _OVER_CLEAR_SKY * clear_bend_db:
            texture = "as calm as clear sky"
        part_of_s = None
        if texture != "gusty":
            whole = np.searchsorted(fade_starts, first, "right") - 1
            part_of_s = (time_s(fade_starts[whole]), time_s(fade_stops[whole]))
        yield Dip(time_s(first), time_s(stop), depth_db, texture=texture, part_of_s=part_of_s)


def _unrest_db(bins_db: Floats, minutes_db: Floats) -> tuple[float, float]:
    """The usual bend from bin to bin, and the usual move from minute to minute."""
    return _usual(np.abs(np.diff(bins_db, 2))), _usual(np.abs(np.diff(minutes_db)))


def _usual(sizes_db: Floats) -> float:
    """The median of those that are known. A zero is counted with them, so that there always is one."""
    return quantile(np.append(sizes_db[~np.isnan(sizes_db)], 0), 0.5)
