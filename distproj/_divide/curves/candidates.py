"""The search for a circle that divides the spectrum.

The eigenvalues lie on the Riemann sphere, where ∞ is an ordinary point. A candidate is a Möbius map that takes some
circle to the unit circle. For a real pencil the map is real, so the circle is symmetric about the real axis and keeps
conjugate pairs together.
"""

import cmath
import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from ..._linalg import noise
from ..._linalg.arrays import EPS, Array, is_single
from ..._linalg.matrix import Matrix
from ..._meter import phase
from ..._projectors.moebius import Moebius, rotation
from ..._projectors.regions import Region
from .mapped import Frame, frame_of, quick_frames, rows_of
from .spectral_density import aimed, aimed_by_determinants, log_determinants

# The imbalance is the distance of the spectrum's centre of mass from the middle of the sphere. A great circle leaves
# at least about (1 − imbalance) / 2 of the eigenvalues on each side.
_CENTRED = 0.12
_NEARLY = 0.3  # will do for a circle that is aimed
_TOLERABLE = 0.45  # enough once it has stopped falling: a gap or a cluster, and zooming on would only cost accuracy
_STALLED = 0.95
_CHEAP_BELOW = 256
_DIVE = 100.0
_ROUNDS, _PROBES = 16, 32
_LONGEST_GUESS = 1e6  # a zoom by rows alone. A longer one is diving into a cluster
_LONGEST_ZOOM = math.log(1e4)  # in one round

# Structured pencils put eigenvalues on the axes, on the unit circle and at 0 and ∞. A circle at this angle to the
# equator crosses the first two steeply and stays clear of the poles.
_TILT = math.radians(20), math.radians(65)

_SWEEP_RATIO = 4.0  # between the radii at which determinants are compared


def central_circles(A: Matrix, B: Matrix, rng: np.random.Generator, *, real: bool, single: bool) -> Iterator[Frame]:
    """Circles across the centred spectrum, by `real` maps or by any. The first nearly always serves."""
    # Every great circle of a real map passes through ±i, where eigenvalues may lie; hence a small offset.
    plain = _equal_norms(A, B)
    if _is_dense(A) and abs(B.inner(A) * plain.a * plain.d) <= _CENTRED:
        if _is_dense(B):
            yield from quick_frames(A, B, _random_circle(rng, 0.005, not real).after(plain), single=single)
        elif B.scalar() and abs(A.H.inner(A) * plain.a**2) <= _CENTRED:  # the eigenvalues fill a disk about 0
            across = rotation(math.pi / 4 + rng.uniform(0.01, 0.02)).after(Moebius(a=math.sqrt(2)))
            yield from quick_frames(A, B, across.after(plain), single=single)
    centred = _centre(A, B, _by_rows(A, B, real=real), real=real, single=single)
    yield aimed(centred, rng, real=real)
    yield aimed_by_determinants(centred, rng) if real else centred.moved(_random_circle(rng, 0.1, True))
    yield centred.moved(_random_circle(rng, 0.1, not real))


def has_dived(A: Matrix, B: Matrix, view: Moebius) -> bool:
    """Whether the view is zoomed far into some cluster, so that a plain one may see other eigenvalues."""
    return not view.after(Moebius(a=A.norm() or 1.0, d=B.norm() or 1.0)).is_within(_DIVE)


def _is_dense(M: Matrix) -> bool:
    """A dense pencil whose rows are nearly orthogonal has its spectrum all over the sphere, and any circle will do."""
    return bool(2 * M.team.sum(np.array([np.count_nonzero(M.local)]))[0] > M.shape[0] ** 2)


def other_circles(A: Matrix, B: Matrix, rng: np.random.Generator) -> Iterator[Frame]:
    """Circles for the kinds of spectrum that centring gets wrong. Each is computed only when it is asked for."""
    # Far from normality the centre of mass is misjudged, but determinants still tell the truth.
    radii = _radii_by_determinants(A, B, shares=(0.5, 0.25, 0.75))
    for radius in radii:
        yield frame_of(A, B, Moebius(d=radius * math.exp(rng.uniform(-0.2, 0.2))))

    # Centring dives into a cluster that holds most of the spectrum. A plain view cuts the rest away from it.
    plain = frame_of(A, B, _equal_norms(A, B))
    for _ in range(2):
        yield plain.moved(_random_circle(rng, 0.5, A.is_complex))

    # A real pencil whose eigenvalues huddle around one conjugate pair is cut only by a circle through that pair.
    del plain
    yield _centre(A, B, _equal_norms(A, B), real=False, exactly=True).moved(_random_circle(rng, 0.0, A.is_complex))

    # Where eigenvalues are ill conditioned, a circle succeeds by falling into a gap. On a small block, tries are cheap.
    for radius in radii * 3 if A.shape[0] < _CHEAP_BELOW else ():
        yield frame_of(A, B, Moebius(d=radius * math.exp(rng.uniform(-0.7, 0.7))))


def boundary(A: Matrix, B: Matrix, region: Region, *, rest: bool = False, single: bool = False) -> Iterator[Frame]:
    """The region's own boundary, if it has one, with the region mapped to the outside, or else the `rest`."""
    if view := boundary_map(A, B, region):
        view = Moebius(0.0, 1.0, 1.0, 0.0).after(view) if rest else view
        yield next(quick_frames(A, B, view, single=single), None) or frame_of(A, B, view, single=single)


def boundary_map(A: Matrix, B: Matrix, region: Region) -> Moebius | None:
    # Squaring is fastest for eigenvalues at about the map's reach from a line.
    return region.to_outside(_mean_modulus(A - region.centre * B, B) if region.kind == "half-plane" else 1.0)


@phase("curve")
def _mean_modulus(A: Matrix, B: Matrix) -> float:
    """The geometric mean of |λ|, within the range that double precision can tell from 0 and ∞."""
    unit = math.log((A.norm() or 1.0) / (B.norm() or 1.0))
    mean = (A.qr().log_determinant() - B.qr().log_determinant()) / A.shape[0]
    return math.exp(min(max(mean, unit + math.log(EPS)), unit - math.log(EPS)))


def _equal_norms(A: Matrix, B: Matrix) -> Moebius:
    return Moebius(a=1 / (A.norm() or 1.0), d=1 / (B.norm() or 1.0))


@phase("curve")
def _by_rows(A: Matrix, B: Matrix, *, real: bool) -> Moebius:
    """A first guess at the centre, in O(n²): as if the rows of [A B] stayed orthogonal under every map."""
    view = _equal_norms(A, B)
    aa, bb = (view.a.real * A.row_norms()) ** 2, (view.d.real * B.row_norms()) ** 2
    ab: Array = view.a * view.d * A.entrywise(lambda a, b: a * b.conj(), B).sums()[0]
    ab, zoom, total = ab.real if real else ab, _Zoom(), Moebius()
    for _ in range(_ROUNDS):
        a, b, c, d = total.a, total.b, total.c, total.d
        top, bottom = (
            abs(p) ** 2 * aa + abs(q) ** 2 * bb + 2 * (p * np.conj(q) * ab).real for p, q in ((a, b), (c, d))
        )
        cross = a * np.conj(c) * aa + b * np.conj(d) * bb + a * np.conj(d) * ab + b * np.conj(c) * ab.conj()
        weights = 1 / np.maximum(top + bottom, 1e-300) / len(aa)
        step = zoom.towards(
            float((weights * (top - bottom)).sum()), 2 * (weights * cross).sum().item(), _CENTRED, _TOLERABLE
        )
        if not step or not (total := step.after(total)).is_within(_LONGEST_GUESS):
            break
    return A.team.broadcast(total.after(view) if total.is_within(_LONGEST_GUESS) else view)


@phase("curve")
def _centre(A: Matrix, B: Matrix, view: Moebius, *, real: bool, single: bool = False, exactly: bool = False) -> Frame:
    """Zoom towards the spectrum's centre of mass until it is near the middle of the sphere, or `exactly` there.

    With orthonormal rows, the 2×2 Gram matrix of (A, B) gives that centre, exactly for a normal pencil. A few random
    combinations of the rows tell it to about 0.01, so the rows are formed only after the last round.
    """
    n, zoom, rows = A.shape[0], _Zoom(), rows_of(A, B, view, single=single)
    limits = (math.sqrt(EPS), 0.0) if exactly else (_NEARLY, _TOLERABLE)
    for _ in range(_ROUNDS):
        X, Y = rows.adjoints_times(
            A.team.identity(n, rows.dtype)
            if exactly or n <= 2 * _PROBES
            else noise.gaussian(A.team, (n, _PROBES), rows.dtype, np.random.default_rng(0))
        )
        upper, lower, across = X.norm() ** 2, Y.norm() ** 2, 2 * X.inner(Y)
        height, side = (upper - lower) / (upper + lower), (across.real if real else across) / (upper + lower)
        del X, Y
        if not (step := zoom.towards(height, side, *limits)):
            break
        view, single = step.after(view), is_single(rows.dtype)
        del rows
        rows = rows_of(A, B, view, single=single)  # from the pencil itself, as a zoom would magnify rounding errors
    X, Y = rows.formed()
    return Frame(view, X, Y)


class _Zoom:
    """The inverse square root of the Gram matrix. Where the spectrum spans many decades that step is too timid, so it
    is doubled while the direction holds."""

    def __init__(self) -> None:
        self._height, self._side, self._imbalance, self._boost = 0.0, 0j, math.inf, 1.0

    def towards(self, height: float, side: complex, centred: float, tolerable: float) -> Moebius | None:
        """None if the centre of mass is near enough to the middle."""
        imbalance = math.hypot(height, abs(side))
        if not imbalance > centred or _STALLED * self._imbalance <= imbalance <= tolerable:
            return None
        height, side = height / imbalance, side / imbalance
        along = height * self._height + (side * self._side.conjugate()).real
        self._boost = 2 * self._boost if along > 0.95 and imbalance > self._imbalance / 2 else 1.0
        self._height, self._side, self._imbalance = height, side, imbalance
        # The map is I − t·N, where N = [[height, side], [conj(side), −height]] reflects about the centre's direction.
        t = math.tanh(min(self._boost * math.atanh(min(imbalance, 1 - EPS)), _LONGEST_ZOOM) / 2)
        return Moebius(1 - t * height, -t * side, -t * side.conjugate(), 1 + t * height)


def _random_circle(rng: np.random.Generator, offset: float, is_complex: bool) -> Moebius:
    """A rotation of the sphere, then a change of radius by up to `offset`. Neither disturbs the rows much."""
    half = rng.uniform(*_TILT) / 2
    turn = cmath.exp(2j * math.pi * rng.random()) if is_complex else float(rng.choice([-1.0, 1.0]))
    radius = math.exp(offset * rng.uniform(0.5, 1.0) * rng.choice([-1.0, 1.0]))
    return Moebius(d=radius).after(rotation(half, turn))


@phase("curve")
def _radii_by_determinants(A: Matrix, B: Matrix, shares: tuple[float, ...]) -> list[float]:
    """Radii of circles about 0 that hold about these shares of the eigenvalues, where there are such circles.

    log |det(A − zB)| is Σ log |z − λ| and a constant, so its slope against log |z| counts the eigenvalues below |z|
    (Jensen's formula). A determinant costs one n×n QR, a tenth of a squaring step.
    """
    n, unit = A.shape[0], (A.norm() or 1.0) / (B.norm() or 1.0)
    reach = math.ceil(-math.log(EPS, _SWEEP_RATIO))

    @cache
    def level(power: int) -> float:
        r = unit * _SWEEP_RATIO**power
        return sum(log_determinants(A, B, [Moebius(b=r), Moebius(b=-r)])) / 2

    def share_below(power: int) -> float:
        """Of the eigenvalues, between this power and the next."""
        return (level(power + 1) - level(power)) / (n * math.log(_SWEEP_RATIO))

    radii = []
    for share in shares:
        low, high = -reach, reach
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if share_below(middle) < share else (low, middle)
        below, above = share_below(low), share_below(high)
        if below < share <= above:
            radii.append(unit * _SWEEP_RATIO ** (low + 0.5 + (share - below) / (above - below)))
    return radii
