"""Stations on WGS 84: their frames, their look angles to geostationary satellites, and the distances between them."""

import math
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from pyproj import Geod

GEOSTATIONARY_RADIUS_KM = 42_164.17
EQUATOR_RADIUS_KM = 6378.137
_ECCENTRICITY_SQUARED = 6.69437999014e-3

Vector = tuple[float, float, float]


class Look(NamedTuple):
    """The direction in which a station sees a satellite."""

    elevation_deg: float
    azimuth_deg: float  # clockwise from north


class Baseline(NamedTuple):
    """The geodesic from one station to another, with its heading as it leaves and as it arrives."""

    distance_km: float
    leaving_deg: float
    arriving_deg: float


def look_angles(latitude: float, longitude: float, altitude_m: float, satellite_longitude: float) -> Look:
    """Where a station sees a geostationary satellite. The elevation is negative below the horizon.

    >>> [round(angle, 1) for angle in look_angles(37.9756, 23.785, 220, 25)]
    [46.0, 178.0]
    """
    sin_lat, cos_lat = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
    apart = math.radians(satellite_longitude - longitude)
    from_axis_km, from_equator_km = _in_meridian_km(latitude, altitude_m / 1000)
    # The way to the satellite in km: away from the Earth's axis, along it, and east. Then turned to the horizon.
    outward = GEOSTATIONARY_RADIUS_KM * math.cos(apart) - from_axis_km
    polar = -from_equator_km
    east = GEOSTATIONARY_RADIUS_KM * math.sin(apart)
    north = polar * cos_lat - outward * sin_lat
    up = outward * cos_lat + polar * sin_lat
    return Look(math.degrees(math.atan2(up, math.hypot(east, north))), math.degrees(math.atan2(east, north)) % 360)


def station_frame(latitude: float, longitude: float, altitude_km: float) -> tuple[Vector, tuple[Vector, ...]]:
    """A station's place in km from the Earth's centre, and its directions east, north and up."""
    sin_lat, cos_lat = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
    sin_lon, cos_lon = math.sin(math.radians(longitude)), math.cos(math.radians(longitude))
    from_axis_km, from_equator_km = _in_meridian_km(latitude, altitude_km)
    east = (-sin_lon, cos_lon, 0.0)
    north = (-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat)
    up = (cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
    return (from_axis_km * cos_lon, from_axis_km * sin_lon, from_equator_km), (east, north, up)


def _in_meridian_km(latitude: float, altitude_km: float) -> tuple[float, float]:
    """A station's distance from the Earth's axis, and north of the equator's plane."""
    sin_lat, cos_lat = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
    normal_km = EQUATOR_RADIUS_KM / math.sqrt(1 - _ECCENTRICITY_SQUARED * sin_lat**2)
    return (normal_km + altitude_km) * cos_lat, (normal_km * (1 - _ECCENTRICITY_SQUARED) + altitude_km) * sin_lat


def skew_deg(latitude: float, look: Look) -> float:
    """How far a geostationary satellite's vertical, which is along the Earth's axis, is turned from the local one.

    >>> round(abs(skew_deg(40.4, look_angles(40.4, -3.7, 650, 25))))
    30
    """
    lat, elevation, azimuth = map(math.radians, (latitude, *look))
    up = math.sin(lat) * math.cos(elevation) - math.cos(lat) * math.sin(elevation) * math.cos(azimuth)
    return math.degrees(math.atan2(math.cos(lat) * math.sin(azimuth), up))


def separation_deg(first: Look, second: Look) -> float:
    """The angle between two directions seen from one station."""
    el1, el2 = math.radians(first.elevation_deg), math.radians(second.elevation_deg)
    turn = math.radians(first.azimuth_deg - second.azimuth_deg)
    cosine = math.sin(el1) * math.sin(el2) + math.cos(el1) * math.cos(el2) * math.cos(turn)
    return math.degrees(math.acos(min(1.0, cosine)))


def baseline(first: tuple[float, float], second: tuple[float, float]) -> Baseline:
    """The geodesic between two (latitude, longitude) places."""
    if first == second:
        return Baseline(0.0, 0.0, 0.0)
    (latitude_1, longitude_1), (latitude_2, longitude_2) = first, second
    leaving, back, metres = _ellipsoid().inv(longitude_1, latitude_1, longitude_2, latitude_2)
    return Baseline(metres / 1000, leaving, back + 180)


def displaced(place: tuple[float, float], heading_deg: float, distance_km: float) -> tuple[float, float]:
    """The (latitude, longitude) that lies a distance away along a heading."""
    from_latitude, from_longitude = place
    longitude, latitude, _ = _ellipsoid().fwd(from_longitude, from_latitude, heading_deg, distance_km * 1000)
    return latitude, longitude


@cache
def _ellipsoid() -> "Geod":
    from pyproj import Geod

    return Geod(ellps="WGS84")
