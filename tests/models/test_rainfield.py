from itertools import pairwise

import numpy as np
import pytest
from builders import ATHENS, link, path, site, write_campaign

import raindiv
from raindiv.models import calibrated, raincell, rainfield
from raindiv.models.catalogue import Models
from raindiv.models.itu import p618, p1853
from raindiv.models.paths import distances_km
from raindiv.quantities.geometry import displaced
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.rain.pairs import CorrelationLaw

pytestmark = pytest.mark.filterwarnings("ignore::raindiv.RaindivWarning")


def random_paths(rng, count):
    """From one site to 3000 km apart."""
    places = [displaced(ATHENS, rng.uniform(0, 360), np.exp(rng.uniform(-2, 8))) for _ in range(count)]
    return [
        path(
            places[rng.integers(n + 1)],
            rng.uniform(10, 80),
            rng.uniform(120, 240),
            rng.uniform(12, 50),
            rain=(rng.uniform(0.01, 0.1), 2),
        )
        for n in range(count)
    ]


@pytest.mark.parametrize("seed", range(30))
def test_outage_falls_with_each_margin_and_with_links_in_any_order(seed):
    rng = np.random.default_rng(seed)
    paths = random_paths(rng, 6 if seed < 2 else 3)
    margins_db, slack = np.exp(rng.uniform(-2, 3.5, (5, len(paths)))), 1 + (1e-7 if len(paths) == 3 else 2e-3)
    curves = [rainfield.outage(paths[:count]).at(margins_db[:, :count]) for count in range(1, len(paths) + 1)]
    assert all((more <= fewer * slack).all() for fewer, more in pairwise(curves))
    for raised in 1 + 0.5 * np.eye(len(paths)):
        assert (rainfield.outage(paths).at(margins_db * raised) <= curves[-1] * slack).all()
    order = rng.permutation(len(paths))
    np.testing.assert_allclose(
        rainfield.outage([paths[n] for n in order]).at(margins_db[:, order]), curves[-1], rtol=1e-6
    )


def test_monte_carlo_with_each_links_own_margin():
    paths, margins_db = (
        [path(), path(azimuth=220), path(displaced(ATHENS, 90, 15), frequency=40)],
        np.array([1, 1.5, 4]),
    )
    u = np.array([p618.curve(each).thresholds(margin) for each, margin in zip(paths, margins_db, strict=True)])
    law = rainfield.LAW
    matrix = law.correlation(rainfield.near_matrix(paths, law), distances_km(paths), (u[:, None] + u) / 2)
    drawn = np.random.default_rng(0).multivariate_normal(np.zeros(3), matrix, 2_000_000)
    assert rainfield.outage(paths).at(margins_db[None])[0] == pytest.approx(
        100 * (drawn > u).all(axis=1).mean(), rel=0.04
    )


@pytest.mark.parametrize("margin_db", [0.3, 3, 10, 40])
def test_distance_lowers_the_outage_without_a_jump_and_leads_into_p1853(margin_db):
    pairs = [[path(), path(displaced(ATHENS, 90, km))] for km in np.geomspace(0.01, 3000, 400)]
    steps = np.diff(np.log([rainfield.outage(pair).percent(margin_db)[0] for pair in pairs]))
    assert (
        steps.min() > -0.15 and steps.max() < 1e-3
    )  # the geodesic bends, and the far station's own curve moves a little
    if margin_db in (3, 10):
        assert rainfield.outage(pairs[-30]).percent(margin_db) == pytest.approx(
            p1853.outage(pairs[-30]).percent(margin_db), rel=1e-3
        )


@pytest.mark.parametrize(
    "each", [path(), path((5, 100), 70, frequency=50, height=5, rain=(0.5, 1.5)), path(frequency=4)]
)
def test_a_link_alone_is_p618_and_goes_on_at_both_ends(each):
    own_db, itu_db = (model.outage([each]).attenuation_db(STANDARD_PERCENTS) for model in (rainfield, p618))
    np.testing.assert_allclose(own_db[~np.isnan(itu_db)], itu_db[~np.isnan(itu_db)], rtol=1e-5)
    assert (np.diff(rainfield.outage([each]).attenuation_db([40, 10, 5, 0.01, 0.001, 1e-6])) > 0).all()


def test_it_warns_outside_its_evidence():
    def codes(*paths):
        return {warning.code for warning in rainfield.outage(paths).warnings}

    assert codes(path(), path(azimuth=200)) == codes(path((5, 100), 10)) == set()
    assert codes(path((5, 100)), path((5, 100), elevation=12)) == {"tropics", "low_elevation"}


@pytest.mark.parametrize(
    "places",
    [[(37.9756, 23.785, 220), (37.7247, 24.0514, 10)], [(51.57, -1.31, 100), (51.145, -1.439, 100)]],
    ids=["Greece", "England"],
)
def test_published_beacon_pairs_which_were_not_fitted(places):
    """Both measured about 2.8 dB at 0.01 % (ITU Journal: ICT Discoveries 2(1), 2019)."""
    sites = {
        str(n): dict(zip(("latitude", "longitude", "altitude_m"), place, strict=True)) for n, place in enumerate(places)
    }
    alphasat = {"satellite_longitude": 25, "frequency_ghz": 19.701, "polarization": "vertical"}
    plan = raindiv.plan({"sites": sites, "links": {name: alphasat | {"site": name} for name in sites}}, 99.99)
    assert plan["margin_db"].sel(links="0 + 1") == pytest.approx(2.8, rel=0.25)


def test_a_calibration_falls_back_on_rainfield_where_it_learnt_nothing():
    taught = calibrated.Calibration(law=CorrelationLaw(20, 0.5, 0.8, 5, 40, 2, 3.5), base="rainfield")
    for paths, same in (
        ([path()], True),
        ([path(), path(azimuth=220)], True),
        *(([path(), path(displaced(ATHENS, 90, km))], km > 60) for km in (20, 200)),
    ):
        assert (
            calibrated.outage(paths, raincell.Cell(), taught).percent(5) == rainfield.outage(paths).percent(5)
        ) == same


@pytest.mark.parametrize(("fit", "used"), [((9, 5, 16), 9), ((4, 2, 8), 5.7), ((2, 1.3, 3), 3)])
def test_a_low_fit_of_the_showers_size_is_not_taken_at_its_word(fit, used):
    assert calibrated.Calibration(shower_scale_km=calibrated.Estimate(*fit)).orbital_law.scale_km == used


def test_an_old_calibration_keeps_the_links_that_it_fitted():
    old = calibrated.Calibration(calibrated.Estimate(2.5, 2, 3), calibrated.Estimate(4, 3, 5))
    as_fitted = raincell.outage([path(height=4)], raincell.Cell(2.5))
    assert Models(raincell.Cell(), old).outage("calibrated", [path()]).percent(8) == pytest.approx(as_fitted.percent(8))


def test_every_row_of_a_plan_says_how_far_to_trust_it(tmp_path):
    sites = [site(name, displaced(ATHENS, 90, 400 * n)) for n, name in enumerate("ABC")]
    config = write_campaign(tmp_path, *sites, *(link(name.lower(), at=name) for name in "ABC"))
    plan = raindiv.plan(config, 99).to_dataframe().groupby("links").first()
    assert (
        set(plan["model"]) == {"rainfield"} and (plan["margin_db"] > 0).all() and set(plan["trust"]) == {"good", "fair"}
    )
    for source in ("p618", "p1853"):
        assert plan[f"{source}_db"].isna().tolist() == plan["why"].str.contains(f"no {source}: ").tolist()
    rare = raindiv.plan(config, 99.9999, model="raincell")
    assert rare.attrs["codes"].count("extrapolated") == 3 and rare.attrs["codes"].count("unsafe_model") == 3
