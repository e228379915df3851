"""Carry out the verdicts on a day's cliffs, steps and dips: what is not the beacon in rain is taken out."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from raindiv.beacon.bins import BIN_S
from raindiv.beacon.episodes import dips, sun, verdicts
from raindiv.beacon.episodes.cliffs import Cliff
from raindiv.beacon.episodes.dips import Dip
from raindiv.beacon.episodes.evidence import RAIN_NEARBY_S, Company, GaugeRecord, Receiver, Track
from raindiv.beacon.episodes.jumps import enclose_a_fade
from raindiv.beacon.episodes.verdicts import CliffCase, DipCase, Rule, judge
from raindiv.beacon.flags import Flag
from raindiv.beacon.ledger import Ledger
from raindiv.beacon.outline import BLOCK_S
from raindiv.beacon.week import Week
from raindiv.quantities.arrays import DAY_S, Bools, runs, runs_with, widen

_CLIFF_END_TOLERANCES = 1.5  # a second beside a removed stretch belongs to it, within so many times its tolerance
_STEP_GUARD_S = 60  # on each side of a step
_SQUARE_FADE_DB = 3.0  # between two steps: so much may have been a squall on the receiver's floor
_DWARFS_STEP = 10  # a fade of so many times a step is better known on either side of it than if it were left out


def remove_dropouts(ledger: Ledger, week: Week) -> None:
    """Remove, or only list, the stretches that the surveys judged. Each survey answers for its side of noon."""
    noon_s = sum(week.day_s) // 2
    cliffs = [(cliff, rule) for cliff, rule in week.morning.cliffs if cliff.start_s < noon_s]
    cliffs += [(cliff, rule) for cliff, rule in week.evening.cliffs if cliff.stop_s > noon_s]
    for cliff, rule in cliffs:
        if rule.removes:
            _remove_cliff(ledger, cliff, rule)
    for cliff, rule in cliffs:
        if not rule.removes:
            at = ledger.span(cliff.start_s, cliff.stop_s)
            ledger.note(at[~np.isnan(ledger.attenuation_db[at])], rule)


def _remove_cliff(ledger: Ledger, cliff: Cliff, rule: Rule[CliffCase]) -> None:
    # The blocks at its ends are partly the beacon's.
    wider = ledger.span(cliff.start_s - BLOCK_S, cliff.stop_s + BLOCK_S)
    at_its_level = np.abs(ledger.level_db[wider] - cliff.level_db) <= _CLIFF_END_TOLERANCES * cliff.tolerance_db
    at = np.union1d(ledger.span(cliff.start_s, cliff.stop_s), wider[at_its_level])
    at = at[~np.isnan(ledger.attenuation_db[at])]
    ledger.remove(at, rule)
    if rule.verdict == "dropout":
        if cliff.size_db or cliff.lowest:
            ledger.no_signal[at] = True
        else:
            ledger.stuck[at] = True


def guard_steps(ledger: Ledger, week: Week, gauge: GaugeRecord) -> None:
    """The clear-sky level has the steps and the tracking in it already. Beside a step the gain is not known."""
    for survey in (week.morning, week.evening):
        for step, rule in survey.steps:
            at_s = survey.time_s(step.block)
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
                at = ledger.span(survey.time_s(down.block), survey.time_s(up.block))
                ledger.unedited_db[at] = np.fmax(ledger.unedited_db[at], ledger.attenuation_db[at] + up.size_db)
        if survey.sawtooth:
            loss_db = Track(survey.start_s, BLOCK_S, survey.sawtooth.loss_db).between(*week.day_s)
            if loss_db.any():
                ledger.note(ledger.span(*week.day_s), verdicts.TRACKING, float(loss_db.max()))


def _unedit_step(ledger: Ledger, week: Week, at_s: int, size_db: float) -> None:
    """If a step in rain was the rain's own, the fade on its lower side is deeper by as much, while the event lasts."""
    events = week.event_bins
    at_the_step = np.arange(len(events)) == (at_s - week.start_s) // BIN_S
    its_event = runs_with(events, at_the_step)
    for start_s, stop_s in week.start_s + BIN_S * np.column_stack(runs(its_event)):
        at = ledger.span(at_s, int(stop_s)) if size_db < 0 else ledger.span(int(start_s), at_s)
        ledger.unedited_db[at] = np.fmax(ledger.unedited_db[at], ledger.attenuation_db[at] + abs(size_db))


def weigh_dips(ledger: Ledger, week: Week, gauge: GaugeRecord, company: Company, marked_rain: Bools) -> None:
    """Judge each odd fade, and then remove it, doubt it or only list it. Seconds in `marked_rain` are spared."""
    receiver = week.receiver
    may_be_the_sun = receiver.place is None and sun.in_season(week.day)
    for rules, dip in _find_dips(week, gauge, ledger.start_s, ledger.start_s + len(marked_rain)):
        at = ledger.span(dip.start_s, dip.stop_s)
        case = DipCase(
            dip,
            gauge=gauge.says(dip.start_s, dip.stop_s),
            links=company.says(dip.start_s, dip.stop_s, dip.depth_db),
            rate_mm_h=float(receiver.rate_mm_h(np.array(dip.depth_db))),
            may_be_the_sun=may_be_the_sun,
            marked_rain=bool(len(at) and marked_rain[at].all()),
        )
        rule = judge(rules, case)
        if rule.removes:
            ledger.remove(at[~marked_rain[at]], rule)
            week.depth.between(dip.start_s, dip.stop_s)[:] = np.nan  # it tells nothing of the receiver's limit
        elif rule.verdict == "dry_fade":
            _doubt_dry_fade(ledger, dip, rule, week.depth_by_minute, marked_rain)
        else:
            ledger.note(at, rule)


def _find_dips(week: Week, gauge: GaugeRecord, start_s: int, stop_s: int) -> list[tuple[Sequence[Rule[DipCase]], Dip]]:
    """The dips of each kind, with the rules that judge that kind."""
    depth = week.depth_by_minute
    transits_s = _sun_transits_s(week.receiver, start_s, stop_s)
    wet = widen(gauge.wet, RAIN_NEARBY_S // BIN_S + 1)
    minute_start_s = start_s - start_s % 60
    kinds = [
        (verdicts.BRIEF_DIP_RULES, dips.brief_dips(depth, minute_start_s, stop_s, transits_s, week.step_s)),
        (verdicts.SQUARE_DIP_RULES, dips.square_dips(depth, start_s, stop_s)),
        (verdicts.LONG_DIP_RULES, dips.long_dips(depth, wet, week.morning.resolution_db)),
        (verdicts.DEEP_DIP_RULES, dips.deep_dips(depth, start_s, stop_s)),
    ]
    return [(rules, dip) for rules, found in kinds for dip in found]


def _sun_transits_s(receiver: Receiver, start_s: int, stop_s: int) -> list[int]:
    if not (receiver.place and receiver.look):
        return []
    days = range(start_s // DAY_S, stop_s // DAY_S + 1)
    transits_s = [sun.transit_s(day, receiver.place, receiver.look) for day in days]
    return [at_s for at_s in transits_s if at_s]


def _doubt_dry_fade(ledger: Ledger, dip: Dip, rule: Rule[DipCase], depth: Track, marked_rain: Bools) -> None:
    """What lies on the antenna in dry weather may have been there in the rain before and after, too."""
    at = ledger.span(*(dip.part_of_s or (dip.start_s, dip.stop_s)))
    at = at[~np.isnan(ledger.attenuation_db[at]) & np.isnan(ledger.most_db[at]) & ~marked_rain[at]]
    is_dry = (ledger.start_s + at >= dip.start_s) & (ledger.start_s + at < dip.stop_s)
    on_antenna_db = depth.typical(dip.start_s, dip.stop_s, 0.95)
    of_rain_db = np.maximum(ledger.attenuation_db[at] - on_antenna_db, 0)
    ledger.note(at, rule)
    ledger.doubt(at, np.where(is_dry, 0, of_rain_db), ledger.attenuation_db[at])
