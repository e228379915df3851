"""Groups that need N of their M links."""

from itertools import combinations

import numpy as np
import pytest
from builders import ATHENS, link, path, run, site, table, write_campaign, write_series
from exact_counts import clustered_count

import raindiv
from raindiv.models.calibrated import Calibration, Estimate
from raindiv.models.catalogue import Models
from raindiv.models.normal.counting import at_least
from raindiv.models.raincell import Cell
from raindiv.models.total import Air, total_margin_db
from raindiv.quantities.geometry import displaced

MODELS = Models(Cell())


@pytest.mark.parametrize("size", [3, 4, 6, 9, 12, 20, 32])
def test_the_kernel_against_nested_quadrature(size):
    rng = np.random.default_rng(size)
    count, u, matrix, exact = clustered_count(rng, size, 1e-6)
    found, order = at_least(count, u, matrix), rng.permutation(size)
    assert found == pytest.approx(exact, rel=0.02)
    assert size > 9 or at_least(count, u[order], matrix[np.ix_(order, order)]) == pytest.approx(found, rel=1e-6)


def network(seed, size):
    rng = np.random.default_rng(seed)
    places = [displaced(ATHENS, rng.uniform(0, 360), np.exp(rng.uniform(1, 6))) for _ in range(size)]
    return [path(place, rng.uniform(30, 50), frequency=40, rain=(rng.uniform(0.015, 0.03), 2)) for place in places]


@pytest.mark.parametrize("source", ["rainfield", "raincell", "p1853"])
@pytest.mark.parametrize("needed", [2, 4, 5])
def test_each_model_against_inclusion_and_exclusion(source, needed):
    """P(at least k of 5) is a signed sum of the chances that each subset is all out."""
    paths, margins_db, count = network(needed, 5), np.array([6.0, 17.0]), 6 - needed
    signs = {4: {4: 1, 5: -4}, 2: {2: 1, 3: -2, 4: 3, 5: -4}, 1: {1: 1, 2: -1, 3: 1, 4: -1, 5: 1}}[count]
    exact = sum(
        sign * MODELS.outage(source, some).percent(margins_db)
        for n, sign in signs.items()
        for some in combinations(paths, n)
    )
    outage = MODELS.outage(source, paths, needed)
    assert outage.percent(margins_db) == pytest.approx(exact, rel=0.01)
    assert outage.attenuation_db(exact) == pytest.approx(margins_db, rel=0.01)


@pytest.mark.parametrize("source", ["rainfield", "raincell"])
@pytest.mark.parametrize(("size", "needed"), [(2, 2), (3, 2), (3, 3), (4, 2), (4, 3), (4, 4)])
def test_summed_subsets_agree_with_counted_particles(source, size, needed):
    paths, margins_db = network(size, size), np.linspace(5, 12, size)[None]
    (u,), matrix = MODELS.all_out(source, paths).normals(margins_db)
    counted = 100 * at_least(size - needed + 1, u, matrix.reshape(size, size))
    assert MODELS.outage(source, paths, needed).at(margins_db) == pytest.approx(counted, rel=0.015)


def test_a_counted_margin_is_one_of_the_exact_outage():
    """In the tropics P.618's curve has corners, which a smooth curve through a few margins cuts."""
    paths = [path(displaced((1.35, 103.8), 70 * n, 40 * n), frequency=30, rain=(0.1, 1.9), height=5) for n in range(5)]
    percents = np.array([1, 0.01, 0.002])
    margins_db = MODELS.outage("rainfield", paths, 5).attenuation_db(percents)
    assert MODELS.outage("rainfield", paths, 5).at(np.tile(margins_db, (5, 1)).T) == pytest.approx(percents, rel=0.003)


def peak(**keys):
    return path(displaced(ATHENS, 0, 20), altitude=4, **keys)


@pytest.mark.parametrize("source", MODELS.sources)
def test_a_station_above_the_rain_is_one_link_less_to_need(source):
    paths = network(0, 2)
    one, other, both = (MODELS.outage(source, some).percent(10)[0] for some in (paths[:1], paths[1:], paths))
    with_a_peak = [MODELS.outage(source, [paths[0], peak(), paths[1]], needed) for needed in (1, 2, 3)]
    assert [outage.percent(10)[0] for outage in with_a_peak] == pytest.approx([0, both, one + other - both])
    assert with_a_peak[0].attenuation_db(0.01) == 0
    assert all("above the rain height" in outage.warnings[0].text for outage in with_a_peak)


def test_a_calibrated_rain_height_decides_who_is_above_the_rain():
    def outage(height_km, paths, needed):
        fit = Calibration(rain_height_km=Estimate(height_km, height_km, height_km), base="rainfield")
        return Models(Cell(), fit).outage("calibrated", paths, needed).percent(2)

    low = network(0, 2)
    assert outage(5, [*low, peak()], 2) > outage(5, low, 1)
    assert outage(2, [*low, path(altitude=2.5)], 2) == outage(2, low, 1)


@pytest.mark.parametrize("source", MODELS.sources)
def test_a_total_covers_the_air_of_a_peak_only_if_that_is_needed(source):
    paths, airs = [*network(0, 2), peak()], [Air(0.2, 0.3, 0.05), Air(0.3, 0.3, 0.05), Air(40, 1, 0.1)]

    def total_db(count, needed):
        outage = MODELS.outage(source, paths[:count], needed)
        return total_margin_db(outage, airs[:count], 0.2, outage.attenuation_db(0.2)[0])

    assert 0 <= total_db(3, 3) - airs[2].total_db(0, 0.2) < 0.01
    assert total_db(3, 2) == pytest.approx(total_db(2, 2), abs=0.01)
    assert total_db(3, 1) == pytest.approx(total_db(2, 1), abs=0.01)


@pytest.mark.parametrize("needed", [1, 2, 4])
def test_measured_is_the_order_statistic_on_concurrent_samples(tmp_path, needed):
    rng = np.random.default_rng(needed)
    fades_db = rng.lognormal(0, 1, (4, 5000)).round(2)
    fades_db[rng.random(fades_db.shape) < 0.01] = np.nan
    fades_db[:, :5] = fades_db[:, -5:] = 0
    for n, row in enumerate(fades_db):
        write_series(tmp_path / "raw" / f"{n}.csv", row)
    links = [
        link(f"l{n}", f'beacon = {{ files = "{n}.csv", quantity = "attenuation" }}', satellite=5 * n) for n in range(4)
    ]
    group = f'[diversity.g]\nlinks = ["l0", "l1", "l2", "l3"]\nneeded = {needed}\n'
    found = table(run(write_campaign(tmp_path, site(), *links, group)), "exceedance", name="g", source="measured")
    joint_db = np.sort(fades_db[:, ~np.isnan(fades_db).any(axis=0)], axis=0)[needed - 1]
    assert len(found) > 10
    np.testing.assert_allclose(
        found["percent"], [100 * np.mean(joint_db > db + 1e-9) for db in found["attenuation_db"]], rtol=1e-5
    )


@pytest.mark.parametrize(("size", "needed", "words"), [(33, 1, "2 to 32 links"), (3, 4, "names only 3")])
def test_too_many_are_refused(tmp_path, size, needed, words):
    names = [f"l{n}" for n in range(size)]
    config = write_campaign(tmp_path, site(), *map(link, names), f"[diversity.g]\nlinks = {names}\nneeded = {needed}\n")
    with pytest.raises(raindiv.CampaignError, match=words):
        raindiv.predict(config)
