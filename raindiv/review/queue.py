"""The storms that wait for a decision, one entry for each site, the one that could move a margin most coming first."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from raindiv.beacon.episodes.verdicts import RULES, Episode
from raindiv.beacon.flags import Mark
from raindiv.quantities.periods import from_the_second
from raindiv.report.figures.curves import Tables
from raindiv.results.quality.episode_list import is_decided


@dataclass(frozen=True)
class Entry:
    """One storm at one site, as a line of the page's queue."""

    site: str
    links: list[str]  # those with something to decide, the one with the largest stake first
    start_s: int  # of the time in doubt
    end_s: int
    status: str
    reason: str
    stake_db: float | None  # the most that it could move a margin; None if out of range
    stake_percent: float | None  # the level of that margin
    is_for_review: bool  # or else it moves no level much, and is folded away
    episodes: list[tuple[str, Episode]]  # those that wait, each with its link


def in_doubt(tables: Tables) -> list[Entry]:
    """`tables["episodes"]` must have been through `with_seconds`."""
    storms = tables["storms"].dropna(subset="doubt_start")
    storms = storms.sort_values("stake_db", ascending=False, na_position="first", kind="stable")
    by_storm: dict[tuple[str, str], list[dict[Any, Any]]] = {}
    for row in storms.to_dict("records"):
        by_storm.setdefault((row["site"], row["start"]), []).append(row)
    episodes = _waiting_episodes(tables)
    return [_entry(rows, episodes) for rows in by_storm.values()]


def _entry(rows: list[dict[Any, Any]], episodes: Mapping[str, list[Episode]]) -> Entry:
    """From one storm's row for each link. The first has the largest stake, and speaks for the storm."""
    lead = rows[0]
    links = [row["name"] for row in rows]
    start_s = min(int(from_the_second(row["doubt_start"])) for row in rows)
    end_s = max(int(from_the_second(row["doubt_end"])) for row in rows)
    inside = [
        (link, episode)
        for link in links
        for episode in episodes.get(link, ())
        if start_s <= episode.start_s and episode.stop_s <= end_s
    ]
    return Entry(
        site=lead["site"],
        links=links,
        start_s=start_s,
        end_s=end_s,
        status=lead["status"],
        reason=lead["reason"],
        stake_db=None if np.isnan(lead["stake_db"]) else float(lead["stake_db"]),
        stake_percent=None if np.isnan(lead["stake_percent"]) else float(lead["stake_percent"]),
        is_for_review=lead["review"],
        episodes=inside,
    )


def _waiting_episodes(tables: Tables) -> dict[str, list[Episode]]:
    """By link: those whose verdict is not sure, or is an edit that could be wrong."""
    rows = tables["episodes"]
    is_edit = rows["rule"].isin([name for name, rule in RULES.items() if rule.is_inferred_edit])
    is_unsure = ~rows["sure"].astype(bool)
    found: dict[str, list[Episode]] = {}
    for row in rows[(is_edit | is_unsure) & rows["rule"].isin(RULES)].to_dict("records"):
        found.setdefault(row["name"], []).append(Episode(row["start_s"], row["end_s"], row["rule"], None))
    return found


def undecided(entries: list[Entry], marks: Mapping[str, tuple[Mark, ...]]) -> list[Entry]:
    """Without those that have been marked since the results were made."""
    return [
        entry
        for entry in entries
        if not all(is_decided(episode, marks.get(link, ())) for link, episode in entry.episodes)
    ]
