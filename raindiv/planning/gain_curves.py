"""What a second site or a second satellite would buy beside the campaign's first link."""

from dataclasses import replace

import numpy as np
import pandas as pd

from raindiv.models.paths import SlantPath
from raindiv.planning.scenario import Scenario
from raindiv.quantities.geometry import Look, displaced, look_angles, separation_deg

_DISTANCES_KM = (1, 2, 5, 10, 15, 20, 30, 40, 50, 60, 80, 100, 150, 200)
_SHIFTS_DEG = (2, 5, 10, 15, 20, 30, 40, 50, 60)  # along the arc; or in azimuth, where the satellite is not known
_LOWEST_DEG = 10  # a lower satellite is not offered


def gain_curves(scenario: Scenario, percent: float) -> dict[str, pd.DataFrame]:
    """For fixed links. The second site lies across the line of sight, the best direction for a given distance."""
    first, link = next(iter(scenario.campaign.links.items()))
    path = scenario.paths[first]
    assert isinstance(path, SlantPath)
    moved = {float(km): replace(path, place=displaced(path.place, path.azimuth_deg + 90, km)) for km in _DISTANCES_KM}
    turned = _turned(path, link.satellite_longitude)
    return {
        "gain_by_distance": _gains(scenario, path, moved, percent, "distance_km"),
        "gain_by_separation": _gains(scenario, path, turned, percent, "separation_deg"),
    }


def _turned(path: SlantPath, satellite_longitude: float | None) -> dict[float, SlantPath]:
    """Other satellites along the arc, toward the station's own meridian and beyond, by the angle that it sees."""
    own = Look(path.elevation_deg, path.azimuth_deg)
    if satellite_longitude is None:
        looks = [Look(own.elevation_deg, own.azimuth_deg + shift) for shift in _SHIFTS_DEG]
    else:
        way = 1 if (path.place[1] - satellite_longitude) % 360 < 180 else -1
        looks = [
            look_angles(*path.place, path.altitude_km * 1000, satellite_longitude + way * shift)
            for shift in _SHIFTS_DEG
        ]
    return {
        round(separation_deg(own, look), 1): replace(path, **look._asdict())
        for look in looks
        if look.elevation_deg >= _LOWEST_DEG
    }


def _gains(
    scenario: Scenario, path: SlantPath, partners: dict[float, SlantPath], percent: float, axis: str
) -> pd.DataFrame:
    def margins_db(paths: list[SlantPath]) -> dict[str, float]:
        outages, _ = scenario.models.outages(paths)
        return {source: outage.attenuation_db(percent)[0] for source, outage in outages.items()}

    alone_db = margins_db([path])
    rows = []
    for at, partner in partners.items():
        for source, margin_db in margins_db([path, partner]).items():
            rows.append((path.name, source, at, margin_db, alone_db.get(source, np.nan) - margin_db))
    return pd.DataFrame(rows, columns=["name", "source", axis, "margin_db", "gain_db"]).dropna()
