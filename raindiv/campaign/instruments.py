"""The tables of a gauge and of a beacon: which files they have, and the recipe by which those are read."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from raindiv.campaign.reset_schedule import check_schedule
from raindiv.campaign.time_format import check_format
from raindiv.campaign.values import (
    ColumnName,
    DynamicRange,
    FilePath,
    Globs,
    Positive,
    Table,
    check_encoding,
    check_rain_unit,
    check_zone,
    listed,
)

DateOrder = Literal["day-first", "month-first", "year-first"]
Dialect = Literal["plain", "TOA5", "WeatherLink", "htimeseries", "listed columns"]
Checked = Literal["timezone", "date_order", "quantity", "unit", "bucket_mm", "scale"]  # what one file can contradict


class Reading(Table):
    """How to read a data file. `raindiv.recipes` proposes the keys that are left out."""

    format: str | None = None  # one that another package adds
    column: ColumnName | None = None
    select: str | None = None
    select_column: ColumnName | None = None
    time_columns: Annotated[list[ColumnName], BeforeValidator(listed)] = []
    time_format: Annotated[str, AfterValidator(check_format)] | None = None
    dialect: Dialect | None = None
    header_line: Annotated[int, Field(ge=0)] | None = None  # 0 for none
    delimiter: Literal["\t", ";", ",", "|", " "] | None = None
    thousands: Literal["", ",", "."] | None = None
    zone_column: ColumnName | None = None
    flag_column: ColumnName | None = None
    bad_flags: Annotated[list[str | int], BeforeValidator(listed)] | None = None
    timezone: Annotated[str, AfterValidator(check_zone)] | None = None
    date_order: DateOrder | None = None
    encoding: Annotated[str, AfterValidator(check_encoding)] | None = None
    missing_values: Annotated[list[float], BeforeValidator(listed)] = []
    clock_offset_s: Annotated[float, Field(ge=-86_400, le=86_400)] = 0.0  # by which the logger's clock is ahead
    must_fit: Annotated[list[Checked], BeforeValidator(listed)] = []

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
    unit: Annotated[str, AfterValidator(check_rain_unit)] | None = None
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
