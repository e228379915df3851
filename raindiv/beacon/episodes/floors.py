"""Loss of lock: time in which the fade was deeper than the receiver can show.

Such time is the very outage that a campaign is there to measure. It is kept, with the depth that it is known to have
passed, where a gap in clear sky is simply missing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raindiv.arrays import Bools, Floats, quantile, runs
from raindiv.beacon.outline import BLOCK_S

LONGEST_LOSS_S = 6 * 3600
_MIN_FLOOR_DB = 1.5
_SURE_PLATEAU_DB = 8.0  # rain this deep is never steady for minutes
_SURE_LOSS_DB = 15.0
_PLATEAU_BLOCKS = 180 // BLOCK_S


@dataclass(frozen=True)
class Floor:
    """The lowest level that the receiver shows: a value at which it clips, or the plateau of its own noise."""

    level_db: float
    tolerance_db: float  # 0 where it clips
    blocks: Bools


def find_floor(
    level_db: Floats, spread_db: Floats, depth_db: Floats, step_s: float, same_path_db: Sequence[Floats]
) -> Floor | None:
    """The floor in a window of blocks, if the level dwells on one.

    `same_path_db` are the depths of other beacons on the same path.
    """
    faded = np.flatnonzero(depth_db >= _MIN_FLOOR_DB)
    if not len(faded):
        return None
    lowest = float(level_db[faded].min())
    blocks = np.abs(level_db - lowest) < 0.004
    sample_blocks = max(1, round(step_s / BLOCK_S))
    # A clipped level stays on one value far longer than on those just above it, in a signal that otherwise moves.
    if not spread_db[blocks].all() and np.count_nonzero(blocks) >= max(6, 3 * sample_blocks):
        above, counts = np.unique(level_db[faded], return_counts=True)
        moves = np.count_nonzero(np.abs(np.diff(level_db)) > 0) * sample_blocks > 0.2 * np.count_nonzero(
            level_db == level_db
        )
        if moves and counts[0] >= 3 * np.mean(counts[1:4] if len(above) > 1 else 0):
            return Floor(lowest, 0.0, blocks)
    return _plateau(level_db, spread_db, depth_db, lowest, same_path_db) if step_s <= 60 else None


def _plateau(
    level_db: Floats, spread_db: Floats, depth_db: Floats, lowest_db: float, same_path_db: Sequence[Floats]
) -> Floor | None:
    """A band at the bottom of the deepest fade that holds the level far longer than the bands above it do."""
    near = np.flatnonzero((level_db < lowest_db + 16) & (depth_db > 0.5))
    if len(near) < _PLATEAU_BLOCKS:
        return None
    minute_db = np.convolve(np.pad(level_db[near], 3, "edge"), np.full(7, 1 / 7), "valid")
    bottom, deepest = float(minute_db.min()), int(near[minute_db.argmin()])
    narrowest = 0.25 + 0.2 * quantile(spread_db[near][minute_db < bottom + 1], 0.5)
    event = np.abs(near - deepest) < 3 * 3600 // BLOCK_S
    # The noisier the floor, the wider its band. A wide one must last longer, and lie deeper, to be believed.
    for width in (narrowest * 1.4 ** np.arange(9)).tolist():
        if bottom > lowest_db + 4 or (width > narrowest and width > 0.12 * depth_db[deepest]):
            break
        least_blocks, in_band = _PLATEAU_BLOCKS * (1 if width == narrowest else 3), minute_db < bottom + width
        if np.count_nonzero(in_band) < least_blocks:
            continue
        blocks = np.zeros(len(level_db), dtype=bool)
        blocks[near[in_band]] = True
        starts, stops = runs(blocks)
        if (stops - starts).max() < least_blocks or not np.ptp(level_db[blocks]):
            continue
        # The rounded peak of a fade spends as long in its last band as in the three before it.
        dwelling = np.count_nonzero(in_band[event])
        passing = np.count_nonzero(minute_db[event] < bottom + 4 * width) - dwelling
        usual_db = quantile(depth_db[blocks], 0.5)
        beside = [other[blocks][~np.isnan(other[blocks])] for other in same_path_db]
        spans = [(quantile(depths, 0.1), quantile(depths, 0.9)) for depths in beside if len(depths)]
        rain_moved = width < usual_db / 4 and any(high > max(1.5 * low, low + 3) for low, high in spans)
        long_and_deep = dwelling >= 5 * _PLATEAU_BLOCKS and usual_db >= _SURE_LOSS_DB
        if rain_moved or (dwelling >= (1.3 if long_and_deep else 1.8) * passing and usual_db >= _SURE_PLATEAU_DB):
            return Floor(bottom + width / 2, width, blocks)
    return None


@dataclass(frozen=True)
class Receiver:
    """What is known of the receiver's limit, over a window of days."""

    range_db: float | None  # as configured
    deepest_db: float  # the deepest attenuation that it showed
    floor_db: Floats | None  # each second's attenuation at the floor, where one was found
    step_s: float


def hold_at_floor(attenuation_db: Floats, level_db: Floats, floor: Floor, floor_db: Floats, blocks: slice) -> Bools:
    """The seconds on the floor, whose attenuation is raised to its depth in place. They make up `blocks`."""
    on_floor = np.repeat(floor.blocks[blocks], BLOCK_S) if floor.tolerance_db else level_db <= floor.level_db + 0.004
    beyond = on_floor & ~np.isnan(attenuation_db) & (floor_db >= 1)
    attenuation_db[beyond] = np.maximum(attenuation_db, floor_db - floor.tolerance_db / 2)[beyond]
    return np.asarray(beyond)


def hold_at_limit(attenuation_db: Floats, receiver: Receiver, gain_step: Bools) -> Bools:
    """The seconds of lost lock or past the configured range. Each is set, in place, to the depth that it passed."""
    beyond = np.zeros(len(attenuation_db), dtype=bool)
    for start, stop, depth_db in lost_lock(attenuation_db, receiver):
        if not gain_step[start:stop].all():
            attenuation_db[start:stop], beyond[start:stop] = depth_db, True
    if receiver.range_db is not None:
        over = attenuation_db > receiver.range_db
        attenuation_db[over], beyond[over] = receiver.range_db, True
    return beyond


def lost_lock(attenuation_db: Floats, receiver: Receiver) -> list[tuple[int, int, float]]:
    """The gaps that were entered and left through a fade at the receiver's limit: start, stop and the depth passed."""
    if receiver.deepest_db < min(_MIN_FLOOR_DB, (receiver.range_db or np.inf) / 2):
        return []
    starts, stops = runs(np.isnan(attenuation_db))
    inside = (starts > 0) & (stops < len(attenuation_db)) & (stops - starts <= LONGEST_LOSS_S)
    starts, stops = starts[inside], stops[inside]
    faded = np.minimum(attenuation_db[starts - 1], attenuation_db[stops]) > 0.5
    lookback = int(max(900, 4 * receiver.step_s))
    losses, brief = [], []
    for start, stop in zip(starts[faded].tolist(), stops[faded].tolist(), strict=True):
        sides = [
            side[~np.isnan(side)]
            for side in (attenuation_db[start - 1 :: -1][:lookback], attenuation_db[stop:][:lookback])
        ]
        shallow, deep = sorted(quantile(side[:3], 0.5) for side in sides)
        # Receivers lock again some dB above where they let go, and slow sampling misses the edge.
        if shallow < 0.4 * deep:
            continue
        if receiver.range_db is not None and deep >= receiver.range_db - _near_db(receiver.range_db):
            losses.append((start, stop, receiver.range_db))
        elif receiver.floor_db is not None and deep >= receiver.floor_db[start] - 0.5:
            losses.append((start, stop, float(min(deep, receiver.floor_db[start]))))
        elif deep >= max(3, (receiver.range_db or 0) / 2) and deep >= min(
            receiver.deepest_db - _near_db(deep), _SURE_LOSS_DB
        ):
            climbed = all(quantile(side, 0.1) < deep - _near_db(deep) for side in sides)
            if stop - start >= max(30, receiver.step_s) and (climbed or deep >= _SURE_LOSS_DB):
                losses.append((start, stop, deep))
            else:
                brief.append((start, stop, deep))
    # Lock flickers near the limit. Elsewhere a gap of seconds is the logger's doing.
    limit = min((depth for _, _, depth in losses), default=np.inf)
    return losses + [(start, stop, depth) for start, stop, depth in brief if depth >= limit - 1]


def _near_db(depth_db: float) -> float:
    return max(1.0, 0.15 * depth_db)


def range_above_noise_db(floor_db: float) -> float:
    """The deepest reading that noise power at `floor_db` shortens by less than 0.3 dB or 3 %.

    >>> round(range_above_noise_db(30))
    21
    """
    reading = np.arange(0, floor_db, 0.01)
    error = -10 * np.log10((1 - 10 ** ((reading - floor_db) / 10)) / (1 - 10 ** (-floor_db / 10)))
    return float(reading[error <= np.maximum(0.3, 0.03 * reading)].max())
