"""Flat stretches beside a cliff, and values that are held or drawn: the receiver may be logging no beacon."""

from dataclasses import dataclass

import numpy as np

from raindiv.beacon.episodes.evidence import Track
from raindiv.beacon.outline import BLOCK_S
from raindiv.quantities.arrays import Floats, Ints, quantile, runs

CLIFF_DB = 5.0  # from one block to the next
SLOW_CLIFF_DB = 15.0  # between samples that are over a block apart
_STEEPER_THAN_AROUND = 3  # deep rain can fall 5 dB in a block, but then it is falling in the blocks around it too
_ADJACENT_BLOCKS = 6  # two levels further apart in time than this have a gap between them, and no cliff
_NOISY = 4  # times the usual spread within a block: a receiver's own noise, with no carrier under it
_NOISY_BLOCKS = 30  # the least that shows this, without a cliff right beside it
_RAISED_DB = 3.0  # above the window's high levels, which clear sky never is
_FROZEN_DB = 0.02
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


def find_cliffs(level: Track, spread_db: Floats, step_s: float, resolution_db: float) -> list[Cliff]:
    """The held values, and then both sides of each cliff in time order, the upper side first."""
    at = np.flatnonzero(~np.isnan(level.values))
    values, spread, stride = level.values[at], spread_db[at], max(1, round(step_s / BLOCK_S))
    times_s, jump = level.start_s + BLOCK_S * at, np.diff(values)
    found = _held(times_s, values, spread, stride) + _drawn(times_s, values, stride, resolution_db)
    cliffs = np.flatnonzero(np.abs(jump) >= (CLIFF_DB if step_s <= BLOCK_S else SLOW_CLIFF_DB))
    if not len(cliffs):
        return found
    usual_db = quantile(spread[spread > 0], 0.25) if spread.any() else 0.0
    high_db, middle_db, lowest_db = quantile(values, 0.9), quantile(values, 0.5), values.min()
    lowest_recurs = np.count_nonzero(values == lowest_db) >= 3 * stride
    for cliff in cliffs.tolist():
        size_db = abs(float(jump[cliff]))
        if size_db < _STEEPER_THAN_AROUND * quantile(np.abs(jump[max(cliff - 4, 0) : cliff + 5]), 0.4):
            continue
        sheer = bool(at[cliff + 1] - at[cliff] <= _ADJACENT_BLOCKS)
        for edge, way in sorted([(cliff, -1), (cliff + 1, 1)], key=lambda side: -values[side[0]]):
            side = values[edge::way]
            if step_s > BLOCK_S and side[0] == lowest_db and lowest_recurs:
                centre, noise = float(lowest_db), 0.0
            else:
                centre, noise = quantile(side[::stride][:3], 0.5), _noise_db(side, spread[edge::way], step_s, stride)
            tolerance = _FROZEN_DB if noise == 0 else max(1 + noise, sheer * size_db / 4)
            outside = np.flatnonzero(np.abs(side - centre) > tolerance)
            if not (length := int(outside[0]) if len(outside) else len(side)):
                continue
            above, last = bool(values[edge] > values[edge - way]), edge + way * (length - 1)
            back_db = side[min(length + 1, len(side) - 1)] - side[max(length - 2, 0)] if length < len(side) else 0
            still = np.ptp(side[:length]) == 0 and noise == 0 and (usual_db > 0 or step_s > 1)
            # A gust's tolerance is so wide that it takes in the calm days after it, so all of it must be noisy.
            stays_noisy = step_s >= BLOCK_S or quantile(spread[edge::way][:length], 0.5) > _NOISY * usual_db / 2
            found.append(
                Cliff(
                    int(times_s[min(edge, last)]),
                    int(times_s[max(edge, last)]) + BLOCK_S,
                    centre,
                    tolerance,
                    int(times_s[edge - way]),
                    size_db,
                    above,
                    raised=centre > high_db + _RAISED_DB,
                    frozen=bool(
                        still and not (above and resolution_db >= _COARSE_DB and centre < middle_db + _RAISED_DB)
                    ),
                    noisy=noise > _NOISY * usual_db > 0 and stays_noisy and (sheer or length >= _NOISY_BLOCKS),
                    lowest=bool(centre <= lowest_db + tolerance),
                    sheer=sheer,
                    returns=bool(back_db * (-1 if above else 1) >= max(CLIFF_DB, tolerance)),
                    open_ended=bool(length == len(side) or abs(at[last + way] - at[last]) > _ADJACENT_BLOCKS),
                )
            )
    return found


def _noise_db(side: Floats, spread_db: Floats, step_s: float, stride: int) -> float:
    """Slow samples have no spread within a block, so their noise shows only from one to the next."""
    if step_s < BLOCK_S:
        return quantile(spread_db[:7], 0.5)
    return 3 * quantile(np.abs(np.diff(side[::stride][:13], prepend=side[0])), 0.5)


def _held(times_s: Ints, level: Floats, spread: Floats, stride: int) -> list[Cliff]:
    """One value for far longer than this receiver's usual runs of equal ones. At its lowest that is a floor."""
    still = (level[1:] == level[:-1]) & (spread[1:] == 0)
    if np.count_nonzero(still) < _HELD_SAMPLES:
        return []
    lengths = np.diff(np.flatnonzero(~still)) / stride  # of every run, in samples
    if len(lengths) < max(_LEAST_RUNS, _LEAST_MOVING_S / (BLOCK_S * stride)):
        return []
    if (usual := quantile(lengths, _USUAL_RUNS)) > _STANDS_STILL:
        return []
    starts, stops = runs(still)
    long = stops - starts >= max(_HELD_SAMPLES, _HELD_OVER_USUAL * (usual - 1)) * stride
    return [
        Cliff(
            int(times_s[first]),
            int(times_s[last]) + BLOCK_S,
            float(level[last]),
            0.002,
            int(times_s[first]),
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
        Cliff(int(times_s[first + 1]), int(times_s[last]), float(level[last]), 0.002, int(times_s[first + 1]))
        for first, last in zip(starts[long].tolist(), (stops[long] + 1).tolist(), strict=True)
        if np.ptp(level[first:last]) > _STRAIGHT_DB  # or it is a held value
    ]
