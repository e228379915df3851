"""The time that a storm in doubt, or a stretch that nothing watched, may add to a distribution.

Each function gives an `AddedTime`: rows of seconds above each depth of `GRID_DB`, which a distribution then takes in.
`first_bin` is the number of the line's first bin, counted from 1970.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raindiv.beacon.bins import BIN_S
from raindiv.beacon.episodes.dips import FADED_DB
from raindiv.quantities.arrays import Bools, Floats, Ints, runs, runs_with
from raindiv.statistics.bands import TAIL_POWER
from raindiv.statistics.doubt import GRID_DB, AddedTime

_STORMY_DB = 3.0  # a day with a deeper fade is a stormy one
_ONE_IN = 40  # an unseen storm is taken to be as deep as the worst of so many stormy days
# The least that an unseen storm holds is a shower: an hour of rain, whose time above a depth falls exponentially, so
# that three minutes of it are over its nominal peak.
_SHOWER_S = 3600
_SHOWER_FALL = 3.0


@dataclass(frozen=True)
class Bounds:
    """The most that the storm check allows in each bin of one link or group.

    A bin's seconds are of two kinds. The days have a reading for the counted ones, which may be too shallow, and none
    for the lost ones.
    """

    counted_s: Ints
    counted_db: Floats  # their mean under the days' most reading; NaN with none
    peak_db: Floats  # the highest that was measured; NaN with none
    shallow_db: Floats  # the most in the counted seconds; 0 where the check has no doubt
    lost_db: Floats  # the most in the lost ones; likewise

    @property
    def in_doubt(self) -> Bools:
        """The bins that have either bound."""
        return (self.shallow_db > 0) | (self.lost_db > 0)

    def most_while_counted_db(self, at: Ints) -> Floats:
        """The deepest that any counted second of some bins may have been; 0 with none."""
        return np.fmax(np.fmax(self.peak_db[at], self.counted_db[at]), self.shallow_db[at])

    def most_db(self, at: Ints) -> Floats:
        """The same for any second of them."""
        return np.maximum(self.most_while_counted_db(at), self.lost_db[at])


def of_group(members: Sequence[Bounds], needed: int) -> tuple[Floats, Floats]:
    """A group's `shallow_db` and `lost_db`, in the bins in which any of its links has a bound.

    A link with neither data nor a bound counts as clear here. Either its witnesses saw no rain, or it was unwatched,
    and `if_stormy` allows for that.
    """
    in_doubt = np.any([link.in_doubt for link in members], axis=0)
    at = np.flatnonzero(in_doubt)
    any_is_shallow = np.any([link.shallow_db[at] > 0 for link in members], axis=0)
    while_counted_db = group_fade_db([link.most_while_counted_db(at) for link in members], needed)

    shallow_db = np.zeros(len(in_doubt))
    shallow_db[at] = np.where(any_is_shallow, while_counted_db, 0)
    lost_db = np.zeros(len(in_doubt))
    lost_db[at] = group_fade_db([link.most_db(at) for link in members], needed)
    return shallow_db, lost_db


def group_fade_db(by_link_db: Sequence[Floats], needed: int) -> Floats:
    """The `needed`-th least of its links' fades, so one link that is known to be clear can settle a doubt."""
    return np.asarray(np.sort(by_link_db, axis=0)[needed - 1])


def in_storms(bounds: Bounds, first_bin: int) -> AddedTime:
    """Lost seconds are added at their bound, and shallow ones are raised from their mean to theirs."""
    at = np.flatnonzero(bounds.in_doubt)
    counted_s = bounds.counted_s[at].astype(int)
    lost_s = np.where(bounds.lost_db[at] > 0, BIN_S - counted_s, 0)
    # These are (bins in doubt, depths).
    is_raised_past = (bounds.counted_db[at, None] <= GRID_DB) & (bounds.shallow_db[at, None] > GRID_DB)
    raised_above_s = np.where(is_raised_past, counted_s[:, None], 0)
    lost_above_s = np.where(bounds.lost_db[at, None] > GRID_DB, lost_s[:, None], 0)
    return AddedTime(first_bin + at, lost_s, raised_above_s + lost_above_s)


def if_stormy(
    unwatched: Bools, allowed_db: Floats, in_rain: Bools, daily_above_s: Ints, shower_db: float, first_bin: int
) -> AddedTime:
    """What the unwatched stretches add if they were stormy: a row for each, at its first bin.

    Storms are what stops a whole site, so such time is not missing at random. The stretches are ranked: those that
    touch rain first, and then the longest. The first is taken to hold the record's worst day again, the next its second
    worst, and so on. Most unwatched time is dry, and this way any amount of it can little more than double the time in
    fades. The first also holds at least a shower that peaks near `shower_db`.

    `allowed_db` is the deepest that each bin can have been. It is infinite for a link, and for a group it is what the
    links at its watched sites leave possible. A stretch that can have held no fade is passed over.

    The first three are over the line, and `daily_above_s` is the record's (days, depths).
    """
    stretches = runs_with(unwatched, allowed_db >= FADED_DB)
    starts, stops = runs(stretches)
    lengths = stops - starts
    is_dry = ~runs_with(stretches, in_rain)[starts]
    ranked = np.lexsort((-lengths, is_dry))[: len(daily_above_s)]  # the last key sorts first

    severity = daily_above_s @ (GRID_DB * np.gradient(GRID_DB))  # half of each day's integral of the squared fade
    worst_days = np.argsort(-severity, kind="stable")[: len(ranked)]
    shallower = np.searchsorted(GRID_DB, GRID_DB / _deepening(daily_above_s))
    above_s = daily_above_s[worst_days][:, shallower]  # the new time above a depth is the old above depth / factor
    shower_above_s = _SHOWER_S * np.exp(-_SHOWER_FALL * GRID_DB / shower_db)
    above_s[:1] = np.maximum(above_s[:1], shower_above_s)
    for row, n in enumerate(ranked):  # no stretch holds more time above a depth than its bins allow
        possible_bins = np.count_nonzero(allowed_db[starts[n] : stops[n], None] > GRID_DB, axis=0)
        above_s[row] = np.minimum(above_s[row], BIN_S * possible_bins)

    in_time_order = np.argsort(ranked)
    no_seconds = np.zeros(len(ranked), dtype=int)  # the record's length stays as it is
    return AddedTime(first_bin + starts[ranked][in_time_order], no_seconds, above_s[in_time_order])


def _deepening(daily_above_s: Ints) -> float:
    """The factor on the depths of a short record's worst days, since it may well have missed the very worst.

    After n stormy days, the next is the worst with a chance of 1 in n + 1. The tail's power then gives the depth that
    only one in `_ONE_IN` would pass.
    """
    stormy_days = np.count_nonzero(daily_above_s[:, np.searchsorted(GRID_DB, _STORMY_DB)])
    return float(max(_ONE_IN / (stormy_days + 1), 1) ** (1 / TAIL_POWER))
