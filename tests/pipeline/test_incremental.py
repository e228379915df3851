"""Only what changed is done again, and the outcome is always that of a clean run."""

import json
import os
import shutil
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from builders import cli, edit, fade, link, run, site, table, tables, told, write_campaign, write_series
from matplotlib import rc_context

from raindiv import CampaignError
from raindiv.report.figures import canvas
from raindiv.store import files


def beacon_file(config, day, name="alphasat"):
    return config.parent / "raw" / "ntua" / name / f"simulated_2023-07-{day:02}.csv"


def assert_as_clean_run(config):
    kept = tables(config)
    stored = sorted(path.relative_to(config.parent) for path in config.parent.glob("processed/[bs]*/**/*"))
    shutil.rmtree(config.parent / "processed")
    run(config)
    assert tables(config) == kept
    assert sorted(path.relative_to(config.parent) for path in config.parent.glob("processed/[bs]*/**/*")) == stored


def test_an_unchanged_file_is_not_opened(campaign, finished):
    assert (run(campaign).files_read, tables(campaign)) == (0, tables(finished))  # a copy is known by its hashes
    with mock.patch.object(files, "sha256", wraps=files.sha256) as hashing:
        outcome = run(campaign)
    assert (outcome.files_read, outcome.days_processed) == (0, 0)
    assert not [call for call in hashing.call_args_list if "raw" in call.args[0].parts]


def test_a_model_setting_touches_no_beacon_day(campaign, finished):
    edit(campaign, "[model]", "[model]\ncell_scale_km = 2.5")
    edit(campaign, "[diversity.orbital]", "[diversity.orbital]\nswitch_delay_s = 300")
    outcome = run(campaign)
    assert (outcome.files_read, outcome.days_processed) == (0, 0)
    assert all(tables(campaign)[name] != tables(finished)[name] for name in ("scores.csv", "switching.csv"))
    assert_as_clean_run(campaign)


def test_late_and_grown_files(campaign, finished, tmp_path):
    late, growing = beacon_file(campaign, 1), beacon_file(campaign, 12)
    whole = growing.read_bytes()
    late.rename(tmp_path / "late")
    growing.write_bytes(whole[:1_000_012])
    assert run(campaign).files_read == 1 and tables(campaign) != tables(finished)
    (tmp_path / "late").rename(late)
    assert run(campaign).days_processed == 2 * 4  # the day and its neighbours, on both links of the site
    growing.write_bytes(whole)
    assert run(campaign).days_processed == 2 * 4
    assert tables(campaign) == tables(finished)


def test_corrected_renamed_and_removed_files(campaign, finished):
    run(campaign)
    corrected = beacon_file(campaign, 5)
    status = corrected.stat()
    corrected.write_bytes(corrected.read_bytes().replace(b"T12:", b"T13:"))
    os.utime(corrected, ns=(status.st_atime_ns, status.st_mtime_ns))  # the same size and time as before
    beacon_file(campaign, 9).rename(beacon_file(campaign, 9).with_name("copy of 2023-07-09.csv"))
    beacon_file(campaign, 12, "kasat").unlink()
    assert run(campaign).files_read == 1 and tables(campaign) != tables(finished)
    assert_as_clean_run(campaign)


@pytest.mark.parametrize("name", ["Αθήνα".encode(), "Αθήνα".encode("cp1253"), rb"\xe1", b"\\xe1\xe1"])
def test_file_names_in_any_encoding(campaign, finished, name):
    folder, name = beacon_file(campaign, 4).parent, os.fsdecode(name)
    beacon_file(campaign, 4).rename(folder / f"{name}2023-07-04.csv")
    (folder / f"{name}.csv").write_text("time,level\nnonsense,here\nand,more\n")
    assert len(run(campaign).refused) == 1 and tables(campaign) == tables(finished)
    (folder / f"{name}2023-07-04.csv").touch()
    done = cli("status", campaign, env=os.environ | {"PYTHONIOENCODING": "utf-8:strict"})
    assert done.returncode == 3 and "alphasat: 13 files processed" in done.stdout
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "alphasat: 13 files processed" in cli("status", campaign, env=os.environ | ascii_only).stdout


def test_a_folder_that_netcdf_cannot_name_is_refused(tmp_path):
    folder = tmp_path / os.fsdecode("Αθήνα".encode("cp1253"))
    done = cli("run", write_campaign(folder, site(), link("a")), "--direct")
    assert done.returncode == 1 and "not named in UTF-8" in done.stderr
    data = write_series(tmp_path / f"{folder.name}.csv", [-40.0] * 50)
    assert '/?????.csv"' in cli("inspect", data, errors="replace").stdout


def test_a_new_processing_version_does_every_day_again(campaign):
    with mock.patch("raindiv.days.stale.PROCESSING_VERSION", 99):
        outcome = run(campaign)
    assert (outcome.files_read, outcome.days_processed) == (0, 24)


@pytest.mark.parametrize("fault_db", [-3, 2])
def test_days_marked_invalid_do_not_shape_their_neighbours(tmp_path, fault_db):
    """The level of three days swings slowly. What they hold must matter no more than if they had never been logged."""
    day, seconds = 8640, 10 * np.arange(8 * 8640)
    level_db = -40 - fade(8 * day, 4 * day + 300, 200, 6) + np.random.default_rng(0).normal(0, 0.05, 8 * day)
    faulty = slice(day, 4 * day)

    def quantiles_db(name, during_db):
        levels_db = level_db.copy()
        levels_db[faulty] += during_db
        write_series(tmp_path / name / "raw" / "a", levels_db, step_s=10)
        (tmp_path / name / "m.csv").write_text("start,end,kind\n2023-07-02,2023-07-04,invalid\n")
        config = write_campaign(tmp_path / name, site(), link("a", 'beacon = { files = "a", marks = "m.csv" }'))
        return table(run(config), "quantiles", source="measured")["attenuation_db"].to_numpy()

    swing_db = fault_db * np.sin(np.pi * seconds[faulty] / 86_400) ** 2
    np.testing.assert_allclose(quantiles_db("faulty", swing_db + fault_db / 4), quantiles_db("lost", np.nan), atol=0.02)


def test_an_invalid_mark_reprocesses_only_the_days_around_it(campaign):
    edit(campaign, "dynamic_range_db = 35.0", 'dynamic_range_db = 35.0\nmarks = "marks.csv"')
    (campaign.parent / "marks.csv").write_text("DATE,TIME START,TIME STOP,EVENT\n2023-07-05,0:00:00,23:59:59,failure\n")
    assert run(campaign).days_processed == 2 * 7
    assert table(campaign, "days", name="alphasat", date="2023-07-05")[
        ["valid_percent", "marked_s"]
    ].values.tolist() == [[0, 86_400]]
    assert_as_clean_run(campaign)
    (campaign.parent / "marks.csv").write_text("start,end,kind\n2023-07-05,2023-07-06,fog\n")
    with pytest.raises(CampaignError, match=r"marks\.csv, line 2: 'fog' is unknown"):
        run(campaign)


def test_a_period_harms_nothing(campaign, finished):
    outcome = run(campaign, "2023-07-03", "2023-07-06")
    assert table(outcome, "days", name="kasat")["date"].tolist() == [f"2023-07-0{day}" for day in range(3, 7)]
    assert table(outcome, "availability", kind="gauge", period="all")["valid_hours"].item() <= 96
    assert (outcome.days_processed, run(campaign).days_processed, tables(campaign)) == (0, 0, tables(finished))
    assert told(run(campaign, "2024-01-01"), "no valid sample in this period")


def test_the_number_of_workers_makes_no_difference(campaign, finished):
    shutil.rmtree(campaign.parent / "processed" / "beacons")
    (campaign.parent / "processed" / "store" / "index.sqlite").unlink()
    edit(campaign, "workers = 1", "workers = 3")
    assert run(campaign).days_processed == 24
    assert tables(campaign) == tables(finished)


def test_only_the_figures_that_changed_are_drawn_again(campaign):
    def drawn_and_written():
        with mock.patch.object(canvas, "draw", wraps=canvas.draw) as draw:
            results = run(campaign, figures=True).results
        written = {path.name: path.read_bytes() for path in (results / "report.html", *results.glob("figures/*"))}
        return {call.args[0].name for call in draw.call_args_list}, written

    every, first = drawn_and_written()
    assert drawn_and_written() == (set(), first)
    edit(campaign, "[model]", "[model]\ncell_scale_km = 2.5")
    some, kept = drawn_and_written()
    assert "gain_orbital" in some and not some & {name for name in every if name.startswith(("day", "rain"))}
    with mock.patch("raindiv.report.figures.drawing._painter", lambda: "another"), rc_context({"axes.facecolor": "y"}):
        assert drawn_and_written() == (every, kept)


def test_verify_and_status_name_what_differs(campaign):
    assert cli("verify", campaign).returncode == 0
    manifest = json.loads((campaign.parent / "processed" / "results" / "manifest.json").read_text())
    assert manifest["inputs"]["beacon kasat"]["ntua/kasat/simulated_2023-07-02.csv"] == files.sha256(
        beacon_file(campaign, 2, "kasat")
    )
    beacon_file(campaign, 2).write_text("time,level\n2023-07-02T00:00:00,-40\n")
    edit(campaign.parent / "processed" / "results" / "rain.csv", "NTUA", "LTCP")
    done = cli("verify", campaign)
    assert done.returncode == 1
    for words in ("rain.csv was changed", "alphasat/simulated_2023-07-02.csv has changed", "days.csv does not follow"):
        assert words in done.stdout
    done = cli("status", campaign, "--strict")
    assert (
        done.returncode == 1
        and "11 files processed, data until 2023-07-13T00:00:00 UTC; 1 new" in done.stdout
        and "SILENT" in done.stdout
    )


def test_a_refused_file_is_named_and_the_rest_is_processed(campaign, finished):
    beacon_file(campaign, 20).write_text("time,level\nnonsense,here\nand,more\n")
    done = cli("run", campaign, "--direct")
    assert done.returncode == 3 and "refused: ntua/alphasat/simulated_2023-07-20.csv, line" in done.stderr
    assert tables(campaign) == tables(finished)
    assert cli("status", campaign).returncode == 3


def test_bad_rows_can_be_accepted(campaign):
    edit(beacon_file(campaign, 3), "T05:00:00,", "T05:00:00,x")
    assert "is no number" in run(campaign).refused[0].text
    edit(campaign, "dynamic_range_db = 35.0", "dynamic_range_db = 35.0\nmax_bad_rows = 1")
    assert not run(campaign).refused


def test_a_glob_that_matches_nothing_says_so(tmp_path):
    outcome = run(write_campaign(tmp_path, site(), link("a", 'beacon = { files = "a/*.csv" }')))
    assert "no file matches a/*.csv" in outcome.refused[0].text and len(table(outcome, "exceedance", source="raincell"))


def test_an_instrument_that_falls_behind_is_noticed(campaign):
    for day in range(8, 13):
        beacon_file(campaign, day, "kasat").unlink()
    assert told(run(campaign), "beacon kasat: silent since 2023-07-08")


@pytest.mark.parametrize(
    ("days", "first"),
    [
        (["01/07"], None),
        (["01/07", "02/07"], "2023-07-01"),
        (["01/07", "14/07"], "2023-07-01"),
        (["01/07", "01/08"], "2023-01-07"),
    ],
)
def test_a_folder_settles_the_order_of_its_dates(tmp_path, days, first):
    (tmp_path / "raw").mkdir()
    config = write_campaign(tmp_path, site(), link("a", 'beacon = { files = "*", quantity = "attenuation" }'))
    clock = pd.date_range("2000-01-01", periods=50, freq="s").strftime("%H:%M:%S")
    for n, day in enumerate(days):  # they arrive one by one
        (tmp_path / "raw" / f"log{n}").write_text("".join(f"{day}/2023 {at},{np.sin(n):.2f}\n" for at in clock))
        outcome = run(config)
    assert table(outcome, "days")["date"].tolist()[:1] == ([first] if first else [])
    assert bool(told(outcome, "date_order")) == (first is None)
