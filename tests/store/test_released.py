"""What a release stored still opens. Each archive in `released/` is a small simulated campaign as that release left it.

An archive is never made again: each release gets a new one beside it.
"""

import shutil

import pandas as pd
import pytest
from builders import ROOT, cli, run, table, tables

from raindiv.review.desk import Desk


@pytest.fixture(params=sorted((ROOT / "tests" / "released").glob("*.zip")), ids=lambda path: path.stem)
def released(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path)
    return tmp_path / "campaign.toml"


def test_stored_days_status_and_calibration_open_without_a_run(released):
    assert "beacon a: 2 files processed, data until 2023-07-01T12:20:00 UTC; SILENT" in cli("status", released).stdout
    assert cli("plot", released, "2023-07-01").returncode == 0
    done = cli("predict", released, "--calibration", released.with_name("calibration.json"), "--format", "csv")
    assert "both,calibrated," in done.stdout


def test_the_review_page_opens_without_a_run(released):
    state = Desk(released).state()
    assert state["peaks_db"] and state["margins"] and not state["has_results"]


def test_one_run_brings_the_store_up_to_date(released):
    """Every table keeps its columns, and the measured fades are those of a fresh start."""
    processed = released.parent / "processed"
    columns = {path.stem: set(pd.read_csv(path)) for path in processed.glob("results/*.csv")}
    before = table(released, "quantiles", source="measured", percent=0.3)["attenuation_db"].tolist()
    run(released)
    assert all(columns[name] <= set(table(released, name)) for name in columns)
    assert table(released, "quantiles", source="measured", percent=0.3)["attenuation_db"].tolist() == before
    outcome, upgraded = run(released), tables(released)
    assert (outcome.files_read, outcome.days_processed) == (0, 0)
    shutil.rmtree(processed)
    run(released)
    assert tables(released) == upgraded
