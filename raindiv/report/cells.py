"""Result rows as the page shows them: headings with units, and rounded figures."""

from dataclasses import dataclass

import pandas as pd

_HEADINGS = {"percent": "% of time", "std": "st. dev.", "r001_mm_h": "R0.01 mm/h", "p837_mm_h": "P.837 mm/h"}
_UNITS = {
    "_db": " dB",
    "_mm_h": " mm/h",
    "_mm": " mm",
    "_km": " km",
    "_percent": " %",
    "_ghz": " GHz",
    "_deg": " °",
    "_s": " s",
}


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[str]]
    folded: bool


def cell(value: object) -> str:
    """Three significant digits, which is as many as any of these figures deserves; large counts in full."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float | int):
        return str(value)
    return "" if value != value else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def heading(column: object) -> str:
    name = _HEADINGS.get(str(column), str(column))
    ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
    return name.removesuffix(ending).replace("_", " ") + _UNITS.get(ending, "")


def table(title: str, rows: pd.DataFrame, folded: bool = False) -> Table | None:
    rows = rows.dropna(axis=1, how="all")
    cells = [list(map(cell, row)) for row in rows.to_numpy(dtype=object).tolist()]
    return Table(title, list(map(heading, rows.columns)), cells, folded or len(cells) > 24) if cells else None


def pivot(
    title: str, rows: pd.DataFrame, index: list[str], across: str, value: str, suffix: str = "", folded: bool = False
) -> Table | None:
    wide: dict[tuple[object, ...], dict[str, object]] = {}
    for *key, column, entry in rows[[*index, across, value]].to_numpy(dtype=object).tolist():
        wide.setdefault(tuple(key), {})[cell(column) + suffix] = entry
    columns = list(dict.fromkeys(column for entries in wide.values() for column in entries))
    cells = [[*map(cell, key), *(cell(entries.get(column, "")) for column in columns)] for key, entries in wide.items()]
    return Table(title, [*map(heading, index), *columns], cells, folded or len(cells) > 24) if cells else None
