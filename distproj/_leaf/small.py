"""The Schur form of a very small pencil, by whichever of SciPy's own wrappers costs the fewest calls."""

import numpy as np
from scipy.linalg import get_lapack_funcs

from .._linalg.arrays import EPS
from .._linalg.matrix import Matrix
from .._meter import count_flops
from . import ordinary
from .gges import NOMINAL_FLOPS, LapackForm


def small_form(A: Matrix, B: Matrix, norms: tuple[float, float]) -> LapackForm | None:
    a, b = A.local, B.local
    if scalar := B.scalar():
        return ordinary.of_scalar(a, scalar)
    if form := ordinary.of_definite(a, b, (8 * EPS * norms[0], 8 * EPS * norms[1])):
        return form
    S, T, _, *values, beta, Q, Z, _, info = get_lapack_funcs("gges", (a,))(lambda *_: 0, a, b)
    count_flops(NOMINAL_FLOPS * len(a) ** 3 * (4 if A.is_complex else 1))
    alpha = values[0] + 1j * values[1] if values[1:] else values[0]
    if values[1:]:
        above = np.flatnonzero(values[1] > 0)
        alpha[above + 1], beta[above + 1] = alpha[above].conj(), beta[above]
    return None if info else LapackForm(S, T, Q, Z, alpha, beta, "gges")
