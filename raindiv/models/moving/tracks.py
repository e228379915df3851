"""rainfield's `near`, for every pair of paths in every snapshot."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from raindiv.models.moving.paths import MovingPath
from raindiv.models.rainfield import Law
from raindiv.quantities.arrays import Floats
from raindiv.quantities.geometry import baseline

_LEAST_NODES = 3  # along a track, which has one more for each of the law's scales that it can be long
_MOST_NODES = 16
_LOWEST_DEG = 1.0  # a lower track is taken as this one, which is hundreds of km long already


class _Tracks(NamedTuple):
    points_km: np.ndarray  # by snapshot, antenna and node. North is real and east imaginary, from the station
    weights: Floats  # by node

    def placed(self, baseline_deg: float, apart_km: float = 0.0) -> "_Tracks":
        """With a baseline as the real axis, and the station so far along it."""
        return _Tracks(self.points_km * np.exp(-1j * math.radians(baseline_deg)) + apart_km, self.weights)


def near_matrices(paths: Sequence[MovingPath], law: Law) -> Floats:
    """By snapshot, path and path. The paths are the first link's antennas, then the second's, and so on."""
    tracks = [_tracks(path, law) for path in paths]
    blocks = blocks_of(paths)
    means = np.empty((len(paths[0].snapshots.weights), blocks[-1].stop, blocks[-1].stop))
    for own, block in zip(tracks, blocks, strict=True):
        means[:, block, block] = _mean_point(own, own, law)
    for i, j in combinations(range(len(paths)), 2):
        line = baseline(paths[i].place, paths[j].place)
        one = tracks[i].placed(line.leaving_deg)
        other = tracks[j].placed(line.arriving_deg, line.distance_km)
        means[:, blocks[i], blocks[j]] = _mean_point(one, other, law)
        means[:, blocks[j], blocks[i]] = means[:, blocks[i], blocks[j]].swapaxes(1, 2)
    return normalised(means)


def blocks_of(paths: Sequence[MovingPath]) -> list[slice]:
    """Where each link's antennas lie among all the paths."""
    ends = np.cumsum([0, *(path.snapshots.antennas for path in paths)]).tolist()
    return [slice(start, stop) for start, stop in pairwise(ends)]


def normalised(means: Floats) -> Floats:
    """Each matrix of covariances as one of correlations."""
    scale = np.sqrt(np.diagonal(means, axis1=1, axis2=2))
    return np.asarray(np.minimum(means / (scale[:, :, None] * scale[:, None, :]), 1))


def _tracks(path: MovingPath, law: Law) -> _Tracks:
    """An antenna with no satellite is taken to look straight up."""
    seen = path.snapshots
    longest_km = replace(path.station, elevation_deg=max(seen.mask_deg, _LOWEST_DEG)).ground_length_km
    nodes, weights = np.polynomial.legendre.leggauss(min(_LEAST_NODES + round(longest_km / law.scale_km), _MOST_NODES))
    length_km = path.station.rain_depth_km / np.tan(np.radians(np.maximum(seen.elevation_deg, _LOWEST_DEG)))
    end_km = np.nan_to_num(length_km) * np.exp(1j * np.radians(np.nan_to_num(seen.azimuth_deg)))
    return _Tracks(end_km[..., None] * (1 + nodes) / 2, weights / 2)


def _mean_point(one: _Tracks, other: _Tracks, law: Law) -> Floats:
    """The mean of `point` over two tracks, by snapshot and by the antenna of each."""
    total = np.zeros((*one.points_km.shape[:2], other.points_km.shape[1]))
    for points_km, weight in zip(np.moveaxis(one.points_km, -1, 0), one.weights, strict=True):
        total += weight * (law.point(np.abs(points_km[:, :, None, None] - other.points_km[:, None])) @ other.weights)
    return total
