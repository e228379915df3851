"""What stations see of a constellation: its highest satellites, in many snapshots that are all equally likely.

Positions are in km, in the frame that turns with the Earth. A fleet hands its snapshots over in batches within which
no satellite moves far, so that only those near a station are followed closely.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from raindiv.quantities.arrays import Bools, Floats, Ints
from raindiv.quantities.geometry import station_frame

BATCHES = 512  # of each fleet. The number of snapshots is a power of two, and no less than this


class Batch(NamedTuple):
    """Some snapshots of a fleet. Exact positions are worked out only for the satellites that are asked for."""

    snapshots: Ints  # their numbers
    middle_km: Floats  # where each satellite is in the middle of the batch
    drift_km: Floats  # the farthest that each gets from there
    positions_km: Callable[[Ints], Floats]  # of some satellites, by snapshot, satellite and axis


class Fleet(Protocol):
    """Satellites whose places are known against one another: a Walker shell, or a file of element sets."""

    @property
    def heights_km(self) -> Floats:
        """Each satellite's mean height."""

    def batches(self, snapshots: int, seed: int) -> Iterator[Batch]:
        """Between them they have every satellite once in each of the snapshots."""


class Station(NamedTuple):
    """A place from which the sky is watched."""

    place: tuple[float, float]  # latitude, longitude
    altitude_km: float
    mask_deg: float  # it uses no satellite below this elevation
    antennas: int = 8  # and so the satellites that are kept of each snapshot


@dataclass(frozen=True, eq=False)
class Sky:
    """By snapshot and rank, the highest satellite first. NaN stands where fewer are in view."""

    elevation_deg: Floats
    azimuth_deg: Floats
    range_km: Floats
    in_view: Ints  # by snapshot, with those that are not kept

    @property
    def blind_share(self) -> float:
        """Of the snapshots, those with no satellite in view."""
        return float(np.mean(self.in_view == 0))


def skies(
    fleets: Sequence[Fleet],
    stations: Sequence[Station],
    snapshots: int,
    seed: int = 0,
    after_batch: Callable[[], object] = lambda: None,
) -> list[Sky]:
    """Each station's sky. The same fleets, number and seed give the same snapshots, whatever the stations."""
    watchers = [_Watcher(station, snapshots) for station in stations]
    for fleet in fleets:
        for batch in fleet.batches(snapshots, seed):
            near = np.array([watcher.may_see(batch) for watcher in watchers])
            followed = np.flatnonzero(near.any(axis=0))
            if len(followed):
                positions_km = batch.positions_km(followed)
                for watcher, own in zip(watchers, near[:, followed], strict=True):
                    watcher.take(batch.snapshots, positions_km.compress(own, axis=1))
            after_batch()
    return [watcher.sky() for watcher in watchers]


def farthest_range_km(sky: Sky, station: Station) -> float:
    """At which the highest-flying of the satellites that were kept would stand on the mask."""
    origin_km, _ = station_frame(*station.place, station.altitude_km)
    ground_km = float(np.linalg.norm(origin_km))
    range_km = sky.range_km.astype(float)
    mask = np.radians(station.mask_deg)
    # The law of cosines in the triangle of the Earth's centre, the station and a satellite: for the orbit's radius
    # squared, and then back for the range.
    orbit_km2 = np.nanmax(ground_km**2 + range_km**2 + 2 * ground_km * range_km * np.sin(np.radians(sky.elevation_deg)))
    return float(np.sqrt(orbit_km2 - (ground_km * np.cos(mask)) ** 2) - ground_km * np.sin(mask))


class _Watcher:
    """One station's highest satellites so far. Their offsets are by direction (east, north, up), snapshot and rank."""

    def __init__(self, station: Station, snapshots: int) -> None:
        origin_km, axes = station_frame(*station.place, station.altitude_km)
        self._axes = np.array(axes)
        self._mask = np.radians(station.mask_deg)
        self._kept = station.antennas
        self._origin_km = self._axes @ origin_km
        self._offsets_km = np.full((3, snapshots, self._kept), np.nan, dtype=np.float32)
        self._in_view = np.zeros(snapshots, dtype=np.int32)

    def _local_km(self, positions_km: Floats) -> Floats:
        offsets_km = self._axes @ positions_km.reshape(-1, 3).T - self._origin_km[:, None]
        return np.asarray(offsets_km.reshape(3, *positions_km.shape[:-1]))

    def may_see(self, batch: Batch) -> Bools:
        """The satellites that are nearer to the cone above the mask than they can drift."""
        east, north, up = self._local_km(batch.middle_km)
        outside_km = np.sqrt(east**2 + north**2) * np.sin(self._mask) - up * np.cos(self._mask)
        return np.asarray(outside_km <= batch.drift_km)

    def take(self, snapshots: Ints, positions_km: Floats) -> None:
        """Count those that are in view, and keep the highest of them and of those that were kept before."""
        new_km = self._local_km(positions_km)
        is_seen = _sine_of_elevation(new_km) >= np.sin(self._mask)
        self._in_view[snapshots] += is_seen.sum(axis=1)
        ever = is_seen.any(axis=0)
        seen_km = np.where(is_seen[:, ever], new_km[:, :, ever], np.nan)
        held_and_seen_km = np.concatenate((self._offsets_km[:, snapshots], seen_km), axis=2)
        highest = np.argsort(-_sine_of_elevation(held_and_seen_km), axis=1)[:, : self._kept]  # NaN sorts last
        self._offsets_km[:, snapshots] = np.take_along_axis(held_and_seen_km, highest[None], axis=2)

    def sky(self) -> Sky:
        east, north, up = self._offsets_km[:, :, : max(int(self._in_view.max()), 1)]
        level_km = np.hypot(east, north)
        azimuth_deg = np.degrees(np.arctan2(east, north)) % 360
        return Sky(np.degrees(np.arctan2(up, level_km)), azimuth_deg, np.hypot(level_km, up), self._in_view)


def _sine_of_elevation(offsets_km: Floats) -> Floats:
    return np.asarray(offsets_km[2] / np.sqrt(np.einsum("k...,k...->...", offsets_km, offsets_km)))
