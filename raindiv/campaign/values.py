"""The kinds of value that a campaign file's keys take, with the shorthands that users may write for them."""

import codecs
import re
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from raindiv.campaign.walker import parse_walker
from raindiv.quantities.units import parse_unit
from raindiv.quantities.zones import DWD, IN_EACH_STAMP, parse_zone

TILTS_DEG = {"horizontal": 0.0, "vertical": 90.0, "circular": 45.0, "h": 0.0, "v": 90.0, "rhcp": 45.0, "lhcp": 45.0}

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


def as_tilt_deg(value: object) -> object:
    if not isinstance(value, str):
        return value
    if value.lower() not in TILTS_DEG:
        raise ValueError(
            f'{value!r} is unknown; write "vertical", "horizontal", "circular" (or V, H, RHCP, LHCP) '
            "or a tilt in degrees"
        )
    return TILTS_DEG[value.lower()]


def check_zone(name: str) -> str:
    if name not in (IN_EACH_STAMP, DWD):
        parse_zone(name)
    return name


def check_encoding(name: str) -> str:
    try:
        b"\n\0\0\0".decode(name, "replace")
    except LookupError:
        raise ValueError(f'{name!r} is no text encoding; write one such as "utf-8" or "cp1253"') from None
    return codecs.lookup(name).name


def check_rain_unit(text: str) -> str:
    if parse_unit(text) is None:
        raise ValueError(f'{text!r} is no unit of rain; write one such as "mm", "inch", "tips" or "mm/h"')
    return text


def check_walker(text: str) -> str:
    parse_walker(text)
    return text


def listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


Latitude = Annotated[float, Field(ge=-90, le=90), _degrees("NS", "37°58'32\"N")]
Longitude = Annotated[float, Field(ge=-180, le=360), _degrees("EW", "23°47'06\"E")]
Globs = Annotated[list[Annotated[str, Field(min_length=1)]], BeforeValidator(listed)]
ColumnName = str | Annotated[int, Field(ge=1)]  # or its number
Positive = Annotated[float, Field(gt=0)]
RainHeight = Annotated[float, Field(gt=0, le=10)]
DynamicRange = Annotated[float, Field(gt=0, le=100)]
Loss = Annotated[float, Field(ge=0, le=100)]  # in dB, exceeded for 5 % of the time
FilePath = Annotated[Path, Field(strict=False)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)
