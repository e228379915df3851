"""MATLAB and plain HDF5 files as named arrays, and any named arrays as the text of a table."""

import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from raindiv.campaign.schema import Reading
from raindiv.guards.netcdf_lock import NETCDF_LOCK
from raindiv.messages.errors import DataError
from raindiv.readers import limits
from raindiv.readers.columns import named_column
from raindiv.readers.formats.unpack import Member
from raindiv.readers.readings import Column

Arrays = dict[str, np.ndarray]  # each name may end in a unit, as in "level [dBm]"
_SCALING = re.compile(r"(^|/)(gain|slope|scale|scaling|multiplier|factor)$", re.IGNORECASE)
_ROWS_A_BLOCK = 500_000
_MOST_NOTES = 200
_NOTE_CHARACTERS = 200


def matlab_arrays(member: Member) -> Arrays:
    """Of version 5 to 7. A field of a struct is named as `struct/field`."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    def fields(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
        if isinstance(value, list) and value and isinstance(value[0], dict):  # a struct for each row
            value = {key: np.array([row[key] for row in value]) for key in value[0]}
        if isinstance(value, dict):
            for key in (key for key in value if not key.startswith("__")):
                yield from fields(f"{name}/{key}".lstrip("/"), value[key])
        elif isinstance(value, str | float | int) or (isinstance(value, np.ndarray) and not value.dtype.names):
            yield name, np.asarray(value)

    try:
        return dict(fields("", loadmat(io.BytesIO(member.stream.read()), simplify_cells=True)))
    except MatReadError as error:
        raise ValueError(error) from None


def has_cf_time(member: Member) -> bool:
    """Whether an HDF5 file is to be read as netCDF: an array at its root has units such as "seconds since"."""
    import h5py

    try:
        with NETCDF_LOCK, h5py.File(member.stream) as file:
            return any(" since " in _text(np.ravel(each.attrs.get("units", ""))[0]) for each in file.values())
    except (OSError, KeyError, IndexError, RuntimeError):
        return False  # and reading it says what the damage is
    finally:
        member.stream.seek(0)


def hdf5_arrays(member: Member) -> Arrays:
    """Each dataset by its path, with CF's attributes for units, packing and missing values heeded.

    The attributes of its groups are given too, as single values.
    """
    import h5py

    arrays: Arrays = {}

    def take(name: str, item: Any) -> None:
        told = {key.lower(): np.ravel(value)[0] for key, value in item.attrs.items() if np.size(value) == 1}
        if name.startswith("#"):  # MATLAB's own groups, such as #refs#
            return
        if isinstance(item, h5py.Dataset) and 0 < item.ndim <= 2:
            if item.size > limits.MAX_ROWS:
                raise DataError(f"its array {name!r} has over {limits.MAX_ROWS:,} values; split it into smaller files")
            arrays.update(_unpacked(name, item[()], told))
        arrays.update({f"{name}/{key}".lstrip("/"): np.array(value) for key, value in told.items()})

    with NETCDF_LOCK, h5py.File(io.BytesIO(member.stream.read())) as file:
        take("", file)
        file.visititems(take)
    return arrays


def _unpacked(name: str, values: np.ndarray, told: dict[str, Any]) -> Arrays:
    """Takes out of `told` the attributes that it heeds."""
    if values.dtype.names:
        return {f"{name}/{field}": values[field] for field in values.dtype.names}
    missing = [told.pop(key) for key in ("_fillvalue", "missing_value") if key in told]
    scale = float(told.pop("scale_factor", 1))
    offset = float(told.pop("add_offset", 0))
    if values.dtype.kind in "fiu" and (missing or scale != 1 or offset):
        values = np.where(np.isin(values, missing), np.nan, values * scale + offset)
    unit = told.pop("units", told.pop("unit", ""))
    return {f"{name} [{_text(unit)}]" if unit else name: values}


def as_text(arrays: Mapping[str, Any], given: Reading, doubts: list[str]) -> Iterator[bytes]:
    """The arrays that are as long as the one that `column` names, or else the longest of which there are several.

    A matrix gives a column for each of its shorter side, as `name_1`. Single values become comments above the names.
    """
    columns = {" ".join(name.replace('"', "").split()): values for name, values in _columns(arrays)}
    length = _table_length(columns, given, doubts)
    singles = {name: np.ravel(value)[0] for name, value in arrays.items() if np.size(value) == 1}
    notes = "".join(_comment(name, value) for name, value in islice(singles.items(), _MOST_NOTES))
    doubts += unused_scaling(singles, given)
    names = [name for name, values in columns.items() if len(values) == length]
    table = pa.table([_as_cells(columns[name]) for name in names], names)
    for start in range(0, length, _ROWS_A_BLOCK):
        text = io.BytesIO()
        if start == 0:
            text.write(notes.encode())
        csv.write_csv(
            table.slice(start, _ROWS_A_BLOCK), text, csv.WriteOptions(include_header=start == 0, delimiter="\t")
        )
        yield text.getvalue()


def _table_length(columns: Arrays, given: Reading, doubts: list[str]) -> int:
    """The length of the arrays that make the table. If others could make one too, that adds to `doubts`."""
    with_length = Counter(len(values) for values in columns.values() if len(values) > 1)
    if not with_length:
        raise DataError(
            "holds no arrays of numbers; save plain arrays of time and values, not a table or datetime object"
        )
    names = list(columns)
    if isinstance(given.column, str):
        at = named_column([Column(name) for name in names], given.column)
        if at is not None:
            return len(columns[names[at]])
    shared = [length for length, count in with_length.items() if count > 1]
    longest = max(shared or with_length)
    others = [name for name in names if len(columns[name]) in shared and len(columns[name]) != longest]
    if others:
        doubts.append(f"its longest arrays are read; to read others, such as {others[-1]!r}, name one as `column`")
    return longest


def _comment(name: str, value: object) -> str:
    one_line = " ".join(f"{name}: {_text(value)}".split())
    return f"# {one_line[:_NOTE_CHARACTERS]}\n"


def unused_scaling(attributes: Mapping[str, Any], given: Reading) -> list[str]:
    """A doubt for each attribute, other than CF's, that may say how to scale the values, unless a key does."""
    if given.model_fields_set & {"unit", "scale"}:
        return []
    return [
        f"{name!r} may scale its values, and is not used; give `unit` or `scale`, or save them scaled"
        for name, value in attributes.items()
        if _SCALING.search(name) and np.size(value) == 1 and value not in (0, 1)
    ]


def _columns(arrays: Mapping[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    for label, array in arrays.items():
        values = np.squeeze(np.asarray(array))
        name = str(label).partition(" [")[0]
        unit = str(label).removeprefix(name)  # with its brackets
        if values.dtype.kind == "c":  # I and Q
            values = np.abs(values)
            unit = " [linear amplitude]"
        if values.ndim == 1:
            yield f"{name}{unit}", values
        elif values.ndim == 2 and min(values.shape) <= limits.MAX_COLUMNS:
            rows = values.T if len(values) >= values.shape[1] else values
            yield from ((f"{name}_{n}{unit}", row) for n, row in enumerate(rows, 1))


def _as_cells(values: np.ndarray) -> pa.Array:
    if values.dtype.kind == "M":
        return pa.array(values.astype("datetime64[ms]"))
    if values.dtype.kind in "fiub":
        return pa.array(values.astype(values.dtype.newbyteorder("=")))
    return pa.array(list(map(_text, values.tolist())), pa.string())


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
