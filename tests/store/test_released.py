"""What a release stored still opens. Each archive in `released/` is a small simulated campaign as that release left it.

An archive is never made again: a new format gets a new one beside it.
"""

import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from builders import ROOT, cli, run, table

MEASURED = ("exceedance", "quantiles", "gain", "fade_duration")


@pytest.fixture(params=sorted((ROOT / "tests" / "released").glob("*.zip")), ids=lambda path: path.stem)
def released(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path)
    return tmp_path / "campaign.toml"


def test_stored_days_status_and_calibration_open_without_a_run(released):
    assert "beacon a: 2 files processed, data until 2023-07-01T12:20:00 UTC; SILENT" in cli("status", released).stdout
    assert cli("plot", released, "2023-07-01").returncode == 0
    done = cli("predict", released, "--calibration", released.with_name("calibration.json"), "--format", "csv")
    assert "both,calibrated," in done.stdout


@pytest.mark.parametrize("forget", ["nothing", "months %", "% both"])
def test_a_run_goes_on_from_the_stored_work(released, forget):
    """Without some of the index's records, those that they are made from must be read."""
    results = released.parent / "processed" / "results"
    columns = {path.stem: set(pd.read_csv(path)) for path in results.glob("*.csv")}
    before = [table(released, name, source="measured") for name in MEASURED]
    with closing(sqlite3.connect(results.parent / "store" / "index.sqlite")) as index, index:
        index.execute("DELETE FROM records WHERE kind LIKE ?", [forget])
    outcome = run(released)
    assert (outcome.files_read, outcome.days_processed) == (0, 0)  # until a reader's or the processing version rises
    assert all(columns[name] <= set(table(released, name)) for name in columns)
    for name, rows in zip(MEASURED, before, strict=True):
        assert len(rows)
        pd.testing.assert_frame_equal(table(released, name, source="measured")[list(rows)], rows)
