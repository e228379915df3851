import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from builders import ATHENS, cli, edit, link, site, table, write_campaign, write_series

import raindiv
from raindiv.quantities.geometry import displaced


@pytest.fixture
def teleports(tmp_path):
    sites = [site(name, displaced(ATHENS, 90, km)) for name, km in (("A", 0), ("B", 20), ("C", 120))]
    links = [link("a", "margin_db = 6"), link("a2", satellite=9), link("b", "margin_db = 12", "B"), link("c", at="C")]
    members = {"sites": ["a", "b"], "orbits": ["a", "a2"], "all": ["a", "b", "c", "a2"]}
    groups = "".join(f"[diversity.{name}]\nlinks = {names}\n" for name, names in members.items())
    return write_campaign(tmp_path, *sites, *links, groups)


def test_predict_in_each_format(teleports):
    done = cli("predict", teleports, "--margins", "3,10", "--format", "csv")
    rows = pd.read_csv(io.StringIO(done.stdout))
    assert list(rows.columns) == ["name", "source", "attenuation_db", "percent"]
    sources = rows.groupby("name")["source"].agg(set)
    assert (sources["sites"], sources["orbits"], sources["all"]) == (
        {"rainfield", "raincell", "p618", "p1853"},
        {"rainfield", "raincell"},
        {"rainfield", "raincell"},
    )
    assert "orbits: p618 does not apply" in done.stderr
    content = json.loads(cli("predict", teleports, "--margins", "6,12", "--format", "json").stdout)
    shared = [row["percent"] for row in content["exceedance"] if (row["name"], row["source"]) == ("sites", "raincell")]
    own = next(row["percent"] for row in content["margins"] if (row["name"], row["source"]) == ("sites", "raincell"))
    assert shared[0] > own > shared[1]
    assert "worst month" in cli("predict", teleports).stdout
    assert (
        cli("predict", teleports, "--margins", "3;x").returncode
        == cli("predict", teleports, "--margins", "0").returncode
        == 2
    )


def test_predict_from_known_rain_loads_neither_prefect_nor_the_maps(teleports):
    script = f"import sys, raindiv; raindiv.predict({str(teleports)!r}); "
    script += "print(sorted({'prefect', 'itur'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_the_process_is_set_up_before_numpy_loads_and_ctrl_c_is_quiet_while_it_does():
    script = """
import os, sys
from raindiv.cli.main import main

class Interrupter:
    def find_spec(self, name, *_):
        if name == "numpy":
            print(os.environ["OPENBLAS_NUM_THREADS"])
            raise KeyboardInterrupt

os.environ.pop("OPENBLAS_NUM_THREADS", None)
sys.meta_path.insert(0, Interrupter())
main()
"""
    done = subprocess.run([sys.executable, "-c", script, "--version"], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (130, "1\n", "")


def test_plan_ranks_every_combination(teleports):
    plan, predicted = raindiv.plan(teleports, 99.99), raindiv.predict(teleports)
    assert len(plan["links"]) == 4 + 6 + 4 and (np.diff(plan["margin_db"]) >= 0).all()
    pair = plan.sel(links="a + b")
    margins_db = predicted["quantiles_attenuation_db"].sel(name="sites", percent=0.01)
    assert pair["margin_db"] == pytest.approx(margins_db.sel(source="rainfield"))
    assert pair["spread_db"] == pytest.approx(np.ptp(margins_db.values))
    assert pair["outage_minutes"] == pytest.approx(52.6, abs=0.01) and pair["best_link_minutes"] > 100
    for gains in (
        plan["gain_by_distance_db"].sel(source="p1853"),
        plan["gain_by_separation_db"].sel(source="raincell"),
    ):
        assert (np.diff(gains) > 0).all()
    assert (raindiv.plan(teleports, 99.99, worst_month=True)["margin_db"] > plan["margin_db"]).all()


def test_plan_writes_tables_and_plots(teleports):
    assert "best first" in cli("plan", teleports, "--availability", "99.9").stdout
    assert len(list((teleports.parent / "processed" / "plan").iterdir())) == 4 + 2 * 2
    assert cli("plan", teleports, "--availability", "0.9999").returncode == 2


def test_run_returns_the_statistics_and_warns(campaign):
    with pytest.warns(raindiv.RaindivWarning, match="not whole years"):
        found = raindiv.run(campaign)
    row = table(campaign, "quantiles", name="orbital", source="measured", percent=0.1)
    assert (
        found["quantiles_attenuation_db"].sel(name="orbital", source="measured", percent=0.1)
        == row["attenuation_db"].item()
    )
    assert "simulated" in found.attrs["source"] and set(row["data"]) == {"simulated"}
    assert cli("plot", campaign, "2023-07-04").stdout.split()[0].endswith("day_2023-07-04.png")
    assert cli("plot", campaign, "2020-01-01").returncode == 1


def test_simulate_is_seeded_and_spares_real_files(tmp_path):
    first, again, other = (raindiv.simulate(tmp_path / str(n), days=1, seed=seed) for n, seed in enumerate((1, 1, 2)))
    assert first.equals(again) and not first.equals(other)
    edit(tmp_path / "0" / "campaign.toml", "simulated = true", "")
    with pytest.raises(raindiv.CampaignError, match="left as it is"):
        raindiv.demo(tmp_path / "0")


def test_inspect_prints_lines_that_work(tmp_path):
    path = write_series(tmp_path / "raw" / "gauge.csv", [0, 0.2, np.nan, 0.4, 0, 0], step_s=600, column="Rain (mm)")
    facts = json.loads(cli("inspect", path, "--timezone", "Europe/Athens", "--json").stdout)
    assert [facts[key] for key in ("start", "step_s", "valid_samples", "gaps", "total_mm")] == [
        "2023-06-30T21:00:00+00:00",
        600,
        5,
        1,
        0.6,
    ]
    lines = cli("inspect", path).stdout.partition("For the campaign file:\n")[2].replace("NAME", "A")
    assert cli("run", write_campaign(tmp_path, site(rain=""), lines), "--direct").returncode == 0
    assert cli("inspect", path, "--timezone", "Mars").returncode == 2
