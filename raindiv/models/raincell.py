"""The multivariate lognormal rain-cell model.

Equation numbers are those of Moraitis et al. (2026), doi:10.1017/S1759078726102852.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from raindiv.messages.errors import NotApplicableError
from raindiv.models.itu import p838
from raindiv.models.normal.tail import mend_correlation, upper_tail
from raindiv.models.paths import Caution, Outage, SlantPath, distances_km, ground_track
from raindiv.quantities.arrays import Floats
from raindiv.quantities.geometry import baseline

FAR_LAW_KM = 50.0  # between stations: beyond it equation 4 takes over
_HIGHEST_GHZ = 55.0  # where P.618 ends, and with it anything to hold the model against


@dataclass(frozen=True)
class Cell:
    """The two lengths that set how rain correlates in space."""

    scale_km: float = 1.5  # G
    diameter_km: float = 30.0  # Dr

    def correlation(self, distance_km: ArrayLike) -> Floats:
        """rho0: the correlation of specific attenuation at two points, equation 1."""
        return np.asarray(self.scale_km / np.hypot(self.scale_km, np.minimum(distance_km, self.diameter_km)))

    def mean_along(self, length_km: float) -> float:
        """H1 / L^2, the mean of rho0 over all pairs of points on one track, equation 6. It is 1 at the zenith."""
        if length_km < 1e-9:
            return 1.0
        g, reach = self.scale_km, min(length_km, self.diameter_km)
        edge = np.hypot(g, reach)
        h1 = 2 * length_km * g * np.arcsinh(reach / g) - 2 * g * reach**2 / (g + edge)
        return float((h1 + g * (length_km - reach) ** 2 / edge) / length_km**2)


@dataclass(frozen=True)
class Fading:
    """The lognormal attenuation of one slant path."""

    median_db: float
    sigma: float


def fading(path: SlantPath, cell: Cell) -> Fading:
    """Equations 3 and 13, with the median taken along the slant so that it stays finite at the zenith."""
    rain = path.climate.rain
    if rain is None:
        raise NotApplicableError(f"it rains too seldom at the site of {path.name} for a lognormal fit")
    k, alpha = p838.coefficients(path.frequency_ghz, path.elevation_deg, path.tilt_deg)
    point_variance = (alpha * rain.sigma) ** 2
    variance = np.log1p(cell.mean_along(path.ground_length_km) * np.expm1(point_variance))
    median_db = k * rain.median_mm_h**alpha * path.slant_length_km * np.exp((point_variance - variance) / 2)
    return Fading(float(median_db), float(np.sqrt(variance)))


def track_correlation(first: SlantPath, second: SlantPath, cell: Cell) -> float:
    """rho, equation 5: both ground tracks on one plane, each from its own station along its own azimuth."""
    line = baseline(first.place, second.place)
    points1, weights1 = ground_track(first, line.leaving_deg, cell.scale_km)
    points2, weights2 = ground_track(second, line.arriving_deg, cell.scale_km)
    mean = weights1 @ cell.correlation(np.abs(points1[:, None] - points2 - line.distance_km)) @ weights2
    return float(mean / np.sqrt(cell.mean_along(first.ground_length_km) * cell.mean_along(second.ground_length_km)))


def log_correlation(rho: ArrayLike, sigma1: float | Floats, sigma2: float | Floats) -> Floats:
    """rho_n: the correlation of the logarithms of two lognormals whose own correlation is `rho`, equation 2."""
    return np.asarray(
        np.log1p(np.asarray(rho) * np.sqrt(np.expm1(sigma1**2) * np.expm1(sigma2**2))) / (sigma1 * sigma2)
    )


def far_correlation(distance_km: ArrayLike) -> Floats:
    """rho_n beyond 50 km, equation 4. It is also rho_a of P.618."""
    d = np.asarray(distance_km, dtype=float)
    return np.asarray(0.94 * np.exp(-d / 30) + 0.06 * np.exp(-((d / 500) ** 2)))


def correlation_matrix(paths: Sequence[SlantPath], cell: Cell) -> Floats:
    """rho_n of each pair of links, as the laws give it: the matrix may need mending."""
    sigmas = [fading(path, cell).sigma for path in paths]
    distance = distances_km(paths)
    matrix = far_correlation(distance)
    for i, j in combinations(range(len(paths)), 2):
        if distance[i, j] <= FAR_LAW_KM:
            rho = track_correlation(paths[i], paths[j], cell)
            matrix[i, j] = matrix[j, i] = log_correlation(rho, sigmas[i], sigmas[j])
    np.fill_diagonal(matrix, 1.0)
    return matrix


def thresholds(margins_db: Floats, fadings: Sequence[Fading]) -> Floats:
    """u_i of each link, equation 12."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(margins_db / [f.median_db for f in fadings]) / [f.sigma for f in fadings])


def outage(paths: Sequence[SlantPath], cell: Cell) -> Outage:
    """The time that all links exceed their margins, equation 7, with each link's own threshold."""
    fadings = [fading(path, cell) for path in paths]
    matrix, change = mend_correlation(correlation_matrix(paths, cell))
    warnings = [
        Caution("low_elevation", f"{path.name} is below 5° of elevation, where a flat Earth makes the path too long")
        for path in paths
        if path.elevation_deg < 5
    ]
    if any(path.frequency_ghz > _HIGHEST_GHZ for path in paths):
        warnings.append(Caution("high_frequency", f"raincell is untested above {_HIGHEST_GHZ:g} GHz"))
    if change > 1e-6:
        text = f"the laws gave an impossible correlation matrix, which was mended by up to {change:.2g}"
        warnings.append(Caution("mended_correlation", text))
    if (np.abs(distances_km(paths) - FAR_LAW_KM) < 5).any():
        text = "two stations are about 50 km apart, where the correlation law jumps; compare with p618"
        warnings.append(Caution("law_jump", text))

    def normals(margins_db: Floats) -> tuple[Floats, Floats]:
        return thresholds(margins_db, fadings), matrix

    return Outage(
        len(paths), lambda margins: 100 * upper_tail(*normals(margins)), warnings=tuple(warnings), normals=normals
    )
