"""The eigenvalues as the user gets them."""

from typing import NamedTuple

import numpy as np

from .._blocks.block import SchurForm
from .._linalg.arrays import COMPLEX, Array
from .._linalg.matrix import scale_by_power_of_two


class Spectrum(NamedTuple):
    alpha: Array
    beta: Array
    eigenvalues: Array


def spectrum(form: SchurForm, exponents: tuple[int, int] = (0, 0)) -> Spectrum:
    """Of the pencil whose A and B are 2**exponents times the form's. Conjugate pairs are exactly conjugate."""
    alpha, beta = form.findings.alpha.copy(), form.findings.beta.copy()
    if not form.S.is_complex:
        pairs = np.flatnonzero(alpha.imag > 0)  # LAPACK lists that one of a pair first
        alpha[pairs + 1], beta[pairs + 1] = alpha[pairs].conj(), beta[pairs]

    values = ratios(alpha, beta)
    for numbers, exponent in zip((alpha, beta, values), (*exponents, exponents[0] - exponents[1]), strict=True):
        scale_by_power_of_two(numbers, exponent)
    return Spectrum(alpha, beta, values)


def ratios(alpha: Array, beta: Array) -> Array:
    """Complex division would give an infinite eigenvalue a NaN part. LAPACK's beta is real, whatever its type."""
    values = np.empty(len(alpha), COMPLEX)
    with np.errstate(all="ignore"):
        values.real, values.imag = alpha.real / beta.real, alpha.imag / beta.real
    values[beta == 0] = np.where(alpha[beta == 0] == 0, np.nan, np.inf)
    return values
