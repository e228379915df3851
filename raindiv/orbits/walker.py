"""A Walker shell: circular orbits of one height and inclination, with the satellites evenly spread.

Its state is two angles: how far the planes have turned against the Earth, and how far the satellites have gone along
them. Unless its ground track repeats, every pair of those is equally likely in the long run. So a shell needs no clock,
and its snapshots are Sobol points of the two angles.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from raindiv.orbits.sky import BATCHES, Batch
from raindiv.quantities.arrays import Floats, Ints
from raindiv.quantities.geometry import EQUATOR_RADIUS_KM, GEOSTATIONARY_RADIUS_KM

_PHASE_PARTS = 16  # a batch is a box of the two angles, and the turn has the rest of `BATCHES`
_TURN_PARTS = BATCHES // _PHASE_PARTS


@dataclass(frozen=True)
class Shell:
    """The pattern inclination:satellites/planes/phasing. A star's planes are spread over 180°, a delta's over 360°."""

    inclination_deg: float
    satellites: int
    planes: int
    phasing: int
    altitude_km: float  # above the equator
    is_star: bool = False

    @property
    def radius_km(self) -> float:
        return EQUATOR_RADIUS_KM + self.altitude_km

    @property
    def heights_km(self) -> Floats:
        return np.full(self.satellites, self.altitude_km)

    @property
    def orbits_a_day(self) -> float:
        """In one turn of the Earth, by Kepler's third law."""
        return float((GEOSTATIONARY_RADIUS_KM / self.radius_km) ** 1.5)

    def positions_km(self, turn: Floats, phase: Floats, satellites: Ints) -> Floats:
        """By snapshot, satellite and axis. Each snapshot has a `turn` and a `phase`, in radians."""
        per_plane = self.satellites // self.planes
        plane, slot = np.divmod(satellites, per_plane)
        node = turn[:, None] + plane * (math.pi if self.is_star else math.tau) / self.planes
        along = phase[:, None] + math.tau * (slot / per_plane + self.phasing * plane / self.satellites)
        inclination = math.radians(self.inclination_deg)
        to_node, past_node = np.cos(along), np.sin(along)
        in_equator = (to_node + 1j * past_node * math.cos(inclination)) * np.exp(1j * node)
        return self.radius_km * np.stack((in_equator.real, in_equator.imag, past_node * math.sin(inclination)), axis=-1)

    def batches(self, snapshots: int, seed: int) -> Iterator[Batch]:
        """Each shell shuffles its snapshots in its own way, so that several drift freely past one another."""
        from scipy.stats import qmc

        rng = np.random.default_rng([seed, *self._identity()])
        points = rng.permutation(qmc.Sobol(2, rng=rng).random(snapshots))
        # Beyond these the pattern repeats. A star has a seam, and so repeats only after a whole turn.
        span = np.array([math.tau / (1 if self.is_star else self.planes), math.tau * self.planes / self.satellites])
        parts = np.array([_TURN_PARTS, _PHASE_PARTS])
        # `span` and `parts` have the turn first and then the phase, as each point does.
        boxes = np.ravel_multi_index(tuple((points * parts).astype(int).T), parts)
        drift_km = np.full(self.satellites, self.radius_km * (span / parts).sum() / 2)
        # Sobol points fill every box equally.
        for box, numbers in enumerate(np.argsort(boxes, kind="stable").reshape(BATCHES, -1)):
            middle = (np.array(np.unravel_index(box, parts)) + 0.5) * span / parts
            middle_km = self.positions_km(middle[:1], middle[1:], np.arange(self.satellites))[0]
            turn, phase = (points[numbers] * span).T
            yield Batch(numbers, middle_km, drift_km, partial(self.positions_km, turn, phase))

    def _identity(self) -> list[int]:
        """In whole numbers, as a seed takes them."""
        millidegrees = round(1000 * self.inclination_deg)
        metres = round(1000 * self.altitude_km)
        return [millidegrees, self.satellites, self.planes, self.phasing, metres, self.is_star]
