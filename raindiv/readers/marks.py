"""The operator's file of periods, each with what it was."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from pathlib import Path

from raindiv.beacon.flags import Mark, MarkKind
from raindiv.campaign.schema import DateOrder
from raindiv.messages.errors import DataError
from raindiv.quantities.periods import iso
from raindiv.quantities.zones import parse_zone
from raindiv.readers.formats.side_tables import small_table
from raindiv.readers.times.dates import ORDERS, is_certain, parse_date

_KINDS: dict[str, MarkKind] = {
    **dict.fromkeys(("rain", "event", "snow"), "rain"),
    **dict.fromkeys(("clear", "dry", "clear sky"), "clear"),
    **dict.fromkeys(("invalid", "failure", "bad", "maintenance", "outage"), "invalid"),
    "sound": "sound",
    "accepted": "accepted",
}
_NAMES = {
    "start": "start|begin|from",
    "stop": "stop|end|^to$|until",
    "kind": "event|kind|mark|type|label|class|flag|state|status",
}
_MOMENT = re.compile(
    r"(.*?)[ T]*(?:(\d{1,2}):(\d\d)(?::(\d\d)(?:\.0+)?)?\s*(?:([AaPp])\.?[Mm]\.?)?\s*(Z|UTC|[+-]\d\d:?\d\d)?)?",
    re.ASCII,
)


def read_marks(path: Path, date_order: DateOrder | None) -> tuple[Mark, ...]:
    """Rows of `start, end, kind`, or of `date, time start, time stop, event`.

    Times are UTC unless they say otherwise.
    """
    rows = small_table(path)
    if not rows:
        return ()
    line, header = rows[0]
    if not (at := mark_columns(header)):
        raise DataError("the first line must name the columns, as in: start,end,kind", line)
    marks, date_order = [], date_order or _proved_order(rows[1:], at)
    for line, cells in rows[1:]:
        cells += [""] * len(header)
        day = cells[at["date"]] if "date" in at else ""
        try:
            start, _ = _moment(cells[at["start"]], day, date_order)
            stop, precision = _moment(cells[at["stop"]], day, date_order)
        except ValueError as error:
            raise DataError(str(error), line) from None
        # People end a day at 23:59:59, or with its date alone, and mean all of it.
        if precision == timedelta(days=1) or (stop + precision).time() == time():
            stop += precision
        if day and stop < start:
            stop += timedelta(days=1)
        kind = _KINDS.get(cells[at["kind"]].lower())
        if kind is None or stop < start:
            cause = (
                "it ends before it starts"
                if kind
                else f"{cells[at['kind']]!r} is unknown; write rain, clear, invalid, sound or accepted"
            )
            raise DataError(cause, line)
        marks.append(Mark(int(start.timestamp()), int(stop.timestamp()), kind))
    return tuple(marks)


def _proved_order(rows: list[tuple[int, list[str]]], at: dict[str, int]) -> DateOrder | None:
    """The one order that all the file's dates fit, if there is only one."""
    cells = [cells[n] for _, cells in rows for role, n in at.items() if role != "kind" and n < len(cells)]
    readings = [days for cell in cells if (match := _MOMENT.fullmatch(cell)) and (days := parse_date(match[1]))]
    orders = [order for order in ORDERS if all(order in days for days in readings)]
    return orders[0] if len(orders) == 1 else None


def mark_columns(header: list[str]) -> dict[str, int]:
    """The place of `start`, `stop`, `kind` and, if there is one, `date`. Empty if the header lacks any of the three."""
    names = [name.lower() for name in header]
    at = {role: next((n for n, name in enumerate(names) if re.search(word, name)), -1) for role, word in _NAMES.items()}
    if min(at.values()) < 0 or len(set(at.values())) < 3:
        return {}
    return at | ({"date": names.index("date")} if "date" in names else {})


def _from_spreadsheet(text: str) -> str:
    """A spreadsheet's count of days, or fraction of a day, as a date or a time. Any other text stays as it is."""
    if not re.fullmatch(r"[3-5]\d{4}([.,]\d+)?|0[.,]\d+", text):
        return text
    moment = datetime(1899, 12, 30, tzinfo=UTC) + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    return f"{moment:%H:%M:%S}" if text[0] == "0" else f"{moment:%F}" if text.isdecimal() else f"{moment:%F %H:%M:%S}"


def _moment(text: str, day_text: str, order: DateOrder | None) -> tuple[datetime, timedelta]:
    """A time, and the size of its last written unit."""
    text, day_text = _from_spreadsheet(text), _from_spreadsheet(day_text)
    match = _MOMENT.fullmatch(text)
    days = parse_date(match[1] or day_text) if match else {}
    if not match or not days or int(match[2] or 0) > 24 or int(match[3] or 0) > 59 or int(match[4] or 0) > 60:
        raise ValueError(f"{f'{day_text} {text}'.strip()!r} is no time; write it as 2023-07-01 14:30:00")
    if order not in days and not is_certain(days) and len(set(days.values())) > 1:
        raise ValueError(f"{match[1] or day_text!r} can be read in more than one way; write it as 2023-07-01")
    zone: tzinfo = parse_zone(match[6]) if match[6] else UTC
    midnight = datetime.combine(
        date.fromisoformat(iso(days.get(order or ORDERS[0], next(iter(days.values()))))), time(), zone
    )
    hours = int(match[2]) % 12 + 12 * (match[5] in "Pp") if match[5] else int(match[2] or 0)
    clock = timedelta(hours=hours, minutes=int(match[3] or 0), seconds=int(match[4] or 0))
    return midnight + clock, timedelta(seconds=1 if match[4] else 60 if match[2] else 86_400)
