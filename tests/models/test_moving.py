"""Links to moving satellites, against the ITU's example, fixed links, and drawing the weather by brute force."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from builders import ATHENS, path

from raindiv.messages.errors import NotApplicableError
from raindiv.models import rainfield
from raindiv.models.calibrated import Calibration, Estimate
from raindiv.models.catalogue import Models
from raindiv.models.costly import Costly
from raindiv.models.itu import p618
from raindiv.models.moving import groups
from raindiv.models.moving.paths import MovingPath, Snapshots
from raindiv.models.normal.tail import mend_correlation
from raindiv.models.paths import Climate, SlantPath, distances_km
from raindiv.models.raincell import Cell
from raindiv.orbits.sky import Station, skies
from raindiv.orbits.walker import Shell
from raindiv.quantities.geometry import displaced

MODELS = Models(Cell())
DENSE, POLAR, SPARSE = Shell(53, 1584, 72, 39, 550), Shell(87.9, 588, 12, 6, 1200, True), Shell(55, 120, 12, 5, 1100)


@cache
def sky_of(shell, place, count, seed):
    return skies([shell], [Station(place, 0.2, 25)], count, seed)[0]


def moving(shell=DENSE, antennas=1, km=0, heading=90, reference_km=None, count=4096, seed=0, first=None, **keys):
    """`first` keeps only so many snapshots."""
    place = displaced(ATHENS, heading, km) if km else ATHENS
    sky, rows = sky_of(shell, place, count, seed), slice(first)
    elevation, azimuth, range_km = (
        each[rows, :antennas] for each in (sky.elevation_deg, sky.azimuth_deg, sky.range_km)
    )
    loss_db = 20 * np.log10(range_km / reference_km) if reference_km else np.zeros_like(range_km)
    snapshots = Snapshots(elevation, azimuth, loss_db, np.full(len(elevation), 1 / len(elevation)), 25)
    return MovingPath(path(place, tilt=45, **keys), snapshots)


def standing(fixed):
    """One fixed path, as if it were a constellation's."""
    angles = (np.full((5, 1), float(angle)) for angle in (fixed.elevation_deg, fixed.azimuth_deg, 0))
    return MovingPath(replace(fixed, elevation_deg=90), Snapshots(*angles, np.full(5, 0.2), 10))


def percent(links, margins_db, needed=1):
    return MODELS.outage("rainfield", links, needed).percent(margins_db)


def test_the_itus_example(shared):
    """The table does not name its link. It is the workbook's site at 33.94° N, at 29.6 GHz, circularly polarized."""
    rows = pd.read_csv(shared / "data" / "itu" / "p618_14_non_gso.csv")
    station = SlantPath("a", (33.94, 18.43), 0, 90, 0, 29.6, 45, Climate(2.56330275555556, None, 27.13586832, 1))
    elevation = np.append(rows["elevation_deg"], np.nan)[:, None]
    loss_db = 20 * np.log10(np.append(rows["range_km"], np.nan) / 1100)[:, None]
    weights = np.append(rows["visible_percent"], 100 - rows["visible_percent"].sum()) / 100
    outage = MODELS.outage("rainfield", [MovingPath(station, Snapshots(elevation, 0 * elevation, loss_db, weights, 5))])
    rain_percent = outage.percent(15)[0] - outage.blind_percent
    assert rain_percent == pytest.approx(rows["weighted_percent"].sum(), rel=2e-4)
    assert 100 * rain_percent / (100 - outage.blind_percent) == pytest.approx(0.5675, abs=2e-4)


@pytest.mark.parametrize("seed", range(8))
def test_a_sky_that_stands_still_is_a_fixed_link(seed):
    rng, size = np.random.default_rng(seed), 1 + seed % 6
    fixed = [
        path(displaced(ATHENS, 70 * n, rng.choice([0, 3, 20, 400])), *rng.uniform((12, 0, 18), (80, 360, 45)))
        for n in range(size)
    ]
    mixed, needed = [standing(each) if n % 2 == 0 else each for n, each in enumerate(fixed)], rng.integers(1, size + 1)
    assert percent(mixed, [3, 12], needed) == pytest.approx(
        percent(fixed, [3, 12], needed), rel=0.02 if size > 1 else 1e-3
    )


def by_brute_force(links, margin_db, needed, draws=60_000):
    """Each snapshot's paths as fixed ones, with the law as the manual gives it, and the weather drawn plainly."""
    rng, out = np.random.default_rng(0), []
    for s in range(len(links[0].snapshots.weights)):
        paths, owners, u = [], [], []
        for n, link in enumerate(links):
            seen = link.snapshots
            for a in np.flatnonzero(seen.range_loss_db[s] < margin_db + 0 * seen.elevation_deg[s]):
                top, own = float(seen.elevation_deg[s, 0]), float(seen.elevation_deg[s, a])
                tied_db = (margin_db - seen.range_loss_db[s, a]) * np.sin(np.radians(own)) / np.sin(np.radians(top))
                u.append(p618.curve(replace(link.station, elevation_deg=top)).thresholds(tied_db))
                paths.append(replace(link.station, elevation_deg=own, azimuth_deg=float(seen.azimuth_deg[s, a])))
                owners.append(n)
        if not paths:
            out.append(1)
            continue
        u, law = np.array(u), rainfield.LAW
        matrix = law.correlation(rainfield.near_matrix(paths, law), distances_km(paths), (u[:, None] + u) / 2)
        x = rng.standard_normal((draws, len(u))) @ np.linalg.cholesky(mend_correlation(matrix)[0]).T
        up = sum((x < u)[:, np.equal(owners, n)].any(axis=1).astype(int) for n in range(len(links)))
        out.append(np.mean(up < needed))
    return 100 * np.mean(out)


@pytest.mark.parametrize(
    ("kms", "needed", "keys", "most_over"),
    [
        ([0], 1, {"antennas": 8}, 1.03),
        ([0], 1, {"antennas": 4, "reference_km": 550}, 1.03),
        ([0, 0], 1, {"antennas": 4}, 1.03),
        ([0, 4], 1, {"antennas": 4, "shell": POLAR}, 1.03),
        ([0, 10, 25], 2, {"antennas": 3, "reference_km": 550}, 1.03),
        ([0, 10, 900], 1, {"antennas": 2, "shell": SPARSE}, 1.03),
        ([0, 5, 50, 500], 3, {"antennas": 2}, 1.03),
        ([0, 300, 600, 900, 1200], 4, {"antennas": 4}, 1.04),
        ([0, 700, 900, 1500, 2000], 3, {"antennas": 2, "shell": SPARSE}, 1.04),
        ([0, 10, 20, 30, 40], 3, {"antennas": 4}, 1.12),
    ],
)
def test_groups_against_brute_force(kms, needed, keys, most_over):
    links = [moving(km=km, heading=80 * n, first=16, frequency=40, **keys) for n, km in enumerate(kms)]
    margin_db = 4 if max(kms) < 300 else 0.7  # so that brute force sees thousands of outages
    assert 0.97 < percent(links, margin_db, needed)[0] / by_brute_force(links, margin_db, needed) < most_over


@pytest.mark.parametrize(
    ("shell", "kms", "needed", "reference_km"),
    [(DENSE, [0], 1, None), (DENSE, [0], 1, 550), (SPARSE, [0, 30], 1, 1100), (POLAR, [0, 8], 2, 1200)],
)
def test_the_outage_never_rises_with_antennas(shell, kms, needed, reference_km):
    found = [
        percent([moving(shell, antennas, km, reference_km=reference_km) for km in kms], [1.5, 6, 20], needed)
        for antennas in range(1, 9)
    ]
    assert (np.diff(found, axis=0) <= 1e-9 * np.array(found[1:])).all() and (found[-1][1:] <= found[0][1:]).all()
    assert found[-1][1] < found[0][1]


@pytest.mark.parametrize(("shell", "kms", "reference_km"), [(DENSE, [0], None), (POLAR, [0, 10], 1200)])
def test_other_snapshots_give_the_same(shell, kms, reference_km):
    one, other = (
        percent([moving(shell, 4, km, reference_km=reference_km, count=16_384, seed=seed) for km in kms], [4, 15])
        for seed in (1, 2)
    )
    assert one == pytest.approx(other, rel=0.02)


def test_time_with_no_satellite_counts_whatever_the_margin():
    link = moving(SPARSE, 2)
    blind_percent = 100 * link.snapshots.is_blind.mean()
    for models in (MODELS, Models(Cell(), risk_percent=10)):
        outage = models.outage("rainfield", [link])
        assert 0 < outage.blind_percent == pytest.approx(blind_percent)
        assert outage.percent(1000) == pytest.approx(blind_percent)
        too_rare, within_reach = outage.attenuation_db([0.99 * blind_percent, blind_percent + 0.01])
        assert np.isnan(too_rare) and outage.percent(within_reach) - blind_percent == pytest.approx(0.01, rel=1e-3)
    assert percent([link, link], 1000) == pytest.approx(blind_percent)
    assert MODELS.outage("rainfield", [link, path()]).blind_percent == 0
    assert MODELS.outage("rainfield", [link, path()], needed=2).blind_percent == pytest.approx(blind_percent)


def test_above_the_rain_only_the_range_takes_a_link_out():
    link = moving(reference_km=550, altitude=4)
    outage = MODELS.outage("rainfield", [link])
    assert outage.attenuation_db(1) == pytest.approx(np.quantile(link.snapshots.range_loss_db, 0.99), abs=0.02)
    assert [warning.code for warning in outage.warnings] == ["above_rain"]


def test_only_rainfield_and_its_calibration_apply():
    link, higher = moving(antennas=2), Estimate(4.0, 3.5, 4.5)
    found, reasons = Models(Cell(), Calibration(rain_height_km=higher, base="rainfield")).outages([link, path()])
    assert set(reasons) == {"raincell", "p618", "p1853"} and "moving satellites" in reasons["p618"]
    assert found["calibrated"].percent(5) == pytest.approx(percent([moving(antennas=2, height=4), path(height=4)], 5))
    with pytest.raises(NotApplicableError, match="raincell"):
        Models(Cell(), Calibration(rain_height_km=higher)).outage("calibrated", [link])


def test_a_margin_beyond_a_flat_stretch_is_found_in_few_steps():
    tried = []

    def at(margins_db):
        tried.append(margins_db)
        return np.minimum(0.010_001, 9 / margins_db[:, 0] ** 2)

    assert Costly(1, at, near_enough=2e-5).attenuation_db(0.01) == pytest.approx(30, rel=1e-3) and len(tried) < 40


@pytest.mark.parametrize("kms", [(0, 10, 20, 30), (0, 400, 700, 1000)])
def test_one_normal_for_each_link_never_errs_low(kms):
    links = [moving(antennas=8, km=km, heading=80 * n, first=64) for n, km in enumerate(kms)]
    thresholds = [link.thresholds(10) for link in links]
    counted, summed = (method(links, 4, rainfield.joining)(thresholds) for method in (groups.counted, groups.summed))
    assert 0.98 < counted / summed < 1.35
