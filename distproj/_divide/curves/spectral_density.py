"""Aiming a circle, from O(n²) probes of a pencil with orthonormal rows.

If the pencil is normal, the Hermitian matrices A Aᴴ − B Bᴴ, A Bᴴ + B Aᴴ and i (B Aᴴ − A Bᴴ) have for eigenvalues the
coordinates of the spectrum on the Riemann sphere. For any other they are smeared, much as the iteration sees it. The
circle goes across the axis along which those points lie furthest apart, at a height that halves them and has few near.
"""

import cmath
import math

import numpy as np
from scipy.linalg import eigh, eigh_tridiagonal

from ..._linalg.arrays import Array
from ..._linalg.matrix import Matrix
from ..._meter import phase
from ..._projectors.moebius import Moebius, rotation
from .mapped import Frame

_PROBES, _LANCZOS_STEPS = 8, 14

# Structured pencils put eigenvalues on the axes, on the unit circle and at 0 and ∞, so no circle is aimed exactly.
_JITTER = 0.06, 0.15  # radians

_OFF_THE_AXIS = 0.85  # the mean square of the first two coordinates, which is 1 for real eigenvalues
_DETERMINANTS = 6  # enough for two moments

_HEIGHTS = np.linspace(-0.5, 0.5, 21)  # further from the equator, the rows would no longer be about orthonormal
_OTHER_SHARES, _HIGHEST = (0.29, 0.71), 0.97
_SLOW = 0.25  # nearer to the circle than this height, an eigenvalue outlasts the first two shrinkings
_UNEVEN = 40.0  # the cost of the squared distance from half, where having all eigenvalues slow costs 1


@phase("curve")
def aimed(frame: Frame, rng: np.random.Generator, *, real: bool) -> Frame:
    """After a rotation of the sphere, then a change of radius."""
    A, team, n = frame.A, frame.A.team, frame.A.shape[0]
    probes = rng.choice([-1.0, 1.0], (n, _PROBES)) / math.sqrt(n)
    a, b = (M.times(probes, adjoint=True) for M in (A, frame.B))
    (aa, ab), (ba, bb) = (np.hsplit(M.times(np.hstack([a, b])), 2) for M in (A, frame.B))
    axes = np.array([aa - bb, ab + ba, *([] if real else [1j * (ba - ab)])])
    moments = np.einsum("inp,jnp->ij", axes.conj(), axes).real.astype(float)
    if real and moments.trace() < _OFF_THE_AXIS * _PROBES:
        return aimed_by_determinants(frame, rng)
    axis, aside = eigh(moments)[1][:, -1], rng.standard_normal(len(axes))
    aside -= axis * (aside * axis).sum()
    axis = axis + aside * rng.uniform(*_JITTER) / math.hypot(*aside)
    # A rotation by this angle gives the eigenvalues the heights cos·z + sin·Re(conj(turn) (x + i y)).
    side = axis[1] if real else complex(axis[1], axis[2])
    turn = math.copysign(1.0, side.real) if real else cmath.exp(1j * cmath.phase(side))
    view = team.broadcast(rotation(math.atan2(abs(side), axis[0]) / 2, turn))

    heights, weights = _distribution(frame, view, probes)
    tried = _HEIGHTS + rng.uniform(-0.02, 0.02)
    distance = heights - tried[:, None]
    share = (weights * (1 + np.tanh(distance / (_SLOW / 4))) / 2).sum(axis=1)
    slow = (weights * np.exp(-((distance / _SLOW) ** 2))).sum(axis=1)
    height = team.broadcast(float(tried[np.argmin(slow + _UNEVEN * (share - 0.5) ** 2 + tried**2 / 4)]))
    order = heights.argsort()
    others = np.clip(heights[order][np.cumsum(weights[order]).searchsorted(_OTHER_SHARES)], -_HIGHEST, _HIGHEST)
    radii = team.broadcast(tuple(np.exp(np.arctanh(others) - math.atanh(height)).tolist()))
    return frame.moved(Moebius(math.sqrt(1 - height), 0.0, 0.0, math.sqrt(1 + height)).after(view))._replace(
        radii=radii
    )


@phase("curve")
def aimed_by_determinants(frame: Frame, rng: np.random.Generator) -> Frame:
    """For a real pencil with many conjugate pairs. Every real circle runs near ±i, so it must be aimed more exactly.

    With w = (λ − i) / (λ + i) for the upper eigenvalues, log |det(cos(θ/2) A + sin(θ/2) B)| is Σ log |1 + w e^(iθ)|
    and a constant. Its Fourier coefficients are the moments of w, however far from normal the pencil is.
    """
    angles = 2 * math.pi * (np.arange(_DETERMINANTS) + rng.random()) / _DETERMINANTS
    levels = log_determinants(frame.A, frame.B, [rotation(angle / 2) for angle in angles])
    first, second = (complex(np.mean(levels * np.exp(-1j * k * angles))) / frame.A.shape[0] for k in (1, 2))
    mean, square = frame.A.team.broadcast((2 * first, -4 * second))  # both may be noise, which then chooses the angle
    angle = -cmath.phase(square - mean**2) / 2 + rng.uniform(*_JITTER) * rng.choice([-1, 1])
    radius = math.exp(min(max(2 * (mean * cmath.exp(1j * angle)).real, -1.0), 1.0))
    return frame.moved(Moebius(d=radius).after(rotation(angle / 2)))._replace(off_axis=True)


def log_determinants(A: Matrix, B: Matrix, views: list[Moebius]) -> list[float]:
    """log |det| of each view's numerator."""
    found = A.team.side_by_side(
        views, lambda view: view.numerator(A, B), lambda M: M.qr(overwrite=True).log_determinant()
    )
    return list(found)


def _distribution(frame: Frame, view: Moebius, probes: Array) -> tuple[Array, Array]:
    """A Gauss rule for the eigenvalues of 2 X Xᴴ − I, where X is the view's numerator (Golub and Meurant, 1994)."""
    X = view.numerator(frame.A, frame.B)
    now, before, length = probes, 0 * probes, np.zeros(_PROBES)
    diagonal, beside = [], []
    for _ in range(min(_LANCZOS_STEPS, len(probes))):
        image = 2 * X.times(X.times(now, adjoint=True)) - now - length * before
        diagonal.append((now.conj() * image).real.sum(axis=0))
        image = image - diagonal[-1] * now
        beside.append(length := np.sqrt((abs(image) ** 2).sum(axis=0)))
        now, before = image / np.maximum(length, 1e-6), now
    rules = map(eigh_tridiagonal, np.transpose(diagonal), np.transpose(beside)[:, :-1])
    nodes, weights = zip(*((values, vectors[0] ** 2) for values, vectors in rules), strict=True)
    return np.concatenate(nodes), np.concatenate(weights) / _PROBES
