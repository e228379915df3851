"""Plans at the edges of the models: W band, peaks, deserts, low elevations and short records."""

import numpy as np
import pytest

import raindiv

pytestmark = pytest.mark.filterwarnings("ignore::raindiv.RaindivWarning")
SINGAPORE, DUBAI, PEAK = (1.35, 103.8, 20), (25, 55.3, 10), (46.55, 7.98, 3570)
MADRID, ARGOS, BERLIN = (40.3, -3.4, 700), (37.85, 22.6, 277), (52.5, 13.4, 40)


def campaign(satellite, **links):
    """Each link is a place and a frequency, and perhaps more keys for its site."""
    sites = {
        name: dict(zip(("latitude", "longitude", "altitude_m"), place, strict=True), **dict(*keys))
        for name, (place, _, *keys) in links.items()
    }
    common = {"satellite_longitude": satellite, "polarization": "circular"}
    return {
        "sites": {name.upper(): site for name, site in sites.items()},
        "links": {name: common | {"site": name.upper(), "frequency_ghz": link[1]} for name, link in links.items()},
    }


def rows(config, *arguments, **keys):
    plan = raindiv.plan(config, *arguments, **keys)
    return plan[[name for name in plan.data_vars if plan[name].dims == ("links",)]].to_dataframe()


def test_a_margin_goes_on_past_55_ghz_at_low_trust():
    under, over, w_band = (rows(campaign(123.8, a=(SINGAPORE, ghz)), 99.9).loc["a"] for ghz in (55, 55.1, 82))
    assert under.margin_db == pytest.approx(96.9, abs=0.1)
    assert under.margin_db < over.margin_db < under.margin_db + 0.5 < w_band.margin_db
    assert (under.trust, over.trust, over.model) == ("good", "low", "rainfield")
    assert np.isnan(over.p618_db) and "above 55 GHz" in over.why


def test_one_model_ranks_links_of_any_bands():
    q_band, mixed = (rows(campaign(9, a=(MADRID, 50), b=(ARGOS, 50), c=(BERLIN, ghz)), 99.99) for ghz in (50, 72))
    moved = [name for name in mixed.index if "c" in name]
    assert set(mixed.model) == {"rainfield"} and (mixed.margin_db[moved] > q_band.margin_db[moved]).all()
    assert set(mixed.trust[moved]) == {"low"}
