"""Which links to combine for an availability, and what distance or orbital separation would buy."""

from dataclasses import dataclass, replace
from itertools import combinations
from numbers import Real

import numpy as np
import pandas as pd

from raindiv.campaign.loading import nearest
from raindiv.campaign.schema import Campaign
from raindiv.errors import CampaignError
from raindiv.geometry import Look, displaced, look_angles, separation_deg
from raindiv.models.itu import p841
from raindiv.models.paths import Caution, SlantPath
from raindiv.planning.rating import rate
from raindiv.planning.scenario import Scenario

_DISTANCES_KM = (1, 2, 5, 10, 15, 20, 30, 40, 50, 60, 80, 100, 150, 200)
_SHIFTS_DEG = (2, 5, 10, 15, 20, 30, 40, 50, 60)


@dataclass(frozen=True)
class Plan:
    percent: float  # of the average year
    ranking: pd.DataFrame
    by_distance: pd.DataFrame
    by_separation: pd.DataFrame

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"ranking": self.ranking, "gain_by_distance": self.by_distance, "gain_by_separation": self.by_separation}


def plan(scenario: Scenario, availability: float, model: str | None, worst_month: bool) -> Plan:
    campaign, model = scenario.campaign, model or ("calibrated" if scenario.models.calibration else "rainfield")
    if not isinstance(availability, Real) or not 90 <= float(availability) <= 99.999999:
        raise CampaignError(
            f"an availability of {availability!r} % is outside 90 to 99.999999; give it in %, as in 99.99"
        )
    if model not in scenario.models.sources:
        raise CampaignError(f"no model is called {model!r}; {nearest(model, scenario.models.sources)}")
    percent = round(100 - availability, 10)
    percent = float(p841.annual_percent(percent)) if worst_month else percent
    first = next(iter(campaign.links))
    path = scenario.paths[first]
    # The second site lies across the line of sight, the best direction for a given distance.
    moved = {float(km): replace(path, place=displaced(path.place, path.azimuth_deg + 90, km)) for km in _DISTANCES_KM}
    ranking, cautions = _ranking(campaign, scenario, percent, model)
    for best in ranking.dropna(subset="margin_db").drop_duplicates("size").to_dict("records"):
        for code, text in cautions[best["links"]]:
            scenario.findings.tell("warning", code, best["links"], text)
    return Plan(
        percent,
        ranking,
        _gains(scenario, path, moved, percent, "distance_km"),
        _gains(scenario, path, _turned(path, campaign.links[first].satellite_longitude), percent, "separation_deg"),
    )


def _ranking(
    campaign: Campaign, scenario: Scenario, percent: float, model: str
) -> tuple[pd.DataFrame, dict[str, list[Caution]]]:
    groups = [links for size in (1, 2, 3) for links in combinations(campaign.links, size)]
    rated = {links: rate(scenario, links, percent, model) for links in groups}
    rows = [rating.row(scenario, [rated[link,] for link in links]) for links, rating in rated.items()]
    ranking = pd.DataFrame(rows).sort_values("margin_db", kind="stable", ignore_index=True)
    return ranking, {rating.name: rating.cautions for rating in rated.values()}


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
        if look.elevation_deg >= 10
    }


def _gains(
    scenario: Scenario, path: SlantPath, partners: dict[float, SlantPath], percent: float, axis: str
) -> pd.DataFrame:
    alone_db = {
        source: outage.attenuation_db(percent)[0] for source, outage in scenario.models.outages([path])[0].items()
    }
    rows = []
    for at, partner in partners.items():
        for source, outage in scenario.models.outages([path, partner])[0].items():
            margin_db = outage.attenuation_db(percent)[0]
            rows.append((path.name, source, at, margin_db, alone_db.get(source, np.nan) - margin_db))
    return pd.DataFrame(rows, columns=["name", "source", axis, "margin_db", "gain_db"]).dropna()
