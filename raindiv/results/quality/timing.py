"""Whether the clocks agree: between a site's links, between sites, and between beacons and gauges."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from raindiv.beacon import clocks
from raindiv.beacon.bins import BIN_S, BINS_A_DAY
from raindiv.campaign.schema import Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.ingest.gauge_series import CheckedGauge, slots
from raindiv.models.paths import SlantPath
from raindiv.quantities.arrays import DAY_S, Bools, Floats, Ints, widen
from raindiv.quantities.geometry import baseline
from raindiv.quantities.periods import iso
from raindiv.results.findings import Findings

_SAME_WEATHER_KM = 100.0  # further apart, two sites seldom see the same shower
_LEAST_FADE_DB, _LEAST_RATE_MM_H = 3.0, 5.0  # an instrument that never saw so much has nothing to be timed by


@dataclass(frozen=True)
class _Witness:
    """An instrument's rain or fades, in 10-minute bins."""

    name: str
    site: str
    start_s: int
    values: Floats
    reach_km: float = 0.0  # from the site to the middle of what it sees
    step_s: float = BIN_S

    def on(self, other: "_Witness") -> Floats:
        at = (other.start_s - self.start_s) // BIN_S + np.arange(len(other.values))
        return np.where((at >= 0) & (at < len(self.values)), self.values.take(at, mode="clip"), np.nan)


def check_clocks(
    campaign: Campaign,
    records: Mapping[str, MeasuredRecord],
    gauges: Mapping[str, CheckedGauge],
    paths: Mapping[str, SlantPath],
    findings: Findings,
) -> set[frozenset[str]]:
    """Returns the pairs of instruments whose clocks disagree."""
    links = [link for link in campaign.beacons if link in records]
    first_at = {campaign.links[link].site: link for link in reversed(campaign.beacons)}
    told = {
        link
        for link in links
        if _check_to_the_second(paths[first_at[campaign.links[link].site]], paths[link], records[link], findings)
    }
    beacons = [_of_beacon(link, campaign.links[link].site, records[link], paths[link]) for link in links]
    beacons = [each for each in beacons if each.values.max() >= _LEAST_FADE_DB]
    wet = [
        each for site in gauges if np.fmax.reduce((each := _of_gauge(site, gauges[site])).values) >= _LEAST_RATE_MM_H
    ]
    pairs = [*_each_with_its_nearest(campaign, beacons), *_each_with_its_nearest(campaign, wet)]
    pairs += [(gauge, beacon, 0.0) for gauge in wet for beacon in beacons if beacon.site == gauge.site]
    mistimed = {frozenset((link, other.name)) for link in told for other in (*beacons, *wet)}
    for first, second, apart_km in pairs:
        if second.name not in told and (lags := clocks.event_lags_s(first.values, second.on(first), BIN_S)):
            at, lags_s = np.transpose(lags)
            suspect = clocks.steady_offset(
                lags_s, apart_km + first.reach_km + second.reach_km, max(first.step_s, second.step_s)
            )
            _tell(first.name, second.name, (first.start_s + BIN_S * at) // DAY_S, lags_s, suspect, BIN_S, findings)
            if suspect.any():
                mistimed.add(frozenset((first.name, second.name)))
    return mistimed


def _of_beacon(link: str, site: str, record: MeasuredRecord, path: SlantPath) -> _Witness:
    days = record.daily.days
    peaks_db = np.zeros((days[-1] - days[0] + 1, BINS_A_DAY), dtype=np.float32)
    peaks_db[days - days[0]] = np.maximum(record.daily.peaks, 0) / 100
    return _Witness(link, site, int(days[0]) * DAY_S, peaks_db.ravel(), path.ground_length_km / 2)


def _of_gauge(site: str, gauge: CheckedGauge) -> _Witness:
    start_s, count = slots(gauge.series)
    rates = gauge.trusted.ten_minute_rates(start_s, count).astype(np.float32)
    return _Witness(f"gauge {site}", site, start_s, rates, step_s=max(gauge.series.step_s, BIN_S))


def _each_with_its_nearest(campaign: Campaign, witnesses: list[_Witness]) -> Iterator[tuple[_Witness, _Witness, float]]:
    """The nearest of those before it, which links all of a neighbourhood."""
    for n, witness in enumerate(witnesses[1:], 1):
        place = campaign.sites[witness.site].place
        apart_km = [baseline(campaign.sites[other.site].place, place).distance_km for other in witnesses[:n]]
        if min(apart_km) <= _SAME_WEATHER_KM:
            yield witnesses[int(np.argmin(apart_km))], witness, min(apart_km)


def _check_to_the_second(first: SlantPath, path: SlantPath, record: MeasuredRecord, findings: Findings) -> bool:
    """Against the site's first link, from the lags that each day has kept. Returns whether they disagree."""
    lags = [
        (day, facts["lag_s"]) for day, facts in zip(record.daily.days, record.facts, strict=True) if "lag_s" in facts
    ]
    if not lags:
        return False
    days, lags_s = np.transpose(lags)
    middles = [p.ground_length_km / 2 * np.exp(1j * np.radians(p.azimuth_deg)) for p in (first, path)]
    plausible_s = clocks.plausible_lag_s(abs(middles[0] - middles[1]), record.step_s)
    late = np.abs(lags_s) > plausible_s
    # One slow storm proves nothing; most events, or three running, do.
    suspect = late if late.mean() > 0.5 else ~widen(~late, 1)
    suspect &= suspect.any() and abs(np.median(lags_s[suspect])) > plausible_s
    _tell(first.name, path.name, days, lags_s, suspect, 10, findings)
    return bool(suspect.any())


def _tell(
    first: str, second: str, days: Ints, lags_s: Floats, suspect: Bools, good_to_s: int, findings: Findings
) -> None:
    if not suspect.any():
        return
    lag_s = round(float(np.median(lags_s[suspect])))
    if abs(lag_s - (zone_s := 1800 * round(lag_s / 1800))) <= max(good_to_s, 120) and zone_s:
        lag_s = zone_s  # most are a time zone's
    findings.tell(
        "warning",
        "clock_offset",
        second,
        f"it sees rain about {abs(lag_s)} s {'after' if lag_s > 0 else 'before'} "
        f"{first} does ({abs(lag_s) / 60:.0f} minutes), first on {iso(int(days[suspect.argmax()]))}; "
        "the clocks or time zones seem to disagree, which "
        f"overstates the diversity gain. Mend the wrong one's `timezone`, or give this one clock_offset_s = {lag_s}",
    )
