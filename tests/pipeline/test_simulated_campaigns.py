"""Whole campaigns with a known truth. benchmarks/accuracy.py and calibration.py do the same over many more."""

import json
from dataclasses import replace

import numpy as np
import pytest
from builders import ATHENS, cli, edit, link, path, run, site, table, write_campaign

import raindiv
from raindiv.models import calibrated, raincell, rainfield
from raindiv.quantities.geometry import displaced
from raindiv.rain import pairs
from raindiv.simulation.athens import Simulation
from raindiv.simulation.instruments import Receiver
from raindiv.statistics.bands import day_weights


@pytest.mark.parametrize(
    ("seed", "rain", "configured"), [(201, "cells", True), (202, "cells", False), (203, "lognormal", False)]
)
def test_quantiles_match_the_truth(tmp_path, seed, rain, configured):
    true_db, logged = [], []

    def keep(day):
        true_db.append(np.array(list(day.true_db.values()), np.float32))
        logged.append(list(day.switched_on.values()))

    config = Simulation(30, seed, rain=rain).write(tmp_path, keep)
    for db in () if configured else (35.0, 22.0):
        edit(config, f"dynamic_range_db = {db}\n", "")
    outcome = run(config)
    true_db, logged = np.hstack(true_db), np.hstack(logged)
    for name, links in (("alphasat", [0]), ("kasat", [1]), ("orbital", [0, 1])):
        least_db = true_db[links].min(axis=0)[logged[links].all(axis=0)]
        found_db = table(outcome, "quantiles", name=name, source="measured").set_index("percent")["attenuation_db"]
        for percent in (1, 0.5, 0.3, 0.2, 0.1, 0.05, 0.03):
            if (right_db := np.quantile(least_db, 1 - percent / 100)) < 20:
                assert found_db[percent] == pytest.approx(right_db, abs=0.3, rel=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_a_simulated_receiver_stays_within_what_its_files_can_hold(seed):
    receiver = Receiver(np.random.default_rng(seed), 35, "gap", faults=True)
    for _ in range(5):
        for _ in range(1000):  # the faults of years, without the rest of each day
            receiver._spoil(np.zeros(86_400), np.zeros(86_400, bool), [])
        assert -65 < np.nanmedian(receiver.log_day(np.zeros(86_400))[0]) < -10


def test_calibration_recovers_the_showers_size_and_the_rain_height():
    """Days of independent moments, drawn from rainfield itself with a height of 4 km and a D of 10."""
    thresholds_db, law, held = np.array([1.5, 2.5, 4, 6.5]), replace(rainfield.LAW, scale_km=10), []
    true = Simulation(rain_height_km=4).paths()
    first, second, joint = (
        rainfield.outage(some, law).percent(thresholds_db) / 100 for some in (true[:1], true[1:], true)
    )
    weights = np.vstack((np.ones(200), day_weights(200, 0)[:200]))
    for seed in range(10):
        shares = np.column_stack((joint, first - joint, second - joint, 1 - first - second + joint))
        both, only_first, only_second, _ = (
            np.random.default_rng(seed).multinomial(1000, shares, (200, 4)).transpose(2, 0, 1)
        )
        a, b, ab = (weights @ counts / 2000 for counts in (both + only_first, both + only_second, both))
        paths = Simulation().paths()  # with another height, as a user would have them
        evidence = [
            calibrated.Evidence(some, thresholds_db, curves)
            for some, curves in ((paths[:1], [a]), (paths[1:], [b]), (paths, [a, ab]))
        ]
        height, scale = calibrated.fit_beacons(evidence)
        held += [height.low < 4 < height.high, scale.low < 10 < scale.high]
        assert height.high < 1.8 * height.low
    assert np.mean(held) >= 0.85


def test_the_correlation_law_is_recovered_from_gauges():
    east_km = np.array([0, 4, 11, 25, 47.0])
    distance_km = np.abs(east_km[:, None] - east_km)
    normal = np.random.default_rng(0).multivariate_normal(np.zeros(5), np.exp(-((distance_km / 60) ** 0.8)), 500_000)
    law = pairs.fit_law(pairs.count_pairs(0.02 * np.exp(2 * normal.T), distance_km))
    np.testing.assert_allclose(law.correlation(east_km[1:], 3), np.exp(-((east_km[1:] / 60) ** 0.8)), atol=0.02)
    outage = calibrated.outage(
        [path(), path(displaced(ATHENS, 90, 25))], raincell.Cell(), calibrated.Calibration(law=law)
    )
    assert (np.diff(outage.percent(np.arange(1, 40))) < 0).all()


def test_a_saved_calibration_serves_predict_and_plan(tmp_path):
    config = Simulation(120, seed=5, rain_height_km=4).write(tmp_path / "campaign")
    edit(config, "rain_height_km = 4", "rain_height_km = 2.4")
    outcome = run(config)
    saved = outcome.results / "calibration.json"
    fit = json.loads(saved.read_text())
    assert fit["base"] == "rainfield" and fit["rain_height_km"]["low"] < fit["rain_height_km"]["high"]
    unseen = table(outcome, "held_out", name="alphasat").set_index("source")["rms"]
    assert table(outcome, "scores", name="alphasat", source="calibrated")["rms"].item() == unseen["calibrated"]
    other = write_campaign(tmp_path / "other", site(), link("a"), link("b", satellite=9))
    assert "calibrated" in cli("predict", other, "--calibration", saved).stdout
    with pytest.warns(raindiv.RaindivWarning, match="fitted to simulated data"):
        plan = raindiv.plan(other, calibration=saved)
    edit(other, "rain_height_km = 3", f"rain_height_km = {calibrated.Estimate(**fit['rain_height_km']).in_place_of(3)}")
    assert plan["margin_db"].sel(links="a") == pytest.approx(raindiv.plan(other)["margin_db"].sel(links="a"))
