"""Hold every link against its witnesses."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from raindiv.beacon.bins import BIN_S, BINS_A_DAY
from raindiv.beacon.episodes import verdicts
from raindiv.beacon.episodes.dips import FADED_DB
from raindiv.beacon.episodes.verdicts import Episode, Rule
from raindiv.beacon.flags import Mark, MarkKind, marked
from raindiv.beacon.ledger import joined
from raindiv.quantities.arrays import Bools, Floats, Ints, runs, widen
from raindiv.results.storms.witnesses import SILENT_DAYS, Bins, Instruments
from raindiv.storms.added_time import Bounds
from raindiv.storms.agreement import NEAR_SITE, Agreement, Shown, agreement, share_if_always_shallow
from raindiv.storms.spans import Storms

_WHOLE_BIN_S = 480  # with less, a bin's peak may have been missed
_LAST_SAMPLE_S = 30  # that a complete day's end may lack
_ONE_EPISODE_BINS = 3  # on each side: bins in doubt that are at most an hour apart are listed as one


@dataclass(frozen=True)
class AlwaysShallow:
    witness: str
    share: float  # of the witness's fade, at equal probability
    worst_bin: int


@dataclass(frozen=True)
class LinkCheck:
    """Its series are over the whole line of bins."""

    in_record: Bools
    bounds: Bounds
    after_its_end: Bounds  # storms that came soon after a link fell silent
    unwatched: Bools
    usual: dict[str, float]  # its fade over each witness's
    episodes: list[Episode]
    always_shallow: AlwaysShallow | None


def check_links(instruments: Instruments, marks: Mapping[str, tuple[Mark, ...]]) -> dict[str, LinkCheck]:
    checks: dict[str, LinkCheck] = {}
    for site, links in instruments.links_at.items():
        storms = instruments.storms(site)
        checks |= {link: _check(instruments, link, storms, marks.get(link, ())) for link in links}
    return checks


def _check(instruments: Instruments, link: str, storms: Storms, marks: tuple[Mark, ...]) -> LinkCheck:
    bins, at = instruments.bins[link], storms.bins
    in_record = _with_its_last_storm(bins, storms)

    def has_mark(kind: MarkKind) -> Bools:
        return marked(marks, kind, instruments.start_s, instruments.count, BIN_S)

    settled = has_mark("clear") | has_mark("invalid")
    vouched = settled | has_mark("sound")
    has_data = 2 * bins.valid_s[at] >= BIN_S
    is_plain = has_data & (bins.most_db[at] == bins.mean_db[at]) & ~vouched[at]
    at_most_db = np.where(bins.counted_s[at] >= _WHOLE_BIN_S, np.fmax(bins.peak_db[at], bins.most_db[at]), np.inf)
    shown = Shown(np.where(is_plain, bins.mean_db[at], np.nan), at_most_db)
    agreements = [agreement(shown, witness, storms) for witness in instruments.witnesses(link, at)]

    doubted_db = np.fmax.reduce([np.zeros(len(at)), *(each.most_db for each in agreements)])
    if_lost_db = _by_the_best([each.headroom * each.usual * each.witness.peak_db for each in agreements], len(at))
    silent = _while_silent(instruments, link, in_record)
    is_lost = (2 * bins.counted_s[at] <= BIN_S) & (in_record | silent)[at] & ~settled[at]
    is_lost &= ~np.isin(at, instruments.edited_bins(link))  # an edit is judged by its effect, and is not undone here
    shallow_db, lost_db = np.zeros((2, instruments.count), dtype=np.float32)
    shallow_db[at] = np.where(doubted_db >= np.fmax(bins.mean_db[at], FADED_DB), doubted_db, 0)
    lost_db[at] = np.where(is_lost & (if_lost_db >= FADED_DB), if_lost_db, 0)

    unwatched = instruments.unwatched[instruments.campaign.links[link].site] & in_record & ~settled
    unwatched[instruments.edited_bins(link)] = False  # a level was logged there
    episodes = [
        *_episodes(instruments, verdicts.SHALLOW_STORM, shallow_db > 0, shallow_db),
        *_episodes(instruments, verdicts.MISSED_STORM, lost_db > 0, lost_db),
        *_episodes(instruments, verdicts.UNWATCHED, unwatched),
        *joined(list(_repeated(instruments, link))),
    ]
    unexplained_db = np.where(has_data & ~vouched[at] & (shallow_db[at] == 0), bins.most_db[at], np.nan)
    return LinkCheck(
        in_record,
        Bounds(bins.counted_s, bins.most_db, shallow_db, lost_db * in_record),
        Bounds(bins.counted_s, bins.most_db, np.zeros_like(lost_db), lost_db * silent),
        unwatched,
        {each.witness.name: each.usual for each in agreements},
        episodes,
        _always_shallow(unexplained_db, agreements, storms),
    )


def _with_its_last_storm(bins: Bins, storms: Storms) -> Bools:
    """The link's record, and the rest of a storm in which it stopped. After a whole day, the next is only awaited."""
    in_record, last = bins.in_record.copy(), int(np.flatnonzero(bins.in_record)[-1])
    if bins.valid_s[last] < BIN_S - _LAST_SAMPLE_S:
        for n in storms.touching(last, last + 1):
            in_record[last : storms.stops[n]] = True
    return in_record


def _while_silent(instruments: Instruments, link: str, in_record: Bools) -> Bools:
    """The days after a link's record, if others went on for too long for its files to be merely late."""
    end, silent = int(np.flatnonzero(in_record)[-1]) + 1, np.zeros(instruments.count, dtype=bool)
    campaign = instruments.campaign
    late_from = end + round(3600 * campaign.operations.silent_after_hours / BIN_S) - BINS_A_DAY  # it ends with its day
    if not campaign.beacons[link].retired and instruments.last_bin_watched(link) >= max(late_from, end):
        silent[end : end + SILENT_DAYS * BINS_A_DAY] = True
    return silent


def expected_db(instruments: Instruments, link: str, check: LinkCheck, at: Ints) -> Floats:
    """The peak that a link's witnesses lead one to expect in some bins; NaN with none."""
    return _by_the_best([check.usual[each.name] * each.peak_db for each in instruments.witnesses(link, at)], len(at))


def _by_the_best(by_witness: list[Floats], count: int) -> Floats:
    """In each bin, the value of the first witness that has one."""
    best = np.full(count, np.nan)
    for values in by_witness:
        best = np.where(np.isnan(best), values, best)
    return best


def _always_shallow(shown_db: Floats, agreements: list[Agreement], storms: Storms) -> AlwaysShallow | None:
    for witness in (each.witness for each in agreements if each.witness.standing is not NEAR_SITE):
        if (share := share_if_always_shallow(shown_db, witness)) is not None:
            return AlwaysShallow(witness.name, share, int(storms.bins[np.nanargmax(witness.mean_db - shown_db)]))
    return None


def _episodes(
    instruments: Instruments, rule: Rule[object], where: Bools, depth_db: Floats | None = None
) -> Iterator[Episode]:
    if not where.any():
        return
    for start, stop in zip(*runs(widen(where, _ONE_EPISODE_BINS)), strict=True):
        own = start + np.flatnonzero(where[start:stop])
        start_s, stop_s = instruments.times_s(own[0], own[-1] + 1)
        yield Episode(start_s, stop_s, rule.name, None if depth_db is None else round(float(depth_db[own].max()), 2))


def _repeated(instruments: Instruments, link: str) -> Iterator[Episode]:
    for repeat in instruments.repeats:
        for which, lag_s in ((repeat.link, 0), (repeat.other, repeat.lag_s)):
            if instruments.links[which] == link:
                yield Episode(repeat.start_s + lag_s, repeat.stop_s + lag_s, verdicts.REPEATED.name, None)
