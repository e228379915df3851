"""The kinds of value that a campaign file's keys take, with the shorthands that users may write for them."""

import codecs
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, GetJsonSchemaHandler
from pydantic_core import CoreSchema

from raindiv.campaign.walker import parse_walker
from raindiv.quantities.units import parse_unit
from raindiv.quantities.zones import DWD, IN_EACH_STAMP, parse_zone

TILTS_DEG = {"horizontal": 0.0, "vertical": 90.0, "circular": 45.0, "h": 0.0, "v": 90.0, "rhcp": 45.0, "lhcp": 45.0}

# As in 37°58'32"N. Only the degrees are needed.
_SEXAGESIMAL = re.compile(
    r"(?P<minus>-?)(?P<degrees>\d+(?:\.\d+)?)\s*[°º]?\s*"
    r"(?:(?P<minutes>\d+(?:\.\d+)?)\s*['′’]\s*)?"
    r"""(?:(?P<seconds>\d+(?:\.\d+)?)\s*(?:"|″|”|'')\s*)?"""
    r"(?P<hemisphere>[NSEW]?)"
)

Item = TypeVar("Item")


@dataclass(frozen=True)
class _OrText:
    """Tells the JSON Schema that a text may stand for the number. A `BeforeValidator` beside it converts that."""

    pattern: str
    suggestions: tuple[str, ...] = ()  # for an editor to complete

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        forms = [handler(schema), {"type": "string", "pattern": self.pattern}]
        if self.suggestions:
            forms.append({"type": "string", "enum": list(self.suggestions)})
        return {"anyOf": forms}


class _OrOneItem:
    """Tells the JSON Schema that one item may stand for the list. A `BeforeValidator` beside it converts that."""

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        as_list = handler(schema)
        return {"anyOf": [as_list["items"], as_list]}


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _as_degrees(positive: str, negative: str, example: str) -> BeforeValidator:
    """Converts an angle that is written as a text. `positive` and `negative` are the letters of its hemispheres."""

    def convert(value: object) -> object:
        if not isinstance(value, str):
            return value
        no_angle = ValueError(f"{value!r} is no angle; write decimal degrees, or the form {example}")
        match = _SEXAGESIMAL.fullmatch(value.strip().upper())
        if not match:
            raise no_angle
        minutes, seconds = float(match["minutes"] or 0), float(match["seconds"] or 0)
        hemisphere = match["hemisphere"]
        if minutes >= 60 or seconds >= 60 or (match["minus"] and hemisphere):
            raise no_angle
        if hemisphere not in ("", positive, negative):
            raise ValueError(f"{value!r} ends in {hemisphere}; this angle takes {positive} or {negative}")
        angle = float(match["degrees"]) + minutes / 60 + seconds / 3600
        return -angle if match["minus"] or hemisphere == negative else angle

    return BeforeValidator(convert)


def _angle_pattern(hemispheres: str) -> str:
    """`_SEXAGESIMAL` for a JSON Schema, whose patterns have no named groups and no flag for case."""
    pattern = re.sub(r"\?P<\w+>", "", _SEXAGESIMAL.pattern).replace("NSEW", hemispheres + hemispheres.lower())
    return rf"^\s*{pattern}\s*$"


def _as_tilt_deg(value: object) -> object:
    if not isinstance(value, str):
        return value
    if value.lower() not in TILTS_DEG:
        raise ValueError(
            f'{value!r} is unknown; write "vertical", "horizontal", "circular" (or V, H, RHCP, LHCP) '
            "or a tilt in degrees"
        )
    return TILTS_DEG[value.lower()]


def _in_any_case(words: Iterable[str]) -> str:
    """A pattern for a JSON Schema, which has no flag for case.

    >>> _in_any_case(["h", "rhcp"])
    '^([Hh]|[Rr][Hh][Cc][Pp])$'
    """
    spelled = ("".join(f"[{letter.upper()}{letter}]" for letter in word) for word in words)
    return f"^({'|'.join(spelled)})$"


def check_zone(name: str) -> str:
    """A value of `timezone`, unchanged. Like each check here, it raises ValueError with the mend."""
    if name not in (IN_EACH_STAMP, DWD):
        parse_zone(name)
    return name


def check_encoding(name: str) -> str:
    """Python's own name for an encoding. Codecs that give no text, such as "zip", are refused."""
    try:
        b"\n\0\0\0".decode(name, "replace")
    except LookupError:
        raise ValueError(f'{name!r} is no text encoding; write one such as "utf-8" or "cp1253"') from None
    return codecs.lookup(name).name


def check_rain_unit(text: str) -> str:
    """A unit of rain, as the user spelled it."""
    if parse_unit(text) is None:
        raise ValueError(f'{text!r} is no unit of rain; write one such as "mm", "inch", "tips" or "mm/h"')
    return text


def check_walker(text: str) -> str:
    """A shell in Walker's notation, as the user spelled it."""
    parse_walker(text)
    return text


Listed = Annotated[list[Item], BeforeValidator(_as_list), _OrOneItem()]
Latitude = Annotated[float, Field(ge=-90, le=90), _as_degrees("N", "S", "37°58'32\"N"), _OrText(_angle_pattern("NS"))]
Longitude = Annotated[
    float, Field(ge=-180, le=360), _as_degrees("E", "W", "23°47'06\"E"), _OrText(_angle_pattern("EW"))
]
Tilt = Annotated[
    float,
    Field(ge=-180, le=180),
    BeforeValidator(_as_tilt_deg),
    _OrText(_in_any_case(TILTS_DEG), suggestions=("vertical", "horizontal", "circular", "V", "H", "RHCP", "LHCP")),
]
Globs = Listed[Annotated[str, Field(min_length=1)]]
ColumnName = str | Annotated[int, Field(ge=1)]  # or its number
Positive = Annotated[float, Field(gt=0)]
RainHeight = Annotated[float, Field(gt=0, le=10)]
DynamicRange = Annotated[float, Field(gt=0, le=100)]
Loss = Annotated[float, Field(ge=0, le=100)]  # in dB, exceeded for 5 % of the time
FilePath = Annotated[Path, Field(strict=False)]


class Table(BaseModel):
    """A table of the campaign file. The docstring under each key is what an editor shows for it."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )
