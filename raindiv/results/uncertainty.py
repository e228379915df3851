"""A record's quantiles with what tells how firm they are: their band, and the events behind them."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from raindiv.days.records import MeasuredRecord, in_months
from raindiv.quantities.arrays import Floats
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
        unknown = np.full(len(attenuation_db), np.nan)
        return cls(attenuation_db, unknown, unknown, unknown)


def quantiles_of(record: MeasuredRecord, seed: int, months: Collection[str] | None = None) -> Quantiles:
    """Over some months, or all. The band runs from the least reading to the most."""
    curve, daily = record.overall if months is None else record.exceedance(months=months), record.daily
    attenuation_db, chosen = curve.attenuation_db(STANDARD_PERCENTS), in_months(daily.days, months)
    events = count_events(daily.days[chosen], daily.peaks[chosen], attenuation_db)
    valid_s, least_s, most_s = daily.valid_s[chosen], None, daily.above_s[chosen]
    if curve.readings or len(record.if_stormy.bins):
        days, counts = record.daily_readings
        most_s, chosen = falling(counts[:, 1, 1:]).copy(), in_months(days, months)
        # Unwatched time is in no reading, and moves only the upper end.
        np.add.at(most_s, np.searchsorted(days, record.if_stormy.days, "right") - 1, record.if_stormy.above_s)
        valid_s, least_s, most_s = counts[chosen, 0, 0], counts[chosen, 0, 1:], most_s[chosen]
    low_db, high_db = quantile_bands(most_s, valid_s, STANDARD_PERCENTS, curve.limit_db, seed, least_s)
    return Quantiles(attenuation_db, np.minimum(low_db, attenuation_db), np.maximum(high_db, attenuation_db), events)
