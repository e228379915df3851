"""One combination of links in a plan: the margin that it needs by each model, and how far to trust that."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raindiv.models.paths import Caution, Outage, SlantPath, distances_km
from raindiv.percentages import MINUTES_A_YEAR
from raindiv.planning.scenario import Scenario

_RAREST_PERCENT = 0.001  # of P.618, and of the measurements behind every model
_TESTED_KM = 80.0
_DISAGREE_RATIO, _DISAGREE_DB = 1.5, 1.0  # another model needs more than both of these
_SHALLOW_DB = 1.0  # rain margins under this are less than gas and cloud take, and than the evidence reaches


@dataclass(frozen=True)
class Rating:
    links: tuple[str, ...]
    needed: int
    percent: float
    model: str  # that ranks it
    outage: Outage | None
    margins_db: dict[str, float]  # by model
    total_db: float
    cautions: list[Caution]  # reasons to distrust its margin
    remarks: list[str]  # on its evidence, and on each blank

    @property
    def name(self) -> str:
        return " + ".join(self.links)

    @property
    def margin_db(self) -> float:
        return self.margins_db[self.model]

    @property
    def trust(self) -> str:
        if np.isnan(self.margin_db):
            return "none"
        if self.cautions:
            return "low"
        return "fair" if len(self.links) > 1 else "good"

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
            "size": len(self.links),
            "needed": self.needed,
            "trust": self.trust,
            "why": "; ".join([*(caution.text for caution in self.cautions), *self.remarks]),
        }


def rate(scenario: Scenario, links: tuple[str, ...], percent: float, model: str, needed: int = 1) -> Rating:
    paths = [scenario.paths[link] for link in links]
    outages, reasons = scenario.models.outages(paths, needed)
    margins_db = dict.fromkeys(scenario.models.sources, np.nan)
    for source in outages:
        margins_db[source] = float(outages[source].attenuation_db(percent)[0])
        if np.isnan(margins_db[source]):
            reasons[source] = "the level is outside its range"
    outage = outages.get(model)
    cautions = [*(outage.warnings if outage else ()), *_cautions(model, margins_db, outage, percent, len(links))]
    blanks = [f"no {source}: {reason}" for source, reason in reasons.items()]
    total_db = scenario.total_db(links, outage, percent, margins_db[model])
    blanks += ["no total: a link is under 5° of elevation"] * bool(
        np.isnan(total_db) and not np.isnan(margins_db[model])
    )
    return Rating(
        links,
        needed,
        percent,
        model,
        outage,
        margins_db,
        total_db,
        cautions,
        [*_evidence(model, paths, margins_db[model]), *blanks],
    )


def _cautions(
    model: str, margins_db: dict[str, float], outage: Outage | None, percent: float, size: int
) -> list[Caution]:
    margin_db, cautions = margins_db[model], []
    if percent < _RAREST_PERCENT or (outage and margin_db > outage.evidence_db * 1.001):
        cautions.append(Caution("extrapolated", f"under {_RAREST_PERCENT:g} % of the year every model is extrapolated"))
    if model == "raincell" and size > 1:
        cautions.append(
            Caution("unsafe_model", "raincell sees too few joint fades in real rain, so its margin is too low")
        )
    source = max(margins_db, key=lambda source: np.nan_to_num(margins_db[source]))
    if margins_db[source] > max(_DISAGREE_RATIO * margin_db, margin_db + _DISAGREE_DB):
        needs = f"{source} needs {margins_db[source]:.1f} dB where {model} needs {margin_db:.1f}"
        cautions.append(Caution("models_disagree", f"{needs}, so do not size on the lower figure alone"))
    return cautions


def _evidence(model: str, paths: Sequence[SlantPath], margin_db: float) -> list[str]:
    if np.isnan(margin_db) or model not in ("rainfield", "calibrated"):
        return [] if np.isnan(margin_db) else [f"by {model}"]
    far = distances_km(paths).max() > _TESTED_KM
    tested = (
        "tested on radar rain, not on beacons"
        + f", and beyond {_TESTED_KM:.0f} km it leans on ITU-R P.1853" * bool(far)
    )
    shallow = [f"under {_SHALLOW_DB:g} dB, cloud and gas matter more than rain"] * (margin_db < _SHALLOW_DB)
    return ["ITU-R P.618" if len(paths) == 1 else tested, *shallow]
