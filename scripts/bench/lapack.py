"""The peers that run in one process with all BLAS threads. Each returns its seconds, and then measures its error."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import scipy.linalg
from scipy.linalg import get_blas_funcs, get_lapack_funcs, norm

from distproj._leaf.gges import run_driver
from distproj._linalg import blas
from distproj._linalg.arrays import Array

V = TypeVar("V")
Timing = dict[str, Any]


def timed(work: Callable[[], V]) -> tuple[float, V]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def times(X: Array, Y: Array) -> Array:
    """In SciPy's BLAS, so that NumPy's own threads stay asleep."""
    return get_blas_funcs("gemm", (X, Y))(1.0, X, Y)


def schur_error(A: Array, B: Array, S: Array, T: Array, Q: Array, Z: Array) -> float:
    return max(norm(M - times(times(Q, R), Z.conj().T)) / norm(M) for M, R in ((A, S), (B, T)))


def subspace_error(A: Array, B: Array, right: Array, left: Array) -> float:
    images = ((M, times(M, right)) for M in (A, B))
    return max(norm(X - times(left, times(left.conj().T, X))) / norm(M) for M, X in images)


def eigenvector_error(A: Array, B: Array, w: Array, X: Array) -> float:
    """The largest residual, which stands for the backward error where the vectors are not orthogonal."""
    sizes = (norm(A) + abs(w) * norm(B)) * norm(X, axis=0)
    return float((norm(times(A, X) - times(B, X) * w, axis=0) / sizes).max())


def gaussian_stack(count: int, n: int) -> tuple[Array, Array]:
    A, B = np.random.default_rng(0).standard_normal((2, count, n, n))
    return A, B


def gges3(A: Array, B: Array) -> Timing:
    seconds, form = timed(lambda: run_driver("gges3", A, B))
    assert form
    return {"seconds": seconds, "error": schur_error(A, B, *form[:4]), "form": form}


def tgsen(A: Array, B: Array, first: Timing) -> Timing:
    """xGGES3, which has run already, then xTGSEN to bring the left half-plane to the front."""
    form = first["form"]
    chosen = (form.alpha * form.beta.conj()).real < 0
    reorder = get_lapack_funcs("tgsen", (A,))
    seconds, result = timed(lambda: reorder(chosen, *form[:4], ijob=0, lwork=4 * len(A) + 16, liwork=1))
    Q, Z = result[4:6] if np.iscomplexobj(A) else result[5:7]
    error = subspace_error(A, B, Z[:, : chosen.sum()], Q[:, : chosen.sum()])
    return {"seconds": first["seconds"] + seconds, "error": error}


def scipy_qz(A: Array, B: Array) -> Timing:
    seconds, factors = timed(lambda: scipy.linalg.qz(A, B, output="complex" if np.iscomplexobj(A) else "real"))
    return {"seconds": seconds, "error": schur_error(A, B, *factors)}


def scipy_ordqz(A: Array, B: Array) -> Timing:
    output = "complex" if np.iscomplexobj(A) else "real"
    seconds, (_, _, alpha, beta, Q, Z) = timed(lambda: scipy.linalg.ordqz(A, B, "lhp", output))
    k = ((alpha * beta.conj()).real < 0).sum()
    return {"seconds": seconds, "error": subspace_error(A, B, Z[:, :k], Q[:, :k])}


def scipy_eigh(A: Array, B: Array) -> Timing:
    seconds, (w, X) = timed(lambda: scipy.linalg.eigh(A, B))
    return {"seconds": seconds, "error": eigenvector_error(A, B, w, X)}


def gemm(n: int) -> Timing:
    A, B = (np.asfortranarray(M) for M in np.random.default_rng(0).standard_normal((2, n, n)))
    times(A, B)
    seconds, C = timed(lambda: times(A, B))
    x = B[:, :1]
    return {"seconds": seconds, "error": norm(times(C, x) - times(A, times(B, x))) / (norm(C) * norm(x))}


def geqrt(m: int, n: int) -> Timing:
    """With the better of two block sizes."""
    A, runs = np.asfortranarray(np.random.default_rng(0).standard_normal((m, n))), []
    for block in (64, 128):
        factors = A.copy(order="F")
        seconds, t = timed(lambda: blas.geqrt(factors, block))  # noqa: B023 (it is called at once)
        R = np.asfortranarray(np.triu(factors))
        blas.gemqrt(factors, t, R)
        runs.append({"seconds": seconds, "error": norm(R - A) / norm(A)})
    return min(runs, key=lambda run: run["seconds"])
