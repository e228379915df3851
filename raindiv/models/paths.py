"""What every model takes (slant paths) and what it gives (an outage for any margins)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from raindiv.messages.errors import NotApplicableError
from raindiv.messages.notices import Code
from raindiv.quantities.arrays import Floats
from raindiv.quantities.geometry import baseline
from raindiv.rain.lognormal import Lognormal

# Stations closer than this are one site: the ITU's site-diversity laws know nothing of look angles.
SAME_SITE_KM = 0.5
NO_MARGIN_DB = 1e-3  # a margin under this is as good as none
_TROPICS_DEG = 23.5
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True)
class Climate:
    """The rain at a site."""

    rain_height_km: float
    rain: Lognormal | None  # None where it rains too seldom for a fit
    r001_mm_h: float
    rain_probability_percent: float
    part_of_year: str = ""  # how its record falls short of a year, if the rain is from such a record
    climatic_ratio: float | None = None  # of P.678, if the site gives it


@dataclass(frozen=True)
class SlantPath:
    """A link at fixed angles, from its station up through the rain."""

    name: str
    place: tuple[float, float]  # latitude, longitude
    altitude_km: float
    elevation_deg: float
    azimuth_deg: float
    frequency_ghz: float
    tilt_deg: float  # of the polarization against the horizon; 45 for circular
    climate: Climate

    @property
    def rain_depth_km(self) -> float:
        """How far the rain reaches above the station."""
        return max(self.climate.rain_height_km - self.altitude_km, 0.0)

    @property
    def is_in_tropics(self) -> bool:
        return abs(self.place[0]) < _TROPICS_DEG

    @property
    def lowest_deg(self) -> float:
        """As a moving link has it."""
        return self.elevation_deg

    @property
    def slant_length_km(self) -> float:
        """From the station up to the rain height, over a flat Earth."""
        return float(self.rain_depth_km / np.sin(np.radians(self.elevation_deg)))

    @property
    def ground_length_km(self) -> float:
        """Of the ground under that part of the path."""
        return float(self.slant_length_km * np.cos(np.radians(self.elevation_deg)))


# From margins, a row for each case, to normal thresholds and their correlation (one matrix, or one for each row).
Normals = Callable[[Floats], tuple[Floats, Floats]]


class Caution(NamedTuple):
    """A model's own reason to distrust its number."""

    code: Code
    text: str


@dataclass(frozen=True)
class Outage:
    """A model of one link or one group, set up and ready to evaluate.

    `at` maps margins, one row per case and one column per link, to the % of time that the group is out: that every
    link exceeds its margin, or too many do if it comes from `spares.needing`.
    It gives NaN outside the model's range; `span_db` is that range for a margin that all links share.
    """

    links: int
    at: Callable[[Floats], Floats]
    span_db: tuple[float, float] = (NO_MARGIN_DB, 1e3)
    warnings: tuple[Caution, ...] = ()
    evidence_db: float = np.inf  # at a deeper margin, some link alone is out too seldom for the model's evidence
    normals: Normals | None = None  # where the model joins its links through normals
    blind_percent: float = 0.0  # the part of every outage in which too many links have no satellite in view

    def percent(self, margin_db: ArrayLike) -> Floats:
        """The outage at each margin, when all links have that margin."""
        return self.at(np.repeat(np.asarray(margin_db, dtype=float).reshape(-1, 1), self.links, axis=1))

    def attenuation_db(self, percent: ArrayLike) -> Floats:
        """The shared margin at which the outage is `percent`. NaN outside the model's range."""
        from scipy.optimize import brentq
        from scipy.optimize.elementwise import find_root

        wanted = np.atleast_1d(np.asarray(percent, dtype=float))
        low, high = self.span_db
        if low >= high:
            return np.full(wanted.shape, np.nan)

        def excess(log_margin: Floats, target: Floats) -> Floats:
            """The logarithm of the outage over the wanted one, which is nearly straight in ln(margin)."""
            outage = self.percent(np.clip(np.exp(log_margin), low, high)).reshape(log_margin.shape)
            return np.asarray(np.log(np.maximum(outage, 1e-300) / target))

        tolerance = 1e-9 if self.links <= 3 else 1e-4  # more links are sampled, and no finer answer would be true
        ends = np.log([low, high])
        at_low, at_high = self.percent([low, high])
        margins_db = np.array([self.beyond_span_db(is_enough=at_low <= each) for each in wanted])
        inside = (at_low >= wanted) & (at_high <= wanted)
        if inside.sum() == 1:  # a plan asks this of hundreds of groups
            root = brentq(lambda x: excess(np.array([x]), wanted[inside])[0], *ends, xtol=tolerance / 10)
            margins_db[inside] = np.exp(root)
        elif inside.any():
            found = find_root(excess, tuple(ends), args=(wanted[inside],), tolerances={"fatol": tolerance})
            margins_db[inside] = np.where(found.success, np.exp(found.x), np.nan)
        return margins_db

    def beyond_span_db(self, is_enough: bool) -> float:
        """The margin for a level that `span_db` does not reach: zero if next to nothing `is_enough`, or else NaN."""
        return 0.0 if is_enough and self.span_db[0] <= NO_MARGIN_DB else np.nan


class Track(NamedTuple):
    """Quadrature points along the ground under a path, for the mean of something along it."""

    points_km: np.ndarray  # from the station, as complex numbers
    weights: Floats  # they sum to one


def ground_track(path: SlantPath, baseline_deg: float, panel_km: float) -> Track:
    """Gauss-Legendre points in panels of up to `panel_km`, with the direction `baseline_deg` as the real axis."""
    panels = int(np.clip(np.ceil(path.ground_length_km / panel_km), 1, 100))
    along = ((np.arange(panels)[:, None] + (1 + _NODES) / 2) / panels).ravel()
    direction = np.exp(1j * np.radians(path.azimuth_deg - baseline_deg))
    return Track(along * path.ground_length_km * direction, np.tile(_WEIGHTS, panels) / (2 * panels))


class Placed(Protocol):
    """A fixed link or a moving one."""

    @property
    def place(self) -> tuple[float, float]: ...


def distances_km(paths: Sequence[Placed]) -> Floats:
    """The distance between each two stations."""
    matrix = np.zeros((len(paths), len(paths)))
    for i, j in combinations(range(len(paths)), 2):
        matrix[i, j] = matrix[j, i] = baseline(paths[i].place, paths[j].place).distance_km
    return matrix


def separate_sites_km(paths: Sequence[SlantPath]) -> Floats:
    """`distances_km`, for a model that knows only site diversity."""
    matrix = distances_km(paths)
    if (matrix[np.triu_indices(len(paths), 1)] < SAME_SITE_KM).any():
        raise NotApplicableError("it has no orbital diversity, and two of these links share a site")
    return matrix
