"""Level-3 kernels on column-major blocks, in place and with their flops counted."""

import numpy as np

from .._meter import count_flops
from .arrays import Array, DType, is_single
from .fortran import Integer, call, routine

# ZGEMM3M, where the BLAS has it, makes a complex product of three real ones. It is as stable in norm (Higham, 1992)
# and 10 to 20 % faster from this size on. Flops are counted as if it were not used.
_THREE_PRODUCTS_FROM = 64


def charge(a: Array, real_flops: float) -> None:
    """Count flops on data like `a`: a complex multiply-add is four real ones."""
    count_flops(real_flops * (4 if a.dtype.kind == "c" else 1), single=is_single(a.dtype))


def gemm(a: Array, b: Array, c: Array, *, alpha: float = 1.0, beta: float = 1.0, ops: str = "NN") -> None:
    """c ← alpha op(a) op(b) + beta c, where each op is N (as it is), T (transpose) or C (adjoint)."""
    m, n = c.shape
    k = a.shape[1] if ops[0] == "N" else a.shape[0]
    if c.size:
        fast = min(m, n, k) >= _THREE_PRODUCTS_FROM and routine("gemm3m", c.dtype)
        call("gemm3m" if fast else "gemm", c.dtype, ops[0], ops[1], m, n, k, alpha, a, b, beta, c)
        charge(c, 2.0 * m * n * k)


def gemv(a: Array, x: Array, y: Array) -> None:
    """y ← a x, for contiguous vectors. An empty `a` leaves y as it is."""
    if a.size:
        call("gemv", a.dtype, "N", *a.shape, 1.0, a, x, 1, 0.0, y, 1)
        charge(a, 2.0 * a.size)


def trmm(t: Array, c: Array, *, adjoint: bool) -> None:
    """c ← t c or tᴴ c, for upper triangular t."""
    m, n = c.shape
    if c.size:
        call("trmm", c.dtype, "L", "U", "C" if adjoint else "N", "N", m, n, 1.0, t, c)
        charge(c, 1.0 * m * m * n)


def trmm_right(t: Array, c: Array) -> None:
    """c ← c t, for upper triangular t."""
    m, n = c.shape
    if c.size:
        call("trmm", c.dtype, "R", "U", "N", "N", m, n, 1.0, t, c)
        charge(c, 1.0 * m * n * n)


def trsm_adjoint_right(t: Array, c: Array) -> None:
    """c ← c t⁻ᴴ, for upper triangular t."""
    m, n = c.shape
    if c.size:
        call("trsm", c.dtype, "R", "U", "C", "N", m, n, 1.0, t, c)
        charge(c, 1.0 * m * n * n)


def trsm(t: Array, c: Array) -> None:
    """c ← t⁻¹ c, for upper triangular t."""
    m, n = c.shape
    if c.size:
        call("trsm", c.dtype, "L", "U", "N", "N", m, n, 1.0, t, c)
        charge(c, 1.0 * m * m * n)


def geqrt(a: Array, block: int) -> Array:
    """Overwrite `a` with its Householder QR, and return the T factors of its panels side by side."""
    m, n = a.shape
    k = min(m, n)
    block = max(1, min(block, k))
    t = np.zeros((block, k), a.dtype, order="F")
    if k:
        _lapack("geqrt", a.dtype, m, n, block, a, t, np.empty(block * n, a.dtype))
        charge(a, 4.0 * m * n * k - 2.0 * (m + n) * k * k + 4.0 * k**3 / 3)
    return t


def gemqrt(v: Array, t: Array, c: Array, *, adjoint: bool = False) -> None:
    """c ← Q c or Qᴴ c, for the reflectors that `geqrt` left in `v` and `t`."""
    m, n = c.shape
    block, k = t.shape
    if c.size and k:
        op = _op(c.dtype, adjoint=adjoint)
        _lapack("gemqrt", c.dtype, "L", op, m, n, k, min(block, k), v, t, c, np.empty(block * n, c.dtype))
        charge(c, 4.0 * m * n * k - 2.0 * n * k * k)


def tpqrt(r: Array, rows: Array, block: int) -> Array:
    """Overwrite the triangle `r` with the R of [r; rows], and `rows` with the reflectors. Returns their T factors."""
    m, n = rows.shape
    block = max(1, min(block, n))
    t = np.zeros((block, n), r.dtype, order="F")
    if rows.size:
        _lapack("tpqrt", r.dtype, m, n, 0, block, r, rows, t, np.empty(block * n, r.dtype))
        charge(r, 2.0 * m * n * n)
    return t


def tpmqrt(v: Array, t: Array, top: Array, bottom: Array, *, adjoint: bool = True) -> None:
    """[top; bottom] ← Qᴴ or Q times it, for the reflectors that `tpqrt` left in `v` and `t`."""
    (m, n), (block, k) = bottom.shape, t.shape
    if bottom.size and k:
        op = _op(top.dtype, adjoint=adjoint)
        _lapack(
            "tpmqrt", top.dtype, "L", op, m, n, k, 0, min(block, k), v, t, top, bottom, np.empty(block * n, top.dtype)
        )
        charge(top, 4.0 * m * n * k)


def _op(dtype: DType, *, adjoint: bool) -> str:
    """Unlike the BLAS, LAPACK's real routines refuse C."""
    return "N" if not adjoint else "C" if dtype.kind == "c" else "T"


def _lapack(name: str, dtype: DType, *arguments: object) -> None:
    info = Integer()
    call(name, dtype, *arguments, info)
    if info.value:
        raise RuntimeError(f"LAPACK's {name} refused its argument {-info.value}")
