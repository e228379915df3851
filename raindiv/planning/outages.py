"""`raindiv predict`: every model's outage for every link and group."""

from collections.abc import Mapping, Sequence

import numpy as np

from raindiv.messages.errors import CampaignError
from raindiv.messages.notices import Severity
from raindiv.planning.cautions import OUTSIDE_P678, RAINFIELDS, cautions_on_depth, is_outside_p678
from raindiv.planning.dynamics import add_dynamics
from raindiv.planning.scenario import Group, Scenario, annual_percent
from raindiv.quantities.arrays import Floats
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.results.findings import Findings
from raindiv.results.predicted import THRESHOLDS_DB, Prediction, add_predictions
from raindiv.results.time_diversity import add_predicted_waits

_Predictions = Mapping[tuple[str, str], Prediction]  # by name and source


def predict(
    scenario: Scenario,
    margins_db: Sequence[float] | None,
    availability: float | None = None,
    total: bool = False,
    dynamics: bool = False,
) -> Findings:
    """With `availability`, the margins are given for that alone, and else at the standard levels."""
    margins = THRESHOLDS_DB if margins_db is None else _checked(margins_db)
    if dynamics and scenario.models.risk_percent is not None:
        raise CampaignError("nothing is known of the dynamics of a bad year; ask for the risk and the dynamics apart")
    findings = scenario.findings
    percents = STANDARD_PERCENTS if availability is None else np.array([annual_percent(availability)])
    _tell_of_levels(scenario, percents)
    predictions = add_predictions(
        scenario.campaign,
        scenario.paths,
        scenario.models,
        margins_db=margins,
        thresholds_db=margins,
        findings=findings,
        percents=percents,
        asked=margins_db is not None,
    )
    _tell_of_depth(scenario, predictions, percents, total, "note" if availability is None else "warning")
    if total:
        _add_totals(scenario, predictions, percents)
    if scenario.models.risk_percent is None:  # nothing is known of how that varies between years
        add_predicted_waits(scenario.paths, findings)
    if dynamics:
        by_name = {name: outage for (name, source), (outage, _) in predictions.items() if source == "rainfield"}
        if availability is None:
            add_dynamics(scenario, by_name, margins, percent=None)
        else:  # at that level's own margin, and at others only if they were asked for
            add_dynamics(scenario, by_name, [] if margins_db is None else margins, percents[0])
    return findings


def _checked(margins_db: Sequence[float]) -> Floats:
    """In rising order, and each once."""
    try:
        margins = np.unique(np.asarray(margins_db, dtype=float))
    except (TypeError, ValueError):
        margins = np.zeros(0)
    if not len(margins) or not (np.isfinite(margins) & (margins > 0)).all():
        raise CampaignError("margins must be numbers of dB above zero, as in 3,10,20")
    return margins


def _tell_of_levels(scenario: Scenario, percents: Floats) -> None:
    """Of those that lie outside P.618's range, or in a bad year outside P.678's."""
    tell = scenario.findings.tell
    if percents.min() < STANDARD_PERCENTS.min():
        tell("warning", "extrapolated", "predict", "under 0.001 % of the year every model is extrapolated")
    if percents.max() > STANDARD_PERCENTS.max():
        tell("warning", "extrapolated", "predict", "over 5 % of the year is outside P.618's range")
    for name, links in scenario.campaign.members.items():
        outside = [f"{each:g}" for each in percents if is_outside_p678(scenario, links, each)]
        if outside:
            tell("note", "risk_assumed", name, f"at {', '.join(outside)} %, {OUTSIDE_P678}")


def _tell_of_depth(
    scenario: Scenario, predictions: _Predictions, percents: Floats, total: bool, kind: Severity
) -> None:
    """Of the first level at which a group's margin is deep: those beyond it are deeper still."""
    for (name, source), (_, rain_db) in predictions.items():
        if source not in RAINFIELDS:
            continue
        for percent, margin_db in zip(percents, rain_db, strict=True):
            cautions = cautions_on_depth(scenario, _group(scenario, name, source), percent, margin_db, total)
            if cautions:
                code, text = cautions[0]
                scenario.findings.tell(kind, code, name, f"at {percent:g} % by {source}, {text}")
                break


def _add_totals(scenario: Scenario, predictions: _Predictions, percents: Floats) -> None:
    """Only a single fixed link has columns for gas, cloud and scintillation. Elsewhere each path has its own."""
    for (name, source), (outage, rain_db) in predictions.items():
        group = _group(scenario, name, source)
        total_db = [
            scenario.total_db(group, outage, percent, db) for percent, db in zip(percents, rain_db, strict=True)
        ]
        air = scenario.air(name) if len(group.links) == 1 else None
        parts = {}
        if air:
            parts = {"gas_db": air.gas_db, "cloud_db": air.cloud_db, "scintillation_db": air.scintillation_db(percents)}
        scenario.findings.add(
            "total", "total_db", name=name, source=source, percent=percents, rain_db=rain_db, **parts, total_db=total_db
        )


def _group(scenario: Scenario, name: str, source: str) -> Group:
    return Group(scenario.campaign.members[name], scenario.campaign.needed(name), source)
