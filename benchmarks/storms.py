"""The storm check against damage that it knows nothing of, and against sound campaigns.

    python benchmarks/storms.py [--trials 250] [--clean 100] [--first 20000] [--rain cells|lognormal]

Each trial is a simulated fortnight of two links and a gauge. One of its three deepest storms is damaged, on one link or
on both: see tests/storms/damage.py. A miss is a quantile, at any standard level, that is 2 dB and 25 % low while no
warning leads to that storm.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

TESTS = Path(__file__).resolve().parents[1] / "tests"
sys.path += [str(TESTS), str(TESTS / "storms")]
from damage import DAMAGES, trial  # noqa: E402
from stations.station import Station  # noqa: E402


def one(rain, damage, seed):
    with tempfile.TemporaryDirectory() as folder:
        return {"damage": damage, "seed": seed} | trial(Station.of(seed, rain=rain), damage, Path(folder))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=250)
    parser.add_argument("--clean", type=int, default=100)
    parser.add_argument("--first", type=int, default=20_000)
    parser.add_argument("--rain", choices=["cells", "lognormal"], default="cells")
    options = parser.parse_args()
    damages = [list(DAMAGES)[n % len(DAMAGES)] for n in range(options.trials)] + [None] * options.clean
    with ProcessPoolExecutor() as pool:
        seeds = range(options.first, options.first + len(damages))
        rows = pd.DataFrame(pool.map(partial(one, options.rain), damages, seeds))
    rows["missed"] = rows["low"] & ~rows["led_to"]
    damaged, clean = rows.dropna(subset="damage"), rows[rows["damage"].isna()]
    sums = {column: (column, "sum") for column in ("led_to", "low", "missed")}
    print(damaged.groupby(["damage", "links"]).agg(trials=("seed", "size"), **sums).to_string())
    print(f"{(~damaged['missed']).sum()} of {len(damaged)} damaged campaigns have no miss")
    print(f"{(clean['warnings'] != '').sum()} of {len(clean)} clean campaigns have a warning of a fault")
    print(pd.concat([rows[rows["missed"]], clean[clean["warnings"] != ""]]).to_string(index=False))
