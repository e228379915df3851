"""Whether a link's fades agree with a witness: a gauge, or another link.

How much two instruments may differ is taken from their own record. Each storm has a ratio, the link's fade over the
witness's, both summed over the storm. A storm is too shallow if its ratio lies far under the usual one, for the scatter
that the record shows. Each shower within the storms is tried in the same way, and so is the peak of each, since one
that is lost hardly shows in the sum of a long storm.

Every series here is in dB at the link's own frequency, over the bins of all storms. NaN is unknown.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from raindiv.quantities.arrays import Bools, Floats, highest_within, runs, runs_with, widen
from raindiv.storms.spans import Storms

_BINS_AN_HOUR = 6
_CLEAR_SKY_ERROR_DB = 0.1  # in the link's favour, in each bin in which the witness saw rain
_WET_DB = 0.2
_LEAST_STORM_DB_H, _LEAST_STORM_DB = 0.7, 1.5  # in sum and at its peak: a smaller storm tells nothing
_LEAST_HOUR_DB = 0.4  # for an hour to tell of the scatter
_HOURS_A_STORM, _LEAST_HOURS, _LEAST_STORMS = 3, 6, 5  # for a scatter to be taken from them
_SIGMA_PER_MAD, _QUARTILE_SIGMAS = 1.4826, 0.6745  # of a normal distribution
_OVER_HOURLY_SCATTER = 2.0  # storms that differ by more than this, when their hours agree, differ by a fault
_FAR_SCATTERS = 3.5
_HEADROOM_SCATTERS, _MOST_HEADROOM = 1.65, 4.0  # 19 storms in 20 stay under the first
_AS_THE_FORMULA = 0.8  # a ratio from which a storm is never too shallow, however deep the others are
_BURST_DB, _LOST_PEAK_DB = 3.0, 5.0  # the second is more than a witness's own tracking or drift comes to
_SHOWER_SHARE = 0.82  # of the most share of a storm: a shower may cross one path squarely and graze the other
_PEAK_SHARE = 0.6  # of the least share of a storm, since peaks scatter most
_RESCALED_FROM = 0.15  # a storm with a larger share than this still has its own shape
# Always too shallow: the link's fade is under this share of the witness's, at equal probability. Sound simulated links
# fell to 0.5. It is tried on the worst hour, and at each commoner level at which the witness has 3 dB.
_ALWAYS_SHARE, _ALWAYS_DB, _ALWAYS_BINS = 0.4, 3.0, 6


@dataclass(frozen=True)
class Standing:
    """How far a kind of witness can be taken at its word. A share is a storm's ratio over the usual one."""

    scatter: float  # of the ratio's logarithm, where the record is too short to show its own
    least_share: float  # a storm under it is too shallow, whatever the scatter
    most_share: float  # and one over it never is
    least_peak_share: float | None  # as the first, for a burst's peak; None where single showers prove nothing
    headroom: float  # the least that is allowed over the witness's peak, as a factor
    most_usual: float = np.inf  # a link is not blamed for falling short of a higher ratio than this
    least_wet_hours: float = 0.0  # of a storm, for it to be held against the link


# Real storms fell to 0.14 of their link's usual ratio to a gauge, and the drop sizes alone move one by 30 %. A gauge's
# 10 minutes hide peaks of twice their mean.
GAUGE = Standing(scatter=0.6, least_share=0.12, most_share=2 / 3, least_peak_share=0.15, headroom=2.0)
# A link that is far above the formula's ratio to another shows a fault of that other.
LINK = Standing(0.25, least_share=0.12, most_share=2 / 3, least_peak_share=0.37, headroom=1.25, most_usual=1.2)
SAME_PATH = replace(LINK, least_share=0.55, least_peak_share=0.5)
# A shower may well miss a site nearby. Hours of rain do not.
NEAR_SITE = Standing(1.2, least_share=0.08, most_share=0.08, least_peak_share=None, headroom=2.0, least_wet_hours=3)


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
    standing, both = witness.standing, ~np.isnan(shown.mean_db + witness.mean_db)
    own_db, their_db = np.where(both, shown.mean_db, 0), np.where(both, witness.mean_db, 0)

    by_storm = _Ratios.of(own_db, their_db, storms)
    hourly_scatter = _scatter_by_hour(own_db, their_db, by_storm.ratios, storms) or standing.scatter
    scatter = float(np.clip(by_storm.scatter or 0, hourly_scatter, _OVER_HOURLY_SCATTER * hourly_scatter))
    usual, least_share = by_storm.usual(1, scatter), _least_share(scatter, standing.least_share, standing.most_share)
    storm_shares = by_storm.shares_if_under(least_share, min(usual, standing.most_usual))
    storm_shares[storms.sums(their_db >= _LEAST_HOUR_DB) < standing.least_wet_hours * _BINS_AN_HOUR] = np.nan
    shares = np.where(both, storm_shares[storms.of_bin], np.nan)

    lost_peaks = np.zeros(len(both), dtype=bool)
    if standing.least_peak_share is not None:
        shares = np.fmin(shares, _shower_shares(own_db, their_db, both, witness, usual, scatter))
        lost_peaks = both & _lost_peaks(
            shown, witness, min(usual, 1), max(_PEAK_SHARE * least_share, standing.least_peak_share)
        )
    # A brief deep fade sums to little, but is no sign of a fault.
    own_peak_db, due_peak_db = (
        highest_within(db, witness.lag_bins) for db in (shown.at_most_db, usual * witness.peak_db)
    )
    shares[own_peak_db > due_peak_db] = np.nan

    headroom = float(np.clip(np.exp(_HEADROOM_SCATTERS * scatter), standing.headroom, _MOST_HEADROOM))
    rescaled_db = np.where(shares > _RESCALED_FROM, own_db / shares, 0)
    most_db = np.maximum(rescaled_db, headroom * usual * witness.peak_db)
    return Agreement(witness, usual, headroom, np.where(~np.isnan(shares) | lost_peaks, most_db, np.nan))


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

    def usual(self, known: float, scatter: float) -> float:
        """The median; or what the upper quartile implies, if that is more, since a fault may lower half of them.

        The ratio that is known beforehand has one vote, which counts where there are few.
        """
        median, upper = np.quantile(np.append(self._logs, np.log(known)), [0.5, 0.75])
        return float(np.exp(max(median, upper - _QUARTILE_SIGMAS * scatter)))

    @property
    def scatter(self) -> float | None:
        return _sigma(self._logs - np.median(self._logs)) if len(self._logs) >= _LEAST_STORMS else None

    def shares_if_under(self, least_share: float, usual: float) -> Floats:
        """Each ratio over the usual one where it is too shallow, and NaN elsewhere."""
        is_shallow = (self.at_best < min(least_share * usual, _AS_THE_FORMULA)) & (
            usual * self.peaks_db >= _LEAST_STORM_DB
        )
        return np.where(is_shallow, self.ratios / usual, np.nan)


def _ratio(own: Floats, theirs: Floats, tells: Bools) -> Floats:
    """A link that shows nothing gets a hundredth, so that the ratio has a logarithm."""
    return np.where(tells, np.maximum(own / np.where(tells, theirs, 1), 0.01), np.nan)


def _sigma(deviations: Floats) -> float:
    return _SIGMA_PER_MAD * float(np.median(np.abs(deviations)))


def _least_share(scatter: float, least: float, most: float) -> float:
    return float(np.clip(np.exp(-_FAR_SCATTERS * scatter), least, most))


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


def _shower_shares(
    own_db: Floats, their_db: Floats, both: Bools, witness: Witness, usual: float, scatter: float
) -> Floats:
    """As for storms, on the time around each of the witness's bursts, where both instruments have all of it."""
    standing, around = witness.standing, widen(usual * witness.peak_db >= _BURST_DB, witness.lag_bins)
    showers = Storms(*runs(around & ~runs_with(around, ~both)))
    by_shower = _Ratios.of(own_db[showers.bins], their_db[showers.bins], showers)
    scatter = max(scatter, by_shower.scatter or 0)
    most_share = _SHOWER_SHARE * standing.most_share
    least_share = _least_share(scatter, min(standing.least_share, most_share), most_share)
    found = by_shower.shares_if_under(least_share, min(by_shower.usual(usual, scatter), standing.most_usual))
    shares = np.full(len(both), np.nan)
    shares[showers.bins] = found[showers.of_bin]
    return shares


def _lost_peaks(shown: Shown, witness: Witness, usual: float, least_share: float) -> Bools:
    """The bins around each of the witness's peaks that the link has nothing like."""
    due_db = usual * witness.peak_db
    return widen(
        (due_db >= _LOST_PEAK_DB) & (highest_within(shown.at_most_db, witness.lag_bins) < least_share * due_db), 1
    )


def share_if_always_shallow(shown_db: Floats, witness: Witness) -> float | None:
    """The link's fade over the witness's at equal probability, where that is lowest; None unless it is far too low."""
    both = ~np.isnan(shown_db + witness.mean_db)
    own_db, their_db = (np.sort(db[both])[::-1] for db in (shown_db, witness.mean_db))
    levels = slice(_ALWAYS_BINS - 1, np.count_nonzero(their_db >= _ALWAYS_DB))
    share = float((own_db[levels] / their_db[levels]).min(initial=np.inf))
    if their_db[:_ALWAYS_BINS].sum() >= _ALWAYS_BINS * _ALWAYS_DB:
        share = min(share, float(own_db[:_ALWAYS_BINS].sum() / their_db[:_ALWAYS_BINS].sum()))
    return max(share, 0) if share < _ALWAYS_SHARE else None
