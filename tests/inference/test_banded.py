import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from assess.inference.laplace.banded import Band, Cholesky, window_years

sizes = st.tuples(st.integers(2, 7), st.integers(1, 4), st.integers(1, 3), st.integers(0, 999))


def random_matrix(n_years, n_states, lag, seed):
    """Blocks by window, each window's cells, and their sum as a dense matrix."""
    width = (lag + 1) * n_states
    roots = np.random.default_rng(seed).normal(size=(n_years, width, width))
    blocks = roots @ roots.mT + np.eye(width)
    cells = window_years(n_years, lag)[..., None] * n_states + np.arange(n_states)
    cells = cells.reshape(n_years, -1)
    dense = np.zeros((n_years * n_states,) * 2)
    for block, where in zip(blocks, cells, strict=True):
        np.add.at(dense, np.ix_(where, where), block)
    return blocks, cells, dense


@given(sizes)
def test_the_band_gives_what_dense_algebra_gives(size):
    blocks, cells, dense = random_matrix(*size)
    band, inverse = Band(*size[:3]), np.linalg.inv(dense)
    factor = Cholesky(band.matrix(blocks))
    right = np.arange(len(dense), dtype=float)

    assert factor.damping == 0
    assert_allclose(factor.log_determinant, np.linalg.slogdet(dense)[1])
    assert_allclose(factor.solve(right), inverse @ right, atol=1e-10)
    expected = [inverse[np.ix_(where, where)] for where in cells]
    assert_allclose(band.inverse_windows(factor), expected, atol=1e-10)
    coloured = factor.colour(np.eye(len(dense)))
    assert_allclose(coloured.T @ coloured, inverse, atol=1e-10)


def test_an_indefinite_matrix_is_damped_and_says_so():
    blocks = np.tile(np.diag([1.0, -3.0]), (3, 1, 1))
    factor = Cholesky(Band(3, 1, 1).matrix(blocks))
    assert 3 < factor.damping < 12
