"""Rain that is logged as a sum over the last hour, day or other window, in rows that come more often than that."""

from collections.abc import Iterator

import numpy as np

from raindiv.quantities.arrays import Floats, runs
from raindiv.rain.series import LATE_STEPS

_MOST_NEGATIVE = 0.1  # of the rain: rounding leaves less below zero, and a wrong window more


def wet_spells(total: Floats, time_s: Floats, step_s: int) -> Iterator[slice]:
    """Each run of sums above zero that follows a sum of zero, up to the next zero or the first gap."""
    follows = np.append(False, np.diff(time_s) < LATE_STEPS * step_s) & (total >= 0)  # known, and with no gap before
    for start, stop in zip(*runs(follows & (total > 0)), strict=True):
        if total[start - 1] == 0:
            ends_in_a_zero = stop < len(total) and follows[stop]
            yield slice(start, stop + 1 if ends_in_a_zero else stop)


def unrolled(spell: Floats, window_rows: int) -> Floats:
    """Each row's own rain in a wet spell: the change of the sum, plus the rain that has just left the window.

    >>> unrolled(np.array([1, 3, 2, 0]), 2).tolist()
    [1, 2, 0, 0]
    """
    padding = np.zeros(-len(spell) % window_rows, spell.dtype)
    change = np.concatenate((spell[:1], spell[1:] - spell[:-1], padding))
    # With one window in each row of a table, the rain that leaves is that of the cell above.
    return np.asarray(change.reshape(-1, window_rows).cumsum(axis=0).ravel()[: len(spell)])


def increments_mm(total_mm: Floats, time_s: Floats, step_s: int, window_s: int, doubts: list[str]) -> Floats:
    """The rain in each row's own interval. After a gap it is not known until the sum has come back to zero."""
    window_rows = window_s // step_s
    depth_mm = np.where(total_mm == 0, 0, np.nan)
    for spell in wet_spells(total_mm, time_s, step_s):
        depth_mm[spell] = np.where(total_mm[spell] > 0, unrolled(total_mm[spell], window_rows), 0)
    if (lost := np.isnan(depth_mm) & (total_mm > 0)).any():
        doubts.append(
            f"{lost.sum():,} sums follow a gap or the start in rain, and cannot be taken apart; they hold about "
            f"{total_mm[lost].sum() / window_rows:.1f} mm, and count as missing"
        )
    negative_mm = -depth_mm[depth_mm < 0].sum()
    if negative_mm > _MOST_NEGATIVE * depth_mm[depth_mm > 0].sum():
        doubts.append(f"as sums over {window_s} s its rows give {negative_mm:.1f} mm below zero; check `window_s`")
    return np.round(np.maximum(depth_mm, 0), 6)
