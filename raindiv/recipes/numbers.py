"""How a table's numbers are written."""

import re

from raindiv.campaign.schema import Reading
from raindiv.messages.errors import DataError
from raindiv.readers.formats.layout import Layout
from raindiv.readers.formats.numbers import is_number
from raindiv.recipes.trial import Proposal

_NO_VALUE = "missing|no[ _-]?data|fill|invalid|fehl|manqu|mancan|falta|ontbre"
_MISSING = re.compile(rf"({_NO_VALUE})\D{{0,30}}?(?P<value>(-\d+|99+)([.,]\d+)?)(?![\d%])", re.IGNORECASE)


def propose_numbers(proposal: Proposal[Reading], rows: list[list[str]], value: int | None) -> None:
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


def propose_missing(proposal: Proposal[Reading], layout: Layout) -> None:
    """Only a negative number or a run of nines is believed, since a header may count its missing rows too."""
    for line in layout.head:
        if found := _MISSING.search(line):
            value = float(found["value"].replace(",", "."))
            return proposal.settle("declared", f"its header says {line.strip()[:60]!r}", missing_values=[value])
    return None
