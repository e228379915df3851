"""The measured record of each link and group: its days' counts, and how deep its receivers can be believed."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from raindiv.arrays import Ints
from raindiv.beacon.lock import range_above_noise_db
from raindiv.campaign import Campaign
from raindiv.pipeline.day_work import read_record
from raindiv.pipeline.days import Days
from raindiv.statistics.counts import DayCounts
from raindiv.statistics.distribution import Exceedance, total

# A plateau shallower than this, seen on one day, is too uncertain a floor to take 9 dB of range away for.
_SURE_FLOOR_DB = 15.0


@dataclass(frozen=True)
class MeasuredRecord:
    days: Ints
    counts: list[DayCounts]
    facts: list[dict[str, Any]]
    step_s: float
    range_db: float

    def exceedance(self, rows: Iterable[int] | None = None, of: str = "") -> Exceedance:
        """The distribution over some of the days, or all; `of` as in `DayCounts.histogram`."""
        counts = self.counts if rows is None else [self.counts[row] for row in rows]
        return Exceedance(total(day.histogram(of) for day in counts), self.step_s, self.range_db)

    @cached_property
    def overall(self) -> Exceedance:
        return self.exceedance()

    @cached_property
    def peaks(self) -> Ints:
        return np.array([day.peaks for day in self.counts], dtype=np.int16)

    @cached_property
    def valid_s(self) -> Ints:
        return np.array([day.histogram().seconds for day in self.counts])

    def periods(self, unit: str) -> dict[str, Ints]:
        """The rows of each calendar month ("M") or year ("Y")."""
        labels = self.days.astype("datetime64[D]").astype(f"datetime64[{unit}]")
        return {str(label): np.flatnonzero(labels == label) for label in np.unique(labels)}


def load_records(campaign: Campaign, days: Days) -> dict[str, MeasuredRecord]:
    """The links and groups that have any valid second."""
    records: dict[str, MeasuredRecord] = {}
    for name, by_day in days.records.items():
        if not by_day:
            continue
        counts, facts = map(list, zip(*map(read_record, by_day.values()), strict=True))
        if name in campaign.beacons:
            step_s = float(np.median([day["step_s"] for day in facts]))
            range_db = campaign.beacons[name].dynamic_range_db or _range_above_noise_db(facts)
        else:
            members = [records[link] for link in campaign.members[name] if link in records]
            step_s, range_db = (
                max((m.step_s for m in members), default=1),
                min((m.range_db for m in members), default=np.inf),
            )
        record = MeasuredRecord(np.array(list(by_day)), counts, facts, step_s, range_db)
        if record.overall.counts.seconds:
            records[name] = record
    return records


def _range_above_noise_db(facts: list[dict[str, Any]]) -> float:
    floors_db = [day["noise_floor_db"] for day in facts if "noise_floor_db" in day]
    if not floors_db:
        return np.inf
    floor_db = float(np.median(floors_db))
    return range_above_noise_db(floor_db) if floor_db >= _SURE_FLOOR_DB or len(floors_db) >= 3 else floor_db
