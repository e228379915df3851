import numpy as np
import pytest
from exact_tail import clustered_case, nested_tail, random_case
from scipy.special import ndtr

from raindiv.models.normal.tail import mend_correlation, upper_tail
from raindiv.rain.pairs import pair_tail


@pytest.mark.parametrize(("size", "signed", "cases"), [(2, False, 400), (2, True, 200), (3, False, 50), (3, True, 30)])
def test_two_and_three_links_match_nested_quadrature(size, signed, cases):
    rng, smallest = np.random.default_rng(size), 1
    for _ in range(cases):
        u, matrix = random_case(rng, size, signed)
        if (ours := upper_tail(u, matrix)[0]) > 1e-13:
            assert ours == pytest.approx(nested_tail(u, matrix), rel=1e-7, abs=0)
            smallest = min(smallest, ours)
    assert smallest < 1e-9


@pytest.mark.parametrize("size", [2, 3])
def test_the_hardest_corner(size):
    matrix = np.full((size, size), 0.9999) + 0.0001 * np.eye(size)
    u = np.array([7.0, 7.01, 6.995])[:size]
    assert upper_tail(u, matrix)[0] == pytest.approx(nested_tail(u, matrix), rel=1e-7, abs=0)


@pytest.mark.parametrize("size", range(4, 9))
def test_more_links_match_a_double_integral(size):
    rng = np.random.default_rng(size)
    for _ in range(4):
        u, matrix, exact = clustered_case(rng, size)
        if exact > 1e-13:
            assert upper_tail(u, matrix)[0] == pytest.approx(exact, rel=2e-3, abs=0)


def test_rows_are_independent_and_repeatable():
    u, matrix = random_case(np.random.default_rng(0), 5)
    rows = u + np.array([[0.0], [-1], [-2]])
    assert upper_tail(rows, matrix).tolist() == pytest.approx(
        [upper_tail(row, matrix)[0] for row in rows], rel=1e-12, abs=0
    )


def test_limits():
    pair = [[1, 0.5], [0.5, 1]]
    tail = upper_tail([[-np.inf, 2], [np.inf, 2], [np.nan, 2]], pair)
    np.testing.assert_allclose(tail, [ndtr(-2), 0, np.nan])
    assert upper_tail([3, 4, 2], np.ones((3, 3)))[0] == pytest.approx(ndtr(-4), rel=1e-6)


def test_an_impossible_matrix_is_refused_until_mended():
    matrix = np.array([[1, 0.99, 0.1], [0.99, 1, 0.99], [0.1, 0.99, 1]])
    with pytest.raises(ValueError, match="positive"):
        upper_tail([1, 1, 1], matrix)
    mended, change = mend_correlation(matrix)
    assert np.linalg.eigvalsh(mended)[0] > 0 and 0 < change < 0.3
    np.testing.assert_allclose(np.diag(mended), 1)


def test_the_quick_pair_kernel_agrees():
    rng = np.random.default_rng(1)
    u, rho = rng.uniform(1.5, 4, (50, 2)), rng.uniform(0, 0.99, 50)
    exact = [upper_tail(row, [[1, r], [r, 1]])[0] for row, r in zip(u, rho, strict=True)]
    np.testing.assert_allclose(pair_tail(u, rho), exact, rtol=1e-4)
