"""What only a series can tell of a link or a group: its switching, and the lengths of its outages."""

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from raindiv.models.paths import SlantPath
from raindiv.quantities.arrays import DAY_S, Bools, Floats, Ints, runs
from raindiv.statistics import spells, switching
from raindiv.synthesis import fades

DURATIONS_S = spells.FADE_DURATIONS_S[spells.FADE_DURATIONS_S > fades.STEP_S]
# Outages and switches come in bursts. What happens in fewer blocks of ten days than this is mostly chance.
_LEAST_BLOCKS = 20
_DEEPEST_CENTI_DB = 50_000
_GRID_CENTI_DB = np.unique(np.rint(np.geomspace(1, _DEEPEST_CENTI_DB, 400))).astype(int)
GRID_DB = _GRID_CENTI_DB / 100


class Case(NamedTuple):
    """All that a simulation depends on. A stored result is keyed by it."""

    paths: Sequence[SlantPath]
    needed: int
    delay_s: int
    hysteresis_db: float
    thresholds_db: Sequence[float]
    least_db: float  # under which no attenuation matters
    days: int
    seed: int


class Dynamics(NamedTuple):
    """In plain numbers, so that it can be stored."""

    days: int
    switches: float  # NaN if too few storms have any
    prompt_percent: list[float]  # the time that a switch with no delay adds to an ideal one's, above each of `GRID_DB`
    delayed_percent: list[float]  # the same with its delay
    firm_db: float  # up to which enough storms reach behind the switch
    outages: list[list[int]]  # by threshold: how many last longer than each of `DURATIONS_S`
    longer_s: list[list[int]]  # their time
    out_s: list[int]  # by threshold: that of all outages, or 0 if too few storms have any


def simulate(case: Case) -> Dynamics:
    """On the five-second samples, so a delay is rounded up to those. The rare outage at the end of a block is cut."""
    block_count = math.ceil(case.days / fades.BLOCK_DAYS)
    days = block_count * fades.BLOCK_DAYS
    switch = _SwitchTally(case)
    ideal_peaks: list[int] = []  # by block
    lengths_s: list[list[Ints]] = [[] for _ in case.thresholds_db]  # of the outages, by threshold and block
    for block in islice(fades.blocks(case.paths, case.seed, least=case.least_db), block_count):
        kept_db = block.values[:, _with_their_aftermath(block.may_rain, case.delay_s)].reshape(len(case.paths), -1)
        centi_db = np.minimum(np.rint(100 * kept_db), _DEEPEST_CENTI_DB).astype(np.int32)
        ideal = switching.nth_least(centi_db, case.needed)
        ideal_peaks.append(int(ideal.max(initial=0)))
        for own_s, threshold_db in zip(lengths_s, case.thresholds_db, strict=True):
            starts, stops = runs(ideal > 100 * threshold_db)
            own_s.append(fades.STEP_S * (stops - starts))
        if case.needed < len(case.paths) and ideal.size:
            switch.take(centi_db, ideal)

    ideal_percent = _percent_above(switch.ideal, days)
    every_s = [np.concatenate(own_s) for own_s in lengths_s]
    longer = [spells.longer(own_s, DURATIONS_S) for own_s in every_s]
    return Dynamics(
        days,
        switches=sum(switch.switches) if np.count_nonzero(switch.switches) >= _LEAST_BLOCKS else math.nan,
        prompt_percent=(_percent_above(switch.prompt, days) - ideal_percent).tolist(),
        delayed_percent=(_percent_above(switch.delayed, days) - ideal_percent).tolist(),
        firm_db=_often_reached_db(switch.peaks),
        outages=[outages.tolist() for outages, _ in longer],
        longer_s=[seconds.tolist() for _, seconds in longer],
        out_s=[
            int(own_s.sum()) if threshold_db < _often_reached_db(ideal_peaks) else 0
            for own_s, threshold_db in zip(every_s, case.thresholds_db, strict=True)
        ],
    )


class _SwitchTally:
    """The samples at each 0.01 dB behind three switches: an ideal one, one with hysteresis, and one with delay too."""

    def __init__(self, case: Case) -> None:
        self._needed = case.needed
        self._delay = math.ceil(case.delay_s / fades.STEP_S)
        self._hysteresis = round(100 * case.hysteresis_db)
        self.ideal = np.zeros(_DEEPEST_CENTI_DB + 1, dtype=np.int64)
        self.prompt = np.zeros_like(self.ideal)
        self.delayed = np.zeros_like(self.ideal)
        self.switches: list[int] = []  # of the delayed one, by block
        self.peaks: list[int] = []  # behind it, likewise

    def take(self, centi_db: Ints, ideal: Ints) -> None:
        """One block: each link's samples, and those behind the ideal switch."""
        prompt_turns = list(switching.turns(centi_db, self._needed, 0, self._hysteresis))
        delayed_turns = list(switching.turns(centi_db, self._needed, self._delay, self._hysteresis))
        delayed = _behind(delayed_turns, centi_db)
        self.switches.append(len(delayed_turns) - 1)
        self.peaks.append(int(delayed.max()))
        self.ideal += np.bincount(ideal, minlength=len(self.ideal))
        self.prompt += np.bincount(_behind(prompt_turns, centi_db), minlength=len(self.prompt))
        self.delayed += np.bincount(delayed, minlength=len(self.delayed))


def _percent_above(counts: Ints, days: int) -> Floats:
    """The % of those days above each of `GRID_DB`, from the samples at each 0.01 dB."""
    samples_above = counts.sum() - np.cumsum(counts)[_GRID_CENTI_DB]
    return np.asarray(100 * samples_above * fades.STEP_S / (days * DAY_S))


def _often_reached_db(peaks_centi_db: Sequence[int]) -> float:
    """The depth that `_LEAST_BLOCKS` of the blocks reach."""
    return sorted(peaks_centi_db)[-_LEAST_BLOCKS] / 100 if len(peaks_centi_db) >= _LEAST_BLOCKS else 0.0


def margins_with(added_percent: Sequence[float], percents: Floats, ideal_db: Floats) -> Floats:
    """The margins for falling `percents`, once a switch adds its time to the curve through `ideal_db`.

    Only the added time is the series'. Its own ideal curve is too high at rare levels, so a difference of two of its
    margins would make a poor switch look better than it is. NaN where `ideal_db` is not above zero.
    """
    known = ideal_db > 0
    if np.count_nonzero(known) < 2:
        return np.full(len(percents), np.nan)
    log_db, log_percent = np.log(ideal_db[known]), np.log(percents[known])
    grid_db = np.union1d(ideal_db[known], GRID_DB[np.log(GRID_DB) > log_db[0]])
    last_slope = (log_percent[-1] - log_percent[-2]) / (log_db[-1] - log_db[-2])
    beyond_the_last = np.maximum(np.log(grid_db) - log_db[-1], 0)
    ideal_percent = np.exp(np.interp(np.log(grid_db), log_db, log_percent) + last_slope * beyond_the_last)
    out_percent = ideal_percent + np.interp(grid_db, GRID_DB, added_percent)
    never_rising = np.maximum.accumulate(out_percent[::-1])[::-1]
    found_db = np.exp(np.interp(-np.log(percents), -np.log(never_rising), np.log(grid_db)))
    return np.where(known, np.maximum(found_db, ideal_db), np.nan)


def _with_their_aftermath(may_rain: Bools, delay_s: int) -> Bools:
    """The rest of the dry time is left out, since nothing happens in it."""
    minute = np.arange(len(may_rain))
    last_rain = np.maximum.accumulate(np.where(may_rain, minute, -len(minute)))
    return np.asarray(minute - last_rain <= 1 + delay_s // 60)


def _behind(turns: Sequence[switching.Turn], centi_db: Ints) -> Ints:
    """The worst of the links in use."""
    behind = np.empty(centi_db.shape[1], dtype=centi_db.dtype)
    for span, in_use in turns:
        behind[span] = centi_db[in_use, span].max(axis=0)
    return behind
