"""Switching and the lengths of outages, against plain loops over the series itself."""

from itertools import groupby, islice

import numpy as np
import pytest
from builders import ATHENS, link, path, run, site, table, write_campaign

import raindiv
from raindiv.quantities.geometry import displaced
from raindiv.statistics import switching
from raindiv.synthesis import dynamics, fades


def in_use_by_loop(cost, needed, delay, hysteresis):
    """Sample by sample: the worst of the links in use, and the number of switches."""
    in_use = list(np.argsort(cost[:, :600].sum(axis=1), kind="stable")[:needed])
    behind, switches, due = [], 0, None
    for at, now in enumerate(cost.T.tolist()):
        while True:
            if due and due[0] == at:
                in_use[in_use.index(due[1])], due, switches = due[2], None, switches + 1
            alarmed = [n for n in in_use if now[n] - sorted(now)[needed - 1] > hysteresis]
            if due or not alarmed:
                break
            due = at + delay, min(alarmed), min((n for n in range(len(now)) if n not in in_use), key=now.__getitem__)
        behind.append(max(now[n] for n in in_use))
    return np.array(behind), switches


@pytest.mark.parametrize(
    ("links", "needed", "delay", "hysteresis"), [(2, 1, 3, 4), (4, 1, 0, 0), (5, 3, 0, 5), (4, 2, 7, 2)]
)
def test_the_switch_against_a_plain_loop(links, needed, delay, hysteresis):
    cost = np.abs(np.random.default_rng(links).integers(-2, 3, (links, 3000)).cumsum(axis=1))
    turns, (behind, switches) = (
        list(switching.turns(cost, needed, delay, hysteresis)),
        in_use_by_loop(cost, needed, delay, hysteresis),
    )
    assert len(turns) - 1 == switches > 1
    assert np.concatenate([cost[in_use, span].max(axis=0) for span, in_use in turns]).tolist() == behind.tolist()


def test_leaving_the_dry_time_out_changes_nothing():
    paths = [path(frequency=40), path(displaced(ATHENS, 90, 5), frequency=40)]
    found = dynamics.simulate(dynamics.Case(paths, 1, 178, 1.0, [2.0], 0.5, 400, 0))
    behind, lengths_s, switches, ideal = [], [], 0, []
    for block in islice(fades.blocks(paths, 0, least=0.5), 40):
        cost = np.rint(100 * block.values.reshape(2, -1)).astype(int)
        turns = list(switching.turns(cost, 1, 36, 100))
        behind += [cost[link, span] for span, (link,) in turns]
        ideal.append(cost.min(axis=0))
        faded = np.flatnonzero(ideal[-1] > 200)
        lengths_s += [5 * len(list(run)) for _, run in groupby((faded - np.arange(len(faded))).tolist())]
        switches += len(turns) - 1
    at = np.searchsorted(dynamics.GRID_DB, 2)
    above = [np.mean(np.concatenate(each) > round(100 * dynamics.GRID_DB[at])) for each in (behind, ideal)]
    assert found.switches == pytest.approx(switches, abs=10) and found.out_s == [sum(lengths_s)]
    assert found.delayed_percent[at] == pytest.approx(100 * (above[0] - above[1]), rel=0.02)
    assert 0 < found.prompt_percent[at] < found.delayed_percent[at]
    assert found.outages[0] == [sum(each > duration_s for each in lengths_s) for duration_s in dynamics.DURATIONS_S]


@pytest.mark.filterwarnings("ignore:.*extrapolated")
def test_predict_gives_them_on_request(tmp_path, monkeypatch):
    monkeypatch.setattr("raindiv.planning.dynamics._YEARS", (3, 3))
    groups = "".join(
        f'[diversity.{name}]\nlinks = ["a", "b"]\n{keys}\n'
        for name, keys in (("quick", ""), ("slow", "switch_delay_s = 300"), ("both", "needed = 2"))
    )
    config = write_campaign(tmp_path, site(), site("B", displaced(ATHENS, 0, 8)), link("a"), link("b", at="B"), groups)
    assert "simulated_outages_outages_a_year" not in raindiv.predict(config)
    found = raindiv.predict(config, [2, 40], availability=99.9, dynamics=True)
    cost_db = found["simulated_switching_cost_db"].sel(percent=0.1)
    assert 0 < cost_db.sel(name="quick") < cost_db.sel(name="slow") and np.isnan(cost_db.sel(name="both"))
    outages = found["simulated_outages_outages_a_year"]
    assert outages.sel(threshold_db=40).isnull().all()
    own_db = found["quantiles_attenuation_db"].sel(name="quick", source="rainfield", percent=0.1).item()
    longer = outages.sel(name="quick", threshold_db=round(own_db, 2)).dropna("duration_s")
    assert (np.diff(longer) < 0).all()
    assert 0.8 < np.trapezoid(longer, longer["duration_s"]) / (0.001 * 365.25 * 86_400) < 1.2  # their time is the 0.1 %
    with pytest.raises(raindiv.CampaignError, match="bad year"):
        raindiv.predict(config, risk=10, dynamics=True)


def test_a_run_sets_them_beside_the_measured_ones_and_keeps_them(campaign, monkeypatch):
    monkeypatch.setattr("raindiv.results.simulated_dynamics.simulate", None)
    outcome = run(campaign)
    assert table(outcome, "simulated_switching", name="orbital", percent=1)["cost_db"].item() >= 0
    page = (outcome.results / "report.html").read_text()
    assert "What the switch costs in dB" in page and "in longer outages" in page


def test_what_few_storms_have_is_left_out():
    found = dynamics.simulate(dynamics.Case([path(), path(azimuth=175)], 1, 10, 3.0, [0.5, 15], 0.5, 640, 0))
    assert np.isnan(found.switches) and found.outages[1][0] > 0 == found.out_s[1] < found.out_s[0]
    assert 0.5 < found.firm_db < 15


def test_a_switch_that_never_acts_needs_the_margin_of_one_link():
    """Whatever the series' own joint curve is: here it is twice the model's."""
    percents = np.array([1, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001])
    single_percent, joint_percent = 2 / dynamics.GRID_DB**2, 0.2 / dynamics.GRID_DB**3
    ideal_db, single_db = (0.2 / percents) ** (1 / 3), (2 / percents) ** (1 / 2)
    switched_db = dynamics.margins_with(np.maximum(single_percent - 2 * joint_percent, 0), percents, ideal_db)
    assert switched_db == pytest.approx(single_db, rel=0.04)
    assert switched_db[-1] == pytest.approx(single_db[-1], rel=0.002)
    assert dynamics.margins_with(0 * single_percent, percents, ideal_db) == pytest.approx(ideal_db)
