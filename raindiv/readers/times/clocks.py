"""Tables with two stamps in each row: the start and the end of an interval, local time and UTC, or two clocks."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from raindiv.campaign.schema import Reading
from raindiv.errors import DataError
from raindiv.readers.formats.dialects import zone_beside
from raindiv.readers.formats.layout import Layout
from raindiv.readers.readings import Account, Kind
from raindiv.readers.times.dates import parse_date
from raindiv.readers.times.stamps import DAY_MS, TimeCells, find_time, parse_stamps

_START = re.compile(r"start|begin|(?<![a-z])(from|von|d[ée]but)(?![a-z])", re.IGNORECASE)
_END = re.compile(r"(?<![a-z])(ende?|stop|to|until|bis|fin)(?![a-z])|end_?(time|date)|(time|date)_?end", re.IGNORECASE)
_DRIFT_MS = 5000  # two clocks that are read a moment apart


def settle_clock(layout: Layout, settings: Reading, kind: Kind | None, account: Account) -> Layout:
    """The layout with the stamp to use. A second clock that disagrees, and that no name explains, gives a doubt."""
    first, name = layout.time, _name(layout, layout.time)
    if _START.search(name) and not _END.search(name):
        account.stamp = "start"
    second = _second_stamp(layout)
    if second is None:
        return layout
    layout = replace(layout, other_time=second.columns)
    if settings.time_columns:
        return layout
    other = _name(layout, second)
    swapped = replace(layout, time=second, other_time=first.columns)
    if kind != "beacon" and account.stamp == "start" and _END.search(other):
        account.stamp, account.has_bounds = "end", True
        return swapped
    if (_END.search(name) and _START.search(other)) or (_START.search(name) and _END.search(other)):
        return layout
    if settings.timezone or layout.header.zone == "UTC" or not _differ_steadily(layout, first, second):
        return layout
    if zone_beside(other) in ("UTC", "GMT", "utc"):
        return replace(swapped, header=replace(layout.header, zone="UTC", zone_hint=""))
    stamps = [" ".join(layout.sample[0][n] for n in time.columns) for time in (first, second)]
    keys = [f"time_columns = {[n + 1 for n in time.columns]}" for time in (first, second)]
    account.doubt(
        f"it has two clocks that disagree, and the first is used; add {keys[0]} to start at {stamps[0]}, "
        f"or {keys[1]} to start at {stamps[1]}"
    )
    return layout


def _name(layout: Layout, time: TimeCells) -> str:
    return " ".join(layout.columns[n].label for n in time.columns if n < len(layout.columns))


def _second_stamp(layout: Layout) -> TimeCells | None:
    """Another stamp that the first rows all have. A bare number is none, since counts look the same."""
    found = set()
    for row in layout.sample[:3]:
        found.add(find_time(["" if n in layout.time.columns else cell for n, cell in enumerate(row)]))
        if None in found:
            return None
    second = found.pop() if len(found) == 1 else None
    return second if second and second.form in ("text", "compact", "parts") else None


def _differ_steadily(layout: Layout, first: TimeCells, second: TimeCells) -> bool:
    """The time of an interval's strongest gust is no clock: its distance from the stamp varies."""
    rows = [row for row in layout.sample if len(row) == layout.width]
    try:
        a, b = (parse_stamps([pa.array([row[n] for row in rows]) for n in t.columns], t) for t in (first, second))
    except DataError:
        return False
    apart_ms = (a.clock_ms - b.clock_ms) % DAY_MS
    same_day = set(parse_date(a.dates[0]).values()) & set(parse_date(b.dates[0]).values())
    if a.offset_min is not None or np.ptp(apart_ms) > _DRIFT_MS:
        return False
    return bool(_DRIFT_MS < apart_ms[0] < DAY_MS - _DRIFT_MS or (a.dates[0] and not same_day))
