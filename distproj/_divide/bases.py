"""From a right deflating subspace to a block triangular pencil, with its residual measured.

If B is a multiple of I, the left subspace is the right one. Then Q is Z, and T stays exactly B.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._blocks.block import BlockForm, Norms
from .._linalg.arrays import DType
from .._linalg.matrix import QR, Matrix
from .._meter import phase
from .._projectors.moebius import Moebius
from .._projectors.relations import orthonormalize_rows

QUICK_FROM = 256  # below this order the time saved is not worth a last bit of accuracy
_EVEN_PIVOTS = 0.05  # the least over the largest; about 0.6 for a Gaussian pencil


@dataclass(frozen=True)
class Draft:
    """A `BlockForm` whose Q and Z are still products of reflectors. Where Q is Z, `left` is None."""

    S: Matrix
    T: Matrix
    left: tuple[QR, ...] | None
    right: tuple[QR, ...]
    residual: float

    @property
    def k(self) -> int:
        return self.right[0].factors.shape[1]

    def after(self, first: "Draft") -> "Draft":
        """For a draft of the first one's own S and T."""
        return replace(self, left=first.left and self.left and first.left + self.left, right=first.right + self.right)

    @phase("bases")
    def finished(self) -> BlockForm:
        Z = _formed(self.right)
        return BlockForm(self.S, self.T, _formed(self.left) if self.left else Z.copy(), Z, self.k, self.residual)


def _formed(factors: tuple[QR, ...]) -> Matrix:
    U = factors[-1].columns()
    for earlier in factors[-2::-1]:
        U = earlier.apply(U)
    return U


def block_form(A: Matrix, B: Matrix, right: Matrix, norms: Norms, rng: np.random.Generator) -> BlockForm:
    return draft(A, B, right, None, norms, rng).finished()


@phase("bases")
def draft(
    A: Matrix,
    B: Matrix,
    right: Matrix,
    left: Matrix | Moebius | None,
    norms: Norms,
    rng: np.random.Generator,
    *,
    triangle: bool = False,
) -> Draft:
    """For bases that need not be orthonormal. In place of the left one may stand a map that takes the subspace's
    eigenvalues outside the unit circle, or nothing. With `triangle`, they are [I; X] and [I; Y]."""
    k, Z = right.shape[1], right.astype(A.dtype).qr(triangle=triangle)
    S = Z.apply_right(A)
    if B.scalar():
        S = Z.apply(S, adjoint=True)
        return Draft(S, B.copy(), None, (Z,), S[k:, :k].norm() / (norms.A or 1.0))
    T = Z.apply_right(B)
    Q = (
        left.qr(triangle=triangle)
        if isinstance(left, Matrix)
        else _left_basis(S[:, :k], T[:, :k], left, right.dtype, rng)
    )
    S = Q.apply(S, adjoint=True)
    T = Q.apply(T, adjoint=True)
    return Draft(S, T, (Q,), (Z,), norms.relative(S[k:, :k], T[k:, :k]))


def _left_basis(AZ: Matrix, BZ: Matrix, view: Moebius | None, dtype: DType, rng: np.random.Generator) -> QR:
    """The dominant range of [AZ BZ], in the precision that Z was found in. BZ alone will not do, as B may be singular.

    The eigenvalues are far from the zero of the `view`, so its numerator often has that range, well conditioned.
    """
    k = AZ.shape[1]
    if view and AZ.shape[0] >= QUICK_FROM:
        guess = view.numerator(AZ, BZ).qr(overwrite=True)
        pivots = abs(guess.factors.diagonal())
        if pivots.min() > _EVEN_PIVOTS * pivots.max():
            return guess
    else:  # a random combination is as ill-conditioned as an eigenvalue is near
        angle = rng.uniform(0, math.pi)
        guess = (math.cos(angle) * AZ + math.sin(angle) * BZ).qr(overwrite=True)
    rough = guess.columns(0, k).H.astype(dtype)
    del guess
    X, Y = orthonormalize_rows(rough @ AZ.astype(dtype), rough @ BZ.astype(dtype))
    return (AZ @ X.H.astype(AZ.dtype) + BZ @ Y.H.astype(AZ.dtype)).qr(overwrite=True)  # a power step
