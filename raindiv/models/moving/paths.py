"""A link to a constellation as the models see it: paths in snapshots, with weights. And each path's threshold."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from raindiv.models.itu import p618
from raindiv.models.normal.tail import FAR
from raindiv.models.paths import Caution, Climate, SlantPath
from raindiv.models.rainfield import SPAN_DB
from raindiv.quantities.arrays import Bools, Floats, Ints

_TABLE_STEP_DEG = 0.5  # P.618's curves are read between these elevations, to 0.1 % of the outage from 10° to 80°
_TABLE_LOG_DB, _TABLE_LOG_STEP = np.linspace(np.log(SPAN_DB[0]), np.log(SPAN_DB[1]), 2048, retstep=True)


@dataclass(frozen=True, eq=False)
class Snapshots:
    """By snapshot and antenna, with the highest satellite first. The elevation is NaN where an antenna has none.

    Links share their snapshots by number. A single snapshot stands for every number.
    """

    elevation_deg: Floats
    azimuth_deg: Floats
    range_loss_db: Floats  # beyond that at which the link's margin holds
    weights: Floats  # each snapshot's share of the time
    mask_deg: float

    @property
    def antennas(self) -> int:
        return int(self.elevation_deg.shape[1])

    @property
    def is_blind(self) -> Bools:
        """The snapshots with no satellite in view."""
        return np.asarray(np.isnan(self.elevation_deg[:, 0]))

    def often_down_to_deg(self, share: float, ranks: slice) -> float:
        """The elevation that one of some antennas is under for no more than a share of the time."""
        lowest_deg = np.nan_to_num(self.elevation_deg[:, ranks], nan=90).min(axis=1)
        rising = np.argsort(lowest_deg)
        place = np.searchsorted(np.cumsum(self.weights[rising]), share)
        return float(np.append(lowest_deg[rising], 90)[place])

    def taken(self, numbers: Ints, weights: Floats) -> "Snapshots":
        """Those with some numbers, under new weights."""
        rows = numbers % len(self.weights)  # a fixed link's only one stands for all
        return Snapshots(
            self.elevation_deg[rows].astype(float),
            self.azimuth_deg[rows].astype(float),
            self.range_loss_db[rows].astype(float),
            weights,
            self.mask_deg,
        )


@dataclass(frozen=True)
class MovingPath:
    """A link that is up while any of its antennas is within its margin."""

    station: SlantPath  # its site and its band. The angles are of no account
    snapshots: Snapshots
    warnings: tuple[Caution, ...] = ()
    # What gas, cloud and scintillation leave for rain, from margins and elevations. With it, margins are totals.
    left_for_rain_db: Callable[[Floats, Floats], Floats] | None = None

    @property
    def name(self) -> str:
        return self.station.name

    @property
    def place(self) -> tuple[float, float]:
        return self.station.place

    @property
    def frequency_ghz(self) -> float:
        return self.station.frequency_ghz

    @property
    def climate(self) -> Climate:
        return self.station.climate

    @property
    def is_in_tropics(self) -> bool:
        return self.station.is_in_tropics

    @cached_property
    def lowest_deg(self) -> float:
        """The lowest elevation that any antenna uses."""
        return float(np.nan_to_num(self.snapshots.elevation_deg, nan=90).min())

    def thresholds(self, margin_db: float) -> Floats:
        """The normal threshold of each path, by snapshot and antenna. A path that is out in any weather has -FAR.

        The highest path follows P.618. A lower one is tied to it: the same rain takes more of it by 1 / sin(elevation).
        P.618's own curves differ less between elevations than radar rain does, and would make low paths look too good.
        """
        is_seen = ~np.isnan(self.snapshots.elevation_deg)
        elevation_deg = np.where(is_seen, np.maximum(self.snapshots.elevation_deg, _TABLE_STEP_DEG), 90)
        left_db: Floats = margin_db - np.where(is_seen, self.snapshots.range_loss_db, 0)
        if self.left_for_rain_db:
            left_db = self.left_for_rain_db(left_db, elevation_deg)
        if self.station.rain_depth_km == 0:
            return np.where(is_seen & (left_db >= 0), FAR, -FAR)
        sine = np.sin(np.radians(elevation_deg))
        u = _p618_thresholds(self.station, elevation_deg[:, :1], left_db * sine / sine[:, :1])
        return np.where(is_seen & (left_db > 0), u, -FAR)


AnyPath = SlantPath | MovingPath


def any_moving(paths: Iterable[AnyPath]) -> bool:
    return any(isinstance(path, MovingPath) for path in paths)


def as_moving(path: AnyPath) -> MovingPath:
    """A fixed link becomes one with a single snapshot, so that it can join a group with moving ones."""
    return path if isinstance(path, MovingPath) else _standing_still(path)


@lru_cache(maxsize=256)
def _standing_still(path: SlantPath) -> MovingPath:
    snapshot = Snapshots(
        elevation_deg=np.array([[path.elevation_deg]]),
        azimuth_deg=np.array([[path.azimuth_deg]]),
        range_loss_db=np.zeros((1, 1)),
        weights=np.ones(1),
        mask_deg=path.elevation_deg,
    )
    return MovingPath(path, snapshot)


def _p618_thresholds(station: SlantPath, elevation_deg: Floats, margin_db: Floats) -> Floats:
    """Read from `_table`, in straight lines between its entries."""
    from scipy.ndimage import map_coordinates

    row = elevation_deg / _TABLE_STEP_DEG - 1
    column = (np.log(np.maximum(margin_db, SPAN_DB[0])) - _TABLE_LOG_DB[0]) / _TABLE_LOG_STEP
    return np.asarray(map_coordinates(_table(station), np.broadcast_arrays(row, column), order=1, mode="nearest"))


@lru_cache(maxsize=64)
def _table(station: SlantPath) -> Floats:
    """P.618's thresholds by elevation and margin."""
    elevations_deg = _TABLE_STEP_DEG * np.arange(1, 90 / _TABLE_STEP_DEG + 1)
    curves = (p618.curve(replace(station, elevation_deg=each)) for each in elevations_deg.tolist())
    return np.array([np.interp(_TABLE_LOG_DB, curve.log_db, curve.u) for curve in curves])
