"""Where a text's table is: its encoding, its delimiter, its first row and its line of names."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial

from raindiv.campaign.epochs import count_of
from raindiv.campaign.schema import Reading
from raindiv.campaign.time_format import CLOCK, DIGITS, PARTS, WRITTEN
from raindiv.messages.errors import DataError
from raindiv.readers import limits
from raindiv.readers.formats.dialects import DIALECTS, is_unit
from raindiv.readers.formats.layout import Body, EmptyError, Layout, NoTableError, is_blank, places_of, split
from raindiv.readers.formats.layout import find_body as body_by_recipe
from raindiv.readers.formats.numbers import is_number
from raindiv.readers.formats.unpack import detect_encoding
from raindiv.readers.times.stamps import TimeCells, cell_kind
from raindiv.recipes.trial import Proposal
from raindiv.recipes.words import PERHAPS_RAIN, RAIN, TIME

DELIMITERS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "spaces"}
GIVE_TIME = 'give `time_columns` and `time_format`, as in [2, 3, 4] and "%Y %j %H%M"'
LARGE_COUNT, SMALL_COUNT = "a large count", "a small count"  # whose epoch is still to be found
_OTHER_ENCODINGS = ("cp949", "cp932", "gbk", "big5", "cp1251")
_WEIGHTS = {CLOCK: 0.5, SMALL_COUNT: 0.25}  # of a stamp that a wrong delimiter may find too
_CELLS_SEARCHED = 40
_SPREAD_ROWS = 8

Finder = Callable[[list[str]], TimeCells | None]


def propose_encoding(proposal: Proposal[Reading], head: bytes) -> None:
    """An old code page cannot be told from its bytes, so one is taken in which the header has a known word."""
    encoding = detect_encoding(head)
    if encoding.startswith("cp") and not proposal.is_given("encoding") and re.search(rb"[\x80-\xff]{2}", head[:2000]):
        for other in (encoding, *_OTHER_ENCODINGS):
            foreign = re.sub(r"[\0-\x7f]+", " ", head[:2000].decode(other, "replace"))
            if RAIN(foreign) or PERHAPS_RAIN(foreign) or TIME(foreign):
                return proposal.settle("inferred", "its header has known words in it", encoding=other)
    return proposal.settle("inferred", "by its first bytes", encoding=encoding)


def propose_layout(proposal: Proposal[Reading], lines: list[str]) -> Layout:
    """Its `time` is the first stamp that the rows have, and need not be the one to use."""
    given = proposal.given
    if given.delimiter and given.time_columns and given.time_format:
        body = body_by_recipe(lines, given)
    else:
        body = _search(lines, given)
    if body is None:
        raise no_stamps(lines, given)
    proposal.settle("inferred", "it sets stamps apart from numbers", delimiter=body.delimiter)
    for dialect, read in DIALECTS.items() if given.dialect is None and given.header_line != 0 else ():
        header = read(body.above, body.split, body.width)
        if header and (not given.header_line or header.names == body.split(lines[given.header_line - 1])):
            proposal.settle("declared", "its header is of that kind", dialect=dialect)
            break
    if proposal.recipe.dialect in (None, "plain"):
        proposal.settle("inferred", "its header is of no logger's own kind", dialect="plain")
        if given.header_line is None:
            line = _line_of_names(body)
            proposal.settle("inferred", "it names the columns" if line else "no line has names", header_line=line)
    return Layout.of(body, proposal.recipe)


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


def written_stamp(cells: list[str]) -> TimeCells | None:
    """Where a row has a date or a time of day: in one cell, or spread over several."""
    kinds = [*map(cell_kind, cells[:_CELLS_SEARCHED]), ""]
    for n, kind in enumerate(kinds):
        if kind == "date" and kinds[n + 1] == "clock":
            return TimeCells((n, *_with_suffix(cells, n + 1)), WRITTEN)
        if kind == "clock" and kinds[n + 1] == "date":
            return TimeCells((n + 1, n), WRITTEN)
        if kind == "date" and re.fullmatch(r"\d{8} [0-2]\d[0-5]\d([0-5]\d)?", " ".join(cells[n : n + 2])):
            return TimeCells((n, n + 1), DIGITS)
        if kind in ("stamp", "compact") or (kind == "date" and kinds[n + 1] != "stamp"):
            return TimeCells((n,), DIGITS if kind == "compact" else WRITTEN)
    for n in (n for n, cell in enumerate(cells[:_CELLS_SEARCHED]) if len(cell) == 4):
        count = 4 if ":" in "".join(cells[n + 3 : n + 4]) else 5  # the hour and the minute may share a cell
        if (time := TimeCells(tuple(range(n, n + count)), PARTS)).are_in(cells):
            return time
    return TimeCells(_with_suffix(cells, kinds.index("clock")), CLOCK) if "clock" in kinds else None


def no_stamps(lines: list[str], given: Reading) -> NoTableError:
    filled = [(number, line) for number, line in enumerate(lines, 1) if not is_blank(line)]
    if not filled or (len(filled) <= 4 and all(TIME(line) for _, line in filled[:2]) and len(filled) != 2):
        return EmptyError("has no rows of readings", filled[-1][0] if filled else None)
    if not "".join(line.replace("\t", "") for _, line in filled[:5]).isprintable():
        return NoTableError("is in no format that raindiv knows; a lab can add its own as a plug-in, or `exclude` it")
    number, line = next((entry for entry in filled if entry[1][:1].isdigit()), filled[0])
    mend = f"each row needs one such as 2023-07-01 00:10:00. Else {GIVE_TIME}, or leave the file out with `exclude`"
    if given.time_columns or given.time_format:
        keys = ("time_columns", "time_format", "delimiter", "header_line", "encoding")
        mend = f"check {', '.join(f'`{key}`' for key in keys if getattr(given, key))}, or `exclude` the file"
    elif len(lines) >= limits.MAX_HEADER_LINES and not line[:1].isdigit():
        mend = f"if its header is over the limit of {limits.MAX_HEADER_LINES:,} lines give `header_line`; {mend}"
    return NoTableError(f"no time stamp in {line[:60]!r} or the lines around it; {mend}", number)


def _search(lines: list[str], given: Reading) -> Body | None:
    """The delimiter that finds the most stamps wins, and then the one that finds numbers beside them."""
    first = given.header_line or 0
    filled = [line for line in lines[first:] if not is_blank(line)]
    for probes in (filled[len(filled) // 2 :][:: max(1, len(filled) // 10)], filled[:200]):
        found = []
        for mark in [given.delimiter] if given.delimiter else DELIMITERS:
            if not given.delimiter and mark != " " and not any(mark in line for line in probes):
                continue
            find, scores = _finder(lines, mark, given), Counter[TimeCells]()
            for row in (split(line, mark) for line in probes):
                if time := find(row):
                    scores[time] += 2 + any(is_number(cell) for n, cell in enumerate(row) if n not in time.columns)
            found += [(score * _WEIGHTS.get(time.time_format, 1), mark, time, find) for time, score in scores.items()]
            if any(score == 3 * len(probes) for score, *_ in found):  # no other can do better
                break
        if found:
            _, mark, time, find = max(found, key=lambda each: each[0])
            rows = (n for n in range(first, len(lines)) if not is_blank(lines[n]))
            return Body.at(lines, next(n for n in rows if find(split(lines[n], mark)) == time), mark, time)
    return None


def _finder(lines: list[str], delimiter: str, given: Reading) -> Finder:
    """What finds the stamp in a row, as far as the keys leave that open."""
    if not given.time_columns:
        return partial(_any_stamp, time_format=given.time_format)
    places = places_of(given.time_columns, lines, delimiter, given.header_line)

    def find(cells: list[str]) -> TimeCells | None:
        if not places or max(places) >= len(cells):
            return None
        if given.time_format:
            return time if (time := TimeCells(places, given.time_format)).are_in(cells) else None
        own = _any_stamp([cells[n] for n in places], None)
        is_all = own and len(own.columns) == len(places)
        return TimeCells(tuple(places[n] for n in own.columns), own.time_format) if own and is_all else None

    return find


def _any_stamp(cells: list[str], time_format: str | None) -> TimeCells | None:
    if time_format and not count_of(time_format):
        spans = (tuple(range(n, n + size)) for size in range(1, 7) for n in range(min(len(cells), _CELLS_SEARCHED)))
        return next((time for span in spans if (time := TimeCells(span, time_format)).are_in(cells)), None)
    if not time_format and (written := written_stamp(cells)):
        return written
    numbers = [n for n, cell in enumerate(cells[:_CELLS_SEARCHED]) if is_number(cell)]
    large = [n for n in numbers if re.match(r"\d{9}|\d\.\d+e\+?(0?[89]|1\d)", cells[n], re.IGNORECASE)]
    return TimeCells(((large or numbers)[0],), LARGE_COUNT if large else SMALL_COUNT) if numbers else None


def _with_suffix(cells: list[str], clock: int) -> tuple[int, ...]:
    """The clock's cell, and the next if it holds AM, PM or a zone."""
    follows = re.fullmatch(r"[AP]\.?M\.?|UTC|GMT|Z|[+-]\d\d:\d\d|[πμ]\.?μ\.?", "".join(cells[clock + 1 :][:1]), re.I)
    return (clock, clock + 1) if follows else (clock,)


def _line_of_names(body: Body) -> int:
    """Counted from 1: the last that has a word for time over the stamps, or else the last as wide as the rows."""
    at, width = body.time.columns[0], body.width
    cells = enumerate(map(body.header_cells, body.above))
    worded = {n: row for n, row in cells if len(row) > at and not re.match(r"[+-]?\d", row[at])}
    units = [
        n
        for n, row in worded.items()
        if all(map(is_unit, filter(None, row))) or (n - 1 in worded and row[at] and is_unit(row[at]))
    ]
    named = {n: row for n, row in worded.items() if n not in units} or worded
    timed = [n for n, row in named.items() if TIME(row[at]) and len(row) >= min(width, 2)]
    as_wide = [
        n
        for n, row in named.items()
        if len(row) >= width and not any(row[width:]) and not body.above[n].startswith("#")
        if sum(map(is_number, row)) < max(1, width - len(body.time.columns))
    ]
    if as_wide and timed and timed[-1] < as_wide[-1] and body.above[timed[-1]].startswith("#"):
        timed = []  # a comment on the columns' types
    line = max(timed or as_wide, default=-1)
    if as_wide and not timed and any(map(is_number, worded[line])):
        raise DataError("cannot tell a header from a damaged row; give `header_line`", line + 1)
    return line + 1
