"""The outage of links of which some follow moving satellites: the time with none in view, and rain's."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from raindiv.models import rainfield
from raindiv.models.costly import Costly, case_by_case
from raindiv.models.itu import p618
from raindiv.models.moving import groups
from raindiv.models.moving.paths import AnyPath, MovingPath, Snapshots, as_moving
from raindiv.models.moving.thinning import thinned
from raindiv.models.paths import Caution, Outage, SlantPath
from raindiv.models.spares import above_rain
from raindiv.quantities.arrays import Floats

_STRATA = 2048  # with which other snapshots move the outage by under 1 %
_STRATA_OF_A_NETWORK = 1024  # whose many links average their errors out
_NEAR_ENOUGH = 2e-5  # in the normal quantile: under what any antenna gains, so that margins keep the outages' order
_LOWEST_TESTED_DEG = 10.0  # for a further antenna, in the skies that were tried on radar rain
_SELDOM = 1e-3  # of the time: paths that are so seldom under the evidence are no reason for a caution


class _SetUp(NamedTuple):
    kept: list[Snapshots]  # of each link
    blind_share: float
    rain_share: groups.Share


def outage(paths: Sequence[AnyPath], needed: int, joining: rainfield.Joining) -> Outage:
    """The time that fewer than `needed` links are up. Raises NotApplicableError where P.618 has no curve."""
    links = [as_moving(path) for path in paths]
    bare = tuple(MovingPath(link.station, link.snapshots) for link in links)  # the geometry alone, as a cache's key
    evidence_db = min(map(_evidence_db, bare))
    set_up = _set_up(bare, len(links) - needed + 1, joining)
    kept = [replace(link, snapshots=snapshots) for link, snapshots in zip(links, set_up.kept, strict=True)]

    def percent_at(margins_db: tuple[float, ...]) -> float:
        if np.isnan(margins_db).any():
            return math.nan
        rain_share = set_up.rain_share([link.thresholds(db) for link, db in zip(kept, margins_db, strict=True)])
        return 100 * min(set_up.blind_share + rain_share, 1.0)

    at = case_by_case(percent_at)
    blind_percent = 100 * set_up.blind_share
    found = Costly(len(links), at, rainfield.SPAN_DB, _cautions(kept), evidence_db, blind_percent=blind_percent)
    return replace(found, near_enough=_NEAR_ENOUGH) if len(links) <= groups.MOST_SUMMED else found


@lru_cache(maxsize=4)
def _set_up(links: tuple[MovingPath, ...], fatal_count: int, joining: rainfield.Joining) -> _SetUp:
    """It is kept, since a group's total margin has the same geometry as its rain margin."""
    is_few = len(links) <= groups.MOST_SUMMED
    strata = _STRATA if is_few else _STRATA_OF_A_NETWORK
    method = groups.summed if is_few else groups.counted
    numbers, weights, blind_share = thinned([link.snapshots for link in links], fatal_count, strata)
    kept = [replace(link, snapshots=link.snapshots.taken(numbers, weights)) for link in links]
    rain_share = method(kept, fatal_count, joining) if len(numbers) else lambda _: 0.0
    return _SetUp([link.snapshots for link in kept], blind_share, rain_share)


@lru_cache(maxsize=64)
def _evidence_db(link: MovingPath) -> float:
    """The margin at which rain takes a link's highest satellite for as little time as P.618 reaches."""
    if link.station.rain_depth_km == 0:
        return math.inf
    numbers, weights, _ = thinned([link.snapshots], 1, _STRATA)
    kept = replace(link, snapshots=link.snapshots.taken(numbers, weights))

    def at(margins_db: Floats) -> Floats:
        return np.array([100 * weights @ ndtr(-kept.thresholds(db)[:, 0]) for db in margins_db[:, 0]])

    margin_db = float(Outage(1, at, rainfield.SPAN_DB).attenuation_db(p618.RAREST_PERCENT)[0])
    return math.inf if math.isnan(margin_db) else margin_db


def _cautions(kept: Sequence[MovingPath]) -> tuple[Caution, ...]:
    """rainfield's own, for each link's highest satellite as for a fixed link, and with more leeway for the others."""
    wet = [link for link in kept if link.station.rain_depth_km > 0]

    def at_their_lowest(ranks: slice) -> list[SlantPath]:
        paths = []
        for link in wet:
            lowest_deg = link.snapshots.often_down_to_deg(_SELDOM, ranks)
            paths += [replace(link.station, elevation_deg=lowest_deg)] * link.snapshots.antennas
        return paths

    found = [warning for link in kept for warning in link.warnings]
    found += above_rain([link.station for link in kept])
    highest_only, all_antennas = slice(1), slice(None)
    found += rainfield.cautions(at_their_lowest(highest_only))
    if all(caution.code != "low_elevation" for caution in found):
        found += rainfield.cautions(at_their_lowest(all_antennas), _LOWEST_TESTED_DEG)
    return tuple(dict.fromkeys(found))
