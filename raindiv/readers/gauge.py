"""One gauge's files as one regular series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from raindiv.arrays import Bools, Floats
from raindiv.campaign.schema import Gauge
from raindiv.errors import DataError
from raindiv.rain import counter, rolling, series, wet_rows
from raindiv.rain.series import RainSeries, Record
from raindiv.readers import meaning, resets
from raindiv.readers.readings import Readings
from raindiv.readers.times.repeats import drop_repeats
from raindiv.readers.times.stamps import DAY_MS
from raindiv.readers.times.timeline import check_span

_HIGH_SENTINELS = (999, 999.9, 999.99, 9999, 9999.9, 6999, 7999, 99999, 32767, 65535)


@dataclass(frozen=True)
class _Rows:
    time_s: Floats
    wall_s: Floats
    value: Floats
    blank: Bools


def rain_series(files: Sequence[Readings], gauge: Gauge, some_refused: bool = False) -> RainSeries:
    """Join one gauge's files into a regular series. Raises DataError where their meaning is in doubt.

    `some_refused` says that the gauge has other files, which could not be read.
    """
    meanings = {meaning.declared_meaning(readings.account, gauge) for readings in files}
    if len({each.unit for each in meanings} - {None}) > 1 or len({each.is_rate for each in meanings}) > 1:
        raise DataError("its files declare different units; set `unit` and `quantity`, or `exclude` the odd ones")
    meant = max(meanings, key=lambda each: each.unit is not None)
    account, doubts = files[0].account, list[str]()
    rows = _joined(files, gauge, doubts)
    check_span(int(rows.time_s[0] * 1000 // DAY_MS), int(rows.time_s[-1] * 1000 // DAY_MS))
    step_s = series.regular_step_s(rows.time_s)
    own_step_s = series.regular_step_s(rows.time_s[~rows.blank]) if rows.blank.any() else step_s
    quantity = meaning.quantity_of(meant, account, gauge, rows.value, rows.wall_s, own_step_s or 0)
    meaning.check_processing(account, quantity, gauge, doubts)
    value = _possible(rows.value, quantity, doubts)
    scale = meaning.scale_of(meant, quantity, account, gauge, value, doubts)
    value = value * scale
    if quantity == "counter":
        known = ~np.isnan(value)
        total, wall_s = value[known] / scale, rows.wall_s[known]
        schedule, (top, is_sure) = gauge.counter_reset or resets.find_schedule(total, wall_s)[0], resets.find_top(total)
        if gauge.counter_wraps_at is not None or not is_sure:
            top = gauge.counter_wraps_at or 0
        elif top:
            doubts.append(f"the counter is taken to wrap at {top:g}")
        value[known] = counter.increments_mm(value[known], wall_s, rows.time_s[known], schedule, top * scale, doubts)
    elif gauge.window_s:
        if not own_step_s or gauge.window_s % own_step_s:
            raise DataError(f"its rows have no regular step that divides window_s = {gauge.window_s}; check that key")
        value, quantity = rolling.increments_mm(value, rows.time_s, own_step_s, gauge.window_s, doubts), "depth"
    if gauge.blank_is_dry:
        value[rows.blank] = 0
    stamp = "end" if account.has_bounds else gauge.stamp or account.stamp or "end"
    record = Record(rows.time_s, value, quantity, stamp == "start")
    spans_s = [(readings.time_ms.min() / 1000, readings.time_ms.max() / 1000) for readings in files]
    built = _on_a_grid(record, rows.blank, step_s, gauge, (spans_s, some_refused), doubts)
    series.check_step(built.step_s)
    return replace(built, doubts=tuple(doubts))


def _on_a_grid(
    record: Record,
    blank: Bools,
    step_s: int | None,
    gauge: Gauge,
    files: tuple[list[tuple[float, float]], bool],
    doubts: list[str],
) -> RainSeries:
    """Decide what the time between the rows is: dry, or missing."""
    if gauge.wet_only is None and (dry_step_s := wet_rows.dry_step_s(record, blank)):
        return wet_rows.from_wet_rows(record, wet_rows.missed_rows(record, dry_step_s), doubts)
    wet_only = gauge.wet_only
    if wet_only is None and (wet_only := wet_rows.lists_only_rain(record)):
        doubts.append("it lists only rain, so all time between its rows counts as dry, failures of the gauge included")
    if wet_only:
        unseen = [] if gauge.dry_between_files else wet_rows.between_files(*files, gauge.dry_between_files)
        if unseen and gauge.dry_between_files is None:
            doubts.append(wet_rows.describe(unseen))
        built = wet_rows.from_wet_rows(record, unseen, doubts)
        if blank.any() and gauge.blank_is_dry is None and built.form != "tip times":
            doubts.append(f"{blank.sum():,} blank cells count as missing; add blank_is_dry = true or false")
        return built
    if step_s is None:
        raise DataError(
            "its stamps have no regular step; if it lists only the tips or the wet intervals, add wet_only = true"
        )
    if gauge.wet_only is None and gauge.blank_is_dry is None:
        doubts += wet_rows.mostly_rain(record, step_s)
    return series.from_intervals(record, step_s, doubts)


def _possible(value: Floats, quantity: str, doubts: list[str]) -> Floats:
    impossible = (value < 0) | (np.isin(value, _HIGH_SENTINELS) & (quantity != "counter"))
    if impossible.any():
        doubts.append(f"{impossible.sum():,} values such as {value[impossible][0]:g} are no rain and count as missing")
    return np.where(impossible, np.nan, value)


def _joined(files: Sequence[Readings], gauge: Gauge, doubts: list[str]) -> _Rows:
    """All rows in time order, each once."""
    in_order = sorted(files, key=lambda readings: readings.time_ms[0])  # which mostly spares sorting the rows
    parts = [readings if gauge.wet_only is False else _tips_merged(readings) for readings in in_order]
    time_ms = np.concatenate([part.time_ms for part in parts])
    kept, value, conflicts = drop_repeats(time_ms, np.concatenate([part.value for part in parts]))
    if conflicts:
        doubts.append(conflicts)
    blank = np.concatenate([part.blanks() for part in parts])[kept] & np.isnan(value)
    return _Rows(time_ms[kept] / 1000, np.concatenate([part.wall_ms for part in parts])[kept] / 1000, value, blank)


def _tips_merged(readings: Readings) -> Readings:
    """Tips that are stamped to the minute repeat their stamp, and each of them counts."""
    time_ms, value = readings.time_ms, readings.value
    distinct = np.flatnonzero(np.diff(time_ms, prepend=time_ms[0] - 1))
    wet = value > 0
    if len(distinct) == len(value) or wet.sum() < 2 or not (time_ms[wet] % 300_000).any():
        return readings
    rises = np.diff(value[wet])
    repeated_dry = ((np.diff(time_ms) == 0) & (value[1:] == 0) & (value[:-1] == 0)).any()  # then rows were copied
    # A row for each tip holds the same depth every time, or a count that is one tip higher.
    if not rises.any() and not (time_ms % 60_000).any() and not repeated_dry:
        merged = np.add.reduceat(np.nan_to_num(value), distinct)
        merged[np.isnan(np.fmax.reduceat(value, distinct))] = np.nan
    elif rises.min() > 0 and np.allclose(rises, rises[0]):
        merged = np.fmax.reduceat(value, distinct)
    else:
        return readings
    return Readings(
        time_ms[distinct], readings.wall_ms[distinct], merged, readings.account, readings.blanks()[distinct]
    )
