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
