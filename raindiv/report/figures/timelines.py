"""Charts against time: one day in full, and the calendar of the whole campaign."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from raindiv.arrays import DAY_S, Floats, Ints
from raindiv.beacon.grid import to_db
from raindiv.campaign.schema import Campaign
from raindiv.periods import iso
from raindiv.rain.series import RainSeries
from raindiv.report.figures.canvas import Chart, Line, Panel
from raindiv.report.figures.curves import Tables, rows_of, values
from raindiv.statistics.exceedance import least
from raindiv.store.instrument_files import LinkDay, read_link_day
from raindiv.store.workspace import Layout

_EVENTS = 3
_BUCKETS = 480
_CLOSE_UP_S = 5400


def day_chart(campaign: Campaign, day: int, links: Mapping[str, LinkDay], gauges: Mapping[str, RainSeries]) -> Chart:
    """Level and clear-sky level, attenuation and its minimum, rain, and a close-up of the deepest fade."""
    level: list[Line] = []
    fades: list[tuple[str, Floats, int | str]] = []
    for n, (link, stored) in enumerate(links.items()):
        fades.append((link, to_db(stored.attenuation), n))
        if campaign.beacons[link].quantity == "level":
            clear_db = to_db(stored.clear_sky)
            offset_db = np.median(clear_db) + 3 * len(level) / 2
            level.append(Line("", *_envelope(to_db(stored.level) - offset_db), n, "-", 0.6))
            level.append(
                Line(
                    "" if len(level) > 1 else "clear sky",
                    (np.arange(1440) + 0.5) / 60,
                    clear_db - offset_db,
                    "black",
                    "-",
                    0.8,
                )
            )
    shown = [name for name, group in campaign.beacon_groups.items() if all(link in links for link in group.links)]
    for name, colour in zip(shown, ("black", "#999999", "#8C6D31"), strict=False):
        joint = least([links[link].series for link in campaign.members[name]], campaign.needed(name))
        fades.append((f"joint ({name})", to_db(joint.centi_db), colour))
    beyond = [(np.flatnonzero(stored.series.beyond), to_db(stored.attenuation)) for stored in links.values()]
    whole_day = partial(Panel, x_limits=(0, 24), x_ticks=_clock_ticks(0, DAY_S, 4 * 3600))
    panels, heights = [], []
    if level:
        low = -3 * (len(level) // 2) - 3.0
        panels.append(whole_day("", "Level (dB, offset)", level, y_limits=(low, 3)))
        heights.append(1.2)
    if fades:
        lines = [Line(label, *_envelope(series_db), colour, "-", 0.7) for label, series_db, colour in fades]
        panels.append(whole_day("", "Attenuation (dB)", lines))
        heights.append(1.3)
    rain = [(site, series.ten_minute_rates(day * DAY_S, 144)) for site, series in gauges.items()]
    rain = sorted((entry for entry in rain if not np.isnan(entry[1]).all()), key=lambda entry: -np.nansum(entry[1]))[:4]
    if rain:
        steps = np.repeat(np.arange(145) / 6, 2)[1:-1]
        lines = [
            Line(f"gauge {site}", steps, np.repeat(rates, 2), 5 - n, "-", 1) for n, (site, rates) in enumerate(rain)
        ]
        panels.append(whole_day("" if fades else "Time (UTC)", "Rain (mm/h)", lines))
        heights.append(0.7 if fades else 2.5)
    if fades:
        peak = int(np.sum([np.maximum(stored.attenuation, 0) for stored in links.values()], axis=0).argmax())
        start = int(np.clip(peak - _CLOSE_UP_S // 2, 0, DAY_S - _CLOSE_UP_S))
        stop = start + _CLOSE_UP_S
        lines = [Line("", *_envelope(series_db[start:stop], start), colour, "-", 0.7) for _, series_db, colour in fades]
        lost = [(at[(at >= start) & (at < stop)][::20], series_db) for at, series_db in beyond]
        if any(len(at) for at, _ in lost):
            seconds, depth_db = (
                np.concatenate([at for at, _ in lost]),
                np.concatenate([series_db[at] for at, series_db in lost]),
            )
            lines.append(Line("beyond range: at least this deep", seconds / 3600, depth_db, "#b00020", "^"))
        limits = (start / 3600, stop / 3600)
        panels.append(
            Panel(
                "Time (UTC), around the deepest fade",
                "Attenuation (dB)",
                lines,
                x_limits=limits,
                x_ticks=_clock_ticks(start, stop, 900),
            )
        )
        heights.append(1.3)
    return Chart(f"day_{iso(day)}", f"{campaign.name}, {iso(day)}", panels, "", heights, campaign.simulated)


def _envelope(series_db: Floats, start_s: int = 0) -> tuple[Floats, Floats]:
    """The lowest and the highest value in each of some hundreds of buckets, so that no peak is thinned away."""
    size = -(-len(series_db) // _BUCKETS)
    firsts = np.arange(0, len(series_db), size)
    low, high = np.fmin.reduceat(series_db, firsts), np.fmax.reduceat(series_db, firsts)
    return np.repeat((start_s + firsts + size / 2) / 3600, 2), np.column_stack((low, high)).ravel()


def _clock_ticks(start_s: int, stop_s: int, every_s: int) -> dict[float, str]:
    return {
        s / 3600: f"{s // 3600:02}:{s // 60 % 60:02}"
        for s in range(-(-start_s // every_s) * every_s, stop_s + 1, every_s)
    }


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


def stored_day_chart(campaign: Campaign, day: int, gauges: Mapping[str, RainSeries], layout: Layout) -> Chart:
    stored = {link: layout.root / layout.link_day(link, day) for link in campaign.beacons}
    return day_chart(
        campaign, day, {link: read_link_day(path) for link, path in stored.items() if path.exists()}, gauges
    )


def largest_days(campaign: Campaign, tables: Tables, gauges: Mapping[str, RainSeries]) -> list[int]:
    """The days with the deepest fades; with no beacons, those with the most rain."""
    if len(rows := tables["days"].dropna(subset="peak_db")):
        depth_db = rows.groupby("date")["peak_db"].sum().sort_values(ascending=False, kind="stable")
        return [int(np.datetime64(str(date), "D").astype(int)) for date in depth_db.index[:_EVENTS]]
    totals: dict[int, float] = {}
    for series in gauges.values():
        wet = np.flatnonzero(series.depth_mm > 0)
        days, which = np.unique((series.start_s + series.step_s * wet) // DAY_S, return_inverse=True)
        for day, depth_mm in zip(days.tolist(), np.bincount(which, series.depth_mm[wet]).tolist(), strict=True):
            totals[day] = totals.get(day, 0) + depth_mm
    return sorted(totals, key=lambda day: (-totals[day], day))[:_EVENTS]
