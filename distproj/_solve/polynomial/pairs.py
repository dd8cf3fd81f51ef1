"""A polynomial's eigenpairs from its companion pencil's."""

from functools import partial

import numpy as np

from ..._linalg.arrays import Array
from ..._linalg.matrix import Matrix, scale_by_power_of_two
from ..estimates.eigenpairs import Eigenpairs
from ..solution import Solution
from .coefficients import Polynomial, unit_columns

_FIRST_ORDER = 1e-6  # a larger relative error may be that of a Jordan block, for which the pencil's estimate allows


def recovered(P: Polynomial, linear: Solution, unit: int, scale: float) -> Eigenpairs:
    """From the spectrum of `P.companion(unit)`. Each right vector is the block with the least backward error."""
    n, values, errors = P.n, linear.lists["eigenvalues"], linear.lists["errors"]
    is_real = not P.matrices[0].is_complex
    listed = np.flatnonzero(~(is_real & (values.imag < 0)))
    values, errors = values[listed], errors[listed]
    for numbers in (values, errors):
        scale_by_power_of_two(numbers, unit)

    def block(name: str, k: int) -> Matrix:
        return unit_columns(linear.matrices[name][k * n : (k + 1) * n].take(columns=listed))

    Y, X = block("VL", 0), block("VR", 0)
    least = P.backward_errors(values, X, "right")
    for other in (block("VR", k) for k in range(1, P.degree)):
        sizes = P.backward_errors(values, other, "right")
        X, least = X.entrywise(partial(np.where, (least <= sizes)[X.indices[1]]), other), np.minimum(least, sizes)
    return Eigenpairs(
        values=values,
        errors=estimated(P, values, X, Y, errors),
        corrections=np.zeros(len(values)),
        floors=np.zeros(len(values)),
        scale=scale,
        unit=0,
        paired=is_real & (values.imag > 0),
        alpha=np.where(np.isinf(values), 1.0, values),
        beta=1.0 * ~np.isinf(values),
        complete=linear.report["selected"] is None,
        lost=0,
        vectors={"left": Y, "right": X},
        residuals={"left": P.backward_errors(values, Y, "left"), "right": least},
    )


def estimated(P: Polynomial, values: Array, X: Matrix, Y: Matrix, known: Array) -> Array:
    """The errors as measured on P, but no more than the `known` ones where first order may fail."""
    errors = P.errors(values, X, Y)[1]
    return np.where(errors <= _FIRST_ORDER * abs(values), errors, np.fmin(errors, known))


def backward_errors(pairs: Eigenpairs) -> Array:
    return np.asarray(np.maximum(pairs.residuals["left"], pairs.residuals["right"]))
