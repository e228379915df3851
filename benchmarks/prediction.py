"""300-threshold outage curves beside itur and scipy, and the tail kernel's error, in one run.

python benchmarks/prediction.py
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from itur.models.itu618 import site_diversity_rain_outage_probability
from scipy.stats import multivariate_normal
from timing import best_s

from raindiv.models import raincell, rainfield
from raindiv.models.itu import itu_maps, p618
from raindiv.models.normal.tail import upper_tail
from raindiv.models.paths import Climate, distances_km
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.simulation.athens import Simulation

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "models"))
from exact_tail import clustered_case, nested_tail, random_case

MARGINS_DB = np.linspace(1, 30, 300)
PATHS = Simulation(links=3).paths()


def two_sites():
    paths = []
    for path in (PATHS[0], PATHS[2]):
        maps = itu_maps.look_up(*path.place)  # both sides have the maps loaded before the clock starts
        r001 = maps.rates_mm_h[STANDARD_PERCENTS.tolist().index(0.01)]
        paths.append(replace(path, climate=Climate(maps.rain_height_km, None, r001, maps.rain_probability_percent)))
    a, b = paths
    ours_s, start = best_s(lambda: p618.outage(paths).percent(MARGINS_DB)), time.perf_counter()
    theirs = [
        site_diversity_rain_outage_probability(
            *a.place,
            db,
            a.elevation_deg,
            *b.place,
            db,
            b.elevation_deg,
            a.frequency_ghz,
            90,
            a.altitude_km,
            b.altitude_km,
        ).value
        for db in MARGINS_DB
    ]
    theirs_s = time.perf_counter() - start
    apart = np.abs(p618.outage(paths).percent(MARGINS_DB) / np.ravel(theirs) - 1).max()
    print(f"p618, 2 sites: {1e3 * ours_s:.1f} ms, itur {theirs_s:.1f} s: {theirs_s / ours_s:.0f} times as fast")
    print(f"  the two curves differ by up to {apart:.1e}")


def three_links():
    cell = raincell.Cell()
    matrix = raincell.correlation_matrix(PATHS, cell)
    u = raincell.thresholds(MARGINS_DB[:, None], [raincell.fading(path, cell) for path in PATHS])
    ours_s = best_s(lambda: raincell.outage(PATHS, cell).percent(MARGINS_DB))
    theirs_s = best_s(lambda: multivariate_normal.cdf(-u, cov=matrix), 3)
    exact = np.array([nested_tail(row, matrix) for row in u[::10]])
    ours, theirs = (
        np.abs(found[::10] / exact - 1).max()
        for found in (upper_tail(u, matrix), multivariate_normal.cdf(-u, cov=matrix))
    )
    print(
        f"raincell, 3 links: {1e3 * ours_s:.1f} ms, scipy {1e3 * theirs_s:.0f} ms: "
        f"{theirs_s / ours_s:.0f} times as fast"
    )
    print(f"  worst relative error {ours:.1e}, scipy's {theirs:.1e}")


def three_links_by_rainfield():
    """scipy is spared the rest of the model, and needs a call for each point since the matrix moves with the margin."""
    law, near = rainfield.LAW, rainfield.near_matrix(PATHS, rainfield.LAW)
    u = np.transpose([p618.curve(path).thresholds(MARGINS_DB) for path in PATHS])
    matrices = law.correlation(near, distances_km(PATHS), (u[:, :, None] + u[:, None]) / 2)

    def ours():
        p618.curve.cache_clear()
        rainfield._near.cache_clear()
        return rainfield.outage(PATHS).percent(MARGINS_DB) / 100

    ours_s = best_s(ours)
    theirs_s = best_s(lambda: [multivariate_normal.cdf(-row, cov=m) for row, m in zip(u, matrices, strict=True)], 3)
    exact = np.array([nested_tail(row, matrix) for row, matrix in zip(u[::10], matrices[::10], strict=True)])
    print(f"rainfield, 3 links: {1e3 * ours_s:.1f} ms, scipy {1e3 * theirs_s:.0f} ms: ", end="")
    print(f"{theirs_s / ours_s:.0f} times as fast\n  worst relative error {np.abs(ours()[::10] / exact - 1).max():.1e}")


def kernel_error():
    rng = np.random.default_rng(0)
    for sizes, count in (((2,), 1000), ((3,), 200), (range(4, 9), 150)):
        errors, smallest = [], 1
        for n in range(count):
            size = rng.choice(sizes)
            u, matrix, *exact = clustered_case(rng, size) if size > 3 else random_case(rng, size, signed=n % 4 == 0)
            if (ours := upper_tail(u, matrix)[0]) > 1e-13:
                errors.append(abs(ours / (exact[0] if exact else nested_tail(u, matrix)) - 1))
                smallest = min(smallest, ours)
        print(
            f"kernel, {list(sizes)} links: worst error {max(errors):.1e} in {len(errors)} cases down to {smallest:.0e}"
        )


if __name__ == "__main__":
    two_sites()
    three_links()
    three_links_by_rainfield()
    kernel_error()
