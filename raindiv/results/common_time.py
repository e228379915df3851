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
    links = campaign.members[name]
    sites = [campaign.links[link].site for link in links]
    gauges = {site: gauges[site] for site in sites if site in gauges}
    common = np.ones(len(record.daily.days), dtype=bool)  # the days that every gauge has half of
    for series in gauges.values():
        days, valid_s = series.valid_by_day()
        common &= np.isin(record.daily.days, days[2 * valid_s >= DAY_S])
    watched = {site: _while_watched(series, record, common) for site, series in gauges.items()}
    if _keeps_its_fades(record, common) and all(_keeps_its_rain(watched[site], gauges[site]) for site in gauges):
        return {}

    fitted = Findings()  # only to learn where each site's rain was taken from
    unknown_db = np.full(len(STANDARD_PERCENTS), np.nan)
    found = {(name, source): OnCommonTime(unknown_db, unknown_db) for source in models.sources}
    climates = {site: site_climate(campaign, site, series, maps, fitted) for site, series in watched.items()}
    if (fitted.table("sites")["rain_source"] != "gauge").any():  # they share too little rain
        return found
    own = [
        replace(paths[link], climate=climates.get(site, paths[link].climate))
        for link, site in zip(links, sites, strict=True)
    ]
    measured_db = _measured_db(record, common)
    outages, _ = models.outages(own, campaign.needed(name))
    for source, outage in outages.items():
        found[name, source] = OnCommonTime(measured_db, outage.attenuation_db(STANDARD_PERCENTS))
    return found


def _is_nearly_all(part: np.ndarray, whole: np.ndarray) -> bool:
    return bool(np.nansum(part) >= _NEARLY_ALL * np.nansum(whole))


def _keeps_its_fades(record: MeasuredRecord, chosen_days: Bools) -> bool:
    """Whether some days have nearly all of a record's time, and of its time over 1 dB."""
    valid_s = record.daily.valid_s
    faded_s = record.daily.above_s[:, np.searchsorted(GRID_DB, 1)]
    return _is_nearly_all(valid_s[chosen_days], valid_s) and _is_nearly_all(faded_s[chosen_days], faded_s)


def _keeps_its_rain(part: RainSeries, whole: RainSeries) -> bool:
    """Whether a part of a gauge's series has nearly all of its time, and of its rain."""
    keeps_its_time = _is_nearly_all(~np.isnan(part.depth_mm), ~np.isnan(whole.depth_mm))
    return keeps_its_time and _is_nearly_all(part.depth_mm, whole.depth_mm)


def _while_watched(series: RainSeries, record: MeasuredRecord, chosen_days: Bools) -> RainSeries:
    """The gauge in the 10-minute bins that the record has half of."""
    valid_s = ByBin(*record.daily.bins[chosen_days].swapaxes(0, 1)).valid_s  # (days, bins)
    day, slot = np.nonzero(2 * valid_s >= BIN_S)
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
