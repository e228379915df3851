"""Each gauge's availability and flags, and the rain that the beacons imply at it."""

from collections.abc import Mapping

import numpy as np
from scipy.special import bdtrc

from raindiv.beacon.bins import BIN_S
from raindiv.beacon.episodes.verdicts import RULES
from raindiv.campaign.schema import Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.ingest.gauge_series import CheckedGauge, slots
from raindiv.messages.notices import Code, times
from raindiv.models.itu import p838
from raindiv.models.paths import SlantPath
from raindiv.quantities.arrays import DAY_S, Floats, Ints, runs
from raindiv.quantities.periods import to_the_second
from raindiv.rain.checks import GaugeFlag
from raindiv.rain.series import RainSeries
from raindiv.results.findings import Findings
from raindiv.results.quality.availability import add_availability
from raindiv.statistics.by_bin import ByBin

_LEAST_FADE_CENTI_DB = 100  # a bin's mean, for it to imply rain
_LEAST_GAPS_IN_RAIN = 5
_BY_CHANCE = 1e-4  # that so many gaps would begin in rain if the weather had no part in them
_GAUGE_FAULTS: dict[Code, str] = {
    "impossible_rate": "an impossible rate, which is left out,",
    "stuck_value": "one value for hours on end, as if stuck,",
    "dry_in_beacon_fade": "no rain during a deep beacon fade, as if blocked,",
    "dry_beside_wet_gauge": "no rain while a near gauge had a downpour,",
}


def check_gauges(campaign: Campaign, gauges: Mapping[str, CheckedGauge], findings: Findings) -> None:
    """Add each gauge's availability and flags, and warn if its gaps go with the rain."""
    for site, gauge in gauges.items():
        series = gauge.series
        # A record of whole days begins with the interval that ends at midnight; the day before is not missing.
        days, valid_s = series.valid_by_day()
        edges_s = (series.start_s % DAY_S, (int(days[-1]) + 1) * DAY_S - series.end_s)
        add_availability(campaign, "gauge", site, days, valid_s, findings, edges_s)
        add_gauge_flags(site, gauge, findings)
        _check_gaps(site, series, findings)


def _check_gaps(site: str, series: RainSeries, findings: Findings) -> None:
    """Time that is lost whatever the weather does no harm. Time that is lost in storms takes the high rates with it."""
    missing, wet = np.isnan(series.depth_mm), series.depth_mm > 0
    before_gap = ~missing[:-1] & missing[1:]
    gaps = int(before_gap.sum())
    in_rain = int((before_gap & wet[:-1]).sum())
    if in_rain < _LEAST_GAPS_IN_RAIN:
        return
    wet_share = wet.sum() / (~missing).sum()
    chance = bdtrc(in_rain - 1, gaps, wet_share)  # the binomial's tail: that `in_rain` or more of them would
    if chance < _BY_CHANCE:
        text = f"{in_rain} of its {gaps} gaps begin in rain, so it misses storms and its rates are too low"
        findings.tell("warning", "gauge_gaps", f"gauge {site}", text)


def add_gauge_flags(site: str, gauge: CheckedGauge, findings: Findings) -> None:
    """A row of `gauge_flags` for each flagged stretch, and one warning for each kind."""
    series = gauge.series
    for code, fault in _GAUGE_FAULTS.items():
        starts, stops = runs((gauge.flags & GaugeFlag[code].value) > 0)
        if len(starts):
            begin = to_the_second(series.start_s + series.step_s * starts)
            end = to_the_second(series.start_s + series.step_s * stops)
            findings.add("gauge_flags", site=site, flag=code, start=begin, end=end)
            findings.tell(
                "warning",
                code,
                f"gauge {site}",
                f"shows {fault} {times(len(starts))}, first at {begin[0]} UTC; see gauge_flags.csv",
            )


def implied_rain(
    campaign: Campaign,
    gauges: Mapping[str, CheckedGauge],
    records: Mapping[str, MeasuredRecord],
    paths: Mapping[str, SlantPath],
) -> dict[str, Floats]:
    """On each gauge's 10-minute slots, the even rain along the path that would give its site's beacons' fades."""
    implied: dict[str, Floats] = {}
    for name in campaign.beacons:
        site, path = campaign.links[name].site, paths[name]
        if site in gauges and name in records and path.slant_length_km:
            start_s, count = slots(gauges[site].series)
            at, fade_db = _faded_slots(records[name], start_s, count)
            k, alpha = p838.coefficients(path.frequency_ghz, path.elevation_deg, path.tilt_deg)
            rates_mm_h = (fade_db / (k * path.slant_length_km)) ** (1 / alpha)
            np.maximum.at(implied.setdefault(site, np.zeros(count)), at, rates_mm_h)
    return implied


def _faded_slots(record: MeasuredRecord, start_s: int, count: int) -> tuple[Ints, Floats]:
    """Those of `count` slots from `start_s` in which a link was faded, and its mean fade in each."""
    means = ByBin(*record.daily.bins.swapaxes(0, 1)).mean
    day, slot = np.nonzero(means > _LEAST_FADE_CENTI_DB)
    at = (record.daily.days[day] * DAY_S - start_s) // BIN_S + slot
    counts = (at >= 0) & (at < count)
    for episode in record.episodes:
        if RULES[episode.rule].verdict == "dry_fade":  # a fade that may not be rain cannot blame the gauge
            first = (episode.start_s - start_s) // BIN_S - 1
            last = (episode.stop_s - start_s) // BIN_S + 1
            counts &= (at < first) | (at > last)
    return at[counts], means[day, slot][counts] / 100
