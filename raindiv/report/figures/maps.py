"""Charts of where things are."""

from collections.abc import Mapping

import numpy as np

from raindiv.campaign.schema import Campaign
from raindiv.geometry import baseline
from raindiv.models.paths import SlantPath
from raindiv.report.figures.canvas import Chart, Line, Panel


def geometry_chart(campaign: Campaign, paths: Mapping[str, SlantPath]) -> Chart:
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
