"""How often two gauges pass a rain rate together, and the correlation law that accounts for it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from raindiv.messages.errors import NotApplicableError
from raindiv.quantities.arrays import Bools, Floats
from raindiv.rain.lognormal import upper_quantile

RATES_MM_H = np.array([2.0, 5.0, 10.0, 15.0, 25.0])
MIN_JOINT_SAMPLES = 30  # over all pairs, for a rate to take part in the fit
# The fit's ln(scale_km), shrink and shape.
_FIRST_GUESS = (np.log(50), 0.5, 0.8)
_LOWEST = (0, 0, 0.2)
_HIGHEST = (9, 3, 2)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


@dataclass(frozen=True)
class PairCounts:
    """One entry for each pair of gauges and each rate, on the 10-minute intervals that both gauges have."""

    gauges: np.ndarray  # the two gauges' numbers, in two columns
    distance_km: Floats
    rate_mm_h: Floats
    samples: Floats
    alone: Floats  # each gauge's samples above the rate, in two columns
    joint: Floats

    def where(self, keep: Bools) -> "PairCounts":
        """Some of the entries."""
        return PairCounts(*(values[keep] for values in vars(self).values()))

    @property
    def thresholds(self) -> Floats:
        """For each gauge of an entry, the value that a standard normal passes as often as the gauge passes the rate."""
        return upper_quantile(100 * self.alone / self.samples[:, None])

    def expected(self, correlation: Floats) -> Floats:
        """The joint samples that normals with each entry's correlation would give, at the measured single ones."""
        return self.samples * pair_tail(self.thresholds, correlation)


def count_pairs(rates_mm_h: Floats, distance_km: Floats) -> PairCounts:
    """Count from 10-minute rates, a row for each gauge. Entries where a gauge never passes the rate are left out."""
    first, second = np.triu_indices(len(rates_mm_h), 1)
    # A product of two such tables of ones and zeros counts, for each two gauges, the intervals that both mark.
    valid = (~np.isnan(rates_mm_h)).astype(np.float32)
    samples = (valid @ valid.T)[first, second]
    wet = (rates_mm_h > RATES_MM_H[0]).any(axis=0)
    alone, joint = [], []
    for rate in RATES_MM_H:
        above = (rates_mm_h[:, wet] > rate + 1e-6).astype(np.float32)
        while_valid = above @ valid[:, wet].T
        alone.append(np.column_stack((while_valid[first, second], while_valid[second, first])))
        joint.append((above @ above.T)[first, second])
    counts = PairCounts(
        gauges=np.tile(np.column_stack((first, second)), (len(RATES_MM_H), 1)),
        distance_km=np.tile(distance_km[first, second], len(RATES_MM_H)).astype(float),
        rate_mm_h=np.repeat(RATES_MM_H, len(first)),
        samples=np.tile(samples, len(RATES_MM_H)).astype(float),
        alone=np.concatenate(alone).astype(float),
        joint=np.concatenate(joint).astype(float),
    )
    return counts.where((counts.alone.min(axis=1) > 0) & (counts.alone.max(axis=1) < counts.samples))


def pair_tail(thresholds: Floats, correlation: Floats) -> Floats:
    """The bivariate normal tail with a correlation of its own, from 0 to 1, in each row. Good to about 1e-4.

    It is the product of the two single tails, plus the integral of the joint density over the correlation from 0
    (Plackett 1954). That is taken over the correlation's arcsine, by Gauss-Legendre, as in Genz (2004).
    """
    top = np.arcsin(np.clip(correlation, 0, 1))[:, None]
    sine = np.sin(top * (1 + _NODES) / 2)
    mean = thresholds.mean(axis=1, keepdims=True)
    half_gap = np.diff(thresholds, axis=1) / 2
    added = (top * np.exp(-(mean**2) / (1 + sine) - half_gap**2 / (1 - sine))) @ _WEIGHTS / (4 * np.pi)
    return np.asarray(ndtr(-thresholds).prod(axis=1) + added)


@dataclass(frozen=True)
class CorrelationLaw:
    """rho = exp(-(d / D)^shape), where D shrinks as the rain gets rarer: heavy rain comes in smaller cells.

    D is `scale_km` at a threshold of 3 sigma (0.135 % of the time), and falls by exp(-`shrink`) for each sigma more.
    The form is raindiv's own.
    """

    scale_km: float
    shrink: float
    shape: float
    nearest_km: float  # the span of distances, and of thresholds, that it was fitted on
    farthest_km: float
    lowest_threshold: float
    highest_threshold: float

    def correlation(self, distance_km: ArrayLike, threshold: ArrayLike) -> Floats:
        """Outside the fitted thresholds the nearest one's correlation is kept."""
        fitted_threshold = np.clip(threshold, self.lowest_threshold, self.highest_threshold)
        scale_km = self.scale_km * np.exp(-self.shrink * (fitted_threshold - 3))
        return np.asarray(np.exp(-((np.asarray(distance_km) / scale_km) ** self.shape)))

    def expected(self, counts: PairCounts) -> Floats:
        """The joint samples that this law gives for each entry."""
        return counts.expected(self.correlation(counts.distance_km, counts.thresholds.mean(axis=1)))


def fit_law(counts: PairCounts) -> CorrelationLaw:
    """The law under which the joint counts are likeliest, taken as Poisson. Each rate gets a comparable say."""
    from scipy.optimize import least_squares

    rates = [rate for rate in RATES_MM_H if counts.joint[counts.rate_mm_h == rate].sum() >= MIN_JOINT_SAMPLES]
    counts = counts.where(np.isin(counts.rate_mm_h, rates) & (counts.distance_km > 0))
    distances = np.unique(counts.distance_km)
    if len(rates) < 2 or len(distances) < 3 or distances[-1] < 1.5 * distances[0]:
        raise NotApplicableError(
            f"it needs three pairs of gauges at clearly different distances, and {MIN_JOINT_SAMPLES} joint samples "
            "at each of two rain rates"
        )
    lowest_threshold, highest_threshold = np.quantile(counts.thresholds.mean(axis=1), [0.05, 0.95]).tolist()
    say = {rate: counts.joint[counts.rate_mm_h == rate].sum() ** -0.25 for rate in rates}
    weight = np.array([say[rate] for rate in counts.rate_mm_h])

    def law(parameters: Floats) -> CorrelationLaw:
        log_scale, shrink, shape = parameters
        return CorrelationLaw(
            scale_km=float(np.exp(log_scale)),
            shrink=float(shrink),
            shape=float(shape),
            nearest_km=float(distances[0]),
            farthest_km=float(distances[-1]),
            lowest_threshold=lowest_threshold,
            highest_threshold=highest_threshold,
        )

    def residuals(parameters: Floats) -> Floats:
        """Poisson deviance residuals, whose least squares give the greatest likelihood."""
        expected = np.maximum(law(parameters).expected(counts), 1e-12)
        seen = counts.joint
        deviance = 2 * (seen * np.log(np.maximum(seen, 1e-12) / expected) - seen + expected)
        return np.asarray(weight * np.sign(seen - expected) * np.sqrt(np.maximum(deviance, 0)))

    return law(least_squares(residuals, _FIRST_GUESS, bounds=(_LOWEST, _HIGHEST)).x)
