"""Counters invent no rain, time is dry only where something shows it, and a wrong scale is noticed."""

from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd
import pytest
from builders import ATHENS, run, site, table, write_campaign, write_series

import raindiv
from raindiv.campaign.schema import Gauge
from raindiv.messages.errors import DataError
from raindiv.quantities.geometry import displaced
from raindiv.rain.series import RainSeries
from raindiv.recipes.files import read_file
from raindiv.recipes.gauge import read_rain

START = pd.Timestamp("2022-09-14")


def showers(seed, count=1000):
    """Tips in each 10 minutes."""
    rng, tips = np.random.default_rng(seed), np.zeros(count)
    for start in rng.integers(5, count - 20, count // 60):
        tips[start : start + 12] = rng.integers(0, 7, 12)
    return tips


@pytest.fixture
def read(tmp_path):
    def read(*parts, column="rain_mm", refused=False, **keys):
        gauge, files = Gauge(files="*", **keys), []
        for n, part in enumerate(parts):
            if not isinstance(part, pd.Series):
                part = pd.Series(part, pd.date_range(START, periods=len(part), freq="10min"))
            part.round(3).rename(column).rename_axis("time").to_csv(tmp_path / str(n), date_format="%F %T")
            files.append(read_file(tmp_path / str(n), gauge, "gauge"))
        return read_rain(files, gauge, refused)[0]

    return read


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("bad", [[7, 7, 7], [0] * 5, [0] * 200, [9000, 9000], [9000, 3, 40], [1]], ids=range(6))
def test_bad_readings_add_no_rain(read, seed, bad):
    tips = showers(seed)
    counts, at = 5000 + tips.cumsum(), np.random.default_rng(seed).integers(20, 700)
    counts[at : at + len(bad)] = bad
    assert read(counts, column="rain_counter", bucket_mm=0.2).total_mm == pytest.approx(0.2 * tips.sum())


@pytest.mark.parametrize("top", [256, 1000, 4096])
def test_a_wrap_loses_no_tips(read, top):
    tips = showers(top)
    found = read((top - 77 + tips.cumsum()) % top, column="tips_cumulative", bucket_mm=0.5)
    assert found.total_mm == pytest.approx(0.5 * tips.sum()) and f"wrap at {top}" in found.notes[0]


@pytest.mark.parametrize("seed", range(6))
def test_a_daily_counter_in_rain_at_midnight(read, seed):
    tips = showers(seed)
    tips[145:288], tips[287:293] = 0, [1, 1, 9, 8, 6, 2]
    day = (np.arange(len(tips)) - 1) // 144
    assert read(
        pd.Series(0.2 * tips).groupby(day).cumsum().to_numpy(), column="rain_today_mm"
    ).total_mm == pytest.approx(0.2 * tips.sum())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("rows", "phase"), [(144, 42), (144, 137), (72, 36), (18, 0), (6, 0), (6, 5), (9, 2), (30, 7)])
def test_resets_on_any_schedule_follow_from_the_record(read, seed, rows, phase):
    tips = showers(seed)
    totals = pd.Series(0.2 * tips).groupby((np.arange(len(tips)) - 1 - phase) // rows).cumsum().to_numpy()
    np.testing.assert_allclose(read(totals, quantity="counter").depth_mm[1:], 0.2 * tips[1:], atol=1e-6)


def test_one_wrap_of_a_byte_is_a_wrap(read):
    counts = (200 + np.r_[0, 0, 5, 30, 12, 8, 4, 2, [0] * 9].cumsum()) % 256
    assert read(counts, column="tips", bucket_mm=0.2).total_mm == pytest.approx(12.2)


def test_a_reset_in_a_wet_gap_is_named(read):
    totals = pd.Series(0.2 * np.ones(600)).groupby((np.arange(600) - 1) // 144).cumsum().to_numpy().copy()
    totals[280:300] = np.nan
    assert "the total may be low" in read(totals, quantity="counter").doubts[0]


def test_one_reset_is_no_glitch_and_no_wrap(read):
    totals = np.r_[0.2, 0.2, 1.4, 3, 7.5, 12.1, 12.4, 0.3, 0.3, 0.9, [1.5] * 9]
    assert read(totals, quantity="counter").total_mm == pytest.approx(13.7)
    assert read(totals, quantity="counter", counter_wraps_at=12.8).total_mm == pytest.approx(14.1)


def test_rain_that_a_doubtful_reset_may_hold_is_named_and_a_key_settles_it(read):
    totals = np.r_[[0] * 9, 0.8, 2, 2, 2, 1.6, [2.4] * 9]
    assert "2.0 mm more fell" in " ".join(read(totals, quantity="counter").doubts)
    for schedule in ("02:00", "0 2 * * 3", "5 */2 * * *"):
        found = read(totals, quantity="counter", counter_reset=schedule)
        assert found.total_mm == pytest.approx(4.4) and not found.doubts


@pytest.mark.parametrize("rows", [6, 18, 144])
def test_a_rolling_sum_is_taken_apart(read, rows):
    depth_mm = 0.2 * showers(rows)
    sums = np.convolve(depth_mm, np.ones(rows))[: len(depth_mm)]
    keys = {"quantity": "rolling", "window_s": 600 * rows}
    np.testing.assert_allclose(read(sums, **keys).depth_mm, depth_mm, atol=1e-6)
    sums[np.argmax(sums > 0)] = np.nan
    assert "mm, and count as missing" in read(sums, **keys).doubts[0]


def test_a_weighing_gauge_with_noise_and_evaporation(read):
    tips, rng = showers(3, 4000), np.random.default_rng(0)
    noisy = 300 + 0.2 * tips.cumsum() + rng.normal(0, 0.03, len(tips))
    found = read(noisy)
    assert np.isnan(found.depth_mm).sum() == 1 and found.total_mm == pytest.approx(0.2 * tips.sum(), abs=0.2)
    assert read(noisy - 0.002 * np.arange(len(tips))).total_mm > 0.97 * 0.2 * tips.sum()


@pytest.mark.parametrize("column", ["rain_mm", "Regen seit gestern [mm]", "rain today"])
@pytest.mark.parametrize("rows", [6, 36, 144])
def test_a_rolling_sum_is_known_by_its_echo(read, column, rows):
    depth_mm = 0.2 * showers(rows)
    with pytest.raises(DataError, match=rf"rolling\" and window_s = {600 * rows} \({depth_mm.sum():.1f} mm"):
        read(np.convolve(depth_mm, np.ones(rows))[: len(depth_mm)], column=column)


def test_between_dumps_time_is_dry_only_if_no_dump_can_be_missing(read):
    tips = pd.Series(0.2 * showers(2, 12_000), pd.date_range(START, periods=12_000, freq="10min"))
    dumps = [part[part > 0] for part in (tips[:4000], tips[4000:8000], tips[8000:])]

    def missing(*parts, **keys):
        return np.isnan(read(*parts, **keys).depth_mm).sum()

    assert missing(*dumps) == 0 < missing(*dumps, refused=True)
    assert missing(dumps[0], dumps[2]) == (dumps[2].index[0] - dumps[0].index[-1]) / pd.Timedelta("10min") - 1
    assert missing(dumps[0], dumps[2], dry_between_files=True) == 0


def test_a_logger_that_writes_faster_in_rain(read):
    fine = pd.Series(0.2 * showers(4), pd.date_range(START, periods=1000, freq="5min"))
    rows = fine[(fine > 0) | (fine.index.minute % 30 == 0)]
    found = read(pd.concat([rows[: fine.index[600]], rows[fine.index[660] :]]))
    np.testing.assert_allclose(found.depth_mm[:601], fine[:601])
    assert np.isnan(found.depth_mm).sum() == 59


def test_tips_among_hourly_rows(read):
    tips = pd.Series(0.2, START + pd.to_timedelta(30_000 + 47 * np.arange(60), "s"))
    found = read(pd.concat([pd.Series(0.0, pd.date_range(START, periods=48, freq="h")), tips]).sort_index())
    assert found.total_mm == pytest.approx(12) and np.nanmax(found.rate_mm_h) == pytest.approx(0.2 * 3600 / 47)


@pytest.mark.parametrize("step_s", [180, 360, 420])
def test_any_step_gives_ten_minute_rates(step_s):
    depth_mm = np.random.default_rng(0).random(600)
    depth_mm[100] = np.nan
    by_minute = np.repeat(depth_mm * 60 / step_s, step_s // 60).reshape(-1, 10).sum(axis=1)
    rates = RainSeries(0, step_s, depth_mm, 0 * depth_mm).ten_minute_rates(0, len(by_minute))
    np.testing.assert_allclose(rates, 6 * by_minute)


def test_a_wrong_scale_is_named_and_a_coarse_gauge_is_not_dropped_in_silence(tmp_path):
    depth_mm = 0.2 * showers(5, 6000)
    records = {"good": depth_mm, "also": np.roll(depth_mm, 1), "rate": 6 * depth_mm, "inch": depth_mm / 25.4}
    sites = []
    for n, (name, values) in enumerate(records.items()):
        write_series(tmp_path / "raw" / name, values, step_s=600, column="rain_mm")
        place = displaced(ATHENS, 0, 200 if name == "inch" else 5 * n)
        sites.append(site(name, place, f'gauge = {{ files = "{name}" }}'))
    write_series(tmp_path / "raw" / "slow", depth_mm.reshape(-1, 3).sum(axis=1), step_s=1800, column="rain_mm")
    outcome = run(
        write_campaign(tmp_path, *sites, site("slow", displaced(ATHENS, 90, 9), 'gauge = { files = "slow" }'))
    )
    said = {(notice.code, notice.subject): notice.text for notice in outcome.notices}
    assert {subject for code, subject in said if code == "gauge_scale"} == {"gauge rate", "gauge inch"}
    assert "a rate read as depths" in said["gauge_scale", "gauge rate"]
    assert "inches read as mm" in said["gauge_scale", "gauge inch"]
    assert ("no_joint_rain", "gauge slow") in said and len(table(outcome, "joint_rain"))


@pytest.mark.filterwarnings("ignore::raindiv.RaindivWarning")
def test_any_few_readings_of_a_counter_are_read_or_refused(tmp_path):
    """Even where only one of them can be believed, as in 500, 3, 500."""
    for totals in (*product((0, 3, 500), repeat=3), *product((3, 500), repeat=4)):
        rows = "".join(f"2023-07-01 00:{n + 1}0,{total}\n" for n, total in enumerate(totals))
        (tmp_path / "gauge.csv").write_text(f"time,rain_mm\n{rows}")
        with suppress(raindiv.CampaignError):
            assert not (raindiv.read_gauge(tmp_path / "gauge.csv", quantity="counter", unit="mm") < 0).any()
