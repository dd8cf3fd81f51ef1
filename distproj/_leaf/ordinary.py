"""A pencil's Schur form from an ordinary eigenproblem, in one process, at a fraction of QZ's time.

All but the first invert a matrix. So they only propose Q and Z; what those leave below the diagonal is measured against
the `limits` for A and B, and None is returned if it is more.
"""

import math

import numpy as np
from scipy.linalg import get_lapack_funcs

from .._linalg import blas
from .._linalg.arrays import COMPLEX, EPS, Array
from .._linalg.fortran import Integer, call
from .._linalg.local import LocalMatrix
from .._linalg.matrix import Matrix
from .gges import LapackForm

# These drivers iterate, so their flops cannot be counted from outside. The usual estimates with vectors, per n³:
GEES_FLOPS, _SYEVD_FLOPS = 25.0, 6.0
_GROWTH_SLACK = 0.9  # what is left below the diagonal is about the prediction, within a factor of two

SYMMETRIC = ("syevd", "sygvd")  # the drivers whose eigenvalues are real, as the report names them

Limits = tuple[float, float]


def of_scalar(a: Array, scalar: float) -> LapackForm | None:
    """Of (a, scalar · I). Q equals Z, T is that multiple of I, and 2×2 blocks are in LAPACK's standard form."""
    n = len(a)
    if np.array_equal(a, a.conj().T):
        values, Z, info = get_lapack_funcs("heevd" if a.dtype == COMPLEX else "syevd", (a,))(a)
        blas.charge(a, _SYEVD_FLOPS * n**3)
        found, driver = None if info else (np.diag(values.astype(a.dtype)).T, Z, values.astype(COMPLEX)), "syevd"
    else:
        found, driver = _gees(np.array(a, order="F")), "gees"
    if not found:
        return None
    S, Z, alpha = found
    T = np.eye(n, dtype=a.dtype, order="F") * scalar
    return LapackForm(
        S, T, Z.copy(order="F"), Z, alpha, np.full(n, scalar, a.dtype), driver, Z if driver == "syevd" else None
    )


def of_definite(a: Array, b: Array, limits: Limits) -> LapackForm | None:
    """Of a Hermitian pencil with a definite b. Its eigenvectors X give Z by QR, and b Z gives Q."""
    diagonal = b.diagonal().real
    sign = math.copysign(1.0, diagonal[0])
    if not (sign * diagonal > 0).all() or not all(
        _is_hermitian(M, limit / 8) for M, limit in zip((a, b), limits, strict=True)
    ):
        return None
    values, X, info = get_lapack_funcs("hegvd" if a.dtype == COMPLEX else "sygvd", (a,))(sign * a, sign * b)
    if info or not np.isfinite(X).all():
        return None
    blas.charge(a, (_SYEVD_FLOPS + 3) * len(a) ** 3)
    Z = LocalMatrix(X).qr().columns()
    left = (LocalMatrix(b) @ Z).qr(overwrite=True)
    Q = left.columns()
    S, T = (Q.H @ (LocalMatrix(a) @ Z)).local, left.r().local
    _make_beta_positive(S, T, Q.local)
    alpha = values * T.diagonal().real
    S[np.diag_indices(len(a))] -= alpha
    if _norm(np.tril(S)) > limits[0]:
        return None
    S = np.asfortranarray(np.triu(S, 1) + np.diag(alpha))
    return LapackForm(S, T, Q.local, Z.local, alpha.astype(COMPLEX), T.diagonal().copy(), "sygvd", X)


def of_quotient(a: Array, b: Array, pole: tuple[complex, ...], limits: Limits) -> LapackForm | None:
    """Where y = c a + d b for the `pole` (c, d), the Schur vectors of x y⁻¹ are Q, and those of y⁻¹ x are Z.

    The other basis makes y triangular. The second quotient serves where graded rows make the first one large.
    """
    n, size = len(a), math.hypot(*map(abs, pole))
    c, d = (value / size for value in pole)
    found = _quotient(d.conjugate() * a - c.conjugate() * b, c * a + d * b, max(limits))
    if not (found and (schur := _gees(found[0]))):
        return None
    pairs, U, from_the_right = np.flatnonzero(schur[0].diagonal(-1)), LocalMatrix(schur[1]), found[1]
    del found, schur
    Q: Matrix
    Z: Matrix
    if from_the_right:
        A, B = (U.H @ LocalMatrix(M) for M in (a, b))
        Q, Z = U, (c * A + d * B).H.flipped().qr(overwrite=True).columns().flipped()
        S, T = ((M @ Z).local for M in (A, B))
    else:
        A, B = (LocalMatrix(M) @ U for M in (a, b))
        Q, Z = (c * A + d * B).qr(overwrite=True).columns(), U
        S, T = ((Q.H @ M).local for M in (A, B))
    del A, B
    below = np.tri(n, k=-1, dtype=bool)
    below[pairs + 1, pairs] = False

    if not all(_norm(R[below]) <= limit for R, limit in zip((S, T), limits, strict=True)):
        return None
    S[below] = T[below] = 0
    return _standardized(S, T, Q.local, Z.local, pairs)


def _quotient(x: Array, y: Array, limit: float) -> tuple[Array, bool] | None:
    """x y⁻¹ and True, or else y⁻¹ x and False: the first whose rounding errors, times y, stay within the limit."""
    getrf, getrs = get_lapack_funcs(("getrf", "getrs"), (y,))
    most = limit / (_GROWTH_SLACK * EPS * _norm(y) or 1.0)
    *factors, info = getrf(y.T)
    blas.charge(x, 2 / 3 * len(x) ** 3)
    for from_the_right in () if info else (True, False):
        quotient = getrs(*factors, x.T)[0].T if from_the_right else getrs(*factors, x, trans=1)[0]
        blas.charge(x, 2 * len(x) ** 3)
        with np.errstate(all="ignore"):
            if _norm(quotient) <= most:
                return np.asfortranarray(quotient), from_the_right
    return None


def _standardized(S: Array, T: Array, Q: Array, Z: Array, pairs: Array) -> LapackForm | None:
    """With LAPACK's conventions, for S and T that both have 2×2 blocks at `pairs`."""
    blocks = []
    gges = get_lapack_funcs("gges", (S,))
    for i in pairs.tolist():
        w = slice(i, i + 2)
        s, t, _, real, imaginary, beta, q, z, _, info = gges(lambda *_: 0, S[w, w], T[w, w])
        if info:
            return None
        for R, block in ((S, s), (T, t)):
            R[w, i + 2 :], R[:i, w], R[w, w] = _small(q.T, R[w, i + 2 :]), _small(z.T, R[:i, w].T).T, block
        Q[:, w], Z[:, w] = _small(q.T, Q[:, w].T).T, _small(z.T, Z[:, w].T).T
        blocks.append((w, real + 1j * imaginary, beta))
    _make_beta_positive(S, T, Q, spared=np.r_[pairs, pairs + 1])
    form = LapackForm(S, T, Q, Z, S.diagonal().astype(COMPLEX), T.diagonal().copy(), "gees")
    for w, alpha, beta in blocks:
        form.alpha[w], form.beta[w] = alpha, beta
    return form


def _small(U: Array, rows: Array) -> Array:
    return np.asarray(U[:, :1] * rows[0] + U[:, 1:] * rows[1])


def _make_beta_positive(S: Array, T: Array, Q: Array, spared: Array | None = None) -> None:
    beta = T.diagonal().copy()
    phases = np.divide(beta, abs(beta), out=np.ones_like(beta), where=beta != 0)
    if spared is not None:
        phases[spared] = 1
    Q *= phases
    for R in (S, T):
        R *= phases.conj()[:, None]
    T[np.diag_indices(len(T))] = (beta * phases.conj()).real


def _gees(S: Array) -> tuple[Array, Array, Array] | None:
    """Overwrite S by its Schur form. Returns it, Z and the eigenvalues."""
    n, dtype, info = len(S), S.dtype, Integer()
    Z, (real, imaginary) = np.empty_like(S), np.zeros((2, n), dtype)
    values, scratch = ((real,), (np.zeros(n), None)) if dtype == COMPLEX else ((real, imaginary), (None,))

    def drive(work: Array, size: int) -> None:
        call("gees", dtype, "V", "N", None, n, S, Integer(), *values, Z, work, size, *scratch, info)

    drive(query := np.zeros(1, dtype), -1)
    size = max(int(query[0].real), 3 * n)
    drive(np.zeros(size, dtype), size)
    blas.charge(S, GEES_FLOPS * n**3)
    return None if info.value else (S, Z, real + 1j * imaginary)


def _is_hermitian(M: Array, limit: float) -> bool:
    return _norm(M[0] - M[:, 0].conj()) <= limit and _norm(M - M.conj().T) <= limit


def _norm(M: Array) -> float:
    return LocalMatrix(M.reshape(len(M), -1)).norm() if M.size else 0.0
