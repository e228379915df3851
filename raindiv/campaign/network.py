"""The tables that describe the network: its sites, constellations, links and diversity groups."""

from itertools import cycle
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from raindiv.campaign.instruments import Beacon, Gauge
from raindiv.campaign.values import (
    DynamicRange,
    FilePath,
    Latitude,
    Listed,
    Longitude,
    Loss,
    Positive,
    RainHeight,
    Table,
    Tilt,
    check_walker,
)
from raindiv.campaign.walker import Walker, parse_walker

MAX_GROUP_LINKS = 32
MAX_ANTENNAS = 8
# For editors only: `Group` checks the same, with messages that name the mend.
_GROUP_SIZE: dict[str, Any] = {"minItems": 2, "maxItems": MAX_GROUP_LINKS, "uniqueItems": True}


class Distribution(Table):
    """An attenuation distribution that was measured elsewhere."""

    file: FilePath
    """The path of a CSV file with the columns attenuation_db and percent."""
    dynamic_range_db: DynamicRange | None = None
    """The deepest fade that its receiver read truly, in dB. Default: where its tail plunges, if it does."""


class KnownRain(Table):
    """A site's rain, where it is known without a gauge."""

    median_mm_h: Annotated[float, Field(gt=0, le=10)] | None = None
    """The median of a lognormal rain rate over all time, in mm/h. It needs `sigma`."""
    sigma: Annotated[float, Field(gt=0, le=5)] | None = None
    """The standard deviation of the rate's natural logarithm. It needs `median_mm_h`."""
    probability_percent: Annotated[float, Field(gt=0, lt=100)] | None = None
    """The share of the time that it rains, in percent."""
    r001_mm_h: Annotated[float, Field(gt=0, le=400)] | None = None
    """The 1-minute rain rate that is exceeded for 0.01 % of the time, in mm/h."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.median_mm_h is None) != (self.sigma is None) or not (self.sigma or self.r001_mm_h):
            raise ValueError("give `r001_mm_h`, or both `median_mm_h` and `sigma`")
        return self


class Site(Table):
    """A ground station, and where its rain comes from."""

    latitude: Latitude
    """In degrees, north positive; or a text of degrees, minutes and seconds that ends in N or S."""
    longitude: Longitude
    """In degrees, east positive; or a text of degrees, minutes and seconds that ends in E or W."""
    altitude_m: Annotated[float, Field(ge=-500, le=9000)]
    """The height above sea level, in metres."""
    rain_height_km: RainHeight | None = None
    """The rain height at this site, in km. Default: the model's."""
    gauge: Gauge | None = None
    """The site's rain gauge. With neither this nor `rain`, its rain is from ITU-R P.837-7."""
    rain: KnownRain | None = None
    """The site's rain where it is known, in place of a `gauge`."""
    zenith_gas_db: Loss | None = None
    """The loss to gas at the zenith that is exceeded for 5 % of the time, in dB. Default: the ITU-R maps."""
    zenith_cloud_db: Loss | None = None
    """The loss to cloud at the zenith that is exceeded for 5 % of the time, in dB. Default: the ITU-R maps."""
    climatic_ratio: Annotated[float, Field(ge=0, le=3)] | None = None
    """How much its years differ: the ratio rc of ITU-R P.678. Default: 0.25, or 0.7 in the tropics."""

    @property
    def place(self) -> tuple[float, float]:
        """Its latitude and longitude."""
        return self.latitude, self.longitude

    @model_validator(mode="after")
    def _one_rain(self) -> Self:
        if self.gauge and self.rain:
            raise ValueError("its rain comes from `gauge` or from `rain`; remove one of the two tables")
        return self


class Constellation(Table):
    """Walker shells, or a file of element sets."""

    walker: Listed[Annotated[str, AfterValidator(check_walker)]] = []
    """A shell as "53:1584/72/39": inclination in degrees, satellites, planes and phasing. Or a list of shells."""
    altitude_km: Listed[Annotated[float, Field(ge=150, le=100_000)]] = []
    """A shell's height above the equator, in km. One for all shells, or a list."""
    pattern: Listed[Literal["delta", "star"]] = []
    """A "star" spreads its planes over 180°. One for all shells, or a list. Default: "delta"."""
    elements: FilePath | None = None
    """The path of a file of TLEs or OMM records, in place of `walker`."""
    exclude: Listed[str | int] = []
    """With `elements`: satellites to leave out, by catalogue number or by name, in which * and ? are wild."""
    min_altitude_km: Annotated[float, Field(ge=0)] | None = None
    """With `elements`: the lowest mean height at which a satellite serves, in km."""
    max_altitude_km: Positive | None = None
    """With `elements`: the highest mean height at which a satellite serves, in km."""

    @property
    def shells(self) -> list[tuple[Walker, float, str]]:
        """Each with its altitude and its pattern. A single one of those serves every shell."""
        return list(zip(map(parse_walker, self.walker), cycle(self.altitude_km), cycle(self.pattern or ["delta"])))

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if bool(self.walker) == bool(self.elements):
            raise ValueError('give either `walker`, as in "53:1584/72/39", or a file of `elements`')
        if self.elements and (self.altitude_km or self.pattern):
            raise ValueError("`altitude_km` and `pattern` are for `walker`; choose by `min_altitude_km` and so on")
        if self.walker and (self.exclude or self.min_altitude_km is not None or self.max_altitude_km is not None):
            raise ValueError("`exclude`, `min_altitude_km` and `max_altitude_km` are for `elements`; remove them")
        shells = len(self.walker)
        if shells and not (len(self.altitude_km) in (1, shells) and len(self.pattern) in (0, 1, shells)):
            raise ValueError("give one `altitude_km`, or one for each shell of `walker`; and so for `pattern`")
        return self


class Link(Table):
    """A path from a site to a satellite or a constellation, at one frequency."""

    site: str
    """The name of its site."""
    satellite_longitude: Longitude | None = None
    """The longitude of a geostationary satellite, in degrees, east positive."""
    elevation_deg: Annotated[float, Field(gt=0, le=90)] | None = None
    """The path's elevation, in degrees. Default: from `satellite_longitude`."""
    azimuth_deg: Annotated[float, Field(ge=-180, le=360)] | None = None
    """The path's azimuth, in degrees clockwise from north. Default: from `satellite_longitude`."""
    constellation: str | None = None
    """The name of a constellation, in place of a satellite's longitude or the angles."""
    min_elevation_deg: Annotated[float, Field(ge=0, lt=90)] | None = None
    """With `constellation`: the lowest elevation at which a satellite is used, in degrees."""
    antennas: Annotated[int, Field(ge=1, le=MAX_ANTENNAS)] | None = None
    """With `constellation`: how many antennas follow the highest satellites. Default: 1."""
    reference_range_km: Annotated[float, Field(ge=100)] | None = None
    """With `constellation`: the range at which the margin holds, in km. Without it, range costs nothing."""
    frequency_ghz: Annotated[float, Field(ge=1, le=1000)]
    """The frequency, in GHz."""
    polarization: Tilt
    """One of "vertical", "horizontal", "circular" (or V, H, RHCP, LHCP), or a tilt in degrees."""
    polarization_frame: Literal["local", "satellite"] | None = None
    """Whether the tilt is against the local horizon, or as the satellite sends it. Default: "local"."""
    margin_db: Positive | None = None
    """This link's own fade margin, in dB."""
    antenna_diameter_m: Annotated[float, Field(gt=0, le=100)] | None = None
    """The antenna's diameter, in metres, for scintillation."""
    antenna_efficiency: Annotated[float, Field(gt=0, le=1)] = 0.5
    """The antenna's efficiency, as a fraction, for scintillation."""
    gas_db: Loss | None = None
    """The loss to gas along this path that is exceeded for 5 % of the time, in dB. Default: the site's."""
    cloud_db: Loss | None = None
    """The loss to cloud along this path that is exceeded for 5 % of the time, in dB. Default: the site's."""
    beacon: Beacon | None = None
    """The link's beacon receiver. A link with neither this nor `distribution` is only predicted."""
    distribution: Distribution | None = None
    """An attenuation distribution that was measured elsewhere, in place of a `beacon`."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.constellation is not None:
            return self._moving()
        if self.min_elevation_deg is not None or self.antennas or self.reference_range_km:
            raise ValueError("`min_elevation_deg`, `antennas` and `reference_range_km` need a `constellation`")
        if self.satellite_longitude is None and (self.elevation_deg is None or self.azimuth_deg is None):
            raise ValueError("add `satellite_longitude`, or both `elevation_deg` and `azimuth_deg`, or `constellation`")
        if self.beacon and self.distribution:
            raise ValueError("its measurement is a `beacon` or a `distribution`; remove one of the two tables")
        return self

    def _moving(self) -> Self:
        if self.beacon or self.distribution:
            table = "beacon" if self.beacon else "distribution"
            raise ValueError(
                "a link to a constellation can only be predicted: the level of a moving beacon changes with range, "
                f"pointing and handover, which would pass for rain. Remove `{table}`"
            )
        if (self.satellite_longitude, self.elevation_deg, self.azimuth_deg) != (None, None, None):
            raise ValueError(
                "its `constellation` gives its angles; remove `satellite_longitude`, `elevation_deg` and `azimuth_deg`"
            )
        if self.min_elevation_deg is None:
            raise ValueError("add `min_elevation_deg`, the lowest elevation at which it uses a satellite")
        if self.gas_db is not None or self.cloud_db is not None:
            raise ValueError(
                "its gas and cloud change with elevation; give the site `zenith_gas_db` or `zenith_cloud_db`"
            )
        if self.polarization_frame == "satellite":
            raise ValueError('a moving satellite has no fixed skew; remove `polarization_frame`, or make it "local"')
        return self


class Group(Table):
    """Links that stand in for one another."""

    links: Annotated[list[str], Field(json_schema_extra=_GROUP_SIZE)]
    """The names of 2 to 32 links. Gain is against the first."""
    needed: Annotated[int, Field(ge=1)] = 1
    """How many of its links must be up."""
    switch_delay_s: Annotated[int, Field(ge=0, le=3600)] = 10
    """How long the real switch takes, in seconds."""
    switch_hysteresis_db: Annotated[float, Field(ge=0)] = 1.0
    """How much better another link must be before it switches, in dB."""
    distribution: Distribution | None = None
    """A joint attenuation distribution that was measured elsewhere."""

    @model_validator(mode="after")
    def _size(self) -> Self:
        if len(set(self.links)) < len(self.links):
            raise ValueError("`links` names a link twice; name each once")
        if not 2 <= len(self.links) <= MAX_GROUP_LINKS:
            raise ValueError(f"`links` names {len(self.links)}; a group takes 2 to {MAX_GROUP_LINKS} links")
        if self.needed > len(self.links):
            raise ValueError(f"`needed` is {self.needed}, but `links` names only {len(self.links)}")
        return self
