"""Units, clocks, flags and layouts: each is understood or asked about, and each guess has a key."""

import gzip
import random
import warnings
from inspect import signature

import netCDF4
import numpy as np
import pandas as pd
import pytest
from builders import cli, run, table, write_series

import raindiv
from raindiv.campaign.loading import nearest
from raindiv.campaign.schema import Beacon, Gauge
from raindiv.cli.inspect_command import inspect
from raindiv.intake.inspection import inspect_file
from raindiv.messages.errors import DataError
from raindiv.quantities.units import parse_unit
from raindiv.readers.ccdf import read_distribution
from raindiv.readers.marks import read_marks
from raindiv.recipes.files import read_file
from raindiv.recipes.gauge import read_rain

DEPTHS = np.tile([0, 0, 0.2, 1.4, 0.6, 0, 0, 0.4, 0, 0], 4)
ENDS = pd.date_range("2021-03-17 21:10", periods=len(DEPTHS), freq="10min")


def read(path, **keys):
    gauge = Gauge(files="*", **keys)
    readings = read_file(path, gauge, "gauge")
    series = read_rain([readings], gauge)[0]
    return series, [*readings.account.doubts, *series.doubts, *series.notes]


@pytest.fixture
def written(tmp_path):
    def written(header, *columns, **keys):
        rows = "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
        (tmp_path / "g.csv").write_text(f"{header}\n{rows}")
        return read(tmp_path / "g.csv", **keys)

    return written


def is_the_record(series, depths=DEPTHS, ends=ENDS):
    ends_s = series.start_s + series.step_s * np.arange(1, len(series.depth_mm) + 1)
    found = pd.Series(series.depth_mm, pd.to_datetime(ends_s, unit="s")).reindex(ends)
    return np.allclose(found[1:], depths[1:], atol=2e-3) and series.total_mm == pytest.approx(depths.sum(), abs=0.02)


@pytest.mark.parametrize(
    ("text", "mm", "per_s"),
    [
        ("mm h-1", 1, 3600), ("MM/HR", 1, 3600), ("mm·h⁻¹", 1, 3600), ("mmph", 1, 3600), ("mm/Std.", 1, 3600),
        ("millimètres par heure", 1, 3600), ("kg/m^2/s", 1, 1), ("kg m**-2", 1, None), ("l/m²", 1, None),
        ("m s-1", 1000, 1), ("cm", 10, None), ("in./hr", 25.4, 3600), ("mm d-1", 1, 86_400), ("mm/5min", 1, 300),
        ("mm/interval", 1, None), ("g/m2", 0.001, None),
    ],
)  # fmt: skip
def test_spellings_of_units(text, mm, per_s):
    assert (parse_unit(text).size_mm, parse_unit(text).per_s) == (mm, per_s)


@pytest.mark.parametrize("name", ["rain (%)", "rain [W m-2]", "rain (m/s2)", "rain dB"])
def test_a_unit_that_is_not_one_of_rain_is_refused_until_it_is_given(written, name):
    with pytest.raises(DataError, match="unit"):
        written(f"time,{name}", ENDS, DEPTHS)
    assert is_the_record(written(f"time,{name}", ENDS, DEPTHS, unit="mm")[0])


def test_a_length_is_not_rain_for_being_a_length(written):
    with pytest.raises(DataError, match="name it with `column`"):
        written("time,snow_depth (mm)", ENDS, DEPTHS)
    with pytest.raises(DataError, match=r'"a" \(10\.4 mm, as depth\); column = "b \(mm\)" \(31\.2 mm'):
        written("time,a,b (mm)", ENDS, DEPTHS, 3 * DEPTHS)
    assert "add `column`" in written("time,a,b [mm]", ENDS, DEPTHS, DEPTHS)[1][0]


@pytest.mark.parametrize(
    ("unit", "done", "right"), [("mm", "Avg", 0), ("mm/h", "Tot", 0), ("mm/h", "Avg", 6), ("mm", "Tot", 1)]
)
def test_the_loggers_processing_counts(written, unit, done, right):
    header = f"TOA5,x\nTIMESTAMP,Rain\nTS,{unit}\n,{done}"
    if right:
        assert is_the_record(written(header, ENDS, right * DEPTHS)[0])
    else:
        with pytest.raises(DataError, match="not the rain that fell"):
            written(header, ENDS, DEPTHS / 120 if done == "Avg" else DEPTHS * 720)


@pytest.mark.parametrize(("zone", "hours"), [("PST", -8), ("+05:30", 5.5), ("Asia/Tokyo", 9)])
def test_a_column_of_zones_is_used(written, zone, hours):
    local = ENDS + pd.Timedelta(hours=hours)
    assert is_the_record(written("datetime,tz_cd,rain_mm", local, [zone] * len(ENDS), DEPTHS)[0])


def test_what_is_seen_and_not_used_gives_a_doubt(written):
    assert "'CST'" in written("time,zone,rain_mm", ENDS, ["CST"] * len(ENDS), DEPTHS)[1][0]
    two = ("logger,server,rain_mm", ENDS + pd.Timedelta(minutes=47), ENDS, DEPTHS)
    assert "two clocks" in written(*two)[1][0]
    series, doubts = written(*two, time_columns=["server"])
    assert is_the_record(series) and not doubts
    flagged = ("time,rain_mm,Quality", ENDS, DEPTHS, np.where(DEPTHS > 1, 9, 1))
    assert 'flag_column = "Quality"' in written(*flagged)[1][0]
    assert written(*flagged, flag_column="Quality", bad_flags=[9])[0].total_mm == pytest.approx(4.8)
    assert not written(*flagged, flag_column=3, bad_flags=[])[1]


def test_the_header_and_the_column_of_stations_can_be_named(written):
    header = "when,net,no,a,b\ntime is,x,y,first,second gauge"
    columns = (ENDS.repeat(2), ["N"] * 80, [7, 8] * 40, np.column_stack((DEPTHS * 2, DEPTHS)).ravel(), [5] * 80)
    assert is_the_record(written(header, *columns, header_line=1, column="a", select="8", select_column="no")[0])


def test_inspect_takes_the_keys_and_prints_lines_that_work(tmp_path):
    path = tmp_path / "raw" / "north [1]" / "g.dat"
    path.parent.mkdir(parents=True)
    path.write_text(
        "".join(f"{t.year} {t.day_of_year} {t.hour * 100 + t.minute} {v}\n" for t, v in zip(ENDS, DEPTHS, strict=True))
    )
    done = cli("inspect", path, "--time-columns", "1,2,3", "--time-format", "%Y %j %H%M", "--unit", "mm")
    lines = done.stdout.split("For the campaign file:\n")[1].replace("NAME", "a")
    (tmp_path / "c.toml").write_text(f'name = "c"\n[sites.a]\nlatitude = 1\nlongitude = 1\naltitude_m = 0\n{lines}')
    outcome = run(tmp_path / "c.toml")
    assert table(outcome, "sites")["total_mm"].item() == pytest.approx(DEPTHS.sum())
    assert set(table(outcome, "recipes")["basis"]) == {"given"}
    assert "time_format = &#34;%Y %j %H%M&#34;" in (outcome.results / "report.html").read_text()


def test_inspect_has_an_option_for_every_key_and_draws(tmp_path):
    options = set(signature(inspect).parameters)
    assert options >= (Gauge.model_fields.keys() | Beacon.model_fields.keys()) - {"files"}
    path = write_series(tmp_path / "agc.csv", 5 - np.sin(np.arange(600) / 200), column="AGC (V)")
    done = cli("inspect", path, "--scale", "volts", "--db-per-volt", "4", "--draw", tmp_path / "a.svg")
    assert "min_db         16.0" in done.stdout and "Level, dB" in (tmp_path / "a.svg").read_text()


def test_a_passed_limit_is_named(written):
    with pytest.raises(DataError, match="limit of 1,000 lines"):
        written("words\n" * 1200 + "time,rain_mm", ENDS, DEPTHS)
    assert is_the_record(written("words\n" * 1200 + "time,rain_mm", ENDS, DEPTHS, header_line=1201)[0])


def test_a_suggestion_is_near_and_for_the_same_quantity(tmp_path):
    assert "did you mean" not in nearest("colour", ["latitude", "gauge"]) + nearest("frequency_mhz", ["frequency_ghz"])
    (tmp_path / "g").write_text("time,Rain Rate,T\n2023-07-13 00:00,1,2\n2023-07-13 00:10,1,2\n")
    with pytest.raises(DataError, match="nothing is near"):
        inspect_file(tmp_path / "g", {"column": "Rain"})


def test_small_files_from_spreadsheets(tmp_path):
    (path := tmp_path / "t.csv").write_text("fade;percent\n(dB);(%)\n1;2\n5;0,1\n")
    assert np.array_equal(read_distribution(path), [[1, 5], [2, 0.1]])
    path.write_text("attenuation_db,percent\n1,2\n#VALUE!,1\n5,0.1\n7,#REF!\n")
    with pytest.raises(DataError, match="#VALUE! on line 3, #REF! on line 5"):
        read_distribution(path)
    path.write_text("start,end,kind\n45120.5,45120.75,rain\n7/13/2023 12:00 PM,7/13/2023 6:00:00 PM,rain\n")
    first, second = read_marks(path, None)
    assert first == second and (first.start_s, first.end_s) == (1_689_249_600, 1_689_271_200)


# A spelling, its size in mm, and the seconds that it is over.
UNITS = [
    ("mm", 1, 0), ("millimetres", 1, 0), ("in", 25.4, 0), ("cm", 10, 0), ("kg m-2", 1, 0), ("l/m2", 1, 0),
    ("m", 1000, 0),    ("mm/h", 1, 3600), ("mm per minute", 1, 60), ("inches/hour", 25.4, 3600), ("mm/day", 1, 86_400),
    ("kg m-2 s-1", 1, 1), ("m s-1", 1000, 1), ("mm/s", 1, 1), ("cubits", 457, 0),
]  # fmt: skip


def random_clock(rng, ends, step):
    """Columns by name, and the keys that a question about them would be answered with."""
    ahead = ends + pd.Timedelta(hours=3)
    return rng.choice(
        [
            ({"time": ends}, {}),
            ({"time": ahead.strftime("%Y-%m-%dT%H:%M:%S+03:00")}, {}),
            ({"Time (UTC+3)": ahead}, {}),
            ({"time": ahead, "timezone": ["Europe/Moscow"] * len(ends)}, {}),
            ({"local time": ahead, "time UTC": ends}, {}),
            ({"begin": ends - step, "end": ends}, {}),
            ({"interval_start": ends - step}, {}),
            ({"clock A": ahead, "clock B": ends}, {"time_columns": ["clock B"]}),
            ({"date": (ends - pd.Timedelta(1, "s")).strftime("%Y/%m/%d"), "time": ends.strftime("%H:%M")}, {}),
            ({"year": ends.year, "month": ends.month, "day": ends.day, "hour": ends.hour, "minute": ends.minute}, {}),
            (
                {"year": ends.year, "doy": ends.day_of_year, "hhmm": ends.hour * 100 + ends.minute},
                {"time_columns": ["year", "doy", "hhmm"], "time_format": "%Y %j %H%M"},
            ),
            (
                {"year": ends.year, "month": ends.month, "day": ends.day, "minute": ends.hour * 60 + ends.minute},
                {"time_columns": [1, 2, 3, 4], "time_format": "%Y %m %d %K"},
            ),
        ]
    )


def write_netcdf(rng, path, ends, step, name, unit, values):
    since, epoch = rng.choice(
        [
            ("1970-01-01", "1970-01-01"),
            ("2021-01-01 00:00:00 -5:00", "2021-01-01 05:00"),
            ("1800-1-1T0:0:0Z", "1800-01-01"),
        ]
    )
    word, size_s = rng.choice([("seconds", 1), ("hours", 3600), ("days", 86_400)])
    counts = (ends.as_unit("s").asi8 - np.datetime64(epoch, "s").astype(int)) / size_s
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", len(ends)), file.createDimension("nv", 2)
        file.createVariable("time", "f8", "time").units = f"{word} since {since}"
        file["time"][:] = counts
        if rng.random() < 0.5:
            width = step.seconds / size_s
            file["time"].bounds, file["time"][:] = "b", counts - rng.choice([0, 0.5, 1]) * width
            file.createVariable("b", "f8", ("time", "nv"))[:] = np.column_stack((counts - width, counts))
        for variable, units, numbers in (("drop_size", "mm", values * 0 + 2), (name, unit, values)):
            file.createVariable(variable, "f8", "time").units = units
            file[variable][:] = numbers


def random_record(rng, path):
    """Writes one known record. Returns it, and the keys that answer whatever may be asked."""
    step = pd.Timedelta(minutes=rng.choice([1, 5, 6, 10]))
    ends = pd.date_range(pd.Timestamp("2021-03-17") - 100 * step, periods=300, freq=step)
    depths = np.zeros(len(ends))
    for start in rng.sample(range(5, 280, 15), 5):
        depths[start : start + 8] = [0.2 * rng.randint(1, 9) for _ in range(8)]
    (unit, size_mm, per_s), name = rng.choice(UNITS), rng.choice(["rain", "Precipitation", "Regen", "pluie"])
    quantity = "rate" if per_s else rng.choice(["depth", "counter"])
    values = {"depth": depths, "rate": depths * per_s / step.seconds, "counter": 40 + depths.cumsum()}[
        quantity
    ] / size_mm
    if unit == "cubits":
        values = values * size_mm
    keys = {"unit": "mm"} if unit == "cubits" else {}
    container = rng.choice(["csv", "csv", "csv", "gz", "nc", "parquet"])
    if container == "nc":
        write_netcdf(rng, path, ends, step, name, unit, values)
        return depths, ends, keys
    clock, time_keys = random_clock(rng, ends, step)
    if quantity == "counter" and "interval_start" in clock:  # a counter is read at its stamp, whatever the name
        clock = {"time": ends}
    unit_row = container != "parquet" and rng.random() < 0.3
    label = name if unit_row else rng.choice([f"{name} ({unit})", f"{name} [{unit}]"])
    frame = pd.DataFrame(clock | {label: values} | rng.choice([{}, {"Temp (°C)": 11.5}, {"battery_V": 12}]))
    if container == "parquet":
        frame.to_parquet(path, index=False)
    else:
        mark = rng.choice(",;\t")
        head, *rows = frame.to_csv(
            index=False, sep=mark, decimal="," if mark == ";" else ".", float_format="%.8g"
        ).splitlines()
        units = [mark.join(unit if column == label else "-" for column in frame)] * unit_row
        text = "\n".join([*rng.choice([[], ["Station 12"], ["# exported"]]), head, *units, *rows, ""]).encode()
        path.write_bytes(gzip.compress(text) if container == "gz" else text)
    return depths, ends, keys | time_keys


@pytest.mark.parametrize("batch", range(4))
def test_one_record_in_any_form_is_read_right_or_asked_about(tmp_path, batch):
    unasked = 0
    for seed in range(100 * batch, 100 * (batch + 1)):
        depths, ends, keys = random_record(random.Random(seed), path := tmp_path / str(seed))
        try:
            series, doubts = read(path)
        except DataError as error:
            series, doubts = None, [str(error)]
        if series and is_the_record(series, depths, ends):
            unasked += 1
        else:
            assert any(key in " ".join(doubts) for key in keys), (seed, doubts)
            assert is_the_record(read(path, **keys)[0], depths, ends), seed
    assert unasked > 60


@pytest.mark.parametrize(
    ("note", "east_hours"),
    [
        ("Etc/GMT-2", 2), ("Etc/GMT+5", -5), ("UTC−5", -5), ("UTC–3", -3), ("Europe/Athens, not UTC", 2),
        ("UTC, not local time", 0), ("+02:00 from UTC", 2), ("UTC+0", 0), ("GMT+00:00.", 0),
        ("UTC+2.0", 2), ("GMT-5.00", -5), ("UTC+2,30s", 2), ("Europe/Athens (UTC+2)", 2), ("UTC+2 (Europe/Athens)", 2),
        ("UTC - 1 s samples", 0), ("UTC - 12 GHz beacon", 0),
    ],
)  # fmt: skip
def test_a_zone_is_taken_however_it_is_written(written, note, east_hours):
    series, said = written(f"# time zone: {note}\ntime,rain_mm", ENDS + pd.Timedelta(hours=east_hours), DEPTHS)
    assert is_the_record(series) and not any("timezone" in text for text in said)


@pytest.mark.parametrize(
    "header",
    [
        "# time zone: local time, not UTC\ntime", "# time zone: UTC+5.5\ntime", "# tz: UTC (local time is UTC+2)\ntime",
        "# time zone: CET, one hour ahead of UTC\ntime", "# time zone: non-UTC\ntime", "# GMT offset: -0500\ntime",
        "# Times are 2 hours ahead of UTC\ntime", "# Time zone: UTC+2 (UTC+3 in summer)\ntime",
        "# Local time = UTC+2; stamps are Zulu\ntime", "# Times are UTC at Europe/Athens\ntime", "time (+02:00)",
        "time (UTC plus 2)", "time_utc_minus_5", "time_gmt2", "time UTC+2h30", "time UTC+120 min",
        "# time zone of the site: Europe/Athens, but times are in UTC\ntime", "# UTC = logger time - 2 h\ntime",
        "# time zone: Europe/Athens or Europe/London\ntime", "# logger time - 2 hours = GMT\ntime",
        "# subtract 2 hours for UTC\ntime", "# files start at 00 UTC; stamps are Athens time\ntime",
    ],
)  # fmt: skip
def test_a_zone_that_is_not_plain_gives_a_warning(written, header):
    assert any("add `timezone`" in text for text in written(f"{header},rain_mm", ENDS, DEPTHS)[1])


@pytest.mark.parametrize(
    ("note", "is_missing", "is_doubted"),
    [
        ("missing values: -85", True, False), ("_FillValue = -85", True, False), ("no data -85 dBm", True, False),
        ("Missing samples are written as -85", True, False), ("gaps filled, deepest fade -85 dBm", True, True),
        ("values are invalid below -85 dBm", False, False), ("Landfill road, floor -85 dBm", False, False),
        ("nodata threshold -85", False, False),
    ],
)  # fmt: skip
def test_prose_does_not_make_a_real_level_missing_in_silence(tmp_path, note, is_missing, is_doubted):
    rows = "".join(f"2021-03-17 21:10:{n:02},{-85 if n == 9 else -45}\n" for n in range(20))
    (tmp_path / "b.csv").write_text(f"# {note}\ntime,level (dBm)\n{rows}")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        level = raindiv.read_beacon(tmp_path / "b.csv")
    assert (level.min() == -45, bool(caught)) == (is_missing, is_doubted)


@pytest.mark.parametrize("missing", ["-999", "999", "-9999.0"])
def test_a_code_for_no_value_does_not_show_a_mark_of_thousands(tmp_path, missing):
    cells = [missing, *["45,125", "44,875"] * 10]
    rows = "".join(f"2021-03-17 21:10:{n:02};{cell}\n" for n, cell in enumerate(cells))
    (tmp_path / "b.csv").write_text(f"time;level_db\n{rows}")
    assert read_file(tmp_path / "b.csv", Beacon(files="*"), "beacon").value[-1] == pytest.approx(44.875)


def test_a_column_that_may_count_tips_is_not_taken_for_row_numbers_in_silence(written):
    wet = DEPTHS > 0
    tips = np.rint(DEPTHS[wet] / 0.2).astype(int)
    assert any('column = "n"' in text for text in written("time,n", ENDS[wet], tips, bucket_mm=0.2)[1])
    assert not any('column = "n"' in text for text in written("time,n", ENDS[wet], range(wet.sum()), bucket_mm=0.2)[1])


def test_of_two_zones_the_first_is_taken(written):
    assert is_the_record(written("# All times are UTC. Local time is UTC+2\ntime,rain_mm", ENDS, DEPTHS)[0])
