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
    storms, episodes = tables["storms"].dropna(subset="doubt_start"), _waiting_episodes(tables)
    by_storm: dict[tuple[str, str], list[dict[Any, Any]]] = {}
    for row in storms.sort_values("stake_db", ascending=False, na_position="first", kind="stable").to_dict("records"):
        by_storm.setdefault((row["site"], row["start"]), []).append(row)
    entries = []
    for (site, _), rows in by_storm.items():
        lead, links = rows[0], [row["name"] for row in rows]
        start_s = min(int(from_the_second(row["doubt_start"])) for row in rows)
        end_s = max(int(from_the_second(row["doubt_end"])) for row in rows)
        inside = [
            (link, e) for link in links for e in episodes.get(link, ()) if start_s <= e.start_s and e.stop_s <= end_s
        ]
        stake_db, percent = (None if np.isnan(lead[key]) else float(lead[key]) for key in ("stake_db", "stake_percent"))
        entries.append(
            Entry(
                site, links, start_s, end_s, lead["status"], lead["reason"], stake_db, percent, lead["review"], inside
            )
        )
    return entries


def _waiting_episodes(tables: Tables) -> dict[str, list[Episode]]:
    """By link."""
    rows, found = tables["episodes"], dict[str, list[Episode]]()
    is_edit = rows["rule"].isin([name for name, rule in RULES.items() if rule.is_inferred_edit])
    for row in rows[(is_edit | ~rows["sure"].astype(bool)) & rows["rule"].isin(RULES)].to_dict("records"):
        found.setdefault(row["name"], []).append(Episode(row["start_s"], row["end_s"], row["rule"], None))
    return found


def undecided(entries: list[Entry], marks: Mapping[str, tuple[Mark, ...]]) -> list[Entry]:
    """Without those that have been marked since the results were made."""
    return [
        entry
        for entry in entries
        if not all(is_decided(episode, marks.get(link, ())) for link, episode in entry.episodes)
    ]
