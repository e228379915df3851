"""A campaign's links to constellations: from the orbits to the paths and weights that the models see."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from raindiv.campaign.schema import Campaign
from raindiv.ingest.constellations import Loaded, load_constellations
from raindiv.models.moving.paths import MovingPath, Snapshots
from raindiv.models.paths import Caution, Climate, SlantPath
from raindiv.orbits.sky import BATCHES, Sky, Station, skies
from raindiv.results.findings import Findings
from raindiv.results.sky_doubts import cautions_by_link

Bar = Callable[[str, int], AbstractContextManager[Callable[[], object]]]  # from a label and a number of steps

_SNAPSHOTS = 2**14
_SNAPSHOTS_FOR_GAPS = 2**18  # each of these is 0.0004 % of the time
_NEAR_A_GAP_DEG = 3.0  # if the highest satellite comes so near the mask, gaps may lie between the fewer snapshots
_ONE_HEIGHT = 0.03  # two constellations whose heights differ by a smaller share may be the same satellites


@dataclass(frozen=True)
class MovingLinks:
    """A campaign's constellations, and what each link sees of its own. `follow_satellites` fills it."""

    campaign: Campaign
    climates: Mapping[str, Climate]  # by site
    bar: Bar
    constellations: dict[str, Loaded] = field(default_factory=dict)
    snapshots: int = _SNAPSHOTS  # the same for all constellations, so that any links can form a group
    skies: dict[str, Sky] = field(default_factory=dict)  # by link, as are the next
    cautions: dict[str, list[Caution]] = field(default_factory=dict)

    def station(self, name: str) -> Station:
        """A link's site, mask and antennas, as `orbits/` takes them."""
        link = self.campaign.links[name]
        site = self.campaign.sites[link.site]
        return Station(site.place, site.altitude_m / 1000, link.min_elevation_deg or 0.0, link.antennas or 1)

    def links_to(self, constellation: str) -> list[str]:
        return [link for link, its_own in self.campaign.moving_links.items() if its_own == constellation]

    def constellation(self, name: str) -> Loaded:
        """That of the link with this name."""
        return self.constellations[self.campaign.moving_links[name]]

    def skies_from(self, constellation: Loaded, stations: Sequence[Station]) -> list[Sky]:
        """One for each station. Stations that are the same are followed once."""
        distinct = list(dict.fromkeys(stations))
        seed = self.campaign.statistics.seed
        with self.bar("Following satellites", BATCHES * len(constellation.fleets)) as advance:
            found = skies(constellation.fleets, distinct, self.snapshots, seed, advance)
        return [found[distinct.index(station)] for station in stations]

    def path(self, name: str, station: Station, sky: Sky) -> MovingPath:
        """A link, or one like it at another station. `sky` may have more satellites than that has antennas."""
        link = self.campaign.links[name]
        used = slice(station.antennas)
        range_km = sky.range_km[:, used]
        loss_db = 0 * range_km  # NaN stays, where there is no satellite
        if link.reference_range_km:
            loss_db = 20 * np.log10(range_km / link.reference_range_km)
        weights = np.broadcast_to(1 / self.snapshots, self.snapshots)
        snapshots = Snapshots(sky.elevation_deg[:, used], sky.azimuth_deg[:, used], loss_db, weights, station.mask_deg)
        upward = SlantPath(
            name,
            station.place,
            station.altitude_km,
            elevation_deg=90,
            azimuth_deg=0,
            frequency_ghz=link.frequency_ghz,
            tilt_deg=link.polarization,
            climate=self.climates[link.site],
        )
        return MovingPath(upward, snapshots, tuple(self.cautions[name]))

    def paths(self) -> dict[str, MovingPath]:
        return {name: self.path(name, self.station(name), sky) for name, sky in self.skies.items()}

    def cautions_on_mixing(self, links: Iterable[str]) -> list[Caution]:
        """Constellations that are not flown together are taken as independent, which flatters two that are not."""
        cautions = []
        for one, other in combinations([link for link in links if link in self.skies], 2):
            first, second = self.constellation(one), self.constellation(other)
            share_an_epoch = first.epoch_jd and first.epoch_jd == second.epoch_jd
            if first.fleets == second.fleets or share_an_epoch:
                continue
            heights_km = [np.median(np.concatenate([f.heights_km for f in each.fleets])) for each in (first, second)]
            both_have_gaps = not (self.skies[one].in_view.all() or self.skies[other].in_view.all())
            if both_have_gaps or math.isclose(*heights_km, rel_tol=_ONE_HEIGHT):
                names = " and ".join(self.campaign.moving_links[link] for link in (one, other))
                text = (
                    f"the constellations {names} are taken to drift freely past each other. If they share satellites "
                    "or keep step, the outage is higher; then give the links one constellation"
                )
                cautions.append(Caution("constellation_doubt", text))
        return list(dict.fromkeys(cautions))


def follow_satellites(campaign: Campaign, climates: Mapping[str, Climate], bar: Bar, findings: Findings) -> MovingLinks:
    """Work out each moving link's sky; and again with more snapshots, if any may have gaps."""
    loaded = load_constellations(campaign)
    findings.notices += dict.fromkeys(notice for each in loaded.values() for notice in each.notices)
    moving = _followed(MovingLinks(campaign, climates, bar, loaded))
    if any(is_near_a_gap(sky, moving.station(name)) for name, sky in moving.skies.items()):
        moving = _followed(MovingLinks(campaign, climates, bar, loaded, _SNAPSHOTS_FOR_GAPS))
    for name, constellation in loaded.items():
        skies = {link: (moving.station(link), moving.skies[link]) for link in moving.links_to(name)}
        moving.cautions.update(cautions_by_link(campaign, constellation, skies))
    return moving


def is_near_a_gap(sky: Sky, station: Station) -> bool:
    """Whether the highest satellite ever comes near the mask, or there is none."""
    return not (sky.elevation_deg[:, 0] >= station.mask_deg + _NEAR_A_GAP_DEG).all()


def _followed(moving: MovingLinks) -> MovingLinks:
    for name, constellation in moving.constellations.items():
        links = moving.links_to(name)
        found = moving.skies_from(constellation, [moving.station(link) for link in links])
        moving.skies.update(zip(links, found, strict=True))
    return moving
