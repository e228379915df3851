"""Many days' counts in a compact form: a short row for each day, and the full histograms only as sums."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raindiv.arrays import Ints
from raindiv.statistics.bands import daily_seconds_above
from raindiv.statistics.counts import DayCounts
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


class Sums(NamedTuple):
    first_half: Histogram
    second_half: Histogram
    reference: Histogram
    switched: Histogram


def tally(days: Ints, counts: Sequence[DayCounts]) -> tuple[Daily, Sums]:
    own = [day.histogram() for day in counts]
    reference = [day.histogram("reference_") for day in counts if len(day.switches)]
    above_s, valid_s = daily_seconds_above(own)
    rows = (np.array([getattr(day, name) for day in counts]) for name in Daily._fields[5:])
    losses = np.array([np.flatnonzero(day.beyond)[0] if day.beyond.any() else -1 for day in counts])
    reference_s = daily_seconds_above(reference)[0] if reference else above_s[:, :0]
    halves = (total(day for day, side in zip(own, half_of(days), strict=True) if side == half) for half in (0, 1))
    sums = Sums(next(halves), next(halves), total(reference), total(day.histogram("switched_") for day in counts))
    return Daily(days, valid_s, losses, above_s, reference_s, *rows), sums
