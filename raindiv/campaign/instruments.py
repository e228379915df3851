"""The tables of a gauge and of a beacon: which files they have, and the recipe by which those are read."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from raindiv.campaign.reset_schedule import check_schedule
from raindiv.campaign.time_format import check_format
from raindiv.campaign.values import (
    ColumnName,
    DynamicRange,
    FilePath,
    Globs,
    Listed,
    Positive,
    Table,
    check_encoding,
    check_rain_unit,
    check_zone,
)

DateOrder = Literal["day-first", "month-first", "year-first"]
Dialect = Literal["plain", "TOA5", "WeatherLink", "htimeseries", "listed columns"]
Checked = Literal["timezone", "date_order", "quantity", "unit", "bucket_mm", "scale"]  # what one file can contradict


class Reading(Table):
    """How to read a data file. `raindiv.recipes` proposes the keys that are left out."""

    format: str | None = None
    """The name of a plug-in's format. Default: found."""
    column: ColumnName | None = None
    """The column of values: its name, or its number from 1. In a long table it may name the station."""
    select: str | None = None
    """The station or channel to read, in a file that holds several."""
    select_column: ColumnName | None = None
    """The column that `select` looks in: its name, or its number from 1. Default: found."""
    time_columns: Listed[ColumnName] = []
    """The names or numbers of the columns that hold the stamp. Default: found."""
    time_format: Annotated[str, AfterValidator(check_format)] | None = None
    """How stamps are written: "date and time", "unix", codes such as "%Y %j %H%M", and so on. Default: found."""
    dialect: Dialect | None = None
    """The kind of header. Default: found."""
    header_line: Annotated[int, Field(ge=0)] | None = None
    """The line of column names, counted from 1; 0 if there is none. Default: found."""
    delimiter: Literal["\t", ";", ",", "|", " "] | None = None
    """The mark between cells. A blank stands for any run of blanks. Default: found."""
    thousands: Literal["", ",", "."] | None = None
    """The mark between thousands, or an empty text for none. Default: found."""
    zone_column: ColumnName | None = None
    """The column with each row's time zone: its name, or its number from 1. Default: found."""
    flag_column: ColumnName | None = None
    """The column of quality flags: its name, or its number from 1. It needs `bad_flags`."""
    bad_flags: Listed[str | int] | None = None
    """The values of `flag_column` that make a reading missing. The list may be empty."""
    timezone: Annotated[str, AfterValidator(check_zone)] | None = None
    """The stamps' zone, such as "Europe/Athens" or "+02:00". Default: the file's, else UTC."""
    date_order: DateOrder | None = None
    """The order of a date such as 01/07/23. Default: proved from the record."""
    encoding: Annotated[str, AfterValidator(check_encoding)] | None = None
    """The text's encoding, such as "utf-8" or "cp1253". Default: found."""
    missing_values: Listed[float] = []
    """More numbers that mean no value, in the file's own unit."""
    clock_offset_s: Annotated[float, Field(ge=-86_400, le=86_400)] = 0.0
    """How far the logger's clock is ahead, in seconds. It is taken off every stamp."""
    must_fit: Listed[Checked] = []
    """The keys that do not overrule a file: one that speaks against them is refused."""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if (self.flag_column is None) != (self.bad_flags is None):
            raise ValueError("`flag_column` and `bad_flags` go together; give both")
        return self


class Source(Reading):
    """The files of one instrument."""

    files: Annotated[Globs, Field(min_length=1)]
    """A glob or a list of globs, under `raw`. `**` goes into folders."""
    exclude: Globs = []
    """Globs under `raw` of the files to leave out."""
    max_bad_rows: Annotated[int, Field(ge=0)] = 0
    """Up to this many unreadable rows in a file do not count as refused input."""
    retired: bool = False
    """Whether the instrument is out of use, so that its silence is no fault."""


class Gauge(Source):
    """A rain gauge's files, and what their numbers mean."""

    quantity: Literal["depth", "rate", "counter", "rolling"] | None = None
    """What the values are: each interval's depth, a rate, a running total or a rolling sum. Default: found."""
    counter_reset: Annotated[str, AfterValidator(check_schedule)] | None = None
    """When a counter starts again: "09:00", "daily", a cron line, "unscheduled" and so on. Default: found."""
    counter_wraps_at: Annotated[float, Field(ge=0)] | None = None
    """The value at which a counter overflows, in the file's unit; 0 for never. Default: found."""
    window_s: Annotated[int, Field(ge=2, le=31 * 86_400)] | None = None
    """The time that a rolling sum is over, in seconds."""
    unit: Annotated[str, AfterValidator(check_rain_unit)] | None = None
    """The values' unit, such as "mm", "inch", "tips" or "mm/h". Default: the file's, else mm."""
    bucket_mm: Annotated[float, Field(gt=0, le=5)] | None = None
    """The rain in one tip, in mm. Default: the file's."""
    stamp: Literal["start", "end"] | None = None
    """Which end of its interval a stamp marks. Default: the file's, else the end."""
    wet_only: bool | None = None
    """Whether rows are written only in rain, so that the time between them is dry. Default: found."""
    dry_step_s: Annotated[int, Field(ge=1)] | None = None
    """For a logger that adds rows in rain, the step of its other rows, in seconds. Default: found."""
    blank_is_dry: bool | None = None
    """Whether an empty cell is no rain, and not a missing value. Default: false."""
    dry_between_files: bool | None = None
    """Whether the time between the files of a wet-only record is dry. Default: found."""
    conversion: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    """[a, b] in R1 = a R^b, which gives 1-minute rates in mm/h. Default: [0.829, 1.097], for 10 minutes."""

    @model_validator(mode="after")
    def _of_its_quantity(self) -> Self:
        if (self.quantity == "rolling") != bool(self.window_s):
            raise ValueError('quantity = "rolling" and the `window_s` that it sums over go together; give both')
        if (self.counter_reset or self.counter_wraps_at) and self.quantity not in (None, "counter"):
            raise ValueError('`counter_reset` and `counter_wraps_at` are for quantity = "counter"; remove them')
        return self


class Beacon(Source):
    """A beacon receiver's files, and what their numbers mean."""

    quantity: Literal["level", "attenuation"] = "level"
    """Whether the values are a received level, or an attenuation that is already in excess dB."""
    dynamic_range_db: DynamicRange | None = None
    """The deepest fade that the receiver reads truly, in dB. Default: estimated."""
    floor_db: Annotated[float, Field(ge=-320, le=320)] | None = None
    """The lowest level that the receiver shows, in dB. Default: the files'."""
    lowpass_hz: Annotated[float, Field(ge=0.002, le=0.25)] | None = None
    """The cut-off of a filter that takes scintillation out, in Hz. 0.025 is usual."""
    marks: FilePath | None = None
    """The path of the operator's file of periods, with the columns start, end and kind."""
    scale: Literal["db", "0.1 db", "0.01 db", "volts", "power", "amplitude"] | None = None
    """The scale of the values: dB, parts of a dB, a voltage, or linear. Default: found."""
    db_per_volt: float | None = None
    """With scale = "volts": the receiver's slope in dB per volt, negative if it rises in a fade."""
    quadrature_column: ColumnName | None = None
    """With scale = "amplitude": the column of Q, where `column` is that of I."""
    system_temperature_k: Annotated[float, Field(ge=0, le=100_000)] | None = None
    """For a C/N: the receiver's noise temperature in clear sky, in kelvin. 0 leaves the sky's noise in."""
    wet_antenna_db: Annotated[float, Field(ge=0, le=10)] = 0.0
    """The most that a wet antenna adds, in dB, to be taken off."""

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if (self.scale == "volts") != bool(self.db_per_volt):
            raise ValueError('scale = "volts" and the receiver\'s slope `db_per_volt` go together; give both')
        if self.quadrature_column and not (self.scale == "amplitude" and self.column):
            raise ValueError('for I and Q give scale = "amplitude", `column` and `quadrature_column`')
        if self.quantity == "attenuation" and self.scale not in (None, "db", "0.1 db", "0.01 db"):
            raise ValueError('quantity = "attenuation" is in dB already; remove `scale`')
        return self
