"""Which 10-minute bins make up each storm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raindiv.quantities.arrays import Bools, Floats, Ints, runs, runs_with, widen

_MARGIN_BINS = 3  # on each side. So wet bins that are at most an hour apart are one storm


@dataclass(frozen=True)
class Storms:
    """Runs of bins. Sums and peaks take a series over just these bins, as `series[storms.bins]` gives it."""

    starts: Ints
    stops: Ints

    @classmethod
    def around(cls, wet: Bools, notable: Bools) -> "Storms":
        """The wet spells that have a notable bin, with a margin."""
        return cls(*runs(runs_with(widen(wet | notable, _MARGIN_BINS), notable)))

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def of_bin(self) -> Ints:
        """The storm that each of `bins` is in."""
        return np.repeat(np.arange(len(self)), self.stops - self.starts)

    @cached_property
    def bins(self) -> Ints:
        return np.asarray(np.arange(len(self.of_bin)) + (self.starts - self._firsts)[self.of_bin])

    @cached_property
    def _firsts(self) -> Ints:
        return np.searchsorted(self.of_bin, np.arange(len(self)))

    def sums(self, values: Floats | Bools | Ints) -> Floats:
        """NaN counts as nothing."""
        return np.bincount(self.of_bin, np.nan_to_num(values), len(self)).astype(float)

    def peaks(self, values: Floats) -> Floats:
        """NaN where a storm has no value."""
        return np.fmax.reduceat(values, self._firsts) if len(self) else np.zeros(0)

    def touching(self, start: int, stop: int) -> range:
        """The storms that share a bin with a span of bins."""
        return range(np.searchsorted(self.stops, start, "right"), np.searchsorted(self.starts, stop))
