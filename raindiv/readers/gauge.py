"""What a gauge's numbers mean (depth, rate or counter; mm, inches or tips), from its header and its values."""

import re
from collections.abc import Sequence

import numpy as np

from raindiv.arrays import Floats
from raindiv.campaign.schema import Gauge
from raindiv.errors import DataError
from raindiv.rain import counter, series
from raindiv.rain.series import RainSeries
from raindiv.readers.columns import DECIBEL, RATE
from raindiv.readers.readings import Account, Readings
from raindiv.readers.times.repeats import drop_repeats
from raindiv.readers.times.stamps import DAY_MS
from raindiv.readers.times.timeline import check_span

_UNITS = {
    "mm": re.compile(r"(?<![a-z])(mm|millimet\w+|kg m-2|l/m)(?![a-z])|mmp?h", re.IGNORECASE),
    "inch": re.compile(r"(?<![a-z])inch(es)?(?![a-z])|(^|[(\[_,] ?)in(?=$|[)\]_/])|(?<=rain)in$| in$", re.IGNORECASE),
    "tips": re.compile(r"tips|(?<![a-z])(tip|counts?|pulses?|clicks)(?![a-z])", re.IGNORECASE),
}
_FOREIGN_UNIT = re.compile(
    r"^(c?m|m s-1|mm s-1|mm/s|kg m-2 s-1|deg.?|°.|k|%|hpa|m/s|v|volts?|1/10.*|0[.,]1 ?mm)$", re.I
)
_COUNTER_WORD = re.compile(r"cumul|counter|daily|today|running|since", re.IGNORECASE)
_BUCKET_NOTE = re.compile(r"\btip\s*[=:]\s*(\d+[.,]\d+)\s*mm|(\d+[.,]\d+)\s*mm\s*(?:/|per )\s*tip", re.IGNORECASE)
_HIGH_SENTINELS = (999, 999.9, 999.99, 9999, 9999.9, 6999, 7999, 99999, 32767, 65535)


def rain_series(files: Sequence[Readings], gauge: Gauge) -> RainSeries:
    """Join one gauge's files into a regular series. Raises DataError where their meaning is in doubt."""
    meanings = {_meaning(readings.account, gauge) for readings in files}
    if len({unit for unit, _, _ in meanings} - {None}) > 1 or len({rate for _, _, rate in meanings}) > 1:
        raise DataError("its files declare different units; set `unit` and `quantity`, or `exclude` the odd ones")
    unit, scale, is_rate = max(meanings, key=lambda meaning: (meaning[0] is not None, meaning[1]))
    account, doubts = files[0].account, list[str]()
    time_s, wall_s, value = _joined(files, gauge, doubts)
    check_span(int(time_s[0] * 1000 // DAY_MS), int(time_s[-1] * 1000 // DAY_MS))
    regular_s = series.regular_step_s(time_s)
    quantity = gauge.quantity or ("rate" if is_rate else "depth")
    if gauge.quantity is None and not is_rate and counter.looks_like_counter(value, wall_s, _is_named_counter(account)):
        quantity = "counter"
    impossible = (value < 0) | (np.isin(value, _HIGH_SENTINELS) & (quantity != "counter"))
    if impossible.any():
        doubts.append(f"{impossible.sum():,} values such as {value[impossible][0]:g} are no rain and count as missing")
        value = np.where(impossible, np.nan, value)
    period = re.search(r"(?<![\d.])(\d+) ?(min|h)(?![a-z]{3})", f"{account.column} {account.unit}", re.IGNORECASE)
    period_s = int(period[1]) * (60 if period[2].lower() == "min" else 3600) if period else 0
    if regular_s and period_s > regular_s and quantity == "depth" and gauge.quantity is None:
        raise DataError(
            f"the column {account.column!r} covers {period_s} s but comes every {regular_s} s, so its rows overlap; "
            'choose another `column`, or add quantity = "depth" if each row is its own interval'
        )
    if unit is None and gauge.bucket_mm and not np.nan_to_num(value % 1).any():
        scale = gauge.bucket_mm
    elif unit is None:
        _check_undeclared(value, quantity, account, doubts)
    elif unit == "tips" and not is_rate and np.nan_to_num(value % 1).any():
        raise DataError('it is taken to count tips, but holds fractions; add unit = "mm" or unit = "inch"')
    value = value * scale
    if quantity == "counter":
        known = ~np.isnan(value)
        depth_mm = np.full(len(value), np.nan)
        depth_mm[known] = counter.increments_mm(value[known], wall_s[known], time_s[known], doubts)
        value = depth_mm
    wet_only = gauge.wet_only
    if wet_only is None:
        wet_only = quantity != "rate" and series.lists_only_rain(time_s, value, quantity == "counter")
    if not wet_only and regular_s is None:
        raise DataError(
            "its stamps have no regular step; if it lists only the tips or the wet intervals, add wet_only = true"
        )
    record = series.Record(time_s, value, quantity, (gauge.stamp or account.stamp or "end") == "start")
    if wet_only and gauge.wet_only is None:
        doubts.append("it lists only rain, so all time between its rows counts as dry, failures of the gauge included")
    built = series.from_wet_rows(record, doubts) if wet_only else series.from_intervals(record, regular_s or 0, doubts)
    series.check_step(built.step_s)
    return built


def _is_named_counter(account: Account) -> bool:
    return bool(_COUNTER_WORD.search(account.column))


def _joined(files: Sequence[Readings], gauge: Gauge, doubts: list[str]) -> tuple[np.ndarray, np.ndarray, Floats]:
    """All rows in time order, each once."""
    times, walls, values = [], [], []
    for readings in sorted(files, key=lambda readings: readings.time_ms[0]):  # which mostly spares sorting the rows
        time_ms, value = readings.time_ms, readings.value
        # Tips that are stamped to the minute repeat their stamp, and each of them counts.
        again = np.diff(time_ms, prepend=time_ms[0] - 1) == 0
        distinct = np.flatnonzero(~again)
        tips = again.any() and (value > 0).all() and np.ptp(value) == 0 and not (time_ms % 60_000).any()
        if tips and (time_ms % 300_000).any() and gauge.wet_only is not False:
            time_ms, value = time_ms[distinct], np.add.reduceat(value, distinct)
            walls.append(readings.wall_ms[distinct])
        else:
            walls.append(readings.wall_ms)
        times.append(time_ms)
        values.append(value)
    time_ms, value = np.concatenate(times), np.concatenate(values)
    kept, value, conflicts = drop_repeats(time_ms, value)
    if conflicts:
        doubts.append(conflicts)
    return time_ms[kept] / 1000, np.concatenate(walls)[kept] / 1000, value


def _meaning(account: Account, gauge: Gauge) -> tuple[str | None, float, bool]:
    """The unit (None if nothing declares one), its size in mm or mm/h, and whether the column is a rate."""
    label = f"{account.column} [{account.unit}]"
    is_rate = gauge.quantity == "rate" if gauge.quantity else bool(RATE.search(label))
    in_name, declared = (
        [u for u, word in _UNITS.items() if word.search(text)] for text in (account.column, account.unit)
    )
    unit: str | None = gauge.unit
    if unit is None:
        bracket = re.search(r"[(\[]([^)\]]*)[)\]]", account.column)
        if DECIBEL.search(label) or _FOREIGN_UNIT.match(account.unit.strip("()[]") or (bracket[1] if bracket else "")):
            raise DataError(
                f"the column {label.removesuffix(' []')!r} is not in mm, inches or tips; check `column`, "
                'or for steps of 0.1 mm add unit = "tips" and bucket_mm = 0.1'
            )
        if in_name and declared and in_name[0] not in (declared[0], "tips"):
            raise DataError(
                f"the column {account.column!r} declares the unit {account.unit!r}, and the two disagree; "
                f'add unit = "{in_name[0]}" or unit = "{declared[0]}"'
            )
        counted = not account.column or account.dialect.startswith("HOBO")
        unit = next(iter(declared + in_name), "tips" if counted and not is_rate else None)
    per_hour = 60 if is_rate and re.search(r"(/|per|mm_) ?min|min-1", label, re.IGNORECASE) else 1
    if unit != "tips":
        return unit, (25.4 if unit == "inch" else 1.0) * per_hour, is_rate
    noted = _BUCKET_NOTE.search(account.header)
    bucket_mm = gauge.bucket_mm or (float((noted[1] or noted[2]).replace(",", ".")) if noted else None)
    if bucket_mm is None:
        raise DataError("it counts tips and does not say how large they are; add a line such as bucket_mm = 0.2")
    return unit, bucket_mm * per_hour, is_rate


def _check_undeclared(value: Floats, quantity: str, account: Account, doubts: list[str]) -> None:
    """With no unit anywhere, millimetres are assumed unless the steps in the values speak against them."""
    steps = np.diff(value) if quantity == "counter" else value
    steps = np.round(steps[steps > 0], 6)
    if len(steps) and quantity != "rate":
        sizes, counts = np.unique(steps, return_counts=True)
        if sizes[0] == sizes[counts.argmax()] == 0.01 and (sizes[-1] <= 1 or account.dialect.startswith("WeatherLink")):
            raise DataError('it rises in steps of 0.01 and names no unit; add unit = "inch" or unit = "mm"')
        if len(steps) >= 5 and not (steps % 1).any():
            raise DataError('it holds whole numbers and names no unit; add bucket_mm = 0.2 for tips, or unit = "mm"')
    doubts.append(f"no unit is declared, so {'mm/h' if quantity == 'rate' else 'mm'} is assumed; `unit` confirms it")
