"""What a gauge's record cannot say because it is short: the rare rates, and the seasons that it has not seen."""

import numpy as np

from raindiv.quantities.arrays import DAY_S, Floats
from raindiv.rain.series import RainSeries

_LEAST_SPAN_DAYS = 358  # a year, but for a week
_LEAST_YEARS = 0.9  # of time with data: every gauge has some gaps
_LEAST_BALANCE = 0.6  # the month with the least data against that with the most; a year and a half gives 0.5
_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def leaning_on_climate(record_mm_h: Floats, climate_mm_h: Floats, peak_mm_h: float) -> Floats:
    """The record's rates, carried on to the levels that it is too short for, where it has NaN.

    Both hold 1-minute rates at the same levels, the commonest first. From its last level the record climbs by as many
    mm/h as the climate does. A ratio would blow one wet week up into a monsoon. The result is never under the climate,
    since a short record has usually missed the worst storms. It is never over both that and the record's own peak.

    >>> leaning_on_climate(np.array([4, 30, np.nan, np.nan]), np.array([2.0, 10, 40, 90]), 75).tolist()
    [4.0, 30.0, 60.0, 90.0]
    """
    last = np.flatnonzero(~np.isnan(record_mm_h))[-1]
    carried_mm_h = record_mm_h[last] + climate_mm_h - climate_mm_h[last]
    leaning_mm_h = np.maximum(np.minimum(carried_mm_h, peak_mm_h), climate_mm_h)
    return np.where(np.isnan(record_mm_h), leaning_mm_h, record_mm_h)


def scaled_to_record(record_mm_h: Floats, climate_mm_h: Floats) -> Floats:
    """The climate's rates, times the record's ratio to them at its last level. Only whole years can tell that ratio.

    >>> scaled_to_record(np.array([4, 20, np.nan]), np.array([2.0, 10, 40])).tolist()
    [4.0, 20.0, 80.0]
    """
    last = np.flatnonzero(~np.isnan(record_mm_h))[-1]
    ratio = record_mm_h[last] / climate_mm_h[last] if climate_mm_h[last] > 0 else 1.0
    return np.where(np.isnan(record_mm_h), ratio * climate_mm_h, record_mm_h)


def part_of_year(series: RainSeries) -> str:
    """How a record falls short of standing for the average year; empty if it does not."""
    days, valid_s = series.valid_by_day()
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12
    valid_days = np.bincount(months, valid_s / DAY_S, minlength=12)
    if len(days) < _LEAST_SPAN_DAYS or valid_days.sum() < _LEAST_YEARS * _MONTH_DAYS.sum():
        return f"{valid_days.sum():.0f} days of its gauge"
    times_seen = valid_days / _MONTH_DAYS
    if times_seen.min() < _LEAST_BALANCE * times_seen.max():
        return "a record that has some months far more than others"
    return ""
