"""How fast a rank is taken to be, where the solver must choose between two ways.

The figures are fitted to the replays of docs/scaling.md. They are constants and not timings, so that a solve takes the
same way, and gives the same bits, however busy the machine is.
"""

import math

from .arrays import DType, is_single

FLOP_RATE = 32e9  # sustained over QR and products, in double precision
MESSAGE_SECONDS = 25e-6  # nearly all of it is the Python around a message
_COLUMN_SECONDS = 5e-6  # of a factorization and its use on a grid, beyond the flops, for each doubling of the ranks

# Bounds of O(n²/P) on a rank's memory do not apply below this many bytes, which any rank can spare.
MEMORY_FLOOR = 64e6


def flop_seconds(real_flops: float, dtype: DType) -> float:
    """On one rank, for entries of that type."""
    return real_flops * (4 if dtype.kind == "c" else 1) / (2 if is_single(dtype) else 1) / FLOP_RATE


def column_seconds(ranks: int) -> float:
    return _COLUMN_SECONDS * math.log2(ranks)
