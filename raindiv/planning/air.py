"""Each link's gas, cloud and scintillation: from its own figures, its site's, or the ITU-R maps."""

import math
from dataclasses import replace

import numpy as np

from raindiv.campaign.schema import Campaign
from raindiv.models import total
from raindiv.models.moving.paths import AnyPath, MovingPath, as_moving
from raindiv.models.paths import SlantPath
from raindiv.models.total import Air
from raindiv.quantities.arrays import Floats
from raindiv.results.climate import Maps

_ELEVATIONS_DEG = np.geomspace(total.LOWEST_ELEVATION_DEG, 90, 100)  # a moving link's air is read between these


def air_along(campaign: Campaign, maps: Maps, path: SlantPath) -> Air:
    """A link's own figures win over its site's, and those over the maps."""
    link = campaign.links[path.name]
    mapped = maps.air_at(path)
    site = campaign.sites[link.site]

    def along_path_db(own_db: float | None, site_db: float | None, map_db: float) -> float:
        if own_db is not None:
            return own_db
        zenith_db = map_db if site_db is None else site_db
        return zenith_db / math.sin(math.radians(path.elevation_deg))

    antenna = link.antenna_diameter_m or 0, link.antenna_efficiency
    return Air(
        along_path_db(link.gas_db, site.zenith_gas_db, mapped.zenith_gas_db),
        along_path_db(link.cloud_db, site.zenith_cloud_db, mapped.zenith_cloud_db),
        total.scintillation_sigma_db(mapped.wet_refractivity, path.frequency_ghz, path.elevation_deg, *antenna),
    )


def in_its_air(campaign: Campaign, maps: Maps, path: AnyPath, percent: float) -> MovingPath:
    """The link with a margin that is a total. Each of its paths loses the air of its own elevation."""
    link = as_moving(path)
    airs = [air_along(campaign, maps, replace(link.station, elevation_deg=each)) for each in _ELEVATIONS_DEG.tolist()]
    parts_db = np.transpose([(air.gas_db, air.cloud_db, air.sigma_db) for air in airs])

    def left_for_rain_db(total_db: Floats, elevation_deg: Floats) -> Floats:
        air = Air(*(np.interp(elevation_deg, _ELEVATIONS_DEG, part_db) for part_db in parts_db))
        return air.left_for_rain_db(total_db, percent)

    return replace(link, left_for_rain_db=left_for_rain_db)
