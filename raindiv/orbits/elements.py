"""Satellites that are given as element sets, flown by SGP4 over the days around their file's own epoch.

Elements go wrong within weeks, often with no error code, so nothing here looks at today's date. One turn by mean
sidereal time leads from SGP4's frame to the Earth's; polar motion and UT1 would add 0.002° at most.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from statistics import median_high

import numpy as np
from numpy.polynomial import chebyshev
from sgp4.api import Satrec, SatrecArray
from sgp4.propagation import gstime

from raindiv.orbits.sky import BATCHES, Batch
from raindiv.quantities.arrays import DAY_S, Bools, Floats, Ints

STALE_DAYS = 30  # from the file's epoch: by then the first low satellites fail to propagate
_TURN_RAD_S = 7.292_115_855e-5  # of the Earth
_SPAN_S = 2 * (2 * np.pi / _TURN_RAD_S)  # whole turns, so that every longitude and every repeating track counts alike
_BATCH_S = _SPAN_S / BATCHES
_STRAY = 0.02  # of the orbit's size, beyond its perigee or apogee: such a satellite is falling, or SGP4 has run away
_NODES = 5  # times in a batch, between which a satellite is then placed to a metre or so
_GRAVITY_KM_S2 = 0.0098  # at the ground: no satellite gains speed faster
_UNIX_JD = 2_440_587.5  # the Julian date at which 1970 began
_AT_ONCE = 500  # satellites that are flown over the whole span together, to bound the memory


@dataclass(frozen=True, eq=False)
class Satellite:
    """One element set. Its epoch is a Julian date, as is every `_jd` here."""

    name: str
    number: int  # in the catalogue
    orbit: Satrec

    @property
    def epoch_jd(self) -> float:
        return float(self.orbit.jdsatepoch + self.orbit.jdsatepochF)

    @property
    def epoch(self) -> str:
        """In ISO 8601."""
        return f"{np.datetime64(round((self.epoch_jd - _UNIX_JD) * DAY_S), 's')}+00:00"

    @property
    def height_km(self) -> float:
        """The mean of perigee and apogee, above the equator."""
        return float((self.orbit.a - 1) * self.orbit.radiusearthkm)

    def __str__(self) -> str:
        return self.name or str(self.number)


def middle_epoch_jd(satellites: Sequence[Satellite]) -> float:
    """A file's own epoch: the median, which a few stale records do not move."""
    return median_high(satellite.epoch_jd for satellite in satellites)


def snapshot_times_s(span_s: float, snapshots: int, seed: int) -> Floats:
    """From the span's middle. Each lies anywhere in its own step, since even steps could beat against an orbit."""
    steps = np.arange(snapshots) + np.random.default_rng(seed).random(snapshots)
    return span_s * (steps / snapshots - 0.5)


def fly(satellites: Sequence[Satellite], epoch_jd: float, after_s: Floats) -> tuple[Floats, Floats]:
    """Positions in km by time, satellite and axis, and speeds against the stars in km/s. NaN where SGP4 fails."""
    orbits = SatrecArray([satellite.orbit for satellite in satellites])
    errors, among_stars_km, velocity_km_s = orbits.sgp4(np.full(len(after_s), epoch_jd), after_s / DAY_S)
    among_stars_km[errors != 0] = np.nan
    x, y, z = among_stars_km.T
    in_equator = (x + 1j * y) * np.exp(-1j * (gstime(epoch_jd) + _TURN_RAD_S * after_s))[:, None]
    return np.stack((in_equator.real, in_equator.imag, z), axis=-1), np.linalg.norm(velocity_km_s, axis=-1).T


class ElementFleet:
    """Those of some satellites that keep to their orbits over the span; the others are `astray`."""

    def __init__(self, satellites: Sequence[Satellite], epoch_jd: float) -> None:
        self.epoch_jd = epoch_jd
        self._middle_s = (np.arange(BATCHES) + 0.5) * _BATCH_S - _SPAN_S / 2
        surveys = [self._survey(satellites[n : n + _AT_ONCE]) for n in range(0, len(satellites), _AT_ONCE)]
        is_sound, middles_km, drift_km = (np.concatenate(part) for part in zip(*surveys, strict=True))
        self.satellites = list(compress(satellites, is_sound))
        self.astray = list(compress(satellites, ~is_sound))
        self._middles_km, self._drift_km = middles_km[is_sound], drift_km[is_sound]

    def _survey(self, satellites: Sequence[Satellite]) -> tuple[Bools, Floats, Floats]:
        """By satellite: whether it is sound, its place in the middle of each batch, and how far it gets from there."""
        middles_km, speed_km_s = fly(satellites, self.epoch_jd, self._middle_s)
        radius_km = np.linalg.norm(middles_km, axis=-1)
        size_km, eccentricity = np.transpose([(s.orbit.a * s.orbit.radiusearthkm, s.orbit.ecco) for s in satellites])
        is_sound = (np.abs(radius_km / size_km - 1) <= eccentricity + _STRAY).all(axis=0)
        fastest_km_s = (speed_km_s + _TURN_RAD_S * radius_km).max(axis=0) + _GRAVITY_KM_S2 * _BATCH_S / 4
        return is_sound, middles_km.swapaxes(0, 1).astype(np.float32), fastest_km_s * _BATCH_S / 2

    @property
    def heights_km(self) -> Floats:
        return np.array([satellite.height_km for satellite in self.satellites])

    def batches(self, snapshots: int, seed: int) -> Iterator[Batch]:
        """Each is one stretch of the span."""
        after_s = snapshot_times_s(_SPAN_S, snapshots, seed)
        for n, numbers in enumerate(np.arange(snapshots).reshape(BATCHES, -1)):
            positions_km = partial(self._positions_km, self._middle_s[n], after_s[numbers])
            yield Batch(numbers, self._middles_km[:, n], self._drift_km, positions_km)

    def _positions_km(self, middle_s: float, after_s: Floats, satellites: Ints) -> Floats:
        """SGP4 is slow, so a batch is flown at a few times, and read from the polynomial through those."""
        nodes = chebyshev.chebpts1(_NODES)
        flown_km, _ = fly([self.satellites[n] for n in satellites], self.epoch_jd, middle_s + nodes * _BATCH_S / 2)
        at_nodes = chebyshev.chebvander(nodes, _NODES - 1)
        at_snapshots = chebyshev.chebvander((after_s - middle_s) * 2 / _BATCH_S, _NODES - 1)
        return np.tensordot(at_snapshots @ np.linalg.inv(at_nodes), flown_km, axes=1)
