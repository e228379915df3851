import numpy as np
import pandas as pd
import pytest
from builders import ATHENS, link, run, site, table, told, write_campaign, write_series

from raindiv.campaign.schema import Gauge
from raindiv.messages.errors import DataError, NotApplicableError
from raindiv.quantities.geometry import displaced
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.rain import checks
from raindiv.rain.lognormal import Lognormal, exceeded_rates, fit_lognormal
from raindiv.rain.series import RainSeries
from raindiv.recipes.files import read_file
from raindiv.recipes.gauge import read_rain

NAN = np.nan


@pytest.fixture
def series(tmp_path):
    def series(*contents, column="rain_mm", start="2023-07-13T12:00", step_s=600, **settings):
        gauge, files = Gauge(files="*", **settings), []
        for n, content in enumerate(contents):
            path = tmp_path / f"{n}.csv"
            path.write_text(content) if isinstance(content, str) else write_series(path, content, start, step_s, column)
            files.append(read_file(path, gauge, "gauge"))
        return read_rain(files, gauge)[0]

    return series


def test_missing_is_not_dry(series):
    found = series([0, 0.2, NAN, NAN, 0, 1.0, 0])
    np.testing.assert_array_equal(found.depth_mm, [0, 0.2, NAN, NAN, 0, 1, 0])
    assert found.start_s - series([0, 0.2, 0], stamp="start").start_s == -600


@pytest.mark.parametrize(
    ("column", "values", "settings", "total_mm"),
    [
        ("Rain rate (mm/h)", [0, 6, 12, 0], {}, 3),
        ("Rain (in)", [0, 0.01, 0.02, 0], {}, 0.762),
        ("tips", [0, 1, 3, 0], {"bucket_mm": 0.5}, 2),
        ("rain", [0, 1, 3, 0], {"bucket_mm": 0.5}, 2),
        ("rain_mm", [0, 1, 3, 0], {"bucket_mm": 0.5}, 4),
        ("rain_mm", [0, 0.2, -5, 9999, 0], {}, 0.2),
    ],
)
def test_units(series, column, values, settings, total_mm):
    assert series(values, column=column, **settings).total_mm == pytest.approx(total_mm)


@pytest.mark.parametrize(
    ("column", "values", "mend"),
    [
        ("tips", [0, 1, 0], "bucket_mm"),
        ("rain_1h (mm)", [0, 0.2, *[0.6] * 5, 0.4, 0], "rows overlap"),
        ("rain", [0, 0.01, 0.01, 0, 0.03, 0], 'unit = "inch"'),
        ("air (°C)", [9, 9.5, 9], "`column`"),
    ],
)
def test_a_unit_in_doubt_is_asked_for(series, column, values, mend):
    with pytest.raises(DataError, match=mend):
        series(values, column=column)


HOLD = [1.0] * 8


@pytest.mark.parametrize(
    ("counts", "total_mm", "unplaced_mm"),
    [
        ([0, 0.4, *HOLD, 0, 0.2, *HOLD], 2, 0),  # reset at midnight
        ([0, 0.4, *HOLD, 0.2, 0.4, *HOLD], 2, 0),  # and it rained across it
        ([0, 0.2, 0.4, 0.6, *HOLD[:6], 1, 1, 0.9, 0.9, 1, 1.2, 1.2], 1.2, 0),  # a small dip
        ([0, 0.2, 0.4, 777, 0.6, *HOLD], 1, 0.2),  # a corrupt count
        ([50, 50.2, 50.4, 0, 50.6, *[51] * 8], 1, 0.2),
        ([0, 0.2, NAN, NAN, 0.8, *HOLD], 1, 0.6),  # rain in a gap
    ],
)
def test_counters(series, counts, total_mm, unplaced_mm):
    found = series(counts, start="2023-07-13T22:20")
    assert (found.form, found.total_mm, found.unplaced_mm.sum()) == (
        "counter",
        pytest.approx(total_mm),
        pytest.approx(unplaced_mm),
    )
    assert np.nanmax(found.depth_mm) < 1


def test_a_stuck_gauge_is_no_counter(series):
    assert series([0, 0.2, 0.6, 0, 0, 0.4, 0, *[0.4] * 50, 0, 0.2, 0]).form == "depth"


def test_tip_times_give_the_true_rate(series):
    tips = pd.Timestamp("2023-07-13") + pd.to_timedelta(np.r_[0, 5000 + np.arange(100) * 41, 90_000], "s")
    found = series("time\n" + "".join(f"{tip}\n" for tip in tips), bucket_mm=0.2)
    assert (found.step_s, found.total_mm) == (60, pytest.approx(20.4))
    assert found.rate_mm_h.max() == pytest.approx(0.2 * 3600 / 41)


def test_wet_rows_only(series):
    found = series([0.2, 0.4, 0.2, *[NAN] * 30, 1.0, 0.2])
    assert (found.form, np.isnan(found.depth_mm).any(), found.total_mm) == ("wet intervals", False, pytest.approx(2))


def test_overlapping_files_count_once_and_conflicts_are_reported(series):
    found = series([0, 0.2, 0.4, 0], [0, 0.2, 0.8, 0, 1])
    np.testing.assert_array_equal(found.depth_mm, [0, 0.2, NAN, 0, 1])
    assert "different values" in found.doubts[0]


def test_a_change_of_step_does_not_change_the_rate(series, tmp_path):
    later = write_series(tmp_path / "later", [0.5, 0.5, 0, 0] * 6, "2023-07-13T14:05", 300, "rain_mm").read_text()
    found = series([0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0], later)
    assert (found.step_s, set(found.rate_mm_h), found.total_mm) == (600, {0, 6}, 12)


def test_rates_and_fit_recover_a_known_lognormal():
    rates = 0.02 * np.exp(2 * np.random.default_rng(0).standard_normal(3_000_000))
    exceeded = exceeded_rates(np.append(rates, np.full(1_000_000, NAN)))
    np.testing.assert_allclose(exceeded[:12], Lognormal(0.02, 2).rate_mm_h(STANDARD_PERCENTS[:12]), rtol=0.06)
    assert fit_lognormal(STANDARD_PERCENTS, exceeded).sigma == pytest.approx(2, abs=0.06)
    assert np.isnan(exceeded_rates(rates[:4900])[STANDARD_PERCENTS < 0.1]).all()
    with pytest.raises(NotApplicableError):
        fit_lognormal(STANDARD_PERCENTS, exceeded_rates(np.zeros(10_000)))


def test_drizzle_is_not_stuck_and_a_downpour_is_not_impossible():
    assert not checks.stuck_value(np.full(20, 0.2), 600).any()
    assert not checks.impossible_rate(np.array([0, 8, 45, 12, 0.0]), 600).any()


def test_faults_are_flagged_and_only_the_impossible_is_left_out(tmp_path):
    good = np.zeros(2000)
    good[1000:1012] = [1, 2, 3, 4, 5, 4, 3, 2, 1, 2, 1, 1]
    faulty = np.zeros(2000)
    faulty[100], faulty[300:320] = 150, 1.2
    for name, values in (("good", good), ("faulty", faulty)):
        write_series(tmp_path / "raw" / name, values, step_s=600, column="rain_mm")
    sites = (
        site("A", rain='gauge = { files = "faulty" }'),
        site("B", displaced(ATHENS, 0, 3), 'gauge = { files = "good" }'),
    )
    outcome = run(write_campaign(tmp_path, *sites))
    assert table(outcome, "gauge_flags")[["site", "flag"]].values.tolist() == [
        ["A", flag] for flag in ("impossible_rate", "stuck_value", "dry_beside_wet_gauge")
    ]
    assert table(outcome, "sites")["total_mm"].tolist() == [24, 29]


@pytest.mark.parametrize(
    ("step_s", "extra", "factor"), [(60, "", None), (300, "", (0.829, 1.097)), (900, ", conversion = [2, 1]", (2, 1))]
)
def test_each_step_gets_its_own_conversion(tmp_path, step_s, extra, factor):
    rng = np.random.default_rng(0)
    write_series(
        tmp_path / "raw" / "g",
        np.round(0.02 * np.exp(2 * rng.standard_normal(20_000)) * step_s / 3600, 2),
        step_s=step_s,
        column="rain_mm",
    )
    rain = table(run(write_campaign(tmp_path, site(rain=f'gauge = {{ files = "g"{extra} }}'))), "rain")
    a, b = factor or (1, 1)
    np.testing.assert_allclose(rain["one_minute_mm_h"], a * rain["measured_mm_h"] ** b, rtol=1e-5)


def test_a_step_without_a_conversion_falls_back_to_the_maps_and_says_so(tmp_path):
    write_series(tmp_path / "raw" / "g", np.tile([0, 0, 1.0, 0.4], 500), step_s=1800, column="rain_mm")
    outcome = run(write_campaign(tmp_path, site(rain='gauge = { files = "g" }'), link("a")))
    assert told(outcome, "conversion = [a, b]") and table(outcome, "sites")["rain_source"].tolist() == ["p837"]


@pytest.mark.parametrize("step_s", [60, 420, 600, 3600])
def test_valid_time_by_day_is_that_of_brute_force(step_s):
    rng = np.random.default_rng(step_s)
    depth_mm = np.where(rng.random(3000) < 0.3, NAN, 0)
    start_s = int(rng.integers(10**9, 2 * 10**9))
    by_day = pd.Series(step_s * ~np.isnan(depth_mm)).groupby((start_s + step_s * np.arange(3000)) // 86_400).sum()
    days, valid_s = RainSeries(start_s, step_s, depth_mm, np.zeros(3000)).valid_by_day()
    assert (days.tolist(), valid_s.tolist()) == (by_day.index.tolist(), by_day.tolist())
