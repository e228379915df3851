"""Links to constellations, from the campaign file through predict, plan and run."""

import json
import warnings
from itertools import combinations

import made_orbits
import numpy as np
import pytest
from builders import ATHENS, link, run, site, table, write_campaign

import raindiv
from raindiv.campaign.loading import campaign_from
from raindiv.models.itu.itu_maps import AirValues
from raindiv.planning import ranking
from raindiv.planning.rating import rate
from raindiv.planning.saving import save_plan
from raindiv.planning.scenario import set_up
from raindiv.quantities.geometry import displaced

pytestmark = pytest.mark.filterwarnings("ignore::raindiv.RaindivWarning")
POLAR = {"walker": "87.9:588/12/6", "altitude_km": 1200, "pattern": "star"}
GAPPY = {"walker": "0:8/1/0", "altitude_km": 8062}


@pytest.fixture(autouse=True)
def _no_maps(monkeypatch):
    monkeypatch.setattr("raindiv.models.itu.itu_maps.look_up_air", lambda *_: AirValues(0.4, 0.3, 50))


def gateways(constellation=POLAR, kms=(0,), **keys):
    """A link called g0, g1 and so on at each distance north of Athens."""
    places = [displaced(ATHENS, 0, km) for km in kms]
    rain = {"median_mm_h": 0.02, "sigma": 2.0}
    keys = {"constellation": "c", "min_elevation_deg": 25, "frequency_ghz": 20, "polarization": "circular"} | keys
    return {
        "model": {"rain_height_km": 3},
        "constellations": {"c": constellation},
        "sites": {
            f"S{n}": {"latitude": lat, "longitude": lon, "altitude_m": 200, "rain": rain}
            for n, (lat, lon) in enumerate(places)
        },
        "links": {f"g{n}": {"site": f"S{n}", **keys} for n in range(len(kms))},
    }


def fixed(at="S0"):
    return {"site": at, "satellite_longitude": 9, "frequency_ghz": 20, "polarization": "circular"}


def test_a_geostationary_satellite_as_elements_is_a_fixed_link(tmp_path):
    (tmp_path / "one.tle").write_text(made_orbits.as_tle([made_orbits.geostationary(9)]))
    config = gateways({"elements": str(tmp_path / "one.tle")}, (0, 15), antennas=3)
    config["links"] |= {"f0": fixed(), "f1": fixed("S1")}
    config["diversity"] = {name: {"links": name.split()} for name in ("g0 g1", "g0 f1", "f0 f1")}
    found = raindiv.predict(config, [3, 10, 25], availability=99.98, total=True).sel(source="rainfield")
    for name, twin in (("g0", "f0"), ("g0 g1", "f0 f1"), ("g0 f1", "f0 f1")):
        for column in ("exceedance_percent", "quantiles_attenuation_db", "total_total_db", "worst_month_percent"):
            own, theirs = (found[column].sel(name=each).to_numpy() for each in (name, twin))
            assert own == pytest.approx(theirs, rel=3e-3, nan_ok=True) and not np.isnan(own).all()


def test_time_with_no_satellite_is_told_apart_and_counts():
    config = gateways(GAPPY, (0, 100))
    config["diversity"] = {"either": {"links": ["g0", "g1"]}, "both": {"links": ["g0", "g1"], "needed": 2}}
    with pytest.warns(raindiv.RaindivWarning, match="no satellite is above 25°"):
        found = raindiv.predict(config, [10]).sel(source="rainfield", attenuation_db=10)
    # Equatorial satellites are above the mask within some longitude of the station: here on a round Earth.
    reach = np.arccos(6370 / 14_440 * np.cos(np.radians(25))) - np.radians(25)
    seen_deg = 2 * np.degrees(np.arccos(np.cos(reach) / np.cos(np.radians(ATHENS[0] - 0.19))))
    blind = found["sky_no_satellite_percent"].to_series()
    assert blind["g0"] == pytest.approx(100 * (1 - seen_deg / 45), abs=2) and blind["g1"] > blind["g0"]
    assert blind["both"] == pytest.approx(blind["g0"] + blind["g1"] - blind["either"])
    parts = found["outage_parts_no_satellite_percent"] + found["outage_parts_rain_percent"]
    assert found["exceedance_percent"].to_numpy() == pytest.approx(parts.to_numpy())
    assert (found["outage_parts_rain_percent"] > 0).all()
    assert found["outage_parts_no_satellite_percent"].to_numpy() == pytest.approx(blind.to_numpy())


def test_the_range_is_taken_off_the_margin_and_the_air_is_added():
    def margins_db(**keys):
        rating = rate(set_up(campaign_from(gateways(**keys))), ("g0",), 0.05, "rainfield")
        return np.array([rating.margin_db, rating.total_db])

    controlled, at_1200, at_2400 = (
        margins_db(),
        margins_db(reference_range_km=1200),
        margins_db(reference_range_km=2400),
    )
    assert at_1200 - at_2400 == pytest.approx(20 * np.log10(2), abs=0.01)
    assert (at_1200 > controlled + 0.3).all() and 0.7 < controlled[1] - controlled[0] < 1.2


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (gateways(reference_range_km=36_000), "never occurs"),
        (gateways({"walker": "87.9:588/12/6", "altitude_km": 1200}), "mostly stars"),
        (gateways({"walker": "55:24/6/1", "altitude_km": 20_184}, min_elevation_deg=10), "repeats each day"),
    ],
)
def test_a_constellation_that_may_flatter_lowers_the_trust(config, words):
    rating = rate(set_up(campaign_from(config)), ("g0",), 0.05, "rainfield")
    assert rating.trust == "low" and words in rating.why


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (gateways(beacon={"files": "*.csv"}), "can only be predicted.*Remove `beacon`"),
        (gateways(satellite_longitude=9), "gives its angles"),
        (gateways(min_elevation_deg=None), "add `min_elevation_deg`"),
        (gateways(antennas=9), "less than or equal to 8"),
        (gateways(gas_db=1), "zenith_gas_db"),
        (gateways(constellation=POLAR) | {"constellations": {"d": POLAR}}, "no constellation is called 'c'"),
        (gateways() | {"links": {"f": fixed() | {"antennas": 2}}}, "need a `constellation`"),
        (gateways({"walker": "53:22/72/39", "altitude_km": 550}), "the first number counts them all"),
        (gateways({"walker": "53:1584/72/72", "altitude_km": 550}), "phasing from 0 to 71"),
        (gateways({"walker": "1584/72/39", "altitude_km": 550}), "inclination:satellites"),
        (gateways({"walker": ["53:4/2/1"] * 3, "altitude_km": [550, 560]}), "one for each shell"),
        (gateways(POLAR | {"exclude": "a"}), "are for `elements`"),
        (gateways({"elements": "not-there.tle"}), "not-there.tle: No such file"),
    ],
)
def test_a_wrong_campaign_names_the_mend(config, words):
    with pytest.raises(raindiv.CampaignError, match=words):
        raindiv.predict(config)


@pytest.mark.parametrize(("needed", "total"), [(1, False), (2, True)])
def test_the_search_finds_the_best_of_moving_and_fixed_links(needed, total, monkeypatch):
    monkeypatch.setattr("raindiv.planning.ranking.sky_curves", lambda *_: {})
    config = gateways(POLAR, (0, 6, 25))
    config["links"]["f"] = fixed("S1")
    scenario = set_up(campaign_from(config))
    every = [rate(scenario, links, 0.01, "rainfield", needed, False) for links in combinations(config["links"], 3)]
    best = min(every, key=lambda rating: rating.total_db if total else rating.margin_db)
    found = raindiv.plan(config, size=3, needed=needed, total=total, top=1)
    assert found["links"].item() == best.name and found.attrs["exhaustive"]
    assert found["total_db"].item() == pytest.approx(best.total_db, abs=0.01)


def test_a_run_predicts_them_and_names_a_damaged_record(tmp_path):
    lines = made_orbits.as_tle(made_orbits.shell(0, 20, 1, 0, 8062)).splitlines()
    lines[4] = lines[4][:50]
    (tmp_path / "meo.tle").write_text("\n".join(lines))
    moving = (
        'site = "A"\nconstellation = "meo"\nmin_elevation_deg = 10\nfrequency_ghz = 20\npolarization = "circular"\n'
    )
    parts = f'[constellations.meo]\nelements = "meo.tle"\n[links.m]\n{moving}[diversity.both]\nlinks = ["m", "a"]\n'
    with warnings.catch_warnings(action="error"):
        outcome = run(write_campaign(tmp_path, site(), link("a"), parts))
    (refused,) = [notice for notice in outcome.notices if notice.kind == "refused"]
    assert refused.subject == "meo.tle, line 5" and table(outcome, "sky", name="m")["satellites"].item() == 19
    assert set(table(outcome, "quantiles", name="both")["source"]) == {"rainfield"}
    assert "meo.tle" in json.loads((outcome.results / "manifest.json").read_text())["side_files"]
    assert "What the links to constellations see" in (outcome.results / "report.html").read_text()


def test_a_plan_holds_antennas_against_a_second_site(tmp_path):
    config = gateways(POLAR, (0, 10), antennas=2, reference_range_km=1200) | {"processed": str(tmp_path)}
    made = ranking.plan(set_up(campaign_from(config)), ranking.Question(99.99))
    margins_db = made.tables["ranking"].set_index("links")["margin_db"]
    by_antennas = made.tables["gain_by_antennas"].set_index("antennas")["margin_db"]
    by_distance = made.tables["gain_by_distance"].set_index("distance_km")["margin_db"]
    assert by_antennas.is_monotonic_decreasing and by_distance.is_monotonic_decreasing
    assert (by_antennas[2], by_distance[10]) == pytest.approx((margins_db["g0"], margins_db["g0 + g1"]), abs=0.01)
    assert made.tables["gain_by_distance"].set_index("distance_km")["trust"][[1, 50]].tolist() == ["low", "fair"]
    assert by_distance[10] < by_antennas[8] < by_antennas[1]
    in_view, sky = made.tables["in_view"], made.tables["sky"].iloc[0]
    assert in_view["satellites"] @ in_view["percent"] / 100 == pytest.approx(sky["in_view_mean"])
    above = made.tables["elevations"].query("antenna == 1")
    assert np.interp(sky["highest_median_deg"], above["elevation_deg"], above["percent"]) == pytest.approx(50, abs=1)
    folder = save_plan(campaign_from(config), made)
    assert {"antennas_or_site.png", "sky.png", "sky.csv"} <= {path.name for path in folder.iterdir()}


@pytest.mark.parametrize("mask_deg", [25, 60])
def test_no_margin_is_given_where_gaps_take_more_than_is_allowed(mask_deg, tmp_path, monkeypatch):
    monkeypatch.setattr("raindiv.results.moving_links._SNAPSHOTS_FOR_GAPS", 2**14)
    config = gateways(GAPPY, min_elevation_deg=mask_deg) | {"processed": str(tmp_path)}
    found = raindiv.plan(config, 99.9)
    assert np.isnan(found["margin_db"].item()) and found["trust"].item() == "none"
    assert "of the time has no satellite, and only 0.1 % may be out" in found["why"].item()
    assert (found["sky_no_satellite_percent"].item() == 100) == (mask_deg == 60)
    assert save_plan(campaign_from(config), ranking.plan(set_up(campaign_from(config)), ranking.Question())).is_dir()


def with_a_second(config, constellation):
    config["constellations"]["d"] = constellation
    config["links"]["g1"]["constellation"] = "d"
    return set_up(campaign_from(config))


def from_records(path, records):
    path.write_text(made_orbits.as_json(records))
    return {"elements": str(path)}


def test_two_files_of_the_same_satellites_have_their_gaps_together(tmp_path, monkeypatch):
    monkeypatch.setattr("raindiv.results.moving_links._SNAPSHOTS_FOR_GAPS", 2**14)
    ring = made_orbits.shell(0, 8, 1, 0, 8062)
    # The second file's median epoch is hours later, through satellites that are then left out.
    later = [made_orbits.record(20 + n, EPOCH="2026-05-30T15:20:00") for n in range(9)]
    first, second = from_records(tmp_path / "a", ring), from_records(tmp_path / "b", ring + later)
    scenario = with_a_second(gateways(first, (0, 0)), second | {"min_altitude_km": 8000})
    alone, both = (rate(scenario, links, 1, "rainfield").outage.blind_percent for links in (("g0",), ("g0", "g1")))
    assert both == alone > 10


@pytest.mark.parametrize(
    ("first", "second", "is_doubted"),
    [
        (GAPPY, {"walker": "0:7/1/0", "altitude_km": 9000}, True),
        (POLAR, POLAR | {"altitude_km": 1201}, True),
        (POLAR, POLAR, False),
        (POLAR, GAPPY, False),
    ],
)
def test_constellations_that_may_not_be_independent_lower_the_trust(first, second, is_doubted, monkeypatch):
    monkeypatch.setattr("raindiv.results.moving_links._SNAPSHOTS_FOR_GAPS", 2**14)
    scenario = with_a_second(gateways(first, (0, 10)), second)
    assert bool(scenario.moving.cautions_on_mixing(["g0", "g1"])) == is_doubted


@pytest.mark.parametrize(
    ("records", "drifts"),
    [
        ([made_orbits.record(n, 8062 + 12 * (n % 2), 0, anomaly=60 * n) for n in range(1, 7)], True),
        ([made_orbits.record(n, 8062, 0, anomaly=60 * n) for n in range(1, 7)], False),
        ([made_orbits.geostationary(25) | {"MEAN_MOTION": 1.012}], True),
        ([made_orbits.geostationary(25)], False),
    ],
)
def test_satellites_that_drift_apart_later_lower_the_trust(records, drifts, tmp_path):
    config = gateways(from_records(tmp_path / "a", records), min_elevation_deg=10)
    rating = rate(set_up(campaign_from(config)), ("g0",), 0.1, "rainfield")
    assert (rating.trust, "satellites drift" in rating.why) == (("low", True) if drifts else ("good", False))


def test_a_low_sky_is_doubted_as_a_low_fixed_link_is(tmp_path):
    config = gateways(from_records(tmp_path / "a", [made_orbits.geostationary(-35)]), (0, 10), min_elevation_deg=5)
    assert "below 20°" in rate(set_up(campaign_from(config)), ("g0", "g1"), 0.1, "rainfield").why
