"""A record's quantiles with what tells how firm they are: their band, and the events behind them."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from raindiv.days.records import MeasuredRecord, in_months
from raindiv.quantities.arrays import Floats, Ints
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.statistics.bands import quantile_bands
from raindiv.statistics.counts import count_events
from raindiv.statistics.doubt import falling


class Quantiles(NamedTuple):
    """The measured attenuation at the standard levels."""

    attenuation_db: Floats
    low_db: Floats
    high_db: Floats
    events: Floats

    @classmethod
    def as_published(cls, attenuation_db: Floats) -> "Quantiles":
        """Of a distribution that was measured elsewhere, which has no days to tell a band or events by."""
        unknown = np.full(len(attenuation_db), np.nan)
        return cls(attenuation_db, unknown, unknown, unknown)


def quantiles_of(record: MeasuredRecord, seed: int, months: Collection[str] | None = None) -> Quantiles:
    """Over some months, or all. The band runs from the least reading to the most."""
    curve = record.overall if months is None else record.exceedance(months=months)
    attenuation_db = curve.attenuation_db(STANDARD_PERCENTS)
    daily = record.daily
    chosen = in_months(daily.days, months)
    events = count_events(daily.days[chosen], daily.peaks[chosen], attenuation_db)
    if curve.readings or len(record.if_stormy.bins):
        by_day = _days_with_doubt(record, months)
    else:
        by_day = _ByDay(daily.valid_s[chosen], None, daily.above_s[chosen])
    low_db, high_db = quantile_bands(
        by_day.most_above_s, by_day.counted_s, STANDARD_PERCENTS, curve.limit_db, seed, by_day.least_above_s
    )
    return Quantiles(attenuation_db, np.minimum(low_db, attenuation_db), np.maximum(high_db, attenuation_db), events)


class _ByDay(NamedTuple):
    """What the band is resampled from."""

    counted_s: Ints  # (days,)
    least_above_s: Ints | None  # (days, depths); None where it is the same as the most
    most_above_s: Ints


def _days_with_doubt(record: MeasuredRecord, months: Collection[str] | None) -> _ByDay:
    days, counts = record.daily_readings
    least, most = counts.swapaxes(0, 1)  # each has a day's seconds in column 0, and then those above each depth
    most_above_s = falling(most[:, 1:]).copy()
    # Unwatched time is in no reading, and moves only the upper end. It goes to the last day that there is before it.
    day_before = np.searchsorted(days, record.if_stormy.days, "right") - 1
    np.add.at(most_above_s, day_before, record.if_stormy.above_s)
    chosen = in_months(days, months)
    return _ByDay(least[chosen, 0], least[chosen, 1:], most_above_s[chosen])
