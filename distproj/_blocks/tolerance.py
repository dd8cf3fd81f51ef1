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


def leaf_aim(block: Block, problem: Problem) -> float:
    """What a leaf that inverts a matrix should leave below the diagonal at most, relative to the whole pencil."""
    tol = problem.tol if problem.polished else min(aim(block, problem), problem.tol)
    return max(tol * block.size / problem.n * (0.6 if block.pole else 0.3), 2 * EPS * math.sqrt(block.size))


def leaf_allowance(block: Block, problem: Problem) -> float:
    """And what it may leave if nothing better can be had. A tolerance below the default is not met by QZ either."""
    return max(0.6 * max(problem.tol, default_tol(problem.n)) * block.size / problem.n, leaf_aim(block, problem))
