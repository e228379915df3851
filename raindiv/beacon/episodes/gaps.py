"""Stretches with no believed level, measured by how they were entered and left; and how deep they may have been."""

from dataclasses import dataclass

import numpy as np

from raindiv.beacon.episodes.dips import FADED_DB
from raindiv.beacon.episodes.evidence import GaugeRecord, Receiver, Track
from raindiv.quantities.arrays import Bools, Floats, quantile, runs

SLOW_STEP_S = 5.0  # from here on a lost sample is bridged, and the samples may miss the moment of lost lock
_BRIEF_S, _BRIEF_SAMPLES, _LONGEST_BRIEF_S = 30, 4, 300
_APPROACH_S = 900
_PLUNGE_DB, _PLUNGE_S = 20.0, 6
_LOSSY_SHARE = 0.005  # of clear sky in brief gaps: such a logger loses samples in rain too

# In its first ten minutes a fade may deepen to some times what it was: to four, or to two where another instrument
# watches the gap. With no other instrument, rain is taken to go on for three hours.
_DEEPENING_S, _DEEPENS_UNWATCHED, _DEEPENS_WATCHED = 600, 4.0, 2.0
RAIN_LASTS_S = 3 * 3600
_OTHER_PATH = 1.5  # a path to another satellite seldom has under two thirds of this one's rain


@dataclass(frozen=True)
class Gap:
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
        return float(np.fmax(self.entry_db, self.exit_db))

    @property
    def shallow_db(self) -> float:
        return float(np.minimum(self.entry_db, self.exit_db))


def near_db(depth_db: float) -> float:
    """How closely the depth at which lock is lost repeats."""
    return max(1.0, 0.15 * depth_db)


def brief_s(step_s: float) -> float:
    return float(np.clip(_BRIEF_SAMPLES * step_s, _BRIEF_S, _LONGEST_BRIEF_S))


def find_gaps(attenuation: Track, step_s: float) -> tuple[list[Gap], bool]:
    """The gaps but for brief ones in clear sky; and whether the logger loses many samples there."""
    values, origin_s = attenuation.values, attenuation.start_s
    starts, stops = runs(np.isnan(values))
    brief = stops - starts <= brief_s(step_s)
    innocent = brief & ~(np.fmax(values[starts - 1], values.take(stops, mode="clip")) >= FADED_DB)
    reach, gaps = int(max(_APPROACH_S, 4 * step_s)), []
    for start, stop, is_brief in zip(*(each[~innocent].tolist() for each in (starts, stops, brief)), strict=True):
        sides = [side[~np.isnan(side)] for side in (values[max(start - reach, 0) : start][::-1], values[stop:][:reach])]
        entry_db, exit_db = (_edge_db(side, step_s) for side in sides)
        before_s, after_s = (
            np.append(np.flatnonzero(side < FADED_DB), np.inf)[0] if len(side) else 0 for side in sides
        )
        deep_db = float(np.fmax(entry_db, exit_db))
        climbed = all(len(side) and quantile(side, 0.1) < deep_db - near_db(deep_db) for side in sides)
        gaps.append(Gap(origin_s + start, origin_s + stop, entry_db, exit_db, climbed, is_brief, (before_s, after_s)))
    return gaps, bool((stops - starts)[innocent].sum() > _LOSSY_SHARE * len(values))


def _edge_db(side_db: Floats, step_s: float) -> float:
    """The fade beside a gap, from the seconds that lead away from it. A plunge that no rain makes is the gap's own."""
    if not len(side_db):
        return np.nan
    edge_db, earlier_db = quantile(side_db[:3], 0.5), float(side_db[:_PLUNGE_S][-1])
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
            most_db = np.maximum(most_db, deepened_db * (since_s <= np.where(unwatched, RAIN_LASTS_S, _DEEPENING_S)))
    return np.asarray(most_db)


def while_it_rains(gap: Gap, gauge: GaugeRecord, left_in_fade: bool) -> Bools:
    """The seconds of a gap that the gauge calls wet. With no gauge: all, or the first hours if it ended clear."""
    times_s = np.arange(gap.start_s, gap.stop_s)
    from_ends_s = np.minimum(times_s - gap.start_s, gap.stop_s - times_s if left_in_fade else np.inf)
    rate_mm_h = gauge.rates.highest_within(RAIN_LASTS_S if left_in_fade else _DEEPENING_S).at(times_s)
    unwatched = np.isnan(rate_mm_h) & (left_in_fade | (from_ends_s <= RAIN_LASTS_S))
    return np.asarray((rate_mm_h > 0) | unwatched | (from_ends_s <= (RAIN_LASTS_S if left_in_fade else _DEEPENING_S)))
