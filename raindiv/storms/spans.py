"""Which 10-minute bins make up each storm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raindiv.quantities.arrays import Bools, Floats, Ints, highest_within, runs, runs_with, widen

_PADDING_BINS = 3  # on each side. So wet bins that are at most an hour apart are one storm


@dataclass(frozen=True)
class Storms:
    """Runs of bins. Sums and peaks take a series over just these bins, as `series[storms.bins]` gives it.

    >>> storms = Storms(starts=np.array([2, 7]), stops=np.array([5, 9]))
    >>> storms.bins.tolist(), storms.of_bin.tolist()
    ([2, 3, 4, 7, 8], [0, 0, 0, 1, 1])
    >>> storms.sums(np.ones(10)[storms.bins]).tolist()
    [3.0, 2.0]
    """

    starts: Ints  # each storm's first bin
    stops: Ints  # and the one after its last

    @classmethod
    def around(cls, wet: Bools, stormy: Bools) -> "Storms":
        """The wet spells that have a stormy bin, padded on each side."""
        spells = widen(wet | stormy, _PADDING_BINS)
        return cls(*runs(runs_with(spells, stormy)))

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def lengths(self) -> Ints:
        """In bins."""
        return self.stops - self.starts

    @cached_property
    def of_bin(self) -> Ints:
        """The storm that each of `bins` is in."""
        return np.repeat(np.arange(len(self)), self.lengths)

    @cached_property
    def bins(self) -> Ints:
        """The bins of all storms, in a row."""
        dry_bins_before = self.starts - self._firsts
        return np.asarray(np.arange(len(self.of_bin)) + dry_bins_before[self.of_bin])

    @cached_property
    def _firsts(self) -> Ints:
        """Where each storm begins in `bins`."""
        return np.searchsorted(self.of_bin, np.arange(len(self)))

    def sums(self, values: Floats | Bools | Ints) -> Floats:
        """Each storm's sum. NaN counts as nothing."""
        return np.bincount(self.of_bin, np.nan_to_num(values), len(self)).astype(float)

    def peaks(self, values: Floats) -> Floats:
        """Each storm's highest value, or NaN if it has none."""
        return np.fmax.reduceat(values, self._firsts) if len(self) else np.zeros(0)

    def highest_within(self, values: Floats, reach: int) -> Floats:
        """Each value replaced by the highest of its own storm that is no more than `reach` bins away."""
        apart = np.arange(len(values)) + reach * self.of_bin  # with blanks between the storms
        spread = np.full(len(values) + reach * len(self), np.nan)
        spread[apart] = values
        return np.asarray(highest_within(spread, reach)[apart])

    def touching(self, start: int, stop: int) -> range:
        """The storms that share a bin with a span of bins."""
        return range(np.searchsorted(self.stops, start, "right"), np.searchsorted(self.starts, stop))
