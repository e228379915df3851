"""The weather over some links, as one value Z for each link and minute.

`rainfield`'s correlation falls as rain gets rarer, which no single Gaussian field can follow. Two can: a widespread
one, and showers that stand on it and matter only in heavy rain. They add to it, so a link beside a shower is wet too.

    Z = widespread + height × ln(1 + exp(mean + spread × showers + lean × widespread))

Each field has `rainfield`'s correlation at one threshold, and in time the same at the distance that its rain moves. It
is a sum of noises from minutes to days, of which the quick ones are also the small ones. So near links drift apart and
together again within minutes, while the weather that they share stays.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from raindiv.models.paths import SlantPath, distances_km
from raindiv.models.rainfield import LAW, near_matrix
from raindiv.quantities.arrays import Floats
from raindiv.synthesis.noise import SmoothNoise, memory, square_root

_PLAIN_THRESHOLD = 3.0  # at which rainfield takes `near` as it is
_Z_GRID = np.linspace(-4, 30, 341)
_KNOTS_MIN = np.array([2, 6, 20, 60, 180, 480, 1440])  # of each time scale's noise. Each divides a day
_DISTANCES_KM = np.append(0, np.geomspace(0.05, 5000, 400))


class Field(NamedTuple):
    """One of the two Gaussian fields."""

    power: float  # to which it raises rainfield's `near`
    speed_m_s: float

    def correlation(self, near: ArrayLike, distance_km: ArrayLike) -> Floats:
        """Between two paths."""
        return LAW.correlation(np.power(near, self.power), distance_km, _PLAIN_THRESHOLD)

    def at_points(self, distance_km: ArrayLike) -> Floats:
        """The correlation between two points."""
        return self.correlation(LAW.point(distance_km), distance_km)

    def scales_km(self) -> Floats:
        """How far its rain moves within the memory of each of its noises."""
        return memory(60 * _KNOTS_MIN) * self.speed_m_s / 1000

    def in_time(self, lag_s: ArrayLike) -> Floats:
        """The autocorrelation that its noises add up to."""
        return np.asarray(_alike(np.asarray(lag_s) * self.speed_m_s / 1000, self.scales_km()) @ _shares(self))


class Mixture(NamedTuple):
    """`benchmarks/synthesis.py` fits the speed to real rain, and the others to `rainfield`."""

    height: float = 1.17
    mean: float = -3.37
    spread: float = 1.92
    lean: float = 0.314
    widespread_power: float = 0.37
    showers_power: float = 1.34
    speed_m_s: float = 11.0

    @property
    def fields(self) -> tuple[Field, Field]:
        """The widespread one, and the showers."""
        return Field(self.widespread_power, self.speed_m_s), Field(self.showers_power, self.speed_m_s)

    def z(self, widespread: Floats, showers: Floats) -> Floats:
        """The module's formula."""
        return widespread + self.height * np.log1p(np.exp(self.mean + self.spread * showers + self.lean * widespread))

    def showers_for(self, z: Floats, widespread: Floats) -> Floats:
        """The inverse of `z`. It is minus infinity where the widespread field is enough."""
        with np.errstate(divide="ignore"):
            exponent = np.log(np.expm1(np.maximum(z - widespread, 0) / self.height))
        return np.asarray((exponent - self.mean - self.lean * widespread) / self.spread)

    def as_normal(self, z: ArrayLike) -> Floats:
        """The standard normal value that is passed as often as Z passes `z`."""
        return np.asarray(np.interp(np.asarray(z), _Z_GRID, _normals_on_grid(self)))

    def as_z(self, normal: ArrayLike) -> Floats:
        """The inverse of `as_normal`."""
        return np.asarray(np.interp(np.asarray(normal), _normals_on_grid(self), _Z_GRID))


MIXTURE = Mixture()


@cache
def _normals_on_grid(mixture: Mixture) -> Floats:
    """`as_normal` at `_Z_GRID`. P(Z > z) is the chance that the showers make up the rest, over the widespread field."""
    widespread = np.linspace(-8, 9, 681)
    density = np.exp(-(widespread**2) / 2)
    given_widespread = ndtr(-mixture.showers_for(_Z_GRID[:, None], widespread))
    return np.asarray(-ndtri(given_widespread @ density / density.sum()))


class Weather:
    """Draws each link's Z, some whole days at a time."""

    def __init__(self, paths: Sequence[SlantPath], seed: np.random.SeedSequence, mixture: Mixture) -> None:
        self._mixture = mixture
        near = near_matrix(paths, LAW)
        apart_km = distances_km(paths)
        self._widespread, self._showers = (
            _noises(field, field.correlation(near, apart_km), own_seed)
            for field, own_seed in zip(mixture.fields, seed.spawn(2), strict=True)
        )

    def take_z(self, minutes: int) -> Floats:
        """By link and minute."""
        return self._mixture.z(_summed(self._widespread, minutes), _summed(self._showers, minutes))


def _summed(noises: Sequence[SmoothNoise], minutes: int) -> Floats:
    total = noises[0].take(minutes)
    for noise in noises[1:]:
        total += noise.take(minutes)
    return total


def _alike(distance_km: ArrayLike, scales_km: Floats) -> Floats:
    """Each scale's own correlation at some distances; the scales are the last axis."""
    return np.asarray(np.exp(-((np.asarray(distance_km)[..., None] / scales_km) ** 2)))


@cache
def _shares(field: Field) -> Floats:
    """Of the variance, by scale, so that the sum is nearest to `at_points`. What counts is how far that is from 1."""
    from scipy.optimize import nnls

    scales_km = field.scales_km()
    distances_km = np.geomspace(scales_km[0] / 3, scales_km[-1], 60)
    unlike = 1 - field.at_points(distances_km)
    shares, _ = nnls((1 - _alike(distances_km, scales_km)) / unlike[:, None], np.ones(len(unlike)))
    shares[-1] += 1 - shares.sum()
    return np.asarray(np.maximum(shares, 0) / np.maximum(shares, 0).sum())


def _noises(field: Field, correlation: Floats, seed: np.random.SeedSequence) -> list[SmoothNoise]:
    """One for each scale. Two links count as the two points that would be as alike as they are."""
    as_points_km = np.interp(-correlation, -field.at_points(_DISTANCES_KM), _DISTANCES_KM)
    by_scale = np.moveaxis(_alike(as_points_km, field.scales_km()) * _shares(field), -1, 0)
    mixings = [square_root(covariance) for covariance in by_scale]
    # Their sum is only near the wanted matrix. One more mixing makes it that.
    summed = sum(mixing @ mixing.T for mixing in mixings)
    mend = square_root(correlation) @ np.linalg.pinv(square_root(np.asarray(summed)), rcond=1e-5, hermitian=True)
    mend /= np.sqrt(np.diag(mend @ summed @ mend.T))[:, None]
    return [
        SmoothNoise(np.random.default_rng(own_seed), mend @ mixing, int(knots_min))
        for mixing, knots_min, own_seed in zip(mixings, _KNOTS_MIN, seed.spawn(len(mixings)), strict=True)
        if mixing.any()
    ]
