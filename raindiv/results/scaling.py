"""Frequency scaling between two links on one path: the measured ratio beside P.618's, and a link from its twin."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from raindiv.campaign.neighbours import beacon_twin_of, twin_of
from raindiv.campaign.schema import Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.messages.errors import NotApplicableError
from raindiv.models.itu import p618
from raindiv.quantities.arrays import DAY_S, Floats
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.results.common_time import OnCommonTime
from raindiv.results.findings import Findings
from raindiv.results.predicted import CURVE_MARGINS_DB
from raindiv.results.uncertainty import Quantiles
from raindiv.statistics import ratios
from raindiv.statistics.splits import BESIDE_TWIN, TWIN

SCALED = "scaled"  # the source
_LEAST_TWIN_DB = 0.5  # under this, the clear-sky level's own error is much of a ratio
_NEARLY_AS_LONG = 0.9  # of the longest twin's valid time: records of one period differ by less
_LEAST_SAMPLES = 60  # at a depth, for its ratio second by second


def add_scaling(
    campaign: Campaign, records: Mapping[str, MeasuredRecord], measured: Mapping[str, Quantiles], findings: Findings
) -> dict[tuple[str, str], Floats]:
    """Scale each link from its twin, and add the measured ratios where the link has a measurement of its own too.

    Returns each scaled prediction at the standard levels, by name and source.
    """
    predicted = {}
    measured_links = [link for link in campaign.links if link in measured]
    for name in campaign.links:
        if name in measured:
            twin = twin_of(campaign, name, measured_links)
        else:
            twin = _best_measured_twin(campaign, name, measured_links, records)
        if twin is None:
            continue
        frequencies_ghz = campaign.links[twin].frequency_ghz, campaign.links[name].frequency_ghz
        twin_db = measured[twin].attenuation_db
        try:
            predicted[name, SCALED] = p618.scaled_db(twin_db, *frequencies_ghz)
            _add_prediction(name, predicted[name, SCALED], findings)
            period = f" in its {_valid_days(records, twin):.0f} days" if twin in records else ""
            findings.tell("note", "scaled", name, f"{SCALED} is what {twin} measured{period}, scaled by P.618")
        except NotApplicableError as reason:
            findings.tell("note", "not_applicable", name, f"{SCALED} does not apply: {reason}")
        if name not in measured:
            continue
        own_db = measured[name].attenuation_db
        concurrent = name in records and twin == beacon_twin_of(campaign, name)
        if concurrent:
            own_db, twin_db = _on_shared_seconds_db(records[name], records[twin])
            _add_by_second(name, twin, records, frequencies_ghz, findings)
        twin_db = np.where(twin_db >= _LEAST_TWIN_DB, twin_db, np.nan)
        findings.add(
            "scaling",
            "ratio",
            name=name,
            percent=STANDARD_PERCENTS,
            twin=twin,
            twin_db=twin_db,
            attenuation_db=own_db,
            ratio=own_db / twin_db,
            p618_ratio=_p618_ratio(twin_db, frequencies_ghz),
            concurrent=concurrent,
        )
    return predicted


def _on_shared_seconds_db(record: MeasuredRecord, twin: MeasuredRecord) -> tuple[Floats, Floats]:
    """The levels of a link and of its twin, over the seconds that both have. The link's record has counted both."""
    own_curve = record.exceedance_of(record.splits.parts[BESIDE_TWIN], record.in_storms)
    twin_curve = twin.exceedance_of(record.splits.parts[TWIN], twin.in_storms)
    return own_curve.attenuation_db(STANDARD_PERCENTS), twin_curve.attenuation_db(STANDARD_PERCENTS)


def _best_measured_twin(
    campaign: Campaign, name: str, among: Sequence[str], records: Mapping[str, MeasuredRecord]
) -> str | None:
    """A long record matters more than a near band."""
    twins = [link for link in among if twin_of(campaign, name, [link], lower_only=False)]
    longest_days = max((_valid_days(records, link) for link in twins), default=0)
    long = [link for link in twins if _valid_days(records, link) >= _NEARLY_AS_LONG * longest_days]
    return twin_of(campaign, name, long, lower_only=False)


def _valid_days(records: Mapping[str, MeasuredRecord], link: str) -> float:
    """A distribution that was measured elsewhere is taken to be of a year."""
    return float(records[link].daily.valid_s.sum() / DAY_S) if link in records else 365.0


def scaled_on_common_time(scaling: pd.DataFrame) -> dict[tuple[str, str], OnCommonTime]:
    """From the table `scaling`, for each link that has a beacon beside its twin's."""
    found = {}
    for name, rows in scaling[scaling["concurrent"].astype(bool)].groupby("name"):
        by_level = rows.set_index("percent").reindex(STANDARD_PERCENTS)
        scaled_db = by_level["twin_db"] * by_level["p618_ratio"]
        found[str(name), SCALED] = OnCommonTime(by_level["attenuation_db"].to_numpy(float), scaled_db.to_numpy(float))
    return found


def _add_prediction(name: str, scaled_db: Floats, findings: Findings) -> None:
    label = {"name": name, "source": SCALED}
    known = scaled_db > 0
    findings.add("quantiles", **label, percent=STANDARD_PERCENTS[known], attenuation_db=scaled_db[known])
    if known.any():
        log_percents = np.log(STANDARD_PERCENTS[known])
        percent = np.exp(np.interp(CURVE_MARGINS_DB, scaled_db[known], log_percents, left=np.nan, right=np.nan))
        findings.add("exceedance", "percent", **label, attenuation_db=CURVE_MARGINS_DB, percent=percent)


def _add_by_second(
    name: str,
    twin: str,
    records: Mapping[str, MeasuredRecord],
    frequencies_ghz: tuple[float, float],
    findings: Findings,
) -> None:
    found, seconds = ratios.ratio_quantiles(records[name].splits.ratios, np.array([0.1, 0.5, 0.9]))
    low, median, high = found.T
    supported = seconds >= _LEAST_SAMPLES * max(records[name].step_s, records[twin].step_s, 1)
    supported &= records[twin].overall.limit_db >= ratios.DEPTHS_DB
    supported &= median * ratios.DEPTHS_DB <= records[name].overall.limit_db
    findings.add(
        "scaling_by_second",
        "ratio",
        name=name,
        twin_db=ratios.DEPTHS_DB,
        twin=twin,
        seconds=seconds,
        ratio=np.where(supported, median, np.nan),
        low_ratio=low,
        high_ratio=high,
        p618_ratio=_p618_ratio(ratios.DEPTHS_DB.astype(float), frequencies_ghz),
    )


def _p618_ratio(twin_db: Floats, frequencies_ghz: tuple[float, float]) -> Floats:
    try:
        return p618.scaled_db(twin_db, *frequencies_ghz) / twin_db
    except NotApplicableError:
        return np.full(len(twin_db), np.nan)
