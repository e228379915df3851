"""A fortnight of two links and a gauge, held in memory so that `faults` can spoil it, and its true fades."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.csv

from raindiv.quantities.arrays import DAY_S, Bools, Floats, runs
from raindiv.quantities.geometry import displaced
from raindiv.quantities.periods import day_number, iso
from raindiv.simulation import weather
from raindiv.simulation.athens import LINKS, SITES, Simulation
from raindiv.simulation.instruments import Bucket, Receiver
from raindiv.simulation.wander import Wander

FIRST_DAY = day_number(date(2024, 2, 27))  # so that the sun passes behind both satellites
HOUR_S = 3600


@dataclass
class Station:
    """Series have a row for each link and a value for each second. `true_db` is what the path loses."""

    rng: np.random.Generator
    true_db: Floats
    rain_mm_h: Floats
    clear_db: Floats
    lost_db: Floats  # what else the receiver loses
    logged: Bools
    step_s: int = 1
    lock_db: float = np.inf
    noise_db: float | None = None  # the receiver's noise, under the clear-sky level
    column: str = "simulated_level_db"
    shown_as: Callable[[Floats], Floats] | None = None  # from the level over clear sky to what the file holds
    tampered: Callable[[int, Floats], Floats] | None = None  # from a link's place and its samples to those in its file
    has_gauge: bool = True
    gauge_off_s: tuple[int, int] = (0, 0)
    second_site_km: float = 0.0
    second_clock_s: int = 0
    keys: dict[str, object] = field(default_factory=lambda: {"dynamic_range_db": 60})

    @classmethod
    def of(cls, seed: int, days: int = 14, rain: Literal["lognormal", "cells"] = "cells") -> "Station":
        """With no fault."""
        rng, seconds = np.random.default_rng([seed, 3]), np.arange(DAY_S) / weather.STEP_S
        truth = [day for _, day in zip(range(days), Simulation(days, seed, rain=rain).weather(), strict=False)]

        def each_second(rows: list[Floats]) -> Floats:
            return np.concatenate([np.interp(seconds, np.arange(len(row)), row) for row in rows]).astype(np.float32)

        true_db = np.array([each_second([day.attenuation_db[n] for day in truth]) for n in (0, 1)])
        receivers = [Receiver(rng, 60, "gap", False) for _ in (0, 1)]
        clear_db = np.array(
            [np.concatenate([r.clear_sky_db(day) for day in range(days)]) for r in receivers], np.float32
        )
        rain_mm_h = each_second([day.rain_mm_h[0] for day in truth])
        return cls(rng, true_db, rain_mm_h, clear_db, np.zeros_like(true_db), np.ones(true_db.shape, dtype=bool))

    @property
    def second(self) -> np.ndarray:
        return np.arange(len(self.rain_mm_h))

    def draw(self, given: float | None, low: float, high: float) -> float:
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high)))) if given is None else given

    def dry_time(self, length_s: float) -> int:
        """The start of so long a time with no rain, and no other fault, within two hours of it."""
        starts, stops = runs((self.rain_mm_h < 0.01) & (self.true_db[0] < 0.05) & (self.lost_db[0] == 0))
        room = stops - starts - length_s - 4 * HOUR_S
        n = self.rng.choice(np.flatnonzero(room > 0)) if room.max() > 0 else room.argmax()
        return int(starts[n] + 2 * HOUR_S + self.rng.uniform(0, max(room[n], 0)))

    def ramp(self, start_s: float, wall_s: float, length_s: float) -> Floats:
        """0, then up to 1 for `length_s`, and back."""
        inside_s = np.minimum(self.second - start_s, start_s + 2 * wall_s + length_s - self.second)
        return np.asarray(np.clip(inside_s / wall_s, 0, 1))

    def add_rain(self, fade_db: Floats, rate_mm_h: Floats) -> None:
        """The second path sees it half a minute later, and each with its own roughness."""
        rough = np.exp(0.1 * Wander(self.rng, 2, 200, 20).take(len(fade_db)))
        self.true_db += rough * [fade_db, np.roll(fade_db, 30)]
        self.rain_mm_h += rough[0] * rate_mm_h

    def set_range(self, range_db: float) -> None:
        self.lock_db = self.keys["dynamic_range_db"] = round(range_db)

    def true_quantiles_db(self, percents: Floats) -> dict[str, Floats]:
        """Over all samples, the lost ones included."""
        series = zip(("a", "b", "joint"), (*self.true_db, self.true_db.min(axis=0)), strict=True)
        return {name: np.quantile(true_db[:: self.step_s], 1 - percents / 100) for name, true_db in series}

    def write(self, folder: Path) -> Path:
        """Write the raw files and `campaign.toml`, whose path is returned."""
        (folder / "raw").mkdir(parents=True)
        latitude, longitude, altitude_m = SITES["NTUA"]
        places = {"first": (latitude, longitude)}
        if self.second_site_km:
            places["second"] = displaced((latitude, longitude), 90, self.second_site_km)
        tables: dict[str, dict[str, object]] = {
            "model": {"rain_height_km": 2.5},
            "diversity.joint": {"links": ["a", "b"]},
        }
        for site, place in places.items():
            tables[f"sites.{site}"] = {"latitude": place[0], "longitude": place[1], "altitude_m": altitude_m}
            if site == "first" and self.has_gauge:
                tables[f"sites.{site}.gauge"] = {"files": self._write_gauge(folder / "raw")}
            else:
                tables[f"sites.{site}.rain"] = {"median_mm_h": 0.03, "sigma": 2.0}
        for n, (name, link) in enumerate(zip("ab", LINKS, strict=False)):
            tables[f"links.{name}"] = {
                "site": list(places)[-n],
                "satellite_longitude": link.satellite_longitude,
                "frequency_ghz": link.frequency_ghz,
                "polarization": link.tilt_deg,
            }
            tables[f"links.{name}.beacon"] = {"files": self._write_link(folder / "raw", n), **self.keys}
        lines = ['name = "Faults (simulated)"', "simulated = true"]
        for title, table in tables.items():
            lines += [f"[{title}]", *(f"{key} = {json.dumps(value)}" for key, value in table.items())]
        (folder / "campaign.toml").write_text("\n".join(lines) + "\n")
        return folder / "campaign.toml"

    def _write_gauge(self, raw: Path) -> str:
        bucket, days = Bucket(self.rng), self.rain_mm_h[:: weather.STEP_S].reshape(-1, DAY_S // weather.STEP_S)
        depth_mm = np.concatenate([bucket.log_day(np.append(0, day)) for day in days]).round(1)
        ends = np.datetime64(iso(FIRST_DAY), "s") + 600 * np.arange(1, len(depth_mm) + 1)
        on = np.delete(np.arange(len(ends)), slice(*(at // 600 for at in self.gauge_off_s)))
        pyarrow.csv.write_csv(pa.table({"time": ends[on], "rain_mm": depth_mm[on]}), raw / "simulated_gauge.csv")
        return "simulated_gauge.csv"

    def _write_link(self, raw: Path, n: int) -> str:
        at = np.flatnonzero(self.logged[n] & (self.true_db[n] < self.lock_db) & (self.second % self.step_s == 0))
        true_db, twinkle = self.true_db[n, at], Wander(self.rng, 1, 3 / self.step_s).take(len(at))[0]
        over_db = (0.07 + 0.05 * true_db ** (5 / 12)) * twinkle - true_db - self.lost_db[n, at]
        if self.noise_db:
            over_db = 10 * np.log10(
                10 ** (over_db / 10) + 10 ** (-self.noise_db / 10) * self.rng.gamma(12, 1 / 12, len(at))
            )
        level = self.clear_db[n, at] + over_db
        if self.shown_as:
            level = self.shown_as(level - self.clear_db[n].mean())
        if self.tampered:
            level = self.tampered(n, level)
        stamps = np.datetime64(iso(FIRST_DAY), "s") + at + n * self.second_clock_s
        pyarrow.csv.write_csv(
            pa.table({"time": stamps, self.column: level.astype(float).round(2)}), raw / f"simulated_{n}.csv"
        )
        return f"simulated_{n}.csv"
