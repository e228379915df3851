"""How often the 95 % bands hold the long-run truth, over many simulated campaigns.

    python benchmarks/band_coverage.py [CAMPAIGNS]

The bands are drawn from the true attenuation, so this measures the resampling alone: `accuracy.py` measures the
processing. The truth is that of all the campaigns of a year, pooled.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import islice

import numpy as np

from raindiv.simulation.athens import Simulation
from raindiv.simulation.weather import STEP_S
from raindiv.statistics.bands import daily_seconds_above, quantile_bands
from raindiv.statistics.exceedance import Exceedance, Histogram, total

PERCENTS = np.array([1, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001])


def campaign(simulation):
    """The bands, and the pooled counts, of the first link and of the minimum of both."""
    days = [[], []]
    for day in islice(simulation.weather(), simulation.days):
        for counts, true_db in zip(days, (day.attenuation_db[0], day.attenuation_db.min(axis=0)), strict=True):
            centi_db = np.minimum(np.rint(100 * true_db[1:]), 30_000).astype(int)
            counts.append(Histogram(STEP_S * np.bincount(centi_db), np.zeros(0, int)))
    return [(quantile_bands(*daily_seconds_above(counts), PERCENTS, np.inf, 0), total(counts)) for counts in days]


def main(campaigns):
    print("| rain | days | series |", " | ".join(f"{p:g} %" for p in PERCENTS), "|")
    print("|---" * (3 + len(PERCENTS)) + "|")
    with ProcessPoolExecutor() as pool:
        for rain in ("lognormal", "cells"):
            truth = {}
            for days in (365, 90, 30):
                results = list(pool.map(campaign, [Simulation(days, 1000 + n, rain=rain) for n in range(campaigns)]))
                for at, name in enumerate(("single", "joint")):
                    truth.setdefault(at, Exceedance(total(r[at][1] for r in results)).attenuation_db(PERCENTS))
                    low, high = np.moveaxis([r[at][0] for r in results], 1, 0)
                    held = np.mean(~(low > truth[at]) & ~(high < truth[at]), axis=0)
                    print(f"| {rain} | {days} | {name} |", " | ".join(f"{100 * h:.0f}" for h in held), "|", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
