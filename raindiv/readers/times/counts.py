"""Stamps that are counts since an epoch."""

import numpy as np

from raindiv.campaign.epochs import Count
from raindiv.quantities.arrays import DAY_S, Floats

WEEK_S = 7 * DAY_S
# The months that began with a leap second since the GPS epoch (IERS Bulletin C).
_LEAP_MONTHS = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 2006-01 "
    "2009-01 2012-07 2015-07 2017-01"
)
_LEAPS_MS = np.array(_LEAP_MONTHS.split(), "datetime64[M]").astype("datetime64[ms]").astype(float)
_LEAPS_ON_GPS_CLOCK_MS = _LEAPS_MS + 1000 * np.arange(1, len(_LEAPS_MS) + 1)  # which gains a second at each


def counted_ms(counts: Floats, count: Count) -> Floats:
    """The time on the logger's clock, since 1970 or since midnight.

    A count of days or hours is seldom written with enough decimals, so it goes to the nearest second.
    """
    with np.errstate(over="ignore"):
        time_ms = counts * count.unit_ms + (count.origin_ms or 0)
    if count.is_gps:
        time_ms -= 1000 * np.searchsorted(_LEAPS_ON_GPS_CLOCK_MS, time_ms, "right")
    return np.rint(time_ms / 1000) * 1000 if count.unit_ms > 60_000 else np.rint(time_ms)
