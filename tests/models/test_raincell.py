import json
from itertools import pairwise

import numpy as np
import pytest
from builders import ATHENS, ROOT, path
from scipy.integrate import dblquad

from raindiv.messages.errors import NotApplicableError
from raindiv.models import raincell
from raindiv.models.itu import p618, p838, p1853
from raindiv.models.paths import distances_km
from raindiv.planning.paper import rebuild_paper
from raindiv.quantities.geometry import displaced, look_angles

CELL = raincell.Cell()


@pytest.mark.parametrize("number", range(3))
def test_every_intermediate_of_the_reference(shared, number):
    case = json.loads((shared / "reference" / "raincell.json").read_text())[number]
    paths = []
    for link in case["links"]:
        place = link["latitude"], link["longitude"]
        look = look_angles(*place, link["altitude_m"], link["satellite_longitude"])
        rain = case["rain_median_mm_h"], case["rain_sigma"]
        paths.append(
            made := path(
                place, *look, case["frequency_ghz"], 90, link["altitude_m"] / 1000, case["rain_height_km"], rain
            )
        )
        fading, length = raincell.fading(made, CELL), made.ground_length_km
        ours = (
            *look,
            *p838.coefficients(made.frequency_ghz, look[0], 90),
            length,
            CELL.mean_along(length) * length**2,
            fading.median_db,
            fading.sigma,
        )
        keys = ("elevation_deg", "azimuth_deg", "k", "alpha", "ground_length_km", "h1_km2", "median_db", "sigma")
        assert ours == pytest.approx([link[key] for key in keys], rel=1e-4)
    for pair in case["pairs"]:
        i, j = pair["links"]
        assert distances_km(paths)[i, j] == pytest.approx(pair["distance_km"], rel=1e-4)
        assert raincell.correlation_matrix(paths, CELL)[i, j] == pytest.approx(pair["rho_log"], rel=1e-4)
        if pair["rho"]:
            assert raincell.track_correlation(paths[i], paths[j], CELL) == pytest.approx(pair["rho"], rel=1e-4)
    for row in case["outage"]:
        ours = [raincell.outage(paths[:count], CELL).percent(row["margin_db"])[0] for count in (1, 2, 3)]
        assert ours == pytest.approx(
            [row["first_percent"], row["first_two_percent"], row["all_three_percent"]], rel=1e-4
        )


@pytest.mark.parametrize("length_km", [0.5, 5, 45])
def test_h1_is_the_double_integral(length_km):
    half = dblquad(lambda y, x: CELL.correlation(x - y), 0, length_km, 0, lambda x: x, epsrel=1e-7)[0]
    assert CELL.mean_along(length_km) * length_km**2 == pytest.approx(2 * half, rel=1e-5)


def test_monte_carlo_of_a_lognormal_rain_field():
    """Draw specific attenuation at points along three tracks and sum it: no formula of the model is used."""
    paths = [path(rain=(0.5, 0.6)), path(azimuth=230, rain=(0.5, 0.6)), path(displaced(ATHENS, 90, 3), rain=(0.5, 0.6))]
    along = (np.arange(12) + 0.5) / 12 * paths[0].ground_length_km
    points = np.concatenate(
        [east * 1j + along * np.exp(1j * np.radians(p.azimuth_deg)) for east, p in zip((0, 0, 3), paths, strict=True)]
    )
    k, alpha = p838.coefficients(20, 45, 90)
    covariance = np.log1p(1.5 / np.hypot(1.5, np.abs(points[:, None] - points)) * np.expm1((alpha * 0.6) ** 2))
    field = np.random.default_rng(0).multivariate_normal(np.zeros(36), covariance, 400_000, method="eigh")
    least_db = (k * 0.5**alpha * np.exp(field)).reshape(-1, 3, 12).mean(axis=2).min(axis=1) * paths[0].slant_length_km
    margins_db = np.quantile(least_db, [0.7, 0.9, 0.99])
    assert raincell.outage(paths, CELL).percent(margins_db) == pytest.approx([30, 10, 1], rel=0.05)


def random_paths(rng, count, shared_sites=True):
    places = [displaced(ATHENS, rng.uniform(0, 360), rng.uniform(1, 90)) for _ in range(count)]
    return [
        path(
            places[rng.integers(n + 1) if shared_sites else n],
            rng.uniform(15, 70),
            rng.uniform(120, 240),
            rng.uniform(12, 45),
            rng.uniform(0, 90),
        )
        for n in range(count)
    ]


@pytest.mark.parametrize("count", [3, 5, 8])
def test_monte_carlo_with_each_links_own_margin(count):
    rng = np.random.default_rng(count)
    paths = random_paths(rng, count)
    fadings = [raincell.fading(each, CELL) for each in paths]
    margins_db = np.array([f.median_db for f in fadings]) * rng.uniform(0.5, 3, count)
    normal = rng.multivariate_normal(np.zeros(count), raincell.correlation_matrix(paths, CELL), 400_000)
    drawn_db = np.array([f.median_db for f in fadings]) * np.exp(normal * [f.sigma for f in fadings])
    assert raincell.outage(paths, CELL).at(margins_db[None])[0] == pytest.approx(
        100 * (drawn_db > margins_db).all(axis=1).mean(), rel=0.03
    )


@pytest.mark.parametrize("seed", range(12))
def test_outage_falls_with_margin_and_with_links_in_any_order(seed):
    rng = np.random.default_rng(seed)
    paths, margins_db = random_paths(rng, 8 if seed < 3 else 4), np.array([1, 3, 10, 30.0])
    curves = [raincell.outage(paths[:count], CELL).percent(margins_db) for count in range(1, len(paths) + 1)]
    assert all((np.diff(curve) < 0).all() for curve in curves)
    for count, (fewer, more) in enumerate(pairwise(curves), 2):
        assert (more <= fewer * (1 + (1e-9 if count <= 4 else 1e-3))).all()
    for count in (3, len(paths)):
        shuffled = [paths[n] for n in rng.permutation(count)]
        np.testing.assert_allclose(raincell.outage(shuffled, CELL).percent(margins_db), curves[count - 1], rtol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_itu_models_have_those_properties_too(seed):
    paths, margins_db = random_paths(np.random.default_rng(seed), 3, shared_sites=False), np.geomspace(1, 40, 30)
    for model, most in ((p618, 2), (p1853, 3)):
        curves = [model.outage(paths[:count]).percent(margins_db) for count in range(1, most + 1)]
        assert not any((np.diff(curve) > 0).any() for curve in curves)
        assert not any((more > fewer * (1 + 1e-9)).any() for fewer, more in pairwise(curves))
        np.testing.assert_allclose(model.outage(paths[:most][::-1]).percent(margins_db), curves[-1], rtol=1e-9)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_the_margin_for_an_outage_is_the_inverse(count):
    outage, percents = raincell.outage(random_paths(np.random.default_rng(9), count), CELL), np.array([1, 0.01, 1e-5])
    np.testing.assert_allclose(outage.percent(outage.attenuation_db(percents)), percents, rtol=2e-4)


def test_coinciding_tracks_are_mended_with_a_warning():
    paths = [path(frequency=20), path(frequency=40)]
    assert raincell.correlation_matrix(paths, CELL)[0, 1] > 1
    outage = raincell.outage(paths, CELL)
    assert "mended" in outage.warnings[0].text
    assert outage.percent(5) == pytest.approx(raincell.outage(paths[:1], CELL).percent(5), rel=1e-4)


def test_the_zenith_is_the_limit_of_high_elevations():
    at_zenith, near = (raincell.outage([path(elevation=e), path(elevation=60)], CELL).percent(5) for e in (90, 89.99))
    assert at_zenith == pytest.approx(near, rel=1e-3)


def test_the_jump_at_50_km_is_pointed_out():
    assert "jumps" in raincell.outage([path(), path(displaced(ATHENS, 90, 49))], CELL).warnings[0].text


def test_models_say_where_they_do_not_apply():
    for model, paths in (
        (p618, [path(), path(azimuth=200)]),
        (p1853, [path(), path(azimuth=200)]),
        (p618, [path(frequency=60)]),
        (p618, random_paths(np.random.default_rng(0), 3, False)),
    ):
        with pytest.raises(NotApplicableError):
            model.outage(paths)
    assert np.isnan(p618.outage([path()]).percent([0.01, 200])).all()


def test_the_paper_is_rebuilt(tmp_path):
    """Against an independent computation with P.837-7 rain and the paper's stated angles."""
    import shutil

    shutil.copytree(ROOT / "configs" / "paper", tmp_path / "configs" / "paper")
    rows = rebuild_paper(tmp_path / "configs" / "paper", tmp_path / "out")
    sites = [98.1, 100, 98.9, 100, 97.7, 100, 98.9, 100, 98.9, 100, 99.4, 100, 98.6, 100, 99.4, 100]
    orbits = [37.2, 53.6, 39.3, 56.6, 37.6, 53.9, 40.8, 58.2, 36.6, 53.1, 39.3, 56.9, 36.4, 52.6, 40.1, 57.8]
    np.testing.assert_allclose(rows["raindiv_percent"], sites + orbits, atol=0.1)
    np.testing.assert_allclose(rows["equation_14_as_printed_percent"][16:20], [63.5, 74.1, 67.1, 77.3], atol=0.1)
    assert len(list((tmp_path / "out").glob("fig*.svg"))) == 5
