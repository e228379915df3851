"""The margin that is enough in most years."""

import numpy as np
import pandas as pd
import pytest
from builders import ATHENS, cli, link, site, write_campaign
from scipy.optimize import brentq
from scipy.stats import norm

import raindiv
from raindiv.models.itu import p678
from raindiv.quantities.geometry import displaced

pytestmark = pytest.mark.filterwarnings("ignore::raindiv.RaindivWarning")


def summed_spread(share, ratio):
    """P.678's sum, term by term."""
    alike = 1 + 2 * np.exp(-0.0265 * (60 * np.arange(1, 525_960)) ** (0.286 - 0.0396 * np.log(share))).sum()
    return np.sqrt((ratio * share) ** 2 + share * (1 - share) * alike / 525_960)


def test_the_spread_is_that_of_the_reference_table(shared):
    for row in pd.read_csv(shared / "data" / "statistics" / "year_to_year.csv").itertuples():
        rounding = 0.0005 / row.percent + 0.003  # of its percentages
        assert p678.spread_percent(row.percent, 0) / row.percent == pytest.approx(row.p678_estimation, rel=rounding)
        if not np.isnan(row.climatic_ratio):
            spread = p678.spread_percent(row.percent, row.climatic_ratio) / row.percent
            assert spread == pytest.approx(row.p678_total, rel=rounding)


@pytest.mark.parametrize("percent", [0.0007, 0.01, 0.3, 2, 5])
def test_the_spread_is_the_sum_over_every_lag(percent):
    assert p678.spread_percent(percent, 0.1) == pytest.approx(100 * summed_spread(percent / 100, 0.1), rel=1e-3)


def pair(folder, apart_km, ratio="climatic_ratio = 0.2\n"):
    sites = [site(name, displaced(ATHENS, 90, km)) + ratio for name, km in (("A", 0), ("B", apart_km))]
    return write_campaign(folder, *sites, link("a"), link("b", at="B"), '[diversity.g]\nlinks = ["a", "b"]\n')


@pytest.mark.parametrize(("links", "name", "widened"), [("a", "a", 1), ("a + b", "g", 1.4)])
def test_a_margin_at_risk_is_that_of_a_rarer_mean_outage(tmp_path, links, name, widened):
    config = pair(tmp_path, 20)
    mean = brentq(lambda share: share + norm.isf(0.1) * widened * summed_spread(share, 0.2) - 0.001, 1e-5, 1e-3)
    usual = raindiv.plan(config, 100 - 100 * mean)["margin_db"].sel(links=links).item()
    at_risk = raindiv.plan(config, 99.9, risk=10).sel(links=links)
    predicted = raindiv.predict(config, availability=99.9, risk=10)["quantiles_attenuation_db"]
    assert at_risk["margin_db"] == pytest.approx(usual, rel=1e-3) and "90 % of years" in at_risk["why"].item()
    assert predicted.sel(name=name, source="rainfield", percent=0.1).item() == pytest.approx(usual, rel=1e-3)


def test_a_wider_spread_never_makes_a_spare_harmful(tmp_path):
    found = raindiv.plan(pair(tmp_path, 0), 99.9, risk=5)["margin_db"]
    assert found.sel(links="a + b") == pytest.approx(found.sel(links="a").item(), rel=1e-6)


def test_what_a_risk_assumes_is_said(tmp_path):
    done = cli("plan", pair(tmp_path, 20, ratio=""), "--risk", "10")
    assert "0.25 is assumed" in done.stderr and "outside P.678's" in done.stdout and "in 90 % of years" in done.stdout
    for wrong in (0, 90, "10"):
        with pytest.raises(raindiv.CampaignError, match="risk"):
            raindiv.predict(pair(tmp_path, 20), risk=wrong)
