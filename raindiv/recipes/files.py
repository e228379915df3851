"""Read one file, with the keys that the user left out filled in."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from raindiv.campaign.schema import Beacon, Reading
from raindiv.errors import DataError
from raindiv.readers.columns import MOST_OPTIONS, ChoiceError
from raindiv.readers.readings import Kind, Readings
from raindiv.readers.table import read_table
from raindiv.readers.times.dates import AmbiguousDatesError
from raindiv.recipes.choices import with_outcomes

_MOST_TRIED_BYTES = 200 * 2**20  # read to say what each of a file's series would give


def read_file(path: Path, settings: Reading, kind: Kind | None = None, size: int | None = None) -> Readings:
    try:
        return read_table(path, settings, kind, size)
    except ChoiceError as choice:
        if path.stat().st_size > _MOST_TRIED_BYTES / min(len(choice.options), MOST_OPTIONS):
            raise
        raise with_outcomes(choice, settings, lambda tried: read_table(path, tried, kind, size), kind) from None


def read_alone(path: Path, reading: Reading, kind: Kind | None) -> Readings:
    """As `read_file`, for a file with no folder around it to settle the order of its dates."""
    try:
        return read_file(path, reading, kind)
    except AmbiguousDatesError as error:
        if error.assumed is None:
            raise
        readings = read_file(path, reading.model_copy(update={"date_order": error.assumed}), kind)
        readings.account.doubt(error.assumption)
        return readings


def read_level(path: Path, beacon: Beacon, size: int | None = None, alone: bool = False) -> Readings:
    """A beacon's column; or for I and Q, their magnitude. `alone` is as for `read_alone`."""
    read = partial(read_alone, path, kind="beacon") if alone else partial(read_file, path, kind="beacon", size=size)
    readings = read(beacon)
    if beacon.quadrature_column is None:
        return readings
    other = read(beacon.model_copy(update={"column": beacon.quadrature_column}))
    if not np.array_equal(other.time_ms, readings.time_ms):
        raise DataError("its I and Q columns can be read on different rows; mend the rows, or `exclude` the file")
    return replace(readings, value=np.hypot(readings.value, other.value))
