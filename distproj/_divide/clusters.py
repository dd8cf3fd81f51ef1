"""Multiple eigenvalues, which no curve can cut: found, split off and triangularised by a staircase of null spaces."""

import math
from dataclasses import replace

import numpy as np

from .._linalg import noise
from .._linalg.arrays import COMPLEX, EPS
from .._linalg.matrix import QR, Matrix
from .._meter import phase
from .._projectors.moebius import Point, rotation
from .._projectors.rank import ROUNDING, null_space
from .bases import block_form
from .block import Block, BlockForm, Problem, Split, SplitRecord
from .tolerance import aim, allowance

# A stair costs O(m³) however narrow it is, so a long Jordan chain would cost O(m⁴). Up to this order that is nothing.
_ANY_CHAIN = 128
_STAIRS = 16

# A staircase that is cut short, or a cluster that was only guessed at, must take this much of the block. Any point of
# a wide pseudospectrum yields an eigenvalue or two, and peeling those off one by one would cost O(m⁴) as well.
_WORTH_KEEPING = 1 / 8

_REAL_POINT = 1e-10  # of 1 − |p|², which is computed to some hundred eps


@phase("staircase")
def staircase(
    block: Block, problem: Problem, point: Point, *, strict: bool, last: bool = False, whole: bool = False
) -> Split | None:
    """Bring the eigenvalues at `point` to the front, or to the back, in triangular form (Van Dooren, 1979).

    `strict` counts only what lies there to rounding, as is due when the point itself is the answer. Otherwise the
    staircase may use its share of the tolerance. `whole` follows a Jordan chain to its end, whatever that costs.
    """
    m = block.size
    if last:  # the same staircase, on the pencil mirrored in its antidiagonal
        mirrored = replace(block, A=block.A.H.flipped(), B=block.B.H.flipped())
        image = Point(point.alpha.conjugate(), point.beta.conjugate())
        split = staircase(mirrored, problem, image, strict=strict, whole=whole)
        if split is None:
            return None
        form, k = split.form, m - split.form.k
        form = BlockForm(form.S.H.flipped(), form.T.H.flipped(), form.Z.flipped(), form.Q.flipped(), k, form.residual)
        return Split(form, replace(split.record, k=k, curve=point), triangular=1)

    rng, view = block.rng(problem, "staircase"), point.to_zero()
    budget = max(min(aim(block, problem), problem.tol) * m / problem.n / 4, EPS)
    size = abs(point.beta) * problem.norms.A + abs(point.alpha) * problem.norms.B
    S, T = block.A, block.B
    Q = Z = S  # until there is a first stair
    k, dropped, orders = 0, 0.0, list[int]()
    while k < m:
        spare = math.sqrt(max(budget**2 - dropped**2, 0.0))
        limit = min(spare, ROUNDING) if strict else spare
        # A later stair inherits magnified rounding errors, so there a clear gap is evidence enough.
        kernel = null_space(view.numerator(S[k:, k:], T[k:, k:]), limit * size, rng, spare * size if orders else 0.0)
        if kernel is None:
            break
        if len(orders) == _STAIRS and m > _ANY_CHAIN and not whole:
            if k < _WORTH_KEEPING * m:
                return None  # QZ may still find the chain in the pencil's exact zeros, which we would have lost
            break
        if not orders:
            S, T, Q, Z = S.copy(), T.copy(), S.team.identity(m, S.dtype), S.team.identity(m, S.dtype)
        orders.append(m - k)
        dropped = math.hypot(dropped, _stair(S, T, Q, Z, k, kernel, point, problem))
        k += kernel.shape[1]
    if not orders or (not strict and k < _WORTH_KEEPING * m):
        return None
    record = SplitRecord(block.offset, m, k, S.team.size, dropped, point, orders, method="staircase")
    return Split(BlockForm(S, T, Q, Z, k, dropped), record, triangular=0)


def _stair(S: Matrix, T: Matrix, Q: Matrix, Z: Matrix, k: int, kernel: Matrix, point: Point, problem: Problem) -> float:
    """Make the columns of `kernel` the next ones, and triangular, in place. Returns the relative size of the change."""
    stop, view = k + kernel.shape[1], point.to_zero()
    right = kernel.qr(overwrite=True)
    for M in (S, T, Z):
        M[:, k:] = right.apply_right(M[:, k:])
    # On the kernel, S and T are alpha and beta times one matrix.
    size = abs(point.alpha) * problem.norms.A + abs(point.beta) * problem.norms.B
    left, triangle = _factor_image(view(S[k:, k:stop], T[k:, k:stop])[1], size, problem.seed)
    Q[:, k:] = left.apply_right(Q[:, k:])
    R = S.team.zeros((S.shape[0] - k, stop - k), S.dtype)
    R[: stop - k] = triangle
    changes = []
    for M, factor in ((S, point.alpha), (T, point.beta)):
        M[k:, k:] = left.apply(M[k:, k:], adjoint=True)
        changes.append(M[k:, k:stop] - factor * R)
        M[k:, k:stop] = factor * R
    return problem.norms.relative(*changes)


def _factor_image(image: Matrix, size: float, seed: int) -> tuple[QR, Matrix]:
    """Q and R of a kernel's image under a matrix whose norm is about `size`.

    In a singular pencil the image may lack full rank. Rounding errors would then choose the rest of Q, and from the
    very rows that hold the regular eigenvalues, which would be lost. A random choice keeps them.
    """
    factored, (height, width) = image.qr(), image.shape
    if abs(factored.factors.diagonal()).min() > ROUNDING * size:
        return factored, factored.r()
    jitter = noise.gaussian(image.team, image.shape, image.dtype, np.random.default_rng([seed, height, width]))
    factored = (image + (EPS * size / jitter.norm()) * jitter).qr(overwrite=True)
    R = factored.apply(image, adjoint=True)[:width].copy()
    R.clear_below_diagonal()
    return factored, R


def split_multiple(block: Block, problem: Problem) -> Split | None:
    """If A is a multiple of B to rounding, triangularise both. Finding out costs only O(m²)."""
    A, B = block.A, block.B
    a, b = A.norm(), B.norm()
    overlap = B.inner(A)
    if abs(overlap) < 0.99 * a * b and min(a, b) > math.sqrt(EPS) * max(a, b):
        return None
    point = Point.at(overlap, b * b) if b > a else Point.at(a * a or 1.0, overlap.conjugate())
    if point.to_zero().numerator(A, B).norm() > aim(block, problem):
        return None
    return staircase(block, problem, point, strict=False)


@phase("staircase")
def split_cluster(block: Block, problem: Problem) -> Split | None:
    """Split a block whose eigenvalues all coincide, or are all one conjugate pair."""
    rng = block.rng(problem, "cluster")
    point = _locate(block.A, block.B, rng)
    if block.A.is_complex or isinstance(point.alpha, float):
        return staircase(block, problem, point, strict=False)

    # Any eigenvectors of the pair span a real subspace with their conjugates. Half of them make an even split.
    m, tol = block.size, min(aim(block, problem), problem.tol)
    shifted = point.to_zero().numerator(block.A.astype(COMPLEX), block.B.astype(COMPLEX))
    kernel = null_space(shifted, allowance(tol, problem.n, m, m // 2), rng)
    if kernel is None or 2 * kernel.shape[1] < _WORTH_KEEPING * m or m < 4:
        return None
    half = kernel[:, : min(kernel.shape[1], m // 4)]
    right = half.real().H.over((1j * half).real().H).H
    form = block_form(block.A, block.B, right, problem.norms, rng)
    if form.residual > allowance(tol, problem.n, m, form.k):
        return None
    return Split(
        form, SplitRecord(block.offset, m, form.k, block.A.team.size, form.residual, point, [m], method="staircase")
    )


def _locate(A: Matrix, B: Matrix, rng: np.random.Generator) -> Point:
    """Where the eigenvalues lie if they all coincide.

    Then |det(A − zB)|^(1/m) is proportional to the chordal distance from z, and two opposite points give one coordinate
    on the sphere. Rounding scatters the eigenvalues of a Jordan block widely, but hardly moves these determinants.
    """
    m, half_angle = A.shape[0], rng.uniform(0.2, 0.6)  # turned, so that no sample falls on 0, ±1 or ∞
    X, Y = rotation(half_angle)(A, B)

    def coordinate(far: Matrix, near: Matrix) -> float:
        return math.tanh((far.qr().log_determinant() - near.qr().log_determinant()) / m)

    height, x = coordinate(X, Y), coordinate(X + Y, X - Y)
    side: complex = x
    if A.is_complex:
        side = complex(x, coordinate(X + 1j * Y, X - 1j * Y))
    elif (rest := 1 - height**2 - x**2) > _REAL_POINT:
        side = complex(x, math.sqrt(rest))
    length = math.hypot(height, abs(side)) or 1.0
    alpha, beta = (length + height, side.conjugate()) if height > 0 else (side, length - height)
    back = rotation(-half_angle)
    return Point.at(back.a * alpha + back.b * beta, back.c * alpha + back.d * beta)
