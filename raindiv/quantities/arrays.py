"""Array types, and the few array operations that every layer needs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

DAY_S = 86_400


def runs(mask: Bools) -> tuple[Ints, Ints]:
    """The start and the end (exclusive) of each run of True.

    >>> [edge.tolist() for edge in runs(np.array([True, True, False, True]))]
    [[0, 3], [2, 4]]
    """
    padded = np.concatenate(([False], mask, [False]))
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def summed(counts: Sequence[Ints]) -> Ints:
    """The sum of counts of any lengths, each of which starts at the same class.

    >>> summed([np.array([1, 2, 3]), np.array([10])]).tolist()
    [11, 2, 3]
    """
    sums = np.zeros(max(map(len, counts), default=0), dtype=np.int64)
    for each in counts:
        sums[: len(each)] += each
    return sums


def widen(mask: Bools, by: int) -> Bools:
    """Grow each run of True by `by` places on both sides."""
    wide = mask.copy()
    for shift in range(1, by + 1):
        wide[shift:] |= mask[:-shift]
        wide[:-shift] |= mask[shift:]
    return wide


def highest_within(values: Floats, places: int) -> Floats:
    """The highest value within some places of each; NaN only where all of those are."""
    highest = values.copy()
    for shift in range(1, places + 1):
        highest[shift:] = np.fmax(highest[shift:], values[:-shift])
        highest[:-shift] = np.fmax(highest[:-shift], values[shift:])
    return highest


def runs_with(mask: Bools, seeds: Bools) -> Bools:
    """Those runs of `mask` that hold at least one seed."""
    label = np.cumsum(~mask)  # the same throughout each run
    seeded = np.zeros(len(mask) + 1, dtype=bool)
    seeded[label[mask & seeds]] = True
    return mask & seeded[label]


def quantile(values: Floats, share: float) -> float:
    """The value at the nearest rank, for input without NaN. Ten times as quick as numpy's on short arrays."""
    rank = round(share * (len(values) - 1))
    return float(np.partition(values, rank)[rank])


def commonest(values: Ints) -> int:
    """The most frequent value; the smallest one in a tie."""
    middle = values[len(values) // 2]
    if 2 * np.count_nonzero(values == middle) > len(values):  # as is usual, which spares sorting them
        return int(middle)
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def envelope(series: Floats, size: int) -> tuple[Ints, Floats]:
    """The lowest and the highest of each `size` values, so that drawing thins no peak away; and where each began."""
    firsts = np.arange(0, len(series), size)
    extremes = np.column_stack((np.fmin.reduceat(series, firsts), np.fmax.reduceat(series, firsts)))
    return np.repeat(firsts, 2), extremes.ravel()
