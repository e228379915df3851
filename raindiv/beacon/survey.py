"""The six days around one midnight: their cliffs and jumps, and their clear-sky level.

A day lies between two surveys, and passes from the one's clear-sky level to the other's. So it meets its neighbours
without a jump, and depends on three days to each side.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from raindiv.beacon.bins import BIN_S, BLOCKS_A_BIN, binned
from raindiv.beacon.clear_sky import Template
from raindiv.beacon.episodes.cliffs import Cliff, find_cliffs
from raindiv.beacon.episodes.evidence import GaugeRecord, Receiver, Track, rough_depth_db
from raindiv.beacon.episodes.jumps import Step, enclose_a_fade, find_steps, gain_db
from raindiv.beacon.episodes.sentinels import find_sentinels
from raindiv.beacon.episodes.tracking import Sawtooth, find_sawtooth
from raindiv.beacon.episodes.verdicts import CLIFF_RULES, JUMP_RULES, RULES, CliffCase, JumpCase, Rule, judge
from raindiv.beacon.flags import Mark, marked
from raindiv.beacon.outline import BLOCK_S, BLOCKS_A_DAY, Outline
from raindiv.quantities.arrays import Bools, Floats, widen

NEIGHBOUR_DAYS = 3
SURVEY_DAYS = 2 * NEIGHBOUR_DAYS
_BESIDE_S = 120  # of level on each side of a cliff, which tells whether it stands in a fade
_LEAST_CLEAR_S, _LEAST_DRY_SHARE = 3 * 3600, 0.15  # with less, the clear-sky level starts to follow the rain
_WET_AROUND_BINS = 2  # on each side of a bin in which the gauge caught rain
_EVENT_DB = 0.5  # in files that hold attenuation, a deeper bin is part of an event
_NO_BLOCKS = np.full(BLOCKS_A_DAY, np.nan, dtype=np.float32)


@dataclass
class Survey:
    """One link's. Series are in 10-second blocks, or in 10-minute bins where they say so."""

    start_s: int
    step_s: float
    resolution_db: float
    level_db: Floats  # NaN where it is not believed; minus the attenuation, for files that hold that
    spread_db: Floats
    clear_db: Floats  # with the gain and the tracking in it
    event_bins: Bools
    little_clear_sky: bool = False
    cliffs: list[tuple[Cliff, Rule[CliffCase]]] = field(default_factory=list)
    steps: list[tuple[Step, Rule[JumpCase]]] = field(default_factory=list)
    sawtooth: Sawtooth | None = None

    def time_s(self, block: int) -> int:
        """When a block begins, in seconds since 1970."""
        return self.start_s + block * BLOCK_S

    @property
    def clear(self) -> Track:
        """`clear_db` against time."""
        return Track(self.start_s, BLOCK_S, self.clear_db)

    @property
    def level(self) -> Track:
        """`level_db` against time. What is written to it changes the survey."""
        return Track(self.start_s, BLOCK_S, self.level_db)

    @property
    def stride(self) -> int:
        """Blocks a sample."""
        return max(1, round(self.step_s / BLOCK_S))

    @property
    def steady_db(self) -> Floats:
        """The level without the antenna's tracking. The blocks at each move could be on either side of it."""
        if self.sawtooth is None:
            return self.level_db
        level_db = self.level_db + self.sawtooth.loss_db
        level_db[self.sawtooth.moves] = level_db[self.sawtooth.moves - 1] = np.nan
        return level_db

    @property
    def gain_steps(self) -> list[Step]:
        """The steps that were judged to be the receiver's, in time order."""
        return [step for step, rule in self.steps if rule.verdict == "gain_step"]


def survey_site(
    receivers: Sequence[Receiver],
    outlines: Sequence[Sequence[Outline | None]],
    marks: Sequence[tuple[Mark, ...]],
    gauge: GaugeRecord,
) -> list[Survey]:
    """Each link's survey, over the days of `gauge`.

    A gauge or another link can only add rain to the clear-sky fit, never take it away.
    """
    start_s = gauge.start_s
    bins = len(gauge.rate_mm_h)
    surveys = [_as_read(*link, start_s) for link in zip(receivers, outlines, marks, strict=True)]
    # Links that hold attenuation already, or that have no data, need no clear-sky level.
    to_fit = [n for n, receiver in enumerate(receivers) if receiver.beacon.quantity == "level" and any(outlines[n])]
    levels_as_read = [Track(start_s, BLOCK_S, surveys[n].level_db.copy()) for n in to_fit]
    wet = {n: widen(gauge.wet, _WET_AROUND_BINS) | marked(marks[n], "rain", start_s, bins, BIN_S) for n in to_fit}

    for n in to_fit:
        marked_blocks = marked(marks[n], "rain", start_s, bins * BLOCKS_A_BIN, BLOCK_S)
        marked_rain = Track(start_s, BLOCK_S, marked_blocks.astype(float))
        _remove_sentinels(surveys[n], outlines[n])
        _remove_dropouts(surveys[n], levels_as_read, gauge, marked_rain)
        _find_gain(surveys[n], wet[n], marked_rain)

    templates = {n: _template(surveys[n]) for n in to_fit if not np.isnan(surveys[n].level_db).all()}
    sure_rain = {}  # a link's events, where its level is rough too
    for n, template in templates.items():
        surveys[n].event_bins = template.find_events(wet[n])
        sure_rain[n] = surveys[n].event_bins & ~template.quiet & ~np.isnan(template.level_db)

    for n, template in templates.items():
        rain_on_others = [sure for other, sure in sure_rain.items() if other != n]
        rain_bins = np.any([wet[n], *rain_on_others], axis=0)
        _fit_clear_sky(surveys[n], template, rain_bins, marked(marks[n], "clear", start_s, bins, BIN_S))
    return surveys


def _as_read(receiver: Receiver, outlines: Sequence[Outline | None], marks: tuple[Mark, ...], start_s: int) -> Survey:
    level_db = np.concatenate([outline.median_db if outline else _NO_BLOCKS for outline in outlines])
    level_db[marked(marks, "invalid", start_s, len(level_db), BLOCK_S)] = np.nan
    events = np.zeros(len(level_db) // BLOCKS_A_BIN, dtype=bool)
    if receiver.beacon.quantity == "attenuation":
        level_db = -level_db
        bin_db, _ = binned(level_db)
        events = bin_db < -_EVENT_DB
    resolutions_db = [outline.resolution_db for outline in outlines if outline and outline.resolution_db]
    return Survey(
        start_s,
        step_s=max((outline.step_s for outline in outlines if outline), default=1.0),
        resolution_db=float(np.median(resolutions_db)) if resolutions_db else 0.0,
        level_db=level_db,
        spread_db=np.concatenate([outline.spread_db if outline else _NO_BLOCKS for outline in outlines]),
        clear_db=np.zeros(len(level_db), dtype=np.float32),
        event_bins=events,
    )


def _remove_sentinels(survey: Survey, outlines: Sequence[Outline | None]) -> None:
    for stretch in find_sentinels(outlines, survey.start_s, survey.resolution_db):
        survey.cliffs.append((stretch, RULES["sentinel"]))
        survey.level.between(stretch.start_s, stretch.stop_s)[:] = np.nan


def _remove_dropouts(survey: Survey, site_levels: Sequence[Track], gauge: GaugeRecord, marked_rain: Track) -> None:
    level = survey.level
    reach_s = int(max(_BESIDE_S, 2 * survey.step_s))
    for cliff in find_cliffs(level, survey.spread_db, survey.step_s, survey.resolution_db):
        start_s, stop_s = cliff.start_s, cliff.stop_s
        start_gone, end_gone, other_side_gone = np.isnan(level.at(np.array([start_s, stop_s - 1, cliff.across_s])))
        # It was met from its other end already, or the cliff's other side was the fault.
        if (start_gone and end_gone) or other_side_gone:
            continue
        beside_db = np.nan
        if not cliff.above:
            sides = ((start_s - reach_s, start_s), (stop_s, stop_s + reach_s))
            beside_db = np.fmax.reduce([rough_depth_db(link, *side) for link in site_levels for side in sides])
        is_marked = bool(marked_rain.between(start_s, stop_s).all())
        rule = judge(CLIFF_RULES, CliffCase(cliff, survey.step_s, gauge.says(start_s, stop_s), beside_db, is_marked))
        survey.cliffs.append((cliff, rule))
        if rule.removes:
            level.between(start_s, stop_s)[:] = np.nan


def _find_gain(survey: Survey, wet: Bools, marked_rain: Track) -> None:
    survey.sawtooth = find_sawtooth(survey.level_db, survey.stride, survey.resolution_db)
    steps = find_steps(survey.steady_db, survey.stride, survey.resolution_db, wet)
    in_pairs = {step for pair in pairwise(steps) if _enclose_rain(*pair, wet) for step in pair}
    for step in steps:
        is_marked = bool(marked_rain.values[step.block - 1 : step.block + 1].any())
        case = JumpCase(
            step, is_marked, wet=bool(wet[step.bin]), undone_in_rain=step in in_pairs, fitted_db=step.size_db
        )
        survey.steps.append((step, judge(JUMP_RULES, case)))


def _enclose_rain(down: Step, up: Step, wet: Bools) -> bool:
    """Whether they enclose a fade in which the gauge, or the level's own unrest, shows rain."""
    between = wet[down.bin : up.bin + 1]
    return enclose_a_fade(down, up) and (bool(between.mean() >= 0.5) or "plainly" not in (down.seen, up.seen))


def _template(survey: Survey) -> Template:
    steps, level_db = survey.gain_steps, survey.steady_db
    bin_db, quiet = binned(level_db - gain_db(steps, len(level_db)) if steps else level_db)
    return Template(bin_db, quiet, tuple(round(step.block / BLOCKS_A_BIN) for step in steps))


def _fit_clear_sky(survey: Survey, template: Template, wet: Bools, clear: Bools) -> None:
    """The fit is evidence too: a step that it does not bear out is dropped, and the fit is made again."""
    bin_db, corrections_db, survey.event_bins = template.clear_sky(survey.event_bins, wet, clear)
    fitted_db = {step: step.size_db + more for step, more in zip(survey.gain_steps, corrections_db, strict=True)}
    for n, (step, _) in enumerate(survey.steps):
        if step in fitted_db:
            is_wet = bool(wet[step.bin])
            case = JumpCase(step, marked_rain=False, wet=is_wet, undone_in_rain=False, fitted_db=fitted_db[step])
            survey.steps[n] = (step, judge(JUMP_RULES, case))
    if len(survey.gain_steps) < len(fitted_db):
        _fit_clear_sky(survey, _template(survey), wet, clear)
        return
    # Each block's middle, counted in bins from the first bin's middle.
    middles = (np.arange(len(survey.level_db), dtype=np.float32) + 0.5) / BLOCKS_A_BIN - 0.5
    survey.clear_db = np.interp(middles, np.arange(len(bin_db)), bin_db).astype(np.float32)
    for step, size_db in fitted_db.items():
        survey.clear_db[step.block :] += size_db
    if survey.sawtooth:
        survey.clear_db -= survey.sawtooth.loss_db
    known = ~np.isnan(template.level_db)
    dry = known & (clear | ~wet)
    clear_s = BIN_S * np.count_nonzero(dry & ~survey.event_bins)
    survey.little_clear_sky = bool(clear_s < _LEAST_CLEAR_S or dry.sum() < _LEAST_DRY_SHARE * known.sum())
