"""Result rows as the page shows them: headings with units, and rounded figures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

_HEADINGS = {"percent": "% of time", "std": "st. dev.", "r001_mm_h": "R0.01 mm/h", "p837_mm_h": "P.837 mm/h"}
_MOST_DECIMALS = 4
_MOST_ROWS_UNFOLDED = 24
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
    """A table as the page's template takes it, with every cell already a text."""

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
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _column(values: Sequence[object]) -> tuple[list[str], bool]:
    """The cells, and whether they are numbers. These get the same decimals, so that their points line up."""
    numbers = [value for value in values if isinstance(value, float | int) and not isinstance(value, bool)]
    if any(value != "" and not isinstance(value, float | int) for value in values) or not numbers:
        return list(map(cell, values)), False
    decimals = _decimals([abs(value) for value in numbers if math.isfinite(value) and value])

    def figure(value: object) -> str:
        if not isinstance(value, float | int) or math.isnan(value):
            return ""
        would_show_as_zero = value != 0 and round(value, decimals) == 0
        return f"{value:.1g}" if would_show_as_zero else f"{value:,.{decimals}f}"

    return list(map(figure, values)), True


def _decimals(sizes: Sequence[float]) -> int:
    """Three digits of the largest, but at least one of the smallest; and no zeros that all would end in."""
    if all(size % 1 == 0 for size in sizes):
        return 0
    for_largest = 2 - math.floor(math.log10(max(sizes)))
    for_smallest = -math.floor(math.log10(min(sizes)))
    decimals = min(max(for_largest, for_smallest, 0), _MOST_DECIMALS)
    while decimals and all(round(size, decimals) == round(size, decimals - 1) for size in sizes):
        decimals -= 1
    return decimals


def _laid_out(title: str, headings: list[str], rows: list[list[object]], folded: bool) -> Table | None:
    if not rows:
        return None
    laid_out = [_column(values) for values in zip(*rows, strict=True)]
    columns = [texts for texts, _ in laid_out]
    numeric = [is_numeric for _, is_numeric in laid_out]
    cells = [list(row) for row in zip(*columns, strict=True)]
    return Table(title, headings, cells, folded or len(rows) > _MOST_ROWS_UNFOLDED, numeric)


def heading(column: object) -> str:
    """A column's name in words, with its unit.

    >>> heading("rain_height_km")
    'rain height km'
    """
    name = _HEADINGS.get(str(column), str(column))
    ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
    return name.removesuffix(ending).replace("_", " ") + _UNITS.get(ending, "")


def table(title: str, rows: pd.DataFrame, folded: bool = False) -> Table | None:
    """The rows as they are, without any column that is empty. None if there are no rows."""
    rows = rows.dropna(axis=1, how="all")
    return _laid_out(title, list(map(heading, rows.columns)), rows.to_numpy(dtype=object).tolist(), folded)


def pivot(
    title: str, rows: pd.DataFrame, index: list[str], across: str, value: str, suffix: str = "", folded: bool = False
) -> Table | None:
    """A row for each `index` and a column for each entry of `across`, holding `value`; both in the order as they come.

    `suffix` ends those columns' headings. None if there are no rows.
    """
    wide: dict[tuple[object, ...], dict[str, object]] = {}
    for *key, column, entry in rows[[*index, across, value]].to_numpy(dtype=object).tolist():
        wide.setdefault(tuple(key), {})[cell(column) + suffix] = entry
    columns = list(dict.fromkeys(column for entries in wide.values() for column in entries))
    cells = [[*key, *(entries.get(column, "") for column in columns)] for key, entries in wide.items()]
    return _laid_out(title, [*map(heading, index), *columns], cells, folded)
