"""Faults that show in a link's whole record and in no single storm. Each leads to one storm, as its example."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from raindiv.beacon.episodes import verdicts
from raindiv.beacon.episodes.verdicts import RULES, Episode
from raindiv.beacon.fingerprints import Repeat
from raindiv.messages.notices import Code
from raindiv.quantities.arrays import DAY_S
from raindiv.quantities.periods import to_the_minute
from raindiv.results.quality.episode_list import by_code, worded_edits, worded_spans, worded_time
from raindiv.results.storms.check import AlwaysShallow, LinkCheck
from raindiv.results.storms.witnesses import Instruments

_MANY_EDITS = 12  # of one kind within `_WITHIN_S`: a sound receiver, and the sun, give fewer
_WITHIN_S = 30 * DAY_S
_EXAMPLE_S = 1800  # on each side of the bin that shows a pattern best


@dataclass(frozen=True)
class Pattern:
    """A warning about one link."""

    link: str
    code: Code
    text: str
    example: Episode  # what the review page shows; deciding it ends the warning


def find_patterns(instruments: Instruments, checks: Mapping[str, LinkCheck]) -> list[Pattern]:
    """Data that stands twice, many edits of one kind, and links that are always too shallow."""
    found = list(_repeats(instruments))
    for link, check in checks.items():
        found += _many_edits(link, instruments.records[link].episodes)
        if check.always_shallow:
            found.append(_always_shallow(instruments, link, check.always_shallow))
    return found


def _example(instruments: Instruments, middle_bin: int, rule: str) -> Episode:
    start_s, stop_s = instruments.times_s(middle_bin, middle_bin + 1)
    return Episode(max(start_s - _EXAMPLE_S, instruments.start_s), stop_s + _EXAMPLE_S, rule, None)


def _always_shallow(instruments: Instruments, link: str, shallow: AlwaysShallow) -> Pattern:
    example = _example(instruments, shallow.worst_bin, verdicts.ALWAYS_SHALLOW.name)
    worst_s, _ = instruments.times_s(shallow.worst_bin, shallow.worst_bin + 1)
    text = (
        f"its fades are only {100 * shallow.share:.0f} % of what {shallow.witness} leads one to expect, as in "
        f"the storm of {to_the_minute(worst_s)} UTC, so its margins may be far too low. "
        "Check for power control or gain control, the level's `scale`, the frequency and the gauge's unit"
    )
    return Pattern(link, "shallow_link", text, example)


def _many_edits(link: str, episodes: list[Episode]) -> Iterator[Pattern]:
    """One for each kind of edit that crowds together. Its example is the largest in the most crowded time."""
    inferred = [episode for episode in episodes if RULES[episode.rule].is_inferred_edit]
    for code, edits in by_code(inferred).items():
        starts_s = np.array([edit.start_s for edit in edits])
        # How many there are within `_WITHIN_S`, from each one on.
        counts = np.searchsorted(starts_s, starts_s + _WITHIN_S) - np.arange(len(edits))
        first = counts.argmax()
        if counts[first] >= _MANY_EDITS:
            crowded = edits[first : first + counts[first]]
            text = f"{worded_edits(code, edits)}. So many may have another cause, which `raindiv review` can show"
            yield Pattern(link, code, text, max(crowded, key=lambda edit: abs(edit.peak_db or 0)))


def _repeats(instruments: Instruments) -> Iterator[Pattern]:
    """One for each link of each pair that shares data. Its example is the deepest fade of their longest stretch."""
    by_pair: dict[tuple[str, str], list[Repeat]] = {}
    for repeat in instruments.repeats:
        pair = instruments.links[repeat.link], instruments.links[repeat.other]
        by_pair.setdefault(pair, []).append(repeat)
    for (first, second), repeats in by_pair.items():
        longest = max(repeats, key=lambda repeat: repeat.stop_s - repeat.start_s)
        spans = [(repeat.start_s, repeat.stop_s) for repeat in repeats]
        where = "its own" if first == second else f"that of {second}"
        when = f"from {to_the_minute(longest.start_s + longest.lag_s)} UTC" if longest.lag_s else "at the same time"
        text = (
            f"{worded_time(spans)} of the level of {first} ({worded_spans(spans)}) stand again, noise and all, in "
            f"{where} {when}. One is a copy: check `files` and the logger, and mark the false one as invalid"
        )
        for link, lag_s in ((first, 0), (second, longest.lag_s)):
            span = instruments.span(longest.start_s + lag_s, longest.stop_s + lag_s)
            peaks_db = np.fmax(instruments.bins[link].witness_peak_db[span], 0)
            deepest = span.start + int(peaks_db.argmax())
            yield Pattern(link, "repeated_data", text, _example(instruments, deepest, verdicts.REPEATED_STORM.name))
