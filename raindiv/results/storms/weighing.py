"""Gather the open episodes by site and storm, and weigh each storm by what it could do to the margins."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from raindiv.beacon.episodes.verdicts import RULES, Episode
from raindiv.beacon.flags import Mark
from raindiv.days.records import MeasuredRecord
from raindiv.messages.notices import Code
from raindiv.quantities.arrays import Floats, Ints
from raindiv.results.quality.episode_list import code_of, is_decided, needs_a_decision
from raindiv.results.storms.patterns import Pattern
from raindiv.results.storms.witnesses import Instruments
from raindiv.statistics.doubt import GRID_DB, AddedTime
from raindiv.storms.spans import Storms
from raindiv.storms.stakes import Levels, Stake, largest


@dataclass
class Question:
    """A storm at a site, with the episodes in it that wait for a decision."""

    site: str
    place: int  # among the site's storms
    start_s: int
    stop_s: int
    episodes: list[tuple[str, Episode]] = field(default_factory=list)  # each with its link
    stakes: dict[str, Stake] = field(default_factory=dict)  # for each link and group that it could move
    causes: dict[Code, Stake] = field(default_factory=dict)  # those that count; none if it moves nothing much
    shows_a_pattern: bool = False

    @property
    def stake(self) -> Stake:
        return largest(self.stakes.values())

    @property
    def is_for_review(self) -> bool:
        return bool(self.causes) or self.shows_a_pattern


def levels_of(record: MeasuredRecord) -> Levels:
    further_s = record.daily.edits_by_bin[:, 1:].sum(axis=0) + record.if_stormy.above_s.sum(axis=0)
    return Levels(record.overall, record.daily_readings[1].sum(axis=0), further_s)


def gather(
    instruments: Instruments,
    records: Mapping[str, MeasuredRecord],
    marks: Mapping[str, tuple[Mark, ...]],
    patterns: Sequence[Pattern],
) -> tuple[dict[str, Storms], list[Question]]:
    """Each site's storms, which now take in every episode that may hide one; and those with an open episode."""
    storms, questions = {}, []
    in_focus = {(pattern.link, pattern.focus) for pattern in patterns}
    for site, links in instruments.links_at.items():
        doubtful = np.zeros(instruments.count, dtype=bool)
        episodes = [(link, e) for link in links for e in records[link].episodes if needs_a_decision(e, records[link])]
        for link, episode in episodes:
            # A change of gain can hide a storm only through the fade beside it, which is among the edits' bins.
            if (link, episode) in in_focus or RULES[episode.rule].verdict != "gain_step":
                doubtful[instruments.span(episode.start_s, episode.stop_s)] = True
        for link in links:
            doubtful[instruments.edited_bins(link)] = True
        storms[site] = instruments.storms(site, also=doubtful)
        by_place: dict[int, Question] = {}
        for link, episode in episodes:
            span = instruments.span(episode.start_s, episode.stop_s)
            if not is_decided(episode, marks.get(link, ())):
                for n in storms[site].touching(span.start, span.stop)[:1]:
                    start_s, stop_s = instruments.times_s(storms[site].starts[n], storms[site].stops[n])
                    question = by_place.setdefault(n, Question(site, n, start_s, stop_s))
                    question.episodes.append((link, episode))
                    question.shows_a_pattern |= (link, episode) in in_focus
        questions += [by_place[n] for n in sorted(by_place)]
    return storms, questions


def weigh(
    questions: Sequence[Question], name: str, members: Sequence[str], record: MeasuredRecord, levels: Levels
) -> None:
    """Note in each question what it could do to one link or group.

    A cause counts if it moves a level notably by itself. Where only several together do, the largest counts, and the
    next one does once that is decided.
    """
    if not levels.in_doubt.any():
        return
    times = _Times(record)
    each: list[tuple[Question, Code, Floats]] = []
    all_s = np.zeros(len(GRID_DB), dtype=int)
    for question in questions:
        own = [episode for link, episode in question.episodes if link in members]
        if not own:
            continue
        all_s += (added_s := times.added_s(question, own))
        question.stakes[name] = levels.stake(moves_db := levels.moves_db(added_s))
        codes = list(dict.fromkeys(map(code_of, own)))
        for code in codes:
            alone_s = times.added_s(question, [episode for episode in own if code_of(episode) == code])
            each.append((question, code, moves_db if len(codes) == 1 else levels.moves_db(alone_s)))
    if not each:
        return
    moves_db = np.array([moves for _, _, moves in each])
    alone = levels.is_notable(moves_db)
    for n in np.flatnonzero(alone.any(axis=1)):
        question, code, own_db = each[n]
        question.causes[code] = largest([question.causes.get(code, Stake()), levels.stake(own_db)])
    only_together = levels.is_notable(levels.moves_db(all_s)) & ~alone.any(axis=0)
    if only_together.any():
        question, code, own_db = each[moves_db[:, only_together].max(axis=1).argmax()]
        question.causes.setdefault(code, levels.stake(own_db)._replace(only_with_others=True))


class _Times:
    """The time that one record's episodes add to its least reading."""

    def __init__(self, record: MeasuredRecord) -> None:
        self._in_doubt = [AddedTime.from_rows(record.daily.doubt_by_bin), record.in_storms, record.if_stormy]
        self._edits = AddedTime.from_rows(record.daily.edits_by_bin)

    def added_s(self, question: Question, episodes: Sequence[Episode]) -> Ints:
        """An edit may act anywhere in its storm, and any other episode only on its own time."""
        spans, has_edit = [episode[:2] for episode in episodes], any(RULES[e.rule].is_inferred_edit for e in episodes)
        storm = [(question.start_s, question.stop_s)] if has_edit else []
        parts = [*((time, spans) for time in self._in_doubt), (self._edits, storm)]
        return np.asarray(np.sum([_within(time, spans) for time, spans in parts], axis=0))


def _within(time: AddedTime, spans: Iterable[tuple[int, int]]) -> Ints:
    return np.asarray(time.above_s[sorted({row for span in spans for row in time.between(*span)})].sum(axis=0))
