"""MATLAB and plain HDF5 files as named arrays, and any named arrays as the text of a table."""

import io
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from raindiv.errors import DataError
from raindiv.netcdf_lock import NETCDF_LOCK
from raindiv.readers import limits
from raindiv.readers.columns import named_column
from raindiv.readers.formats.unpack import Member
from raindiv.readers.readings import Column

Arrays = dict[str, np.ndarray]  # each name may end in a unit, as in "level [dBm]"
_ROWS_A_BLOCK = 500_000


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
        elif isinstance(value, np.ndarray) and not value.dtype.names:
            yield name, value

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
    """Each dataset by its path, with CF's attributes for units, packing and missing values heeded."""
    import h5py

    arrays: Arrays = {}

    def take(name: str, dataset: Any) -> None:
        if not isinstance(dataset, h5py.Dataset) or not 0 < dataset.ndim <= 2 or name.startswith("#"):
            return
        if dataset.size > limits.MAX_ROWS:
            raise DataError(f"its array {name!r} has over {limits.MAX_ROWS:,} values; split it into smaller files")
        values, told = (
            dataset[()],
            {key.lower(): np.ravel(value)[0] for key, value in dataset.attrs.items() if np.size(value)},
        )
        if values.dtype.names:
            arrays.update({f"{name}/{field}": values[field] for field in values.dtype.names})
            return
        if values.dtype.kind in "fiu" and told.keys() & {"_fillvalue", "missing_value", "scale_factor", "add_offset"}:
            missing = np.isin(values, [told[key] for key in told.keys() & {"_fillvalue", "missing_value"}])
            values = np.where(missing, np.nan, values * float(told.get("scale_factor", 1)) + told.get("add_offset", 0))
        unit = told.get("units", told.get("unit", ""))
        arrays[f"{name} [{_text(unit)}]" if unit else name] = values

    with NETCDF_LOCK, h5py.File(io.BytesIO(member.stream.read())) as file:
        file.visititems(take)
    return arrays


def as_text(arrays: Mapping[str, Any], column: str | int | None, doubts: list[str]) -> Iterator[bytes]:
    """The arrays that are as long as the one that `column` names, or else the longest of which there are several.

    A matrix gives a column for each of its shorter side, as `name_1`. Line numbers count the names as line 1.
    """
    columns = {" ".join(name.replace('"', "").split()): values for name, values in _columns(arrays)}
    lengths = Counter(len(values) for values in columns.values() if len(values) > 1)
    if not lengths:
        raise DataError(
            "holds no arrays of numbers; save plain arrays of time and values, not a table or datetime object"
        )
    at = named_column(list(map(Column, columns)), column) if isinstance(column, str) else None
    length = max(lengths, key=lambda each: (lengths[each] > 1, each)) if at is None else len([*columns.values()][at])
    if at is None and (others := [name for name, v in columns.items() if len(v) != length and lengths[len(v)] > 1]):
        doubts.append(f"its longest arrays are read; to read others, such as {others[-1]!r}, name one as `column`")
    names = [name for name, values in columns.items() if len(values) == length]
    table = pa.table([_as_cells(columns[name]) for name in names], names)
    for start in range(0, length, _ROWS_A_BLOCK):
        text = io.BytesIO()
        csv.write_csv(
            table.slice(start, _ROWS_A_BLOCK), text, csv.WriteOptions(include_header=not start, delimiter="\t")
        )
        yield text.getvalue()


def _columns(arrays: Mapping[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    for label, array in arrays.items():
        values = np.squeeze(np.asarray(array))
        name, bracket, unit = str(label).partition(" [")
        if values.ndim == 1:
            yield str(label), values
        elif values.ndim == 2 and min(values.shape) <= limits.MAX_COLUMNS:
            rows = values.T if len(values) >= values.shape[1] else values
            yield from ((f"{name}_{n}{bracket}{unit}", row) for n, row in enumerate(rows, 1))


def _as_cells(values: np.ndarray) -> pa.Array:
    if values.dtype.kind == "M":
        return pa.array(values.astype("datetime64[ms]"))
    if values.dtype.kind in "fiub":
        return pa.array(values.astype(values.dtype.newbyteorder("=")))
    return pa.array(list(map(_text, values.tolist())), pa.string())


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
