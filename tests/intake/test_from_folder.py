"""`raindiv init --raw`: a folder becomes a campaign, and a later file must fit it."""

import re
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from builders import cli, fade, run, table, told, write_series

import raindiv

ANSWERS = {"latitude": 38, "longitude": 23.8, "altitude_m": 200, "satellite_longitude": 25, "frequency_ghz": 19.7}
ANSWERS["polarization"] = '"V"'
RAIN = np.tile([0, 0, 0.2, 1.4, 0.6, 0, 0, 0.4, 0, 0, 0, 0], 12)


def fill_in(config, **more):
    answers = ANSWERS | more
    config.write_text(re.sub(r'(?m)^(\w+) = "FILL IN"', lambda m: f"{m[1]} = {answers[m[1]]}", config.read_text()))
    return config


def day_of_rain(path, day, values=RAIN, head="Date;Rain (mm)", form="%d/%m/%Y %H:%M"):
    times = pd.date_range(day, periods=len(values), freq="10min").strftime(form)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(head + "\n" + "".join(f"{time};{value:.3f}\n" for time, value in zip(times, values, strict=True)))


def sources(config):
    campaign = tomllib.loads(config.read_text())
    tables = [site.get("gauge") for site in campaign["sites"].values()]
    return {
        each["files"]: each for each in tables + [link["beacon"] for link in campaign.get("links", {}).values()] if each
    }


@pytest.fixture
def raw(tmp_path):
    for n, day in enumerate(("2023-07-01", "2023-07-02", "2023-07-03")):
        day_of_rain(tmp_path / "loggers" / "met" / f"dump{n + 9}.dat", day)
        for receiver in (1, 2):
            level = (
                -40 - fade(8640, 3000, 200, 3 * receiver) + np.random.default_rng(n + 9 * receiver).normal(0, 0.1, 8640)
            )
            write_series(tmp_path / "loggers" / day[:4] / f"rx{receiver}_{day}.csv", level, day, 10)
    (tmp_path / "loggers" / "met" / "dump1.dat").write_text("Notes on the mast\nIt was moved.\n")
    return tmp_path / "loggers"


def test_a_folder_becomes_a_report(raw, tmp_path):
    before = {path: path.read_bytes() for path in raw.rglob("*.*")}
    done = cli("init", tmp_path / "campaign", "--raw", raw)
    config = tmp_path / "campaign" / "campaign.toml"
    assert done.stdout.strip() == str(config) and "not read: met/dump1.dat" in done.stderr
    found = sources(config)
    assert set(found) == {"met/dump[0-9]*.dat", *(f"[0-9]*/rx{n}_[0-9]*-[0-9]*-[0-9]*.csv" for n in (1, 2))}
    assert found["met/dump[0-9]*.dat"]["date_order"] == "day-first"  # which no one file proves
    assert {path.name for path in config.with_name("records").iterdir()} == {"met_dump.png", "rx1.png", "rx2.png"}

    unfilled = cli("run", config, "--direct")
    assert unfilled.returncode == 2 and unfilled.stderr.count("is still to be filled in") == 9
    outcome = run(fill_in(config))
    assert not [notice for notice in outcome.notices if notice.kind == "refused"]
    assert table(outcome, "sites")["total_mm"].item() == pytest.approx(3 * RAIN.sum())
    assert set(table(outcome, "recipes")["basis"]) == {"given"}
    assert before == {path: path.read_bytes() for path in raw.rglob("*.*")}


@pytest.mark.parametrize(
    "change",
    [
        {"head": "Date;Rain (in)"},
        {"head": "Date;Rain (mm)\n-;inch"},
        {"head": "Station 4\nDate;Rain (mm)"},
        {"head": "Date;Rain (mm)\n# Timezone: UTC+3"},
        {"values": RAIN.cumsum()},
        {"form": "%m/%d/%Y %H:%M", "values": np.tile(RAIN, 3)},
        {"form": "%s"},
    ],
    ids=range(7),
)
def test_a_later_file_that_does_not_fit_is_refused_by_name(raw, tmp_path, change):
    shutil.rmtree(raw / "2023")
    config = fill_in(raindiv.init(tmp_path / "campaign", raw=raw))
    day_of_rain(raw / "met" / "dump12.dat", "2023-07-04")
    day_of_rain(raw / "met" / "dump13.dat", "2023-07-05", **change)
    outcome = run(config)
    assert [notice.subject[:14] for notice in outcome.notices if notice.kind == "refused"] == ["met/dump13.dat"]
    assert table(outcome, "sites")["total_mm"].item() == pytest.approx(4 * RAIN.sum())


def test_what_the_files_leave_open_is_to_be_filled_in(tmp_path):
    day_of_rain(tmp_path / "raw" / "a [1].csv", "2023-07-13", RAIN / 20, 'time;"rain ""x"" #1"')
    day_of_rain(tmp_path / "raw" / "βροχή.csv", "2023-07-01")
    config = raindiv.init(tmp_path, raw=tmp_path / "raw")
    assert 'unit = "inch" (39.6 mm' in " ".join(config.read_text().replace("# ", "").split())
    totals = table(run(fill_in(config, unit='"inch"', date_order='"day-first"')), "sites")["total_mm"]
    assert totals.tolist() == pytest.approx([39.6, 31.2], abs=0.05)
    with pytest.raises(raindiv.CampaignError, match="exists"):
        raindiv.init(tmp_path, raw=tmp_path / "raw")


def test_real_files_of_several_kinds(shared, tmp_path):
    (raw := tmp_path / "raw").mkdir()
    for name in ("gauges/hobo_A03.csv", "gauges/dwd_05992.csv", "beacons/vsat_cn_and_gauge.csv", "README.md"):
        shutil.copyfile(shared / "data" / name, raw / name.rpartition("/")[2])
    outcome = run(fill_in(raindiv.init(tmp_path, raw=raw), bucket_mm=0.254))
    assert table(outcome, "sites")["total_mm"].tolist() == pytest.approx([1064.7, 201.2, 145.7], abs=0.1)
    assert len(table(outcome, "quantiles", source="measured"))


def test_a_later_file_that_no_glob_matches_is_named(raw, tmp_path):
    shutil.rmtree(raw / "2023")
    config = fill_in(raindiv.init(raw / "campaign", raw=raw))
    assert "met/dump10.dat, met/dump11.dat, met/dump9.dat are taken as files of one" in config.read_text()
    assert not told(run(config), "file_unclaimed")
    day_of_rain(raw / "met" / "DUMP12.DAT", "2023-07-04")
    assert [notice.subject for notice in told(run(config), "file_unclaimed")] == ["met/DUMP12.DAT"]


def test_files_put_aside_stay_with_their_logger_and_another_logger_stays_apart(tmp_path):
    for name, logger, day in (("T1.dat", "Roof", 14), ("T1.dat.2.backup", "Roof", 13), ("T2.dat", "Field", 15)):
        day_of_rain(tmp_path / "raw" / name, f"2023-07-{day}", head=f"TOA5;{logger}\nTIMESTAMP;Rain\nTS;mm\n;Tot")
    assert set(sources(raindiv.init(tmp_path, raw=tmp_path / "raw"))) == {"T1.dat*", "T2.dat"}
