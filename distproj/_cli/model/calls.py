"""The kernel calls of a solve, for a spectrum that is spread over the sphere: the first circle halves every block.

This table follows the solver by hand. tests/_cli/test_model.py holds it against the counters. `on` gives the kernels of
the block's grid.
"""

from itertools import pairwise

from ..._divide.bases import QUICK_FROM
from ..._divide.refinement.sylvester import NARROW_FROM, NARROW_LEVEL
from ..._divide.split import SINGLE_FROM
from ..._projectors.banded import band_count
from ..._projectors.rank import NARROW_SHARE
from ..._projectors.squaring import UNSKETCHED_FROM
from ..._solve.estimates.verification import strip_count
from .kernels import Cost, Kernels, nothing

# By whether it is in single precision: the squaring steps at full order, and what each shrinking leaves. The last
# figure repeats.
_FIRST_STEPS = {False: 6, True: 5}
_LEFT = {False: (0.49, 0.26), True: (0.4, 0.35, 0.2)}
_LATER_STEPS = 2
_REFINEMENTS, _LEVELS = 2, 11  # steps, and the doublings in each
_CORRECTED = 0.75  # what bases with a triangle on top cost, of dense ones
_SAMPLE = 32


def once(on: Kernels, n: int, *, splits: bool) -> Cost:
    """Before and after the recursion."""
    staircases = (2 if splits else 1) * on.qr(n, n)  # which find nothing at ∞, nor at 0
    strips = strip_count(n, on.ranks)
    verifying = 3 * on.adjoint(n, n) + 2 * on.product(n, n, n)
    for stop in (n * (index + 1) / strips for index in range(strips)):
        verifying += 2 * (on.product(n / strips, stop, n) + on.product(n / strips, n, stop) + 3 * on.agree())
    checking = 2 * on.adjoint(n, n) + 4 * on.move(n, n) + 12 * on.product(n, n, min(n, _SAMPLE))
    return staircases + verifying + checking + n / 16 * on.agree() + 30 * on.agree()


def split(on: Kernels, m: int, *, top: bool, precision: str) -> Cost:
    """One split of a block of order m, and the assembly of its children's forms."""
    k, power_step, single = m / 2, m < QUICK_FROM, m >= SINGLE_FROM and precision != "double"
    low = on.single if single else on
    draft = 2 * (on.qr(m, k) + on.apply_right(m, k) + on.apply(m, k, m))
    levels = NARROW_LEVEL if k >= NARROW_FROM else _LEVELS
    calls = [
        (1, _find_circle(low, m, top=top, single=single)),
        # Squaring
        (_FIRST_STEPS[single], _step(low, m)),
        *((1, _shrink(low, *orders) + _LATER_STEPS * _step(low, orders[1])) for orders in _shrinkings(m, single)),
        # bases
        (1, draft + 2 * on.form(m, k, m)),
        (power_step, on.qr(m, k) + on.form(m, k, k) + on.adjoint(k, m) + _orthonormalize(on, k)),
        (2 * power_step, on.product(k, m, k) + on.adjoint(k, k) + on.product(m, k, k)),
        # refine
        (single, _CORRECTED * draft + 2 * on.apply(m, k, m) + 8 * on.move(k, k)),
        (2 * single, low.qr(k, k) + low.form(k, k, k) + low.adjoint(k, k) + (1.5 + levels) * low.product(k, k, k)),
        (_REFINEMENTS * single, (4 + 2 * levels) * low.product(k, k, k) + 6 * on.product(k, k, k)),
        (single and k >= NARROW_FROM, _narrow_series(low, k)),
        (3 * _REFINEMENTS * _LEVELS * single, on.agree()),
        # recursion.assemble
        (4, on.product(k, k, k) + on.product(m, k, k)),
        (1, on.adjoint(k, k)),
        (8, on.move(k, k)),
    ]
    return sum((times * cost for times, cost in calls), nothing())


def _narrow_series(on: Kernels, k: float) -> Cost:
    """The ranges of two powers, and the rest of each step's series within them."""
    r = NARROW_SHARE * k
    ranges = 2 * (2 * on.product(k, k, r) + on.qr(k, r) + on.form(k, r, r) + on.adjoint(k, r)) + on.adjoint(k, k)
    later = (_LEVELS - NARROW_LEVEL) * (2 + 2 * _REFINEMENTS) * on.product(r, r, r)
    return ranges + later + 2 * _REFINEMENTS * on.product(k, k, r)


def _find_circle(on: Kernels, m: int, *, top: bool, single: bool) -> Cost:
    """A child's spectrum fills half of the sphere, and takes one more round to centre."""
    if top and _is_banded(on, m):
        return _prepare(on, m) + 12 * on.agree()
    is_real = on.dtype.kind != "c"
    determinants, soundings = 6 * is_real, 6 * single  # a real pencil's third sounding is complex, and costs four
    centring = _orthonormalize(on, m) + (1 - top) * (on.qr(2 * m, m) + 2 * on.adjoint(m, m))
    cost = (
        centring
        + (2 - top) * on.apply(2 * m, m, min(m, _SAMPLE))
        + (determinants + soundings) * on.qr(m, m)
        + 40 * on.agree()
    )
    return cost + _is_banded(on, m) * _prepare(on, m)


def _is_banded(on: Kernels, m: int) -> bool:
    return band_count(m, on.process_rows) > 1


def _prepare(on: Kernels, m: int) -> Cost:
    return on.qr(m, m) + on.apply(m, m, m) if _is_banded(on, m) else _orthonormalize(on, m)


def _orthonormalize(on: Kernels, m: float) -> Cost:
    return on.qr(2 * m, m) + on.form(2 * m, m, m) + 4 * on.adjoint(m, m)


def _step(on: Kernels, m: int) -> Cost:
    if not _is_banded(on, m):
        return on.qr(2 * m, m) + on.apply(2 * m, m, m) + 2 * (on.adjoint(m, m) + on.product(m, m, m)) + on.agree()
    count = band_count(m, on.process_rows)
    cost, band = on.product(m, m, m) + on.agree(), m / count
    for index in range(count):
        cost += on.absorb(m, band, m + (index + 1) * band) + on.qr(band, band) + on.apply(band, band, m + index * band)
    return cost


def _shrink(on: Kernels, before: int, after: int) -> Cost:
    """Two deflations of equal size, and their later undoing on a basis of half the order."""
    cost, count = _prepare(on, after), (before - after) / 2
    for m in (before, before - count):
        kept = m - count
        if m < UNSKETCHED_FROM:
            cost += on.product(m, m, m) + on.apply(m, m, m)
        if not (m == before and _is_banded(on, before)):
            cost += on.qr(m, m) + on.apply(m, m, m)
        cost += on.agree() + on.adjoint(m, count) + on.qr(m, count)
        cost += 2 * (on.adjoint(m, kept) + on.apply(m, count, kept) + on.move(kept, kept))
        cost += on.apply(m, count if m == before else m, m / 2) + on.move(kept, m / 2)
    return cost


def _shrinkings(m: int, single: bool) -> list[tuple[int, int]]:
    """The order before and after each."""
    orders = [m]
    while orders[-1]:
        orders.append(int(orders[-1] * _LEFT[single][min(len(orders), len(_LEFT[single])) - 1]))
    return list(pairwise(orders))
