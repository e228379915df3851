"""Shapes that rain never gives a fade, and that leave it too shallow: a flat top, and a sudden loss of depth."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from raindiv.beacon.episodes.evidence import Track
from raindiv.quantities.arrays import runs

_LEAST_DEPTH_DB = 3.0
_FOOT_DB = 1.5  # where a fade is taken to begin
_SMOOTHING_BLOCKS = 5  # takes most of the scintillation out
_TOP_BANDS = (0.015, 0.03, 0.06, 0.1)  # of the depth: the noisier the top, the wider the band that holds it
_NARROWEST_DB, _WIDEST_DB = 0.25, 0.9  # a top that wanders by more than scintillation is rain's own
_LEAST_FLAT_S, _LEAST_FLAT_SAMPLES = 120, 6
_DWELLS = 3.0  # time in the top band over time in the three under it. The rounded peak of a shower gives 1
_OVER_THE_TOP = 3.0  # times a flat top's depth: the most that the fade is taken to have been
_TEAR_DB, _SLOW_TEAR_DB = 3.0, 7.0  # a front can arrive so fast, but no rain stops so fast
_OVER_UNREST = 5  # times the usual change from value to value on each side
_OF_THE_DEPTH = 0.3  # deep rain is lively, and moves by less
_SIDE_S, _LEAST_SIDE = 60, 4  # in seconds, and in values
_LONGEST_TORN_S = 3 * 3600


class Shallow(NamedTuple):
    """A part of a fade that may have been deeper than it reads."""

    start_s: int
    stop_s: int
    deeper_by_db: float  # at most


class _Tear(NamedTuple):
    at_s: int
    size_db: float  # negative where the fade loses depth


def flat_tops(depth: Track, step_s: float, resolution_db: float) -> Iterator[Shallow]:
    """Where a fade dwells at its deepest far longer than on the way there. `depth` is in blocks."""
    for first, stop in zip(*runs(depth.values >= _FOOT_DB), strict=True):
        if not depth.values[first:stop].max() >= _LEAST_DEPTH_DB or stop - first <= _SMOOTHING_BLOCKS:
            continue
        fade_db = np.convolve(depth.values[first:stop], np.full(_SMOOTHING_BLOCKS, 1 / _SMOOTHING_BLOCKS), "same")
        top_db = float(fade_db.max())
        for share in _TOP_BANDS:
            band_db = max(min(share * top_db, _WIDEST_DB), _NARROWEST_DB, 1.5 * resolution_db)
            if top_db - 4 * band_db < _FOOT_DB:
                break
            on_top = fade_db > top_db - band_db
            passing = np.count_nonzero(fade_db > top_db - 4 * band_db) - np.count_nonzero(on_top)
            long_enough = depth.step_s * on_top.sum() >= max(_LEAST_FLAT_S, _LEAST_FLAT_SAMPLES * step_s)
            if long_enough and on_top.sum() >= _DWELLS * passing:
                for begin, end in depth.start_s + depth.step_s * (first + np.column_stack(runs(on_top))):
                    yield Shallow(int(begin), int(end), (_OVER_THE_TOP - 1) * top_db)
                break


def torn_fades(depth: Track, step_s: float) -> Iterator[Shallow]:
    """From where a fade loses decibels at a stroke until it gets them back, as when a receiver changes its range.

    A shower too can end at a stroke, so the fade must be seen to come back.
    """
    stride = max(round(step_s / depth.step_s), 1)
    samples = Track(depth.start_s, stride * depth.step_s, depth.values[::stride])
    tears = _tears(samples, _TEAR_DB if stride == 1 else _SLOW_TEAR_DB)
    n = 0
    while n + 1 < len(tears):
        tear, following = tears[n], tears[n + 1]
        is_undone = following.at_s - tear.at_s <= _LONGEST_TORN_S and following.size_db * tear.size_db < 0
        if is_undone and tear.size_db < 0:  # a fade that deepens at a stroke and then comes back is not too shallow
            yield Shallow(tear.at_s, following.at_s, -tear.size_db)
        n += 2 if is_undone else 1


def _tears(depth: Track, least_db: float) -> list[_Tear]:
    """Each sudden change that lasts, beside a fade. It may straddle one value."""
    depth_db = depth.values
    side = max(_SIDE_S // depth.step_s, _LEAST_SIDE)
    change_db = depth_db[2:] - depth_db[:-2]
    tears = []
    for first, stop in zip(*runs(np.abs(change_db) >= least_db), strict=True):
        at = int(first + np.abs(change_db[first:stop]).argmax())
        before, after = depth_db[max(at + 1 - side, 0) : at + 1], depth_db[at + 2 :][:side]
        if min(len(before), len(after)) < side or np.isnan(before + after).any():
            continue
        unrest_db = max(float(np.abs(np.diff(each)).mean()) for each in (before, after))
        deeper_db = max(before[-1], after[0])
        stands_out = abs(change_db[at]) >= max(_OVER_UNREST * unrest_db, _OF_THE_DEPTH * deeper_db)
        if deeper_db >= _LEAST_DEPTH_DB and stands_out:
            tears.append(_Tear(depth.start_s + depth.step_s * (at + 1), float(change_db[at])))
    return tears
