"""Charts of where things are."""

from collections.abc import Mapping, Sequence

import numpy as np

from raindiv.campaign.schema import Campaign
from raindiv.models.paths import SlantPath
from raindiv.quantities.geometry import baseline
from raindiv.report.figures.canvas import Chart, Line, Panel

_MOST_NAMED_PATHS = 12


def geometry_chart(campaign: Campaign, paths: Mapping[str, SlantPath]) -> Chart:
    """A map, in km from the first site, of the ground under the part of each path that is in the rain."""
    origin = next(iter(campaign.sites))
    places = {}
    for name, site in campaign.sites.items():
        line = baseline(campaign.sites[origin].place, site.place)
        places[name] = line.distance_km * np.exp(1j * np.radians(line.leaving_deg))  # north is real, and east imaginary
    lines = []
    for n, (name, path) in enumerate(paths.items()):
        direction = np.exp(1j * np.radians(path.azimuth_deg))
        track = places[campaign.links[name].site] + np.array([0, path.ground_length_km]) * direction
        lines.append(Line(name if len(paths) <= _MOST_NAMED_PATHS else "", track.imag, track.real, n))
    stations = np.array(list(places.values()))
    lines.append(Line("site", stations.imag, stations.real, "black", "o"))
    panel = Panel("East (km)", "North (km)", lines, to_scale=True)
    return Chart(
        "geometry",
        f"Sites and the ground under each path, from {origin}",
        [panel],
        "Each track ends where its path leaves the rain.",
    )


def sites_chart(campaign: Campaign, chosen: Sequence[str]) -> Chart:
    """On a plane that keeps each site's distance and bearing from the middle one."""
    places = {name: site.place for name, site in campaign.sites.items()}
    middle = min(places, key=lambda name: sum(baseline(places[name], other).distance_km for other in places.values()))
    lines = {name: baseline(places[middle], place) for name, place in places.items()}
    # Here east is real, and north imaginary.
    at = {name: line.distance_km * np.exp(1j * np.radians(90 - line.leaving_deg)) for name, line in lines.items()}
    used = {campaign.links[link].site for link in chosen}
    groups = [
        ("chosen", [at[n] for n in at if n in used], 1, "o"),
        ("other candidates", [at[n] for n in at if n not in used], 7, "x"),
    ]
    panel = Panel(
        f"East of {middle} (km)",
        "North (km)",
        [
            Line(label, np.real(points), np.imag(points), colour, style)
            for label, points, colour, style in groups
            if points
        ],
        to_scale=True,
        labels=[(float(point.real), float(point.imag), name) for name, point in at.items()],
    )
    return Chart("sites", "Where the best network's sites lie", [panel], panel_heights_in=[4.0])
