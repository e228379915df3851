"""Plans at the edges of the models: W band, peaks, deserts, low elevations and short records."""

import numpy as np
import pytest
from builders import ATHENS, link, site, write_campaign, write_series

import raindiv
from raindiv.models.itu import itu_maps
from raindiv.quantities.percentages import STANDARD_PERCENTS

pytestmark = pytest.mark.filterwarnings("ignore::raindiv.RaindivWarning")
SINGAPORE, DUBAI, PEAK = (1.35, 103.8, 20), (25, 55.3, 10), (46.55, 7.98, 3570)
MADRID, ARGOS, BERLIN = (40.3, -3.4, 700), (37.85, 22.6, 277), (52.5, 13.4, 40)


def campaign(satellite, **links):
    """Each link is a place and a frequency."""
    sites = {
        name: dict(zip(("latitude", "longitude", "altitude_m"), place, strict=True))
        for name, (place, _) in links.items()
    }
    common = {"satellite_longitude": satellite, "polarization": "circular"}
    return {
        "sites": {name.upper(): site for name, site in sites.items()},
        "links": {name: common | {"site": name.upper(), "frequency_ghz": link[1]} for name, link in links.items()},
    }


def rows(config, *arguments, **keys):
    plan = raindiv.plan(config, *arguments, **keys)
    return plan[[name for name in plan.data_vars if plan[name].dims == ("links",)]].to_dataframe()


def test_a_margin_goes_on_past_55_ghz_at_low_trust():
    under, over, w_band = (rows(campaign(123.8, a=(SINGAPORE, ghz)), 99.9).loc["a"] for ghz in (55, 55.1, 82))
    assert under.margin_db == pytest.approx(96.9, abs=0.1)
    assert under.margin_db < over.margin_db < under.margin_db + 0.5 < w_band.margin_db
    assert (under.trust, over.trust, over.model) == ("good", "low", "rainfield")
    assert np.isnan(over.p618_db) and "above 55 GHz" in over.why


def test_one_model_ranks_links_of_any_bands():
    q_band, mixed = (rows(campaign(9, a=(MADRID, 50), b=(ARGOS, 50), c=(BERLIN, ghz)), 99.99) for ghz in (50, 72))
    moved = [name for name in mixed.index if "c" in name]
    assert set(mixed.model) == {"rainfield"} and (mixed.margin_db[moved] > q_band.margin_db[moved]).all()
    assert set(mixed.trust[moved]) == {"low"}


def test_a_group_that_needs_both_links_needs_what_each_does():
    config = campaign(80, a=(SINGAPORE, 30), b=(DUBAI, 30))
    alone, both = rows(config, 99.99).margin_db["a"], rows(config, 99.99, needed=2).margin_db["a + b"]
    assert alone == pytest.approx(77.5, abs=0.1) and alone <= both < 1.05 * alone


def test_a_peak_that_is_needed_brings_its_own_air():
    config = campaign(9, a=(MADRID, 20), b=(ARGOS, 20), c=(PEAK, 54))
    alone, every = rows(config, 99.5).total_db["c"], rows(config, 99.5, needed=3).total_db["a + b + c"]
    assert alone == pytest.approx(11.2, abs=0.1) and alone <= every < alone + 0.01


def test_p618_rates_two_sites_beside_a_peak():
    config = campaign(9, a=((46, 7, 500), 30), b=((46.2, 7.3, 500), 30), c=(PEAK, 30))
    config["diversity"] = {"low": {"links": ["a", "b"]}, "all": {"links": ["a", "b", "c"], "needed": 2}}
    found = raindiv.predict(config, margins_db=[10])["exceedance_percent"].sel(source="p618", attenuation_db=10)
    assert found.sel(name="all") == found.sel(name="low") and found.sel(name="all") == pytest.approx(0.0028, rel=0.03)


@pytest.mark.parametrize(("availability", "trust"), [(90, "low"), (94.9, "low"), (95, "good"), (99.999, "good")])
def test_a_link_is_good_only_within_p618s_range(availability, trust):
    row = rows(campaign(9, a=(MADRID, 20)), availability).loc["a"]
    assert row.trust == trust and ("outside P.618's range" in row.why) == (trust == "low")


def test_a_deep_fade_names_the_margin_that_covers_the_radar():
    config = campaign(9, a=((45.5, 9.2, 120), 20), b=((45.5, 9.3, 120), 20))
    shallow, deep, halved = (rows(config, availability).loc["a + b"] for availability in (99.9, 99.998, 99.999))
    assert shallow.trust == "fair" and deep.margin_db > 10 and deep.trust == "low"
    assert f"{halved.margin_db:.1f} dB for rain alone, or {halved.total_db:.1f} dB in total" in deep.why
    assert f"{halved.margin_db:.1f} dB for rain" in rows(config, 99.998, model="p1853").why["a + b"]
    assert "deep_fade" in raindiv.predict(config | {"diversity": {"g": {"links": ["a", "b"]}}}).attrs["codes"]


def gauge_plan(folder, depth_mm, step_s=600, keys=""):
    write_series(folder / "raw" / "rain.csv", depth_mm, "2022-03-01", step_s, "rain_mm")
    return raindiv.plan(write_campaign(folder, site(rain=f'gauge = {{ files = "rain.csv"{keys} }}'), link("a")), 99.99)


def showers_mm(days, wet_share, seed=0):
    rng = np.random.default_rng(seed)
    wet = np.repeat(rng.random(24 * days) < wet_share, 6)
    return wet * np.minimum(rng.lognormal(-1.2, 1.3, len(wet)), 15).round(1)


@pytest.mark.parametrize(("days", "wet_share"), [(10, 0.2), (30, 0.1), (96, 0.03), (96, 0.3), (250, 0.05)])
def test_a_short_record_gives_no_rate_that_neither_it_nor_the_climate_has(tmp_path, days, wet_share):
    plan = gauge_plan(tmp_path, depth_mm := showers_mm(days, wet_share))
    climate_mm_h = itu_maps.look_up(*ATHENS).rates_mm_h[11]
    peak_mm_h = raindiv.to_one_minute(6 * depth_mm.max())
    assert climate_mm_h <= plan["links_r001_mm_h"].item() <= max(climate_mm_h, peak_mm_h) + 1e-6
    assert plan["raincell_db"].item() < 3 * plan["margin_db"].item()
    assert plan["trust"].item() == "low" and f"{days} days" in plan["why"].item()
    assert "short_rain_record" in plan.attrs["codes"]


@pytest.mark.parametrize(
    ("days", "lost_days", "trust"),
    [(365, 0, "good"), (365, 10, "good"), (350, 0, "low"), (547, 0, "low"), (730, 130, "low")],
)
def test_only_whole_years_are_good(tmp_path, days, lost_days, trust):
    depth_mm = showers_mm(days, 0.015)
    depth_mm[144 * 40 : 144 * (40 + lost_days)] = np.nan
    assert gauge_plan(tmp_path, depth_mm)["trust"].item() == trust


def test_a_year_of_hourly_rain_at_a_wet_site_scales_the_climate(tmp_path):
    """Its hours are the climate's own distribution, twice as heavy."""
    climate_mm_h = np.array(itu_maps.look_up(*ATHENS).rates_mm_h)
    percents = 100 * np.random.default_rng(0).permutation(np.arange(1, 8761)) / 8760
    depth_mm = 2 * np.interp(np.log(percents), np.log(STANDARD_PERCENTS[::-1]), climate_mm_h[::-1], right=0)
    plan = gauge_plan(tmp_path, np.minimum(depth_mm, np.sort(depth_mm)[-4]), 3600, ", conversion = [1, 1]")
    assert plan["links_r001_mm_h"].item() == pytest.approx(2 * climate_mm_h[11], rel=0.1) and plan["trust"] == "low"


@pytest.mark.parametrize("fault", ["gauge_gaps", "gauge_scale"])
def test_a_gauge_in_doubt_gives_no_good_plan(tmp_path, fault):
    depth_mm = showers_mm(365, 0.015)
    plan = gauge_plan(tmp_path, np.where(depth_mm > 1, np.nan, depth_mm) if fault == "gauge_gaps" else depth_mm * 10)
    assert plan["trust"] == "low" and fault in plan["why"].item()


@pytest.mark.parametrize("model", ["rainfield", "raincell", "p618", "p1853"])
def test_no_model_is_trusted_under_5_degrees(model):
    assert rows(campaign(9, a=((78.2, 15.4, 400), 30)), model=model).trust["a"] == "low"


FOUR = {"a": (MADRID, 30), "b": (ARGOS, 30), "c": (BERLIN, 30), "d": ((52.3, 13.1, 40), 30)}


@pytest.mark.parametrize("model", ["p618", "p1853"])
def test_a_spare_that_the_model_cannot_rate_is_blank_with_its_reason(model):
    plan = raindiv.plan(campaign(9, **FOUR), 99.99, model=model, size=2)
    assert plan["margin_db"][0] > 0 and plan["spares_margin_db"][0] > plan["spares_margin_db"][1]
    last = plan.sel(spares=3)
    assert np.isnan(last["spares_margin_db"]) and last["spares_trust"] == "none"
    assert last["spares_why"].item().startswith(f"no {model}: ")


def test_a_size_that_the_model_cannot_rate_is_blank_and_the_spares_are_answered():
    plan = raindiv.plan(campaign(9, **FOUR), 99.99, model="p618", size=3)
    assert plan["margin_db"].isnull().all() and all("no third" in why for why in plan["why"].values)
    assert "not_rated" in plan.attrs["codes"] and not plan.attrs["exhaustive"] and plan["spares_margin_db"][1] > 0


@pytest.mark.parametrize(
    ("odd", "total", "words"),
    [(((23.5, 29, 300), 30), False, "no rain"), (((78.2, 15.4, 400), 30), True, "under 5°")],
)
def test_a_candidate_that_cannot_be_rated_leaves_the_others_answered(odd, total, words):
    usual = rows(campaign(9, **FOUR), size=2, total=total, top=10)
    config = campaign(9, odd=odd, **FOUR)
    found, ranked_by = rows(config, size=2, total=total, top=10), "total_db" if total else "margin_db"
    assert found[ranked_by][:6].to_dict() == usual[ranked_by].to_dict()
    assert found[ranked_by][6:].isna().all() and found.why[6:].str.contains(words).all() and len(found) == 10
    owned = rows(config, size=2, total=total, include="odd")
    assert owned[ranked_by].isna().all() and owned.why.str.contains(words).all()
