"""Result tables as CSV, and as labelled arrays for netCDF and xarray."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from raindiv.store.instrument_files import DECIBEL, new_netcdf

Variables = dict[str, tuple[tuple[str, ...], np.ndarray, dict[str, Any]]]

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_UNITS = {
    "_db_s": "s-1",  # CF cannot divide a logarithmic unit; the name says dB
    "_db": DECIBEL,
    "_mm_h": "mm h-1",
    "_mm": "mm",
    "_km": "km",
    "percent": "percent",
    "_hours": "hour",
    "_s": "s",
}


def as_csv(table: pd.DataFrame, simulated: bool = False) -> str:
    """Six significant digits. Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    columns = {}
    for name, column in table.items():
        codes, distinct = pd.factorize(column.to_numpy())  # most values repeat, and each is formatted once
        columns[str(name)] = np.array([*map(_cell, distinct.tolist()), ""], dtype=object)[codes].tolist()
    if simulated:
        columns["data"] = ["simulated"] * len(table)
    rows = [map(_quoted, columns), *zip(*columns.values(), strict=True)]
    return "".join(f"{','.join(row)}\n" for row in rows)


def read_csv(path: Path) -> pd.DataFrame:
    """What `as_csv` wrote, with each name as the text that it was."""
    table = pd.read_csv(
        path, dtype=dict.fromkeys(("name", "site", "period", "year"), str), keep_default_na=False, na_values=[""]
    )
    names = table.columns.intersection(["name", "site"])
    return table.assign(**{key: table[key].str.replace(rf"^'(?={_FORMULA.pattern})", "", regex=True) for key in names})


def as_text(cell: str) -> str:
    """With an apostrophe before it, if a spreadsheet would run it as a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def _cell(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.6g}"
    return _quoted(as_text(value) if isinstance(value, str) else str(value))


def _quoted(text: str) -> str:
    """Where RFC 4180 asks for it. The `csv` module would search every row's copy of a long text again."""
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def gridded(tables: Mapping[str, pd.DataFrame], keys: Mapping[str, list[str]]) -> Variables:
    """Each column as the variable `<table>_<column>`, over its table's keys. Tables share their axes."""
    tables = {name: table for name, table in tables.items() if len(table)}
    keys = {name: keys[name] for name in tables}
    variables: Variables = {}
    axes = {}
    for key in dict.fromkeys(key for found in keys.values() for key in found):
        values = pd.concat([table[key] for name, table in tables.items() if key in keys[name]]).unique()
        axes[key] = pd.Index(values) if key in ("name", "site", "source") else pd.Index(values).sort_values()
        variables[key] = ((key,), _plain(axes[key].to_numpy()), _attributes(key, key))
    for name, table in tables.items():
        dimensions = tuple(keys[name]) or (f"{name}_row",)
        shape = [len(axes[key]) for key in keys[name]] or [len(table)]
        at = tuple(axes[key].get_indexer(pd.Index(table[key])) for key in keys[name]) or (np.arange(len(table)),)
        for column in table.columns.drop(keys[name]):
            cells = _plain(table[column].to_numpy())
            grid = np.full(shape, "" if cells.dtype == object else np.nan, dtype=cells.dtype)
            grid[at] = cells
            variables[f"{name}_{column}"] = (dimensions, grid, _attributes(f"{name}: {column}", column))
    return variables


def write_statistics(path: Path, variables: Variables, attributes: dict[str, Any]) -> None:
    """Write what `gridded` gives as CF netCDF."""
    with new_netcdf(path, attributes) as file:
        made = []
        for name, (dimensions, values, described) in variables.items():
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            if values.dtype == object:
                # CF keeps a dimension's own name for numbers, so its labels stand beside it.
                made.append(file.createVariable(f"{name}_label" if dimensions == (name,) else name, str, dimensions))
            else:
                fill = False if dimensions == (name,) else np.nan
                made.append(
                    file.createVariable(name, "f8", dimensions, zlib=values.size > 999, complevel=1, fill_value=fill)
                )
            labels = [
                f"{d}_label" for d in dimensions if d != name and d in variables and variables[d][1].dtype == object
            ]
            made[-1].setncatts(described | ({"coordinates": " ".join(labels)} if labels else {}))
        for variable, (_, values, _) in zip(made, variables.values(), strict=True):
            variable[:] = values


def _plain(values: np.ndarray) -> np.ndarray:
    return values.astype(float if values.dtype.kind in "fiub" else object)


def _attributes(long_name: str, column: str) -> dict[str, Any]:
    units = next((unit for ending, unit in _UNITS.items() if column.endswith(ending)), None)
    return {"long_name": long_name} | ({"units": units} if units else {})
