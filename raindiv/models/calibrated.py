"""The rain-cell model with what a campaign has taught it: `G`, the rain height, and correlation against distance."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from raindiv.arrays import Floats
from raindiv.errors import NotApplicableError
from raindiv.models import raincell
from raindiv.models.normal.tail import mend_correlation, upper_tail
from raindiv.models.paths import SAME_SITE_KM, Outage, SlantPath, distances_km, never_out
from raindiv.rain.lognormal import upper_quantile
from raindiv.rain.pairs import CorrelationLaw


@dataclass(frozen=True)
class Estimate:
    """A fitted value and its 95 % interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Calibration:
    """Each part is None where the campaign could not support it, and the usual value then stands."""

    cell_scale_km: Estimate | None = None
    rain_height_km: Estimate | None = None
    law: CorrelationLaw | None = None
    places: list[tuple[float, float]] = field(default_factory=list)  # of the instruments behind it
    simulated: bool = False


def outage(paths: Sequence[SlantPath], cell: raincell.Cell, calibration: Calibration) -> Outage:
    """As `raincell.outage`. Sites take the gauges' law, from half its nearest distance to 1.5 times its farthest."""
    height, scale, law = calibration.rain_height_km, calibration.cell_scale_km, calibration.law
    if height:
        paths = with_height(paths, height.value)
    if scale:
        cell = replace(cell, scale_km=scale.value)
    distance = distances_km(paths)
    apart = distance >= SAME_SITE_KM
    if not apart.any():
        if height is None or (len(paths) > 1 and scale is None):
            raise NotApplicableError(f"no beacons supported a fit of {'the rain height' if height is None else 'G'}")
        return raincell.outage(paths, cell)
    if law is None:
        raise NotApplicableError("no gauge pairs supported a law of correlation against distance")
    if distance[apart].min() < law.nearest_km / 2 or distance[apart].max() > 1.5 * law.farthest_km:
        raise NotApplicableError(f"its law was fitted on gauges {law.nearest_km:.0f} to {law.farthest_km:.0f} km apart")
    if dry := never_out(paths):
        return dry
    fadings = [raincell.fading(path, cell) for path in paths]
    within_sites = raincell.correlation_matrix(paths, cell)

    def at(margins_db: Floats) -> Floats:
        tails = [
            upper_tail(u, mend_correlation(np.where(apart, law.correlation(distance, u.mean()), within_sites))[0])[0]
            for u in np.clip(raincell.thresholds(margins_db, fadings), -40, 40)
        ]
        return 100 * np.array(tails)

    return Outage(len(paths), at)


def with_height(paths: Sequence[SlantPath], rain_height_km: float) -> list[SlantPath]:
    return [replace(path, climate=replace(path.climate, rain_height_km=rain_height_km)) for path in paths]


@dataclass(frozen=True)
class Evidence:
    """Measured exceedance in %, a column for each threshold. Row 0 is the record, and the rest are resamples of it.

    A single link has one curve. An orbital pair has two: its first link's, then the joint one.
    """

    paths: Sequence[SlantPath]
    thresholds_db: Floats
    percent: Sequence[Floats]


def fit_beacons(evidence: Sequence[Evidence], cell: raincell.Cell) -> tuple[Estimate, Estimate | None]:
    """The rain height, and `G` if there is an orbital group.

    The height is the one at which the single links are right on average. `G` is the one at which the groups'
    joint time is right, given their first link's *measured* time: so a wet or dry year does not move it. The
    resamples are carried through the two conditions to first order, which gives the intervals.
    """
    from scipy.optimize import least_squares

    singles, groups = ([e for e in evidence if (len(e.paths) > 1) == joint] for joint in (False, True))
    if not singles:
        raise NotApplicableError("no link has enough fades")
    lowest_km = min(max(path.altitude_km for e in evidence for path in e.paths) + 0.1, 9)

    def misfits(x: Floats, rows: slice) -> Floats:
        fitted = replace(cell, scale_km=float(np.exp(x[1]))) if groups else cell
        parts = [[_misfit(e, float(np.exp(x[0])), fitted, rows) for e in kind] for kind in (singles, groups) if kind]
        return np.array([np.mean(part, axis=0) for part in parts])

    count = 2 if groups else 1
    low, high = np.log([max(lowest_km, 0.3), 0.1])[:count], np.log([10, 30])[:count]
    usual = np.log([singles[0].paths[0].climate.rain_height_km, cell.scale_km])[:count]
    start = np.clip(usual, low + 0.01, high - 0.01)
    fit = least_squares(lambda x: misfits(x, slice(1))[:, 0], start, bounds=(low, high), xtol=1e-6, ftol=1e-10)
    if np.abs(fit.fun).max() > 1e-3:
        if groups:
            return fit_beacons(singles, cell)
        raise NotApplicableError("no plausible rain height accounts for the measured fades")
    spread = 1.96 * np.linalg.solve(fit.jac, misfits(fit.x, slice(None))).std(axis=1)
    estimates = [Estimate(*np.exp([x, x - half, x + half]).tolist()) for x, half in zip(fit.x, spread, strict=True)]
    # An interval wider than a factor of 10 teaches nothing.
    if groups and spread[1] > np.log(10) / 2:
        return fit_beacons(singles, cell)
    return estimates[0], estimates[1] if groups else None


def _misfit(evidence: Evidence, rain_height_km: float, cell: raincell.Cell, rows: slice) -> Floats:
    """The model's normal threshold minus the measured one, averaged over the attenuations, for some rows."""
    paths = with_height(evidence.paths, rain_height_km)
    margins_db = np.repeat(evidence.thresholds_db[:, None], len(paths), axis=1)
    u = raincell.thresholds(margins_db, [raincell.fading(path, cell) for path in paths])
    measured = [upper_quantile(np.clip(percent[rows], 1e-6, 50)) for percent in evidence.percent]
    if len(paths) == 1:
        return np.asarray((u[:, 0] - measured[0]).mean(axis=1))
    shifted = (u - u[:, :1]) + measured[0][..., None]
    matrix = mend_correlation(raincell.correlation_matrix(paths, cell))[0]
    joint = upper_tail(shifted.reshape(-1, len(paths)), matrix).reshape(measured[1].shape)
    return np.asarray((upper_quantile(100 * joint) - measured[1]).mean(axis=1))


def is_orbital(paths: Sequence[SlantPath]) -> bool:
    """Whether a group can tell of `G`: two or three links from one site, in different directions."""
    looks = [(path.elevation_deg, path.azimuth_deg) for path in paths]
    differ = all(np.abs(np.subtract(a, b)).max() > 2 for a, b in combinations(looks, 2))
    return 2 <= len(paths) <= 3 and differ and bool(distances_km(paths).max() < SAME_SITE_KM)
