"""Time whose depth is not known, carried as two readings of a distribution: the least and the most that it may be."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raindiv.beacon.bins import BIN_S, BINS_A_DAY
from raindiv.beacon.excess import Doubt
from raindiv.beacon.grid import MISSING
from raindiv.quantities.arrays import Bools, Floats, Ints

# The depths at which each day's time is counted: 5 % apart, from 0.1 to 200 dB.
GRID_DB = np.unique(np.rint(np.concatenate(([0], np.geomspace(10, 20_000, 150))))) / 100
_GRID_CENTI_DB = np.rint(GRID_DB * 100).astype(int)
UNBOUNDED = np.int16(32_767)

# Two readings are far apart, and the value between them is withheld, if they differ by both of these.
FAR_RATIO, FAR_DB = 1.5, 3.0
# They differ enough for a warning beyond both of these, which is about the error of a sound measurement.
_NOTABLE_RATIO, _NOTABLE_DB = 1.06, 0.5
_SLACK = 1.02  # on the time, so that a level right at the receiver's limit is not taken to lie beyond it


def both_readings(centi_db: Ints, beyond: Bools, doubt: Doubt | None) -> Doubt:
    """A whole day under each reading. Beyond range, the least is the depth that was passed, and there is no most."""
    most = np.where(beyond, UNBOUNDED, centi_db) if beyond.any() else centi_db
    if doubt is None:
        return Doubt(centi_db, most)
    in_doubt = doubt.most != MISSING
    return Doubt(np.where(in_doubt, doubt.least, centi_db), np.where(in_doubt, doubt.most, most))


def count_readings(readings: Doubt) -> Ints:
    """For each reading: its seconds, and then those above each of `GRID_DB`."""
    return np.array([np.append(np.count_nonzero(each != MISSING), seconds_above(each)) for each in readings])


def seconds_above(centi_db: Ints) -> Ints:
    """Those above each of `GRID_DB`."""
    counts = np.bincount(np.clip(centi_db, 0, _GRID_CENTI_DB[-1] + 1))
    return np.asarray(len(centi_db) - counts.cumsum().take(_GRID_CENTI_DB, mode="clip"))


def crossing_db(grid_db: Floats, curve_percent: Floats, percents: Floats) -> Floats:
    """Where a falling exceedance curve passes each percentage; NaN if it never gets that low."""
    descent = np.log(np.maximum(curve_percent, 1e-9)) - 1e-12 * np.arange(len(grid_db))
    return np.asarray(np.interp(-np.log(percents), -descent, grid_db, right=np.nan))


class AddedTime(NamedTuple):
    """Time that one reading has and another lacks, with a row for each 10-minute bin that has any."""

    bins: Ints  # since 1970, in order
    seconds: Ints  # that the record did not count at all
    above_s: Ints  # on `GRID_DB`

    @classmethod
    def from_rows(cls, rows: Ints) -> "AddedTime":
        """Those of `by_bin.added_time`."""
        return cls(rows[:, 0], np.zeros(len(rows), dtype=int), rows[:, 1:])

    @property
    def days(self) -> Ints:
        """Each row's day."""
        return self.bins // BINS_A_DAY

    def followed_by(self, later: "AddedTime") -> "AddedTime":
        """Its rows, and then those of a later time."""
        return AddedTime(*map(np.concatenate, zip(self, later, strict=True)))

    def where(self, chosen: Bools) -> "AddedTime":
        """Only some of its rows."""
        return AddedTime(self.bins[chosen], self.seconds[chosen], self.above_s[chosen])

    def between(self, start_s: int, stop_s: int) -> range:
        """The rows that a time touches."""
        return range(*np.searchsorted(self.bins, (start_s // BIN_S, -(-stop_s // BIN_S))))


NO_TIME = AddedTime.from_rows(np.zeros((0, 1 + len(GRID_DB)), dtype=int))


def falling(above_s: Ints) -> Ints:
    """Time that is raised from a bin's mean depth is not placed exactly, and must not make a curve rise."""
    return np.asarray(np.maximum.accumulate(above_s[..., ::-1], axis=-1)[..., ::-1])


@dataclass(frozen=True)
class Readings:
    """The % of time above each of `GRID_DB`, under each reading."""

    least_percent: Floats
    most_percent: Floats

    @classmethod
    def of(cls, counts: Sequence[Ints] | Ints) -> "Readings":
        """From `count_readings`, summed over some days."""
        return cls(*(100 * falling(row[1:]) / max(row[0], 1) for row in counts))

    def attenuation_db(self, percents: Floats) -> tuple[Floats, Floats]:
        """The least and the most at each level. The most is infinite where nothing bounds it."""
        least, most = (
            crossing_db(GRID_DB, curve, _SLACK * percents) for curve in (self.least_percent, self.most_percent)
        )
        return least, np.nan_to_num(most, nan=np.inf)

    def far_apart(self, percents: Floats) -> Bools:
        """Whether the value at each level must be withheld."""
        least_db, most_db = self.attenuation_db(percents)
        return np.asarray(most_db > np.maximum(FAR_RATIO * least_db, least_db + FAR_DB))

    def notably_apart(self, percents: Floats) -> Bools:
        """Whether each level needs a warning."""
        return is_notable(*self.attenuation_db(percents))


def is_notable(least_db: Floats, most_db: Floats) -> Bools:
    """Whether two readings of a margin differ by enough for a warning."""
    return np.asarray(most_db > np.maximum(_NOTABLE_RATIO * least_db, least_db + _NOTABLE_DB))
