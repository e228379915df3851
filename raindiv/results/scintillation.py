"""The rows of `scintillation`: its strength in dry weather, beside ITU-R P.618's."""

from collections.abc import Mapping

import numpy as np

from raindiv.campaign.schema import Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.models import total
from raindiv.models.paths import SlantPath
from raindiv.results.climate import Maps
from raindiv.results.findings import Findings
from raindiv.statistics.scintillation import SIGMA_STEP_DB

_LEAST_MINUTES = 600  # of dry weather, for a period to have a row
_LOWEST_GHZ, _HIGHEST_GHZ = 4, 55  # of P.618's formula


def add_scintillation(
    campaign: Campaign,
    records: Mapping[str, MeasuredRecord],
    paths: Mapping[str, SlantPath],
    maps: Maps,
    findings: Findings,
) -> None:
    """A link's days that are sampled more slowly than each second have no minutes in it."""
    for name in (name for name in campaign.beacons if name in records):
        record, link, path = records[name], campaign.links[name], paths[name]
        if record.splits.sigmas.sum() < _LEAST_MINUTES:
            continue
        for period, splits in {"all": record.splits, **record.splits_by_month}.items():
            minutes = splits.sigmas.sum()  # `sigmas` counts the minutes in each class of standard deviation
            if minutes >= _LEAST_MINUTES:
                mean_db = SIGMA_STEP_DB * np.average(np.arange(len(splits.sigmas)), weights=splits.sigmas)
                findings.add(
                    "scintillation", name=name, source="measured", period=period, sigma_db=mean_db, minutes=minutes
                )
        if path.elevation_deg >= total.LOWEST_ELEVATION_DEG and _LOWEST_GHZ <= path.frequency_ghz <= _HIGHEST_GHZ:
            antenna = link.antenna_diameter_m or 0, link.antenna_efficiency
            wet_refractivity = maps.wet_refractivity_at(path.place)
            sigma_db = total.scintillation_sigma_db(wet_refractivity, path.frequency_ghz, path.elevation_deg, *antenna)
            findings.add("scintillation", name=name, source="p618", period="all", sigma_db=sigma_db)
