"""The pipeline's steps as public functions."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from builders import link, site, write_campaign, write_series

import raindiv
from raindiv.beacon.grid import to_db
from raindiv.simulation.athens import Simulation
from raindiv.store.instrument_files import read_link_day

pytestmark = pytest.mark.filterwarnings("ignore::raindiv.RaindivWarning")
TIMES = pd.date_range("2023-07-01", periods=3, freq="s")


def level_of(config, name):
    return pd.concat(map(raindiv.read_beacon, sorted(config.parent.glob(f"raw/ntua/{name}/*.csv"))))


def test_excess_attenuation_is_exactly_what_a_run_stores(tmp_path):
    config = Simulation(4, seed=2, links=1, rain="cells").write(tmp_path)
    raindiv.run(config)
    stored = [to_db(read_link_day(path).attenuation) for path in sorted(tmp_path.glob("processed/beacons/*/*"))]
    rain_mm = raindiv.read_gauge(next(tmp_path.glob("raw/ntua/rain/*")))
    level = level_of(config, "alphasat").tz_convert("Asia/Tokyo")
    found = raindiv.excess_attenuation(level, rain_mm=rain_mm, dynamic_range_db=35, frequency_ghz=19.701)
    assert found.max() > 3
    np.testing.assert_allclose(found, np.concatenate(stored), atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_exceedance_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    links = pd.DataFrame(rng.lognormal(0, 1.2, (2000, 3)).round(2) - 0.3).round(2).mask(rng.random((2000, 3)) < 0.1)
    thresholds = [0, 0.5, 1, 3, 400]
    joint = links.dropna().min(axis=1)
    assert raindiv.exceedance(links, thresholds).tolist() == pytest.approx(
        [100 * (joint > x).mean() for x in thresholds]
    )
    assert raindiv.exceedance(links[0].to_numpy(), 3) == pytest.approx(100 * (links[0].dropna() > 3).mean())


def test_nothing_is_counted_beyond_the_receivers_range():
    second = np.arange(86_400)
    level = pd.Series(-40 - 30 * np.exp(-(((second - 40_000) / 900) ** 2)), pd.to_datetime(second, unit="s"))
    with pytest.warns(raindiv.RaindivWarning, match="beyond the receiver's range"):
        found = raindiv.excess_attenuation(level[level > -55], dynamic_range_db=15)
    percent = raindiv.exceedance(found, [10, 15, 20])
    assert percent[[10, 15]].tolist() == pytest.approx([100 * (level < -40 - x).mean() for x in (10, 15)], rel=0.02)
    assert np.isnan(percent[20]) and np.isnan(raindiv.exceedance(pd.DataFrame({"a": found, "b": found + 1}), 20))


def test_a_limit_is_found_in_a_table_though_noise_passes_it():
    second = np.arange(86_400)
    true_db = sum(30 * np.exp(-(((second - at) / 900) ** 2)) for at in (20_000, 60_000))
    fade_db = np.minimum(true_db, np.where(second < 40_000, 21.8, 22.1))
    fade_db[np.argmax(fade_db) - 1] = 22.4
    percent = raindiv.exceedance(pd.DataFrame({"a": fade_db, "b": true_db}), [20, 22, 25])
    assert percent[20] == pytest.approx(100 * (true_db > 20).mean(), rel=0.01) and percent[[22, 25]].isna().all()
    held_db = np.repeat(true_db[::30], 30)
    assert raindiv.exceedance(held_db, 29) == pytest.approx(100 * (held_db > 29).mean(), rel=0.1)


def test_a_dict_gives_what_its_file_gives_and_writes_nothing(tmp_path, monkeypatch):
    config = write_campaign(tmp_path / "files", site(rain=""), link("a"), link("b", satellite=9))
    tables = tomllib.loads(config.read_text())
    del tables["processed"]
    tables["sites"]["A"]["altitude_m"] = np.int64(200)
    monkeypatch.chdir(tmp_path)
    assert raindiv.predict(tables).equals(raindiv.predict(config)) and raindiv.plan(tables).equals(raindiv.plan(config))
    assert [path.name for path in tmp_path.iterdir()] == ["files"]


def test_results_open_with_their_codes(finished):
    with pytest.warns(raindiv.RaindivWarning) as caught:
        found = raindiv.open_results(finished)
    assert "partial_year" in set(found.attrs["codes"]) & {warning.message.code for warning in caught}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda _: raindiv.to_one_minute(-1), "0 or more"),
        (lambda _: raindiv.to_one_minute("heavy"), "numbers"),
        (lambda _: raindiv.fit_lognormal([1, 0.1], [2, 9, 30]), "same length"),
        (lambda _: raindiv.fit_lognormal([1, 0.1], [2, 9]), "three levels"),
        (lambda _: raindiv.fit_lognormal([1, 0.1, 0.01], [30, 9, 2]), "must rise"),
        (lambda _: raindiv.excess_attenuation([1, 2, 3]), "DatetimeIndex"),
        (lambda _: raindiv.excess_attenuation(pd.Series(np.nan, TIMES)), "no values"),
        (lambda _: raindiv.excess_attenuation(pd.Series(-40.0, TIMES), dynamic_range_db=-3), "dynamic_range_db"),
        (lambda _: raindiv.exceedance([np.nan], [1]), "no sample"),
        (lambda _: raindiv.exceedance([1], [-1]), "0 or more"),
        (lambda file: raindiv.read_beacon(file, colum="x"), "did you mean `column`"),
        (lambda file: raindiv.read_beacon(file, column="nothing"), "file.csv"),
        (lambda file: raindiv.read_gauge(file.with_name("absent.csv")), "absent.csv"),
        (lambda _: raindiv.predict({"sites": {"A": {"latitude": 38}}}), "sites.A.longitude: missing"),
        (lambda _: raindiv.predict(7), "path or a dict"),
        (lambda file: raindiv.plan(write_campaign(file.parent, site(), link("a")), "high"), "availability"),
        (lambda file: raindiv.open_results(write_campaign(file.parent, site())), "no results"),
    ],
)
def test_a_wrong_argument_is_a_campaign_error(tmp_path, call, words):
    with pytest.raises(raindiv.CampaignError, match=words):
        call(write_series(tmp_path / "file.csv", [-40.0] * 20))


def test_samples_at_a_stated_limit_lie_above_it():
    thinned = pd.Series([0.0] * 96 + [3, 8, 12, 12])
    thinned.attrs["limit_db"] = 12
    assert raindiv.exceedance(thinned, [5, 12, 13]).tolist() == pytest.approx([3, 2, np.nan], nan_ok=True)
