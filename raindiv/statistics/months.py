"""Many days' counts in a compact form: a short row for each day, and the full histograms only as sums."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raindiv.arrays import Ints
from raindiv.statistics.bands import daily_seconds_above
from raindiv.statistics.counts import DayCounts
from raindiv.statistics.doubt import GRID_DB
from raindiv.statistics.exceedance import Histogram, total


def half_of(days: Ints) -> Ints:
    """0 or 1, by alternate weeks: the two halves share the seasons, but hardly any weather."""
    return days // 7 % 2


class Daily(NamedTuple):
    """One row for each day; see `DayCounts`."""

    days: Ints
    valid_s: Ints
    shallowest_loss: Ints  # the least depth, in 0.01 dB, at which the range was passed; -1 if it never was
    above_s: Ints  # on `bands.GRID_DB`
    reference_above_s: Ints
    peaks: Ints
    fades: Ints
    slopes: Ints
    flagged_s: Ints
    switches: Ints
    doubtful_days: Ints  # those that have readings; the next two have a row for each of these only
    readings: Ints  # from `doubt.count_readings`
    reference_readings: Ints

    def both_readings(self, reference: bool = False) -> Ints:
        """Every day's counts under each reading, as `doubt.count_readings` has them."""
        plain = np.column_stack((self.valid_s, self.reference_above_s if reference else self.above_s))
        counts = np.stack((plain, plain), axis=1)
        counts[np.searchsorted(self.days, self.doubtful_days)] = self.reference_readings if reference else self.readings
        return counts


class Sums(NamedTuple):
    first_half: Histogram
    second_half: Histogram
    reference: Histogram
    switched: Histogram


def tally(days: Ints, counts: Sequence[DayCounts]) -> tuple[Daily, Sums]:
    own = [day.histogram() for day in counts]
    reference = [day.histogram("reference_") for day in counts if len(day.switches)]
    above_s, valid_s = daily_seconds_above(own)
    rows = (np.array([getattr(day, name) for day in counts]) for name in Daily._fields[5:-3])
    losses = np.array([np.flatnonzero(day.beyond)[0] if day.beyond.any() else -1 for day in counts])
    reference_s = daily_seconds_above(reference)[0] if reference else above_s[:, :0]
    halves = (total(day for day, side in zip(own, half_of(days), strict=True) if side == half) for half in (0, 1))
    sums = Sums(next(halves), next(halves), total(reference), total(day.histogram("switched_") for day in counts))
    readings = (
        np.array([found for day in counts if len(found := getattr(day, name))], dtype=int).reshape(
            -1, 2, 1 + len(GRID_DB)
        )
        for name in ("readings", "reference_readings")
    )
    doubtful = days[[len(day.readings) > 0 for day in counts]]
    return Daily._make((days, valid_s, losses, above_s, reference_s, *rows, doubtful, *readings)), sums
