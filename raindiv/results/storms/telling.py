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
from raindiv.results.quality.episode_list import by_code, code_of, worded_doubt, worded_edits
from raindiv.results.storms.patterns import Pattern
from raindiv.results.storms.weighing import LinkEpisode, Question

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
    """Warn of the patterns and of the weighty storms, and note what is left. `records` are the links'."""
    question_of = {found: question for question in questions for found in question.episodes}
    told: set[LinkEpisode] = set()
    for pattern in patterns:
        question = question_of.get((pattern.link, pattern.example))
        if question:  # otherwise its example has been decided
            findings.tell("warning", pattern.code, pattern.link, pattern.text, _key(question))
            like_it = (episode for episode in records[pattern.link].episodes if code_of(episode) == pattern.code)
            told |= {(pattern.link, episode) for episode in like_it}
    for site in dict.fromkeys(question.site for question in questions):
        weighty = [question for question in questions if question.site == site and question.causes]
        told |= _warn_of_storms(site, weighty, findings)
    for link, record in records.items():
        untold = [episode for episode in record.episodes if (link, episode) not in told]
        worth_a_note = [episode for episode in untold if (link, episode) in question_of or _is_edit(episode)]
        _note_the_rest(link, worth_a_note, findings)


def _warn_of_storms(site: str, weighty: Sequence[Question], findings: Findings) -> set[LinkEpisode]:
    """A warning for each cause, the largest stake first; past a limit, one for all the rest.

    Returns the episodes behind them.
    """
    told: set[LinkEpisode] = set()
    for rank, question in enumerate(sorted(weighty, key=lambda question: -question.stake.db)):
        for code in question.causes:
            found = [(link, episode) for link, episode in question.episodes if code_of(episode) == code]
            if rank < _MOST_A_SITE:
                text = _worded(question, code, [episode for _, episode in found])
                key = _key(question)
            else:
                more = len(weighty) - _MOST_A_SITE
                text = f"{more} more storms at {site} could move a margin; storms.csv lists them for review"
                key = ""
            for link in dict.fromkeys(link for link, _ in found):
                findings.tell("warning", code, link, text, key)
            told |= set(found)
    return told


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
        edits = worded_edits(code, episodes, with_hours=True)
        return f"{edits}. If it was rain, that {effect}; `raindiv review` shows the storm"
    return f"{worded_doubt(code, episodes)}. That {effect}; `raindiv review` shows the storm"


def _note_the_rest(link: str, episodes: Sequence[Episode], findings: Findings) -> None:
    """One note for each kind."""
    for code, alike in by_code(episodes).items():
        if _is_edit(alike[0]):
            text = worded_edits(code, alike)
        else:
            text = f"{worded_doubt(code, alike)}. None moves a level much by itself"
        findings.tell("note", code, link, text)
