"""Fit the speed behind time diversity to real links, and score it on real rain.

    python benchmarks/waiting.py [--data ../shared/data]

The table `statistics/time_persistence.csv` has the measured chance of still being faded after a lag. Each source is
scored with a speed that was fitted without it, by the mean and the rms of ln(predicted / measured). Above zero is safe.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from raindiv.models import waiting
from raindiv.models.normal.tail import upper_tail
from raindiv.rain.lognormal import upper_quantile

LINKS = ["OpenRainER 14 links", "VSAT C/N 3 months"]  # the long records of real links, which the speed is fitted to
LEAST_STILL_FADED = 30  # samples


def read(data):
    rows = pd.read_csv(data / "statistics" / "time_persistence.csv")
    return rows[rows["measured"] * rows["samples"] >= LEAST_STILL_FADED]


def log_errors(rows, speed_m_s):
    u = upper_quantile(rows["annual_percent"])
    matrices = np.ones((len(u), 2, 2))
    matrices[:, 0, 1] = matrices[:, 1, 0] = waiting.correlation(60 * rows["lag_min"], u, speed_m_s)
    return np.log(100 * upper_tail(np.column_stack((u, u)), matrices) / rows["annual_percent"] / rows["measured"])


def fitted_speed_m_s(rows):
    """Each link's record counts alike."""
    links = rows[rows["data"].isin(LINKS)]

    def misfit(speed_m_s):
        return (log_errors(links, speed_m_s) ** 2).groupby(links["data"]).mean().mean()

    return minimize_scalar(misfit, bounds=(1, 30)).x


def left_out_scores(rows):
    scores = {}
    for source, own in rows.groupby("data"):
        speed_m_s = fitted_speed_m_s(rows[rows["data"] != source])
        ours, theirs = log_errors(own, speed_m_s), np.log(own["p1853_2"] / own["measured"])
        scores[source] = speed_m_s, ours.mean(), np.sqrt((ours**2).mean()), theirs.mean(), np.sqrt((theirs**2).mean())
    return pd.DataFrame(scores, ["m/s", "mean", "rms", "P.1853-2 mean", "P.1853-2 rms"]).T


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "data")
    measured = read(parser.parse_args().data)
    print(f"shipped: {waiting.SPEED_M_S:g} m/s; refitted: {fitted_speed_m_s(measured):.1f}")
    print(left_out_scores(measured).round(2).to_string())
