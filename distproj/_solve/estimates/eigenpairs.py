"""Eigenvalues with their errors and their vectors, and how far they can be trusted."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._linalg.arrays import Array, Indices
from ..._linalg.matrix import Matrix, scale_by_power_of_two
from ..._triangular.substitution import Side

DOUBT = 1e-2  # an eigenvalue whose relative error may exceed this is in doubt

# An eigenvalue that is 0 has no digits to lose. It is excused if its error is this far below the pencil's own scale,
# which leaves room for the √eps of a rigid body's double eigenvalue.
_NEAR_ZERO = 1e-6
_ZERO_TO_ROUNDING = 1e-12
_NEAR_THE_FLOOR = 100.0
_MOST_DIGITS = 15.0
_SIZES = ("values", "errors", "corrections", "floors")
_LISTS = (*_SIZES, "paired", "alpha", "beta")


@dataclass
class Eigenpairs:
    """Of a real pencil, only the member of each conjugate pair that lies above the axis is listed."""

    values: Array  # in units of 2**unit, as are the next four
    errors: Array
    corrections: Array  # the size of the polish, which is the actual error before it wherever that has some digits
    floors: Array  # the errors that rounding the pencil's entries would cause, which no scaling changes
    scale: float  # of the smaller eigenvalues, as far as the entries tell
    unit: int
    paired: Array
    alpha: Array  # the same eigenvalues on the scales of A and B, where they stay in range even if their ratio does not
    beta: Array
    complete: bool  # whether all of the pencil's eigenvalues are here
    lost: int  # infinite ones that QZ made so, although the staircase had found none
    vectors: dict[Side, Matrix] = field(default_factory=dict)  # of the input, of unit length
    residuals: dict[Side, Array] = field(default_factory=dict)

    @property
    def weights(self) -> Array:
        return 1 + self.paired

    @property
    def worst_residual(self) -> float | None:
        return float(np.max(list(self.residuals.values()), initial=0.0)) if self.residuals else None

    def digits(self, errors: Array | None = None) -> Array:
        """Trusted ones, or those that other `errors` leave; counted for both members of a pair."""
        with np.errstate(all="ignore"):
            digits = -np.log10((self.errors if errors is None else errors) / abs(self.values))
        digits = np.where(np.isfinite(self.values), np.nan_to_num(digits), 0.0)
        return np.asarray(np.clip(digits, 0.0, _MOST_DIGITS) * self.weights)

    def in_doubt(self, relative: float = DOUBT) -> Array:
        ordinary = np.isfinite(self.values) & (self.values != 0)
        return np.asarray(ordinary & (self.errors > np.maximum(relative * abs(self.values), _NEAR_ZERO * self.scale)))

    def is_settled(self, enough: float) -> bool:
        """Whether no other scaling could do much better, given that a relative error of `enough` will do."""
        sizes = np.where(np.isfinite(self.values), abs(self.values), 0.0)
        good = (self.errors <= np.maximum(enough * sizes, _NEAR_THE_FLOOR * self.floors)) | (sizes == 0)
        zero = np.maximum(self.errors, sizes) <= _ZERO_TO_ROUNDING * self.scale
        known = self.complete or bool(len(sizes))
        return bool(known and (good | zero).all() and not (self.lost or self.in_doubt().any()))

    def in_units(self, unit: int) -> Eigenpairs:
        lists = {name: np.array(getattr(self, name)) for name in (*_SIZES, "scale")}
        for numbers in lists.values():
            scale_by_power_of_two(numbers, self.unit - unit)
        return replace(self._with(lists), scale=float(lists["scale"]), unit=unit)

    def taken(self, which: Indices) -> Eigenpairs:
        return replace(
            self._with({name: getattr(self, name)[which] for name in _LISTS}),
            vectors={side: X.take(columns=which) for side, X in self.vectors.items()},
            residuals={side: sizes[which] for side, sizes in self.residuals.items()},
        )

    def followed_by(self, other: Eigenpairs) -> Eigenpairs:
        return replace(
            self._with({name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in _LISTS}),
            lost=other.lost,
            vectors={side: _beside(X, other.vectors[side]) for side, X in self.vectors.items()},
            residuals={side: np.concatenate([sizes, other.residuals[side]]) for side, sizes in self.residuals.items()},
        )

    def _with(self, lists: dict[str, Any]) -> Eigenpairs:
        return replace(self, **lists)

    def written_out(self) -> Eigenpairs:
        """With each pair's other member after it."""
        if not self.paired.any():
            return self
        which = np.repeat(np.arange(len(self.values)), self.weights)
        out, below = self.taken(which), np.diff(which, prepend=-1) == 0
        out.values[below], out.paired = out.values[below].conj(), np.zeros(len(which), bool)
        out.alpha[below] = out.alpha[below].conj()
        for X in out.vectors.values():
            X.local.imag *= np.where(below[X.indices[1]], -1.0, 1.0)
        return out


def merged(one: Eigenpairs, other: Eigenpairs) -> Eigenpairs | None:
    """The smaller eigenvalues of one solve and the larger of the other, if that has many more digits than either.

    A spectrum that spans very many decades has no single scaling that suits both of its ends.
    """
    if not (one.complete and other.complete) or np.isnan(one.values).any() or np.isnan(other.values).any():
        return None
    other = other.in_units(one.unit)
    score, low, high = max(_best_cut(one, other), _best_cut(other, one), key=lambda cut: cut[0])
    if score <= max(one.digits().sum(), other.digits().sum()) + 1.0 * min(
        part.weights[rows].sum() for part, rows in (low, high)
    ):
        return None
    return low[0].taken(low[1]).followed_by(high[0].taken(high[1]))


_Part = tuple[Eigenpairs, Indices]


def _best_cut(low: Eigenpairs, high: Eigenpairs) -> tuple[float, _Part, _Part]:
    """At a modulus that has a clear gap around it, with as many eigenvalues below it in one list as in the other."""
    a, b = (np.argsort(abs(pairs.values), kind="stable") for pairs in (low, high))
    _, i, j = np.intersect1d(np.cumsum(low.weights[a])[:-1], np.cumsum(high.weights[b])[:-1], return_indices=True)
    with np.errstate(invalid="ignore"):
        clear = (abs(low.values) + low.errors)[a[i]] < (abs(high.values) - high.errors)[b[j + 1]]
    below, above = np.cumsum(low.digits()[a]), high.digits().sum() - np.cumsum(high.digits()[b])
    scores = np.where(clear, below[i] + above[j], 0.0)
    if not scores.any():
        return 0.0, (low, a), (high, b)
    best = scores.argmax()
    return float(scores[best]), (low, a[: i[best] + 1]), (high, b[j[best] + 1 :])


def _beside(X: Matrix, Y: Matrix) -> Matrix:
    dtype = np.result_type(X.dtype, Y.dtype)
    return X.astype(dtype).H.over(Y.astype(dtype).H).H
