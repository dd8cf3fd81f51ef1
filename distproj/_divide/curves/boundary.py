"""Refusing a region whose boundary holds an eigenvalue.

A simple eigenvalue there keeps the iteration from converging. A multiple one does not: rounding scatters it to both
sides, and the result is the exact subspace of a nearby pencil, but of an arbitrary dimension. It shows as a boundary
that passes through the pseudospectrum.
"""

import math

from ..._blocks.block import Block, Problem
from ..._errors import AccuracyError
from ..._meter import phase
from ..._projectors.iterations import IRS, RESOLUTION
from ..._projectors.moebius import Point
from ..._projectors.rank import ROUNDING, null_space
from ..._projectors.relations import orthonormalize_rows
from ..methods import Divider
from . import candidates

_NEAREST = 1e-10  # the distance to ill-posedness that is refused

# Measuring that distance costs more than the split, so it is done only on these signs. A double eigenvalue is scattered
# by √eps, which takes 28 doublings to resolve, and a higher one magnifies the errors of the steps.
_SUSPECT_DOUBLINGS = 28
_SUSPECT_MAGNIFICATION = 1e7


class OnBoundary(AccuracyError):
    """The message has the finding alone. Whoever knows the user's units adds the eigenvalue and the remedy."""


@phase("verifying")
def require_clear_boundary(block: Block, problem: Problem, steps: Divider, *, converged: bool) -> None:
    doublings = len(steps.orders) * math.log2(3 if problem.method == "halley" else 2)
    suspect = doublings >= _SUSPECT_DOUBLINGS or steps.magnification > _SUSPECT_MAGNIFICATION
    if not converged:
        nearness = f"or within about {RESOLUTION:.0e} of it, relative to the spectrum"
    elif _is_singular_at_axis(block, problem) or (suspect and _is_near_ill_posed(block, problem)):
        nearness = f"or a relative change of {_NEAREST:.0e} in the pencil moves one there"
    else:
        return
    raise OnBoundary(
        f"An eigenvalue lies on the boundary of the region, {nearness}, so the subspace is not determined."
    )


def _is_singular_at_axis(block: Block, problem: Problem) -> bool:
    """Where a half-plane's boundary crosses an axis. The Möbius map zooms in on a cluster there, and would hide it."""
    region, rng = problem.region, block.rng(problem, "axis")
    if not region or region.kind != "half-plane":
        return False
    view = Point.at(region.centre, 1.0).to_zero()
    if not null_space(view.numerator(block.A, block.B), ROUNDING, rng):
        return False
    # Rows that are merely small do not count.
    return bool(
        null_space(view.numerator(*orthonormalize_rows(block.A, block.B)), ROUNDING * math.sqrt(block.size), rng)
    )


def _is_near_ill_posed(block: Block, problem: Problem) -> bool:
    """The least singular value of plain squaring's last stack is an upper bound on d(A, B)."""
    assert problem.region
    plain = IRS(*next(candidates.boundary(block.A, block.B, problem.region))[1:3])
    if not plain.finish():
        return True
    return bool(null_space(plain.B.over(plain.A).qr(overwrite=True).r(), _NEAREST, block.rng(problem, "distance")))
