"""A gauge's rows as a regular UTC series, in which missing time and dry time are different things."""

from dataclasses import dataclass, replace

import numpy as np

from raindiv.messages.errors import DataError
from raindiv.quantities.arrays import DAY_S, Floats, Ints, commonest

# The forms of a record whose dry time was never logged. Any other has its quantity as its form.
TIP_TIMES = "tip times"
WET_INTERVALS = "wet intervals"

SLOT_S = 600  # gauges are compared with one another and with beacons in slots of 10 minutes
_MAX_STEP_S = 3600  # a coarser record says nothing of rain rates
_SUSTAINED_STEPS = 6  # equal steps in a row, which show a logger's setting
LATE_STEPS = 1.5  # rows that are so many steps apart have lost one between them


@dataclass(frozen=True)
class RainSeries:
    """The depth of rain in each of a run of equal intervals."""

    start_s: int  # the start of the first interval, since 1970
    step_s: int
    depth_mm: Floats  # NaN is missing
    unplaced_mm: Floats  # rain that is known to have fallen by the end of an interval, but not when
    form: str = "depth"  # in which the files had it
    doubts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # what was assumed, and needs no warning

    @property
    def rate_mm_h(self) -> Floats:
        """The mean rate in each interval; NaN is missing."""
        return self.depth_mm * (3600 / self.step_s)

    @property
    def lists_only_rain(self) -> bool:
        """Its dry time is assumed, and was never logged."""
        return self.form in (TIP_TIMES, WET_INTERVALS)

    @property
    def total_mm(self) -> float:
        """All the rain that is known, the unplaced included."""
        return float(np.nansum(self.depth_mm) + self.unplaced_mm.sum())

    @property
    def end_s(self) -> int:
        """The end of the last interval, since 1970."""
        return self.start_s + self.step_s * len(self.depth_mm)

    def valid_by_day(self) -> tuple[Ints, Floats]:
        """Each day from the first to the last, and its seconds with a known rate."""
        days = np.arange(self.start_s // DAY_S, (self.end_s - self.step_s) // DAY_S + 1)
        valid_starts_s = self.start_s + self.step_s * np.flatnonzero(~np.isnan(self.depth_mm))
        valid_by_midnight = np.searchsorted(valid_starts_s, (days + 1) * DAY_S)
        return days, self.step_s * np.diff(valid_by_midnight, prepend=0).astype(float)

    def between(self, start_s: float, end_s: float) -> "RainSeries":
        """The intervals that start in a span."""
        first, stop = (
            int(np.clip(np.ceil((t - self.start_s) / self.step_s), 0, len(self.depth_mm))) for t in (start_s, end_s)
        )
        start = self.start_s + first * self.step_s
        return replace(
            self, start_s=start, depth_mm=self.depth_mm[first:stop], unplaced_mm=self.unplaced_mm[first:stop]
        )

    def summed(self, step_s: int) -> "RainSeries":
        """Summed to a multiple of the step. An interval with a part missing is missing, and its rain unplaced."""
        if step_s == self.step_s:
            return self
        ratio = step_s // self.step_s
        lead = self.start_s % step_s // self.step_s  # the parts that the first new interval lacks
        pad = (lead, -(lead + len(self.depth_mm)) % ratio)
        parts = np.pad(self.depth_mm, pad, constant_values=np.nan).reshape(-1, ratio)
        depth_mm = parts.sum(axis=1)
        unplaced_mm = np.pad(self.unplaced_mm, pad).reshape(-1, ratio).sum(axis=1)
        unplaced_mm += np.where(np.isnan(depth_mm), np.nansum(parts, axis=1), 0)
        start_s = self.start_s - lead * self.step_s
        return replace(self, start_s=start_s, step_s=step_s, depth_mm=depth_mm, unplaced_mm=unplaced_mm)

    def ten_minute_rates(self, start_s: int, count: int) -> Floats:
        """The mean rate in each of `count` 10-minute slots from `start_s`, whatever the gauge's own step."""
        if self.step_s < SLOT_S and SLOT_S % self.step_s:  # each interval's rain is shared between its slots
            slot_edges_s = start_s + SLOT_S * np.arange(count + 1)
            own_edges_s = np.arange(self.start_s, self.end_s + 1, self.step_s)

            def in_slots(amounts: Floats | Ints) -> Floats:
                return np.diff(np.interp(slot_edges_s, own_edges_s, np.append(0, np.nancumsum(amounts))))

            is_whole = in_slots(self.step_s * ~np.isnan(self.depth_mm)) > SLOT_S - 0.1
            return np.where(is_whole, 6 * np.round(in_slots(self.depth_mm), 9), np.nan)
        # Each slot takes the rate of the interval that its middle lies in.
        series = self.summed(SLOT_S) if SLOT_S % self.step_s == 0 else self
        at = (start_s + SLOT_S // 2 + SLOT_S * np.arange(count) - series.start_s) // series.step_s
        inside = (at >= 0) & (at < len(series.depth_mm))
        rates = np.full(count, np.nan)
        rates[inside] = series.depth_mm[at[inside]] * (3600 / series.step_s)
        return rates


@dataclass(frozen=True)
class Record:
    """Rows in time order: depths in mm, rates in mm/h, or a counter's increments in mm."""

    time_s: Floats
    value: Floats
    quantity: str
    stamps_start: bool  # each stamp is its interval's start, and not its end


def regular_step_s(time_s: Floats) -> int | None:
    """The step that at least a third of the rows follow, a few seconds of jitter aside."""
    steps = rounded_steps(time_s)
    steps = steps[steps > 0]
    if not len(steps):
        return None
    step = commonest(steps)
    if step >= 28 * DAY_S:  # months, whose lengths differ
        return step
    keeps_to_it = np.mean(steps == step) >= 1 / 3 and np.mean(steps % step == 0) >= 0.5
    is_regular_in_parts = _sustained(steps).mean() > 0.8  # as when a logger's step was changed
    return step if keeps_to_it or is_regular_in_parts else None


def check_step(step_s: int | None) -> None:
    """Refuse a step of over an hour."""
    if step_s is not None and step_s > _MAX_STEP_S:
        every = f"{step_s / DAY_S:g} days" if step_s > DAY_S else f"{step_s / 3600:g} hours"
        raise DataError(
            f"has a value every {every}, too coarse for rain rates, whose limit is an hour; use a finer record, "
            "or if the time of day is in other columns give `time_columns` and `time_format`"
        )


def from_intervals(record: Record, step_s: int, doubts: list[str]) -> RainSeries:
    """The series of a gauge that writes a row every step. A logger's step may change within the record."""
    own_s, used_s = _own_steps_s(record, step_s)
    if len(used_s) > 1:
        step_s = _common_step_s(used_s, step_s)
        doubts.append(f"its step changes ({', '.join(map(str, used_s))} s); rates are taken over {step_s} s")
    depth_mm = record.value * own_s / 3600 if record.quantity == "rate" else record.value

    # A row's rain is placed if it is known to lie within one interval of the series.
    known = ~np.isnan(depth_mm)
    placed = known & (step_s % own_s == 0)
    if record.quantity == "counter":
        # An increment over more than one step fell at some time in the gap.
        first_reading = max(int(known.argmax()) - 1, 0)  # which is believed, but has no increment
        believed = np.flatnonzero(known | (np.arange(len(known)) == first_reading))
        placed[believed[1:]] &= np.diff(record.time_s[believed]) < LATE_STEPS * own_s[believed[1:]]

    # Each row goes to the interval that holds the middle of its time. A counter's rise always lies before its stamp.
    end_s = record.time_s + (own_s if record.stamps_start and record.quantity != "counter" else 0)
    phase_s = _phase_s(end_s[own_s == step_s], step_s)
    interval = np.floor((end_s - np.minimum(own_s, step_s) / 2 - phase_s) / step_s).astype(np.int64)
    first = int(interval.min())
    interval -= first
    size = int(interval.max()) + 1

    # An interval has a rate only if placed rows fill it, and no other row falls in it.
    sums_mm = np.bincount(interval[known], depth_mm[known], size).astype(float)
    is_filled = np.bincount(interval[placed], own_s[placed], size) == step_s
    whole = is_filled & (np.bincount(interval[known & ~placed], minlength=size) == 0)
    unplaced_mm = np.where(whole, 0, sums_mm)
    if unplaced_mm.any():
        doubts.append(
            f"{unplaced_mm.sum():.1f} mm fell in gaps or part intervals: it counts in the total but has no rate"
        )
    start_s = first * step_s + phase_s
    return RainSeries(start_s, step_s, np.where(whole, sums_mm, np.nan), unplaced_mm, record.quantity)


def _own_steps_s(record: Record, step_s: int) -> tuple[Ints, Ints]:
    """The time that each row covers, and the distinct steps that the logger was set to, from the shortest.

    A row covers the step of the run of equal steps that it belongs to, or of the last such run before it.
    """
    steps = rounded_steps(record.time_s)
    sustained = _sustained(steps)
    run_steps = steps[sustained] if sustained.any() else np.array([step_s])
    between_rows_s = run_steps[np.maximum(np.cumsum(sustained) - 1, 0)]
    if record.stamps_start:
        own_s = np.append(between_rows_s, between_rows_s[-1])
    else:
        own_s = np.append(between_rows_s[0], between_rows_s)
    return own_s, np.unique(run_steps)


def _common_step_s(used_s: Ints, commonest_s: int) -> int:
    """A step that all those in use divide, if there is one: the longest of them, the commonest, or 10 minutes."""

    def all_divide(step_s: int) -> bool:
        return not (step_s % used_s).any()

    longest_s = int(used_s[-1])
    if longest_s <= SLOT_S and all_divide(longest_s):
        return longest_s
    if all_divide(SLOT_S) and not all_divide(commonest_s):
        return SLOT_S
    return commonest_s


def _phase_s(ends_s: Floats, step_s: int) -> int:
    """How long after a multiple of the step most intervals end. Up to a twentieth of it is only the logger's delay."""
    if not len(ends_s):
        return 0
    phase_s = commonest(np.rint(ends_s).astype(np.int64) % step_s)
    return 0 if min(phase_s, step_s - phase_s) <= step_s / 20 else phase_s


def rounded_steps(time_s: Floats) -> Ints:
    """The seconds from each row to the next. Within 5 s, and 1 s more for each minute, they count as whole minutes."""
    steps_s = np.diff(time_s)
    whole_minutes_s = np.rint(steps_s / 60) * 60
    is_jitter = (whole_minutes_s > 0) & (np.abs(steps_s - whole_minutes_s) <= 5 + whole_minutes_s / 60)
    return np.rint(np.where(is_jitter, whole_minutes_s, steps_s)).astype(np.int64)


def _sustained(steps: Ints) -> np.ndarray:
    """Which steps belong to a long enough run of equal ones."""
    firsts = np.flatnonzero(np.diff(steps, prepend=-1))
    lengths = np.diff(firsts, append=len(steps))
    return np.asarray(np.repeat(lengths >= _SUSTAINED_STEPS, lengths) & (steps > 0))
