"""Gather the open episodes by site and storm, and weigh each storm by what it could do to the margins."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from raindiv.beacon.episodes.verdicts import RULES, Episode
from raindiv.beacon.flags import Mark
from raindiv.days.records import MeasuredRecord
from raindiv.messages.notices import Code
from raindiv.quantities.arrays import Floats, Ints
from raindiv.results.quality.episode_list import by_code, is_decided, is_open_to_decision
from raindiv.results.storms.patterns import Pattern
from raindiv.results.storms.witnesses import Instruments
from raindiv.statistics.doubt import GRID_DB, AddedTime
from raindiv.storms.spans import Storms
from raindiv.storms.stakes import Levels, Stake, largest

LinkEpisode = tuple[str, Episode]  # an episode, after the name of its link


@dataclass
class Question:
    """A storm at a site, with the episodes in it that wait for a decision. `gather` makes it, and `weigh` fills it."""

    site: str
    place: int  # among the site's storms
    start_s: int
    stop_s: int
    episodes: list[LinkEpisode] = field(default_factory=list)
    shows_a_pattern: bool = False  # one of its episodes is a pattern's example
    stakes: dict[str, Stake] = field(default_factory=dict)  # of all its episodes, on each link and group
    causes: dict[Code, Stake] = field(default_factory=dict)  # the kinds of episode in it that earn a warning

    @property
    def stake(self) -> Stake:
        """The largest, on any link or group."""
        return largest(self.stakes.values())

    @property
    def is_for_review(self) -> bool:
        """Whether it gets a warning, and so a place in the review page's queue."""
        return bool(self.causes) or self.shows_a_pattern


class _Cause(NamedTuple):
    """The episodes of one kind in one question."""

    question: Question
    code: Code
    moves_db: Floats  # how far they alone could move each level


def levels_of(record: MeasuredRecord) -> Levels:
    """A record's levels, with all that could move them."""
    _, counts_by_day = record.daily_readings
    least_counts, most_counts = counts_by_day.sum(axis=0)
    edits = AddedTime.from_rows(record.daily.edits_by_bin)
    further_s = edits.above_s.sum(axis=0) + record.if_stormy.above_s.sum(axis=0)
    return Levels(record.overall, least_counts, most_counts, further_s)


def gather(
    instruments: Instruments,
    records: Mapping[str, MeasuredRecord],
    marks: Mapping[str, tuple[Mark, ...]],
    patterns: Sequence[Pattern],
) -> tuple[dict[str, Storms], list[Question]]:
    """Each site's storms as the table lists them, and a question for each that has an undecided episode."""
    examples = {(pattern.link, pattern.example) for pattern in patterns}
    storms_by_site = {}
    questions = []
    for site, links in instruments.links_at.items():
        doubtful = [
            (link, episode)
            for link in links
            for episode in records[link].episodes
            if is_open_to_decision(episode, records[link])
        ]
        storms_by_site[site] = _storms_with_hidden_ones(instruments, site, doubtful, examples)
        undecided = [(link, episode) for link, episode in doubtful if not is_decided(episode, marks.get(link, ()))]
        questions += _questions(instruments, site, storms_by_site[site], undecided, examples)
    return storms_by_site, questions


def _storms_with_hidden_ones(
    instruments: Instruments, site: str, doubtful: Sequence[LinkEpisode], examples: Collection[LinkEpisode]
) -> Storms:
    """Time in doubt may hide a storm that no witness saw, so it counts as one, whether it is decided or not."""
    may_hide_one = np.zeros(instruments.count, dtype=bool)
    for link, episode in doubtful:
        # A change of gain can hide a storm only through the fade beside it, which is among the edits' bins.
        if (link, episode) in examples or RULES[episode.rule].verdict != "gain_step":
            may_hide_one[instruments.span(episode.start_s, episode.stop_s)] = True
    for link in instruments.links_at[site]:
        may_hide_one[instruments.edited_bins(link)] = True
    return instruments.storms(site, also=may_hide_one)


def _questions(
    instruments: Instruments,
    site: str,
    storms: Storms,
    undecided: Sequence[LinkEpisode],
    examples: Collection[LinkEpisode],
) -> list[Question]:
    """In time order. An episode goes to the first storm that it touches; a gain step in dry weather touches none."""
    by_place: dict[int, Question] = {}
    for link, episode in undecided:
        span = instruments.span(episode.start_s, episode.stop_s)
        touched = storms.touching(span.start, span.stop)
        if not touched:
            continue
        place = touched[0]
        start_s, stop_s = instruments.times_s(storms.starts[place], storms.stops[place])
        question = by_place.setdefault(place, Question(site, place, start_s, stop_s))
        question.episodes.append((link, episode))
        question.shows_a_pattern |= (link, episode) in examples
    return [by_place[place] for place in sorted(by_place)]


def weigh(
    questions: Sequence[Question], name: str, members: Sequence[str], record: MeasuredRecord, levels: Levels
) -> None:
    """Note in each question's `stakes` and `causes` what it could do to one link or group.

    `members` are that group's links, or that link alone. Only their episodes can move its `levels`.
    """
    if not levels.in_doubt.any():
        return
    times = _Times(record)
    causes = []
    all_added_s = np.zeros(len(GRID_DB), dtype=int)
    for question in questions:
        own = [episode for link, episode in question.episodes if link in members]
        if not own:
            continue
        added_s = times.added_s(question, own)
        all_added_s += added_s
        moves_db = levels.moves_db(added_s)
        question.stakes[name] = levels.stake(moves_db)
        kinds = by_code(own)
        for code, alike in kinds.items():
            alone_db = moves_db if len(kinds) == 1 else levels.moves_db(times.added_s(question, alike))
            causes.append(_Cause(question, code, alone_db))
    if causes:
        _note_those_that_count(causes, levels.moves_db(all_added_s), levels)


def _note_those_that_count(causes: Sequence[_Cause], together_db: Floats, levels: Levels) -> None:
    """A cause counts if it moves a level notably by itself. `together_db` is how far they all move each level.

    Where only several together do, the largest counts, and the next one does once that is decided.
    """
    moves_db = np.array([cause.moves_db for cause in causes])  # (causes, levels), as is the next
    is_notable_alone = levels.is_notable(moves_db)
    for n in np.flatnonzero(is_notable_alone.any(axis=1)).tolist():
        question, code, own_db = causes[n]
        so_far = question.causes.get(code, Stake())  # on another link or group
        question.causes[code] = largest([so_far, levels.stake(own_db)])

    only_together = levels.is_notable(together_db) & ~is_notable_alone.any(axis=0)  # (levels,)
    if only_together.any():
        question, code, own_db = causes[int(moves_db[:, only_together].max(axis=1).argmax())]
        question.causes.setdefault(code, levels.stake(own_db)._replace(only_with_others=True))


class _Times:
    """The time that one record's episodes add to its least reading."""

    def __init__(self, record: MeasuredRecord) -> None:
        by_the_days_rules = AddedTime.from_rows(record.daily.doubt_by_bin)
        self._in_doubt = [by_the_days_rules, record.in_storms, record.if_stormy]
        self._edits = AddedTime.from_rows(record.daily.edits_by_bin)

    def added_s(self, question: Question, episodes: Sequence[Episode]) -> Ints:
        """Above each depth. An edit may act anywhere in its storm, and any other episode only on its own time."""
        spans = [(episode.start_s, episode.stop_s) for episode in episodes]
        parts = [_within(time, spans) for time in self._in_doubt]
        if any(RULES[episode.rule].is_inferred_edit for episode in episodes):
            parts.append(_within(self._edits, [(question.start_s, question.stop_s)]))
        return np.asarray(np.sum(parts, axis=0))


def _within(time: AddedTime, spans: Iterable[tuple[int, int]]) -> Ints:
    """The seconds above each depth in the bins that some spans touch. A bin that two of them share counts once."""
    rows = {row for start_s, stop_s in spans for row in time.between(start_s, stop_s)}
    return np.asarray(time.above_s[sorted(rows)].sum(axis=0))
