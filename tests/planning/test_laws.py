"""The laws that any margin obeys, at places drawn over the whole globe."""

import os
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from builders import ATHENS, path

import raindiv
from raindiv.campaign.loading import campaign_from
from raindiv.models.calibrated import Calibration, Estimate
from raindiv.models.catalogue import Models
from raindiv.models.raincell import Cell
from raindiv.planning import ranking
from raindiv.planning.rating import rate
from raindiv.planning.saving import save_plan
from raindiv.planning.scenario import set_up
from raindiv.quantities.geometry import displaced
from raindiv.rain.pairs import CorrelationLaw

pytestmark = pytest.mark.filterwarnings("ignore::raindiv.RaindivWarning")
SEEDS = range(int(os.environ.get("RAINDIV_LAW_SEEDS", "5")))  # set it higher after a change to the models
DESERTS = [(23.5, 29.0), (-24.0, -69.5), (-23.5, 15.0), (21.0, 52.0), (-80.0, 40.0)]
PERCENTS = [8, 1, 0.1, 0.01, 0.001, 0.0002]
SLACK, SLACK_DB = 0.01, 0.005  # the kernel's error, and that of a total


def drawn(seed, count=5):
    """Some links share a site or a storm, and some are a continent apart."""
    rng, sites, links = np.random.default_rng(seed), {}, {}
    centre = np.degrees(np.arcsin(rng.uniform(-0.99, 0.99))), rng.uniform(-180, 180)
    centre, band_ghz = DESERTS[seed // 4 % 5] if seed % 4 == 3 else centre, rng.uniform(10, 90)
    for n in range(count):
        latitude, longitude = displaced(centre, rng.uniform(0, 360), np.exp(rng.uniform(-2, 8.5)))
        altitude_m = rng.uniform(2500, 5500) if rng.random() < 0.2 else rng.uniform(0, 800)
        sites[f"S{n}"] = {"latitude": latitude, "longitude": longitude, "altitude_m": altitude_m}
        links[f"l{n}"] = {
            "site": f"S{n}",
            "elevation_deg": rng.uniform(2, 10) if rng.random() < 0.2 else rng.uniform(10, 90),
            "azimuth_deg": rng.uniform(0, 360),
            "frequency_ghz": band_ghz if seed % 2 else rng.uniform(10, 90),
            "polarization": "circular",
        }
    return {"sites": sites, "links": links}


def margins_db(scenario, model, links, needed, percent):
    rating = rate(scenario, tuple(links), percent, model, needed, compared=False)
    if np.isnan([rating.margin_db, rating.total_db]).any():
        assert "no " in rating.why
    assert not rating.total_db < rating.margin_db
    return np.array([rating.margin_db, rating.total_db])


def assert_not_under(more_db, less_db):
    """In rain and in total. A blank breaks no law."""
    assert not (more_db < less_db * (1 - SLACK) - SLACK_DB).any(), (more_db, less_db)


@pytest.mark.parametrize("seed", SEEDS)
def test_margins_keep_their_order(seed):
    scenario, rng = set_up(campaign_from(drawn(seed))), np.random.default_rng(seed)
    percent, names = rng.choice(PERCENTS), list(scenario.paths)
    for model in ("rainfield", ("raincell", "p618", "p1853")[seed % 3]):
        groups = [(size, needed) for size in range(1, 6) for needed in range(1, size + 1)]
        found = {(size, needed): margins_db(scenario, model, names[:size], needed, percent) for size, needed in groups}
        for size, needed in groups:
            if needed > 1:
                assert_not_under(found[size, needed], found[size, needed - 1])
            if needed < size:
                assert_not_under(found[size - 1, needed], found[size, needed])
            else:
                for name in names[:size]:
                    assert_not_under(found[size, size], margins_db(scenario, model, [name], 1, percent))
        size, needed = groups[rng.integers(len(groups))]
        by_level = [margins_db(scenario, model, names[:size], needed, each) for each in PERCENTS]
        for commoner_db, rarer_db in combinations(by_level, 2):
            assert_not_under(rarer_db, commoner_db)


def steepest_step(margin_db, low, high):
    """Follow the larger change between two values down to a tiny step. Only a jump is still there at the end."""
    ends = [(low, margin_db(low)), (high, margin_db(high))]
    for _ in range(14):
        middle = (at := (ends[0][0] + ends[1][0]) / 2, margin_db(at))
        ends = max(([ends[0], middle], [middle, ends[1]]), key=lambda pair: abs(np.log(pair[0][1] / pair[1][1])))
    return abs(np.log(ends[0][1] / ends[1][1]))


@pytest.mark.parametrize("seed", SEEDS)
def test_no_margin_jumps_with_frequency_or_distance(seed):
    scenario, percent = set_up(campaign_from(drawn(seed, 1))), PERCENTS[seed % 5 + 1]
    (first,) = scenario.paths.values()
    if first.climate.r001_mm_h == 0:
        first = replace(first, climate=replace(first.climate, r001_mm_h=2))

    def margin_db(frequency_ghz, distance_km):
        here = replace(first, frequency_ghz=frequency_ghz)
        there = replace(here, place=displaced(here.place, 90, distance_km))
        return scenario.models.outage("rainfield", [here, there]).attenuation_db(percent)[0] + SLACK_DB

    for low in range(10, 90, 20):
        assert steepest_step(lambda ghz: margin_db(ghz, 15), low, low + 20) < 0.002
    for low, high in ((0.01, 2), (2, 60), (60, 400), (400, 1500)):
        assert steepest_step(lambda km: margin_db(first.frequency_ghz, km), low, high) < 0.002


@pytest.mark.parametrize("seed", SEEDS)
def test_any_question_is_answered_or_refused_in_words(seed):
    rng = np.random.default_rng(seed)
    config, size = drawn(seed, 4), [None, 1, 2, 3, 4][rng.integers(5)]
    question = {
        "model": ["rainfield", "raincell", "p618", "p1853"][rng.integers(4)],
        "needed": int(rng.integers(1, (size or 3) + 1)),
        "total": bool(rng.integers(2)),
        "worst_month": bool(rng.integers(2)),
    }
    plan = raindiv.plan(config, 100 - rng.choice(PERCENTS), size=size, **question)
    assert ((plan["trust"] == "none") == plan["margin_db"].isnull()).all() and all(plan["why"].values)
    if size:
        by_spares_db = plan["spares_total_db" if question["total"] else "spares_margin_db"].values
        for fewer_db, more_db in combinations(by_spares_db, 2):
            assert_not_under(fewer_db, more_db)
    config["diversity"] = {"all": {"links": list(config["links"]), "needed": question["needed"]}}
    predicted = raindiv.predict(config, availability=99.9, total=question["total"])
    assert "links_r001_mm_h" in predicted


@pytest.mark.parametrize("size", [None, 2])
@pytest.mark.parametrize("altitudes_m", [(300, 300), (6000, 6000), (300, 6000)])
def test_a_plan_of_blanks_or_zeros_is_saved(tmp_path, size, altitudes_m):
    config = drawn(0, 2) | {"processed": str(tmp_path)}
    for n, (site, altitude_m) in enumerate(zip(config["sites"].values(), altitudes_m, strict=True)):
        site.update(latitude=DESERTS[0][0], longitude=DESERTS[0][1] + 0.1 * n, altitude_m=altitude_m)
    scenario = set_up(campaign_from(config))
    made = ranking.plan(scenario, ranking.Question(size=size, needed=2))
    assert made.tables["ranking"]["margin_db"].isna().all() == (300 in altitudes_m)
    assert (save_plan(scenario.campaign, made) / "ranking.csv").exists()


def test_a_calibrated_margin_does_not_jump_with_distance():
    fit = Calibration(
        law=CorrelationLaw(8, 0.5, 0.8, 6, 42, 2, 3.5), shower_scale_km=Estimate(15, 9, 25), base="rainfield"
    )

    def margin_db(distance_km):
        pair = [path(), path(displaced(ATHENS, 90, distance_km), azimuth=230)]
        return Models(Cell(), fit).outage("calibrated", pair).attenuation_db(0.01)[0]

    for low, high in ((0.4, 0.6), (2.5, 3.5), (55, 70)):
        assert steepest_step(margin_db, low, high) < 0.002
