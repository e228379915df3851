"""Campaign years, the worst month and fair scores, on two years and a summer of slow samples."""

import numpy as np
import pandas as pd
import pytest
from builders import edit, fade, link, run, site, table, told, write_campaign, write_series

START, STEP_S, DAYS = "2021-05-29", 600, 840
TIMES = pd.date_range(START, periods=DAYS * 144, freq="10min")


@pytest.fixture(scope="module")
def true_db():
    rng, true_db = np.random.default_rng(0), np.zeros(len(TIMES))
    for at in rng.integers(100, len(TIMES) - 100, 500):
        depth_db = rng.lognormal(0.8, 0.6) * (1.8 if TIMES[at].month in (6, 7, 8) else 1)
        true_db[at - 100 : at + 100] += fade(200, 100, 6, depth_db)
    return pd.Series((true_db + rng.normal(0, 0.03, len(TIMES))).round(2), TIMES)


@pytest.fixture(scope="module")
def config(true_db, tmp_path_factory):
    folder = tmp_path_factory.mktemp("years")
    write_series(folder / "raw" / "a", true_db, START, STEP_S, "attenuation_db")
    beacon = 'beacon = { files = "a", quantity = "attenuation" }'
    run(found := write_campaign(folder, "[statistics]\nseed = 0\n", site(), link("a", beacon)))
    return found


def level_db(values, percent):
    return np.quantile(values, 1 - percent / 100, method="inverted_cdf")


def test_years_count_from_the_first_month_or_the_given_one(config, true_db):
    rows = table(config, "years", percent=0.1).set_index("year")
    assert rows["whole_years"].to_dict() == {
        "whole years": 2, "2021-06 to 2022-05": 1, "2022-06 to 2023-05": 1, "2023-06 to 2024-05": 0,
    }  # fmt: skip
    whole_db = true_db["2021-06":"2023-05"]
    assert rows["attenuation_db"][:2].tolist() == pytest.approx(
        [level_db(whole_db, 0.1), level_db(true_db["2021-06":"2022-05"], 0.1)], rel=0.02
    )
    assert rows["valid_percent"].iloc[-1] == pytest.approx(100 * len(true_db["2023-06":]) / 144 / 366, rel=1e-3)
    assert table(config, "availability", period="2021")["of_period_percent"].item() == pytest.approx(59.45, abs=0.01)
    # One year in ten has 1.46 times the mean outage of 0.069 %, by P.678 at a ratio of 0.25.
    assert rows["spread_high_db"].iloc[1] == pytest.approx(level_db(whole_db, 0.0675), rel=0.02)
    assert rows["spread_low_db"].iloc[1] < rows["attenuation_db"].iloc[0] < rows["spread_high_db"].iloc[1]
    page = (config.parent / "processed" / "results" / "report.html").read_text()
    assert f"<b>{rows['attenuation_db'].iloc[0]:.1f} dB</b><small>measured in 2 whole years" in page

    worst = table(config, "worst_month", source="measured", threshold_db=5).iloc[0]
    by_month = 100 * (true_db["2021-06":"2023-08"] > 5).resample("MS").mean()
    assert (worst["months"], worst["years"], worst["percent"]) == (27, 2, pytest.approx(by_month.max(), rel=0.02))
    assert worst["mean_percent"] == pytest.approx((by_month[:12].max() + by_month[12:24].max()) / 2, rel=0.02)

    edit(config, "seed = 0", "year_starts_month = 1")
    assert run(config).days_processed == 0
    assert set(table(config, "years", whole_years=1)["year"]) == {"whole years", "2022"}


def short_campaign(folder, true_db, days, rain=None):
    write_series(folder / "raw" / "a", true_db[3 * 144 : (3 + days) * 144], "2021-06-01", STEP_S, "attenuation_db")
    beacon = link("a", 'beacon = { files = "a", quantity = "attenuation" }')
    if rain is None:
        return write_campaign(folder, site(), beacon)
    write_series(folder / "raw" / "rain", rain, "2021-06-01T00:10", STEP_S, "rain_mm")
    return write_campaign(folder, site(rain='gauge = { files = "rain" }'), beacon)


def test_one_month_is_no_worst_month(true_db, tmp_path):
    assert not len(table(run(short_campaign(tmp_path, true_db, 30)), "worst_month", source="measured"))


def test_no_model_is_named_best_on_one_storm(tmp_path):
    write_series(tmp_path / "raw" / "a", fade(5 * 86_400, 200_000, 3000, 12), column="attenuation_db")
    outcome = run(write_campaign(tmp_path, site(), link("a", 'beacon = { files = "a", quantity = "attenuation" }')))
    page = (outcome.results / "report.html").read_text()
    assert "no model can be named best" in page and "fits best" not in page


def test_rain_that_the_beacon_missed_does_not_move_the_fair_score(true_db, tmp_path):
    rain_mm = (true_db[3 * 144 : 123 * 144].clip(0) ** 1.1 / 2.5).round(1).to_numpy()
    wetter_later = rain_mm * np.where(np.arange(len(rain_mm)) < 60 * 144, 1, 3)
    scores = [
        table(run(short_campaign(tmp_path / str(n), true_db, 60, rain)), "scores", source="raincell").iloc[0]
        for n, rain in enumerate((rain_mm[: 60 * 144], wetter_later))
    ]
    assert scores[1]["fair_mean"] == pytest.approx(scores[0]["fair_mean"], abs=0.005)
    assert scores[1]["mean"] > scores[0]["mean"] + 0.2


@pytest.mark.parametrize(
    ("start", "lost", "whole"), [("2021-07-08", None, 1), ("2021-07-20", None, 0), ("2021-06-01", "2021-07", 0)]
)
def test_a_year_is_whole_only_with_its_wet_month(true_db, tmp_path, start, lost, whole):
    year_db = true_db[start:][: 365 * 144].copy()
    if lost:
        year_db[lost] = np.nan
    write_series(tmp_path / "raw" / "a", year_db, start, STEP_S, "attenuation_db")
    outcome = run(write_campaign(tmp_path, site(), link("a", 'beacon = { files = "a", quantity = "attenuation" }')))
    summed, of_all = table(outcome, "years", year="whole years"), table(outcome, "quantiles", source="measured")
    assert summed["attenuation_db"].tolist() == of_all.query("percent <= 5")["attenuation_db"].tolist() * whole
    assert table(outcome, "worst_month", source="measured")["mean_percent"].notna().any() == whole
    assert bool(told(outcome, "under 21 days of 2021-07")) == bool(lost)
