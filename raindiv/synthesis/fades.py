"""From the weather's normals to each link's rain attenuation, every five seconds.

Only the minutes in which it may rain on some link are worked out so finely. The rest is zero.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from raindiv.models.itu import p618
from raindiv.models.paths import SlantPath, distances_km
from raindiv.models.rainfield import LAW, near_matrix
from raindiv.quantities.arrays import DAY_S, Bools, Floats, Ints
from raindiv.rain.lognormal import upper_quantile
from raindiv.synthesis.fields import MIXTURE, Mixture, Weather
from raindiv.synthesis.noise import SmoothNoise, square_root

STEP_S = 5
STEPS_A_MINUTE = 60 // STEP_S
MINUTES_A_DAY = DAY_S // 60
ROUGHNESS = 0.003  # of the variance, in a noise of under half a minute: with it, slopes come near a real beacon's
_ROUGH_KNOT_S = 15  # the spacing of that noise's knots
_ROUGH_WITHIN = 0.002  # of 1 - `near`: paths that differ by more, as those 1 km apart do, each have their own roughness
# A fade dies away between these two shares of the time. Links that are out together for 1 % each have a lesser one.
_DRY_U, _WET_U = upper_quantile([30.0, 20.0]).tolist()
_ROUGH_REACH = 6 * ROUGHNESS**0.5  # by which roughness can lift a normal
_U_STEP = 0.002  # of the table from normals to dB, which is then right to 0.1 %
_U_GRID = np.arange(_DRY_U - 1, 8, _U_STEP)
_CATMULL_ROM = np.array([[0, -1, 2, -1], [2, 0, -5, 3], [0, 1, 4, -3], [0, 0, -1, 1]])  # twice, by point and power of t
BLOCK_DAYS = 10  # that are drawn at once: 0.7 MB for each link

Curve = Callable[[Floats], Floats]  # from normals to what a link, or a gauge, has at them


class Block(NamedTuple):
    """Some whole days. A minute's samples are those at 5, 10, ... 60 s into it."""

    values: Floats  # by link, minute and sample
    may_rain: Bools  # by minute; all the others are zero
    z: Floats  # by link, at the end of each minute


def attenuation_curve(path: SlantPath) -> Curve:
    """The one that `rainfield` has. Raises NotApplicableError where P.618 has none."""
    if path.rain_depth_km == 0:
        return np.zeros_like
    curve = p618.curve(path)
    return lambda u: np.exp(np.interp(u, curve.u, curve.log_db))


def blocks(
    paths: Sequence[SlantPath], seed: int, curves: Sequence[Curve] = (), mixture: Mixture = MIXTURE, least: float = 0.0
) -> Iterator[Block]:
    """Without end. Each path has its attenuation in dB, unless `curves` gives it something else.

    Minutes in which no link comes near `least` are left at zero, which is quicker but draws other roughness.
    """
    weather_seed, rough_seed = np.random.SeedSequence(seed).spawn(2)
    weather = Weather(paths, weather_seed, mixture)
    rough = SmoothNoise(np.random.default_rng(rough_seed), _rough_mixing(paths), _ROUGH_KNOT_S // STEP_S)
    dying_away = np.clip((_U_GRID - _DRY_U) / (_WET_U - _DRY_U), 0, 1)
    # By link: its value at each of `_U_GRID`, the first u that gives over `least`, and the Z under which none can.
    tables = [(curve(_U_GRID) * dying_away).astype(np.float32) for curve in curves or map(attenuation_curve, paths)]
    least_u = [np.append(_U_GRID[table > least], np.inf)[0] for table in tables]
    surely_dry_z = mixture.as_z(np.subtract(least_u, _ROUGH_REACH))[:, None]
    minutes = BLOCK_DAYS * MINUTES_A_DAY
    z = weather.take_z(MINUTES_A_DAY)
    while True:
        # Minute m runs from z[m + 1] to z[m + 2], and its cubic needs one more on each side. So three are carried over.
        z = np.hstack((z[:, -3:], weather.take_z(minutes)))
        is_high = np.asarray((z > surely_dry_z).any(axis=0))
        at_starts, at_ends = slice(1, -2), slice(2, -1)
        may_rain = is_high[at_starts] | is_high[at_ends]
        u = _within_minutes(z, np.flatnonzero(may_rain), mixture)
        u += np.float32(ROUGHNESS**0.5) * rough.take(u[0].size).reshape(u.shape)
        values = np.zeros((len(paths), minutes, STEPS_A_MINUTE), dtype=np.float32)
        for own_values, table, own_u in zip(values, tables, u, strict=True):
            own_values[may_rain] = table.take(np.rint((own_u - _U_GRID[0]) / _U_STEP).astype(np.int32), mode="clip")
        yield Block(values, may_rain, z[:, at_ends])


def _within_minutes(z: Floats, minutes: Ints, mixture: Mixture) -> Floats:
    """The normals of some minutes' samples, but for their roughness: Catmull and Rom's cubic through four minutes."""
    is_needed = np.zeros(z.shape[1], dtype=bool)
    around = minutes[:, None] + np.arange(4)
    is_needed[around] = True
    u = np.empty_like(z)
    u[:, is_needed] = (1 - ROUGHNESS) ** 0.5 * mixture.as_normal(z[:, is_needed])
    t = np.arange(1, STEPS_A_MINUTE + 1) / STEPS_A_MINUTE
    weights = _CATMULL_ROM @ [t**0, t, t**2, t**3] / 2  # (the four minutes, samples)
    return np.asarray(u[:, around].reshape(-1, 4) @ weights.astype(np.float32)).reshape(len(z), -1, STEPS_A_MINUTE)


def _rough_mixing(paths: Sequence[SlantPath]) -> Floats:
    """For `SmoothNoise`: only paths that are nearly one share their roughness, and each has a variance of one."""
    unlike = 1 - LAW.correlation(near_matrix(paths, LAW), distances_km(paths), 3)
    mixing = square_root(np.exp(-unlike / _ROUGH_WITHIN))
    return np.asarray(mixing / np.linalg.norm(mixing, axis=1, keepdims=True))


class Day(NamedTuple):
    """By link, from midnight to midnight with both included."""

    values: Floats  # every five seconds
    z: Floats  # every minute


def days(paths: Sequence[SlantPath], seed: int, curves: Sequence[Curve] = ()) -> Iterator[Day]:
    """The same weather a day at a time. Its first day only leads up to the first midnight."""
    before = None
    for block in blocks(paths, seed, curves):
        for start in range(0, len(block.may_rain), MINUTES_A_DAY):
            minutes = slice(start, start + MINUTES_A_DAY)
            day = Day(block.values[:, minutes].reshape(len(paths), -1), block.z[:, minutes])
            if before:
                yield Day(np.hstack((before.values[:, -1:], day.values)), np.hstack((before.z[:, -1:], day.z)))
            before = day
