"""Whatever may make a constellation look better to a link than it is."""

from collections.abc import Iterator, Mapping

import numpy as np

from raindiv.campaign.schema import Campaign
from raindiv.ingest.constellations import Loaded
from raindiv.models.paths import Caution
from raindiv.orbits import drift
from raindiv.orbits.elements import ElementFleet
from raindiv.orbits.sky import Sky, Station, farthest_range_km

Skies = Mapping[str, tuple[Station, Sky]]  # by link

_RANGE_SLACK = 1.05  # for the Earth's flattening, and for orbits that are not quite circles
_TOO_DENSE_FOR_GAPS = 12  # satellites in view. Placed at random, they would all be absent for 0.0006 % of the time
# The gaps of half a year matter if they pass those of the two days by this factor, plus so many standard errors.
_MORE_GAPS = 1.1
_STANDARD_ERRORS = 3.0


def cautions_by_link(campaign: Campaign, constellation: Loaded, skies: Skies) -> dict[str, list[Caution]]:
    """The doubts about one constellation's file, which all its links share, and those about each link's own sky."""
    of_all = [notice.text for notice in constellation.notices if notice.code == "constellation_doubt"]
    doubts = {link: list(of_all) for link in skies}
    for link, text in (*_ranges_that_never_occur(campaign, skies), *_later_gaps(campaign, constellation, skies)):
        doubts[link].append(text)
    return {link: [Caution("constellation_doubt", text) for text in texts] for link, texts in doubts.items()}


def _ranges_that_never_occur(campaign: Campaign, skies: Skies) -> Iterator[tuple[str, str]]:
    for link, (station, sky) in skies.items():
        reference_km = campaign.links[link].reference_range_km
        if reference_km and sky.in_view.any():
            farthest_km = farthest_range_km(sky, station)
            if reference_km > _RANGE_SLACK * farthest_km:
                text = (
                    f"`reference_range_km` is {reference_km:g}, but no satellite above the mask is farther than "
                    f"{farthest_km:.0f} km, so the margin is for a range that never occurs"
                )
                yield link, text


def _later_gaps(campaign: Campaign, constellation: Loaded, skies: Skies) -> Iterator[tuple[str, str]]:
    sparse = {
        link: (station, sky) for link, (station, sky) in skies.items() if sky.in_view.mean() < _TOO_DENSE_FOR_GAPS
    }
    fleet = constellation.fleets[0]
    if not (sparse and isinstance(fleet, ElementFleet)):
        return
    stations = [station._replace(antennas=1) for station, _ in sparse.values()]
    later_shares, snapshots = drift.blind_shares(fleet, stations, campaign.statistics.seed)
    for (link, (_, sky)), later in zip(sparse.items(), later_shares, strict=True):
        now = sky.blind_share
        if later > _MORE_GAPS * now + _STANDARD_ERRORS * np.sqrt(now / snapshots):
            text = (
                f"its satellites drift: at their present rates it has none for {100 * later:.2g} % of "
                f"{drift.SPAN_DAYS} days, and its outage has only the {100 * now:.2g} % of the days around their epoch"
            )
            yield link, text
