"""Excess attenuation for the links of a site, a day at a time, from that day's level and its neighbours'."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from raindiv.beacon import edits, lost_time
from raindiv.beacon.bins import BIN_S, BINS_A_DAY
from raindiv.beacon.corrections import lowpass, path_attenuation_db
from raindiv.beacon.episodes import verdicts
from raindiv.beacon.episodes.evidence import Company, GaugeRecord, Receiver
from raindiv.beacon.episodes.verdicts import Episode
from raindiv.beacon.flags import Flag, Mark, marked
from raindiv.beacon.grid import MISSING, to_centi_db
from raindiv.beacon.ledger import Ledger, joined
from raindiv.beacon.outline import BLOCK_S, Outline
from raindiv.beacon.survey import NEIGHBOUR_DAYS, SURVEY_DAYS, Survey, survey_site
from raindiv.beacon.week import Week
from raindiv.quantities.arrays import DAY_S, Floats, Ints

_MARGIN_S = 1200  # of level beyond the day, and beyond a gap over midnight

_LONGEST_HOLE_DAYS = 2  # a longer one's ends are out of its middle day's sight


class Doubt(NamedTuple):
    """The least and the most that each second may have been, in 0.01 dB; `grid.MISSING` where there is no doubt."""

    least: Ints
    most: Ints


@dataclass(frozen=True)
class Excess:
    """A link-day as it is stored. Series are in 0.01 dB, with `grid.MISSING` where there is no value."""

    level: Ints
    attenuation: Ints
    flags: Ints
    clear_sky_db: Floats  # in the middle of each minute
    step_s: float
    doubt: Doubt | None = None
    episodes: list[Episode] = field(default_factory=list)
    noise_floor_db: float | None = None  # the attenuation at which the level sat on the receiver's noise
    little_clear_sky: bool = False  # behind the clear-sky level
    unedited: Ints | None = None  # the attenuation if an inferred edit were wrong; MISSING where there is none
    unmarked: "Excess | None" = None  # the day without its marks, where it has any: what other links are held against


def days_to_work_on(days_with_data: set[int]) -> set[int]:
    """Those with data, and short holes between them: lock may be lost for a whole day."""
    ordered = np.array(sorted(days_with_data), dtype=int)
    holes = np.flatnonzero((np.diff(ordered) > 1) & (np.diff(ordered) <= _LONGEST_HOLE_DAYS + 1))
    return days_with_data | {day for n in holes for day in range(ordered[n] + 1, ordered[n + 1])}


class Site:
    """The links of one site. `outline_of` takes a link's place among `receivers`, and a day.

    Days are quickest in order, since each shares a survey with the one before.
    """

    def __init__(self, receivers: Sequence[Receiver], outline_of: Callable[[int, int], Outline | None]) -> None:
        self._receivers, self._outline_of = receivers, outline_of
        self._last: tuple[object, list[Survey]] = (None, [])

    def day(self, day: int, gauge: GaugeRecord, marks: Sequence[tuple[Mark, ...]]) -> list[Excess]:
        """Each link's day. `gauge` covers its neighbours too, and `marks` are each link's that bear on the day.

        Links are evidence for one another, so each is worked out with only its own marks: a mark on one link must
        never change another.
        """
        no_marks: list[tuple[Mark, ...]] = [()] * len(marks)
        found = self._together(day, gauge, no_marks)
        for n, own in enumerate(marks):
            if own:
                with_own = self._together(day, gauge, [*no_marks[:n], own, *no_marks[n + 1 :]])[n]
                found[n] = replace(with_own, unmarked=found[n])
        return found

    def _together(self, day: int, gauge: GaugeRecord, marks: Sequence[tuple[Mark, ...]]) -> list[Excess]:
        weeks = self._weeks(day, gauge, marks)
        others = [[other for other in weeks if other is not week] for week in weeks]
        # Each link is heard as it was read, before any verdict on it, so that the links' order does not matter.
        companies = [
            Company(week.receiver, [(other.receiver, other.depth_by_minute) for other in beside])
            for week, beside in zip(weeks, others, strict=True)
        ]
        ledgers = [_believed(week, gauge, company) for week, company in zip(weeks, companies, strict=True)]
        return [_excess(gauge, *link) for link in zip(weeks, ledgers, others, companies, strict=True)]

    def _weeks(self, day: int, gauge: GaugeRecord, marks: Sequence[tuple[Mark, ...]]) -> list[Week]:
        around = range(day - NEIGHBOUR_DAYS, day + NEIGHBOUR_DAYS + 1)
        outlines = [[self._outline_of(n, other) for other in around] for n in range(len(self._receivers))]
        surveys = []
        for shift in (0, 1):
            part = gauge.part((around[0] + shift) * DAY_S, SURVEY_DAYS * DAY_S)
            days = [link[shift : shift + SURVEY_DAYS] for link in outlines]
            if any(marks):
                surveys.append(survey_site(self._receivers, days, marks, part))
                continue
            key = (part.start_s, part.works, part.rate_mm_h.tobytes())
            if self._last[0] != key:
                self._last = key, survey_site(self._receivers, days, marks, part)
            surveys.append(self._last[1])
        return [Week(day, *link) for link in zip(self._receivers, outlines, marks, *surveys, strict=True)]


def _believed(week: Week, gauge: GaugeRecord, company: Company) -> Ledger:
    """The seconds without what is not the beacon in rain: dropouts, spikes, changes of gain, the sun and the like."""
    beacon, (start_s, stop_s) = week.receiver.beacon, _reach(week)
    level_db, spike = week.seconds(start_s, stop_s)
    clear_db = np.repeat(week.clear.between(start_s, stop_s), BLOCK_S)
    read_db = path_attenuation_db(clear_db - level_db if beacon.quantity == "level" else level_db, beacon)
    ledger, rain = Ledger(start_s, level_db, read_db), marked(week.marks, "rain", start_s, len(level_db))
    edits.remove_dropouts(ledger, week)
    ledger.remove(np.flatnonzero(spike & ~rain), verdicts.SPIKE)
    edits.guard_steps(ledger, week, gauge)
    if beacon.quantity == "level":
        edits.weigh_dips(ledger, week, gauge, company, rain)
    if beacon.lowpass_hz:
        ledger.attenuation_db = lowpass(ledger.attenuation_db, beacon.lowpass_hz)
        ledger.flags[~np.isnan(ledger.attenuation_db)] |= Flag.filtered.value
    return ledger


def _excess(gauge: GaugeRecord, week: Week, ledger: Ledger, others: Sequence[Week], company: Company) -> Excess:
    floor_db, on_noise = lost_time.hold_on_floor(ledger, week, others)
    lost_time.weigh_gaps(ledger, week, gauge, others, company, floor_db)
    lost_time.hold_past_range(ledger, week.receiver.beacon.dynamic_range_db)
    lost_time.doubt_odd_shapes(ledger, week)
    start_s = ledger.start_s
    if week.marks:
        _obey_marks(ledger, week.marks)

    today = slice(week.day_s[0] - start_s, week.day_s[1] - start_s)
    events = week.event_bins[NEIGHBOUR_DAYS * BINS_A_DAY :][:BINS_A_DAY]
    attenuation_db, flags = ledger.attenuation_db[today], ledger.flags[today]
    flags[np.repeat(events, BIN_S) & (flags & Flag.marked.value == 0)] |= Flag.rain_event.value
    flags[ledger.beyond[today]] |= Flag.beyond_range.value
    flags[np.isnan(attenuation_db)] |= Flag.missing.value
    if week.step_s != 1:
        flags |= Flag.resampled.value
    in_doubt = not np.isnan(ledger.most_db[today]).all()
    return Excess(
        week.today.centi_db if week.today else np.full(DAY_S, MISSING, dtype=np.int16),
        to_centi_db(attenuation_db),
        flags,
        week.clear.between(*week.day_s)[30 // BLOCK_S :: 60 // BLOCK_S].copy(),
        week.step_s,
        Doubt(to_centi_db(ledger.least_db[today]), to_centi_db(ledger.most_db[today])) if in_doubt else None,
        _episodes_of_the_day(ledger, week),
        floor_db if on_noise else None,
        week.morning.little_clear_sky or week.evening.little_clear_sky,
        None if np.isnan(ledger.unedited_db[today]).all() else to_centi_db(ledger.unedited_db[today]),
    )


def _reach(week: Week) -> tuple[int, int]:
    """The day, with a gap over either midnight out to its far end, and a margin."""
    (start_s, stop_s), level = week.day_s, week.level
    end_s = level.start_s + BLOCK_S * len(level.values)
    sides = (level.between(level.start_s, start_s)[::-1], level.between(stop_s, end_s))
    before_s, after_s = (BLOCK_S * int(np.argmax(~np.isnan(side))) + _MARGIN_S for side in sides)
    return max(start_s - before_s, level.start_s), min(stop_s + after_s, end_s)


def _obey_marks(ledger: Ledger, marks: tuple[Mark, ...]) -> None:
    rain, clear, invalid = (
        marked(marks, kind, ledger.start_s, len(ledger.flags)) for kind in ("rain", "clear", "invalid")
    )
    ledger.note(np.flatnonzero(invalid), verdicts.MARKED["invalid"])
    ledger.note(np.flatnonzero(clear), verdicts.MARKED["clear"])
    ledger.attenuation_db[clear] = np.where(ledger.no_signal | ledger.stuck, np.nan, 0 * ledger.read_db)[clear]
    ledger.attenuation_db[invalid] = np.nan
    ledger.beyond &= ~(clear | invalid)
    ledger.settle(clear | invalid)
    ledger.flags[rain] |= Flag.rain_event.value
    ledger.flags[rain | clear | invalid] |= Flag.marked.value


def _episodes_of_the_day(ledger: Ledger, week: Week) -> list[Episode]:
    episodes = []
    for episode in joined(ledger.episodes):
        start_s, stop_s = max(episode.start_s, week.day_s[0]), min(episode.stop_s, week.day_s[1])
        if start_s < stop_s:
            episodes.append(episode._replace(start_s=start_s, stop_s=stop_s))
    return episodes
