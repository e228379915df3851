"""An attenuation distribution that was measured elsewhere: a table of attenuation and percent."""

import re
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raindiv.messages.errors import DataError
from raindiv.quantities.arrays import Floats
from raindiv.readers.formats.layout import SHEET_ERROR
from raindiv.readers.formats.side_tables import Row, small_table

_MOST_DB = 1000  # a larger number is no attenuation
_MOST_LISTED = 20  # faults in one message


class _Point(NamedTuple):
    attenuation_db: float
    percent: float
    line: int


def read_distribution(path: Path) -> tuple[Floats, Floats]:
    """Attenuation in dB, rising, and the % of time that it is exceeded."""
    rows = small_table(path)
    line, header = rows.pop(0) if rows else (1, [])
    if rows and _is_of_units(rows[0], header):
        _, units = rows.pop(0)
        header = [f"{name} {unit}" for name, unit in zip(header, units, strict=True)]
    of_attenuation = [n for n, name in enumerate(header) if re.search("atten|db|fade", name, re.IGNORECASE)]
    of_percent = [n for n, name in enumerate(header) if re.search("percent|%", name, re.IGNORECASE)]
    if len(of_attenuation) != 1 or len(of_percent) != 1 or of_attenuation == of_percent:
        raise DataError("the first line must name two columns, as in: attenuation_db,percent", line)
    _refuse_sheet_errors(rows)

    points = []
    for line, cells in rows:
        try:
            attenuation_db = _number(cells[of_attenuation[0]])
            percent = _number(cells[of_percent[0]])
        except (ValueError, IndexError):
            raise DataError(f"{','.join(cells)[:60]!r} is not two numbers; mend or remove the line", line) from None
        if not (0 <= percent <= 100 and abs(attenuation_db) < _MOST_DB) or any(cells[len(header) :]):
            raise DataError("needs an attenuation in dB and a percentage from 0 to 100; mend or remove the line", line)
        if percent > 0 and attenuation_db > 0:
            points.append(_Point(attenuation_db, percent, line))
    if len(points) < 2:
        raise DataError("has fewer than two points above 0 dB and 0 %", line)

    points.sort(key=lambda point: (point.attenuation_db, -point.percent))
    for shallower, deeper in pairwise(points):
        if deeper.percent > shallower.percent:
            cause = "the percentage rises with the attenuation; give the time above each value, not below it"
            raise DataError(cause, deeper.line)
    return np.array([point.attenuation_db for point in points]), np.array([point.percent for point in points])


def _is_of_units(row: Row, header: list[str]) -> bool:
    _, cells = row
    return len(cells) == len(header) and not re.search(r"\d|#", "".join(cells))


def _refuse_sheet_errors(rows: list[Row]) -> None:
    failed = [(line, cell) for line, cells in rows for cell in cells if SHEET_ERROR.match(cell)]
    if failed:
        listed = ", ".join(f"{cell} on line {line}" for line, cell in failed[:_MOST_LISTED])
        first_line, _ = failed[0]
        raise DataError(f"holds a spreadsheet's errors ({listed}); mend or remove those lines", first_line)


def _number(cell: str) -> float:
    return float(cell.replace(",", ".").replace("−", "-").rstrip("% "))
