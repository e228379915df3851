"""One small file of each kind that loggers and people write."""

import gzip
import zipfile
from datetime import datetime, time

import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest

from raindiv.campaign.schema import Beacon, Reading
from raindiv.messages.errors import DataError
from raindiv.readers import limits
from raindiv.readers.beacon import beacon_samples
from raindiv.readers.formats import unpack
from raindiv.recipes.beacon import propose_beacon
from raindiv.recipes.files import read_file


@pytest.fixture
def read(tmp_path):
    def read(content, name="file.csv", kind=None, **settings):
        if content is not None:
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_file(tmp_path / name, Reading(**settings), kind)

    return read


def stamps(readings):
    return readings.time_ms.astype("datetime64[ms]").astype("datetime64[s]").astype(str).tolist()


TIMES = ["2023-07-13T23:50:00", "2023-07-14T00:00:00", "2023-07-14T00:10:00"]
PLAIN = "time,rain_mm\n2023-07-13 23:50,0.2\n2023-07-14 00:00,0.0\n2023-07-14 00:10,1.4\n"


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "2023-07-13T23:50:00Z,0.2\n2023-07-14T00:00:00Z,0\n2023-07-14T00:10:00Z,1.4",
        "Datum;Regen (mm)\r13.07.2023 23:50;0,2\r13.07.2023 24:00;0\r14.07.2023 00:10;1,4\r",
        'Date,Time,Rain\n7/13/23,11:50 PM,"0,2"\n7/14/23,12:00 AM,0\n7/14/23,12:10 AM,"1,4"\n',
        "Date   Time   Rain\n13/07/23 11:50p   0.2\n14/07/23 12:00a   0.0\n14/07/23 12:10a   1.4\n",
        "id;stamp;rain\n7;202307132350;0.2\n7;202307140000;0\n7;202307140010;1.4\n",
        "epoch\train\n1689292200\t0.2\n1689292800\t0\n1689293400\t1.4\n",
        "year,month,day,hour,minute,rain\n2023,7,13,23,50,0.2\n2023,7,14,0,0,0\n2023,7,14,0,10,1.4\n",
        "time,rain\n13-Jul-2023 23:50,0.2\n14-Jul-2023,0\n14-Jul-2023 00:10,1.4\n",
        "time,rain\n45120.993055556,0.2\n45121,0\n45121.006944444,1.4\n",
        "time,rain\n2023-07-14T02:50:00+03:00,0.2\n2023-07-14T00:00:00+00:00,0\n2023-07-13T19:10:00-05:00,1.4\n",
        "time (Europe/Athens),rain\n2023-07-14 02:50,0.2\n2023-07-14 03:00,0\n2023-07-14 03:10,1.4\n",
        "Station,Athens\n# exported\n\ntime,rain\nUTC,mm\n2023-07-13 23:50,0.2,\n,,\n2023-07-14 00:00,0\ntime,rain\n2023-07-14 00:10,1.4\nTotal,1.6\n",
        '"TOA5","x"\n"TIMESTAMP","RECORD","T","Rain_Tot"\n"TS","RN","C","mm"\n"","","Avg","Tot"\n"2023-07-13 23:50:00",1,"NAN",0.2\n"2023-07-14 00:00:00",2,9,0\n"2023-07-14 00:10:00",3,9,1.4\n',
        "Version=2\nTimezone=EET (UTC+0200)\nUnit=mm\n\n2023-07-14 01:50,0.2,\n2023-07-14 02:00,0,\n2023-07-14 02:10,1.4,\n",
        "\t\tOut\t\tRain\tArc.\nDate\tTime\tHum\tRain\tRate\tInt.\n2023-07-13\t23:50\t---\t0.2\t9\t10\n2023-07-14\t00:00\t3\t0\t9\t10\n2023-07-14\t00:10\t3\t1.4\t9\t10\n",
        "# Col. 1 : Time\n# Col. 2 : Wind (m/s)\n# Col. 3 : Precipitation (mm)\n2023-07-13T23:50\t3\t0.2\n2023-07-14T00:00\t3\t0\n2023-07-14T00:10\t3\t1.4\n",
        "time,rain\n2023-07-14 00:10,1.4\n2023-07-14 00:00,0\n2023-07-13 23:50,0.2\n",
    ],
)  # fmt: skip
def test_kinds_of_text(read, text):
    readings = read(text)
    assert (stamps(readings), readings.value.tolist(), readings.account.bad_rows) == (TIMES, [0.2, 0, 1.4], 0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1253", "iso8859-7"])
def test_encodings(read, encoding):
    assert read(PLAIN.replace("rain_mm", "Βροχή").encode(encoding), column="Βροχή").value.tolist() == [0.2, 0, 1.4]


def test_containers(read, tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(PLAIN.encode()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        lines = PLAIN.splitlines(keepends=True)
        archive.writestr("1.csv", "".join(lines[:3]))
        archive.writestr("2.csv", lines[0] + lines[3])
        archive.writestr("__MACOSX/._1.csv", "\0\1")
    frame = pd.DataFrame(
        {"rain_mm": [0.2, 0, 1.4]}, pd.to_datetime(TIMES, utc=True).tz_convert("Europe/Athens").rename("time")
    )
    frame.to_parquet(tmp_path / "a.parquet")
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet()
    for row in (
        ["Date", "Time", "Rain"],
        [datetime(2023, 7, 13), time(23, 50), 0.2],
        [datetime(2023, 7, 14), time(0), 0],
        [datetime(2023, 7, 14), time(0, 10), 1.4],
    ):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("time", 3), file.createDimension("id", 2)
        file.createVariable("time", "i4", "time").units = "minutes since 2023-07-14"
        file["time"][:] = [-10, 0, 10]
        file.createVariable("id", str, "id")[:] = np.array(["other", "rain_mm"], object)
        file.createVariable("precipitation", "f8", ("id", "time"))[:] = [[9, 9, 9], [0.2, 0, 1.4]]
    for name in ("a.gz", "a.zip", "a.parquet", "a.xlsx", "a.nc"):
        readings = read(None, name, column="rain_mm" if name == "a.nc" else None)
        assert (stamps(readings), readings.value.tolist()) == (TIMES, [0.2, 0, 1.4]), name
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-30])
        with pytest.raises(DataError):
            read(None, name)


def rows(values, start="2023-07-13", step="10min", form="%Y-%m-%d %H:%M:%S"):
    times = pd.date_range(start, periods=len(values), freq=step).strftime(form)
    return "time,value\n" + "".join(f"{stamp},{value}\n" for stamp, value in zip(times, values, strict=True))


def test_missing_marks(read):
    readings = read(rows(["1", "NAN", "---", "-999", "", "-9999.0", "77", "2"]), missing_values=[77])
    assert np.flatnonzero(~np.isnan(readings.value)).tolist() == [0, 7] and not readings.account.bad_rows


def test_wide_and_long_tables_ask_which_series(read):
    wide = "time,a,b\n2023-07-13 00:00,1,2\n2023-07-13 00:10,3,4\n"
    long = "time,who,value\n2023-07-13 00:00,a,1\n2023-07-13 00:00,b,2\n2023-07-13 00:10,a,3\n2023-07-13 00:10,b,4\n"
    for text, mend in ((wide, "column"), (long, "select")):
        with pytest.raises(DataError, match=rf'{mend} = "a" \(.+\); {mend} = "b" \(.+\)'):
            read(text)
        assert read(text, column="b").value.tolist() == [2, 4]
    with pytest.raises(DataError, match="did you mean `b`"):
        read(wide, column="bb")


def test_day_or_month_first_is_proved_or_asked_for(read):
    one_day, two_days = (rows([1] * count, "2023-07-01", form="%d/%m/%Y %H:%M") for count in (100, 200))
    with pytest.raises(DataError, match='date_order = "day-first" \\(2023-07-01\\)'):
        read(one_day)
    assert stamps(read(one_day, date_order="month-first"))[0][:10] == "2023-01-07"
    assert stamps(read(two_days))[0][:10] == stamps(read(one_day, "log_20230701.csv"))[0][:10] == "2023-07-01"
    with pytest.raises(DataError, match="date_order"):  # one damaged stamp proves nothing
        read(one_day.replace("01/07/2023 05:00", "01/27/2023 05:00"))


def test_a_date_that_is_only_in_the_name(read):
    text = "Time\tLevel\n23:59:58\t-40\n23:59:59\t-41\n23:59:60\t-42\n00:00:00\t-43\n"
    assert stamps(read(text, "rx_13_7_2023.txt")) == [
        "2023-07-13T23:59:58",
        "2023-07-13T23:59:59",
        "2023-07-14T00:00:00",
    ]
    with pytest.raises(DataError, match="put the date in the file's name"):
        read(text)


@pytest.mark.parametrize("day", ["2023-03-25", "2023-10-28"])
def test_local_time_over_both_clock_changes(read, day):
    true = pd.date_range(day, periods=300, freq="10min", tz="UTC")
    text = "time,value\n" + "".join(f"{stamp:%Y-%m-%d %H:%M},1\n" for stamp in true.tz_convert("Europe/Athens"))
    assert stamps(read(text, timezone="Europe/Athens")) == true.strftime("%Y-%m-%dT%H:%M:%S").tolist()


def test_a_logger_that_ignores_summer_time_is_not_given_it(read):
    with pytest.raises(DataError, match="does not exist in Europe/Athens"):
        read(rows([1] * 300, "2023-03-25"), timezone="Europe/Athens")


@pytest.mark.parametrize(("last", "believed"), [("-41.25", True), ("-41.2", False), ("-4", False), ("", False)])
def test_a_last_value_that_may_be_cut_is_not_believed(read, last, believed):
    readings = read(rows(["-40.00", "-40.50", last]).rstrip("\n"))
    assert readings.value.tolist() == [-40, -40.5, -41.25][: 2 + believed]
    assert bool(readings.account.doubts) != believed


@pytest.mark.parametrize(
    "bad",
    [
        "2023-02-31 01:00:00,1",
        "1970-01-01 00:00:00,1",
        "2099-01-01 00:00:00,1",
        "2003-07-13 01:00:00,1",
        "2023-07-13 25:00:00,1",
        "2023-07-13 01:00:00,1x",
        "2023-07-13 01:00:00,1,5",
        "rebooting",
    ],
)
def test_one_bad_row_is_named_and_the_rest_is_read(read, bad):
    readings = read(rows([1] * 20).replace("2023-07-13 01:00:00,1", bad))
    assert readings.account.first_bad[0] == 8 and np.nansum(readings.value) == 19


@pytest.mark.parametrize("stamp", ["", "#VALUE!", "2023-07-1x 00:00:00"])
def test_a_first_row_with_no_stamp_is_not_taken_for_a_part_of_the_header(read, stamp):
    assert read(rows([1] * 20).replace("2023-07-13 00:00:00", stamp)).account.first_bad[0] == 2


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (rows(["0,2"] * 9), "save the file with semicolons"),
        (rows(["1", "x", "y", "z", "1", "1", "1"]), "'x' is no number"),
        ("a,b\n1,2\n3,4\n5,6\n7,8\n", "no time stamp"),
        ("time,value\n", "no rows"),
        (b"x" * 200_000, "longer than"),
        (rows([1] * 12, step="MS"), "too coarse"),
        ("2023-07-13 00:00" + ",1" * 2500 + "\n", "columns"),
        (rows([1] * 6, "1973-01-01") + rows([1] * 6, "2060-01-01"), "limit of 50 years"),
        (gzip.compress(b"2023-07-13 00:00:00,1\n" * 3_000_000), "times its size"),
    ],
    ids=range(9),
)
def test_refusals(read, content, words):
    with pytest.raises(DataError, match=words):
        read(content)


def test_the_size_limit_is_checked_before_reading(read, tmp_path):
    with (tmp_path / "file.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(DataError, match="4 GB"):
        read(None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_blocks_may_end_anywhere(read, monkeypatch, encoding):
    text = rows([*range(900), "oops", *range(99)]).replace("\n", "\r\n").encode(encoding)
    for size in range(4000, 4030):
        monkeypatch.setattr(unpack, "_BLOCK_BYTES", size)
        readings = read(text)
        assert (len(readings.value), np.nansum(readings.value), readings.account.first_bad[0]) == (1000, 409_401, 902)


@pytest.mark.parametrize(("seconds", "step_s"), [([0, 1, 1, 3, 4, 5, 7, 7, 8], 1), (np.repeat(range(5), 4), 0.25)])
def test_stamps_that_are_coarser_than_the_sampling_are_no_conflict(read, seconds, step_s):
    readings = read("".join(f"2023-07-13 00:00:0{second},-40.{n:02}\n" for n, second in enumerate(seconds)))
    _, values, found_s = beacon_samples(readings, Beacon(files="*"))
    assert (len(values), found_s, np.isnan(values).any()) == (len(seconds), step_s, False)


def test_an_unreadable_column_is_not_replaced_by_another(read):
    with pytest.raises(DataError, match=r"'0\.2 mm' is no number"):
        read(rows(["0.2 mm,21.5"] * 9).replace("value", "rain,other"), kind="gauge")
    with pytest.raises(DataError, match="name it with `column`"):
        read(rows([21.5] * 9).replace("value", "temperature"), kind="beacon")


@pytest.mark.parametrize(
    ("name", "doubted"), [("Time (CET)", True), ("time_local", True), ("TIMESTAMP", False), ("Time (UTC)", False)]
)
def test_a_hint_of_local_time_is_not_passed_over(read, name, doubted):
    assert bool(read(PLAIN.replace("time", name)).account.doubts) == doubted


def test_what_only_looks_like_a_level_or_an_epoch(read):
    assert read(rows(["-70,-40"] * 3).replace("value", "noise_dBm,copolar"), kind="beacon").account.column == "copolar"
    with pytest.raises(DataError, match="not to be in dB"):
        propose_beacon(read(rows([0.5] * 3).replace("value", "Level (mW)")), Beacon(files="*"))
    with pytest.raises(DataError, match="no excess attenuation"):
        beacon_samples(read(rows([-40] * 99)), Beacon(files="*", quantity="attenuation"))
    with pytest.raises(DataError, match="YYMMDDhhmm"):
        read(rows([1] * 200, form="%y%m%d%H%M"))
