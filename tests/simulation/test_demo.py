"""The demo is a season that Athens could have, and raises no alarm but for what was planted."""

import json
import shutil
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from builders import table
from typer.testing import CliRunner

from raindiv.cli.commands import app
from raindiv.simulation.demo import DEMO


def test_its_climate_is_that_of_athens_from_november_to_january():
    """P.837-7 has 195 mm then, and the rates below. On radar, a site 40 km away shares 0.14 of 3-dB fades."""
    days = [day for seed in range(100, 108) for day in islice(replace(DEMO, seed=seed).weather(), DEMO.days)]
    rain_mm_h = np.hstack([day.rain_mm_h[[0, 2], 1::12] for day in days])
    is_faded = np.hstack([day.attenuation_db[[0, 2], 1::12] > 3 for day in days])
    assert rain_mm_h.mean() * 24 * DEMO.days == pytest.approx(195, rel=0.2)
    assert np.percentile(rain_mm_h, [99, 99.9, 99.99]) == pytest.approx([2.3, 10.5, 30], rel=0.25)
    assert 0.07 < is_faded.all(axis=0).mean() / is_faded.mean() < 0.25


def test_it_ends_with_the_answer_and_warns_only_of_its_mishaps_and_its_length(tmp_path, monkeypatch):
    monkeypatch.setattr("raindiv.pipeline.publish.draw_charts", lambda charts, *_: {c.name: b"" for c in charts})
    done = CliRunner().invoke(app, ["demo", str(tmp_path), "--direct"])
    shutil.rmtree(tmp_path / "raw")
    config, results = tmp_path / "campaign.toml", tmp_path / "processed" / "results"
    assert (done.exit_code, done.stdout) == (0, f"{results / 'report.html'}\n")
    alone_db = table(config, "quantiles", name="alphasat", source="measured", percent=0.01)["attenuation_db"].item()
    assert f"{alone_db:.1f} dB" in done.stderr.splitlines()[-8] and "warning:" not in done.stderr
    notices = json.loads((results / "manifest.json").read_text())["notices"]
    warned = {notice["code"] for notice in notices if notice["kind"] != "note"}
    assert warned == {"gap_in_rain", "dry_fade", "partial_year", "short_rain_record"}
    assert set(table(config, "episodes")["verdict"]) == {"gap_in_rain", "dry_fade"}
    assert table(config, "sites")["total_mm"].to_numpy() == pytest.approx(195, rel=0.15)
    assert table(config, "scores", name="two_sites", source="rainfield")["rms"].item() < 0.3
    assert table(config, "scaling", name="alphasat_q")["ratio"].between(2.5, 4).all()
