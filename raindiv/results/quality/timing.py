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
# An instrument that never saw so much has nothing to be timed by.
_LEAST_FADE_DB = 3.0
_LEAST_RATE_MM_H = 5.0
_ZONE_STEP_S = 1800  # time zones are whole half hours apart
_NEAR_A_ZONE_S = 120  # a lag within this of such a step is taken for it, however finely it was measured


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
        """Its values in the other's bins; NaN where it has none."""
        at = (other.start_s - self.start_s) // BIN_S + np.arange(len(other.values))
        return np.where((at >= 0) & (at < len(self.values)), self.values.take(at, mode="clip"), np.nan)


def check_clocks(
    campaign: Campaign,
    records: Mapping[str, MeasuredRecord],
    gauges: Mapping[str, CheckedGauge],
    paths: Mapping[str, SlantPath],
    findings: Findings,
) -> set[frozenset[str]]:
    """Warn of each clock that seems off. Returns the pairs of instruments whose clocks disagree."""
    links = [link for link in campaign.beacons if link in records]
    # Within a site, the days have timed each link against the site's first, to some seconds.
    first_at = {campaign.links[link].site: link for link in reversed(campaign.beacons)}
    told = set()
    for link in links:
        first_link = first_at[campaign.links[link].site]
        if _check_to_the_second(paths[first_link], paths[link], records[link], findings):
            told.add(link)

    # Between near instruments of any kind, their showers are timed here, to a bin.
    beacons = [_of_beacon(link, campaign.links[link].site, records[link], paths[link]) for link in links]
    beacons = [each for each in beacons if each.values.max() >= _LEAST_FADE_DB]
    all_gauges = (_of_gauge(site, gauge) for site, gauge in gauges.items())
    wet = [each for each in all_gauges if np.fmax.reduce(each.values) >= _LEAST_RATE_MM_H]
    pairs = [*_each_with_its_nearest(campaign, beacons), *_each_with_its_nearest(campaign, wet)]
    pairs += [(gauge, beacon, 0.0) for gauge in wet for beacon in beacons if beacon.site == gauge.site]
    mistimed = {frozenset((link, other.name)) for link in told for other in (*beacons, *wet)}
    for first, second, apart_km in pairs:
        if second.name not in told and _check_to_the_bin(first, second, apart_km, findings):
            mistimed.add(frozenset((first.name, second.name)))
    return mistimed


def _check_to_the_bin(first: _Witness, second: _Witness, apart_km: float, findings: Findings) -> bool:
    """From the lag of each event that both saw. Returns whether they disagree."""
    lags = clocks.event_lags_s(first.values, second.on(first), BIN_S)
    if not lags:
        return False
    at, lags_s = np.transpose(lags)
    farthest_km = apart_km + first.reach_km + second.reach_km
    suspect = clocks.steady_offset(lags_s, farthest_km, max(first.step_s, second.step_s))
    days = (first.start_s + BIN_S * at) // DAY_S
    _tell(first.name, second.name, days, lags_s, suspect, good_to_s=BIN_S, findings=findings)
    return bool(suspect.any())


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
    # The middle of each ground track, as a point in the complex plane: rain needs time to cross between the two.
    middles = [p.ground_length_km / 2 * np.exp(1j * np.radians(p.azimuth_deg)) for p in (first, path)]
    plausible_s = clocks.plausible_lag_s(abs(middles[0] - middles[1]), record.step_s)
    late = np.abs(lags_s) > plausible_s
    # One slow storm proves nothing; most events, or three running, do.
    suspect = late if late.mean() > 0.5 else ~widen(~late, 1)
    if not (suspect.any() and abs(np.median(lags_s[suspect])) > plausible_s):  # a clock errs to one side only
        return False
    _tell(first.name, path.name, days, lags_s, suspect, good_to_s=10, findings=findings)
    return True


def _tell(
    first: str, second: str, days: Ints, lags_s: Floats, suspect: Bools, good_to_s: int, findings: Findings
) -> None:
    if not suspect.any():
        return
    lag_s = round(float(np.median(lags_s[suspect])))
    zone_s = _ZONE_STEP_S * round(lag_s / _ZONE_STEP_S)
    if zone_s and abs(lag_s - zone_s) <= max(good_to_s, _NEAR_A_ZONE_S):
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
