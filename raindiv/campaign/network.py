"""The tables that describe the network: its sites, constellations, links and diversity groups."""

from itertools import cycle
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from raindiv.campaign.instruments import Beacon, Gauge
from raindiv.campaign.values import (
    DynamicRange,
    FilePath,
    Latitude,
    Longitude,
    Loss,
    Positive,
    RainHeight,
    Table,
    as_tilt_deg,
    check_walker,
    listed,
)
from raindiv.campaign.walker import Walker, parse_walker

MAX_GROUP_LINKS = 32
MAX_ANTENNAS = 8


class Distribution(Table):
    """An attenuation distribution that was measured elsewhere."""

    file: FilePath
    dynamic_range_db: DynamicRange | None = None


class KnownRain(Table):
    median_mm_h: Annotated[float, Field(gt=0, le=10)] | None = None
    sigma: Annotated[float, Field(gt=0, le=5)] | None = None
    probability_percent: Annotated[float, Field(gt=0, lt=100)] | None = None
    r001_mm_h: Annotated[float, Field(gt=0, le=400)] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.median_mm_h is None) != (self.sigma is None) or not (self.sigma or self.r001_mm_h):
            raise ValueError("give `r001_mm_h`, or both `median_mm_h` and `sigma`")
        return self


class Site(Table):
    latitude: Latitude
    longitude: Longitude
    altitude_m: Annotated[float, Field(ge=-500, le=9000)]
    rain_height_km: RainHeight | None = None
    gauge: Gauge | None = None
    rain: KnownRain | None = None
    zenith_gas_db: Loss | None = None
    zenith_cloud_db: Loss | None = None
    climatic_ratio: Annotated[float, Field(ge=0, le=3)] | None = None

    @property
    def place(self) -> tuple[float, float]:
        return self.latitude, self.longitude

    @model_validator(mode="after")
    def _one_rain(self) -> Self:
        if self.gauge and self.rain:
            raise ValueError("its rain comes from `gauge` or from `rain`; remove one of the two tables")
        return self


class Constellation(Table):
    """Walker shells, or a file of element sets."""

    walker: Annotated[list[Annotated[str, AfterValidator(check_walker)]], BeforeValidator(listed)] = []
    altitude_km: Annotated[list[Annotated[float, Field(ge=150, le=100_000)]], BeforeValidator(listed)] = []
    pattern: Annotated[list[Literal["delta", "star"]], BeforeValidator(listed)] = []
    elements: FilePath | None = None
    exclude: Annotated[list[str | int], BeforeValidator(listed)] = []
    min_altitude_km: Annotated[float, Field(ge=0)] | None = None
    max_altitude_km: Positive | None = None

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
    site: str
    satellite_longitude: Longitude | None = None
    elevation_deg: Annotated[float, Field(gt=0, le=90)] | None = None
    azimuth_deg: Annotated[float, Field(ge=-180, le=360)] | None = None
    constellation: str | None = None
    min_elevation_deg: Annotated[float, Field(ge=0, lt=90)] | None = None
    antennas: Annotated[int, Field(ge=1, le=MAX_ANTENNAS)] | None = None
    reference_range_km: Annotated[float, Field(ge=100)] | None = None
    frequency_ghz: Annotated[float, Field(ge=1, le=1000)]
    polarization: Annotated[float, Field(ge=-180, le=180), BeforeValidator(as_tilt_deg)]  # the tilt in degrees
    polarization_frame: Literal["local", "satellite"] | None = None
    margin_db: Positive | None = None
    antenna_diameter_m: Annotated[float, Field(gt=0, le=100)] | None = None
    antenna_efficiency: Annotated[float, Field(gt=0, le=1)] = 0.5
    gas_db: Loss | None = None
    cloud_db: Loss | None = None
    beacon: Beacon | None = None
    distribution: Distribution | None = None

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
    links: list[str]
    needed: Annotated[int, Field(ge=1)] = 1
    switch_delay_s: Annotated[int, Field(ge=0, le=3600)] = 10
    switch_hysteresis_db: Annotated[float, Field(ge=0)] = 1.0
    distribution: Distribution | None = None

    @model_validator(mode="after")
    def _size(self) -> Self:
        if len(set(self.links)) < len(self.links):
            raise ValueError("`links` names a link twice; name each once")
        if not 2 <= len(self.links) <= MAX_GROUP_LINKS:
            raise ValueError(f"`links` names {len(self.links)}; a group takes 2 to {MAX_GROUP_LINKS} links")
        if self.needed > len(self.links):
            raise ValueError(f"`needed` is {self.needed}, but `links` names only {len(self.links)}")
        return self
