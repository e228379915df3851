"""One day in full: level, attenuation, rain and a close-up. An event that crosses midnight is drawn whole."""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from raindiv.beacon.flags import Flag
from raindiv.beacon.grid import to_db
from raindiv.campaign.schema import Campaign
from raindiv.quantities.arrays import DAY_S, Floats, envelope, runs
from raindiv.quantities.periods import iso
from raindiv.rain.series import RainSeries
from raindiv.report.figures.canvas import Chart, Line, Panel
from raindiv.report.figures.curves import Tables
from raindiv.statistics.exceedance import least
from raindiv.store.instrument_files import LinkDay, read_link_day, stitched
from raindiv.store.workspace import Layout

_EVENTS = 3  # days that get a chart
_BUCKETS = 480  # in a line, each drawn as its lowest and its highest value
_CLOSE_UP_S = 5400

_GROUP_COLOURS = ("black", "#999999", "#8C6D31")  # no more groups are drawn than these
_MOST_GAUGES = 4
_LEVELS_APART_DB = 3  # each link's level is drawn so far under the one before
_BEYOND_MARKER_EVERY = 20  # of the seconds beyond range

# Series here cover three days, and seconds count from the start of the first. The middle one is the day asked for.


class _Fade(NamedTuple):
    label: str
    series_db: Floats
    colour: int | str


def day_chart(campaign: Campaign, day: int, gauges: Mapping[str, RainSeries], layout: Layout) -> Chart:
    """A panel for each of level, attenuation, rain and close-up, of those that the day has data for."""
    links = _three_days(campaign, day, layout)
    peak, shown = _deepest_event(links)
    fades = _fades(campaign, links)
    levels = {link: stored for link, stored in links.items() if campaign.beacons[link].quantity == "level"}
    whole = partial(Panel, x_limits=(shown.start / 3600, shown.stop / 3600), x_ticks=_clock_ticks(shown, 6 * 3600))
    panels, heights_in = [], []
    if levels:
        y_limits = (-_LEVELS_APART_DB * len(levels) - 3.0, 3)
        panels.append(whole("", "Level (dB, offset)", _level_lines(levels, shown), y_limits=y_limits))
        heights_in.append(1.2)
    if fades:
        lines = [Line(fade.label, *_envelope(fade.series_db, shown), fade.colour, "-", 0.7) for fade in fades]
        panels.append(whole("", "Attenuation (dB)", lines))
        heights_in.append(1.3)
    if rain := _rain_lines(gauges, day, shown):
        panels.append(whole("" if fades else "Time (UTC)", "Rain (mm/h)", rain))
        heights_in.append(0.7 if fades else 2.5)
    if fades:
        panels.append(_close_up(links, fades, peak))
        heights_in.append(1.3)
    dates = dict.fromkeys(iso(day - 1 + at // DAY_S) for at in (shown.start, shown.stop - 1))
    title = f"{campaign.name}, {' to '.join(dates)}"
    return Chart(f"day_{iso(day)}", title, panels, panel_heights_in=heights_in, simulated=campaign.simulated)


def _fades(campaign: Campaign, links: Mapping[str, LinkDay]) -> list[_Fade]:
    """Each link's attenuation, and then that of the first groups which have all their links."""
    fades = [_Fade(link, to_db(stored.attenuation), n) for n, (link, stored) in enumerate(links.items())]
    groups = [name for name, group in campaign.beacon_groups.items() if all(link in links for link in group.links)]
    for name, colour in zip(groups, _GROUP_COLOURS, strict=False):
        joint = least([links[link].series for link in campaign.members[name]], campaign.needed(name))
        fades.append(_Fade(f"joint ({name})", to_db(joint.centi_db), colour))
    return fades


def _three_days(campaign: Campaign, day: int, layout: Layout) -> dict[str, LinkDay]:
    links = {}
    for link in campaign.beacons:
        before, today, after = (layout.root / layout.link_day(link, day + n) for n in (-1, 0, 1))
        if today.exists():
            links[link] = stitched([read_link_day(path) if path.exists() else None for path in (before, today, after)])
    return links


def _deepest_event(links: Mapping[str, LinkDay]) -> tuple[int, slice]:
    """The second of the day's deepest fade; and the day, with the hours of its neighbours that this event takes."""
    if not links:
        return DAY_S, slice(DAY_S, 2 * DAY_S)
    today = np.sum([np.maximum(stored.attenuation[DAY_S : 2 * DAY_S], 0) for stored in links.values()], axis=0)
    peak = first = last = DAY_S + int(today.argmax())
    starts, stops = runs(np.any([stored.flags & Flag.rain_event.value for stored in links.values()], axis=0))
    for at in np.flatnonzero((starts <= peak) & (peak < stops)):
        first, last = int(starts[at]), int(stops[at])
    from_hour, to_hour = first // 3600, math.ceil(last / 3600)
    return peak, slice(min(DAY_S, from_hour * 3600), max(2 * DAY_S, to_hour * 3600))


def _level_lines(links: Mapping[str, LinkDay], shown: slice) -> list[Line]:
    lines = []
    minutes = np.arange(shown.start // 60, shown.stop // 60)
    for n, stored in enumerate(links.values()):
        clear_db = to_db(stored.clear_sky)[minutes]
        offset_db = np.median(np.nan_to_num(clear_db, nan=np.fmax.reduce(clear_db))) + _LEVELS_APART_DB * n
        lines.append(Line("", *_envelope(to_db(stored.level) - offset_db, shown), n, "-", 0.6))
        lines.append(Line("" if n else "clear sky", (minutes + 0.5) / 60, clear_db - offset_db, "black", "-", 0.8))
    return lines


def _rain_lines(gauges: Mapping[str, RainSeries], day: int, shown: slice) -> list[Line]:
    """Of the wettest gauges."""
    count = (shown.stop - shown.start) // 600
    rain = {site: series.ten_minute_rates((day - 1) * DAY_S + shown.start, count) for site, series in gauges.items()}
    sites = sorted((site for site in rain if not np.isnan(rain[site]).all()), key=lambda site: -np.nansum(rain[site]))
    steps = np.repeat(shown.start / 3600 + np.arange(count + 1) / 6, 2)[1:-1]
    return [
        Line(f"gauge {site}", steps, np.repeat(rain[site], 2), 5 - n, "-", 1)
        for n, site in enumerate(sites[:_MOST_GAUGES])
    ]


def _close_up(links: Mapping[str, LinkDay], fades: list[_Fade], peak: int) -> Panel:
    near = slice(peak - _CLOSE_UP_S // 2, peak + _CLOSE_UP_S // 2)
    lines = [Line("", *_envelope(fade.series_db, near), fade.colour, "-", 0.7) for fade in fades]
    lost = {
        link: near.start + np.flatnonzero(stored.series.beyond[near])[::_BEYOND_MARKER_EVERY]
        for link, stored in links.items()
    }
    seconds = np.concatenate(list(lost.values()))
    if len(seconds):
        depth_db = np.concatenate([to_db(links[link].attenuation[at]) for link, at in lost.items()])
        lines.append(Line("beyond range: at least this deep", seconds / 3600, depth_db, "#b00020", "^"))
    limits = (near.start / 3600, near.stop / 3600)
    label = "Time (UTC), around the deepest fade"
    return Panel(label, "Attenuation (dB)", lines, x_limits=limits, x_ticks=_clock_ticks(near, 900))


def _envelope(series_db: Floats, part: slice) -> tuple[Floats, Floats]:
    """The hours and the values to draw."""
    size = math.ceil((part.stop - part.start) / _BUCKETS)
    firsts, extremes_db = envelope(series_db[part], size)
    return (part.start + firsts + size / 2) / 3600, extremes_db


def _clock_ticks(part: slice, every_s: int) -> dict[float, str]:
    seconds = range(math.ceil(part.start / every_s) * every_s, part.stop + 1, every_s)
    return {s / 3600: f"{s // 3600 % 24:02}:{s // 60 % 60:02}" for s in seconds}


def largest_days(campaign: Campaign, tables: Tables, gauges: Mapping[str, RainSeries], layout: Layout) -> list[int]:
    """The days with the deepest fades, each event once; with no beacons, those with the most rain."""
    rows = tables["days"].dropna(subset="peak_db")
    if not len(rows):
        return _wettest_days(gauges)
    depth_db = rows.groupby("date")["peak_db"].sum().sort_values(ascending=False, kind="stable")
    days: list[int] = []
    for day in depth_db.index[: 2 * _EVENTS].to_numpy(str).astype("datetime64[D]").astype(int).tolist():
        if len(days) < _EVENTS and not _runs_into(campaign, day, days, layout):
            days.append(day)
    return days


def _runs_into(campaign: Campaign, day: int, others: list[int], layout: Layout) -> bool:
    """Whether the day's deepest event goes on into one of the other days."""
    if day - 1 not in others and day + 1 not in others:
        return False
    _, shown = _deepest_event(_three_days(campaign, day, layout))
    return bool((day - 1 in others and shown.start < DAY_S) or (day + 1 in others and shown.stop > 2 * DAY_S))


def _wettest_days(gauges: Mapping[str, RainSeries]) -> list[int]:
    totals: dict[int, float] = {}
    for series in gauges.values():
        wet = np.flatnonzero(series.depth_mm > 0)
        days, which = np.unique((series.start_s + series.step_s * wet) // DAY_S, return_inverse=True)
        for day, depth_mm in zip(days.tolist(), np.bincount(which, series.depth_mm[wet]).tolist(), strict=True):
            totals[day] = totals.get(day, 0) + depth_mm
    return sorted(totals, key=lambda day: (-totals[day], day))[:_EVENTS]
