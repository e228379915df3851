"""What each episode was. For each kind the rules are tried in order, and the first that applies gives the verdict.

A rule sees a case: what the detector measured, and the evidence around it. An operator's mark overrules any of them.
A verdict that is not `sure` is carried into the statistics as doubt: see `beacon.ledger`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from raindiv.beacon.episodes.cliffs import SLOW_CLIFF_DB, Cliff
from raindiv.beacon.episodes.dips import FADED_DB, Dip
from raindiv.beacon.episodes.evidence import GaugeWord, LinksWord
from raindiv.beacon.episodes.gaps import SLOW_STEP_S, Gap, near_db
from raindiv.beacon.episodes.jumps import Step
from raindiv.beacon.outline import BLOCK_S

Verdict = Literal[
    "rain",  # kept as it was read
    "dry_fade",  # kept, though it may not be rain
    "beyond_range",  # faded by at least the receiver's range
    "gap_in_rain",  # lost, at a depth that is not known
    "too_shallow",  # kept, though the fade may have been deeper
    "repeated",  # kept, though it is the same as other data
    "unwatched",  # missing, and nothing tells what the weather was
    "dropout",  # removed, as are the next three
    "spike",
    "sun_outage",
    "not_rain",
    "gain_step",  # corrected, as are the next two
    "tracking",
    "bridged",
    "nothing",  # left as it is, and not listed
    "invalid",  # the operator's word, as is the next
    "clear",
]
Case = TypeVar("Case")


@dataclass(frozen=True)
class Rule(Generic[Case]):
    """One row of a table. Its `name` and its `reason` are shown to the user with each episode that it judged."""

    name: str
    verdict: Verdict
    reason: str
    applies: Callable[[Case], object] = lambda _: True
    sure: bool = True

    @property
    def removes(self) -> bool:
        """Whether the seconds that it judges are left out."""
        return self.verdict in ("dropout", "spike", "sun_outage", "not_rain")

    @cached_property
    def is_inferred_edit(self) -> bool:
        """It changes the record for a reason that could be wrong, however sure: so it is judged by its effect too."""
        return self.verdict in ("sun_outage", "not_rain", "gain_step")


class Episode(NamedTuple):
    """A stretch that a rule has judged, in seconds since 1970; the end is exclusive."""

    start_s: int
    stop_s: int
    rule: str  # its name in `RULES`
    peak_db: float | None  # the deepest that it read or is taken to be; for a step or a tooth, its size


def judge(rules: Sequence[Rule[Case]], case: Case) -> Rule[Case]:
    """The first rule that applies. Each table ends with one that always does."""
    return next(rule for rule in rules if rule.applies(case))


# --- Cliffs and held values

_IN_A_FADE_DB = 3.0  # under the nearby high levels: more than drift and the daily pattern come to
_LONGEST_DROPOUT_S = 6 * 3600  # a level that stays longer is a new gain
_LONGEST_RAISED_S = 600
_WIDEST_RANGE_DB = 100.0


@dataclass(frozen=True)
class CliffCase:
    """A stretch beside a cliff, or a held value, and the weather around it."""

    cliff: Cliff
    step_s: float
    gauge: GaugeWord
    beside_db: float  # the deeper of the minutes before and after it, on this link or on the site's others
    marked_rain: bool

    @property
    def in_rain(self) -> bool:
        return self.gauge == "wet" or self.beside_db >= _IN_A_FADE_DB

    @property
    def slow(self) -> bool:
        """The samples are over a block apart, so that rain itself can make a cliff."""
        return self.step_s > BLOCK_S

    @property
    def lasts_s(self) -> int:
        return self.cliff.stop_s - self.cliff.start_s

    @property
    def walled_in(self) -> bool:
        """It falls at a cliff and comes back at one; or it falls too far for a gain, and is not seen to fade away."""
        cliff = self.cliff
        back_soon = cliff.returns and self.lasts_s < _LONGEST_DROPOUT_S
        return cliff.sheer and (back_soon or (cliff.size_db >= SLOW_CLIFF_DB and (cliff.returns or cliff.open_ended)))


CLIFF_RULES: Sequence[Rule[CliffCase]] = (
    Rule("held_value", "dropout", "one value, or one straight line, for minutes", lambda c: not c.cliff.size_db),
    Rule("high_sentinel", "dropout", "a fixed value far above the beacon",
         lambda c: c.cliff.above and c.cliff.frozen and c.cliff.size_db >= SLOW_CLIFF_DB),
    Rule("raised_level", "dropout", "a few minutes far above clear sky",
         lambda c: c.cliff.above and c.cliff.raised and c.cliff.returns and c.lasts_s < _LONGEST_RAISED_S),
    Rule("upper_side", "nothing", "the beacon itself, beside a cliff", lambda c: c.cliff.above),
    Rule("sentinel", "dropout", "a fixed value that stands for no signal",
         lambda c: c.cliff.frozen and (c.cliff.lowest or not (c.slow and c.in_rain))),
    Rule("past_any_range", "dropout", "a level further down than any receiver reads",
         lambda c: c.cliff.size_db > _WIDEST_RANGE_DB),
    Rule("marked_cliff", "rain", "a sudden fade, marked as rain", lambda c: c.marked_rain),
    Rule("sharp_cell", "rain", "a sudden fade between slow samples, in rain", lambda c: c.slow and c.in_rain),
    Rule("receiver_noise", "dropout", "a cliff down to the receiver's own noise",
         lambda c: c.cliff.noisy and (c.cliff.returns or c.cliff.open_ended or not c.in_rain)),
    Rule("lone_slow_fade", "not_rain", "a sudden fade between slow samples, with no gauge to ask",
         lambda c: c.walled_in and c.slow and c.gauge == "nothing" and c.lasts_s < _LONGEST_RAISED_S, sure=False),
    Rule("dry_outage", "not_rain", "the level falls and comes back between slow samples, with no rain seen",
         lambda c: c.walled_in and c.slow),
    Rule("walled_in", "dropout", "the level falls and comes back at cliffs, which rain does not",
         lambda c: c.walled_in),
    Rule("one_cliff", "nothing", "a front that dies away slowly, or a change of gain"),
)  # fmt: skip


# --- Jumps that last

_LEAST_STEP_DB = 0.3
_BORNE_OUT = 0.6  # of a hidden step's size, which the clear-sky fit must still need


@dataclass(frozen=True)
class JumpCase:
    """A step. One that is taken for gain is judged again after the clear-sky fit."""

    step: Step
    marked_rain: bool
    wet: bool
    undone_in_rain: bool  # it and a jump the other way enclose some hours of lower level, in which it rained
    fitted_db: float  # its size once the clear-sky level has been fitted with it


JUMP_RULES: Sequence[Rule[JumpCase]] = (
    Rule("marked_jump", "rain", "a jump, marked as rain", lambda c: c.marked_rain),
    Rule("held_in_rain", "rain", "the level jumps down and back up while it rains", lambda c: c.undone_in_rain),
    Rule("no_net_change", "nothing", "jumps that undo each other", lambda c: abs(c.step.size_db) < _LEAST_STEP_DB),
    Rule("only_drift", "nothing", "drift or rain accounts for most of it",
         lambda c: (c.wet or c.step.seen != "plainly") and c.fitted_db / c.step.size_db < _BORNE_OUT),
    Rule("plain_step", "gain_step", "a jump in calm signal, which lasts", lambda c: c.step.seen == "plainly"),
    Rule("step_in_gap", "gain_step", "the level differs for good across a gap",
         lambda c: c.step.seen == "across a gap"),
    Rule("step_in_rain", "gain_step", "a jump in rain, after which the level differs for good",
         lambda c: c.step.seen == "in rain"),
    Rule("unseen_step", "gain_step", "the level differs for good after a rough spell", sure=False),
)  # fmt: skip


# --- Dips

_RECURS_DAYS = 2  # other days of the week with a dip at the same minute, which showers do not manage
_SWITCHED_WALL_S = 120  # rain never goes from clear sky to a level bottom, and back, in this long
_SWITCHED_WALL_IN_DRY_S = 900  # any quicker wall is not rain's, if the site's other links stay clear
_SWITCHED_DB_S = 0.08  # a squall may arrive faster than this, but it does not leave as fast too
_SWITCHED_LASTS_S = 600
# The even rain that a long fade would take. Cloud can mimic less, and a gauge would tip several times an hour at it.
_DRY_FADE_MM_H, _UNWATCHED_FADE_MM_H, _UNWATCHED_FADE_S = 2.0, 3.0, 3 * 3600


@dataclass(frozen=True)
class DipCase:
    """A dip, and what the gauge and the site's other links say of its time."""

    dip: Dip
    gauge: GaugeWord
    links: LinksWord
    rate_mm_h: float  # the even rain along the path that would give its depth
    may_be_the_sun: bool  # the satellite's place is not known, and it is near an equinox
    marked_rain: bool

    @property
    def recurs(self) -> bool:
        return self.dip.other_days >= _RECURS_DAYS

    @property
    def clear_around(self) -> bool:
        """Nothing near it speaks of rain: not the gauge, another link or its own level."""
        return self.gauge != "wet" and self.links != "faded" and self.dip.alone and not self.dip.in_fade

    @property
    def lasts_s(self) -> int:
        return self.dip.stop_s - self.dip.start_s

    @property
    def switched_off(self) -> bool:
        """A dry gauge is weak evidence by itself: the path passes kilometres away, and funnels block."""
        wall_s = self.dip.wall_s
        if self.gauge == "nothing":
            return wall_s <= _SWITCHED_WALL_S and self.lasts_s >= _SWITCHED_LASTS_S
        steep = wall_s <= _SWITCHED_WALL_S or self.dip.depth_db / wall_s >= _SWITCHED_DB_S
        return self.gauge == "dry" and wall_s <= _SWITCHED_WALL_IN_DRY_S and (steep or self.links == "clear")


_MARKED_DIP: Rule[DipCase] = Rule("marked_dip", "rain", "an odd fade, marked as rain", lambda c: c.marked_rain)
_ORDINARY_DIP: Rule[DipCase] = Rule("ordinary_fade", "nothing", "nothing speaks against rain")
BRIEF_DIP_RULES: Sequence[Rule[DipCase]] = (
    _MARKED_DIP,
    Rule("sun_transit", "sun_outage", "the sun is behind the satellite",
         lambda c: c.dip.at_transit and c.links != "faded" and c.dip.other_days),
    Rule("lone_sun_transit", "sun_outage", "the sun is behind the satellite, though no other day shows it",
         lambda c: c.dip.at_transit and c.clear_around),
    Rule("daily_at_equinox", "sun_outage", "a dip at the same minute on several days near an equinox",
         lambda c: c.recurs and c.clear_around and c.may_be_the_sun),
    Rule("daily_dip", "not_rain", "a dip at the same minute on several days, when the sun is elsewhere",
         lambda c: c.recurs and c.clear_around),
    _ORDINARY_DIP,
)  # fmt: skip
SQUARE_DIP_RULES: Sequence[Rule[DipCase]] = (
    _MARKED_DIP,
    Rule("carrier_off", "not_rain", "a square fade with no rain seen, as when the carrier is off",
         lambda c: c.switched_off),
    Rule("square_fade", "dry_fade", "a square fade, with no rain seen",
         lambda c: c.gauge == "dry" or (c.gauge == "nothing" and c.dip.wall_s <= _SWITCHED_WALL_IN_DRY_S), sure=False),
    _ORDINARY_DIP,
)  # fmt: skip
DEEP_DIP_RULES: Sequence[Rule[DipCase]] = (
    Rule("lone_fade", "dry_fade", "a fade that neither the gauge nor the site's other links saw",
         lambda c: c.gauge == "dry" and c.links == "clear" and not c.marked_rain, sure=False),
    _ORDINARY_DIP,
)  # fmt: skip
LONG_DIP_RULES: Sequence[Rule[DipCase]] = (
    Rule("like_rain", "nothing", "it varies as rain does", lambda c: c.dip.texture == "rainy"),
    _MARKED_DIP,
    Rule("gusty_and_dry", "dry_fade", "a long restless fade under a dry gauge, as from wind on the dish",
         lambda c: c.gauge == "dry" and c.dip.texture == "gusty", sure=False),
    Rule("smooth_and_dry", "dry_fade", "a long smooth fade under a dry gauge, as from snow or water on the antenna",
         lambda c: c.gauge == "dry" and c.rate_mm_h >= _DRY_FADE_MM_H, sure=False),
    Rule("too_smooth", "dry_fade", "hours of fade that are too smooth for rain, as from snow or a change of gain",
         lambda c: c.gauge == "nothing" and c.dip.texture == "glassy" and c.rate_mm_h >= _UNWATCHED_FADE_MM_H
         and c.lasts_s >= _UNWATCHED_FADE_S, sure=False),
    _ORDINARY_DIP,
)  # fmt: skip


# --- Gaps

_RELOCK_DB = 3.0  # receivers lock again up to this far above where they let go
_SLOW_EDGE = 0.4  # slow samples may last see the fade at this share of the depth at which lock went
_LEAST_RANGE_DB = 3.0
_DEEP_IN_A_FADE, _NO_SIGNAL_S = 0.6, 900  # of the limit, at both ends; and short enough to be one shower
_TRIFLING_S = 180  # left out for a reason that has nothing to do with the weather, as beside a gain step
_OFF_TOGETHER_DB_S = 0.2  # links to two satellites that sink and return faster than this share a fault, not a storm
_SURE_LOSS_DB = 15.0  # a gap at the week's deepest fade is no accident, if that is so deep

GapCause = Literal["nothing logged", "no signal logged", "removed"]  # the last as a fade that is not rain


@dataclass(frozen=True)
class GapCase:
    """A gap, and what is known of the depth at which this receiver loses lock."""

    gap: Gap
    step_s: float
    limit_db: float | None  # the configured range, or else the floor or the depth at which lock was lost nearby
    configured: bool
    deepest_db: float  # that the receiver showed in the week
    cause: GapCause
    gauge: GaugeWord
    links: LinksWord
    lossy_logger: bool  # it loses samples in clear sky too

    @property
    def slow(self) -> bool:
        return self.step_s >= SLOW_STEP_S

    def at_limit(self, depth_db: float, slack_db: float = 0.0) -> bool:
        """Whether a fade is about as deep as the limit, or deeper. `slack_db` lets it fall further short."""
        if self.limit_db is None:
            return False
        return depth_db >= self.limit_db - max(near_db(self.limit_db), min(slack_db, self.limit_db / 2))

    @property
    def switched_off(self) -> bool:
        """Its walls stand in clear sky, and are too steep for rain; or neither the gauge nor another link saw any."""
        gap, wall_s = self.gap, max(self.gap.walls_s)
        if self.gauge == "wet" or not gap.deep_db >= _IN_A_FADE_DB or (gap.brief and self.cause == "nothing logged"):
            return False
        if self.links == "faded":
            return wall_s <= gap.deep_db / _OFF_TOGETHER_DB_S
        if wall_s <= _SWITCHED_WALL_S and gap.lasts_s >= _SWITCHED_LASTS_S:
            return True
        longest_s = _SWITCHED_WALL_IN_DRY_S if self.links == "clear" else gap.deep_db / _SWITCHED_DB_S
        return self.gauge == "dry" and wall_s <= max(self.step_s + 1, min(longest_s, gap.lasts_s / 4))

    @property
    def at_the_weeks_deepest(self) -> bool:
        """Entered and left at about the deepest fade of the week, for long enough to be no lost sample."""
        gap = self.gap
        at_top = gap.deep_db >= max(_LEAST_RANGE_DB, self.deepest_db - near_db(gap.deep_db))
        return (
            not self.configured
            and at_top
            and gap.shallow_db >= gap.deep_db - max(_RELOCK_DB, gap.deep_db / 4)
            and not gap.brief
        )

    @property
    def lost_between_samples(self) -> bool:
        """Slow samples miss the moment: what shows is a fade that climbs into a gap, or no signal in rain."""
        if self.step_s <= BLOCK_S:
            return False
        if self.cause == "no signal logged":
            return self.gauge == "wet" or self.gap.deep_db >= _IN_A_FADE_DB
        far_enough = self.gap.shallow_db >= _SLOW_EDGE * (self.limit_db or self.deepest_db)
        return (
            self.gap.climbed and far_enough and self.limit_db is not None and not (self.lossy_logger and self.gap.brief)
        )


GAP_RULES: Sequence[Rule[GapCase]] = (
    Rule("lost_in_dry", "nothing", "clear sky at both ends, and a dry gauge",
         lambda c: c.gauge == "dry" and not c.gap.deep_db >= FADED_DB),
    Rule("before_the_data", "nothing", "when a record begins does not depend on the weather",
         lambda c: math.isnan(c.gap.entry_db) and not c.at_limit(c.gap.exit_db)),
    Rule("removed_in_rain", "gap_in_rain", "the time was left out, in rain",
         lambda c: c.cause == "removed" and c.gap.lasts_s > _TRIFLING_S, sure=False),
    Rule("removed", "nothing", "the time was left out", lambda c: c.cause == "removed"),
    Rule("sank_in_clear_sky", "not_rain", "the level sinks out of sight from clear sky, as when the carrier is off",
         lambda c: c.switched_off),
    Rule("lost_lock", "beyond_range", "entered and left at the receiver's limit",
         lambda c: c.at_limit(c.gap.deep_db) and c.at_limit(c.gap.shallow_db, _RELOCK_DB)),
    Rule("lost_at_deepest", "beyond_range", "entered and left at the deepest fade that the receiver showed",
         lambda c: c.at_the_weeks_deepest and c.gap.deep_db >= _SURE_LOSS_DB),
    Rule("no_signal_in_fade", "beyond_range", "the receiver logged no signal for minutes, deep in a fade",
         lambda c: c.cause == "no signal logged" and c.step_s > BLOCK_S and c.gap.lasts_s <= _NO_SIGNAL_S
         and c.gap.shallow_db >= max(_LEAST_RANGE_DB, _DEEP_IN_A_FADE * (c.limit_db or c.deepest_db))),
    Rule("lost_at_shallow_peak", "beyond_range", "entered and left at the week's deepest fade, which was shallow",
         lambda c: c.at_the_weeks_deepest and c.gap.climbed, sure=False),
    Rule("lost_between_samples", "beyond_range", "lock seems lost between slow samples, in rain",
         lambda c: c.lost_between_samples, sure=False),
    Rule("slow_relock", "beyond_range", "entered at the receiver's limit, but left well above it",
         lambda c: c.at_limit(c.gap.entry_db), sure=False),
    Rule("lost_samples", "bridged", "single slow samples are missing, and are interpolated",
         lambda c: c.gap.brief and c.slow),
    Rule("lost_seconds", "nothing", "a few seconds are missing", lambda c: c.gap.brief),
    Rule("lost_in_rain", "gap_in_rain", "no level was logged while it rained, as after a power cut", sure=False),
)  # fmt: skip


# --- The bottom of the receiver's range


@dataclass(frozen=True)
class FloorCase:
    """A floor at `depth_db` under clear sky, which is one clipped value or else a plateau of noise."""

    depth_db: float
    range_db: float | None  # as configured
    clips: bool


_STEADY_RAIN = 0.7  # of the range that the operator vouches for: a plateau above that is steady rain

FLOOR_RULES: Sequence[Rule[FloorCase]] = (
    Rule("on_the_floor", "beyond_range", "the level sits on the lowest that the receiver shows",
         lambda c: c.range_db is None or c.depth_db >= c.range_db - near_db(c.range_db)),
    Rule("steady_rain", "nothing", "a plateau far inside the configured range",
         lambda c: c.range_db and not c.clips and c.depth_db < _STEADY_RAIN * c.range_db),
    Rule("floor_inside_range", "gap_in_rain", "the level sits on a floor inside the configured range", sure=False),
)  # fmt: skip


# --- Verdicts that need no weighing

SPIKE: Rule[Any] = Rule("spike", "spike", "seconds that jump from the level around them")
TRACKING: Rule[Any] = Rule("sawtooth", "tracking", "the level slides and jumps back, as an antenna moves in steps")
FLAT_TOP: Rule[Any] = Rule("flat_top", "too_shallow", "the fade has a flat top, as if it were clipped", sure=False)
TORN_FADE: Rule[Any] = Rule(
    "torn_fade", "too_shallow", "the fade loses depth at a stroke, as when a receiver changes its range", sure=False
)
PAST_RANGE: Rule[Any] = Rule("past_range", "beyond_range", "deeper than the configured range")
MARKED: dict[str, Rule[Any]] = {
    "invalid": Rule("marked_invalid", "invalid", "marked as invalid"),
    "clear": Rule("marked_clear", "clear", "marked as clear"),
}


# --- Verdicts of the storm check, which sees the whole record

SHALLOW_STORM: Rule[Any] = Rule(
    "shallow_storm", "too_shallow", "the fade is far under what the other instruments lead one to expect", sure=False
)
MISSED_STORM: Rule[Any] = Rule("missed_storm", "gap_in_rain", "no level was logged while others saw rain", sure=False)
UNWATCHED: Rule[Any] = Rule("unwatched", "unwatched", "no instrument at the site could tell the weather", sure=False)
ALWAYS_SHALLOW: Rule[Any] = Rule(
    "always_shallow", "too_shallow", "the link's fades are far too shallow, here and elsewhere", sure=False
)
REPEATED: Rule[Any] = Rule("repeated", "repeated", "the level is the same as another link's, or as at another time")
REPEATED_STORM: Rule[Any] = Rule("repeated_storm", "repeated", "the deepest fade of data that stands twice", sure=False)

_TABLES: tuple[Sequence[Rule[Any]], ...] = (
    CLIFF_RULES, JUMP_RULES, BRIEF_DIP_RULES, SQUARE_DIP_RULES, DEEP_DIP_RULES, LONG_DIP_RULES, GAP_RULES,
    FLOOR_RULES, (SPIKE, TRACKING, FLAT_TOP, TORN_FADE, PAST_RANGE, *MARKED.values()),
    (SHALLOW_STORM, MISSED_STORM, UNWATCHED, ALWAYS_SHALLOW, REPEATED, REPEATED_STORM),
)  # fmt: skip
RULES = {rule.name: rule for table in _TABLES for rule in table}
