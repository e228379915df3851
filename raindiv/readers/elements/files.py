"""Read a file of element sets. Its form is told from its text, and a damaged record costs only itself."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from sgp4.api import SGP4_ERRORS

from raindiv.messages.errors import DataError
from raindiv.orbits.elements import Satellite
from raindiv.readers.elements import omm, tle
from raindiv.readers.formats.unpack import detect_encoding

_HEAD_BYTES = 16_384  # within which a file shows its form
_MOST_BYTES = 256 * 2**20  # the whole catalogue as XML is a tenth of this
_LOWEST_PERIGEE_KM = 100.0
_OTHER_THEORIES = {1: "SGP", 4: "SGP4-XP", 5: "SDP8"}  # by ephemeris type; their elements mean other things

Reader = Callable[[str], Iterator[tuple[int, Satellite | DataError]]]
# Each form's sign in a file's head, and its reader.
_FORMS: dict[str, tuple[re.Pattern[str], Reader]] = {
    "OMM as XML": (re.compile(r"\A\s*<.*\bMEAN_MOTION\b", re.S), partial(omm.records, split=omm.split_xml)),
    "OMM as JSON": (re.compile(r'\A\s*[\[{].*"MEAN_MOTION"', re.S | re.I), partial(omm.records, split=omm.split_json)),
    "OMM as CSV": (
        re.compile(r"\A\s*.*\bMEAN_MOTION\b.*[,;\t]", re.I),
        partial(omm.records, split=omm.split_csv),
    ),
    "TLE": (re.compile(r"^\s*1 [ \dA-Z]{5}[ A-Z] .{8} \d\d[ \d]{3}\.\d{8} ", re.M), tle.records),
}


@dataclass(frozen=True)
class ElementFile:
    """What a file of element sets holds, and the faults of the records that were left out."""

    form: str
    satellites: list[Satellite]  # the newest record of each
    repeats: int  # older records of those, which are left out
    faults: list[DataError]


def holds_elements(path: Path) -> bool:
    """Whether a file begins as TLEs or OMM records do."""
    with path.open("rb") as file:
        return _form_of(_decoded(file.read(_HEAD_BYTES))) is not None


def read_elements(path: Path) -> ElementFile:
    """Raises DataError if no record in it is sound."""
    if path.stat().st_size > _MOST_BYTES:
        raise DataError("is too large to be a file of element sets")
    text = _decoded(path.read_bytes())
    if (form := _form_of(text[:_HEAD_BYTES])) is None:
        raise DataError("holds no element sets; give TLEs, or OMM records as CSV, JSON or XML, and unpack them first")
    sound, faults = [], []
    _, records_in = _FORMS[form]
    for line, found in records_in(text):
        if isinstance(found, DataError):
            faults.append(found)
        elif reason := _why_impossible(found):
            faults.append(DataError(f"{found} {reason}", line))
        else:
            sound.append(found)
    if not sound:
        first = faults[0] if faults else DataError("it has no records")
        raise DataError(f"{first.cause}, and no other record is sound; get the file afresh", first.line)
    newest = _newest_of_each(sound)
    return ElementFile(form, newest, len(sound) - len(newest), faults)


def _decoded(data: bytes) -> str:
    return re.sub(r"\r\n?", "\n", data.decode(detect_encoding(data[:_HEAD_BYTES]), "replace")).lstrip("\ufeff")


def _form_of(head: str) -> str | None:
    return next((form for form, (sign, _) in _FORMS.items() if sign.search(head)), None)


def _newest_of_each(records: list[Satellite]) -> list[Satellite]:
    """A designer's file may give all its satellites one number. They then share an epoch, but not a place."""

    def label(record: Satellite) -> int | str:
        return record.number or record.name

    newest_jd = {label(record): record.epoch_jd for record in sorted(records, key=lambda record: record.epoch_jd)}
    newest = (record for record in records if record.epoch_jd == newest_jd[label(record)])
    by_place = {(label(each), each.orbit.nodeo, each.orbit.argpo, each.orbit.mo): each for each in newest}
    return list(by_place.values())


def _why_impossible(satellite: Satellite) -> str:
    orbit = satellite.orbit
    if orbit.ephtype in _OTHER_THEORIES:
        return f"has elements for {_OTHER_THEORIES[orbit.ephtype]}, and not for SGP4"
    if not (0 <= orbit.inclo <= math.pi and 0 <= orbit.ecco < 1 and orbit.no_kozai > 0):
        return "has an impossible inclination, eccentricity or mean motion"
    if orbit.error:
        return f"cannot be flown: {SGP4_ERRORS.get(orbit.error, 'SGP4 fails')}"
    if not orbit.altp * orbit.radiusearthkm >= _LOWEST_PERIGEE_KM:
        return f"has its perigee under {_LOWEST_PERIGEE_KM:g} km"
    return ""
