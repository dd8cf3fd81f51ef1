"""How fast a rank is taken to be, where the solver must choose between two ways.

The figures are fitted to the replays of docs/scaling.md. They are constants and not timings, so that a solve takes the
same way, and gives the same bits, however busy the machine is.
"""

import math

from .arrays import DType, is_single

FLOP_RATE = 29e9  # sustained over QR and products, in double precision
MESSAGE_SECONDS = 85e-6  # nearly all of it is the Python around a message
_COLUMN_SECONDS = 9e-6  # of a factorization and its use on two ranks, beyond the flops

# Bounds of O(n²/P) on a rank's memory do not apply below this many bytes, which any rank can spare.
MEMORY_FLOOR = 64e6


def flop_seconds(real_flops: float, dtype: DType) -> float:
    """On one rank, for entries of that type."""
    return real_flops * (4 if dtype.kind == "c" else 1) / (2 if is_single(dtype) else 1) / FLOP_RATE


def column_seconds(ranks: int) -> float:
    """It grows with each doubling of the ranks up to 8, and then only as the trees gain levels."""
    doublings = math.log2(ranks)
    return _COLUMN_SECONDS * (min(doublings, 3) + max(doublings - 8, 0) / 4)
