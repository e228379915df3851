"""A campaign's links to constellations: from the orbits to the paths and weights that the models see."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

import numpy as np

from raindiv.campaign.schema import Campaign
from raindiv.ingest.constellations import Loaded, load_constellation
from raindiv.models.moving.paths import MovingPath, Snapshots
from raindiv.models.paths import Caution, Climate, SlantPath
from raindiv.orbits.sky import BATCHES, Sky, Station, farthest_range_km, skies
from raindiv.results.findings import Findings

Bar = Callable[[str, int], AbstractContextManager[Callable[[], object]]]  # from a label and a number of steps

_SNAPSHOTS = 2**14
_SNAPSHOTS_FOR_GAPS = 2**18  # each of these is 0.0004 % of the time
_NEAR_A_GAP_DEG = 3.0  # if the highest satellite comes so near the mask, gaps may lie between the fewer snapshots
_RANGE_SLACK = 1.05  # for the Earth's flattening, and for orbits that are not quite circles


@dataclass(frozen=True)
class MovingLinks:
    campaign: Campaign
    climates: Mapping[str, Climate]  # by site
    bar: Bar
    constellations: dict[str, Loaded] = field(default_factory=dict)
    snapshots: int = _SNAPSHOTS  # the same for all constellations, so that any links can form a group
    skies: dict[str, Sky] = field(default_factory=dict)  # by link

    def station(self, name: str) -> Station:
        link = self.campaign.links[name]
        site = self.campaign.sites[link.site]
        return Station(site.place, site.altitude_m / 1000, link.min_elevation_deg or 0.0, link.antennas or 1)

    def constellation(self, name: str) -> Loaded:
        return self.constellations[self.campaign.moving_links[name]]

    def skies_from(self, constellation: Loaded, stations: Sequence[Station]) -> list[Sky]:
        distinct, seed = list(dict.fromkeys(stations)), self.campaign.statistics.seed
        with self.bar("Following satellites", BATCHES * len(constellation.fleets)) as advance:
            found = skies(constellation.fleets, distinct, self.snapshots, seed, advance)
        return [found[distinct.index(station)] for station in stations]

    def path(self, name: str, station: Station, sky: Sky) -> MovingPath:
        """A link, or one like it at another station. `sky` may have more satellites than that has antennas."""
        link, used = self.campaign.links[name], slice(station.antennas)
        range_km = sky.range_km[:, used]
        loss_db = 20 * np.log10(range_km / link.reference_range_km) if link.reference_range_km else 0 * range_km
        weights = np.broadcast_to(1 / self.snapshots, self.snapshots)
        snapshots = Snapshots(sky.elevation_deg[:, used], sky.azimuth_deg[:, used], loss_db, weights, station.mask_deg)
        band = link.frequency_ghz, link.polarization
        upward = SlantPath(name, station.place, station.altitude_km, 90, 0, *band, self.climates[link.site])
        return MovingPath(upward, snapshots, tuple(self._cautions(name, station, sky)))

    def paths(self) -> dict[str, MovingPath]:
        return {name: self.path(name, self.station(name), sky) for name, sky in self.skies.items()}

    def _cautions(self, name: str, station: Station, sky: Sky) -> list[Caution]:
        """Whatever may make its outage too low."""
        notices = self.constellation(name).notices
        cautions = [Caution(each.code, each.text) for each in notices if each.code == "constellation_doubt"]
        reference_km = self.campaign.links[name].reference_range_km
        if reference_km and sky.in_view.any():
            farthest_km = farthest_range_km(sky, station)
            if reference_km > _RANGE_SLACK * farthest_km:
                text = (
                    f"`reference_range_km` is {reference_km:g}, but no satellite above the mask is farther than "
                    f"{farthest_km:.0f} km, so the margin is for a range that never occurs"
                )
                cautions.append(Caution("constellation_doubt", text))
        return cautions


def follow_satellites(campaign: Campaign, climates: Mapping[str, Climate], bar: Bar, findings: Findings) -> MovingLinks:
    """Only constellations that have a link are loaded."""
    loaded = {name: load_constellation(campaign, name) for name in dict.fromkeys(campaign.moving_links.values())}
    findings.notices += dict.fromkeys(notice for each in loaded.values() for notice in each.notices)
    moving = _followed(MovingLinks(campaign, climates, bar, loaded))
    if any(is_near_a_gap(sky, moving.station(name)) for name, sky in moving.skies.items()):
        moving = _followed(MovingLinks(campaign, climates, bar, loaded, _SNAPSHOTS_FOR_GAPS))
    return moving


def is_near_a_gap(sky: Sky, station: Station) -> bool:
    """Or in one."""
    return not (sky.elevation_deg[:, 0] >= station.mask_deg + _NEAR_A_GAP_DEG).all()


def _followed(moving: MovingLinks) -> MovingLinks:
    for name, constellation in moving.constellations.items():
        links = [link for link, its_own in moving.campaign.moving_links.items() if its_own == name]
        found = moving.skies_from(constellation, [moving.station(link) for link in links])
        moving.skies.update(zip(links, found, strict=True))
    return moving
