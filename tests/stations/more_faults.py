"""Further things that stations do, beside those of `raindiv.simulation.faults`. Each draws its own size and length."""

import numpy as np
from scipy.signal import lfilter
from stations import faults
from stations.station import HOUR_S

from raindiv.quantities.arrays import DAY_S, runs
from raindiv.simulation.wander import Wander


def storms_of(station):
    """The deepest first."""
    spans = zip(*runs(station.true_db[0] > 0.1), strict=True)
    return sorted(spans, key=lambda span: -station.true_db[0, span[0] : span[1]].max())


def lagged(values, seconds):
    return lfilter([1 / seconds], [1, 1 / seconds - 1], values)


def dry_squalls(station):
    """Two squalls take both links out of lock, and leave the gauge dry."""
    station.set_range(station.draw(None, 8, 18))
    for _ in range(2):
        length_s = station.draw(None, 600, 2400)
        squall = station.ramp(station.dry_time(length_s + HOUR_S), station.draw(None, 300, 900), length_s)
        station.add_rain(1.8 * station.lock_db * squall, 0 * squall)


def blackout(station):
    """Everything stops, the gauge too, before the worst storm's rain."""
    start, stop = storms_of(station)[0]
    start = max(start - round(station.draw(None, 300, HOUR_S)), HOUR_S)
    station.logged[:, start : stop + HOUR_S], station.gauge_off_s = False, (start, stop + HOUR_S)


def days_off(station):
    """The receivers are off for days around the worst storm. The gauge runs on."""
    peak, half_s = station.true_db[0].argmax(), round(DAY_S * station.draw(None, 1.5, 3))
    station.logged[:, max(peak - half_s, HOUR_S) : min(peak + half_s, len(station.second) - HOUR_S)] = False


def hung_logger(station):
    """The last value is logged all through the worst storm, at a site with no gauge."""
    start, stop = storms_of(station)[0]
    start, stop = max(start, HOUR_S), min(stop, len(station.second) - HOUR_S)
    station.has_gauge = False
    station.tampered = lambda _, level: np.where(
        (station.second > start) & (station.second < stop), level[start], level
    )


def copied_files(station):
    """The second link, at another site, has the first one's files."""
    station.second_site_km, written = station.draw(None, 5, 60), {}
    station.tampered = lambda _, level: written.setdefault("first", level)


def power_control(station):
    """The carrier is turned up to make good a fade, as far as it goes."""
    station.lost_db -= np.clip(station.true_db - station.draw(None, 0.3, 1), 0, station.draw(None, 6, 15))


def auto_range(station):
    """In a fade the receiver takes an attenuator out, and the logger is not told."""
    station.lost_db -= station.draw(None, 5, 12) * (station.true_db > station.draw(None, 4, 9))


def daily_showers(station):
    """A shower at about the same time each day, which every other day misses the gauge."""
    showers, rain = np.zeros((2, len(station.second)))
    for day in range(len(showers) // DAY_S):
        at = round(day * DAY_S + 15 * HOUR_S + station.rng.normal(0, 700)) + np.arange(-1200, 1200)
        showers[at] = station.draw(None, 6, 22) * np.exp(-(((at - at[1200]) / station.draw(None, 200, 400)) ** 2))
        rain[at] = 3.5 * showers[at] * (day % 2)
    station.add_rain(showers, rain)


def thermostat(station):
    """By day the room's cooling cycles, and the gain with it."""
    beat = np.sin(
        2 * np.pi * station.second / station.draw(None, 900, 2400)
        + Wander(station.rng, 1, 9000, 900).take(len(station.second))[0]
    )
    by_day = np.abs(station.second % DAY_S - 12 * HOUR_S) < 5 * HOUR_S
    station.lost_db += station.draw(None, 0.2, 0.5) * lagged(np.sign(beat) * by_day, 200)


def gale(station):
    """Hours of dry wind push both dishes off their satellites."""
    length_s = HOUR_S * station.draw(None, 5, 12)
    blowing = station.ramp(station.dry_time(length_s + 2 * HOUR_S), HOUR_S, length_s)
    gusts = Wander(station.rng, 1, 50, 4).take(len(blowing))[0]
    station.lost_db += station.draw(None, 1, 3) * blowing * (1 + 0.6 * gusts) ** 2


def wet_feed(station):
    """Each storm wets the feeds, which take hours to dry."""
    wet = lagged(station.rain_mm_h > 0.3, 1200)
    drying = lagged(wet, HOUR_S * station.draw(None, 2, 6))
    station.lost_db += station.draw(None, 2, 6) * np.maximum(wet, drying)


def endless_rain(station):
    """A week of steady rain."""
    rain = station.ramp(2 * DAY_S, 4 * HOUR_S, DAY_S * station.draw(None, 5, 9)) * station.draw(None, 3, 8)
    rain *= np.exp(0.3 * Wander(station.rng, 1, 7200, 900).take(len(rain))[0])
    station.add_rain(0.3 * rain, rain)


FAULTS = faults.FAULTS | {
    fault.__name__: fault
    for fault in (
        dry_squalls, blackout, days_off, hung_logger, copied_files, power_control, auto_range, daily_showers,
        thermostat, gale, wet_feed, endless_rain,
    )
}  # fmt: skip
