"""`raindiv plan`: which links to combine for an availability."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from numbers import Integral
from typing import TypeVar

import pandas as pd

from raindiv.campaign.loading import nearest
from raindiv.campaign.schema import MAX_GROUP_LINKS, Campaign
from raindiv.errors import CampaignError
from raindiv.planning.gain_curves import gain_curves
from raindiv.planning.networks import MOST_CANDIDATES, Search
from raindiv.planning.rating import Rating, rate
from raindiv.planning.scenario import Scenario, annual_percent
from raindiv.workers.pool import progress_bar

Item = TypeVar("Item")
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
        return "total_db" if self.total else "margin_db"


@dataclass(frozen=True)
class Plan:
    question: Question
    percent: float  # of the average year
    tables: dict[str, pd.DataFrame]  # the ranking, the links' assumptions, and the gain curves or the spares
    best: tuple[str, ...]
    sources: list[str]
    exhaustive: bool
    searched: str

    @property
    def target(self) -> str:
        if self.question.worst_month:
            return f"{self.question.availability:.10g} % of the worst month ({self.percent:.3g} % of the year out)"
        return f"{self.question.availability:.10g} % of the year"


def plan(scenario: Scenario, question: Question, progress: bool = False) -> Plan:
    percent = annual_percent(question.availability, question.worst_month)
    model = question.model or ("calibrated" if scenario.models.calibration else "rainfield")
    names, needed = list(scenario.campaign.links), question.needed
    question = replace(question, include=[_link_of(scenario.campaign, name) for name in question.include])
    _check(question, model, scenario.models.sources, names)

    @cache
    def rated(links: tuple[str, ...], needed: int) -> Rating:
        return rate(scenario, links, percent, model, needed)

    def bar(steps: int, shown: bool) -> AbstractContextManager[Callable[[], object]]:
        return progress_bar("Planning", steps) if progress and shown else nullcontext(lambda: None)

    if question.size is None:
        groups = [links for size in range(needed, 4) for links in combinations(names, size)]
        groups = [links for links in groups if set(question.include) <= set(links)]
        with bar(len(groups), len(groups) > _LONG_PLAN) as advance:
            ratings = [rated(links, needed) for links in _ticking(groups, advance)]
        extra, exhaustive, searched = (
            gain_curves(scenario, percent),
            True,
            f"All {len(groups):,} combinations were ranked.",
        )
    else:
        included = tuple(sorted(map(names.index, set(question.include))))
        search, size = Search(scenario, percent, model, question.total, needed, included), question.size
        sizes = _sizes_for_spares(size, needed, len(included), len(names))
        with bar(len(sizes) + min(question.top, search.count(size)), True) as advance:
            ratings = [rated(links, needed) for links in _ticking(search.best(size, question.top), advance)]
            best = min(ratings, key=lambda rating: getattr(rating, question.ranked_by))
            spares = [_spare_row(search, each, best) for each in _ticking(sizes, advance)]
        extra, exhaustive = {"spares": pd.DataFrame(spares)}, search.is_exhaustive(size)
        searched = f"The search of {search.count(size):,} networks was " + (
            "exhaustive." if exhaustive else "not exhaustive: links were swapped until no swap helped."
        )
    rows = [rating.row(scenario, [rated((link,), 1) for link in rating.links]) for rating in ratings]
    ranking = pd.DataFrame(rows).sort_values(question.ranked_by, kind="stable")
    for rating in (ratings[n] for n in ranking.drop_duplicates("size").index):
        for code, text in rating.cautions:
            scenario.findings.tell("warning", code, rating.name, text)
    if not exhaustive:
        scenario.findings.tell("note", "search_not_exhaustive", "plan", "a slightly better network may exist")
    tables = {"ranking": ranking.reset_index(drop=True), **extra, "assumed": scenario.findings.table("links")}
    return Plan(
        question, percent, tables, ratings[ranking.index[0]].links, scenario.models.sources, exhaustive, searched
    )


def _ticking(items: Sequence[Item], advance: Callable[[], object]) -> Iterator[Item]:
    for item in items:
        yield item
        advance()


def _link_of(campaign: Campaign, name: str) -> str:
    """A site with one link stands for it."""
    at_site = [link for link, given in campaign.links.items() if given.site == name]
    return at_site[0] if name not in campaign.links and len(at_site) == 1 else name


def _check(question: Question, model: str, sources: list[str], names: list[str]) -> None:
    if model not in sources:
        raise CampaignError(f"no model is called {model!r}; {nearest(str(model), sources)}")
    for link in question.include:
        if link not in names:
            raise CampaignError(f"no link is called {link!r}; {nearest(str(link), names)}")
    size = min(3, len(names)) if question.size is None else question.size
    if not all(isinstance(number, Integral) and number >= 1 for number in (size, question.needed, question.top)):
        raise CampaignError("size, needed and top are whole numbers from 1 up")
    if size > (most := min(len(names), MAX_GROUP_LINKS)):
        raise CampaignError(
            f"a network takes up to {MAX_GROUP_LINKS} links, and there are {len(names)}; give a size up to {most}"
        )
    if size < (least := max(question.needed, len(set(question.include)))):
        raise CampaignError(f"{least} links are needed or included, so give a size of at least that")
    if question.size and len(names) > MOST_CANDIDATES:
        raise CampaignError(
            f"the search takes up to {MOST_CANDIDATES} candidate links, and there are {len(names)}; remove some"
        )


def _sizes_for_spares(size: int, needed: int, included: int, candidates: int) -> list[int]:
    sizes = {*range(needed, needed + _FEW_SPARES + 1), size - 1, size, size + 1}
    return sorted(each for each in sizes if max(needed, included) <= each <= min(candidates, MAX_GROUP_LINKS))


def _spare_row(search: Search, size: int, best: Rating) -> dict[str, object]:
    links = best.links if size == len(best.links) else search.best(size, 1)[0]
    rain_db, total_db = (best.margin_db, best.total_db) if links == best.links else search.margins_db(links)
    return {
        "spares": size - search.needed,
        "size": size,
        "margin_db": rain_db,
        "total_db": total_db,
        "exhaustive": search.is_exhaustive(size),
        "links": " + ".join(links),
    }
