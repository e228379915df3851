"""Carry out the verdicts on a day's cliffs, steps and dips: what is not the beacon in rain is taken out."""

from itertools import pairwise

import numpy as np

from raindiv.beacon.bins import BIN_S
from raindiv.beacon.episodes import dips, sun, verdicts
from raindiv.beacon.episodes.dips import Dip
from raindiv.beacon.episodes.evidence import RAIN_NEARBY_S, Company, GaugeRecord, Track
from raindiv.beacon.episodes.jumps import enclose_a_fade
from raindiv.beacon.episodes.verdicts import DipCase, Rule, judge
from raindiv.beacon.flags import Flag
from raindiv.beacon.ledger import Ledger
from raindiv.beacon.outline import BLOCK_S
from raindiv.beacon.week import Week
from raindiv.quantities.arrays import DAY_S, Bools, runs, runs_with, widen

_STEP_GUARD_S = 60
_SQUARE_FADE_DB = 3.0  # between two steps: so much may have been a squall on the receiver's floor
_DWARFS_STEP = 10  # a fade of so many times a step is better known on either side of it than if it were left out


def remove_dropouts(ledger: Ledger, week: Week) -> None:
    noon_s, level_db = sum(week.day_s) // 2, ledger.level_db
    cliffs = [(cliff, rule) for cliff, rule in week.morning.cliffs if cliff.start_s < noon_s]
    cliffs += [(cliff, rule) for cliff, rule in week.evening.cliffs if cliff.stop_s > noon_s]
    for cliff, rule in sorted(cliffs, key=lambda found: not found[1].removes):
        at = ledger.span(cliff.start_s, cliff.stop_s)
        if rule.removes:
            # The blocks at its ends are partly the beacon's.
            wider = ledger.span(cliff.start_s - BLOCK_S, cliff.stop_s + BLOCK_S)
            at = np.union1d(at, wider[np.abs(level_db[wider] - cliff.level_db) <= 1.5 * cliff.tolerance_db])
            at = at[~np.isnan(ledger.attenuation_db[at])]
            ledger.remove(at, rule)
            if rule.verdict == "dropout":
                (ledger.no_signal if cliff.size_db or cliff.lowest else ledger.stuck)[at] = True
        else:
            ledger.note(at[~np.isnan(ledger.attenuation_db[at])], rule)


def guard_steps(ledger: Ledger, week: Week, gauge: GaugeRecord) -> None:
    """The clear-sky level has the steps and the tracking in it already. Beside a step the gain is not known."""
    for survey in (week.morning, week.evening):
        for step, rule in survey.steps:
            at_s = survey.start_s + step.block * BLOCK_S
            at = ledger.span(at_s - step.unsettled_blocks * BLOCK_S - _STEP_GUARD_S, at_s + _STEP_GUARD_S)
            if rule.verdict == "gain_step":
                guard = at[~(ledger.read_db[at] > _DWARFS_STEP * max(abs(step.size_db), 1))]
                ledger.attenuation_db[guard] = np.nan
                ledger.flags[guard] |= Flag.gain_step.value
                says = gauge.says(at_s, at_s)
                if says == "wet" or (says == "nothing" and step.seen != "plainly"):
                    _unedit_step(ledger, week, at_s, step.size_db)
            ledger.note(at, rule, step.size_db)
        for down, up in pairwise(survey.gain_steps):
            if enclose_a_fade(down, up) and up.size_db >= _SQUARE_FADE_DB:
                at = ledger.span(*(survey.start_s + step.block * BLOCK_S for step in (down, up)))
                ledger.unedited_db[at] = np.fmax(ledger.unedited_db[at], ledger.attenuation_db[at] + up.size_db)
        if survey.sawtooth:
            loss_db = Track(survey.start_s, BLOCK_S, survey.sawtooth.loss_db).between(*week.day_s)
            if loss_db.any():
                ledger.note(ledger.span(*week.day_s), verdicts.TRACKING, float(loss_db.max()))


def _unedit_step(ledger: Ledger, week: Week, at_s: int, size_db: float) -> None:
    """If a step in rain was the rain's own, the fade on its lower side is deeper by as much, while the event lasts."""
    at_the_step = np.arange(len(week.event_bins)) == (at_s - week.start_s) // BIN_S
    for first, stop in week.start_s + BIN_S * np.column_stack(runs(runs_with(week.event_bins, at_the_step))):
        at = ledger.span(at_s, int(stop)) if size_db < 0 else ledger.span(int(first), at_s)
        ledger.unedited_db[at] = np.fmax(ledger.unedited_db[at], ledger.attenuation_db[at] + abs(size_db))


def weigh_dips(ledger: Ledger, week: Week, gauge: GaugeRecord, company: Company, marked_rain: Bools) -> None:
    receiver, by_minute = week.receiver, week.depth_by_minute
    start_s, stop_s = ledger.start_s, ledger.start_s + len(marked_rain)
    days, transits_s = range(start_s // DAY_S, stop_s // DAY_S + 1), []
    if receiver.place and receiver.look:
        transits_s = [at_s for day in days if (at_s := sun.transit_s(day, receiver.place, receiver.look))]
    may_be_the_sun = receiver.place is None and sun.in_season(week.day)
    wet = widen(gauge.wet, RAIN_NEARBY_S // BIN_S + 1)
    found = [
        (
            verdicts.BRIEF_DIP_RULES,
            list(dips.brief_dips(by_minute, start_s - start_s % 60, stop_s, transits_s, week.step_s)),
        ),
        (verdicts.SQUARE_DIP_RULES, list(dips.square_dips(by_minute, start_s, stop_s))),
        (verdicts.LONG_DIP_RULES, list(dips.long_dips(by_minute, wet, week.morning.resolution_db))),
        (verdicts.DEEP_DIP_RULES, list(dips.deep_dips(by_minute, start_s, stop_s))),
    ]
    for rules, dip in ((rules, dip) for rules, some in found for dip in some):
        at = ledger.span(dip.start_s, dip.stop_s)
        is_marked = bool(len(at) and marked_rain[at].all())
        says, rate_mm_h = gauge.says(dip.start_s, dip.stop_s), float(receiver.rate_mm_h(np.array(dip.depth_db)))
        shared = company.says(dip.start_s, dip.stop_s, dip.depth_db)
        rule = judge(rules, DipCase(dip, says, shared, rate_mm_h, may_be_the_sun, is_marked))
        if rule.removes:
            ledger.remove(at[~marked_rain[at]], rule)
            week.depth.between(dip.start_s, dip.stop_s)[:] = np.nan  # it tells nothing of the receiver's limit
        elif rule.verdict == "dry_fade":
            _doubt_dry_fade(ledger, dip, rule, by_minute, marked_rain)
        else:
            ledger.note(at, rule)


def _doubt_dry_fade(ledger: Ledger, dip: Dip, rule: Rule[DipCase], depth: Track, marked_rain: Bools) -> None:
    """What lies on the antenna in dry weather may have been there in the rain before and after, too."""
    at = ledger.span(*(dip.part_of_s or (dip.start_s, dip.stop_s)))
    at = at[~np.isnan(ledger.attenuation_db[at]) & np.isnan(ledger.most_db[at]) & ~marked_rain[at]]
    is_dry = (ledger.start_s + at >= dip.start_s) & (ledger.start_s + at < dip.stop_s)
    of_rain_db = np.maximum(ledger.attenuation_db[at] - depth.typical(dip.start_s, dip.stop_s, 0.95), 0)
    ledger.note(at, rule)
    ledger.doubt(at, np.where(is_dry, 0, of_rain_db), ledger.attenuation_db[at])
