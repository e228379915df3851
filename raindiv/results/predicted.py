"""The models' rows in the result tables."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from raindiv.campaign.schema import Campaign
from raindiv.models.catalogue import Models
from raindiv.models.itu import p841
from raindiv.models.moving.paths import AnyPath, any_moving
from raindiv.models.paths import Outage
from raindiv.quantities.arrays import Floats
from raindiv.quantities.percentages import MINUTES_A_YEAR, STANDARD_PERCENTS
from raindiv.results.findings import Findings

THRESHOLDS_DB = np.array([1.0, 2, 3, 5, 10, 15, 20, 25, 30])
CURVE_MARGINS_DB = np.concatenate((np.arange(0.5, 10, 0.5), np.arange(10, 51)))

Prediction = tuple[Outage, Floats]  # a model that is set up, and its attenuation at some levels


class Curve(Protocol):
    """A distribution of attenuation, measured or predicted. Both directions give NaN where it has no value."""

    def percent(self, attenuation_db: Floats, /) -> Floats: ...
    def attenuation_db(self, percents: Floats, /) -> Floats: ...


def add_predictions(
    campaign: Campaign,
    paths: Mapping[str, AnyPath],
    models: Models,
    margins_db: Floats,
    thresholds_db: Floats,
    findings: Findings,
    percents: Floats = STANDARD_PERCENTS,
    asked: bool = False,
) -> dict[tuple[str, str], Prediction]:
    """Add every model for every link and group. Returns each with its attenuation at `percents`, by name and source.

    The outage is given at `margins_db`, and the worst month's at `thresholds_db`. A margin beyond a model's evidence
    is a warning if the user `asked` for it.
    """
    predictions: dict[tuple[str, str], Prediction] = {}
    for name, members in campaign.members.items():
        found, reasons = models.outages([paths[link] for link in members], campaign.needed(name))
        for source, reason in reasons.items():
            findings.tell("note", "not_applicable", name, f"{source} does not apply: {reason}")
        for source, outage in found.items():
            for warning in outage.warnings:
                findings.tell("warning", warning.code, name, warning.text)
            if margins_db.max() > outage.evidence_db:
                text = f"{source} is extrapolated at margins that a link alone passes for under 0.001 % of the time"
                findings.tell("warning" if asked else "note", "extrapolated", name, text)
            levels_db = outage.attenuation_db(percents)
            predictions[name, source] = outage, levels_db

            label = {"name": name, "source": source}
            out_percent = outage.percent(margins_db)
            findings.add("exceedance", "percent", **label, attenuation_db=margins_db, percent=out_percent)
            findings.add("quantiles", "attenuation_db", **label, percent=percents, attenuation_db=levels_db)
            if any_moving(paths[link] for link in members):
                _add_parts(label, outage, margins_db, findings)
            _add_worst_month(label, outage, thresholds_db, findings)
            _add_at_own_margins(label, outage, [campaign.links[link].margin_db for link in members], findings)
            if len(members) > 1 and (members[0], source) in predictions:
                first_link, first_link_db = predictions[members[0], source]
                add_gain(findings, name, source, first_link, outage, first_link_db, levels_db, percents)
    return predictions


def _add_at_own_margins(
    label: Mapping[str, str], outage: Outage, own_db: Sequence[float | None], findings: Findings
) -> None:
    """If the campaign file gives each link a margin."""
    if all(own_db):
        percent = outage.at(np.array([own_db], dtype=float))
        findings.add("margins", "percent", **label, percent=percent, minutes_a_year=percent / 100 * MINUTES_A_YEAR)


def _add_parts(label: Mapping[str, str], outage: Outage, margins_db: Floats, findings: Findings) -> None:
    """The time with no satellite apart from rain's, which is also given in % of the time with one."""
    rain_percent = outage.percent(margins_db) - outage.blind_percent
    seen_percent = 100 - outage.blind_percent
    findings.add(
        "outage_parts",
        "rain_percent",
        **label,
        attenuation_db=margins_db,
        no_satellite_percent=outage.blind_percent,
        rain_percent=rain_percent,
        rain_in_view_percent=100 * rain_percent / (seen_percent or np.nan),
    )


def _add_worst_month(label: Mapping[str, str], outage: Outage, margins_db: Floats, findings: Findings) -> None:
    """Only rain has a worst month."""
    rain_percent = p841.worst_month_percent(outage.percent(margins_db) - outage.blind_percent)
    worst = np.minimum(outage.blind_percent + rain_percent, 100)
    findings.add("worst_month", "percent", **label, threshold_db=margins_db, percent=worst, mean_percent=worst)


def add_gain(
    findings: Findings,
    name: str,
    source: str,
    reference: Curve,
    joint: Curve,
    reference_db: Floats,
    joint_db: Floats,
    percents: Floats = STANDARD_PERCENTS,
) -> None:
    """Diversity gain at equal probability, and outage improvement at equal attenuation, against the first link."""
    label = {"name": name, "source": source}
    findings.add(
        "gain",
        "gain_db",
        **label,
        percent=percents,
        reference_db=reference_db,
        joint_db=joint_db,
        gain_db=reference_db - joint_db,
    )
    alone, together = reference.percent(THRESHOLDS_DB), joint.percent(THRESHOLDS_DB)
    findings.add(
        "improvement",
        "improvement_percent",
        **label,
        attenuation_db=THRESHOLDS_DB,
        reference_percent=alone,
        joint_percent=together,
        improvement_percent=100 * (1 - together / np.where(alone > 0, alone, np.nan)),
        factor=alone / np.where(together > 0, together, np.nan),
    )
