"""The tables `episodes` and `doubt`, and the notices that go with them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from raindiv.arrays import DAY_S
from raindiv.beacon.episodes.verdicts import RULES, Episode, Rule, Verdict
from raindiv.days.records import MeasuredRecord
from raindiv.notices import Code, some_of, times
from raindiv.percentages import STANDARD_PERCENTS
from raindiv.periods import iso, to_the_minute
from raindiv.results.findings import Findings

_AT_LIMIT = 0.9  # of the range: the readings' grid and the depth of lost lock are no finer
_DONE: dict[Verdict, tuple[Code, str]] = {
    "gain_step": ("gain_step", "the gain stepped {count} (largest {largest:+.1f} dB), on {days}; that is no rain"),
    "sun_outage": ("sun_outage", "the sun passed behind the satellite on {days}; those minutes are left out"),
    "not_rain": ("not_rain", "it faded {count} in a way that rain cannot, on {days}; that time is left out"),
    "tracking": ("tracking", "its antenna tracks in steps, which cost up to {largest:.1f} dB; that is no rain"),
}  # fmt: skip


def add_episodes(name: str, record: MeasuredRecord, findings: Findings) -> None:
    episodes = record.episodes
    if not episodes:
        return
    rules = [RULES[episode.rule] for episode in episodes]
    sure = [_is_sure(episode, record) for episode in episodes]
    start, end = np.array([episode[:2] for episode in episodes], dtype="datetime64[s]").astype(str).T
    findings.add(
        "episodes",
        name=name,
        start=start,
        end=end,
        verdict=[rule.verdict for rule in rules],
        reason=[_reason(rule, episode) for rule, episode in zip(rules, episodes, strict=True)],
        sure=[is_sure or episode.marked for is_sure, episode in zip(sure, episodes, strict=True)],
        peak_db=np.array([episode.peak_db for episode in episodes], dtype=float),
        rule=[rule.name for rule in rules],
    )
    for verdict, (code, text) in _DONE.items():
        if done := [episode for episode, rule in zip(episodes, rules, strict=True) if rule.verdict == verdict]:
            largest = max((episode.peak_db or 0 for episode in done), key=abs)
            days = some_of(list(dict.fromkeys(iso(episode.start_s // DAY_S) for episode in done)))
            findings.tell("note", code, name, text.format(count=times(len(done)), largest=largest, days=days))
    _tell_doubts(
        name, record, [e for e, is_sure in zip(episodes, sure, strict=True) if not (is_sure or e.marked)], findings
    )


def with_seconds(episodes: pd.DataFrame) -> pd.DataFrame:
    """The table `episodes`, with `start_s` and `end_s` since 1970."""
    start_s, end_s = (episodes[end].to_numpy(str).astype("datetime64[s]").astype(np.int64) for end in ("start", "end"))
    return episodes.assign(start_s=start_s, end_s=end_s)


def _is_sure(episode: Episode, record: MeasuredRecord) -> bool:
    """A day knows only its week. The whole record may show that the receiver reads far deeper than some loss."""
    rule = RULES[episode.rule]
    return rule.sure and not (rule.verdict == "beyond_range" and (episode.peak_db or 0) < record.believed_from_db)


def _reason(rule: Rule[object], episode: Episode) -> str:
    return rule.reason + "; marked by the operator" * (episode.marked and "marked" not in rule.name)


def _tell_doubts(name: str, record: MeasuredRecord, open_ones: Sequence[Episode], findings: Findings) -> None:
    """They are warnings where they move some level by more than a sound measurement's error, and else notes."""
    curve = record.overall
    levels = STANDARD_PERCENTS[curve.supports(STANDARD_PERCENTS)]
    matters = curve.readings and (curve.readings.notably_apart(levels) & ~_past_limit(record, levels)).any()
    effect = "The bands cover both readings" if matters else "It moves no level much"
    for code, text in worded_doubts(open_ones):
        findings.tell("warning" if matters else "note", code, name, f"{text}. {effect}; `raindiv review` shows them")


def worded_doubts(episodes: Sequence[Episode]) -> Iterator[tuple[Code, str]]:
    if lost := [
        episode for episode in episodes if RULES[episode.rule].verdict not in ("dry_fade", "gain_step", "too_shallow")
    ]:
        yield "gap_in_rain", f"{_hours(lost)} were lost in rain, at a depth that is not known: {_spans(lost)}"
    if dry := [episode for episode in episodes if RULES[episode.rule].verdict == "dry_fade"]:
        yield "dry_fade", f"{_hours(dry)} of fade are counted, but may be snow on the dish or a fault: {_spans(dry)}"
    if shallow := [episode for episode in episodes if RULES[episode.rule].verdict == "too_shallow"]:
        yield "shallow_storm", f"{_hours(shallow)} of fade may have been deeper than they read: {_spans(shallow)}"


def add_doubt(name: str, record: MeasuredRecord, findings: Findings) -> None:
    """The levels at which the two readings differ, and which of those are withheld."""
    curve = record.overall
    if not curve.readings:
        return
    levels = STANDARD_PERCENTS[curve.supports(STANDARD_PERCENTS)]
    levels = levels[curve.readings.notably_apart(levels) & ~_past_limit(record, levels)]
    (least_db, most_db), withheld = curve.readings.attenuation_db(levels), curve.readings.far_apart(levels)
    most_db = np.where(most_db <= curve.limit_db, most_db, np.nan)
    findings.add("doubt", name=name, percent=levels, least_db=least_db, most_db=most_db, withheld=withheld)
    if withheld.any():
        which = some_of([f"{percent:g}" for percent in levels[withheld]], 6)
        text = f"time in doubt leaves the attenuation at {which} % too uncertain to give; doubt.csv has its bounds"
        findings.tell("note", "value_withheld", name, text)


def _past_limit(record: MeasuredRecord, levels: np.ndarray) -> np.ndarray:
    """The levels that lie at or beyond the receiver's range under either reading."""
    assert record.overall.readings
    return np.asarray(record.overall.readings.attenuation_db(levels)[0] >= _AT_LIMIT * record.overall.limit_db)


def _hours(episodes: Sequence[Episode]) -> str:
    seconds = sum(episode.stop_s - episode.start_s for episode in episodes)
    return f"{seconds / 3600:.1f} hours" if seconds >= 3600 else f"{max(seconds / 60, 1):.0f} minutes"


def _spans(episodes: Sequence[Episode]) -> str:
    """The longest first."""
    spans = []
    for episode in sorted(episodes, key=lambda episode: episode.start_s - episode.stop_s):
        start, end = map(to_the_minute, episode[:2])
        spans.append(f"{start} to {end[11:] if end[:10] == start[:10] else end} UTC")
    return some_of(spans)
