"""The models' scores against what was measured."""

from collections.abc import Mapping

import numpy as np

from raindiv.arrays import Floats
from raindiv.campaign.schema import StatisticsSettings
from raindiv.percentages import STANDARD_PERCENTS
from raindiv.results.findings import Findings
from raindiv.results.measured import Quantiles
from raindiv.statistics.p311 import score


def scored_levels(settings: StatisticsSettings) -> np.ndarray:
    return (settings.score_min_percent <= STANDARD_PERCENTS) & (settings.score_max_percent >= STANDARD_PERCENTS)


def add_scores(
    settings: StatisticsSettings,
    measured: Mapping[str, Quantiles],
    predicted: Mapping[tuple[str, str], Floats],
    findings: Findings,
) -> None:
    for (name, source), predicted_db in predicted.items():
        if name not in measured:
            continue
        measured_db, low_db, high_db = measured[name]
        used = scored_levels(settings) & (measured_db > 0) & (predicted_db > 0)
        if result := score(predicted_db[used], measured_db[used]):
            banded = used & ~np.isnan(low_db)
            inside = banded & (predicted_db >= low_db) & ~(predicted_db > high_db)
            findings.add(
                "scores",
                name=name,
                source=source,
                **result._asdict(),
                banded_levels=banded.sum(),
                levels_in_band=inside.sum(),
            )
