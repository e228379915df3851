"""True rain and attenuation, a day at a time, of two kinds: the rain-cell model's own, and moving cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.signal import lfilter

from raindiv.arrays import DAY_S, Floats
from raindiv.geometry import baseline
from raindiv.models import raincell
from raindiv.models.itu import p838
from raindiv.models.normal.tail import mend_correlation
from raindiv.models.paths import SlantPath

STEP_S = 5
_STEPS = DAY_S // STEP_S


@dataclass(frozen=True)
class WeatherDay:
    """One row for each path, every 5 s from midnight to midnight, both included."""

    attenuation_db: Floats
    rain_mm_h: Floats  # at the path's station


class Wander:
    """Gaussian noise of unit variance that forgets in `memory` steps, and is smooth over `smoothing` steps."""

    def __init__(self, rng: np.random.Generator, rows: int, memory: float, smoothing: float = 1e-9) -> None:
        a, b = np.exp(-1 / memory), np.exp(-1 / smoothing)
        self._rng, self._rows = rng, rows
        self._filter = [np.sqrt((1 - a * a) * (1 - b * b) * (1 - a * b) / (1 + a * b))], [1, -(a + b), a * b]
        self._state = np.zeros((rows, 2))
        self.take(int(5 * memory) + 1)

    def take(self, steps: int) -> Floats:
        noise = self._rng.standard_normal((self._rows, steps))
        values, self._state = lfilter(*self._filter, noise, zi=self._state)
        self.last = values[:, -1:]
        return np.asarray(values)

    def take_day(self) -> Floats:
        """A day of 5-s steps that begins with the last day's end."""
        return np.hstack((self.last, self.take(_STEPS)))


def lognormal_weather(
    paths: Sequence[SlantPath], cell: raincell.Cell, rng: np.random.Generator
) -> Iterator[WeatherDay]:
    """Fades whose long-run statistics are exactly the rain-cell model's, with P.1853's time constant of 5000 s."""
    fadings = [raincell.fading(path, cell) for path in paths]
    mixing = np.linalg.cholesky(mend_correlation(raincell.correlation_matrix(paths, cell))[0])
    wander = Wander(rng, 2 * len(paths), 5000 / STEP_S, 60 / STEP_S)
    while True:
        noise = wander.take_day()
        normal = mixing @ noise[: len(paths)]
        at_station = 0.97 * normal + np.sqrt(1 - 0.97**2) * noise[len(paths) :]
        rains = [path.climate.rain for path in paths]
        yield WeatherDay(
            np.array([f.median_db * np.exp(f.sigma * x) for f, x in zip(fadings, normal, strict=True)]),
            np.array(
                [r.median_mm_h * np.exp(r.sigma * x) if r else 0 * x for r, x in zip(rains, at_station, strict=True)]
            ),
        )


@dataclass(frozen=True)
class _Spell:
    """Hours of light rain over the whole area, with showers that one wind blows through it."""

    start_s: float
    end_s: float
    rate_mm_h: float
    wind_km_s: complex
    showers: list[tuple[float, complex, float, float]]  # when and where each passes, its radius and its peak rate


def cell_weather(paths: Sequence[SlantPath], days: int, rng: np.random.Generator) -> Iterator[WeatherDay]:
    """Rain that owes nothing to the lognormal model, and is exactly zero between spells."""
    stations = []
    for path in paths:
        line = baseline(paths[0].place, path.place)
        stations.append(line.distance_km * np.exp(1j * np.radians(line.leaving_deg)))
    along = np.append(0, (np.arange(10) + 0.5) / 10)  # the station, then ten points of the track
    points = np.array(
        [
            s + along * p.ground_length_km * np.exp(1j * np.radians(p.azimuth_deg))
            for s, p in zip(stations, paths, strict=True)
        ]
    )
    k, alpha = np.transpose([p838.coefficients(p.frequency_ghz, p.elevation_deg, p.tilt_deg) for p in paths])
    slant_km = np.array([path.slant_length_km for path in paths])
    spells = _spells(days, np.unique(points[:, 0]), rng)
    patchiness = Wander(rng, 1, 3600 / STEP_S, 300 / STEP_S)
    for day in count():
        time_s = day * DAY_S + STEP_S * np.arange(_STEPS + 1)
        patchy = np.exp(0.35 * patchiness.take_day()[0])
        rate = np.zeros((*points.shape, len(time_s)), dtype=np.float32)
        for spell in (s for s in spells if s.start_s - 7200 < time_s[-1] and s.end_s + 7200 > time_s[0]):
            edge = np.clip(np.minimum(time_s - spell.start_s, spell.end_s - time_s) / 3600, 0, 1)
            rate += spell.rate_mm_h * edge**2 * (3 - 2 * edge) * patchy
            for when_s, where, radius_km, peak_mm_h in spell.showers:
                near = np.flatnonzero(np.abs(time_s - when_s) < 7200)
                apart_km = np.abs(points[..., None] - where - spell.wind_km_s * (time_s[near] - when_s))
                rate[..., near] += peak_mm_h * np.maximum(np.exp(1 - np.hypot(1, 1.5 * apart_km / radius_km)) - 0.01, 0)
        specific = k[:, None] * (rate[:, 1:] ** alpha[:, None, None].astype(np.float32)).mean(axis=1)
        yield WeatherDay(specific * slant_km[:, None], rate[:, 0].astype(float))


def _spells(days: int, stations: np.ndarray, rng: np.random.Generator) -> list[_Spell]:
    spells = []
    start_s = rng.uniform(-0.3, 1.5) * DAY_S
    while start_s < days * DAY_S:
        length_s = 3600 * (rng.uniform(16, 24) if rng.random() < 0.35 else rng.uniform(2, 8))
        showers = [
            (
                start_s + rng.uniform(0, length_s),
                complex(rng.choice(stations) + complex(*rng.normal(0, 3, 2))),
                rng.uniform(1.5, 5),
                min(30 * np.exp(0.8 * rng.standard_normal()), 180),
            )
            for _ in range(rng.poisson(2 * len(stations)))
        ]
        wind = rng.uniform(0.005, 0.014) * np.exp(2j * np.pi * rng.random())
        spells.append(_Spell(start_s, start_s + length_s, rng.uniform(0.5, 3), wind, showers))
        start_s += length_s + rng.exponential(3 * DAY_S) + 4 * 3600
    return spells
