"""The sawtooth of an antenna that follows an inclined orbit in steps: the level slides, and then jumps back."""

from dataclasses import dataclass

import numpy as np

from raindiv.beacon.outline import BLOCK_S, BLOCKS_A_DAY
from raindiv.quantities.arrays import Floats, Ints, quantile

_LEAST_TOOTH_DB = 0.25
_OVER_STIR = 5  # times the usual change from sample to sample nearby, for a jump that is no noise and no rain
_LEAST_TEETH = 6  # in a window, with the next never more than `_LONGEST_TOOTH_S` away
_LONGEST_TOOTH_S = 6 * 3600
_MORE_UP_THAN_DOWN = 3  # a coarse receiver, or a hand on the gain, goes both ways
_OVER_USUAL_TOOTH = 4  # times the median: a higher rise is a step of gain. An orbit's teeth differ by less
_ON_THE_BEAT = 0.85  # the share of jumps that must fall on a fixed period, for the unseen ones to be filled in
_SIDE = 10  # samples on each side of a jump
_HEIGHT_SAMPLES = 3  # the nearest of those, whose medians give its height
_ONE_PERIOD_SAMPLES = 2  # waits between jumps that are so near the usual one give the period
_ON_THE_BEAT_SAMPLES = 1.5  # a jump that is so near its beat is on it
_HIDING_STIR = 2  # times the usual stir: a tooth in more than this cannot be measured
_LIKE_TEETH = 3  # the nearest in time of day, whose median it takes instead
# The share of a tooth that is still to slide at half time is 0.75 for a square and 0.5 for a line. This parts them.
_STRAIGHT_UNDER = 0.625


@dataclass(frozen=True)
class Sawtooth:
    """What the antenna's pointing costs the level over a window."""

    loss_db: Floats  # in each block
    moves: Ints  # the first block after each move of the antenna


def find_sawtooth(block_db: Floats, stride: int, resolution_db: float) -> Sawtooth | None:
    """The tracking in a window of blocks; None if it has too few teeth. `stride` is blocks a sample."""
    level = block_db[::stride]
    at, size_db = _sudden(level, max(_LEAST_TOOTH_DB, 1.5 * resolution_db))
    is_rise = size_db > 0
    if not is_rise.any():
        return None
    rises = at[is_rise & (size_db <= _OVER_USUAL_TOOTH * np.median(size_db[is_rise]))]
    longest = _LONGEST_TOOTH_S // (BLOCK_S * stride)
    close = np.diff(rises) <= longest
    if np.count_nonzero(close) < _LEAST_TEETH or len(rises) < _MORE_UP_THAN_DOWN * np.count_nonzero(size_db < 0):
        return None
    if rises[-1] - rises[0] < longest:  # one ragged storm, and no antenna's habit
        return None
    moves = _on_the_beat(rises, len(level))
    if moves is None:
        moves = rises[np.append(close, False) | np.append(False, close)]
        heights_db, _ = _heights(level, moves)
    else:
        heights_db = _filled_in(moves * stride, *_heights(level, moves))
    loss_db = np.repeat(_slides(level, moves, np.fmax(heights_db, 0), longest), stride)[: len(block_db)]
    return Sawtooth(loss_db.astype(np.float32), moves * stride)


def _sudden(level: Floats, least_db: float) -> tuple[Ints, Floats]:
    """The first sample after each jump that is complete within two samples, and the jump's size."""
    change = level[2:] - level[:-2]
    at = np.flatnonzero(np.abs(change[_SIDE:-_SIDE]) > least_db) + _SIDE
    size = np.abs(np.nan_to_num(change))
    at = at[(size[at] > size[at - 1]) & (size[at] >= size[at + 1])]
    mostly_in_second = np.abs(level[at + 2] - level[at + 1]) > size[at] / 2
    at += np.where(mostly_in_second, 2, 1)
    height_db, stir_db = _heights(level, at)
    sudden = np.abs(height_db) > np.maximum(least_db, _OVER_STIR * stir_db)
    return at[sudden], height_db[sudden]


def _heights(level: Floats, at: Ints) -> tuple[Floats, Floats]:
    """The jump just before each sample, and how much the level usually changes around it. NaN beside a gap."""
    around = level.take(at[:, None] + np.arange(-_SIDE, _SIDE), mode="clip")
    stir_db = np.sort(np.abs(np.diff(around)))[:, _SIDE]
    before = np.median(around[:, _SIDE - _HEIGHT_SAMPLES : _SIDE], axis=1)
    after = np.median(around[:, _SIDE : _SIDE + _HEIGHT_SAMPLES], axis=1)
    return after - before, stir_db


def _on_the_beat(rises: Ints, samples: int) -> Ints | None:
    """Every move of an antenna that moves by the clock, the small ones and those in rain included."""
    apart = np.diff(rises)
    period = quantile(apart.astype(float), 0.25)
    if period <= _SIDE / 2:
        return None
    period = float(apart[np.abs(apart - period) <= _ONE_PERIOD_SAMPLES].mean())
    beats = np.append(0, np.cumsum(np.rint(apart / period)))
    period, origin = np.polyfit(beats, rises, 1)
    origin += quantile(rises - origin - period * beats, 0.5)
    if np.mean(np.abs(rises - origin - period * beats) <= _ON_THE_BEAT_SAMPLES) < _ON_THE_BEAT:
        return None
    return np.asarray(np.rint(np.arange(origin % period, samples - 1, period)), dtype=int)


def _filled_in(blocks: Ints, height_db: Floats, stir_db: Floats) -> Floats:
    """A tooth that rain or a gap hides is as high as those at its time of day, since the orbit repeats daily."""
    seen = ~np.isnan(height_db + stir_db)
    seen &= stir_db <= _HIDING_STIR * quantile(stir_db[seen], 0.5) + 0.01
    filled = height_db.copy()
    half_day = BLOCKS_A_DAY // 2
    for n in np.flatnonzero(~seen):
        from_the_hour = np.abs((blocks[seen] - blocks[n] + half_day) % BLOCKS_A_DAY - half_day)
        filled[n] = np.median(height_db[seen][np.argsort(from_the_hour)[:_LIKE_TEETH]])
    return filled


def _slides(level: Floats, moves: Ints, heights_db: Floats, longest: int) -> Floats:
    """Each tooth's loss. Off the beam's axis gain falls with the square of the angle, and on its flank in a line."""
    lengths = np.diff(moves, prepend=-longest - 1)
    lengths[lengths > longest] = quantile(lengths.astype(float), 0.5)
    tooth = np.minimum(np.searchsorted(moves, np.arange(len(level)), "right"), len(moves) - 1)
    progress = 1 - (moves[tooth] - np.arange(len(level)) - 0.5) / lengths[tooth]
    progress[(progress < 0) | (progress > 1)] = 0
    # The highest teeth show best which of the two it is.
    high = heights_db >= quantile(heights_db, 0.75)
    ends, spans = moves[high], lengths[high]
    half_way = (level.take(ends - spans // 2, mode="clip") - level[ends - 1]) / np.maximum(heights_db[high], 0.01)
    half_way = half_way[~np.isnan(half_way)]
    straight = len(half_way) and quantile(half_way, 0.5) < _STRAIGHT_UNDER
    return np.asarray(heights_db[tooth] * progress ** (1 if straight else 2))
