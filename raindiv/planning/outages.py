"""`raindiv predict`: every model's outage for every link and group."""

from collections.abc import Sequence

import numpy as np

from raindiv.errors import CampaignError
from raindiv.planning.scenario import Scenario
from raindiv.results.findings import Findings
from raindiv.results.predicted import THRESHOLDS_DB, add_predictions


def predict(scenario: Scenario, margins_db: Sequence[float] | None) -> Findings:
    try:
        margins = THRESHOLDS_DB if margins_db is None else np.unique(np.asarray(margins_db, dtype=float))
    except (TypeError, ValueError):
        margins = np.zeros(0)
    if not len(margins) or not (np.isfinite(margins) & (margins > 0)).all():
        raise CampaignError("margins must be numbers of dB above zero, as in 3,10,20")
    add_predictions(
        scenario.campaign, scenario.paths, scenario.models, margins, margins, scenario.findings, margins_db is not None
    )
    return scenario.findings
