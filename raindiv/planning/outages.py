"""`raindiv predict`: every model's outage for every link and group."""

from collections.abc import Sequence

import numpy as np

from raindiv.messages.errors import CampaignError
from raindiv.messages.notices import Severity
from raindiv.planning.cautions import OUTSIDE_P678, RAINFIELDS, cautions_on_depth, is_outside_p678
from raindiv.planning.dynamics import add_dynamics
from raindiv.planning.scenario import Group, Scenario, annual_percent
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.results.findings import Findings
from raindiv.results.predicted import THRESHOLDS_DB, add_predictions
from raindiv.results.time_diversity import add_predicted_waits


def predict(
    scenario: Scenario,
    margins_db: Sequence[float] | None,
    availability: float | None = None,
    total: bool = False,
    dynamics: bool = False,
) -> Findings:
    """With `availability`, the margins are given for that alone, and else at the standard levels."""
    try:
        margins = THRESHOLDS_DB if margins_db is None else np.unique(np.asarray(margins_db, dtype=float))
    except (TypeError, ValueError):
        margins = np.zeros(0)
    if not len(margins) or not (np.isfinite(margins) & (margins > 0)).all():
        raise CampaignError("margins must be numbers of dB above zero, as in 3,10,20")
    if dynamics and scenario.models.risk_percent is not None:
        raise CampaignError("nothing is known of the dynamics of a bad year; ask for the risk and the dynamics apart")
    campaign, findings = scenario.campaign, scenario.findings
    percents = STANDARD_PERCENTS if availability is None else np.array([annual_percent(availability)])
    if percents.min() < STANDARD_PERCENTS.min():
        findings.tell("warning", "extrapolated", "predict", "under 0.001 % of the year every model is extrapolated")
    if percents.max() > STANDARD_PERCENTS.max():
        findings.tell("warning", "extrapolated", "predict", "over 5 % of the year is outside P.618's range")
    for name, links in campaign.members.items():
        if outside := [f"{each:g}" for each in percents if is_outside_p678(scenario, links, each)]:
            findings.tell("note", "risk_assumed", name, f"at {', '.join(outside)} %, {OUTSIDE_P678}")
    predictions = add_predictions(
        campaign, scenario.paths, scenario.models, margins, margins, findings, percents, margins_db is not None
    )
    for (name, source), (_, rain_db) in predictions.items():
        group = Group(campaign.members[name], campaign.needed(name), source)
        # The first level at which the margin is deep: those beyond it are deeper still.
        for percent, margin_db in zip(percents, rain_db, strict=True) if source in RAINFIELDS else ():
            if deep := cautions_on_depth(scenario, group, percent, margin_db, total):
                kind: Severity = "note" if availability is None else "warning"
                findings.tell(kind, deep[0].code, name, f"at {percent:g} % by {source}, {deep[0].text}")
                break
    for (name, source), (outage, rain_db) in predictions.items() if total else ():
        group = Group(campaign.members[name], campaign.needed(name), source)
        total_db = [scenario.total_db(group, outage, *level) for level in zip(percents, rain_db, strict=True)]
        parts = {}
        if len(group.links) == 1 and (air := scenario.air(name)):  # else each path has its own
            parts = {"gas_db": air.gas_db, "cloud_db": air.cloud_db, "scintillation_db": air.scintillation_db(percents)}
        findings.add(
            "total", "total_db", name=name, source=source, percent=percents, rain_db=rain_db, **parts, total_db=total_db
        )
    if scenario.models.risk_percent is None:  # nothing is known of how that varies between years
        add_predicted_waits(scenario.paths, findings)
    if dynamics:
        by_name = {name: outage for (name, source), (outage, _) in predictions.items() if source == "rainfield"}
        asked_db = margins if margins_db is not None or availability is None else margins[:0]
        add_dynamics(scenario, by_name, asked_db, None if availability is None else percents[0])
    return findings
