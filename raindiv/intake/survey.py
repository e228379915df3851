"""Every series that a folder's files hold, read with no campaign file to go by."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from raindiv.campaign.schema import Beacon, Reading
from raindiv.ingest.scan import on_disk
from raindiv.intake.names import taken_apart
from raindiv.messages.errors import DataError
from raindiv.quantities.arrays import Floats, Ints
from raindiv.readers.beacon import beacon_samples
from raindiv.readers.formats.layout import EmptyError, NoTableError
from raindiv.readers.readings import Kind, Part, Readings
from raindiv.recipes.beacon import propose_beacon
from raindiv.recipes.date_order import AmbiguousDatesError, order_of_folder, part_from_folder
from raindiv.recipes.files import read_either, read_file
from raindiv.recipes.trial import Keys, QuestionError

_MOST_SERIES = 60  # in one file
_THINNED_MS = 60_000  # a beacon is kept as the lowest and the highest value in each such time


@dataclass(frozen=True)
class Found:
    """One series of one file. A beacon's readings are thinned, and in dB if its scale is known."""

    file: str
    kind: Kind
    readings: Readings

    @property
    def series(self) -> tuple[object, ...]:
        """What tells it from the file's other series, and from those of files with like names."""
        account = self.readings.account
        logger = re.match(r"\W*TOA5\W+([^\",;\t\n]*)", account.header)
        station = account.recipe["select"]["value"] if "select" in account.recipe else logger[1] if logger else ""
        return self.kind, account.column, account.unit, station


@dataclass(frozen=True)
class Unread:
    file: str
    cause: str
    has_table: bool  # so it may be an instrument's file that is damaged or only just begun


def survey(raw: Path, files: Sequence[str]) -> tuple[list[Found], list[Unread]]:
    """Files with like names settle the order of one another's dates."""
    by_shape = defaultdict(list)
    for file in files:
        by_shape[taken_apart(file).shape].append(file)
    found, unread = list[Found](), list[Unread]()
    for alike in by_shape.values():
        ambiguous, known = dict[str, AmbiguousDatesError](), len(found)
        for file in alike:
            try:
                found += list(_series(raw, file, {}, {}, unread))
            except AmbiguousDatesError as error:
                ambiguous[file] = error
        proved = {each.readings.account.date_order for each in found[known:]}
        order = order_of_folder(proved, [error.days for error in ambiguous.values()]) if ambiguous else None
        for file, open_dates in ambiguous.items():
            if order and order in open_dates.days:
                parts = part_from_folder(order, [])
            elif open_dates.assumed:
                parts = part_from_folder(open_dates.assumed, [open_dates.assumption])
            else:
                parts = asked(open_dates)
            found += _series(raw, file, {"date_order": parts["date_order"]["value"]}, parts, unread)
    return found, unread


def asked(question: QuestionError) -> dict[str, Part]:
    """The key that a question is about, with the first option's value to go on with."""
    key, value = next(iter(question.options[0].items()))
    return {key: Part(value=value, basis="asked", ground=question.cause)}


def _series(raw: Path, file: str, keys: Keys, parts: dict[str, Part], unread: list[Unread]) -> Iterator[Found]:
    """A choice of columns or stations gives each of them. Any other question is passed on to the user."""
    path, given = Path(on_disk(raw, file)), Reading.model_validate(keys)
    try:
        kind, readings = read_either(path, given, partial(read_file, explain=False))
        readings.account.recipe |= parts
        yield Found(file, kind, readings if kind == "gauge" else _thinned(readings))
    except AmbiguousDatesError:
        raise
    except QuestionError as question:
        key = next(iter(question.options[0]))
        if key not in ("column", "select"):
            try:
                read_file(path, given)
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
    account, time_ms, value = readings.account, readings.time_ms, readings.value
    try:
        beacon = propose_beacon(readings, Beacon(files=["*"]), takes_attenuation=True).recipe
        time_ms, value, _ = beacon_samples(readings, beacon)
    except QuestionError as question:
        account.recipe |= asked(question)
    except DataError as error:
        account.doubt(error.cause)
    return replace(readings, blank=None, **_extremes(time_ms, value))


def _extremes(time_ms: Ints, value: Floats) -> dict[str, Any]:
    firsts = np.flatnonzero(np.diff(time_ms // _THINNED_MS, prepend=-1))
    extremes = np.column_stack((np.fmin.reduceat(value, firsts), np.fmax.reduceat(value, firsts))).ravel()
    return {"time_ms": time_ms[firsts].repeat(2), "wall_ms": time_ms[:0].copy(), "value": extremes}
