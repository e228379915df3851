"""From a receiver's own scale to dB, and from what it loses in rain to what the path does."""

import numpy as np

from raindiv.beacon.grid import MISSING
from raindiv.campaign.schema import Beacon
from raindiv.quantities.arrays import Floats, Ints, quantile

_RAIN_OVER_SKY_K = 275 - 2.7  # the temperature of rain over that of the cosmic background, ITU-R P.618-14 section 3
_LEAST_FADED_S = 60  # both deep and shallow, for the two to be compared
_SHALLOW, _DEEP = 0.2, 0.7  # of the clear-sky value: 2 and 10 dB, if it is an amplitude
_STEADIER = 0.85  # the deep seconds' mean move over the shallow ones', under which the level steadies
_MOST_LOSS_DB = 300  # keeps the power ratio within a 32-bit float
_COUNTS_A_DB = {"0.1 db": 10, "0.01 db": 100}


def to_decibels(value: Floats, beacon: Beacon) -> Floats:
    """Readings on the receiver's own scale, in dB. One of no power, or of less, is no level, and gives NaN."""
    if beacon.db_per_volt:
        return value * beacon.db_per_volt
    if beacon.scale in (None, "db"):
        return value
    if beacon.scale in _COUNTS_A_DB:
        return value / _COUNTS_A_DB[beacon.scale]
    db_a_decade = 10 if beacon.scale == "power" else 20
    return db_a_decade * np.log10(np.where(value > 0, value, np.nan))


def quieter_in_fades(level: Ints) -> bool | None:
    """Whether a positive level steadies as its fades deepen, as only a linear one does; None if no fade shows it.

    It is in 0.01 of the receiver's unit, second by second.
    """
    usual = quantile(level[::60].astype(float), 0.5)
    if usual <= 0 or not ((level < (1 - _DEEP) * usual) & (level != MISSING)).any():
        return None
    known = (level[1:] != MISSING) & (level[:-1] != MISSING)
    moves = np.abs(np.diff(level.astype(int)))[known]
    depth = usual - level[1:][known]
    deep_moves = moves[depth > _DEEP * usual]
    shallow_moves = moves[(depth > _SHALLOW * usual) & (depth < usual / 2)]
    if min(len(deep_moves), len(shallow_moves)) < _LEAST_FADED_S or not deep_moves.any():
        return None
    return bool(deep_moves.mean() < _STEADIER * shallow_moves.mean())


def path_attenuation_db(loss_db: Floats, beacon: Beacon) -> Floats:
    """What is left of the receiver's loss without the sky noise and the wet antenna, where the settings name them.

    A carrier-to-noise ratio loses A + 10 lg(1 + c (1 - 10^(-A/10))), with c the rain's temperature over the system's.
    A wet antenna is taken to cause half of a shallow fade, and `wet_antenna_db` of a deep one.

    >>> beacon = Beacon(files="*", system_temperature_k=150)
    >>> round(float(path_attenuation_db(np.array(10 + 10 * np.log10(1 + 272.3 * 0.9 / 150)), beacon)), 6)
    10.0
    """
    if beacon.system_temperature_k:
        noise = _RAIN_OVER_SKY_K / beacon.system_temperature_k
        loss_db = 10 * np.log10((10 ** (np.minimum(loss_db, _MOST_LOSS_DB) / 10) + noise) / (1 + noise))
    if wet_db := beacon.wet_antenna_db:
        loss_db = loss_db + wet_db * np.expm1(-np.maximum(loss_db, 0) / (2 * wet_db))
    return loss_db


def lowpass(series_db: Floats, cutoff_hz: float) -> Floats:
    """A Gaussian filter, 3 dB down at `cutoff_hz`. It has no ringing and no delay, and gaps stay gaps."""
    from scipy.ndimage import gaussian_filter1d

    sigma_s = np.sqrt(np.log(2)) / (2 * np.pi * cutoff_hz)
    known = ~np.isnan(series_db)
    weight = gaussian_filter1d(known.astype(np.float32), sigma_s)
    weighted_db = gaussian_filter1d(np.nan_to_num(series_db), sigma_s)
    return np.where(known, weighted_db / np.maximum(weight, 1e-9), np.nan)
