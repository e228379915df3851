"""Faults that show in a link's whole record and in no single storm. Each leads to one storm, as its example."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from raindiv.beacon.bins import BIN_S
from raindiv.beacon.episodes import verdicts
from raindiv.beacon.episodes.verdicts import RULES, Episode
from raindiv.beacon.fingerprints import Repeat
from raindiv.messages.notices import Code
from raindiv.quantities.arrays import DAY_S
from raindiv.quantities.periods import to_the_minute
from raindiv.results.quality.episode_list import code_of, worded_edits, worded_spans, worded_time
from raindiv.results.storms.check import LinkCheck
from raindiv.results.storms.witnesses import Instruments

_MANY_EDITS, _WITHIN_S = 12, 30 * DAY_S  # a sound receiver, and the sun, give fewer
_EXAMPLE_S = 1800  # on each side of the bin that shows a pattern best


@dataclass(frozen=True)
class Pattern:
    link: str
    code: Code
    text: str
    focus: Episode  # deciding it ends the warning


def find_patterns(instruments: Instruments, checks: Mapping[str, LinkCheck]) -> list[Pattern]:
    found = list(_repeats(instruments))
    for link, check in checks.items():
        found += _many_edits(link, instruments.records[link].episodes)
        if shallow := check.always_shallow:
            focus = _example(instruments, shallow.worst_bin, verdicts.ALWAYS_SHALLOW.name)
            text = (
                f"its fades are only {100 * shallow.share:.0f} % of what {shallow.witness} leads one to expect, as in "
                f"the storm of {to_the_minute(focus.start_s + _EXAMPLE_S)} UTC, so its margins may be far too low. "
                "Check for power control or gain control, the level's `scale`, the frequency and the gauge's unit"
            )
            found.append(Pattern(link, "shallow_link", text, focus))
    return found


def _example(instruments: Instruments, at: int, rule: str) -> Episode:
    at_s = instruments.start_s + BIN_S * at
    return Episode(max(at_s - _EXAMPLE_S, instruments.start_s), at_s + BIN_S + _EXAMPLE_S, rule, None)


def _many_edits(link: str, episodes: list[Episode]) -> Iterator[Pattern]:
    by_code: dict[Code, list[Episode]] = {}
    for episode in episodes:
        if RULES[episode.rule].is_inferred_edit:
            by_code.setdefault(code_of(episode), []).append(episode)
    for code, edits in by_code.items():
        starts_s = np.array([edit.start_s for edit in edits])
        counts = np.searchsorted(starts_s, starts_s + _WITHIN_S) - np.arange(len(edits))
        if counts.max() >= _MANY_EDITS:
            crowded = edits[counts.argmax() :][: counts.max()]
            text = f"{worded_edits(code, edits)}. So many may have another cause, which `raindiv review` can show"
            yield Pattern(link, code, text, max(crowded, key=lambda edit: abs(edit.peak_db or 0)))


def _repeats(instruments: Instruments) -> Iterator[Pattern]:
    """One for each link of each pair, led to the deepest fade of their longest stretch."""
    by_pair: dict[tuple[int, int], list[Repeat]] = {}
    for repeat in instruments.repeats:
        by_pair.setdefault((repeat.link, repeat.other), []).append(repeat)
    for (first, second), repeats in by_pair.items():
        longest = max(repeats, key=lambda repeat: repeat.stop_s - repeat.start_s)
        names, spans = (instruments.links[first], instruments.links[second]), [r[1:3] for r in repeats]
        when = f"from {to_the_minute(longest.start_s + longest.lag_s)} UTC" if longest.lag_s else "at the same time"
        text = (
            f"{worded_time(spans)} of the level of {names[0]} ({worded_spans(spans)}) stand again, noise and all, in "
            f"{'its own' if first == second else f'that of {names[1]}'} {when}. One is a copy: check `files` and the "
            "logger, and mark the false one as invalid"
        )
        for link, lag_s in zip(names, (0, longest.lag_s), strict=True):
            span = instruments.span(longest.start_s + lag_s, longest.stop_s + lag_s)
            deepest = span.start + int(np.fmax(instruments.bins[link].witness_peak_db[span], 0).argmax())
            yield Pattern(link, "repeated_data", text, _example(instruments, deepest, verdicts.REPEATED_STORM.name))
