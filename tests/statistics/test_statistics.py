"""Against brute force."""

import numpy as np
import pytest
from builders import fade, link, run, site, table, told, write_campaign, write_series

from raindiv.beacon.grid import to_centi_db
from raindiv.statistics import slopes
from raindiv.statistics.bands import daily_seconds_above, quantile_bands
from raindiv.statistics.counts import count_events
from raindiv.statistics.exceedance import Exceedance, Histogram, Series, histogram, least, total
from raindiv.statistics.p311 import score
from raindiv.statistics.published import saturation_db
from raindiv.statistics.switching import switched

DAY = 86_400
GROUP = '[diversity.g]\nlinks = ["a", "b"]\n'


def series(true_db, range_db=300):
    return Series(to_centi_db(np.minimum(true_db, range_db)), true_db > range_db)


def two_links(folder, first_db, second_db, second_start="2023-07-01", satellite=9):
    write_series(folder / "raw" / "a", first_db, column="attenuation_db")
    write_series(folder / "raw" / "b", second_db, second_start, column="attenuation_db")
    beacon = 'beacon = {{ files = "{}", quantity = "attenuation" }}'.format
    return write_campaign(folder, site(), link("a", beacon("a")), link("b", beacon("b"), satellite=satellite), GROUP)


def test_the_joint_distribution_equals_a_brute_force_count(tmp_path):
    rng, length = np.random.default_rng(0), int(2.5 * DAY)
    both = [
        sum(
            fade(length, at + rng.normal(0, 60), 900, depth_db * rng.uniform(0.85, 1.15))
            for at, depth_db in ((9000, 7), (DAY, 22), (150_000, 14))
        )
        + rng.normal(0, 0.2, length)
        for _ in "ab"
    ]
    a, b = np.round(both, 2)
    a[30_000:50_000], b[45_000:70_000], b[rng.integers(length, size=500)] = np.nan, np.nan, np.nan
    outcome = run(two_links(tmp_path, a, b))
    for name, values in (("a", a), ("g", np.minimum(a, b))):
        values = values[~np.isnan(values)]
        rows = table(outcome, "exceedance", name=name, source="measured")
        assert len(rows) > 50
        np.testing.assert_allclose(
            rows["percent"], [100 * np.mean(values > db + 1e-9) for db in rows["attenuation_db"]], rtol=1e-5
        )
        rows = table(outcome, "quantiles", name=name, source="measured")
        np.testing.assert_allclose(
            rows["attenuation_db"], np.quantile(values, 1 - rows["percent"] / 100 - 1e-12, method="inverted_cdf")
        )
        assert rows["percent"].min() == 0.003  # five samples
    concurrent = ~np.isnan(a + b)
    improvement = table(outcome, "improvement", source="measured", attenuation_db=3)["improvement_percent"].item()
    assert improvement == pytest.approx(100 * (1 - np.sum(np.minimum(a, b) > 3) / np.sum(a[concurrent] > 3)), rel=1e-5)
    assert table(outcome, "availability", name="g", period="all")["valid_hours"].item() == pytest.approx(
        concurrent.sum() / 3600, rel=1e-5
    )
    assert told(outcome, "under the 90 %") and told(outcome, "not whole years") and not told(outcome, "clocks")


def test_links_with_no_time_in_common_say_so(tmp_path):
    outcome = run(two_links(tmp_path, np.ones(500), np.ones(500), "2023-07-01T12:00"))
    assert told(outcome, "no time in common") and table(outcome, "exceedance", name="g", source="measured").empty


@pytest.mark.parametrize(("late_s", "satellite", "warned"), [(3600, 9, True), (60, 9, False), (60, 25, True)])
def test_clocks_that_disagree_are_noticed(tmp_path, late_s, satellite, warned):
    outcome = run(
        two_links(tmp_path, fade(30_000, 9000, 500, 12), fade(30_000, 9000 + late_s, 500, 9), satellite=satellite)
    )
    assert bool(told(outcome, f"about {late_s} s after")) == warned


@pytest.mark.parametrize("seed", range(5))
def test_different_ranges_never_give_a_wrong_quantile(seed):
    rng = np.random.default_rng(seed)
    true_db = np.exp(rng.standard_normal(DAY) * 1.5 + rng.standard_normal((2, DAY)) * 0.4)
    ranges_db = rng.uniform(8, 40, 2)
    curve = Exceedance(total([histogram(least([series(*each) for each in zip(true_db, ranges_db, strict=True)]))]))
    percents = np.geomspace(10, 0.01, 40)
    found_db, right_db = curve.attenuation_db(percents), np.quantile(true_db.min(axis=0), 1 - percents / 100)
    np.testing.assert_array_equal(np.isnan(found_db), right_db > ranges_db.min())
    np.testing.assert_allclose(found_db[~np.isnan(found_db)], right_db[~np.isnan(found_db)], atol=0.03)


def test_the_slope_of_a_ramp():
    counts = slopes.count_slopes(series(np.abs(np.arange(DAY) % 1000 - 500) * 0.03))
    assert np.flatnonzero(counts[1]).tolist() == [np.searchsorted(slopes.SLOPES_DB_S, 0.03)]


@pytest.mark.parametrize(("delay_s", "hysteresis_db"), [(0, 0), (1, 0.5), (30, 2)])
def test_the_switch_second_by_second(delay_s, hysteresis_db):
    members = [series(walk) for walk in np.cumsum(np.random.default_rng(1).normal(0, 0.2, (3, 5000)), axis=1)]
    values = np.array([member.centi_db for member in members])
    active, pending, switches, expected = values[:, :600].sum(axis=1).argmin(), None, 0, []
    for now, column in enumerate(values.T):
        for _ in range(2):
            if pending and pending[0] == now:
                active, pending, switches = pending[1], None, switches + 1
            if not pending and column[active] - column.min() > 100 * hysteresis_db:
                pending = (now + delay_s, column.argmin())
        expected.append(column[active])
    found, count = switched(members, delay_s, hysteresis_db)
    assert (found.centi_db.tolist(), count) == (expected, switches)


def test_events_are_fades_an_hour_apart():
    peaks = np.zeros((3, 144), int)
    peaks[0, [10, 12, 50, 143]], peaks[1, 0], peaks[2, 0] = [500, 900, 500, 500], 500, 500
    assert count_events(np.array([0, 1, 9]), peaks, np.array([4.0, 8.0])).tolist() == [4, 1]


def test_bands_cover_the_truth():
    """Days with one shower each, whose peak has a Pareto tail, so the long-run distribution is known."""
    rng, percents, held = np.random.default_rng(0), np.array([0.3, 0.1, 0.03]), []
    true_db = np.sqrt(100 * 2000 / DAY / percents)
    for _ in range(150):
        days = []
        for peak_db in np.minimum(rng.random(200) ** -0.5, 100):
            days.append(
                Histogram(np.bincount([0, int(100 * peak_db)], [DAY - 2000, 2000]).astype(int), np.zeros(0, int))
            )
        low_db, high_db = quantile_bands(*daily_seconds_above(days), percents, np.inf, 0)
        held.append((low_db <= true_db) & (true_db <= high_db))
    assert (np.mean(held, axis=0) > 0.9).all() and np.mean(held) < 0.995
    np.testing.assert_array_equal(quantile_bands(*daily_seconds_above(days), percents, np.inf, 0), (low_db, high_db))


def test_the_score_weighs_small_fades_less():
    found = score(np.array([2.0, 40, np.nan]), np.array([1.0, 20, 5]))
    assert (found.levels, found.mean) == (2, pytest.approx(np.log(2) * (0.1**0.2 + 1) / 2))


def test_saturation_is_told_from_a_steep_tail():
    true_db = np.sort(0.05 * np.exp(1.6 * np.random.default_rng(0).standard_normal(2_000_000)))
    read_db = -10 * np.log10(10 ** (-true_db / 10) + 10**-2.5) + np.random.default_rng(1).normal(0, 0.3, len(true_db))
    grid_db = np.arange(0.2, 40, 0.2)
    curves = [100 - 100 * np.searchsorted(np.sort(values), grid_db) / len(values) for values in (true_db, read_db)]
    assert saturation_db(grid_db, curves[0]) is None
    assert saturation_db(grid_db[curves[1] > 0], curves[1][curves[1] > 0])[0] == pytest.approx(25, abs=1)


def test_a_sentinel_in_an_attenuation_file_is_no_fade(tmp_path):
    outcome = run(two_links(tmp_path, np.repeat([0.1, 99.9, 0.1], 500), np.ones(1500)))
    assert table(outcome, "days", name="a")[["peak_db", "beyond_range_s"]].values.tolist() == [[0.1, 0]]


def test_a_series_that_is_upside_down_is_refused(tmp_path):
    outcome = run(two_links(tmp_path, -fade(9000, 4000, 500, 12), fade(9000, 4000, 500, 12)))
    assert "upside down" in outcome.refused[0].text and set(table(outcome, "quantiles", source="measured")["name"]) == {
        "b"
    }
