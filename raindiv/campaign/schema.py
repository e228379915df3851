"""What a campaign file may say. `loading` reads one; docs/configuration.md describes each key."""

import codecs
import re
from itertools import cycle
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PrivateAttr, model_validator

from raindiv.campaign.reset_schedule import check_schedule
from raindiv.campaign.time_format import check_format
from raindiv.campaign.walker import Walker, parse_walker
from raindiv.quantities.geometry import Look, look_angles, skew_deg
from raindiv.quantities.units import parse_unit
from raindiv.quantities.zones import DWD, IN_EACH_STAMP, parse_zone

MAX_GROUP_LINKS = 32
MAX_ANTENNAS = 8
FILL_IN = "FILL IN"  # stands for what `raindiv init` could not know
TILTS_DEG = {"horizontal": 0.0, "vertical": 90.0, "circular": 45.0, "h": 0.0, "v": 90.0, "rhcp": 45.0, "lhcp": 45.0}

DateOrder = Literal["day-first", "month-first", "year-first"]
Dialect = Literal["plain", "TOA5", "WeatherLink", "htimeseries", "listed columns"]
Checked = Literal["timezone", "date_order", "quantity", "unit", "bucket_mm", "scale"]  # what one file can contradict

_SEXAGESIMAL = re.compile(
    r"""(-?)(\d+(?:\.\d+)?)\s*[°º]?\s*(?:(\d+(?:\.\d+)?)\s*['′’]\s*)?(?:(\d+(?:\.\d+)?)\s*(?:"|″|”|'')\s*)?([NSEW]?)"""
)


def _degrees(hemispheres: str, example: str) -> BeforeValidator:
    def convert(value: object) -> object:
        if not isinstance(value, str):
            return value
        match = _SEXAGESIMAL.fullmatch(value.strip().upper())
        if not match or float(match[3] or 0) >= 60 or float(match[4] or 0) >= 60 or (match[1] and match[5]):
            raise ValueError(f"{value!r} is no angle; write decimal degrees, or the form {example}")
        if match[5] not in hemispheres:
            raise ValueError(f"{value!r} ends in {match[5]}; this angle takes {' or '.join(hemispheres)}")
        angle = float(match[2]) + float(match[3] or 0) / 60 + float(match[4] or 0) / 3600
        return -angle if match[1] or match[5] == hemispheres[1] else angle

    return BeforeValidator(convert)


def _tilt(value: object) -> object:
    if not isinstance(value, str):
        return value
    if value.lower() not in TILTS_DEG:
        raise ValueError(
            f'{value!r} is unknown; write "vertical", "horizontal", "circular" (or V, H, RHCP, LHCP) '
            "or a tilt in degrees"
        )
    return TILTS_DEG[value.lower()]


def _zone(name: str) -> str:
    if name not in (IN_EACH_STAMP, DWD):
        parse_zone(name)
    return name


def _encoding(name: str) -> str:
    try:
        b"\n\0\0\0".decode(name, "replace")
    except LookupError:
        raise ValueError(f'{name!r} is no text encoding; write one such as "utf-8" or "cp1253"') from None
    return codecs.lookup(name).name


def _rain_unit(text: str) -> str:
    if parse_unit(text) is None:
        raise ValueError(f'{text!r} is no unit of rain; write one such as "mm", "inch", "tips" or "mm/h"')
    return text


def _walker(text: str) -> str:
    parse_walker(text)
    return text


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


Latitude = Annotated[float, Field(ge=-90, le=90), _degrees("NS", "37°58'32\"N")]
Longitude = Annotated[float, Field(ge=-180, le=360), _degrees("EW", "23°47'06\"E")]
Globs = Annotated[list[Annotated[str, Field(min_length=1)]], BeforeValidator(_listed)]
ColumnName = str | Annotated[int, Field(ge=1)]  # or its number
Positive = Annotated[float, Field(gt=0)]
RainHeight = Annotated[float, Field(gt=0, le=10)]
DynamicRange = Annotated[float, Field(gt=0, le=100)]
Loss = Annotated[float, Field(ge=0, le=100)]  # in dB, exceeded for 5 % of the time
FilePath = Annotated[Path, Field(strict=False)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Reading(Table):
    """How to read a data file. `raindiv.recipes` proposes the keys that are left out."""

    format: str | None = None  # one that another package adds
    column: ColumnName | None = None
    select: str | None = None
    select_column: ColumnName | None = None
    time_columns: Annotated[list[ColumnName], BeforeValidator(_listed)] = []
    time_format: Annotated[str, AfterValidator(check_format)] | None = None
    dialect: Dialect | None = None
    header_line: Annotated[int, Field(ge=0)] | None = None  # 0 for none
    delimiter: Literal["\t", ";", ",", "|", " "] | None = None
    thousands: Literal["", ",", "."] | None = None
    zone_column: ColumnName | None = None
    flag_column: ColumnName | None = None
    bad_flags: Annotated[list[str | int], BeforeValidator(_listed)] | None = None
    timezone: Annotated[str, AfterValidator(_zone)] | None = None
    date_order: DateOrder | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    missing_values: Annotated[list[float], BeforeValidator(_listed)] = []
    clock_offset_s: Annotated[float, Field(ge=-86_400, le=86_400)] = 0.0  # by which the logger's clock is ahead
    must_fit: Annotated[list[Checked], BeforeValidator(_listed)] = []

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if (self.flag_column is None) != (self.bad_flags is None):
            raise ValueError("`flag_column` and `bad_flags` go together; give both")
        return self


class Source(Reading):
    """The files of one instrument."""

    files: Annotated[Globs, Field(min_length=1)]
    exclude: Globs = []
    max_bad_rows: Annotated[int, Field(ge=0)] = 0
    retired: bool = False


class Gauge(Source):
    quantity: Literal["depth", "rate", "counter", "rolling"] | None = None
    counter_reset: Annotated[str, AfterValidator(check_schedule)] | None = None
    counter_wraps_at: Annotated[float, Field(ge=0)] | None = None  # in the file's unit; 0 for never
    window_s: Annotated[int, Field(ge=2, le=31 * 86_400)] | None = None
    unit: Annotated[str, AfterValidator(_rain_unit)] | None = None
    bucket_mm: Annotated[float, Field(gt=0, le=5)] | None = None
    stamp: Literal["start", "end"] | None = None
    wet_only: bool | None = None
    dry_step_s: Annotated[int, Field(ge=1)] | None = None
    blank_is_dry: bool | None = None
    dry_between_files: bool | None = None
    conversion: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None

    @model_validator(mode="after")
    def _of_its_quantity(self) -> Self:
        if (self.quantity == "rolling") != bool(self.window_s):
            raise ValueError('quantity = "rolling" and the `window_s` that it sums over go together; give both')
        if (self.counter_reset or self.counter_wraps_at) and self.quantity not in (None, "counter"):
            raise ValueError('`counter_reset` and `counter_wraps_at` are for quantity = "counter"; remove them')
        return self


class Beacon(Source):
    quantity: Literal["level", "attenuation"] = "level"
    dynamic_range_db: DynamicRange | None = None
    floor_db: Annotated[float, Field(ge=-320, le=320)] | None = None
    lowpass_hz: Annotated[float, Field(ge=0.002, le=0.25)] | None = None
    marks: FilePath | None = None
    scale: Literal["db", "0.1 db", "0.01 db", "volts", "power", "amplitude"] | None = None
    db_per_volt: float | None = None
    quadrature_column: ColumnName | None = None
    system_temperature_k: Annotated[float, Field(ge=0, le=100_000)] | None = None
    wet_antenna_db: Annotated[float, Field(ge=0, le=10)] = 0.0

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if (self.scale == "volts") != bool(self.db_per_volt):
            raise ValueError('scale = "volts" and the receiver\'s slope `db_per_volt` go together; give both')
        if self.quadrature_column and not (self.scale == "amplitude" and self.column):
            raise ValueError('for I and Q give scale = "amplitude", `column` and `quadrature_column`')
        if self.quantity == "attenuation" and not (self.scale or "db").endswith("db"):
            raise ValueError('quantity = "attenuation" is in dB already; remove `scale`')
        return self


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

    walker: Annotated[list[Annotated[str, AfterValidator(_walker)]], BeforeValidator(_listed)] = []
    altitude_km: Annotated[list[Annotated[float, Field(ge=150, le=100_000)]], BeforeValidator(_listed)] = []
    pattern: Annotated[list[Literal["delta", "star"]], BeforeValidator(_listed)] = []
    elements: FilePath | None = None
    exclude: Annotated[list[str | int], BeforeValidator(_listed)] = []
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
    polarization: Annotated[float, Field(ge=-180, le=180), BeforeValidator(_tilt)]  # the tilt in degrees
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


class ModelSettings(Table):
    cell_scale_km: Annotated[float, Field(ge=0.05, le=100)] = 1.5
    cell_diameter_km: Positive = 30.0
    rain_height_km: RainHeight | None = None
    calibration: FilePath | None = None


class StatisticsSettings(Table):
    min_availability_percent: Annotated[float, Field(ge=0, le=100)] = 90.0
    seed: Annotated[int, Field(ge=0)] = 0
    year_starts_month: Annotated[int, Field(ge=1, le=12)] | None = None
    score_min_percent: Annotated[float, Field(ge=0.001, le=5)] = 0.001
    score_max_percent: Annotated[float, Field(ge=0.001, le=5)] = 1.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.score_min_percent > self.score_max_percent:
            raise ValueError("`score_min_percent` is above `score_max_percent`; swap them")
        return self


class OperationsSettings(Table):
    silent_after_hours: Positive = 48.0
    workers: Annotated[int, Field(ge=1, le=256)] | None = None


class Campaign(Table):
    """A checked campaign file. Its paths stay as written: `resolve` gives the real ones."""

    name: Annotated[str, Field(min_length=1)]
    raw: FilePath = Path("raw")
    processed: FilePath = Path("processed")
    ignore: Globs | None = None
    simulated: bool = False
    model: ModelSettings = ModelSettings()
    statistics: StatisticsSettings = StatisticsSettings()
    operations: OperationsSettings = OperationsSettings()
    sites: Annotated[dict[str, Site], Field(min_length=1)]
    constellations: dict[str, Constellation] = {}
    links: dict[str, Link] = {}
    diversity: dict[str, Group] = {}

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
        return {name: site.gauge for name, site in self.sites.items() if site.gauge}

    @property
    def beacons(self) -> dict[str, Beacon]:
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
