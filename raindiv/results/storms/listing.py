"""The tables `storms` and `doubt`."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from raindiv.beacon.bins import BIN_S
from raindiv.beacon.episodes.verdicts import RULES, Episode, Verdict
from raindiv.campaign.schema import Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.messages.notices import some_of
from raindiv.quantities.arrays import Floats
from raindiv.quantities.periods import to_the_second
from raindiv.results.findings import Findings
from raindiv.results.storms.check import LinkCheck, expected_db
from raindiv.results.storms.weighing import Question
from raindiv.results.storms.witnesses import Instruments
from raindiv.storms.spans import Storms
from raindiv.storms.stakes import Levels, largest

# A link's status in a storm is that of the first of these verdicts that it has there.
_STATUSES: dict[Verdict, str] = {
    "too_shallow": "too_shallow",
    "gap_in_rain": "no_data",
    "unwatched": "unwatched",
    "repeated": "repeated",
    "not_rain": "edited",
    "sun_outage": "edited",
    "dry_fade": "dry_fade",
    "beyond_range": "beyond_range",
    "gain_step": "edited",
    "invalid": "marked",
    "clear": "marked",
}
_RANKS = {verdict: rank for rank, verdict in enumerate(_STATUSES)}
_AGREES = "agrees", "nothing that the other instruments saw speaks against it"
_UNCHECKED = "unchecked", "no other instrument can tell how deep it was"
_NO_DATA = "no_data", "no level was logged, and the rain was too light to matter"


class _Waiting(NamedTuple):
    """What waits for a decision on one link in one storm. The stake is on the link, or on a group with it."""

    doubt_start: str = ""
    doubt_end: str = ""
    stake_db: float = 0.0
    stake_percent: float = np.nan
    review: bool = False


def add_storms(
    instruments: Instruments,
    site: str,
    storms: Storms,
    records: Mapping[str, MeasuredRecord],
    checks: Mapping[str, LinkCheck],
    questions: Sequence[Question],
    findings: Findings,
) -> None:
    """A row for each of a site's links in each storm within its record."""
    if not len(storms):
        return
    asked = {question.place: question for question in questions if question.site == site}
    start, end = (to_the_second(instruments.start_s + BIN_S * edges) for edges in (storms.starts, storms.stops))
    of_site = {"start": start, "end": end, "rain_mm": _rain_mm(instruments, site, storms)}
    by_link = []
    for link in instruments.links_at[site]:
        columns = of_site | _shown(instruments, link, storms, records[link].episodes, checks[link])
        waiting = [_waiting(asked.get(n), link, instruments.campaign) for n in range(len(storms))]
        by_link.append(columns | dict(zip(_Waiting._fields, map(np.array, zip(*waiting, strict=True)), strict=True)))
    by_storm = {key: np.column_stack([columns[key] for columns in by_link]) for key in by_link[0]}
    in_record = by_storm.pop("in_record")
    findings.add("storms", site=site, **{key: values[in_record] for key, values in by_storm.items()})


def _rain_mm(instruments: Instruments, site: str, storms: Storms) -> Floats:
    """NaN where the gauge lacks half of the storm."""
    if site not in instruments.gauges:
        return np.full(len(storms), np.nan)
    rates = instruments.rates_mm_h[site][storms.bins]
    is_known = 2 * storms.sums(~np.isnan(rates)) > storms.stops - storms.starts
    return np.where(is_known, storms.sums(rates) * BIN_S / 3600, np.nan).round(2)


def _shown(
    instruments: Instruments, link: str, storms: Storms, episodes: Sequence[Episode], check: LinkCheck
) -> dict[str, np.ndarray]:
    """The columns that set a link beside its witnesses, with a value for each storm."""
    bins, at = instruments.bins[link], storms.bins
    due_db = storms.peaks(expected_db(instruments, link, check, at))
    valid_percent = 100 * storms.sums(bins.valid_s[at]) / (BIN_S * (storms.stops - storms.starts))
    status = np.where(np.isnan(due_db)[:, None], _UNCHECKED, _AGREES).astype(object)
    status[valid_percent == 0] = _NO_DATA
    ranked = [(episode, RULES[episode.rule]) for episode in episodes if RULES[episode.rule].verdict in _RANKS]
    for episode, rule in sorted(ranked, key=lambda each: -_RANKS[each[1].verdict]):
        span = instruments.span(episode.start_s, episode.stop_s)
        status[storms.touching(span.start, span.stop)] = _STATUSES[rule.verdict], rule.reason
    return {
        "name": np.full(len(storms), link),
        "peak_db": storms.peaks(bins.peak_db[at]).astype(float).round(2),
        "fade_db_h": (storms.sums(bins.mean_db[at] * bins.valid_s[at]) / 3600).round(2),
        "expected_db": due_db.astype(float).round(1),
        "valid_percent": valid_percent.round(1),
        "status": status[:, 0].astype(str),
        "reason": status[:, 1].astype(str),
        "in_record": storms.sums(bins.in_record[at] | (check.after_its_end.lost_db[at] > 0)) > 0,
    }


def _waiting(question: Question | None, link: str, campaign: Campaign) -> _Waiting:
    episodes = [episode for name, episode in question.episodes if name == link] if question else []
    if not question or not episodes:
        return _Waiting()
    stake = largest(stake for name, stake in question.stakes.items() if link in campaign.members[name])
    start, end = to_the_second([min(each.start_s for each in episodes), max(each.stop_s for each in episodes)])
    stake_db = round(stake.db, 2) if np.isfinite(stake.db) else np.nan
    return _Waiting(start, end, stake_db, stake.percent, question.is_for_review)


def add_doubt(name: str, levels: Levels, findings: Findings) -> None:
    """The levels that doubt moves, and which of those are withheld."""
    if not (moved := levels.in_doubt).any():
        return
    percents, readings = levels.percents[moved], levels.curve.readings
    withheld = readings.far_apart(percents) if readings else np.zeros(len(percents), dtype=bool)
    most_db, at_worst_db = (np.where(np.isinf(db), np.nan, db)[moved] for db in (levels.most_db, levels.at_worst_db))
    bounds = {"least_db": levels.least_db[moved], "most_db": most_db, "at_worst_db": at_worst_db}
    findings.add("doubt", name=name, percent=percents, withheld=withheld, **bounds)
    if withheld.any():
        which = some_of([f"{percent:g}" for percent in percents[withheld]], 6)
        text = f"time in doubt leaves the attenuation at {which} % too uncertain to give; doubt.csv has its bounds"
        findings.tell("note", "value_withheld", name, text)
