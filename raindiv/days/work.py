"""What a worker does with a run of days: level to attenuation, the stored files, and the day's counts."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from raindiv.arrays import Bools
from raindiv.beacon import clocks
from raindiv.beacon.excess import NEIGHBOUR_DAYS, WINDOW_DAYS, Window, site_excess
from raindiv.beacon.flags import Flag, Mark
from raindiv.beacon.grid import MISSING, merge
from raindiv.beacon.outline import Outline, outline
from raindiv.campaign.schema import Campaign
from raindiv.statistics.counts import DayCounts, count_group, count_link
from raindiv.statistics.exceedance import Series
from raindiv.store.day_pieces import read_piece
from raindiv.store.files import sha256
from raindiv.store.index import Record, pack, unpack
from raindiv.store.instrument_files import read_link_day, write_link_day
from raindiv.store.workspace import Layout


@dataclass(frozen=True)
class SiteOrder:
    day: int
    key: str
    marks: dict[str, tuple[Mark, ...]]  # for each of the site's links
    gauge_wet: Bools


@dataclass(frozen=True)
class DayOrder:
    day: int
    sites: list[SiteOrder] = field(default_factory=list)
    groups: dict[str, str] = field(default_factory=dict)  # each stale group's key


@dataclass(frozen=True)
class DayJob:
    campaign: Campaign
    layout: Layout
    orders: list[DayOrder]
    pieces: dict[str, dict[int, list[str]]]


def counts_kind(name: str) -> str:
    return f"counts {name}"


def _record(name: str, day: int, key: str, counts: DayCounts, facts: dict[str, Any]) -> Record:
    joined = np.concatenate([[len(part) for part in counts], *counts]).astype("<i4")
    return Record(counts_kind(name), str(day), key, pack(facts, [joined]))


def read_record(record: Record) -> tuple[DayCounts, dict[str, Any]]:
    """A day's counts, and what was noticed on it."""
    facts, (joined,) = unpack(record.body)
    parts, at = [], len(DayCounts._fields)
    for length in joined[:at].tolist():
        parts.append(joined[at : at + length])
        at += length
    return DayCounts(*parts), facts


def work_on_days(job: DayJob) -> tuple[list[Record], dict[str, str]]:
    """The records for the index, and the SHA-256 of each file written."""
    campaign, root = job.campaign, job.layout.root
    beacons = campaign.beacons
    conflicts: dict[tuple[str, int], int] = {}

    @lru_cache(maxsize=WINDOW_DAYS * len(beacons))
    def outline_of(link: str, day: int) -> Outline | None:
        if day not in job.pieces[link]:
            return None
        merged = merge([read_piece(root / piece) for piece in job.pieces[link][day]])
        conflicts[link, day] = merged.conflicts
        return outline(merged, find_glitches=beacons[link].quantity == "level")

    records, digests = [], {}
    for order in job.orders:
        day = order.day
        series: dict[str, Series] = {}
        for site in order.sites:
            around = range(day - NEIGHBOUR_DAYS, day + NEIGHBOUR_DAYS + 1)
            windows = [
                Window(day, [outline_of(link, other) for other in around], beacons[link], campaign.look(link), marks)
                for link, marks in site.marks.items()
            ]
            first = next(iter(site.marks))
            for link, excess in zip(site.marks, site_excess(windows, site.gauge_wet), strict=True):
                if excess is None:
                    continue
                name = job.layout.link_day(link, day)
                write_link_day(root / name, link, day, excess, campaign.simulated)
                digests[name] = sha256(root / name)
                series[link] = Series(excess.attenuation, (excess.flags & Flag.beyond_range.value) > 0)
                compared = link != first and first in series
                facts = {
                    "step_s": excess.step_s,
                    "noise_floor_db": excess.noise_floor_db,
                    "clear_hours": excess.clear_hours,
                    "steady_hours": excess.steady_hours,
                    "steps": excess.steps,
                    "raised_s": int(np.count_nonzero((excess.attenuation < -300) & (excess.attenuation != MISSING))),
                    "conflicts": conflicts[link, day],
                    "lag_s": clocks.lag_s(series[first].centi_db, excess.attenuation) if compared else None,
                }
                noticed = {key: value for key, value in facts.items() if value is not None}
                records.append(_record(link, day, site.key, count_link(series[link], excess.flags), noticed))
        for name, key in order.groups.items():
            group = campaign.diversity[name]
            for link in group.links:
                if link not in series:
                    series[link] = read_link_day(root / job.layout.link_day(link, day)).series
            counts = count_group(
                [series[link] for link in group.links], group.switch_delay_s, group.switch_hysteresis_db
            )
            records.append(_record(name, day, key, counts, {}))
    return records, digests
