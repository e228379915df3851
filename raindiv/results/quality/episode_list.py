"""The table `episodes`: which of them wait for a decision, and how a notice words them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from raindiv.beacon.episodes.verdicts import ALWAYS_SHALLOW, RULES, Episode, Verdict
from raindiv.beacon.flags import MARKED_SHARE, Mark, MarkKind, marked
from raindiv.days.records import MeasuredRecord
from raindiv.messages.notices import Code, some_of, times
from raindiv.quantities.arrays import DAY_S
from raindiv.quantities.periods import from_the_second, iso, to_the_minute, to_the_second
from raindiv.results.findings import Findings

Span = tuple[int, int]

# Any other verdict that is in doubt is time lost in rain.
_CODES: dict[Verdict, Code] = {
    "dry_fade": "dry_fade",
    "too_shallow": "shallow_storm",
    "unwatched": "unwatched",
    "repeated": "repeated_data",
    "gain_step": "gain_step",
    "sun_outage": "sun_outage",
    "not_rain": "not_rain",
    "tracking": "tracking",
}
_DOUBTS: dict[Code, str] = {
    "gap_in_rain": "{time} were lost in rain, at a depth that is not known: {spans}",
    "dry_fade": "{time} of fade are counted, but may be snow, water or wind on the antenna, or a fault: {spans}",
    "shallow_storm": "{time} of a storm may have been deeper than they read: {spans}",
    "shallow_link": "{time} of a storm may have been deeper than they read: {spans}",
    "unwatched": "for {time} no instrument at the site could tell the weather, and a storm may be missing: {spans}",
    "repeated_data": "{time} are a copy of other data: {spans}",
}
_EDITS: dict[Code, str] = {
    "gain_step": "the gain seems to have stepped {count} (largest {largest:+.1f} dB), and is corrected: {when}",
    "sun_outage": "the sun passed behind the satellite, and those minutes are left out: {when}",
    "not_rain": "it faded {count} in a way that rain seldom does, and that time is left out: {when}",
    "tracking": "its antenna tracks in steps, which cost up to {largest:.1f} dB; that is no rain",
}
# The rules that a mark sets off. Their reasons say so already.
_FROM_A_MARK = ("marked_cliff", "marked_jump", "marked_dip", "marked_invalid", "marked_clear")
_PLACES_TO_COUNT = 1000  # in an episode, to tell how much of it is marked


def add_episodes(name: str, record: MeasuredRecord, marks: tuple[Mark, ...], findings: Findings) -> None:
    """A row for each of a link's episodes. One that the operator has marked is sure, whatever its rule."""
    episodes = record.episodes
    if not episodes:
        return
    rules = [RULES[episode.rule] for episode in episodes]
    decided = [is_decided(episode, marks) for episode in episodes]
    reasons = [
        f"{rule.reason}; marked by the operator" if is_marked and rule.name not in _FROM_A_MARK else rule.reason
        for rule, is_marked in zip(rules, decided, strict=True)
    ]
    findings.add(
        "episodes",
        name=name,
        start=to_the_second([episode.start_s for episode in episodes]),
        end=to_the_second([episode.stop_s for episode in episodes]),
        verdict=np.array([rule.verdict for rule in rules], dtype=object),  # objects, so that rows share their texts
        reason=np.array(reasons, dtype=object),
        sure=[is_marked or _is_sure(episode, record) for episode, is_marked in zip(episodes, decided, strict=True)],
        peak_db=np.array([episode.peak_db for episode in episodes], dtype=float),
        rule=np.array([rule.name for rule in rules], dtype=object),
    )


def with_seconds(rows: pd.DataFrame) -> pd.DataFrame:
    """The table `episodes` or `storms`, with `start_s` and `end_s` since 1970."""
    return rows.assign(start_s=from_the_second(rows["start"]), end_s=from_the_second(rows["end"]))


def _is_sure(episode: Episode, record: MeasuredRecord) -> bool:
    """A day knows only its week. The whole record may show that the receiver reads far deeper than some loss."""
    rule = RULES[episode.rule]
    is_false_limit = rule.verdict == "beyond_range" and (episode.peak_db or 0) < record.believed_from_db
    return rule.sure and not is_false_limit


def is_open_to_decision(episode: Episode, record: MeasuredRecord) -> bool:
    """Whether it is in doubt, or an edit that rests on inference."""
    return RULES[episode.rule].is_inferred_edit or not _is_sure(episode, record)


def is_decided(episode: Episode, marks: Sequence[Mark]) -> bool:
    """Whether the operator's marks cover enough of it.

    Operators mark their events as rain beforehand, which says nothing of a fade's depth or of a copy.
    """
    own = tuple(mark for mark in marks if mark.start_s < episode.stop_s and mark.end_s > episode.start_s)
    if not own:
        return False
    kinds: list[MarkKind] = ["accepted", "sound", "clear", "invalid"]
    if RULES[episode.rule].verdict not in ("too_shallow", "repeated"):
        kinds.append("rain")
    step_s = max((episode.stop_s - episode.start_s) // _PLACES_TO_COUNT, 1)
    count = (episode.stop_s - episode.start_s) // step_s
    covered = np.any([marked(own, kind, episode.start_s, count, step_s) for kind in kinds], axis=0)
    return bool(covered.mean() >= MARKED_SHARE)


def code_of(episode: Episode) -> Code:
    """That of the notice which tells of it."""
    if episode.rule == ALWAYS_SHALLOW.name:
        return "shallow_link"
    return _CODES.get(RULES[episode.rule].verdict, "gap_in_rain")


def by_code(episodes: Sequence[Episode]) -> dict[Code, list[Episode]]:
    """Some episodes sorted under their notices' codes, in the order in which they come."""
    sorted_out: dict[Code, list[Episode]] = {}
    for episode in episodes:
        sorted_out.setdefault(code_of(episode), []).append(episode)
    return sorted_out


def worded_doubt(code: Code, episodes: Sequence[Episode]) -> str:
    """How long some episodes of one code were in doubt, and when, for a notice."""
    spans = _merged(episodes)
    return _DOUBTS[code].format(time=worded_time(spans), spans=worded_spans(spans))


def worded_edits(code: Code, episodes: Sequence[Episode], with_hours: bool = False) -> str:
    """What raindiv did about some episodes of one code, and on which days or at which hours, for a notice."""
    spans = _merged(episodes)
    largest = max((episode.peak_db or 0 for episode in episodes), key=abs)
    dates = dict.fromkeys(iso(start_s // DAY_S) for start_s, _ in spans)
    when = worded_spans(spans) if with_hours else some_of(list(dates))
    return _EDITS[code].format(count=times(len(spans)), largest=largest, when=when)


def _merged(episodes: Sequence[Episode]) -> list[Span]:
    """Their time, counted once where several links share it."""
    spans: list[Span] = []
    for start_s, stop_s in sorted((episode.start_s, episode.stop_s) for episode in episodes):
        if spans and start_s <= spans[-1][1]:
            earlier_start_s, earlier_stop_s = spans.pop()
            spans.append((earlier_start_s, max(earlier_stop_s, stop_s)))
        else:
            spans.append((start_s, stop_s))
    return spans


def worded_time(spans: Sequence[Span]) -> str:
    """Their summed length, in hours, minutes or seconds."""
    seconds = sum(stop_s - start_s for start_s, stop_s in spans)
    if seconds < 120:
        return f"{seconds} seconds"
    return f"{seconds / 3600:.1f} hours" if seconds >= 3600 else f"{seconds / 60:.0f} minutes"


def worded_spans(spans: Sequence[Span]) -> str:
    """The longest first."""
    words = []
    for span in sorted(spans, key=lambda span: span[0] - span[1]):
        start, end = map(to_the_minute, span)
        same_day = start[: len("2023-07-01 ")]
        words.append(f"{start} to {end.removeprefix(same_day)} UTC")
    return some_of(words)
