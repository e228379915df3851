"""`rainfield` with what a campaign has taught it: the rain height, the showers' size and the sites' correlation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import Literal

import numpy as np

from raindiv.messages.errors import NotApplicableError
from raindiv.models import raincell, rainfield
from raindiv.models.itu import p618
from raindiv.models.paths import SAME_SITE_KM, Outage, SlantPath, distances_km
from raindiv.quantities.arrays import Floats
from raindiv.rain.lognormal import upper_quantile
from raindiv.rain.pairs import CorrelationLaw

_OTHER_SITE_KM = 2.0  # by which the size of showers that was fitted within one site has faded into the usual one
_LEAST_APART_DEG = 2  # in elevation or azimuth, for two links of a site to tell of that size

# The fit to beacons.
_HEIGHTS_KM = (0.3, 10)  # within which the rain height is sought
_SCALES_KM = (0.3, 100)  # and D
_FITS_WITHIN = 1e-3  # in the normal threshold: a larger misfit is left only at one of those bounds
_WIDEST_INTERVAL = 10  # as a factor from end to end: a wider one teaches nothing


@dataclass(frozen=True)
class Estimate:
    """A fitted value and its 95 % interval."""

    value: float
    low: float
    high: float

    def in_place_of(self, usual: float) -> float:
        """A fit above the usual value is taken; one below it, only as far as its whole interval is below.

        Low is the unsafe side for every fitted value, and fits lean that way: two receivers' own errors pass for
        diversity, and a short record has usually missed the worst storms.
        """
        return min(max(usual, self.value), self.high)


@dataclass(frozen=True)
class Calibration:
    """Each part is None where the campaign could not support it, and `rainfield`'s own then stands.

    raindiv 0.1 fitted its links to `raincell`. Its files name no `base`, and have `G` in place of D.
    """

    cell_scale_km: Estimate | None = None  # G
    rain_height_km: Estimate | None = None
    law: CorrelationLaw | None = None
    places: list[tuple[float, float]] = field(default_factory=list)  # of the instruments behind it
    simulated: bool = False
    shower_scale_km: Estimate | None = None  # D
    base: Literal["raincell", "rainfield"] = "raincell"

    @property
    def orbital_law(self) -> rainfield.Law:
        """rainfield's law with the fitted size of showers, which holds within a site."""
        fit, usual = self.shower_scale_km, rainfield.LAW
        return replace(usual, scale_km=fit.in_place_of(usual.scale_km)) if fit else usual

    @property
    def has_raincell_links(self) -> bool:
        """A fitted height is right only in the model that it was fitted to."""
        return self.rain_height_km is not None and self.base == "raincell"

    def under_its_rain(self, paths: Sequence[SlantPath]) -> Sequence[SlantPath]:
        """The paths with the fitted rain height, which decides too whether a station is above the rain."""
        fit = self.rain_height_km
        if fit is None:
            return paths
        if self.base == "raincell":
            return [with_height(path, fit.value) for path in paths]
        return [with_height(path, fit.in_place_of(path.climate.rain_height_km)) for path in paths]


def outage(paths: Sequence[SlantPath], cell: raincell.Cell, calibration: Calibration) -> Outage:
    """As `rainfield.outage`, for paths that are `under_its_rain`."""
    thresholds: list[rainfield.Thresholds] = [p618.curve(path).thresholds for path in paths]
    if calibration.has_raincell_links:
        cell = replace(cell, scale_km=calibration.cell_scale_km.value) if calibration.cell_scale_km else cell
        thresholds = [partial(raincell.thresholds, fadings=[raincell.fading(path, cell)]) for path in paths]
    correlation = joining(calibration, partial(rainfield.near_matrix, paths), distances_km(paths))
    return rainfield.joined(paths, thresholds, correlation)


def joining(
    calibration: Calibration, near_under: Callable[[rainfield.Law], Floats], distance_km: Floats
) -> rainfield.Correlation:
    """The calibrated `rainfield.Joining`: the beacons' D within a site, and the gauges' law between sites."""
    law, usual = calibration.law, rainfield.LAW
    within_site = np.interp(distance_km, (SAME_SITE_KM, _OTHER_SITE_KM), (1, 0))
    near = _blend(near_under(usual), near_under(calibration.orbital_law), within_site)

    def correlation(u: Floats) -> Floats:
        untaught = usual.correlation(near, distance_km, u)
        if law is None:
            return untaught
        # Gauges are points. Paths are more alike than their stations, by as much as rainfield has it.
        by_length = untaught - usual.correlation(usual.point(distance_km), distance_km, u)
        taught = np.clip(law.correlation(distance_km, u) + by_length, 0, 1)
        return _blend(untaught, taught, _share_taught(law, distance_km))

    return correlation


def _share_taught(law: CorrelationLaw, distance_km: Floats) -> Floats:
    """One between the gauges' nearest and farthest distances. It fades beyond them, so that no margin jumps."""
    first_km = max(law.nearest_km / 2, SAME_SITE_KM)
    rising = np.interp(distance_km, (first_km, 2 * first_km), (0, 1))
    falling = np.interp(distance_km, (law.farthest_km, 1.5 * law.farthest_km), (1, 0))
    return np.asarray(np.minimum(rising, falling))


def _blend(usual: Floats, fitted: Floats, share: Floats) -> Floats:
    return usual + share * (fitted - usual)


def with_height(path: SlantPath, rain_height_km: float) -> SlantPath:
    return replace(path, climate=replace(path.climate, rain_height_km=rain_height_km))


@dataclass(frozen=True)
class Evidence:
    """Measured exceedance in %, a column for each threshold. Row 0 is the record, and the rest are resamples of it.

    A single link has one curve. An orbital pair has two: its first link's, then the joint one.
    """

    paths: Sequence[SlantPath]
    thresholds_db: Floats
    percent: Sequence[Floats]


def fit_beacons(evidence: Sequence[Evidence]) -> tuple[Estimate, Estimate | None]:
    """The rain height, and D if there is an orbital group.

    The height is the one at which the single links are right on average. D is the one at which the groups'
    joint time is right, given their first link's *measured* time: so a wet or dry year does not move it. The
    resamples are carried through the two conditions to first order, which gives the intervals.
    """
    from scipy.optimize import least_squares

    singles = [each for each in evidence if len(each.paths) == 1]
    groups = [each for each in evidence if len(each.paths) > 1]
    if not singles:
        raise NotApplicableError("no link has enough fades")

    # There are as many unknowns as conditions: x is ln(height), and then ln(D) if there are groups.
    conditions = [singles, groups] if groups else [singles]
    count = len(conditions)

    def misfits(x: Floats, rows: slice) -> Floats:
        """(conditions, rows)."""
        height_km = float(np.exp(x[0]))
        law = replace(rainfield.LAW, scale_km=float(np.exp(x[1]))) if groups else rainfield.LAW
        return np.array(
            [np.mean([_misfit(each, height_km, law, rows) for each in kind], axis=0) for kind in conditions]
        )

    highest_station_km = max(path.altitude_km for each in evidence for path in each.paths)
    lowest_km = max(min(highest_station_km + 0.1, _HEIGHTS_KM[1] - 1), _HEIGHTS_KM[0])  # all stay under the rain
    low = np.log([lowest_km, _SCALES_KM[0]])[:count]
    high = np.log([_HEIGHTS_KM[1], _SCALES_KM[1]])[:count]
    usual = np.log([singles[0].paths[0].climate.rain_height_km, rainfield.LAW.scale_km])[:count]
    start = np.clip(usual, low + 0.01, high - 0.01)
    the_record, with_resamples = slice(1), slice(None)
    fit = least_squares(lambda x: misfits(x, the_record)[:, 0], start, bounds=(low, high), xtol=1e-6, ftol=1e-10)
    if np.abs(fit.fun).max() > _FITS_WITHIN:
        if groups:
            return fit_beacons(singles)
        raise NotApplicableError("no plausible rain height accounts for the measured fades")

    shifts = np.linalg.solve(fit.jac, misfits(fit.x, with_resamples))  # how far each resample would move x
    half_widths = 1.96 * shifts.std(axis=1)  # for 95 %
    estimates = [
        Estimate(*np.exp([x, x - half, x + half]).tolist()) for x, half in zip(fit.x, half_widths, strict=True)
    ]
    if not groups:
        return estimates[0], None
    if half_widths[1] > np.log(_WIDEST_INTERVAL) / 2:
        return fit_beacons(singles)
    return estimates[0], estimates[1]


def _misfit(evidence: Evidence, rain_height_km: float, law: rainfield.Law, rows: slice) -> Floats:
    """The model's normal threshold minus the measured one, averaged over the attenuations, for some rows."""
    paths = [with_height(path, rain_height_km) for path in evidence.paths]
    u = np.transpose([p618.curve(path).thresholds(evidence.thresholds_db) for path in paths])
    measured = [upper_quantile(np.clip(percent[rows], 1e-6, 50)) for percent in evidence.percent]
    if len(paths) == 1:
        return np.asarray((u[:, 0] - measured[0]).mean(axis=1))
    first_link_u, joint_u = measured
    shifted = (u - u[:, :1]) + first_link_u[..., None]  # so that the first link is out as often as it was measured
    correlation = partial(law.correlation, rainfield.near_matrix(paths, law), distances_km(paths))
    joint_percent = rainfield.joint_percent(shifted.reshape(-1, len(paths)), correlation).reshape(joint_u.shape)
    return np.asarray((upper_quantile(joint_percent) - joint_u).mean(axis=1))


def is_orbital(paths: Sequence[SlantPath]) -> bool:
    """Whether a group can tell of D: two or three links from one site, in different directions."""
    looks = [(path.elevation_deg, path.azimuth_deg) for path in paths]
    differ = all(np.abs(np.subtract(a, b)).max() > _LEAST_APART_DEG for a, b in combinations(looks, 2))
    return 2 <= len(paths) <= 3 and differ and bool(distances_km(paths).max() < SAME_SITE_KM)
