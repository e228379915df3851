"""Hold every link against its witnesses: which of its bins are shallow, lost or unwatched, and how deep at most."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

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
from raindiv.storms.agreement import OTHER_RAIN, Agreement, Shown, Witness, agreement, share_if_always_shallow
from raindiv.storms.spans import Storms

_WHOLE_BIN_S = 480  # with fewer counted seconds, a bin's peak may have been missed
_SETTLING_MARKS: tuple[MarkKind, ...] = ("clear", "invalid")  # with these the operator has said what time counts as
_LAST_SAMPLE_S = 30  # that a complete day's end may lack
_ONE_EPISODE_BINS = 3  # on each side: bins in doubt that are at most an hour apart are listed as one


@dataclass(frozen=True)
class AlwaysShallow:
    """A link's fades are far under a witness's in its whole record."""

    witness: str
    share: float  # of the witness's fade, at equal probability
    worst_bin: int  # where it falls furthest short


@dataclass(frozen=True)
class LinkCheck:
    """What the check found of one link. Its series are over the whole line."""

    in_record: Bools  # the bins in which it ought to have data
    bounds: Bounds  # of its shallow and lost bins there
    after_its_end: Bounds  # of the storms that came soon after it fell silent
    unwatched: Bools
    usual: dict[str, float]  # its fade over each witness's, by the witness's name
    discredited: dict[str, Bools]  # by link: where it is too shallow, and so is asked last of this one's depth
    episodes: list[Episode]  # the same findings, as stretches of time for the tables and for review
    always_shallow: AlwaysShallow | None


@dataclass(frozen=True)
class _Trial:
    """A link held against its witnesses."""

    agreements: list[Agreement]  # over the bins of its site's storms
    shallow_db: Floats  # over the whole line: the most that it may have been where it is too shallow, and 0 elsewhere
    always_shallow: AlwaysShallow | None


def check_links(instruments: Instruments, marks: Mapping[str, tuple[Mark, ...]]) -> dict[str, LinkCheck]:
    """Check each link in the storms of its site.

    All are tried first, since a link that is too shallow itself must not say how deep another's lost time was.
    """
    storms_at = {site: instruments.storms(site) for site in instruments.links_at}
    storms_of = {link: storms_at[site] for site, links in instruments.links_at.items() for link in links}
    trials = {link: _try(instruments, link, storms, marks.get(link, ())) for link, storms in storms_of.items()}
    discredited = {link: (trial.shallow_db > 0) | bool(trial.always_shallow) for link, trial in trials.items()}
    return {
        link: _check(instruments, link, storms, marks.get(link, ()), trials[link], discredited)
        for link, storms in storms_of.items()
    }


def _marked(instruments: Instruments, marks: tuple[Mark, ...], *kinds: MarkKind) -> Bools:
    """The bins of the line that have a mark of any of these kinds."""
    by_kind = [marked(marks, kind, instruments.start_s, instruments.count, BIN_S) for kind in kinds]
    return np.asarray(np.any(by_kind, axis=0))


def _try(instruments: Instruments, link: str, storms: Storms, marks: tuple[Mark, ...]) -> _Trial:
    """Shallow: the link has data, and some witness finds it too little."""
    bins = instruments.bins[link]
    at = storms.bins
    vouched = _marked(instruments, marks, *_SETTLING_MARKS, "sound")
    on_trial = (2 * bins.valid_s[at] >= BIN_S) & ~vouched[at]
    shown = _shown(bins, at, on_trial)
    agreements = [agreement(shown, witness, storms) for witness in instruments.witnesses(link, at)]
    shallow_db = _on_the_line(instruments, at, _shallow_db(bins.mean_db[at], agreements))
    # Whether it is always so is judged without the bins that are in doubt as shallow already.
    unexplained_db = np.where(on_trial & (shallow_db[at] == 0), bins.counted_db[at], np.nan)
    return _Trial(agreements, shallow_db, _always_shallow(unexplained_db, agreements, storms))


def _check(
    instruments: Instruments,
    link: str,
    storms: Storms,
    marks: tuple[Mark, ...],
    trial: _Trial,
    discredited: dict[str, Bools],
) -> LinkCheck:
    bins = instruments.bins[link]
    at = storms.bins
    usual = {each.witness.name: each.usual for each in trial.agreements}
    headroom = {each.witness.name: each.headroom for each in trial.agreements}
    shallow_db = trial.shallow_db
    in_record = _with_its_last_storm(bins, storms)
    silent = _while_silent(instruments, link, in_record)
    settled = _marked(instruments, marks, *_SETTLING_MARKS)

    # Some edits blank the seconds that they judge. A level was logged there, and the edit is weighed by itself.
    edited = instruments.edited_bins(link)

    # Lost: it ought to have data, and lacks half of the bin or more.
    is_open = (in_record | silent)[at] & ~settled[at] & ~np.isin(at, edited)
    is_lost = is_open & (2 * bins.counted_s[at] <= BIN_S)
    witnesses = _credible_first([each.witness for each in trial.agreements], discredited, at)
    most_db = [headroom[each.name] * usual[each.name] * each.peak_db for each in witnesses]
    lost_db = _on_the_line(instruments, at, _lost_db(is_lost, most_db))

    # Underrated: the days bounded its gap by a link that is too shallow, and so by less than is due.
    is_a_gap = is_open & (2 * bins.valid_s[at] <= BIN_S)
    due_db = _by_the_best([usual[each.name] * each.mean_db for each in witnesses], len(at))
    is_underrated = (
        is_a_gap & _beside_a_shallow_link(instruments, link, discredited)[at] & (bins.counted_db[at] < due_db)
    )
    underrated_db = _on_the_line(instruments, at, _lost_db(is_underrated, most_db))
    missed_db = np.maximum(lost_db, underrated_db)

    # Unwatched: it has no data, and no witness at its site has.
    unwatched = instruments.unwatched(link) & in_record & ~settled
    unwatched[edited] = False

    while_counted_db = np.maximum(shallow_db, underrated_db)
    bounds = Bounds(bins.counted_s, bins.counted_db, bins.peak_db, while_counted_db, np.where(in_record, lost_db, 0))
    return LinkCheck(
        in_record=in_record,
        bounds=bounds,
        after_its_end=replace(bounds, shallow_db=np.zeros_like(shallow_db), lost_db=np.where(silent, lost_db, 0)),
        unwatched=unwatched,
        usual=usual,
        discredited=discredited,
        episodes=[
            *_episodes(instruments, verdicts.SHALLOW_STORM, shallow_db > 0, shallow_db),
            *_episodes(instruments, verdicts.MISSED_STORM, missed_db > 0, missed_db),
            *_episodes(instruments, verdicts.UNWATCHED, unwatched),
            *joined(list(_repeated(instruments, link))),
        ],
        always_shallow=trial.always_shallow,
    )


def _shown(bins: Bins, at: Ints, on_trial: Bools) -> Shown:
    """A link is not blamed for a bin that its days doubt already, nor for a peak that may lie in a gap."""
    # Any second that is in doubt or beyond range has a higher most reading, and so lifts `counted_db`.
    is_undoubted = bins.counted_db[at] == bins.mean_db[at]
    is_whole = bins.counted_s[at] >= _WHOLE_BIN_S
    return Shown(
        mean_db=np.where(on_trial & is_undoubted, bins.mean_db[at], np.nan),
        at_most_db=np.where(is_whole, np.fmax(bins.peak_db[at], bins.counted_db[at]), np.inf),
    )


def is_waived(bins: Bins, storms: Storms) -> Bools:
    """The storms' bins near which so much is missing that any peak may have passed, so that no test can fail."""
    has_a_gap = bins.counted_s[storms.bins] < _WHOLE_BIN_S
    return storms.highest_within(has_a_gap.astype(float), Witness.lag_bins) > 0


def _shallow_db(mean_db: Floats, agreements: list[Agreement]) -> Floats:
    """The highest bound that any witness gives; 0 where that is no fade, or is under what the link shows.

    A witness gives one only where it finds the link too shallow, and another's silence is no acquittal: the two links
    may share the fault.
    """
    most_db = np.fmax.reduce([np.zeros(len(mean_db)), *(each.most_db for each in agreements)])
    return np.where(most_db >= np.fmax(mean_db, FADED_DB), most_db, 0)


def _beside_a_shallow_link(instruments: Instruments, link: str, discredited: Mapping[str, Bools]) -> Bools:
    """The bins of the line in which another link of its site is too shallow."""
    found = np.zeros(instruments.count, dtype=bool)
    for other in instruments.links_at[instruments.campaign.links[link].site]:
        if other != link:
            found |= discredited[other]
    return found


def _credible_first(witnesses: list[Witness], discredited: Mapping[str, Bools], at: Ints) -> list[Witness]:
    """The witnesses, with NaN where one is a link that is too shallow itself. Such links follow, as a last resort."""
    credible = []
    for witness in witnesses:
        is_mute = discredited[witness.name][at] if witness.name in discredited else False
        mean_db, peak_db = np.where(is_mute, np.nan, witness.mean_db), np.where(is_mute, np.nan, witness.peak_db)
        credible.append(replace(witness, mean_db=mean_db, peak_db=peak_db))
    return credible + [witness for witness in witnesses if witness.name in discredited]


def _lost_db(is_lost: Bools, by_witness_db: list[Floats]) -> Floats:
    """In the lost bins, the bound that the best witness gives; 0 where that is no fade.

    Every witness has a bound here, and the highest would only be that of the one that scatters most.
    """
    most_db = _by_the_best(by_witness_db, len(is_lost))
    return np.where(is_lost & (most_db >= FADED_DB), most_db, 0)


def _on_the_line(instruments: Instruments, at: Ints, depth_db: Floats) -> Floats:
    """A series over some bins as one over the whole line, with 0 in the others."""
    line_db = np.zeros(instruments.count, dtype=np.float32)
    line_db[at] = depth_db
    return line_db


def _with_its_last_storm(bins: Bins, storms: Storms) -> Bools:
    """The link's record, and the rest of a storm in which it stopped.

    If its last day is complete, the next day's file may only be late, so nothing is added.
    """
    in_record = bins.in_record.copy()
    last = int(np.flatnonzero(in_record)[-1])
    stopped_early = bins.valid_s[last] < BIN_S - _LAST_SAMPLE_S
    if stopped_early:
        for n in storms.touching(last, last + 1):
            in_record[last : storms.stops[n]] = True
    return in_record


def _while_silent(instruments: Instruments, link: str, in_record: Bools) -> Bools:
    """The days after a link's record, if others went on for too long for its files to be merely late."""
    campaign = instruments.campaign
    end = int(np.flatnonzero(in_record)[-1]) + 1
    allowed_bins = round(3600 * campaign.operations.silent_after_hours / BIN_S)
    # A record runs to the end of its last day, so its last value may be up to a day older than `end`.
    late_from = max(end - BINS_A_DAY + allowed_bins, end)
    silent = np.zeros(instruments.count, dtype=bool)
    if not campaign.beacons[link].retired and instruments.last_bin_watched(link) >= late_from:
        silent[end : end + SILENT_DAYS * BINS_A_DAY] = True
    return silent


def expected_db(instruments: Instruments, link: str, check: LinkCheck, at: Ints) -> Floats:
    """The peak that a link's witnesses lead one to expect in some bins; NaN with none."""
    witnesses = _credible_first(instruments.witnesses(link, at), check.discredited, at)
    due_db = [check.usual[each.name] * each.peak_db for each in witnesses]
    return _by_the_best(due_db, len(at))


def _by_the_best(by_witness: list[Floats], count: int) -> Floats:
    """In each bin, the value of the first witness that has one. `Instruments.witnesses` lists the best first."""
    best = np.full(count, np.nan)
    for values in by_witness:
        best = np.where(np.isnan(best), values, best)
    return best


def _always_shallow(shown_db: Floats, agreements: list[Agreement], storms: Storms) -> AlwaysShallow | None:
    """By the first witness that finds so. One that sees other rain is not asked."""
    for witness in (each.witness for each in agreements):
        if witness.standing is OTHER_RAIN:
            continue
        share = share_if_always_shallow(shown_db, witness)
        if share is not None:
            worst_bin = storms.bins[np.nanargmax(witness.mean_db - shown_db)]
            return AlwaysShallow(witness.name, share, int(worst_bin))
    return None


def _episodes(
    instruments: Instruments, rule: Rule[object], where: Bools, depth_db: Floats | None = None
) -> Iterator[Episode]:
    """An episode for each cluster of the bins `where`, from its first to its last."""
    if not where.any():
        return
    for start, stop in zip(*runs(widen(where, _ONE_EPISODE_BINS)), strict=True):
        own = start + np.flatnonzero(where[start:stop])
        start_s, stop_s = instruments.times_s(own[0], own[-1] + 1)
        peak_db = None if depth_db is None else round(float(depth_db[own].max()), 2)
        yield Episode(start_s, stop_s, rule.name, peak_db)


def _repeated(instruments: Instruments, link: str) -> Iterator[Episode]:
    """The link's stretches that stand twice, whether it has the first of the two or the second.

    These list each copy whole. `patterns.py` adds one example for review, under the rule `REPEATED_STORM`.
    """
    for repeat in instruments.repeats:
        for place, lag_s in ((repeat.link, 0), (repeat.other, repeat.lag_s)):
            if instruments.links[place] == link:
                yield Episode(repeat.start_s + lag_s, repeat.stop_s + lag_s, verdicts.REPEATED.name, None)
