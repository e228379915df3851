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
_PASSING = ((np.arange(BLOCKS_A_DAY) + 0.5) / BLOCKS_A_DAY).astype(np.float32)


@dataclass(frozen=True)
class Week:
    day: int
    receiver: Receiver
    outlines: Sequence[Outline | None]
    marks: tuple[Mark, ...]
    morning: Survey  # around the day's first midnight
    evening: Survey

    @property
    def start_s(self) -> int:
        return self.morning.start_s

    @property
    def today(self) -> Outline | None:
        return self.outlines[NEIGHBOUR_DAYS]

    @property
    def day_s(self) -> tuple[int, int]:
        return self.day * DAY_S, (self.day + 1) * DAY_S

    @property
    def step_s(self) -> float:
        return self.today.step_s if self.today else max(self.morning.step_s, self.evening.step_s)

    def _by_halves(self, name: str, a_day: int) -> np.ndarray:
        """The morning survey's series up to noon, and the evening one's from there."""
        noon = NEIGHBOUR_DAYS * a_day + a_day // 2
        return np.concatenate((getattr(self.morning, name)[:noon], getattr(self.evening, name)[noon - a_day :]))

    @cached_property
    def level(self) -> Track:
        return Track(self.start_s, BLOCK_S, self._by_halves("level_db", BLOCKS_A_DAY))

    @property
    def spread_db(self) -> Floats:
        return self._by_halves("spread_db", BLOCKS_A_DAY)

    @property
    def event_bins(self) -> Bools:
        return self._by_halves("event_bins", BINS_A_DAY)

    @cached_property
    def clear(self) -> Track:
        clear = Track(self.start_s, BLOCK_S, self._by_halves("clear_db", BLOCKS_A_DAY))
        first, second = (
            Track(s.start_s, BLOCK_S, s.clear_db).between(*self.day_s) for s in (self.morning, self.evening)
        )
        clear.between(*self.day_s)[:] = first + _PASSING * (second - first)
        return clear

    @cached_property
    def depth(self) -> Track:
        """The attenuation in blocks."""
        return Track(
            self.start_s, BLOCK_S, path_attenuation_db(self.clear.values - self.level.values, self.receiver.beacon)
        )

    @cached_property
    def depth_by_minute(self) -> Track:
        return Track(self.start_s, 60, mean_of_rows(self.depth.values.reshape(-1, 60 // BLOCK_S)))

    def seconds(self, start_s: int, stop_s: int) -> tuple[Floats, Bools]:
        """The level of each second as it was read, and which seconds are spikes."""
        level_db, spike = np.full(stop_s - start_s, np.nan, np.float32), np.zeros(stop_s - start_s, dtype=bool)
        for n, outline in enumerate(self.outlines):
            offset = self.start_s + n * DAY_S - start_s
            first, stop = max(offset, 0), min(offset + DAY_S, len(level_db))
            if outline and first < stop:
                level_db[first:stop] = outline.level_db[first - offset : stop - offset]
                spike[first:stop] = outline.glitch[first - offset : stop - offset]
        return level_db, spike
