"""Carry what the storm check found into the records of the links and their groups, as time in doubt."""

from collections.abc import Mapping
from dataclasses import replace
from operator import itemgetter

import numpy as np

from raindiv.beacon.bins import BIN_S
from raindiv.beacon.episodes.dips import FADED_DB
from raindiv.days.records import MeasuredRecord
from raindiv.models.itu import p618
from raindiv.models.paths import SlantPath
from raindiv.results.storms.check import LinkCheck
from raindiv.results.storms.witnesses import Instruments
from raindiv.storms import added_time

_SHOWER_MM_H = 30.0  # an ordinary thunderstorm, nearly anywhere


def with_storms(instruments: Instruments, checks: Mapping[str, LinkCheck]) -> dict[str, MeasuredRecord]:
    """The records, with the check's episodes and the time that it puts in doubt."""
    campaign, first_bin, records = instruments.campaign, instruments.start_s // BIN_S, {}
    for name, record in instruments.records.items():
        members, bins = [checks[link] for link in campaign.members[name]], instruments.bins[name]
        bounds = members[0].bounds
        if name not in checks:
            bounds = added_time.of_group(
                [link.bounds for link in members], campaign.needed(name), bins.counted_s, bins.most_db
            )
            bounds.lost_db[~np.all([link.in_record for link in members], axis=0)] = 0
        unwatched = np.all([link.unwatched for link in members], axis=0)
        in_rain = instruments.beside_rain(campaign.links[campaign.members[name][0]].site)
        shower_db = min(_shower_db(instruments.paths[link]) for link in campaign.members[name])
        if_stormy = added_time.if_stormy(unwatched, in_rain, record.daily.above_s, shower_db, first_bin)
        if name in checks:  # the campaign may just have ended, so these storms withhold nothing
            if_stormy = if_stormy.followed_by(added_time.in_storms(checks[name].after_its_end, first_bin))
        records[name] = replace(
            record,
            episodes=sorted([*record.episodes, *checks[name].episodes], key=itemgetter(0)) if name in checks else [],
            in_storms=added_time.in_storms(bounds, first_bin),
            reference_in_storms=added_time.in_storms(members[0].bounds, first_bin),
            if_stormy=if_stormy,
        )
    return records


def _shower_db(path: SlantPath) -> float:
    return max(float(p618.fade_in_rain_db(path, np.array(_SHOWER_MM_H))), FADED_DB)
