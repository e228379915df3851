"""`raindiv plan`: which links to combine for an availability."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from numbers import Integral
from typing import NamedTuple, TypeVar, cast

import pandas as pd

from raindiv.campaign.loading import nearest
from raindiv.campaign.schema import MAX_GROUP_LINKS, Campaign
from raindiv.messages.errors import CampaignError
from raindiv.planning.gain_curves import gain_curves
from raindiv.planning.networks import MOST_CANDIDATES, MOST_EXHAUSTIVE_ASIDE, Found, Search
from raindiv.planning.rating import Rating, rate
from raindiv.planning.scenario import Scenario, annual_percent
from raindiv.planning.sky_curves import sky_curves
from raindiv.results.findings import Findings
from raindiv.workers.pool import progress_bar

Item = TypeVar("Item")
_MOST_COMBINED = 3  # links in a combination, where no size is asked for
_FEW_SPARES = 3  # the table has each number of spares up to this, and those next to the one that was asked for
_LONG_PLAN = 100  # combinations, for a progress bar


@dataclass(frozen=True)
class Question:
    """With no `size`, every combination of up to three links is ranked."""

    availability: float = 99.99
    model: str | None = None
    worst_month: bool = False
    total: bool = False
    size: int | None = None
    needed: int = 1
    include: Sequence[str] = ()
    top: int = 5

    @property
    def ranked_by(self) -> str:
        """The ranking's column that orders it."""
        return "total_db" if self.total else "margin_db"


@dataclass(frozen=True)
class Plan:
    """The answer to a `Question`."""

    question: Question
    percent: float  # of the average year
    tables: dict[str, pd.DataFrame]  # the ranking, the links' assumptions, and the gain curves, the spares or the sky
    best: tuple[str, ...]  # the links of the first row
    sources: list[str]  # the models that it was held against
    exhaustive: bool  # no better combination can have been missed
    searched: str  # a sentence on how far the search went
    risk_percent: float | None

    @property
    def target(self) -> str:
        """The availability that was asked for, in words."""
        period = "the year"
        if self.question.worst_month:
            period = f"the worst month ({self.percent:.3g} % of the year out)"
        years = "" if self.risk_percent is None else f", in {100 - self.risk_percent:g} % of years"
        return f"{self.question.availability:.10g} % of {period}{years}"


class _Answer(NamedTuple):
    ratings: list[Rating]
    tables: dict[str, pd.DataFrame]
    exhaustive: bool
    searched: str


def plan(scenario: Scenario, question: Question, progress: bool = False) -> Plan:
    """Rank the combinations, warn of the doubts about the best of each size, and add the curves that go with them."""
    percent = annual_percent(question.availability, question.worst_month)
    model = question.model or ("calibrated" if scenario.models.calibration else "rainfield")
    question = replace(question, include=[_link_of(scenario.campaign, name) for name in question.include])
    _check(question, model, scenario.models.sources, list(scenario.campaign.links))
    if question.size is None:
        answer = _every_combination(scenario, question, percent, model, progress)
    else:
        answer = _search(scenario, question, question.size, percent, model, progress)

    @cache
    def alone(link: str) -> Rating:
        return rate(scenario, (link,), percent, model, compared=False)

    rows = [rating.row(scenario, [alone(link) for link in rating.links]) for rating in answer.ratings]
    ranking = pd.DataFrame(rows).sort_values(question.ranked_by, kind="stable")
    for n, first in ranking.drop_duplicates("size").iterrows():
        rating = answer.ratings[cast(int, n)]
        for code, text in rating.cautions:
            scenario.findings.tell("warning", code, rating.name, text)
        if pd.isna(first[question.ranked_by]):
            scenario.findings.tell("warning", "not_rated", rating.name, f"no row of this size is rated: {rating.why}")
    tables = {"ranking": ranking.reset_index(drop=True), **answer.tables}
    if scenario.campaign.moving_links:
        tables |= {**sky_curves(scenario, percent), "sky": scenario.findings.table("sky")}
    elif question.size is None:
        tables |= gain_curves(scenario, percent)
    tables["assumed"] = scenario.findings.table("links")
    best = answer.ratings[ranking.index[0]].links
    return Plan(
        question=question,
        percent=percent,
        tables=tables,
        best=best,
        sources=scenario.models.sources,
        exhaustive=answer.exhaustive,
        searched=answer.searched,
        risk_percent=scenario.models.risk_percent,
    )


def _every_combination(scenario: Scenario, question: Question, percent: float, model: str, progress: bool) -> _Answer:
    groups = [
        links
        for size in range(question.needed, _MOST_COMBINED + 1)
        for links in combinations(scenario.campaign.links, size)
        if set(question.include) <= set(links)
    ]
    is_long = len(groups) > _LONG_PLAN or bool(scenario.campaign.moving_links)
    with _bar(len(groups), progress and is_long) as advance:
        ratings = [rate(scenario, links, percent, model, question.needed) for links in _ticking(groups, advance)]
    return _Answer(ratings, {}, exhaustive=True, searched=f"All {len(groups):,} combinations were ranked.")


def _search(scenario: Scenario, question: Question, size: int, percent: float, model: str, progress: bool) -> _Answer:
    """The `top` networks of one size, and the best of each size near it."""
    search = Search.of(scenario, percent, model, question.total, question.needed, question.include)
    sizes = _sizes_for_spares(size, question.needed, len(set(question.include)), len(scenario.campaign.links))
    with _bar(len(sizes) + 1, progress) as advance:
        found = {
            each: search.best(size, question.top) if each == size else search.best(each, 1, MOST_EXHAUSTIVE_ASIDE)
            for each in _ticking(sizes, advance)
        }
        ratings = [rate(scenario, links, percent, model, question.needed) for links in found[size].networks]
        firsts = {
            each: rate(scenario, best.networks[0], percent, model, question.needed, compared=False)
            for each, best in found.items()
            if each != size
        }
        advance()
    spares: list[dict[str, object]] = []
    least_db = math.inf
    for each, best in found.items():
        rating = firsts.get(each, ratings[0])
        spares.append(_spare_row(rating, best.exhaustive))
        ranked_db = rating.total_db if question.total else rating.margin_db
        if best.unrated and ranked_db > least_db:  # a spare cannot make it worse
            why = f"no {model}: it gives no margin for the best networks of this size"
            spares[-1] |= {"margin_db": math.nan, "total_db": math.nan, "links": "", "trust": "none", "why": why}
        least_db = min(least_db, ranked_db)
    searched = _account_of(found[size], model, scenario.findings)
    return _Answer(ratings, {"spares": pd.DataFrame(spares)}, found[size].exhaustive, searched)


def _account_of(found: Found, model: str, findings: Findings) -> str:
    """How far a search went, as a sentence and as notices."""
    limits = []
    if not found.finished:
        limits.append("links were swapped until no swap helped")
        findings.tell("note", "search_not_exhaustive", "plan", "a slightly better network may exist")
    if found.unrated:
        blank = f"{model} gives no margin for {found.unrated:,} of the networks"
        limits.append(blank)
        findings.tell("warning", "not_rated", "plan", f"{blank}, which may be better")
    outcome = f"not exhaustive: {', and '.join(limits)}" if limits else "exhaustive"
    return f"The search of {found.searched:,} networks was {outcome}."


def _bar(steps: int, shown: bool) -> AbstractContextManager[Callable[[], object]]:
    """Unlike `Pool.bar`, it shows from the start, since a plan knows beforehand whether it is long."""
    return progress_bar("Planning", steps) if shown else nullcontext(lambda: None)


def _ticking(items: Sequence[Item], advance: Callable[[], object]) -> Iterator[Item]:
    for item in items:
        yield item
        advance()


def _link_of(campaign: Campaign, name: str) -> str:
    """A site with one link stands for it."""
    at_site = [link for link, given in campaign.links.items() if given.site == name]
    return at_site[0] if name not in campaign.links and len(at_site) == 1 else name


def _check(question: Question, model: str, sources: list[str], names: list[str]) -> None:
    if model == "calibrated" and model not in sources:
        raise CampaignError("the model `calibrated` needs a calibration; give a run's calibration.json")
    if model not in sources:
        raise CampaignError(f"no model is called {model!r}; {nearest(str(model), sources)}")
    for link in question.include:
        if link not in names:
            raise CampaignError(f"no link is called {link!r}; {nearest(str(link), names)}")
    size = min(_MOST_COMBINED, len(names)) if question.size is None else question.size
    if not all(isinstance(number, Integral) and number >= 1 for number in (size, question.needed, question.top)):
        raise CampaignError("size, needed and top are whole numbers from 1 up")
    most = min(len(names), MAX_GROUP_LINKS)
    if size > most:
        raise CampaignError(
            f"a network takes up to {MAX_GROUP_LINKS} links, and there are {len(names)}; give a size up to {most}"
        )
    least = max(question.needed, len(set(question.include)))
    if size < least:
        raise CampaignError(f"{least} links are needed or included, so give a size of at least that")
    if question.size and len(names) > MOST_CANDIDATES:
        raise CampaignError(
            f"the search takes up to {MOST_CANDIDATES} candidate links, and there are {len(names)}; remove some"
        )


def _sizes_for_spares(size: int, needed: int, included: int, candidates: int) -> list[int]:
    sizes = {*range(needed, needed + _FEW_SPARES + 1), size - 1, size, size + 1}
    return sorted(each for each in sizes if max(needed, included) <= each <= min(candidates, MAX_GROUP_LINKS))


def _spare_row(best: Rating, exhaustive: bool) -> dict[str, object]:
    return {
        "spares": len(best.links) - best.needed,
        "size": len(best.links),
        "margin_db": best.margin_db,
        "total_db": best.total_db,
        "exhaustive": exhaustive,
        "links": best.name,
        "trust": best.trust,
        "why": best.why,
    }
