"""Cutting the diagonal of a Schur form into tiles, and its 2×2 blocks."""

from itertools import pairwise

import numpy as np

from .._blocks.block import SchurForm
from .._linalg.arrays import Indices


def pair_starts(form: SchurForm) -> Indices:
    """The first rows of the 2×2 blocks. Collective."""
    return np.flatnonzero(form.S[1:, :-1].diagonal())


def tiles(n: int, width: int, pairs: Indices, first: int = 0) -> list[range]:
    """Runs of about `width` indices with an edge at about `first`. No edge cuts a 2×2 block."""
    edges = np.arange(first, n, width)
    return [range(*ends) for ends in pairwise(sorted({0, n, *(edges + np.isin(edges - 1, pairs)).tolist()}))]
