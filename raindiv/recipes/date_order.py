"""Day first or month first. It is proved by a file or by its folder. Only a date in a file's name is ever assumed."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import numpy as np

from raindiv.campaign.schema import DateOrder, Reading
from raindiv.quantities.periods import iso
from raindiv.readers.formats.rows import Rows
from raindiv.readers.readings import Part
from raindiv.readers.times.dates import ORDERS, is_certain, parse_date
from raindiv.recipes.trial import Proposal, QuestionError

DaysByOrder = Mapping[DateOrder, Sequence[int]]  # the days, since 1970, that some dates mean in each order


class AmbiguousDatesError(QuestionError):
    """The file's dates fit more than one order. `days` holds its days under each, for the folder to settle."""

    def __init__(self, example: str, line: int | None, days: DaysByOrder, in_name: bool) -> None:
        options = [{"date_order": order} for order in days]
        outcomes = [iso(found[0]) for found in days.values()]
        super().__init__(f"the date {example!r} can be read in more than one way", options, outcomes)
        self.days = days
        self.line = line
        # A date that is only in the name moves the whole file and cannot scramble it, so work goes on, with a warning.
        self.assumed: DateOrder | None = "day-first" if in_name and "year-first" not in days else None
        self.assumption = f"in its name, {self.cause}; until then it is taken as day first"


def propose_order(
    proposal: Proposal[Reading], blocks: Sequence[Rows], name_date: str, in_name: bool
) -> DateOrder | None:
    """Settle `date_order`, and return the order in use: None where it makes no difference, as in ISO dates.

    `name_date` is the date in the file's name, and `in_name` says that the rows have no other. Raises
    AmbiguousDatesError if no order is given or proved.
    """
    given = proposal.given.date_order
    readings = (parse_date(text) for rows in blocks for text in set(rows.stamps.dates))
    if all(is_certain(reading) for reading in readings if reading):
        return None
    if given and "date_order" not in proposal.given.must_fit:
        return given

    # One damaged stamp must not decide: an order is out only when it fails on over 2 rows more, or on over 2 % more.
    rows_by_date = _rows_by_date(blocks)
    failures = {order: sum(n for text, n in rows_by_date.items() if order not in parse_date(text)) for order in ORDERS}
    slack = min(2, rows_by_date.total() // 50)
    orders = [order for order in ORDERS if failures[order] <= min(failures.values()) + slack]

    # The orders that are left are compared on the dates that all of them can read.
    dates = [text for text, n in rows_by_date.items() if n and all(order in parse_date(text) for order in orders)]
    days = {order: [parse_date(text)[order] for text in dates] for order in orders}
    if len(orders) > 1 and dates and _all_agree(days):  # as on 07/07
        return given
    named_days = set(parse_date(name_date).values()) if name_date and not in_name else set()
    if len(named_days) > 1:  # the name's own date is in doubt
        named_days = set()
    least_wrong = min(orders, key=lambda order: failures[order])
    order = _proved(days, named_days) if dates else least_wrong
    if order:
        proposal.settle("inferred", f"its dates are {order}, by themselves or by its name", date_order=order)
    elif not given:
        raise AmbiguousDatesError(dates[0], None if in_name else int(blocks[0].lines[0]), days, in_name)
    return given or order


def _rows_by_date(blocks: Sequence[Rows]) -> Counter[str]:
    """How many of the rows that are kept have each date, as it is written."""
    found: Counter[str] = Counter()
    for rows in blocks:
        counts = np.bincount(rows.stamps.date_index[rows.keep], minlength=len(rows.stamps.dates))
        for text, count in zip(rows.stamps.dates, counts.tolist(), strict=True):
            found[text] += count
    return found


def order_of_folder(proved: Collection[DateOrder | None], open_days: Sequence[DaysByOrder]) -> DateOrder | None:
    """The order that an instrument's other files prove, or else that its open files prove together."""
    if orders := [order for order in ORDERS if order in proved]:
        return orders[0] if len(orders) == 1 else None
    orders = [order for order in ORDERS if all(order in days for days in open_days)]
    if len(open_days) < 2 or not orders:
        return None
    return _proved({order: sorted(day for days in open_days for day in days[order]) for order in orders})


def part_from_folder(order: DateOrder, doubts: Sequence[str]) -> dict[str, Part]:
    """For a file that could not prove its own order. With a doubt, the folder did not either."""
    ground = doubts[0] if doubts else "its files together prove it"
    return {"date_order": Part(value=order, basis="doubted" if doubts else "inferred", ground=ground)}


def _proved(days: DaysByOrder, named: Collection[int] = ()) -> DateOrder | None:
    """The order that a record proves, given its days in file order under each.

    Evidence, in turn: all orders agree; the date in the file's name; days that follow one another, as a record's
    do; time that runs one way.
    """
    if _all_agree(days):
        return next(iter(days))
    in_name = [order for order, found in days.items() if set(named) & set(found)]
    if len(in_name) == 1:
        return in_name[0]
    following = {order: sum(b - a == 1 for a, b in pairwise(sorted(set(found)))) for order, found in days.items()}
    best, second, *_ = sorted(days, key=lambda order: following[order], reverse=True)
    if following[best] > 2 * following[second]:
        return best
    ordered = [order for order, found in days.items() if list(found) == sorted(found)]
    return ordered[0] if len(ordered) == 1 and following[ordered[0]] == following[best] else None


def _all_agree(days: DaysByOrder) -> bool:
    return len({tuple(found) for found in days.values()}) == 1
