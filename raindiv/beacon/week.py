"""One link's day with the three on each side of it, put together from the two surveys that it lies between."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raindiv.beacon.bins import BINS_A_DAY, mean_of_rows
from raindiv.beacon.corrections import path_attenuation_db
from raindiv.beacon.episodes.evidence import Receiver, Track
from raindiv.beacon.flags import Mark
from raindiv.beacon.outline import BLOCK_S, BLOCKS_A_DAY, Outline
from raindiv.beacon.survey import NEIGHBOUR_DAYS, Survey
from raindiv.quantities.arrays import DAY_S, Bools, Floats

WINDOW_DAYS = 2 * NEIGHBOUR_DAYS + 1
_SHARE_OF_DAY = ((np.arange(BLOCKS_A_DAY) + 0.5) / BLOCKS_A_DAY).astype(np.float32)  # at each block's middle


@dataclass(frozen=True)
class Week:
    """All that is known of a link around `day`. Its series cover the seven days, and `outlines` has one for each."""

    day: int
    receiver: Receiver
    outlines: Sequence[Outline | None]
    marks: tuple[Mark, ...]
    morning: Survey  # around the day's first midnight
    evening: Survey  # around its last

    @property
    def start_s(self) -> int:
        """The midnight at which the first of the seven days begins."""
        return self.morning.start_s

    @property
    def today(self) -> Outline | None:
        """The middle day's outline; None if that day has no data."""
        return self.outlines[NEIGHBOUR_DAYS]

    @property
    def day_s(self) -> tuple[int, int]:
        """The middle day's start and end, in seconds since 1970."""
        return self.day * DAY_S, (self.day + 1) * DAY_S

    @property
    def step_s(self) -> float:
        """The receiver's step on the day; or, if that has no data, the longest of the week."""
        return self.today.step_s if self.today else max(self.morning.step_s, self.evening.step_s)

    @cached_property
    def level(self) -> Track:
        """In blocks, and NaN where the surveys do not believe it."""
        return Track(self.start_s, BLOCK_S, _joined_at_noon(self.morning.level_db, self.evening.level_db, BLOCKS_A_DAY))

    @property
    def spread_db(self) -> Floats:
        """Each block's highest second minus its lowest."""
        return _joined_at_noon(self.morning.spread_db, self.evening.spread_db, BLOCKS_A_DAY)

    @property
    def event_bins(self) -> Bools:
        """The bins over which the clear-sky level is bridged."""
        return _joined_at_noon(self.morning.event_bins, self.evening.event_bins, BINS_A_DAY)

    @cached_property
    def clear(self) -> Track:
        """The clear-sky level in blocks. Through the day it passes from the morning survey's to the evening one's."""
        morning, evening = self.morning, self.evening
        clear = Track(self.start_s, BLOCK_S, _joined_at_noon(morning.clear_db, evening.clear_db, BLOCKS_A_DAY))
        first_db = morning.clear.between(*self.day_s)
        second_db = evening.clear.between(*self.day_s)
        clear.between(*self.day_s)[:] = first_db + _SHARE_OF_DAY * (second_db - first_db)
        return clear

    @cached_property
    def depth(self) -> Track:
        """The attenuation in blocks."""
        loss_db = self.clear.values - self.level.values
        return Track(self.start_s, BLOCK_S, path_attenuation_db(loss_db, self.receiver.beacon))

    @cached_property
    def depth_by_minute(self) -> Track:
        """Each minute's mean of `depth`, as that stood when this was first asked for."""
        return Track(self.start_s, 60, mean_of_rows(self.depth.values.reshape(-1, 60 // BLOCK_S)))

    def seconds(self, start_s: int, stop_s: int) -> tuple[Floats, Bools]:
        """The level of each second as it was read, and which seconds are spikes."""
        level_db = np.full(stop_s - start_s, np.nan, np.float32)
        spike = np.zeros(stop_s - start_s, dtype=bool)
        for n, outline in enumerate(self.outlines):
            offset = self.start_s + n * DAY_S - start_s
            first, stop = max(offset, 0), min(offset + DAY_S, len(level_db))
            if outline and first < stop:
                level_db[first:stop] = outline.level_db[first - offset : stop - offset]
                spike[first:stop] = outline.glitch[first - offset : stop - offset]
        return level_db, spike


def _joined_at_noon(morning: np.ndarray, evening: np.ndarray, values_a_day: int) -> np.ndarray:
    """The morning survey's series up to the day's noon, and from there the evening one's, which begins a day later."""
    noon = NEIGHBOUR_DAYS * values_a_day + values_a_day // 2
    return np.concatenate((morning[:noon], evening[noon - values_a_day :]))
