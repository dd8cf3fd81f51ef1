"""Refining a pair of deflating subspaces by the chord method.

For a block form (s, t) with small lower left blocks, the subspaces are spanned by [I; X] and [I; Y], where

    E = s₂₁ + s₂₂ X − Y (s₁₁ + s₁₂ X)

and its like for t vanish. These residuals are always formed in double precision. Each correction solves the Sylvester
equation of the first form, and only has to gain digits, so it may invert, and in single precision too. X and Y add up,
and the form is transformed once, at the end, where the result is measured like any other.

Where the steps are slow, the transformed form gives a new equation, which makes this Newton's method. Starting again
from the original pencil would put fresh noise of size eps into the residuals, which an ill-conditioned subspace turns
into a floor of (eps / sep)².
"""

from collections.abc import Callable

import numpy as np

from ..._blocks.block import Norms
from ..._linalg.arrays import in_single
from ..._linalg.matrix import Matrix
from ..._meter import phase
from ..._projectors.moebius import Moebius
from ..._projectors.relations import Pair
from ..bases import Draft, draft
from .newton import inverse_free_step
from .sylvester import Sylvester

_ROUNDS = 8  # with a new form, where the last was too far off for its equation to serve
_STEPS = 8
_WORTH_REFINING = 1e-3  # a larger residual is not an inaccurate subspace but a wrong one
_SLOW = 0.2  # a step that leaves more of the residual is the last
_LARGE = 1e-2
_MARGIN = 0.3  # of the aim, which leaves the rest to the rounding of the new form
_BEST_GAIN = {True: 1e-6, False: 1e-9}  # of a step, in single precision or not


@phase("refining")
def refine(
    form: Draft, view: Moebius, aim: float, norms: Norms, *, single: bool, may_go_on: Callable[[], bool] = lambda: True
) -> tuple[Draft, int]:
    """Take steps until the residual is down to `aim`. Returns the last form, and the number of steps in it.

    `view` maps the eigenvalues of the leading block outside the unit circle, and the others inside. A form that was
    found in `single` precision is given up as soon as the steps are slow, since iterating again costs less.
    """
    steps, rng, doubling = 0, np.random.default_rng(0), True
    for low in [True, False] if single else [False] * _ROUNDS:
        if not aim < (before := form.residual) < _WORTH_REFINING or (steps and not may_go_on()):
            break
        taken, right, left = 0, None, None
        if doubling:
            X, Y, taken, residual = _corrections(form, view, _MARGIN * aim, norms, single=low, climb=not single)
            if taken and (low or not single or residual <= aim):
                right, left = (X.team.identity(form.k, X.dtype).over(W) for W in (X, Y))
            # A small correction that gains little is itself inaccurate.
            doubling = single or bool(taken and (residual < _SLOW * before or X.norm() > _LARGE))
            del X, Y
        if not (right or doubling):
            taken, right = 1, inverse_free_step(form, view)
        if right:
            form = draft(form.S, form.T, right, left, norms, rng, triangle=bool(left)).after(form)
            steps += taken
        elif not low:
            break
        del right, left
    return form, steps


def _corrections(
    form: Draft, view: Moebius, aim: float, norms: Norms, *, single: bool, climb: bool
) -> tuple[Matrix, Matrix, int, float]:
    """X and Y, the steps to them, and their residual. Newton's method may `climb` before it converges."""
    S, T, k = form.S, form.T, form.k
    dtype = in_single(S.dtype) if single else S.dtype

    def mapped(part: slice) -> Pair:
        s, t = view(S[part, part].copy(), T[part, part].copy())
        return (unit * s).astype(dtype), (unit * t).astype(dtype)

    unit = 1 / max(M.norm() for M in view(S[:k, :k], T[:k, :k]))
    equation = Sylvester(mapped(slice(k)), mapped(slice(k, None)))
    E, F, residual = S[k:, :k], T[k:, :k], form.residual
    X = Y = S.team.zeros(E.shape, S.dtype)
    for step in range(_STEPS):
        e, f = view(E, F)
        correction = equation.solve(unit * e, unit * f, max(min(aim / residual, 1e-2), _BEST_GAIN[single]))
        if not correction:
            return X, Y, step, residual
        x = X + correction[0]
        y = Y + correction[1] if form.left else x
        del e, f, correction
        with np.errstate(all="ignore"):
            E = _residual(S, x, y)
            F = F if y is x else _residual(T, x, y)
            last, residual = residual, norms.relative(E, F)

        if not residual < (_WORTH_REFINING if climb and not step else last * _SLOW ** (not step and single)):
            return X, Y, step, last
        X, Y = x, y
        if residual <= aim or residual > _SLOW * last:
            break
    return X, Y, step + 1, residual


def _residual(M: Matrix, X: Matrix, Y: Matrix) -> Matrix:
    k = X.shape[1]
    return M[k:, :k] + M[k:, k:] @ X - Y @ (M[:k, :k] + M[:k, k:] @ X)
