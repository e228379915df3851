"""One day's level, rid of spikes and dropouts of seconds, and its outline in 10-second blocks.

The outline is all that a day needs to know of its neighbours, except for the hours next to midnight.
"""

from dataclasses import dataclass

import numpy as np

from raindiv.beacon.grid import MISSING, BeaconDay, to_db
from raindiv.quantities.arrays import DAY_S, Bools, Floats, Ints, commonest, quantile, runs, runs_with, widen

BLOCK_S = 10
BLOCKS_A_DAY = DAY_S // BLOCK_S
_MEDIAN_S = 121  # takes out anything shorter than a minute
_MIN_GLITCH_DB = 0.8
_EVERY_S = 37  # so many samples show the resolution well enough
_USUAL_STEPS = (100, 50, 25, 20, 10)  # in 0.01 dB
_IN_WHOLE_STEPS = 0.5  # of the values, or of the changes
_STANDS_OUT = 0.4  # of the changes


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
    level_db = to_db(day.centi_db)
    median_db, spread_db = _blocks(level_db)
    resolution_db = _resolution_db(day.centi_db, day.step_s)
    glitch = np.zeros(DAY_S, dtype=bool)
    if find_glitches and day.step_s <= BLOCK_S and not np.isnan(median_db).all():
        glitch = spike_or_dropout(level_db, median_db, spread_db, max(_MIN_GLITCH_DB, 2.5 * resolution_db))
        hit = np.unique(np.flatnonzero(glitch) // BLOCK_S)
        median_db[hit], spread_db[hit] = _blocks(
            np.where(glitch.reshape(-1, BLOCK_S)[hit], np.nan, level_db.reshape(-1, BLOCK_S)[hit])
        )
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
    ordered = np.sort(level_db.reshape(-1, BLOCK_S), axis=1)  # NaN goes last
    median, high = (ordered[:, BLOCK_S // 2 - 1] + ordered[:, BLOCK_S // 2]) / 2, ordered[:, -1].copy()
    short = np.flatnonzero(np.isnan(high))
    count = np.count_nonzero(~np.isnan(ordered[short]), axis=1)
    median[short], high[short] = ordered[short, count // 2], ordered[short, count - 1]
    return median, high - ordered[:, 0]


def spike_or_dropout(level_db: Floats, median_db: Floats, spread_db: Floats, least_db: float) -> Bools:
    """Seconds that leave the running median by more than noise, scintillation and rain itself can account for."""
    known = ~np.isnan(median_db)
    usual_db, top_db = quantile(spread_db[known], 0.5), quantile(median_db[known], 0.75)
    # Rain moves faster the deeper it is, so the bar rises with the depth.
    bar_db = max(least_db, 2 * usual_db) + 0.1 * np.maximum(top_db - median_db, 0)
    suspect = spread_db > bar_db
    suspect[1:] |= np.abs(np.diff(median_db)) > np.minimum(bar_db[1:], bar_db[:-1])
    suspect[1:] |= known[1:] & ~known[:-1]
    glitch = np.zeros(DAY_S, dtype=bool)
    if not suspect.any():
        return glitch
    from scipy.ndimage import median_filter, uniform_filter1d

    for first, stop in zip(*runs(widen(suspect, 12)), strict=True):
        at = first * BLOCK_S + np.flatnonzero(~np.isnan(level_db[first * BLOCK_S : stop * BLOCK_S]))
        if len(at) < 2 * BLOCK_S:
            continue
        level = level_db[at]
        trend = median_filter(level, min(_MEDIAN_S, (len(at) - 1) | 1), mode="mirror")
        away = np.abs(level - trend)
        if away.max() <= least_db:
            continue
        # How much the level moves in 10 s hereabouts, glitches aside.
        stir = np.abs(level - _earlier(level, BLOCK_S))
        stir = uniform_filter1d(
            np.minimum(stir, 3 * median_filter(stir, min(_MEDIAN_S, len(at) - 1), mode="mirror") + 0.01), 241
        )
        limit = np.maximum(least_db, 7 * stir) + 0.15 * np.maximum(top_db - trend, 0)
        found = runs_with(away > limit / 3, away > limit)
        # A glitch comes or goes within a few seconds; the peak of a shower does not.
        steep = np.abs(level - _earlier(level, 3)) > np.maximum(limit / 2, np.maximum(away, _earlier(away, 3)) / 3)
        beside_gap = at - _earlier(at, 1) > 1
        glitch[at] = widen(runs_with(found, widen(steep | beside_gap, 1)), 1)
    return glitch


def _earlier(values: np.ndarray, by: int) -> np.ndarray:
    """As `np.roll`, whose overhead outweighs the work on a few minutes of samples."""
    return np.concatenate((values[-by:], values[:-by]))
