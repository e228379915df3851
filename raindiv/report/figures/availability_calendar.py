"""The calendar of the whole campaign."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from raindiv.campaign.schema import Campaign
from raindiv.quantities.arrays import DAY_S, Floats, Ints
from raindiv.quantities.periods import iso
from raindiv.rain.series import RainSeries
from raindiv.report.figures.canvas import Chart, Line, Panel
from raindiv.report.figures.curves import Tables, rows_of, values


def day_numbers(rows: pd.DataFrame, column: str = "date") -> Ints:
    return rows[column].to_numpy(dtype=str).astype("datetime64[D]").astype(int)


def calendar_chart(campaign: Campaign, tables: Tables, gauges: Mapping[str, RainSeries]) -> Chart | None:
    """A row for each instrument and a cell for each day, shaded by availability and marked with its flags."""
    rows: dict[str, tuple[Ints, Floats]] = {}
    marks: dict[str, list[tuple[Ints, int]]] = {"beyond_range": [], "gain_step": [], "marked": [], "gauge flag": []}
    for link in campaign.beacons:
        if len(own := rows_of(tables["days"], name=link)):
            days = day_numbers(own)
            for flag in list(marks)[:3]:
                marks[flag].append((days[values(own, f"{flag}_s") > 0], len(rows)))
            rows[link] = (days, values(own, "valid_percent"))
    for site, series in gauges.items():
        marks["gauge flag"].append(
            (np.unique(day_numbers(rows_of(tables["gauge_flags"], site=site), "start")), len(rows))
        )
        days, valid_s = series.valid_by_day()
        rows[f"gauge {site}"] = (days, 100 * valid_s / DAY_S)
    if not rows:
        return None
    first, last = min(int(days[0]) for days, _ in rows.values()), max(int(days[-1]) for days, _ in rows.values())
    shades = np.zeros((len(rows), last - first + 1))
    for shade, (days, percent) in zip(shades, rows.values(), strict=True):
        shade[days - first] = percent
    lines = []
    for (flag, found), style, colour, shift in zip(
        marks.items(), "vsDx", ("#b00020", "#ffd23f", "black", "black"), (0.3, 0.7, 0.5, 0.5), strict=True
    ):
        if any(len(days) for days, _ in found):
            x, y = (
                np.concatenate([days + 0.5 for days, _ in found]),
                np.concatenate([np.full(len(days), row + shift) for days, row in found]),
            )
            lines.append(Line(flag, x, y, colour, style))
    lines += [
        Line("", np.array([first, last + 1.0]), np.full(2, float(row)), "white", "-", 2) for row in range(1, len(rows))
    ]
    panel = Panel(
        "",
        "",
        lines,
        x_limits=(first, last + 1),
        y_limits=(len(rows), 0),
        x_ticks={day + 0.5: iso(day) for day in range(first, last + 1, -(-(last - first + 1) * 2 // 7))},
        y_ticks={row + 0.5: label[:22] for row, label in enumerate(rows)},
        shades=shades,
    )
    caption = "Blue is a day with all its data, and white a day with none."
    return Chart(
        "calendar",
        "Availability and flags, day by day",
        [panel],
        caption,
        [max(0.5, len(rows) * (0.35 if len(rows) < 8 else 0.19))],
    )
