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
_MID_MINUTE_BLOCKS = slice(30 // BLOCK_S, None, 60 // BLOCK_S)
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
        self._receivers = receivers
        self._outline_of = outline_of
        self._kept_key: object = None
        self._kept_surveys: list[Survey] = []

    def day(self, day: int, gauge: GaugeRecord, marks: Sequence[tuple[Mark, ...]]) -> list[Excess]:
        """Each link's day. `gauge` covers its neighbours too, and `marks` are each link's that bear on the day.

        Links are evidence for one another, so each is worked out with only its own marks: a mark on one link must
        never change another.
        """
        no_marks: list[tuple[Mark, ...]] = [()] * len(marks)
        found = self._together(day, gauge, no_marks)
        for n, own in enumerate(marks):
            if own:
                only_own = no_marks.copy()
                only_own[n] = own
                with_own = self._together(day, gauge, only_own)[n]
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
        return [
            _excess(gauge, week, ledger, beside, company)
            for week, ledger, beside, company in zip(weeks, ledgers, others, companies, strict=True)
        ]

    def _weeks(self, day: int, gauge: GaugeRecord, marks: Sequence[tuple[Mark, ...]]) -> list[Week]:
        around = range(day - NEIGHBOUR_DAYS, day + NEIGHBOUR_DAYS + 1)
        outlines = [[self._outline_of(n, other) for other in around] for n in range(len(self._receivers))]
        # The morning's survey leaves out the week's last day, and the evening's its first.
        mornings = self._surveys(around[0], [link[:-1] for link in outlines], gauge, marks)
        evenings = self._surveys(around[1], [link[1:] for link in outlines], gauge, marks)
        return [
            Week(day, receiver, outlines[n], marks[n], mornings[n], evenings[n])
            for n, receiver in enumerate(self._receivers)
        ]

    def _surveys(
        self,
        first_day: int,
        outlines: Sequence[Sequence[Outline | None]],
        gauge: GaugeRecord,
        marks: Sequence[tuple[Mark, ...]],
    ) -> list[Survey]:
        """Each link's. The last that had no marks are kept, since a day's evening is the next day's morning."""
        part = gauge.part(first_day * DAY_S, SURVEY_DAYS * DAY_S)
        if any(marks):
            return survey_site(self._receivers, outlines, marks, part)
        key = (part.start_s, part.works, part.rate_mm_h.tobytes())
        if key != self._kept_key:
            self._kept_surveys = survey_site(self._receivers, outlines, marks, part)
            self._kept_key = key
        return self._kept_surveys


def _believed(week: Week, gauge: GaugeRecord, company: Company) -> Ledger:
    """The seconds without what is not the beacon in rain: dropouts, spikes, changes of gain, the sun and the like."""
    beacon = week.receiver.beacon
    start_s, stop_s = _reach(week)
    level_db, spike = week.seconds(start_s, stop_s)
    clear_db = np.repeat(week.clear.between(start_s, stop_s), BLOCK_S)
    loss_db = clear_db - level_db if beacon.quantity == "level" else level_db
    ledger = Ledger(start_s, level_db, read_db=path_attenuation_db(loss_db, beacon))
    rain = marked(week.marks, "rain", start_s, len(level_db))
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
    """Settle the lost time, obey the marks, and cut the day out of the ledger."""
    floor_db, on_noise = lost_time.hold_on_floor(ledger, week, others)
    lost_time.weigh_gaps(ledger, week, gauge, others, company, floor_db)
    lost_time.hold_past_range(ledger, week.receiver.beacon.dynamic_range_db)
    lost_time.doubt_odd_shapes(ledger, week)
    if week.marks:
        _obey_marks(ledger, week.marks)

    start_s, stop_s = week.day_s
    today = slice(start_s - ledger.start_s, stop_s - ledger.start_s)
    events = week.event_bins[NEIGHBOUR_DAYS * BINS_A_DAY :][:BINS_A_DAY]
    attenuation_db, flags = ledger.attenuation_db[today], ledger.flags[today]
    flags[np.repeat(events, BIN_S) & (flags & Flag.marked.value == 0)] |= Flag.rain_event.value
    flags[ledger.beyond[today]] |= Flag.beyond_range.value
    flags[np.isnan(attenuation_db)] |= Flag.missing.value
    if week.step_s != 1:
        flags |= Flag.resampled.value
    doubt = unedited = None
    if not np.isnan(ledger.most_db[today]).all():
        doubt = Doubt(to_centi_db(ledger.least_db[today]), to_centi_db(ledger.most_db[today]))
    if not np.isnan(ledger.unedited_db[today]).all():
        unedited = to_centi_db(ledger.unedited_db[today])
    return Excess(
        level=week.today.centi_db if week.today else np.full(DAY_S, MISSING, dtype=np.int16),
        attenuation=to_centi_db(attenuation_db),
        flags=flags,
        clear_sky_db=week.clear.between(*week.day_s)[_MID_MINUTE_BLOCKS].copy(),
        step_s=week.step_s,
        doubt=doubt,
        episodes=_episodes_of_the_day(ledger, week),
        noise_floor_db=floor_db if on_noise else None,
        little_clear_sky=week.morning.little_clear_sky or week.evening.little_clear_sky,
        unedited=unedited,
    )


def _reach(week: Week) -> tuple[int, int]:
    """The day, with a gap over either midnight out to its far end, and a margin."""
    start_s, stop_s = week.day_s
    level = week.level
    end_s = level.start_s + BLOCK_S * len(level.values)
    before_s = _leading_gap_s(level.between(level.start_s, start_s)[::-1]) + _MARGIN_S
    after_s = _leading_gap_s(level.between(stop_s, end_s)) + _MARGIN_S
    return max(start_s - before_s, level.start_s), min(stop_s + after_s, end_s)


def _leading_gap_s(blocks_db: Floats) -> int:
    """The time until the first known block; 0 if there is none."""
    return BLOCK_S * int(np.argmax(~np.isnan(blocks_db)))


def _obey_marks(ledger: Ledger, marks: tuple[Mark, ...]) -> None:
    rain, clear, invalid = (
        marked(marks, kind, ledger.start_s, len(ledger.flags)) for kind in ("rain", "clear", "invalid")
    )
    ledger.note(np.flatnonzero(invalid), verdicts.MARKED["invalid"])
    ledger.note(np.flatnonzero(clear), verdicts.MARKED["clear"])
    # A second that is marked clear is zero only if the beacon was read in it: 0 * NaN stays NaN.
    ledger.attenuation_db[clear] = np.where(ledger.no_signal | ledger.stuck, np.nan, 0 * ledger.read_db)[clear]
    ledger.attenuation_db[invalid] = np.nan
    ledger.beyond &= ~(clear | invalid)
    ledger.settle(clear | invalid)
    ledger.flags[rain] |= Flag.rain_event.value
    ledger.flags[rain | clear | invalid] |= Flag.marked.value


def _episodes_of_the_day(ledger: Ledger, week: Week) -> list[Episode]:
    day_start_s, day_stop_s = week.day_s
    episodes = []
    for episode in joined(ledger.episodes):
        start_s, stop_s = max(episode.start_s, day_start_s), min(episode.stop_s, day_stop_s)
        if start_s < stop_s:
            episodes.append(episode._replace(start_s=start_s, stop_s=stop_s))
    return episodes
