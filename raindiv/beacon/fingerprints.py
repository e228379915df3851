"""Fingerprints of a level's noise, by which data that repeats another link's or another day's is found.

They are taken from the changes between values, at places that those changes choose. So a copy has the same ones,
wherever in time it was put and whatever was added to its level.
"""

import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from raindiv.beacon.grid import MISSING
from raindiv.quantities.arrays import Ints

FINGERPRINT_COLUMNS = 3  # the seconds at which it begins and ends, and its hash
_EVERY_S, _LEAST_SAMPLES_APART = 1200, 10  # between places, on average
_FAST_STEP_S = 5  # a receiver with a shorter step is fast
_CHOOSING_FAST, _CHOOSING_SLOW = 4, 12  # changes that choose a place; slow receivers are often coarse, and need more
_CHANGES = 48  # in a fingerprint: too many for even a coarse receiver to repeat by chance
_LEAST_KINDS = 6  # of change among them, or they may be a steady flicker or a straight line
_MOST_A_DAY = 300
_MIX = np.uint32(2_654_435_761)  # Knuth's multiplier for hashing
_LEAST_MATCHES = 2  # at one lag; a single one can be a collision of hashes
_ONE_STRETCH_S = 6 * 3600  # matches at one lag that are no further apart


class Repeat(NamedTuple):
    """A stretch of one link that another, or the same one, has `lag_s` later. Links are known by their place."""

    link: int
    start_s: int
    stop_s: int
    other: int
    lag_s: int


def fingerprints(centi_db: Ints, step_s: float) -> Ints:
    """A row for each of one day's: the seconds at which it begins and ends, and its hash."""
    valid_seconds = np.flatnonzero(centi_db != MISSING)
    moves = np.diff(centi_db.take(valid_seconds))
    moved = np.flatnonzero(moves != 0)
    if len(moved) < 2 * _LEAST_KINDS:
        return np.zeros((0, FINGERPRINT_COLUMNS), dtype=int)
    seconds = valid_seconds[1:].take(moved)
    # A coarse receiver only flickers between two values, so how long each lasted is part of the change.
    lasted = np.diff(seconds, prepend=0)
    if step_s > 1:
        lasted = np.rint(lasted / step_s)
    # One 32-bit number for each change: the time that it took in the upper half, and its size in the lower.
    changes = moves.take(moved) + (lasted.astype(np.int32) << 16)
    rows = np.vstack([*_of_the_halves(changes, seconds), _at_chosen_places(changes, seconds, step_s)])
    return np.asarray(rows[np.argsort(rows[:, 0], kind="stable")])


def _of_the_halves(changes: Ints, seconds: Ints) -> Iterator[Ints]:
    """These find a whole day that was copied, however seldom its level changes."""
    for half in (slice(len(changes) // 2), slice(len(changes) // 2, None)):
        if len(np.unique(changes[half][:_CHANGES])) >= _LEAST_KINDS:
            hash_of_31_bits = zlib.crc32(changes[half].tobytes()) >> 1
            yield np.array([seconds[half][0], seconds[half][-1], hash_of_31_bits])


def _at_chosen_places(changes: Ints, seconds: Ints, step_s: float) -> Ints:
    """Those with the lowest hash nearby, so that a short loop has some too.

    This is winnowing: Schleimer, Wilkerson and Aiken, "Winnowing: local algorithms for document fingerprinting", 2003.
    """
    choosing = _CHOOSING_FAST if step_s < _FAST_STEP_S else _CHOOSING_SLOW
    places = max(len(changes) - _CHANGES, 0)
    choice = _hashed([changes[n : n + places] for n in range(choosing)])
    apart = max(_EVERY_S / max(step_s, 1), _LEAST_SAMPLES_APART)
    firsts = np.flatnonzero(choice == _running_minimum(choice, round(apart)))
    firsts = firsts[np.argsort(choice[firsts], kind="stable")[:_MOST_A_DAY]]
    stretches = changes[firsts[:, None] + np.arange(_CHANGES)]
    kinds = 1 + np.count_nonzero(np.diff(np.sort(stretches)), axis=1)
    rows = np.column_stack((seconds[firsts], seconds[firsts + _CHANGES - 1], _hashed(list(stretches.T))))
    return np.asarray(rows[kinds >= _LEAST_KINDS])


def _running_minimum(values: Ints, size: int) -> Ints:
    """As scipy's `minimum_filter1d`, and five times as quick: each pass doubles the window."""
    padded = np.pad(values, (size // 2, (size - 1) // 2), constant_values=np.iinfo(values.dtype).max)
    covered = 1
    while covered < size:
        shift = min(covered, size - covered)
        padded = np.minimum(padded[:-shift], padded[shift:])
        covered += shift
    return padded


def _hashed(columns: list[Ints]) -> Ints:
    """31 bits for each row of some 32-bit columns."""
    mixed = np.zeros(len(columns[0]), dtype=np.uint32)
    for column in columns:
        mixed += column.view(np.uint32)
        mixed *= _MIX
    return mixed >> 1


def find_repeats(by_link: list[Ints]) -> list[Repeat]:
    """From each link's fingerprints, with their times since 1970."""
    link = np.repeat(np.arange(len(by_link)), [len(rows) for rows in by_link])
    start_s, stop_s, hashes = np.concatenate(by_link, dtype=np.int64).T
    order = np.sort(hashes << 32 | np.arange(len(hashes))) & 0xFFFF_FFFF  # a stable argsort, several times as quick
    same = np.flatnonzero(np.diff(hashes[order]) == 0)
    first, second = order[same], order[same + 1]
    # Matches are of one kind if they have the same two links and the same lag.
    pairs = np.column_stack((link[first], link[second], start_s[second] - start_s[first]))
    kinds, kind = np.unique(pairs, axis=0, return_inverse=True)
    repeats = []
    for n in np.flatnonzero(np.bincount(kind) >= _LEAST_MATCHES):
        own, other, lag_s = kinds[n].tolist()
        matches = np.sort(first[kind == n])
        apart_s = start_s[matches][1:] - np.maximum.accumulate(stop_s[matches])[:-1]
        for part in np.split(matches, np.flatnonzero(apart_s > _ONE_STRETCH_S) + 1):
            repeats.append(Repeat(own, int(start_s[part[0]]), int(stop_s[part].max()), other, lag_s))
    return repeats
