"""LAPACK's drivers for a Hermitian matrix or definite pencil in one process, at any order."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, get_lapack_funcs

from .._linalg import blas
from .._linalg.arrays import COMPLEX, Array
from .._linalg.local import LocalMatrix

# The divide-and-conquer drivers take a workspace of 2n² + 6n + 1 entries. From this order on that count overflows their
# 32-bit argument, and they crash. xSYEVR needs only O(n).
_WORKSPACE_OVERFLOWS = 32_767

DRIVERS = ("syevd", "sygvd", "syevr", "sygst")  # as the report names them


class Eigen(NamedTuple):
    values: Array
    vectors: Array
    driver: str


def of_matrix(a: Array) -> Eigen | None:
    """With orthonormal vectors. None if LAPACK fails."""
    if len(a) < _WORKSPACE_OVERFLOWS:
        values, Z, info = get_lapack_funcs("heevd" if a.dtype == COMPLEX else "syevd", (a,))(a)
        return None if info else Eigen(values, Z, "syevd")
    try:
        values, Z = eigh(a, lower=False, driver="evr", check_finite=False)
    except np.linalg.LinAlgError:
        return None
    # In clusters its vectors are less orthogonal than the tolerance asks.
    return Eigen(values, LocalMatrix(np.asfortranarray(Z)).qr(overwrite=True).columns().local, "syevr")


def of_pencil(a: Array, b: Array) -> Eigen | None:
    """With vectors that are orthonormal in b. None unless b is positive definite."""
    prefix = "he" if a.dtype == COMPLEX else "sy"
    if len(a) < _WORKSPACE_OVERFLOWS:
        values, X, info = get_lapack_funcs(prefix + "gvd", (a,))(a, b)
        return None if info else Eigen(values, X, "sygvd")
    factor, reduce = get_lapack_funcs(("potrf", prefix + "gst"), (a,))
    R, info = factor(b)
    if info or not np.isfinite(reduced := reduce(a, R)[0]).all() or not (found := of_matrix(reduced)):
        return None
    blas.trsm(R, found.vectors)
    return found._replace(driver="sygst")
