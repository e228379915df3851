"""What a campaign file may say, as a whole. `loading` reads one; docs/configuration.md describes each key.

Its tables are in `network`, `instruments` and `settings`, and the kinds of value in `values`. Other packages import
what they need of those from here.
"""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, PrivateAttr

from raindiv.campaign.instruments import Beacon, Checked, DateOrder, Dialect, Gauge, Reading, Source
from raindiv.campaign.network import MAX_ANTENNAS, MAX_GROUP_LINKS, Constellation, Group, KnownRain, Link, Site
from raindiv.campaign.settings import ModelSettings, OperationsSettings, StatisticsSettings
from raindiv.campaign.values import (
    TILTS_DEG,
    FilePath,
    Globs,
    Table,
)
from raindiv.quantities.geometry import Look, look_angles, skew_deg

__all__ = [
    "FILL_IN",
    "MAX_ANTENNAS",
    "MAX_GROUP_LINKS",
    "TILTS_DEG",
    "Beacon",
    "Campaign",
    "Checked",
    "Constellation",
    "DateOrder",
    "Dialect",
    "Gauge",
    "KnownRain",
    "Link",
    "Reading",
    "Site",
    "Source",
    "StatisticsSettings",
]

FILL_IN = "FILL IN"  # stands for what `raindiv init` could not know


class Campaign(Table):
    """A checked campaign file. Its paths stay as written: `resolve` gives the real ones."""

    name: Annotated[str, Field(min_length=1)]
    """The campaign's name, which the report shows."""
    raw: FilePath = Path("raw")
    """The folder of data files, which is only read. Paths are relative to the campaign file."""
    processed: FilePath = Path("processed")
    """The folder of the store and the results. Give each campaign its own."""
    ignore: Globs | None = None
    """Globs under `raw` of files that are no instrument's. With this key, a run warns of any other unread file."""
    simulated: bool = False
    """Whether every output is labelled as simulated."""
    model: ModelSettings = ModelSettings()
    """Settings of the models."""
    statistics: StatisticsSettings = StatisticsSettings()
    """Settings of the statistics and the scores."""
    operations: OperationsSettings = OperationsSettings()
    """Settings for running unattended."""
    sites: Annotated[dict[str, Site], Field(min_length=1)]
    """The ground stations, each as [sites.NAME]."""
    constellations: dict[str, Constellation] = {}
    """Fleets of moving satellites, each as [constellations.NAME]."""
    links: dict[str, Link] = {}
    """The paths from a site to a satellite, each as [links.NAME]."""
    diversity: dict[str, Group] = {}
    """Groups of links that stand in for one another, each as [diversity.NAME]."""

    _folder: Path = PrivateAttr(default_factory=Path.cwd)
    _file_stem: str = PrivateAttr(default="")  # empty for a campaign that was given as a dict

    @property
    def has_folder(self) -> bool:
        """Whether things may be kept under `processed`. A campaign that was given as a dict must name it."""
        return bool(self._file_stem) or "processed" in self.model_fields_set

    def resolve(self, path: Path) -> Path:
        """A path of the campaign file, made absolute."""
        return (self._folder / path.expanduser()).resolve()

    def with_beacons(self, beacons: dict[str, Beacon]) -> Self:
        """A copy in which some links have other beacon settings."""
        changed = {name: self.links[name].model_copy(update={"beacon": beacon}) for name, beacon in beacons.items()}
        return self.model_copy(update={"links": self.links | changed})

    @property
    def marks_folder(self) -> Path | None:
        """Beside the campaign file, for the marks of `raindiv review` that have no other file to go in."""
        return Path(f"{self._file_stem}_marks") if self._file_stem else None

    def look(self, name: str) -> Look:
        """A fixed link's look angles. An angle that is given wins over the one from the satellite's longitude."""
        link = self.links[name]
        site = self.sites[link.site]
        seen = look_angles(*site.place, site.altitude_m, link.satellite_longitude or 0.0)
        return Look(
            seen.elevation_deg if link.elevation_deg is None else link.elevation_deg,
            seen.azimuth_deg if link.azimuth_deg is None else link.azimuth_deg % 360,
        )

    def tilt_deg(self, name: str, as_sent: bool = False) -> float:
        """A link's polarization against the local horizon. `as_sent` takes it as the satellite's in any case."""
        link = self.links[name]
        if link.polarization == TILTS_DEG["circular"] or not (as_sent or link.polarization_frame == "satellite"):
            return link.polarization
        tilt_deg = (link.polarization + skew_deg(self.sites[link.site].latitude, self.look(name))) % 180
        return min(tilt_deg, 180 - tilt_deg)

    @property
    def fixed_links(self) -> list[str]:
        """Those whose path stays where it is, as to a geostationary satellite."""
        return [name for name, link in self.links.items() if link.constellation is None]

    @property
    def moving_links(self) -> dict[str, str]:
        """Each one's constellation."""
        return {name: link.constellation for name, link in self.links.items() if link.constellation is not None}

    @property
    def element_files(self) -> list[Path]:
        """Of the constellations that have a link."""
        used = (self.constellations[name] for name in self.moving_links.values())
        return list(dict.fromkeys(each.elements for each in used if each.elements))

    @property
    def gauges(self) -> dict[str, Gauge]:
        """By the name of their site."""
        return {name: site.gauge for name, site in self.sites.items() if site.gauge}

    @property
    def beacons(self) -> dict[str, Beacon]:
        """By the name of their link."""
        return {name: link.beacon for name, link in self.links.items() if link.beacon}

    @property
    def members(self) -> dict[str, list[str]]:
        """The links behind each name in the results: each link alone, then each diversity group."""
        return {name: [name] for name in self.links} | {name: group.links for name, group in self.diversity.items()}

    def needed(self, name: str) -> int:
        """How many of its `members` must be up."""
        return self.diversity[name].needed if name in self.diversity else 1

    @property
    def beacon_groups(self) -> dict[str, Group]:
        """The groups whose joint attenuation comes from beacons."""
        beacons = self.beacons
        return {name: group for name, group in self.diversity.items() if all(link in beacons for link in group.links)}
