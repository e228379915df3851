"""The series at a user's step, a day at a time, and its worst events."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from raindiv.models.paths import SlantPath
from raindiv.quantities.arrays import DAY_S, Floats, Ints
from raindiv.synthesis import fades
from raindiv.synthesis.air import AirSeries, LinkAir


class Piece(NamedTuple):
    """A stretch of a series."""

    first: int  # the number of its first sample
    attenuation_db: Floats  # by link and sample


class Event(NamedTuple):
    """The samples around one deep fade."""

    peak_db: float
    first: int  # as `Piece` has it
    samples: int


@dataclass(frozen=True)
class Series:
    """Sample n is the value at n × `step_s`, and no mean. The rain depends on neither the step nor the days."""

    paths: Sequence[SlantPath]
    days: int
    step_s: float
    seed: int
    airs: Sequence[LinkAir] = ()  # none for rain alone

    def samples_before(self, day: int) -> int:
        """The number of a day's first sample. The rounding keeps one that falls on midnight in that day."""
        return math.ceil(round(day * DAY_S / self.step_s, 6))

    @property
    def samples(self) -> int:
        return self.samples_before(self.days)

    def pieces(self) -> Iterator[Piece]:
        """One for each day."""
        air = AirSeries(self.paths, self.airs, self.seed, self.step_s) if self.airs else None
        for number, day in enumerate(islice(fades.days(self.paths, self.seed), self.days)):
            first, stop = self.samples_before(number), self.samples_before(number + 1)
            sampling = _sampling(first * self.step_s - number * DAY_S, self.step_s, stop - first)
            rain_db = sampling.taken_from(day.values)
            yield Piece(first, air.total_db(rain_db, day.z, sampling.second) if air else rain_db)

    def worst_events(self, count: int, length_s: float, members: Sequence[int], needed: int) -> list[Event]:
        """Around the deepest rain fades of a link or a group, the deepest first. A day has one at most.

        They are ranked on the samples that are written. A peak within a deeper event is no event of its own.
        """
        peaks = []
        for first, rain_db in replace(self, airs=()).pieces():
            if rain_db.size:
                joint_db = np.sort(rain_db[list(members)], axis=0)[needed - 1]  # the worst of the best `needed`
                peaks.append((float(joint_db.max()), first + int(joint_db.argmax())))
        samples = min(math.ceil(length_s / self.step_s), self.samples)
        events: list[Event] = []
        for peak_db, at in sorted(peaks, reverse=True):
            if len(events) == count or peak_db <= 0:
                break
            if not any(other.first <= at < other.first + samples for other in events):
                first = min(max(at - samples // 2, 0), self.samples - samples)
                events.append(Event(peak_db, first, samples))
        return events

    def cut_out(self, events: Sequence[Event]) -> list[Piece]:
        """Each event's samples, numbered from its own start."""
        found = [np.empty((len(self.paths), event.samples), dtype=np.float32) for event in events]
        for first, attenuation_db in self.pieces():
            for event, own_db in zip(events, found, strict=True):
                start = max(first, event.first)
                stop = min(first + attenuation_db.shape[1], event.first + event.samples)
                if start < stop:
                    in_event = slice(start - event.first, stop - event.first)
                    in_day = slice(start - first, stop - first)
                    own_db[:, in_event] = attenuation_db[:, in_day]
        return [Piece(0, own_db) for own_db in found]


class _Sampling(NamedTuple):
    """Where a day's samples lie among its five-second ones."""

    second: Floats
    before: Ints
    beyond: Floats  # as a share of the five seconds

    def taken_from(self, grid_db: Floats) -> Floats:
        """In a straight line between those."""
        sampled_db = np.diff(grid_db, axis=1).take(self.before, axis=1, mode="clip")
        sampled_db *= self.beyond
        sampled_db += grid_db.take(self.before, axis=1, mode="clip")
        return sampled_db


@lru_cache(maxsize=1)
def _sampling(first_s: float, step_s: float, samples: int) -> _Sampling:
    """With most steps it is the same every day."""
    second = np.maximum(first_s + step_s * np.arange(samples), 0)
    before, beyond = np.divmod(second / fades.STEP_S, 1)
    return _Sampling(second, before.astype(int), beyond.astype(np.float32))
