"""Where element sets would be over half a year, if each kept its present rate.

Two days show a fleet whose satellites keep their places. In one that drifts, gaps may open only weeks later.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from sgp4.api import WGS72, Satrec

from raindiv.orbits.elements import ElementFleet, Satellite, fly, snapshot_times_s
from raindiv.orbits.sky import Batch, Station, skies
from raindiv.quantities.arrays import DAY_S, Floats, Ints

SPAN_DAYS = 180
_SNAPSHOTS = (512, 4096)  # the least and the most
_MOST_POSITIONS = 3_000_000  # which take SGP4 about two seconds
_AT_ONCE = 200  # satellites
_SGP4_EPOCH_JD = 2_433_281.5  # 31 December 1949, from which `sgp4init` counts days


def blind_shares(fleet: ElementFleet, stations: Sequence[Station], seed: int) -> tuple[list[float], int]:
    """Each station's share of that time with no satellite, and the number of snapshots behind it."""
    snapshots = int(np.clip(_MOST_POSITIONS // len(fleet.satellites), *_SNAPSHOTS))
    found = skies([_Drifting(fleet)], stations, snapshots, seed)
    return [sky.blind_share for sky in found], snapshots


@dataclass(frozen=True)
class _Drifting:
    fleet: ElementFleet

    @property
    def heights_km(self) -> Floats:
        return self.fleet.heights_km

    def batches(self, snapshots: int, seed: int) -> Iterator[Batch]:
        """A batch has some of the satellites in all snapshots, and so they may be anywhere."""
        after_s = snapshot_times_s(SPAN_DAYS * DAY_S, snapshots, seed)
        for first in range(0, len(self.fleet.satellites), _AT_ONCE):
            some = [_without_drag(each) for each in self.fleet.satellites[first : first + _AT_ONCE]]
            positions_km, _ = fly(some, self.fleet.epoch_jd, after_s)
            anywhere_km = np.full(len(some), np.inf)
            yield Batch(np.arange(snapshots), positions_km[0], anywhere_km, partial(_of_some, positions_km))


def _of_some(positions_km: Floats, satellites: Ints) -> Floats:
    return positions_km[:, satellites]


def _without_drag(satellite: Satellite) -> Satellite:
    """Its operator makes up for that."""
    given = satellite.orbit
    no_drag = (0.0, 0.0, 0.0)  # B*, and the two derivatives of the mean motion
    elements = given.ecco, given.argpo, given.inclo, given.mo, given.no_kozai, given.nodeo
    orbit = Satrec()
    orbit.sgp4init(WGS72, "i", 0, satellite.epoch_jd - _SGP4_EPOCH_JD, *no_drag, *elements)
    return replace(satellite, orbit=orbit)
