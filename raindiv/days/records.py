"""The measured record of each link and group, and how deep its receivers can be believed.

Days are rolled up into months, which are kept in the index: a night then tallies one month, however long the campaign.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from raindiv.beacon.episodes.floors import range_above_noise_db
from raindiv.beacon.episodes.verdicts import Episode
from raindiv.beacon.ledger import joined
from raindiv.campaign.schema import Campaign
from raindiv.days.stale import Days
from raindiv.days.work import counts_kind, read_record
from raindiv.quantities.arrays import Bools, Ints, runs
from raindiv.quantities.percentages import MIN_SAMPLES
from raindiv.statistics.doubt import NO_TIME, AddedTime, Readings
from raindiv.statistics.exceedance import Exceedance, Histogram, total
from raindiv.statistics.months import Daily, Sums, View, half_of, tally
from raindiv.statistics.parts import Part
from raindiv.statistics.splits import Splits
from raindiv.store.files import fingerprint
from raindiv.store.index import Index, Record, pack, unpack

# A plateau shallower than this, seen on one day, is too uncertain a floor to take 9 dB of range away for.
_SURE_FLOOR_DB = 15.0
_SURE_FLOOR_DAYS = 3  # unless it is seen on so many
# A receiver that has read a third deeper than some loss of lock, and 2 dB more, was not at its limit then.
_NEAR_LIMIT, _NEAR_LIMIT_DB = 0.75, 2.0
_MONTHS_AT_ONCE = 2  # half of the time goes into inflating them, which threads can do side by side

Facts = list[dict[str, Any]]


@dataclass(frozen=True)
class MeasuredRecord:
    """All that the statistics know of one link or group, over the days of a run."""

    daily: Daily
    months: dict[str, Sums]
    splits_by_month: dict[str, Splits]
    facts: Facts  # what was noticed on each day
    step_s: float
    range_db: float
    believed_from_db: float  # a loss of lock that is shallower than this tells nothing of the receiver's range
    episodes: list[Episode]  # in time order, with those that midnight had cut whole again
    # What the storm check adds, once it has seen all the records; it adds episodes too.
    in_storms: AddedTime = NO_TIME  # to the most reading
    reference_in_storms: AddedTime = NO_TIME  # the same for a group's first link
    if_stormy: AddedTime = NO_TIME  # what unwatched time may have held, and the days after a link fell silent

    def exceedance(self, view: View = "whole", months: Collection[str] | None = None) -> Exceedance:
        """The distribution of one view of the `Sums`, over some months (as "2023-07") or all."""
        chosen = [sums for month, sums in self.months.items() if months is None or month in months]
        counts = total(histogram for sums in chosen for histogram in sums.of(view))
        return self._believed(counts, self._readings(view, months))

    def exceedance_of(self, part: Part, added: AddedTime) -> Exceedance:
        """The distribution of one of the `Splits`' parts. `added` is what the storm check adds to its most reading."""
        if not len(part.readings) and not len(added.bins):
            return self._believed(part.histogram, None)
        counts = part.both_readings()
        seconds, most_above_s = counts[:, 0], counts[1, 1:]  # views
        seconds += added.seconds.sum()
        most_above_s += added.above_s.sum(axis=0)
        return self._believed(part.histogram, Readings.of(counts))

    def _believed(self, counts: Histogram, readings: Readings | None) -> Exceedance:
        exact, beyond = counts
        shallow = beyond * (np.arange(len(beyond)) < 100 * self.believed_from_db)  # the readings carry these
        return Exceedance(Histogram(exact + shallow, beyond - shallow), self.step_s, self.range_db, readings)

    def _readings(self, view: View, months: Collection[str] | None) -> Readings | None:
        is_reference = view == "reference"
        added = self.reference_in_storms if is_reference else self.in_storms
        if not _chosen(np.append(self.daily.doubtful_days, added.days), view, months).any():
            return None
        days, counts = self.daily.both_readings(added, reference=True) if is_reference else self.daily_readings
        starts, stops = runs(_chosen(days, view, months))  # slices, since picking the days out would copy years of them
        by_run = [counts[start:stop].sum(axis=0) for start, stop in zip(starts, stops, strict=True)]
        return Readings.of(np.sum(by_run, axis=0))

    @cached_property
    def splits(self) -> Splits:
        """Of the whole record."""
        return Splits.summed(list(self.splits_by_month.values()))

    @cached_property
    def daily_readings(self) -> tuple[Ints, Ints]:
        """See `Daily.both_readings`."""
        return self.daily.both_readings(self.in_storms)

    @cached_property
    def overall(self) -> Exceedance:
        """The distribution of the whole record."""
        return self.exceedance()


def in_months(days: Ints, months: Collection[str] | None) -> Bools:
    """Which days lie in some months; all do if those are None."""
    if months is None:
        return np.ones(len(days), dtype=bool)
    wanted = np.array(list(months), dtype="datetime64[M]")
    first_days, stop_days = np.array([wanted, wanted + 1]).astype("datetime64[D]").astype(int)
    return np.asarray(((days >= first_days[:, None]) & (days < stop_days[:, None])).any(axis=0))


def _chosen(days: Ints, view: View, months: Collection[str] | None) -> Bools:
    chosen = in_months(days, months)
    if view == "first_half":
        chosen &= half_of(days) == 0
    elif view == "second_half":
        chosen &= half_of(days) == 1
    return chosen


def months_kind(name: str) -> str:
    """The kind of the index's records that hold a link's or a group's months."""
    return f"months {name}"


def load_records(campaign: Campaign, days: Days, index: Index) -> dict[str, MeasuredRecord]:
    """The links and groups that have any valid second. The kept months are brought up to date on the way."""
    records: dict[str, MeasuredRecord] = {}
    for name, by_day in days.keys.items():
        packed = dict(_months(name, by_day, index))
        with ThreadPoolExecutor(_MONTHS_AT_ONCE) as threads:
            months = dict(zip(packed, threads.map(_unpacked, packed.values()), strict=True))
        if not months:
            continue
        rows, sums, splits, facts_by_month = zip(*months.values(), strict=True)
        facts = [day for month in facts_by_month for day in month]
        if name in campaign.beacons:
            step_s = float(np.median([day["step_s"] for day in facts]))
            range_db, believed_from_db = _range_db(campaign.beacons[name].dynamic_range_db, sums, facts, step_s)
        else:
            members = [records[link] for link in campaign.members[name] if link in records]
            step_s = max((member.step_s for member in members), default=1)
            range_db = min((member.range_db for member in members), default=np.inf)
            believed_from_db = min((member.believed_from_db for member in members), default=0)
        daily = Daily(*map(np.concatenate, zip(*rows, strict=True)))
        if daily.valid_s.any():
            episodes = joined([Episode(*row) for day in facts for row in day.get("episodes", ())], apart_s=0)
            by_month, splits_by_month = (dict(zip(months, each, strict=True)) for each in (sums, splits))
            records[name] = MeasuredRecord(
                daily, by_month, splits_by_month, facts, step_s, range_db, believed_from_db, episodes
            )
    return records


def _months(name: str, by_day: Mapping[int, str], index: Index) -> Iterable[tuple[str, bytes]]:
    """Each month's label and record. One whose days have changed is made again."""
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
    """A month as one record: each field of `Daily`, both sides of each of the `Sums`, and then the `Splits`."""
    counts, splits, facts = zip(*map(read_record, days), strict=True)
    daily, sums = tally(np.array([int(day.name) for day in days]), counts)
    arrays = [*daily, *(np.trim_zeros(side, "b") for histogram in sums for side in histogram)]
    arrays += Splits.summed(splits).as_arrays()
    flat = [array.astype("<i2" if array is daily.bins else "<i4").ravel() for array in arrays]
    return pack([facts, [array.shape for array in arrays]], flat)


def _unpacked(body: bytes) -> tuple[Daily, Sums, Splits, Facts]:
    """What `_packed` wrote, in its order."""
    (facts, shapes), flat = unpack(body)
    arrays = (array.reshape(shape) for array, shape in zip(flat, shapes, strict=True))
    daily = Daily._make(next(arrays) for _ in Daily._fields)
    sums = Sums._make(Histogram(exact=next(arrays), beyond=next(arrays)) for _ in Sums._fields)
    return daily, sums, Splits.from_arrays(arrays), facts


def _range_db(configured_db: float | None, sums: Sequence[Sums], facts: Facts, step_s: float) -> tuple[float, float]:
    """The range that is configured or that a noise floor sets, and `believed_from_db`."""
    if configured_db:
        return configured_db, 0.0
    exact = total(half for month in sums for half in month.of("whole")).exact
    shown_db = np.count_nonzero(np.cumsum(exact[::-1]) >= MIN_SAMPLES * max(step_s, 1)) / 100
    believed_from_db = min(_NEAR_LIMIT * shown_db, shown_db - _NEAR_LIMIT_DB)
    floors_db = [day["noise_floor_db"] for day in facts if day.get("noise_floor_db", -np.inf) >= believed_from_db]
    if not floors_db:
        return np.inf, believed_from_db
    floor_db = float(np.median(floors_db))
    sure = floor_db >= _SURE_FLOOR_DB or len(floors_db) >= _SURE_FLOOR_DAYS
    return range_above_noise_db(floor_db) if sure else floor_db, believed_from_db
