"""When the sun passes behind a satellite, and its noise drowns the beacon for some minutes."""

import math

from raindiv.quantities.arrays import DAY_S
from raindiv.quantities.geometry import Look

# The sun's radius and a small dish's beam make 1.5°, and an inclined orbit such as Alphasat's adds up to 3°.
_WITHIN_DEG = 4.5
_GEOSTATIONARY_DEG = 8.7 + 1.5  # no station sees the arc further from the celestial equator; and the beam again
_J2000_DAY = 10_957.5  # noon on 1 January 2000, in days since 1970


def transit_s(day: int, place: tuple[float, float], look: Look) -> int | None:
    """When, within a UTC day, the sun comes nearest to the line of sight; None if it stays well away."""
    latitude_deg, longitude_deg = place
    latitude, elevation, azimuth = map(math.radians, (latitude_deg, *look))
    north = math.cos(elevation) * math.cos(azimuth)
    east = math.cos(elevation) * math.sin(azimuth)
    up = math.sin(elevation)
    declination_deg = math.degrees(math.asin(north * math.cos(latitude) + up * math.sin(latitude)))
    hour_angle_deg = math.degrees(math.atan2(-east, up * math.cos(latitude) - north * math.sin(latitude)))
    sun_deg, ahead_deg = _sun(day + 0.5)
    if abs(sun_deg - declination_deg) > _WITHIN_DEG:
        return None
    since_midnight_deg = (180 + hour_angle_deg - longitude_deg - ahead_deg) % 360
    return day * DAY_S + round(since_midnight_deg * DAY_S / 360)


def in_season(day: int) -> bool:
    """Whether the sun is behind the geostationary arc for some station: the weeks around the equinoxes."""
    declination_deg, _ = _sun(day + 0.5)
    return abs(declination_deg) <= _GEOSTATIONARY_DEG


def _sun(days: float) -> tuple[float, float]:
    """The sun's declination and the equation of time, in degrees, by the Astronomical Almanac's short formulas."""
    since = days - _J2000_DAY
    mean_deg = 280.460 + 0.9856474 * since
    anomaly = math.radians(357.528 + 0.9856003 * since)
    longitude = math.radians(mean_deg + 1.915 * math.sin(anomaly) + 0.020 * math.sin(2 * anomaly))
    tilt = math.radians(23.439)
    ascension_deg = math.degrees(math.atan2(math.cos(tilt) * math.sin(longitude), math.cos(longitude)))
    declination_deg = math.degrees(math.asin(math.sin(tilt) * math.sin(longitude)))
    ahead_deg = (mean_deg - ascension_deg + 180) % 360 - 180
    return declination_deg, ahead_deg
