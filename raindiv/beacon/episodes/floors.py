"""Plateaus at the bottom of fades: a value at which the receiver clips, or the level of its own noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raindiv.beacon.outline import BLOCK_S
from raindiv.quantities.arrays import Bools, Floats, quantile, runs

SAME_VALUE_DB = 0.004  # under half of the 0.01 dB in which levels are kept
_FADED_DB = 1.5
_LEAST_CLIP_DB, _LEAST_CLIP_STEPS = 3.0, 5  # a shallower dip, in dB or in the receiver's own steps, is flat by rounding
_LEAST_CLIP_SAMPLES = 6  # fewer equal ones happen at the bottom of any fade, and hold no level that is reported
_SURE_PLATEAU_DB = 8.0  # rain this deep is never steady for minutes
_DEEP_PLATEAU_DB = 15.0
_PLATEAU_BLOCKS = 180 // BLOCK_S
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
    if floor_db is None or not (seconds_db <= floor_db + 0.004).any():
        return None
    return Floor(floor_db, 0.0, blocks_db <= floor_db + 0.004)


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
    blocks = np.abs(level_db - lowest) < 0.004
    sample_blocks = max(1, round(step_s / BLOCK_S))
    # A clipped level stays on one value far longer than on those just above it, in a signal that otherwise moves.
    deep = np.fmax.reduce(depth_db[blocks]) >= max(_LEAST_CLIP_DB, _LEAST_CLIP_STEPS * resolution_db)
    if deep and not spread_db[blocks].all() and np.count_nonzero(blocks) >= _LEAST_CLIP_SAMPLES * sample_blocks:
        above, counts = np.unique(level_db[faded], return_counts=True)
        moves = np.count_nonzero(np.abs(np.diff(level_db)) > 0) * sample_blocks > 0.2 * np.count_nonzero(
            level_db == level_db
        )
        if moves and counts[0] >= 3 * np.mean(counts[1:4] if len(above) > 1 else 0):
            return Floor(lowest, 0.0, blocks)
    fine = step_s <= 60 and resolution_db <= 0.25  # or every fade's bottom is flat
    return _plateau(level_db, spread_db, depth_db, lowest, same_path_db) if fine else None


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
    event = np.abs(near - deepest) < _SAME_EVENT_BLOCKS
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
        dwelling = np.count_nonzero(in_band[event])
        passing = np.count_nonzero(minute_db[event] < bottom + 4 * width) - dwelling
        usual_db = quantile(depth_db[blocks], 0.5)
        beside = [other[blocks][~np.isnan(other[blocks])] for other in same_path_db]
        spans = [(quantile(depths, 0.1), quantile(depths, 0.9)) for depths in beside if len(depths)]
        rain_moved = width < usual_db / 4 and any(high > max(1.5 * low, low + 3) for low, high in spans)
        long_and_deep = dwelling >= 5 * _PLATEAU_BLOCKS and usual_db >= _DEEP_PLATEAU_DB
        if rain_moved or (
            dwelling >= (_DWELLS_LONG_AND_DEEP if long_and_deep else _DWELLS) * passing and usual_db >= _SURE_PLATEAU_DB
        ):
            return Floor(bottom + width / 2, width, blocks)
    return None


def range_above_noise_db(floor_db: float) -> float:
    """The deepest reading that noise power at `floor_db` shortens by less than 0.3 dB or 3 %.

    >>> round(range_above_noise_db(30))
    21
    """
    reading = np.arange(0, floor_db, 0.01)
    error = -10 * np.log10((1 - 10 ** ((reading - floor_db) / 10)) / (1 - 10 ** (-floor_db / 10)))
    return float(reading[error <= np.maximum(0.3, 0.03 * reading)].max())
