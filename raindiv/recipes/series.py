"""In a long table, which column says whose reading each row is; and how its numbers are written."""

import re
from collections.abc import Collection, Iterator

from raindiv.campaign.schema import Reading
from raindiv.errors import DataError
from raindiv.readers.columns import key_for, named_column
from raindiv.readers.formats.layout import Layout, is_blank
from raindiv.readers.formats.numbers import is_number
from raindiv.readers.formats.rows import Rows
from raindiv.readers.table import owners_of
from raindiv.recipes.trial import Option, Proposal, Support
from raindiv.recipes.words import BOOKKEEPING, OWNER, ZONE, Words

_IN_TURN = Words("freq chan band beam port", r"pol\w* sat\w* f ch")
_OF_THE_VALUE = Words(r"^(units?|uom|field|variable|parameter|metric|entity(\sid)?)$")
_SPREAD_ROWS = 16
_MOST_SERIES = 2000
_ROW_NUMBERS = 0.6  # a column with a name for over this share of the rows numbers them


def spread_rows(layout: Layout, block: bytes) -> list[list[str]]:
    """The first rows, and some from all over the first block, to its last."""
    ends = {block.rfind(b"\n", 0, len(block) * (n + 1) // _SPREAD_ROWS) for n in range(_SPREAD_ROWS)} - {-1}
    past_sample = len("\n".join(layout.above)) + sum(len(layout.delimiter.join(row)) + 1 for row in layout.sample)
    lines = (
        block[block.rfind(b"\n", 0, end) + 1 : end].decode(errors="replace")
        for end in sorted(ends)
        if end > past_sample
    )
    rows = [*layout.sample, *(layout.split(line) for line in lines if not is_blank(line))]
    rows = [row for row in rows if len(row) == layout.width and re.search(r"\d", row[layout.time.columns[0]])]
    return rows or layout.sample


def propose_owner(proposal: Proposal[Reading], layout: Layout, block: bytes, taken: Collection[int]) -> None:
    """A column that holds `select`, or tells the rows of one stamp apart, or is named as one of stations."""
    given, columns = proposal.given, layout.columns[: layout.width]
    is_a_station = (
        isinstance(given.column, str) and not given.select and named_column(layout.columns, given.column) is None
    )
    select = str(given.column) if is_a_station else given.select
    free = [
        n
        for n, column in enumerate(columns)
        if n not in taken and not BOOKKEEPING(column.name) and not ZONE(column.name)
    ]
    found = next(_owners(layout, block, free, select), None) if len(free) > 1 and given.select_column is None else None
    if found:
        proposal.settle("inferred", found[1], select_column=key_for(layout.columns, found[0]))
    if proposal.recipe.select_column is None and given.select is not None:
        raise DataError("has no column of station or channel names for `select`; give `select_column`, or use `column`")
    if is_a_station and proposal.recipe.select_column is not None:
        proposal.restate("`column` names a series", column=None, select=select)


def _owners(layout: Layout, block: bytes, free: list[int], select: str | None) -> Iterator[tuple[int, str]]:
    """The likeliest first."""
    columns = layout.columns
    could_hold = [
        n for n in free if select and (not is_number(select) or OWNER(columns[n].name) or _IN_TURN(columns[n].name))
    ]
    for row in _rows_with(select or "", layout, block) if could_hold else ():
        yield from ((n, f"it holds {select!r}") for n in could_hold if row[n] == select)
    # A number with decimals is a reading, and a name is a better one than a number.
    labels = [n for n in free if not re.fullmatch(r"-?\d*[.,]\d+", layout.sample[0][min(n, len(layout.sample[0]) - 1)])]
    labels.sort(key=lambda n: layout.columns[n].numeric and not (select and is_number(select)))
    stamps = list(dict.fromkeys(_stamp(row, layout) for row in layout.sample))[:2]
    if labels and len(stamps) == 2:
        twins = [
            [row for row in _rows_with(max(stamp, key=len), layout, block) if _stamp(row, layout) == stamp]
            for stamp in stamps
        ]
        for n in labels:
            first, second = ([row[n] for row in rows] for rows in twins)
            if first == second and 1 < len(set(first)) == len(first):
                yield n, "it tells the rows of one stamp apart"
    for n in (
        n for n in free if _IN_TURN(layout.columns[n].name)
    ):  # as from a receiver that steps through its channels
        cells = [row[n] for row in layout.sample if len(row) > n]
        if 1 < (count := len(set(cells))) <= len(cells) / 3 and cells[count:] == cells[:-count]:
            yield n, "its values come in turn"
    yield from ((n, "it is named as one of stations or channels") for n in labels if OWNER(layout.columns[n].name))
    yield from ((n, "it holds words") for n in free if select and not layout.columns[n].numeric)


def _stamp(row: list[str], layout: Layout) -> tuple[str, ...]:
    return tuple(row[n] for n in layout.time.columns)


def _rows_with(text: str, layout: Layout, block: bytes) -> Iterator[list[str]]:
    at = 0
    for _ in range(_MOST_SERIES):
        if not text or (at := block.find(text.encode(), at)) < 0:
            return
        start, at = block.rfind(b"\n", 0, at) + 1, block.find(b"\n", at) % (len(block) + 1)
        if len(row := layout.split(block[start:at].decode(errors="replace"))) == layout.width:
            yield row


def said_of_the_value(layout: Layout, block: bytes, select: str | None) -> list[str]:
    """A long table may have each row's unit, or the name of its quantity, in a cell. They are given as notes."""
    telling = [n for n, column in enumerate(layout.columns[: layout.width]) if _OF_THE_VALUE(column.name)]
    rows = (row for row in _rows_with(select, layout, block) if select in row) if select else iter(layout.sample)
    row = next(rows, []) if telling else []
    return [f"the unit of its rows: {row[n]}" for n in telling if n < len(row)]


def propose_select(proposal: Proposal[Reading], blocks: list[Rows]) -> None:
    """After the rows were read."""
    if proposal.recipe.select is not None or not (names := owners_of(blocks)):
        return
    if len(names) == 1:
        proposal.settle("declared", "every row has it", select=names[0])
    elif len(names) <= _ROW_NUMBERS * sum(int(rows.keep.sum()) for rows in blocks):
        raise proposal.question(
            f"holds {len(names)} series", [Option({"select": name}, Support.USUAL) for name in names]
        )
    else:
        proposal.parts.pop("select_column", None)


def propose_numbers(proposal: Proposal[Reading], layout: Layout, rows: list[list[str]], value: int | None) -> None:
    """Cells such as 1,234 are thousands beside 987 or 98.7, and decimals beside 0,234 or by themselves."""
    cells = [row[value] for row in rows if value is not None and value < len(row)]
    for mark, decimal in (",.", ".,"):
        marked = [cell for cell in cells if mark in cell and is_number(cell)]
        are_grouped = marked and all(re.match(rf"[+-]?[1-9]\d{{0,2}}\{mark}\d{{3}}(\D|$)", cell) for cell in marked)
        beside = rf"-?[\d{mark}]*\{decimal}\d+" + (r"|-?\d{3}" if mark == "," else "")
        if are_grouped and any(re.fullmatch(beside, cell) for cell in cells):
            return proposal.settle("inferred", f"it has numbers such as {marked[0]}", thousands=mark)
    return proposal.settle("assumed", "no number shows a mark between thousands", thousands="")


def check_decimal_comma(proposal: Proposal[Reading], layout: Layout) -> None:
    """With no header to count the columns by, `0,02` in a comma's file shows only by its leading zero."""
    if layout.delimiter != "," or layout.is_named:
        return
    for n in set(range(layout.width - 1)) - set(layout.time.columns):
        pairs = [",".join(row[n : n + 2]) for row in layout.sample]
        is_split = all(re.fullmatch(r"-?\d+,\d{2,3}", pair) for pair in pairs) and any(",0" in pair for pair in pairs)
        if is_split and n + 1 not in layout.time.columns:
            cause = f"{pairs[-1]!r} looks like one number with a decimal comma; save the file with semicolons"
            if proposal.given.column is None:
                raise DataError(cause, len(layout.head) + 1)
            if str(proposal.given.column) in (str(n + 1), str(n + 2)):
                proposal.doubts.append(cause)
