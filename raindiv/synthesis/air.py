"""Gas, cloud and scintillation in time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raindiv.models.paths import SlantPath
from raindiv.quantities.arrays import DAY_S, Floats
from raindiv.rain.lognormal import upper_quantile
from raindiv.synthesis.fades import MINUTES_A_DAY
from raindiv.synthesis.fields import MIXTURE
from raindiv.synthesis.noise import SmoothNoise

AIR_PERCENTS = (90.0, 50.0, 20.0, 5.0)  # at which gas and cloud are known. As in P.618, they grow no further
_TURBULENCE_SPREAD = 0.4  # of ln sigma, with which scintillation's fades are P.618's from 1 to 0.01 %
_TURBULENCE_KNOT_MIN = 60  # its strength changes from hour to hour
_CORNER_HZ = 0.1  # of scintillation's spectrum
_IN_RAIN_POWER = 5 / 12  # of the fade in dB, by which scintillation grows from 1 dB on


class LinkAir(NamedTuple):
    """What one link loses besides rain."""

    gas_and_cloud_db: Floats  # at `AIR_PERCENTS`
    sigma_db: float  # of scintillation


class AirSeries:
    """Gas and cloud are as rare as the link's weather is. Links share scintillation only if they share a path."""

    def __init__(self, paths: Sequence[SlantPath], airs: Sequence[LinkAir], seed: int, step_s: float) -> None:
        lines = [(path.place, path.elevation_deg, path.azimuth_deg) for path in paths]
        self._first_on_its_path = [lines.index(line) for line in lines]
        self._airs = airs
        self._levels_z = MIXTURE.as_z(upper_quantile(AIR_PERCENTS))
        self._rng, slow_rng = np.random.default_rng([seed, 1]).spawn(2)
        self._turbulence = SmoothNoise(slow_rng, np.eye(len(airs)), _TURBULENCE_KNOT_MIN)
        self._kept = float(np.exp(-2 * np.pi * _CORNER_HZ * step_s))  # of one sample in the next
        self._state = self._kept * self._rng.standard_normal((len(airs), 1))

    def total_db(self, rain_db: Floats, z: Floats, second: Floats) -> Floats:
        """For one day's samples, which lie at `second`. `z` is that day's weather, by link and minute."""
        minute_s = np.linspace(0, DAY_S, MINUTES_A_DAY + 1)
        turbulence = np.exp(_TURBULENCE_SPREAD * self._turbulence.take(MINUTES_A_DAY))
        total_db = rain_db.copy()
        flicker = self._flicker(len(second))
        for n, (air, first) in enumerate(zip(self._airs, self._first_on_its_path, strict=True)):
            gas_and_cloud_db = np.interp(z[n], self._levels_z, air.gas_and_cloud_db)  # by minute
            total_db[n] += np.interp(second, minute_s, gas_and_cloud_db)
            sigma_db = air.sigma_db * np.interp(second, minute_s[1:], turbulence[first])
            total_db[n] += _skewed(sigma_db * np.maximum(rain_db[n], 1) ** _IN_RAIN_POWER * flicker[first])
        return total_db

    def _flicker(self, samples: int) -> Floats:
        """Noise of unit variance through a low-pass filter of the first order, which goes on from the day before."""
        from scipy.signal import lfilter

        noise = self._rng.standard_normal((len(self._airs), samples))
        if samples:
            noise, self._state = lfilter([np.sqrt(1 - self._kept**2)], [1, -self._kept], noise, zi=self._state)
        return np.asarray(noise)


def _skewed(loss_db: Floats) -> Floats:
    """Strong scintillation lifts a signal by less than it fades it. A gain is taken to add to the amplitude."""
    db_a_neper = 20 / np.log(10)
    return np.asarray(np.maximum(loss_db, 0) - db_a_neper * np.log1p(np.maximum(-loss_db, 0) / db_a_neper))
