"""Every series that a folder's files hold, read with no campaign file to go by."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raindiv.campaign.schema import Beacon, Reading
from raindiv.ingest.scan import on_disk
from raindiv.intake.names import taken_apart
from raindiv.messages.errors import DataError
from raindiv.readers.beacon import beacon_samples
from raindiv.readers.formats.layout import EmptyError, NoTableError
from raindiv.readers.readings import Kind, Part, Readings
from raindiv.recipes.beacon import propose_beacon
from raindiv.recipes.date_order import AmbiguousDatesError, order_of_folder, part_from_folder
from raindiv.recipes.files import read_either, read_file
from raindiv.recipes.trial import Keys, QuestionError

_MOST_SERIES = 60  # in one file
_THINNED_MS = 60_000  # a beacon is kept as the lowest and the highest value in each such time
_TOA5_STATION = re.compile(r"\W*TOA5\W+(?P<name>[^\",;\t\n]*)")  # the second cell of such a header


class Series(NamedTuple):
    """What tells a series from its file's others, and from those of files with like names."""

    kind: Kind
    column: str
    unit: str
    station: str  # empty if nothing names one


@dataclass(frozen=True)
class Found:
    """One series of one file. A beacon's readings are thinned, and in dB if its scale is known."""

    file: str
    kind: Kind
    readings: Readings

    @property
    def series(self) -> Series:
        """Its station is the one that was selected, or else the logger's name."""
        account = self.readings.account
        if "select" in account.recipe:
            station = account.recipe["select"]["value"]
        elif logger := _TOA5_STATION.match(account.header):
            station = logger["name"]
        else:
            station = ""
        return Series(self.kind, account.column, account.unit, station)


@dataclass(frozen=True)
class Unread:
    """A file, or a series in one, that could not be read."""

    file: str
    cause: str
    has_table: bool  # so it may be an instrument's file that is damaged or only just begun


def survey(raw: Path, files: Sequence[str]) -> tuple[list[Found], list[Unread]]:
    """Read each of some files under `raw`, for all the series that it holds."""
    by_shape = defaultdict(list)
    for file in files:
        by_shape[taken_apart(file).shape].append(file)
    found: list[Found] = []
    unread: list[Unread] = []
    for alike in by_shape.values():
        found += _read_alike(raw, alike, unread)
    return found, unread


def _read_alike(raw: Path, files: Sequence[str], unread: list[Unread]) -> list[Found]:
    """Files with like names settle the order of one another's dates, so those that need that are read again."""
    found: list[Found] = []
    ambiguous: dict[str, AmbiguousDatesError] = {}
    for file in files:
        try:
            found += list(_series(raw, file, {}, {}, unread))
        except AmbiguousDatesError as error:
            ambiguous[file] = error
    proved = {each.readings.account.date_order for each in found}
    order = order_of_folder(proved, [error.days for error in ambiguous.values()]) if ambiguous else None
    for file, open_dates in ambiguous.items():
        if order and order in open_dates.days:
            parts = part_from_folder(order, [])
        elif open_dates.assumed:
            parts = part_from_folder(open_dates.assumed, [open_dates.assumption])
        else:
            parts = asked(open_dates)
        found += _series(raw, file, {"date_order": parts["date_order"]["value"]}, parts, unread)
    return found


def asked(question: QuestionError) -> dict[str, Part]:
    """The key that a question is about, with the first option's value to go on with."""
    value = question.options[0][question.key]
    return {question.key: Part(value=value, basis="asked", ground=question.cause)}


def _series(raw: Path, file: str, keys: Keys, parts: dict[str, Part], unread: list[Unread]) -> Iterator[Found]:
    """A choice of columns or stations gives each of them. Any other question is passed on to the user.

    `keys` are the answers that were tried so far, and `parts` say what each rests on.
    """
    path = Path(on_disk(raw, file))
    given = Reading.model_validate(keys)
    try:
        kind, readings = read_either(path, given, partial(read_file, explain=False))
        readings.account.recipe |= parts
        yield Found(file, kind, readings if kind == "gauge" else _thinned(readings))
    except AmbiguousDatesError:
        raise
    except QuestionError as question:
        key = question.key
        if key not in ("column", "select"):
            try:
                read_file(path, given)  # again, for what each answer would give
            except QuestionError as explained:
                yield from _series(raw, file, keys | question.options[0], parts | asked(explained), unread)
        elif len(question.options) > _MOST_SERIES:
            unread.append(Unread(file, f"{question.problem}, too many to list; `raindiv inspect` shows one", True))
        else:
            for option in question.options:
                part = Part(value=option[key], basis="inferred", ground=f"one of {len(question.options)} in the file")
                yield from _series(raw, file, keys | option, parts | {key: part}, unread)
    except DataError as error:
        has_table = isinstance(error, EmptyError) or not isinstance(error, NoTableError)
        unread.append(Unread(file, f"{', '.join(map(str, keys.values()))}: {error}".lstrip(": "), has_table))
    except OSError as error:
        unread.append(Unread(file, str(error.strerror), True))


def _thinned(readings: Readings) -> Readings:
    account = readings.account
    time_ms, value = readings.time_ms, readings.value
    try:
        beacon = propose_beacon(readings, Beacon(files=["*"]), takes_attenuation=True).recipe
        time_ms, value, _ = beacon_samples(readings, beacon)
    except QuestionError as question:
        account.recipe |= asked(question)
    except DataError as error:
        account.doubt(error.cause)
    firsts = np.flatnonzero(np.diff(time_ms // _THINNED_MS, prepend=-1))
    extremes = np.column_stack((np.fmin.reduceat(value, firsts), np.fmax.reduceat(value, firsts))).ravel()
    no_wall_clock = np.zeros(0, time_ms.dtype)  # nothing needs it, and it is large
    return Readings(time_ms[firsts].repeat(2), no_wall_clock, extremes, account)
