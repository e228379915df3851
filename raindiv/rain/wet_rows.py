"""Records with rows only in rain, or more of them in rain: which of the time between the rows is shown to be dry."""

from collections.abc import Sequence

import numpy as np

from raindiv.quantities.arrays import DAY_S, Bools, Floats
from raindiv.rain.series import LATE_STEPS, TIP_TIMES, WET_INTERVALS, RainSeries, Record

Span = tuple[float, float]  # seconds since 1970

_LONGEST_TIP_S = 1800  # a tip's water is taken to have gathered for at most this long
_LONG_SILENCE_DAYS = 30  # few climates stay dry for longer
_LEAST_WET_ROWS = 11  # to show a step of their own


def missed_rows(record: Record, dry_step_s: int) -> list[Span]:
    """The time in which such a logger owed a row and wrote none."""
    late = np.flatnonzero(np.diff(record.time_s) > LATE_STEPS * dry_step_s)
    return list(zip(record.time_s[late].tolist(), record.time_s[late + 1].tolist(), strict=True))


def between_files(spans_s: Sequence[Span], some_refused: bool, dry: bool | None) -> list[Span]:
    """The gaps between the files of a wet-only record that may hide another file: those over half a usual file long.

    Every gap may if some files were refused, or if the user said by `dry` that such time is not dry.
    """
    starts, stops = np.transpose(sorted(spans_s))
    usual_s = np.median(stops - starts)
    stops = np.maximum.accumulate(stops)  # one file may lie within another
    longest_dry_s = 0 if some_refused or dry is False else usual_s / 2
    return [(a, b) for a, b in zip(stops[:-1].tolist(), starts[1:].tolist(), strict=True) if b - a > longest_dry_s]


def describe(unseen: Sequence[Span]) -> str:
    """The warning for the gaps that `between_files` found."""
    days = sum(stop_s - start_s for start_s, stop_s in unseen) / DAY_S
    first_s, _ = unseen[0]
    first = np.datetime64(int(first_s), "s")
    return (
        f"no file covers {days:.1f} days, first from {first} UTC, so they count as missing; "
        "add dry_between_files = true if no file is lacking, or false to accept this"
    )


def after_no_value(time_s: Floats, no_value: Bools, quantity: str) -> list[Span]:
    """A counter that is logged only when it changes is unseen from a row such as `unavailable` until the next."""
    at = np.flatnonzero(no_value[:-1]) if quantity == "counter" else np.zeros(0, int)
    return list(zip(time_s[at].tolist(), time_s[at + 1].tolist(), strict=True))


def from_wet_rows(record: Record, unseen: Sequence[Span], doubts: list[str]) -> RainSeries:
    """The series of a record whose time between rows is dry, except in the spans that are `unseen`."""
    step_s = _hidden_step_s(record)
    silences_s = np.diff(record.time_s)[~np.isin(record.time_s[:-1], [start for start, _ in unseen])]
    if (silence_days := silences_s.max(initial=0) / DAY_S) > _LONG_SILENCE_DAYS:
        doubts.append(f"its longest silence is {silence_days:.0f} days; check that the gauge worked then")
    by_interval = step_s > 60 or record.quantity == "rate"  # or else each row is a tip
    covers_what_follows = by_interval and record.stamps_start  # each row does, and not the time before it
    series = _from_wet_intervals(record, step_s) if by_interval else _from_tips(record)
    for start_s, stop_s in unseen:
        first = int(np.ceil((start_s - series.start_s) / series.step_s))
        stop = int(np.ceil((stop_s - series.start_s) / series.step_s))
        # One of the two rows around a gap covers an interval of it, but a counter's rise fell at any time.
        if covers_what_follows:
            first += 1
        elif record.quantity != "counter":
            stop -= 1
        series.unplaced_mm[first:stop] = np.nan_to_num(series.depth_mm[first:stop])
        series.depth_mm[first:stop] = np.nan
    return series


def _hidden_step_s(record: Record) -> int:
    """The longest step that all the stamps keep to."""
    whole_s = np.rint(record.time_s).astype(np.int64)
    wet = record.value > 0
    if wet.sum() >= _LEAST_WET_ROWS:  # rows that only mark a visit or the start of a file need not keep to it
        wet_step_s = int(np.gcd.reduce(np.diff(whole_s[wet])))
        if 60 < wet_step_s <= 600:
            return wet_step_s
    return int(np.gcd.reduce(np.diff(whole_s))) if len(whole_s) > 1 else 60


def _from_wet_intervals(record: Record, step_s: int) -> RainSeries:
    whole_s = np.rint(record.time_s).astype(np.int64)
    on_step_s = int(whole_s[np.argmax(record.value > 0)])  # the first wet row's stamp
    slot = -((on_step_s - whole_s) // step_s)  # steps from there, rounded up
    depth_mm = np.bincount(slot - slot[0], record.value * (step_s / 3600 if record.quantity == "rate" else 1))
    first_stamp_s = on_step_s + step_s * int(slot[0])
    start_s = first_stamp_s if record.stamps_start else first_stamp_s - step_s
    return RainSeries(start_s, step_s, depth_mm.astype(float), np.zeros(len(depth_mm)), WET_INTERVALS)


def _from_tips(record: Record) -> RainSeries:
    """Counting tips by the minute would give only multiples of 12 mm/h or so. Each tip's water fell since the last."""
    start_s = (round(record.time_s[0]) - 1) // 60 * 60
    wet = record.value > 0
    end_s, tip_mm = record.time_s[wet], record.value[wet]
    begin_s = np.maximum(np.append(start_s, end_s)[:-1], end_s - _LONGEST_TIP_S)
    # The total climbs evenly while each tip gathers, and is read off at each whole minute.
    total_mm = np.cumsum(tip_mm)
    knots_s = np.column_stack((begin_s, end_s)).ravel()
    knots_mm = np.column_stack((total_mm - tip_mm, total_mm)).ravel()
    edges_s = np.arange(start_s, np.ceil(record.time_s[-1]) + 60, 60)
    depth_mm = np.zeros(len(edges_s) - 1)
    if wet.any():
        depth_mm = np.maximum(np.diff(np.interp(edges_s, knots_s, knots_mm)), 0)
    return RainSeries(start_s, 60, depth_mm, np.zeros(len(depth_mm)), TIP_TIMES)
