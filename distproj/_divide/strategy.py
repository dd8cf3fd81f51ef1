"""What to do with a block: the opening moves, then ever more costly ways to split it, then QZ or a refusal."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from .._blocks import progress
from .._blocks.block import Block, Problem, Split, describe
from .._blocks.tolerance import default_tol
from .._errors import AccuracyError
from .._leaf.one_rank import leaf_bytes
from .._linalg.machine import free_memory, in_units
from .._projectors.moebius import INFINITY, ZERO
from .costs import is_sooner_on_one_rank, threads_make_splitting_pay
from .curves import candidates
from .curves.pseudospectrum import safest_radius
from .grid.bisection import split_on_grid
from .grid.shattering import perturbed
from .split import SINGLE_FROM, Search, starts_in_single
from .staircase.clusters import split_cluster, split_multiple
from .staircase.stairs import End, staircase

_SMALLER_SHARE = (0.25, 0.15, 0.05)  # that the central circles must cut off; the others take whatever they get

# Shattering leaves eigenvalues about as ill-conditioned as the perturbation is small. Below this it is not tried.
_LEAST_PERTURBATION = 1e-11
_TOLERANCES_TO_SUGGEST = (1e-8, 1e-6, 1e-4, 1e-2)

_NO_CURVE = "no curve split it within the tolerance"
_FAR_FROM_NORMAL = "it is so far from normal that no curve splits it"

# One circle through the pseudospectrum is the verdict, unless trying others is cheap, or QZ on one rank is very dear.
_MANY_RANKS, _EVERY_CIRCLE = 8, 9


@dataclass(frozen=True)
class Leaf:
    """The block goes to QZ on one rank."""

    fallback: str | None = None  # why, if it should have been split


def divide(block: Block, problem: Problem) -> Split | Leaf:
    if problem.classic:
        return Leaf()
    if problem.strategy == "grid":
        if is_leaf(block, problem):
            return Leaf()
        return split_on_grid(block, problem) or _fall_back(block, problem, "no grid line split it within the tolerance")
    while block.openings < len(_OPENINGS):
        block.openings += 1
        if split := _OPENINGS[block.openings - 1](block, problem):
            return split
    if is_leaf(block, problem) or is_sooner_on_one_rank(block, problem):
        return Leaf()

    # Splits that only ever peel off a few eigenvalues would cost O(n⁴). Those of 85 % to 15 % stay within this depth.
    if block.depth > 10 + 5 * math.log2(problem.n):
        return _fall_back(block, problem, "its splits were too uneven")
    only_for_speed = problem.leaf_size is None and block.A.team.size == 1
    search = Search(block, problem)
    split = _split(block, problem, search) or (None if only_for_speed else _shatter(block, problem))
    return split or _fall_back(block, problem, _FAR_FROM_NORMAL if search.hopeless else _NO_CURVE)


def will_not_split(block: Block, problem: Problem) -> bool:
    """Whether a block that is due to be split would get the quick verdict, by soundings alone."""
    if is_leaf(block, problem) or block.size < SINGLE_FROM:
        return False
    rng = block.rng(problem, "circles")
    frame = next(candidates.central_circles(block.A, block.B, rng, real=not block.A.is_complex, single=False))
    return not frame.triangular and safest_radius(frame, [], rng, single=problem.precision != "double") is None


def is_leaf(block: Block, problem: Problem) -> bool:
    if block.size <= (1 if block.A.is_complex else 2):  # a real 2×2 block may be a conjugate pair
        return True
    if problem.leaf_size is not None:
        return block.size <= problem.leaf_size
    return block.A.team.size == 1 and not threads_make_splitting_pay(block)


def _infinite(block: Block, problem: Problem) -> Split | None:
    """Even for a leaf, since QZ leaves some infinite eigenvalues as huge finite ones."""
    end: End = "either"
    if problem.region:  # which spares them the way through all the others
        end = "front" if problem.region.holds_infinity else "back"
    return staircase(block, problem, INFINITY, strict=True, end=end) if block.size > 1 else None


def _boundary(block: Block, problem: Problem) -> Split | None:
    """If this fails, the eigenvalues are reordered afterwards."""
    if problem.region is None or is_leaf(block, problem) or progress.kept_curve() == "circles":
        return None
    search = Search(block, problem, "boundary")
    for method in dict.fromkeys((problem.method, _general_method(problem))):
        valid = method != "dwh" or problem.region.is_symmetric
        frames = candidates.boundary(block.A, block.B, problem.region, single=starts_in_single(block, problem, method))
        if valid and (split := search.first_accurate(frames, method)):
            return split
    return None


def _zero(block: Block, problem: Problem) -> Split | None:
    wanted = not is_leaf(block, problem) or (problem.exact_zeros and block.size > 1)
    return staircase(block, problem, ZERO, strict=True, end="either") if wanted else None


_OPENINGS: tuple[Callable[[Block, Problem], Split | None], ...] = (_infinite, _boundary, _zero)


def _general_method(problem: Problem) -> str:
    """For curves that do not keep the eigenvalues real, and where DWH has failed."""
    return "irs" if problem.method == "dwh" else problem.method


def _split(block: Block, problem: Problem, search: Search) -> Split | None:
    method, team = _general_method(problem), block.A.team
    fits = leaf_bytes(block.size, block.A.dtype) <= team.broadcast(free_memory())
    patience = math.inf if block.size < SINGLE_FROM or block.perturbation or not fits else 1 + team.size // _MANY_RANKS
    patience += _EVERY_CIRCLE * problem.balanced

    def central(method: str) -> Split | None:
        real, single = method == "dwh" or not block.A.is_complex, starts_in_single(block, problem, method)
        circles = candidates.central_circles(block.A, block.B, search.rng, real=real, single=single)
        return search.first_accurate(circles, method, _SMALLER_SHARE, patience)

    def others() -> Split | None:
        more = 2 * (search.hopeless >= patience and candidates.has_dived(block.A, block.B, search.view))
        return search.first_accurate(
            candidates.other_circles(block.A, block.B, search.rng), method, (), patience + more
        )

    return (
        split_multiple(block, problem)
        or (central("dwh") if problem.method == "dwh" and not block.perturbation else None)
        or central(method)
        or split_cluster(block, problem)
        or others()
        or search.best_tolerable()
    )


def _shatter(block: Block, problem: Problem) -> Split | None:
    """Split the block after a perturbation.

    No block is shattered twice, so these shares by area keep all perturbations together below tol / 4.
    """
    size = problem.tol * block.size / problem.n / 4
    if block.perturbation or size < _LEAST_PERTURBATION or problem.tol <= default_tol(problem.n):
        return None
    block = perturbed(block, problem, size)
    split = _split(block, problem, Search(block, problem))
    return split and replace(split, record=replace(split.record, perturbation=size))


def _fall_back(block: Block, problem: Problem, reason: str) -> Leaf:
    if problem.leaf_size is None and block.A.team.size == 1:
        return Leaf()  # it was to be split only for speed
    needed, free = leaf_bytes(block.size, block.A.dtype), block.A.team.broadcast(free_memory())
    if needed <= free:
        return Leaf(reason)
    unshattered = replace(block, perturbation=0.0)
    larger = (tol for tol in _TOLERANCES_TO_SUGGEST if tol > problem.tol)
    working = next((tol for tol in larger if _shatter(unshattered, replace(problem, tol=tol))), None)
    advice = f"A tolerance of {working:.0e} splits it" if working else "No larger tolerance split it either"
    raise AccuracyError(
        f"Cannot solve {describe(block)}: {reason}, and QZ on one rank needs {in_units(needed)} where "
        f"{in_units(free)} is free. {advice}; balancing, or a rank with more memory, may also help."
    )
