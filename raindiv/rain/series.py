"""A gauge's rows as a regular UTC series, in which missing time and dry time are different things."""

from dataclasses import dataclass, replace

import numpy as np

from raindiv.messages.errors import DataError
from raindiv.quantities.arrays import DAY_S, Floats, Ints, commonest

_MAX_STEP_S = 3600


@dataclass(frozen=True)
class RainSeries:
    start_s: int  # the start of the first interval, since 1970
    step_s: int
    depth_mm: Floats  # NaN is missing
    unplaced_mm: Floats  # rain that is known to have fallen by the end of an interval, but not when
    form: str = "depth"
    doubts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # what was assumed, and needs no warning

    @property
    def rate_mm_h(self) -> Floats:
        return self.depth_mm * (3600 / self.step_s)

    @property
    def lists_only_rain(self) -> bool:
        """Its dry time is assumed, and was never logged."""
        return self.form in ("tip times", "wet intervals")

    @property
    def total_mm(self) -> float:
        return float(np.nansum(self.depth_mm) + self.unplaced_mm.sum())

    @property
    def end_s(self) -> int:
        return self.start_s + self.step_s * len(self.depth_mm)

    def valid_by_day(self) -> tuple[Ints, Floats]:
        """Each day from the first to the last, and its seconds with a known rate."""
        day = (self.start_s + self.step_s * np.arange(len(self.depth_mm))) // DAY_S
        return np.arange(day[0], day[-1] + 1), self.step_s * np.bincount(day - day[0], ~np.isnan(self.depth_mm)).astype(
            float
        )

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
        ratio, lead = step_s // self.step_s, self.start_s % step_s // self.step_s
        pad = (lead, -(lead + len(self.depth_mm)) % ratio)
        parts = np.pad(self.depth_mm, pad, constant_values=np.nan).reshape(-1, ratio)
        depth_mm = parts.sum(axis=1)
        unplaced_mm = np.pad(self.unplaced_mm, pad).reshape(-1, ratio).sum(axis=1)
        unplaced_mm += np.where(np.isnan(depth_mm), np.nansum(parts, axis=1), 0)
        start_s = self.start_s - lead * self.step_s
        return replace(self, start_s=start_s, step_s=step_s, depth_mm=depth_mm, unplaced_mm=unplaced_mm)

    def ten_minute_rates(self, start_s: int, count: int) -> Floats:
        """The mean rate in each of `count` 10-minute slots from `start_s`, whatever the gauge's own step."""
        if self.step_s < 600 and 600 % self.step_s:  # each interval's rain is shared between the slots that it spans
            edges_s, own_s = start_s + 600 * np.arange(count + 1), np.arange(self.start_s, self.end_s + 1, self.step_s)
            depth_mm, known_s = (
                np.diff(np.interp(edges_s, own_s, np.append(0, np.nancumsum(amount))))
                for amount in (self.depth_mm, self.step_s * ~np.isnan(self.depth_mm))
            )
            return np.where(known_s > 599.9, 6 * np.round(depth_mm, 9), np.nan)
        series = self.summed(600) if 600 % self.step_s == 0 else self
        at = (start_s + 300 + 600 * np.arange(count) - series.start_s) // series.step_s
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
    stamps_start: bool


def regular_step_s(time_s: Floats) -> int | None:
    """The step that at least a third of the rows follow, a few seconds of jitter aside."""
    steps = rounded_steps(time_s)
    steps = steps[steps > 0]
    if not len(steps):
        return None
    step = commonest(steps)
    if step >= 28 * DAY_S:
        return step
    return (
        step
        if (np.mean(steps == step) >= 1 / 3 and np.mean(steps % step == 0) >= 0.5) or _sustained(steps).mean() > 0.8
        else None
    )


def check_step(step_s: int | None) -> None:
    if step_s is not None and step_s > _MAX_STEP_S:
        every = f"{step_s / DAY_S:g} days" if step_s > DAY_S else f"{step_s / 3600:g} hours"
        raise DataError(
            f"has a value every {every}, too coarse for rain rates, whose limit is an hour; use a finer record, "
            "or if the time of day is in other columns give `time_columns` and `time_format`"
        )


def from_intervals(record: Record, step_s: int, doubts: list[str]) -> RainSeries:
    """The series of a gauge that writes a row every step. A logger's step may change within the record."""
    steps = rounded_steps(record.time_s)
    sustained = _sustained(steps)
    # Each row covers the step of the run that it belongs to, or of the last run before it.
    run_steps = steps[sustained] if sustained.any() else np.array([step_s])
    own_s = run_steps[np.maximum(np.cumsum(sustained) - 1, 0)]
    own_s = np.append(own_s, own_s[-1]) if record.stamps_start else np.append(own_s[0], own_s)
    used = np.unique(run_steps)
    if len(used) > 1:
        step_s = int(used[-1]) if used[-1] <= 600 and not (used[-1] % used).any() else step_s
        step_s = 600 if not (600 % used).any() and (step_s % used).any() else step_s
        doubts.append(f"its step changes ({', '.join(map(str, used))} s); rates are taken over {step_s} s")
    depth_mm = record.value * own_s / 3600 if record.quantity == "rate" else record.value
    known = ~np.isnan(depth_mm)
    placed = known & (step_s % own_s == 0)
    if record.quantity == "counter":
        # An increment over more than one step fell at some time in the gap.
        believed = np.flatnonzero(known | (np.arange(len(known)) == max(int(known.argmax()) - 1, 0)))
        placed[believed[1:]] &= np.diff(record.time_s[believed]) < 1.5 * own_s[believed[1:]]
    end_s = record.time_s + (own_s if record.stamps_start and record.quantity != "counter" else 0)
    phase_s = commonest(np.rint(end_s[own_s == step_s]).astype(np.int64) % step_s) if (own_s == step_s).any() else 0
    phase_s = 0 if min(phase_s, step_s - phase_s) <= step_s / 20 else phase_s
    slot = np.floor((end_s - np.minimum(own_s, step_s) / 2 - phase_s) / step_s).astype(np.int64)
    first = int(slot.min())
    slot -= first
    size = int(slot.max()) + 1
    whole = np.bincount(slot[placed], own_s[placed], size) == step_s
    sums = np.bincount(slot[known], depth_mm[known], size).astype(float)
    whole &= np.bincount(slot[known & ~placed], minlength=size) == 0
    unplaced_mm = np.where(whole, 0, sums)
    if unplaced_mm.any():
        doubts.append(
            f"{unplaced_mm.sum():.1f} mm fell in gaps or part intervals: it counts in the total but has no rate"
        )
    start_s = first * step_s + phase_s
    return RainSeries(start_s, step_s, np.where(whole, sums, np.nan), unplaced_mm, record.quantity)


def rounded_steps(time_s: Floats) -> Ints:
    steps = np.diff(time_s)
    minutes = np.rint(steps / 60) * 60
    return np.rint(np.where((minutes > 0) & (np.abs(steps - minutes) <= 5 + minutes / 60), minutes, steps)).astype(
        np.int64
    )


def _sustained(steps: Ints) -> np.ndarray:
    """Which steps belong to a run of six or more equal ones."""
    firsts = np.flatnonzero(np.diff(steps, prepend=-1))
    lengths = np.diff(firsts, append=len(steps))
    return np.asarray(np.repeat(lengths >= 6, lengths) & (steps > 0))
