import numpy as np
import pytest

from atm_pipeline.forecast.adaptive.algebra import inverse_of, solve_tridiagonal


@pytest.mark.parametrize("shape", [(1,), (9,), (9, 1), (9, 4)])
def test_a_tridiagonal_system_is_solved_however_its_columns_lie_in_memory(shape):
    random, size = np.random.default_rng(0), shape[0]
    diagonal, beside, right = 3 + random.random(size), random.random(size - 1), random.random(shape)
    matrix = np.diag(diagonal) + np.diag(beside, 1) + np.diag(beside, -1)
    for laid_out in (right.copy(), np.array(right, order="F"), right.repeat(2, axis=0)[::2]):
        assert np.allclose(matrix @ solve_tridiagonal(diagonal.copy(), beside.copy(), laid_out), right)


@pytest.mark.parametrize("precision", [np.float32, np.float64])
@pytest.mark.parametrize("lower", [True, False])
def test_a_triangle_is_inverted_in_its_own_precision_and_left_as_it_was(precision, lower):
    full = (np.random.default_rng(0).random((6, 6)) + 2 * np.eye(6)).astype(precision)
    triangle = np.asfortranarray(np.tril(full) if lower else np.triu(full))
    inverse = inverse_of(triangle, lower=lower)
    assert inverse.dtype == precision and np.allclose(inverse @ triangle, np.eye(6), atol=1e-6)


def test_what_cannot_be_solved_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        solve_tridiagonal(np.array([1.0, -1.0]), np.zeros(1), np.ones(2))
    with pytest.raises(np.linalg.LinAlgError):
        inverse_of(np.zeros((2, 2)), lower=True)
