"""One gauge's files as one regular series, by a recipe that says what their numbers are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from raindiv.campaign.schema import Gauge
from raindiv.messages.errors import DataError
from raindiv.quantities.arrays import Bools, Floats
from raindiv.quantities.units import parse_unit
from raindiv.rain import counter, rolling, series, wet_rows
from raindiv.rain.series import RainSeries, Record
from raindiv.readers.readings import Readings
from raindiv.readers.times.repeats import drop_repeats
from raindiv.readers.times.stamps import DAY_MS
from raindiv.readers.times.timeline import check_span

# Numbers that loggers write for a missing value. The negative ones are missing already.
_HIGH_SENTINELS = (999, 999.9, 999.99, 9999, 9999.9, 6999, 7999, 99999, 32767, 65535)
_ROUND_STAMP_MS = 300_000  # wet rows that all fall on a whole 5 minutes are intervals, and not tips


@dataclass(frozen=True)
class GaugeRows:
    """The rows of all a gauge's files in time order, each once."""

    time_s: Floats
    wall_s: Floats  # as the logger's clock showed it
    value: Floats  # in the files' own unit
    blank: Bools  # the missing values that were empty cells
    step_s: int  # 0 for rows at uneven times
    own_step_s: int  # the same, of the rows that are not blank
    spans_s: list[wet_rows.Span]  # of the files

    def as_if_dry(self) -> "GaugeRows":
        """The same rows with no rain, so that only their header and their step can speak."""
        return replace(self, value=np.zeros(len(self.value)))

    def without_sentinels(self) -> "GaugeRows":
        """With numbers such as 9999 as missing."""
        return replace(self, value=np.where(np.isin(self.value, _HIGH_SENTINELS), np.nan, self.value))


def joined(files: Sequence[Readings], gauge: Gauge, doubts: list[str]) -> GaugeRows:
    """Put the files' rows together. A stamp that has two different values is missing, and adds to `doubts`."""
    in_order = sorted(files, key=lambda readings: readings.time_ms[0])  # which mostly spares sorting the rows
    parts = [readings if gauge.wet_only is False else _tips_merged(readings) for readings in in_order]
    time_ms = np.concatenate([part.time_ms for part in parts])
    kept, value, conflicts = drop_repeats(time_ms, np.concatenate([part.value for part in parts]))
    if conflicts:
        doubts.append(conflicts)
    time_s = time_ms[kept] / 1000
    wall_s = np.concatenate([part.wall_ms for part in parts])[kept] / 1000
    check_span(int(time_ms.min() // DAY_MS), int(time_ms.max() // DAY_MS))
    blank = np.concatenate([part.blanks() for part in parts])[kept] & np.isnan(value)
    step_s = series.regular_step_s(time_s) or 0
    own_step_s = (series.regular_step_s(time_s[~blank]) or 0) if blank.any() else step_s
    spans_s = [(readings.time_ms.min() / 1000, readings.time_ms.max() / 1000) for readings in files]
    return GaugeRows(time_s, wall_s, value, blank, step_s, own_step_s, spans_s)


def record_of(rows: GaugeRows, recipe: Gauge, doubts: list[str]) -> Record:
    """The rows in mm, or mm/h. The recipe has `quantity`, `unit` and `stamp`, and what goes with those."""
    unit = parse_unit(recipe.unit or "")
    quantity = recipe.quantity
    assert unit and quantity and recipe.stamp
    size_mm = unit.size_mm * unit.fraction if unit.size_mm else recipe.bucket_mm
    assert size_mm
    scale = size_mm * 3600 / unit.per_s if unit.per_s and quantity == "rate" else size_mm
    value = _possible(rows.value, quantity, doubts) * scale
    if quantity == "counter":
        assert recipe.counter_reset and recipe.counter_wraps_at is not None
        known = ~np.isnan(value)
        top_mm = recipe.counter_wraps_at * scale
        value[known] = counter.increments_mm(
            value[known], rows.wall_s[known], rows.time_s[known], recipe.counter_reset, top_mm, doubts
        )
    elif recipe.window_s:
        if recipe.blank_is_dry:
            value[rows.blank] = 0
        if not rows.step_s or recipe.window_s % rows.step_s:
            raise DataError(f"its rows have no regular step that divides window_s = {recipe.window_s}; check that key")
        value = rolling.increments_mm(value, rows.time_s, rows.step_s, recipe.window_s, doubts)
        quantity = "depth"
    if recipe.blank_is_dry:
        value[rows.blank] = 0
    return Record(rows.time_s, value, quantity, recipe.stamp == "start")


def on_a_grid(record: Record, rows: GaugeRows, recipe: Gauge, some_refused: bool, doubts: list[str]) -> RainSeries:
    """The time between the rows is dry or missing as `wet_only` and `dry_step_s` say."""
    if recipe.dry_step_s:
        built = wet_rows.from_wet_rows(record, wet_rows.missed_rows(record, recipe.dry_step_s), doubts)
    elif recipe.wet_only:
        between = recipe.dry_between_files
        unseen = [] if between else wet_rows.between_files(rows.spans_s, some_refused, between)
        if unseen and between is None:
            doubts.append(wet_rows.describe(unseen))
        unseen += wet_rows.after_no_value(rows.time_s, np.isnan(rows.value) & ~rows.blank, record.quantity)
        built = wet_rows.from_wet_rows(record, unseen, doubts)
        if rows.blank.any() and recipe.blank_is_dry is None and built.form != series.TIP_TIMES:
            doubts.append(f"{rows.blank.sum():,} blank cells count as missing; add blank_is_dry = true or false")
    elif rows.step_s:
        built = series.from_intervals(record, rows.step_s, doubts)
    else:
        raise DataError(
            "its stamps have no regular step; if it lists only the tips or the wet intervals, add wet_only = true"
        )
    series.check_step(built.step_s)
    return built


def _possible(value: Floats, quantity: str, doubts: list[str]) -> Floats:
    impossible = value < 0
    if quantity != "counter":  # which may pass through any number
        impossible |= np.isin(value, _HIGH_SENTINELS)
    if impossible.any():
        doubts.append(f"{impossible.sum():,} values such as {value[impossible][0]:g} are no rain and count as missing")
    return np.where(impossible, np.nan, value)


def _tips_merged(readings: Readings) -> Readings:
    """Tips that are stamped to the minute repeat their stamp, and each of them counts."""
    time_ms, value = readings.time_ms, readings.value
    distinct = np.flatnonzero(np.diff(time_ms, prepend=time_ms[0] - 1))
    wet = value > 0
    if len(distinct) == len(value) or wet.sum() < 2 or not (time_ms[wet] % _ROUND_STAMP_MS).any():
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
