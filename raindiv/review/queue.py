"""The episodes that wait for a decision, the one that could move a headline margin most coming first."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from raindiv.beacon.flags import MARKED_SHARE, Mark, marked
from raindiv.campaign.schema import Campaign
from raindiv.report.figures.curves import Tables, rows_of, values
from raindiv.report.summary import AVAILABILITIES

# The mark that leaves an episode as raindiv has treated it. Any other verdict left its time out.
_KEPT_AS_RAIN = ("gap_in_rain", "beyond_range", "dry_fade", "rain", "bridged")


@dataclass(frozen=True)
class Entry:
    link: str
    start_s: int
    end_s: int
    verdict: str
    reason: str
    accepted_as: str
    stake_db: float  # the most that it could move a headline margin of its link, or of a group with that link
    beyond: bool  # it could put a margin past all that was measured


def in_doubt(campaign: Campaign, tables: Tables) -> list[Entry]:
    """`tables["episodes"]` must have been through `with_seconds`."""
    episodes, entries = tables["episodes"], []
    for link in campaign.beacons:
        own = rows_of(episodes, name=link, sure=False)
        stakes = [np.zeros((2, len(own)))]
        for name in (name for name, members in campaign.members.items() if link in members):
            stakes += _stakes(own, name, tables)
        for row, (stake_db, beyond) in zip(own.to_dict("records"), np.max(stakes, axis=0).T.tolist(), strict=True):
            kind = "rain" if row["verdict"] in _KEPT_AS_RAIN else "invalid"
            span = row["start_s"], row["end_s"]
            entries.append(Entry(link, *span, row["verdict"], row["reason"], kind, round(stake_db, 1), bool(beyond)))
    return sorted(
        entries, key=lambda entry: (not entry.beyond, -entry.stake_db, entry.start_s - entry.end_s, entry.start_s)
    )


def _stakes(episodes: pd.DataFrame, name: str, tables: Tables) -> Iterator[np.ndarray]:
    """For each headline level: how far it moves if an episode's time is added above it, or taken away."""
    curve = rows_of(tables["exceedance"], name=name, source="measured").query("percent > 0")
    hours = rows_of(tables["availability"], name=name, period="all").query("kind != 'gauge'")["valid_hours"].sum()
    if len(curve) < 2 or not hours:
        return
    percents, depths_db = values(curve, "percent")[::-1], values(curve, "attenuation_db")[::-1]
    share = 100 * (values(episodes, "end_s") - values(episodes, "start_s")) / (3600 * hours)
    is_counted = (episodes["verdict"] == "dry_fade").to_numpy()
    is_past_range = (episodes["verdict"] == "beyond_range").to_numpy()  # then the peak is only a lower bound
    peak_db = np.where(is_past_range, np.inf, np.nan_to_num(values(episodes, "peak_db"), nan=np.inf))
    for percent in AVAILABILITIES.values():
        now_db, if_deep_db, if_none_db = (
            np.interp(np.log(np.maximum(level, 1e-9)), np.log(percents), depths_db)
            for level in (percent, percent - share, percent + share)
        )
        # A fade that is counted can only be taken away. Lost time can only be added, no deeper than it may have been.
        counted_db = (now_db - if_none_db) * (peak_db > now_db)
        past_the_curve = percent - share < percents[0]
        reach_db = np.minimum(np.where(past_the_curve, np.inf, if_deep_db), peak_db)
        beyond = ~is_counted & np.isinf(reach_db)
        lost_db = np.maximum(np.where(beyond, if_deep_db, reach_db) - now_db, 0)
        yield np.array([np.where(is_counted, counted_db, lost_db), beyond])


def undecided(entries: list[Entry], marks: Mapping[str, tuple[Mark, ...]]) -> list[Entry]:
    """Without those that have been marked since the results were made."""

    def is_decided(entry: Entry) -> bool:
        own = tuple(m for m in marks.get(entry.link, ()) if m.start_s < entry.end_s and m.end_s > entry.start_s)
        count = entry.end_s - entry.start_s
        kinds = {mark.kind for mark in own}
        return sum(int(marked(own, kind, entry.start_s, count).sum()) for kind in kinds) >= MARKED_SHARE * count

    return [entry for entry in entries if not is_decided(entry)]
