"""Write a simulated campaign as its instruments would: a campaign file, and a folder of raw files."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np

from raindiv.messages.errors import CampaignError
from raindiv.models.paths import Climate, SlantPath
from raindiv.quantities.arrays import DAY_S, Bools, Floats
from raindiv.quantities.geometry import look_angles
from raindiv.rain.lognormal import Lognormal
from raindiv.simulation import weather
from raindiv.simulation.instruments import Bucket, Loss, Receiver
from raindiv.simulation.spells import Spell, stormy_spells
from raindiv.synthesis.fades import STEP_S

RAIN = Lognormal(0.03, 2.0)
SITES = {"NTUA": (37.9756, 23.785, 220.0), "LTCP": (37.7247, 24.0514, 10.0)}  # latitude, longitude and metres
_POLARIZATIONS = {0.0: "horizontal", 45.0: 45, 90.0: "vertical"}
_LABEL = "# Simulated by raindiv: this is not a measurement.\n"


@dataclass(frozen=True)
class SimulatedLink:
    """A beacon and its receiver, which loses lock past `range_db` and then logs what `loss` says."""

    name: str
    site: str
    satellite_longitude: float
    frequency_ghz: float
    tilt_deg: float
    range_db: float
    loss: Loss
    twinkle: float = 1  # its scintillation over that at 20 GHz


LINKS = (
    SimulatedLink("alphasat", "NTUA", 25.0, 19.701, 90.0, 35.0, "noise"),
    SimulatedLink("kasat", "NTUA", 9.0, 19.68, 0.0, 22.0, "gap"),
    SimulatedLink("ltcp_alphasat", "LTCP", 25.0, 19.701, 90.0, 30.0, "sentinel"),
    SimulatedLink("ltcp_kasat", "LTCP", 9.0, 19.68, 0.0, 22.0, "gap"),
)


@dataclass(frozen=True)
class SimulatedDay:
    """One day's truth, and what the instruments logged of it. NaN is a row that they did not write."""

    day: date
    true_db: dict[str, Floats]  # each link's attenuation, every second
    level_db: dict[str, Floats]
    switched_on: dict[str, Bools]
    depth_mm: dict[str, Floats]  # each site's gauge


@dataclass(frozen=True)
class Simulation:
    """A simulated campaign at Athens: Alphasat and KaSAT from NTUA, then the same from LTCP, 36 km away."""

    days: int = 30
    seed: int = 0
    start: date = date(2023, 7, 1)
    links: int = 2
    rain: Literal["lognormal", "cells"] = "lognormal"
    faults: bool = True  # gain steps, spikes, dropouts, and hours in which an instrument is off
    rain_height_km: float = 2.5

    @property
    def chosen_links(self) -> Sequence[SimulatedLink]:
        return LINKS[: self.links]

    def paths(self) -> list[SlantPath]:
        """The chosen links as the models take them, under the simulated climate."""
        climate = Climate(self.rain_height_km, RAIN, float(RAIN.rate_mm_h(0.01)), 5.0)
        paths = []
        for link in self.chosen_links:
            latitude, longitude, altitude_m = SITES[link.site]
            look = look_angles(latitude, longitude, altitude_m, link.satellite_longitude)
            place = (latitude, longitude)
            paths.append(
                SlantPath(link.name, place, altitude_m / 1000, *look, link.frequency_ghz, link.tilt_deg, climate)
            )
        return paths

    def weather(self) -> Iterator[weather.WeatherDay]:
        """The truth, day after day without end."""
        if self.rain == "lognormal":
            return weather.lognormal_weather(self.paths(), RAIN, self.seed)
        rng = np.random.default_rng([self.seed, 0])
        paths = self.paths()
        return weather.cell_weather(paths, self.spells(weather.stations_km(paths), rng), rng)

    def spells(self, stations_km: np.ndarray, rng: np.random.Generator) -> list[Spell]:
        """The spells of rain under `rain = "cells"`. Another climate overrides this."""
        return stormy_spells(self.days, stations_km, rng)

    def __iter__(self) -> Iterator[SimulatedDay]:
        """The truth and the instruments' readings, day by day. The same seed gives the same days."""
        links = self.chosen_links
        receivers = [
            Receiver(np.random.default_rng([self.seed, 1, n]), link.range_db, link.loss, self.faults, link.twinkle)
            for n, link in enumerate(links)
        ]
        # A site's gauge catches the rain at the foot of its first link.
        gauge_rows = {link.site: n for n, link in reversed(list(enumerate(links)))}
        buckets = {
            site: Bucket(np.random.default_rng([self.seed, 2, n]), self.faults) for site, n in gauge_rows.items()
        }
        seconds = np.arange(DAY_S) / STEP_S
        for number, truth in zip(range(self.days), self.weather(), strict=False):
            true_db = [np.interp(seconds, np.arange(len(row)), row) for row in truth.attenuation_db]
            logs = [receiver.log_day(true) for receiver, true in zip(receivers, true_db, strict=True)]
            yield SimulatedDay(
                self.start + timedelta(number),
                {link.name: true for link, true in zip(links, true_db, strict=True)},
                {link.name: level_db for link, (level_db, _) in zip(links, logs, strict=True)},
                {link.name: on for link, (_, on) in zip(links, logs, strict=True)},
                {site: buckets[site].log_day(truth.rain_mm_h[n]) for site, n in gauge_rows.items()},
            )

    def check_free(self, folder: Path) -> None:
        """Refuse a folder that holds somebody's own campaign file or raw files."""
        config = folder / "campaign.toml"
        if config.exists() and config.read_text(errors="replace") != self.campaign_text():
            raise CampaignError(f"{config} is not this simulation's, and is left as it is; give another folder")
        if any(not path.name.startswith("simulated_") for path in folder.glob("raw/**/*.*")):
            raise CampaignError(
                f"{folder / 'raw'} holds files that simulated ones must not mix with; give another folder"
            )

    def write(self, folder: str | Path, on_day: Callable[[SimulatedDay], object] | None = None) -> Path:
        """Write the raw files and `campaign.toml`, whose path is returned. `on_day` is shown each day's truth."""
        folder = Path(folder)
        for number, day in enumerate(self):
            for link in self.chosen_links:
                path = folder / "raw" / link.site.lower() / link.name / f"simulated_{day.day}.csv"
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(b"time,simulated_level_db\n" + _level_rows(day.day, day.level_db[link.name]))
            for site, depth_mm in day.depth_mm.items():
                path = folder / "raw" / site.lower() / "rain" / f"simulated_{day.day:%Y-%m}.txt"
                path.parent.mkdir(parents=True, exist_ok=True)
                if number == 0 or day.day.day == 1:
                    path.write_text(_LABEL + "time,rain_mm\n")
                with path.open("a") as file:
                    file.write(_rain_rows(day.day, depth_mm))
            if on_day:
                on_day(day)
        (folder / "campaign.toml").write_text(self.campaign_text())
        return folder / "campaign.toml"

    def campaign_text(self) -> str:
        """The `campaign.toml` that describes the files which `write` makes."""
        links = self.chosen_links
        tables: dict[str, dict[str, object]] = {"model": {"rain_height_km": self.rain_height_km}}
        for site in dict.fromkeys(link.site for link in links):
            tables[f"sites.{site}"] = dict(zip(("latitude", "longitude", "altitude_m"), SITES[site], strict=True))
            tables[f"sites.{site}.gauge"] = {"files": f"{site.lower()}/rain/*.txt"}
        for link in links:
            tables[f"links.{link.name}"] = {
                "site": link.site,
                "satellite_longitude": link.satellite_longitude,
                "frequency_ghz": link.frequency_ghz,
                "polarization": _POLARIZATIONS[link.tilt_deg],
            }
            files = f"{link.site.lower()}/{link.name}/*.csv"
            tables[f"links.{link.name}.beacon"] = {"files": files, "dynamic_range_db": link.range_db}
        for group, other in (("orbital", 1), ("two_sites", 2)):
            if other < len(links):
                tables[f"diversity.{group}"] = {"links": [links[0].name, links[other].name]}
        head = f'{_LABEL}name = "Athens (simulated)"\nsimulated = true\nraw = "raw"\nprocessed = "processed"\n'
        return head + "".join(
            f"\n[{name}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
            for name, table in tables.items()
        )


def _level_rows(day: date, level_db: Floats) -> bytes:
    """Rows such as `2023-07-01T00:00:00,-41.25`, built as one array because a year has 31 million."""
    centi = np.clip(np.rint(-100 * np.nan_to_num(level_db)), 0, 9999).astype(np.int32)
    rows = np.empty(DAY_S, dtype=[("date", "S10"), ("time", "S11"), ("level", "S6")])
    times, levels = _times_and_levels()
    rows["date"] = day.isoformat()
    rows["time"] = times  # with the comma, and the level's minus sign
    rows["level"] = levels[centi]
    return rows.view(f"V{rows.itemsize}")[~np.isnan(level_db)].tobytes()


@cache
def _times_and_levels() -> tuple[np.ndarray, np.ndarray]:
    """The text of each second of a day, and of each hundredth of a dB."""
    times = [f"T{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02},-" for s in range(DAY_S)]
    levels = [f"{centi / 100:05.2f}\n" for centi in range(10_000)]
    return np.array(times, dtype="S"), np.array(levels, dtype="S")


def _rain_rows(day: date, depth_mm: Floats) -> str:
    ends = np.datetime64(day, "s") + 600 * np.arange(1, len(depth_mm) + 1)
    return "".join(f"{end},{depth:.1f}\n" for end, depth in zip(ends, depth_mm, strict=True) if not np.isnan(depth))
