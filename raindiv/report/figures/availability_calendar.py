"""The calendar of the whole campaign."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from raindiv.campaign.schema import Campaign
from raindiv.quantities.arrays import DAY_S, Floats, Ints
from raindiv.quantities.periods import iso
from raindiv.rain.series import RainSeries
from raindiv.report.figures.canvas import Chart, Line, Panel
from raindiv.report.figures.curves import Tables, rows_of, values

_BEACON_FLAGS = ("beyond_range", "gain_step", "marked")  # each has its seconds in a column of the `days` table
_GAUGE_FLAG = "gauge flag"
_MOST_LABEL_LETTERS = 22


class _Symbol(NamedTuple):
    marker: str
    colour: str
    down: float  # from the top of its row, as a share of the row


_SYMBOLS = {
    "beyond_range": _Symbol("v", "#b00020", 0.3),
    "gain_step": _Symbol("s", "#ffd23f", 0.7),
    "marked": _Symbol("D", "black", 0.5),
    _GAUGE_FLAG: _Symbol("x", "black", 0.5),
}


class _Row(NamedTuple):
    """One instrument's. Days count from 1970."""

    days: Ints
    valid_percent: Floats
    flagged_days: dict[str, Ints]


def day_numbers(rows: pd.DataFrame, column: str = "date") -> Ints:
    """A column of ISO dates or times, as days since 1970."""
    return rows[column].to_numpy(dtype=str).astype("datetime64[D]").astype(int)


def calendar_chart(campaign: Campaign, tables: Tables, gauges: Mapping[str, RainSeries]) -> Chart | None:
    """A row for each instrument and a cell for each day, shaded by availability and marked with its flags."""
    rows = _rows(campaign, tables, gauges)
    if not rows:
        return None
    first = min(int(row.days[0]) for row in rows.values())
    last = max(int(row.days[-1]) for row in rows.values())
    day_count = last - first + 1
    shades = np.zeros((len(rows), day_count))
    for shade, row in zip(shades, rows.values(), strict=True):
        shade[row.days - first] = row.valid_percent
    dividers = [
        Line("", np.array([first, last + 1.0]), np.full(2, float(n)), "white", "-", 2) for n in range(1, len(rows))
    ]
    days_a_tick = math.ceil(day_count / 3.5)  # so that four dates at most are written
    panel = Panel(
        "",
        "",
        _flag_lines(list(rows.values())) + dividers,
        x_limits=(first, last + 1),
        y_limits=(len(rows), 0),
        x_ticks={day + 0.5: iso(day) for day in range(first, last + 1, days_a_tick)},
        y_ticks={n + 0.5: label[:_MOST_LABEL_LETTERS] for n, label in enumerate(rows)},
        shades=shades,
    )
    caption = "Blue is a day with all its data, and white a day with none."
    row_height_in = 0.35 if len(rows) < 8 else 0.19
    height_in = max(0.5, len(rows) * row_height_in)
    return Chart("calendar", "Availability and flags, day by day", [panel], caption, [height_in])


def _rows(campaign: Campaign, tables: Tables, gauges: Mapping[str, RainSeries]) -> dict[str, _Row]:
    """By label: the beacons that have days, and then the gauges."""
    rows = {}
    for link in campaign.beacons:
        own = rows_of(tables["days"], name=link)
        if len(own):
            days = day_numbers(own)
            flagged_days = {flag: days[values(own, f"{flag}_s") > 0] for flag in _BEACON_FLAGS}
            rows[link] = _Row(days, values(own, "valid_percent"), flagged_days)
    for site, series in gauges.items():
        flagged = np.unique(day_numbers(rows_of(tables["gauge_flags"], site=site), "start"))
        days, valid_s = series.valid_by_day()
        rows[f"gauge {site}"] = _Row(days, 100 * valid_s / DAY_S, {_GAUGE_FLAG: flagged})
    return rows


def _flag_lines(rows: list[_Row]) -> list[Line]:
    """The points of each flag that any day has."""
    lines = []
    for flag, symbol in _SYMBOLS.items():
        days_by_row = {n: row.flagged_days[flag] for n, row in enumerate(rows) if flag in row.flagged_days}
        if any(len(days) for days in days_by_row.values()):
            x = np.concatenate([days + 0.5 for days in days_by_row.values()])
            y = np.concatenate([np.full(len(days), n + symbol.down) for n, days in days_by_row.items()])
            lines.append(Line(flag, x, y, symbol.colour, symbol.marker))
    return lines
