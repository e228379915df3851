"""`raindiv synthesize` and `raindiv.synthesize`: every form holds the same series, and says that it is simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import link, site, write_campaign
from typer.testing import CliRunner

import raindiv
from raindiv.cli.commands import app
from raindiv.models.itu.itu_maps import AirValues

MOVING = (
    '[constellations.c]\nelements = "absent.tle"\n[links.m]\nsite = "A"\nconstellation = "c"\nmin_elevation_deg = 20\n'
    'frequency_ghz = 20\npolarization = "circular"\n'
)


@pytest.fixture
def config(tmp_path):
    links = link("a") + link('"=b, c"', at="B", satellite=9) + '[diversity.both]\nlinks = ["a", "=b, c"]\n'
    return write_campaign(tmp_path, site(), site("B", (38.1, 23.8)), links)


def written(config, *options):
    done = CliRunner().invoke(app, ["synthesize", str(config), "--days", "12", "--step", "7", *options])
    if done.exception:
        raise done.exception
    paths = done.stdout.splitlines()
    assert all("/simulated_" in path for path in paths)
    return paths


def test_every_format_holds_the_series(config):
    series = raindiv.synthesize(config, days=12, step_s=7)
    samples = series.sizes["time"]
    assert series.max() > 1 and samples == np.ceil(12 * 86_400 / 7) and series.attrs["source"] == "simulated"

    with xr.open_dataset(*written(config)) as stored:
        assert "simulated" in stored.title and stored["link_label"].to_numpy().tolist() == ["a", "=b, c"]
        np.testing.assert_allclose(stored["attenuation_db"], series, atol=5e-4)
        assert (stored["time"].to_numpy() == series["time"].to_numpy()).all()

    table = pd.read_csv(*written(config, "--format", "csv"), index_col="time", parse_dates=True)
    assert list(table) == ["a_simulated_db", "'=b, c_simulated_db"] and (table.index == series["time"]).all()
    np.testing.assert_allclose(table.T, series, atol=6e-4)

    periods, loss_db = np.loadtxt(written(config, "--format", "opensand")[1]).T
    assert (periods == 7 * np.arange(len(periods))).all() and periods[-1] > 12 * 86_400 + 3000
    np.testing.assert_allclose(loss_db[:samples], series[1], atol=6e-4)

    for columns, index in zip((2, 3), written(config, "--format", "sns3"), strict=False):
        number, name, *place = Path(index).read_text().splitlines()[1].split()
        rows = np.fromfile(config.parent / "processed" / "series" / name, "<f4").reshape(-1, columns)
        assert (number, place) == ("2", ["38.100000", "23.800000", "200.0"]) and (np.diff(rows[:, 0]) == 7).all()
        assert len(rows) > samples and (rows[:samples, 1] == series[1]).all()


def test_the_worst_events_are_the_groups(config):
    joint_db = raindiv.synthesize(config, days=12, step_s=7).min("link")
    first, second = (pd.read_csv(path, index_col=0) for path in written(config, "--format", "csv", "--worst", "2"))
    assert first.min(axis=1).max() == pytest.approx(float(joint_db.max()), rel=0.02) and len(first) == np.ceil(7200 / 7)
    assert second.min(axis=1).max() < first.min(axis=1).max()


def test_the_total_adds_the_air_to_the_same_rain(config, monkeypatch):
    monkeypatch.setattr(
        "raindiv.models.itu.itu_maps.look_up_air", lambda *where: AirValues(0.4, 0.3 * (where[4:] in [(), (5,)]), 50)
    )
    rain_db, total_db = (raindiv.synthesize(config, days=60, step_s=30, total=total)[0] for total in (False, True))
    air_db, sine = total_db - rain_db, np.sin(np.radians(46))
    assert air_db[rain_db == 0].mean() == pytest.approx(0.4 / sine, abs=0.01)
    assert air_db[rain_db > 1].mean() == pytest.approx(0.7 / sine, abs=0.03) and 0.05 < air_db[rain_db == 0].std() < 0.2


def test_it_warns_of_what_it_does_not_follow(tmp_path):
    (tmp_path / "measured.csv").write_text("percent,attenuation_db\n1,5\n0.1,14\n")
    config = write_campaign(tmp_path, site(), link("a", 'distribution = { file = "measured.csv" }'), link("b"))
    with pytest.warns(raindiv.RaindivWarning) as caught:
        raindiv.synthesize(config, days=1, step_s=600, links="a")
    said = " ".join(str(each.message) for each in caught)
    assert "a: its series follows the predicted curve" in said and "made apart" in said


def test_a_link_to_a_constellation_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(raindiv.RaindivWarning, match="m: it follows a constellation"):
        series = raindiv.synthesize(write_campaign(tmp_path, site(), link("a"), MOVING), days=1, step_s=600)
    assert series["link"].to_numpy().tolist() == ["a"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"days": 0}, "whole number from 1"),
        ({"days": 1.5}, "whole number from 1"),
        ({"days": 1, "step_s": 0.5}, "seconds from 1"),
        ({"days": 1, "step_s": float("nan")}, "seconds from 1"),
        ({"days": 1, "seed": -1}, "from 0 up"),
        ({"days": 1, "links": "both"}, "no fixed link is called 'both'"),
    ],
)
def test_a_wrong_call_names_the_mend(config, keys, words):
    with pytest.raises(raindiv.CampaignError, match=words):
        raindiv.synthesize(config, **keys)


@pytest.mark.parametrize(
    "options", [("sns3", "--days", "200"), ("sns3", "--step", "1.5"), ("opensand", "--step", "1.5")]
)
def test_a_step_that_a_simulator_cannot_keep_is_refused(config, options):
    with pytest.raises(raindiv.CampaignError, match="whole"):
        written(config, "--format", *options)
    assert not list(config.parent.glob("processed/series/*"))


def test_earlier_events_are_named_and_no_event_is_an_error(config, tmp_path):
    written(config, "--worst", "2")
    done = CliRunner().invoke(app, ["synthesize", str(config), "--days", "12", "--step", "7", "--worst", "1"])
    assert "also holds earlier series: event_2" in done.stderr
    peak = write_campaign(tmp_path / "peak", site().replace("= 200", "= 4000"), link("a"))
    with pytest.raises(raindiv.CampaignError, match="never fades a"):
        written(peak, "--worst", "1")
