"""Distributions of a part of the time, or of a series that is made from another, with their range and their doubt."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from raindiv.beacon.excess import Doubt
from raindiv.beacon.grid import MISSING
from raindiv.quantities.arrays import Bools, Ints
from raindiv.statistics.bands import daily_seconds_above
from raindiv.statistics.doubt import count_readings
from raindiv.statistics.exceedance import Histogram, Series, histogram, least, total

NOTHING: Ints = np.zeros(0, dtype=np.int32)


class Stretch(NamedTuple):
    """Some seconds of a link or a group, as in `Series`. Where none is beyond range or in doubt, it has no readings."""

    centi_db: Ints
    beyond: Bools
    readings: Doubt | None

    @classmethod
    def of(cls, series: Series, readings: Doubt) -> "Stretch":
        """`readings` are the series' own, or a group's."""
        return cls(series.centi_db, series.beyond, None if readings.least is readings.most else readings)

    @property
    def both_readings(self) -> Doubt:
        """The least and the most of each second, even where they are one."""
        return self.readings or Doubt(self.centi_db, self.centi_db)

    def at(self, seconds: slice | Ints) -> "Stretch":
        """Only some of its seconds."""
        readings = self.readings and Doubt(self.readings.least[seconds], self.readings.most[seconds])
        return Stretch(self.centi_db[seconds], self.beyond[seconds], readings)

    def or_if_less(self, other: "Stretch") -> "Stretch":
        """The lesser of two, second by second, where both have a value."""
        lesser = least([Series(self.centi_db, self.beyond), Series(other.centi_db, other.beyond)])
        if self.readings is None and other.readings is None:
            return Stretch(lesser.centi_db, lesser.beyond, None)
        return Stretch(lesser.centi_db, lesser.beyond, Doubt(*map(np.minimum, self.both_readings, other.both_readings)))

    def beside(self, other: "Stretch") -> "Stretch":
        """Only on the seconds that another has too."""
        absent = other.centi_db == MISSING
        centi_db, beyond = np.where(absent, MISSING, self.centi_db), self.beyond & ~absent
        if self.readings is None and other.readings is None:
            return Stretch(centi_db, beyond, None)
        uncounted = other.both_readings.most == MISSING
        return Stretch(centi_db, beyond, Doubt(*(np.where(uncounted, MISSING, each) for each in self.both_readings)))

    def as_arrays(self) -> list[Ints]:
        """Four, of which the last three are empty if it has no readings."""
        if self.readings is None:
            return [self.centi_db, NOTHING, NOTHING, NOTHING]
        return [self.centi_db, self.beyond.astype(np.int32), *self.readings]

    @classmethod
    def from_arrays(cls, arrays: Iterator[Ints]) -> "Stretch":
        """Take the four that `as_arrays` gave."""
        centi_db, beyond, least_reading, most_reading = islice(arrays, 4)
        if not len(beyond):
            return cls(centi_db, np.zeros(len(centi_db), dtype=bool), None)
        return cls(centi_db, beyond > 0, Doubt(least_reading, most_reading))


class Part(NamedTuple):
    """The counts of a `Stretch`, or the sum of several."""

    exact: Ints = NOTHING
    beyond: Ints = NOTHING
    readings: Ints = NOTHING  # from `doubt.count_readings`, flattened; empty if the two readings are one

    @classmethod
    def of(cls, stretch: Stretch) -> "Part":
        """Count a stretch."""
        counts = histogram(Series(stretch.centi_db, stretch.beyond))
        return cls(*counts, count_readings(stretch.readings).ravel() if stretch.readings else NOTHING)

    @classmethod
    def summed(cls, parts: Sequence["Part"]) -> "Part":
        """The counts of them all. It has readings if any of them has."""
        counts = total(part.histogram for part in parts)
        doubted = [part for part in parts if len(part.readings)]
        if not doubted:
            return cls(*counts)
        plain = cls(*total(part.histogram for part in parts if not len(part.readings)))
        return cls(*counts, np.sum([part.both_readings().ravel() for part in (plain, *doubted)], axis=0))

    @property
    def histogram(self) -> Histogram:
        return Histogram(self.exact, self.beyond)

    def both_readings(self) -> Ints:
        """As `doubt.count_readings` has them."""
        if len(self.readings):
            return self.readings.reshape(2, -1).astype(np.int64)
        (above_s,), (valid_s,) = daily_seconds_above([self.histogram])
        return np.tile(np.append(valid_s, above_s), (2, 1))
