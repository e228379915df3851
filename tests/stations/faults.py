"""What real stations do to a record: each fault spoils a `Station`, whose true fades are known.

A fault draws its own depth, length and sampling step from the ranges written in it, unless the call gives them.
"""

from collections.abc import Callable

import numpy as np
from stations.station import FIRST_DAY, HOUR_S, Station

from raindiv.beacon.episodes import sun
from raindiv.quantities.arrays import DAY_S, runs
from raindiv.quantities.geometry import Look
from raindiv.simulation.athens import Simulation


def clean(station: Station) -> None:
    """No fault."""


def long_loss(station: Station, hours: float | None = None) -> None:
    """Hours of rain that stay far past the range."""
    station.set_range(station.draw(None, 10, 20))
    length_s = HOUR_S * station.draw(hours, 1, 30)
    storm = station.ramp(station.dry_time(length_s + 2 * HOUR_S), HOUR_S, length_s)
    station.add_rain(2 * station.lock_db * storm, 30 * storm)


def slow_relock(station: Station, search_s: float | None = None) -> None:
    """The receiver searches for a while after each loss of lock."""
    station.set_range(max(4, station.draw(None, 0.4, 0.7) * station.true_db.max(axis=1).min()))
    search_s = station.draw(search_s, 120, 3000)
    for logged, true_db in zip(station.logged, station.true_db, strict=True):
        for stop in runs(true_db >= station.lock_db)[1]:
            logged[stop : stop + round(search_s)] = False


def power_cut(station: Station, hours: float | None = None) -> None:
    """The mains fail on the way into the worst fade. The gauge runs on."""
    peak = int(station.true_db[0].argmax())
    start = int(np.flatnonzero(station.true_db[0, :peak] < station.draw(None, 0.2, 0.6) * station.true_db[0, peak])[-1])
    station.logged[:, start : start + round(HOUR_S * station.draw(hours, 0.3, 6))] = False


def sharp_cells(station: Station, step_s: int | None = None) -> None:
    """Deep cells that arrive within a minute or two, and are sampled slowly."""
    station.step_s, cells = step_s or int(station.rng.choice([10, 20, 30, 60])), np.zeros(len(station.second))
    for at in station.rng.integers(DAY_S // 4, len(cells) - DAY_S // 4, 10):
        t = np.arange(-600, 3000)
        rise_s, decay_s = station.draw(None, 30, 90), station.draw(None, 120, 500)
        cells[at + t] += station.draw(None, 15, 42) * np.exp(-(np.where(t < 0, t / rise_s, t / decay_s) ** 2) / 2)
    station.add_rain(cells, 2 * cells)
    station.keys["dynamic_range_db"] = 90


def fast_front(station: Station, slope_db_s: float | None = None) -> None:
    """Fades that are there within seconds, and die away slowly."""
    fronts, t = np.zeros(len(station.second)), np.arange(HOUR_S)
    for at in station.rng.integers(DAY_S // 4, len(fronts) - DAY_S // 4, 3):
        risen_db = np.minimum(station.draw(slope_db_s, 0.3, 3) * t, station.draw(None, 8, 20))
        fronts[at + t] += risen_db * np.exp(-((t / station.draw(None, 500, 1400)) ** 2))
    station.add_rain(fronts, 2.5 * fronts)


def lossy_logger(station: Station, share: float | None = None) -> None:
    """Slow samples, many of them lost at random; and no configured range."""
    station.step_s, station.keys = int(station.rng.choice([10, 30, 60])), {}
    station.logged &= station.rng.random(station.logged.shape) > station.draw(share, 0.02, 0.3)


def carrier_off(station: Station, wall_s: float | None = None) -> None:
    """The beacon is switched off three times in dry weather, and the reading sinks to the noise."""
    station.noise_db = station.draw(None, 45, 55)
    station.keys["dynamic_range_db"] = round(station.noise_db - 12)
    _switch_off(station, station.noise_db + 8, station.draw(wall_s, 2, 400))


def modem_off(station: Station, noise_db: float | None = None) -> None:
    """The same at a Ku-band modem, with slow samples, little range and none configured."""
    station.noise_db, station.step_s, station.keys = (
        station.draw(noise_db, 10, 22),
        int(station.rng.choice([30, 60])),
        {},
    )
    share = min(0.3, (station.noise_db - 6) / station.true_db.max())
    station.true_db *= share
    station.rain_mm_h *= share  # the campaign file has a Ka-band frequency, with which the gauge must agree
    _switch_off(station, 90, 1)


def _switch_off(station: Station, depth_db: float, wall_s: float) -> None:
    for _ in range(3):
        length_s = station.draw(None, 1200, 3 * HOUR_S)
        station.lost_db += depth_db * station.ramp(station.dry_time(length_s), wall_s, length_s)


def sun_outage(station: Station, depth_db: float | None = None) -> None:
    """The sun's noise, on the days of its transit and whatever the weather. Half of these stations have no gauge."""
    station.has_gauge, width_s, depth_db = (
        station.rng.random() < 0.5,
        station.draw(None, 60, 160),
        station.draw(depth_db, 3, 15),
    )
    for lost_db, path in zip(station.lost_db, Simulation().paths(), strict=True):
        look = Look(path.elevation_deg, path.azimuth_deg)
        for day in range(4, 11):
            if at_s := sun.transit_s(FIRST_DAY + day, path.place, look):
                nearness = np.exp(
                    -(((station.second - at_s + FIRST_DAY * DAY_S) / width_s) ** 2 + ((day - 7) / 1.6) ** 2) / 2
                )
                lost_db += 10 * np.log10(1 + (10 ** (depth_db / 10) - 1) * nearness)


def step_track(station: Station, every_s: float | None = None) -> None:
    """The first dish follows an inclined orbit by the clock, and loses gain between its moves."""
    moved_s = station.second - station.second % round(station.draw(every_s, 600, 7200))
    off = np.subtract(*(np.cos(2 * np.pi * at / 86_164) for at in (station.second, moved_s)))
    station.lost_db[0] += station.draw(None, 0.5, 3) * off**2 / (off**2).max()


def snow(station: Station, depth_db: float | None = None) -> None:
    """Snow gathers on both dishes, lies and melts, and the gauge catches none."""
    length_s = HOUR_S * station.draw(None, 4, 30)
    lying = station.ramp(station.dry_time(length_s + 10 * HOUR_S), HOUR_S * station.draw(None, 1, 5), length_s)
    station.lost_db += station.draw(depth_db, 2, 12) * lying


def wrong_clock(station: Station, hours: int | None = None) -> None:
    """The second link is at a site nearby, whose logger keeps another time zone."""
    station.second_site_km = station.draw(None, 1, 10)
    station.second_clock_s = HOUR_S * (hours or int(station.rng.choice([-5, -2, -1, 1, 2, 3])))


def volts(station: Station, db_per_volt: float | None = None) -> None:
    """The receiver's gain-control voltage."""
    slope = station.draw(db_per_volt, 1.5, 5)
    station.column, station.shown_as = "AGC", lambda over_db: 5 + over_db / slope
    station.keys["column"] = "AGC"


def amplitude(station: Station, column: str = "magnitude") -> None:
    """A linear magnitude."""
    clear = station.draw(None, 8, 200)
    station.column, station.shown_as = column, lambda over_db: clear * 10 ** (over_db / 20)


def carrier_to_noise(station: Station, system_k: float | None = None) -> None:
    """A ratio to noise, which the rain's own noise lowers too."""
    station.column = "simulated C/N (dB)"
    station.lost_db += 10 * np.log10(1 + 272.3 * (1 - 10 ** (-station.true_db / 10)) / station.draw(system_k, 80, 400))


FAULTS: dict[str, Callable[[Station], None]] = {
    fault.__name__: fault
    for fault in (
        clean, long_loss, slow_relock, power_cut, sharp_cells, fast_front, lossy_logger, carrier_off, modem_off,
        sun_outage, step_track, snow, wrong_clock, volts, amplitude, carrier_to_noise,
    )
}  # fmt: skip
