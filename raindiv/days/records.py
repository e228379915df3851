"""The measured record of each link and group, and how deep its receivers can be believed.

Days are rolled up into months, which are kept in the index: a night then tallies one month, however long the campaign.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from raindiv.beacon.episodes.floors import range_above_noise_db
from raindiv.campaign.schema import Campaign
from raindiv.days.stale import Days
from raindiv.days.work import counts_kind, read_record
from raindiv.statistics.exceedance import Exceedance, Histogram, total
from raindiv.statistics.months import Daily, Sums, tally
from raindiv.store.files import fingerprint
from raindiv.store.index import Index, Record, pack, unpack

# A plateau shallower than this, seen on one day, is too uncertain a floor to take 9 dB of range away for.
_SURE_FLOOR_DB = 15.0

Facts = list[dict[str, Any]]


@dataclass(frozen=True)
class MeasuredRecord:
    daily: Daily
    months: dict[str, Sums]
    facts: Facts  # what was noticed on each day
    step_s: float
    range_db: float

    def exceedance(self, part: str = "whole", period: str = "") -> Exceedance:
        """The distribution of one of the `Sums`, over a month ("2023-07"), a year ("2023") or all."""
        months = [sums for month, sums in self.months.items() if month.startswith(period)]
        parts = ("first_half", "second_half") if part == "whole" else (part,)
        return Exceedance(total(getattr(sums, name) for sums in months for name in parts), self.step_s, self.range_db)

    @cached_property
    def overall(self) -> Exceedance:
        return self.exceedance()


def months_kind(name: str) -> str:
    return f"months {name}"


def load_records(campaign: Campaign, days: Days, index: Index) -> dict[str, MeasuredRecord]:
    """The links and groups that have any valid second. The kept months are brought up to date on the way."""
    records: dict[str, MeasuredRecord] = {}
    for name, by_day in days.keys.items():
        months = {month: _unpacked(body) for month, body in _months(name, by_day, index)}
        if not months:
            continue
        rows, sums, facts_by_month = zip(*months.values(), strict=True)
        facts = [day for month in facts_by_month for day in month]
        if name in campaign.beacons:
            step_s = float(np.median([day["step_s"] for day in facts]))
            range_db = campaign.beacons[name].dynamic_range_db or _range_above_noise_db(facts)
        else:
            members = [records[link] for link in campaign.members[name] if link in records]
            step_s = max((member.step_s for member in members), default=1)
            range_db = min((member.range_db for member in members), default=np.inf)
        daily = Daily(*map(np.concatenate, zip(*rows, strict=True)))
        if daily.valid_s.any():
            records[name] = MeasuredRecord(daily, dict(zip(months, sums, strict=True)), facts, step_s, range_db)
    return records


def _months(name: str, by_day: Mapping[int, str], index: Index) -> Iterable[tuple[str, bytes]]:
    kept, fresh = index.read(months_kind(name)), []
    labels = np.array(list(by_day), dtype="datetime64[D]").astype("datetime64[M]").tolist()
    for first, entries in groupby(zip(labels, by_day, strict=True), lambda entry: entry[0]):
        month, days = f"{first:%Y-%m}", [day for _, day in entries]
        key = fingerprint([f"{day}{by_day[day]}" for day in days])
        if month not in kept or kept[month].key != key:
            counted = index.fetch(counts_kind(name), list(map(str, days)))
            kept[month] = Record(months_kind(name), month, key, _packed(counted))
            fresh.append(kept[month])
        yield month, kept[month].body
    index.write(fresh)


def _packed(days: list[Record]) -> bytes:
    counts, facts = zip(*map(read_record, days), strict=True)
    daily, sums = tally(np.array([int(day.name) for day in days]), counts)
    arrays = [*daily, *(np.trim_zeros(side, "b") for histogram in sums for side in histogram)]
    return pack([facts, [array.shape for array in arrays]], [array.astype("<i4").ravel() for array in arrays])


def _unpacked(body: bytes) -> tuple[Daily, Sums, Facts]:
    (facts, shapes), flat = unpack(body)
    arrays = [array.reshape(shape) for array, shape in zip(flat, shapes, strict=True)]
    rows, sides = arrays[: len(Daily._fields)], arrays[len(Daily._fields) :]
    return Daily(*rows), Sums(*map(Histogram, sides[::2], sides[1::2])), facts


def _range_above_noise_db(facts: Facts) -> float:
    floors_db = [day["noise_floor_db"] for day in facts if "noise_floor_db" in day]
    if not floors_db:
        return np.inf
    floor_db = float(np.median(floors_db))
    return range_above_noise_db(floor_db) if floor_db >= _SURE_FLOOR_DB or len(floors_db) >= 3 else floor_db
