"""Carry what the storm check found into the records of the links and their groups, as time in doubt."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from raindiv.beacon.episodes.dips import FADED_DB
from raindiv.days.records import MeasuredRecord
from raindiv.models.itu import p618
from raindiv.models.paths import SlantPath
from raindiv.results.storms.check import LinkCheck
from raindiv.results.storms.witnesses import Instruments
from raindiv.statistics.doubt import AddedTime
from raindiv.storms import added_time
from raindiv.storms.added_time import Bounds

_SHOWER_MM_H = 30.0  # an ordinary thunderstorm, nearly anywhere


def with_storms(instruments: Instruments, checks: Mapping[str, LinkCheck]) -> dict[str, MeasuredRecord]:
    """The records of all links and groups, with the check's episodes and the time that it puts in doubt.

    Shallow and lost time goes to the most reading, and so can withhold a value. What may be in time of which nothing is
    known goes to `if_stormy`, which only widens the bands and raises the stakes.
    """
    first_bin = instruments.first_bin
    records = {}
    for name, record in instruments.records.items():
        members = [checks[link] for link in instruments.campaign.members[name]]  # a link is its own only member
        if_stormy = _if_stormy(instruments, name, members)
        if name in checks:
            check = checks[name]
            bounds = check.bounds
            episodes = sorted([*record.episodes, *check.episodes], key=lambda episode: episode.start_s)
            # The campaign may just have ended, so the storms after a link's end withhold nothing.
            if_stormy = if_stormy.followed_by(added_time.in_storms(check.after_its_end, first_bin))
        else:
            bounds = _group_bounds(instruments, name, members)
            episodes = []
        reference = members[0]  # a group's gain is measured against its first link
        records[name] = replace(
            record,
            episodes=episodes,
            in_storms=added_time.in_storms(bounds, first_bin),
            reference_in_storms=added_time.in_storms(reference.bounds, first_bin),
            if_stormy=if_stormy,
        )
    return records


def _group_bounds(instruments: Instruments, group: str, members: Sequence[LinkCheck]) -> Bounds:
    """A group can lose time only while all its links ought to have data."""
    bins = instruments.bins[group]
    needed = instruments.campaign.needed(group)
    shallow_db, lost_db = added_time.of_group([link.bounds for link in members], needed)
    in_record = np.all([link.in_record for link in members], axis=0)
    return Bounds(bins.counted_s, bins.counted_db, bins.peak_db, shallow_db, np.where(in_record, lost_db, 0))


def _if_stormy(instruments: Instruments, name: str, members: Sequence[LinkCheck]) -> AddedTime:
    """What the time may have held in which any of its links was unwatched, as far as the others allow."""
    campaign = instruments.campaign
    links = campaign.members[name]
    needed = campaign.needed(name)
    in_record = np.all([link.in_record for link in members], axis=0)
    unwatched = np.any([link.unwatched for link in members], axis=0) & in_record

    at = np.flatnonzero(unwatched)
    by_link_db = [np.where(link.unwatched[at], np.inf, link.bounds.most_db(at)) for link in members]
    allowed_db = np.zeros(instruments.count)
    allowed_db[at] = added_time.group_fade_db(by_link_db, needed)

    showers_db = sorted(_shower_db(instruments.paths[link]) for link in links)
    return added_time.if_stormy(
        unwatched=unwatched,
        allowed_db=allowed_db,
        in_rain=np.any([instruments.beside_rain(campaign.links[link].site) for link in links], axis=0),
        daily_above_s=instruments.records[name].daily.above_s,
        shower_db=showers_db[needed - 1],
        first_bin=instruments.first_bin,
    )


def _shower_db(path: SlantPath) -> float:
    return max(float(p618.fade_in_rain_db(path, np.array(_SHOWER_MM_H))), FADED_DB)
