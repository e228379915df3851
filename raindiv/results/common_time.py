"""A measurement and its predictions on the time that the beacons and their gauges share.

A gauge that saw a wet year which the beacon missed would else be held against the model.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from raindiv.beacon.bins import BIN_S, BINS_A_DAY
from raindiv.campaign.schema import Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.models.catalogue import Models
from raindiv.models.paths import SlantPath
from raindiv.quantities.arrays import DAY_S, Bools, Floats
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.rain.series import RainSeries
from raindiv.results.climate import Maps, site_climate
from raindiv.results.findings import Findings
from raindiv.statistics.by_bin import ByBin
from raindiv.statistics.doubt import GRID_DB, crossing_db

_NEARLY_ALL = 0.98  # of a record's fade time, or of a gauge's rain, and of the time of either


class OnCommonTime(NamedTuple):
    """At the standard levels."""

    measured_db: Floats
    predicted_db: Floats


def on_common_time(
    campaign: Campaign,
    name: str,
    record: MeasuredRecord,
    gauges: Mapping[str, RainSeries],
    paths: Mapping[str, SlantPath],
    models: Models,
    maps: Maps,
) -> dict[tuple[str, str], OnCommonTime]:
    """By name and source; empty if that time is as good as the whole record.

    `gauges` are those from which a site's rain was taken.
    """
    links, daily = campaign.members[name], record.daily
    gauges = {site: gauges[site] for link in links if (site := campaign.links[link].site) in gauges}
    common = np.ones(len(daily.days), dtype=bool)
    for series in gauges.values():
        days, valid_s = series.valid_by_day()
        common &= np.isin(daily.days, days[2 * valid_s >= DAY_S])
    watched = {site: _while_watched(series, record, common) for site, series in gauges.items()}
    faded_s = daily.above_s[:, np.searchsorted(GRID_DB, 1)]
    shares: list[tuple[np.ndarray, np.ndarray]] = [(daily.valid_s[common], daily.valid_s), (faded_s[common], faded_s)]
    for site, series in gauges.items():
        part_mm, whole_mm = watched[site].depth_mm, series.depth_mm
        shares += [(~np.isnan(part_mm), ~np.isnan(whole_mm)), (part_mm, whole_mm)]
    if all(np.nansum(part) >= _NEARLY_ALL * np.nansum(whole) for part, whole in shares):
        return {}

    fitted, unknown_db = Findings(), np.full(len(STANDARD_PERCENTS), np.nan)
    found = {(name, source): OnCommonTime(unknown_db, unknown_db) for source in models.sources}
    climates = {site: site_climate(campaign, site, series, maps, fitted) for site, series in watched.items()}
    if (fitted.table("sites")["rain_source"] != "gauge").any():  # they share too little rain
        return found
    own = [replace(paths[link], climate=climates.get(campaign.links[link].site, paths[link].climate)) for link in links]
    measured_db = _measured_db(record, common)
    for source, outage in models.outages(own, campaign.needed(name))[0].items():
        found[name, source] = OnCommonTime(measured_db, outage.attenuation_db(STANDARD_PERCENTS))
    return found


def _while_watched(series: RainSeries, record: MeasuredRecord, chosen_days: Bools) -> RainSeries:
    """The gauge in the 10-minute bins that the record has half of."""
    day, slot = np.nonzero(2 * ByBin(*record.daily.bins[chosen_days].swapaxes(0, 1)).valid_s >= BIN_S)
    watched_bins = record.daily.days[chosen_days][day].astype(np.int64) * BINS_A_DAY + slot
    middles_s = series.start_s + series.step_s * np.arange(len(series.depth_mm)) + series.step_s // 2
    return replace(series, depth_mm=np.where(np.isin(middles_s // BIN_S, watched_bins), series.depth_mm, np.nan))


def _measured_db(record: MeasuredRecord, chosen_days: Bools) -> Floats:
    """From the days' counts at depths 5 % apart, and only as deep as the whole record is believed."""
    whole_db = record.overall.attenuation_db(STANDARD_PERCENTS)
    if chosen_days.all():
        return whole_db
    curve_percent = 100 * record.daily.above_s[chosen_days].sum(axis=0) / record.daily.valid_s[chosen_days].sum()
    found_db = crossing_db(GRID_DB, curve_percent, STANDARD_PERCENTS)
    return np.where(found_db <= np.fmax.reduce(whole_db), found_db, np.nan)
