"""Measured quantiles against the truth, on simulated months with every fault, beside the plain pandas script.

    python benchmarks/accuracy.py [MONTHS]

Two months in three have moving cells over long light spells, and the third has lognormal rain. Every other month
leaves the dynamic ranges to be estimated. Every fourth has no gauge. All else is at its default. The truth is taken
over the seconds that the receivers were switched on, and a level counts if it is within their range.
"""

import io
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from pipeline import BASELINE

from raindiv.simulation.athens import LINKS, Simulation

PERCENTS = [1, 0.5, 0.3, 0.2, 0.1, 0.05, 0.03]
SERIES = {"alphasat": [0], "kasat": [1], "orbital": [0, 1]}


def month(seed):
    true_db, on = [], []

    def keep(day):
        true_db.append(np.array(list(day.true_db.values()), np.float32))
        on.append([day.switched_on[link.name] for link in LINKS[:2]])

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        config = Simulation(30, seed, rain="cells" if seed % 3 else "lognormal").write(folder, keep)
        text = re.sub(r"dynamic_range_db.*\n", "", config.read_text()) if seed % 2 else config.read_text()
        text = re.sub(r"\[sites.NTUA.gauge]\n.*\n", "", text) if seed % 4 == 1 else text
        config.write_text(text + "[operations]\nworkers = 1\n")
        subprocess.run([sys.executable, "-m", "raindiv", "run", config, "--direct"], check=True, capture_output=True)
        ours = pd.read_csv(folder / "processed/results/quantiles.csv").query("source == 'measured'")
        ours = ours.set_index(["name", "percent"])["attenuation_db"]
        command = [sys.executable, BASELINE, folder / "raw/ntua/alphasat", folder / "raw/ntua/kasat"]
        peer = pd.read_csv(io.BytesIO(subprocess.check_output(command)), index_col=0).rename(
            columns={"joint": "orbital"}
        )
    true_db, on, rows = np.hstack(true_db), np.hstack(on), []
    for name, links in SERIES.items():
        right_db = np.quantile(true_db[links].min(axis=0)[on[links].all(axis=0)], 1 - np.array(PERCENTS) / 100)
        for percent, right in zip(PERCENTS, right_db, strict=True):
            if right < min(LINKS[n].range_db for n in links):
                theirs = peer[name][percent]
                rows.append((seed, name, percent, right, ours.get((name, percent), np.nan) - right, theirs - right))
    return rows


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        months = pool.map(month, range(5000, 5000 + (int(sys.argv[1]) if len(sys.argv) > 1 else 24)))
        rows = pd.DataFrame(
            [row for rows in months for row in rows],
            columns=["seed", "name", "percent", "true_db", "raindiv", "baseline"],
        )
    allowed_db = np.maximum(0.3, 0.03 * rows["true_db"])
    for tool in ("raindiv", "baseline"):
        error_db = rows[tool].abs()
        within = error_db <= allowed_db
        print(
            f"{tool}: {within.sum()} of {len(rows)} within 0.3 dB or 3 %, {error_db.isna().sum()} not reported;",
            end=" ",
        )
        print(f"{within.groupby(rows['seed']).all().sum()} of {rows['seed'].nunique()} months wholly within")
        print(error_db.groupby(rows["percent"], sort=False).agg(["median", "max"]).round(2).T)
    print(rows[~(rows["raindiv"].abs() <= allowed_db)].round(2).to_string())
