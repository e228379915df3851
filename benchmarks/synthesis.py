"""The synthesizer: fit its constants, and hold its series against rainfield, real rain, P.1623 and itur.

    python benchmarks/synthesis.py [--data ../shared/data] [fit] [levels] [persistence] [dynamics] [speed]

`persistence` scores the chance of still being faded after a lag, by ln(series / measured). Each source is scored on a
series whose speed was fitted without it.
"""

import tempfile
import tomllib
import warnings
from itertools import islice, product
from pathlib import Path

import numpy as np
import pandas as pd
from parts import run_parts
from pipeline import measure
from scipy.optimize import brentq, least_squares, minimize_scalar
from scipy.special import bdtrc, ndtr
from scipy.stats import norm
from timing import best_s

import raindiv
from raindiv.models import rainfield
from raindiv.models.catalogue import Models
from raindiv.models.itu import p1623
from raindiv.models.paths import Climate, SlantPath
from raindiv.models.raincell import Cell
from raindiv.quantities.arrays import runs
from raindiv.quantities.geometry import displaced
from raindiv.rain.lognormal import upper_quantile
from raindiv.statistics import slopes
from raindiv.synthesis import fades
from raindiv.synthesis.fields import MIXTURE, Mixture

ROOT = Path(__file__).resolve().parents[1]
ATHENS = (37.98, 23.79)
PERCENTS = np.array([1, 0.1, 0.01])
FIRM_SAMPLES = 30  # that are still faded


def path(km=0, heading=90, azimuth=180, elevation=45, ghz=20):
    place = displaced(ATHENS, heading, km) if km else ATHENS
    return SlantPath("", place, 0.2, elevation, azimuth, ghz, 45, Climate(3, None, 32, 3))


def years_of(paths, years, **keys):
    return islice(fades.blocks(paths, 0, **keys), round(years * 36.5))


def out_together(chances, links, fatal_count):
    """From the chances of links that are independent: a pair's two, or one that `links` share."""
    return chances[0] * chances[1] if len(chances) == 2 else bdtrc(fatal_count - 1, links, chances[0].clip(0, 1))


def out_by_rainfield(km, thresholds, links, fatal_count):
    """For points that are all so far apart. Given what they share, they are independent."""
    rho = rainfield.LAW.correlation(rainfield.LAW.point(km), km, np.mean(thresholds))
    shared = np.linspace(-6, 8, 281)
    chances = [ndtr((np.sqrt(rho) * shared - u) / np.sqrt(1 - rho)) for u in thresholds]
    return np.trapezoid(norm.pdf(shared) * out_together(chances, links, fatal_count), shared)


def out_in_series(mixture, rhos, thresholds, links, fatal_count):
    """The same, given what they share of each of the two fields. `rhos` are those fields' correlations."""
    widespread_rho, showers_rho = (1 - fades.ROUGHNESS) * np.array(rhos)
    shared, (own, own_weights) = np.linspace(-3.5, 6.5, 61), np.polynomial.hermite_e.hermegauss(12)
    widespread = np.sqrt(widespread_rho) * shared[:, None] + np.sqrt(1 - widespread_rho) * own
    chances = [
        ndtr(
            (np.sqrt(showers_rho) * shared[:, None, None] - mixture.showers_for(z, widespread))
            / np.sqrt(1 - showers_rho)
        )
        @ (own_weights / own_weights.sum())
        for z in mixture.as_z(thresholds)
    ]
    weights = norm.pdf(shared) * (shared[1] - shared[0])
    return weights @ out_together(chances, links, fatal_count) @ weights


def fit_to_rainfield():
    """On points in pairs, equal or not, in triangles, and in far networks. The worst misfits count most."""
    kinds = [((0,), 2, 2), ((0.35, -0.35), 2, 2), ((0.7, -0.7), 2, 2), ((0,), 3, 3), ((0,), 12, 3)]
    cases = []
    for km, (offsets, *counts), share in product((2, 5, 10, 20, 40, 100, 300, 1000), kinds, PERCENTS / 100):
        if counts[0] <= 3 or km >= 100:
            u = brentq(
                lambda u, km, o, c, s: out_by_rainfield(km, np.add(u, o), *c) - s, 0, 5, (km, offsets, counts, share)
            )
            cases.append((km, np.add(u, offsets), counts, share))
    importance = np.array([1 if counts[0] <= 3 else 0.3 for _, _, counts, _ in cases])

    def misfits(constants):
        mixture = Mixture(*constants)
        ratios = [
            out_in_series(mixture, [field.at_points(km) for field in mixture.fields], thresholds, *counts) / share
            for km, thresholds, counts, share in cases
        ]
        errors = np.log(ratios) - 0.02  # a little to the safe side
        return importance * errors * np.abs(errors)

    return least_squares(misfits, MIXTURE[:-1], diff_step=1e-2, ftol=3e-3).x


def persistence_rows(data):
    rows = pd.read_csv(data / "statistics" / "time_persistence.csv").query("measured > 0")
    kind = np.select(
        [rows["data"].str.contains("radar"), rows["data"].str.contains("gauges")], ["radar", "gauges"], "links"
    )
    return rows.assign(kind=kind, still_faded=rows["measured"] * rows["samples"])


def fitted_speed_m_s(rows):
    """Links, gauges and radar count alike, as do the sources of each. A source's rows count by their samples."""
    weight = rows["still_faded"] / rows.groupby("data")["still_faded"].transform("sum")
    weight /= rows.groupby("kind")["data"].transform("nunique")
    u = upper_quantile(rows["annual_percent"])

    def misfit(speed_m_s):
        mixture = MIXTURE._replace(speed_m_s=speed_m_s)
        rhos = [field.in_time(60 * rows["lag_min"]) for field in mixture.fields]
        both = [out_in_series(mixture, pair, [own_u], 2, 2) for *pair, own_u in zip(*rhos, u, strict=True)]
        return weight @ np.log(both / ndtr(-u) / rows["measured"]) ** 2

    return minimize_scalar(misfit, bounds=(2, 30), options={"xatol": 0.2}).x


def fit(data):
    refitted = np.round([*fit_to_rainfield(), fitted_speed_m_s(persistence_rows(data))], 3)
    print(f"shipped:  {MIXTURE}\nrefitted: {Mixture(*refitted.tolist())}")


def levels(_, years=200, years_alone=1500):
    """The series' time out over rainfield's, at the margins that rainfield gives. Chance moves 200 years by 5 %."""
    cases = {
        "one link": [path()],
        "orbits 45° apart": [path(), path(azimuth=135, elevation=35)],
        **{f"sites {km} km apart": [path(), path(km)] for km in (3, 10, 30, 100, 400)},
        "20 and 40 GHz, 10 km apart": [path(), path(10, ghz=40)],
        **{f"three sites {km} km apart": [path(), path(km), path(km, 30)] for km in (10, 50)},
        "two orbits and a site at 20 km": [path(), path(azimuth=135), path(20)],
    }
    for name, paths in cases.items():
        margins_db, out, samples = Models(Cell()).outage("rainfield", paths).attenuation_db(PERCENTS), 0, 0
        for block in years_of(paths, years if len(paths) > 1 else years_alone, least=margins_db[0] / 2):
            out += (block.values[:, block.may_rain].min(axis=0).reshape(-1, 1) > margins_db).sum(axis=0)
            samples += block.values[0].size
        print(f"{name}, at {PERCENTS} %: {np.round(100 * out / samples / PERCENTS, 2)}", flush=True)


def still_faded_in_series(rows, speed_m_s, years=150):
    thresholds, lags = upper_quantile(rows["annual_percent"]), rows["lag_min"].to_numpy()
    faded, still = np.zeros(len(rows)), np.zeros(len(rows))
    keys = {"curves": [lambda u: u], "mixture": MIXTURE._replace(speed_m_s=speed_m_s), "least": thresholds.min() - 0.01}
    for block in years_of([path()], years, **keys):
        u = block.values[0, :, 0]
        high = np.flatnonzero(u[: -lags.max()] > thresholds.min())
        is_faded = u[high, None] > thresholds
        faded += is_faded.sum(axis=0)
        still += (is_faded & (u[high[:, None] + lags] > thresholds)).sum(axis=0)
    return still / faded


def persistence(data):
    rows = persistence_rows(data)
    for source, own in rows.groupby("data"):
        rows.loc[own.index, "series"] = still_faded_in_series(own, fitted_speed_m_s(rows[rows["data"] != source]))
    errors = np.log(rows[["series", "p1853_2"]].div(rows["measured"], axis=0))
    for by in (rows["data"], rows["kind"]):
        print(
            pd.concat({"mean": errors.groupby(by).mean(), "rms": (errors**2).groupby(by).mean() ** 0.5}, axis=1).round(
                2
            )
        )
    subsets = {
        "all rows": slice(None),
        "firm rows": rows["still_faded"] >= FIRM_SAMPLES,
        "to 2 min": rows["lag_min"] <= 2,
    }
    print(pd.DataFrame({name: (errors.loc[keep] ** 2).mean() ** 0.5 for name, keep in subsets.items()}).round(2))


def dynamics(_, years=100):
    """One link at 20 GHz and 45°, beside P.1623."""
    thresholds_db, durations_s = (3, 10), np.array([60, 300, 1200, 3600])
    lengths_s, steepness = ({db: [] for db in thresholds_db} for _ in range(2))
    for block in years_of([path()], years, least=1):
        series_db = block.values.ravel()
        mean_db = series_db.reshape(-1, slopes.INTERVAL_S // fades.STEP_S).mean(axis=1)
        for db in thresholds_db:
            lengths_s[db].append(-fades.STEP_S * np.subtract(*runs(series_db > db)))
            near = np.abs((mean_db[1:] + mean_db[:-1]) / 2 - db) < 0.1 * db
            steepness[db].append(np.abs(np.diff(mean_db))[near] / slopes.INTERVAL_S)
    for db in thresholds_db:
        seconds = np.concatenate(lengths_s[db])
        ours, theirs = (
            seconds @ (seconds[:, None] > durations_s) / seconds.sum(),
            p1623.fades_longer(durations_s, db, 45, 20, 1)[1],
        )
        print(f"{db} dB, % of time in fades over {durations_s} s: {np.round(100 * ours)}, ITU {np.round(100 * theirs)}")
        grid = np.geomspace(1e-4, 1, 2000)
        steeper = p1623.steeper_share(grid, p1623.slope_sigma_db_s(db, slopes.CUTOFF_HZ, slopes.INTERVAL_S))
        ours, theirs = np.quantile(np.concatenate(steepness[db]), [0.5, 0.9]), np.interp([-0.5, -0.1], -steeper, grid)
        print(f"{db} dB, median and 90 % slope in dB/s: {np.round(ours, 3)}, P.1623 {np.round(theirs, 3)}")


def speed(_):
    from itur.models import itu1853

    warnings.simplefilter("ignore")
    site = {"latitude": ATHENS[0], "longitude": ATHENS[1], "altitude_m": 200}
    link = {"site": "A", "elevation_deg": 45, "azimuth_deg": 180, "frequency_ghz": 20, "polarization": "circular"}
    ours_s = best_s(lambda: raindiv.synthesize({"sites": {"A": site}, "links": {"a": link}}, days=365), 4)
    theirs_s = best_s(lambda: itu1853.rain_attenuation_synthesis(*ATHENS, 20, 45, 0.2, 365 * 86_400), 4)
    print(f"A year of one link at 1 s: {ours_s:.2f} s; itur {theirs_s:.2f} s, or {theirs_s / ours_s:.1f} times as long")
    text = (ROOT / "configs" / "europe-q-band.toml").read_text().replace("../processed", "processed")
    twelve = list(tomllib.loads(text)["links"])[:12]
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder, "campaign.toml")).write_text(text)
        measure("-m", "raindiv", "predict", config)
        for days in (30, 365):
            seconds, gb = measure("-m", "raindiv", "synthesize", config, "--days", days, "--links", ",".join(twelve))
            print(f"{days} days of twelve links at 1 s, as netCDF: {seconds:.0f} s, {gb:.2f} GB", flush=True)


if __name__ == "__main__":
    run_parts(__doc__, (fit, levels, persistence, dynamics, speed))
