"""Fit rainfield's constants to real rain, and score every model on it.

    python benchmarks/rainfield.py [--data ../shared/data] [--figure docs/evidence.svg] [--quick]

`--data` holds radar/ and gauges/, which docs/real-data.md describes. Scores are predicted over measured joint time,
pooled by fade time. "left out" scores each weather period with constants that were fitted without it. `--quick` scores
the shipped constants alone.
"""

import argparse
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pandas as pd
from rain_evidence import gauge_counts, map_cases, table_cases
from scipy.optimize import least_squares

from raindiv.messages.errors import NotApplicableError
from raindiv.models import rainfield
from raindiv.models.catalogue import Models
from raindiv.models.itu import p1853
from raindiv.models.raincell import Cell
from raindiv.models.rainfield import LAW, Law
from raindiv.report.figures.canvas import SOURCE_STYLES, Chart, Line, Panel, draw

EDGES_KM = [0, 10, 20, 30, 40, 50, 70]
LEAST_JOINT_SAMPLES = 30
ORBITS_COUNT = 5  # times a site's misfit: a tenth of an orbital pair's joint time is a third of its gain


def predicted(cases, model):
    """The chance that all links are faded given that the first is. `model` gives an Outage for some paths."""
    found = np.full(len(cases), np.nan)
    for _, rows in cases.reset_index(drop=True).groupby(["period", "what", "frequency_ghz"], sort=False):
        groups, margins_db = rows["groups"].iloc[0], rows["margin_db"].to_numpy(float)
        try:
            joint = np.mean([model(paths).percent(margins_db) for paths in groups], axis=0)
            found[rows.index] = joint / model(groups[0][:1]).percent(margins_db)
        except NotApplicableError:
            continue
    return found


def at_gauges(counts, law):
    km = counts.distance_km
    return counts.expected(law.correlation(law.point(km), km, counts.thresholds.mean(axis=1)))


def gauge_rows(gauges, expected):
    """`expected` gives the joint samples of one year's counts."""
    return pd.concat(
        pd.DataFrame(
            {
                "rate": c.rate_mm_h,
                "km": pd.cut(c.distance_km, EDGES_KM),
                "measured": c.joint,
                "predicted": expected(year, c),
            }
        )
        for year, c in gauges.items()
    )


def pooled(rows, by, weight=1):
    known = rows["predicted"].notna()
    sums = (
        rows[["predicted", "measured"]].mul(weight * known, axis=0).groupby([rows[key] for key in by], sort=False).sum()
    )
    return sums["predicted"] / sums["measured"].where(sums["measured"] > 0)


def pooled_gauges(rows):
    enough = rows.groupby(["rate", "km"])["measured"].transform("sum") >= LEAST_JOINT_SAMPLES
    return pooled(rows[enough], ["rate", "km"]).sort_index()


def fit(cases, gauges):
    """Least squares on the logarithms of pooled scores: the radar's by geometry, and the gauges' by rate and distance.

    A year is its days weighted by fade time, but one day here outweighs the rest. So the radar is pooled by fade time,
    again with each period's weight cut to its square root, and once more for the deep fades alone, which size links.
    """
    damped = cases["weight"] / np.sqrt(cases.groupby("period")["weight"].transform("sum"))
    deep = cases["weight"] * (cases["margin_db"] >= 10)

    def misfits(x):
        law = Law(*np.exp(x).tolist())
        rows = cases.assign(predicted=predicted(cases, lambda paths: rainfield.outage(paths, law)))
        radar = pd.concat([pooled(rows, ["what"], weight) for weight in (cases["weight"], damped, deep)])
        points = pooled_gauges(gauge_rows(gauges, lambda _, counts: at_gauges(counts, law))).loc[[2.0, 5.0, 10.0, 15.0]]
        return np.append(
            np.log(radar) * np.where(radar.index.str.startswith("orbits"), ORBITS_COUNT, 1), np.log(points)
        )

    return Law(*np.exp(least_squares(misfits, np.log(astuple(LAW)), diff_step=1e-3, ftol=1e-3, xtol=1e-2).x).tolist())


def radar_scores(cases, left_out):
    models, scores = Models(Cell()), {}
    for source in models.sources:
        found = predicted(cases, lambda paths, source=source: models.outage(source, paths))
        scores[source] = pooled(cases.assign(predicted=found), ["what"], cases["weight"])
    if left_out:
        parts = [
            rows.assign(
                predicted=predicted(rows, lambda paths, period=period: rainfield.outage(paths, left_out[period]))
            )
            for period, rows in cases.groupby("period")
        ]
        scores["rainfield, left out"] = pooled(rows := pd.concat(parts), ["what"], rows["weight"])
    return pd.DataFrame(scores).loc[cases["what"].unique()]


def figure(scores):
    def lines(start):
        rows = scores[scores.index.str.startswith(start)]
        x = rows.index.str.extract(r"(\d+)")[0].to_numpy(float)
        styles = {name: SOURCE_STYLES[name.partition(",")[0]] for name in rows.dropna(axis=1)}
        drawn = [Line(n, x, rows[n].to_numpy(), c, "o" if "left" in n else style) for n, (c, style) in styles.items()]
        return [Line("", x, np.ones(len(x)), "black", "-", 0.6), *drawn]

    label = "Predicted / measured"
    panels = [
        Panel("Distance between two sites (km)", label, lines("sites"), log_x=True, log_y=True, y_limits=(0.1, 3)),
        Panel("Difference of azimuth between two satellites (°)", label, lines("orbits"), y_limits=(0.4, 1.2)),
    ]
    return draw(Chart("", "Joint fades against radar rain: under 1 is the unsafe side", panels))[1]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "data")
    parser.add_argument("--figure", type=Path)
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    cases, gauges, left_out = table_cases(options.data), gauge_counts(options.data), {}
    print(f"shipped:  {LAW}")
    if not options.quick:
        print(f"refitted: {fit(cases, gauges)}", flush=True)
        for period in (*cases["period"].unique(), *gauges):
            others = {year: counts for year, counts in gauges.items() if year != period}
            left_out[period] = fit(cases[cases["period"] != period], others)
            print(f"without {period}: {np.round(astuple(left_out[period]), 2)}", flush=True)
    scores = radar_scores(cases, left_out)
    print("\nRadar", scores.round(2).to_string(), sep="\n")
    by_depth = cases.assign(predicted=predicted(cases, rainfield.outage))
    by_depth = pooled(by_depth, ["what", "frequency_ghz", "margin_db"], cases["weight"]).unstack([1, 2])
    print("\nRadar, rainfield by depth", by_depth.round(2).to_string(), sep="\n")
    if options.figure:
        options.figure.write_bytes(figure(scores))
    print(
        "\nRadar, geometries that were not fitted",
        radar_scores(map_cases(options.data), left_out).round(2).to_string(),
        sep="\n",
    )
    laws = {
        "rainfield": lambda _, c: at_gauges(c, LAW),
        "p1853": lambda _, c: c.expected(p1853.correlation(c.distance_km)),
    }
    laws |= {"rainfield, left out": lambda year, c: at_gauges(c, left_out[year])} if left_out else {}
    points = pd.DataFrame({name: pooled_gauges(gauge_rows(gauges, law)) for name, law in laws.items()})
    print("\nLuxembourg", points.loc[[5.0, 15.0]].round(2).to_string(), sep="\n")
