"""LAPACK through SciPy's C interface, as its Python one holds up all other threads while it works."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np

_INVERTERS = {"float32": "strtri", "float64": "dtrtri"}


def solve_tridiagonal(diagonal: np.ndarray, beside: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Of a symmetric positive definite system, for one column or several. All three may be overwritten."""
    diagonal, beside, right = (np.require(each, float, ["F", "A", "W"]) for each in (diagonal, beside, right))
    size = len(diagonal)
    if len(beside) != size - 1 or len(right) != size:
        raise ValueError("The bands and the columns differ in length.")
    _call("dptsv", size, right.size // size, diagonal, beside, right, size)
    return right


def inverse_of(triangle: np.ndarray, *, lower: bool) -> np.ndarray:
    """In the triangle's own precision. Its other half must be zeros."""
    size = len(triangle)
    inverse = np.array(triangle.reshape(size, size), order="F")
    _call(_INVERTERS[inverse.dtype.name], b"L" if lower else b"U", b"N", size, inverse, size)
    return inverse


def _call(name: str, *arguments: np.ndarray | bytes | int) -> None:
    """Fortran takes everything by its address, and last a place for what went wrong."""
    given = [
        np.array(each, np.intc) if isinstance(each, int) else np.asarray(each) for each in (*arguments, 0)
    ]
    _routine(name)(*(ctypes.c_void_p(each.ctypes.data) for each in given))
    if given[-1]:
        raise np.linalg.LinAlgError(f"{name} failed with code {given[-1]}.")


@cache
def _routine(name: str) -> Callable[..., None]:
    from scipy.linalg import cython_lapack

    capsule, api = cython_lapack.__pyx_capi__[name], ctypes.pythonapi
    signature = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))(capsule)
    if not signature.endswith(b", int *)"):
        raise ImportError(f"This SciPy's {name} does not count in C ints. Install SciPy from PyPI.")
    address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    return ctypes.CFUNCTYPE(None)(address(capsule, signature))
