"""An error for each eigenvalue, and a polish, from its two eigenvectors.

With r = A x − λ B x and d = yᴴ B x, the two-sided Rayleigh quotient is λ + yᴴ r / d, and the error of λ is about

    (|y|ᵀ |r| + eps · |y|ᵀ (|A| + |λ| |B|) |x|) / |d|.

No diagonal scaling changes either, so solves under different scalings can be compared by them. |yᴴ r| in place of
|y|ᵀ |r| would understate the error wherever the vectors are wrong too. The estimate is that of λ before the polish,
which often gains several digits more. In a steeply graded pencil, x can fit all the rows that a wrong y looks at. So
there the residual of y counts too.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from ..._blocks.block import Findings, SchurForm
from ..._leaf.ordinary import SYMMETRIC
from ..._linalg.arrays import EPS, Array, Indices
from ..._linalg.matrix import Matrix, product, scale_by_power_of_two
from ..._linalg.scales import scale_rows_of_directions
from ..._meter import phase
from ..._projectors.moebius import Point
from ..._projectors.rank import ROUNDING
from ..._triangular.spectrum import spectrum
from ..._triangular.substitution import Side, eigenvectors, unit_pairs
from ..scaling.attempt import Attempt
from .eigenpairs import Eigenpairs

_SAMPLE = 32  # shows a tenth of the spectrum in doubt wherever that tenth lies by modulus
_ALL_UP_TO = 128
_SAFE = 1e-6  # a relative error within which the polish may pass a neighbour, as it must at a multiple eigenvalue
_TWINS = 1e3 * EPS  # a relative distance that rounding leaves between eigenvalues of a Jordan block only by luck
_PARALLEL = 1 - 1e-8
_GRADED = 1e4  # the longest row or column over the shortest
_FAR = 1e300
_ENTANGLED, _SECOND_ORDER = 0.3, 3.0
_ROWS = 128  # of the table of distances between eigenvalues, at a time


def listed(form: SchurForm) -> Indices:
    """The places of the eigenvalues that `Eigenpairs` lists."""
    return np.flatnonzero(form.S.is_complex | (form.findings.alpha.imag >= 0))


def sample(form: SchurForm) -> Indices:
    """A few of them, spread evenly by modulus, with the twin of any that has one. They cost O(n²) to check."""
    which, values = listed(form), spectrum(form).eigenvalues
    if len(values) <= _ALL_UP_TO:
        return which
    ordinary = which[np.isfinite(values[which]) & (values[which] != 0)]
    if len(ordinary) <= _SAMPLE:
        return np.asarray(ordinary)
    chosen = ordinary[np.argsort(abs(values[ordinary]))[np.linspace(0, len(ordinary) - 1, _SAMPLE).round().astype(int)]]
    gaps, nearest = _neighbours(values[ordinary], np.searchsorted(ordinary, chosen))
    return np.union1d(chosen, ordinary[nearest[gaps <= _TWINS * abs(values[chosen])]])


@phase("errors")
def estimate(
    attempt: Attempt, form: SchurForm, which: Indices, sides: list[Side], *, polish: bool, lost: int, exact: bool
) -> Eigenpairs:
    """For the eigenvalues at these places of the form, whose Q and Z may have only some of the pencil's columns.

    An `exact` form reproduces the pencil to the last bit, as that of a triangular one does.
    """
    A, B, norms, (alpha, beta, everything) = attempt.A, attempt.B, attempt.problem.norms, spectrum(form)
    values, unscaled = everything[which], np.zeros(A.shape[0], int)
    X = form.vectors.take(columns=which) if form.vectors else eigenvectors(form, norms, "right", which)
    X, form.vectors = scale_rows_of_directions(X, unscaled), None
    hermitian = is_hermitian(form.findings)
    Y = X.copy() if hermitian else scale_rows_of_directions(eigenvectors(form, norms, "left", which), unscaled)
    scale, graded = _profile(A, B)
    shifts = unit_pairs(alpha[which], beta[which], X.is_complex)
    corrections, errors, floors, gram = measure(A, B, X, Y, *shifts, both_sides=graded)

    finite = np.isfinite(values)
    errors, floors = (
        np.where(finite, np.nan_to_num(sizes, nan=np.inf, posinf=np.inf), 0.0) for sizes in (errors, floors)
    )
    errors[np.isnan(values)] = np.inf
    with np.errstate(all="ignore"):
        reach = np.where(finite, (norms.A + abs(values) * norms.B) / beta.real[which], 0.0)
        backward = np.fmax(EPS * errors / floors, ROUNDING)  # relative to the entries that each eigenvalue depends on
    lengths = _twin_counts(errors, values, reach, X)
    for members, stairs in _clusters(values, reach, form.findings):
        if not values[members].any():  # a strict staircase has seen to it that they are 0 to rounding
            errors[members] = np.minimum(errors[members], scale * ROUNDING ** (1 / stairs))
            continue
        # Their vectors are any in one space, so the worst estimate holds for all.
        errors[members], backward[members] = errors[members].max(), backward[members].max()
        lengths[members] = stairs
    # In a Jordan chain of length k, d is 0 and first order fails. Its eigenvalues move by the k-th root of the error.
    chained = (lengths > 1) & (errors > _SAFE * abs(values))
    errors[chained] = np.fmin(errors[chained], reach[chained] * backward[chained] ** (1 / lengths[chained]))

    paired = (values.imag > 0) & (not A.is_complex)
    errors = _among_others(values, corrections, errors, paired)
    if graded and lost > np.isfinite(everything).sum():  # QZ has cut most of B away, and both vectors may be wrong
        errors = np.where(finite, np.maximum(errors, abs(values)), errors)
    if exact:
        errors = np.where(finite & ~paired, np.minimum(errors, EPS * abs(values)), errors)
    if polish:
        corrections = np.where(paired | (A.is_complex and not hermitian), corrections, corrections.real)
        gaps = _neighbours(everything, which)[0]
        with np.errstate(invalid="ignore"):
            safe = (abs(corrections) <= gaps / 2) | (errors <= _SAFE * abs(values))
            safe &= (
                finite & (values != 0) & (abs(corrections) <= errors) & (~paired | (values.imag > -corrections.imag))
            )
        values, errors = values + np.where(safe, corrections, 0.0), errors + np.where(safe, abs(corrections), 0.0)

    residuals: dict[Side, Array] = {}
    if "right" in sides and attempt.balancing == "none":
        moved = np.where(finite, values, 0) - np.where(finite, everything[which], 0)
        squares = (gram[0] - 2 * moved * gram[1] + abs(moved) ** 2 * gram[2]).real
        sizes = shifts[1] * norms.A + abs(shifts[0]) * norms.B
        residuals["right"] = np.sqrt(np.maximum(squares, EPS * gram[0].real)) / np.where(sizes, sizes, 1.0)
    alpha, beta = np.where(finite, np.where(finite, values, 0) * beta[which], alpha[which]), beta[which]
    for numbers, exponent in zip((alpha, beta), attempt.exponents, strict=True):
        scale_by_power_of_two(numbers, exponent)
    found = {"left": (Y, attempt.scales.left), "right": (X, attempt.scales.right)}
    vectors = {side: scale_rows_of_directions(*found[side]) for side in sides}
    complete = len(which) + paired.sum() == A.shape[0]
    pairs = Eigenpairs(
        values, errors, abs(corrections), floors, scale, attempt.unit, paired, alpha, beta, complete, lost, vectors
    )
    pairs.residuals.update(residuals)
    return pairs


def is_hermitian(findings: Findings) -> bool:
    """Whether one of LAPACK's symmetric drivers has solved the whole pencil."""
    return not findings.splits and len(findings.leaves) == 1 and findings.leaves[0].driver in SYMMETRIC


def lost_to_qz(findings: Findings) -> int:
    """The infinite eigenvalues in the leaves of a form that has not been reordered."""
    leaves = (slice(leaf.offset, leaf.offset + leaf.size) for leaf in findings.leaves if leaf.size > 1)
    return sum(int(np.count_nonzero(findings.beta[leaf] == 0)) for leaf in leaves)


def measure(
    A: Matrix, B: Matrix, X: Matrix, Y: Matrix, alpha: Array, beta: Array, *, both_sides: bool
) -> tuple[Array, Array, Array, Array]:
    """The corrections, the errors, the part of those that is due to rounding the entries, and the Gram matrix of r and
    β B x, from which the residual at any other eigenvalue follows."""
    change, d, residual, gram = _project(A, B, X, Y, alpha, beta)
    if both_sides:
        residual = np.maximum(residual, _project(A.H, B.H, Y, X, alpha.conj(), beta)[2])
    sizes_of_x, sizes_of_y = X.entrywise(abs), Y.entrywise(abs)
    of_a, of_b = (sizes_of_y.column_inners(product(M.entrywise(abs), sizes_of_x)) for M in (A, B))
    rounding = EPS * (beta * of_a + abs(alpha) * of_b)
    with np.errstate(all="ignore"):
        return change / d, (residual + rounding) / abs(d), rounding / abs(d), gram


def _project(A: Matrix, B: Matrix, X: Matrix, Y: Matrix, alpha: Array, beta: Array) -> tuple[Array, ...]:
    """yᴴ r, β yᴴ B x, |y|ᵀ |r| and that Gram matrix, for r = β A x − α B x."""
    R, BX = product(A, X), product(B, X)
    d = beta * Y.column_inners(BX)
    R.scale_columns(beta)
    R.local -= BX.local * alpha[BX.indices[1]]
    gram = np.array([R.column_norms() ** 2, beta * R.column_inners(BX), (beta * BX.column_norms()) ** 2])
    del BX
    return Y.column_inners(R), d, Y.entrywise(abs).column_inners(R.entrywise(abs)), gram


def _among_others(values: Array, corrections: Array, errors: Array, paired: Array) -> Array:
    """The errors, raised for eigenvalues that lie near others which are in doubt.

    The second-order term is at most Σ eₖ / |λ − λₖ| times the first, and seldom near that. But inside a wide
    pseudospectrum, rounding also makes eigenvalues that are well conditioned and yet belong to no true one. The
    corrections δₖ of the others change the determinant there by Σ δₖ / (λ − λₖ), which is then not small.
    """
    raised, known = errors.copy(), np.isfinite(values) & np.isfinite(corrections)
    loose = known & (errors > _SAFE * abs(values))
    others, sizes = np.r_[values[loose], values[loose & paired].conj()], np.r_[errors[loose], errors[loose & paired]]
    changes = np.minimum(abs(np.r_[corrections[loose], corrections[loose & paired]]), sizes)
    for start in range(0, len(values) if len(others) else 0, _ROWS):
        rows = slice(start, start + _ROWS)
        z = values[rows, None]
        with np.errstate(all="ignore"):
            # Far larger ones change it by the same factor everywhere, which does no harm.
            nearness = np.nan_to_num(np.minimum(abs(z / others), 1.0) ** 2 / abs(z - others), posinf=0.0)
            shares = changes * nearness
            culprits = shares.argmax(axis=1)
            reach = np.minimum(abs(z[:, 0] - others[culprits]), sizes[culprits])
            raised[rows] *= 1 + np.fmin((sizes * nearness).sum(axis=1), _SECOND_ORDER)
            raised[rows] = np.maximum(raised[rows], np.where(shares.sum(axis=1) > _ENTANGLED, reach, 0.0))
    return np.where(known, raised, errors)


def _twin_counts(errors: Array, values: Array, reach: Array, X: Matrix) -> Array:
    """For each eigenvalue that coincides with others, with how many its vector coincides too, its own included."""
    finite, counts = np.flatnonzero(np.isfinite(values)), np.ones(len(values), int)
    suspects = np.flatnonzero(errors[finite] > _SAFE * abs(values[finite]))
    if len(finite) < 2 or not len(suspects):
        return counts
    gaps, nearest = _neighbours(values[finite], suspects)
    twinned = gaps <= _TWINS * reach[finite[suspects]]
    if len(mine := finite[np.union1d(suspects[twinned], nearest[twinned])]):
        vectors = X.take(columns=mine)
        counts[mine] = (vectors.H @ vectors).entrywise(lambda overlaps: (abs(overlaps) > _PARALLEL) * 1.0).sums()[0]
    return counts


def _clusters(values: Array, reach: Array, findings: Findings) -> Iterator[tuple[Array, int]]:
    """The finite ones that staircases have found: which eigenvalues belong to each, and its longest chain."""
    for split in findings.splits:
        if isinstance(point := split.curve, Point) and point.beta:
            centre = point.alpha / point.beta
            if (members := abs(values - centre) <= _TWINS * np.minimum(reach, abs(centre))).any():
                yield members, len(split.orders)


def _neighbours(values: Array, places: Indices) -> tuple[Array, Indices]:
    """About the distance from each of the values at `places` to the nearest other, and that one's place."""
    points = _points(values)
    gaps, found = KDTree(points).query(points[places], 2, p=np.inf)
    return gaps[:, 1], np.where(found[:, 0] == places, found[:, 1], found[:, 0])


def _points(values: Array) -> Array:
    """In the plane. Infinite and undefined ones lie far away."""
    return np.asarray(np.fmax(np.fmin(np.stack([values.real, values.imag], axis=1), _FAR), -_FAR))


def _profile(A: Matrix, B: Matrix) -> tuple[float, bool]:
    """The lower quartile of the ratio of A to B over rows and columns, which a few vast entries do not change; and
    whether their lengths differ widely."""
    a, b = (np.concatenate([M.row_norms(), M.column_norms()]) for M in (A, B))
    ratios, lengths = np.sort(a[both := (a > 0) & (b > 0)] / b[both]), a + b
    graded = lengths.max(initial=0.0) > _GRADED * lengths.min(initial=np.inf)
    return float(ratios[len(ratios) // 4]) if len(ratios) else 1.0, bool(graded)
