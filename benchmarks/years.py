"""The worst month and the spread between years, measured on five simulated years, beside the simulator's truth.

python benchmarks/years.py [YEARS]     (about 1 GB of disk a year)
"""

import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

import raindiv
from raindiv.simulation.athens import Simulation

THRESHOLDS_DB, PERCENTS = [3, 5, 10], [1, 0.1, 0.01]
GRID_DB = np.arange(10_001) / 100


def true_counts(simulation):
    """Each day's seconds above each of `GRID_DB`, summed by month."""
    months = {}
    for day in simulation:
        (true_db,) = day.true_db.values()
        counts = np.bincount(np.ceil(100 * true_db.clip(0, 100)).astype(int), minlength=len(GRID_DB))
        months[f"{day.day:%Y-%m}"] = months.get(f"{day.day:%Y-%m}", 0) + np.append(86_400, 86_400 - counts.cumsum())
    return np.array(list(months.values())).reshape(-1, 12, 1 + len(GRID_DB))


if __name__ == "__main__":
    years = int(sys.argv[1]) if len(sys.argv) > 1 else 5
    simulation = Simulation((date(2023 + years, 7, 1) - date(2023, 7, 1)).days, seed=11, links=1)
    with tempfile.TemporaryDirectory() as folder:
        found = raindiv.run(simulation.write(Path(folder))).sel(name="alphasat")
    by_month = true_counts(simulation)
    worst = (100 * by_month[..., 1:] / by_month[..., :1]).max(axis=1)[:, 100 * np.array(THRESHOLDS_DB)]
    measured = found.sel(source="measured", threshold_db=THRESHOLDS_DB)
    columns = {
        "mean of the years' worst": measured["worst_month_mean_percent"],
        "at most": measured["worst_month_mean_most_percent"],
        "true": worst.mean(axis=0),
        "highest month": measured["worst_month_percent"],
        "true highest": worst.max(axis=0),
    }
    print("Worst month, % of time", pd.DataFrame(columns, THRESHOLDS_DB).round(4).to_string(), sep="\n")
    by_year = by_month.sum(axis=1)
    true_db = np.array([[GRID_DB[np.argmax(100 * year[1:] / year[0] <= p)] for p in PERCENTS] for year in by_year])
    each_db = found["years_attenuation_db"].sel(percent=PERCENTS).drop_sel(year="whole years").values
    columns = {
        "measured spread": each_db.std(axis=0, ddof=1),
        "true": true_db.std(axis=0, ddof=1),
        "largest error of a year": np.abs(each_db - true_db).max(axis=0),
    }
    print("\nYears, dB", pd.DataFrame(columns, PERCENTS).round(2).to_string(), sep="\n")
