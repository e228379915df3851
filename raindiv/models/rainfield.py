"""The rain-field model: one law for sites, orbits and mixes, fitted to weather radar and to gauges.

Each link alone follows ITU-R P.618. The links are joined through normals, as in P.1853, whose correlation is

    point(d) = (1 + (d / D)^2)^-b                      at two points d km apart
    near     = mean of point over the two ground tracks / sqrt(the same for each track with itself)
    showers  = near^exp(k (u - 3))                     u is the pair's mean normal threshold
    wide     = P.1853's correlation at max(d, 300 km)  of the weather system, between the stations
    rho      = wide + max(showers - wide, 0) exp(-(d / 300 km)^2)

The exponent makes heavy rain come in smaller cells. The last line leads into the ITU's law beyond the evidence, and
never rises with distance. `benchmarks/rainfield.py` fits D, b and k, and scores the model.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from raindiv.models.itu import p618, p1853
from raindiv.models.normal.tail import FAR, mend_correlation, upper_tail
from raindiv.models.paths import Caution, Outage, SlantPath, Track, distances_km, ground_track
from raindiv.quantities.arrays import Floats
from raindiv.quantities.geometry import baseline

# The evidence spans thresholds from 1.9 to 3.6. A little beyond those, the correlation is held where it is.
_THRESHOLDS = (1.5, 4.0)
_SYSTEM_KM = 300.0  # where the fitted law, at u = 3, has come down to P.1853's
_LOWEST_ELEVATION_DEG = 20.0  # at which the radar maps were tried
_LOWEST_ALONE_DEG = 5.0  # under which P.618 itself has little evidence
SPAN_DB = (1e-6, 1e4)  # within which a margin is sought

Thresholds = Callable[[Floats], Floats]  # from one link's margins in dB to normal thresholds
Correlation = Callable[[Floats], Floats]  # from each pair's mean threshold, in matrices, to their correlation


@dataclass(frozen=True)
class Law:
    """The fitted constants of the formulas above."""

    scale_km: float = 5.7  # D
    decay: float = 0.165  # b
    shrink: float = 0.57  # k

    def point(self, distance_km: ArrayLike) -> Floats:
        """The correlation of the rain at two points."""
        return np.asarray((1 + (np.asarray(distance_km) / self.scale_km) ** 2) ** -self.decay)

    def correlation(self, near: ArrayLike, distance_km: ArrayLike, threshold: ArrayLike) -> Floats:
        """rho, from `near` (which is `point` itself, for two gauges) and the distance between the stations."""
        wide = p1853.correlation(np.maximum(distance_km, _SYSTEM_KM))
        showers = np.power(near, np.exp(self.shrink * (np.clip(threshold, *_THRESHOLDS) - 3)))
        return np.asarray(wide + np.maximum(showers - wide, 0) * np.exp(-((np.asarray(distance_km) / _SYSTEM_KM) ** 2)))


LAW = Law()

# How a model joins paths: from their `near` under any law, and the distances between their stations.
Joining = Callable[[Callable[[Law], Floats], Floats], Correlation]


def joining(near_under: Callable[[Law], Floats], distance_km: Floats, law: Law = LAW) -> Correlation:
    """rainfield's own `Joining`."""
    return partial(law.correlation, near_under(law), distance_km)


def mean_of_pairs(u: Floats) -> Floats:
    """What a `Correlation` takes: from thresholds (..., links) to each pair's mean (..., links, links)."""
    return (u[..., :, None] + u[..., None, :]) / 2


def near_matrix(paths: Sequence[SlantPath], law: Law) -> Floats:
    """`near` of each pair of links."""
    matrix = np.eye(len(paths))
    for i, j in combinations(range(len(paths)), 2):
        matrix[i, j] = matrix[j, i] = _near(paths[i], paths[j], law)
    return matrix


@lru_cache(maxsize=4096)
def _near(first: SlantPath, second: SlantPath, law: Law) -> float:
    line = baseline(first.place, second.place)
    one = ground_track(first, line.leaving_deg, law.scale_km)
    other = ground_track(second, line.arriving_deg, law.scale_km)

    def mean(a: Track, b: Track, apart_km: float = 0) -> float:
        between_km = np.abs(a.points_km[:, None] - b.points_km - apart_km)
        return float(a.weights @ law.point(between_km) @ b.weights)

    return min(mean(one, other, line.distance_km) / float(np.sqrt(mean(one, one) * mean(other, other))), 1.0)


def joint_percent(u: Floats, correlation: Correlation) -> Floats:
    """The % of time that all links pass their thresholds, for each row of them.

    A rarer threshold only ever lowers the correlation, so the outage falls with every margin.
    """
    wanted = correlation(mean_of_pairs(u))
    matrices = _made_possible(wanted)
    tail = upper_tail(u, matrices)
    if np.abs(matrices - wanted).max(initial=0) > 1e-9:  # that must not lift a group above what a pair of it allows
        for pair in map(list, combinations(range(u.shape[1]), 2)):
            tail = np.minimum(tail, upper_tail(u[:, pair], wanted[:, pair][:, :, pair]))
    return 100 * tail


def _made_possible(matrices: Floats) -> Floats:
    """Two links that are nearly one cannot differ much in how like a third they are, though their thresholds say so.

    The angle arccos(rho) between two links is cut to that by way of any third. This only raises correlations, and
    keeps the outage falling with every margin. For three links it is all that a valid matrix needs.
    """
    if np.linalg.eigvalsh(matrices).min(initial=1) >= 0:
        return matrices
    angle = np.arccos(np.minimum(matrices, 1))
    for via in range(angle.shape[-1]):
        angle = np.minimum(angle, angle[:, :, via, None] + angle[:, None, via, :])
    return mend_correlation(np.cos(angle))[0]


def joined(paths: Sequence[SlantPath], thresholds: Sequence[Thresholds], correlation: Correlation) -> Outage:
    """Links with their own distributions, joined by a correlation."""

    def each_u(margins_db: Floats) -> Floats:
        by_link = [own(margins) for own, margins in zip(thresholds, margins_db.T, strict=True)]
        return np.transpose(by_link).clip(-FAR, FAR)

    def at(margins_db: Floats) -> Floats:
        u = each_u(margins_db)
        return np.where(np.isnan(u).any(axis=1), np.nan, joint_percent(np.nan_to_num(u), correlation))

    def normals(margins_db: Floats) -> tuple[Floats, Floats]:
        u = each_u(margins_db)
        return u, _made_possible(correlation(np.nan_to_num(mean_of_pairs(u))))

    evidence_db = min(p618.curve(path).evidence_db for path in paths)
    return Outage(len(paths), at, SPAN_DB, tuple(cautions(paths)), evidence_db, normals)


def outage(paths: Sequence[SlantPath], law: Law = LAW) -> Outage:
    """The time that all links exceed their margins."""
    correlation = joining(partial(near_matrix, paths), distances_km(paths), law)
    return joined(paths, [p618.curve(path).thresholds for path in paths], correlation)


def cautions(paths: Sequence[SlantPath], lowest_joined_deg: float = _LOWEST_ELEVATION_DEG) -> list[Caution]:
    """A link alone is P.618's, which holds in the tropics and lower down."""
    lowest_deg = lowest_joined_deg if len(paths) > 1 else _LOWEST_ALONE_DEG
    found = []
    if any(path.elevation_deg < lowest_deg for path in paths):
        found.append(Caution("low_elevation", f"rainfield has no evidence below {lowest_deg:.0f}° of elevation"))
    if any(path.frequency_ghz > p618.HIGHEST_GHZ for path in paths):
        text = f"above {p618.HIGHEST_GHZ:g} GHz rainfield uses P.618's formula where that is untested"
        found.append(Caution("high_frequency", text))
    if len(paths) > 1 and any(path.is_in_tropics for path in paths):
        found.append(Caution("tropics", "rainfield's evidence from the tropics is a single day of radar"))
    return found
