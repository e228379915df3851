"""Days as numbers since 1970, and periods of them."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raindiv.messages.errors import CampaignError
from raindiv.quantities.arrays import DAY_S

_EPOCH = date(1970, 1, 1).toordinal()


@lru_cache(maxsize=2**15)
def iso(day: int) -> str:
    """A day since 1970 as YYYY-MM-DD."""
    return date.fromordinal(day + _EPOCH).isoformat()


def day_number(day: date) -> int:
    """Days since 1970-01-01."""
    return day.toordinal() - _EPOCH


def as_date(given: date | str) -> date:
    """A date that the user gave in a call."""
    if isinstance(given, date):
        return given
    try:
        # Anything else, such as numpy's datetime64, may be written with a time after its date.
        return date.fromisoformat(given if isinstance(given, str) else str(given)[: len("YYYY-MM-DD")])
    except ValueError:
        raise CampaignError(f"{given!r} is no date; write it as 2023-07-01") from None


@dataclass(frozen=True)
class Period:
    """Days since 1970, both ends included; None is open."""

    first: int | None = None
    last: int | None = None

    @classmethod
    def between(cls, start: date | str | None, end: date | str | None) -> "Period":
        """From the dates of a call. Raises CampaignError if they are no dates, or in the wrong order."""
        first, last = (None if day is None else day_number(as_date(day)) for day in (start, end))
        if first is not None and last is not None and first > last:
            raise CampaignError(f"the period starts on {start}, after its end on {end}; swap the two")
        return cls(first, last)

    def __contains__(self, day: int) -> bool:
        return (self.first is None or day >= self.first) and (self.last is None or day <= self.last)

    @property
    def seconds(self) -> tuple[float, float]:
        """Its start and its end, which is not included, since 1970. An open one is infinite."""
        start_s = -math.inf if self.first is None else self.first * DAY_S
        end_s = math.inf if self.last is None else (self.last + 1) * DAY_S
        return start_s, end_s


def to_the_minute(at_s: int) -> str:
    """Seconds since 1970 as people read them.

    >>> to_the_minute(1_688_169_659)
    '2023-07-01 00:00'
    """
    return f"{datetime.fromtimestamp(at_s, UTC):%Y-%m-%d %H:%M}"


def to_the_second(times_s: ArrayLike) -> NDArray[np.str_]:
    """Seconds since 1970 as the result tables have them."""
    return np.asarray(times_s).astype("datetime64[s]").astype(str)


def from_the_second(times: ArrayLike) -> NDArray[np.int64]:
    """The inverse of `to_the_second`."""
    return np.asarray(times, dtype=object).astype("datetime64[s]").astype(np.int64)
