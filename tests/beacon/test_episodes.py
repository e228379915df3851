"""Real stations' faults, simulated: what is removed, what is kept, and what is said."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from builders import edit, link, run, site, table, told, write_campaign, write_series
from owed import trial
from stations import faults
from stations.more_faults import FAULTS
from stations.station import Station
from test_excess import DAY, HOUR, NOON, WEEK, clear_sky, excess, fade, whole_day

import raindiv
from raindiv.beacon.episodes import sun
from raindiv.beacon.episodes.verdicts import RULES
from raindiv.beacon.flags import Flag, Mark
from raindiv.quantities.geometry import look_angles
from raindiv.quantities.periods import day_number
from raindiv.report.summary import coverage

pytestmark = pytest.mark.usefixtures("tables_only")

SAYS = {"sun_outage": "sun_outage", "step_track": "tracking", "power_cut": "value_withheld", "snow": "dry_fade"}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_gets_what_it_is_owed(fault, tmp_path):
    station = Station.of(11)
    FAULTS[fault](station)
    rows, outcome = trial(station, fault, tmp_path)
    assert rows["holds"].all() and not rows["low_in_silence"].any()
    assert SAYS.get(fault, "partial_year") in {notice.code for notice in outcome.notices}
    if fault in ("clean", "snow"):
        assert set(rows["warned"]) == {"dry_fade" * (fault == "snow")}
    if fault == "clean":
        assert not len(table(outcome, "episodes"))
    if fault in ("gale", "wet_feed", "thermostat", "daily_showers"):
        assert not told(outcome, "[sun_outage]") and (fault == "daily_showers" or not told(outcome, "as if blocked"))
    if fault == "wrong_clock":
        assert told(outcome, f"clock_offset_s = {station.second_clock_s}")


@pytest.mark.parametrize(
    ("fault", "given", "keys"),
    [
        ("volts", 2.5, {"scale": "volts", "db_per_volt": 2.5}),
        ("amplitude", "level", {"scale": "amplitude"}),
        ("carrier_to_noise", 120, {"system_temperature_k": 120}),
    ],
)
def test_a_scale_that_is_set_reads_right(fault, given, keys, tmp_path):
    station = Station.of(11, days=5)
    station.add_rain(shower := fade(5 * DAY, 2 * DAY, 1200, 18), 3 * shower)
    faults.FAULTS[fault](station, given)
    if fault == "amplitude":  # with a name that gives nothing away, the values do
        assert trial(station, fault, tmp_path / "unset")[0]["holds"].all()
    station.keys |= keys
    rows, _ = trial(station, "clean", tmp_path / "set")
    assert rows["holds"].all() and set(rows["warned"]) == {""}


def test_i_and_q_power_and_a_clock_offset(tmp_path):
    file = tmp_path / "iq.csv"
    file.write_text("time,I,Q\n2023-07-01 01:00:00,30,-40\n2023-07-01 01:00:01,-3,4\n")
    with pytest.raises(raindiv.CampaignError, match="quadrature_column"):
        raindiv.read_beacon(file, column="I")
    level = raindiv.read_beacon(file, column="I", quadrature_column="Q", scale="amplitude", clock_offset_s=3600)
    assert level.tolist() == pytest.approx(20 * np.log10([50, 5])) and level.index[0].hour == 0
    assert raindiv.read_beacon(file, column="Q", scale="power").tolist() == pytest.approx(
        [np.nan, 6.0206], nan_ok=True, abs=1e-4
    )


def test_a_wet_antenna_is_taken_off_only_when_asked():
    level_db = clear_sky() - fade(WEEK, NOON, 900, 20)
    assert [np.nanmax(excess(level_db, wet_antenna_db=db)[0]) for db in (0, 2)] == pytest.approx([20, 18], abs=0.3)


def test_the_suns_transit_agrees_with_the_almanac():
    """On the equator at the equinox, a satellite overhead is passed at true noon: 12:07 UTC at Greenwich."""
    day, overhead = day_number(date(2024, 3, 20)), look_angles(0, 0, 0, 0)
    assert sun.transit_s(day, (0, 0), overhead) - day * DAY == pytest.approx(12 * HOUR + 7.4 * 60, abs=30)
    assert sun.transit_s(day + 30, (0, 0), overhead) is None and not sun.in_season(day + 60)


def test_a_sharp_cell_between_slow_samples_is_kept():
    level_db = clear_sky()
    level_db[NOON : NOON + 300] -= np.repeat([8, 42, 60, 50, 35], 60)
    assert excess(level_db, step_s=60)[0][12 * HOUR + 30 :: 60][:5] == pytest.approx([8, 42, 60, 50, 35], abs=0.5)


def test_the_clear_sky_level_does_not_jump_at_midnight():
    level_db = clear_sky(1) - fade(WEEK, 4 * DAY, 4 * HOUR, 3) + 0.6 * np.sin(np.arange(WEEK) / 1e5)
    before, after = (whole_day(level_db, day).clear_sky_db for day in (3, 4))
    assert abs(after[0] - before[-1]) < 0.01


def test_lock_lost_for_a_whole_day_is_beyond_range():
    true_db = 30 * np.clip((1.1 * DAY - np.abs(np.arange(WEEK) - NOON)) / HOUR, 0, 1)
    level_db = np.where(true_db < 15, clear_sky() - true_db, np.nan)
    assert (excess(level_db, dynamic_range_db=15, wet=true_db[::600] > 0)[1] & Flag.beyond_range).all()


@pytest.mark.parametrize("kind", ["rain", "clear", "invalid"])
def test_a_mark_overrules_a_verdict(kind):
    level_db = clear_sky() - 20 * np.clip((HOUR - np.abs(np.arange(WEEK) - NOON)) / 90, 0, 1)
    assert [RULES[episode.rule].verdict for episode in whole_day(level_db).episodes] == ["not_rain"]
    attenuation_db, _ = excess(level_db, marks=(Mark(NOON - 2 * HOUR, NOON + 2 * HOUR, kind),))
    assert attenuation_db[12 * HOUR] == pytest.approx(
        {"rain": 20, "clear": 0, "invalid": np.nan}[kind], abs=0.4, nan_ok=True
    )


def slow_campaign(folder, levels_db, keys=""):
    for name, level_db in levels_db.items():
        write_series(folder / "raw" / f"{name}.csv", level_db, step_s=60)
    links = [link(name, f'beacon = {{ files = "{name}.csv"{keys} }}') for name in levels_db]
    return write_campaign(folder, site(), *links, '[diversity.both]\nlinks = ["a", "b"]\n' * (len(links) > 1))


def minutes(days, *fades):
    noise_db = np.random.default_rng(0).normal(0, 0.08, days * 1440)
    return -40 + noise_db - sum(fade(days * DAY, at, 900, depth_db)[::60] for at, depth_db in fades)


@pytest.mark.parametrize("harm", ["a lost sample", "a few lost minutes", "a quantised dip"])
def test_a_range_needs_real_evidence(tmp_path, harm):
    level_db = minutes(20, (2.5 * DAY, 1.5 if "dip" in harm else 3.5), (17.5 * DAY, 32))
    level_db[3600 : 3600 + {"a lost sample": 1, "a few lost minutes": 6}.get(harm, 0)] = np.nan
    outcome = run(slow_campaign(tmp_path, {"a": np.round(2 * level_db) / 2 if "dip" in harm else level_db}))
    assert not len(table(outcome, "limits"))
    assert table(outcome, "quantiles", source="measured", percent=0.03)["attenuation_db"].item() > 25


def test_a_short_gap_in_a_long_record_costs_little_and_a_mark_ends_its_warning(tmp_path):
    level_db = minutes(40, *((day * DAY, 10 + day / 4) for day in range(1, 40, 2)))
    whole = table(run(slow_campaign(tmp_path / "whole", {"a": level_db})), "quantiles", source="measured")
    level_db[1440 * 5 + 12 : 1440 * 5 + 27] = np.nan
    config = slow_campaign(tmp_path / "cut", {"a": level_db}, ', marks = "marks.csv"')
    (marks := config.with_name("marks.csv")).write_text("start,end,kind\n")
    outcome = run(config)
    found = table(outcome, "quantiles", source="measured")
    assert found["attenuation_db"].tolist() == pytest.approx(whole["attenuation_db"].tolist(), abs=0.3)
    assert told(outcome, "2023-07-06 00:12 to 00:27 UTC") and told(outcome, "holds no marks")
    edit(marks, "kind\n", "kind\n2023-07-06 00:10,2023-07-06 00:30,invalid\n2032-07-06,2032-07-06,rain\n")
    outcome = run(config)
    assert not told(outcome, "gap_in_rain") and told(outcome, "2032-07-06 lie outside its record")
    assert table(outcome, "episodes")["sure"].all()


def test_the_first_screen_compares_like_with_like(tmp_path, monkeypatch):
    monkeypatch.undo()  # this one needs the page
    level_db = minutes(12, (0.5 * DAY, 2), (8.5 * DAY, 12))
    outcome = run(slow_campaign(tmp_path, {"a": level_db, "b": level_db[:5760]}))
    page = (outcome.results / "report.html").read_text()
    assert "gain 0.0 dB: a alone needs 1." in page and "a + b; 96 hours" in page
    tables = {name: pd.read_csv(outcome.results / f"{name}.csv") for name in ("availability", "days")}
    assert "beacons 33.3 to 100.0 %; all links of a group at once 33.3 %" in coverage(tables)


DRY_AT_NOON = np.arange(1008) == 20  # a gauge that works, having tipped days before


def verdicts(level_db, **options):
    return {RULES[episode.rule].verdict for episode in whole_day(level_db, **options).episodes}


@pytest.mark.parametrize("wall_s", [100, 200, 400])
def test_a_squall_that_misses_the_gauge_is_rain_if_two_satellites_fade(wall_s):
    true_db = 12 * np.clip((1500 - np.abs(np.arange(WEEK) - NOON)) / wall_s, 0, 3)
    first, second = (np.where(true_db < 12, clear_sky(seed) - true_db, np.nan) for seed in (0, 1))
    options = {"wet": DRY_AT_NOON, "dynamic_range_db": 12}
    assert verdicts(first, beside_db=second, **options) == {"beyond_range"}
    assert verdicts(first, beside_db=clear_sky(1), **options) - {"dry_fade"} == {"not_rain"}


def test_a_fade_that_no_other_instrument_saw_is_in_doubt():
    true_db = fade(WEEK, NOON, 900, 15)
    assert verdicts(clear_sky() - true_db, wet=DRY_AT_NOON, beside_db=clear_sky(1)) == {"dry_fade"}
    assert not verdicts(clear_sky() - true_db, wet=DRY_AT_NOON, beside_db=clear_sky(1) - true_db / 2)


@pytest.mark.parametrize("wall_db", [0, 8, 25])
def test_an_outage_that_was_removed_is_not_brought_back(wall_db):
    level_db = clear_sky()
    level_db[NOON - 60 : NOON] -= wall_db
    level_db[NOON : NOON + 1200] -= 60 + np.random.default_rng(0).normal(0, 0.1, 1200)
    attenuation_db, flags = excess(level_db, step_s=60, wet=DRY_AT_NOON)
    assert not (flags & Flag.beyond_range).any() and np.isnan(attenuation_db[12 * HOUR + 600])


def test_daily_showers_are_kept_and_a_daily_timer_is_not():
    late_s = [280, -200, 150, 0, -290, 240, -150]
    assert not verdicts(clear_sky() - sum(fade(WEEK, (n + 0.5) * DAY + late_s[n], 150, 10) for n in range(7)))
    assert verdicts(clear_sky() - sum(fade(WEEK, (n + 0.5) * DAY, 150, 10) for n in range(7))) == {"not_rain"}


def test_days_of_unbroken_rain_leave_little_clear_sky():
    assert whole_day(clear_sky() - 2, wet=np.ones(1008, dtype=bool)).little_clear_sky
    assert not whole_day(clear_sky(), wet=DRY_AT_NOON).little_clear_sky


@pytest.mark.parametrize("step_s", [1, 10, 60])
@pytest.mark.parametrize("top_db", [5, 9])
def test_a_flat_top_is_in_doubt_though_the_week_has_deeper_fades(step_s, top_db):
    true_db, deeper_db = fade(WEEK, NOON, 900, 18), fade(WEEK, DAY, 900, 25)
    level_db = clear_sky() - np.minimum(true_db, top_db) - deeper_db
    found = whole_day(level_db, step_s=step_s)
    assert [episode.rule for episode in found.episodes] == ["flat_top"]
    assert found.doubt.least[12 * HOUR] == pytest.approx(100 * top_db, abs=50) and found.doubt.most[12 * HOUR] > 1400
    assert not verdicts(clear_sky() - true_db - deeper_db, step_s=step_s)
    assert not whole_day(level_db, step_s=step_s, marks=(Mark(NOON - HOUR, NOON + HOUR, "sound"),)).doubt


@pytest.mark.parametrize("pad_db", [4, 10])
def test_a_change_of_range_in_a_fade_is_in_doubt(pad_db):
    true_db = fade(WEEK, NOON, 900, 22)
    found = whole_day(clear_sky() - true_db + pad_db * (true_db > 11), wet=true_db[::600] > 0.5)
    assert found.doubt.most[12 * HOUR] >= 2150


def test_an_inferred_edit_keeps_what_it_took_away():
    level_db = clear_sky() - 20 * np.clip((HOUR - np.abs(np.arange(WEEK) - NOON)) / 90, 0, 1)
    assert whole_day(level_db).unedited[12 * HOUR] == pytest.approx(2000, abs=40)
    true_db = fade(WEEK, NOON, 2 * HOUR, 3) * (1 + 0.3 * np.sin(np.arange(WEEK) / 400))
    found = whole_day(clear_sky() - true_db - 2 * (np.arange(WEEK) > NOON), wet=true_db[::600] > 0.5)
    assert found.unedited[13 * HOUR] - found.attenuation[13 * HOUR] == pytest.approx(200, abs=30)
    assert found.unedited[11 * HOUR] < 0


@pytest.mark.parametrize("step_s", [1, 20, 60])
@pytest.mark.parametrize("fault", ["zero past 12 dB", "wraps at 15 dB", "drawn through"])
def test_a_fade_that_the_logger_made_up_is_in_doubt_with_no_witness(step_s, fault):
    true_db = fade(WEEK, NOON, 1800, 24)
    level_db = clear_sky() - np.where(true_db > 12, 0, true_db) if "zero" in fault else clear_sky() - true_db
    level_db += 15 * (true_db > 15) * ("wraps" in fault)
    if "drawn" in fault:
        level_db[NOON - 1800 : NOON + 1500] = np.linspace(level_db[NOON - 1800], level_db[NOON + 1500], 3300)
    found = whole_day(level_db, step_s=step_s)
    assert found.flags[12 * HOUR] & Flag.beyond_range or found.doubt.most[12 * HOUR] > 1000


@pytest.mark.parametrize("step_s", [20, 60])
def test_a_step_down_in_rain_is_corrected_between_slow_samples(step_s):
    ragged = np.interp(np.arange(WEEK) / 120, np.arange(WEEK // 120), np.random.default_rng(1).normal(size=WEEK // 120))
    true_db = fade(WEEK, NOON, 3000, 9) * np.exp(0.15 * ragged)
    attenuation_db, _ = excess(clear_sky() - true_db - 5 * (np.arange(WEEK) > NOON + 700), step_s=step_s)
    assert abs(np.nanmean(attenuation_db[18 * HOUR :])) < 0.2


def test_a_gust_does_not_take_the_calm_days_after_it_for_noise():
    level_db = clear_sky()
    level_db[NOON : NOON + 10] -= 9
    level_db[NOON + 10 : NOON + 90] -= 3 + np.random.default_rng(0).normal(0, 2.5, 80)
    level_db[NOON - 60 : NOON] -= np.random.default_rng(1).normal(0, 2.5, 60)
    assert np.isnan(excess(level_db)[0]).sum() < 600
