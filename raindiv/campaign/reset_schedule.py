"""The `counter_reset` key: when a counter starts again from zero, on the clock that its stamps are written in."""

import re
from datetime import UTC, datetime
from functools import cache
from itertools import takewhile

import numpy as np
from cronsim import CronSim, CronSimError

from raindiv.quantities.arrays import DAY_S, Floats

UNSCHEDULED = "unscheduled"
NAMED = {"hourly": "0 * * * *", "daily": "0 0 * * *", "monthly": "0 0 1 * *", "yearly": "0 0 1 1 *"}
# For a period that cron cannot write.
_EVERY = re.compile(r"every (?P<count>[1-9]\d*) (?P<unit>min|h) from (?P<origin>\d{4}-\d\d-\d\d \d\d:\d\d)")


def check_schedule(schedule: str) -> str:
    """The schedule, unchanged. Raises ValueError with the mend if it is not understood."""
    reset_times_s(schedule, 0, 0)
    return schedule


@cache
def _cron_of(schedule: str) -> str | None:
    """The schedule as a cron line; None for no schedule. Raises ValueError for one that is not understood.

    >>> _cron_of("09:30"), _cron_of("hourly"), _cron_of("0 */6 * * *")
    ('30 9 * * *', '0 * * * *', '0 */6 * * *')
    """
    if schedule == UNSCHEDULED:
        return None
    clock = re.fullmatch(r"(?P<hour>\d\d?):(?P<minute>\d\d)", schedule)
    line = f"{int(clock['minute'])} {int(clock['hour'])} * * *" if clock else NAMED.get(schedule, schedule)
    try:
        if len(line.split()) == 5 and next(CronSim(line, datetime(2000, 1, 1)), None):
            return line
    except CronSimError:
        pass
    raise ValueError(
        f'{schedule!r} is no schedule; write a time of day such as "09:00", one of {", ".join(NAMED)} and '
        f'{UNSCHEDULED}, "every 5 h from 2023-07-01 00:00", or a cron line such as "0 */6 * * *"'
    )


def reset_times_s(schedule: str, first_s: float, last_s: float) -> Floats:
    """The moments of a span at which a reset is due, in seconds since 1970 on the logger's clock."""
    if every := _EVERY.fullmatch(schedule):
        period_s = int(every["count"]) * (3600 if every["unit"] == "h" else 60)
        origin_s = datetime.fromisoformat(every["origin"]).replace(tzinfo=UTC).timestamp()
        return np.arange(first_s + (origin_s - first_s) % period_s, last_s + 1, period_s, dtype=float)
    line = _cron_of(schedule)
    if line is None:
        return np.zeros(0)
    is_same_each_day = line.endswith(" * * *")
    if not is_same_each_day:
        return _moments_s(line, first_s, last_s)
    midnights_s = np.arange(first_s // DAY_S, last_s // DAY_S + 1) * DAY_S
    due_s = (midnights_s[:, None] + _each_day_s(line)).ravel()
    return np.asarray(due_s[(due_s >= first_s) & (due_s <= last_s)])


@cache
def _each_day_s(line: str) -> Floats:
    """Stepping through years of a schedule would take longer than reading the counter's files."""
    return _moments_s(line, 0, DAY_S - 1)


def _moments_s(line: str, first_s: float, last_s: float) -> Floats:
    moments = CronSim(line, datetime.fromtimestamp(first_s - 1, UTC))
    return np.fromiter(takewhile(lambda due_s: due_s <= last_s, (moment.timestamp() for moment in moments)), float)
