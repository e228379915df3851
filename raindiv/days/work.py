"""What a worker does with a run of days: level to attenuation, the stored files, and the day's counts."""

from dataclasses import dataclass, field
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
from raindiv.beacon.survey import NEIGHBOUR_DAYS
from raindiv.campaign.neighbours import beacon_twin_of, solar_offset_s
from raindiv.campaign.schema import Campaign
from raindiv.days.evidence import receiver_of
from raindiv.statistics.counts import DayCounts, count_group, count_link
from raindiv.statistics.exceedance import Series
from raindiv.statistics.parts import NOTHING, Stretch
from raindiv.statistics.scintillation import count_sigmas
from raindiv.statistics.splits import Splits
from raindiv.store.day_pieces import read_piece
from raindiv.store.index import Record, pack, unpack
from raindiv.store.instrument_files import read_link_day, write_link_day
from raindiv.store.workspace import Layout

_RAISED_CENTI_DB = -300  # a level so far above clear sky is no scintillation


@dataclass(frozen=True)
class SiteOrder:
    """The work on one day of one site."""

    day: int
    key: str
    marks: dict[str, tuple[Mark, ...]]  # for each of the site's links
    gauge: GaugeRecord
    links: list[str]  # those that have this day


@dataclass(frozen=True)
class DayOrder:
    """All that is stale on one day."""

    day: int
    sites: list[SiteOrder] = field(default_factory=list)
    groups: dict[str, str] = field(default_factory=dict)  # each stale group's key


@dataclass(frozen=True)
class DayJob:
    """A run of days for one worker, with each link's stored pieces by day."""

    campaign: Campaign
    layout: Layout
    orders: list[DayOrder]
    pieces: dict[str, dict[int, list[str]]]


def counts_kind(name: str) -> str:
    """The kind of the index's records that hold a link's or a group's days."""
    return f"counts {name}"


def _record(name: str, day: int, key: str, counts: DayCounts, splits: Splits, facts: dict[str, Any]) -> Record:
    """The many short arrays go end to end, with their lengths beside them."""
    arrays = [*counts, *splits.as_arrays()]
    lengths = np.array([len(array) for array in arrays], dtype="<i4")
    values = np.concatenate(arrays, dtype="<i4")
    return Record(counts_kind(name), str(day), key, pack(facts, [lengths, values]))


def read_record(record: Record) -> tuple[DayCounts, Splits, dict[str, Any]]:
    """A day's counts, and what was noticed on it."""
    facts, (lengths, values) = unpack(record.body)
    arrays = (values[start:stop] for start, stop in pairwise([0, *lengths.cumsum().tolist()]))
    counts = DayCounts._make(next(arrays) for _ in DayCounts._fields)
    return counts, Splits.from_arrays(arrays), facts


def work_on_days(job: DayJob) -> tuple[list[Record], dict[str, str]]:
    """The records for the index, and the SHA-256 of each file written."""
    worker = _Worker(job)
    for order in job.orders:
        series: dict[str, Series] = {}
        for site in order.sites:
            series |= worker.do_site(site)
        for name, key in order.groups.items():
            worker.do_group(name, order.day, key, series)
    worker.close()
    return worker.records, worker.digests


class _Worker:
    """Goes through a job's days in order, and keeps the outlines that the next days need too."""

    def __init__(self, job: DayJob) -> None:
        self._job, self._campaign = job, job.campaign
        self._beacons = job.campaign.beacons
        self._twins = {link: beacon_twin_of(job.campaign, link) for link in self._beacons}
        names = (*self._beacons, *job.campaign.beacon_groups)
        self._solar_offsets_s = {name: solar_offset_s(job.campaign, name) for name in names}
        self._outlines: dict[tuple[str, int], Outline] = {}  # by link and day, as is the next
        self._conflicts: dict[tuple[str, int], int] = {}  # seconds on which two files disagreed
        self._sites: dict[tuple[str, ...], Site] = {}  # by their links
        self.records: list[Record] = []
        self.digests: dict[str, str] = {}

    def do_site(self, order: SiteOrder) -> dict[str, Series]:
        """Work out, store and count one day of a site's links. Returns their series."""
        day, all_links = order.day, tuple(order.marks)
        self._outlines = {at: kept for at, kept in self._outlines.items() if at[1] >= day - NEIGHBOUR_DAYS}
        days = self._site(all_links).day(day, order.gauge, list(order.marks.values()))
        found = dict(zip(all_links, days, strict=True))
        series = {}
        for link in order.links:
            excess = found[link]
            self._store(link, day, excess)
            series[link] = _series(excess)
            prints = fingerprints(excess.level, excess.step_s)
            counts, own = count_link(series[link], excess.flags, _series(excess.unmarked or excess), prints)
            twin_name = self._twins[link]
            twin = _stretch(found[twin_name]) if twin_name else None
            sigmas = count_sigmas(excess.level, excess.flags) if excess.step_s <= 1 else NOTHING
            splits = Splits.of_day(day, own, self._solar_offsets_s[link], twin, sigmas)
            facts = _noticed(excess, found[all_links[0]], self._conflicts.get((link, day), 0))
            self.records.append(_record(link, day, order.key, counts, splits, facts))
        return series

    def do_group(self, name: str, day: int, key: str, series: dict[str, Series]) -> None:
        """Count one day of a group. The links that `series` lacks are read from their files, and added to it."""
        group, layout = self._campaign.diversity[name], self._job.layout
        for link in group.links:
            if link not in series:
                series[link] = read_link_day(layout.root / layout.link_day(link, day)).series
        members = [series[link] for link in group.links]
        counts, joint = count_group(members, group.switch_delay_s, group.switch_hysteresis_db, group.needed)
        splits = Splits.of_day(day, joint, self._solar_offsets_s[name], None, NOTHING)
        self.records.append(_record(name, day, key, counts, splits, {}))

    def _site(self, links: tuple[str, ...]) -> Site:
        if links not in self._sites:
            receivers = [receiver_of(self._campaign, link) for link in links]
            self._sites[links] = Site(receivers, lambda n, day: self._outline(links[n], day))
        return self._sites[links]

    def _outline(self, link: str, day: int) -> Outline | None:
        pieces = self._job.pieces[link].get(day)
        if pieces and (link, day) not in self._outlines:
            merged = merge([read_piece(self._job.layout.root / piece) for piece in pieces])
            self._conflicts[link, day] = merged.conflicts
            self._outlines[link, day] = outline(merged, find_glitches=self._beacons[link].quantity == "level")
        return self._outlines.get((link, day))

    def _store(self, link: str, day: int, excess: Excess) -> None:
        name = self._job.layout.link_day(link, day)
        path = self._job.layout.root / name
        self.digests[name] = write_link_day(path, link, day, excess, self._campaign.simulated)

    def close(self) -> None:
        """Its sites refer back to it, so the garbage collector alone would free their arrays late."""
        self._sites.clear()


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
        "raised_s": int(np.count_nonzero((excess.attenuation < _RAISED_CENTI_DB) & (excess.attenuation != MISSING))),
        "conflicts": conflicts,
        "lag_s": None if excess is first else clocks.lag_s((first.unmarked or first).attenuation, excess.attenuation),
        "seems_linear": quieter_in_fades(excess.level) if excess.step_s <= 1 else None,
    }
    return {key: value for key, value in facts.items() if value is not None}
