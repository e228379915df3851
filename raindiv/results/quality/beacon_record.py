"""Each beacon's and group's availability, limit and days, and what was odd about them."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from raindiv.beacon.flags import Mark
from raindiv.beacon.grid import MISSING
from raindiv.campaign.schema import Beacon, Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.messages.notices import some_of
from raindiv.quantities.arrays import DAY_S
from raindiv.quantities.periods import iso
from raindiv.results.findings import FLAG_COLUMNS, Findings
from raindiv.results.quality.availability import add_availability
from raindiv.results.quality.episode_list import add_episodes

# A link is upside down if it is 3 dB over clear sky for longer than both of these: some seconds, and so many times as
# long as it is 3 dB under.
_UPSIDE_DOWN_S = 120
_UPSIDE_DOWN_RATIO = 3
_FADED_CENTI_DB = 300  # those 3 dB; the days count `raised_s` at the same distance
_SAME_LIMIT_DB = 0.015  # limits are kept in steps of 0.01 dB


def believable(
    campaign: Campaign, records: Mapping[str, MeasuredRecord], findings: Findings
) -> dict[str, MeasuredRecord]:
    """The records without the links whose excursions go the wrong way for rain, and without those links' groups."""
    wrong = set()
    for name in (name for name in campaign.beacons if name in records):
        curve = records[name].overall
        faded_s = curve.seconds - curve.counts.exact[: _FADED_CENTI_DB + 1].sum()
        raised_s = sum(day["raised_s"] for day in records[name].facts)
        if raised_s > max(_UPSIDE_DOWN_S, _UPSIDE_DOWN_RATIO * faded_s):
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
    campaign: Campaign, records: Mapping[str, MeasuredRecord], marks: Mapping[str, tuple[Mark, ...]], findings: Findings
) -> None:
    """Add the tables `availability`, `limits`, `days` and `episodes`, with their notices."""
    _warn_of_missing_records(campaign, records, findings)
    for name, record in records.items():
        _add_availability(campaign, name, records, findings)
        _add_limit(campaign, name, record, findings)
        is_link = name in campaign.beacons
        if is_link:
            _tell_oddities(name, campaign.beacons[name], record, findings)
            add_episodes(name, record, marks.get(name, ()), findings)
        _add_days(name, record, is_link, findings)


def _warn_of_missing_records(campaign: Campaign, records: Mapping[str, MeasuredRecord], findings: Findings) -> None:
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


def _add_availability(campaign: Campaign, name: str, records: Mapping[str, MeasuredRecord], findings: Findings) -> None:
    """A group could have had data whenever any of its links had, so their first and last days are added as empty."""
    daily = records[name].daily
    first = min(records[link].daily.days[0] for link in campaign.members[name])
    last = max(records[link].daily.days[-1] for link in campaign.members[name])
    days = np.concatenate(([first], daily.days, [last]))
    kind = "link" if name in campaign.beacons else "group"
    add_availability(campaign, kind, name, days, np.pad(daily.valid_s, 1), findings)


def _add_days(name: str, record: MeasuredRecord, is_link: bool, findings: Findings) -> None:
    """A link's rows also have the seconds that carry each flag."""
    daily = record.daily
    peak_centi_db = daily.peaks.max(axis=1)
    flagged_s = dict(zip(FLAG_COLUMNS, daily.flagged_s.T, strict=True)) if is_link else {}
    findings.add(
        "days",
        name=name,
        date=daily.days.astype("datetime64[D]").astype(str),
        valid_percent=daily.valid_s / (DAY_S / 100),
        peak_db=np.where(peak_centi_db == MISSING, np.nan, peak_centi_db / 100),
        **flagged_s,
    )


def _add_limit(campaign: Campaign, name: str, record: MeasuredRecord, findings: Findings) -> None:
    limit_db = record.overall.limit_db
    beyond_s = int(record.overall.counts.beyond.sum())
    ranges = [campaign.beacons[link].dynamic_range_db for link in campaign.members[name]]
    configured = any(given is not None and abs(given - limit_db) < _SAME_LIMIT_DB for given in ranges)
    findings.add(
        "limits",
        "limit_db",
        name=name,
        limit_db=limit_db,
        basis="configured" if configured else "estimated",
        beyond_range_s=beyond_s,
    )
    if name in campaign.beacons and not configured and np.isfinite(limit_db):
        losses = [
            (centi_db, day)
            for centi_db, day in zip(record.daily.shallowest_loss.tolist(), record.daily.days.tolist(), strict=True)
            if centi_db >= max(0, 100 * record.believed_from_db)
        ]
        when = ""
        if losses:
            _, day = min(losses)
            when = f" (at its shallowest on {iso(day)})"
        findings.tell(
            "warning",
            "range_estimated",
            name,
            f"the receiver reached its limit for {beyond_s:,} s{when}; "
            f"its dynamic range is estimated at {limit_db:.1f} dB, "
            "and nothing deeper is reported. Check `dynamic_range_db`, or mark a false loss as invalid",
        )


def _tell_oddities(name: str, beacon: Beacon, record: MeasuredRecord, findings: Findings) -> None:
    def days_when(found: Sequence[object]) -> str:
        return some_of([iso(int(day)) for day, hit in zip(record.daily.days, found, strict=True) if hit])

    facts = record.facts
    if dates := days_when([day["little_clear_sky"] for day in facts]):
        findings.tell(
            "warning",
            "little_clear_sky",
            name,
            f"little clear sky lies near {dates}, so the clear-sky level is uncertain and fades may read too low",
        )
    if dates := days_when([day["conflicts"] for day in facts]):
        seconds = sum(day["conflicts"] for day in facts)
        findings.tell(
            "warning",
            "conflicting_values",
            name,
            f"its files give conflicting values for {seconds:,} s on {dates}; those seconds count as missing",
        )
    linear = [day["seems_linear"] for day in facts if "seems_linear" in day]
    is_assumed = beacon.scale is None or (beacon.scale == "db" and "scale" in beacon.must_fit)
    if is_assumed and 2 * sum(linear) > len(linear):
        text = (
            "its level is positive and grows steadier in deep fades, as an amplitude or a power does, so its fades may "
            'be far too shallow; set `scale`, to "db" if it is in dB'
        )
        findings.tell("warning", "not_decibels", name, text)
    if dates := days_when([day.get("noise_floor_db", -np.inf) >= record.believed_from_db for day in facts]):
        findings.tell(
            "warning",
            "noise_floor",
            name,
            f"the level sat on the receiver's noise on {dates}; fades within 9 dB of that floor read too shallow",
        )


def check_marks(marks: Mapping[str, tuple[Mark, ...]], days: Mapping[str, Collection[int]], findings: Findings) -> None:
    """Warn of marks outside a link's record. `days` are all those on which each link has data, whatever the period."""
    for link, own in marks.items():
        if days[link]:
            start_s, stop_s = min(days[link]) * DAY_S, (max(days[link]) + 1) * DAY_S
            outside = [iso(mark.start_s // DAY_S) for mark in own if mark.end_s <= start_s or mark.start_s >= stop_s]
            if outside:
                text = f"its marks of {some_of(outside)} lie outside its record, and do nothing; check their dates"
                findings.tell("warning", "marks_unused", link, text)
