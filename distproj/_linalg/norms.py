"""The Frobenius norm of an array with any number of entries, of any size."""

import math

from scipy.linalg import get_blas_funcs

from .arrays import Array

_ENTRIES_A_CALL = 1 << 22  # BLAS counts them in 32 bits, and a block that is not contiguous is copied


def frobenius_norm(a: Array) -> float:
    if not a.size:
        return 0.0
    nrm2, step = get_blas_funcs("nrm2", (a,)), max(1, _ENTRIES_A_CALL // len(a))
    return math.hypot(*(nrm2(a[:, first : first + step].ravel("K")) for first in range(0, a.shape[1], step)))
