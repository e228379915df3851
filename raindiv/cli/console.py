"""How the command line prints: results to standard output, and everything else to standard error."""

import json
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, get_args

from raindiv.messages.notices import Notice, Severity, grouped

if TYPE_CHECKING:
    import pandas as pd

REFUSED_STATUS = 3  # the exit status when some of the input was refused
_MOST_NOTICES = 40  # of each severity


def say(text: str) -> None:
    """Print what is no result, to standard error."""
    print(text, file=sys.stderr, flush=True)


def tell(notices: list[Notice]) -> int:
    """Print notices, the gravest last. Returns the exit status that they call for."""
    for kind in reversed(get_args(Severity)):
        lines = grouped(notices, (kind,))
        for notice in lines[:_MOST_NOTICES]:
            say(f"{kind}: {notice}")
        if len(lines) > _MOST_NOTICES:
            say(f"{kind}: and {len(lines) - _MOST_NOTICES} more, which manifest.json lists after a run")
    return REFUSED_STATUS if any(notice.kind == "refused" for notice in notices) else 0


def print_table(title: str, table: "pd.DataFrame", end: str = "\n") -> None:
    """Print a table under its title, without its empty columns; nothing if it has no rows."""
    if len(table):
        text = table.dropna(axis=1, how="all").to_string(index=False, na_rep="-", float_format=_figure)
        print(f"{title}\n{text}{end}")


def print_across(title: str, table: "pd.DataFrame", rows: list[str], across: str, value: str, unit: str) -> None:
    """A long table, with one of its keys spread over the columns."""
    if len(table):
        wide = table.pivot_table(value, rows, across, sort=False)
        wide = wide[sorted(wide.columns, reverse=unit == "%")]
        print_table(title, wide.rename(columns=lambda key: f"{key:g} {unit}" if unit else key).reset_index())


def print_json(
    tables: Mapping[str, "pd.DataFrame"], notices: Iterable[Notice], simulated: bool, **facts: object
) -> None:
    """Print one object, with a list of rows for each table that has any. NaN and empty cells are left out."""

    def rows(table: "pd.DataFrame") -> list[dict[str, object]]:
        return [
            {str(key): value for key, value in row.items() if value == value and value != ""}
            for row in table.to_dict("records")
        ]

    content = {name: rows(table) for name, table in tables.items() if len(table)}
    document = {**content, **facts, "simulated": simulated, "notices": [vars(notice) for notice in notices]}
    print(json.dumps(document, indent=1))


def _figure(value: float) -> str:
    if abs(value) >= 1000:
        return f"{value:.0f}"
    if abs(value) >= 10:
        return f"{value:.4g}"
    return f"{value:.3g}"
