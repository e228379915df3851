"""From a file's date texts and clock times to UTC: the time zone and stray stamps."""

from datetime import date, tzinfo

import numpy as np

from raindiv.campaign.schema import DateOrder
from raindiv.messages.errors import DataError
from raindiv.quantities.arrays import Bools, Floats, Ints, runs
from raindiv.quantities.periods import day_number, iso
from raindiv.readers import limits
from raindiv.readers.formats.rows import Rows
from raindiv.readers.readings import Account
from raindiv.readers.times.dates import ORDERS, parse_date
from raindiv.readers.times.stamps import DAY_MS

OUT_OF_RANGE = f"is outside {limits.FIRST_YEAR} to {limits.LAST_YEAR}; the logger's clock was not set"
_NO_DAY = -(10**6)  # stands for a text that is no date, and is out of range
_QUARTER_MS = 900_000
_FIRST_MS = day_number(date(limits.FIRST_YEAR, 1, 1)) * DAY_MS
_LAST_MS = day_number(date(limits.LAST_YEAR + 1, 1, 1)) * DAY_MS


def is_in_range(wall_ms: Floats | Ints) -> Bools:
    """Which times, in ms since 1970, lie in the years that a clock which was set can show."""
    return np.asarray((wall_ms >= _FIRST_MS) & (wall_ms < _LAST_MS))


def wall_times(rows: Rows, order: DateOrder | None, account: Account) -> tuple[Ints, Bools]:
    """Each stamp as the logger's clock showed it, in ms since 1970, and which rows to keep."""
    stamps = rows.stamps
    days = np.array([parse_date(text).get(order or ORDERS[0], _NO_DAY) for text in stamps.dates], dtype=np.int64)
    wall_ms = ((days * DAY_MS)[stamps.date_index] if len(days) > 1 else days * DAY_MS) + stamps.clock_ms
    if is_in_range(days * DAY_MS).all():
        return wall_ms, rows.keep
    wrong = rows.keep & ~is_in_range(wall_ms)
    if wrong.any():
        at = stamps.date_index[wrong.argmax()]
        cause = OUT_OF_RANGE
        if days[at] == _NO_DAY:
            cause = "is no date" + (f" when read {order}; check `date_order`" if order else "")
        account.refuse_rows(rows.lines[wrong], f"{stamps.dates[at][:40]!r} {cause}")
    return wall_ms, rows.keep & ~wrong


def midnights_with_old_date(wall_ms: Ints, back: Ints) -> Ints:
    """Of the rows that go `back` in time, those stamped 00:00 between a day's last hour and the next day."""
    here = wall_ms[back]
    after = wall_ms[np.minimum(back + 1, len(wall_ms) - 1)]
    since_ms = here + DAY_MS - wall_ms[back - 1]
    next_day_follows = (after > here + DAY_MS) | (back == len(wall_ms) - 1)
    return np.asarray(back[(here % DAY_MS == 0) & (since_ms > 0) & (since_ms <= 3_600_000) & next_day_follows])


def to_utc(wall_ms: Ints, lines: Ints, zone: tzinfo, account: Account) -> tuple[Ints, Bools]:
    """Local stamps, in the order that they were logged, to UTC; and which of them exist."""
    if (offset := zone.utcoffset(None)) is not None:
        time_ms = wall_ms - round(offset.total_seconds() * 1000) if offset else wall_ms
        return time_ms, np.ones(len(wall_ms), dtype=bool)
    import pandas as pd

    # Offsets change on the quarter hour, so each quarter is looked up once.
    quarter = wall_ms // _QUARTER_MS
    first = int(quarter.min())
    local = pd.DatetimeIndex((np.arange(first, quarter.max() + 1) * _QUARTER_MS).astype("datetime64[ms]"))
    both = [local.tz_localize(zone, ambiguous=np.full(len(local), dst), nonexistent="NaT") for dst in (True, False)]
    summer_ms, winter_ms = ((stamps.tz_convert(None) - local).to_numpy() / np.timedelta64(1, "ms") for stamps in both)
    # What each stamp needs added. The two differ in an hour that comes twice, and are NaN in one that is skipped.
    early_ms = np.fmin(summer_ms, winter_ms)[quarter - first]
    late_ms = np.fmax(summer_ms, winter_ms)[quarter - first]
    skipped = np.isnan(early_ms)
    if skipped.any():
        # An interval that ends at the very moment of the change may carry the old clock's stamp.
        before_ms = summer_ms[np.maximum(quarter - first - 1, 0)]
        on_change = skipped & (wall_ms % _QUARTER_MS == 0) & ~np.isnan(before_ms)
        early_ms[on_change] = late_ms[on_change] = before_ms[on_change]
        skipped &= ~on_change
        if len(np.unique(wall_ms[skipped])) > 1:
            raise DataError(
                f"this time does not exist in {zone}, where the clocks went forward; "
                'if the logger keeps one offset all year, give that, as in timezone = "+02:00"',
                int(lines[skipped.argmax()]),
            )
        account.refuse_rows(lines[skipped], f"this time does not exist in {zone}")
    shift_ms = np.nan_to_num(early_ms)
    for start, stop in zip(*runs(early_ms < late_ms), strict=True):
        again = _second_pass(wall_ms[start:stop])
        if not again.any():
            account.doubt(
                f"line {lines[start]}: the clocks went back in {zone}, but the hour is there only once; "
                "it is taken as the first of the two"
            )
        shift_ms[start:stop][again] = late_ms[start:stop][again]
    return wall_ms + shift_ms.astype(np.int64), ~skipped


def _second_pass(wall_ms: Ints) -> Bools:
    """Which stamps of a repeated hour are its second pass: those after the clock went back, or else repeats."""
    back = np.diff(wall_ms, prepend=wall_ms[0]) < -60_000
    if back.any():
        return np.asarray(np.cumsum(back) > 0)
    return np.asarray(np.diff(wall_ms, prepend=wall_ms[0] - 1) == 0)


def strays(time_ms: Ints) -> Bools:
    """The few stamps, if any, that lie more than a year from the rest. Refuses a span that is beyond the limit."""
    stray = np.zeros(len(time_ms), dtype=bool)
    if int(time_ms.max()) - int(time_ms.min()) <= 366 * DAY_MS:
        return stray
    day = time_ms // DAY_MS
    first = day.min()
    counts = np.bincount(day - first)
    days = np.flatnonzero(counts)
    few_rows = max(len(day) // 1000, min(2, len(day) // 4))  # one in a thousand; or two, but not over a quarter
    for cluster in np.split(days, np.flatnonzero(np.diff(days) > 366) + 1):
        if counts[cluster].sum() <= few_rows:
            stray |= (day >= first + cluster[0]) & (day <= first + cluster[-1])
    check_span(int(day[~stray].min()), int(day[~stray].max()))
    return stray


def check_span(first_day: int, last_day: int) -> None:
    """Refuse a record whose days, since 1970, span more years than the limit."""
    if last_day - first_day > limits.MAX_SPAN_YEARS * 366:
        raise DataError(
            f"runs from {iso(first_day)} to {iso(last_day)}, over the limit of {limits.MAX_SPAN_YEARS} years; "
            "check the logger's clock, or split the record"
        )
