"""What only a series can tell of a link or a group: its switching, and the lengths of its outages."""

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raindiv.arrays import DAY_S, Bools, Floats, Ints, runs
from raindiv.models.paths import SlantPath
from raindiv.statistics import spells, switching
from raindiv.synthesis import fades

DURATIONS_S = spells.FADE_DURATIONS_S[spells.FADE_DURATIONS_S > fades.STEP_S]
# Outages and switches come in bursts. What happens in fewer blocks of ten days than this is mostly chance.
_LEAST_BLOCKS = 20
_DEEPEST_CENTI_DB = 50_000


class Case(NamedTuple):
    paths: Sequence[SlantPath]
    needed: int
    delay_s: int
    hysteresis_db: float
    thresholds_db: Sequence[float]
    percents: Sequence[float]
    least_db: float  # under which no attenuation matters
    days: int
    seed: int


class Dynamics(NamedTuple):
    """In plain numbers, so that it can be stored. Margins are by percent, and NaN where too few storms reach one."""

    days: int
    switches: float  # NaN if too few storms have any
    cost_db: list[float]  # the margin behind the switch, less that of an ideal one
    delay_db: list[float]  # the part of it that a switch with no delay would not have
    outages: list[list[int]]  # by threshold: how many last longer than each of `DURATIONS_S`
    longer_s: list[list[int]]  # their time
    out_s: list[int]  # by threshold: that of all outages, or 0 if too few storms have any


def simulate(case: Case) -> Dynamics:
    """On the five-second samples, so a delay is rounded up to those. The rare outage at the end of a block is cut."""
    delay, days = math.ceil(case.delay_s / fades.STEP_S), 0
    counts = np.zeros((3, _DEEPEST_CENTI_DB + 1), dtype=np.int64)  # ideal, with no delay, and with it
    peaks_centi_db: list[int] = []  # by block, as are the next two
    switches: list[int] = []
    lengths_s: list[list[Ints]] = [[] for _ in case.thresholds_db]
    blocks = fades.blocks(case.paths, case.seed, least=case.least_db)
    for block in islice(blocks, math.ceil(case.days / fades.BLOCK_DAYS)):
        days += fades.BLOCK_DAYS
        kept_db = block.values[:, _with_their_aftermath(block.may_rain, case.delay_s)].reshape(len(case.paths), -1)
        centi_db = np.minimum(np.rint(100 * kept_db), _DEEPEST_CENTI_DB).astype(np.int32)
        ideal = switching.nth_least(centi_db, case.needed)
        peaks_centi_db.append(int(ideal.max(initial=0)))
        for own_s, threshold_db in zip(lengths_s, case.thresholds_db, strict=True):
            starts, stops = runs(ideal > 100 * threshold_db)
            own_s.append(fades.STEP_S * (stops - starts))
        if case.needed < len(case.paths) and ideal.size:
            hysteresis = round(100 * case.hysteresis_db)
            prompt, delayed = (list(switching.turns(centi_db, case.needed, each, hysteresis)) for each in (0, delay))
            switches.append(len(delayed) - 1)
            for own, series in zip(counts, (ideal, _behind(prompt, centi_db), _behind(delayed, centi_db)), strict=True):
                own += np.bincount(series, minlength=len(own))
    allowed = np.array(case.percents) / 100 * days * DAY_S / fades.STEP_S
    ideal_db, prompt_db, delayed_db = (_passed_db(own, allowed) for own in counts)

    def is_often_passed(levels_db: ArrayLike) -> Bools:
        return np.asarray(
            (np.array(peaks_centi_db)[:, None] / 100 > np.asarray(levels_db)).sum(axis=0) >= _LEAST_BLOCKS
        )

    ideal_db[~is_often_passed(ideal_db)] = np.nan
    every_s = [np.concatenate(own_s) for own_s in lengths_s]
    longer = [spells.longer(own_s, DURATIONS_S) for own_s in every_s]
    return Dynamics(
        days,
        sum(switches) if np.count_nonzero(switches) >= _LEAST_BLOCKS else math.nan,
        (delayed_db - ideal_db).tolist(),
        np.where(np.isnan(ideal_db), np.nan, np.maximum(delayed_db - prompt_db, 0)).tolist(),
        [outages.tolist() for outages, _ in longer],
        [seconds.tolist() for _, seconds in longer],
        [
            int(own_s.sum()) if is_firm else 0
            for own_s, is_firm in zip(every_s, is_often_passed(case.thresholds_db), strict=True)
        ],
    )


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


def _passed_db(counts: Ints, samples: Floats) -> Floats:
    """The least attenuation that no more than so many samples lie above."""
    above = counts.sum() - np.cumsum(counts)
    return np.asarray(np.searchsorted(-above, -samples) / 100)
