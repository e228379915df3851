"""The quick way through a block whose rows all have their cells in the same places, as many receivers write them.

Such a block is a grid of bytes, so no row needs to be searched. Whatever is not plainly so is left to pyarrow.
"""

import re
from collections.abc import Collection

import numpy as np
import pyarrow as pa

from raindiv.quantities.arrays import Floats, Ints

_LONGEST_ROW_BYTES = 1000  # in longer ones most cells are not wanted, and pyarrow is as quick
_MOST_DIGITS = 9  # fit a 32-bit integer


def even_cells(
    text: memoryview, delimiter: str, width: int, wanted: Collection[int], value: int | None, decimal_mark: str
) -> dict[int, pa.Array] | None:
    """The `wanted` columns of `width`, by their number: `value` as floats, and the others as text.

    `text` is whole lines with no quotes. Returns None unless all have the layout of the first.
    """
    first_row, line_end, _ = bytes(text[:_LONGEST_ROW_BYTES]).partition(b"\n")
    row_bytes = len(first_row) + 1
    lengths = [len(cell) for cell in first_row.split(delimiter.encode())]
    if not line_end or len(text) % row_bytes or len(lengths) != width:
        return None
    if not all(n < width and lengths[n] for n in wanted):
        return None
    grid = np.frombuffer(text, np.uint8).reshape(-1, row_bytes)
    ends = np.cumsum(np.add(lengths, 1)) - 1  # the place of the delimiter or the line end after each cell
    if not (_stands_only_at(grid, "\n", ends[-1:]) and _stands_only_at(grid, delimiter, ends[:-1])):
        return None

    cells = {}
    for n in wanted:
        column = grid[:, ends[n] - lengths[n] : ends[n]]
        if n != value:
            cells[n] = _as_text(column)
        elif (numbers := _as_numbers(column, decimal_mark)) is not None:
            cells[n] = pa.Array.from_buffers(pa.float64(), len(numbers), [None, pa.py_buffer(numbers)])
        else:
            return None
    return cells


def _stands_only_at(grid: Ints, character: str, places: Ints) -> bool:
    is_it = grid == ord(character)
    return np.count_nonzero(is_it) == len(grid) * len(places) and all(is_it[:, place].all() for place in places)


def _as_text(column: Ints) -> pa.Array:
    rows, length = column.shape
    packed = column.view(f"V{length}").copy()  # cell by cell, which is quicker than byte by byte
    offsets = np.arange(0, (rows + 1) * length, length, dtype=np.int32)
    return pa.StringArray.from_buffers(rows, pa.py_buffer(offsets), pa.py_buffer(packed))


def _as_numbers(column: Ints, decimal_mark: str) -> Floats | None:
    """None unless every cell has its sign, its digits and its mark where the first has."""
    first = column[0].tobytes().decode(errors="replace")
    form = re.fullmatch(rf"[+-]?[0-9]+(?:\{decimal_mark}(?P<decimals>[0-9]+))?", first)
    if not form or sum(map(str.isdigit, first)) > _MOST_DIGITS:
        return None
    whole = np.zeros(len(column), dtype=np.int32)  # the digits, without the mark
    for character, in_every_row in zip(first, np.ascontiguousarray(column.T), strict=True):
        if character.isdigit():
            digits = in_every_row - np.uint8(ord("0"))
            if digits.max() > 9:
                return None
            whole *= 10
            whole += digits
        elif (in_every_row != ord(character)).any():
            return None
    # A quotient of two exact numbers is rounded just as the decimal itself would be.
    divisor = 10.0 ** len(form["decimals"] or "")
    return whole / (-divisor if first.startswith("-") else divisor)
