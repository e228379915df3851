"""What the models assume of each link, and where that came from: the table `links`."""

from collections.abc import Mapping
from dataclasses import replace

from raindiv.campaign.schema import Campaign, Link
from raindiv.models.itu import p838
from raindiv.models.moving.paths import AnyPath
from raindiv.models.paths import SlantPath
from raindiv.quantities.geometry import baseline, look_angles
from raindiv.results.findings import Findings

_ANGLES_AGREE_DEG = 5.0  # a given elevation and the satellite's: refraction and an inclined orbit make no more
_SKEW_MATTERS = 0.03  # of the attenuation
_ANGLES_FROM = {0: "given", 1: "given and satellite", 2: "satellite"}  # by how many of the two angles are left out
_SOURCES = {"p837": "P.837-7", "given": "given", "gauge": "gauge"}


def add_assumptions(campaign: Campaign, paths: Mapping[str, AnyPath], findings: Findings) -> None:
    """`findings` must have the table `sites`."""
    rain_sources = findings.table("sites").set_index("site")["rain_source"]
    for name, path in paths.items():
        link = campaign.links[name]
        site = campaign.sites[link.site]
        others_km = [
            baseline(site.place, other.place).distance_km for key, other in campaign.sites.items() if key != link.site
        ]
        findings.add(
            "links",
            name=name,
            site=link.site,
            nearest_site_km=min(others_km, default=float("nan")),
            **_angles(link, path),
            r001_mm_h=path.climate.r001_mm_h,
            rain_from=_SOURCES[rain_sources[link.site]],
            rain_height_km=path.climate.rain_height_km,
            height_from="given" if site.rain_height_km or campaign.model.rain_height_km else "P.839-4",
        )
        if isinstance(path, SlantPath):
            _check_angles(campaign, path, findings)
            _check_skew(campaign, path, findings)


def _angles(link: Link, path: AnyPath) -> dict[str, float | str]:
    if not isinstance(path, SlantPath):
        return {"angles_from": "constellation", "tilt_deg": path.station.tilt_deg}
    left_out = (link.elevation_deg, link.azimuth_deg).count(None)
    return {
        "elevation_deg": path.elevation_deg,
        "azimuth_deg": path.azimuth_deg,
        "angles_from": _ANGLES_FROM[left_out],
        "tilt_deg": path.tilt_deg,
    }


def _check_angles(campaign: Campaign, path: SlantPath, findings: Findings) -> None:
    longitude = campaign.links[path.name].satellite_longitude
    if longitude is not None:
        seen_deg = look_angles(*path.place, 1000 * path.altitude_km, longitude).elevation_deg
        if abs(seen_deg - path.elevation_deg) > _ANGLES_AGREE_DEG:
            text = f"its elevation is given as {path.elevation_deg:g}°, but the satellite stands at {seen_deg:.1f}°"
            findings.tell("warning", "angles_disagree", path.name, f"{text}; check both longitudes (east is positive)")


def _check_skew(campaign: Campaign, path: SlantPath, findings: Findings) -> None:
    """A "vertical" or "horizontal" with no frame may be the satellite's, which arrives tilted off its own meridian."""
    link = campaign.links[path.name]
    as_sent = replace(path, tilt_deg=campaign.tilt_deg(path.name, as_sent=True))
    may_be_the_satellites = not link.polarization_frame and link.polarization % 90 == 0
    if not may_be_the_satellites or link.satellite_longitude is None or path.climate.r001_mm_h <= 0:
        return
    change = _heavy_rain_db_km(as_sent) / _heavy_rain_db_km(path) - 1
    if abs(change) > _SKEW_MATTERS:
        findings.tell(
            "note",
            "polarization_skew",
            path.name,
            f"its polarization is taken against the local horizon. If it is the satellite's, it arrives tilted at "
            f"{as_sent.tilt_deg:.0f}° and heavy rain takes {abs(change):.0%} {'more' if change > 0 else 'less'}; "
            'then set polarization_frame = "satellite"',
        )


def _heavy_rain_db_km(path: SlantPath) -> float:
    k, alpha = p838.coefficients(path.frequency_ghz, path.elevation_deg, path.tilt_deg)
    return float(k * path.climate.r001_mm_h**alpha)
