"""What follows from where a campaign's links are: which share a path, and what time the sun gives them."""

import cmath
import math
from collections.abc import Iterable

from raindiv.campaign.schema import Campaign
from raindiv.quantities.arrays import DAY_S
from raindiv.quantities.geometry import baseline, separation_deg

# Paths this near pass within some 100 m of each other under the rain height, which is well within one shower.
_SAME_PLACE_KM, _SAME_DIRECTION_DEG = 0.1, 1.0
OTHER_BAND = 1.1  # a ratio of frequencies; two nearer beacons tell nothing of scaling


def twin_of(campaign: Campaign, link: str, among: Iterable[str], lower_only: bool = True) -> str | None:
    """The link on the same path in the nearest other band, among fixed ones. A moving link has none.

    With `lower_only`, it must be in a lower band.
    """
    own = campaign.links[link]
    if own.constellation is not None:
        return None
    ratios = {}
    for name in among:
        other = campaign.links[name]
        ratio = own.frequency_ghz / other.frequency_ghz
        if not lower_only:
            ratio = max(ratio, 1 / ratio)
        if (
            ratio >= OTHER_BAND
            and baseline(campaign.sites[own.site].place, campaign.sites[other.site].place).distance_km <= _SAME_PLACE_KM
            and separation_deg(campaign.look(link), campaign.look(name)) <= _SAME_DIRECTION_DEG
        ):
            ratios[name] = ratio
    return min(ratios, key=ratios.__getitem__, default=None)


def beacon_twin_of(campaign: Campaign, link: str) -> str | None:
    """Among its own site's beacons, whose days are worked out together."""
    site = campaign.links[link].site
    return twin_of(campaign, link, (name for name in campaign.beacons if campaign.links[name].site == site))


def solar_offset_s(campaign: Campaign, name: str) -> int:
    """How far local mean solar time is ahead of UTC, for a link or in the middle of a group."""
    longitudes = [campaign.sites[campaign.links[link].site].longitude for link in campaign.members[name]]
    # A mean of directions, which holds across the date line too.
    middle = cmath.phase(sum(cmath.rect(1, math.radians(longitude)) for longitude in longitudes))
    return round(DAY_S * middle / math.tau)
