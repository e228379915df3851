"""Decide which link-days and group-days are stale, and have them done."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from raindiv.arrays import DAY_S, Bools
from raindiv.beacon.bins import BINS_A_DAY
from raindiv.beacon.excess import NEIGHBOUR_DAYS, WINDOW_DAYS
from raindiv.beacon.flags import Mark
from raindiv.campaign.schema import Campaign
from raindiv.days.work import DayJob, DayOrder, SiteOrder, counts_kind, work_on_days
from raindiv.ingest.gauge_series import CheckedGauge
from raindiv.periods import Period
from raindiv.store.files import fingerprint
from raindiv.store.index import Record
from raindiv.store.workspace import Layout, Workspace
from raindiv.workers.pool import Pool

# Raise this when the same level would give another attenuation or other counts: every day is then done again.
PROCESSING_VERSION = 1
_MOST_DAYS_A_JOB = 64
_SECONDS_A_LINK_DAY = 0.03


@dataclass
class Days:
    """Each link's and group's days in the period, in order and with their keys; and how many link-days were done."""

    keys: dict[str, dict[int, str]] = field(default_factory=dict)
    processed: int = 0


def process_days(
    campaign: Campaign,
    workspace: Workspace,
    pool: Pool,
    pieces: Mapping[str, Mapping[int, list[str]]],
    gauges: Mapping[str, CheckedGauge],
    marks: Mapping[str, tuple[Mark, ...]],
    period: Period,
) -> Days:
    """Bring the period's days up to date.

    A link-day's key stands for all that it is made from: the site's pieces and gauge over the window of neighbouring
    days, the marks that touch the day itself, the settings and the processing version.
    """
    known = {name: workspace.index.keys(counts_kind(name)) for name in (*campaign.beacons, *campaign.beacon_groups)}
    intact = workspace.intact("beacons/")
    keys: dict[str, dict[int, str]] = {name: {} for name in known}
    orders: dict[int, DayOrder] = {}

    def is_current(name: str, day: int) -> bool:
        return known[name].get(str(day)) == keys[name][day]

    for site in campaign.sites:
        links = [name for name in campaign.beacons if campaign.links[name].site == site]
        days = sorted({day for link in links for day in pieces[link] if day in period})
        if not days:
            continue
        looks = [campaign.look(link) for link in links]
        settings = [
            campaign.beacons[link].model_dump(include={"quantity", "dynamic_range_db", "lowpass_hz"}) for link in links
        ]
        site_key = fingerprint(
            PROCESSING_VERSION, campaign.simulated, links, settings, [looks.index(look) for look in looks]
        )
        first = days[0] - NEIGHBOUR_DAYS
        held = [
            " ".join("+".join(pieces[link].get(day, ())) for link in links)
            for day in range(first, days[-1] + NEIGHBOUR_DAYS + 1)
        ]
        wet = _wet(gauges.get(site), first, len(held))
        by_day = {link: _marks_by_day(marks.get(link, ()), days[0], days[-1]) for link in links}
        for day in days:
            window = slice(day - days[0], day - days[0] + WINDOW_DAYS)
            touching = {link: tuple(by_day[link].get(day, ())) for link in links}
            key = fingerprint(site_key, held[window], np.packbits(wet[window]).tobytes().hex(), str(touching))
            present = [link for link in links if day in pieces[link]]
            for link in present:
                keys[link][day] = key
            if not all(is_current(link, day) and Layout.link_day(link, day) in intact for link in present):
                orders.setdefault(day, DayOrder(day)).sites.append(SiteOrder(key, touching, wet[window].ravel()))

    for name, group in campaign.beacon_groups.items():
        switch = f"{group.links} {group.switch_delay_s} {group.switch_hysteresis_db}"
        for day in set.intersection(*(set(keys[link]) for link in group.links)):
            keys[name][day] = " ".join([switch, *(keys[link][day] for link in group.links)])
            if not is_current(name, day):
                orders.setdefault(day, DayOrder(day)).groups[name] = keys[name][day]

    def take(result: tuple[list[Record], dict[str, str]]) -> None:
        records, digests = result
        workspace.note(digests, records)

    stale = sum(day in pieces[link] for day, order in orders.items() for site in order.sites for link in site.marks)
    seconds = _SECONDS_A_LINK_DAY * (stale + sum(len(order.groups) for order in orders.values()) / 3)
    pool.map(
        work_on_days, _jobs(campaign, workspace.layout, orders, pieces, pool.workers), take, "Processing days", seconds
    )
    for name, stored in known.items():
        unwanted = stored.keys() - set(map(str, keys[name]))
        gone = [day for day in unwanted if not day.isdecimal() or int(day) in period]
        workspace.index.remove(counts_kind(name), gone)
    return Days({name: dict(sorted(found.items())) for name, found in keys.items()}, stale)


def _wet(gauge: CheckedGauge | None, first_day: int, days: int) -> Bools:
    if gauge is None:
        return np.zeros((days, BINS_A_DAY), dtype=bool)
    return gauge.trusted.ten_minute_rates(first_day * DAY_S, days * BINS_A_DAY).reshape(days, -1) > 0


def _marks_by_day(marks: tuple[Mark, ...], first: int, last: int) -> dict[int, list[Mark]]:
    by_day: dict[int, list[Mark]] = {}
    for mark in marks:
        for day in range(max(mark.start_s // DAY_S, first), min((mark.end_s - 1) // DAY_S, last) + 1):
            by_day.setdefault(day, []).append(mark)
    return by_day


def _jobs(
    campaign: Campaign,
    layout: Layout,
    orders: dict[int, DayOrder],
    pieces: Mapping[str, Mapping[int, list[str]]],
    workers: int,
) -> list[DayJob]:
    """Runs of days, long enough that their neighbours are mostly their own, and in a number that shares out evenly."""
    days = sorted(orders)
    count = min(-(-len(days) // (_MOST_DAYS_A_JOB * workers)) * workers, -(-len(days) // 2))
    jobs = []
    for run in np.array_split(days, count) if days else ():
        near = {int(day) + shift for day in run for shift in range(-NEIGHBOUR_DAYS, NEIGHBOUR_DAYS + 1)}
        needed = {link: {day: held[day] for day in near if day in held} for link, held in pieces.items()}
        jobs.append(DayJob(campaign, layout, [orders[day] for day in run], needed))
    return jobs
