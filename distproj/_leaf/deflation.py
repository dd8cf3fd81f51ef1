"""Finding the eigenvalues of a Hessenberg matrix that have converged, on one member. Its norm is about 1."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from .._linalg import blas
from .._linalg.arrays import EPS, Array, Indices
from .._linalg.fortran import Integer, call

_TINY = 1e-290  # negligible beside anything, and clear of underflow
_HSEQR_FLOPS = 20.0  # it iterates, so this is the usual estimate, per n³

# The Schur form of a window has most of its converged eigenvalues at the bottom. Testing one more means moving the last
# across the window, and LAPACK spends half of its time so. We stop after this many blocks in a row have failed.
_PATIENCE = 6


def negligible(diagonal: Array, below: Array, above: Array) -> Indices:
    """The subdiagonal entries that can become 0 without harm to small eigenvalues (Ahues and Tisseur, 1997)."""
    gaps, (diagonal, below, above) = abs(np.diff(diagonal)), (abs(part) for part in (diagonal, below, above))
    beside, padded = diagonal[1:] + diagonal[:-1], np.pad(below, 1)
    small = below <= EPS * np.where(beside, beside, padded[2:] + padded[:-2])
    larger, other = np.maximum(below, above), np.maximum(diagonal[1:], gaps)
    scale = np.maximum(larger + other, _TINY)
    harm, room = np.minimum(below, above) * (larger / scale), np.minimum(diagonal[1:], gaps) * (other / scale)
    return np.flatnonzero((below > 0) & ((below <= _TINY) | (small & (harm <= np.maximum(EPS * room, _TINY)))))


def hseqr(H: Array) -> tuple[Array, Array] | None:
    """The Schur form of a small Hessenberg matrix, and its vectors; None if LAPACK does not converge."""
    n, T, info = len(H), np.array(H, order="F"), Integer()
    V, values = np.empty_like(T), np.empty((1 if T.dtype.kind == "c" else 2, n), T.dtype)
    call("hseqr", T.dtype, "S", "I", n, 1, n, T, *values, V, np.empty(64 * n, T.dtype), 64 * n, info)
    blas.charge(T, _HSEQR_FLOPS * n**3)
    return None if info.value else (T, V)


def eigenvalues(diagonal: Array, below: Array, above: Array) -> Array:
    """Of a Schur form in LAPACK's conventions."""
    values, pairs = diagonal.astype(complex), np.flatnonzero(below)
    parts = 1j * np.sqrt(abs(below[pairs])) * np.sqrt(abs(above[pairs]))
    values[pairs] += parts
    values[pairs + 1] -= parts
    return values


class Deflated(NamedTuple):
    W: Array
    U: Array
    converged: int
    shifts: Array  # the window's other eigenvalues, those nearest to converging last


def deflate_early(W: Array) -> Deflated:
    """Aggressive early deflation (Braman, Byers and Mathias, 2002), on all but the first row and column of W.

    In the basis of the Schur form of that part, the one entry that ties it to the rest becomes a column, the spike. An
    eigenvalue at the bottom has converged if its entry in the spike is negligible.
    """
    U = np.eye(len(W), dtype=W.dtype, order="F")
    if not (found := hseqr(W[1:, 1:])):
        return Deflated(W, U, 0, np.empty(0, complex))
    (T, V), tie = found, W[1, 0]
    trexc, gehrd, orghr = get_lapack_funcs(("trexc", "gehrd", "orghr"), (T,))
    tested, kept, failures = 0, len(T), 0
    while tested < kept and failures < _PATIENCE:
        top = kept - 1 - bool(kept > 1 and T[kept - 1, kept - 2])
        size = abs(T[top, top]) + (np.sqrt(abs(T[top, top + 1]) * abs(T[top + 1, top])) if kept - top > 1 else 0)
        if abs(tie) * abs(V[0, top:kept]).max() <= max(EPS * (size or abs(tie)), _TINY):
            kept, failures = top, 0
            continue
        T, V, refused = trexc(T, V, top + 1, min(tested, top) + 1, overwrite_a=True, overwrite_q=True)
        tested, failures = tested + kept - top, _PATIENCE if refused else failures + 1

    values = eigenvalues(T.diagonal(), T.diagonal(-1), T.diagonal(1))[:kept]
    shifts = np.concatenate([values[tested:], values[:tested]])
    if kept == len(T):
        return Deflated(W, U, 0, shifts)
    bordered = np.zeros((kept + 1, kept + 1), W.dtype, order="F")
    bordered[1:, 0], bordered[1:, 1:] = tie * V[0, :kept].conj(), T[:kept, :kept]
    new = np.zeros_like(U)
    new[0, 0], new[1:, 1:], U[1:, 1:] = W[0, 0], T, V
    if kept:
        bordered, tau, _ = gehrd(bordered, lwork=64 * len(W), overwrite_a=True)
        new[1 : kept + 1, : kept + 1] = np.triu(bordered[1:])
        P = orghr(bordered, tau, lwork=64 * len(W))[0][1:, 1:]
        blas.gemm(P, T[:kept, kept:], new[1 : kept + 1, kept + 1 :], beta=0.0, ops="CN")
        blas.gemm(V[:, :kept], P, U[1:, 1 : kept + 1], beta=0.0)
    blas.gemm(np.asfortranarray(W[:1, 1:]), U[1:, 1:], new[:1, 1:], beta=0.0)
    return Deflated(new, U, len(T) - kept, shifts)
