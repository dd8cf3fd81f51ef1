"""A Newton step for a deflating subspace without inverses, where doubling loses all its digits.

For a pencil [A₁₁ A₁₂; E A₂₂], [B₁₁ B₁₂; F B₂₂] with small E and F, the subspace is spanned by [I; X], where to first
order X solves the generalized Sylvester equation

    A₂₂ X − Y A₁₁ = −E,    B₂₂ X − Y B₁₁ = −F.

Any M and N with A₁₁ N = B₁₁ M eliminate Y, which leaves A₂₂ X N − B₂₂ X M = C with C = F M − E N. That equation
keeps its form and its solution when both (A₂₂, B₂₂) and (N, M) are squared. The eigenvalues of both lie inside the
unit circle, so A₂₂ and N vanish, and B₂₂ X M = −C remains. Rounding errors are relative to E and F, which is why
this gains what squaring the whole pencil lost.
"""

from ..._linalg.matrix import Matrix
from ..._projectors.iterations import MAX_DOUBLINGS
from ..._projectors.moebius import Moebius
from ..._projectors.relations import orthonormalize_rows, swap
from ..bases import Draft

_VANISHED = 1e-8  # the step needs no more digits than it can gain


def inverse_free_step(form: Draft, divider: Moebius) -> Matrix | None:
    """A basis of the range of [I; X]."""
    k = form.k
    A11, B11 = divider(form.S[:k, :k], form.T[:k, :k])
    # M and N act from the right, so their adjoints are kept and the pencil (Nᴴ, Mᴴ) is squared like any other.
    Mh, Nh = swap(A11.H, B11.H)
    E, F = divider(form.S[k:, :k], form.T[k:, :k])
    A, B, C = orthonormalize_rows(*divider(form.S[k:, k:].copy(), form.T[k:, k:].copy()), F @ Mh.H - E @ Nh.H)
    del A11, B11, E, F

    for _ in range(MAX_DOUBLINGS):
        if A.norm() * Nh.norm() <= _VANISHED * B.norm() * Mh.norm() / min(B.shape[0], k):
            # [I; X M] spans the null space of [C B].
            null_space = B.H.over(C.H).qr(overwrite=True).columns(B.shape[0])
            return (Mh.H @ null_space[-k:]).over(null_space[:-k])
        (U, V), (P, R) = swap(A, B), swap(Nh, Mh)
        A, B, C = U @ A, V @ B, U @ C @ P.H + V @ C @ R.H
        Nh, Mh = P @ Nh, R @ Mh
    return None
