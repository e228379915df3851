"""Groups that need N of their M links."""

from itertools import combinations

import numpy as np
import pytest
from builders import ATHENS, link, path, run, site, table, write_campaign, write_series
from exact_counts import clustered_count

import raindiv
from raindiv.geometry import displaced
from raindiv.models.catalogue import Models
from raindiv.models.normal.counting import at_least
from raindiv.models.raincell import Cell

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


def test_two_of_two_by_p618_and_a_station_above_the_rain():
    paths = network(0, 2)
    one, other, both = (MODELS.outage("p618", some).percent(10) for some in (paths[:1], paths[1:], paths))
    assert MODELS.outage("p618", paths, 2).percent(10) == pytest.approx(one + other - both)
    with_a_peak = MODELS.outage("rainfield", [*paths, path(altitude=4)], 2).percent(10)
    assert with_a_peak == pytest.approx(MODELS.outage("rainfield", paths).percent(10), rel=0.01)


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
