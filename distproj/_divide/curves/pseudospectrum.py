"""The least singular value of a pencil along the unit circle, which tells beforehand what precision a split needs.

Each sounding is one QR. Where a spectrum is far from normal, its pseudospectrum crosses the circle in a valley that is
an eighth of a turn wide or more, so a few soundings find it.
"""

import cmath
import math

import numpy as np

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
    return [z for z in points if _depth(frame, z, rng) < _SINGLE_NEEDS / frame.A.shape[0]]


def safest_radius(frame: Frame, suspects: list[complex], rng: np.random.Generator, *, single: bool) -> float | None:
    """For a frame in double precision: 1, or one of its other radii if the valley is much shallower there.

    None if the pencil is singular to rounding at them all. Without `suspects`, the whole circle is sounded, and each
    point first in `single` precision.
    """
    rough = frame._replace(A=rounded(frame.A), B=rounded(frame.B)) if single and not suspects else None
    depths = {}
    for z in suspects or _points(frame, _MANY):
        depths[z] = depth if rough and (depth := _depth(rough, z, rng)) > _SHALLOW else _depth(frame, z, rng)
        if depths[z] < _ROUNDING:
            break
    z = min(depths, key=lambda z: depths[z])
    if depths[z] > _SHALLOW and not suspects:
        return 1.0
    depth, z = _bottom(frame, z, depths[z], rng)
    if depth < _DEEP and frame.radii:
        other, radius = max((_depth(frame, radius * z, rng), radius) for radius in frame.radii)
        other = _bottom(frame, radius * z, other, rng)[0]
        if other > max(_MUCH * depth, _MUCH * _ROUNDING):
            return radius
    return 1.0 if depth > _ROUNDING else None


def _bottom(frame: Frame, z: complex, depth: float, rng: np.random.Generator) -> tuple[float, complex]:
    """Walk down the valley. That of a real pencil is symmetric, so a real point is taken for its bottom."""
    for angle in _STRIDES if frame.A.is_complex or z.imag else ():
        for turned in (z * cmath.exp(1j * angle), z * cmath.exp(-1j * angle)):
            if depth > _ROUNDING and (found := _depth(frame, turned, rng)) < depth:
                depth, z = found, turned
                break
    return depth, z


def _points(frame: Frame, count: int) -> list[complex]:
    upper = [cmath.exp(2j * math.pi * k / count) for k in sorted(range(1, count // 2), key=lambda k: k % 2)]
    return [1.0, -1.0, *upper, *(z.conjugate() for z in upper if frame.A.is_complex)]


@phase("curve")
def _depth(frame: Frame, z: complex, rng: np.random.Generator) -> float:
    dtype = np.result_type(frame.A.dtype, z)
    shifted = frame.A.astype(dtype) - z * frame.B.astype(dtype)
    return least_singular_value(shifted.qr(overwrite=True).factors, rng) / max(abs(z), 1.0)
