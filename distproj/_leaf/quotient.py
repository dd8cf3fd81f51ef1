"""A pencil's Schur form from the ordinary one of a quotient, on any team.

Take y = c A + d B, which is singular at the pole −d/c, and x = d̄ A − c̄ B. The Schur vectors of y⁻¹ x are the pencil's
Z, and QR of y Z gives Q. The rounding errors of the quotient leave about eps ‖y‖ ‖y⁻¹ x‖ below the diagonal of Qᴴ x Z.
So a pole must lie outside the pseudospectrum, and what it leaves is measured. Graded rows or columns may make x y⁻¹ far
smaller than y⁻¹ x, and the first is the second of the pencil mirrored in its antidiagonal.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from .._blocks.block import Findings, Norms, SchurForm
from .._linalg import noise
from .._linalg.arrays import COMPLEX, EPS, Array, Indices
from .._linalg.matrix import QR, Matrix
from .._linalg.systems import back_substitute, solve
from .ordinary import make_beta_positive
from .tiles import tiles
from .windows import Diagonal, Transformed

_PROBES = 8
_GROWTH_SLACK = 0.9  # what is left below the diagonal is about the prediction, within a factor of two
_TILE = 64
_USUAL_POLES = 6  # after so many, the best is taken if it is tolerable
_DECADES = (0, -2, 2, -4, 4, -6, 6, -8, 8, -10, 10, -12, 12)  # of the poles, where A and B have equal norms
_OFF_ROUND = 1.13  # structured pencils have eigenvalues at round numbers


class Pole(NamedTuple):
    c: complex
    d: complex  # |c|² + |d|² = 1
    mirrored: bool
    error: float  # that is predicted below the diagonal


class Quotient:
    """Of one pencil under one pole."""

    def __init__(self, A: Matrix, B: Matrix, pole: Pole, factored: QR | None = None) -> None:
        self._A, self._B, self.pole, self._factored = A, B, pole, factored

    @staticmethod
    def probed(A: Matrix, B: Matrix, weights: tuple[complex, ...], enough: float) -> "Quotient":
        """For one QR. It is mirrored only if the error is more than `enough` without, and less with."""
        c, d = (value / math.hypot(*map(abs, weights)) for value in weights)
        y, x = c * A + d * B, d.conjugate() * A - c.conjugate() * B
        unit = _GROWTH_SLACK * EPS * y.norm() / math.sqrt(_PROBES)
        factored = y.qr(overwrite=True)
        probes = noise.gaussian(A.team, (A.shape[0], _PROBES), A.dtype, np.random.default_rng(0))
        with np.errstate(all="ignore"):
            left = unit * solve(factored, x @ probes).norm()
            right = math.inf if left <= enough else unit * (x @ back_substitute(factored.factors, probes)).norm()
        if right < left:
            return Quotient(A, B, Pole(c, d, True, right))
        return Quotient(A, B, Pole(c, d, False, left if left < math.inf else math.inf), factored)

    def matrix(self) -> Matrix:
        factored, self._factored = self._factored or self._part(self.pole.c, self.pole.d).qr(overwrite=True), None
        with np.errstate(all="ignore"):
            return solve(factored, self._part(self.pole.d.conjugate(), -self.pole.c.conjugate()))

    def form(self, Z: Matrix, pairs: Indices, norms: Norms, limit: float) -> SchurForm | None:
        """From the Schur vectors of `matrix`, unless more than `limit` is left below the diagonal. It has no leaves."""
        (c, d, mirrored, _), n = self.pole, Z.shape[0]
        left = (self._part(c, d) @ Z).qr(overwrite=True)
        x = left.apply(self._part(d.conjugate(), -c.conjugate()) @ Z, adjoint=True).copy()
        y, Q = left.r(), left.columns().copy()
        del left
        rows, columns = x.indices
        below = rows[:, None] > columns + np.isin(columns, pairs)
        dropped = x.entrywise(lambda entries: entries * below).norm()
        if not dropped * max(abs(d) / (norms.A or 1.0), abs(c) / (norms.B or 1.0)) <= limit:
            return None
        x.local[below] = 0
        if mirrored:
            x, y, Q, Z, pairs = x.H.flipped(), y.H.flipped(), Z.flipped(), Q.flipped(), n - 2 - pairs[::-1]
        return _standardized(c.conjugate() * y + d * x, d.conjugate() * y - c * x, Q, Z, pairs)

    def _part(self, c: complex, d: complex) -> Matrix:
        M = c * self._A + d * self._B
        return M.H.flipped() if self.pole.mirrored else M


def promising(
    A: Matrix, B: Matrix, hint: tuple[complex, ...], enough: float, tolerable: float, *, searching: bool
) -> Iterator[Quotient]:
    """The `hint`, or else ∞. When `searching`: the best of the usual poles, and then the best of all others.

    The first pole that is good `enough` ends a search, and one that is not `tolerable` is left out.
    """
    unit = (A.norm() or 1.0) / (B.norm() or 1.0)
    real = [(1.0, sign * _OFF_ROUND * unit * 10.0**power) for power in _DECADES for sign in (-1, 1)]
    candidates = iter([*filter(None, [hint]), (0.0, 1.0), (1.0, 0.0), *real])
    for count in (_USUAL_POLES, None) if searching else (1,):
        best = None
        for weights in islice(candidates, count):
            found = Quotient.probed(A, B, weights, enough)
            best = found if best is None or found.pole.error < best.pole.error else best
            del found
            if best.pole.error <= enough:
                break
        if best and best.pole.error <= tolerable:
            yield best


def _standardized(S: Matrix, T: Matrix, Q: Matrix, Z: Matrix, pairs: Indices) -> SchurForm | None:
    """With LAPACK's conventions, in place, for S and T that both have 2×2 blocks at `pairs`."""
    n = S.shape[0]
    spans, (alpha, beta, failures) = tiles(n, _TILE, pairs), (lists := np.zeros((3, n), COMPLEX))

    def work(number: int, pencil: list[Array]) -> Transformed:
        w, (s, t) = slice(spans[number].start, spans[number].stop), pencil
        q, z = (np.eye(len(s), dtype=s.dtype) for _ in range(2))
        alpha[w], beta[w], failures[w] = _standardize_tile(
            s, t, q, z, pairs[(w.start <= pairs) & (pairs < w.stop)] - w.start
        )
        return Transformed((s, t), (q, z))

    Diagonal((S, T), (Q, Z)).transform(spans, work)
    alpha, beta, failures = S.team.sum(lists)
    return None if failures.any() else SchurForm(S, T, Q, Z, Findings(alpha.copy(), beta.real.astype(S.dtype)))


def _standardize_tile(S: Array, T: Array, Q: Array, Z: Array, pairs: Indices) -> tuple[Array, Array, bool]:
    """In place, for Q = Z = I. Returns alpha, beta, and whether LAPACK has failed."""
    blocks, failed, gges = [], False, get_lapack_funcs("gges", (S,))
    for i in pairs.tolist():
        w = slice(i, i + 2)
        s, t, _, real, imaginary, beta, q, z, _, info = gges(lambda *_: 0, S[w, w], T[w, w])
        for R, block in ((S, s), (T, t)):
            R[w, i + 2 :], R[:i, w], R[w, w] = q.T @ R[w, i + 2 :], R[:i, w] @ z, block
        Q[w, w], Z[w, w], failed = q, z, failed or bool(info)
        blocks.append((w, real + 1j * imaginary, beta))
    make_beta_positive(S, T, Q, spared=np.r_[pairs, pairs + 1])
    alphas, betas = S.diagonal().astype(COMPLEX), T.diagonal().copy()
    for w, alpha, beta in blocks:
        alphas[w], betas[w] = alpha, beta
    return alphas, betas, failed
