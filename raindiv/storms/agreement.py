"""Whether a link's fades agree with a witness: a gauge, or another link.

How much two instruments may differ is taken from their own record. Each storm has a ratio, the link's fade over the
witness's, both summed over the storm. A storm is too shallow if its ratio lies far under the usual one, for the scatter
that the record shows. Each shower within the storms is tried in the same way, and so is the peak of each, since one
that is lost hardly shows in the sum of a long storm.

Every series here is in dB at the link's own frequency, over the bins of all storms. NaN is unknown.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raindiv.arrays import Bools, Floats, highest_within, runs, runs_with, widen
from raindiv.storms.spans import Storms

_BINS_AN_HOUR = 6
_CLEAR_SKY_ERROR_DB = 0.1  # in the link's favour, in each bin in which the witness saw rain
_WET_DB = 0.2
_LEAST_STORM_DB_H, _LEAST_STORM_DB = 0.7, 1.5  # in sum and at its peak: a smaller storm tells nothing
_LEAST_HOUR_DB = 0.4  # for an hour to tell of the scatter
_HOURS_A_STORM, _LEAST_HOURS, _LEAST_STORMS = 3, 6, 5  # for a scatter to be taken from them
_SIGMA_PER_MAD = 1.4826
_FAR_SCATTERS = 3.5
_MOST_SHARE = 2 / 3  # however well two instruments agree: the drop sizes alone move a storm by 30 %
_HEADROOM_SCATTERS, _MOST_HEADROOM = 1.65, 4.0  # 19 storms in 20 stay under the first
_MOST_SHOWER_SHARE = 0.55  # a shower may cross one path squarely and graze the other
_BURST_DB = 3.0
_BURST_SHARE = 0.6  # of the least share of a whole storm, since single showers scatter more
_RESCALED_FROM = 0.15  # a storm with a larger share than this still has its own shape
# Always too shallow: the link's fade is under this share of the witness's, at equal probability. The lowest that sound
# links showed was 0.43. It is tried on the worst hour, and at each commoner level at which the witness has 3 dB.
_ALWAYS_SHARE, _ALWAYS_DB, _ALWAYS_BINS = 0.4, 3.0, 6


@dataclass(frozen=True)
class Standing:
    """How far a kind of witness can be taken at its word."""

    scatter: float  # of the ratio's logarithm, where the record is too short to show its own
    least_share: float  # of the usual ratio: a storm under it is too shallow, whatever the scatter
    least_burst_share: float | None  # the same for a burst's peak; None where single showers prove nothing
    headroom: float  # the least that is allowed over the witness's peak, as a factor


# Real storms fell to 0.14 of their link's usual ratio to a gauge. A gauge's 10 minutes hide peaks of twice the mean.
GAUGE = Standing(scatter=0.6, least_share=0.12, least_burst_share=0.15, headroom=2.0)
LINK = Standing(scatter=0.25, least_share=0.12, least_burst_share=0.3, headroom=1.25)
# A shower may well miss a site nearby, so only the record of the two can tell how little is too little.
NEAR_SITE = Standing(scatter=1.2, least_share=0.0, least_burst_share=None, headroom=2.0)


@dataclass(frozen=True)
class Witness:
    name: str
    standing: Standing
    mean_db: Floats
    peak_db: Floats
    lag_bins: int = 2  # rain that it sees reaches the link's path, if at all, within so many bins


@dataclass(frozen=True)
class Shown:
    """The link that is on trial."""

    mean_db: Floats  # NaN also where it is in doubt already, or beyond its range, or marked
    at_most_db: Floats  # its peak, or the most that it may have been where that is more


@dataclass(frozen=True)
class Agreement:
    witness: Witness
    usual: float  # the link's fade over the witness's, in a usual storm
    headroom: float  # times the expected fade: the most that it is taken to have been
    most_db: Floats  # NaN but in the bins in which the link is too shallow


def agreement(shown: Shown, witness: Witness, storms: Storms) -> Agreement:
    both = ~np.isnan(shown.mean_db + witness.mean_db)
    own_db, their_db = np.where(both, shown.mean_db, 0), np.where(both, witness.mean_db, 0)
    by_storm = _Ratios.of(own_db, their_db, storms)
    usual = by_storm.usual(1)
    scatter = _scatter_by_hour(own_db, their_db, by_storm.ratios, storms) or witness.standing.scatter
    least_share = _least_share(max(scatter, by_storm.scatter), witness.standing, _MOST_SHARE)
    shares = np.where(both, by_storm.shares_if_under(least_share, usual)[storms.of_bin], np.nan)

    if witness.standing.least_burst_share is not None:
        showers = _showers(witness, usual, both)
        by_shower = _Ratios.of(own_db[showers.bins], their_db[showers.bins], showers)
        least_of_shower = _least_share(max(scatter, by_shower.scatter), witness.standing, _MOST_SHOWER_SHARE)
        found = by_shower.shares_if_under(least_of_shower, by_shower.usual(usual))
        shares[showers.bins] = np.fmin(shares[showers.bins], found[showers.of_bin])

    # A brief deep fade sums to little, but is no sign of a fault.
    highest = (highest_within(db, witness.lag_bins) for db in (shown.at_most_db, usual * witness.peak_db))
    shares[np.greater(*highest)] = np.nan
    too_shallow = ~np.isnan(shares) | (both & _lost_bursts(shown, witness, min(usual, 1), least_share))
    rescaled_db = np.where(shares > _RESCALED_FROM, own_db / shares, 0)
    headroom = np.clip(
        np.exp(_HEADROOM_SCATTERS * max(scatter, by_storm.scatter)), witness.standing.headroom, _MOST_HEADROOM
    )
    most_db = np.maximum(rescaled_db, headroom * usual * witness.peak_db)
    return Agreement(witness, usual, float(headroom), np.where(too_shallow, most_db, np.nan))


@dataclass(frozen=True)
class _Ratios:
    """The link's fade over the witness's, for each storm or each shower. NaN where one is too small to tell."""

    ratios: Floats
    at_best: Floats  # with the error of the clear-sky level in the link's favour
    peaks_db: Floats  # the witness's

    @classmethod
    def of(cls, own_db: Floats, their_db: Floats, spans: Storms) -> "_Ratios":
        theirs = spans.sums(their_db)
        tells = theirs >= _LEAST_STORM_DB_H * _BINS_AN_HOUR
        allowed_db = own_db + _CLEAR_SKY_ERROR_DB * (their_db >= _WET_DB)
        ratios, at_best = (_ratio(spans.sums(db), theirs, tells) for db in (own_db, allowed_db))
        return cls(ratios, at_best, spans.peaks(their_db))

    @cached_property
    def _logs(self) -> Floats:
        return np.log(self.ratios[~np.isnan(self.ratios)])

    def usual(self, known: float) -> float:
        """The ratio that is known beforehand has one vote, which counts where there are few."""
        return float(np.exp(np.median(np.append(self._logs, np.log(known)))))

    @property
    def scatter(self) -> float:
        return _sigma(self._logs - np.median(self._logs)) if len(self._logs) >= _LEAST_STORMS else 0.0

    def shares_if_under(self, least_share: float, usual: float) -> Floats:
        """Each ratio over the usual one where it is too shallow, and NaN elsewhere."""
        is_shallow = (self.at_best < least_share * usual) & (usual * self.peaks_db >= _LEAST_STORM_DB)
        return np.where(is_shallow, self.ratios / usual, np.nan)


def _ratio(own: Floats, theirs: Floats, tells: Bools) -> Floats:
    """A link that shows nothing gets a hundredth, so that the ratio has a logarithm."""
    return np.where(tells, np.maximum(own / np.where(tells, theirs, 1), 0.01), np.nan)


def _sigma(deviations: Floats) -> float:
    return _SIGMA_PER_MAD * float(np.median(np.abs(deviations)))


def _least_share(scatter: float, standing: Standing, most: float) -> float:
    return float(np.clip(np.exp(-_FAR_SCATTERS * scatter), standing.least_share, most))


def _scatter_by_hour(own_db: Floats, their_db: Floats, ratios: Floats, storms: Storms) -> float | None:
    """Of the ratio's logarithm, within storms. It matters in a short record, whose few storms can agree by chance."""
    is_new_hour = np.diff(storms.bins // _BINS_AN_HOUR, prepend=-1) > 0
    hour, storm_of_hour = np.cumsum(is_new_hour) - 1, storms.of_bin[is_new_hour]
    own, theirs = (np.bincount(hour, db).astype(float) for db in (own_db, their_db))
    tells = (theirs >= _LEAST_HOUR_DB * _BINS_AN_HOUR) & ~np.isnan(ratios[storm_of_hour])
    tells &= np.bincount(storm_of_hour, tells, len(storms))[storm_of_hour] >= _HOURS_A_STORM
    if np.count_nonzero(tells) < _LEAST_HOURS:
        return None
    return _sigma(np.log(_ratio(own, theirs, tells) / ratios[storm_of_hour])[tells])


def _showers(witness: Witness, usual: float, both: Bools) -> Storms:
    """The time around each of the witness's bursts, where both instruments have all of it."""
    around = widen(usual * witness.peak_db >= _BURST_DB, witness.lag_bins)
    return Storms(*runs(around & ~runs_with(around, ~both)))


def _lost_bursts(shown: Shown, witness: Witness, usual: float, least_share: float) -> Bools:
    """The bins around each of the witness's bursts that the link has nothing like."""
    if witness.standing.least_burst_share is None:
        return np.zeros(len(shown.mean_db), dtype=bool)
    due_db = usual * witness.peak_db
    nearby_db = highest_within(shown.at_most_db, witness.lag_bins)
    share = max(_BURST_SHARE * least_share, witness.standing.least_burst_share)
    return widen((due_db >= _BURST_DB) & (nearby_db < share * due_db), 1)


def share_if_always_shallow(shown_db: Floats, witness: Witness) -> float | None:
    """The link's fade over the witness's at equal probability, where that is lowest; None unless it is far too low."""
    both = ~np.isnan(shown_db + witness.mean_db)
    own_db, their_db = (np.sort(db[both])[::-1] for db in (shown_db, witness.mean_db))
    levels = slice(_ALWAYS_BINS - 1, np.count_nonzero(their_db >= _ALWAYS_DB))
    share = float((own_db[levels] / their_db[levels]).min(initial=np.inf))
    if their_db[:_ALWAYS_BINS].sum() >= _ALWAYS_BINS * _ALWAYS_DB:
        share = min(share, float(own_db[:_ALWAYS_BINS].sum() / their_db[:_ALWAYS_BINS].sum()))
    return max(share, 0) if share < _ALWAYS_SHARE else None
