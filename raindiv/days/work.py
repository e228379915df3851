"""What a worker does with a run of days: level to attenuation, the stored files, and the day's counts."""

from dataclasses import dataclass, field
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from raindiv.beacon import clocks
from raindiv.beacon.corrections import quieter_in_fades
from raindiv.beacon.episodes.evidence import GaugeRecord
from raindiv.beacon.excess import Excess, Site
from raindiv.beacon.fingerprints import fingerprints
from raindiv.beacon.flags import Flag, Mark
from raindiv.beacon.grid import MISSING, merge
from raindiv.beacon.outline import Outline, outline
from raindiv.beacon.week import WINDOW_DAYS
from raindiv.campaign.neighbours import beacon_twin_of, solar_offset_s
from raindiv.campaign.schema import Campaign
from raindiv.days.evidence import receiver_of
from raindiv.statistics.counts import DayCounts, count_group, count_link
from raindiv.statistics.exceedance import Series
from raindiv.statistics.parts import NOTHING, Stretch
from raindiv.statistics.scintillation import count_sigmas
from raindiv.statistics.splits import Splits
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
    gauge: GaugeRecord
    links: list[str]  # those that have this day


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


def _record(name: str, day: int, key: str, counts: DayCounts, splits: Splits, facts: dict[str, Any]) -> Record:
    arrays = [*counts, *splits.as_arrays()]
    lengths, values = np.array(list(map(len, arrays)), dtype="<i4"), np.concatenate(arrays, dtype="<i4")
    return Record(counts_kind(name), str(day), key, pack(facts, [lengths, values]))


def read_record(record: Record) -> tuple[DayCounts, Splits, dict[str, Any]]:
    """A day's counts, and what was noticed on it."""
    facts, (lengths, values) = unpack(record.body)
    arrays = [values[start:stop] for start, stop in pairwise([0, *lengths.cumsum().tolist()])]
    fields = len(DayCounts._fields)
    return DayCounts(*arrays[:fields]), Splits.from_arrays(arrays[fields:]), facts


def work_on_days(job: DayJob) -> tuple[list[Record], dict[str, str]]:
    """The records for the index, and the SHA-256 of each file written."""
    campaign, root = job.campaign, job.layout.root
    beacons = campaign.beacons
    conflicts: dict[tuple[str, int], int] = {}
    twins = {link: beacon_twin_of(campaign, link) for link in beacons}
    solar_offsets_s = {name: solar_offset_s(campaign, name) for name in (*beacons, *campaign.beacon_groups)}

    @lru_cache(maxsize=WINDOW_DAYS * len(beacons))
    def outline_of(link: str, day: int) -> Outline | None:
        if day not in job.pieces[link]:
            return None
        merged = merge([read_piece(root / piece) for piece in job.pieces[link][day]])
        conflicts[link, day] = merged.conflicts
        return outline(merged, find_glitches=beacons[link].quantity == "level")

    @cache
    def site_of(links: tuple[str, ...]) -> Site:
        return Site([receiver_of(campaign, link) for link in links], lambda n, day: outline_of(links[n], day))

    records, digests = [], {}
    for order in job.orders:
        day = order.day
        series: dict[str, Series] = {}
        for site in order.sites:
            found = dict(
                zip(site.marks, site_of(tuple(site.marks)).day(day, site.gauge, [*site.marks.values()]), strict=True)
            )
            for link in site.links:
                excess, name = found[link], job.layout.link_day(link, day)
                write_link_day(root / name, link, day, excess, campaign.simulated)
                digests[name] = sha256(root / name)
                series[link], prints = _series(excess), fingerprints(excess.level, excess.step_s)
                counts, own = count_link(series[link], excess.flags, _series(excess.unmarked or excess), prints)
                facts = _noticed(excess, next(iter(found.values())), conflicts.get((link, day), 0))
                twin = _stretch(found[twin_name]) if (twin_name := twins[link]) else None
                sigmas = count_sigmas(excess.level, excess.flags) if excess.step_s <= 1 else NOTHING
                splits = Splits.of_day(day, own, solar_offsets_s[link], twin, sigmas)
                records.append(_record(link, day, site.key, counts, splits, facts))
        for name, key in order.groups.items():
            group = campaign.diversity[name]
            for link in group.links:
                if link not in series:
                    series[link] = read_link_day(root / job.layout.link_day(link, day)).series
            counts, joint = count_group(
                [series[link] for link in group.links], group.switch_delay_s, group.switch_hysteresis_db, group.needed
            )
            splits = Splits.of_day(day, joint, solar_offsets_s[name], None, NOTHING)
            records.append(_record(name, day, key, counts, splits, {}))
    return records, digests


def _series(excess: Excess) -> Series:
    return Series(excess.attenuation, (excess.flags & Flag.beyond_range.value) > 0, excess.doubt, excess.unedited)


def _stretch(excess: Excess) -> Stretch:
    series = _series(excess)
    return Stretch.of(series, series.readings)


def _noticed(excess: Excess, first: Excess, conflicts: int) -> dict[str, Any]:
    """What is kept of a day besides its counts. `first` is the day of the site's first link."""
    facts = {
        "step_s": excess.step_s,
        "episodes": excess.episodes,
        "noise_floor_db": excess.noise_floor_db,
        "little_clear_sky": excess.little_clear_sky,
        "raised_s": int(np.count_nonzero((excess.attenuation < -300) & (excess.attenuation != MISSING))),
        "conflicts": conflicts,
        "lag_s": None if excess is first else clocks.lag_s((first.unmarked or first).attenuation, excess.attenuation),
        "seems_linear": quieter_in_fades(excess.level) if excess.step_s <= 1 else None,
    }
    return {key: value for key, value in facts.items() if value is not None}
