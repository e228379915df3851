"""The small side tables of a campaign, which have no time axis of their own."""

from pathlib import Path

from raindiv.messages.errors import DataError
from raindiv.readers.formats.layout import is_blank, split
from raindiv.readers.formats.unpack import detect_encoding, first_bytes, members, text_blocks

Row = tuple[int, list[str]]  # a line's number and its cells

_MAX_BYTES = 16 * 2**20
_TELLING_START = 40  # characters: two stamps and the mark between them


def small_table(path: Path) -> list[Row]:
    """The number and the cells of each line that is not blank, in any encoding and with any usual delimiter."""
    lines = _lines(path)
    delimiter = _delimiter(lines)
    rows = [(number, split(line, delimiter)) for number, line in lines]
    while len(rows) > 1 and _is_a_title(rows[0]):
        rows.pop(0)
    return rows


def _is_a_title(row: Row) -> bool:
    _, cells = row
    return sum(map(bool, cells)) == 1


def delimiter_of(path: Path) -> str:
    """The mark between a small table's cells, for adding rows to it."""
    return _delimiter(_lines(path))


def _delimiter(lines: list[tuple[int, str]]) -> str:
    """The first that most lines have. Only their starts count, since a note at the end may hold any mark."""
    starts = [line[:_TELLING_START] for _, line in lines]
    return next((mark for mark in "\t;," if 2 * sum(mark in start for start in starts) > len(lines)), " ")


def _lines(path: Path) -> list[tuple[int, str]]:
    if path.stat().st_size > _MAX_BYTES:
        raise DataError(f"is over the limit of {_MAX_BYTES // 2**20} MB for such a table")
    text = ""
    for member in members(path):
        if member.format != "text":
            raise DataError("must be text; save it as CSV")
        text += b"".join(text_blocks(member, detect_encoding(first_bytes(member)))).decode(errors="replace")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not is_blank(line)]
    # Excel may name the delimiter in a line of its own.
    return [(number, line) for number, line in lines if not line.lower().startswith("sep=")]
