"""The peer of the other benchmarks: a campaign's statistics in plain pandas, with everything in memory.

    python benchmarks/baseline.py FOLDER FOLDER

Each folder has one link's CSV files of time and level. Clear sky is the running median over a day.
"""

import sys
from pathlib import Path

import pandas as pd

percents = pd.Index([1, 0.5, 0.3, 0.2, 0.1, 0.05, 0.03, 0.02, 0.01], name="percent")
fades = {}
for folder in map(Path, sys.argv[1:]):
    frames = [pd.read_csv(path, index_col=0, parse_dates=True) for path in sorted(folder.glob("*.csv"))]
    level_db = pd.concat(frames).squeeze(axis="columns")
    del frames
    by_minute = level_db.resample("min").median()
    reference_db = by_minute.rolling("1D", center=True).median()
    fades[folder.name] = reference_db.reindex(level_db.index, method="ffill") - level_db

concurrent = pd.concat(fades, axis="columns", join="inner")
concurrent["joint"] = concurrent.min(axis="columns")
concurrent.quantile(1 - percents / 100).set_axis(percents).round(2).to_csv(sys.stdout)
