"""Generated pencils. Each rank builds its own entries, and they do not depend on the number of ranks.

The banded models pass through a sparse matrix of O(n) entries. The definite families take a distributed product, so
they agree between rank counts to rounding and not to the bit.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._linalg.arrays import COMPLEX, REAL, DType
from ..._linalg.local import SOLO
from ..._linalg.team import Team
from . import lines, meshes, synthetic
from .bands import Pencil

__all__ = ["GALLERY", "Family", "Pencil"]


class Family(NamedTuple):
    description: str
    dtype: DType
    make: Callable[[Team, int, DType, Generator], Pencil]
    order: Callable[[int], int] = int
    """The order that is built when this one is asked for."""

    @property
    def has_b(self) -> bool:
        return not self.build(SOLO, 4, 0)[1].scalar()

    def build(self, team: Team, n: int, seed: int) -> Pencil:
        return self.make(team, self.order(n), self.dtype, np.random.default_rng(seed))


GALLERY = {
    "random": Family("real Gaussian A and B", REAL, synthetic.gaussian),
    "random-complex": Family("complex Gaussian A and B", COMPLEX, synthetic.gaussian),
    "random-matrix": Family("a real Gaussian A, and B = I", REAL, synthetic.gaussian_matrix),
    "definite": Family(
        "Hermitian definite, eigenvalues in ±(1, 4)",
        COMPLEX,
        synthetic.definite(lambda k, rng: rng.uniform(1, 4, len(k))),
    ),
    "definite-close": Family("Hermitian definite, eigenvalues ±4/k", COMPLEX, synthetic.definite(lambda k, rng: 4 / k)),
    "definite-graded": Family(
        "Hermitian, eigenvalues ±4/k², unitary eigenvectors",
        COMPLEX,
        synthetic.definite(lambda k, rng: 4 / k**2, unitary=True),
    ),
    "springs": Family("a damped chain of random masses and springs", REAL, lines.springs),
    "convection": Family("convection and diffusion, by finite elements", REAL, partial(lines.convection, peclet=10)),
    "waveguide": Family("modes of a lossy slab, by finite elements", COMPLEX, lines.waveguide),
    "jordan": Family("one Jordan block with eigenvalue 1", REAL, synthetic.toeplitz({0: 1, 1: 1})),
    "grcar": Family("Grcar's matrix, far from normal", REAL, synthetic.toeplitz({-1: -1, 0: 1, 1: 1, 2: 1, 3: 1})),
    "convection-1d": Family("convection, at a Péclet number of 400", REAL, partial(lines.convection, peclet=400)),
    "convection-2d": Family(
        "convection on m × m nodes; N is rounded to m²",
        REAL,
        partial(meshes.convection_2d, peclet=30),
        meshes.square_order,
    ),
    "heat-2d": Family(
        "symmetric definite, on m × m nodes; N is rounded to m²",
        REAL,
        partial(meshes.convection_2d, peclet=0),
        meshes.square_order,
    ),
    "oseen": Family(
        "flow in m × m cells, of index 2; N is rounded to (3m + 1)(m − 1)", REAL, meshes.oseen, meshes.staggered_order
    ),
    "periodic-cell": Family(
        "a stiff palindromic quadratic; an odd N is rounded up", COMPLEX, meshes.periodic_cell, meshes.even_order
    ),
    "hatano-nelson": Family(
        "biased hopping with disorder: real eigenvalues, far from normal", REAL, lines.hatano_nelson
    ),
    "ginzburg-landau": Family("growth and drift in an open flow, far from normal", COMPLEX, lines.ginzburg_landau),
}
