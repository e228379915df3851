"""Flat stretches beside a cliff, and values that are held or drawn: the receiver may be logging no beacon."""

from dataclasses import dataclass

import numpy as np

from raindiv.beacon.episodes.evidence import Track
from raindiv.beacon.outline import BLOCK_S
from raindiv.quantities.arrays import Floats, Ints, quantile, runs

CLIFF_DB = 5.0  # from one block to the next
SLOW_CLIFF_DB = 15.0  # between samples that are over a block apart
_STEEPER_THAN_AROUND = 3  # deep rain can fall 5 dB in a block, but then it is falling in the blocks around it too
_AROUND_BLOCKS = 4  # on each side
_LEVEL_SAMPLES = 3  # beside a cliff, whose median is the stretch's level
_RECURS_SAMPLES = 3  # at the window's lowest value, for that to be a fixed one
_NOISE_BLOCKS, _NOISE_SAMPLES = 7, 13  # beside a cliff, that show the noise of a fast and of a slow receiver
_SPREAD_OVER_CHANGE = 3  # makes the usual change between slow samples comparable to a block's spread
# A stretch lasts while it stays within its noise and so many dB more, or within this share of a sheer cliff.
_OVER_NOISE_DB, _OF_THE_CLIFF = 1, 0.25
_ADJACENT_BLOCKS = 6  # two levels further apart in time than this have a gap between them, and no cliff
_NOISY = 4  # times the usual spread within a block: a receiver's own noise, with no carrier under it
_NOISY_BLOCKS = 30  # the least that shows this, without a cliff right beside it
_RAISED_DB = 3.0  # above the window's high levels, which clear sky never is
_FROZEN_DB = 0.02  # the tolerance of a stretch that has no noise
EXACT_DB = 0.002  # the tolerance of a held value, which no other value is within
_HELD_SAMPLES = 12  # equal ones in a row, which a receiver whose samples otherwise differ never gives by chance
# A coarser receiver repeats itself. Its usual run is the length that this share of its runs stay within.
_USUAL_RUNS = 0.99
_LEAST_RUNS, _LEAST_MOVING_S = 100, 3 * 3600  # to tell what is usual
_HELD_OVER_USUAL = 12  # real receivers' longest runs were up to 7 times their usual one
_STANDS_STILL = 15  # samples in a usual run: such a receiver holds a value for hours in calm weather
_STRAIGHT_DB, _LEAST_DRAWN_S = 0.015, 600  # a line bends by no more than its rounding
_NOISE_OVER_STRAIGHT = 3  # times that bend, which a receiver's usual one must pass for a line to stand out
_COARSE_DB = 0.1  # at such a resolution clear sky itself stands still


@dataclass(frozen=True)
class Cliff:
    """The stretch on one side of a cliff that stays within `tolerance_db` of `level_db`."""

    start_s: int
    stop_s: int
    level_db: float
    tolerance_db: float
    across_s: int  # the block on the cliff's other side
    size_db: float = 0.0  # of the cliff; 0 for a held value
    above: bool = False  # it is the cliff's upper side
    raised: bool = False  # it lies above clear sky
    frozen: bool = False  # it holds one value
    noisy: bool = False
    lowest: bool = False  # nothing in the window is lower, or it is a value that stands for that
    sheer: bool = True  # no gap hides the cliff
    returns: bool = False  # its other end is a cliff back
    open_ended: bool = False  # its other end is a gap, or the end of the data


@dataclass(frozen=True)
class _Window:
    """The blocks of a survey that have a level, and what is usual among them."""

    blocks: Ints  # their places in the survey
    times_s: Ints
    level_db: Floats
    spread_db: Floats
    step_s: float
    stride: int  # blocks a sample
    resolution_db: float
    usual_spread_db: float
    high_db: float
    middle_db: float
    lowest_db: float
    lowest_recurs: bool


def find_cliffs(level: Track, spread_db: Floats, step_s: float, resolution_db: float) -> list[Cliff]:
    """The held values, and then both sides of each cliff in time order, the upper side first."""
    at = np.flatnonzero(~np.isnan(level.values))
    values, spread = level.values[at], spread_db[at]
    stride = max(1, round(step_s / BLOCK_S))
    times_s = level.start_s + BLOCK_S * at
    found = _held(times_s, values, spread, stride) + _drawn(times_s, values, stride, resolution_db)
    jump = np.diff(values)
    cliffs = np.flatnonzero(np.abs(jump) >= (CLIFF_DB if step_s <= BLOCK_S else SLOW_CLIFF_DB))
    if not len(cliffs):
        return found
    lowest_db = values.min()
    window = _Window(
        at,
        times_s,
        values,
        spread,
        step_s,
        stride,
        resolution_db,
        usual_spread_db=quantile(spread[spread > 0], 0.25) if spread.any() else 0.0,
        high_db=quantile(values, 0.9),
        middle_db=quantile(values, 0.5),
        lowest_db=lowest_db,
        lowest_recurs=bool(np.count_nonzero(values == lowest_db) >= _RECURS_SAMPLES * stride),
    )
    for cliff in cliffs.tolist():
        size_db = abs(float(jump[cliff]))
        around_db = np.abs(jump[max(cliff - _AROUND_BLOCKS, 0) : cliff + _AROUND_BLOCKS + 1])
        if size_db < _STEEPER_THAN_AROUND * quantile(around_db, 0.4):
            continue
        sheer = bool(at[cliff + 1] - at[cliff] <= _ADJACENT_BLOCKS)
        before = _stretch_beside(window, cliff, -1, size_db, sheer)
        after = _stretch_beside(window, cliff + 1, 1, size_db, sheer)
        upper_first = (before, after) if jump[cliff] < 0 else (after, before)
        found += [stretch for stretch in upper_first if stretch]
    return found


def _stretch_beside(window: _Window, edge: int, way: int, size_db: float, sheer: bool) -> Cliff | None:
    """The stretch that leads away from a cliff at `edge`: forward in time if `way` is 1, and back if it is -1."""
    side_db, spread_db = window.level_db[edge::way], window.spread_db[edge::way]
    if window.step_s > BLOCK_S and side_db[0] == window.lowest_db and window.lowest_recurs:
        level_db = float(window.lowest_db)  # a single slow sample of it is enough
        noise_db = 0.0
    else:
        level_db = quantile(side_db[:: window.stride][:_LEVEL_SAMPLES], 0.5)
        noise_db = _noise_db(side_db, spread_db, window.step_s, window.stride)
    if noise_db == 0:
        tolerance_db = _FROZEN_DB
    elif sheer:
        tolerance_db = max(_OVER_NOISE_DB + noise_db, _OF_THE_CLIFF * size_db)
    else:
        tolerance_db = _OVER_NOISE_DB + noise_db
    outside = np.flatnonzero(np.abs(side_db - level_db) > tolerance_db)
    length = int(outside[0]) if len(outside) else len(side_db)
    if not length:
        return None

    across = edge - way
    last = edge + way * (length - 1)
    above = bool(window.level_db[edge] > window.level_db[across])
    ends_with_data = length == len(side_db)
    # The change at its far end, which may be spread over the blocks on each side of that end.
    far_rise_db = 0 if ends_with_data else side_db[min(length + 1, len(side_db) - 1)] - side_db[max(length - 2, 0)]
    back_db = -far_rise_db if above else far_rise_db

    usual_db = window.usual_spread_db
    still = np.ptp(side_db[:length]) == 0 and noise_db == 0 and (usual_db > 0 or window.step_s > 1)
    coarse_clear_sky = above and window.resolution_db >= _COARSE_DB and level_db < window.middle_db + _RAISED_DB
    # A gust's tolerance is so wide that it takes in the calm days after it, so all of it must be noisy.
    stays_noisy = window.step_s >= BLOCK_S or quantile(spread_db[:length], 0.5) > _NOISY * usual_db / 2
    return Cliff(
        start_s=int(window.times_s[min(edge, last)]),
        stop_s=int(window.times_s[max(edge, last)]) + BLOCK_S,
        level_db=level_db,
        tolerance_db=tolerance_db,
        across_s=int(window.times_s[across]),
        size_db=size_db,
        above=above,
        raised=level_db > window.high_db + _RAISED_DB,
        frozen=bool(still and not coarse_clear_sky),
        noisy=noise_db > _NOISY * usual_db > 0 and stays_noisy and (sheer or length >= _NOISY_BLOCKS),
        lowest=bool(level_db <= window.lowest_db + tolerance_db),
        sheer=sheer,
        returns=bool(back_db >= max(CLIFF_DB, tolerance_db)),
        open_ended=bool(ends_with_data or abs(window.blocks[last + way] - window.blocks[last]) > _ADJACENT_BLOCKS),
    )


def _noise_db(side: Floats, spread_db: Floats, step_s: float, stride: int) -> float:
    """Slow samples have no spread within a block, so their noise shows only from one to the next."""
    if step_s < BLOCK_S:
        return quantile(spread_db[:_NOISE_BLOCKS], 0.5)
    changes_db = np.abs(np.diff(side[::stride][:_NOISE_SAMPLES], prepend=side[0]))
    return _SPREAD_OVER_CHANGE * quantile(changes_db, 0.5)


def _held(times_s: Ints, level: Floats, spread: Floats, stride: int) -> list[Cliff]:
    """One value for far longer than this receiver's usual runs of equal ones. At its lowest that is a floor."""
    still = (level[1:] == level[:-1]) & (spread[1:] == 0)
    if np.count_nonzero(still) < _HELD_SAMPLES:
        return []
    lengths = np.diff(np.flatnonzero(~still)) / stride  # of every run, in samples
    if len(lengths) < max(_LEAST_RUNS, _LEAST_MOVING_S / (BLOCK_S * stride)):
        return []
    usual = quantile(lengths, _USUAL_RUNS)
    if usual > _STANDS_STILL:
        return []
    starts, stops = runs(still)
    long = stops - starts >= max(_HELD_SAMPLES, _HELD_OVER_USUAL * (usual - 1)) * stride
    return [
        Cliff(
            start_s=int(times_s[first]),
            stop_s=int(times_s[last]) + BLOCK_S,
            level_db=float(level[last]),
            tolerance_db=EXACT_DB,
            across_s=int(times_s[first]),
            frozen=True,
        )
        for first, last in zip(starts[long].tolist(), stops[long].tolist(), strict=True)
        if level[last] > level.min()
    ]


def _drawn(times_s: Ints, level: Floats, stride: int, resolution_db: float) -> list[Cliff]:
    """Straight lines in a level that otherwise has noise, as from a logger that interpolates over what it lost."""
    times_s, level = times_s[::stride], level[::stride]
    bends_db = np.abs(np.diff(level, 2))
    if resolution_db > _STRAIGHT_DB or len(bends_db) < _LEAST_RUNS:
        return []
    starts, stops = runs(bends_db <= _STRAIGHT_DB)
    long = stops - starts >= max(_HELD_SAMPLES, _LEAST_DRAWN_S / (BLOCK_S * stride))
    if not long.any() or quantile(bends_db, 0.5) < _NOISE_OVER_STRAIGHT * _STRAIGHT_DB:
        return []
    return [
        Cliff(
            start_s=int(times_s[first + 1]),
            stop_s=int(times_s[last]),
            level_db=float(level[last]),
            tolerance_db=EXACT_DB,
            across_s=int(times_s[first + 1]),
        )
        for first, last in zip(starts[long].tolist(), (stops[long] + 1).tolist(), strict=True)
        if np.ptp(level[first:last]) > _STRAIGHT_DB  # or it is a held value
    ]
