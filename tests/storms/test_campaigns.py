"""The storm check on whole campaigns: its table, its warnings, its stakes and the marks that answer it."""

import shutil

import numpy as np
import pytest
from builders import ATHENS, NO_FAULTS, edit, fade, link, run, site, table, tables, told, write_campaign, write_series
from damage import DAMAGES, trial
from stations.station import Station

from raindiv.messages.notices import grouped
from raindiv.quantities.geometry import displaced
from raindiv.review.desk import Desk

pytestmark = pytest.mark.usefixtures("tables_only")

DAYS, STEP_S = 20, 30
PEAKS_DB = {1: 8, 4: 12, 7: 6, 10: 25, 13: 10, 16: 7}  # by the day at whose noon each storm peaks
TRUE_DB = sum(fade(DAYS * 86_400, 86_400 * day + 43_200, 3000, db) for day, db in PEAKS_DB.items())[::STEP_S]
DAY = np.arange(len(TRUE_DB)) * STEP_S / 86_400
WORST = DAY.astype(int) == 10


def campaign_of(folder, a_db=TRUE_DB, b_db=TRUE_DB, gauge=True, b_km=0, gauge_off=slice(0), true_db=TRUE_DB):
    """Two links with the fades that are given, and a gauge that sees the true ones."""
    for seed, (name, fade_db) in enumerate((("a", a_db), ("b", b_db))):
        noise_db = np.random.default_rng(seed).normal(0, 0.08, len(fade_db))
        write_series(folder / "raw" / name, -40 - fade_db + noise_db, step_s=STEP_S)
    depth_mm = np.diff(np.floor(np.cumsum(true_db / 0.36)[19::20] * STEP_S / 720), prepend=0) / 5
    depth_mm[gauge_off] = np.nan
    write_series(folder / "raw" / "g", depth_mm, "2023-07-01T00:10", 600, "rain_mm")
    sites = [site(rain='gauge = { files = "g" }') if gauge else site(), site("B", displaced(ATHENS, 90, b_km or 500))]
    beacon = 'beacon = {{ files = "{0}", dynamic_range_db = 60, marks = "{0}.csv" }}'.format
    for name in "ab":
        (folder / f"{name}.csv").write_text("start,end,kind\n2023-07-01 00:00,2023-07-01 00:01,accepted\n")
    links = link("a", beacon("a")), link("b", beacon("b"), "B" if b_km else "A", 9)
    return write_campaign(folder, *sites, *links, '[diversity.both]\nlinks = ["a", "b"]\n')


def warnings(outcome):
    return [notice for notice in grouped(outcome.notices, ("warning",)) if notice.code not in NO_FAULTS]


def mark(config, name, kind):
    edit(config.with_name(f"{name}.csv"), "accepted\n", f"accepted\n2023-07-11,2023-07-11,{kind}\n")


def test_a_sound_campaign_has_a_row_for_each_link_in_each_storm(tmp_path):
    outcome = run(campaign_of(tmp_path))
    rows = table(outcome, "storms", name="b")
    assert not warnings(outcome) and set(table(outcome, "storms")["status"]) == {"agrees"}
    assert rows["peak_db"].tolist() == pytest.approx(list(PEAKS_DB.values()), abs=0.4)
    assert rows["expected_db"].tolist() == pytest.approx(list(PEAKS_DB.values()), abs=0.5)
    assert rows["fade_db_h"].sum() == pytest.approx(TRUE_DB.sum() * STEP_S / 3600, rel=0.05)
    assert rows["rain_mm"].sum() == pytest.approx(TRUE_DB.sum() * STEP_S / 3600 / 0.36, rel=0.03)


@pytest.mark.parametrize("damage", DAMAGES)
def test_damage_that_no_rule_names_is_led_to(damage, tmp_path):
    station = Station.of(31, days=9)
    assert trial(station, damage, tmp_path)["led_to"]


def test_one_storm_on_two_links_is_one_warning_and_one_entry_with_the_stake_of_doubt_csv(tmp_path):
    flattened_db = np.where(WORST, 0, TRUE_DB)
    (warning,) = warnings(run(config := campaign_of(tmp_path, flattened_db, flattened_db)))
    assert (warning.code, warning.subject, warning.storm[:12]) == ("shallow_storm", "a, b", "A 2023-07-11")
    (entry,), doubt = Desk(config).state()["queue"], table(config, "doubt")
    assert entry["links"] in (["a", "b"], ["b", "a"])
    assert entry["stake_db"] == pytest.approx((doubt["most_db"] - doubt["least_db"]).max(), abs=0.01)
    true_db = np.quantile(TRUE_DB, 1 - doubt["percent"] / 100)
    assert (doubt["least_db"] <= true_db).all() and not (true_db > doubt["most_db"] + 0.3).any()
    assert not len(table(config, "quantiles", source="measured", percent=0.05))


@pytest.mark.parametrize(
    ("kind", "warns", "in_doubt"),
    [("rain", True, True), ("accepted", False, True), ("sound", False, False), ("invalid", False, False)],
)
def test_what_each_mark_does_to_a_shallow_storm(tmp_path, kind, warns, in_doubt):
    config = campaign_of(tmp_path, np.where(WORST, TRUE_DB / 5, TRUE_DB))
    run(config)
    mark(config, "a", kind)
    assert bool(Desk(config).state()["queue"]) == warns
    outcome = run(config)
    assert bool(warnings(outcome)) == warns and bool(len(table(outcome, "doubt", name="a"))) == in_doubt
    incremental = tables(config)
    shutil.rmtree(tmp_path / "processed")
    run(config)
    assert tables(config) == incremental


@pytest.mark.parametrize("witness", ["gauge", "link", "near site"])
def test_a_storm_in_the_middle_of_a_long_outage_is_doubt(tmp_path, witness):
    off_db = np.where(np.abs(DAY - 10.5) < 2.7, np.nan, TRUE_DB)
    options = {"b_db": off_db} if witness == "gauge" else {"gauge": False, "b_km": 8 * (witness == "near site")}
    outcome = run(campaign_of(tmp_path, off_db, **options))
    (row,) = table(outcome, "storms", name="a", review=True).to_dict("records")
    assert row["start"] < "2023-07-11T12" < row["end"] and row["status"] == "no_data"
    assert row["expected_db"] == pytest.approx(25, rel=0.3) and told(outcome, "[gap_in_rain]")
    assert not table(outcome, "doubt", name="a", percent=0.05)["most_db"].item() < np.quantile(TRUE_DB, 0.9995)


def test_unwatched_time_is_named_and_widens_the_band_but_withholds_nothing(tmp_path):
    dark = (DAY >= 4.25) & (DAY < 4.75)
    off_db = np.where(dark, np.nan, TRUE_DB)
    watched = run(campaign_of(tmp_path / "dry", off_db, off_db, gauge_off=slice(0)))
    outcome = run(config := campaign_of(tmp_path / "dark", off_db, off_db, gauge_off=dark[::20]))
    (warning,) = warnings(outcome)
    assert warning.code == "unwatched" and "2023-07-05 06:00 to 18:00 UTC" in warning.text
    assert not told(watched, "[unwatched]") and not table(outcome, "doubt")["withheld"].any()
    wide_db = table(outcome, "quantiles", name="a", source="measured", percent=1)["high_db"].item()
    edit(config.with_name("a.csv"), "accepted\n", "accepted\n2023-07-05 06:00,2023-07-05 18:00,clear\n")
    assert table(run(config), "quantiles", name="a", source="measured", percent=1)["high_db"].item() < wide_db


def test_an_edit_warns_by_its_effect_or_its_number(tmp_path):
    def stepped(at_days, size_db):
        return TRUE_DB + size_db * (np.searchsorted(at_days, DAY) % 2)

    assert not warnings(run(campaign_of(tmp_path / "few", stepped([2.5, 8.5], 3))))
    (many,) = warnings(run(campaign_of(tmp_path / "many", stepped(np.arange(16) * 1.2 + 0.15, 3))))
    assert many.code == "gain_step" and many.storm and "So many" in many.text
    outcome = run(campaign_of(tmp_path / "off", TRUE_DB + 14 * np.clip((0.04 - np.abs(DAY - 2.5)) * 1000, 0, 1)))
    (off,), row = warnings(outcome), table(outcome, "doubt", name="a", percent=0.5).iloc[0]
    assert off.code == "gain_step" and row["at_worst_db"] > row["most_db"] + 2 and not row["withheld"]


def test_a_day_that_is_logged_twice_is_named(tmp_path):
    config = campaign_of(tmp_path, gauge=False, b_km=400)
    rows = (file := tmp_path / "raw" / "a").read_text().splitlines(keepends=True)
    day = 86_400 // STEP_S
    rows[1 + 10 * day : 1 + 11 * day] = [row.replace("07-10", "07-11") for row in rows[1 + 9 * day : 1 + 10 * day]]
    file.write_text("".join(rows))
    found = warnings(run(config))
    assert {notice.code for notice in found} == {"repeated_data"} and "its own from 2023-07-11" in found[0].text


def test_a_link_that_dies_in_a_storm_before_midnight_has_missed_the_rest_of_it(tmp_path):
    def outcome(folder, last_day):
        late_db = np.roll(TRUE_DB, 12 * 3600 // STEP_S + 40)  # the worst storm peaks at 00:20
        return run(
            campaign_of(
                folder, np.where(last_day > DAY, late_db, np.nan), np.where(DAY < 11.5, late_db, np.nan), gauge=False
            )
        )

    died = outcome(tmp_path / "died", 11 - 120 / 86_400)
    assert table(died, "doubt", name="a")["most_db"].max() > 24 and told(died, "shows the storm [gap_in_rain]")
    assert not told(outcome(tmp_path / "awaited", 11), "[gap_in_rain]")


def test_a_short_cut_of_the_whole_site_in_rain_is_unwatched(tmp_path):
    dark = (DAY >= 10.5 - 10 / 1440) & (DAY < 10.5 + 10 / 1440)
    off_db = np.where(dark, np.nan, TRUE_DB)
    outcome = run(campaign_of(tmp_path, off_db, off_db, gauge_off=dark[10::20]))
    assert set(table(outcome, "episodes", name="a")["verdict"]) >= {"unwatched"} and warnings(outcome)


def test_a_link_that_starts_after_a_storms_peak_is_not_shallow(tmp_path):
    assert not told(run(campaign_of(tmp_path, b_db=np.where(DAY > 10.5 + 13 / 1440, TRUE_DB, np.nan))), "shallow")


def test_a_storm_after_a_link_fell_silent_warns_unless_it_is_retired(tmp_path):
    outcome = run(config := campaign_of(tmp_path, np.where(DAY < 8, TRUE_DB, np.nan)))
    (row,) = table(outcome, "storms", name="a", review=True).query("expected_db > 20").to_dict("records")
    assert (
        row["status"] == "no_data" and told(outcome, "[gap_in_rain]") and not table(outcome, "doubt")["withheld"].any()
    )
    edit(config, 'files = "a"', 'files = "a", retired = true')
    assert not told(run(config), "[gap_in_rain]")


def test_a_link_that_looks_elsewhere_does_not_speak_before_the_gauge(tmp_path):
    """The storm missed the far path, which must not make light of the hours that the other link lost in it."""
    config = campaign_of(tmp_path, np.where(WORST, np.nan, TRUE_DB), np.where(WORST, 0, TRUE_DB))
    edit(config, "satellite_longitude = 9", "satellite_longitude = -30")
    (lost,) = table(run(config), "storms", name="a", status="no_data")["expected_db"]
    assert lost == pytest.approx(PEAKS_DB[10], rel=0.3)


def test_a_near_site_is_heard_when_the_gauge_has_another_clock(tmp_path, monkeypatch):
    monkeypatch.setattr("raindiv.pipeline.steps.check_clocks", lambda *_: {frozenset(("a", "gauge A"))})
    expected_db = table(run(campaign_of(tmp_path, b_km=5)), "storms", name="a")["expected_db"]
    assert expected_db.tolist() == pytest.approx(list(PEAKS_DB.values()), rel=0.1)


def test_an_instrument_with_another_clock_does_not_watch_an_outage(tmp_path, monkeypatch):
    mistimed = {frozenset(("a", "gauge A")), frozenset(("a", "b"))}
    monkeypatch.setattr("raindiv.pipeline.steps.check_clocks", lambda *_: mistimed)
    outcome = run(campaign_of(tmp_path, np.where(np.abs(DAY - 10.5) < 2.7, np.nan, TRUE_DB)))
    assert [each.subject for each in warnings(outcome) if each.code == "unwatched"] == ["a"]
    assert table(outcome, "doubt", name="a", percent=0.05)["at_worst_db"].item() > 13


@pytest.mark.parametrize(("other_db", "needed", "is_open"), [(1, 1, True), (0, 1, False), (0, 2, True)])
def test_one_unwatched_site_leaves_a_group_as_open_as_the_others_allow(tmp_path, other_db, needed, is_open):
    """The far site is dark through the worst storm. The near one has the storm, or is clear."""
    a_db, b_db = np.where(WORST, other_db * TRUE_DB, TRUE_DB), np.where(WORST, np.nan, TRUE_DB)
    config = campaign_of(tmp_path, a_db, b_db, gauge=False, b_km=400)
    edit(config, 'links = ["a", "b"]', f'links = ["a", "b"]\nneeded = {needed}')
    doubt = table(run(config), "doubt", name="both")
    assert (doubt["at_worst_db"] > doubt["most_db"] + 1).any() == is_open


def test_a_station_above_the_rain_height_is_unwatched_in_rain_though_its_gauge_works(tmp_path):
    def unwatched(name, off):
        config = campaign_of(tmp_path / name, np.where(off, np.nan, TRUE_DB), b_km=400)
        edit(config, "[sites.A]\n", "[sites.A]\nrain_height_km = 0.1\n")
        return len(table(run(config), "episodes", name="a", verdict="unwatched"))

    assert unwatched("wet", WORST) == 1 and unwatched("dry", DAY.astype(int) == 11) == 0


def test_a_storm_whose_peak_may_lie_in_gaps_is_not_said_to_agree(tmp_path):
    in_gaps = WORST & (np.arange(len(DAY)) % 20 < 6)
    a_db = np.where(in_gaps, np.nan, np.where(WORST, 0, TRUE_DB))
    statuses = table(run(campaign_of(tmp_path, a_db, gauge=False, b_km=5)), "storms", name="a")["status"]
    assert statuses.tolist() == ["agrees"] * 3 + ["unchecked"] + ["agrees"] * 2


def test_a_near_gauge_bounds_a_lost_storm_that_the_other_link_slept_through(tmp_path):
    rain_db = sum(np.where(np.abs(DAY - day - 0.5) < 0.11, 5 + np.sin(90 * DAY), 0) for day in PEAKS_DB)
    config = campaign_of(tmp_path, np.where(WORST, np.nan, rain_db), np.where(WORST, 0, rain_db), True, true_db=rain_db)
    edit(config, 'gauge = { files = "g" }', "rain = { r001_mm_h = 40 }")
    near = site("C", displaced(ATHENS, 0, 5), rain='gauge = { files = "g" }')
    config.write_text(config.read_text() + near)
    rows = table(run(config), "storms").query("start.str.startswith('2023-07-11')")
    assert rows["status"].tolist() == ["no_data", "too_shallow"] and rows["review"].all()
    assert rows["expected_db"].tolist() == pytest.approx([6, 6], rel=0.25)


def test_a_shallow_link_does_not_make_light_of_what_another_lost(tmp_path):
    outcome = run(campaign_of(tmp_path, np.where(WORST, np.nan, TRUE_DB), np.where(WORST, 0, TRUE_DB)))
    (lost,) = table(outcome, "storms", name="a", status="no_data")["expected_db"]
    assert lost == pytest.approx(PEAKS_DB[10], rel=0.3)
    assert not table(outcome, "doubt", name="a", percent=0.05)["most_db"].item() < np.quantile(TRUE_DB, 0.9995)


@pytest.mark.parametrize("share", [np.where(WORST, 0.15, 1), 0.15, 0.04])
def test_a_shallow_link_does_not_set_the_bound_of_a_brief_gap_either(tmp_path, share):
    a_db = np.where(np.abs(DAY - 10.5) < 0.08, np.nan, TRUE_DB)
    outcome = run(campaign_of(tmp_path, a_db, share * TRUE_DB))
    (row,) = table(outcome, "doubt", name="a", percent=0.05).to_dict("records")
    assert row["withheld"] and not row["most_db"] < np.quantile(TRUE_DB, 0.9995)
