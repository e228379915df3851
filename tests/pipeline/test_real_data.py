"""Other people's measurements, against the answers that were worked out for them independently."""

import runpy
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
from builders import ROOT, link, run, site, table, told, write_campaign

from raindiv.beacon.flags import Flag
from raindiv.beacon.grid import MISSING, to_db
from raindiv.intake.inspection import inspect_file
from raindiv.messages.errors import DataError
from raindiv.models import rainfield
from raindiv.readers.marks import read_marks
from raindiv.store.instrument_files import read_link_day


@pytest.mark.parametrize(
    ("name", "settings", "right"),
    [
        ("gauges/luxembourg_10min.csv.gz", {"column": "Dahl"}, {"valid_samples": 105_108, "total_mm": 1384.9}),
        (
            "gauges/davis_kompoti_2014-03.txt",
            {"timezone": "Europe/Athens"},
            {"valid_samples": 4452, "total_mm": 110.8, "end": "2014-03-31T21:00:00+00:00"},
        ),
        ("gauges/davis_fixed_width.txt", {}, {"valid_samples": 352, "total_mm": 4.0, "step_s": 1800}),
        ("gauges/dwd_05992.csv", {}, {"valid_samples": 47_378, "total_mm": 1064.72}),
        ("gauges/meteoswiss_AIR.csv", {}, {"valid_samples": 52_417, "total_mm": 994.9}),
        ("gauges/toa5_cabin_tips.dat", {"unit": "mm"}, {"total_mm": 1052.4}),
        ("gauges/toa5_granada.dat", {}, {"valid_samples": 10, "total_mm": 0}),
        ("gauges/limassol.csv", {}, {"valid_samples": 5, "total_mm": 0}),
        ("gauges/hobo_A03.csv", {"bucket_mm": 0.254}, {"total_mm": 201.17, "start": "2019-03-26T23:00:00+00:00"}),
        ("gauges/weathercloud_2023-10.csv", {}, {"total_mm": 19.3, "unplaced_mm": 0.9}),
        ("gauges/imhea_tips.csv", {"timezone": "UTC-5"}, {"total_mm": 6359.8}),
        ("gauges/cumulative_tips.xlsx", {}, {"total_mm": 102.4}),
        ("gauges/arm_met.cdf", {"column": "tbrg_precip_total"}, {"valid_samples": 1440, "total_mm": 19.3}),
        ("gauges/openmrg_gauges.nc", {"column": "Jarn"}, {"valid_samples": 11_520, "total_mm": 40.7}),
        (
            "beacons/NARL_6_5_2022.txt",
            {"column": "Amp_Channel-3"},
            {"valid_samples": 86_178, "gaps": 101, "start": "2022-05-06T00:00:00+00:00"},
        ),
        ("beacons/vsat_cn_and_gauge.csv", {"column": "FWD (C/N)"}, {"step_s": 300, "min_db": 1.2}),
    ],
)
def test_each_file_gives_its_right_answer(shared, name, settings, right):
    facts = inspect_file(shared / "data" / name, settings)
    assert {key: facts[key] for key in right} == pytest.approx(right, abs=0.005)
    assert facts["bad_rows"] == 0


@pytest.mark.parametrize(
    ("name", "words"),
    [("aliartos_monthly.hts", "too coarse"), ("toa5_cabin_tips.dat", "disagree"), ("hobo_A03.csv", "bucket_mm")],
)
def test_right_refusals(shared, name, words):
    with pytest.raises(DataError, match=words):
        inspect_file(shared / "data" / "gauges" / name, {})


def example(shared, tmp_path, name, folder):
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    (tmp_path / "raw").mkdir()
    (tmp_path / "raw" / name).symlink_to(shared / "data" / folder)
    return run(tmp_path / "configs" / f"{name}.toml", figures=True)


def test_luxembourg(shared, tmp_path):
    outcome = example(shared, tmp_path, "luxembourg", "gauges")
    rain = table(outcome, "rain", site="Dahl").set_index("percent")
    assert rain["measured_mm_h"][[1, 0.1, 0.01]].tolist() == [1.8, 7.2, 24]
    assert rain["one_minute_mm_h"][0.01] == pytest.approx(27.1, abs=0.05)
    assert table(outcome, "sites", site="Dahl")["total_mm"].item() == 1384.9
    one, two, three = (
        table(outcome, "exceedance", name=name, source="raincell", attenuation_db=10)["percent"].item()
        for name in ("dahl", "two_sites", "three_sites")
    )
    assert one > two > three > 0

    def ratios(source, rate):
        return table(outcome, "joint_rain", source=source, rate_mm_h=rate)["ratio"].dropna()

    for rate in (5, 15):
        assert 1 / 1.5 < ratios("calibrated", rate).min() <= ratios("calibrated", rate).max() < 1.5
        assert 1 / 1.5 < ratios("rainfield", rate).min() <= ratios("rainfield", rate).max() < 1.5
        assert ratios("raincell", rate).max() < 0.9
    assert ratios("p1853", 15).min() > 1.5


def test_louvain(shared, tmp_path):
    scores = table(example(shared, tmp_path, "louvain", "beacons"), "scores").set_index(["name", "source"])
    for key, levels, rms in (
        (("ka", "raincell"), 11, 0.187),
        (("ka", "p618"), 11, 0.110),
        (("ka", "rainfield"), 11, 0.110),
        (("q", "rainfield"), 7, 0.059),
        (("q", "raincell"), 7, 0.181),
        (("q", "p618"), 7, 0.059),
        (("q", "scaled"), 7, 0.087),
    ):
        assert (scores["levels"][key], scores["rms"][key]) == (levels, pytest.approx(rms, abs=0.002))
    assert scores["mean"]["q", "scaled"] == pytest.approx(-0.02, abs=0.005)


def test_waiting_is_predicted_safely_for_sources_that_were_left_out(shared):
    benchmark = runpy.run_path(ROOT / "benchmarks" / "waiting.py")
    rows = benchmark["read"](shared / "data")
    scores = benchmark["left_out_scores"](rows)
    assert benchmark["fitted_speed_m_s"](rows) == pytest.approx(benchmark["waiting"].SPEED_M_S, abs=0.5)
    assert (scores["mean"] > -0.1).all() and (scores["rms"] < scores["P.1853-2 rms"])[benchmark["LINKS"]].all()


def test_rainfield_on_the_radar_sets(shared, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    benchmark = runpy.run_path(ROOT / "benchmarks" / "rainfield.py")
    cases = benchmark["table_cases"](shared / "data")
    scores = benchmark["pooled"](
        cases.assign(predicted=benchmark["predicted"](cases, rainfield.outage)), ["what"], cases["weight"]
    )
    assert scores.between(0.7, 1.5).all() and scores.filter(like="orbits").between(0.9, 1.1).all()


def test_tip_times_need_no_conversion(shared, tmp_path):
    config = write_campaign(tmp_path, site(rain='gauge = { files = "imhea_tips.csv" }'), raw=shared / "data" / "gauges")
    assert table(run(config), "rain", percent=0.01)["one_minute_mm_h"].item() == pytest.approx(26, abs=0.5)


@pytest.mark.parametrize("channels", [(1, 2, 3, 4), (1, 3), (2,), (4,)])
def test_the_narl_day(shared, tmp_path, channels):
    links = [link(f"c{n}", f'beacon = {{ files = "NARL*", column = "Amp_Channel-{n}" }}') for n in channels]
    outcome = run(write_campaign(tmp_path, site(), *links, raw=shared / "data" / "beacons"))
    assert told(outcome, "taken as day first") and not outcome.refused
    for n in channels:
        stored = read_link_day(tmp_path / "processed" / "beacons" / f"c{n}" / "2022-05-06.nc")
        peak_db = lambda start, stop: np.nanmax(to_db(stored.attenuation)[int(start * 3600) : int(stop * 3600)])  # noqa: B023, E731
        assert peak_db(14, 15) == pytest.approx({1: 12, 2: 2.3, 3: 14.5, 4: 10.5}[n], abs=1)
        assert peak_db(17, 19) < 1 and peak_db(20, 20.5) > 1.5
        assert stored.flags[17 * 3600 + 43 * 60 + 19] & Flag.spike_or_dropout
        assert (stored.flags & Flag.beyond_range).any() == (n == 4 or (n == 2 and len(channels) > 1))


def test_the_vsat_months(shared, tmp_path):
    gauge = 'gauge = { files = "vsat*", column = "rain_intensity_rg" }'
    beacon = 'beacon = { files = "vsat*", column = "FWD (C/N)" }'
    # The file names no place. From Luxembourg, the sun passes 28° E at the time of its dips.
    parts = site(place=(49.6, 6.2), rain=gauge), link("v", beacon, satellite=28.2)
    outcome = run(write_campaign(tmp_path, *parts, raw=shared / "data" / "beacons"))
    days = table(outcome, "days").set_index("date")
    assert days["valid_percent"]["2021-07-15"] == 100 and told(outcome, "sky_noise")
    sun = table(outcome, "episodes", verdict="sun_outage")
    assert sun["end"].str[:13].tolist() == [f"2021-03-0{day}T10" for day in range(1, 5)]
    assert days["beyond_range_s"].get("2021-07-24", 0) == 0 and days["missing_s"]["2021-07-25"] >= 11 * 3600
    for day in ("2021-07-09", "2021-07-28"):
        stored = read_link_day(tmp_path / "processed" / "beacons" / "v" / f"{day}.nc")
        assert (stored.level == MISSING).any() and (stored.flags[stored.level == MISSING] & Flag.beyond_range).all()
    assert (
        told(outcome, "dynamic range is estimated")
        and table(outcome, "quantiles", source="measured")["attenuation_db"].max() < 4
    )


def test_the_storms_of_openrainer_are_kept(shared, tmp_path):
    real_campaign(shared, tmp_path, "openrainer")
    level, rain = (pd.read_csv(tmp_path / "raw" / f"{n}.csv", index_col=0, parse_dates=True) for n in ("level", "rain"))
    wet = (rain > 0).reindex(level.index, method="bfill", fill_value=False).rolling(61, 1, center=True).max() > 0
    deep, kept = (level.median() - level > 20) & wet, 0
    for name in level:
        days = sorted((tmp_path / "processed" / "beacons" / name).iterdir())
        attenuation_db = np.concatenate([to_db(read_link_day(day).attenuation) for day in days])
        kept += (attenuation_db[(level.index[deep[name]] - level.index[0]).total_seconds().astype(int)] > 15).sum()
    assert deep.sum().sum() == 810 and kept >= 810


def test_an_operators_list(shared):
    marks = read_marks(shared / "data" / "beacons" / "louvain_events.csv", None)
    assert [sum(mark.kind == kind for mark in marks) for kind in ("rain", "invalid")] == [137, 6]
    assert (marks[-1].start_s, marks[-1].end_s) == tuple(
        86_400 * (day - date(1970, 1, 1)).days for day in (date(2021, 6, 30), date(2021, 7, 1))
    )


def real_campaign(shared, tmp_path, folder, name="campaign"):
    """Its outcome, once no link is seen to have over five storms a month for review."""
    shutil.copytree(shared / "data" / "beacons" / folder, tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    tmp_path.chmod(0o755)
    outcome = run(tmp_path / f"{name}.toml")
    assert not (table(outcome, "storms", review=True)["name"].value_counts() > 5).any()
    return outcome


def test_a_modems_zeros_are_beyond_range(shared, tmp_path):
    outcome = real_campaign(shared, tmp_path, "modem")
    rows = pd.read_csv(tmp_path / "raw" / "SatDF.csv.gz", parse_dates=["timestamp"])
    is_zero = rows["esno"] == 0
    lost = rows["timestamp"][(rows["esno"] == -10) | (is_zero & (is_zero.shift(1) | is_zero.shift(-1)))]
    for at in lost + pd.Timedelta(seconds=10):
        stored = read_link_day(tmp_path / "processed" / "beacons" / "sat" / f"{at:%F}.nc")
        assert stored.flags[(at - at.normalize()).seconds] & Flag.beyond_range, at
    assert len(lost) == 35 and 11 < table(outcome, "limits")["limit_db"].item() < 13
    assert not len(table(outcome, "episodes", rule="held_value"))


def test_a_coarse_link_keeps_its_fade_and_cries_no_wolf(shared, tmp_path):
    outcome = real_campaign(shared, tmp_path, "pycomlink", "one_link")
    assert not {"held_value", "step_in_rain", "unseen_step"} & set(table(outcome, "episodes")["rule"])
    assert table(outcome, "storms").groupby("name")["peak_db"].max().tolist() == pytest.approx([32, 32], abs=0.5)


def test_a_night_of_plain_rain_is_no_snow(shared, tmp_path):
    outcome = real_campaign(shared, tmp_path, "pycomlink", "twelve_links")
    assert not len(table(outcome, "episodes", verdict="dry_fade"))
    assert len(table(outcome, "quantiles", source="measured").query("1 <= percent <= 5")) == 12 * 4
