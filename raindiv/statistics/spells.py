"""How long fades last, and how long the time between them does, as ITU-R P.1623 defines both.

A day leaves only the moments at which its state changes. Those of all days, in a row, give every spell whole, whatever
midnights it crosses.
"""

from typing import NamedTuple

import numpy as np

from raindiv.beacon.bins import BIN_S
from raindiv.beacon.grid import MISSING
from raindiv.quantities.arrays import DAY_S, Bools, Ints

THRESHOLDS_DB = (3, 5, 10, 15, 20, 25, 30, 40)
FADE_DURATIONS_S = np.array([1, 10, 30, 60, 120, 300, 600, 1200, 3600, 7200, 14_400, 28_800])
INTERVAL_DURATIONS_S = np.array([*FADE_DURATIONS_S, DAY_S, 7 * DAY_S, 30 * DAY_S])
_BRIDGED_GAP_S = 30  # a few lost seconds end neither a fade nor the time between two

_CLEAR, _FADED, _UNKNOWN = 0, 1, 2
CHANGE_COLUMNS = 3  # the threshold in dB, the second of the day, and the state from then on


class Spells(NamedTuple):
    """Lengths in seconds. A complete spell was seen from its start to its end."""

    fades_s: Ints  # all that were seen; a gap cuts one in two
    complete_fades_s: Ints
    complete_intervals_s: Ints


def count_changes(centi_db: Ints, most: Ints) -> Ints:
    """One day's changes of state, at every threshold. A second is unknown if its `most` reading may hide a fade."""
    missing, deepest = centi_db == MISSING, max(centi_db.max(), most.max())
    without_fades = _changes(np.where(missing, np.int8(_UNKNOWN), np.int8(_CLEAR)))
    rows = []
    for threshold_db in THRESHOLDS_DB:
        seconds, states = without_fades
        if deepest > 100 * threshold_db:
            unless_faded = np.where(missing | (most > 100 * threshold_db), _UNKNOWN, _CLEAR)
            seconds, states = _changes(np.where(centi_db > 100 * threshold_db, _FADED, unless_faded))
        rows.append(np.column_stack((np.full(len(seconds), threshold_db), seconds, states)))
    return np.concatenate(rows)


def _changes(state_by_second: Ints) -> tuple[Ints, Ints]:
    starts_s = np.append(0, np.flatnonzero(state_by_second[1:] != state_by_second[:-1]) + 1)
    return _bridged(starts_s, state_by_second[starts_s])


def _bridged(starts_s: Ints, states: Ints) -> tuple[Ints, Ints]:
    """Without the short gaps that have one state on both sides."""
    is_bridged = np.zeros(len(states), dtype=bool)
    is_short_gap = (states[1:-1] == _UNKNOWN) & (np.diff(starts_s)[1:] <= _BRIDGED_GAP_S)
    is_bridged[1:-1] = is_short_gap & (states[:-2] == states[2:])
    return _merged(starts_s[~is_bridged], states[~is_bridged])


def _merged(starts_s: Ints, states: Ints) -> tuple[Ints, Ints]:
    is_change = np.append(True, states[1:] != states[:-1])
    return starts_s[is_change], states[is_change]


def spells(changes: Ints, threshold_db: int, doubted_bins: Ints) -> Spells:
    """`changes` are the rows of `count_changes` for some days in order, each with its day before it.

    No spell is complete that touches one of the `doubted_bins`, which are 10-minute bins since 1970, in order.
    """
    days, _, seconds, states = changes[changes[:, 1] == threshold_db].T.astype(np.int64)
    ends_a_run_of_days = np.diff(days, append=np.inf) > 1
    after_last_days = days[ends_a_run_of_days] + 1
    starts_s = np.append(days * DAY_S + seconds, after_last_days * DAY_S)
    order = np.argsort(starts_s, kind="stable")
    states = np.append(states, np.full(len(after_last_days), _UNKNOWN))
    starts_s, states = _bridged(*_merged(starts_s[order], states[order]))

    lengths_s, state = np.diff(starts_s), states[:-1]
    before, after = np.append(_UNKNOWN, states[:-2]), states[1:]
    seen_whole = (before != _UNKNOWN) & (after != _UNKNOWN) & ~_touching(starts_s[:-1], starts_s[1:], doubted_bins)
    return Spells(
        lengths_s[state == _FADED], lengths_s[seen_whole & (state == _FADED)], lengths_s[seen_whole & (state == _CLEAR)]
    )


def _touching(starts_s: Ints, stops_s: Ints, bins: Ints) -> Bools:
    first, last = starts_s // BIN_S, (stops_s - 1) // BIN_S
    return np.asarray(np.searchsorted(bins, last, "right") > np.searchsorted(bins, first))


def longer(lengths_s: Ints, durations_s: Ints) -> tuple[Ints, Ints]:
    """How many spells last longer than each duration, and their seconds."""
    is_longer = lengths_s[:, None] > durations_s
    return is_longer.sum(axis=0), lengths_s @ is_longer
