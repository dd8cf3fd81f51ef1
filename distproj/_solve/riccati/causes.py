"""Why an equation has no stabilising solution.

Feedback cannot move a mode λ for which [A − λE, B] loses rank (Hautus, 1969). And a mode on the boundary of stability
for which [A − λE; Q; Sᴴ] loses rank costs nothing, so the optimal feedback leaves it there. Otherwise the extended
pencil is singular, or has eigenvalues on that boundary.
"""

import numpy as np

from ..._linalg.arrays import COMPLEX, EPS, Array
from ..._linalg.matrix import Matrix, product
from ..._linalg.scales import Scales
from ..._linalg.systems import least_singular_value
from ..reports.advice import eigenvalue_text, spectrum_of
from ..scaling.regularity import is_singular_however_scaled
from ..solution import Solution
from .equation import Equation
from .split import compressed_pencil

_SUSPECTS = 8  # modes whose rank is tested, at one QR each
_DEFICIENT = 100 * EPS  # a singular value, beside blocks of unit norm
_MARGINAL = 1e-7  # a relative distance from the boundary: rounding scatters a double eigenvalue by √eps


def faulty_mode(equation: Equation, modes: Solution, seed: int) -> str | None:
    """One of the `modes`, the eigenpairs of (A, E), that rules a stabilising solution out, in a sentence."""
    A, B, E, region = equation.A, equation.B, equation.E, equation.stable
    values, errors = modes.lists["eigenvalues"], np.minimum(modes.lists["errors"], _MARGINAL * A.norm() / E.norm())
    depths, rng = region.depth(values), np.random.default_rng([seed, *b"modes"])
    marginal, costs = abs(depths) <= errors + _DEFICIENT * abs(values), equation.Q.over(equation.S.H)

    def find(among: Array, M: Matrix, N: Matrix, C: Matrix, vectors: Matrix, shifts: Array) -> str | None:
        """An eigenvalue of (M, N) with an eigenvector that C annihilates."""
        seen = product(C, vectors).column_norms() / (C.norm() or 1.0)
        for i in np.flatnonzero(among)[np.argsort(seen[among], kind="stable")][:_SUSPECTS]:
            z = complex(shifts[i])
            top = (1 / (M.norm() + abs(z) * N.norm() or 1.0)) * (M.astype(COMPLEX) - z * N)
            stack = top.over((1 / (C.norm() or 1.0)) * C.astype(COMPLEX))
            if seen[i] <= _DEFICIENT or least_singular_value(stack.qr().r(), rng) <= _DEFICIENT:
                return eigenvalue_text(values[i] * equation.unit, errors[i] * equation.unit)
        return None

    if mode := find(marginal | (depths < 0), A.H, E.H, B.H, modes.matrices["VL"], values.conj()):
        return f"(a, b) is not stabilisable. The mode at {mode} is not stable, and no input reaches it."
    if mode := find(marginal, A, E, costs, modes.matrices["VR"], values):
        return (
            f"The mode at {mode} lies on {_boundary(equation)} and q does not see it, so no optimal feedback moves it."
        )
    return None


def faulty_pencil(equation: Equation, seed: int) -> str | None:
    """The same for the extended pencil."""
    n, m = equation.B.shape
    if is_singular_however_scaled(*equation.extended_pencil(), seed):
        return "The extended pencil is singular: some input changes no cost, so the feedback is not determined."
    lists = spectrum_of(*compressed_pencil(equation, Scales.none(2 * n + m)), seed).lists
    values, errors = lists["eigenvalues"], lists["errors"]
    with np.errstate(invalid="ignore"):
        marginal = np.flatnonzero(
            np.isfinite(values) & (abs(equation.stable.depth(values)) <= errors + _MARGINAL * abs(values))
        )
    if not len(marginal):
        return None
    i = marginal[abs(equation.stable.depth(values[marginal])).argmin()]
    example = eigenvalue_text(values[i] * equation.unit, errors[i] * equation.unit)
    return (
        f"The extended pencil has {len(marginal)} eigenvalue(s) on {_boundary(equation)} to within their errors, such "
        f"as {example}. Either the cost [q s; sᴴ r] is indefinite, or its weights differ too much for double precision."
    )


def _boundary(equation: Equation) -> str:
    return "the unit circle" if equation.discrete else "the imaginary axis"
