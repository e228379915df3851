"""The made-up files on which an earlier release was wrong, against their right answers."""

import shutil

import numpy as np
import pytest
from builders import run, table

import raindiv
from raindiv.intake.inspection import inspect_file
from raindiv.messages.errors import DataError
from raindiv.readers.ccdf import read_distribution
from raindiv.readers.marks import read_marks
from raindiv.recipes.trial import as_keys

TIPS = {"bucket_mm": 0.2}
ONE_MINUTE_PAST = {"start": "2023-06-13T00:01:00+00:00"}
TELEGRAM = {"column": 1, "quantity": "rate"}
KNMI = {"column": "RH", "bucket_mm": 0.1}
WIDE = {"column": "g1", "unit": "mm"}


@pytest.mark.parametrize(
    ("name", "keys", "right"),
    [
        ("unit_in_words.csv", {}, 24.4),
        ("rate_per_day.csv", {}, 24.4),
        ("flux_and_hail.nc", {}, 25.8),
        ("hobo_inches.csv", {}, 30.99),
        ("inches_two_tips_commonest.csv", {"unit": "inch"}, 32.8),
        ("depth_named_since_last.csv", {}, 25.8),
        ("accumulated_amount.csv", {"column": "AccumulatedAmount"}, {"total_mm": 25.8, "quantity": "counter"}),
        ("rolling_hour_column.csv", {}, 11.6),
        ("offset_in_time_units.nc", {}, {"start": "2023-07-01T06:01:00+00:00"}),
        ("days_since_year_1.nc", {}, {"start": "2023-07-01T00:01:00+00:00"}),
        ("stamp_in_the_middle.nc", {}, {"start": "2023-07-01T00:10:00+00:00"}),
        ("start_and_end_columns.csv", {}, {"start": "2023-06-13T00:10:00+00:00"}),
        ("local_and_utc_parts.csv", {}, ONE_MINUTE_PAST),
        ("telegram_two_clocks.txt", TELEGRAM | {"time_columns": [5]}, ONE_MINUTE_PAST),
        ("dwd_before_2000.txt", {}, {"start": "1999-07-12T23:00:00+00:00"}),
        ("midnight_old_date_counter.csv", {}, 56.6),
        ("midnight_old_date_depth.csv", {}, {"total_mm": 56.6, "gaps": 0, "end": "2023-06-16T00:00:00+00:00"}),
        ("minute_of_day.csv", {"time_columns": ["year", "month", "day", "minute"], "time_format": "%Y %m %d %K"}, 25.8),
        ("array_day_of_year.dat", {"column": 6, "time_columns": [2, 3, 4], "time_format": "%Y %j %H%M"}, 25.8),
        ("hash_header_hour_column.txt", KNMI | {"time_columns": ["YYYYMMDD", "HH"], "time_format": "%Y%m%d %H"}, 25.8),
        ("counter_two_corrupt_readings.csv", TIPS, 45.2),
        ("counter_wraps_at_128.csv", TIPS, 45.2),
        ("daily_reset_hidden_by_rain.csv", {}, 13.8),
        ("weighing_noise.csv", {}, {"total_mm": 45.2, "valid_samples": 431}),
        ("wet_rows_with_some_zeros.csv", {"wet_only": True}, {"valid_samples": 2331}),
        ("wide_wet_blank_is_dry.csv", WIDE | {"wet_only": True, "blank_is_dry": True}, {"valid_samples": 2239}),
        ("hourly_dry_ten_minute_wet.csv", {}, {"total_mm": 59.8, "unplaced_mm": 0, "step_s": 600, "gaps": 0}),
        ("hobo_tips_between_hourly_temps.csv", TIPS, {"total_mm": 15, "unplaced_mm": 0, "quantity": "tip times"}),
        ("flagged_values.csv", WIDE | {"flag_column": "g1_e", "bad_flags": ["*"]}, 25.8),
        ("long_table_town_first.csv", {"select": "100A"}, 25.8),
        ("value_beside_empty_columns.csv", {}, 25.8),
        ("hobo_side_notes.csv", {"bucket_mm": 0.254}, {"total_mm": 30.2, "bad_rows": 0}),
    ],
)
def test_read_right(shared, name, keys, right):
    right = right if isinstance(right, dict) else {"total_mm": right}
    facts = inspect_file(shared / "faults" / "files" / name, keys)
    assert {key: facts[key] for key in right} == pytest.approx(right, abs=0.05)


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("toa5_maximum_rate.dat", {}, "no mean"),
        ("inches_two_tips_commonest.csv", {}, 'unit = "inch"'),
        ("telegram_two_clocks.txt", TELEGRAM, "time_columns = [5]"),
        ("minute_of_day.csv", {}, "time_format"),
        ("array_day_of_year.dat", {"column": 6}, "time_format"),
        ("hash_header_hour_column.txt", KNMI, "time_format"),
        ("wet_rows_with_some_zeros.csv", {}, "wet_only = true"),
        ("wide_wet_blank_is_dry.csv", WIDE | {"wet_only": True}, "blank_is_dry"),
        ("flagged_values.csv", WIDE, 'flag_column = "g1_e"'),
        ("decimal_comma_in_comma_file.dat", {"unit": "inch"}, "decimal comma"),
    ],
)
def test_asked_about(shared, name, keys, words):
    try:
        said = " ".join(inspect_file(shared / "faults" / "files" / name, keys)["doubts"])
    except DataError as error:
        said = str(error)
    assert words in said


STARTS = {
    "time_from_gps.csv": "2023-07-01T00:10",
    "utc_stamp_and_zone_column.csv": "2023-07-01T00:10",
    "fmi_downloaded_2024-02-20.csv": "2023-07-01T00:10",
    "openmeteo_zone_in_header.csv": "2023-06-30T22:10",
    "mjd.csv": "2020-10-04T10:00",
    **dict.fromkeys(["since_hour_only.nc", "since_compact.nc"], "2023-07-01T06:10"),
    **dict.fromkeys(["freq_first_20230701.csv", "ames_20230701.na", "beacon.mat", "beacon.h5"], "2023-07-01T10:00"),
}
USUAL_RAIN = """counter_hourly_reset height_30_cm_mm south_gauge_mm_S calibrated rate_mm_10min label_in_brackets
greek_mm_per_hour mm_with_bucket_note influx_nanoseconds influx_annotated trace_T vaisala_slashes ha_unavailable
kma_cp949"""
FROM_TEN = {"start": "2023-07-01T10:00:00+00:00"}


@pytest.mark.parametrize(
    ("name", "keys", "right"),
    [
        *((f"{name}.csv", {}, {"total_mm": 25.8}) for name in USUAL_RAIN.split()),
        *((name, {}, {"start": f"{start}:00+00:00"}) for name, start in STARTS.items()),
        ("counter_reset_at_9.csv", {}, {"total_mm": 34.1}),
        ("counter_hourly_reset.csv", {"quantity": "counter"}, {"total_mm": 25.8}),
        ("counter_hourly_asos_excerpt.csv", {"unit": "inch"}, {"total_mm": 3.3}),
        ("counter_false_wrap_256.csv", {"quantity": "counter"}, {"total_mm": 25.9}),
        ("toa5_Rain_in_Tot.dat", {}, {"total_mm": 45.72}),
        ("unit_in_comment.csv", {}, {"total_mm": 25.5}),
        ("trace_T.csv", {}, {"valid_samples": 288}),
        ("beacon_v_band.csv", {}, {"median_db": -60.13}),
        ("beacon_dbmv.csv", {}, {"median_db": 39.87}),
        ("beacon_tenths_db.csv", {}, {"median_db": 13.9}),
        ("beacon_rain_attenuation.csv", {}, {"quantity": "attenuation", "max_db": 12.1}),
        ("modem_below_range.csv", {"system_temperature_k": 0}, {"valid_samples": 600, "floor_db": 3}),
    ],
)
def test_read_right_unasked(shared, name, keys, right):
    facts = inspect_file(shared / "faults" / "readers" / name, keys)
    assert {key: facts[key] for key in right} == pytest.approx(right, abs=0.02) and not facts["bad_rows"]
    assert "doubted" not in [part["basis"] for part in facts["recipe"].values()]


@pytest.mark.parametrize(
    ("name", "answer", "right"),
    [
        ("flat_counter_excerpt.csv", {"quantity": "counter"}, {"total_mm": 0}),
        ("rolling_24h.csv", {"quantity": "rolling", "window_s": 86_400}, {"total_mm": 25.8}),
        ("bounds_of_an_hour.nc", {"quantity": "rolling", "window_s": 3600}, {"total_mm": 25.8}),
        ("standard_deviation.nc", {"quantity": "depth"}, {"step_s": 600}),
        ("datenum.csv", {"time_format": "matlab"}, FROM_TEN),
        ("labview_1904.csv", {"time_format": "labview"}, FROM_TEN),
        ("seconds_of_day_20230701.csv", {"time_format": "seconds of day"}, FROM_TEN),
        ("since_zone_name.nc", {"timezone": "+01:00"}, {"start": "2023-06-30T23:10:00+00:00"}),
        ("meteofrance_two_stations.csv", {"select": "ALPHA"}, {"total_mm": 25.8}),
        ("two_stations_in_turn.csv", {"select": "ALPHA"}, {"total_mm": 25.8}),
        ("weewx_cm.csv", {"unit": "cm"}, {"total_mm": 25.8}),
    ],
)
def test_asked_and_then_read_right(shared, name, answer, right):
    path = shared / "faults" / "readers" / name
    try:
        said = " ".join(inspect_file(path, {})["doubts"])
    except DataError as error:
        said = str(error)
    assert as_keys(answer) in said or (name == "since_zone_name.nc" and "`timezone`" in said)
    facts = inspect_file(path, answer)
    assert {key: facts[key] for key in right} == pytest.approx(right, abs=0.02)


def test_the_campaigns_and_the_small_files(shared, tmp_path):
    folder = shutil.copytree(shared / "faults" / "files", tmp_path / "files", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    assert len(table(run(folder / "six_minute_pair.toml"), "joint_rain"))
    months = table(run(folder / "refused_dump_counts_dry.toml"), "availability").set_index("period")["percent"]
    assert months["2023-02"] < 10 < 99 < months["2023-03"]
    depth = raindiv.read_gauge(folder / "stamp_in_the_middle.nc")
    assert str(depth.index[np.argmax(depth > 0)]).endswith("10:10:00+00:00")
    with pytest.raises(DataError, match="#N/A on line 8, #DIV/0! on line 11"):
        read_distribution(folder / "distribution_with_errors.csv")
    assert len(read_marks(shared / "faults" / "readers" / "marks_day_first.csv", None)) == 2
