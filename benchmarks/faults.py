"""Each simulated station fault on fresh seeds, against what raindiv owes for it.

    python benchmarks/faults.py [--seeds 10] [--first 7000] [FAULT ...]

Right is within 0.5 dB or 6 %, and twice that for slow samples. tests/beacon/owed.py says what each fault is owed.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import pandas as pd

TESTS = Path(__file__).resolve().parents[1] / "tests"
sys.path += [str(TESTS), str(TESTS / "beacon")]
from owed import trial  # noqa: E402
from stations.more_faults import FAULTS  # noqa: E402
from stations.station import Station  # noqa: E402


def one(case):
    fault, seed = case
    station = Station.of(seed)
    FAULTS[fault](station)
    with tempfile.TemporaryDirectory() as folder:
        return trial(station, fault, Path(folder))[0].assign(seed=seed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("faults", nargs="*", default=list(FAULTS))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first", type=int, default=7000)
    options = parser.parse_args()
    cases = [
        (fault, options.first + options.seeds * list(FAULTS).index(fault) + n)
        for fault, n in product(options.faults, range(options.seeds))
    ]
    with ProcessPoolExecutor() as pool:
        rows = pd.concat(pool.map(one, cases))
    summary = rows.groupby("fault", sort=False).agg(
        quantiles=("holds", "size"),
        hold=("holds", "sum"),
        withheld=("error_db", lambda errors: errors.isna().sum()),
        low_in_silence=("low_in_silence", "sum"),
        warnings=("warned", lambda words: " ".join(sorted(set(" ".join(words).split())))),
    )
    print(summary.to_string(), f"{rows['holds'].mean():.1%} hold", sep="\n")
    print(rows[~rows["holds"] | rows["low_in_silence"]].round(2).to_string(index=False))
