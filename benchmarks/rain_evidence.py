"""The real rain that `rainfield.py` holds the models against: radar maps, and Luxembourg's gauges.

A case is a group of links in one weather period, with the measured chance that all are faded given that the first is.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import map_coordinates

from raindiv.models.itu import itu_maps, p838
from raindiv.models.paths import Climate, SlantPath
from raindiv.quantities.geometry import baseline, displaced
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.rain.lognormal import fit_lognormal
from raindiv.rain.pairs import count_pairs

RAIN_HEIGHT_KM = 3.0
THRESHOLDS_DB = np.array([3.0, 6, 10, 20])
LEAST_FADED_KM2 = 2000  # summed over a period's maps; thinner cases are left out
MOST_MAPS = 24  # of each period, for the geometries that the table lacks


@dataclass(frozen=True)
class Link:
    bearing_deg: float = 0.0  # from the first station
    km: float = 0.0
    azimuth_deg: float = 180.0
    elevation_deg: float = 35.0


def table_geometries(kind, nominal, km):
    """The groups that one row of joint_fades.csv averages over."""
    if kind == "orbital":
        return [(Link(azimuth_deg=180 - nominal / 2), Link(azimuth_deg=180 + nominal / 2))]
    if kind == "triple":
        return [(Link(), Link(90, km), Link(30, km))]
    return [(Link(), Link(bearing, km)) for bearing in (0, 45, 90, 135)]


def _at(elevation_deg, *links):
    return tuple(Link(link.bearing_deg, link.km, link.azimuth_deg, elevation_deg) for link in links)


ORBITS = (Link(azimuth_deg=157.5), Link(azimuth_deg=202.5))
OTHER_GEOMETRIES = {
    **{f"orbits 45°, elevation {e}°": _at(e, *ORBITS) for e in (20, 55)},
    **{f"sites 10 km, elevation {e}°": _at(e, Link(), Link(90, 10)) for e in (20, 55)},
    **{
        f"sites {km} km, {way} the path": (Link(), Link(b, km))
        for km in (4, 12)
        for way, b in (("along", 0), ("across", 90))
    },
    "two orbits and a site at 10 km": (*ORBITS, Link(90, 10)),
    "sites 6 km, looking toward each other": (Link(azimuth_deg=150), Link(90, 6, 210)),
    "sites 6 km, looking apart": (Link(azimuth_deg=210), Link(90, 6, 150)),
}


@cache
def paths_of(links, place, frequency_ghz):
    """With the place's rain from P.837-7, so that a threshold is as rare as it is in a year."""
    values = itu_maps.look_up(*place)
    r001 = values.rates_mm_h[STANDARD_PERCENTS.tolist().index(0.01)]
    rain = fit_lognormal(STANDARD_PERCENTS, np.array(values.rates_mm_h))
    climate = Climate(RAIN_HEIGHT_KM, rain, r001, values.rain_probability_percent)
    return [
        SlantPath(
            str(n),
            displaced(place, k.bearing_deg, k.km) if k.km else place,
            0,
            k.elevation_deg,
            k.azimuth_deg,
            frequency_ghz,
            45,
            climate,
        )
        for n, k in enumerate(links)
    ]


def table_cases(data):
    """Columns: period, what, groups (lists of paths), margin_db, weight, measured."""
    rows = pd.read_csv(data / "radar" / "joint_fades.csv")
    words = {"orbital": "orbits {}°", "site": "sites {} km", "triple": "three sites {} km"}
    return pd.DataFrame(
        {
            "period": row.set,
            "what": words[row.kind].format(row.nominal),
            "groups": [
                paths_of(links, (row.latitude, row.longitude), row.frequency_ghz)
                for links in table_geometries(row.kind, row.nominal, row.distance_km)
            ],
            "frequency_ghz": row.frequency_ghz,
            "margin_db": row.attenuation_db,
            "weight": row.first_km2_maps,
            "measured": row.conditional,
        }
        for row in rows.itertuples()
    )


def map_cases(data):
    """The same at 20 GHz for `OTHER_GEOMETRIES`, worked out from the maps with a station every 4 km or so."""
    cases = []
    for file in sorted((data / "radar").glob("*.nc")):
        with xr.open_dataset(file) as maps:
            place = float(maps.centre_latitude), float(maps.centre_longitude)
            dx, dy = (float(maps[axis][1] - maps[axis][0]) for axis in "xy")
            every = -(-maps.sizes["time"] // MOST_MAPS) if maps.sizes["x"] > 100 else 8
            rates = maps["rain_rate"][::every].to_numpy()
        stride = max(1, round(4 / abs(dx)))
        stations = np.mgrid[: rates.shape[1] : stride, : rates.shape[2] : stride].reshape(2, -1)
        fades = {link: _fades_db(rates, stations, link, dx, dy) for link in set(sum(OTHER_GEOMETRIES.values(), ()))}
        for what, links in OTHER_GEOMETRIES.items():
            each = np.array([fades[link] for link in links])
            each = each[:, ~np.isnan(each).any(axis=0)]
            for margin_db in THRESHOLDS_DB:
                first = np.count_nonzero(each[0] > margin_db)
                if (weight := first * every * stride**2 * abs(dx * dy)) >= LEAST_FADED_KM2:
                    measured = np.count_nonzero(each.min(axis=0) > margin_db) / first
                    cases.append((file.stem, what, [paths_of(links, place, 20)], 20, margin_db, weight, measured))
    return pd.DataFrame(cases, columns=["period", "what", "groups", "frequency_ghz", "margin_db", "weight", "measured"])


def _fades_db(rates, stations, link, dx, dy):
    k, alpha = p838.coefficients(20, link.elevation_deg, 45)
    elevation, azimuth, bearing = np.radians([link.elevation_deg, link.azimuth_deg, link.bearing_deg])
    along_km = (np.arange(8) + 0.5) / 8 * RAIN_HEIGHT_KM / np.tan(elevation)
    north = (link.km * np.cos(bearing) + along_km * np.cos(azimuth)) / dy
    east = (link.km * np.sin(bearing) + along_km * np.sin(azimuth)) / dx
    points = stations[:, None, :] + np.array([north, east])[:, :, None]
    mean = [(map_coordinates(rate, points, order=0, cval=np.nan) ** alpha).mean(axis=0) for rate in rates]
    return k * np.concatenate(mean) * RAIN_HEIGHT_KM / np.sin(elevation)


def gauge_counts(data):
    """Luxembourg's pairs of gauges, by year."""
    depth_mm = pd.read_csv(data / "gauges" / "luxembourg_10min.csv.gz", index_col=0, parse_dates=True)
    stations = pd.read_csv(data / "gauges" / "luxembourg_stations.csv", index_col=0).loc[depth_mm.columns]
    places = list(zip(stations["latitude"], stations["longitude"], strict=True))
    distance_km = np.array([[baseline(a, b).distance_km for b in places] for a in places])
    years = {year: depth_mm.loc[str(year)] for year in (2010, 2011)}
    return {
        f"luxembourg_{year}": count_pairs(6 * part.to_numpy(np.float32).T, distance_km) for year, part in years.items()
    }
