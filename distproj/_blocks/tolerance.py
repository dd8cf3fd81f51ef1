"""The tolerance, and the share of it that each split may use."""

import math

from .._linalg.arrays import EPS
from .block import Block, Problem

_NEAR_QZ = 1e-13


def default_tol(n: int) -> float:
    """The threshold of LAPACK's own tests."""
    return 10 * max(n, 1) * EPS


def allowance(tol: float, n: int, m: int, k: int) -> float:
    """The part of the tolerance that a split of m into k and m − k may use.

    The dropped blocks do not overlap, so their squared norms add up, and their areas add up to less than n²/2. Sharing
    by area keeps their total below tol / 2, which leaves the rest to the leaves and to rounding. No split is asked to
    beat the rounding error of forming its residual.
    """
    return max(tol * math.sqrt(k * (m - k) / 2) / n, 2 * EPS * math.sqrt(m))


def aim(block: Block, problem: Problem) -> float:
    """The tolerance to work towards. A large `tol` is a point of refusal, and no reason to be less accurate than QZ."""
    return max(min(_NEAR_QZ, default_tol(problem.n)), block.perturbation)
