"""Whether a block is solved sooner by splitting it, or as a leaf."""

import math

from .._blocks.block import Block, Problem
from .._leaf.one_rank import leaf_bytes
from .._linalg.machine import free_memory, threads_in_use

_THREADS_TO_SPLIT = 4
_ORDER_TO_SPLIT = 1000
_MATRICES_TO_SPLIT = 18  # beside the block itself

_BELOW_THE_TOP = 0.75
_LEAF_SHARE = 1.2  # of n²/P entries: a larger leaf would take more memory than the top split did
_LEAF, _SPLIT = 20, 45  # in the time of one rank's products, as measured. A leaf of half the order takes a quarter
_FLOPS_A_COLUMN = 1e7  # that a rank could do during the latencies of a split, for each level of the trees


def threads_make_splitting_pay(block: Block) -> bool:
    """For a block on one rank. QZ hardly gains from threads; docs/performance.md has the figures."""
    room = _MATRICES_TO_SPLIT * block.size**2 * block.A.dtype.itemsize
    return threads_in_use() >= _THREADS_TO_SPLIT and block.size >= _ORDER_TO_SPLIT and room <= free_memory()


def fits_one_rank(block: Block) -> bool:
    """Collective."""
    return leaf_bytes(block.size, block.A.dtype) <= block.A.team.broadcast(free_memory())


def is_unsplit_sooner_on_one_rank(block: Block, problem: Problem) -> bool:
    return problem.leaf_size is None and block.A.team.size < 3


class Budget:
    is_spent = False


def search_budget(block: Block, problem: Problem) -> Budget:
    return Budget()


def soonest(block: Block, problem: Problem) -> str:
    return "one rank" if is_sooner_on_one_rank(block, problem) else "split"


def is_sooner_on_one_rank(block: Block, problem: Problem) -> bool:
    """For a block below the top, which the solver is free to split or not."""
    shape = block.size, block.A.team.size, problem.n, problem.ranks
    return problem.leaf_size is None and one_rank_is_sooner(*shape, is_complex=block.A.is_complex)


def one_rank_is_sooner(m: int, ranks: int, n: int, all_ranks: int, *, is_complex: bool) -> bool:
    if ranks == 1 or m > _BELOW_THE_TOP * n or m * m > _LEAF_SHARE * n * n / all_ranks:
        return False
    product = m**3 * (8 if is_complex else 2)
    splitting = _SPLIT * product / ranks + _FLOPS_A_COLUMN * m * math.log2(ranks) + _LEAF * product / 4
    return _LEAF * product <= splitting
