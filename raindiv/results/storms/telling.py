"""The notices about storms: a warning for each that could move a margin, and notes for the rest.

A warning is given once for each link that it concerns, in the same words, so that it is shown as one.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from raindiv.beacon.episodes.verdicts import RULES, Episode
from raindiv.days.records import MeasuredRecord
from raindiv.messages.notices import Code
from raindiv.quantities.periods import to_the_second
from raindiv.results.findings import Findings
from raindiv.results.quality.episode_list import code_of, worded_doubt, worded_edits
from raindiv.results.storms.patterns import Pattern
from raindiv.results.storms.weighing import Question

_MOST_A_SITE = 12  # storms with a warning of their own


def storm_key(site: str, start: str) -> str:
    """How a notice names its storm, from the columns of `storms.csv`."""
    return f"{site} {start}"


def tell(
    questions: Sequence[Question],
    patterns: Sequence[Pattern],
    records: Mapping[str, MeasuredRecord],
    findings: Findings,
) -> None:
    """`records` are the links'."""
    question_of = {found: question for question in questions for found in question.episodes}
    told: set[tuple[str, Episode]] = set()
    for pattern in patterns:
        if question := question_of.get((pattern.link, pattern.focus)):
            findings.tell("warning", pattern.code, pattern.link, pattern.text, _key(question))
            like_it = (each for each in records[pattern.link].episodes if code_of(each) == pattern.code)
            told |= {(pattern.link, episode) for episode in like_it}
    for site in dict.fromkeys(question.site for question in questions):
        weighty = [question for question in questions if question.site == site and question.causes]
        weighty.sort(key=lambda question: -question.stake.db)
        for rank, question in enumerate(weighty):
            for code in question.causes:
                found = [(link, episode) for link, episode in question.episodes if code_of(episode) == code]
                if rank < _MOST_A_SITE:
                    text, key = _worded(question, code, [episode for _, episode in found]), _key(question)
                else:
                    more = len(weighty) - _MOST_A_SITE
                    text, key = (
                        f"{more} more storms at {site} could move a margin; storms.csv lists them for review",
                        "",
                    )
                for link in dict.fromkeys(link for link, _ in found):
                    findings.tell("warning", code, link, text, key)
                told |= set(found)
    for link, record in records.items():
        rest = [episode for episode in record.episodes if (link, episode) not in told]
        _note_the_rest(link, [e for e in rest if (link, e) in question_of or _is_edit(e)], findings)


def _key(question: Question) -> str:
    return storm_key(question.site, str(to_the_second(question.start_s)))


def _is_edit(episode: Episode) -> bool:
    return RULES[episode.rule].is_inferred_edit or RULES[episode.rule].verdict == "tracking"


def _worded(question: Question, code: Code, episodes: Sequence[Episode]) -> str:
    stake = question.causes[code]
    move = "out of range" if np.isinf(stake.db) else f"by {stake.db:.1f} dB"
    effect = f"could move a margin at {stake.percent:g} % {move}"
    if stake.only_with_others:
        effect = "is the largest of several doubts that together could move a margin (see doubt.csv)"
    if _is_edit(episodes[0]):
        return f"{worded_edits(code, episodes, True)}. If it was rain, that {effect}; `raindiv review` shows the storm"
    return f"{worded_doubt(code, episodes)}. That {effect}; `raindiv review` shows the storm"


def _note_the_rest(link: str, episodes: Sequence[Episode], findings: Findings) -> None:
    by_code: dict[Code, list[Episode]] = {}
    for episode in episodes:
        by_code.setdefault(code_of(episode), []).append(episode)
    for code, alike in by_code.items():
        text = (
            worded_edits(code, alike)
            if _is_edit(alike[0])
            else f"{worded_doubt(code, alike)}. None moves a level much by itself"
        )
        findings.tell("note", code, link, text)
