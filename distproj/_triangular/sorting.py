"""Bringing the eigenvalues that the user selects to the front, with a count that agrees with them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._blocks.block import Norms, SchurForm
from .._errors import AccuracyError, InputError
from .._leaf.tiles import pair_starts
from .._linalg.arrays import EPS, Array
from .._projectors.regions import Region
from .reorder import is_sorted, reorder
from .spectrum import Spectrum, spectrum

Selector = Callable[[Array, Array], ArrayLike]

_ROUNDS = 4  # reordering moves eigenvalues by rounding errors, and may carry one across the boundary


class Sorted(NamedTuple):
    selected: int
    on_boundary: int


def sort(form: SchurForm, choice: Region | Selector, norms: Norms, exponents: tuple[int, int]) -> Sorted:
    """Reorder until the eigenvalues, as they will be returned, are those chosen and then the others."""
    for remaining in range(_ROUNDS, -1, -1):
        now = spectrum(form, exponents)
        selected = _evaluate(choice, now, form)
        if is_sorted(selected) or not remaining:
            break
        reorder(form, selected)

    doubtful = _on_boundary(choice, now, form, norms, exponents) if isinstance(choice, Region) else 0
    if not is_sorted(selected):
        count = doubtful or np.count_nonzero(selected != np.sort(selected)[::-1])
        raise AccuracyError(
            f"The ordering is ill-posed: {count} eigenvalue(s) lie on the boundary of the selection to rounding, "
            "and change sides whenever they are moved. Move the boundary a little."
        )
    return Sorted(int(selected.sum()), doubtful)


def _evaluate(choice: Region | Selector, now: Spectrum, form: SchurForm) -> Array:
    def ask() -> Array:
        answer = choice.holds(now.eigenvalues) if isinstance(choice, Region) else choice(now.alpha, now.beta)
        if (selected := np.array(answer, bool)).shape != now.alpha.shape:
            raise InputError(f"sort must return a truth value for each eigenvalue, not shape {selected.shape}.")
        return selected

    selected, pairs = form.S.team.decide(ask), pair_starts(form)
    selected[pairs] = selected[pairs + 1] = selected[pairs] | selected[pairs + 1]
    return selected


def _on_boundary(region: Region, now: Spectrum, form: SchurForm, norms: Norms, exponents: tuple[int, int]) -> int:
    """How many finite eigenvalues would cross the boundary if alpha and beta changed by a rounding error of QZ's."""
    finite, shift = np.isfinite(now.eigenvalues), exponents[0] - exponents[1]
    alpha, beta = abs(form.findings.alpha[finite]), abs(form.findings.beta[finite])
    with np.errstate(over="ignore", invalid="ignore"):
        # B's error counts with the size of the point where the boundary is crossed. On a circle that is bounded.
        crossing = alpha / beta if region.kind == "half-plane" else np.ldexp(abs(region.centre) + region.radius, -shift)
        reach = np.ldexp(max(len(finite), 10) * EPS * (norms.A + crossing * norms.B) / beta, shift)
    depth = abs(region.depth(now.eigenvalues[finite]))
    return int(np.count_nonzero(np.isfinite(depth) & (depth <= reach)))
