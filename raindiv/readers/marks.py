"""The operator's file of periods, each with what it was."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from pathlib import Path

from raindiv.beacon.flags import Mark, MarkKind
from raindiv.campaign.schema import DateOrder
from raindiv.messages.errors import DataError
from raindiv.quantities.periods import iso
from raindiv.quantities.zones import parse_zone
from raindiv.readers.formats.layout import cell_at
from raindiv.readers.formats.side_tables import Row, small_table
from raindiv.readers.times.dates import ORDERS, parse_date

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
# A date, a time of day, or both.
_MOMENT = re.compile(
    r"(?P<date>.*?)[ T]*"
    r"(?:(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.0+)?)?"
    r"\s*(?:(?P<half>[AaPp])\.?[Mm]\.?)?\s*(?P<zone>Z|UTC|[+-]\d\d:?\d\d)?)?",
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
    date_order = date_order or _proved_order(rows[1:], at)
    marks = []
    for line, cells in rows[1:]:
        by_role = {role: cell_at(cells, n) for role, n in at.items()}
        try:
            marks.append(_mark(by_role, date_order))
        except ValueError as error:
            raise DataError(str(error), line) from None
    return tuple(marks)


def _mark(cells: dict[str, str], date_order: DateOrder | None) -> Mark:
    """From one row's cells, by their roles. Raises ValueError with the mend."""
    day = cells.get("date", "")
    start, _ = _moment(cells["start"], day, date_order)
    stop, precision = _moment(cells["stop"], day, date_order)
    # People end a day at 23:59:59, or with its date alone, and mean all of it.
    if precision == timedelta(days=1) or (stop + precision).time() == time():
        stop += precision
    if day and stop < start:  # it runs past midnight
        stop += timedelta(days=1)
    kind = _KINDS.get(cells["kind"].lower())
    if kind is None:
        raise ValueError(f"{cells['kind']!r} is unknown; write rain, clear, invalid, sound or accepted")
    if stop < start:
        raise ValueError("it ends before it starts")
    return Mark(int(start.timestamp()), int(stop.timestamp()), kind)


def _proved_order(rows: list[Row], at: dict[str, int]) -> DateOrder | None:
    """The one order that all the file's dates fit, if there is only one."""
    moments = [cells[n] for _, cells in rows for role, n in at.items() if role != "kind" and n < len(cells)]
    readings = [parse_date(match["date"]) for match in map(_MOMENT.fullmatch, moments) if match]
    orders = [order for order in ORDERS if all(order in days for days in readings if days)]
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
    if text.startswith("0"):
        return f"{moment:%H:%M:%S}"
    return f"{moment:%F}" if text.isdecimal() else f"{moment:%F %H:%M:%S}"


def _moment(text: str, day_text: str, order: DateOrder | None) -> tuple[datetime, timedelta]:
    """A time, and the size of its last written unit. `day_text` is its date, if it has none of its own."""
    text, day_text = _from_spreadsheet(text), _from_spreadsheet(day_text)
    no_time = ValueError(f"{f'{day_text} {text}'.strip()!r} is no time; write it as 2023-07-01 14:30:00")
    match = _MOMENT.fullmatch(text)
    if not match:
        raise no_time
    date_text = match["date"] or day_text
    days = parse_date(date_text)
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if not days or hour > 24 or minute > 59 or second > 60:
        raise no_time
    if order not in days and len(set(days.values())) > 1:
        raise ValueError(f"{date_text!r} can be read in more than one way; write it as 2023-07-01")

    day = days[order] if order in days else next(iter(days.values()))
    zone: tzinfo = parse_zone(match["zone"]) if match["zone"] else UTC
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] in "Pp" else 0)
    midnight = datetime.combine(date.fromisoformat(iso(day)), time(), zone)
    moment = midnight + timedelta(hours=hour, minutes=minute, seconds=second)
    if match["second"]:
        return moment, timedelta(seconds=1)
    return moment, timedelta(minutes=1) if match["minute"] else timedelta(days=1)
