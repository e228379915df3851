"""Plateaus at the bottom of fades: a value at which the receiver clips, or the level of its own noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raindiv.beacon.outline import BLOCK_S
from raindiv.quantities.arrays import Bools, Floats, quantile, runs

SAME_VALUE_DB = 0.004  # under half of the 0.01 dB in which levels are kept
_FADED_DB = 1.5  # no floor is sought in shallower blocks

# A value at which the receiver clips.
_LEAST_CLIP_DB, _LEAST_CLIP_STEPS = 3.0, 5  # a shallower dip, in dB or in the receiver's own steps, is flat by rounding
_LEAST_CLIP_SAMPLES = 6  # fewer equal ones happen at the bottom of any fade, and hold no level that is reported
_CLIP_OVER_ABOVE, _VALUES_ABOVE = 3, 3  # it is so many times as common as the mean of the few values above it
_MOVING_SHARE = 0.2  # of the window's samples, that must differ from the one before

# A plateau of noise.
_FINE_STEP_S, _FINE_DB = 60, 0.25  # with slower or coarser samples, every fade's bottom is flat
_SEARCHED_DB, _LEAST_SEARCHED_DEPTH_DB = 16, 0.5  # it is sought up to so far above the lowest block, in fades
_SMOOTHING_BLOCKS = 7  # about a minute
_BOTTOM_OVER_LOWEST_DB = 4  # if the smoothed level stays further above the lowest block, there is none
_NARROWEST_BAND_DB, _BAND_PER_SPREAD = 0.25, 0.2  # the first band tried: dB, and a share of the spread in a block
_WIDENINGS = 1.4 ** np.arange(9)  # each band tried, over the first
_WIDEST_BAND = 0.12  # of the fade's depth
_MOVED_TIMES, _MOVED_DB = 1.5, 3  # another beacon's fade on the path has moved if it changed by both
_SURE_PLATEAU_DB = 8.0  # rain this deep is never steady for minutes
_DEEP_PLATEAU_DB = 15.0
_PLATEAU_BLOCKS = 180 // BLOCK_S  # the least, at a stretch
_WIDE_PLATEAU_BLOCKS = 3 * _PLATEAU_BLOCKS  # the same for a wider band than the first
_LONG_PLATEAU_BLOCKS = 5 * _PLATEAU_BLOCKS
_SAME_EVENT_BLOCKS = 3 * 3600 // BLOCK_S
# Time in the lowest band over time in the three above it. The rounded peak of a fade gives 1.
_DWELLS, _DWELLS_LONG_AND_DEEP = 1.8, 1.3


@dataclass(frozen=True)
class Floor:
    """The lowest level that the receiver shows: a value at which it clips, or the plateau of its own noise."""

    level_db: float
    tolerance_db: float  # 0 where it clips
    blocks: Bools  # those that lie on it

    @property
    def clips(self) -> bool:
        """It is one value, and no band of noise."""
        return not self.tolerance_db


def stated_floor(blocks_db: Floats, seconds_db: Floats, floor_db: float | None) -> Floor | None:
    """The floor that the files or the operator name, if any second reaches it. However short, that needs no proof."""
    if floor_db is None or not (seconds_db <= floor_db + SAME_VALUE_DB).any():
        return None
    return Floor(floor_db, 0.0, blocks_db <= floor_db + SAME_VALUE_DB)


def find_floor(
    level_db: Floats,
    spread_db: Floats,
    depth_db: Floats,
    step_s: float,
    resolution_db: float,
    same_path_db: Sequence[Floats],
) -> Floor | None:
    """The floor in a window of blocks, if the level dwells on one.

    `same_path_db` are the depths of other beacons on the same path.
    """
    faded = np.flatnonzero(depth_db >= _FADED_DB)
    if not len(faded):
        return None
    lowest = float(level_db[faded].min())
    blocks = np.abs(level_db - lowest) < SAME_VALUE_DB
    stride = max(1, round(step_s / BLOCK_S))
    # A clipped level stays on one value far longer than on those just above it, in a signal that otherwise moves.
    deep = np.fmax.reduce(depth_db[blocks]) >= max(_LEAST_CLIP_DB, _LEAST_CLIP_STEPS * resolution_db)
    if deep and not spread_db[blocks].all() and np.count_nonzero(blocks) >= _LEAST_CLIP_SAMPLES * stride:
        _, counts = np.unique(level_db[faded], return_counts=True)
        usual_above = np.mean(counts[1 : 1 + _VALUES_ABOVE]) if len(counts) > 1 else 0
        changes = np.count_nonzero(np.abs(np.diff(level_db)) > 0)
        known_blocks = len(level_db) - np.count_nonzero(np.isnan(level_db))
        if changes * stride > _MOVING_SHARE * known_blocks and counts[0] >= _CLIP_OVER_ABOVE * usual_above:
            return Floor(lowest, 0.0, blocks)
    if step_s <= _FINE_STEP_S and resolution_db <= _FINE_DB:
        return _plateau(level_db, spread_db, depth_db, lowest, same_path_db)
    return None


def _plateau(
    level_db: Floats, spread_db: Floats, depth_db: Floats, lowest_db: float, same_path_db: Sequence[Floats]
) -> Floor | None:
    """A band at the bottom of the deepest fade that holds the level far longer than the bands above it do."""
    near = np.flatnonzero((level_db < lowest_db + _SEARCHED_DB) & (depth_db > _LEAST_SEARCHED_DEPTH_DB))
    if len(near) < _PLATEAU_BLOCKS:
        return None
    padded_db = np.pad(level_db[near], _SMOOTHING_BLOCKS // 2, "edge")
    smooth_db = np.convolve(padded_db, np.full(_SMOOTHING_BLOCKS, 1 / _SMOOTHING_BLOCKS), "valid")
    bottom_db = float(smooth_db.min())
    if bottom_db > lowest_db + _BOTTOM_OVER_LOWEST_DB:
        return None
    deepest = int(near[smooth_db.argmin()])
    spread_at_bottom_db = quantile(spread_db[near][smooth_db < bottom_db + 1], 0.5)
    narrowest_db = _NARROWEST_BAND_DB + _BAND_PER_SPREAD * spread_at_bottom_db
    event = np.abs(near - deepest) < _SAME_EVENT_BLOCKS
    # The noisier the floor, the wider its band. A wide one must last longer, and lie deeper, to be believed.
    for width_db in (narrowest_db * _WIDENINGS).tolist():
        is_wide = width_db > narrowest_db
        if is_wide and width_db > _WIDEST_BAND * depth_db[deepest]:
            break
        least_blocks = _WIDE_PLATEAU_BLOCKS if is_wide else _PLATEAU_BLOCKS
        in_band = smooth_db < bottom_db + width_db
        if np.count_nonzero(in_band) < least_blocks:
            continue
        blocks = np.zeros(len(level_db), dtype=bool)
        blocks[near[in_band]] = True
        starts, stops = runs(blocks)
        if (stops - starts).max() < least_blocks or not np.ptp(level_db[blocks]):
            continue
        dwelling = np.count_nonzero(in_band[event])
        passing = np.count_nonzero(smooth_db[event] < bottom_db + 4 * width_db) - dwelling
        usual_db = quantile(depth_db[blocks], 0.5)
        long_and_deep = dwelling >= _LONG_PLATEAU_BLOCKS and usual_db >= _DEEP_PLATEAU_DB
        dwells = dwelling >= (_DWELLS_LONG_AND_DEEP if long_and_deep else _DWELLS) * passing
        rain_moved = width_db < usual_db / 4 and any(_moves(other_db[blocks]) for other_db in same_path_db)
        if rain_moved or (dwells and usual_db >= _SURE_PLATEAU_DB):
            return Floor(bottom_db + width_db / 2, width_db, blocks)
    return None


def _moves(depth_db: Floats) -> bool:
    """Whether another beacon's fade shows that the rain was not steady."""
    depth_db = depth_db[~np.isnan(depth_db)]
    if not len(depth_db):
        return False
    low_db, high_db = quantile(depth_db, 0.1), quantile(depth_db, 0.9)
    return high_db > max(_MOVED_TIMES * low_db, low_db + _MOVED_DB)


def range_above_noise_db(floor_db: float) -> float:
    """The deepest reading that noise power at `floor_db` shortens by less than 0.3 dB or 3 %.

    The receiver reads the sum of the beacon's power and the noise's, in clear sky as in a fade.

    >>> round(range_above_noise_db(30))
    21
    """
    reading = np.arange(0, floor_db, 0.01)
    error = -10 * np.log10((1 - 10 ** ((reading - floor_db) / 10)) / (1 - 10 ** (-floor_db / 10)))
    return float(reading[error <= np.maximum(0.3, 0.03 * reading)].max())
