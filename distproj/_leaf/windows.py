"""Passing the unitary factor of a diagonal window on to the rest of a matrix."""

import numpy as np

from .._linalg import blas
from .._linalg.arrays import Array
from .._linalg.matrix import Matrix


def multiply(part: Matrix, U: Array, *, adjoint_left: bool = False) -> None:
    """part ← Uᴴ part, or part U. A member holds all of the rows, or columns, that U mixes, or none."""
    if part.local.size:
        old, U = part.local.copy(order="F"), np.asfortranarray(U)
        if adjoint_left:
            blas.gemm(U, old, part.local, beta=0.0, ops="CN")
        else:
            blas.gemm(old, U, part.local, beta=0.0)
