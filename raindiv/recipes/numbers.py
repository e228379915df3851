"""How a table's numbers are written."""

import re

from raindiv.campaign.schema import Reading
from raindiv.messages.errors import DataError
from raindiv.readers.formats.layout import Layout
from raindiv.readers.formats.numbers import is_number
from raindiv.recipes.trial import Proposal

# For each mark, the cells that show it to part thousands: those with the other mark as a decimal one, and for the
# comma also whole numbers just under a thousand. So 98.7 or 987 shows the comma, and 98,7 the point.
_SHOWS_THOUSANDS = {",": re.compile(r"-?[\d,]*\.\d+|-?\d{3}"), ".": re.compile(r"-?[\d.]*,\d+")}
_NINES = re.compile(r"-?9{2,}([.,](0+|9+))?")  # a logger's code for no value, written in its own way: -999 or 99.9
_NO_VALUE = "missing|no[ _-]?data|invalid|fehl|manqu|mancan|falta|ontbre"
# In a header, as in "missing values: -9999" or "fill = 99.9".
_MISSING = re.compile(
    rf"((?<![a-z])fill|{_NO_VALUE})(?P<between>\D{{0,30}}?)(?P<value>(-\d+|99+)([.,]\d+)?)(?![\d%])", re.IGNORECASE
)
# What may stand between the word and the number. A limit makes it no code, as in "invalid below -85".
_A_LIMIT = re.compile(
    r"[<>≤≥]|\b(below|under|above|over|beyond|than|threshold|limit|unter|über|sous|sotto|debajo)\b", re.IGNORECASE
)
# The code is plainly introduced by one more word at most, or by words that end as in "samples are written as".
_INTRODUCES = re.compile(r"""\w*(\W\w+)?[\s"'(\[,;]*|[\w\s()/-]*([:=]|\b(is|are|as|by|with))[\s"'(\[]*""")


def propose_numbers(proposal: Proposal[Reading], rows: list[list[str]], value_column: int | None) -> None:
    """Settle `thousands`. Cells such as 1,234 are thousands beside 987 or 98.7, and else they are decimals."""
    cells = [row[value_column] for row in rows if value_column is not None and value_column < len(row)]
    cells = [cell for cell in cells if not _NINES.fullmatch(cell)]
    for mark, shows_it in _SHOWS_THOUSANDS.items():
        marked = [cell for cell in cells if mark in cell and is_number(cell)]
        are_grouped = marked and all(re.match(rf"[+-]?[1-9]\d{{0,2}}\{mark}\d{{3}}(\D|$)", cell) for cell in marked)
        if are_grouped and any(map(shows_it.fullmatch, cells)):
            proposal.settle("inferred", f"it has numbers such as {marked[0]}", thousands=mark)
            return
    proposal.settle("assumed", "no number shows a mark between thousands", thousands="")


def check_decimal_comma(proposal: Proposal[Reading], layout: Layout) -> None:
    """Refuse or doubt a file whose commas both part its cells and mark its decimals.

    With no header to count the columns by, `0,02` shows only by the leading zero of its second cell.
    """
    if layout.delimiter != "," or layout.is_named:
        return
    for n in set(range(layout.width - 1)) - set(layout.time.columns):
        pairs = [",".join(row[n : n + 2]) for row in layout.sample]
        is_split = all(re.fullmatch(r"-?\d+,\d{2,3}", pair) for pair in pairs) and any(",0" in pair for pair in pairs)
        if is_split and n + 1 not in layout.time.columns:
            cause = f"{pairs[-1]!r} looks like one number with a decimal comma; save the file with semicolons"
            if proposal.given.column is None:
                raise DataError(cause, len(layout.head) + 1)
            if str(proposal.given.column) in (str(n + 1), str(n + 2)):  # one of the two, counted from 1
                proposal.doubts.append(cause)


def propose_missing(proposal: Proposal[Reading], layout: Layout) -> None:
    """Settle `missing_values`, if the header names one.

    Only a negative number or a run of nines is believed, since a header may count its missing rows too. The first may
    be a real level, so it is doubted unless the words plainly introduce it.
    """
    for line in layout.head:
        found = _MISSING.search(line)
        if not found or _A_LIMIT.search(found["between"]):
            continue
        value = float(found["value"].replace(",", "."))
        said = f"its header says {line.strip()[:60]!r}"
        if _NINES.fullmatch(found["value"]) or _INTRODUCES.fullmatch(found["between"]):
            proposal.settle("declared", said, missing_values=[value])
        elif not proposal.is_given("missing_values"):
            warning = f"{said}, so every {value:g} counts as missing; add the right `missing_values`, such as [-999]"
            proposal.doubt(warning, missing_values=[value])
        return
