"""The time that a storm in doubt, or a stretch that nothing watched, may add to a distribution."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raindiv.beacon.bins import BIN_S
from raindiv.quantities.arrays import Bools, Floats, Ints, runs, runs_with
from raindiv.statistics.bands import TAIL_POWER
from raindiv.statistics.doubt import GRID_DB, AddedTime

# After n stormy days, the next is the worst with a chance of 1 in n + 1. The tail's power then gives the depth that
# only one in so many would pass.
_STORMY_DB, _ONE_IN = 3.0, 40
_SHOWER_S, _SHOWER_FALL = 3600, 3.0  # an hour of rain, with three minutes of it over its nominal peak


@dataclass(frozen=True)
class Bounds:
    """One link's or group's bins, and the most that the storm check allows in them; 0 where it has no doubt."""

    counted_s: Ints  # the seconds that the days have a reading for
    counted_db: Floats  # their mean under the most reading; NaN with none
    shallow_db: Floats  # the most in those seconds
    lost_db: Floats  # the most in the others


def of_group(members: Sequence[Bounds], needed: int, counted_s: Ints, counted_db: Floats) -> Bounds:
    """The `needed`-th least of its links' bounds, in the bins in which any of them has one."""
    shallow_db, lost_db = np.zeros((2, len(counted_s)))
    at = np.flatnonzero(np.any([(link.shallow_db > 0) | (link.lost_db > 0) for link in members], axis=0))
    while_counted = np.array([np.fmax(link.counted_db[at], link.shallow_db[at]) for link in members])
    at_any_time = np.maximum(while_counted, [link.lost_db[at] for link in members])
    shallow_db[at] = np.sort(while_counted, axis=0)[needed - 1] * np.any([m.shallow_db[at] for m in members], axis=0)
    lost_db[at] = np.sort(at_any_time, axis=0)[needed - 1]
    return Bounds(counted_s, counted_db, shallow_db, lost_db)


def in_storms(bounds: Bounds, first_bin: int) -> AddedTime:
    """Lost seconds are added at their bound, and shallow ones are raised to it. `first_bin` counts from 1970."""
    at = np.flatnonzero((bounds.shallow_db > 0) | (bounds.lost_db > 0))
    counted_s, counted_db = bounds.counted_s[at, None].astype(int), bounds.counted_db[at, None]
    lost_s = (BIN_S - counted_s) * (bounds.lost_db[at, None] > 0)
    raised = (counted_db <= GRID_DB) & (bounds.shallow_db[at, None] > GRID_DB)
    return AddedTime(first_bin + at, lost_s[:, 0], counted_s * raised + lost_s * (bounds.lost_db[at, None] > GRID_DB))


def if_stormy(unwatched: Bools, in_rain: Bools, daily_above_s: Ints, shower_db: float, first_bin: int) -> AddedTime:
    """The longest unwatched stretch holds the record's worst day again, the next its second worst, and so on.

    Those that begin or end in rain go first.
    Storms are what stops a whole site, so such time is not missing at random. But most of it is dry, and this way
    any amount of it can little more than double the time in fades. A short record may have missed the very worst, so
    there the days are deepened; and the longest stretch holds at least a shower that peaks near `shower_db`.
    """
    starts, stops = runs(unwatched)
    is_dry = ~runs_with(unwatched, in_rain)[starts]
    longest = np.lexsort((starts - stops, is_dry))[: len(daily_above_s)]
    worst = np.argsort(-(daily_above_s @ (GRID_DB * np.gradient(GRID_DB))), kind="stable")[: len(longest)]
    stormy_days = np.count_nonzero(daily_above_s[:, np.searchsorted(GRID_DB, _STORMY_DB)])
    deeper = max(_ONE_IN / (stormy_days + 1), 1) ** (1 / TAIL_POWER)
    above_s = daily_above_s[worst][:, np.searchsorted(GRID_DB, GRID_DB / deeper)]
    above_s[:1] = np.maximum(above_s[:1], _SHOWER_S * np.exp(-_SHOWER_FALL * GRID_DB / shower_db))
    above_s = np.minimum(above_s, BIN_S * (stops - starts)[longest, None])
    order = np.argsort(longest)
    return AddedTime(first_bin + starts[longest][order], np.zeros(len(order), dtype=int), above_s[order])
