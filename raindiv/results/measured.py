"""The measured rows in the result tables."""

from collections.abc import Mapping

import numpy as np

from raindiv.campaign.neighbours import solar_offset_s
from raindiv.campaign.schema import Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.models.paths import SlantPath
from raindiv.quantities.arrays import Floats
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.results import periods
from raindiv.results.fade_dynamics import add_dynamics
from raindiv.results.findings import Findings
from raindiv.results.predicted import Curve, add_gain
from raindiv.results.time_diversity import add_measured_waits
from raindiv.results.uncertainty import Quantiles, quantiles_of
from raindiv.statistics.published import Published, saturation_db

_GRID_DB = np.arange(1, 1001) / 10
_COMMON_PERCENTS = np.array([50.0, 30, 20, 10])  # beyond every model, but at Q band there is attenuation there


def add_measurements(
    campaign: Campaign,
    records: Mapping[str, MeasuredRecord],
    tables: Mapping[str, tuple[Floats, Floats]],
    paths: Mapping[str, SlantPath],
    findings: Findings,
) -> dict[str, Quantiles]:
    """Add what the beacons measured, and the distributions in `tables` that were measured elsewhere."""
    curves: dict[str, Curve] = {}
    measured = {}
    starts_month = periods.first_month(campaign, records.values())
    for name, members in campaign.members.items():
        reference = curves.get(members[0])  # what a group's gain is against; its record has that on its own time
        if record := records.get(name):
            curves[name] = record.overall
            measured[name] = quantiles_of(record, campaign.statistics.seed)
            _add_from_series(campaign, name, record, paths, starts_month, findings)
            reference = record.exceedance("reference") if len(members) > 1 else None
        elif name in tables:
            curves[name] = _published(campaign, name, *tables[name], findings)
            measured[name] = Quantiles.as_published(curves[name].attenuation_db(STANDARD_PERCENTS))
        else:
            continue
        label = {"name": name, "source": "measured"}
        common_db = curves[name].attenuation_db(_COMMON_PERCENTS)
        findings.add("exceedance", "percent", **label, attenuation_db=_GRID_DB, percent=curves[name].percent(_GRID_DB))
        findings.add(
            "quantiles", **label, percent=_COMMON_PERCENTS[common_db > 0], attenuation_db=common_db[common_db > 0]
        )
        findings.add("quantiles", "attenuation_db", **label, percent=STANDARD_PERCENTS, **measured[name]._asdict())
        if len(members) > 1 and reference:
            reference_db = reference.attenuation_db(STANDARD_PERCENTS)
            add_gain(findings, name, "measured", reference, curves[name], reference_db, measured[name].attenuation_db)
    return measured


def _add_from_series(
    campaign: Campaign,
    name: str,
    record: MeasuredRecord,
    paths: Mapping[str, SlantPath],
    starts_month: int,
    findings: Findings,
) -> None:
    """What only a series can tell, and a distribution cannot."""
    members = campaign.members[name]
    years = periods.campaign_years(campaign, record, starts_month)
    if len(members) == 1:
        periods.warn_of_thin_months(name, record, findings)
    periods.add_months(name, record, years, findings)
    periods.add_years(name, record, years, [paths[link] for link in members], campaign.statistics.seed, findings)
    periods.add_seasons(name, record, solar_offset_s(campaign, name), findings)
    add_dynamics(campaign, name, record, paths.get(name), findings)
    add_measured_waits(name, record, findings)
    if len(members) > 1 and campaign.needed(name) == 1:
        findings.add(
            "switching",
            "ideal_db",
            name=name,
            percent=STANDARD_PERCENTS,
            ideal_db=record.overall.attenuation_db(STANDARD_PERCENTS),
            switched_db=record.exceedance("switched").attenuation_db(STANDARD_PERCENTS),
            switches=record.daily.switches.sum(),
        )


def _published(campaign: Campaign, name: str, table_db: Floats, table_percent: Floats, findings: Findings) -> Published:
    given = (campaign.links.get(name) or campaign.diversity[name]).distribution
    limit_db = given.dynamic_range_db if given and given.dynamic_range_db else np.inf
    basis = "configured"
    saturation = saturation_db(table_db, table_percent) if np.isinf(limit_db) else None
    if saturation:
        floor_db, limit_db = saturation
        basis = "estimated"
        findings.tell(
            "note",
            "range_estimated",
            name,
            f"the distribution plunges at {floor_db:.0f} dB, as at a receiver's noise floor, so its tail above an "
            f"estimated {limit_db:.1f} dB is left out; `dynamic_range_db` overrides this",
        )
    findings.add("limits", "limit_db", name=name, limit_db=limit_db, basis=basis)
    return Published(table_db, table_percent, limit_db)
