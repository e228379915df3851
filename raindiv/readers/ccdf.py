"""An attenuation distribution that was measured elsewhere: a table of attenuation and percent."""

import re
from pathlib import Path

import numpy as np

from raindiv.messages.errors import DataError
from raindiv.quantities.arrays import Floats
from raindiv.readers.formats.layout import SHEET_ERROR
from raindiv.readers.formats.side_tables import small_table


def read_distribution(path: Path) -> tuple[Floats, Floats]:
    """Attenuation in dB, rising, and the % of time that it is exceeded."""
    rows = small_table(path)
    line, header = rows[0] if rows else (1, [])
    if len(rows) > 1 and len(rows[1][1]) == len(header) and not re.search(r"\d|#", "".join(rows[1][1])):
        header = [f"{name} {unit}" for name, unit in zip(header, rows.pop(1)[1], strict=True)]  # a row of units
    columns = [
        [n for n, name in enumerate(header) if re.search(word, name, re.I)] for word in ("atten|db|fade", "percent|%")
    ]
    if [len(found) for found in columns] != [1, 1] or columns[0] == columns[1]:
        raise DataError("the first line must name two columns, as in: attenuation_db,percent", line)
    points, rows = [], rows[1:]
    if failed := [(line, cell) for line, cells in rows for cell in cells if SHEET_ERROR.match(cell)]:
        listed = ", ".join(f"{cell} on line {line}" for line, cell in failed[:20])
        raise DataError(f"holds a spreadsheet's errors ({listed}); mend or remove those lines", failed[0][0])
    for line, cells in rows:
        try:
            attenuation_db, percent = (
                float(cells[n].replace(",", ".").replace("−", "-").rstrip("% ")) for (n,) in columns
            )
        except (ValueError, IndexError):
            raise DataError(f"{','.join(cells)[:60]!r} is not two numbers; mend or remove the line", line) from None
        if not (0 <= percent <= 100 and abs(attenuation_db) < 1000) or any(cells[len(header) :]):
            raise DataError("needs an attenuation in dB and a percentage from 0 to 100; mend or remove the line", line)
        if percent > 0 and attenuation_db > 0:
            points.append((attenuation_db, -percent, line))
    if len(points) < 2:
        raise DataError("has fewer than two points above 0 dB and 0 %", line)
    table_db, negated, lines = np.transpose(sorted(points))
    if (rising := np.diff(negated) < 0).any():
        raise DataError(
            "the percentage rises with the attenuation; give the time above each value, not below it",
            int(lines[rising.argmax() + 1]),
        )
    return table_db, -negated
