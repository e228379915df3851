"""A campaign's settings and gauges, in the form in which the work on a day weighs them."""

import math

import numpy as np

from raindiv.beacon.bins import BINS_A_DAY
from raindiv.beacon.episodes.evidence import GaugeRecord, Receiver
from raindiv.beacon.survey import NEIGHBOUR_DAYS
from raindiv.beacon.week import WINDOW_DAYS
from raindiv.campaign.schema import Beacon, Campaign
from raindiv.ingest.gauge_series import CheckedGauge
from raindiv.models.itu import p838
from raindiv.quantities.arrays import DAY_S
from raindiv.quantities.geometry import Look

# For judging what rain could have done, on the high side; and fixed, so that no model setting touches a stored day.
_RAIN_DEPTH_KM = 4.0
_LONGEST_PATH_KM = 12.0  # heavy rain does not fill a longer one
_GAUGE_WORKS_FOR_DAYS = 30  # after its last tip


def receiver(
    beacon: Beacon, frequency_ghz: float, look: Look | None = None, place: tuple[float, float] | None = None
) -> Receiver:
    """A beacon, with what a mm/h of rain could do on its path. An unknown elevation is taken as 45°."""
    elevation_deg = look.elevation_deg if look else 45.0
    k, alpha = p838.coefficients(frequency_ghz, elevation_deg, 45)
    path_km = min(_RAIN_DEPTH_KM / math.sin(math.radians(elevation_deg)), _LONGEST_PATH_KM)
    return Receiver(beacon, look, place, k * path_km, alpha)


def receiver_of(campaign: Campaign, link: str) -> Receiver:
    """That of one of a campaign's links."""
    given = campaign.links[link]
    return receiver(campaign.beacons[link], given.frequency_ghz, campaign.look(link), campaign.sites[given.site].place)


def gauge_records(gauge: CheckedGauge | None, days: list[int]) -> dict[int, GaugeRecord]:
    """For each of some days, in order, the gauge over its window."""
    first = days[0] - NEIGHBOUR_DAYS - _GAUGE_WORKS_FOR_DAYS
    bins = (days[-1] + NEIGHBOUR_DAYS + 1 - first) * BINS_A_DAY
    rates = gauge.trusted.ten_minute_rates(first * DAY_S, bins) if gauge else np.full(bins, np.nan)
    by_day = rates.astype(np.float32).reshape(-1, BINS_A_DAY)
    wet_days = np.append(0, np.cumsum((by_day > 0).any(axis=1))).tolist()
    records = {}
    for day in days:
        at = day - NEIGHBOUR_DAYS - first
        worked = wet_days[at] > wet_days[at - _GAUGE_WORKS_FOR_DAYS]
        records[day] = GaugeRecord((first + at) * DAY_S, by_day[at : at + WINDOW_DAYS].ravel(), worked)
    return records
