"""What some time in doubt could do to the standard levels of one link or group."""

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
_AT_LIMIT = 0.9  # of the range: the readings' grid and the depth of lost lock are no finer


class Stake(NamedTuple):
    """The largest move at any level. It is infinite if a level could pass all that can be measured."""

    db: float = 0.0
    percent: float = np.nan
    only_with_others: bool = False  # it is small, but the largest of several that together move a level


def largest(stakes: Iterable[Stake]) -> Stake:
    return max(stakes, key=lambda stake: stake.db, default=Stake())


@dataclass(frozen=True)
class Levels:
    """A distribution at the levels that its record supports, and that lie within the receiver's range."""

    curve: Exceedance
    readings: Ints  # from `doubt.count_readings`, summed over the record
    further_s: Ints  # above `doubt.GRID_DB`: what undoing the inferred edits, and stormy unwatched time, would add

    @cached_property
    def percents(self) -> Floats:
        supported = STANDARD_PERCENTS[self.curve.supports(STANDARD_PERCENTS)]
        least_db = Readings.of(self.readings).attenuation_db(supported)[0]
        return np.asarray(supported[~(least_db >= _AT_LIMIT * self.curve.limit_db)])

    @cached_property
    def least_db(self) -> Floats:
        return Readings.of(self.readings).attenuation_db(self.percents)[0]

    @cached_property
    def most_db(self) -> Floats:
        return self.with_added(self.readings[1, 1:] - self.readings[0, 1:])

    @cached_property
    def at_worst_db(self) -> Floats:
        return self.with_added(self.readings[1, 1:] - self.readings[0, 1:] + self.further_s)

    @cached_property
    def in_doubt(self) -> Bools:
        """The levels that all doubt together moves by more than a sound measurement's error."""
        return is_notable(self.least_db, self.at_worst_db)

    def with_added(self, above_s: Ints) -> Floats:
        """The levels with some time added to the least reading; infinite beyond the receiver's range."""
        raised = self.readings[0] + np.append(0, above_s)
        levels_db = Readings.of([self.readings[0], raised]).attenuation_db(self.percents)[1]
        return np.where(levels_db <= min(self.curve.limit_db, _WIDEST_RANGE_DB), levels_db, np.inf)

    def moves_db(self, above_s: Ints) -> Floats:
        """How far that time alone moves each level that is in doubt."""
        return np.where(self.in_doubt, np.fmax(self.with_added(above_s) - self.least_db, 0), 0)

    def is_notable(self, moves_db: Floats) -> Bools:
        return is_notable(self.least_db, self.least_db + moves_db)

    def stake(self, moves_db: Floats) -> Stake:
        """Of equal moves, that at the commonest level."""
        if not moves_db.any():
            return Stake()
        return Stake(float(moves_db.max()), float(self.percents[moves_db.argmax()]))
