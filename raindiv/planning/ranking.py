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
from raindiv.models.paths import SlantPath
from raindiv.percentages import MINUTES_A_YEAR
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
    campaign, model = scenario.campaign, model or ("calibrated" if scenario.models.calibration else "raincell")
    if not isinstance(availability, Real) or not 90 <= float(availability) <= 99.999999:
        raise CampaignError(
            f"an availability of {availability!r} % is outside 90 to 99.999999; give it in %, as in 99.99"
        )
    if model not in scenario.models.sources:
        raise CampaignError(f"no model is called {model!r}; {nearest(model, scenario.models.sources)}")
    percent = round(100 - availability, 10)
    percent = float(p841.annual_percent(percent)) if worst_month else percent
    if percent < 0.001:
        scenario.findings.tell(
            "warning",
            "extrapolated",
            "plan",
            "below 0.001 % of the year a single link's margin is an extrapolation of the rain fit",
        )
    first = next(iter(campaign.links))
    path = scenario.paths[first]
    # The second site lies across the line of sight, the best direction for a given distance.
    moved = {float(km): replace(path, place=displaced(path.place, path.azimuth_deg + 90, km)) for km in _DISTANCES_KM}
    ranking = _ranking(campaign, scenario, percent, model)
    best = ranking.to_dict("records")[0]
    for source in scenario.models.sources:
        if best[f"{source}_db"] > max(1.5 * best["margin_db"], best["margin_db"] + 1):
            needs = f"{source} needs {best[f'{source}_db']:.1f} dB where {best['model']} needs {best['margin_db']:.1f}"
            scenario.findings.tell(
                "warning", "models_disagree", best["links"], f"{needs}; do not size it on the lower figure alone"
            )
    return Plan(
        percent,
        ranking,
        _gains(scenario, path, moved, percent, "distance_km"),
        _gains(scenario, path, _turned(path, campaign.links[first].satellite_longitude), percent, "separation_deg"),
    )


def _ranking(campaign: Campaign, scenario: Scenario, percent: float, model: str) -> pd.DataFrame:
    rows, alone = [], {}
    for links in (links for size in (1, 2, 3) for links in combinations(campaign.links, size)):
        name = " + ".join(links)
        outages, _ = scenario.models.outages([scenario.paths[link] for link in links])
        margins_db = {source: float(outage.attenuation_db(percent)[0]) for source, outage in outages.items()}
        for warning in (warning for outage in outages.values() for warning in outage.warnings):
            scenario.findings.tell("warning", warning.code, name, warning.text)
        # Where the calibration has nothing to say, as for single links after a fit to gauges, its base model stands.
        used = "raincell" if model == "calibrated" and model not in outages else model
        margin_db = margins_db.get(used, np.nan)
        if len(links) == 1:
            alone[name] = (margin_db, outages.get(used))
        best_db, best = min((alone[link] for link in links), key=lambda entry: np.nan_to_num(entry[0], nan=np.inf))
        known_db = [db for source, db in margins_db.items() if not np.isnan(db)]
        own_db = [campaign.links[link].margin_db for link in links]
        own_percent = (
            outages[used].at(np.array([own_db], dtype=float))[0] if all(own_db) and used in outages else np.nan
        )
        rows.append(
            {
                "links": name,
                "model": used,
                "margin_db": margin_db,
                "gain_db": best_db - margin_db,
                "outage_minutes": percent / 100 * MINUTES_A_YEAR,
                "best_link_minutes": best.percent(margin_db)[0] / 100 * MINUTES_A_YEAR if best else np.nan,
                "own_margins_minutes": own_percent / 100 * MINUTES_A_YEAR,
                "spread_db": np.ptp(known_db) if len(known_db) > 1 else np.nan,
                **{f"{source}_db": margins_db.get(source, np.nan) for source in scenario.models.sources},
            }
        )
    return pd.DataFrame(rows).sort_values("margin_db", kind="stable", ignore_index=True)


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
            rows.append(
                (path.name, source, at, margin_db, alone_db.get(source, alone_db.get("raincell", np.nan)) - margin_db)
            )
    return pd.DataFrame(rows, columns=["name", "source", axis, "margin_db", "gain_db"]).dropna()
