"""LAPACK's QZ on one process: blocked xGGES3, checked, with xGGES behind it."""

import math
from typing import NamedTuple

import numpy as np

from .._linalg import blas
from .._linalg.arrays import COMPLEX, EPS, Array
from .._linalg.fortran import Integer, call, routine
from .._linalg.norms import frobenius_norm

# QZ iterates, so its flops cannot be counted from outside. This is the usual estimate with Q and Z, per n³.
NOMINAL_FLOPS = 66.0
_RESIDUAL_LIMIT = 10.0  # times n·eps: the threshold of LAPACK's own tests
_PROBES = 8


class LapackForm(NamedTuple):
    S: Array
    T: Array
    Q: Array
    Z: Array
    alpha: Array
    beta: Array
    driver: str
    vectors: Array | None = None  # the eigenvectors, if the driver has found them on its way


def gges(a: Array, b: Array, *, blocked: bool = True) -> LapackForm | None:
    """The generalized Schur form of (a, b), real if they are; None if neither driver converges."""
    form = run_driver("gges3", a, b) if blocked and routine("gges3", a.dtype) else None
    if form and _reproduces(a, form.S, form) and _reproduces(b, form.T, form):
        return form
    return run_driver("gges", a, b)


def run_driver(driver: str, a: Array, b: Array) -> LapackForm | None:
    n, dtype = len(a), a.dtype
    S, T = np.array(a, order="F"), np.array(b, order="F")
    Q, Z = np.empty_like(S), np.empty_like(S)
    # When DLAQZ0 pairs up its shifts it reads and writes up to two entries past the end of these arrays.
    alpha, alpha_imag, beta = np.zeros((3, n + 2), dtype)[:, :n]
    is_complex = dtype == COMPLEX
    eigenvalues = (alpha, beta) if is_complex else (alpha, alpha_imag, beta)
    scratch = (np.zeros(8 * n), None) if is_complex else (None,)
    info = Integer()

    def drive(work: Array, size: int) -> None:
        call(driver, dtype, "V", "V", "N", None, n, S, T, Integer(), *eigenvalues, Q, Z, work, size, *scratch, info)

    if n:
        query = np.zeros(1, dtype)
        drive(query, -1)
        size = max(int(query[0].real), 8 * n + 16)
        drive(np.zeros(size, dtype), size)
        blas.charge(a, NOMINAL_FLOPS * n**3)
    if info.value:
        return None
    form = LapackForm(S, T, Q, Z, alpha if is_complex else alpha + 1j * alpha_imag, beta, driver)
    _normalize(form)
    return form


def _normalize(form: LapackForm) -> None:
    """Give the columns of Q and Z unit length again, and scale S = Qᴴ a Z and T to match.

    When b is nearly orthogonal, the rounding errors of QZ's rotations all lean one way. The lengths then drift by some
    n·eps, ten times more than the angles do, and take the backward error with them.
    """
    left, right = (np.sqrt((abs(U) ** 2).sum(axis=0)) for U in (form.Q, form.Z))
    for matrix, lengths in ((form.Q, left), (form.Z, right)):
        matrix /= lengths
    for matrix in (form.S, form.T):
        matrix /= left[:, None]
        matrix /= right
    for diagonal in (form.alpha, form.beta):
        diagonal /= left
        diagonal /= right


def _reproduces(a: Array, triangle: Array, form: LapackForm) -> bool:
    """Whether a Z = Q · triangle to rounding, on a few random vectors. The whole result is verified in full later."""
    n = len(a)
    probes = np.asfortranarray(np.random.default_rng(0).standard_normal((n, _PROBES)), a.dtype) / math.sqrt(_PROBES)
    residual = _times(np.asfortranarray(a), _times(form.Z, probes)) - _times(form.Q, _times(triangle, probes))
    return frobenius_norm(residual) <= _RESIDUAL_LIMIT * n * EPS * frobenius_norm(a)


def _times(a: Array, b: Array) -> Array:
    product = np.empty((len(a), b.shape[1]), a.dtype, order="F")
    blas.gemm(a, b, product, beta=0.0)
    return product
