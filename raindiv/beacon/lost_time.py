"""Carry out the verdicts on a day's floors, gaps and odd shapes, where the fade may have been deeper than it reads.

Such time is the very outage that a campaign is there to measure, so it is never simply missing.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from raindiv.beacon.bins import mean_of_rows
from raindiv.beacon.corrections import path_attenuation_db
from raindiv.beacon.episodes import gaps, shapes
from raindiv.beacon.episodes.dips import FADED_DB
from raindiv.beacon.episodes.evidence import Company, GaugeRecord, Track, seen_by_others
from raindiv.beacon.episodes.floors import SAME_VALUE_DB, Floor, find_floor, stated_floor
from raindiv.beacon.episodes.gaps import Gap
from raindiv.beacon.episodes.verdicts import (
    FLAT_TOP,
    FLOOR_RULES,
    GAP_RULES,
    PAST_RANGE,
    RULES,
    TORN_FADE,
    FloorCase,
    GapCase,
    GapCause,
    Rule,
    judge,
)
from raindiv.beacon.flags import Flag, marked
from raindiv.beacon.ledger import UNBOUNDED_DB, Ledger
from raindiv.beacon.outline import BLOCK_S
from raindiv.beacon.week import Week
from raindiv.quantities.arrays import Floats, quantile, runs

_FLOOR_MATTERS = 0.4  # of the week's deepest fade: a day that stays shallower is nowhere near a floor
_STUCK_DEEP = 0.33  # of the week's deepest fade: a value that sticks so far down stands for lost lock
_WALLS_S = 120  # on each side of a gap, in which another link that was lost too shows its fade
_AFTER_LOSS = 0.5  # of the shallower end: the least that the fade is taken to have been, where a loss is not sure


def hold_on_floor(ledger: Ledger, week: Week, others: Sequence[Week]) -> tuple[float | None, bool]:
    """The depth of the receiver's floor, if the week shows one; and whether the day sat on it as on noise."""
    floor = _floor_in_reach(ledger, week, others)
    if floor is None:
        return None, False
    beacon = week.receiver.beacon
    times_s = ledger.start_s + np.arange(len(ledger.level_db))
    top_of_floor_db = floor.level_db + floor.tolerance_db / 2
    floor_db = path_attenuation_db(week.clear.at(times_s) - np.float32(top_of_floor_db), beacon)
    if floor.clips:
        on_floor = ledger.level_db <= floor.level_db + SAME_VALUE_DB
    else:
        on_floor = Track(week.start_s, BLOCK_S, floor.blocks.astype(float)).at(times_s) > 0
    at = np.flatnonzero(on_floor & ~np.isnan(ledger.attenuation_db) & (floor_db >= FADED_DB))
    usual_db = quantile(floor_db[at] if len(at) else floor_db, 0.5)
    rule = judge(FLOOR_RULES, FloorCase(usual_db, beacon.dynamic_range_db, floor.clips))
    if rule.verdict == "nothing":
        return None, False
    if rule.verdict == "beyond_range":
        ledger.hold_beyond(at, rule, beacon.dynamic_range_db or np.maximum(ledger.attenuation_db, floor_db)[at])
    elif rule.verdict == "gap_in_rain":
        ledger.note(at, rule)
        ledger.doubt(at, ledger.attenuation_db[at], UNBOUNDED_DB)
    day_start_s, day_stop_s = week.day_s
    today = (times_s[at] >= day_start_s) & (times_s[at] < day_stop_s)
    return round(usual_db, 2), bool(not floor.clips and today.any())


def _floor_in_reach(ledger: Ledger, week: Week, others: Sequence[Week]) -> Floor | None:
    """The floor that is stated, or else the one that the week shows; None if the day fades too little to meet one."""
    beacon = week.receiver.beacon
    depth_db = week.depth.values
    reached_db = np.fmax.reduce(ledger.attenuation_db, initial=0)
    if beacon.quantity != "level" or reached_db < max(FADED_DB, _FLOOR_MATTERS * np.fmax.reduce(depth_db, initial=0)):
        return None
    if stated := stated_floor(week.level.values, ledger.level_db, beacon.floor_db):
        return stated
    same_path_db = [other.depth.values for other in others if other.receiver.look == week.receiver.look]
    resolution_db = week.morning.resolution_db
    return find_floor(week.level.values, week.spread_db, depth_db, week.step_s, resolution_db, same_path_db)


def doubt_odd_shapes(ledger: Ledger, week: Week) -> None:
    """Flat tops and tears in the fades that no other verdict has explained."""
    if not np.fmax.reduce(ledger.attenuation_db, initial=0) >= FADED_DB:
        return
    vouched = marked(week.marks, "sound", ledger.start_s, len(ledger.flags))
    plain_db = np.where(ledger.beyond | vouched | ~np.isnan(ledger.most_db), np.nan, ledger.attenuation_db)
    blocks_db = mean_of_rows(plain_db.reshape(-1, BLOCK_S))
    depth = Track(ledger.start_s, BLOCK_S, blocks_db)
    found = [(FLAT_TOP, top) for top in shapes.flat_tops(depth, week.step_s, week.morning.resolution_db)]
    found += [(TORN_FADE, part) for part in shapes.torn_fades(depth, week.step_s)]
    for rule, part in found:
        at = ledger.span(part.start_s, part.stop_s)
        at = at[~np.isnan(plain_db[at])]
        ledger.note(at, rule, plain_db[at] + part.deeper_by_db)
        ledger.doubt(at, plain_db[at], plain_db[at] + part.deeper_by_db)


def hold_past_range(ledger: Ledger, range_db: float | None) -> None:
    """A reading deeper than the configured range says only that the fade reached that range."""
    if range_db is not None:
        ledger.hold_beyond(np.flatnonzero(ledger.attenuation_db > range_db), PAST_RANGE, range_db)


def weigh_gaps(
    ledger: Ledger, week: Week, gauge: GaugeRecord, others: Sequence[Week], company: Company, floor_db: float | None
) -> None:
    """Judge each gap: it is held beyond range, removed with its walls, doubted, bridged or left missing."""
    receiver, step_s = week.receiver, week.step_s
    found, lossy = gaps.find_gaps(ledger.attenuation, step_s)
    range_db = receiver.beacon.dynamic_range_db
    deepest_db = float(np.fmax.reduce(week.depth.values, initial=0))

    @cache
    def beside() -> Track | None:
        return seen_by_others(receiver, [(other.receiver, other.depth) for other in others])

    def rule_for(gap: Gap, limit_db: float | None) -> Rule[GapCase]:
        case = GapCase(
            gap,
            step_s,
            limit_db,
            configured=range_db is not None,
            deepest_db=deepest_db,
            cause=_cause(ledger, gap, deepest_db),
            gauge=gauge.says(gap.start_s, gap.stop_s),
            links=company.says(gap.start_s - _WALLS_S, gap.stop_s + _WALLS_S, gap.deep_db),
            lossy_logger=lossy,
        )
        return judge(GAP_RULES, case)

    # Lock flickers near the limit, so one sure loss tells what the brief gaps around it are.
    limit_db = range_db or floor_db
    if limit_db is None:
        limit_db = min((gap.deep_db for gap in found if rule_for(gap, None).name == "lost_at_deepest"), default=None)
    for gap in found:
        rule = rule_for(gap, limit_db)
        if rule.verdict == "beyond_range":
            depth_db = range_db or _depth_of_loss_db(gap, rule, limit_db, deepest_db, floor_db)
            _hold_gap_beyond(ledger, gap, rule, gauge, depth_db)
        elif rule.verdict == "not_rain":
            _remove_with_walls(ledger, gap, rule)
        elif rule.verdict == "gap_in_rain":
            _doubt_gap(ledger, gap, rule, gaps.deepest_likely_db(gap, receiver, gauge, beside()))
    if step_s >= gaps.SLOW_STEP_S:
        _bridge(ledger, step_s)


def _depth_of_loss_db(
    gap: Gap, rule: Rule[GapCase], limit_db: float | None, deepest_db: float, floor_db: float | None
) -> float:
    """The fade at which lock was lost, where no range is configured. It is never past the floor."""
    ends_show_it = rule.sure and rule.name != "no_signal_in_fade"
    depth_db = gap.deep_db if ends_show_it else max(gap.deep_db, limit_db or deepest_db)
    return float(np.fmin(np.nan_to_num(depth_db, nan=deepest_db), floor_db or np.inf))


def _hold_gap_beyond(ledger: Ledger, gap: Gap, rule: Rule[GapCase], gauge: GaugeRecord, depth_db: float) -> None:
    at = ledger.span(gap.start_s, gap.stop_s)
    lost = at[gaps.while_it_rains(gap, gauge, left_in_fade=rule.name != "slow_relock")]
    ledger.hold_beyond(lost, rule, depth_db)
    if not rule.sure:
        ledger.doubt(lost, _AFTER_LOSS * max(0, np.nan_to_num(gap.shallow_db)), UNBOUNDED_DB)


def _remove_with_walls(ledger: Ledger, gap: Gap, rule: Rule[GapCase]) -> None:
    """The way down into a gap that was not rain, and the way back up, were not rain either."""
    before_s, after_s = (int(wall_s) + 1 for wall_s in gap.walls_s)
    with_walls = ledger.span(gap.start_s - before_s, gap.stop_s + after_s)
    ledger.note(with_walls, rule)  # `remove` lists only the seconds that have a value
    ledger.remove(with_walls, rule)
    at = ledger.span(gap.start_s, gap.stop_s)
    ledger.unedited_db[at] = np.fmax(ledger.unedited_db[at], gap.deep_db)


def _doubt_gap(ledger: Ledger, gap: Gap, rule: Rule[GapCase], most_db: Floats) -> None:
    at = ledger.span(gap.start_s, gap.stop_s)
    if rule.name == "removed_in_rain":  # what was taken out can only have added to the fade
        read_db = np.where(ledger.flags[at] & Flag.gain_step.value, np.nan, ledger.read_db[at])
        most_db = np.fmin(most_db, read_db)
    rainy = most_db >= FADED_DB
    ledger.note(at[rainy], rule, most_db[rainy])
    ledger.doubt(at[rainy], 0, most_db[rainy])


def _cause(ledger: Ledger, gap: Gap, deepest_db: float) -> GapCause:
    span = slice(gap.start_s - ledger.start_s, gap.stop_s - ledger.start_s)
    if ledger.no_signal[span].any():
        return "no signal logged"
    if ledger.stuck[span].any():  # in a light fade that says no more than a gap does
        return "no signal logged" if gap.deep_db >= _STUCK_DEEP * deepest_db else "nothing logged"
    called_not_rain = ledger.not_rain[span].any()
    was_logged = not gap.brief and not np.isnan(ledger.read_db[span]).any()
    return "removed" if called_not_rain or was_logged else "nothing logged"


def _bridge(ledger: Ledger, step_s: float) -> None:
    """Fill the brief gaps that are left, in rain and in clear sky alike, so that neither gains on the other."""
    values = ledger.attenuation_db
    starts, stops = runs(np.isnan(values))
    brief = (stops - starts <= gaps.brief_s(step_s)) & (starts > 0) & (stops < len(values))
    if not brief.any():
        return
    at = np.concatenate([np.arange(start, stop) for start, stop in zip(starts[brief], stops[brief], strict=True)])
    at = at[np.isnan(ledger.read_db[at])]
    ends = np.unique(np.concatenate((starts[brief] - 1, stops[brief])))
    values[at] = np.interp(at, ends, values[ends])
    ledger.flags[at] |= Flag.resampled.value
    ledger.note(at, RULES["lost_samples"], values[at])
