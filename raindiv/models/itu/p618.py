"""ITU-R P.618-14: rain fades of one link (2.2.1.1), at another frequency (2.2.1.3) and at two sites (2.2.4.1)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from raindiv.messages.errors import NotApplicableError
from raindiv.models.itu import p838
from raindiv.models.normal.tail import FAR, upper_tail
from raindiv.models.paths import Caution, Outage, SlantPath, separate_sites_km
from raindiv.models.raincell import far_correlation
from raindiv.quantities.arrays import Floats
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.rain.lognormal import upper_quantile

HIGHEST_GHZ = 55.0
RAREST_PERCENT, COMMONEST_PERCENT = 0.001, 5.0
_LOWEST_TESTED_DEG = 5.0
_EFFECTIVE_EARTH_RADIUS_KM = 8500.0
_PERCENT_GRID = np.union1d(np.geomspace(RAREST_PERCENT, COMMONEST_PERCENT, 2000)[1:-1], STANDARD_PERCENTS)[::-1]
_SLOPE_OVER_U = 0.6  # of P.618's curve, at each end, whose slope carries it on
_LEAST_SLOPE = 0.3  # of ln A against u: P.618 flattens in the deepest fades, and rain does not


def attenuation_001_db(path: SlantPath) -> float:
    """The attenuation that is exceeded for 0.01 % of an average year: steps 1 to 9."""
    if path.climate.r001_mm_h <= 0:
        raise NotApplicableError(f"the site of {path.name} has no rain at 0.01 % of the time")
    depth_km = path.rain_depth_km
    f = path.frequency_ghz
    elevation = path.elevation_deg
    sin, cos = math.sin(math.radians(elevation)), math.cos(math.radians(elevation))
    slant_km = path.slant_length_km  # step 2
    if elevation < 5:
        slant_km = 2 * depth_km / (math.sqrt(sin**2 + 2 * depth_km / _EFFECTIVE_EARTH_RADIUS_KM) + sin)
    ground_km = slant_km * cos  # step 3
    k, alpha = p838.coefficients(f, elevation, path.tilt_deg)
    gamma = k * path.climate.r001_mm_h**alpha  # step 5, in dB/km
    horizontal = float(_horizontal_reduction(ground_km, gamma, f))
    # Step 7: the length in the rain, and the vertical adjustment, which steps 8 and 9 apply.
    leaves_by_side = math.degrees(math.atan2(depth_km, ground_km * horizontal)) > elevation
    rain_km = slant_km * horizontal if leaves_by_side else depth_km / sin
    chi = max(36 - abs(path.place[0]), 0)
    growth = 31 * (1 - math.exp(-elevation / (1 + chi))) * math.sqrt(rain_km * gamma) / f**2
    return float(gamma * rain_km / (1 + math.sqrt(sin) * (growth - 0.45)))


def _horizontal_reduction(ground_km: float, gamma_db_km: Floats | float, frequency_ghz: float) -> Floats:
    """Step 6: heavy rain fills only a part of the path."""
    heaviness = np.sqrt(ground_km * gamma_db_km / frequency_ghz)
    return np.asarray(1 / (1 + 0.78 * heaviness - 0.38 * (1 - math.exp(-2 * ground_km))))


def fade_in_rain_db(path: SlantPath, rate_mm_h: Floats) -> Floats:
    """A rough fade for a rate at the station: steps 5 and 6, which P.618 itself applies only to R0.01."""
    k, alpha = p838.coefficients(path.frequency_ghz, path.elevation_deg, path.tilt_deg)
    gamma = k * rate_mm_h**alpha
    reduction = np.minimum(_horizontal_reduction(path.ground_length_km, gamma, path.frequency_ghz), 1)
    return np.asarray(gamma * path.slant_length_km * reduction)


def attenuation_db(path: SlantPath, percent: ArrayLike) -> Floats:
    """The attenuation that is exceeded for `percent` %, from 0.001 to 5: step 10."""
    p = np.asarray(percent, dtype=float)
    a001 = attenuation_001_db(path)
    sin = math.sin(math.radians(path.elevation_deg))
    latitude = abs(path.place[0])
    tropical = -0.005 * (latitude - 36) + (0 if path.elevation_deg >= 25 else 1.8 - 4.25 * sin)
    beta = np.where((p >= 1) | (latitude >= 36), 0, tropical)
    return np.asarray(a001 * (p / 0.01) ** -(0.655 + 0.033 * np.log(p) - 0.045 * math.log(a001) - beta * (1 - p) * sin))


@lru_cache(maxsize=256)
def single_outage(path: SlantPath) -> Outage:
    """Step 10, inverted. In very deep fades the formula turns back before 0.001 %; the range ends there."""
    if path.frequency_ghz > HIGHEST_GHZ:
        raise NotApplicableError(
            f"it holds up to {HIGHEST_GHZ:g} GHz, and {path.name} is at {path.frequency_ghz:g} GHz"
        )
    curve_db = attenuation_db(path, _PERCENT_GRID)
    end = int(curve_db.argmax()) + 1
    log_db = np.log(np.maximum.accumulate(curve_db[:end]))
    log_percent = np.log(_PERCENT_GRID[:end])
    # The ends are stretched by a hair, so that rounding cannot put 5 % and 0.001 % themselves out of range.
    log_percent[[0, -1]] += (1e-8, -1e-8)
    span = (float(curve_db[0]), float(curve_db[end - 1]))

    def at(margins_db: Floats) -> Floats:
        margin = margins_db[:, 0]
        percent = np.exp(np.interp(np.log(np.clip(margin, *span)), log_db, log_percent))
        return np.where((margin >= span[0]) & (margin <= span[1]), percent, np.nan)

    warnings = []
    if path.elevation_deg < _LOWEST_TESTED_DEG:
        text = f"{path.name} is below {_LOWEST_TESTED_DEG:g}° of elevation, where P.618 has little evidence"
        warnings.append(Caution("low_elevation", text))
    return Outage(1, at, span, tuple(warnings))


@dataclass(frozen=True)
class Curve:
    """P.618's attenuation of one link, as its logarithm against the normal threshold u = Qinv(p)."""

    u: Floats
    log_db: Floats

    @property
    def evidence_db(self) -> float:
        """Where P.618 itself ends: the last point but the one that carries it on."""
        return float(np.exp(self.log_db[-2]))

    def thresholds(self, margin_db: Floats) -> Floats:
        """The u that a standard normal passes as often as the rain passes each margin."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.interp(np.log(margin_db), self.log_db, self.u))


@lru_cache(maxsize=256)
def curve(path: SlantPath) -> Curve:
    """At any frequency. Beyond P.618's 5 and 0.001 % it goes on as a lognormal, with the slope that it has there."""
    log_db = np.log(attenuation_db(path, _PERCENT_GRID))
    u = upper_quantile(_PERCENT_GRID)
    rising = log_db > np.maximum.accumulate(np.append(-np.inf, log_db[:-1]))
    log_db, u = log_db[rising], u[rising]
    inner_db = np.interp([u[0] + _SLOPE_OVER_U, u[-1] - _SLOPE_OVER_U], u, log_db)
    low_slope, high_slope = np.maximum(np.abs(log_db[[0, -1]] - inner_db) / _SLOPE_OVER_U, _LEAST_SLOPE)
    lowest = log_db[0] - low_slope * (FAR + u[0])
    highest = log_db[-1] + high_slope * (FAR - u[-1])
    return Curve(np.concatenate(([-FAR], u, [FAR])), np.concatenate(([lowest], log_db, [highest])))


def scaled_db(attenuation_db: Floats, from_ghz: float, to_ghz: float) -> Floats:
    """The attenuation that is exceeded as often on the same path at another frequency: 2.2.1.3.2."""
    if not 7 <= min(from_ghz, to_ghz) <= max(from_ghz, to_ghz) <= HIGHEST_GHZ:
        raise NotApplicableError(f"P.618's frequency scaling holds from 7 to {HIGHEST_GHZ:g} GHz")
    phi_from, phi_to = (ghz**2 / (1 + 1e-4 * ghz**2) for ghz in (from_ghz, to_ghz))
    h = 1.12e-3 * math.sqrt(phi_to / phi_from) * (phi_from * attenuation_db) ** 0.55
    return np.asarray(attenuation_db * (phi_to / phi_from) ** (1 - h))


def rain_correlation(distance_km: ArrayLike) -> Floats:
    """rho_r: the correlation behind it raining at both sites."""
    d = np.asarray(distance_km, dtype=float)
    return np.asarray(0.7 * np.exp(-d / 60) + 0.3 * np.exp(-((d / 700) ** 2)))


def conditional_lognormal(path: SlantPath) -> tuple[float, float]:
    """The mean and sigma of ln A while it rains, fitted at the standard levels from 0.01 % to the rain probability."""
    probability = path.climate.rain_probability_percent
    percents = STANDARD_PERCENTS[(STANDARD_PERCENTS >= 0.01) & (probability > STANDARD_PERCENTS)]
    if len(percents) < 3:
        raise NotApplicableError(f"it rains too seldom at the site of {path.name}")
    sigma, mean = np.polyfit(upper_quantile(100 * percents / probability), np.log(attenuation_db(path, percents)), 1)
    return float(mean), float(sigma)


def two_layer_tail(probability_percent: ArrayLike, limits: Floats, distance_km: float) -> Floats:
    """Pr times Pa, in %: it rains at both sites, and both pass their normalised `limits` while it does."""
    rho_r, rho_a = float(rain_correlation(distance_km)), float(far_correlation(distance_km))
    both_wet = upper_tail(upper_quantile(probability_percent), [[1, rho_r], [rho_r, 1]])
    return 100 * both_wet * upper_tail(limits, [[1, rho_a], [rho_a, 1]])


def outage(paths: Sequence[SlantPath]) -> Outage:
    """The outage of one link or of two sites."""
    if len(paths) > 2:
        raise NotApplicableError("it covers one link or two sites, and no third")
    distance_km = float(separate_sites_km(paths)[0, -1])
    singles = [single_outage(path) for path in paths]
    if len(paths) == 1:
        return singles[0]
    means, sigmas = np.transpose([conditional_lognormal(path) for path in paths])
    probabilities = [path.climate.rain_probability_percent for path in paths]

    def at(margins_db: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            joint = two_layer_tail(probabilities, (np.log(margins_db) - means) / sigmas, distance_km)
        # The fitted lognormal is not the single-link curve, and for near sites can put two links above one.
        for single, margin in zip(singles, margins_db.T, strict=True):
            joint = np.fmin(joint, single.percent(np.minimum(margin, single.span_db[1])))
        return joint

    return Outage(2, at, warnings=singles[0].warnings + singles[1].warnings)
