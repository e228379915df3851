"""Many days' counts in a compact form: a short row for each day, and the full histograms only as sums."""

from collections.abc import Sequence
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np

from raindiv.beacon.bins import BINS_A_DAY
from raindiv.beacon.fingerprints import FINGERPRINT_COLUMNS
from raindiv.quantities.arrays import Ints
from raindiv.statistics.bands import daily_seconds_above
from raindiv.statistics.counts import DayCounts
from raindiv.statistics.doubt import GRID_DB, AddedTime
from raindiv.statistics.exceedance import Histogram, total
from raindiv.statistics.spells import CHANGE_COLUMNS


def half_of(days: Ints) -> Ints:
    """0 or 1, by alternate weeks: the two halves share the seasons, but hardly any weather."""
    return days // 7 % 2


class Daily(NamedTuple):
    """One row for each day; see `DayCounts`."""

    days: Ints
    valid_s: Ints
    shallowest_loss: Ints  # the least depth, in 0.01 dB, at which the range was passed; -1 if it never was
    above_s: Ints  # on `doubt.GRID_DB`
    reference_above_s: Ints
    peaks: Ints
    slopes: Ints
    flagged_s: Ints
    switches: Ints
    doubtful_days: Ints  # those that have readings; the next two have a row for each of these only
    readings: Ints  # from `doubt.count_readings`
    reference_readings: Ints
    bins: Ints  # by day, field of `ByBin` and bin
    # These have any number of rows for a day.
    doubt_by_bin: Ints  # with bins counted from 1970, as in the next
    edits_by_bin: Ints
    fingerprints: Ints  # the day, and then as `fingerprints.fingerprints` has them
    changes: Ints  # the day, and then as `spells.count_changes` has them

    def both_readings(self, added: AddedTime, reference: bool = False) -> tuple[Ints, Ints]:
        """The days, and their counts under each reading as `doubt.count_readings` has them.

        `added` goes to the most reading, and may bring days on which nothing was measured.
        """
        days = np.union1d(self.days, added.days)
        counts = np.zeros((len(days), 2, 1 + len(GRID_DB)), dtype=int)
        plain = np.column_stack((self.valid_s, self.reference_above_s if reference else self.above_s))
        counts[np.searchsorted(days, self.days)] = plain[:, None]
        counts[np.searchsorted(days, self.doubtful_days)] = self.reference_readings if reference else self.readings
        at = np.searchsorted(days, added.days)
        seconds, most_above_s = counts[:, :, 0], counts[:, 1, 1:]  # views
        np.add.at(seconds, at, added.seconds[:, None])
        np.add.at(most_above_s, at, added.above_s)
        return days, counts


View = Literal["whole", "first_half", "second_half", "reference", "switched"]


class Sums(NamedTuple):
    """The histograms of some days. The last two are a group's; see `DayCounts`."""

    first_half: Histogram  # by `half_of`
    second_half: Histogram
    reference: Histogram
    switched: Histogram

    def of(self, view: View) -> list[Histogram]:
        """Those that add up to one view of the record."""
        return {
            "whole": [self.first_half, self.second_half],
            "first_half": [self.first_half],
            "second_half": [self.second_half],
            "reference": [self.reference],
            "switched": [self.switched],
        }[view]


def tally(days: Ints, counts: Sequence[DayCounts]) -> tuple[Daily, Sums]:
    """Put some days' counts together. `days` are in order, and counted from 1970."""
    is_group = len(counts[0].switches) > 0
    own = [day.own for day in counts]
    reference = [day.reference for day in counts] if is_group else []
    sums = Sums(
        first_half=total(compress(own, half_of(days) == 0)),
        second_half=total(compress(own, half_of(days) == 1)),
        reference=total(reference),
        switched=total(day.switched for day in counts),
    )
    above_s, valid_s = daily_seconds_above(own)
    daily = Daily(
        days=days,
        valid_s=valid_s,
        shallowest_loss=np.array([np.flatnonzero(day.beyond)[0] if day.beyond.any() else -1 for day in counts]),
        above_s=above_s,
        reference_above_s=daily_seconds_above(reference)[0] if is_group else np.zeros((len(days), 0), dtype=int),
        peaks=np.array([day.peaks for day in counts]),
        slopes=np.array([day.slopes for day in counts]),
        flagged_s=np.array([day.flagged_s for day in counts]),
        switches=np.array([day.switches for day in counts]),
        doubtful_days=days[[len(day.readings) > 0 for day in counts]],
        readings=_of_doubtful_days([day.readings for day in counts]),
        reference_readings=_of_doubtful_days([day.reference_readings for day in counts]),
        bins=np.array([day.bins for day in counts], dtype=np.int16).reshape(len(days), -1, BINS_A_DAY),
        doubt_by_bin=_with_bins_since_1970(days, [day.doubt_by_bin for day in counts]),
        edits_by_bin=_with_bins_since_1970(days, [day.edits_by_bin for day in counts]),
        fingerprints=np.column_stack(_with_their_days(days, [day.fingerprints for day in counts], FINGERPRINT_COLUMNS)),
        changes=np.column_stack(_with_their_days(days, [day.changes for day in counts], CHANGE_COLUMNS)),
    )
    return daily, sums


def _of_doubtful_days(flat_by_day: Sequence[Ints]) -> Ints:
    """The readings of the days that have any: by day, by reading, and then as `doubt.count_readings` has them."""
    return np.concatenate(flat_by_day, dtype=int).reshape(-1, 2, 1 + len(GRID_DB))


def _with_their_days(days: Ints, flat_by_day: Sequence[Ints], columns: int) -> tuple[Ints, Ints]:
    """Each row's day, and the rows of all the days."""
    rows_a_day = [len(flat) // columns for flat in flat_by_day]
    return np.repeat(days, rows_a_day), np.concatenate(flat_by_day).reshape(-1, columns)


def _with_bins_since_1970(days: Ints, flat_by_day: Sequence[Ints]) -> Ints:
    day, rows = _with_their_days(days, flat_by_day, 1 + len(GRID_DB))
    rows[:, 0] += day * BINS_A_DAY
    return rows
