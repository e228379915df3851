"""Scintillation's strength: the standard deviation of each dry minute's level, about a straight line through it.

That line is a high-pass filter at about 0.015 Hz. The definition was not checked against a Recommendation's text.
"""

import numpy as np

from raindiv.beacon.flags import Flag
from raindiv.beacon.grid import MISSING
from raindiv.quantities.arrays import Floats, Ints

SIGMA_STEP_DB = 0.001
_HIGHEST_SIGMA_DB = 5.0
_MOST_REPEATED = 0.7  # of seconds. With more, the logger holds its values or its steps are wider than the scintillation
_MOST_CLIPPED = 0.1  # of seconds at the day's lowest or highest value
_UNFIT = Flag.missing | Flag.beyond_range | Flag.spike_or_dropout | Flag.gain_step | Flag.rain_event
_FROM_MIDDLE_S = (np.arange(60) - 29.5).astype(np.float32)


def count_sigmas(level: Ints, flags: Ints) -> Ints:
    """A day's whole dry minutes, by their standard deviation. `level` is unfiltered, each second, in 0.01 dB."""
    is_unfit = (flags & _UNFIT.value > 0) | (level == MISSING)
    minutes = level.reshape(-1, 60)[~is_unfit.reshape(-1, 60).any(axis=1)].astype(np.float32)
    if not len(minutes) or _is_flattened(minutes):
        return np.zeros(0, dtype=int)
    about_mean = minutes - minutes.mean(axis=1, keepdims=True)
    by_slope = (about_mean @ _FROM_MIDDLE_S) ** 2 / (_FROM_MIDDLE_S @ _FROM_MIDDLE_S)
    about_line = np.maximum(np.einsum("ij,ij->i", about_mean, about_mean) - by_slope, 0)
    sigma_db = np.sqrt(about_line / 58) / 100  # the line takes two of the 60 degrees of freedom
    return np.bincount(np.rint(np.minimum(sigma_db, _HIGHEST_SIGMA_DB) / SIGMA_STEP_DB).astype(int))


def _is_flattened(minutes: Floats) -> bool:
    repeated = np.mean(minutes[:, 1:] == minutes[:, :-1])
    clipped = max(np.mean(minutes == minutes.min()), np.mean(minutes == minutes.max()))
    return bool(repeated > _MOST_REPEATED or clipped > _MOST_CLIPPED)
