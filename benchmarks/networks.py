"""N of M: the kernel's error, its speed beside plain Monte Carlo, and the search beside brute force.

python benchmarks/networks.py [CASES]
"""

import shutil
import sys
import tempfile
import time
from itertools import combinations, product
from pathlib import Path

import numpy as np
from pipeline import measure
from timing import best_s

from raindiv.campaign.loading import load_campaign
from raindiv.models.normal.counting import at_least
from raindiv.planning.networks import Search
from raindiv.planning.scenario import set_up

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests" / "models"))
from exact_counts import clustered_count  # noqa: E402

MONTE_CARLO_DRAWS = 20_000_000
EQUAL_ERROR = 0.01  # three times the standard error that the kernel aims for, so the peer is let off lightly


def kernel_error(cases):
    rng, errors = np.random.default_rng(1), []
    for n in range(cases):
        count, u, matrix, exact = clustered_count(rng, 3 + n * 7 % 30, rng.choice([1e-3, 1e-5, 1e-6, 1e-6]))
        errors.append(abs(at_least(count, u, matrix) / exact - 1))
    print(f"{cases} cases of 3 to 32 links: median error {np.median(errors):.2%}, worst {max(errors):.2%}")


def against_brute_force(config):
    """A network outside the top five needs more than they do if it is out too often at a little over their margin."""
    scenario = set_up(load_campaign(config))
    for size, percent in product((2, 3, 4), (0.1, 0.01, 0.001)):
        search, start = Search.of(scenario, percent, "rainfield", False, 1, ()), time.perf_counter()
        found, ours_s, candidates = search.best(size, 5), time.perf_counter() - start, search.candidates
        fifth_db = candidates.margin_db(tuple(map(candidates.names.index, found.networks[-1])))
        every = combinations(range(len(candidates.names)), size)
        near = [network for network in every if candidates.out_percent(network, 1.01 * fifth_db) <= percent]
        same = [candidates.links(network) for network in sorted(near, key=candidates.margin_db)[:5]] == found.networks
        theirs_s = time.perf_counter() - start - ours_s
        print(f"{size} of 30 at {percent} %: the same five: {same}; {ours_s:.1f} s against {theirs_s:.1f}", flush=True)


def ten_of_twelve(config):
    scenario = set_up(load_campaign(config))
    paths = list(scenario.paths.values())[:12]
    margins_db = np.full((1, 12), scenario.models.outage("rainfield", paths, 10).attenuation_db(0.001)[0])
    (u,), (matrix,) = scenario.models.all_out("rainfield", paths).normals(margins_db)
    ours, ours_s = at_least(3, u, matrix), best_s(lambda: at_least(3, u, matrix))
    rng, factor, start = np.random.default_rng(0), np.linalg.cholesky(matrix).T.astype(np.float32), time.perf_counter()
    batches = (rng.standard_normal((100_000, 12), np.float32) @ factor for _ in range(MONTE_CARLO_DRAWS // 100_000))
    hits = sum(np.count_nonzero((x > u).sum(axis=1) >= 3) for x in batches)
    theirs_s = (time.perf_counter() - start) / MONTE_CARLO_DRAWS / (ours * EQUAL_ERROR**2)
    print(f"10 of 12: {ours:.3e} in {1e3 * ours_s:.0f} ms; Monte Carlo gives {hits / MONTE_CARLO_DRAWS:.2e}", end=" ")
    print(f"± {hits**-0.5:.0%}, and {EQUAL_ERROR:.0%} in {theirs_s:.0f} s: {theirs_s / ours_s:.0f} times as long")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "configs").mkdir()
        config = shutil.copy(ROOT / "configs" / "europe-q-band.toml", Path(folder) / "configs")
        measure("-m", "raindiv", "predict", config, "--total")
        seconds, gb = measure("-m", "raindiv", "plan", config, "--size", 12, "--needed", 10, "--total")
        print(f"12 of 30 gateways, with the map values kept: {seconds:.0f} s, {gb:.2f} GB")
        ten_of_twelve(config)
        against_brute_force(config)
    kernel_error(int(sys.argv[1]) if len(sys.argv) > 1 else 60)
