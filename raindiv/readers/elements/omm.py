"""Orbit Mean-elements Messages (CCSDS 502.0), in the three forms that CelesTrak serves. They share their names."""

import csv
import io
import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from xml.parsers import expat

from sgp4 import omm
from sgp4.api import Satrec

from raindiv.messages.errors import DataError
from raindiv.orbits.elements import Satellite

Fields = Mapping[str, object]
Records = Iterator[tuple[int, Fields]]  # each with its first line

_OWN_FAULT = ""  # the name under which a record carries a fault of its syntax; no real field has it
_NEEDED = ("MEAN_MOTION", "ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY", "BSTAR")
_ONLY_AS = {
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "TLE"),
}
# sgp4 asks for these, and they move no satellite. It refuses catalogue numbers over 339,999.
_OF_NO_ACCOUNT = {"CLASSIFICATION_TYPE": "U", "OBJECT_ID": ""} | dict.fromkeys(
    ("NORAD_CAT_ID", "ELEMENT_SET_NO", "REV_AT_EPOCH", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"), "0"
)


def records(text: str, split: Callable[[str], Records]) -> Iterator[tuple[int, Satellite | DataError]]:
    """Each record's first line, and its satellite or its fault. A break in the file's syntax ends them."""
    try:
        for place, (line, fields) in enumerate(split(text), 1):
            given = {key.strip().upper(): str(value).strip() for key, value in fields.items() if value is not None}
            try:
                yield line, _satellite(given)
            except DataError as fault:
                name = f" ({given['OBJECT_NAME'][:40]})" if given.get("OBJECT_NAME") else ""
                yield line, DataError(f"record {place}{name}: {fault.cause}", line)
    except DataError as fault:
        yield fault.line or 0, fault


def _satellite(given: Mapping[str, str]) -> Satellite:
    if _OWN_FAULT in given:
        raise DataError(given[_OWN_FAULT])
    for key, allowed in _ONLY_AS.items():
        if (given.get(key) or allowed[0]).upper() not in allowed:
            raise DataError(f"its {key} is {given[key][:40]!r}, and SGP4 needs {allowed[0]}")
    numbers = {key: _number(given, key) for key in _NEEDED}
    kind = int(_number(given, "EPHEMERIS_TYPE")) if given.get("EPHEMERIS_TYPE") else 0
    catalogue_number = int(_number(given, "NORAD_CAT_ID")) if given.get("NORAD_CAT_ID") else 0
    orbit = Satrec()
    omm.initialize(orbit, _OF_NO_ACCOUNT | numbers | {"EPOCH": _epoch(given), "EPHEMERIS_TYPE": min(abs(kind), 9)})
    return Satellite(given.get("OBJECT_NAME", ""), catalogue_number, orbit)


def _number(given: Mapping[str, str], key: str) -> float:
    if not given.get(key):
        raise DataError(f"it has no {key}")
    try:
        number = float(given[key])
        if math.isfinite(number):
            return number
    except ValueError:
        pass
    raise DataError(f"its {key} is {given[key][:40]!r}, which is no number")


def _epoch(given: Mapping[str, str]) -> str:
    """In the one form that sgp4 takes."""
    text = given.get("EPOCH", "")
    try:
        epoch = datetime.fromisoformat(text)
        if ":" in text:  # a date alone would put every satellite at a wrong place in its orbit
            in_utc = epoch.astimezone(UTC).replace(tzinfo=None) if epoch.tzinfo else epoch
            return in_utc.isoformat(timespec="microseconds")
    except (ValueError, OverflowError):
        pass
    raise DataError(f"its EPOCH is {text[:40]!r}, and not a time such as 2026-04-01T10:05:09.66")


def split_csv(text: str) -> Records:
    """A record for each row, under the names of the first."""
    first_line = text.lstrip().partition("\n")[0]
    rows = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=first_line.count))
    try:
        header = next(filter(None, rows))
        for row in rows:
            if "".join(row).strip() and row != header:  # files that were joined repeat it
                fields = {key: cell for key, cell in zip(header, row, strict=False) if key.strip()}
                if len(row) != len(header):
                    fields[_OWN_FAULT] = f"it has {len(row)} cells under {len(header)} names"
                yield rows.line_num, fields
    except csv.Error as error:
        raise DataError(f"the CSV breaks off here ({error}), and the rest is lost", rows.line_num) from None


def split_json(text: str) -> Records:
    """Object by object, so that each has its line and a file that was cut short keeps its first part."""
    decoder = json.JSONDecoder()
    between = re.compile(r"[\s\[\],]*")
    start = end = 0  # of the last object
    line = 1
    while (gap := between.match(text, end)) and gap.end() < len(text):
        line += text.count("\n", start, gap.end())
        start = gap.end()
        try:
            fields, end = decoder.raw_decode(text, start)
        except (ValueError, RecursionError):
            raise DataError(f"the JSON breaks off after character {start:,}, and the rest is lost", line) from None
        yield line, fields if isinstance(fields, dict) else {}
    if text.lstrip().startswith("[") and not text.rstrip().endswith("]"):
        raise DataError("the JSON's list has no end, so the file was cut short", line)


def split_xml(text: str) -> Records:
    """A record for each `segment`, of the elements in it whose names are in capitals."""
    parser = expat.ParserCreate()
    found: list[tuple[int, Fields]] = []
    fields: dict[str, str] = {}
    words: list[str] = []
    first_line = 1

    def start(tag: str, _: object) -> None:
        nonlocal fields, first_line
        words.clear()
        if tag.rpartition(":")[2] == "segment":
            fields, first_line = {}, parser.CurrentLineNumber

    def end(tag: str) -> None:
        if (name := tag.rpartition(":")[2]) == "segment":
            found.append((first_line, fields))
        elif name.isupper():
            fields[name] = "".join(words)

    def refuse_entities(*_: object) -> None:
        raise DataError("the XML declares entities, which no OMM needs", parser.CurrentLineNumber)

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = words.append
    parser.EntityDeclHandler = refuse_entities
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        yield from found
        cause = expat.ErrorString(error.code)
        raise DataError(f"the XML breaks off here ({cause}), and the rest is lost", error.lineno) from None
    yield from found
