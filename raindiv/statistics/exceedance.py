"""Attenuation distributions on a fixed 0.01 dB grid, with time beyond the receiver's range kept apart."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from raindiv.beacon.excess import Doubt
from raindiv.beacon.grid import MISSING
from raindiv.quantities.arrays import Bools, Floats, Ints
from raindiv.quantities.percentages import MIN_SAMPLES
from raindiv.statistics.doubt import UNBOUNDED, Readings, both_readings

# A threshold is supported while at most this share of its time above is in doubt.
_DOUBT = 0.05


class Series(NamedTuple):
    """Attenuation in 0.01 dB each second, or MISSING. Where `beyond`, the truth is at least the value."""

    centi_db: Ints
    beyond: Bools
    doubt: Doubt | None = None
    unedited: Ints | None = None  # see `Excess`

    @property
    def readings(self) -> Doubt:
        """The least and the most that each second may have been."""
        return both_readings(self.centi_db, self.beyond, self.doubt)


class Histogram(NamedTuple):
    """Seconds at each 0.01 dB; the first bin holds all at or below zero.

    `beyond` is by the depth known to be passed.
    """

    exact: Ints
    beyond: Ints

    @property
    def seconds(self) -> int:
        """All that have a value, beyond range or not."""
        return int(self.exact.sum() + self.beyond.sum())


def least(members: Sequence[Series], needed: int = 1) -> Series:
    """The `needed`-th least of some links, on the seconds that all of them have. The first is equation 19's min().

    Where links beyond their range could make it more, it is only known to be at least that much.
    """
    lowest = nth_least([member.centi_db for member in members], needed)
    if not any(member.beyond.any() for member in members):
        return Series(lowest, members[0].beyond)
    at_most = nth_least([np.where(member.beyond, UNBOUNDED, member.centi_db) for member in members], needed)
    return Series(lowest, at_most != lowest)


def nth_least(rows: Sequence[Ints], n: int) -> Ints:
    """The `n`-th least of the rows in each column; MISSING where any row is."""
    lowest = reduce(np.minimum, rows)  # MISSING is the lowest of all
    if n == 1:
        return lowest
    return np.where(lowest == MISSING, lowest, np.partition(rows, n - 1, axis=0)[n - 1])


def histogram(series: Series) -> Histogram:
    """The seconds of a series at each depth."""
    centi_db = series.centi_db
    # Half of a dry day is at or under zero, and is counted sooner as what is left.
    exact = np.bincount(centi_db.compress(centi_db > 0), minlength=1)
    exact[0] = np.count_nonzero(centi_db != MISSING) - exact[1:].sum()
    beyond = np.bincount(np.maximum(centi_db[series.beyond], 0))
    exact[: len(beyond)] -= beyond
    return Histogram(exact, beyond)


def total(histograms: Iterable[Histogram]) -> Histogram:
    """Their sum, with both sides of one length."""
    parts = list(histograms)
    size = max((len(counts) for part in parts for counts in part), default=1)
    sums = Histogram(np.zeros(size, np.int64), np.zeros(size, np.int64))
    for exact, beyond in parts:
        sums.exact[: len(exact)] += exact
        sums.beyond[: len(beyond)] += beyond
    return sums


@dataclass(frozen=True)
class Exceedance:
    """The time above each attenuation, as far as the receivers support it; NaN beyond that."""

    counts: Histogram  # from `total`
    step_s: float = 1.0
    range_db: float = np.inf  # no threshold above this is supported, whatever the counts say
    readings: Readings | None = None  # where these are far apart, nothing is supported

    @cached_property
    def seconds(self) -> int:
        return self.counts.seconds

    @cached_property
    def _above_s(self) -> Ints:
        """Seconds above each grid value, taking all time beyond range as deeper than any threshold."""
        return np.asarray(self.seconds - np.cumsum(self.counts.exact))

    @cached_property
    def limit_db(self) -> float:
        """The highest threshold that the receivers support; infinite if they never reached their limit."""
        if not self.counts.beyond.any():
            return float(self.range_db)
        in_doubt = np.cumsum(self.counts.beyond) - self.counts.beyond
        unsupported = np.flatnonzero(in_doubt > _DOUBT * self._above_s)
        last = unsupported[0] - 1 if len(unsupported) else len(in_doubt) - 1
        return float(min(last / 100, self.range_db))

    @property
    def _least_s(self) -> float:
        return MIN_SAMPLES * max(self.step_s, 1)

    def seconds_above(self, attenuation_db: Floats) -> Ints:
        """At each attenuation, supported or not. Time beyond range counts as above."""
        return np.asarray(self._above_s.take(np.rint(attenuation_db * 100).astype(int), mode="clip"))

    def percent(self, attenuation_db: Floats) -> Floats:
        """P(A > a) in %, where at least five samples are above."""
        above_s = self.seconds_above(attenuation_db)
        supported = (above_s >= self._least_s) & (attenuation_db <= self.limit_db + 1e-9)
        return np.where(supported & ~self.in_doubt_at(attenuation_db), 100 * above_s / max(self.seconds, 1), np.nan)

    def attenuation_db(self, percents: Floats) -> Floats:
        """The lowest attenuation that is exceeded for no more than each percentage, if five samples make it up."""
        allowed_s = np.round(self.seconds * percents / 100, 6)
        at = np.searchsorted(-self._above_s, -allowed_s)
        supported = self.supports(percents) & (at < len(self._above_s)) & (at / 100 <= self.limit_db)
        if self.readings:
            supported &= ~self.readings.far_apart(percents)
        return np.where(supported, at / 100, np.nan)

    def supports(self, percents: Floats) -> Bools:
        """Whether the record is long enough for each level."""
        return np.asarray(np.round(self.seconds * percents / 100, 6) >= self._least_s)

    def in_doubt_at(self, attenuation_db: Floats) -> Bools:
        """Whether the readings are far apart, at the percentage that each attenuation has."""
        percents = 100 * np.maximum(self.seconds_above(attenuation_db), self._least_s) / max(self.seconds, 1)
        return self.readings.far_apart(percents) if self.readings else np.zeros(np.shape(percents), dtype=bool)
