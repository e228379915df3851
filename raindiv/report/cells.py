"""Result rows as the page shows them: headings with units, and rounded figures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

_HEADINGS = {"percent": "% of time", "std": "st. dev.", "r001_mm_h": "R0.01 mm/h", "p837_mm_h": "P.837 mm/h"}
_MOST_DECIMALS = 4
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
    numeric: list[bool]  # the columns that stand to the right
    anchors: list[str] = field(default_factory=list)  # of the rows, for links to them


def cell(value: object) -> str:
    """Three significant digits, which is as many as any of these figures deserves; large counts in full."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float | int):
        return str(value)
    return "" if value != value else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _column(values: Sequence[object]) -> tuple[list[str], bool]:
    """The cells, and whether they are numbers. These get the same decimals, so that their points line up."""
    numbers = [value for value in values if isinstance(value, float | int) and not isinstance(value, bool)]
    if any(value != "" and not isinstance(value, float | int) for value in values) or not numbers:
        return list(map(cell, values)), False
    sizes = [abs(value) for value in numbers if math.isfinite(value) and value]
    decimals = 0
    if any(
        size % 1 for size in sizes
    ):  # three digits of the largest, but at least one of the smallest; and no zeros that all would end in
        needed = max(2 - math.floor(math.log10(max(sizes))), -math.floor(math.log10(min(sizes))), 0)
        decimals = min(needed, _MOST_DECIMALS)
        while decimals and all(round(size, decimals) == round(size, decimals - 1) for size in sizes):
            decimals -= 1

    def figure(value: object) -> str:
        if not isinstance(value, float | int) or value != value:
            return ""
        return f"{value:.1g}" if value and not round(value, decimals) else f"{value:,.{decimals}f}"

    return list(map(figure, values)), True


def _laid_out(title: str, headings: list[str], rows: list[list[object]], folded: bool) -> Table | None:
    if not rows:
        return None
    columns, numeric = zip(*map(_column, zip(*rows, strict=True)), strict=True)
    cells = [list(row) for row in zip(*columns, strict=True)]
    return Table(title, headings, cells, folded or len(rows) > 24, list(numeric))


def heading(column: object) -> str:
    name = _HEADINGS.get(str(column), str(column))
    ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
    return name.removesuffix(ending).replace("_", " ") + _UNITS.get(ending, "")


def table(title: str, rows: pd.DataFrame, folded: bool = False) -> Table | None:
    rows = rows.dropna(axis=1, how="all")
    return _laid_out(title, list(map(heading, rows.columns)), rows.to_numpy(dtype=object).tolist(), folded)


def pivot(
    title: str, rows: pd.DataFrame, index: list[str], across: str, value: str, suffix: str = "", folded: bool = False
) -> Table | None:
    wide: dict[tuple[object, ...], dict[str, object]] = {}
    for *key, column, entry in rows[[*index, across, value]].to_numpy(dtype=object).tolist():
        wide.setdefault(tuple(key), {})[cell(column) + suffix] = entry
    columns = list(dict.fromkeys(column for entries in wide.values() for column in entries))
    cells = [[*key, *(entries.get(column, "") for column in columns)] for key, entries in wide.items()]
    return _laid_out(title, [*map(heading, index), *columns], cells, folded)
