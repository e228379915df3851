"""The optional tables of settings, which hold for the whole campaign."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from raindiv.campaign.values import (
    FilePath,
    Positive,
    RainHeight,
    Table,
)


class ModelSettings(Table):
    """The table [model]."""

    cell_scale_km: Annotated[float, Field(ge=0.05, le=100)] = 1.5
    """G of the rain cell model: the distance over which rain stays alike, in km."""
    cell_diameter_km: Positive = 30.0
    """Dr of the rain cell model: the size of a cell, in km."""
    rain_height_km: RainHeight | None = None
    """The rain height at all sites, in km. Default: ITU-R P.839-4 at each."""
    calibration: FilePath | None = None
    """The path of a calibration.json, for `predict` and `plan`."""


class StatisticsSettings(Table):
    """The table [statistics]."""

    min_availability_percent: Annotated[float, Field(ge=0, le=100)] = 90.0
    """A record with data for less of its time than this, in percent, gives a warning."""
    seed: Annotated[int, Field(ge=0)] = 0
    """The seed for resampling days, for a constellation's snapshots and for simulated switching."""
    year_starts_month: Annotated[int, Field(ge=1, le=12)] | None = None
    """The month, from 1 to 12, in which the years start. Default: the first that the beacons have 21 days of."""
    score_min_percent: Annotated[float, Field(ge=0.001, le=5)] = 0.001
    """The rarest level that is scored, in percent of the time."""
    score_max_percent: Annotated[float, Field(ge=0.001, le=5)] = 1.0
    """The commonest level that is scored, in percent of the time."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.score_min_percent > self.score_max_percent:
            raise ValueError("`score_min_percent` is above `score_max_percent`; swap them")
        return self


class OperationsSettings(Table):
    """The table [operations]."""

    silent_after_hours: Positive = 48.0
    """The time with no new data after which an instrument counts as silent, in hours."""
    workers: Annotated[int, Field(ge=1, le=256)] | None = None
    """The number of local worker processes. Default: the cores, up to 8."""
