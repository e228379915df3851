"""Planning as its users meet it: totals, networks, and what is assumed."""

import io
import subprocess
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from builders import ATHENS, RAINDIV, ROOT, cli, link, site, write_campaign

import raindiv
from raindiv.campaign.loading import campaign_from, load_campaign
from raindiv.planning import ranking, saving, screening
from raindiv.planning.networks import Search
from raindiv.planning.scenario import set_up
from raindiv.quantities.geometry import displaced

pytestmark = pytest.mark.filterwarnings("ignore::raindiv.RaindivWarning")
EUROPE = tomllib.loads((ROOT / "configs" / "europe-q-band.toml").read_text())
del EUROPE["processed"]  # so that nothing is written
KA = {"satellite_longitude": 25, "frequency_ghz": 20, "polarization": "V"}


def candidates(seed, count):
    """Some lie close together, so that the driest do not make the best network."""
    rng, sites = np.random.default_rng(seed), {}
    for n in range(count):
        latitude, longitude = displaced(ATHENS, rng.uniform(0, 360), np.exp(rng.uniform(1, 6)))
        rain = {"median_mm_h": rng.uniform(0.012, 0.03), "sigma": 2}
        sites[f"S{n}"] = {"latitude": latitude, "longitude": longitude, "altitude_m": 100, "rain": rain}
    return {
        "model": {"rain_height_km": 3},
        "sites": sites,
        "links": {name.lower(): KA | {"site": name} for name in sites},
    }


def one_link(site_keys=(), **link_keys):
    place = {"latitude": 40.4, "longitude": -3.7, "altitude_m": 650} | dict(site_keys)
    return {"sites": {"Madrid": place}, "links": {"a": KA | {"site": "Madrid"} | link_keys}}


def brute_force(search, size, top):
    networks = combinations(range(len(search.candidates.names)), size)
    return [search.candidates.links(each) for each in sorted(networks, key=search.candidates.margin_db)[:top]]


@pytest.mark.parametrize(
    ("seed", "size", "needed", "model", "total"),
    [
        (0, 3, 2, "rainfield", False),
        (1, 4, 3, "raincell", False),
        (2, 3, 1, "rainfield", True),
        (3, 2, 1, "p618", False),
    ],
)
def test_the_search_finds_what_brute_force_does(seed, size, needed, model, total):
    scenario = set_up(campaign_from(candidates(seed, 10 if size == 2 else 8)))
    found, again = (Search.of(scenario, 0.003, model, total, needed, ()) for _ in range(2))
    assert (best := found.best(size, 5)).exhaustive and best.networks == brute_force(again, size, 5)


def test_swapping_alone_finds_the_best_and_does_not_call_itself_exhaustive():
    search = Search.of(set_up(campaign_from(candidates(1, 8))), 0.01, "rainfield", False, 3, ())
    found = search.best(4, 1, most_exhaustive=0)
    assert found.networks == brute_force(search, 4, 1) and not found.exhaustive


def test_the_best_three_of_europe_need_1_98_db():
    search = Search.of(set_up(campaign_from(EUROPE)), 0.001, "rainfield", False, 1, ())
    found = search.best(3, 5)
    names, everyone = search.candidates.names, list(combinations(range(30), 3))
    margins_db = [search.candidates.margin_db(tuple(map(names.index, links))) for links in found.networks]
    as_good = {each for each in everyone if search.candidates.out_percent(each, margins_db[-1]) < 0.001000001}
    assert found.exhaustive and set(map(search.candidates.links, as_good)) == set(found.networks)
    assert margins_db == sorted(margins_db) and margins_db[0] == pytest.approx(1.98, abs=0.005)


@pytest.mark.parametrize(("size", "needed"), [(2, 1), (3, 2), (4, 4)])
def test_the_sample_weighs_its_moments_to_the_exact_outage(size, needed):
    found = Search.of(set_up(campaign_from(candidates(4, 7))), 0.01, "rainfield", False, needed, ()).candidates
    networks, count = list(combinations(range(7), size)), size - needed + 1
    likely, least = screening.Weather.drawn(*found.normals(6, "rainfield"), count).outages(networks, count)
    exact = np.array([found.out_percent(network, 6) for network in networks]) / 100
    assert likely == pytest.approx(exact, rel=0.2) and (least < exact).all() and (least > 0.5 * exact).all()


def test_a_network_with_an_owned_site_and_its_spares():
    plan = raindiv.plan(candidates(3, 6), 99.9, size=4, needed=3, include="S2", top=2, total=True)
    assert len(plan["links"]) == 2 and all("s2" in links for links in plan["links"].values) and plan.attrs["exhaustive"]
    assert (np.diff(plan["total_db"]) >= 0).all() and (plan["total_db"] > plan["margin_db"] + 0.3).all()
    assert plan["spares"].values.tolist() == [0, 1, 2, 3] and (np.diff(plan["spares_total_db"]) < 0).all()
    for wrong in (
        {"size": 7},
        {"size": 2, "needed": 3},
        {"include": ["nowhere"]},
        {"size": 2.5},
    ):
        with pytest.raises(raindiv.CampaignError):
            raindiv.plan(candidates(3, 6), **wrong)


def test_the_parts_of_a_total_and_own_figures():
    def parts(config):
        found = raindiv.predict(config, total=True, availability=99.97).sel(source="p618", percent=0.03, name="a")
        return [found[f"total_{part}_db"].item() for part in ("rain", "gas", "cloud", "scintillation", "total")]

    rain, gas, cloud, scintillation, total = parts(one_link())
    assert total == pytest.approx(gas + np.hypot(rain + cloud, scintillation)) and min(gas, cloud, scintillation) > 0.1
    own = parts(one_link({"zenith_gas_db": 1}, cloud_db=2, elevation_deg=30, antenna_diameter_m=9))
    assert own[1:3] == pytest.approx([2, 2]) and own[3] < scintillation


def test_what_is_assumed_and_a_sites_own_r001():
    mapped, given = (raindiv.predict(one_link(keys)).sel(name="a") for keys in ({}, {"rain": {"r001_mm_h": 60}}))
    assert (mapped["links_rain_from"], given["links_rain_from"], given["links_r001_mm_h"]) == ("P.837-7", "given", 60)
    assert (given["quantiles_attenuation_db"] > 1.5 * mapped["quantiles_attenuation_db"]).sel(percent=0.01).all()
    assert "angles_disagree" in raindiv.predict(one_link(elevation_deg=45)).attrs["codes"]


def test_polarization_as_the_satellite_sends_it():
    def tilt_and_note(**keys):
        found = raindiv.predict(one_link(**keys))
        return round(found["links_tilt_deg"].item()), "polarization_skew" in found.attrs["codes"]

    assert tilt_and_note(polarization="vertical") == tilt_and_note(polarization="V") == (90, True)
    assert tilt_and_note(polarization="H", polarization_frame="satellite") == (30, False)
    assert tilt_and_note(polarization="LHCP", polarization_frame="satellite") == (45, False)


def test_the_terminal_is_short_and_head_loses_nothing(tmp_path):
    parts = [site(f"S{n}", displaced(ATHENS, 90, 15 * n)) + link(f"s{n}", at=f"S{n}") for n in range(6)]
    config = write_campaign(tmp_path, *parts)
    command = [*RAINDIV, "plan", config, "--worst-month", "--model", "raincell"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        process.stdout.close()
        said = process.stderr.read()
    assert "unsafe_model" in said and "worst month" in said and "Traceback" not in said and "error" not in said
    assert len(pd.read_csv(tmp_path / "processed" / "plan" / "ranking.csv")) == 6 + 15 + 20
    lines = cli("plan", config, "--top", "2").stdout.splitlines()
    assert "rain only" in lines[1] and sum(" + " in line for line in lines) == 4
    done = cli("plan", config, "--size", "3", "--needed", "2", "--include", "s0,s1", "--format", "csv")
    assert len(pd.read_csv(io.StringIO(done.stdout))) == 4 and "was exhaustive" in done.stderr
    assert {"spares.png", "sites.png", "spares.csv"} < {
        path.name for path in (tmp_path / "processed" / "plan").iterdir()
    }


def test_two_plans_at_once_leave_the_files_of_one(tmp_path, monkeypatch):
    campaign = load_campaign(write_campaign(tmp_path, site(), link("a"), link("b", satellite=9)))
    plans = [ranking.plan(set_up(campaign), ranking.Question(size=size)) for size in (None, 2)]
    both_drawing = threading.Barrier(2)

    def draw(charts, folder):
        with suppress(threading.BrokenBarrierError):
            both_drawing.wait(1)  # which they must never be

    monkeypatch.setattr(saving, "write_charts", draw)
    with ThreadPoolExecutor(2) as pool:
        folder, _ = pool.map(lambda made: saving.save_plan(campaign, made), plans)
    assert {path.stem for path in folder.iterdir()} in [set(made.tables) for made in plans]
