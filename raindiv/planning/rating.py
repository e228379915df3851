"""One combination of links in a plan: the margin that it needs by each model, and how far to trust that."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raindiv.models.moving.paths import AnyPath, any_moving, as_moving
from raindiv.models.paths import Caution, Outage, distances_km
from raindiv.models.total import LOWEST_ELEVATION_DEG
from raindiv.planning.cautions import (
    RAINFIELDS,
    TESTED_KM,
    cautions_on_depth,
    cautions_on_gaps,
    cautions_on_level,
    cautions_on_models,
    cautions_on_rain,
    remarks_on_risk,
)
from raindiv.planning.scenario import Group, Scenario
from raindiv.quantities.percentages import MINUTES_A_YEAR

_SHALLOW_DB = 1.0  # rain margins under this are less than gas and cloud take, and than the evidence reaches


@dataclass(frozen=True)
class Rating:
    """A row of a plan's ranking, before it is laid out. A margin that could not be given is NaN."""

    links: tuple[str, ...]
    needed: int
    percent: float  # of the year, for which it may be out
    model: str  # that ranks it
    outage: Outage | None
    margins_db: dict[str, float]  # by model
    total_db: float
    cautions: list[Caution]  # reasons to distrust its margin
    remarks: list[str]  # on its evidence, and on each blank
    paths: int = 1  # one for each antenna

    @property
    def name(self) -> str:
        return " + ".join(self.links)

    @property
    def margin_db(self) -> float:
        return self.margins_db[self.model]

    @property
    def trust(self) -> str:
        """Only a single path by a fixed model, with no caution, can be "good"."""
        if np.isnan(self.margin_db):
            return "none"
        if self.cautions:
            return "low"
        return "good" if self.paths == 1 and self.model != "calibrated" else "fair"

    @property
    def why(self) -> str:
        """The grounds for its `trust`."""
        return "; ".join([*(caution.text for caution in self.cautions), *self.remarks])

    def row(self, scenario: Scenario, singles: Sequence["Rating"]) -> dict[str, object]:
        """`singles` are the ratings of its links alone."""
        best = min(singles, key=lambda single: np.nan_to_num(single.margin_db, nan=np.inf))
        known_db = [db for db in self.margins_db.values() if not np.isnan(db)]
        own_db = np.array([[scenario.campaign.links[link].margin_db for link in self.links]], dtype=float)
        own_percent = self.outage.at(own_db)[0] if self.outage and not np.isnan(own_db).any() else np.nan
        best_percent = best.outage.percent(self.margin_db)[0] if best.outage else np.nan
        return {
            "links": self.name,
            "model": self.model,
            "margin_db": self.margin_db,
            "gain_db": best.margin_db - self.margin_db,
            "outage_minutes": self.percent / 100 * MINUTES_A_YEAR,
            "best_link_minutes": best_percent / 100 * MINUTES_A_YEAR,
            "own_margins_minutes": own_percent / 100 * MINUTES_A_YEAR,
            "spread_db": np.ptp(known_db) if len(known_db) > 1 else np.nan,
            **{f"{source}_db": db for source, db in self.margins_db.items()},
            "total_db": self.total_db,
            **self._sky_columns(scenario),
            "size": len(self.links),
            "needed": self.needed,
            "trust": self.trust,
            "why": self.why,
        }

    def _sky_columns(self, scenario: Scenario) -> dict[str, float]:
        if not scenario.campaign.moving_links:
            return {}
        return {
            "all_antennas": self.paths,
            "no_satellite_percent": self.outage.blind_percent if self.outage else np.nan,
        }


def rate(
    scenario: Scenario, links: tuple[str, ...], percent: float, model: str, needed: int = 1, compared: bool = True
) -> Rating:
    """By `model`, and beside the other models if it is to be `compared`."""
    paths = [scenario.paths[link] for link in links]
    sources = scenario.models.sources if compared else [model]
    outages, reasons = scenario.models.outages(paths, needed, sources)
    margins_db = dict.fromkeys(sources, np.nan)
    for source in outages:
        margins_db[source] = float(outages[source].attenuation_db(percent)[0])
        if np.isnan(margins_db[source]):
            reasons[source] = _why_no_margin(outages[source], percent)
    outage = outages.get(model)
    margin_db = margins_db[model]
    group = Group(links, needed, model)
    antennas = sum(scenario.campaign.links[link].antennas or 1 for link in links)
    total_db = scenario.total_db(group, outage, percent, margin_db)
    own_model_first = sorted(reasons, key=lambda source: source != model)
    blanks = [f"no {source}: {reasons[source]}" for source in own_model_first]
    if outage is None or np.isnan(margin_db):
        return Rating(links, needed, percent, model, outage, margins_db, total_db, [], blanks, antennas)
    if any(path.lowest_deg < LOWEST_ELEVATION_DEG for path in paths):
        blanks.append(f"no total: a link is under {LOWEST_ELEVATION_DEG:g}° of elevation")
    elif np.isnan(total_db):
        blanks.append(f"no total: {model} cannot rate a link at the margin that gas and cloud leave it")
    cautions = [
        *outage.warnings,
        *cautions_on_level(outage, percent, margin_db),
        *cautions_on_gaps(outage, percent),
        *scenario.moving.cautions_on_mixing(links),
        *cautions_on_rain(scenario, links),
        *cautions_on_models(model, margins_db),
        *cautions_on_depth(scenario, group, percent, margin_db, total=True),
    ]
    remarks = [*_evidence(model, paths, margin_db), *remarks_on_risk(scenario, links, percent), *blanks]
    return Rating(links, needed, percent, model, outage, margins_db, total_db, cautions, remarks, antennas)


def _why_no_margin(outage: Outage, percent: float) -> str:
    if outage.blind_percent >= percent:
        return f"{outage.blind_percent:.3g} % of the time has no satellite, and only {percent:.3g} % may be out"
    return "the level is outside its range"


def _evidence(model: str, paths: Sequence[AnyPath], margin_db: float) -> list[str]:
    if model not in RAINFIELDS:
        return [f"by {model}"]
    if len(paths) == 1 and as_moving(paths[0]).snapshots.antennas == 1:
        remarks = ["ITU-R P.618, averaged over the elevations" if any_moving(paths) else "ITU-R P.618"]
    elif distances_km(paths).max() > TESTED_KM:
        remarks = [f"tested on radar rain, not on beacons, and beyond {TESTED_KM:.0f} km it leans on ITU-R P.1853"]
    else:
        remarks = ["tested on radar rain, not on beacons"]
    if margin_db < _SHALLOW_DB:
        remarks.append(f"under {_SHALLOW_DB:g} dB, cloud and gas matter more than rain")
    return remarks
