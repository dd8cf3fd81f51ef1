"""The paper's SCHUR: shatter the pseudospectrum, then bisect over the lines of a random grid.

The parameters are those that the paper's authors use in practice; the proven ones are out of reach in double precision.
So B is not scaled to bring the spectrum into a bounded grid. The grid is unbounded instead: far from the origin its
lines are bisected by their logarithm, and a line's Möbius map is widened in step: a line at h beyond ±1 is mapped with
h ± |h| for h ± 1.

There are three more departures from the printed algorithm. The rank threshold has the block's order in place of n³.
Rows are made orthonormal first. A split that misses its share of the tolerance is refined.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._blocks.block import Block, BlockForm, Problem, Split, SplitRecord
from ..._blocks.tolerance import allowance
from ..._linalg.arrays import EPS
from ..._linalg.matrix import Matrix
from ..._meter import phase
from ..._projectors.grurv import grurv, haar, projector_range, revealed
from ..._projectors.iterations import Iteration
from ..._projectors.moebius import Line, Moebius
from ..._projectors.relations import orthonormalize_rows
from ..bases import draft
from ..methods import iteration
from ..refinement.chord import refine
from .shattering import perturbed

_SMALLER_SHARE = 1 / 5
_REACH = 1 / EPS  # beyond it an eigenvalue is infinite
_DIRECTIONS = (1.0, 1j)  # the normals of vertical and of horizontal lines


class _Cut(NamedTuple):
    line: Line
    view: Moebius  # takes the line to the unit circle, and the first side to its outside
    iteration: Iteration
    k: int


def split_on_grid(block: Block, problem: Problem) -> Split | None:
    """None if no line parts the eigenvalues evenly enough and within the tolerance."""
    if block.window:
        return _Search(block, problem).run()
    gamma = problem.grid.gamma(problem.tol)
    split = _Search(replace(perturbed(block, problem, gamma), window=(-_REACH, _REACH) * 2), problem).run()
    return split and replace(split, record=replace(split.record, perturbation=gamma))


class _Search:
    def __init__(self, block: Block, problem: Problem) -> None:
        self._block, self._problem, self._rng = block, problem, block.rng(problem, "grid")
        self._window, self._tries = list(block.window), 0  # left, right, bottom, top
        epsilon = problem.grid.gamma(problem.tol) / problem.n
        self._box = problem.grid.box or epsilon
        self._steps = problem.grid.steps or math.ceil(math.log2(problem.n / epsilon))
        self._corner = self._box * np.random.default_rng([problem.seed, *b"corner"]).random(2)

    def run(self) -> Split | None:
        m = self._block.size
        for axis in range(2):
            low, high = self._window[2 * axis : 2 * axis + 2]
            while (h := self._line_between(axis, low, high)) is not None:
                cut = self._cut(axis, h)
                if _SMALLER_SHARE * m <= cut.k <= m - _SMALLER_SHARE * m and (split := self._split(cut, axis, h)):
                    return split
                if cut.k in (0, m) and cut.iteration.converged:  # so the children need not look there again
                    self._window[2 * axis + (cut.k == 0)] = h
                low, high = (h, high) if 2 * cut.k > m else (low, h)
        return None

    def _line_between(self, axis: int, low: float, high: float) -> float | None:
        # A random corner moves a line by one square at most. The jitter keeps it well clear of the axes.
        share = self._rng.uniform(0.45, 0.55)
        middle = math.sinh(share * math.asinh(low) + (1 - share) * math.asinh(high))
        if low < -1 and high > 1:
            middle = share - 0.5
        h = float(self._corner[axis]) + self._box * round((middle - self._corner[axis]) / self._box)
        return h if low < h < high else None

    def _cut(self, axis: int, h: float) -> _Cut:
        self._tries += 1
        normal, reach = _DIRECTIONS[axis], max(1.0, abs(h))
        view = Moebius(1.0, -normal * (h - reach), 1.0, -normal * (h + reach))
        found = self._iterate(*view(self._block.A, self._block.B))
        return _Cut(Line(complex(normal * h), complex(normal)), view, found, self._rank(found))

    def _iterate(self, A: Matrix, B: Matrix) -> Iteration:
        A, B = orthonormalize_rows(A, B)
        found = iteration(self._problem.method, A, B, self._rng)
        assert found
        while not found.converged and len(found.defects) < self._steps:
            found.step()
        return found

    @phase("bases")
    def _rank(self, found: Iteration) -> int:
        """Of the projector, from GRURV. The threshold is the paper's with θ = 1/n, and with m in the place of n³."""
        top, bottom = found.projector()
        sizes = revealed(grurv([(bottom, -1), (top, 1)], haar(top, self._rng))[1], (-1, 1))
        lines = 2 * (math.floor(math.log2(8 / min(self._box, 1.0))) + 1)
        return top.team.broadcast(int((sizes >= math.sqrt(0.1 / (self._problem.n * lines)) / top.shape[0]).sum()))

    def _split(self, cut: _Cut, axis: int, h: float) -> Split | None:
        block, problem, m = self._block, self._problem, self._block.size
        allowed = allowance(problem.tol, problem.n, m, cut.k)
        form, refinements = self._block_form(cut, allowed), 0
        if form.residual > allowed:
            rough = draft(block.A, block.B, form.Z[:, : cut.k], form.Q[:, : cut.k], problem.norms, self._rng)
            rough, refinements = refine(rough, cut.view, allowed, problem.norms, single=False)
            form = rough.finished()
        if not form.residual <= allowed:
            return None
        first, second = self._window.copy(), self._window.copy()
        first[2 * axis] = second[2 * axis + 1] = h
        defects = cut.iteration.defects
        record = SplitRecord(
            block.offset, m, cut.k, block.A.team.size, form.residual, cut.line, [m] * len(defects), self._tries
        )
        record = replace(record, refinements=refinements, method=problem.method, changes=defects)
        return Split(form, record, windows=(tuple(first), tuple(second)))

    @phase("bases")
    def _block_form(self, cut: _Cut, allowed: float) -> BlockForm:
        """With the left basis from QR if that is accurate enough, else from a second iteration."""
        A, B, k, way = self._block.A, self._block.B, cut.k, self._problem.grid.left
        top, bottom = cut.iteration.projector()
        Z = projector_range([(bottom, -1), (top, 1)], self._rng)
        if B.scalar():
            return draft(A, B, Z[:, :k], None, self._problem.norms, self._rng).finished()
        AZ, BZ = A @ Z, B @ Z

        def form(Q: Matrix) -> BlockForm:
            Qh = Q.H
            S, T = Qh @ AZ, Qh @ BZ
            return BlockForm(S, T, Q, Z, k, self._problem.norms.relative(S[k:, :k], T[k:, :k]))

        best = None
        for source in {"auto": (BZ, AZ, None), "qr": (BZ, AZ), "iteration": (None,)}[way]:
            if source:
                Q = source[:, :k].qr().columns()
            else:
                top, bottom = self._iterate(*(M.H for M in cut.view(A, B))).projector()
                Q = projector_range([(top.H, 1), (bottom.H, -1)], self._rng)
            best = min(filter(None, (best, form(Q))), key=lambda found: found.residual)
            if best.residual <= allowed:
                break
        assert best
        return best
