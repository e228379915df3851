"""The small side tables of a campaign, which have no time axis of their own."""

from pathlib import Path

from raindiv.messages.errors import DataError
from raindiv.readers.formats.layout import is_blank, split
from raindiv.readers.formats.unpack import detect_encoding, first_bytes, members, text_blocks

_MAX_BYTES = 16 * 2**20
_TELLING_START = 40  # characters: two stamps and the mark between them


def small_table(path: Path) -> list[tuple[int, list[str]]]:
    """The number and the cells of each line that is not blank, in any encoding and with any usual delimiter."""
    lines = _lines(path)
    delimiter = _delimiter(lines)
    rows = [(number, split(line, delimiter)) for number, line in lines]
    while len(rows) > 1 and sum(map(bool, rows[0][1])) == 1:  # a title
        rows.pop(0)
    return rows


def delimiter_of(path: Path) -> str:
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
    return [(number, line) for number, line in lines if not line.lower().startswith("sep=")]
