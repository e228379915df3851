"""Decide which link-days and group-days are stale, and have them done."""

import math
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from raindiv.beacon.excess import days_to_work_on
from raindiv.beacon.flags import Mark
from raindiv.beacon.survey import NEIGHBOUR_DAYS
from raindiv.beacon.week import WINDOW_DAYS
from raindiv.campaign.neighbours import beacon_twin_of
from raindiv.campaign.schema import Campaign
from raindiv.days.evidence import gauge_records, receiver_of
from raindiv.days.work import DayJob, DayOrder, SiteOrder, counts_kind, work_on_days
from raindiv.ingest.gauge_series import CheckedGauge
from raindiv.quantities.arrays import DAY_S
from raindiv.quantities.periods import Period
from raindiv.store.files import fingerprint
from raindiv.store.index import Record
from raindiv.store.workspace import Layout, Workspace
from raindiv.workers.pool import Pool

# Raise this when the same level would give another attenuation or other counts: every day is then done again.
PROCESSING_VERSION = 5
_DAY_SETTINGS = {"quantity", "dynamic_range_db", "floor_db", "lowpass_hz", "system_temperature_k", "wet_antenna_db"}
_MOST_DAYS_A_JOB = 64
_LEAST_DAYS_A_JOB = 4  # each job also outlines the three days on either side of its own; a night has four


Pieces = Mapping[str, Mapping[int, list[str]]]  # each link's stored pieces, by day
Keys = dict[str, dict[int, str]]  # for each link and group, what each of its days is made from


@dataclass(frozen=True)
class Days:
    """The days that are stored and counted now."""

    keys: Keys  # of the period's days, in order
    processed: int  # link-days


def process_days(
    campaign: Campaign,
    workspace: Workspace,
    pool: Pool,
    pieces: Pieces,
    gauges: Mapping[str, CheckedGauge],
    marks: Mapping[str, tuple[Mark, ...]],
    period: Period,
) -> Days:
    """Bring the period's days up to date."""
    site_days = [
        order
        for site in campaign.sites
        for order in _site_days(campaign, site, pieces, gauges.get(site), marks, period)
    ]
    keys = _keys(campaign, site_days)
    known = {name: workspace.index.keys(counts_kind(name)) for name in keys}
    orders = _stale(campaign, site_days, keys, known, workspace.intact("beacons/"))
    jobs = _jobs(campaign, workspace.layout, orders, pieces, pool.workers)

    def take(done: tuple[list[Record], dict[str, str]]) -> None:
        records, digests = done
        workspace.note(digests, records)

    pool.map(work_on_days, jobs, take, "Processing days")
    for name, stored in known.items():
        unwanted = stored.keys() - set(map(str, keys[name]))
        workspace.index.remove(
            counts_kind(name), [day for day in unwanted if not day.isdecimal() or int(day) in period]
        )
    return Days(keys, sum(len(site.links) for order in orders.values() for site in order.sites))


def _site_days(
    campaign: Campaign,
    site: str,
    pieces: Pieces,
    gauge: CheckedGauge | None,
    marks: Mapping[str, tuple[Mark, ...]],
    period: Period,
) -> Iterator[SiteOrder]:
    """The work on each of a site's days.

    Its key stands for all that it is made from: the site's pieces and gauge over the window of neighbouring days, the
    marks that bear on the day, the settings and the processing version.
    """
    links = [name for name in campaign.beacons if campaign.links[name].site == site]
    link_days = {link: days_to_work_on(set(pieces[link])) for link in links}
    days = sorted({day for link in links for day in link_days[link] if day in period})
    if not days:
        return
    receivers = [receiver_of(campaign, link) for link in links]
    settings = [
        (
            r.beacon.model_dump(include=_DAY_SETTINGS),
            np.round([*(r.look or ()), *(r.place or ()), r.db_at_1_mm_h], 4).tolist(),
        )
        for r in receivers
    ]
    twins = [beacon_twin_of(campaign, link) for link in links]
    site_key = fingerprint(PROCESSING_VERSION, campaign.simulated, links, settings, twins)
    first = days[0] - NEIGHBOUR_DAYS
    held = [
        " ".join("+".join(pieces[link].get(day, ())) for link in links)
        for day in range(first, days[-1] + NEIGHBOUR_DAYS + 1)
    ]
    records = gauge_records(gauge, days)
    by_day = {link: _marks_by_day(marks.get(link, ()), days[0], days[-1]) for link in links}
    for day in days:
        window = slice(day - days[0], day - days[0] + WINDOW_DAYS)
        touching = {link: tuple(by_day[link].get(day, ())) for link in links}
        key = fingerprint(
            site_key,
            held[window],
            zlib.crc32(records[day].rate_mm_h.tobytes()),
            records[day].worked_before,
            str(touching),
        )
        yield SiteOrder(day, key, touching, records[day], [link for link in links if day in link_days[link]])


def _keys(campaign: Campaign, site_days: list[SiteOrder]) -> Keys:
    """A group's day is made from its links' days, and from how it switches."""
    keys: Keys = {
        link: {order.day: order.key for order in site_days if link in order.links} for link in campaign.beacons
    }
    for name, group in campaign.beacon_groups.items():
        switch = f"{group.links} {group.needed} {group.switch_delay_s} {group.switch_hysteresis_db}"
        common = sorted(set.intersection(*(set(keys[link]) for link in group.links)))
        keys[name] = {day: " ".join([switch, *(keys[link][day] for link in group.links)]) for day in common}
    return keys


def _stale(
    campaign: Campaign, site_days: list[SiteOrder], keys: Keys, known: Mapping[str, Mapping[str, str]], intact: set[str]
) -> dict[int, DayOrder]:
    """The days whose counts are not in the index under their key, or whose file is not as it was written."""
    orders: dict[int, DayOrder] = {}
    layout = Layout.of(campaign)
    for site in site_days:
        day, links = site.day, site.links
        if not all(known[link].get(str(day)) == site.key and layout.link_day(link, day) in intact for link in links):
            orders.setdefault(day, DayOrder(day)).sites.append(site)
    for name in campaign.beacon_groups:
        for day, key in keys[name].items():
            if known[name].get(str(day)) != key:
                orders.setdefault(day, DayOrder(day)).groups[name] = key
    return orders


def _marks_by_day(marks: tuple[Mark, ...], first: int, last: int) -> dict[int, list[Mark]]:
    """The marks that bear on each day. Invalid time must stay out of the clear-sky level of the days around it too."""
    by_day: dict[int, list[Mark]] = {}
    for mark in (mark for mark in marks if mark.kind != "accepted"):
        reach_days = NEIGHBOUR_DAYS if mark.kind == "invalid" else 0
        from_day = mark.start_s // DAY_S - reach_days
        to_day = (mark.end_s - 1) // DAY_S + reach_days
        for day in range(max(from_day, first), min(to_day, last) + 1):
            by_day.setdefault(day, []).append(mark)
    return by_day


def _jobs(
    campaign: Campaign,
    layout: Layout,
    orders: dict[int, DayOrder],
    pieces: Pieces,
    workers: int,
) -> list[DayJob]:
    """Runs of days, long enough that their neighbours are mostly their own, and in a number that shares out evenly."""
    days = sorted(orders)
    rounds = math.ceil(len(days) / (_MOST_DAYS_A_JOB * workers))
    count = min(rounds * workers, max(len(days) // _LEAST_DAYS_A_JOB, 1))
    jobs = []
    for run in np.array_split(days, count) if days else ():
        near = {int(day) + shift for day in run for shift in range(-NEIGHBOUR_DAYS, NEIGHBOUR_DAYS + 1)}
        needed = {link: {day: held[day] for day in near if day in held} for link, held in pieces.items()}
        jobs.append(DayJob(campaign, layout, [orders[day] for day in run], needed))
    return jobs
