"""The tables `storms` and `doubt`. docs/results.md describes each column."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from raindiv.beacon.bins import BIN_S
from raindiv.beacon.episodes.verdicts import RULES, Episode, Verdict
from raindiv.campaign.schema import Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.messages.notices import some_of
from raindiv.quantities.arrays import Bools, Floats
from raindiv.quantities.periods import to_the_second
from raindiv.results.findings import Findings
from raindiv.results.storms.check import LinkCheck, expected_db, is_waived
from raindiv.results.storms.weighing import Question
from raindiv.results.storms.witnesses import Bins, Instruments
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
# The status and its reason where it has none of them.
_AGREES = "agrees", "nothing that the other instruments saw speaks against it"
_UNCHECKED = "unchecked", "no other instrument can tell how deep it was"
_WAIVED = "unchecked", "its peak may have fallen in a gap"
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
    of_site = {
        "start": to_the_second(instruments.start_s + BIN_S * storms.starts),
        "end": to_the_second(instruments.start_s + BIN_S * storms.stops),
        "rain_mm": _rain_mm(instruments, site, storms),
    }
    by_link = []
    is_listed = []
    for link in instruments.links_at[site]:
        shown = _shown(instruments, link, storms, records[link].episodes, checks[link])
        waiting = [_waiting(asked.get(place), link, instruments.campaign) for place in range(len(storms))]
        by_link.append(of_site | shown | _as_columns(waiting))
        is_listed.append(_concerns(instruments.bins[link], checks[link], storms))
    # Each column is laid out as (storms, links), so that the rows come storm by storm.
    rows = np.column_stack(is_listed)
    columns = {key: np.column_stack([of_link[key] for of_link in by_link])[rows] for key in by_link[0]}
    findings.add("storms", site=site, **columns)


def _concerns(bins: Bins, check: LinkCheck, storms: Storms) -> Bools:
    """The storms within a link's record, and those that it missed soon after."""
    at = storms.bins
    return storms.sums(bins.in_record[at] | (check.after_its_end.lost_db[at] > 0)) > 0


def _as_columns(rows: Sequence[_Waiting]) -> dict[str, np.ndarray]:
    columns = zip(*rows, strict=True)
    return {name: np.array(values) for name, values in zip(_Waiting._fields, columns, strict=True)}


def _rain_mm(instruments: Instruments, site: str, storms: Storms) -> Floats:
    """NaN where the gauge lacks half of the storm."""
    if site not in instruments.gauges:
        return np.full(len(storms), np.nan)
    rates = instruments.rates_mm_h[site][storms.bins]
    is_known = 2 * storms.sums(~np.isnan(rates)) > storms.lengths
    return np.where(is_known, storms.sums(rates) * BIN_S / 3600, np.nan).round(2)


def _shown(
    instruments: Instruments, link: str, storms: Storms, episodes: Sequence[Episode], check: LinkCheck
) -> dict[str, np.ndarray]:
    """The columns that set a link beside its witnesses, with a value for each storm."""
    bins = instruments.bins[link]
    at = storms.bins
    by_bin_db = expected_db(instruments, link, check, at)
    due_db = storms.peaks(by_bin_db)
    peak_was_tried = storms.peaks(np.where(is_waived(bins, storms), np.nan, by_bin_db)) == due_db
    valid_percent = 100 * storms.sums(bins.valid_s[at]) / (BIN_S * storms.lengths)
    status, reason = _statuses(
        instruments, storms, episodes, peak_was_tried, has_witness=~np.isnan(due_db), is_empty=valid_percent == 0
    )
    return {
        "name": np.full(len(storms), link),
        "peak_db": storms.peaks(bins.peak_db[at]).astype(float).round(2),
        "fade_db_h": (storms.sums(bins.mean_db[at] * bins.valid_s[at]) / 3600).round(2),
        "expected_db": due_db.astype(float).round(1),
        "valid_percent": valid_percent.round(1),
        "status": status,
        "reason": reason,
    }


def _statuses(
    instruments: Instruments,
    storms: Storms,
    episodes: Sequence[Episode],
    peak_was_tried: Bools,
    has_witness: Bools,
    is_empty: Bools,
) -> tuple[np.ndarray, np.ndarray]:
    """A link's status in each storm, and the reason for it."""
    pairs = np.full((len(storms), 2), _AGREES, dtype=object)  # (storms, status and reason)
    pairs[~peak_was_tried] = _WAIVED
    pairs[~has_witness] = _UNCHECKED
    pairs[is_empty] = _NO_DATA
    listed = [episode for episode in episodes if RULES[episode.rule].verdict in _RANKS]
    # Each overwrites those before it, so the first of `_STATUSES` goes last.
    for episode in sorted(listed, key=lambda episode: -_RANKS[RULES[episode.rule].verdict]):
        rule = RULES[episode.rule]
        span = instruments.span(episode.start_s, episode.stop_s)
        pairs[storms.touching(span.start, span.stop)] = _STATUSES[rule.verdict], rule.reason
    status, reason = pairs.T
    return status.astype(str), reason.astype(str)


def _waiting(question: Question | None, link: str, campaign: Campaign) -> _Waiting:
    if question is None:
        return _Waiting()
    episodes = [episode for name, episode in question.episodes if name == link]
    if not episodes:
        return _Waiting()
    stake = largest(stake for name, stake in question.stakes.items() if link in campaign.members[name])
    start, end = to_the_second([min(each.start_s for each in episodes), max(each.stop_s for each in episodes)])
    stake_db = round(stake.db, 2) if np.isfinite(stake.db) else np.nan
    return _Waiting(start, end, stake_db, stake.percent, question.is_for_review)


def add_doubt(name: str, levels: Levels, findings: Findings) -> None:
    """The levels that doubt moves, and which of those are withheld."""
    moved = levels.in_doubt
    if not moved.any():
        return

    def column(levels_db: Floats) -> Floats:
        """A level that nothing bounds is left empty."""
        return np.where(np.isinf(levels_db), np.nan, levels_db)[moved]

    percents = levels.percents[moved]
    readings = levels.curve.readings
    withheld = readings.far_apart(percents) if readings else np.zeros(len(percents), dtype=bool)
    findings.add(
        "doubt",
        name=name,
        percent=percents,
        withheld=withheld,
        least_db=levels.least_db[moved],
        most_db=column(levels.most_db),
        at_worst_db=column(levels.at_worst_db),
    )
    if withheld.any():
        which = some_of([f"{percent:g}" for percent in percents[withheld]], 6)
        text = f"time in doubt leaves the attenuation at {which} % too uncertain to give; doubt.csv has its bounds"
        findings.tell("note", "value_withheld", name, text)
