"""Which charts go in each section of the report."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from raindiv.arrays import DAY_S
from raindiv.campaign.schema import Campaign
from raindiv.geometry import baseline
from raindiv.models.paths import SlantPath
from raindiv.rain.series import RainSeries
from raindiv.report.figures import curves, timelines
from raindiv.report.figures.canvas import Chart, Line, Panel
from raindiv.report.figures.curves import Tables, rows_of
from raindiv.store.files import slug
from raindiv.store.instrument_files import read_link_day
from raindiv.store.workspace import Layout

_EVENTS = 3


def report_charts(
    campaign: Campaign, tables: Tables, paths: Mapping[str, SlantPath], gauges: Mapping[str, RainSeries], layout: Layout
) -> dict[str, list[Chart]]:
    rain = {site: rows_of(tables["rain"], site=site) for site in campaign.sites}
    one_each = [curves.rain_chart(f"rain_{slug(site)}", {site: rows}) for site, rows in rain.items()]
    sections: dict[str, list[Chart | None]] = {
        "calendar": [timelines.calendar_chart(campaign, tables, gauges)],
        "rain": [*one_each] if len(rain) <= 4 else [curves.rain_chart("rain", rain), one_each[0]],
        "exceedance": [
            curves.exceedance_chart(name, campaign.members[name], tables)
            for name in (*campaign.diversity, *campaign.links)
        ],
        "gain": [curves.gain_chart(name, group.links[0], tables) for name, group in campaign.diversity.items()],
        "periods": [curves.months_chart(tables)],
        "dynamics": [*curves.dynamics_charts(tables)],
        "events": [stored_day_chart(campaign, day, gauges, layout) for day in _largest_days(campaign, tables, gauges)],
        "joint_rain": [*curves.joint_rain_charts(tables)],
        "geometry": [_geometry_chart(campaign, paths)],
    }
    return {
        section: [replace(chart, simulated=campaign.simulated) for chart in charts if chart]
        for section, charts in sections.items()
    }


def stored_day_chart(campaign: Campaign, day: int, gauges: Mapping[str, RainSeries], layout: Layout) -> Chart:
    stored = {link: layout.root / layout.link_day(link, day) for link in campaign.beacons}
    return timelines.day_chart(
        campaign, day, {link: read_link_day(path) for link, path in stored.items() if path.exists()}, gauges
    )


def _largest_days(campaign: Campaign, tables: Tables, gauges: Mapping[str, RainSeries]) -> list[int]:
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


def _geometry_chart(campaign: Campaign, paths: Mapping[str, SlantPath]) -> Chart:
    origin = next(iter(campaign.sites))
    places = {}
    for name, site in campaign.sites.items():
        line = baseline(campaign.sites[origin].place, site.place)
        places[name] = line.distance_km * np.exp(1j * np.radians(line.leaving_deg))  # north is real, and east imaginary
    lines = []
    for n, (name, path) in enumerate(paths.items()):
        track = places[campaign.links[name].site] + np.array([0, path.ground_length_km]) * np.exp(
            1j * np.radians(path.azimuth_deg)
        )
        lines.append(Line(name if len(paths) <= 12 else "", track.imag, track.real, n))
    stations = np.array(list(places.values()))
    lines.append(Line("site", stations.imag, stations.real, "black", "o"))
    panel = Panel("East (km)", "North (km)", lines, to_scale=True)
    return Chart(
        "geometry",
        f"Sites and the ground under each path, from {origin}",
        [panel],
        "Each track ends where its path leaves the rain.",
    )
