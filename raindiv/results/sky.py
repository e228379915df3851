"""What each link to a constellation sees: the table `sky`, and notices of the time with no satellite."""

import numpy as np

from raindiv.campaign.schema import TILTS_DEG
from raindiv.quantities.percentages import MINUTES_A_YEAR
from raindiv.results.findings import Findings
from raindiv.results.moving_links import MovingLinks, is_near_a_gap


def add_skies(moving: MovingLinks, findings: Findings) -> None:
    """A row for each moving link, and for each group that has one."""
    campaign = moving.campaign
    for name in campaign.moving_links:
        _add_link(moving, name, findings)
        link = campaign.links[name]
        if link.polarization != TILTS_DEG["circular"] and link.polarization_frame is None:
            text = (
                "a moving satellite's linear polarization turns against the horizon, but is taken to keep its tilt. "
                'If it does, set polarization_frame = "local". Else "circular" is its average, and "horizontal" safe'
            )
            is_horizontal = link.polarization % 180 == 0
            findings.tell("note" if is_horizontal else "warning", "polarization_skew", name, text)
    for name, group in campaign.diversity.items():
        in_view = [moving.skies[link].in_view for link in group.links if link in moving.skies]
        if in_view:
            links_up = len(group.links) - np.sum(np.equal(in_view, 0), axis=0)
            blind_percent = 100 * float(np.mean(links_up < group.needed))
            findings.add("sky", name=name, no_satellite_percent=blind_percent)
            _tell_of_gaps(name, "too few of its links have a satellite", blind_percent, findings)
        for code, text in moving.cautions_on_mixing(group.links):
            findings.tell("warning", code, name, text)


def _add_link(moving: MovingLinks, name: str, findings: Findings) -> None:
    link = moving.campaign.links[name]
    station = moving.station(name)
    sky = moving.skies[name]
    blind_percent = 100 * sky.blind_share
    used = {}
    if sky.in_view.any():
        used = {
            "highest_least_deg": np.nanmin(sky.elevation_deg[:, 0]),
            "highest_median_deg": np.nanmedian(sky.elevation_deg[:, 0]),
            "used_least_deg": np.nanmin(sky.elevation_deg),
            "used_nearest_km": np.nanmin(sky.range_km),
            "used_farthest_km": np.nanmax(sky.range_km),
        }
    findings.add(
        "sky",
        name=name,
        constellation=link.constellation,
        satellites=sum(len(fleet.heights_km) for fleet in moving.constellation(name).fleets),
        antennas=station.antennas,
        min_elevation_deg=station.mask_deg,
        reference_range_km=link.reference_range_km or np.nan,
        no_satellite_percent=blind_percent,
        in_view_least=sky.in_view.min(),
        in_view_mean=sky.in_view.mean(),
        in_view_most=sky.in_view.max(),
        **{column: float(value) for column, value in used.items()},
    )
    _tell_of_gaps(name, f"no satellite is above {station.mask_deg:g}°", blind_percent, findings)
    if not blind_percent and is_near_a_gap(sky, station):
        text = (
            f"its highest satellite comes down to {used['highest_least_deg']:.1f}°, and the mask is "
            f"{station.mask_deg:g}°: no gap was found, but a satellite that is a little out of place would leave one"
        )
        findings.tell("warning", "no_satellite", name, text)


def _tell_of_gaps(name: str, cause: str, percent: float, findings: Findings) -> None:
    if percent:
        text = (
            f"{cause} for {percent:.3g} % of the time, or {percent / 100 * MINUTES_A_YEAR:,.0f} minutes a year. "
            "That is in every outage, and no margin makes up for it"
        )
        findings.tell("warning", "no_satellite", name, text)
