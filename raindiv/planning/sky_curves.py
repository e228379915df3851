"""What more antennas or a second site would buy the campaign's first link to a constellation, and what it sees."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from raindiv.campaign.schema import MAX_ANTENNAS
from raindiv.models.moving.paths import MovingPath
from raindiv.models.paths import Caution
from raindiv.orbits.sky import Sky
from raindiv.planning.cautions import IN_DEEP_FADES, cautions_on_gaps, cautions_on_level, cautions_on_rain, deep_from_db
from raindiv.planning.scenario import Scenario
from raindiv.quantities.geometry import displaced

_DISTANCES_KM = (1, 2, 5, 10, 20, 30, 50, 100, 200)
_ELEVATIONS_DEG = np.arange(91.0)

_Groups = dict[float, list[MovingPath]]  # by their place on a curve's axis


def sky_curves(scenario: Scenario, percent: float) -> dict[str, pd.DataFrame]:
    """Gains are against the link as it is given. The second site has the same climate, and as many antennas."""
    moving = scenario.moving
    name = next(iter(scenario.campaign.moving_links))
    own = moving.station(name)
    poleward_deg = 0 if own.place[0] >= 0 else 180  # the direction matters little, and this is mostly the worst
    partners = [own._replace(place=displaced(own.place, poleward_deg, km)) for km in _DISTANCES_KM]
    sky, *other_skies = moving.skies_from(moving.constellation(name), [own._replace(antennas=MAX_ANTENNAS), *partners])
    as_given = moving.path(name, own, sky)
    by_antennas: _Groups = {n: [moving.path(name, own._replace(antennas=n), sky)] for n in range(1, MAX_ANTENNAS + 1)}
    by_distance: _Groups = {
        float(km): [as_given, moving.path(name, partner, its_sky)]
        for km, partner, its_sky in zip(_DISTANCES_KM, partners, other_skies, strict=True)
    }
    alone_db = {source: margin_db for source, margin_db, _ in _rated(scenario, [as_given], percent)}

    def gains(axis: str, groups: _Groups, advance: Callable[[], object]) -> pd.DataFrame:
        rows = []
        for at, paths in groups.items():
            for source, margin_db, cautions in _rated(scenario, paths, percent):
                trust = "low" if cautions else "fair"
                why = "; ".join(caution.text for caution in cautions)
                rows.append((name, source, at, margin_db, alone_db[source] - margin_db, trust, why))
            advance()
        table = pd.DataFrame(rows, columns=["name", "source", axis, "margin_db", "gain_db", "trust", "why"])
        return table.dropna(subset="margin_db")

    with moving.bar("Comparing what to buy", MAX_ANTENNAS + len(partners)) as advance:
        tables = {
            "gain_by_antennas": gains("antennas", by_antennas, advance),
            "gain_by_distance": gains("distance_km", by_distance, advance),
        }
    return tables | {"elevations": _elevations(name, sky, own.antennas), "in_view": _in_view(name, sky)}


def _rated(
    scenario: Scenario, paths: Sequence[MovingPath], percent: float
) -> Iterator[tuple[str, float, list[Caution]]]:
    """Each model with its margin, and the reasons to distrust that."""
    outages, _ = scenario.models.outages(paths)
    for source, outage in outages.items():
        margin_db = float(outage.attenuation_db(percent)[0])
        cautions = [
            *outage.warnings,
            *cautions_on_level(outage, percent, margin_db),
            *cautions_on_gaps(outage, percent),
            *cautions_on_rain(scenario, [paths[0].name]),
        ]
        if len(paths) > 1 and margin_db >= deep_from_db(paths[0].frequency_ghz):
            cautions.append(Caution("deep_fade", IN_DEEP_FADES))
        yield source, margin_db, cautions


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
