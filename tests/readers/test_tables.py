"""Which stamp, which zone, which column and which station, where a table offers several."""

import numpy as np
import pandas as pd
import pytest

import raindiv
from raindiv.intake.inspection import inspect_file

ENDS = pd.date_range("2022-11-17 08:05", periods=120, freq="5min")
RAIN = np.tile([0, 0, 0.5, 2, 1, 0, 0, 0], 15)
LOCAL = ENDS + pd.Timedelta(hours=9)


@pytest.fixture
def read(tmp_path):
    def read(columns, name="g.csv", above="", code="utf-8", **keys):
        (tmp_path / name).write_text(above + pd.DataFrame(columns).to_csv(index=False), code)
        return raindiv.read_gauge(tmp_path / name, **keys)

    return read


def is_right(depth_mm):
    return depth_mm.to_dict() == dict(zip(ENDS.tz_localize("UTC"), RAIN, strict=True))


@pytest.mark.parametrize(
    "columns",
    [
        {"StampGMT": ENDS, "tz": "Asia/Tokyo"},
        {"time taken from NTP": ENDS},
        {"time since restart was set": ENDS},
        {"valid from": ENDS - pd.Timedelta("5min")},
        {"query_start": "2022-11-01T00:00:00Z", "query_stop": "2022-12-01T00:00:00Z", "at": ENDS},
        {"yr": ENDS.year, "m": ENDS.month, "d": ENDS.day, "clock": ENDS.strftime("%H:%M")},
        {"date": ENDS.date, "seconds of day": ENDS.hour * 3600 + ENDS.minute * 60},
        {"time": ENDS, "Rainfall_Windhoek_flag": 0, "rain sensor temp": 4.5, "terrain": 7},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_the_stamp_and_the_column_are_those_that_are_meant(read, columns):
    columns = columns | {"Rain Templehof (mm)": RAIN, "dewpoint": 3.5}
    assert is_right(read(columns, "downloaded_2023-01-30.csv"))


@pytest.mark.parametrize("above", ["lat,lon,tz,height\n35,139,Asia/Tokyo,9\n\n", "# Timezone: +09:00\n"])
def test_a_zone_above_the_table_is_used(read, above):
    assert is_right(read({"time": LOCAL, "rain_mm": RAIN}, above=above))
    with pytest.raises(raindiv.CampaignError, match="does not fit its recipe"):
        read({"time": LOCAL, "rain_mm": RAIN}, above=above, timezone="UTC", must_fit=["timezone"])


def test_a_date_in_the_name_must_agree_with_the_rest(read):
    clock = {"clock": ENDS.strftime("%H:%M"), "rain_mm": RAIN}
    noise = {"carrier": 1_500_000_000 + np.arange(120) * 7 % 11}
    assert is_right(read(noise | clock | {"day": 17}, "20221117.csv"))
    with pytest.raises(raindiv.CampaignError, match="'day' holds part of the date"):
        read(clock | {"day": 17}, "20230130.csv")
    with pytest.warns(raindiv.RaindivWarning, match="its header has another"):
        read(clock, "20230130.csv", above="# Date: 17.11.2022\n")


@pytest.mark.parametrize("order", ["by time", "by station", "one after the other"])
def test_stations_in_one_table_are_asked_about(read, order):
    owner = "Station" if order == "one after the other" else "wmo"
    later = ENDS + pd.Timedelta(days=1) if order == "one after the other" else ENDS
    parts = [{owner: 7150, "time": ENDS, "rain_mm": RAIN}, {owner: 7222, "time": later, "rain_mm": RAIN[::-1] * 3}]
    rows = pd.concat(map(pd.DataFrame, parts)).sort_values("time" if order == "by time" else owner, kind="stable")
    with pytest.raises(raindiv.CampaignError, match=r'select = "7150" \(52\.5 mm'):
        read(rows)
    assert is_right(read(rows, select="7150"))


@pytest.mark.parametrize(("code", "name"), [("cp932", "降水量(mm)"), ("cp1251", "Осадки, мм"), ("gbk", "降雨 mm")])
def test_an_old_code_page_is_known_by_its_words(read, code, name):
    assert is_right(read({"t": ENDS, "x": 21.5, name: RAIN}, code=code))


def test_month_first_does_not_fit_a_recipe_of_day_first(read):
    times = pd.date_range("2022-03-04", periods=900, freq="5min").strftime("%m/%d/%Y %H:%M")
    with pytest.raises(raindiv.CampaignError, match="does not fit its recipe"):
        read({"time": times, "rain_mm": 0}, date_order="day-first", must_fit=["date_order"])


@pytest.mark.parametrize(
    ("name", "above", "below"),
    [
        ("time", "Heure légale\n", ""),
        ("time", "Clock kept on AEST\n", ""),
        ("time", "Uhr steht auf GMT +1\n", ""),
        ("시각(한국)", "", ""),
        ("time", "", "# logged in local standard time\n"),
    ],
)
def test_any_word_of_a_zone_gives_a_warning(tmp_path, name, above, below):
    (tmp_path / "g").write_text(above + pd.DataFrame({name: LOCAL, "rain_mm": RAIN}).to_csv(index=False) + below)
    with pytest.warns(raindiv.RaindivWarning, match="add `timezone`"):
        raindiv.read_gauge(tmp_path / "g")


@pytest.mark.parametrize(
    "above", ["#Einheit;mm/h\n", "Rainfall in mm per hour\n", "# rain_units = mm h-1\n", "Werte in mm/h\n"]
)
def test_a_unit_anywhere_above_the_table_counts(read, above):
    assert is_right(read({"time": ENDS, "Wert": 12 * RAIN}, above=above).round(6))
    assert is_right(read({"time": ENDS, "Wert": RAIN}, above="Rain gauge of 8 inch, good to 500 mm/h\n"))


def test_a_heading_that_changes_on_the_way_is_refused(read, tmp_path):
    again = pd.DataFrame({"time": ENDS + pd.Timedelta(days=1), "rain (in)": RAIN}).to_csv(index=False)
    with pytest.raises(raindiv.CampaignError, match=r"line 122: the heading changes from 'rain \(in\)' to 'rain \(mm"):
        read({"time": ENDS, "rain (mm)": RAIN}, above=again)


def test_a_date_with_no_hour_is_no_stamp(read):
    with pytest.raises(raindiv.CampaignError, match="no time of day"):
        read({"day": ENDS.strftime("%Y%m%d"), "hhmm": ENDS.strftime("%Hh%M"), "rain_mm": RAIN})


@pytest.mark.parametrize("other", ["Tx level (dBm)", "cross-polar power", "uplink signal"])
def test_a_level_that_is_not_the_received_one_is_passed_over(tmp_path, other):
    pd.DataFrame({"time": ENDS, other: -20, "Eb/No": 9 - RAIN, "lock": RAIN < 2}).to_csv(tmp_path / "b", index=False)
    with pytest.warns(raindiv.RaindivWarning) as said:
        assert raindiv.read_beacon(tmp_path / "b").min() == 7
    assert any('flag_column = "lock"' in str(warning.message) for warning in said)


def test_a_forecast_is_no_measurement_and_a_rows_own_unit_counts(read):
    assert is_right(read({"time": ENDS, "rain_predicted": RAIN[::-1], "bucket_mm": RAIN}))
    rows = pd.concat(
        pd.DataFrame({"time": ENDS, "parameter": name, "value": values, "unit": unit})
        for name, values, unit in (("depth", RAIN / 25.4, "inch"), ("intensity", 12 * RAIN, "mm/h"))
    )
    assert all(is_right(read(rows, select=name).round(6)) for name in ("depth", "intensity"))


def test_a_receiver_that_steps_through_its_channels(tmp_path):
    rows = {"time": ENDS, "Frequency": [11.7, 20.2, 39.4] * 40, "min level": -99, "avg dBm": [-40, -50, -60] * 40}
    pd.DataFrame(rows).to_csv(tmp_path / "b", index=False)
    with pytest.raises(raindiv.CampaignError, match="holds 3 series"):
        raindiv.read_beacon(tmp_path / "b")
    assert set(raindiv.read_beacon(tmp_path / "b", select="20.2")) == {-50}


def test_an_intervals_start_and_end_in_any_words(read):
    starts = ENDS - pd.Timedelta("5min")
    assert is_right(read({"alku (UTC)": starts, "loppu (UTC)": ENDS, "rain_mm": RAIN}))
    assert is_right(read({"time": starts, "rain_mm": RAIN}, above="# The time is that of the start of the period\n"))
    assert is_right(read({"time": ENDS, "rain_mm": RAIN}, above="# Start time of the period: 2022-11-17\n"))


@pytest.mark.parametrize(("above", "code"), [("Fehlwert = 99,99\n", 99.99), ("# nodata: 999.8\n", 999.8)])
def test_a_code_for_no_value_in_the_header_is_heeded(read, above, code):
    found = read({"time": ENDS, "rain_mm": np.where(RAIN == 1, code, RAIN)}, above=above + "# missing rows: 2\n")
    assert found.isna().sum() == 15 and found.sum() == 37.5


def test_a_unit_that_is_partly_or_not_at_all_known_is_warned_of(read):
    for name, keys in (("rain [l/(s*ha)]", {}), ("rain, mm/dakika", {"quantity": "rate"})):
        with pytest.warns(raindiv.RaindivWarning, match="understood"):
            read({"time": ENDS, name: RAIN**1.3}, **keys)
    assert is_right(read({"time": ENDS, "Rain, 0.5 mm (LGR S/N: 7)": 2 * RAIN}))


@pytest.mark.parametrize("setting", ["Reference level (dBm)", "attenuation [dB]"])
def test_a_level_that_never_moves_may_be_a_setting(tmp_path, setting):
    pd.DataFrame({"time": ENDS, setting: 20, "Trace 1 (dBm)": -60 - RAIN}).to_csv(tmp_path / "b", index=False)
    assert 'column = "Trace 1 (dBm)"' in inspect_file(tmp_path / "b", {})["doubts"][0]


def test_blanks_in_a_rolling_sum_and_a_weekday_in_a_format(read):
    sums = np.convolve(RAIN, np.ones(3))[:120]
    rows = {"time": ENDS.strftime("%a, week day %j of %Y %H%M"), "rain_mm": np.where(sums > 0, sums, np.nan)}
    time = {"time_columns": 1, "time_format": "%a, week day %j of %Y %H%M"}
    assert is_right(read(rows, **time, quantity="rolling", window_s=900, blank_is_dry=True))
