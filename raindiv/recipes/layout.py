"""Where a text's table is: its encoding, its delimiter, its first row and its line of names.

The stamps lead the way. The delimiter is the one with which most lines show a stamp, the rows begin at the first such
line, and the header is what stands above it.
"""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from raindiv.campaign.epochs import count_of
from raindiv.campaign.schema import Reading
from raindiv.campaign.time_format import CLOCK, DIGITS, PARTS, WRITTEN
from raindiv.messages.errors import DataError
from raindiv.quantities.zones import OFFSETS_OF_A_ZONE
from raindiv.readers import limits
from raindiv.readers.formats.dialects import DIALECTS, is_unit
from raindiv.readers.formats.layout import Body, EmptyError, Layout, NoTableError, cell_at, is_blank, places_of, split
from raindiv.readers.formats.layout import find_body as body_by_recipe
from raindiv.readers.formats.numbers import is_number
from raindiv.readers.formats.unpack import detect_encoding
from raindiv.readers.times.stamps import TimeCells, cell_kind
from raindiv.recipes.trial import Proposal
from raindiv.recipes.words import PERHAPS_RAIN, RAIN, TIME

DELIMITERS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "spaces"}
GIVE_TIME = 'give `time_columns` and `time_format`, as in [2, 3, 4] and "%Y %j %H%M"'
# These two stand in for `time_format` where a stamp is a number whose epoch is still to be found.
LARGE_COUNT = "a large count"  # of the whole stamp, as Unix time is; a small one too, if nothing else gives a date
SMALL_COUNT = "a small count"  # of the time of day
_LARGE_NUMBER = re.compile(r"\d{9}|\d\.\d+e\+?(0?[89]|1\d)", re.IGNORECASE)  # from 1e8 on
_DATE_THEN_DIGITS = re.compile(r"\d{8} [0-2]\d[0-5]\d([0-5]\d)?")  # two cells, as in "20230701 0010"
_AFTER_A_CLOCK = re.compile(r"[AP]\.?M\.?|UTC|GMT|Z|[+-]\d\d:\d\d|[πμ]\.?μ\.?", re.IGNORECASE)
_ZONE_OR_NUMBER = re.compile(r":\d\d(?:\.\d+)?\s+([+-]\d{1,4}),\d+(?:\s|$)")  # after a clock and a blank
_TWO_NUMBERS = re.compile(r"\d+\s+[+-]?\d+")
_USUAL_OFFSET = re.compile(r"[+-]\d\d?(00|30|45)?")
_OTHER_ENCODINGS = ("cp949", "cp932", "gbk", "big5", "cp1251")  # Korean, Japanese, Chinese twice, and Cyrillic
_HEAD_BYTES = 2000  # that are searched for words in those
# A probed line scores for a stamp, and more for a number beside it.
_STAMP_SCORE = 2
_NUMBER_SCORE = 1
_WEIGHTS = {CLOCK: 0.5, SMALL_COUNT: 0.25}  # of a stamp that a wrong delimiter may find too
_FIRST_LINES_PROBED = 200
_CELLS_SEARCHED = 40  # of a row, for its stamp
_MOST_STAMP_CELLS = 6  # from the year to the second
_SPREAD_ROWS = 8

Finder = Callable[[list[str]], TimeCells | None]  # finds the stamp among a row's cells


class _Candidate(NamedTuple):
    """A delimiter, and a stamp that shows in the lines when they are split by it."""

    score: float
    delimiter: str
    time: TimeCells
    find: Finder


def propose_encoding(proposal: Proposal[Reading], head: bytes) -> None:
    """An old code page cannot be told from its bytes, so one is taken in which the header has a known word."""
    encoding = detect_encoding(head)
    head = head[:_HEAD_BYTES]
    has_foreign_words = re.search(rb"[\x80-\xff]{2}", head)  # and not only an accent here and there
    if encoding.startswith("cp") and has_foreign_words and not proposal.is_given("encoding"):
        for other in (encoding, *_OTHER_ENCODINGS):
            foreign = re.sub(r"[\0-\x7f]+", " ", head.decode(other, "replace"))
            if RAIN(foreign) or PERHAPS_RAIN(foreign) or TIME(foreign):
                proposal.settle("inferred", "its header has known words in it", encoding=other)
                return
    proposal.settle("inferred", "by its first bytes", encoding=encoding)


def propose_layout(proposal: Proposal[Reading], lines: list[str]) -> Layout:
    """Settle `delimiter`, `dialect` and `header_line` from a table's first lines.

    The layout's `time` is the first stamp that the rows have. `clock` chooses the one to use.
    """
    given = proposal.given
    if given.delimiter and given.time_columns and given.time_format:
        body = body_by_recipe(lines, given)
    else:
        body = _search(lines, given)
    if body is None:
        raise no_stamps(lines, given)
    proposal.settle("inferred", "it sets stamps apart from numbers", delimiter=body.delimiter)
    if given.dialect is None and given.header_line != 0 and (dialect := _dialect_of(body, lines, given.header_line)):
        proposal.settle("declared", "its header is of that kind", dialect=dialect)
    if proposal.recipe.dialect in (None, "plain"):
        proposal.settle("inferred", "its header is of no logger's own kind", dialect="plain")
        if given.header_line is None:
            line = _line_of_names(body)
            proposal.settle("inferred", "it names the columns" if line else "no line has names", header_line=line)
    return Layout.of(body, proposal.recipe)


def _dialect_of(body: Body, lines: list[str], header_line: int | None) -> str | None:
    """The first logger's dialect that knows the header, and finds its names on the line that was given, if any."""
    for dialect, read_header in DIALECTS.items():
        header = read_header(body.above, body.split, body.width)
        if header and (not header_line or header.names == body.split(lines[header_line - 1])):
            return dialect
    return None


def spread_rows(layout: Layout, block: bytes) -> list[list[str]]:
    """A sample of the table: its first rows, and some from all over the first block, to its last."""
    line_ends = {block.rfind(b"\n", 0, len(block) * (n + 1) // _SPREAD_ROWS) for n in range(_SPREAD_ROWS)}
    first_rows_end = len("\n".join(layout.above)) + sum(len(layout.delimiter.join(row)) + 1 for row in layout.sample)
    rows = list(layout.sample)
    for end in sorted(end for end in line_ends if end > first_rows_end):
        start = block.rfind(b"\n", 0, end) + 1
        line = block[start:end].decode(errors="replace")
        if not is_blank(line):
            rows.append(layout.split(line))
    sound = [row for row in rows if len(row) == layout.width and re.search(r"\d", row[layout.time.columns[0]])]
    return sound or layout.sample


def written_stamp(cells: list[str]) -> TimeCells | None:
    """Where a row has a date or a time of day: in one cell, or spread over several."""
    kinds = [cell_kind(cell) for cell in cells[:_CELLS_SEARCHED]]
    for n, (kind, next_kind) in enumerate(pairwise([*kinds, ""])):
        if kind == "date" and next_kind == "clock":
            return TimeCells((n, *_with_suffix(cells, n + 1)), WRITTEN)
        if kind == "clock" and next_kind == "date":
            return TimeCells((n + 1, n), WRITTEN)
        if kind == "date" and _DATE_THEN_DIGITS.fullmatch(" ".join(cells[n : n + 2])):
            return TimeCells((n, n + 1), DIGITS)
        if kind == "compact":
            return TimeCells((n,), DIGITS)
        if kind == "stamp" or (kind == "date" and next_kind != "stamp"):
            return TimeCells((n,), WRITTEN)
    for year, cell in enumerate(cells[:_CELLS_SEARCHED]):
        if len(cell) == 4:  # then the month, the day, the hour and the minute may follow. The last two may share a cell
            count = 4 if ":" in cell_at(cells, year + 3) else 5
            time = TimeCells(tuple(range(year, year + count)), PARTS)
            if time.are_in(cells):
                return time
    return TimeCells(_with_suffix(cells, kinds.index("clock")), CLOCK) if "clock" in kinds else None


def no_stamps(lines: list[str], given: Reading) -> NoTableError:
    """The error for lines in which no stamp was found, with the likeliest mend."""
    filled = [(number, line) for number, line in enumerate(lines, 1) if not is_blank(line)]
    if not filled:
        return EmptyError("has no rows of readings")
    # A header has one line of names, or is a logger's block of three or four, as in TOA5. Two lines are more likely a
    # header and a row whose stamp is not understood.
    is_only_a_header = len(filled) in (1, 3, 4) and all(TIME(line) for _, line in filled[:2])
    if is_only_a_header:
        last_number, _ = filled[-1]
        return EmptyError("has no rows of readings", last_number)
    if not "".join(line.replace("\t", "") for _, line in filled[:5]).isprintable():
        return NoTableError("is in no format that raindiv knows; a lab can add its own as a plug-in, or `exclude` it")
    like_rows = [(number, line) for number, line in filled if line[:1].isdigit()]
    number, line = (like_rows or filled)[0]
    mend = f"each row needs one such as 2023-07-01 00:10:00. Else {GIVE_TIME}, or leave the file out with `exclude`"
    if given.time_columns or given.time_format:
        keys = ("time_columns", "time_format", "delimiter", "header_line", "encoding")
        mend = f"check {', '.join(f'`{key}`' for key in keys if getattr(given, key))}, or `exclude` the file"
    elif len(lines) >= limits.MAX_HEADER_LINES and not like_rows:
        mend = f"if its header is over the limit of {limits.MAX_HEADER_LINES:,} lines give `header_line`; {mend}"
    return NoTableError(f"no time stamp in {line[:60]!r} or the lines around it; {mend}", number)


def _search(lines: list[str], given: Reading) -> Body | None:
    """Find the delimiter and the stamp by probing some lines, and then the first row that has that stamp."""
    filled = {n: line for n, line in enumerate(lines) if n >= (given.header_line or 0) and not is_blank(line)}
    texts = list(filled.values())
    from_later_half = texts[len(texts) // 2 :: max(1, len(texts) // 10)]  # about five, likely to be past the header
    for probes in (from_later_half, texts[:_FIRST_LINES_PROBED]):
        if best := _best_candidate(probes, lines, given):
            start = next(n for n, line in filled.items() if best.find(split(line, best.delimiter)) == best.time)
            return Body.at(lines, start, best.delimiter, best.time)
    return None


def _best_candidate(probes: list[str], lines: list[str], given: Reading) -> _Candidate | None:
    """The delimiter that finds the most stamps wins, and then the one that finds numbers beside them."""
    if given.delimiter:
        delimiters: list[str] = [given.delimiter]
    elif _has_a_number_that_passes_for_a_zone(lines):
        delimiters = [mark for mark in DELIMITERS if mark != ","]
    else:
        delimiters = [mark for mark in DELIMITERS if mark == " " or any(mark in line for line in probes)]
    full_score = (_STAMP_SCORE + _NUMBER_SCORE) * len(probes)
    candidates: list[_Candidate] = []
    for delimiter in delimiters:
        find = _finder(lines, delimiter, given)
        scores = Counter[TimeCells]()
        for row in (split(line, delimiter) for line in probes):
            if time := find(row):
                scores[time] += _STAMP_SCORE
                if _has_numbers([cell for n, cell in enumerate(row) if n not in time.columns], delimiter):
                    scores[time] += _NUMBER_SCORE
        for time, score in scores.items():
            candidates.append(_Candidate(score * _WEIGHTS.get(time.time_format, 1), delimiter, time, find))
        if any(candidate.score == full_score for candidate in candidates):  # no other can do better
            break
    return max(candidates, key=lambda candidate: candidate.score, default=None)


def _has_numbers(cells: list[str], delimiter: str) -> bool:
    """Whether a row has any. Those that commas cut out of "10:00:00,000 -42,25" are only decimals."""
    cuts_numbers = delimiter == "," and any(map(_TWO_NUMBERS.fullmatch, cells))
    return any(map(is_number, cells)) and not cuts_numbers


def _has_a_number_that_passes_for_a_zone(lines: list[str]) -> bool:
    """Whether the comma in rows such as "10:00:00 -11,25" is a decimal mark, and does not end an offset from UTC."""
    found = {n: match[1] for n, line in enumerate(lines) if (match := _ZONE_OR_NUMBER.search(line))}
    if 2 * len(found) <= sum(line[:1].isdigit() for line in lines) or not found:
        return False
    wholes = set(found.values())
    if len(wholes) > OFFSETS_OF_A_ZONE or not all(map(_USUAL_OFFSET.fullmatch, wholes)):
        return True
    first = min(found)
    names = lines[first - 1] if first else ""
    return "," not in names and len(names.split()) == len(lines[first].split()) and bool(TIME(names))


def _finder(lines: list[str], delimiter: str, given: Reading) -> Finder:
    """What finds the stamp in a row, as far as the keys leave that open."""
    if not given.time_columns:
        return partial(_any_stamp, time_format=given.time_format)
    places = places_of(given.time_columns, lines, delimiter, given.header_line)

    def find(cells: list[str]) -> TimeCells | None:
        if not places or max(places) >= len(cells):
            return None
        if given.time_format:
            time = TimeCells(places, given.time_format)
            return time if time.are_in(cells) else None
        among_them = _any_stamp([cells[n] for n in places], None)
        if among_them is None or len(among_them.columns) != len(places):  # the stamp must use them all
            return None
        return TimeCells(tuple(places[n] for n in among_them.columns), among_them.time_format)

    return find


def _any_stamp(cells: list[str], time_format: str | None) -> TimeCells | None:
    """The fewest cells that are in a given written form. Else a written stamp, or a number that may be a count."""
    if time_format and not count_of(time_format):
        firsts = range(min(len(cells), _CELLS_SEARCHED))
        spans = (tuple(range(n, n + size)) for size in range(1, _MOST_STAMP_CELLS + 1) for n in firsts)
        times = (TimeCells(span, time_format) for span in spans)
        return next((time for time in times if time.are_in(cells)), None)
    if not time_format and (written := written_stamp(cells)):
        return written
    numbers = [n for n, cell in enumerate(cells[:_CELLS_SEARCHED]) if is_number(cell)]
    if large := [n for n in numbers if _LARGE_NUMBER.match(cells[n])]:
        return TimeCells((large[0],), LARGE_COUNT)
    return TimeCells((numbers[0],), SMALL_COUNT) if numbers else None


def _with_suffix(cells: list[str], clock: int) -> tuple[int, ...]:
    """The clock's cell, and the next if it holds AM, PM or a zone."""
    return (clock, clock + 1) if _AFTER_A_CLOCK.fullmatch(cell_at(cells, clock + 1)) else (clock,)


def _line_of_names(body: Body) -> int:
    """The last line that has a word for time over the stamps, or else the last as wide as the rows.

    It is counted from 1, and 0 is none.
    """
    stamp_at, width = body.time.columns[0], body.width
    # The lines above the rows that have no number over the stamps, by their place.
    worded = {
        n: cells
        for n, cells in enumerate(map(body.header_cells, body.above))
        if len(cells) > stamp_at and not re.match(r"[+-]?\d", cells[stamp_at])
    }

    def is_of_units(n: int) -> bool:
        cells = worded[n]
        has_a_unit_of_time = n - 1 in worded and cells[stamp_at] != "" and is_unit(cells[stamp_at])
        return all(map(is_unit, filter(None, cells))) or has_a_unit_of_time

    def is_comment(n: int) -> bool:
        return body.above[n].startswith("#")

    def fits_the_rows(cells: list[str]) -> bool:
        is_as_wide = len(cells) >= width and not any(cells[width:])
        numbers_in_a_row = max(1, width - len(body.time.columns))
        return is_as_wide and sum(map(is_number, cells)) < numbers_in_a_row

    of_names = {n: cells for n, cells in worded.items() if not is_of_units(n)} or worded
    timed = [n for n, cells in of_names.items() if TIME(cells[stamp_at]) and len(cells) >= min(width, 2)]
    as_wide = [n for n, cells in of_names.items() if fits_the_rows(cells) and not is_comment(n)]
    if timed:
        is_on_types = as_wide and timed[-1] < as_wide[-1] and is_comment(timed[-1])  # such as "#datatype,dateTime"
        if not is_on_types:
            return timed[-1] + 1
    if not as_wide:
        return 0
    if any(map(is_number, worded[as_wide[-1]])):
        raise DataError("cannot tell a header from a damaged row; give `header_line`", as_wide[-1] + 1)
    return as_wide[-1] + 1
