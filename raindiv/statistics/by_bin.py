"""What a day leaves of each 10-minute bin, so that storms can be checked and weighed without reading it again."""

from typing import NamedTuple

import numpy as np

from raindiv.beacon.bins import BIN_S, BINS_A_DAY
from raindiv.beacon.excess import Doubt
from raindiv.beacon.grid import MISSING
from raindiv.quantities.arrays import Ints
from raindiv.statistics.doubt import GRID_DB, seconds_above


class ByBin(NamedTuple):
    """A value for each bin. Depths are in 0.01 dB, and MISSING where they have no second."""

    valid_s: Ints
    counted_s: Ints  # valid, or lost and in doubt
    mean: Ints  # of the valid seconds
    most: Ints  # the mean of the counted seconds, under their most reading
    # What a link vouches for as a witness: its least reading, with no marks.
    witness_mean: Ints  # only where it has half of the bin
    witness_peak: Ints


def by_bin(centi_db: Ints, readings: Doubt, as_witness: Ints) -> ByBin:
    """`readings` are the whole day's, from `doubt.both_readings`."""
    valid_s, mean = _seconds_and_mean(centi_db)
    counted_s, most = (valid_s, mean) if readings.most is centi_db else _seconds_and_mean(readings.most)
    watched_s, witness_mean = (valid_s, mean) if as_witness is centi_db else _seconds_and_mean(as_witness)
    return ByBin(
        valid_s, counted_s, mean, most, np.where(2 * watched_s >= BIN_S, witness_mean, MISSING), peaks(as_witness)
    )


def peaks(centi_db: Ints) -> Ints:
    """The highest of a day's values in each bin."""
    return np.asarray(centi_db.reshape(BINS_A_DAY, BIN_S).max(axis=1))


def _seconds_and_mean(centi_db: Ints) -> tuple[Ints, Ints]:
    rows = centi_db.reshape(BINS_A_DAY, BIN_S)
    missing_s = (rows == MISSING).sum(axis=1, dtype=np.int32)
    sums = rows.sum(axis=1, dtype=np.int32) - MISSING * missing_s  # of the valid seconds alone
    seconds = BIN_S - missing_s
    return seconds, np.where(seconds > 0, sums // np.maximum(seconds, 1), MISSING)


def added_time(lower: Ints, upper: Ints) -> Ints:
    """A row for each bin in which two readings of a day differ.

    It has the bin's place, and then the seconds that the upper reading adds above each of `GRID_DB`.
    """
    lower, upper = (reading.reshape(BINS_A_DAY, BIN_S) for reading in (lower, upper))
    differs = (upper > lower).any(axis=1)
    rows = [np.append(at, seconds_above(upper[at]) - seconds_above(lower[at])) for at in np.flatnonzero(differs)]
    return np.array(rows, dtype=int).reshape(-1, 1 + len(GRID_DB))
