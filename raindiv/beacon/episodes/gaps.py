"""Stretches with no believed level, measured by how they were entered and left; and how deep they may have been."""

from dataclasses import dataclass

import numpy as np

from raindiv.beacon.episodes.dips import FADED_DB
from raindiv.beacon.episodes.evidence import GaugeRecord, Receiver, Track
from raindiv.quantities.arrays import Bools, Floats, quantile, runs

SLOW_STEP_S = 5.0  # from here on a lost sample is bridged, and the samples may miss the moment of lost lock
_BRIEF_S, _BRIEF_SAMPLES, _LONGEST_BRIEF_S = 30, 4, 300
_APPROACH_S, _APPROACH_SAMPLES = 900, 4  # on each side of a gap, the longer of which shows how it was reached
_EDGE_S = 3  # beside a gap, whose median is the fade there
_PLUNGE_DB, _PLUNGE_S = 20.0, 6  # no rain deepens by so much in so short a time
_LOSSY_SHARE = 0.005  # of clear sky in brief gaps: such a logger loses samples in rain too

# In its first ten minutes a fade may deepen to some times what it was: to four, or to two where another instrument
# watches the gap. With no other instrument, rain is taken to go on for three hours.
_DEEPENING_S, _DEEPENS_UNWATCHED, _DEEPENS_WATCHED = 600, 4.0, 2.0
RAIN_LASTS_S = 3 * 3600
_OTHER_PATH = 1.5  # a path to another satellite seldom has under two thirds of this one's rain


@dataclass(frozen=True)
class Gap:
    """Seconds with no attenuation, and the fade on each side of them."""

    start_s: int
    stop_s: int
    entry_db: float  # the attenuation at each end; NaN where the data ends
    exit_db: float
    climbed: bool  # the fade deepened toward it from both sides
    brief: bool  # a few samples
    walls_s: tuple[float, float]  # from clear sky to its start, and from its end to clear sky; infinite if far

    @property
    def lasts_s(self) -> int:
        return self.stop_s - self.start_s

    @property
    def deep_db(self) -> float:
        """The deeper end; NaN only if neither is known."""
        return float(np.fmax(self.entry_db, self.exit_db))

    @property
    def shallow_db(self) -> float:
        """The shallower end; NaN if either is not known."""
        return float(np.minimum(self.entry_db, self.exit_db))


def near_db(depth_db: float) -> float:
    """How closely the depth at which lock is lost repeats: to 1 dB, or to 15 % of a deep one."""
    return max(1.0, 0.15 * depth_db)


def brief_s(step_s: float) -> float:
    """The longest gap that counts as a few lost samples."""
    return float(np.clip(_BRIEF_SAMPLES * step_s, _BRIEF_S, _LONGEST_BRIEF_S))


def find_gaps(attenuation: Track, step_s: float) -> tuple[list[Gap], bool]:
    """The gaps but for brief ones in clear sky; and whether the logger loses many samples there."""
    values = attenuation.values
    starts, stops = runs(np.isnan(values))
    brief = stops - starts <= brief_s(step_s)
    deeper_end_db = np.fmax(values[starts - 1], values.take(stops, mode="clip"))
    innocent = brief & ~(deeper_end_db >= FADED_DB)
    gaps = [
        _measured(attenuation, int(starts[n]), int(stops[n]), bool(brief[n]), step_s) for n in np.flatnonzero(~innocent)
    ]
    is_lossy = bool((stops - starts)[innocent].sum() > _LOSSY_SHARE * len(values))
    return gaps, is_lossy


def _measured(attenuation: Track, start: int, stop: int, brief: bool, step_s: float) -> Gap:
    reach = int(max(_APPROACH_S, _APPROACH_SAMPLES * step_s))
    # Each side is the known seconds that lead away from the gap.
    before_db = attenuation.values[max(start - reach, 0) : start][::-1]
    after_db = attenuation.values[stop : stop + reach]
    before_db, after_db = before_db[~np.isnan(before_db)], after_db[~np.isnan(after_db)]
    entry_db, exit_db = _edge_db(before_db, step_s), _edge_db(after_db, step_s)
    deep_db = float(np.fmax(entry_db, exit_db))
    climbed = all(len(side) and quantile(side, 0.1) < deep_db - near_db(deep_db) for side in (before_db, after_db))
    walls_s = (_wall_s(before_db), _wall_s(after_db))
    return Gap(attenuation.start_s + start, attenuation.start_s + stop, entry_db, exit_db, climbed, brief, walls_s)


def _wall_s(side_db: Floats) -> float:
    """The known seconds from a gap to clear sky: infinite if the side never gets there, and 0 if there is no side."""
    if not len(side_db):
        return 0
    clear = np.flatnonzero(side_db < FADED_DB)
    return np.float64(clear[0] if len(clear) else np.inf)


def _edge_db(side_db: Floats, step_s: float) -> float:
    """The fade beside a gap, from the seconds that lead away from it. A plunge that no rain makes is the gap's own."""
    if not len(side_db):
        return np.nan
    edge_db = quantile(side_db[:_EDGE_S], 0.5)
    earlier_db = float(side_db[:_PLUNGE_S][-1])
    return earlier_db if step_s <= 1 and edge_db - earlier_db > _PLUNGE_DB else edge_db


def deepest_likely_db(gap: Gap, receiver: Receiver, gauge: GaugeRecord, others: Track | None) -> Floats:
    """Each second's most, by the gap's ends and by the site's other links, or else by the gauge."""
    times_s = np.arange(gap.start_s, gap.stop_s)
    watched_db = nearby_db = np.full(len(times_s), np.nan)
    if len(times_s) > _DEEPENING_S:
        nearby_db = receiver.fade_db(gauge.rates.highest_within(_DEEPENING_S).at(times_s))
        watched_db = np.where(np.isnan(gauge.rates.at(times_s)), np.nan, nearby_db)  # it may be on the same mains
    if others is not None:
        beside_db = _OTHER_PATH * others.at(times_s)
        watched_db = np.where(np.isnan(beside_db), watched_db, beside_db)
    unwatched = np.isnan(watched_db)
    most_db = np.nan_to_num(np.where(unwatched, nearby_db, watched_db))
    for edge_db, since_s in ((gap.entry_db, times_s - gap.start_s), (gap.exit_db, gap.stop_s - times_s)):
        if edge_db >= FADED_DB:
            room = np.where(unwatched, _DEEPENS_UNWATCHED, _DEEPENS_WATCHED) - 1
            deepened_db = edge_db * (1 + room * np.sqrt(np.minimum(since_s / _DEEPENING_S, 1)))
            in_reach = since_s <= np.where(unwatched, RAIN_LASTS_S, _DEEPENING_S)
            most_db = np.maximum(most_db, deepened_db * in_reach)
    return np.asarray(most_db)


def while_it_rains(gap: Gap, gauge: GaugeRecord, left_in_fade: bool) -> Bools:
    """The seconds of a gap that the gauge calls wet. With no gauge: all, or the first hours if it ended clear."""
    times_s = np.arange(gap.start_s, gap.stop_s)
    from_start_s = times_s - gap.start_s
    if left_in_fade:
        near_an_end = np.minimum(from_start_s, gap.stop_s - times_s) <= RAIN_LASTS_S
        rate_mm_h = gauge.rates.highest_within(RAIN_LASTS_S).at(times_s)
        return np.asarray((rate_mm_h > 0) | np.isnan(rate_mm_h) | near_an_end)
    rate_mm_h = gauge.rates.highest_within(_DEEPENING_S).at(times_s)
    unwatched = np.isnan(rate_mm_h) & (from_start_s <= RAIN_LASTS_S)
    return np.asarray((rate_mm_h > 0) | unwatched | (from_start_s <= _DEEPENING_S))
