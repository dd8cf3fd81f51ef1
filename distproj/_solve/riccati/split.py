"""X from one split: the stable subspace [U₁; U₂] of the extended pencil gives X E U₁ = U₂.

The m columns of the inputs are eliminated first, by one QR. That leaves order 2n, and never inverts R.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._blocks.block import Block, BlockForm, Findings, Problem, Split, SplitRecord
from ..._divide.curves import candidates
from ..._divide.methods import divider
from ..._io.checkpoint.folder import Checkpoint
from ..._linalg.arrays import is_single
from ..._linalg.matrix import Matrix
from ..._linalg.scales import Scales
from ..options import Options
from ..reports.report import describe_tree
from ..scaling.attempt import open_attempt
from .equation import Equation, divided, hermitian_part, scaled


class Start(NamedTuple):
    X: Matrix
    report: dict[str, Any]


def compressed_pencil(equation: Equation, scales: Scales) -> tuple[Matrix, Matrix]:
    """Of order 2n, from the extended one under these scales."""
    n, m = equation.B.shape
    (H, h), (J, j) = map(scales.applied, equation.extended_pencil())
    # With R on top, a reflector changes only the rows of the states that an input reaches.
    order = np.roll(np.arange(2 * n + m), m)
    inputs = H[:, 2 * n :].take(order).qr(overwrite=True)
    H, J = (inputs.apply(M[:, : 2 * n].take(order), adjoint=True)[m:].copy() for M in (H, J))
    return scaled(H, h - j, 0), J


def from_subspace(equation: Equation, scales: Scales, options: Options, checkpoint: Checkpoint | None) -> Start | None:
    """None unless half of the eigenvalues are stable and the others are not. X is not finite if U₁ is singular."""
    n = equation.A.shape[0]
    attempt = open_attempt(*compressed_pencil(equation, scales), "none", Scales.none(2 * n), options, checkpoint)
    block = Block(attempt.A, attempt.B)
    if not (split := attempt.journal.step(block, partial(_halve, block, attempt.problem), "region")[0]):
        return None
    U, states, costates = split.form.Z[:, :n], scales.right[:n], scales.right[n : 2 * n]
    with np.errstate(all="ignore"):
        transposed = scaled(divided(U[:n].H, U[n:].H), -states, costates)  # (X E)ᴴ
        X = hermitian_part(divided(equation.E.H, transposed))
    tree = describe_tree(Findings(np.empty(0), np.empty(0), [split.record]), attempt.unit)
    tree["splits"][0]["residual"] = None  # it is not measured
    return Start(X, {"method": attempt.problem.method, **tree})


def _halve(block: Block, problem: Problem) -> Split | None:
    """Only the leading columns of Z mean anything; the rest is the form in which a checkpoint keeps a step.

    X is refined and measured in the end. So no left subspace is needed, and a boundary that is merely near is no reason
    to refuse.
    """
    assert problem.region
    single = problem.precision != "double"
    if not (frame := next(candidates.boundary(block.A, block.B, problem.region, single=single), None)):
        return None
    view, rng = frame.map, block.rng(problem, "boundary")
    steps = divider(problem.method, frame, rng)
    del frame
    right = steps.outside_subspace()
    if not right or 2 * right.shape[1] != block.size:
        return None
    (m, k), team = right.shape, right.team
    Z = team.zeros((m, m), block.A.dtype)
    Z[:, :k] = right.astype(Z.dtype)
    record = SplitRecord(0, m, k, team.size, 0.0, view.circle(), steps.orders, method=problem.method)
    precision = "single" if is_single(right.dtype) else "double"
    return Split(BlockForm(block.A, block.B, Z, Z, k, 0.0), replace(record, precision=precision))
