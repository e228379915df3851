"""Values that a receiver writes when it has no reading, found from how they stand out in its own record.

A far-off value such as -99.9 shows as a cliff. These lie in or near the range of true readings, as a modem's 0.0 does.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from raindiv.beacon.episodes.cliffs import EXACT_DB, Cliff
from raindiv.beacon.grid import MISSING
from raindiv.beacon.outline import Outline
from raindiv.quantities.arrays import DAY_S, Bools, Ints, quantile

_FADED_DB = 3.0  # under a day's high levels. There rain keeps a level moving, so that equal values are rare
_HIGH_SHARE = 0.9
_LEAST_RUN = 3  # samples
_CHANGES_BESIDE = 3  # on each side of a run, which tell how fast the level was moving
# How many runs so unlikely a window may expect by chance, for one to be believed. Zero is what most loggers write.
_BY_CHANCE, _BY_CHANCE_AT_ZERO = 0.001, 1.0
_SPIKE = 3  # times the usual count of the values around it in the histogram
_VALUES_BESIDE = 5
_JUMP_STEPS = 8  # of the resolution: a run with no such jump at either end is a true reading
_DETACHED_DB, _DETACHED_STEPS = 3.0, 20  # from the lowest value to the next, in dB and in the receiver's own steps


@dataclass(frozen=True)
class _Runs:
    """The runs of equal values in a window's fades, in time order."""

    start_s: Ints
    stop_s: Ints
    centi_db: Ints
    samples: Ints


_RUNS_BY_DAY: WeakKeyDictionary[Outline, _Runs] = WeakKeyDictionary()  # kept for as long as the day's outline is


def find_sentinels(outlines: Sequence[Outline | None], start_s: int, resolution_db: float) -> Iterator[Cliff]:
    """The stretches of some days, from `start_s`, that hold such a value."""
    days = [(start_s + n * DAY_S, _faded_runs(outline)) for n, outline in enumerate(outlines) if outline]
    if not any(len(day.samples) for _, day in days):
        return
    runs = _Runs(
        start_s=np.concatenate([midnight_s + day.start_s for midnight_s, day in days]),
        stop_s=np.concatenate([midnight_s + day.stop_s for midnight_s, day in days]),
        centi_db=np.concatenate([day.centi_db for _, day in days]),
        samples=np.concatenate([day.samples for _, day in days]),
    )
    values, counts = _histogram(runs)
    if len(values) < _VALUES_BESIDE:
        return
    step = max(100 * resolution_db, 1)  # in 0.01 dB, as the values are
    is_lowest = runs.centi_db == values[0]
    is_zero = runs.centi_db == 0

    # One kind lies far under all true readings.
    is_detached = values[1] - values[0] >= max(100 * _DETACHED_DB, _DETACHED_STEPS * step)
    found = is_lowest & (is_detached and counts[0] > 1)

    # The other lies among them, and is held for longer and more often than its neighbours.
    for value in np.unique(runs.centi_db[_unlikely(runs, step)]).tolist():
        at = int(np.searchsorted(values, value))
        if at == 0:  # the lowest value is a floor, which is a true reading
            continue
        beside = np.delete(counts, at)[max(at - _VALUES_BESIDE, 0) : at + _VALUES_BESIDE]
        if value == 0 or counts[at] >= _SPIKE * np.median(beside):
            # A fade may pass through the sentinel's value, but does not jump to it.
            found |= (runs.centi_db == value) & (runs.samples > 1) & (is_zero | _beside_a_jump(runs, step))

    for n in np.flatnonzero(found).tolist():
        begin_s, end_s = int(runs.start_s[n]), int(runs.stop_s[n])
        means_no_signal = bool(is_zero[n] or is_lowest[n])
        yield Cliff(begin_s, end_s, runs.centi_db[n] / 100, EXACT_DB, begin_s, frozen=True, lowest=means_no_signal)


def _histogram(runs: _Runs) -> tuple[Ints, Ints]:
    """The values that occur, from the lowest, and how many samples have each."""
    lowest = runs.centi_db.min()
    counts = np.bincount(runs.centi_db - lowest, runs.samples).astype(int)
    occurring = np.flatnonzero(counts)
    return lowest + occurring, counts[occurring]


def _beside_a_jump(runs: _Runs, step: float) -> Bools:
    jumps = np.abs(np.diff(runs.centi_db)) >= _JUMP_STEPS * step
    return np.asarray(np.append(jumps, False) | np.append(False, jumps))


def _faded_runs(outline: Outline) -> _Runs:
    """One day's runs, in seconds from its midnight. Six surveys ask for each day's."""
    if outline not in _RUNS_BY_DAY:
        _RUNS_BY_DAY[outline] = _runs_of(outline, _faded_seconds(outline))
    return _RUNS_BY_DAY[outline]


def _faded_seconds(outline: Outline) -> Ints:
    blocks_db = outline.median_db[~np.isnan(outline.median_db)]
    faded_db = quantile(blocks_db, _HIGH_SHARE) - _FADED_DB if len(blocks_db) else -np.inf
    if not (blocks_db < faded_db).any():
        return np.zeros(0, dtype=int)
    return np.flatnonzero((outline.centi_db < 100 * faded_db) & (outline.centi_db != MISSING))


def _runs_of(outline: Outline, at: Ints) -> _Runs:
    """A run ends where the value changes, or where the chosen seconds have a gap."""
    centi_db = outline.centi_db[at].astype(int)
    firsts = np.flatnonzero((np.diff(centi_db, prepend=MISSING) != 0) | (np.diff(at, prepend=-2) > 1))
    seconds = np.diff(firsts, append=len(at))
    samples = np.maximum(np.rint(seconds / max(outline.step_s, 1)), 1).astype(int)
    return _Runs(at[firsts], at[firsts] + seconds, centi_db[firsts], samples)


def _unlikely(runs: _Runs, step: float) -> Ints:
    """The runs that a level would not make, as fast as it was moving around them. `step` is the resolution."""
    # The median length, which is over 1 where a logger asks faster than the receiver answers. Nearly all lengths are
    # equal, and so they are counted far sooner than they are sorted.
    middle_rank = round((len(runs.samples) - 1) / 2)
    usual = float(np.searchsorted(np.bincount(runs.samples).cumsum(), middle_rank, side="right"))
    long = np.flatnonzero(runs.samples >= _LEAST_RUN * usual)
    around = runs.centi_db.take(long[:, None] + np.arange(-_CHANGES_BESIDE, _CHANGES_BESIDE + 1), mode="clip")
    moves = np.median(np.abs(np.diff(around)), axis=1)
    chance_of_a_repeat = step / np.maximum(2 * moves, step)
    by_chance = len(runs.samples) * chance_of_a_repeat ** (runs.samples[long] / usual - 1)
    return np.asarray(long[by_chance < np.where(runs.centi_db[long] == 0, _BY_CHANCE_AT_ZERO, _BY_CHANCE)])
