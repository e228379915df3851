"""The measured rows in the result tables, and the models' scores against them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from raindiv.arrays import DAY_S, Floats
from raindiv.campaign.schema import Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.models.paths import SlantPath
from raindiv.percentages import STANDARD_PERCENTS
from raindiv.results.fade_dynamics import add_dynamics
from raindiv.results.findings import Findings
from raindiv.results.predicted import THRESHOLDS_DB, Curve, add_gain
from raindiv.statistics.bands import quantile_bands
from raindiv.statistics.counts import count_events
from raindiv.statistics.doubt import GRID_DB, falling
from raindiv.statistics.exceedance import Exceedance
from raindiv.statistics.published import Published, saturation_db

_GRID_DB = np.arange(1, 1001) / 10
_WORST_MONTH_DAYS = 21  # of valid time; a month with less could be worst by its gaps alone


class Quantiles(NamedTuple):
    """The measured attenuation at the standard levels, and its band."""

    attenuation_db: Floats
    low_db: Floats
    high_db: Floats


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
    for name, members in campaign.members.items():
        low_db = high_db = events = np.full(len(STANDARD_PERCENTS), np.nan)
        if record := records.get(name):
            curves[name] = record.overall
        elif name in tables:
            curves[name] = _published(campaign, name, *tables[name], findings)
        else:
            continue
        label = {"name": name, "source": "measured"}
        attenuation_db = curves[name].attenuation_db(STANDARD_PERCENTS)
        reference = curves.get(members[0])
        if record:
            daily = record.daily
            low_db, high_db = _bands(record, campaign.statistics.seed)
            low_db, high_db = np.minimum(low_db, attenuation_db), np.maximum(high_db, attenuation_db)
            events = count_events(daily.days, daily.peaks, attenuation_db)
            _add_periods(name, record, findings)
            add_dynamics(campaign, name, record, paths.get(name), findings)
            if len(members) > 1:
                reference = record.exceedance("reference")
            if len(members) > 1 and campaign.needed(name) == 1:
                real_db = record.exceedance("switched").attenuation_db(STANDARD_PERCENTS)
                switches = daily.switches.sum()
                findings.add(
                    "switching",
                    "ideal_db",
                    name=name,
                    percent=STANDARD_PERCENTS,
                    ideal_db=attenuation_db,
                    switched_db=real_db,
                    switches=switches,
                )
        measured[name] = Quantiles(attenuation_db, low_db, high_db)
        findings.add("exceedance", "percent", **label, attenuation_db=_GRID_DB, percent=curves[name].percent(_GRID_DB))
        findings.add(
            "quantiles", "attenuation_db", **label, percent=STANDARD_PERCENTS, **measured[name]._asdict(), events=events
        )
        if len(members) > 1 and reference:
            add_gain(
                findings,
                name,
                "measured",
                reference,
                curves[name],
                reference.attenuation_db(STANDARD_PERCENTS),
                attenuation_db,
            )
    return measured


def _bands(record: MeasuredRecord, seed: int) -> tuple[Floats, Floats]:
    """From the least reading to the most. Unwatched time is in no reading, and moves only the upper end."""
    daily, limit_db = record.daily, record.overall.limit_db
    if not record.overall.readings and not len(record.if_stormy.bins):
        return quantile_bands(daily.above_s, daily.valid_s, STANDARD_PERCENTS, limit_db, seed)
    days, counts = record.daily_readings
    valid_s, least_s, most_s = counts[:, 0, 0], counts[:, 0, 1:], falling(counts[:, 1, 1:]).copy()
    np.add.at(most_s, np.searchsorted(days, record.if_stormy.days, "right") - 1, record.if_stormy.above_s)
    return quantile_bands(most_s, valid_s, STANDARD_PERCENTS, limit_db, seed, least_s)


def _published(campaign: Campaign, name: str, table_db: Floats, table_percent: Floats, findings: Findings) -> Published:
    given = (campaign.links.get(name) or campaign.diversity[name]).distribution
    limit_db, basis = (given.dynamic_range_db if given else None) or np.inf, "configured"
    if np.isinf(limit_db) and (saturation := saturation_db(table_db, table_percent)):
        limit_db, basis = saturation[1], "estimated"
        findings.tell(
            "note",
            "range_estimated",
            name,
            f"the distribution plunges at {saturation[0]:.0f} dB, as at a receiver's noise floor, so its tail above an "
            f"estimated {limit_db:.1f} dB is left out; `dynamic_range_db` overrides this",
        )
    findings.add("limits", "limit_db", name=name, limit_db=limit_db, basis=basis)
    return Published(table_db, table_percent, limit_db)


def _add_periods(name: str, record: MeasuredRecord, findings: Findings) -> None:
    periods, levels_db, months = [*dict.fromkeys(month[:4] for month in record.months), *record.months], [], {}
    for period in periods:
        curve = record.exceedance(months=[month for month in record.months if month.startswith(period)])
        levels_db.append(curve.attenuation_db(STANDARD_PERCENTS))
        if period in record.months and curve.seconds >= _WORST_MONTH_DAYS * DAY_S:
            months[period] = _time_above(curve)
    findings.add(
        "periods",
        "attenuation_db",
        name=name,
        period=np.array(periods)[:, None],
        percent=STANDARD_PERCENTS,
        attenuation_db=np.array(levels_db),
    )
    if months:
        percents, at_most = np.array(list(months.values())).swapaxes(0, 1)
        worst, month = percents.max(axis=0), np.array(list(months))[percents.argmax(axis=0)]
        worst[(worst == 0) | (at_most.max(axis=0) > worst)] = np.nan  # a month in doubt may have been worse
        findings.add(
            "worst_month",
            "percent",
            name=name,
            source="measured",
            threshold_db=THRESHOLDS_DB,
            percent=worst,
            month=month,
        )


def _time_above(curve: Exceedance) -> tuple[Floats, Floats]:
    """The % of time above each threshold, 0 where it is not known; and there, the most that it may be."""
    most = np.interp(THRESHOLDS_DB, GRID_DB, curve.readings.most_percent) if curve.readings else 0
    at_most = np.where(curve.limit_db < THRESHOLDS_DB, np.inf, most * curve.in_doubt_at(THRESHOLDS_DB))
    return np.fmax(curve.percent(THRESHOLDS_DB), 0), at_most
