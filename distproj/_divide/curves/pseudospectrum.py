"""The least singular value of a pencil along the unit circle, which tells beforehand what precision a split needs.

Each sounding is one QR. Where a spectrum is far from normal, its pseudospectrum crosses the circle in a valley that is
an eighth of a turn wide or more, so a few soundings find it.
"""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from ..._linalg import noise
from ..._linalg.matrix import Matrix
from ..._linalg.systems import least_singular_value
from ..._meter import phase
from .mapped import Frame, rounded

_FEW, _MANY = 6, 8
_SINGLE_NEEDS = 0.02  # over the order: about a hundredth of what the spacing of normal eigenvalues leaves
_ROUNDING = 1e-15  # beside rows of unit length
_SHALLOW = 3e-6  # single precision still measures it, and no deep valley fits between two such points
_DEEP = 1e-11  # from here on, refining takes longer than the iteration
_MUCH = 30.0
_STRIDES = math.pi / 7, math.pi / 14


def too_deep_for_single(frame: Frame, rng: np.random.Generator) -> list[complex]:
    """The points where it will not do, of a few: at that depth the valleys are wider. For a real pencil, a point off
    the real axis costs four times as much, and is left out unless eigenvalues are known to lie there."""
    points = _points(frame, _FEW) if frame.A.is_complex else [1.0, -1.0, 1j][: 2 + frame.off_axis]
    return [z for z, depth in _depths(frame, points, rng) if depth < _SINGLE_NEEDS / frame.A.shape[0]]


def safest_radius(frame: Frame, suspects: list[complex], rng: np.random.Generator, *, single: bool) -> float | None:
    """For a frame in double precision: 1, or one of its other radii if the valley is much shallower there.

    None if the pencil is singular to rounding at them all. Without `suspects`, the whole circle is sounded, and each
    point first in `single` precision.
    """
    points, depths = suspects or _points(frame, _MANY), {}
    rough = frame._replace(A=rounded(frame.A), B=rounded(frame.B)) if single and not suspects else None
    for z, depth in _depths(rough or frame, points, rng):
        depths[z] = _depth(frame, z, rng) if rough and not depth > _SHALLOW else depth
        if depths[z] < _ROUNDING:
            break
    z = min(depths, key=lambda z: depths[z])
    if depths[z] > _SHALLOW and not suspects:
        return 1.0
    depth, z = _bottom(frame, z, depths[z], rng)
    if depth < _DEEP and frame.radii:
        others = (found for _, found in _depths(frame, [radius * z for radius in frame.radii], rng))
        other, radius = max(zip(others, frame.radii, strict=True))
        other = _bottom(frame, radius * z, other, rng)[0]
        if other > max(_MUCH * depth, _MUCH * _ROUNDING):
            return radius
    return 1.0 if depth > _ROUNDING else None


def _bottom(frame: Frame, z: complex, depth: float, rng: np.random.Generator) -> tuple[float, complex]:
    """Walk down the valley. That of a real pencil is symmetric, so a real point is taken for its bottom."""
    for angle in _STRIDES if frame.A.is_complex or z.imag else ():
        sides = [z * cmath.exp(1j * angle), z * cmath.exp(-1j * angle)] if depth > _ROUNDING else []
        z, depth = next((found for found in _depths(frame, sides, rng) if found[1] < depth), (z, depth))
    return depth, z


def _points(frame: Frame, count: int) -> list[complex]:
    upper = [cmath.exp(2j * math.pi * k / count) for k in sorted(range(1, count // 2), key=lambda k: k % 2)]
    return [1.0, -1.0, *upper, *(z.conjugate() for z in upper if frame.A.is_complex)]


def _depth(frame: Frame, z: complex, rng: np.random.Generator) -> float:
    return next(_depths(frame, [z], rng))[1]


def _depths(frame: Frame, points: list[complex], rng: np.random.Generator) -> Iterator[tuple[complex, float]]:
    """Each point with its depth. Many ranks sound several at once, and few only as many as are asked for."""
    key = noise.new_key(rng)

    @phase("curve")
    def shifted(z: complex) -> Matrix:
        dtype = np.result_type(frame.A.dtype, z)
        return frame.A.astype(dtype) - z * frame.B.astype(dtype)

    @phase("curve")
    def least(M: Matrix) -> float:
        return least_singular_value(M.qr(overwrite=True).factors, np.random.default_rng(key))

    found = frame.A.team.side_by_side(points, shifted, least)
    return ((z, value / max(abs(z), 1.0)) for z, value in zip(points, found, strict=True))
