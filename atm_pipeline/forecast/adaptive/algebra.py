"""The two structured problems that the fits solve again and again."""

import numpy as np
from scipy.linalg import get_lapack_funcs, solveh_banded


def solve_tridiagonal(diagonal: np.ndarray, beside: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Of a symmetric positive definite system, for one column or several."""
    if len(diagonal) == 1:  # SciPy takes no empty band
        return right / diagonal
    return solveh_banded([diagonal, np.append(beside, 0)], right, lower=True, check_finite=False)


def inverse_of(triangle: np.ndarray, *, lower: bool) -> np.ndarray:
    """In the triangle's own precision. Its other half must be zeros."""
    inverse, singular = get_lapack_funcs("trtri", [triangle])(triangle, lower=lower)
    if singular:
        raise np.linalg.LinAlgError("The triangle has no inverse.")
    return inverse
