"""Whether a link's fades agree with one witness: a gauge, or another link.

Two sound instruments never see quite the same rain, so how much they may differ is taken from their own record:

    ratio    the link's fade over the witness's, both summed over a storm
    usual    the ratio of a usual storm; 1 if the formula that turns the witness's reading into a fade is right
    share    a storm's ratio over the usual one
    scatter  the standard deviation of the ratio's logarithm, from medians, so that a few faults do not widen it.
             It is held between one and two times the scatter from hour to hour, or to `likely_scatter` if storms are
             short
    due      the witness's fade times the usual ratio: what the link ought to show

`agreement` finds the link too shallow wherever one of three tests says so:

    1. A storm's share is under the *threshold*, which is exp(-3.5 × scatter), held between the floor and the ceiling
       of the witness's `Standing`. The link is first given 0.1 dB in each wet bin for the error of its clear-sky level,
       and it passes anyway if its ratio is 0.8 or more. Storms too small to tell are not tried. The usual ratio is
       capped here at the standing's `most_usual`.
    2. The same holds for a single shower within a storm, which would hardly show in the sum of a long one.
    3. A peak of 5 dB or more is due, and the link's highest value around it is too small a share of that: under
       `_PEAK_SHARE` times the threshold, or under the standing's `peak_floor` if that is more.
       The usual ratio is capped at 1 here: sums over the formula's, as in long light rain, do not make peaks so.

Tests 1 and 2 are waived in the bins near which the link's own peak is above the one that is due. A bin of which the
link lacks over a fifth may have held any peak, so all three are waived near it.

It then gives the most that the fade may have been there. A link that is too shallow in every storm passes the first
two tests, since that is its usual ratio, so `share_if_always_shallow` looks for it apart.

The method is raindiv's own, and its constants come from no theory: `benchmarks/storms.py` measures how many faults
they catch, and how many sound storms they blame. Every series here is in dB at the link's own frequency, over the bins
of all storms, as `Storms.bins` lists them. NaN is unknown. "Own" is the link's, and "their" the witness's.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from raindiv.quantities.arrays import Bools, Floats, runs, runs_with, widen
from raindiv.storms.spans import Storms

_BINS_AN_HOUR = 6

# What is large enough to tell anything.
_LEAST_STORM_DB_H = 0.7  # the witness's summed fade, for a storm to have a ratio
_LEAST_STORM_DB = 1.5  # the peak that is due, for a storm to be held against the link
_LEAST_HOUR_DB = 0.4  # the witness's mean fade, for an hour to tell of the scatter, or a bin to count as wet time
_BURST_DB = 3.0  # a peak that is due, for the time around it to be tried as a shower
_MISSED_PEAK_DB = 5.0  # and for it to be missed by itself: more than a witness's own tracking or drift comes to
_CLEAR_SKY_ERROR_DB = 0.1  # allowed in the link's favour, in each bin in which the witness has `_WET_DB`
_WET_DB = 0.2
_LEAST_RATIO = 0.01  # given to a link that shows nothing, so that its ratio has a logarithm

# The scatter.
_LEAST_STORMS = 5  # for a scatter from storm to storm
_STANDINGS_VOTES = 5  # so many storms weigh as much as a `Standing`'s scatter, since a few can agree by chance
_LEAST_HOURS = 6  # for one from hour to hour
_HOURS_A_STORM = 3  # a shorter storm's hours are much the same as its sum, and would show too little scatter
_OVER_HOURLY_SCATTER = 2.0  # storms that differ by more than this, when their hours agree, differ by a fault
_SIGMA_PER_MAD = 1.4826  # a normal distribution's standard deviation over its median absolute deviation
_QUARTILE_SIGMAS = 0.6745  # and how far its upper quartile lies over its median

# What is too shallow.
_FAR_SCATTERS = 3.5  # under the usual ratio: one sound storm in 4,000, if the logarithms were normal
_AS_THE_FORMULA = 0.8  # a ratio from which a storm is never too shallow, however deep the others are
_SHOWER_SHARE = 0.82  # a shower's ceiling over a storm's: a shower may cross one path squarely and graze the other
_PEAK_SHARE = 0.6  # a peak's threshold over a storm's, since peaks scatter most

# How deep it may have been.
_HEADROOM_SCATTERS = 1.65  # over the usual ratio: 19 storms in 20 stay under it
_MOST_HEADROOM = 4.0  # as a factor, however wide the scatter
_RESCALED_FROM = 0.15  # a storm with a larger share than this still has its own shape

# Always too shallow.
_ALWAYS_DB = 3.0  # the witness's fade, for a level to be tried
_ALWAYS_BINS = 6  # the deepest hour's bins scatter too much singly, and are tried as one


@dataclass(frozen=True)
class Standing:
    """How far a kind of witness can be taken at its word."""

    scatter: float  # that of such witnesses, which stands in where the record cannot show its own
    floor: float  # of the threshold: a storm with a smaller share is too shallow, whatever the scatter
    ceiling: float  # of the threshold: a storm with a larger share never is
    peak_floor: float | None  # of a peak's threshold; None where single showers prove nothing
    headroom: float  # the least that is allowed over the peak that is due, as a factor
    most_usual: float = np.inf  # a link is not blamed for falling short of a higher ratio than this
    least_wet_hours: float = 0.0  # of a storm, for it to be held against the link
    always_share: float = 0.4  # the least of the witness's fade, at equal probability; sound simulated links had 0.5


# Real storms fell to 0.14 of their link's usual ratio to a gauge, and the drop sizes alone move one by 30 %. A gauge's
# 10 minutes hide peaks of twice their mean.
GAUGE = Standing(scatter=0.6, floor=0.12, ceiling=2 / 3, peak_floor=0.15, headroom=2.0)
# A link that is far above the formula's ratio to another shows a fault of that other.
LINK = Standing(scatter=0.25, floor=0.12, ceiling=2 / 3, peak_floor=0.37, headroom=1.25, most_usual=1.2)
SAME_PATH = replace(LINK, floor=0.55, peak_floor=0.5)
# The same band too. Between two bands, a wet antenna or the drops' sizes alone can take a sound link under this share.
SAME_FADE = replace(SAME_PATH, always_share=0.55)
# A near site, or a link that looks far round the sky. A shower may well miss it. Hours of rain do not.
OTHER_RAIN = Standing(scatter=1.2, floor=0.08, ceiling=0.08, peak_floor=None, headroom=2.0, least_wet_hours=3)


@dataclass(frozen=True)
class Witness:
    """What another instrument saw, as the fade that the formula gives for the link on trial."""

    name: str
    standing: Standing
    mean_db: Floats  # of each bin
    peak_db: Floats
    lag_bins: int = 2  # rain that it sees reaches the link's path, if at all, within so many bins
    outranked: Bools | None = None  # the bins in which a better witness speaks


@dataclass(frozen=True)
class Shown:
    """What the link on trial shows in each bin."""

    mean_db: Floats  # NaN also where it is in doubt already, or beyond its range, or marked
    # Its peak, or the most that it may have been where that is more. It is infinite where over a fifth of the bin is
    # missing, which waives the tests there.
    at_most_db: Floats


@dataclass(frozen=True)
class Agreement:
    """The outcome of holding a link against one witness."""

    witness: Witness
    usual: float  # the link's fade over the witness's, in a usual storm
    headroom: float  # times the expected fade: the most that it is taken to have been
    most_db: Floats  # the most that the fade may have been, in the bins in which it is too shallow; NaN elsewhere


def agreement(shown: Shown, witness: Witness, storms: Storms) -> Agreement:
    """Try a link by the three tests that the module's docstring lists."""
    standing = witness.standing
    # Sums are fair only over the bins that both instruments have, so the others count as zero for both.
    both = ~np.isnan(shown.mean_db + witness.mean_db)
    own_db = np.where(both, shown.mean_db, 0)
    their_db = np.where(both, witness.mean_db, 0)

    # What is normal between these two.
    by_storm = _Ratios.of(own_db, their_db, storms)
    hourly_scatter = _scatter_by_hour(own_db, their_db, by_storm.ratios, storms) or by_storm.likely_scatter(standing)
    scatter = float(np.clip(by_storm.scatter or 0, hourly_scatter, _OVER_HOURLY_SCATTER * hourly_scatter))
    usual = by_storm.usual(prior=1, scatter=scatter)
    threshold = _threshold(scatter, standing.floor, standing.ceiling)

    # All storms have shown what is normal, but only those that no better witness saw are tried.
    if witness.outranked is not None:
        both &= ~witness.outranked
        own_db, their_db = own_db * both, their_db * both
        by_storm = _Ratios.of(own_db, their_db, storms)

    # Test 1. From here on, a bin has a share only if it is too shallow, and NaN otherwise.
    storm_shares = by_storm.shares_if_under(threshold, min(usual, standing.most_usual))
    wet_bins = storms.sums(their_db >= _LEAST_HOUR_DB)
    storm_shares[wet_bins < standing.least_wet_hours * _BINS_AN_HOUR] = np.nan
    shares = np.where(both, storm_shares[storms.of_bin], np.nan)

    # Tests 2 and 3.
    own_peak_db = storms.highest_within(shown.at_most_db, witness.lag_bins)
    missed_peaks = np.zeros(len(both), dtype=bool)
    if standing.peak_floor is not None:
        shares = np.fmin(shares, _shower_shares(own_db, their_db, both, witness, usual, scatter))
        peak_threshold = max(_PEAK_SHARE * threshold, standing.peak_floor)
        missed_peaks = both & _missed_peaks(own_peak_db, min(usual, 1) * witness.peak_db, peak_threshold)

    # A brief deep fade sums to little, but is no sign of a fault.
    due_peak_db = storms.highest_within(usual * witness.peak_db, witness.lag_bins)
    shares[own_peak_db > due_peak_db] = np.nan
    is_shallow = ~np.isnan(shares) | missed_peaks

    # The bound is the witness's peak with headroom, or the link's own fade scaled up to a full share if that is more.
    headroom = float(np.clip(np.exp(_HEADROOM_SCATTERS * scatter), standing.headroom, _MOST_HEADROOM))
    rescaled_db = np.where(shares > _RESCALED_FROM, own_db / shares, 0)
    most_db = np.maximum(rescaled_db, headroom * usual * witness.peak_db)
    return Agreement(witness, usual, headroom, np.where(is_shallow, most_db, np.nan))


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
        allowed_db = own_db + np.where(their_db >= _WET_DB, _CLEAR_SKY_ERROR_DB, 0)
        return cls(
            ratios=_ratio(spans.sums(own_db), theirs, tells),
            at_best=_ratio(spans.sums(allowed_db), theirs, tells),
            peaks_db=spans.peaks(their_db),
        )

    @cached_property
    def _logs(self) -> Floats:
        return np.log(self.ratios[~np.isnan(self.ratios)])

    def usual(self, prior: float, scatter: float) -> float:
        """The median; or what the upper quartile implies, if that is more, since a fault may lower half of them.

        The `prior` ratio, which is known beforehand, has one vote. That counts where there are few.
        """
        median, upper = np.quantile(np.append(self._logs, np.log(prior)), [0.5, 0.75])
        return float(np.exp(max(median, upper - _QUARTILE_SIGMAS * scatter)))

    @property
    def scatter(self) -> float | None:
        """From one to the next; None if there are too few."""
        return _sigma(self._logs - np.median(self._logs)) if len(self._logs) >= _LEAST_STORMS else None

    def likely_scatter(self, standing: Standing) -> float:
        """For a record of short storms: that of the witness's kind, narrowed as more and more storms agree better."""
        own = standing.scatter if self.scatter is None else min(self.scatter, standing.scatter)
        variances = [standing.scatter**2, own**2]
        return float(np.sqrt(np.average(variances, weights=[_STANDINGS_VOTES, len(self._logs)])))

    def shares_if_under(self, threshold: float, usual: float) -> Floats:
        """Each ratio over the usual one where it is too shallow, and NaN elsewhere."""
        is_far_under = self.at_best < min(threshold * usual, _AS_THE_FORMULA)
        matters = usual * self.peaks_db >= _LEAST_STORM_DB
        return np.where(is_far_under & matters, self.ratios / usual, np.nan)


def _ratio(own: Floats, theirs: Floats, tells: Bools) -> Floats:
    """Of two sums where they are large enough to tell, and NaN elsewhere."""
    divisor = np.where(tells, theirs, 1)
    return np.where(tells, np.maximum(own / divisor, _LEAST_RATIO), np.nan)


def _sigma(deviations: Floats) -> float:
    """A standard deviation that a few wild values do not move."""
    return _SIGMA_PER_MAD * float(np.median(np.abs(deviations)))


def _threshold(scatter: float, floor: float, ceiling: float) -> float:
    """The share under which a storm or a shower is too shallow."""
    return float(np.clip(np.exp(-_FAR_SCATTERS * scatter), floor, ceiling))


def _scatter_by_hour(own_db: Floats, their_db: Floats, storm_ratios: Floats, storms: Storms) -> float | None:
    """Of each hour's ratio about its storm's; None if there are too few hours.

    It matters in a short record, whose few storms can agree by chance. And a fault that lasts whole storms leaves it as
    it is, so it also limits how far such a fault can widen the scatter.
    """
    is_new_hour = np.diff(storms.bins // _BINS_AN_HOUR, prepend=-1) > 0
    hour_of_bin = np.cumsum(is_new_hour) - 1
    # These have a value for each hour.
    storm = storms.of_bin[is_new_hour]
    own = np.bincount(hour_of_bin, own_db).astype(float)
    theirs = np.bincount(hour_of_bin, their_db).astype(float)
    tells = (theirs >= _LEAST_HOUR_DB * _BINS_AN_HOUR) & ~np.isnan(storm_ratios[storm])

    telling_hours_by_storm = np.bincount(storm, weights=tells, minlength=len(storms))
    tells &= telling_hours_by_storm[storm] >= _HOURS_A_STORM
    if np.count_nonzero(tells) < _LEAST_HOURS:
        return None
    deviations = np.log(_ratio(own, theirs, tells) / storm_ratios[storm])
    return _sigma(deviations[tells])


def _shower_shares(
    own_db: Floats, their_db: Floats, both: Bools, witness: Witness, usual: float, scatter: float
) -> Floats:
    """Test 2: each bin's share if its shower is too shallow, and NaN elsewhere.

    A shower is the time around one of the witness's bursts. It is tried only if both instruments have all of it.
    """
    standing = witness.standing
    around_bursts = widen(usual * witness.peak_db >= _BURST_DB, witness.lag_bins)
    with_holes = runs_with(around_bursts, ~both)
    showers = Storms(*runs(around_bursts & ~with_holes))  # their bins are places in these series, and not on the line
    by_shower = _Ratios.of(own_db[showers.bins], their_db[showers.bins], showers)

    scatter = max(scatter, by_shower.scatter or 0)
    ceiling = _SHOWER_SHARE * standing.ceiling
    threshold = _threshold(scatter, min(standing.floor, ceiling), ceiling)
    usual_in_showers = by_shower.usual(prior=usual, scatter=scatter)
    shower_shares = by_shower.shares_if_under(threshold, min(usual_in_showers, standing.most_usual))
    shares = np.full(len(both), np.nan)
    shares[showers.bins] = shower_shares[showers.of_bin]
    return shares


def _missed_peaks(own_peak_db: Floats, due_db: Floats, threshold: float) -> Bools:
    """Test 3: the bins of the witness's peaks that the link has nothing like, and one on each side."""
    return widen((due_db >= _MISSED_PEAK_DB) & (own_peak_db < threshold * due_db), 1)


def share_if_always_shallow(shown_db: Floats, witness: Witness) -> float | None:
    """The link's fade over the witness's at equal probability, where that is lowest; None unless it is far too low.

    Both series are sorted, so that the n-th deepest bin of one stands against the n-th deepest of the other.
    """
    both = ~np.isnan(shown_db + witness.mean_db)
    own_db = np.sort(shown_db[both])[::-1]
    their_db = np.sort(witness.mean_db[both])[::-1]
    deep_enough = np.count_nonzero(their_db >= _ALWAYS_DB)
    tried_singly = slice(_ALWAYS_BINS - 1, deep_enough)
    share = float((own_db[tried_singly] / their_db[tried_singly]).min(initial=np.inf))
    worst_hour = slice(_ALWAYS_BINS)
    if their_db[worst_hour].sum() >= _ALWAYS_BINS * _ALWAYS_DB:
        share = min(share, float(own_db[worst_hour].sum() / their_db[worst_hour].sum()))
    return max(share, 0) if share < witness.standing.always_share else None
