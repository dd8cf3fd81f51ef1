"""Whether a pencil is that of a structure: Hermitian, with a B that is positive definite but for massless unknowns."""

import numpy as np

from ..._linalg.arrays import EPS
from ..._linalg.matrix import Matrix
from ..._linalg.scales import Scales
from ..._linalg.systems import nonpositive_direction
from ..._meter import phase

_ASYMMETRY = 1e3 * EPS  # of an entry's row and column: what assembling the two triangles separately leaves
_SINGULAR = 1e-6  # on a unit diagonal: how far below 0 a file's few digits may put an eigenvalue of a singular B


@phase("method")
def why_not_definite(A: Matrix, B: Matrix) -> str | None:
    """Collective. Each entry is judged beside its own row and column, since a penalty dwarfs all others in a norm."""
    for name, given in (("A", A), ("B", B)):
        M = Scales.none(A.shape[0]).applied(given)[0]
        sizes = np.sqrt(sum(M.entrywise(abs).sums()))
        rows, columns = M.indices
        unequal = abs((M - M.H).local) > _ASYMMETRY * sizes[rows, None] * sizes[columns]
        if M.team.sum(np.array([unequal.any()], np.intp))[0]:
            return f"{name} is not Hermitian"
    diagonal = M.diagonal().real
    if (diagonal < 0).any() or (sizes[diagonal == 0] > 0).any() or not diagonal.any():
        return "B is indefinite" if (diagonal > 0).any() or not (diagonal < 0).any() else "B is not positive"
    factors = 1 / np.sqrt(np.where(diagonal, diagonal, 1.0))
    M.scale_rows(factors)
    M.scale_columns(factors)
    M.local[rows[:, None] == columns] = 1 + _SINGULAR
    with np.errstate(all="ignore"):
        return "B is indefinite" if M.first_nonfinite() or nonpositive_direction(M) else None
