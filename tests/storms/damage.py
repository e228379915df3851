"""Damage to one deep storm of a sound station, and whether raindiv accounts for it. `benchmarks/storms.py` uses this.

None of it imitates a known fault: the point is that the storm check needs no knowledge of the cause.
"""

import numpy as np
from builders import NO_FAULTS, run, table
from stations.station import FIRST_DAY

from raindiv.quantities.arrays import DAY_S, runs
from raindiv.quantities.percentages import STANDARD_PERCENTS

DEEPEST = 3  # the storm is one of so many


def pick_stretch(station):
    """The whole of one of the deepest storms, or 10 minutes to 2 hours on each side of its peak."""
    true_db = station.true_db.max(axis=0)
    storms = sorted(zip(*runs(true_db > 0.1), strict=True), key=lambda storm: -true_db[storm[0] : storm[1]].max())
    start, stop = storms[station.rng.integers(min(DEEPEST, len(storms)))]
    if station.rng.random() < 0.5:
        peak = start + int(true_db[start:stop].argmax())
        start, stop = max(peak - station.draw(None, 600, 7200), start), min(peak + station.draw(None, 600, 7200), stop)
    return slice(int(start), int(stop))


def cut(station, links, stretch):
    station.logged[links, stretch] = False


def flattened(station, links, stretch):
    station.lost_db[links, stretch] = -station.true_db[links, stretch]


def clipped(station, links, stretch):
    true_db = station.true_db[links, stretch]
    station.lost_db[links, stretch] = np.minimum(station.rng.uniform(0.2, 0.7) * true_db.max() - true_db, 0)


def scaled(station, links, stretch):
    station.lost_db[links, stretch] = (station.rng.uniform(0.2, 0.7) - 1) * station.true_db[links, stretch]


def replaced(station, links, stretch):
    """By any other stretch of the link: half the time as it was logged, and else with noise of its own."""
    length = stretch.stop - stretch.start
    start = station.rng.integers(len(station.second) - length)
    other = slice(start, start + length)
    if station.rng.random() < 0.5:
        station.lost_db[links, stretch] = station.true_db[links, other] - station.true_db[links, stretch]
        return

    def copy(link, level):
        if link in links:
            level[stretch] = level[other].copy()
        return level

    station.tampered = copy


DAMAGES = {damage.__name__: damage for damage in (cut, flattened, clipped, scaled, replaced)}


def trial(station, damage, folder):
    """Damage one link or both, or nothing if `damage` is None. Returns what came of it."""
    stretch, links = pick_stretch(station), [[0], [1], [0, 1], [0, 1]][station.rng.integers(4)]
    if damage:
        DAMAGES[damage](station, links, stretch)
    config = station.write(folder)
    config.write_text(config.read_text() + "[operations]\nworkers = 1\n")
    outcome = run(config)
    found = table(outcome, "quantiles", source="measured").set_index(["name", "percent"])["attenuation_db"]
    is_low = any(
        found.get((name, percent), np.inf) < true_db - max(2, 0.25 * true_db)
        for name, truths_db in station.true_quantiles_db(STANDARD_PERCENTS).items()
        for percent, true_db in zip(STANDARD_PERCENTS, truths_db, strict=True)
    )
    start, stop = (str(np.datetime64(FIRST_DAY * DAY_S + at, "s")) for at in (stretch.start, stretch.stop))
    storms = table(outcome, "storms", review=True)
    hit = {f"{row.site} {row.start}" for row in storms.itertuples() if row.start < stop and row.end > start}
    warnings = [notice for notice in outcome.notices if notice.kind != "note" and notice.code not in NO_FAULTS]
    return {
        "links": "all" if len(links) > 1 else "one",
        "low": is_low,
        "led_to": any(notice.storm in hit for notice in warnings),
        "warnings": " ".join(sorted({notice.code for notice in warnings})),
    }
