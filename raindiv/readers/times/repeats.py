"""Rows that share a stamp: equal ones count once, and conflicting ones are not believed."""

import numpy as np

from raindiv.messages.errors import DataError
from raindiv.quantities.arrays import Floats, Ints

_FEW_CONFLICTS = 20  # so few are never taken for a second instrument


def drop_repeats(time_ms: Ints, value: Floats) -> tuple[Ints, Floats, str]:
    """The index of each distinct stamp in time order, its value, and a report of conflicts (empty if none).

    A missing value gives way to a known one. Two known values that differ become missing.
    """
    if (time_ms[1:] > time_ms[:-1]).all():
        return np.arange(len(time_ms)), value, ""
    order = np.argsort(time_ms, kind="stable")
    firsts = np.flatnonzero(np.diff(time_ms[order], prepend=time_ms[order[0]] - 1))
    low = np.fmin.reduceat(value[order], firsts)
    high = np.fmax.reduceat(value[order], firsts)
    conflict = high - low > 1e-6
    if not conflict.any():
        return order[firsts], low, ""
    first = int(conflict.argmax())
    stamp = np.datetime64(int(time_ms[order[firsts[first]]]) // 1000, "s")
    report = (
        f"{conflict.sum():,} stamps come with different values, first {stamp} UTC ({low[first]:g} and {high[first]:g})"
    )
    # Dry rows agree whoever logged them, so the share is taken of the rows that are not zero.
    if conflict.sum() > max(_FEW_CONFLICTS, np.count_nonzero(np.nan_to_num(high)) // 2):
        raise DataError(f"{report}; if several instruments are mixed here, choose one with `select` or `files`")
    return order[firsts], np.where(conflict, np.nan, low), f"{report}; they count as missing. Is `timezone` right?"
