"""The residuals of eigenvectors against the pencil as it was given, and the repair of those that have a large one.

Undoing a balancing magnifies the errors in a vector's small entries, and a polish moves its eigenvalue away from it.
Inverse iteration with that eigenvalue finds a better vector, at the latest on the Schur form of the unbalanced pencil.
"""

import math
from functools import partial

import numpy as np

from ..._blocks.block import Problem, SchurForm
from ..._linalg import noise
from ..._linalg.arrays import Array
from ..._linalg.matrix import Matrix, product, scale_by_power_of_two
from ..._linalg.scales import scale_rows_of_directions
from ..._meter import phase
from ..._triangular.substitution import Side, inverse_iteration, unit_pairs
from ..scaling.attempt import Attempt
from .eigenpairs import Eigenpairs

_REPAIR_TRIES = 3  # a random start is nearly orthogonal to the vector for a few columns in a thousand

Given = tuple[Matrix, Matrix, int]
"""The input without balancing: A and B of about unit norm, and the unit of their eigenvalues."""


def residual_limit(problem: Problem, perturbation: float) -> float:
    """The residual, against Frobenius norms, that keeps it within `tol` against 2-norms; or what shattering costs."""
    return max(problem.tol / math.sqrt(problem.n or 1), perturbation)


def measure(pairs: Eigenpairs, given: Given) -> None:
    for side, X in pairs.vectors.items():
        if side not in pairs.residuals:  # else the error estimates have given them
            pairs.residuals[side] = _residuals(given, X, pairs.values, pairs.unit, side)


def repair(pairs: Eigenpairs, given: Given, attempt: Attempt, form: SchurForm, limit: float) -> None:
    """With the Schur form of any attempt."""
    rng, team = np.random.default_rng([attempt.problem.seed, *b"eigenvectors"]), attempt.A.team
    for side in list(pairs.vectors) * _REPAIR_TRIES:
        X, residuals = pairs.vectors[side], pairs.residuals[side]
        if not len(bad := np.flatnonzero(residuals > limit)) or not form.S.shape[0]:
            continue
        start = noise.gaussian(team, (form.S.shape[0], len(bad)), form.S.dtype, rng)
        shifts = _homogeneous(pairs.values[bad], pairs.unit - attempt.unit)
        new = inverse_iteration(form, attempt.problem.norms, side, *shifts, start).astype(X.dtype)
        scale_rows_of_directions(new, getattr(attempt.scales, side))
        sizes = _residuals(given, new, pairs.values[bad], pairs.unit, side)
        better = np.flatnonzero(sizes < residuals[bad])
        source = np.zeros(len(residuals), int)
        source[bad[better]], residuals[bad[better]] = better, sizes[better]
        kept = ~np.isin(X.indices[1], bad[better])
        pairs.vectors[side] = X.entrywise(partial(np.where, kept), new.take(columns=source))


def _homogeneous(values: Array, exponent: int) -> tuple[Array, Array]:
    """Alpha and beta of 2**exponent times the values."""
    values = values.copy()
    scale_by_power_of_two(values, exponent)
    finite = np.isfinite(values)
    return np.where(finite, values, ~np.isnan(values)), finite * 1.0


@phase("verifying")
def _residuals(given: Given, vectors: Matrix, values: Array, unit: int, side: Side) -> Array:
    """‖β A x − α B x‖ / (|β| ‖A‖ + |α| ‖B‖) for each column x of unit length, or the same from the left."""
    A, B, own_unit = given
    alpha, beta = unit_pairs(
        *_homogeneous(values.conj() if side == "left" else values, unit - own_unit), vectors.is_complex
    )
    AX, BX = (product(M.H if side == "left" else M, vectors) for M in (A, B))
    AX.scale_columns(beta)
    BX.scale_columns(alpha)
    sizes = abs(beta) * A.norm() + abs(alpha) * B.norm()
    return np.asarray((AX - BX).column_norms() / np.where(sizes, sizes, 1.0))
