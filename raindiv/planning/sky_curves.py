"""What more antennas or a second site would buy the campaign's first link to a constellation, and what it sees."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from raindiv.campaign.schema import MAX_ANTENNAS
from raindiv.geometry import displaced
from raindiv.models.moving.paths import MovingPath
from raindiv.orbits.sky import Sky
from raindiv.planning.cautions import deep_from_db
from raindiv.planning.scenario import Scenario

_DISTANCES_KM = (1, 2, 5, 10, 20, 30, 50, 100, 200)
_EAST_DEG = 90.0  # the paths point every way, so no direction is much the best; this one keeps the latitude
_ELEVATIONS_DEG = np.arange(91.0)


def sky_curves(scenario: Scenario, percent: float) -> dict[str, pd.DataFrame]:
    """Gains are against the link as it is given. The second site has the same climate, and as many antennas."""
    moving, name = scenario.moving, next(iter(scenario.campaign.moving_links))
    own = moving.station(name)
    partners = [own._replace(place=displaced(own.place, _EAST_DEG, km)) for km in _DISTANCES_KM]
    sky, *other_skies = moving.skies_from(moving.constellation(name), [own._replace(antennas=MAX_ANTENNAS), *partners])
    as_given = moving.path(name, own, sky)
    cases: dict[str, dict[float, list[MovingPath]]] = {
        "antennas": {n: [moving.path(name, own._replace(antennas=n), sky)] for n in range(1, MAX_ANTENNAS + 1)},
        "distance_km": {
            float(km): [as_given, moving.path(name, partner, its_sky)]
            for km, partner, its_sky in zip(_DISTANCES_KM, partners, other_skies, strict=True)
        },
    }
    alone_db, tables = _margins_db(scenario, [as_given], percent), {}
    with moving.bar("Comparing what to buy", MAX_ANTENNAS + len(partners)) as advance:
        for axis, groups in cases.items():
            rows = []
            for at, paths in groups.items():
                for source, margin_db in _margins_db(scenario, paths, percent).items():
                    rows.append((name, source, at, margin_db, alone_db[source] - margin_db))
                advance()
            table = pd.DataFrame(rows, columns=["name", "source", axis, "margin_db", "gain_db"])
            tables[f"gain_by_{axis.removesuffix('_km')}"] = table.dropna(subset="margin_db")
    if (tables["gain_by_distance"]["margin_db"] >= (deep_db := deep_from_db(as_given.frequency_ghz))).any():
        text = f"with a second site, a margin from {deep_db:g} dB up is low: radar rain has up to twice its joint time"
        scenario.findings.tell("note", "deep_fade", name, text)
    return tables | {"elevations": _elevations(name, sky, own.antennas), "in_view": _in_view(name, sky)}


def _margins_db(scenario: Scenario, paths: Sequence[MovingPath], percent: float) -> dict[str, float]:
    outages, _ = scenario.models.outages(paths)
    return {source: float(outage.attenuation_db(percent)[0]) for source, outage in outages.items()}


def _elevations(name: str, sky: Sky, antennas: int) -> pd.DataFrame:
    """The % of time that each antenna has a satellite at or above each elevation."""
    rows = [
        (name, antenna, elevation_deg, 100 * np.mean(seen_deg >= elevation_deg))
        for antenna, seen_deg in enumerate(np.ascontiguousarray(sky.elevation_deg.T[:antennas]), 1)
        for elevation_deg in _ELEVATIONS_DEG
    ]
    return pd.DataFrame(rows, columns=["name", "antenna", "elevation_deg", "percent"])


def _in_view(name: str, sky: Sky) -> pd.DataFrame:
    """The % of time with each number of satellites above the mask."""
    satellites, snapshots = np.unique(sky.in_view, return_counts=True)
    return pd.DataFrame({"name": name, "satellites": satellites, "percent": 100 * snapshots / len(sky.in_view)})
