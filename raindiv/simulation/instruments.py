"""What a beacon receiver and a tipping bucket make of the truth."""

from typing import Literal

import numpy as np

from raindiv.quantities.arrays import DAY_S, Bools, Floats
from raindiv.simulation.wander import Wander
from raindiv.synthesis.fades import STEP_S

Loss = Literal["gap", "sentinel", "noise"]
SENTINEL_DB = -99.9
_DAYTIME = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(DAY_S) / DAY_S)
_DAY_MINUTES = 1440
_SIDEREAL_TURNS_A_DAY = 1.00274
# Or years of steps would carry fades below the sentinel, and spikes above 0, where files clip.
_LOWEST_GAIN_DB, _HIGHEST_GAIN_DB = -60, -15
# How often each mishap comes, on average in a day.
_BRIEF_GAPS_A_DAY = 10
_OUTAGES_A_DAY = 0.12
_STEPS_A_DAY = 0.1
_SPIKES_A_DAY = 3
_DROPOUTS_A_DAY = 1
_BEACON_OFF_A_DAY = 0.05
_GAUGE_GAPS_A_DAY = 0.05
_TIP_MM = 0.2
_READINGS_A_DAY = 144


class Receiver:
    """Drift, a daily pattern of 1 to 2 dB, scintillation, noise, lost seconds and loss of lock.

    With `faults` there are outages, gain steps, spikes and dropouts too. `loss` is what it logs with no lock.
    """

    def __init__(self, rng: np.random.Generator, range_db: float, loss: Loss, faults: bool, twinkle: float = 1) -> None:
        self._twinkle = twinkle  # its scintillation over that at 20 GHz
        self._rng = rng
        self._range_db = range_db
        self._loss = loss
        self._faults = faults
        self._gain_db = rng.uniform(-45, -35)
        self._motion_db = rng.uniform(0.35, 0.7)  # from the satellite's daily motion in the beam
        self._heat_db = rng.uniform(0.15, 0.35)  # from the day's warmth
        self._phases = rng.uniform(0, 2 * np.pi, 2)
        # These three go by the minute, and scintillation by the second.
        self._drift = Wander(rng, 1, memory=10 * _DAY_MINUTES, smoothing=_DAY_MINUTES)
        self._vapour = Wander(rng, 1, memory=480, smoothing=60)
        self._sunshine = Wander(rng, 1, memory=2 * _DAY_MINUTES, smoothing=360)
        self._scintillation = Wander(rng, 1, memory=3)
        self._day = 0

    def log_day(self, attenuation_db: Floats) -> tuple[Floats, Bools]:
        """The level of each second, with NaN where no row is written; and when receiver and beacon were both on."""
        rng = self._rng
        level_db = self.clear_sky_db(self._day) - attenuation_db
        level_db += self._jitter_db(attenuation_db) * self._scintillation.take(DAY_S)[0]
        off = np.zeros(DAY_S, dtype=bool)
        # Each outage of the logger is its first second and its length.
        outages = [(int(rng.integers(DAY_S)), int(rng.integers(1, 9))) for _ in range(rng.poisson(_BRIEF_GAPS_A_DAY))]
        if self._faults:
            outages += [
                (int(rng.integers(DAY_S)), int(rng.uniform(300, 4 * 3600))) for _ in range(rng.poisson(_OUTAGES_A_DAY))
            ]
            self._spoil(level_db, off, outages)
        lost = off | (attenuation_db > self._range_db)
        if self._loss == "noise":
            level_db[lost] = self._gain_db - self._range_db - 10 + rng.normal(0, 1.2, lost.sum())
        else:
            level_db[lost] = SENTINEL_DB if self._loss == "sentinel" else np.nan
        on = ~off
        for start, length in outages:
            level_db[start : start + length] = np.nan
            on[start : start + length] = False
        self._day += 1
        return level_db, on

    def _jitter_db(self, attenuation_db: Floats) -> Floats:
        """The standard deviation of scintillation and noise together."""
        fade_db = attenuation_db if attenuation_db.any() else np.zeros(1)  # most days are dry
        scintillation_db = self._twinkle * (0.04 + 0.06 * _DAYTIME + 0.04 * np.minimum(fade_db, 60) ** (5 / 12))
        noise_db = 0.5 * 10 ** ((np.minimum(fade_db, self._range_db) - self._range_db) / 20)
        return np.asarray(np.sqrt(scintillation_db**2 + noise_db**2))

    def clear_sky_db(self, day: int) -> Floats:
        """Each second's level without rain. Ask for each day in turn, since the drift moves on."""
        days = day + np.arange(_DAY_MINUTES) / _DAY_MINUTES
        sidereal = 2 * np.pi * days * _SIDEREAL_TURNS_A_DAY
        first_phase, second_phase = self._phases
        minute_db = self._motion_db * (np.sin(sidereal + first_phase) + 0.3 * np.sin(2 * sidereal + second_phase))
        sunshine = 1 + 0.25 * self._sunshine.take(_DAY_MINUTES)[0]
        minute_db -= self._heat_db * sunshine * np.sin(2 * np.pi * (days - 0.3))
        minute_db += 0.4 * self._drift.take(_DAY_MINUTES)[0] + 0.06 * self._vapour.take(_DAY_MINUTES)[0]
        return np.repeat(self._gain_db + minute_db, 60)

    def _spoil(self, level_db: Floats, off: Bools, outages: list[tuple[int, int]]) -> None:
        """Add a day's gain steps, spikes, dropouts and times with the beacon off, all in place."""
        rng = self._rng
        for _ in range(rng.poisson(_STEPS_A_DAY)):
            at = int(rng.integers(DAY_S))
            size_db = rng.choice([-1, 1]) * rng.uniform(0.8, 4)
            if not _LOWEST_GAIN_DB < self._gain_db + size_db < _HIGHEST_GAIN_DB:
                size_db = -size_db
            level_db[at:] += size_db
            self._gain_db += size_db
            if rng.random() < 0.3:  # the receiver was restarted
                outages.append((max(at - 600, 0), 1200))
        for at in rng.integers(DAY_S, size=rng.poisson(_SPIKES_A_DAY)):
            level_db[at : at + rng.integers(1, 3)] += rng.choice([-1, 1]) * rng.uniform(2, 10)
        for at in rng.integers(DAY_S, size=rng.poisson(_DROPOUTS_A_DAY)):
            level_db[at : at + rng.integers(3, 25)] -= rng.uniform(3, 20)
        for at in rng.integers(DAY_S, size=rng.poisson(_BEACON_OFF_A_DAY)):
            off[at : at + rng.integers(120, 3600)] = True  # the beacon is off, in any weather


class Bucket:
    """A 0.2 mm tipping bucket that is read every 10 minutes. With `faults` it is off for some hours now and then."""

    def __init__(self, rng: np.random.Generator, faults: bool = True) -> None:
        self._rng = rng
        self._gaps_a_day = _GAUGE_GAPS_A_DAY if faults else 0
        self._held_mm = 0.0  # in the bucket, short of a tip

    def log_day(self, rain_mm_h: Floats) -> Floats:
        """The depth of each interval; NaN where no row is written."""
        gathered_mm = self._held_mm + np.cumsum(rain_mm_h[1:].reshape(_READINGS_A_DAY, -1).sum(axis=1)) * STEP_S / 3600
        tips = np.floor(gathered_mm / _TIP_MM)
        self._held_mm = gathered_mm[-1] - _TIP_MM * tips[-1]
        depth_mm = _TIP_MM * np.diff(tips, prepend=0)
        for at in self._rng.integers(_READINGS_A_DAY, size=self._rng.poisson(self._gaps_a_day)):
            depth_mm[at : at + self._rng.integers(1, 40)] = np.nan
        return np.asarray(depth_mm)
