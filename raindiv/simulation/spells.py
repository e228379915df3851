"""When it rains and where the showers pass: far too much of both for trying the pipeline, or a season of Athens."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raindiv.quantities.arrays import DAY_S

_HOUR_S = 3600


class Shower(NamedTuple):
    """A round cell of rain. Places and winds are complex numbers: north is real, and east imaginary."""

    when_s: float  # that its middle is at
    where_km: complex
    radius_km: float
    peak_mm_h: float


@dataclass(frozen=True)
class Spell:
    """Hours of light rain over the whole area, with showers that one wind blows through it."""

    start_s: float
    end_s: float
    rate_mm_h: float
    wind_km_s: complex
    showers: list[Shower]


def stormy_spells(days: int, stations_km: np.ndarray, rng: np.random.Generator) -> list[Spell]:
    """Showers are aimed at the stations, so that even a fortnight has deep fades. No place has such a climate."""
    spells = []
    stations_km = np.unique(stations_km)
    start_s = rng.uniform(-0.3, 1.5) * DAY_S
    while start_s < days * DAY_S:
        is_long = rng.random() < 0.35
        length_s = _HOUR_S * (rng.uniform(16, 24) if is_long else rng.uniform(2, 8))
        showers = [
            Shower(
                when_s=start_s + rng.uniform(0, length_s),
                where_km=complex(rng.choice(stations_km) + complex(*rng.normal(0, 3, 2))),
                radius_km=rng.uniform(1.5, 5),
                peak_mm_h=min(30 * np.exp(0.8 * rng.standard_normal()), 180),
            )
            for _ in range(rng.poisson(2 * len(stations_km)))
        ]
        wind = rng.uniform(0.005, 0.014) * np.exp(2j * np.pi * rng.random())
        spells.append(Spell(start_s, start_s + length_s, rng.uniform(0.5, 3), wind, showers))
        start_s += length_s + rng.exponential(3 * DAY_S) + 4 * _HOUR_S
    return spells


class _Kind(NamedTuple):
    """Of shower."""

    number: float  # on average over the whole swath: in a band, or between bands in an hour
    radius_km: tuple[float, float]
    peak_mm_h: float  # the median, in a band of usual vigour


# With these, the rain is near P.837-7's for November to January, and two sites fade together as often as on radar.
_IN_BANDS = (_Kind(2, (8, 16), 1.2), _Kind(10, (2.5, 5), 3.5), _Kind(18, (0.8, 2), 10.0))
_BETWEEN_BANDS = _Kind(4, (4, 9), 1.5)
_SWATH_KM = 90.0  # across the wind, around the stations
_BAND_SCATTER_S = 600.0  # of its showers, about the moment at which a band passes
_BANDS_AN_HOUR = 0.3
_VIGOUR_SPREAD, _PEAK_SPREAD = 0.7, 0.45  # of their logarithms
_DRY_DAYS = 5.0  # between two spells, on average


def winter_spells(days: int, stations_km: np.ndarray, rng: np.random.Generator) -> list[Spell]:
    """Showers come in bands across the wind, and pass anywhere. Wide ones are light."""
    spells = []
    start_s = rng.uniform(1, _DRY_DAYS) * DAY_S
    while start_s < (days - 1) * DAY_S:
        length_s = _HOUR_S * rng.uniform(3, 12)
        heading = complex(np.exp(1j * rng.normal(np.radians(60), 0.7)))  # mostly toward the north-east
        bands_s = start_s + length_s * rng.random(rng.poisson(_BANDS_AN_HOUR * length_s / _HOUR_S))
        showers = [shower for at_s in bands_s for shower in _band(at_s, stations_km.mean(), 1j * heading, rng)]
        showers += [
            _shower(_BETWEEN_BANDS, start_s + rng.uniform(0, length_s), stations_km.mean(), 1j * heading, rng)
            for _ in range(rng.poisson(_BETWEEN_BANDS.number * length_s / _HOUR_S))
        ]
        wind_km_s = heading * rng.uniform(0.009, 0.014)
        spells.append(Spell(start_s, start_s + length_s, rng.uniform(0.15, 0.55), wind_km_s, showers))
        start_s += length_s + rng.gamma(2, _DRY_DAYS / 2) * DAY_S
    return spells


def _band(at_s: float, middle_km: complex, along: complex, rng: np.random.Generator) -> list[Shower]:
    """A band is vigorous or weak as a whole, which is why far sites fade together."""
    vigour = np.exp(_VIGOUR_SPREAD * rng.standard_normal())
    kinds = [kind._replace(peak_mm_h=vigour * kind.peak_mm_h) for kind in _IN_BANDS]
    return [
        _shower(kind, at_s + _BAND_SCATTER_S * rng.standard_normal(), middle_km, along, rng)
        for kind in kinds
        for _ in range(rng.poisson(kind.number))
    ]


def _shower(kind: _Kind, when_s: float, middle_km: complex, along: complex, rng: np.random.Generator) -> Shower:
    where_km = middle_km + along * _SWATH_KM * rng.uniform(-0.5, 0.5)
    return Shower(when_s, where_km, rng.uniform(*kind.radius_km), kind.peak_mm_h * rng.lognormal(0, _PEAK_SPREAD))
