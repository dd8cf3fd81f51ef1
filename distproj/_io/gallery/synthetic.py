"""Pencils that model nothing: random ones, those with a chosen spectrum, and Toeplitz matrices."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ..._linalg import noise
from ..._linalg.arrays import Array, DType
from ..._linalg.team import Team
from .bands import Pencil


def gaussian(team: Team, n: int, dtype: DType, rng: Generator) -> Pencil:
    return noise.gaussian(team, (n, n), dtype, rng), noise.gaussian(team, (n, n), dtype, rng)


def gaussian_matrix(team: Team, n: int, dtype: DType, rng: Generator) -> Pencil:
    return noise.gaussian(team, (n, n), dtype, rng), team.identity(n, dtype)


def definite(moduli: Callable[[Array, Generator], Array], *, unitary: bool = False) -> Callable[..., Pencil]:
    """(Xᴴ Λ X, Xᴴ X) of the paper's section 4. Λ is ± moduli(k) for k = 1, 2, ..."""

    def make(team: Team, n: int, dtype: DType, rng: Generator) -> Pencil:
        X = noise.gaussian(team, (n, n), dtype, rng)
        if unitary:
            X = X.qr(overwrite=True).columns()
        spectrum = (-1.0) ** np.arange(n) * moduli(np.arange(n) // 2 + 1.0, rng)
        Xh, scaled = X.H, X.copy()
        scaled.scale_rows(spectrum)
        return Xh @ scaled, Xh @ X

    return make


def toeplitz(diagonals: dict[int, float]) -> Callable[..., Pencil]:
    """A banded Toeplitz matrix against the identity."""

    def make(team: Team, n: int, dtype: DType, rng: Generator) -> Pencil:
        A = team.build((n, n), dtype, lambda i, j: sum(value * (j - i == k) for k, value in diagonals.items()))
        return A, team.identity(n, dtype)

    return make
