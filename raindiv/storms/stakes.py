"""What some time in doubt could do to the standard levels of one link or group.

A level is the attenuation at one of the standard percentages of time. Time that is added above some depth lifts the
exceedance curve there, and so moves the levels deeper. Every `above_s` here is seconds above each of `GRID_DB`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raindiv.quantities.arrays import Bools, Floats, Ints
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.statistics.doubt import Readings, is_notable
from raindiv.statistics.exceedance import Exceedance

_WIDEST_RANGE_DB = 100.0  # of any receiver
# A level over this share of the receiver's range is not weighed. The readings' grid is 5 % coarse, and lock is lost at
# a depth that varies as much, so any doubt would seem to push it out of range. `Exceedance` alone decides
# whether it is published.
_AT_LIMIT = 0.9


class Stake(NamedTuple):
    """The largest move at any level. It is infinite if a level could pass all that can be measured."""

    db: float = 0.0
    percent: float = np.nan  # the level that moves by so much
    only_with_others: bool = False  # it is small, but the largest of several that together move a level


def largest(stakes: Iterable[Stake]) -> Stake:
    """The first of the largest, or a stake of nothing if there is none."""
    return max(stakes, key=lambda stake: stake.db, default=Stake())


@dataclass(frozen=True)
class Levels:
    """A distribution at the levels that its record supports, and that lie within the receiver's range."""

    curve: Exceedance
    # The record's counts under each reading, as `statistics/doubt.py` lays them out: all seconds, and then `above_s`.
    least_counts: Ints
    most_counts: Ints
    further_s: Ints  # the `above_s` that undoing the inferred edits, and stormy unwatched time, would add

    @cached_property
    def percents(self) -> Floats:
        """Those of the levels. Every array of dB below has a value for each."""
        supported = STANDARD_PERCENTS[self.curve.supports(STANDARD_PERCENTS)]
        is_at_limit = self._least_db_at(supported) >= _AT_LIMIT * self.curve.limit_db
        return np.asarray(supported[~is_at_limit])

    @cached_property
    def least_db(self) -> Floats:
        """With no time in doubt deeper than it was measured."""
        return self._least_db_at(self.percents)

    @cached_property
    def most_db(self) -> Floats:
        """With all time in doubt at its bound."""
        return self.with_added(self._doubt_s)

    @cached_property
    def at_worst_db(self) -> Floats:
        """With `further_s` as well."""
        return self.with_added(self._doubt_s + self.further_s)

    @property
    def _doubt_s(self) -> Ints:
        """The `above_s` that the most reading has beyond the least."""
        return (self.most_counts - self.least_counts)[1:]

    def _least_db_at(self, percents: Floats) -> Floats:
        least_db, _ = Readings.of([self.least_counts, self.most_counts]).attenuation_db(percents)
        return least_db

    @cached_property
    def in_doubt(self) -> Bools:
        """The levels that all doubt together moves by more than a sound measurement's error."""
        return is_notable(self.least_db, self.at_worst_db)

    def with_added(self, above_s: Ints) -> Floats:
        """The levels with some time added to the least reading; infinite beyond the receiver's range."""
        raised_counts = self.least_counts + np.append(0, above_s)  # over as many seconds as before
        _, levels_db = Readings.of([self.least_counts, raised_counts]).attenuation_db(self.percents)
        return np.where(levels_db <= min(self.curve.limit_db, _WIDEST_RANGE_DB), levels_db, np.inf)

    def moves_db(self, above_s: Ints) -> Floats:
        """How far that time alone moves each level that is in doubt."""
        return np.where(self.in_doubt, np.fmax(self.with_added(above_s) - self.least_db, 0), 0)

    def is_notable(self, moves_db: Floats) -> Bools:
        """Which moves are more than a sound measurement's error."""
        return is_notable(self.least_db, self.least_db + moves_db)

    def stake(self, moves_db: Floats) -> Stake:
        """The largest of the levels' moves; of equal ones, that at the commonest level."""
        if not moves_db.any():
            return Stake()
        return Stake(float(moves_db.max()), float(self.percents[moves_db.argmax()]))
