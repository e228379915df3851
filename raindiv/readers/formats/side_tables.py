"""The small side tables of a campaign, which have no time axis of their own."""

from pathlib import Path

from raindiv.errors import DataError
from raindiv.readers.formats.layout import is_blank, split
from raindiv.readers.formats.unpack import members, text_blocks

_MAX_BYTES = 16 * 2**20


def small_table(path: Path) -> list[tuple[int, list[str]]]:
    """The number and the cells of each line that is not blank, in any encoding and with any usual delimiter."""
    if path.stat().st_size > _MAX_BYTES:
        raise DataError(f"is over {_MAX_BYTES // 2**20} MB, far too large for such a table")
    text = ""
    for member in members(path):
        if member.format != "text":
            raise DataError("must be text; save it as CSV")
        text += b"".join(text_blocks(member, None)[1]).decode(errors="replace")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not is_blank(line)]
    lines = [(number, line) for number, line in lines if not line.lower().startswith("sep=")]
    delimiter = next((d for d in "\t;," if 2 * sum(d in line for _, line in lines) > len(lines)), " ")
    rows = [(number, split(line, delimiter)) for number, line in lines]
    while len(rows) > 1 and sum(map(bool, rows[0][1])) == 1:  # a title
        rows.pop(0)
    return rows
