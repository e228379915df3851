"""True rain and attenuation, a day at a time: the synthesizer's, or that of cells which blow across the paths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from raindiv.models.itu import p838
from raindiv.models.paths import SlantPath
from raindiv.quantities.arrays import DAY_S, Floats, Ints
from raindiv.quantities.geometry import baseline
from raindiv.rain.lognormal import Lognormal
from raindiv.simulation.spells import Shower, Spell
from raindiv.simulation.wander import Wander
from raindiv.synthesis import fades
from raindiv.synthesis.fades import STEP_S

_STEPS = DAY_S // STEP_S
_EDGE, _REACH_RADII = 0.01, 3.7  # a shower ends where it has this share of its peak, which is so many radii out
_REACH_S = 7200  # from the moment that a shower passes; by then the widest has gone


@dataclass(frozen=True)
class WeatherDay:
    """One row for each path, every 5 s from midnight to midnight, both included."""

    attenuation_db: Floats
    rain_mm_h: Floats  # at the path's station


def lognormal_weather(paths: Sequence[SlantPath], rain: Lognormal, seed: int) -> Iterator[WeatherDay]:
    """Fades whose long-run statistics are `rainfield`'s. A gauge is a path straight up, with the rain's own curve."""
    gauges = [replace(path, elevation_deg=90) for path in paths]

    def rain_curve(normal: Floats) -> Floats:
        return np.asarray(rain.median_mm_h * np.exp(rain.sigma * normal))

    curves = [fades.attenuation_curve(path) for path in paths] + [rain_curve for _ in gauges]
    for day in fades.days([*paths, *gauges], seed, curves):
        attenuation_db, rain_mm_h = np.split(day.values.astype(float), 2)
        yield WeatherDay(attenuation_db, rain_mm_h)


def stations_km(paths: Sequence[SlantPath]) -> np.ndarray:
    """From the first. North is real, and east imaginary."""
    lines = [baseline(paths[0].place, path.place) for path in paths]
    return np.array([line.distance_km * np.exp(1j * np.radians(line.leaving_deg)) for line in lines])


def cell_weather(paths: Sequence[SlantPath], spells: Sequence[Spell], rng: np.random.Generator) -> Iterator[WeatherDay]:
    """Rain that owes nothing to any of the models, and is exactly zero between spells."""
    along = np.append(0, (np.arange(10) + 0.5) / 10)  # the station, then ten points of the track
    points = np.array(
        [
            station_km + along * path.ground_length_km * np.exp(1j * np.radians(path.azimuth_deg))
            for station_km, path in zip(stations_km(paths), paths, strict=True)
        ]
    )
    k, alpha = np.transpose([p838.coefficients(p.frequency_ghz, p.elevation_deg, p.tilt_deg) for p in paths])
    slant_km = np.array([path.slant_length_km for path in paths])
    patchiness = Wander(rng, 1, memory=3600 / STEP_S, smoothing=300 / STEP_S)
    for day in count():
        time_s = day * DAY_S + STEP_S * np.arange(_STEPS + 1)
        patchy = np.exp(0.35 * np.append(patchiness.last, patchiness.take(_STEPS)))
        rate = np.zeros((*points.shape, len(time_s)), dtype=np.float32)
        todays = [s for s in spells if s.start_s - _REACH_S < time_s[-1] and s.end_s + _REACH_S > time_s[0]]
        for spell in todays:
            # Its light rain sets in, and dies away, smoothly over an hour.
            edge = np.clip(np.minimum(time_s - spell.start_s, spell.end_s - time_s) / 3600, 0, 1)
            rate += spell.rate_mm_h * edge**2 * (3 - 2 * edge) * patchy
            for shower in spell.showers:
                _add_shower(rate, shower, spell.wind_km_s, points, time_s)
        on_tracks, at_stations = rate[:, 1:], rate[:, 0]
        specific = np.zeros((len(paths), len(time_s)))
        if todays:  # the mean dB/km along each track, by ITU-R P.838
            specific = k[:, None] * (on_tracks ** alpha[:, None, None].astype(np.float32)).mean(axis=1)
        yield WeatherDay(specific * slant_km[:, None], at_stations.astype(float))


def _add_shower(rate: Floats, shower: Shower, wind_km_s: complex, points: np.ndarray, time_s: Ints) -> None:
    """To `rate`, which is by path, point and time. Only the paths and times that it reaches are worked out."""
    reach_km = _REACH_RADII * shower.radius_km
    speed_km_s = abs(wind_km_s)
    downwind_km = (points - shower.where_km) * speed_km_s / wind_km_s  # the imaginary part is to its side
    for n in np.flatnonzero((np.abs(downwind_km.imag) < reach_km).any(axis=1)):
        ends_km = downwind_km[n].real.min() - reach_km, downwind_km[n].real.max() + reach_km
        ends_s = shower.when_s + np.clip(np.divide(ends_km, speed_km_s), -_REACH_S, _REACH_S)
        near = slice(*np.searchsorted(time_s, ends_s))
        apart_km = np.abs(points[n, :, None] - shower.where_km - wind_km_s * (time_s[near] - shower.when_s))
        shape = np.exp(1 - np.hypot(1, 1.5 * apart_km / shower.radius_km))
        rate[n, :, near] += shower.peak_mm_h * np.maximum(shape - _EDGE, 0)
