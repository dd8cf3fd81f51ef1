"""The eigenvectors of a small triangular pencil in one process, by LAPACK's xTGEVC.

It is not blocked, and raises every pivot below eps times the norms, which would spoil a graded pencil's vectors. So it
serves only where Python's loop over the rows would take longer, and no pivot is small.
"""

import numpy as np

from .._blocks.block import Norms
from .._linalg import blas
from .._linalg.arrays import Array
from .._linalg.fortran import Integer, call

UP_TO = 320  # the order
_CLEAR = 1e-8  # the least pivot, relative to the norms


def serves(S: Array, T: Array, alpha: Array, beta: Array, norms: Norms) -> bool:
    """Whether all pivots are large, and the 2×2 blocks are as xTGEVC demands."""
    pairs = np.flatnonzero(S.diagonal(-1))
    if S.dtype.kind != "c" and not np.array_equal(pairs, np.flatnonzero(alpha.imag > 0)):
        return False
    if T[pairs, pairs + 1].any() or not (T[pairs, pairs] > 0).all() or not (T[pairs + 1, pairs + 1] > 0).all():
        return False
    pivots = abs(alpha[:, None] * beta - beta[:, None] * alpha)
    np.fill_diagonal(pivots, np.inf)
    return not T.diagonal().imag.any() and bool((pivots > _CLEAR * (abs(beta) * norms.A + abs(alpha) * norms.B)).all())


def tgevc(S: Array, T: Array, *, left: bool) -> Array | None:
    """The `left` or the right ones, in the order of the diagonal. A pair starts above the real axis."""
    n, dtype, info = len(S), S.dtype, Integer()
    X = np.empty((n, n), dtype, order="F")
    scratch = (np.empty(2 * n, dtype), np.empty(2 * n)) if dtype.kind == "c" else (np.empty(6 * n),)
    call("tgevc", dtype, "L" if left else "R", "A", None, n, S, T, X, X, n, Integer(), *scratch, info)
    blas.charge(S, 2 * n**3 / 3)
    if info.value:
        return None
    if len(pairs := np.flatnonzero(S.diagonal(-1))):  # they come as the real and the imaginary part of the first
        X = X.astype(complex, order="F")
        X[:, pairs] += 1j * X[:, pairs + 1]
        X[:, pairs + 1] = X[:, pairs].conj()
    return X
