"""The models' scores against what was measured."""

from collections.abc import Mapping

import numpy as np

from raindiv.campaign.schema import StatisticsSettings
from raindiv.quantities.arrays import Floats
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.results.common_time import OnCommonTime
from raindiv.results.findings import Findings
from raindiv.results.uncertainty import Quantiles
from raindiv.statistics.p311 import Score, score

FIRM_EVENTS = 3  # that reach a level; with fewer, it tells of those storms and not of a model


def scored_levels(settings: StatisticsSettings) -> np.ndarray:
    """Which of the standard levels the campaign file asks to have scored."""
    return (settings.score_min_percent <= STANDARD_PERCENTS) & (settings.score_max_percent >= STANDARD_PERCENTS)


def add_scores(
    settings: StatisticsSettings,
    measured: Mapping[str, Quantiles],
    predicted: Mapping[tuple[str, str], Floats],
    on_common_time: Mapping[tuple[str, str], OnCommonTime],
    findings: Findings,
) -> None:
    """Each score is given over all the levels, and as a fair one: on common time, at the levels that are firm."""
    for (name, source), predicted_db in predicted.items():
        if name not in measured:
            continue
        measured_db, low_db, high_db, events = measured[name]
        used = scored_levels(settings) & (measured_db > 0) & (predicted_db > 0)
        if result := score(predicted_db[used], measured_db[used]):
            banded = used & ~np.isnan(low_db)
            inside = banded & (predicted_db >= low_db) & ~(predicted_db > high_db)  # an open upper end is NaN
            fair_measured_db, fair_predicted_db = on_common_time.get((name, source), (measured_db, predicted_db))
            firm = used & ~(events < FIRM_EVENTS)  # a published distribution's events are NaN, and it counts as firm
            fair = score(fair_predicted_db[firm], fair_measured_db[firm]) or Score(0, np.nan, np.nan, np.nan)
            findings.add(
                "scores",
                name=name,
                source=source,
                **result._asdict(),
                banded_levels=banded.sum(),
                levels_in_band=inside.sum(),
                fair_levels=fair.levels,
                fair_mean=fair.mean,
                fair_rms=fair.rms,
            )
