"""Graded and far-from-normal pencils from applications, whose eigenvalues are known without a general eigensolver.

Each function returns A, B (None for the identity) and the true values of all or some of the finite eigenvalues.
"""

from fractions import Fraction

import numpy as np
import scipy.linalg
from numpy.polynomial.chebyshev import chebder, chebval
from numpy.typing import NDArray

Known = tuple[NDArray, NDArray | None, NDArray]


def _tridiagonal(n: int, below: float, on: float, above: float) -> NDArray:
    return below * np.eye(n, k=-1) + on * np.eye(n) + above * np.eye(n, k=1)


def _angles(n: int) -> NDArray:
    """Of the sine waves that diagonalise a symmetric tridiagonal Toeplitz matrix."""
    return np.pi * np.arange(1, n + 1) / (n + 1)


def convection(n: int = 200, drift: float = 0.25) -> Known:
    """Linear elements for convection and diffusion, with n even. A − λB is Toeplitz, which gives a quadratic for λ."""
    angles = _angles(n)[: n // 2]
    c, s = np.cos(angles), np.sin(angles)
    larger = 2 + c**2 + c * np.sqrt(9 - (4 - c**2) * drift**2)
    values = np.r_[larger / (4 - c**2), (s**2 + (c * drift) ** 2) / larger]
    return _tridiagonal(n, -1 - drift, 2, -1 + drift), _tridiagonal(n, 1, 4, 1), values


def convection_in_walsh_basis(n: int = 64, drift: float = 0.375) -> Known:
    """The same in a dense orthogonal basis, without rounding. No scaling of rows and columns undoes the drift there."""
    (A, B, values), H = convection(n, drift), scipy.linalg.hadamard(n)
    return H @ A @ H, H @ B @ H, values


def hopping(n: int = 400, bias: float = 0.2) -> Known:
    """Hatano and Nelson's chain, which hops to one side more than to the other. It is similar to a symmetric one."""
    potential = np.random.default_rng(1).uniform(-0.5, 0.5, n)
    values = scipy.linalg.eigvalsh_tridiagonal(potential, np.ones(n - 1), lapack_driver="stebz", tol=1e-300)
    return np.diag(potential) + _tridiagonal(n, np.exp(-bias), 0, np.exp(bias)), None, values


def urn(balls: int = 100, bias: float = 0.875) -> Known:
    """The generator of Ehrenfest's Markov chain, with unequal rates. Its eigenvalues are 0, −1, −2 and so on."""
    k = np.arange(1.0, balls + 1)
    rates = np.diag(bias * k[::-1], 1) + np.diag((1 - bias) * k, -1)
    return rates - np.diag(rates.sum(axis=1)), None, -k


def membrane(inner: int = 10, penalty: float = 1e30) -> Known:
    """Bilinear elements on a square whose edge is fixed by a penalty. The true values are those of the inner nodes."""
    k, m = _tridiagonal(inner + 2, -1, 2, -1), _tridiagonal(inner + 2, 1, 4, 1)
    K, edge = np.kron(k, m) + np.kron(m, k), np.flatnonzero(np.pad(np.zeros((inner, inner)), 1, constant_values=1))
    K[edge, edge] = penalty
    line = 2 * np.sin(_angles(inner) / 2) ** 2 / (2 + np.cos(_angles(inner)))
    return K, np.kron(m, m), np.add.outer(line, line).ravel()


def damped_chain(n: int = 50, stiffness: float = 1e12, damping: float = 100.0) -> Known:
    """Stiff springs between equal masses, in first-order form. Each mode has a quadratic of its own."""
    K, M, zero = stiffness * _tridiagonal(n, -1, 2, -1), 2 * np.eye(n), np.zeros((n, n))
    upper = -damping / 2 + 1j * np.sqrt(2 * stiffness * np.sin(_angles(n) / 2) ** 2 - damping**2 / 4)
    A = np.block([[zero, np.eye(n)], [-K, -damping * M]])
    return A, scipy.linalg.block_diag(np.eye(n), M), np.r_[upper, upper.conj()]


def beam(n: int = 96, modes: int = 10) -> Known:
    """u'''' = λu with hinged ends, by Chebyshev's tau method. The lowest modes have converged to (kπ/2)⁴."""
    A, B, ends = np.zeros((n, n)), np.diag(np.arange(n) < n - 4).astype(float), np.array([-1.0, 1.0])
    A[:-4] = chebder(np.eye(n), 4)
    A[-4:] = np.vstack([chebval(ends, chebder(np.eye(n), order)).T for order in (0, 2)])
    return A, B, (np.arange(1, modes + 1) * np.pi / 2) ** 4


def hydrogen(n: int = 30, ratio: float = 2.5, states: int = 3) -> Known:
    """The hydrogen atom in Gaussians whose exponents grow by a constant ratio.

    The true values are exact Rayleigh quotients of the lowest states. These come from an inverted definite pencil, in
    which they are the largest and well conditioned, and a quotient squares their error.
    """
    a = 0.002 * ratio ** np.arange(n)
    sums = np.add.outer(a, a)
    S = (np.pi / sums) ** 1.5
    H = 3 * np.outer(a, a) / sums * S - 2 * np.pi / sums
    exact = np.vectorize(Fraction, otypes=[object])
    vectors = exact(scipy.linalg.eigh(S, H + S)[1].T[-states:])
    return H, S, np.array([float(x @ exact(H) @ x / (x @ exact(S) @ x)) for x in vectors])


def companion(degree: int = 12) -> Known:
    """A transfer function's poles, a decade apart. They are so well separated that rounded coefficients keep them."""
    poles = -(10.0 ** (np.arange(degree) - degree // 2))
    return scipy.linalg.companion(np.poly(poles)), None, poles


PENCILS = {
    "Membrane with penalties": membrane,
    "Hydrogen in Gaussians": hydrogen,
    "Beam by Chebyshev tau": beam,
    "Stiff damped chain": damped_chain,
    "Companion matrix": companion,
    "Biased Markov chain": urn,
    "Hatano–Nelson chain": hopping,
    "Convection": convection,
    "Convection, dense basis": convection_in_walsh_basis,
}
