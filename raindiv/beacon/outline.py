"""One day's level, rid of spikes and dropouts of seconds, and its outline in 10-second blocks.

The outline is all that a day needs to know of its neighbours, except for the hours next to midnight.
"""

from dataclasses import dataclass

import numpy as np

from raindiv.beacon.grid import MISSING, BeaconDay, to_db
from raindiv.quantities.arrays import DAY_S, Bools, Floats, Ints, commonest, quantile, runs, runs_with, widen

BLOCK_S = 10
BLOCKS_A_DAY = DAY_S // BLOCK_S

# The receiver's resolution.
_EVERY_S = 37  # so many samples show the resolution well enough
_USUAL_STEPS = (100, 50, 25, 20, 10)  # in 0.01 dB
_IN_WHOLE_STEPS = 0.5  # of the values, or of the changes
_STANDS_OUT = 0.4  # of the changes

# A glitch is a spike or a dropout of seconds. It is at least so large, in dB and in the receiver's own steps.
_MIN_GLITCH_DB, _MIN_GLITCH_STEPS = 0.8, 2.5
# Only the blocks near a suspect one are searched, which saves time.
_SUSPECT_OVER_SPREAD = 2  # times the day's usual spread within a block
_SUSPECT_PER_DEPTH = 0.1  # dB more for each dB of fade
_SEARCH_BLOCKS = 12  # on each side
# There a glitch is a run of seconds that leave the running median, one of them by more than a limit.
_MEDIAN_S = 121  # takes out anything shorter than a minute
_LIMIT_OVER_STIR = 7  # times the level's usual move in 10 s
_LIMIT_PER_DEPTH = 0.15  # dB more for each dB of fade
_STIR_S = 241  # over which that move is averaged
_STIR_CAP = 3  # times its running median, so that a glitch does not raise its own limit
_STEEP_S = 3  # a glitch comes or goes within this long; the peak of a shower does not


@dataclass(frozen=True, eq=False)
class Outline:
    """One link-day, by the second and by the block."""

    centi_db: Ints  # each second, as it was read
    level_db: Floats
    glitch: Bools
    median_db: Floats  # each block, without glitches; NaN if empty
    spread_db: Floats  # highest minus lowest in each block
    step_s: float
    resolution_db: float


def outline(day: BeaconDay, find_glitches: bool) -> Outline:
    """Sum a day up in blocks. Glitches are sought only if the receiver has a sample in every block."""
    level_db = to_db(day.centi_db)
    median_db, spread_db = _blocks(level_db)
    resolution_db = _resolution_db(day.centi_db, day.step_s)
    glitch = np.zeros(DAY_S, dtype=bool)
    if find_glitches and day.step_s <= BLOCK_S and not np.isnan(median_db).all():
        least_db = max(_MIN_GLITCH_DB, _MIN_GLITCH_STEPS * resolution_db)
        glitch = spike_or_dropout(level_db, median_db, spread_db, least_db)
        hit = np.unique(np.flatnonzero(glitch) // BLOCK_S)
        without_glitches_db = np.where(glitch.reshape(-1, BLOCK_S)[hit], np.nan, level_db.reshape(-1, BLOCK_S)[hit])
        median_db[hit], spread_db[hit] = _blocks(without_glitches_db)
    return Outline(day.centi_db, level_db, glitch, median_db, spread_db, day.step_s, resolution_db)


def _resolution_db(centi_db: Ints, step_s: float) -> float:
    """The receiver's own step, from its samples.

    It is one that most values are multiples of, though a logger's means may fall in between; or else the commonest
    change, where that stands out.
    """
    samples = centi_db[:: max(round(step_s), _EVERY_S)]
    samples = samples[samples != MISSING].astype(int)
    changes = np.abs(np.diff(samples))
    changes = changes[changes != 0]
    if not len(changes):
        return 0.0
    steps = [int(np.gcd.reduce(changes))]
    from_commonest = samples - commonest(samples)
    for differences in (changes, from_commonest[from_commonest != 0]):
        steps += [step for step in _USUAL_STEPS if np.mean(differences % step == 0) >= _IN_WHOLE_STEPS]
    if np.mean(changes == commonest(changes)) >= _STANDS_OUT:
        steps.append(commonest(changes))
    return min(max(steps), max(_USUAL_STEPS)) / 100


def _blocks(level_db: Floats) -> tuple[Floats, Floats]:
    """The median and the spread of each block's known seconds."""
    ordered = np.sort(level_db.reshape(-1, BLOCK_S), axis=1)  # NaN goes last
    median = (ordered[:, BLOCK_S // 2 - 1] + ordered[:, BLOCK_S // 2]) / 2
    high = ordered[:, -1].copy()
    short = np.flatnonzero(np.isnan(high))  # the blocks that lack a second
    count = np.count_nonzero(~np.isnan(ordered[short]), axis=1)
    median[short] = ordered[short, count // 2]
    high[short] = ordered[short, count - 1]
    return median, high - ordered[:, 0]


def spike_or_dropout(level_db: Floats, median_db: Floats, spread_db: Floats, least_db: float) -> Bools:
    """Seconds that leave the running median by more than noise, scintillation and rain itself can account for."""
    known = ~np.isnan(median_db)
    usual_spread_db = quantile(spread_db[known], 0.5)
    top_db = quantile(median_db[known], 0.75)  # stands in for the clear-sky level
    # Rain moves faster the deeper it is, so the bar rises with the depth.
    depth_db = np.maximum(top_db - median_db, 0)
    bar_db = max(least_db, _SUSPECT_OVER_SPREAD * usual_spread_db) + _SUSPECT_PER_DEPTH * depth_db
    suspect = spread_db > bar_db
    suspect[1:] |= np.abs(np.diff(median_db)) > np.minimum(bar_db[1:], bar_db[:-1])
    suspect[1:] |= known[1:] & ~known[:-1]  # the first block after a gap
    glitch = np.zeros(DAY_S, dtype=bool)
    if not suspect.any():
        return glitch
    from scipy.ndimage import median_filter

    for first, stop in zip(*runs(widen(suspect, _SEARCH_BLOCKS)), strict=True):
        at = first * BLOCK_S + np.flatnonzero(~np.isnan(level_db[first * BLOCK_S : stop * BLOCK_S]))
        if len(at) < 2 * BLOCK_S:
            continue
        level = level_db[at]
        longest_odd = (len(at) - 1) | 1
        trend = median_filter(level, min(_MEDIAN_S, longest_odd), mode="mirror")
        away = np.abs(level - trend)
        if away.max() <= least_db:
            continue
        limit = np.maximum(least_db, _LIMIT_OVER_STIR * _stir_db(level))
        limit = limit + _LIMIT_PER_DEPTH * np.maximum(top_db - trend, 0)
        found = runs_with(away > limit / 3, away > limit)
        # A move is steep if it is over half the limit, and a third of the way from the trend.
        furthest = np.maximum(away, _earlier(away, _STEEP_S))
        steep = np.abs(level - _earlier(level, _STEEP_S)) > np.maximum(limit / 2, furthest / 3)
        beside_gap = at - _earlier(at, 1) > 1
        glitch[at] = widen(runs_with(found, widen(steep | beside_gap, 1)), 1)
    return glitch


def _stir_db(level_db: Floats) -> Floats:
    """How much the level moves in 10 s around each second, glitches aside."""
    from scipy.ndimage import median_filter, uniform_filter1d

    moves_db = np.abs(level_db - _earlier(level_db, BLOCK_S))
    usual_db = median_filter(moves_db, min(_MEDIAN_S, len(level_db) - 1), mode="mirror")
    return np.asarray(uniform_filter1d(np.minimum(moves_db, _STIR_CAP * usual_db + 0.01), _STIR_S))


def _earlier(values: np.ndarray, by: int) -> np.ndarray:
    """As `np.roll`, whose overhead outweighs the work on a few minutes of samples."""
    return np.concatenate((values[-by:], values[:-by]))
