"""Counts since an epoch, in text and in netCDF. The reference counts are those of 2021-03-04 05:06:00 UTC."""

from datetime import date

import netCDF4
import numpy as np
import pandas as pd
import pytest

import raindiv

START = pd.Timestamp("2021-03-04 05:06:00", tz="UTC")
SECONDS = np.arange(0, 200, 2)
DAYS = SECONDS / 86_400
UNIX = 1_614_834_360
COUNTS = {
    "unix": UNIX + SECONDS,
    "unix ms": (UNIX + SECONDS) * 10**3,
    "unix us": (UNIX + SECONDS) * 10**6,
    "unix ns": (UNIX + SECONDS) * 10**9,
    "excel": 44_259.2125 + DAYS,
    "mjd": 59_277.2125 + DAYS,
    "julian": 2_459_277.7125 + DAYS,
    "matlab": 738_219.2125 + DAYS,
    "ordinal": START.toordinal() + 0.2125 + DAYS,
    "labview": UNIX + 2_082_844_800 + SECONDS,
    "ntp": UNIX + 2_208_988_800 + SECONDS,
    "gps": 2147 * 604_800 + 363_978 + SECONDS,
    "seconds of day": 18_360 + SECONDS,
    "hours of day": 5.1 + 24 * DAYS,
    "minutes since 2021-03-04 07:00 +02:00": 6 + SECONDS / 60,
    "days since 2020-12-31": 63.2125 + DAYS,
}


def starts_right(series):
    return (series.index == START + pd.to_timedelta(SECONDS, "s")).all()


def write(path, **columns):
    pd.DataFrame({**columns, "level_db": -50 + np.sin(SECONDS)}).to_csv(path, index=False)
    return path


@pytest.mark.parametrize("time_format", COUNTS)
def test_any_count_can_be_named(tmp_path, time_format):
    path = write(tmp_path / "rx_2021-03-04.csv", t=COUNTS[time_format])
    assert starts_right(raindiv.read_beacon(path, time_columns="t", time_format=time_format))


def test_a_count_in_two_columns(tmp_path):
    path = write(tmp_path / "a", week=2147, tow=363_978 + SECONDS, day="4 Mar 2021", sod=18_360 + SECONDS)
    for columns, time_format in ((["week", "tow"], "GPS week"), (["day", "sod"], "seconds of day")):
        assert starts_right(raindiv.read_beacon(path, time_columns=columns, time_format=time_format))


def write_netcdf(path, units, first, step=1, width=0, methods="", **attributes):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", 40), file.createDimension("nv", 2)
        file.createVariable("time", "f8", "time").setncatts({"units": units, **attributes})
        file["time"][:] = counts = first + step * np.arange(40)
        file.createVariable("rain", "f4", "time").setncatts({"units": "mm", "cell_methods": methods})
        file["rain"][:] = np.tile([0, 0.2, 0.6, 0, 0], 8)
        if width:
            file["time"].bounds = "edges"
            file.createVariable("edges", "f8", ("time", "nv"))[:] = np.column_stack((counts - width, counts))
    return path


@pytest.mark.parametrize(
    ("units", "first"),
    [
        ("min since 2021-03-04 5", 6),
        ("minutes since 20210304T0500Z", 6),
        ("minutes since 2021-03-04 05:00:00 0:00", 6),
        ("Minutes since 2021/03/04 07:00:00.0 UTC+2", 6),
        ("minutes since 2021-03-04 -05", 6),
        ("minutes since 1600-01-01 00:00 -5:00", (START.date() - date(1600, 1, 1)).days * 1440 + 6),
    ],
)
def test_netcdf_time_in_any_spelling(tmp_path, units, first):
    assert raindiv.read_gauge(write_netcdf(tmp_path / "a", units, first)).index[0] == START


@pytest.mark.parametrize(
    ("units", "more", "words"),
    [
        ("minutes since 2021-03-04 06:00 MEZ", {}, "add `timezone`"),
        ("minutes since 04-03-2021 05:00", {}, "cannot be decoded"),
        ("months since 2021-03-04", {}, "cannot be decoded"),
        ("minutes since 2021-03-04", {"calendar": "noleap"}, "not in real-world time"),
        ("minutes since 2021-03-04", {"width": 30}, "rows overlap"),
        ("minutes since 2021-03-04", {"methods": "area: mean time: variance"}, "no mean or sum"),
    ],
)
def test_netcdf_that_would_be_misread_is_refused(tmp_path, units, more, words):
    with pytest.raises(raindiv.CampaignError, match=words):
        raindiv.read_gauge(write_netcdf(tmp_path / "a", units, 6, **more))


def test_a_named_zone_in_netcdf_is_settled_by_the_key(tmp_path):
    path = write_netcdf(tmp_path / "a", "minutes since 2021-03-04 06:00 MEZ", 6)
    assert raindiv.read_gauge(path, timezone="+01:00").index[0] == START


@pytest.mark.parametrize(
    ("name", "time_format"),
    [
        *(("t", unit) for unit in ("unix", "unix us", "unix ns", "excel", "mjd", "julian")),
        ("datenum", "matlab"), ("LabVIEW time", "labview"), ("Time (s since midnight)", "seconds of day"),
        ("days since 2020-12-31", "days since 2020-12-31"),
    ],
)  # fmt: skip
def test_an_epoch_that_is_named_or_alone_gives_a_likely_date_is_taken(tmp_path, name, time_format):
    path = tmp_path / ("2021-03-04" if "of day" in time_format else "a")
    assert starts_right(raindiv.read_beacon(write(path, **{name: COUNTS[time_format]})))


@pytest.mark.parametrize("time_format", ["matlab", "ordinal", "labview", "ntp", "seconds of day"])
def test_an_epoch_in_doubt_is_asked_for_with_its_date(tmp_path, time_format):
    path = write(tmp_path / ("2021-03-04" if "of day" in time_format else "a"), time=COUNTS[time_format])
    with pytest.raises(raindiv.CampaignError, match=rf'"{time_format}" \(from 2021-03-04T05:06:00'):
        raindiv.read_beacon(path)
    assert starts_right(raindiv.read_beacon(path, time_format=time_format))


@pytest.mark.parametrize("time_format", ["gps", "ordinal", "ntp"])
def test_the_date_in_the_files_name_settles_the_epoch(tmp_path, time_format):
    assert starts_right(raindiv.read_beacon(write(tmp_path / "rx_20210304", time=COUNTS[time_format])))


def test_a_word_of_a_zone_in_any_attribute_gives_a_warning(tmp_path):
    with pytest.warns(raindiv.RaindivWarning, match="add `timezone`"):
        raindiv.read_gauge(write_netcdf(tmp_path / "a", "minutes since 2021-03-04", 6, comment="clock on UTC-3"))


def test_an_epoch_above_the_table_is_taken_and_a_start_is_offered(tmp_path):
    rows = write(tmp_path / "a", t=SECONDS).read_text()
    (tmp_path / "a").write_text("# time unit: seconds since 2021-03-04 05:06\n" + rows)
    assert starts_right(raindiv.read_beacon(tmp_path / "a"))
    (tmp_path / "a").write_text("# begun 2021-03-04T05:06:00\n" + rows)
    with pytest.raises(raindiv.CampaignError, match=r"since 2021-03-04T05:06:00. \(from 2021-03-04T05:06:00"):
        raindiv.read_beacon(tmp_path / "a")
