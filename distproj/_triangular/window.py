"""Reordering a small Schur form in one process: LAPACK's xTGSEN, and our own swaps where it refuses one."""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from .._errors import AccuracyError
from .._leaf.gges import gges
from .._linalg import blas
from .._linalg.arrays import Array
from .._linalg.local import LocalMatrix

_SWAP_STEPS = 3  # the first is the swap, and the others refine it
_FLOPS_A_SWAP = 36.0  # per row: two rotations on each of S and T, about half a row each, and one on each of Q and Z


class Window(NamedTuple):
    S: Array
    T: Array
    Q: Array
    Z: Array
    alpha: Array
    beta: Array


def sort_window(S: Array, T: Array, selected: Array, infinite: Array) -> Window:
    """Move the selected eigenvalues to the front, each kind in its order. Infinite ones stay exactly infinite."""
    eye = np.eye(len(S), dtype=S.dtype, order="F")
    order = np.argsort(~selected, kind="stable")
    blas.charge(S, _FLOPS_A_SWAP * len(S) * np.cumsum(~selected)[selected].sum())
    window = (
        _trsen(S, T, eye, selected)
        or _tgsen(S, T, eye, eye, selected)
        or _tgsen(*_by_own_swaps(S, T, selected), selected[order])
    )
    assert window  # with nothing left to move, xTGSEN only restores LAPACK's conventions
    lost = np.flatnonzero(infinite[order] & ((window.alpha.imag == 0) | np.iscomplexobj(S)))
    window.T[lost, lost] = window.beta[lost] = 0
    return window


def _trsen(S: Array, T: Array, eye: Array, selected: Array) -> Window | None:
    """By a similarity, if T is a multiple of I."""
    if not LocalMatrix(T).scalar():
        return None
    S, Z, *values, _, _, _, info = (lapack.ztrsen if np.iscomplexobj(S) else lapack.dtrsen)(selected, S, eye, job="N")
    alpha = values[0] + 1j * values[1] if values[1:] else values[0]
    return None if info else Window(S, T.copy(), Z, Z, alpha, T.diagonal().copy())


def _tgsen(S: Array, T: Array, Q: Array, Z: Array, selected: Array) -> Window | None:
    if np.iscomplexobj(S):
        S, T, alpha, beta, Q, Z, *_, info = lapack.ztgsen(selected, S, T, Q, Z, ijob=0)
    else:
        S, T, real, imaginary, beta, Q, Z, *_, info = lapack.dtgsen(selected, S, T, Q, Z, ijob=0)
        alpha = real + 1j * imaginary
        # For a pair, DTGSEN returns alpha and beta on an arbitrary scale. QZ's are on the scale of S and T.
        for i in np.flatnonzero(imaginary > 0) if not info else ():
            size = math.sqrt(abs(T[i, i])) * math.sqrt(abs(T[i + 1, i + 1]))
            alpha[i : i + 2], beta[i : i + 2] = alpha[i : i + 2] / beta[i : i + 2] * size, size
    return None if info else Window(S, T, Q, Z, alpha, beta)


def _by_own_swaps(S: Array, T: Array, selected: Array) -> tuple[Array, Array, Array, Array]:
    """xTGSEN judges a swap against the norm of its two blocks, after one attempt, and so refuses some valid ones.

    These are refined instead, and the final verification judges them against the whole pencil.
    """
    n = len(S)
    pencil, bases = np.array([S, T]), np.array([np.eye(n, dtype=S.dtype)] * 2)
    starts = [i for i in range(n) if i == 0 or S[i, i - 1] == 0]
    passed: list[int] = []  # the orders of the unselected blocks so far
    for start, stop in zip(starts, [*starts[1:], n], strict=True):
        if not selected[start]:
            passed.append(stop - start)
            continue
        end = stop
        for size in reversed(passed):
            span = slice(end - size - (stop - start), end)
            blocks, Q, Z = _swap(pencil[:, span, span], size)
            pencil[:, span] = np.einsum("ji,sjk->sik", Q.conj(), pencil[:, span])
            pencil[:, :, span] = np.einsum("sij,jk->sik", pencil[:, :, span], Z)
            bases[:, :, span] = np.einsum("sij,sjk->sik", bases[:, :, span], [Q, Z])
            pencil[:, span, span] = blocks
            end -= size
    return pencil[0], pencil[1], bases[0], bases[1]


def _swap(pencil: Array, leading: int) -> tuple[Array, Array, Array]:
    """Exchange the two diagonal blocks of a pencil of order 4 at most. Returns the new pencil, Q and Z."""
    n = pencil.shape[1]
    k = n - leading
    weights = np.abs(pencil).max(axis=(1, 2), keepdims=True)
    weights[weights == 0] = 1
    # With the blocks permuted, one Newton step on the lower left block is the usual Sylvester equation of a swap.
    Q = Z = np.roll(np.eye(n, dtype=pencil.dtype), leading, axis=0)
    for _ in range(_SWAP_STEPS):
        now = Q.conj().T @ (pencil / weights) @ Z
        system = np.block([[np.kron(M[k:, k:], np.eye(k)), -np.kron(np.eye(leading), M[:k, :k].T)] for M in now])
        X, Y = scipy.linalg.lstsq(system, -now[:, k:, :k].ravel())[0].reshape(2, leading, k)
        Q, Z = (U @ scipy.linalg.qr(np.vstack([np.eye(k), W]))[0] for U, W in ((Q, Y), (Z, X)))

    now = Q.conj().T @ pencil @ Z
    first, second = gges(*now[:, :k, :k]), gges(*now[:, k:, k:])
    if not (first and second):
        raise AccuracyError("LAPACK's QZ did not converge while reordering. Try the complex form.")
    Q, Z = Q @ scipy.linalg.block_diag(first.Q, second.Q), Z @ scipy.linalg.block_diag(first.Z, second.Z)
    now = Q.conj().T @ pencil @ Z
    now[:, :k, :k], now[:, k:, k:], now[:, k:, :k] = (first.S, first.T), (second.S, second.T), 0
    return now, Q, Z
