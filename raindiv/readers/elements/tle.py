"""Two-line element sets, with or without a line of the name before each.

sgp4 reads whatever it is given, so the layout, the checksums and the pairing of the lines are checked here.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from sgp4.api import Satrec
from sgp4.io import compute_checksum

from raindiv.messages.errors import DataError
from raindiv.orbits.elements import Satellite

_ELEMENT_LINE = re.compile(r"^[12] [ \dA-Z][ \d]{3}\d[ A-Z] .{17}", re.A)  # longer than any name
_LINE_LENGTH = 69
_NUMBER_COLUMNS = slice(2, 7)
_ANGLE, _EXPONENTIAL = r"[ \d]{2}\d\.\d{4}", r"[ +-][ \d]{5}[ +-]\d"
_EPOCH = r"\d\d[ \d]{2}\d\.\d{8}"
_LAYOUTS = {
    "1": re.compile(
        rf"1 .{{5}}[ A-Z] .{{8}} {_EPOCH} [ +0-]\.\d{{8}} {_EXPONENTIAL} {_EXPONENTIAL} [ \d] [ \d]{{4}}\d"
    ),
    "2": re.compile(rf"2 .{{5}} {_ANGLE} {_ANGLE} \d{{7}} {_ANGLE} {_ANGLE} [ \d]\d\.\d{{8}}[ \d]{{5}}\d"),
}


class _Line(NamedTuple):
    number: int
    text: str

    @property
    def role(self) -> str:
        return self.text[0] if _ELEMENT_LINE.match(self.text) else "name"


def records(text: str) -> Iterator[tuple[int, Satellite | DataError]]:
    """The number of each record's line 1, and its satellite or its fault."""
    for lines in _grouped(text):
        try:
            satellite = _satellite(lines)
            yield lines["1"].number, satellite
        except DataError as fault:
            yield fault.line or 0, fault


def _grouped(text: str) -> Iterator[dict[str, _Line]]:
    """A record ends where a line does not follow on in the order of name, 1 and 2."""
    order = ("name", "1", "2")
    record: dict[str, _Line] = {}
    for line in (_Line(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)):
        if not line.text or line.text.startswith("#"):
            continue
        if any(order.index(role) >= order.index(line.role) for role in record):
            yield record
            record = {}
        record[line.role] = line
    if record:
        yield record


def _satellite(lines: dict[str, _Line]) -> Satellite:
    name = lines["name"].text.removeprefix("0 ") if "name" in lines else ""
    if missing := [role for role in "12" if role not in lines]:
        first = next(iter(lines.values()))
        raise DataError(f"{first.text[:24]!r} lacks line {' and '.join(missing)} of its elements", first.number)
    for role in "12":
        _check(lines[role], name or f"satellite {lines[role].text[_NUMBER_COLUMNS].strip()}")
    one, two = lines["1"].text, lines["2"].text
    if one[_NUMBER_COLUMNS] != two[_NUMBER_COLUMNS]:
        numbers = f"{one[_NUMBER_COLUMNS]} and {two[_NUMBER_COLUMNS]}"
        raise DataError(f"lines 1 and 2 are of different satellites, {numbers}", lines["2"].number)
    orbit = Satrec.twoline2rv(one, two)
    return Satellite(name, orbit.satnum, orbit)


def _check(line: _Line, whose: str) -> None:
    if len(line.text) != _LINE_LENGTH:
        fault = f"has {len(line.text)} characters, not {_LINE_LENGTH}"
    elif not (line.text.isascii() and _LAYOUTS[line.role].fullmatch(line.text)):
        fault = "has a character that does not belong in its column"
    elif compute_checksum(line.text) != int(line.text[-1]):
        fault = "fails its checksum"
    else:
        return
    raise DataError(f"line {line.role} of {whose} {fault}", line.number)
