import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from assess.inference.laplace.banded import Band, Cholesky, window_years
from assess.inference.laplace.sparsity import Patterns, sparsity_of

sizes = st.tuples(st.integers(2, 7), st.integers(1, 6), st.integers(1, 3), st.integers(0, 999))


def random_matrix(n_years, n_states, lag, seed):
    """Its sparsity, each year's products, and their sum over the windows as a dense matrix."""
    random, width = np.random.default_rng(seed), (lag + 1) * n_states
    parts = []
    for size in (width, n_states):
        kept = random.random((size, size)) < random.random() ** 2
        half = random.normal(size=(n_years, size, size)) * kept
        parts.append(half + half.mT + 4 * width * np.eye(size))
    sparsity = sparsity_of(Patterns(*((part != 0).any(axis=0) for part in parts)))
    pieces = zip(sparsity.probes, parts, strict=True)
    products = np.hstack([(probes @ part).reshape(n_years, -1) for probes, part in pieces])
    cells = window_years(n_years, lag)[..., None] * n_states + np.arange(n_states)
    dense = np.zeros((n_years * n_states,) * 2)
    for process, observation, where in zip(*parts, cells, strict=True):
        np.add.at(dense, np.ix_(where.ravel(), where.ravel()), process)
        dense[np.ix_(where[-1], where[-1])] += observation
    return sparsity, products, dense


@given(sizes)
def test_the_band_gives_what_dense_algebra_gives(size):
    sparsity, products, dense = random_matrix(*size)
    band, inverse = Band(*size[:3], sparsity), np.linalg.inv(dense)
    factor = Cholesky(band.matrix(products))
    right = np.arange(len(dense), dtype=float)

    assert factor.damping == 0
    assert_allclose(factor.log_determinant, np.linalg.slogdet(dense)[1])
    assert_allclose(factor.solve(right), inverse @ right, atol=1e-10)
    own, weights = band.inverse(factor)
    years = np.arange(len(dense)).reshape(size[:2])
    assert_allclose(own, [inverse[np.ix_(year, year)] for year in years], atol=1e-10)
    # Any other values of the products are another matrix of this sparsity.
    others = np.random.default_rng(0).normal(size=products.shape)
    lower = sum(
        np.diag(row[: len(dense) - k], -k)
        for k, row in enumerate(band.matrix(others)[: len(dense)])
    )
    assert_allclose((weights * others).sum(), np.trace(inverse @ (lower + np.tril(lower, -1).T)))
    coloured = factor.colour(np.eye(len(dense)))
    assert_allclose(coloured.T @ coloured, inverse, atol=1e-10)


def test_an_indefinite_matrix_is_damped_and_says_so():
    factor = Cholesky(np.array([[1.0, -3.0, 1.0], [0.0, 0.0, 0.0]]))
    assert 3 < factor.damping < 12
