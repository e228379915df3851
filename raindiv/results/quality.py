"""How complete and how sound each instrument's record is: the availability, limit and flag tables, and the warnings."""

from collections.abc import Mapping, Sequence

import numpy as np

from raindiv.arrays import DAY_S, Floats, Ints, runs, widen
from raindiv.beacon import clocks
from raindiv.beacon.flags import Flag
from raindiv.beacon.grid import MISSING
from raindiv.campaign.schema import Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.ingest.gauge_series import CheckedGauge, slots
from raindiv.models.itu import p838
from raindiv.models.paths import SlantPath
from raindiv.notices import Code, times
from raindiv.periods import iso
from raindiv.rain.checks import GaugeFlag
from raindiv.results.findings import Findings

_GAUGE_FAULTS: dict[Code, str] = {
    "impossible_rate": "an impossible rate, which is left out,",
    "stuck_value": "one value for hours on end, as if stuck,",
    "dry_in_beacon_fade": "no rain during a deep beacon fade, as if blocked,",
    "dry_beside_wet_gauge": "no rain while a near gauge had a downpour,",
}


def check_gauges(campaign: Campaign, gauges: Mapping[str, CheckedGauge], findings: Findings) -> None:
    for site, gauge in gauges.items():
        series = gauge.series
        # A record of whole days begins with the interval that ends at midnight; the day before is not missing.
        days, valid_s = series.valid_by_day()
        edges_s = (series.start_s % DAY_S, (int(days[-1]) + 1) * DAY_S - series.end_s)
        _add_availability(campaign, "gauge", site, days, valid_s, findings, edges_s)
        add_gauge_flags(site, gauge, findings)


def add_gauge_flags(site: str, gauge: CheckedGauge, findings: Findings) -> None:
    series = gauge.series
    for code, fault in _GAUGE_FAULTS.items():
        starts, stops = runs((gauge.flags & GaugeFlag[code].value) > 0)
        if len(starts):
            begin, end = (
                (series.start_s + series.step_s * at).astype("datetime64[s]").astype(str) for at in (starts, stops)
            )
            findings.add("gauge_flags", site=site, flag=code, start=begin, end=end)
            findings.tell(
                "warning",
                code,
                f"gauge {site}",
                f"shows {fault} {times(len(starts))}, first at {begin[0]} UTC; see gauge_flags.csv",
            )


def believable(
    campaign: Campaign, records: Mapping[str, MeasuredRecord], findings: Findings
) -> dict[str, MeasuredRecord]:
    """The records without the links whose excursions go the wrong way for rain, and without those links' groups."""
    wrong = set()
    for name in (name for name in campaign.beacons if name in records):
        curve = records[name].overall
        faded_s = curve.seconds - curve.counts.exact[:301].sum()
        if (raised_s := sum(day["raised_s"] for day in records[name].facts)) > max(120, 3 * faded_s):
            wrong.add(name)
            findings.tell(
                "refused",
                "upside_down",
                name,
                f"it is 3 dB better than clear sky for {raised_s:,} s and 3 dB worse for only {faded_s:,} s, so it "
                "seems upside down; check `quantity` (level falls in rain, attenuation rises), or mark the period",
            )
    return {name: record for name, record in records.items() if not wrong & set(campaign.members[name])}


def check_beacons(
    campaign: Campaign, records: Mapping[str, MeasuredRecord], paths: Mapping[str, SlantPath], findings: Findings
) -> None:
    for name in campaign.beacons:
        if name not in records:
            findings.tell(
                "warning", "no_data", name, "the beacon has no valid sample in this period, so it has no measured rows"
            )
    for name, group in campaign.beacon_groups.items():
        if name not in records and all(link in records for link in group.links):
            spans = "; ".join(
                f"{link} {iso(int(records[link].daily.days[0]))} to {iso(int(records[link].daily.days[-1]))}"
                for link in group.links
            )
            findings.tell(
                "warning",
                "no_common_time",
                name,
                f"its links have no time in common ({spans}), so it has no measured rows",
            )
    for name, record in records.items():
        is_link = name in campaign.beacons
        _add_availability(
            campaign, "link" if is_link else "group", name, record.daily.days, record.daily.valid_s, findings
        )
        _add_limit(campaign, name, record, findings)
        peak_db = record.daily.peaks.max(axis=1)
        columns = {
            "valid_percent": record.daily.valid_s / (DAY_S / 100),
            "peak_db": np.where(peak_db == MISSING, np.nan, peak_db / 100),
        }
        if is_link:
            columns |= dict(
                zip(
                    (f"{flag}_s" for flag in Flag.__members__),
                    record.daily.flagged_s.T,
                    strict=True,
                )
            )
            _tell_oddities(name, record, findings)
            site = campaign.links[name].site
            first = next(link for link in campaign.beacons if campaign.links[link].site == site)
            _check_clock(paths[first], paths[name], record, findings)
        findings.add("days", name=name, date=record.daily.days.astype("datetime64[D]").astype(str), **columns)


def implied_rain(
    campaign: Campaign,
    gauges: Mapping[str, CheckedGauge],
    records: Mapping[str, MeasuredRecord],
    paths: Mapping[str, SlantPath],
) -> dict[str, Floats]:
    """On each gauge's 10-minute slots, the even rain along the path that would give its site's beacons their peaks."""
    implied: dict[str, Floats] = {}
    for name in campaign.beacons:
        site, path = campaign.links[name].site, paths[name]
        if site in gauges and name in records and path.slant_length_km:
            start_s, count = slots(gauges[site].series)
            day, slot = np.nonzero(records[name].daily.peaks > 100)
            at = (records[name].daily.days[day] * DAY_S - start_s) // 600 + slot
            inside = (at >= 0) & (at < count)
            k, alpha = p838.coefficients(path.frequency_ghz, path.elevation_deg, path.tilt_deg)
            rates = (records[name].daily.peaks[day, slot] / 100 / (k * path.slant_length_km)) ** (1 / alpha)
            np.maximum.at(implied.setdefault(site, np.zeros(count)), at[inside], rates[inside])
    return implied


def _add_availability(
    campaign: Campaign,
    kind: str,
    name: str,
    days: Ints,
    valid_s: Floats | Ints,
    findings: Findings,
    edges_s: tuple[int, int] = (0, 0),
) -> None:
    """The share of valid time from the record's first day to its last: overall, by year and by month."""
    every_day = np.arange(days[0], days[-1] + 1).astype("datetime64[D]")
    daily_s = np.bincount(days - days[0], valid_s)
    possible_s = np.full(len(daily_s), float(DAY_S))
    np.subtract.at(possible_s, [0, -1], edges_s)
    overall = 100 * daily_s.sum() / possible_s.sum()
    findings.add("availability", kind=kind, name=name, period="all", valid_hours=daily_s.sum() / 3600, percent=overall)
    for unit in "YM":
        periods, which = np.unique(every_day.astype(f"datetime64[{unit}]"), return_inverse=True)
        sums_s = np.bincount(which, daily_s)
        findings.add(
            "availability",
            kind=kind,
            name=name,
            period=periods.astype(str),
            valid_hours=sums_s / 3600,
            percent=100 * sums_s / np.bincount(which, possible_s),
        )
    subject = f"gauge {name}" if kind == "gauge" else name
    if overall < (least := campaign.statistics.min_availability_percent):
        findings.tell(
            "warning",
            "low_availability",
            subject,
            f"only {overall:.1f} % of the time has data, under the {least:g} % asked for",
        )
    years = len(every_day) / 365.25
    if kind != "group" and abs(years - max(round(years), 1)) > 0.02:
        span = f"{len(every_day)} day{'s' * (len(every_day) > 1)}"
        findings.tell(
            "warning",
            "partial_year",
            subject,
            f"the record covers {span}, not whole years, so its percentages are not those of an average year",
        )


def _add_limit(campaign: Campaign, name: str, record: MeasuredRecord, findings: Findings) -> None:
    limit_db, beyond_s = record.overall.limit_db, int(record.overall.counts.beyond.sum())
    ranges = [campaign.beacons[link].dynamic_range_db for link in campaign.members[name]]
    configured = any(given is not None and abs(given - limit_db) < 0.015 for given in ranges)
    findings.add(
        "limits",
        "limit_db",
        name=name,
        limit_db=limit_db,
        basis="configured" if configured else "estimated",
        beyond_range_s=beyond_s,
    )
    if name in campaign.beacons and not configured and np.isfinite(limit_db):
        losses = [(depth, n) for n, depth in enumerate(record.daily.shallowest_loss.tolist()) if depth >= 0]
        when = f" (at its shallowest on {iso(int(record.daily.days[min(losses)[1]]))})" if losses else ""
        findings.tell(
            "warning",
            "range_estimated",
            name,
            f"the receiver reached its limit for {beyond_s:,} s{when}; "
            f"its dynamic range is estimated at {limit_db:.1f} dB, "
            "and nothing deeper is reported. Check `dynamic_range_db`, or mark a false loss as invalid",
        )


def _tell_oddities(name: str, record: MeasuredRecord, findings: Findings) -> None:
    def days_when(found: Sequence[object]) -> str:
        dates = [iso(int(day)) for day, hit in zip(record.daily.days, found, strict=True) if hit]
        return ", ".join(dates[:3]) + (f" and {len(dates) - 3} more days" if len(dates) > 3 else "")

    facts = record.facts
    if dates := days_when([day["steps"] for day in facts]):
        sizes = [size for day in facts for _, size in day["steps"]]
        findings.tell(
            "note",
            "gain_step",
            name,
            f"the gain stepped {times(len(sizes))} (largest {max(sizes, key=abs):+.1f} dB), on {dates}; "
            f"that is not counted as rain",
        )
    if dates := days_when([day["steady_hours"] >= 3 for day in facts]):
        findings.tell(
            "warning",
            "dry_fade",
            name,
            f"hours of fade on {dates} are too smooth for most rain and may be a change of gain; "
            f"see `raindiv plot`, and mark them",
        )
    if dates := days_when([day.get("clear_hours", np.inf) < 3 for day in facts]):
        findings.tell(
            "warning",
            "little_clear_sky",
            name,
            f"under 3 hours of clear sky lie near {dates}, so the clear-sky level there is uncertain",
        )
    if dates := days_when([day["conflicts"] for day in facts]):
        seconds = sum(day["conflicts"] for day in facts)
        findings.tell(
            "warning",
            "conflicting_values",
            name,
            f"its files give conflicting values for {seconds:,} s on {dates}; those seconds count as missing",
        )
    if dates := days_when(["noise_floor_db" in day for day in facts]):
        findings.tell(
            "warning",
            "noise_floor",
            name,
            f"the level sat on the receiver's noise on {dates}; fades within 9 dB of that floor read too shallow",
        )


def _check_clock(first: SlantPath, path: SlantPath, record: MeasuredRecord, findings: Findings) -> None:
    lags = np.array(
        [(day, facts["lag_s"]) for day, facts in zip(record.daily.days, record.facts, strict=True) if "lag_s" in facts]
    )
    if not len(lags):
        return
    middles = [p.ground_length_km / 2 * np.exp(1j * np.radians(p.azimuth_deg)) for p in (first, path)]
    plausible_s = clocks.plausible_lag_s(abs(middles[0] - middles[1]), record.step_s)
    late = np.abs(lags[:, 1]) > plausible_s
    # One slow storm proves nothing; most events, or three running, do.
    suspect = late if late.mean() > 0.5 else ~widen(~late, 1)
    if suspect.any():
        lag_s = float(np.median(lags[suspect, 1]))
        if abs(lag_s) > plausible_s:
            findings.tell(
                "warning",
                "clock_offset",
                path.name,
                f"its fades come about {abs(lag_s):.0f} s {'after' if lag_s > 0 else 'before'} those of "
                f"{first.name}, first on "
                f"{iso(int(lags[suspect.argmax(), 0]))}; the clocks or time zones seem to disagree, "
                f"which overstates the diversity gain",
            )
