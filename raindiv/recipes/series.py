"""In a long table, which column says whose reading each row is.

A long table has the rows of several stations or channels one below another. Such a row's station is its owner:
`select_column` holds the owners, and `select` is the one to read.
"""

import re
from collections.abc import Collection, Iterator

from raindiv.campaign.schema import Reading
from raindiv.messages.errors import DataError
from raindiv.messages.notices import some_of
from raindiv.readers.columns import key_for, named_column
from raindiv.readers.formats.layout import Layout
from raindiv.readers.formats.numbers import is_number
from raindiv.readers.formats.rows import Rows
from raindiv.readers.table import owners_of
from raindiv.recipes.trial import Option, Proposal, Support
from raindiv.recipes.words import BOOKKEEPING, OWNER, ZONE, Words

_CHANNEL = Words("freq chan band beam port", r"pol\w* sat\w* f ch")
_OF_UNITS = Words(r"^(units?|uom)$")
_OF_THE_VALUE = Words(r"^(units?|uom|field|variable|parameter|metric|entity(\sid)?)$")
_MOST_SERIES = 2000  # in one table, and so the most rows that share a stamp
_ROW_NUMBERS = 0.6  # a column with a name for over this share of the rows numbers them


def propose_owner(proposal: Proposal[Reading], layout: Layout, block: bytes, taken: Collection[int]) -> None:
    """Settle `select_column`, if the table has one. `taken` are the stamps' columns, and `block` is its first text."""
    given = proposal.given
    # A `column` that the table lacks may be the name of a station.
    column_is_a_station = (
        isinstance(given.column, str) and not given.select and named_column(layout.columns, given.column) is None
    )
    select = str(given.column) if column_is_a_station else given.select
    free = [
        n
        for n, column in enumerate(layout.columns[: layout.width])
        if n not in taken and not BOOKKEEPING(column.name) and not ZONE(column.name)
    ]
    if (
        len(free) > 1
        and given.select_column is None
        and (likeliest := next(_owners(layout, block, free, select), None))
    ):
        owner, ground = likeliest
        proposal.settle("inferred", ground, select_column=key_for(layout.columns, owner))
    if proposal.recipe.select_column is None and given.select is not None:
        raise DataError("has no column of station or channel names for `select`; give `select_column`, or use `column`")
    if column_is_a_station and proposal.recipe.select_column is not None:
        proposal.restate("`column` names a series", column=None, select=select)


def _owners(layout: Layout, block: bytes, free: list[int], select: str | None) -> Iterator[tuple[int, str]]:
    """The columns that may hold the owners, each with its ground. The likeliest comes first."""
    columns = layout.columns
    worded = [n for n in free if not columns[n].numeric]
    named = [n for n in free if OWNER(columns[n].name)]
    of_channels = [n for n in free if _CHANNEL(columns[n].name)]
    if select:
        could_hold = [*named, *of_channels] if is_number(select) else free
        for row in _rows_with(select, layout, block) if could_hold else ():
            yield from ((n, f"it holds {select!r}") for n in could_hold if row[n] == select)
    # A column of words comes before one of numbers, unless `select` is a number. One of decimals holds no names.
    in_order = free if select and is_number(select) else list(dict.fromkeys(worded + free))
    of_decimals = {n for n, cell in enumerate(layout.sample[0]) if re.fullmatch(r"-?\d*[.,]\d+", cell)}
    labels = [n for n in in_order if n not in of_decimals]
    yield from ((n, "it tells the rows of one stamp apart") for n in _telling_apart(layout, block, labels))
    yield from ((n, "its values come in turn") for n in of_channels if _come_in_turn(layout, n))
    yield from ((n, "it is named as one of stations or channels") for n in labels if n in named)
    if select:
        yield from ((n, "it holds words") for n in worded)


def _telling_apart(layout: Layout, block: bytes, labels: list[int]) -> Iterator[int]:
    """The columns that have the same distinct values under each of the first two stamps, wherever those stand."""
    stamps = list(dict.fromkeys(_stamp(row, layout) for row in layout.sample))[:2]
    if not labels or len(stamps) < 2:
        return
    first_rows, second_rows = (
        [row for row in _rows_with(max(stamp, key=len), layout, block) if _stamp(row, layout) == stamp]
        for stamp in stamps
    )
    for n in labels:
        first = [row[n] for row in first_rows]
        second = [row[n] for row in second_rows]
        if first == second and 1 < len(set(first)) == len(first):
            yield n


def _come_in_turn(layout: Layout, column: int) -> bool:
    """Whether its values repeat in a cycle, three times or more, as from a receiver that steps through channels."""
    cells = [row[column] for row in layout.sample if len(row) > column]
    count = len(set(cells))
    return 1 < count <= len(cells) / 3 and cells[count:] == cells[:-count]


def _stamp(row: list[str], layout: Layout) -> tuple[str, ...]:
    return tuple(row[n] for n in layout.time.columns)


def _rows_with(text: str, layout: Layout, block: bytes) -> Iterator[list[str]]:
    """The whole rows of a block that have a text in them. Searching the bytes spares splitting every line."""
    if not text:
        return
    end = 0
    for _ in range(_MOST_SERIES):
        at = block.find(text.encode(), end)
        if at < 0:
            return
        start = block.rfind(b"\n", 0, at) + 1
        end = block.find(b"\n", at)
        if end < 0:
            end = len(block)
        row = layout.split(block[start:end].decode(errors="replace"))
        if len(row) == layout.width:
            yield row


def said_of_the_value(layout: Layout, block: bytes, select: str | None) -> list[str]:
    """A long table may have each row's unit, or the name of its quantity, in a cell. They are given as notes."""
    telling = [n for n, column in enumerate(layout.columns[: layout.width]) if _OF_THE_VALUE(column.name)]
    rows = (row for row in _rows_with(select, layout, block) if select in row) if select else iter(layout.sample)
    row = next(rows, []) if telling else []
    return [f"the unit of its rows: {row[n]}" for n in telling if n < len(row)]


def doubt_mixed_units(proposal: Proposal[Reading], layout: Layout, sample: list[list[str]]) -> None:
    """All rows are read in one unit, so warn if a column of units has several for the series that is read."""
    recipe = proposal.recipe
    if recipe.select_column is not None and recipe.select is None:
        return  # the series is still to be chosen
    rows = [row for row in sample if recipe.select is None or recipe.select in row]
    for n, column in enumerate(layout.columns[: layout.width]):
        cells = [row[n].lower() for row in rows if n < len(row)] if _OF_UNITS(column.name) else []
        units = list(dict.fromkeys(filter(None, cells)))
        if len(units) > 1:
            proposal.doubts.append(
                f"its rows are in several units ({some_of(units)}), but are read alike; convert them to one"
            )


def propose_select(proposal: Proposal[Reading], blocks: list[Rows]) -> None:
    """Settle `select` after the rows were read, or ask for it if they have several owners."""
    if proposal.recipe.select is not None or not (names := owners_of(blocks)):
        return
    if len(names) == 1:
        proposal.settle("declared", "every row has it", select=names[0])
    elif len(names) <= _ROW_NUMBERS * sum(int(rows.keep.sum()) for rows in blocks):
        options = [Option({"select": name}, Support.USUAL) for name in names]
        raise proposal.question(f"holds {len(names)} series", options)
    else:  # it only numbers the rows
        proposal.parts.pop("select_column", None)
